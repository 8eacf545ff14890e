// A Gantt chart with its controls: rows by machine, order or person, search, zoom, and one order's path.

import { remember } from "./address.js";
import { Bars, isPaused } from "./bars.js";
import { make, onSwitch, press } from "./dom.js";
import { extent } from "./fronts.js";
import { lanesOf } from "./lanes.js";
import { linkWith, listLink } from "./links.js";
import { orderPanel, stepLines } from "./order.js";
import { isDuring } from "./person.js";
import { onPointer } from "./plot.js";
import { amount, isoDay } from "./words.js";
import { familyOf, workOf } from "./work.js";

const PIXELS_A_DAY = 340; // at first, so that the bars can be read
const MOST_WHOLE_ROWS = 40; // of a lit path; more of them scroll

/** Without case, spaces and punctuation, so that `wo 4162` finds WO-4162. */
function bare(name) {
  return name.toLowerCase().replace(/[\s\p{P}]/gu, "");
}

export class Gantt {
  /** `onFilter` is told the names of the orders that match. */
  static async mount(host, schedule, onFilter = () => {}) {
    host.append(document.getElementById("gantt").content.cloneNode(true));
    const gantt = new Gantt(host.lastElementChild, schedule, onFilter);
    await gantt.bars.mount();
    return gantt;
  }

  constructor(root, schedule, onFilter) {
    const { noun, machines } = schedule;
    Object.assign(this, { root, schedule, onFilter, by: machines.length > 1 ? "machine" : "order", path: new Set() });
    this.frame = this.part(".frame");
    this.bars = new Bars(this.part(".plot"), schedule, (step) => this.lookOf(step));
    this.frame.addEventListener("scroll", () => this.follow());
    this.part("[value=order]").textContent = `By ${noun}`;
    onSwitch(this.part(".rows"), (by) => {
      this.by = by;
      this.watch(undefined);
    });
    if (!schedule.people.length) this.part("[value=person]").remove();
    onSwitch(this.part(".zoom"), (move) => this.zoom(move));

    this.search = this.part("[name=search]");
    const others = schedule.people.length ? ", machine or person" : " or machine";
    this.search.placeholder = noun === "order" ? `Find an order, part${others}` : `Find a ${noun}`;
    this.search.ariaLabel = this.search.placeholder;
    this.search.addEventListener("input", () => this.filter());
    this.search.addEventListener("keydown", ({ key }) => key === "Enter" && this.light(this.bestMatch()?.name, true));
    this.onlyLate = this.part("[name=late]");
    this.onlyLate.addEventListener("change", () => this.filter());
    root.addEventListener("keydown", ({ key }) => key === "Escape" && this.clear());
    onPointer(this.part(".plot"), {
      find: (x, y) => this.bars.find(x, y),
      describe: (step) => stepLines(step, schedule),
      choose: (step) => (step && this.isPicking?.()) || this.light(step?.order.name),
    });
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  show(front, point) {
    const isFirst = !this.work;
    this.work = workOf(front, point);
    this.part(".key .changeover").parentElement.hidden = !this.work.steps.some((step) => step.changeover);
    this.part(".key .wait").parentElement.hidden = !this.work.steps.some((step) => step.done > step.end);
    this.part(".key .pause").parentElement.hidden = !this.work.steps.some(isPaused);
    this.part(".key .service").parentElement.hidden = !this.work.machines.some(({ services }) => services.length);
    this.match();
    this.light(this.lit?.name);
    const readable = 1440 * Math.max(0.6, this.bars.host.clientWidth / PIXELS_A_DAY);
    if (isFirst) this.fit(this.work.steps, this.schedule.hasClock && this.by === "machine" ? readable : Infinity);
  }

  /** With no name, nothing is lit. */
  light(name, bringIntoSight = false) {
    const lit = this.work.orders.find((order) => order.name === name);
    if (lit && !this.found.has(lit)) this.dropFilters();
    // Who clears a path wants to be where they were.
    if (!this.lit) this.restingAt = this.frame.scrollTop;
    const path = new Set(lit ? familyOf(lit).flatMap(({ steps }) => steps) : []);
    Object.assign(this, { lit, path, watched: undefined });
    this.arrange();
    this.tell();
    remember(this.root, { order: lit?.name, person: undefined });
    if (!lit) return this.scrollRows(this.restingAt);
    const spans = this.spansOf(lit);
    const [first, last] = this.bars.window;
    if (bringIntoSight || spans.some(({ start, end }) => start < first || end > last)) this.fit(spans);
  }

  /** Puts a person's rows first, and shows the time in which the lit order waits for them. */
  watch(name) {
    this.watched = this.work.people.find((person) => person.name === name);
    if (this.watched) this.by = "person";
    this.arrange();
    remember(this.root, { person: this.watched?.name });
    if (!this.watched) return;
    this.scrollRows(0);
    const wait = this.lit?.longestWait;
    if (wait?.person !== this.watched) return;
    const margin = Math.max(60, (wait.end - wait.start) / 4);
    this.fit([{ start: wait.start - margin, end: wait.end + margin }]);
  }

  /** All that is drawn of the lit order. A due time far outside the plan would shrink the rest to nothing. */
  spansOf({ due, end, longestWait }) {
    const [first, last] = extent(this.work.steps.flatMap(({ start, done }) => [start, done]));
    const reach = Math.max((last - first) / 4, this.schedule.hasClock ? 1440 : 0);
    const isNear = due !== null && first - reach <= due && due <= last + reach;
    const times = isNear ? [due, end] : [end];
    return [...this.path, ...times.map((time) => ({ start: time, end: time })), ...(longestWait ? [longestWait] : [])];
  }

  /** Lights an order for a link, which may itself be drawn anew and so lose the focus. */
  goTo(name) {
    this.light(name, true);
    this.part(".path h4")?.focus({ preventScroll: true });
    this.reveal();
  }

  /** Scrolls to a time in a machine's row, if it must. */
  bringIntoSight(machine, time) {
    if (Number.isNaN(time)) return;
    const [first, last] = this.bars.window;
    if (time < first || time > last - (last - first) / 10)
      this.bars.window = [time - 0.15 * (last - first), time + 0.85 * (last - first)];
    const top = this.bars.boxOf(machine, time, 0)?.top ?? 60;
    if (top < 42 || top > this.frame.clientHeight - 26) this.scrollRows(this.frame.scrollTop + top - 100);
  }

  reveal() {
    // On a small screen the time axis matters more than the controls above it.
    if (this.root.offsetHeight > innerHeight) this.frame.scrollIntoView({ block: "start" });
    else this.root.scrollIntoView({ block: "nearest" });
  }

  clear() {
    if (this.part(".path").contains(document.activeElement)) this.root.focus({ preventScroll: true });
    this.search.value = "";
    this.match();
    this.light(undefined);
  }

  showAll() {
    this.dropFilters();
    this.light(this.lit?.name);
  }

  dropFilters() {
    this.search.value = "";
    this.onlyLate.checked = false;
    this.match();
  }

  get sought() {
    return this.search.value.trim().toLowerCase();
  }

  match() {
    const { sought, work } = this;
    const bareSought = bare(sought);
    const has = (name) => (bareSought ? bare(name).includes(bareSought) : name.includes(sought));
    const machines = work.machines.filter(({ name }) => has(name));
    const people = new Set(work.people.filter(({ name, skills }) => has(name) || skills.some(has)));
    const isTheirs = ({ machine, stints }) => has(machine.name) || stints.some(({ person }) => people.has(person));
    const isFound = (order) => has(order.name) || has(order.part) || order.steps.some(isTheirs);
    const isNamed = work.orders.some((order) => has(order.name) || has(order.part));
    this.machines = machines.length && !isNamed ? machines : work.machines;
    this.people = people.size && !isNamed ? [...people] : work.people;
    this.found = new Set(work.orders.filter((order) => (order.late || !this.onlyLate.checked) && isFound(order)));
    this.onFilter(new Set([...this.found].map((order) => order.name)));
  }

  bestMatch() {
    const found = [...this.found];
    return (
      found.find((order) => order.name.toLowerCase() === this.sought) ??
      found.find((order) => this.isSought(order)) ??
      found[0]
    );
  }

  isSought({ name }) {
    return this.sought !== "" && bare(name) === bare(this.sought);
  }

  filter() {
    this.match();
    const best = this.bestMatch();
    const isClear = this.found.size === 1 || (best && this.isSought(best));
    this.light(isClear ? best.name : undefined, true);
  }

  lookOf(step) {
    if (this.path.has(step.of ?? step)) return "lit";
    if (step.of && step.person === this.watched) return "plain";
    if (this.lit) return step.of && this.lit.longestWait && isDuring(step, this.lit.longestWait) ? "plain" : "faded";
    return this.found.has(step.order) && !this.isBackdrop?.(step.of ?? step) ? "plain" : "faded";
  }

  /** The machines, orders or people to show. */
  owners() {
    const start = (order) => order.steps[0]?.start ?? order.end;
    const isByPerson = this.by === "person";
    const ownersOf = (step) => (isByPerson ? step.stints.map(({ person }) => person) : step[this.by]);
    const first = isByPerson ? [this.watched, this.lit?.longestWait?.person].filter(Boolean) : [];
    const onPath = [...new Set([...first, ...[...this.path].flatMap(ownersOf)])];
    const usual = { machine: this.machines, person: this.people }[this.by];
    const all = usual ? [...new Set([...first, ...usual])] : [...this.found].sort((a, b) => start(a) - start(b));
    if (!this.lit) return all;
    const rows = all.reduce((sum, { steps }) => sum + lanesOf(steps).length, 0);
    // If not all rows fit in the frame of gantt.css, some of the path's would be out of sight, and only they are shown.
    const showsPath =
      rows * 26 + 46 <= Math.max(320, innerHeight - 288) && onPath.every((owner) => all.includes(owner));
    return showsPath || !onPath.length ? all : onPath;
  }

  arrange() {
    const isLit = (step) => this.path.has(step.of ?? step);
    const label = (step) => this.labelOf(step);
    const [rows, names] = [[], []];
    for (const owner of this.owners()) {
      const { closed = this.work.allClosed, due = null } = owner;
      const lanes = this.lanesToShow(owner, isLit);
      rows.push(...lanes.map((steps, at) => ({ owner, steps, closed, due: at ? null : due, label })));
      const name = Object.assign(this.nameOf(owner), { title: [owner.name, ...(owner.skills ?? [])].join(", ") });
      name.classList.toggle("lit", owner === this.watched || owner.steps.some(isLit));
      if (lanes.length > 1) name.style.setProperty("--lanes", lanes.length);
      names.push(name);
    }
    press(this.part(".rows"), this.by);
    this.part(".names").replaceChildren(...names);
    this.frame.style.setProperty("--rows", Math.max(1, rows.length));
    this.frame.classList.toggle("whole", this.path.size > 0 && rows.length <= MOST_WHOLE_ROWS);
    Object.assign(this.bars, { rows, path: [...this.path] });
    this.follow();
  }

  /** Of a busy supplier's many lanes, a lit path needs only its own. */
  lanesToShow(owner, isLit) {
    const lanes = lanesOf(owner.steps);
    const own = owner.isSupplier ? lanes.filter((lane) => lane.some(isLit)) : [];
    return own.length ? own : lanes;
  }

  labelOf({ order, machine, isShare, quantity }) {
    const names = {
      machine: order.name,
      order: this.work.machines.length > 1 ? machine.name : "",
      person: `${order.name} · ${machine.name}`,
    };
    return `${names[this.by]}${isShare ? ` × ${amount(quantity)}` : ""}`;
  }

  /** An order's lights it. A person's leads to their list, which only the Schedule's plan has. */
  nameOf(owner) {
    if (this.by === "order") return linkWith(this.view, { order: owner.name }, owner.name);
    if (this.by === "machine" || this.view !== "schedule" || !owner.steps.length) return make("span", {}, owner.name);
    const link = listLink(owner, owner.steps[0].start, owner.name);
    link.addEventListener("click", () => {
      const next = owner.steps.find(({ end }) => end > this.bars.window[0]) ?? owner.steps.at(-1);
      link.dataset.day = isoDay(next.start);
    });
    return link;
  }

  get view() {
    return this.root.closest(".view").id;
  }

  scrollRows(top) {
    this.frame.scrollTop = top;
    this.follow();
  }

  follow() {
    this.bars.scrolled = this.frame.scrollTop;
    this.bars.draw();
  }

  fit(spans, longest = Infinity) {
    const [first, last] = extent(spans.flatMap(({ start, end, done }) => [start, done ?? end]));
    const length = Math.min(last - first, longest) || 60;
    this.bars.window = [first - 0.02 * length, first + 1.03 * length];
  }

  zoom(move) {
    const [first, last] = this.bars.window;
    const length = last - first;
    const [left, right] = { earlier: [-0.5, -0.5], later: [0.5, 0.5], in: [0.25, -0.25], out: [-0.5, 0.5] }[move] ?? [];
    if (move === "all") this.fit(this.work.steps);
    else if (move !== "in" || length > 4) this.bars.window = [first + left * length, last + right * length];
  }

  tell() {
    const { lit, schedule } = this;
    const panel = this.part(".path");
    const clear = () => this.clear();
    this.part(".key .longest-wait").parentElement.hidden = !lit?.longestWait;
    panel.hidden = !lit && this.found.size > 0;
    if (lit) panel.replaceChildren(...orderPanel(lit, schedule, this.view, clear));
    else panel.replaceChildren(`No ${schedule.noun} matches.`);
  }
}
