// The view in which the served plant is asked: forms, the answer with its charts, and the kept edits.

import { make, onSwitch, press, table } from "./dom.js";
import { unpack } from "./fronts.js";
import { Gantt } from "./gantt.js";
import { linkWith } from "./links.js";
import { Pinner } from "./pinner.js";
import { post, Refusal, serverState, shareName } from "./server.js";
import { amount, isoMinute, minutesOf } from "./words.js";

const CHANGE_COLUMNS = ["Order", "Change", "Was complete", "Is complete", "Cause"].map((name) => ({ name }));

/** Returns what gives the view's Gantt chart, if it has one. */
export async function startAsk(view) {
  const state = await serverState();
  if (!state?.isServed) return () => undefined;
  const desk = new Desk(view);
  desk.listKept(state.kept);
  desk.request("Reading the plant and its standing plan…", () => desk.showStanding());
  return () => desk.gantt;
}

class Desk {
  constructor(view) {
    this.view = view;
    this.forms = [...view.querySelectorAll("form[data-table]")];
    this.turn = Promise.resolve();
    this.part(".offline").hidden = true;
    for (const part of view.querySelectorAll(".online")) part.hidden = false;
    shareName();
    onSwitch(this.part(".questions"), (name) => this.open(name));
    onSwitch(this.part(".sides"), (side) => this.draw(side));
    this.open(this.forms[0].getAttribute("name"));
    view.addEventListener("submit", (event) => {
      event.preventDefault();
      this.submit(event.target, event.submitter);
    });
    for (const button of view.querySelectorAll("[data-rows]"))
      button.addEventListener("click", () => this.ask("try", { rows: JSON.parse(button.dataset.rows) }));
  }

  part(selector) {
    return this.view.querySelector(selector);
  }

  open(name) {
    press(this.part(".questions"), name);
    for (const form of this.forms) form.hidden = form.getAttribute("name") !== name;
    this.pinner?.draw();
  }

  submit(form, button) {
    const { who, by = "", ...filled } = Object.fromEntries([...new FormData(form)].filter(([, value]) => value.trim()));
    if (form.matches("[name=keep]")) return this.keep(who ?? "");
    if (form.matches("[name=withdraw]")) return this.withdraw(button.value, who ?? "");
    for (const { name } of form.querySelectorAll("[type=datetime-local]"))
      filled[name] = filled[name].replace("T", " ");
    const rows = [{ table: form.dataset.table, cells: filled }];
    this.ask(form.dataset.kind, form.dataset.kind === "promise" ? { rows, by } : { rows }, form);
  }

  /** One at a time, in the order of asking. `work` may return what to tell once it is done. */
  request(doing, work, form) {
    this.turn = this.turn.then(async () => {
      this.view.ariaBusy = true;
      this.refuse([], form);
      this.part(".status").textContent = doing;
      let told = [];
      try {
        told = (await work()) ?? [];
      } catch (error) {
        this.refuse(error instanceof Refusal ? error.errors : [{ text: String(error) }], form);
      }
      this.part(".status").replaceChildren(...told);
      this.view.ariaBusy = null;
    });
  }

  refuse(errors, form) {
    for (const input of this.view.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
    const lines = errors.map(({ field, text }) => {
      const input = field && form?.elements.namedItem(field);
      if (input) input.ariaInvalid = true;
      const name = input ? input.labels[0].firstChild.textContent.trim() : field;
      return make("li", {}, name ? `${name}: ${text}` : text);
    });
    this.part(".refusal").replaceChildren(...lines);
    this.part("[aria-invalid]")?.focus();
    if (errors.length) this.part(".refusal").scrollIntoView({ block: "nearest" });
  }

  ask(kind, question, form) {
    const work = async () => {
      this.answer = null;
      this.part(".answer").hidden = true;
      await this.showAnswer({ ...(await post(kind, question)), question, form });
    };
    this.request("Planning…", work, form);
  }

  keep(who) {
    this.request("Keeping…", async () => {
      if (!this.answer?.answer) return [];
      const { answer, seen, rows } = this.answer;
      const kept = await post("keep", { answer, seen, rows, who });
      await this.showAnswer({ ...kept, lines: [...kept.told, ...kept.lines] });
      return this.tellChange("It is kept, and its plan stands.");
    });
  }

  withdraw(edit, who) {
    this.request("Withdrawing…", async () => {
      const { told } = await post("withdraw", { edit, who });
      const said = await this.tellChange(told.join(" "));
      await this.showStanding();
      this.part(".questions [aria-pressed=true]").focus();
      return said;
    });
  }

  async tellChange(text) {
    this.listKept((await serverState())?.kept ?? []);
    return [text, " ", make("a", { href: "../latest/" }, "The lists for the floor")];
  }

  listKept(edits) {
    const item = ({ id, origin, rows }) =>
      make(
        "li",
        {},
        make("p", {}, make("bdi", {}, rows.join("; ")), " ", make("span", { className: "quiet small" }, origin)),
        make("button", { value: id, ariaLabel: `Withdraw ${rows.join("; ")}` }, "Withdraw"),
      );
    this.part(".kept").replaceChildren(...edits.map(item));
  }

  async showStanding() {
    const { before, names } = await post("plan");
    for (const list of this.view.querySelectorAll("datalist"))
      list.replaceChildren(...names[list.id.slice(4)].map((value) => make("option", { value })));
    const now = minutesOf(names.now);
    const usual = { start: isoMinute(now), end: isoMinute(now + 480), tardiness_cost: names.dearest };
    for (const input of this.view.querySelectorAll("form[data-table] input")) input.value ||= usual[input.name] ?? "";
    this.part("[value=absence]").hidden = !names.people.length;
    this.part("[name=overtime] [name=person]").parentElement.hidden = !names.people.length;
    this.part(".answer").hidden = true;
    await this.showCharts({ before });
  }

  async showAnswer(answer) {
    this.answer = answer;
    const sooner = (by) => () => this.ask("promise", { ...answer.question, by }, answer.form);
    const line = (text, at) => {
      const by = answer.question && answer.options.length > 1 && answer.options[at];
      const choice = at === answer.chosen ? make("b", {}, " Shown below.") : null;
      return make(
        "li",
        {},
        text,
        by ? (choice ?? make("button", { type: "button", onclick: sooner(by) }, "Show")) : null,
      );
    };
    this.part(".lines").replaceChildren(...answer.lines.map(line));
    this.part("[name=keep]").hidden = !answer.answer || !answer.after;
    this.part(".answer .rows").textContent = answer.texts.join("; ");
    const rows = answer.changes.map(([order, ...rest]) => [linkWith("ask", { order }, order), ...rest]);
    this.part(".changes").replaceChildren(
      rows.length ? table(CHANGE_COLUMNS, rows) : "",
      answer.more ? make("p", { className: "quiet small" }, `And ${amount(answer.more)} more.`) : "",
    );
    this.part(".answer").hidden = false;
    await this.showCharts(answer);
    this.part(".answer").focus();
  }

  async showCharts({ before, after }) {
    this.fronts = { before: before && (await unpack(before)), after: after && (await unpack(after)) };
    this.part(".sides").hidden = !(before && after);
    this.part(".plans h3").textContent = after ? "The plan" : "The standing plan";
    await this.draw(after ? "after" : "before");
  }

  async draw(side) {
    const front = this.fronts[side];
    this.part(".plans").hidden = !front;
    if (!front) return;
    press(this.part(".sides"), side);
    this.gantt ??= await Gantt.mount(this.part(".chart"), front.schedule);
    this.gantt.show(front, 0);
    this.pinner ??= new Pinner(this.gantt, this.part("[name=pin]"), () => this.open("pin"));
  }
}
