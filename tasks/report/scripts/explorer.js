// A study's view: pick a point of the front, and see its figures, its plan, and how that differs.

import { remember } from "./address.js";
import { make, onSwitch, press, table } from "./dom.js";
import { frontOf, rowsOf } from "./fronts.js";
import { Gantt } from "./gantt.js";
import { Scatter } from "./scatter.js";
import { post, serverState, shareName } from "./server.js";
import { slider } from "./slider.js";
import { amount, capital, counted } from "./words.js";

const MOST_PLAN_ROWS = 500;

export class Explorer {
  constructor(root) {
    this.root = root;
    onSwitch(this.part(".variants"), (variant) => this.show(variant));
    this.part("[name=point]").addEventListener("input", () => this.pickTyped());
    this.part("[name=copy]").addEventListener("click", ({ target }) => {
      // Unlike the clipboard's own interface, this works in a frame and over plain HTTP.
      getSelection().selectAllChildren(this.part("code"));
      if (document.execCommand("copy")) target.textContent = "Copied";
    });
    this.offerAdoption(this.part("[name=adopt]"));
  }

  async offerAdoption(form) {
    if (!(await serverState())) return;
    shareName();
    [form.hidden, this.part(".unserved").hidden] = [false, true];
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const { study, run } = this.root.dataset;
      const { variant, point } = this;
      const status = form.querySelector("[role=status]");
      if (form.ariaBusy) return;
      [form.ariaBusy, status.textContent] = [true, "Adopting…"];
      try {
        const { told } = await post("adopt", { study, run, variant, point, who: form.elements.who.value });
        status.replaceChildren(told.join(" "), " ", make("a", { href: "../latest/" }, "The plans in force"));
      } catch (error) {
        status.textContent = error.message;
      }
      form.ariaBusy = null;
    });
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  /** Shows the variant and point of an address, or else the plan in force. Returns the Gantt chart, if any. */
  async restore(choices) {
    const inForce = this.root.dataset;
    const isKnown = [...this.part(".variants").children].some(({ value }) => value === choices.variant);
    const variant = isKnown ? choices.variant : inForce.variant;
    if (variant !== this.variant) await this.show(variant);
    const point = choices.point ?? (variant === inForce.variant ? inForce.point : this.front.recommended);
    this.part("[name=point]").value = point;
    if (Number(point) === this.point || !this.sliders.length) this.refuse("");
    else this.pickTyped();
    return this.gantt;
  }

  async show(variant) {
    const front = await frontOf(`${this.root.dataset.study}/${variant}`);
    const count = Object.values(front.figures)[0].length;
    const isFront = count > 1 && front.objectives.length > 1;
    const pick = (chosen) => this.pick(chosen);
    Object.assign(this, { front, variant });
    press(this.part(".variants"), variant);
    this.part("h3").textContent = isFront ? `The front: ${counted(count, "plan")} to pick from` : "The plan";
    this.part(".front").hidden = this.part(".axes").hidden = this.part(".picked .bar").hidden = !isFront;
    this.part("[name=point]").max = count - 1;
    this.sliders = isFront ? front.objectives.map(({ name }) => slider(front, name, () => this.point, pick)) : [];
    this.part(".sliders").replaceChildren(...this.sliders.map(({ label }) => label));
    if (isFront) {
      this.scatter ??= new Scatter(this.root, pick);
      await this.scatter.show(front);
    }
    if (front.schedule) {
      // The reader may switch variants while the chart is first drawn.
      this.mounting ??= Gantt.mount(this.part(".chart"), front.schedule);
      this.gantt = await this.mounting;
    }
    if (this.front === front) this.pick(front.recommended);
  }

  /** Typing 45 passes through 4, whose plan and command must not stay if there is no point 45. */
  pickTyped() {
    const { value, valueAsNumber, validity, max } = this.part("[name=point]");
    if (value && validity.valid) this.pick(valueAsNumber);
    else this.refuse(`${value ? `There is no point ${value}. ` : ""}Type a point from 0 to ${max}.`);
  }

  refuse(reason) {
    this.part(".refusal").textContent = reason;
    this.root.classList.toggle("refused", Boolean(reason));
  }

  pick(point) {
    const { front } = this;
    this.point = point;
    this.refuse("");
    const isInForce = this.variant === this.root.dataset.variant && point === Number(this.root.dataset.point);
    remember(this.root, { variant: isInForce ? undefined : this.variant, point: isInForce ? undefined : point });
    if (this.sliders.length) this.scatter.ring(point);
    for (const one of this.sliders) one.follow(point);
    if (this.part("[name=point]").valueAsNumber !== point) this.part("[name=point]").value = point;
    this.part(".marks").replaceChildren(...this.marks());
    this.part("code").textContent = front.command.join(` ${point} `);
    this.part("[name=copy]").textContent = "Copy";
    this.part("[name=adopt] [role=status]").textContent = "";
    // A standing plan that is the recommended one has nothing of its own to tell.
    const isRecommended = ({ name, changes }) =>
      name === "standing" && !changes[front.points.indexOf(front.recommended)][0];
    const baselines =
      point === front.recommended ? front.baselines.slice(1) : front.baselines.filter((one) => !isRecommended(one));
    const rivals = baselines.filter(({ name }) => name !== "standing");
    this.part(".figures").replaceChildren(
      this.sliders.length ? figureTable(front, point, rivals) : tiles(front, point),
    );

    const isHeld = front.points.includes(point);
    this.part(".chart").hidden = !isHeld;
    if (isHeld) this.gantt?.show(front, point);
    const plan = isHeld
      ? [
          ...front.tables.map((one) => planTable(front, one, point)),
          ...baselines.map((one) => changesFrom(front, one, point)),
        ]
      : [
          make(
            "p",
            { className: "quiet" },
            "The page has no room for every plan of this front. This one is in plan.parquet.",
          ),
        ];
    this.part(".plan").replaceChildren(...plan);
  }

  marks() {
    return ["recommended", "adopted"]
      .filter((name) => this.front[name] !== null)
      .map((name) =>
        this.front[name] === this.point
          ? make("span", { className: "badge good" }, capital(name))
          : make("button", { type: "button", onclick: () => this.pick(this.front[name]) }, `Go to ${name}`),
      );
  }
}

function tiles(front, point) {
  const tile = ([name, values]) => make("div", {}, make("dt", {}, name), make("dd", {}, amount(values[point])));
  return make("dl", { className: "tiles" }, ...Object.entries(front.figures).map(tile));
}

function figureTable(front, point, baselines) {
  const number = (tag, ...content) => make(tag, { className: "n" }, ...content);
  const heads = baselines.map(({ name, figures }) =>
    number("th", name, figures.feasible === false && make("small", {}, "breaks a rule")),
  );
  const rows = Object.entries(front.figures).map(([name, values]) => {
    const sign = front.objectives.find((objective) => objective.name === name)?.sign;
    const others = baselines.map(({ figures }) =>
      number("td", amount(figures[name]), verdict(values[point], figures[name], sign)),
    );
    return make(
      "tr",
      { className: sign ? "objective" : "" },
      make("th", {}, name),
      number("td", amount(values[point])),
      ...others,
    );
  });
  return make(
    "table",
    {},
    make("thead", {}, make("tr", {}, make("td", {}), number("th", "this plan"), ...heads)),
    make("tbody", {}, ...rows),
  );
}

function verdict(value, other, sign) {
  if (!sign || other === undefined || Math.abs(value - other) <= 1e-9 * Math.abs(other)) return null;
  const share = Math.abs(value / other - 1);
  const size =
    share > 5e-4 && share < 10 ? `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%` : amount(Math.abs(value - other));
  const isBetter = (value - other) * sign < 0;
  return make(
    "small",
    { className: isBetter ? "good-ink" : "bad-ink" },
    `this plan ${size} ${isBetter ? "better" : "worse"}`,
  );
}

function planTable(front, held, point) {
  const rows = rowsOf(front, held, point);
  const cells = rows.slice(0, MOST_PLAN_ROWS).map((row) => held.columns.map(({ texts, codes }) => texts[codes[row]]));
  return block(
    `${capital(held.name)}, ${counted(rows.length, "row")}`,
    table(held.columns, cells, "decisions"),
    rows.length - cells.length,
  );
}

function changesFrom(front, baseline, point) {
  const [count, ...listed] = baseline.changes[front.points.indexOf(point)];
  const other = baseline.name === "today's" ? "today's plan" : `the ${baseline.name} plan`;
  if (!count) return make("p", { className: "quiet" }, `No change from ${other}.`);
  const columns = ["decision", baseline.name, "this plan"].map((name) => ({ name }));
  const rows = listed.map((number) => front.changes[number]);
  return block(`${counted(count, "change")} from ${other}`, table(columns, rows, "differences"), count - rows.length);
}

function block(title, content, more) {
  return make(
    "div",
    {},
    make("h4", {}, title),
    content,
    more > 0 && make("p", { className: "quiet small" }, `And ${amount(more)} more.`),
  );
}
