// The chart of the Ask view: the standing plan, or an answer's plan before and after.

import { onSwitch, press } from "./dom.js";
import { least, unpack } from "./fronts.js";
import { Gantt } from "./gantt.js";
import { workOf } from "./work.js";

function slotOf({ order, step, machine, start, end }) {
  return JSON.stringify([order.name, step, machine.name, start, end]);
}

export class Sides {
  constructor(card) {
    this.card = card;
    this.fade = card.querySelector("[name=fade]");
    onSwitch(card.querySelector(".sides"), (side) => this.draw(side));
    this.fade.addEventListener("change", () => this.gantt.follow());
  }

  /** Each is packed, and may be missing. */
  async show({ before, after }) {
    const fronts = { before: before && (await unpack(before)), after: after && (await unpack(after)) };
    const [was, is] = before && after ? [fronts.before, fronts.after].map((front) => workOf(front, 0).steps) : [[], []];
    const earlier = new Set(was.map(slotOf));
    const moved = is.filter((step) => !earlier.has(slotOf(step)));
    Object.assign(this, { fronts, staying: new Set(is.map(slotOf).filter((slot) => earlier.has(slot))) });
    this.card.querySelector(".sides").hidden = this.fade.parentElement.hidden = !(before && after);
    this.card.querySelector("h3").textContent = after ? "The plan" : "The standing plan";
    await this.draw(after ? "after" : "before");
    const first = least(moved, ({ start }) => start);
    if (first) this.gantt.bringIntoSight(first.machine.name, first.start);
  }

  async draw(side) {
    const front = this.fronts[side];
    this.side = side;
    this.card.hidden = !front;
    if (!front) return;
    press(this.card.querySelector(".sides"), side);
    if (!this.gantt) await this.mount(front.schedule);
    this.gantt.show(front, 0);
  }

  async mount(schedule) {
    this.gantt = await Gantt.mount(this.card.querySelector(".chart"), schedule);
    this.gantt.isBackdrop = (step) => this.fade.checked && this.staying.has(slotOf(step));
    const hint = "Drag a bar to pin it, or the background to move. Click a bar to light its path.";
    this.gantt.part(".hint").replaceChildren(hint);
  }
}
