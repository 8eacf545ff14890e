// An outlined bar over a Gantt chart, for where a step is to be pinned. It shows what its form says.

import { make } from "./dom.js";
import { isoMinute, minutesOf, moment } from "./words.js";

const NUDGE = 15; // minutes

export class Pinner {
  /**
   * `machinesFor` gives the names of those that can do a step, if they are known.
   * `onDropped` is told when a bar has been dragged, before the form is sent.
   */
  constructor(gantt, form, machinesFor, onDropped) {
    Object.assign(this, { gantt, form, machinesFor, onDropped, fields: form.elements, bars: gantt.bars });
    this.ghost = this.bars.host.appendChild(make("div", { className: "ghost", tabIndex: 0, role: "button" }));
    this.caption = this.ghost.appendChild(make("span", {}));
    // A lit path would hide the other machines that the step could go to.
    gantt.isPicking = () => !form.hidden && gantt.by === "machine";
    this.bars.onDrawn = () => this.draw();
    this.fields.order.addEventListener("input", () => this.take(this.stepsOf(this.fields.order.value)[0]));
    this.fields.step.addEventListener("change", () => this.take(this.step));
    form.addEventListener("input", () => this.draw());
    this.fields.grab.addEventListener("click", () => this.grab());
    this.ghost.addEventListener("keydown", (event) => this.onKey(event));
    this.bars.host.addEventListener("pointerdown", (event) => this.onPress(event), true);
    this.draw();
  }

  stepsOf(name) {
    return this.gantt.work.orders.find((order) => order.name === name)?.steps ?? [];
  }

  get step() {
    return this.stepsOf(this.fields.order.value).find(({ step }) => String(step) === this.fields.step.value);
  }

  get start() {
    return minutesOf(this.fields.pinned_at.value);
  }

  /** Those of the chart's rows to which the step can go. */
  get machines() {
    const able = this.machinesFor(this.step);
    return [...new Set(this.bars.rows.map(({ owner }) => owner.name))].filter((name) => able?.includes(name) ?? true);
  }

  take(step, isInSight = false) {
    const numbers = new Set(step?.order.steps.map((one) => one.step));
    this.fields.step.replaceChildren(...[...numbers].map((number) => make("option", {}, String(number))));
    if (!step) return this.draw();
    this.fields.order.value = step.order.name;
    this.fields.step.value = step.step;
    this.move(step.machine.name, step.start, !isInSight);
  }

  /** The way to the outlined bar without a mouse, past the chart's controls. */
  grab() {
    if (!this.form.reportValidity()) return;
    this.gantt.by = "machine";
    this.gantt.clear();
    this.move(this.fields.machine.value, this.start, true);
    this.ghost.scrollIntoView({ block: "center" });
    this.ghost.focus({ preventScroll: true });
  }

  move(machine, start, bringIntoSight) {
    this.fields.machine.value = machine;
    this.fields.pinned_at.value = isoMinute(start);
    if (bringIntoSight) this.gantt.bringIntoSight(machine, start);
    this.draw();
  }

  draw() {
    const { step, start, ghost, fields } = this;
    const box =
      (!this.form.hidden || this.isDragged) &&
      step &&
      this.bars.boxOf(fields.machine.value, start, step.end - step.start);
    ghost.hidden = !box || Number.isNaN(start);
    if (ghost.hidden) return;
    for (const [side, pixels] of Object.entries(box)) ghost.style[side] = `${pixels}px`;
    const when = moment(start, this.gantt.schedule);
    this.caption.textContent = `${fields.machine.value}, ${when}`;
    ghost.classList.toggle("right", box.left > this.bars.host.clientWidth / 2);
    ghost.ariaLabel = `Pin ${step.order.name} step ${step.step} on ${fields.machine.value}, ${when}`;
  }

  onKey(event) {
    const [across, down] =
      { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
    if (event.key === "Enter" || event.key === " ") {
      event.preventDefault();
      this.form.requestSubmit();
    }
    if (across === undefined) return;
    event.preventDefault();
    const { machines, fields } = this;
    const machine = machines[machines.indexOf(fields.machine.value) + down] ?? fields.machine.value;
    this.move(machine, this.start + across * (event.shiftKey ? 60 : NUDGE), true);
  }

  /** A finger drags only the outlined bar, or it could not scroll a full chart. */
  onPress(event) {
    const { host } = this.bars;
    const placeOf = ({ clientX, clientY }) => {
      const box = host.getBoundingClientRect();
      return [clientX - box.left, clientY - box.top];
    };
    const isGhost = event.target === this.ghost;
    const step = isGhost ? this.step : this.gantt.by === "machine" && this.bars.find(...placeOf(event));
    if (!step || event.button) return;
    const [from, grip] = [isGhost ? this.start : step.start, this.bars.timeAt(placeOf(event)[0])];
    const isDraggable = isGhost || event.pointerType === "mouse";
    let hasMoved = false;
    const drag = new AbortController();
    const follow = (type, act) => addEventListener(type, act, { signal: drag.signal, capture: true });
    if (isDraggable) event.stopPropagation();
    follow("pointermove", (now) => {
      if (!isDraggable || (!hasMoved && Math.hypot(now.clientX - event.clientX, now.clientY - event.clientY) < 5))
        return;
      if (!hasMoved && !isGhost) this.take(step, true);
      hasMoved = this.isDragged = true;
      const [x, y] = placeOf(now);
      const start = NUDGE * Math.round((from + this.bars.timeAt(x) - grip) / NUDGE);
      const machine = this.bars.rowAt(y)?.owner.name;
      this.move(this.machines.includes(machine) ? machine : this.fields.machine.value, start, false);
    });
    drag.signal.onabort = () => (this.isDragged = false);
    follow("pointercancel", () => drag.abort());
    follow("pointerup", () => {
      drag.abort();
      if (!hasMoved && (isGhost || this.form.hidden)) return;
      if (!hasMoved) return this.take(step, true);
      this.onDropped();
      this.form.requestSubmit();
    });
  }
}
