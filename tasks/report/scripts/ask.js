// The view in which the served plant is asked, and in which edits are kept and withdrawn.

import { fillAnswer } from "./answer.js";
import { make, onSwitch, press } from "./dom.js";
import { faultsIn, offerNames, questionOf } from "./forms.js";
import { Pinner } from "./pinner.js";
import { post, Refusal, serverState, shareName } from "./server.js";
import { Sides } from "./sides.js";

/** Returns what gives the view's Gantt chart, if it has one. */
export async function startAsk(view) {
  const state = await serverState();
  if (!state?.isServed) return () => undefined;
  const desk = new Desk(view);
  desk.listKept(state);
  desk.request("Reading the plant and its standing plan…", () => desk.showStanding());
  return () => {
    desk.catchUp();
    return desk.sides.gantt?.work && desk.sides.gantt;
  };
}

class Desk {
  constructor(view) {
    Object.assign(this, { view, turn: Promise.resolve(), waiting: 0 });
    this.forms = [...view.querySelectorAll("form[data-table]")];
    this.sides = new Sides(this.part(".plans"));
    this.part(".offline").hidden = true;
    for (const part of view.querySelectorAll(".online")) part.hidden = false;
    shareName();
    onSwitch(this.part(".questions"), (name) => this.open(name));
    this.open(this.forms[0].getAttribute("name"));
    view.addEventListener("submit", (event) => {
      event.preventDefault();
      this.submit(event.target, event.submitter);
    });
    this.part("[name=discard]").addEventListener("click", () => this.discard());
    for (const button of view.querySelectorAll("[data-rows]"))
      button.addEventListener("click", () => this.ask("try", { rows: JSON.parse(button.dataset.rows) }));
  }

  part(selector) {
    return this.view.querySelector(selector);
  }

  open(name) {
    press(this.part(".questions"), name);
    for (const form of this.forms) form.hidden = form.getAttribute("name") !== name;
    this.refuse([]);
    this.pinner?.draw();
  }

  /** With what was adopted in another view, or kept by someone else. */
  async catchUp() {
    const state = await serverState();
    if (!state || this.waiting || state.adopted === this.adopted) return;
    this.listKept(state);
    if (!this.answer?.answer) this.request("Reading the standing plan…", () => this.showStanding());
  }

  submit(form, button) {
    if (form.matches("[name=pin]")) return this.pin(questionOf(form).rows[0], form);
    if (form.dataset.table) return this.ask(form.dataset.kind, questionOf(form), form);
    // By the time that its turn came, it would be about an answer or a list that was not seen.
    if (this.waiting) return;
    if (form.matches("[name=keep]")) this.keep(form);
    else this.withdraw(button.value, form);
  }

  /** One at a time, in the order of asking. */
  request(doing, work, form) {
    this.waiting++;
    this.view.classList.add("busy");
    this.turn = this.turn.then(async () => {
      this.refuse([]);
      this.part(".status").textContent = doing;
      try {
        await work();
      } catch (error) {
        this.refuse(error instanceof Refusal ? error.errors : [{ text: String(error) }], form);
      }
      this.part(".status").textContent = "";
      this.view.classList.toggle("busy", --this.waiting > 0);
    });
  }

  /** In the form's own card, or else in that of the questions. */
  refuse(errors, form) {
    for (const input of this.view.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
    for (const list of this.view.querySelectorAll(".faults")) list.replaceChildren();
    if (!errors.length) return;
    const list = (form?.closest(".card") ?? this.view).querySelector(".faults");
    list.replaceChildren(...faultsIn(form, errors));
    this.part("[aria-invalid]")?.focus();
    list.scrollIntoView({ block: "nearest" });
  }

  /** Of the questions that wait, only the last is put. */
  ask(kind, question, form) {
    const asked = JSON.stringify([kind, question]);
    if (this.waiting && asked === this.asked) return;
    this.asked = asked;
    const work = async () => {
      if (asked === this.asked) await this.showAnswer({ ...(await post(kind, question)), question, form });
    };
    this.request("Planning…", work, form);
  }

  /** A bar is moved in the plan that is shown, and so on top of the rows that this has. */
  pin(row, form) {
    const shown = this.answer?.answer && this.sides.side === "after" ? this.answer.rows : [];
    const isReplaced = ({ table, cells }) =>
      table === row.table && cells.order === row.cells.order && cells.step === row.cells.step;
    this.ask("try", { rows: [...shown.filter((one) => !isReplaced(one)), row] }, form);
  }

  discard() {
    this.request("Reading the standing plan…", async () => {
      await this.showStanding();
      this.part(".questions [aria-pressed=true]").focus();
    });
  }

  keep(form) {
    const { answer, seen, rows } = this.answer;
    const work = async () => {
      const kept = await this.change("keep", { answer, seen, rows }, form);
      await this.showAnswer(kept);
      this.tell(".answer", ["It is kept, and its plan stands.", ...kept.told]);
      // For the new names. It also has the server ready for the next question, which will tell of any fault.
      post("plan").then(
        (standing) => this.offer(standing),
        () => {},
      );
    };
    this.request("Keeping…", work, form);
  }

  withdraw(edit, form) {
    const work = async () => {
      const { told } = await this.change("withdraw", { edit }, form);
      await this.showStanding();
      this.tell("[name=withdraw]", told);
    };
    this.request("Withdrawing…", work, form);
  }

  /** Even if it is refused, since someone else's edit may be why. */
  async change(what, body, form) {
    try {
      return await post(what, { ...body, who: form.elements.who.value });
    } finally {
      this.listKept(await serverState());
    }
  }

  tell(card, texts) {
    const told = this.part(`${card} .told`);
    told.replaceChildren(texts.join(" "), " ", make("a", { href: "../latest/" }, "The lists for the floor"));
    told.focus();
  }

  listKept(state) {
    const item = ({ id, origin, words }) =>
      make(
        "li",
        {},
        make("p", {}, make("bdi", {}, words), make("span", { className: "origin quiet small" }, origin)),
        make("button", { value: id, ariaLabel: `Withdraw ${words}` }, "Withdraw"),
      );
    if (!state) return;
    this.adopted = state.adopted;
    this.part(".kept").replaceChildren(...state.kept.map(item));
  }

  offer({ names, able, misfits }) {
    this.able = able;
    offerNames(this.view, names);
    this.part(".misfits").replaceChildren(...misfits.map((text) => make("li", {}, text)));
  }

  async showStanding() {
    const standing = await post("plan");
    this.offer(standing);
    await this.showPlans(standing, null);
  }

  async showAnswer(answer) {
    const card = this.part(".answer");
    fillAnswer(card, answer, (by) => this.ask("promise", { ...answer.question, by }, answer.form));
    await this.showPlans(answer, answer);
    card.focus({ preventScroll: true });
    card.scrollIntoView({ block: card.offsetHeight > innerHeight ? "start" : "nearest" });
  }

  async showPlans(plans, answer) {
    this.answer = answer;
    this.part(".answer").hidden = !answer;
    for (const told of this.view.querySelectorAll(".told")) told.replaceChildren();
    await this.sides.show(plans);
    const machinesFor = ({ order, step }) => this.able?.[order.name]?.[step];
    if (this.sides.gantt)
      this.pinner ??= new Pinner(this.sides.gantt, this.part("[name=pin]"), machinesFor, () => this.open("pin"));
  }
}
