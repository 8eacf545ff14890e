// The plot of a Gantt chart. It draws only what is in sight; across is time, and down is pixels of the list of rows.

import { make } from "./dom.js";
import { BLUE, FONT, INK, layer, newFigure } from "./plot.js";
import { day } from "./words.js";
import { stepsAfter } from "./work.js";

const ROW = 26; // pixels, as in gantt.css
const AXIS = 42;
const NAME = 54; // pixels for the shortest name of a day
const SERVICE = "#5b6675";
const FILLS = {
  plain: { onTime: "#a9c6e8", late: "#f4b5a3", rule: "#a32d14", text: INK, changeover: "#c98a12", wait: "#3f9c8f" },
  faded: {
    onTime: "#dfe8f3",
    late: "#f8e3dd",
    rule: "#e5bcb1",
    text: "#8a94a1",
    changeover: "#ecdcb8",
    wait: "#cfe6e3",
  },
  lit: { onTime: BLUE, late: "#c2410c", rule: "#5c1706", text: "#ffffff", changeover: "#c98a12", wait: "#3f9c8f" },
};

export function isPaused({ pieces, start, end }) {
  return pieces.length > 1 || pieces[0]?.start > start || pieces[0]?.end < end;
}

export class Bars {
  constructor(host, schedule, lookOf) {
    const { hasClock } = schedule;
    Object.assign(this, { host, schedule, lookOf, rows: [], path: [], scrolled: 0, unit: hasClock ? 60_000 : 1 });
    const borders = { min_border: 0, min_border_top: AXIS, x_axis_location: "above", y_axis_type: null };
    const figure = newFigure({
      x_range: [0, 1],
      y_range: [1, 0],
      x_axis_type: hasClock ? "datetime" : "linear",
      ...borders,
    });
    const [axis] = figure.above;
    if (hasClock) {
      // The days are named by `drawDays`, each over its own hours.
      axis.formatter.setv({ minutes: "%H:%M", hourmin: "%H:%M", hours: "%H:%M", boundary_scaling: false });
      figure.xgrid.visible = false;
    } else axis.ticker.min_interval = 1;
    axis.ticker.desired_num_ticks = Math.max(4, Math.round(host.clientWidth / 60));
    const zoom = new Bokeh.WheelZoomTool({ dimensions: "width", modifiers: { ctrl: true } });
    figure.add_tools(new Bokeh.PanTool({ dimensions: "width" }), zoom);
    figure.toolbar.active_scroll = zoom;

    const box = ["left", "right", "top", "bottom", "fill_color"];
    const line = ["x0", "y0", "x1", "y1"];
    const text = { text_font: FONT, text_font_size: "10.5px", text_baseline: "middle", x_offset: 4 };
    this.setters = {
      closed: layer(figure, "quad", box, { line_color: null, level: "image" }),
      days: layer(figure, "segment", line, { line_color: "#d9dee5", level: "underlay" }),
      pauses: layer(figure, "segment", [...line, "line_color"], { line_width: 2 }),
      bars: layer(figure, "quad", box, { line_color: "white", line_width: 0.6 }),
      strips: layer(figure, "quad", box, { line_color: null }),
      links: layer(figure, "segment", line, { line_color: INK, line_width: 1, line_dash: { value: [3, 3] } }),
      longestWait: layer(figure, "quad", box, { line_color: "#7c3aad", line_width: 2, fill_alpha: 0.12 }),
      labels: layer(figure, "text", ["x", "y", "text", "text_color"], text),
      dues: layer(figure, "scatter", ["x", "y"], { marker: "diamond", size: 13, fill_color: INK, line_color: "white" }),
    };
    this.figure = figure;
    this.ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: `10.5px ${FONT}` });
    figure.x_range.change.connect(() => this.draw());
  }

  async mount() {
    await Bokeh.Plotting.show(this.figure, this.host);
    this.dayNames = this.host.appendChild(make("div", { className: "days" }));
    // Bokeh would take every touch, and a phone could not scroll past the chart.
    for (const view of Bokeh.index.all_views()) view.events_el?.style.setProperty("touch-action", "pan-y");
    new ResizeObserver(() => this.draw()).observe(this.host);
  }

  get window() {
    return [this.figure.x_range.start / this.unit, this.figure.x_range.end / this.unit];
  }

  set window([start, end]) {
    this.figure.x_range.setv({ start: start * this.unit, end: end * this.unit });
  }

  /** The step at a place in the host's pixels. */
  find(x, y) {
    const [first, last] = this.window;
    const pixel = (last - first) / this.host.clientWidth;
    const [time, steps] = [this.timeAt(x), this.rowAt(y)?.steps ?? []];
    const within = (reach) => steps.find(({ start, end }) => start - reach <= time && time <= end + reach);
    return within(0) ?? within(3 * pixel);
  }

  timeAt(x) {
    const [first, last] = this.window;
    return first + (x * (last - first)) / this.host.clientWidth;
  }

  rowAt(y) {
    return y > AXIS ? this.rows[Math.floor((y - AXIS + this.scrolled) / ROW)] : undefined;
  }

  /** In the host's pixels, where a bar would lie in the row of that name. Null if there is none. */
  boxOf(name, start, minutes) {
    const [[first, last], at] = [this.window, this.rows.findIndex(({ owner }) => owner.name === name)];
    const scale = this.host.clientWidth / (last - first);
    return at < 0
      ? null
      : { left: (start - first) * scale, width: minutes * scale, top: AXIS + at * ROW + 1 - this.scrolled };
  }

  /** Once, however often it is asked within one task. */
  draw() {
    if (this.isDue || !this.dayNames || !this.host.clientWidth) return;
    this.isDue = true;
    queueMicrotask(() => {
      this.isDue = false;
      const height = this.host.clientHeight - AXIS;
      const marks = Object.fromEntries(Object.keys(this.setters).map((name) => [name, []]));
      const last = Math.min(this.rows.length, Math.ceil((this.scrolled + height) / ROW));
      for (let at = Math.floor(this.scrolled / ROW); at < last; at++) this.addRow(marks, this.rows[at], at * ROW);
      this.addPath(marks);
      if (this.schedule.hasClock) this.drawDays(marks);
      this.figure.y_range.setv({ start: this.scrolled + height, end: this.scrolled });
      for (const [name, set] of Object.entries(this.setters)) set(marks[name]);
      this.onDrawn?.();
    });
  }

  box({ start, end }, top, bottom, fill_color) {
    return { left: start * this.unit, right: end * this.unit, top, bottom, fill_color };
  }

  line(start, y0, end, y1) {
    return { x0: start * this.unit, y0, x1: end * this.unit, y1 };
  }

  upright(time) {
    return this.line(time, this.scrolled, time, this.scrolled + this.host.clientHeight);
  }

  /** Each day, or else one in so many days or weeks as leave room for its name. */
  drawDays(marks) {
    const [first, last] = this.window;
    const width = (1440 * this.host.clientWidth) / (last - first);
    const days = width >= NAME ? 1 : Math.ceil(76 / width);
    const stride = days < 5 ? days : 7 * Math.ceil(days / 7);
    const monday = 4; // days after 1 January 1970
    const names = [];
    for (let at = Math.floor((first / 1440 - monday) / stride) * stride + monday; at < last / 1440; at += stride) {
      const left = (at - first / 1440) * width;
      const room = Math.min(left + stride * width, this.host.clientWidth) - Math.max(0, left);
      const name = this.dayName(Math.max(1440 * at, first), room);
      if (room >= NAME)
        names.push(make("span", { className: left < 0 ? "begun" : "", style: `left:${Math.max(0, left)}px` }, name));
      marks.days.push(this.upright(1440 * at));
    }
    this.dayNames.replaceChildren(...names);
    this.dayNames.classList.toggle("only", width < 130);
  }

  /** With little room, the weekday gives way to another year, and then the month to the weekday. */
  dayName(time, room) {
    const words = day(time, this.schedule).split(" ");
    return (room < 76 ? words.slice(0, 2) : words.slice(room < 112 ? -3 : 0)).join(" ");
  }

  addRow(marks, row, top) {
    const [first, last] = this.window;
    const pixel = (last - first) / this.host.clientWidth;
    const middle = top + ROW / 2;
    const isInSight = ({ start, end }) => end >= first && start <= last;
    for (const span of row.closed.filter(isInSight)) marks.closed.push(this.box(span, top, top + ROW, "#eceff3"));
    if (row.due !== null) marks.dues.push({ x: row.due * this.unit, y: middle });
    for (const service of (row.owner.services ?? []).filter(isInSight)) {
      const span = { start: Math.max(service.start, first), end: Math.min(service.end, last) };
      marks.strips.push(this.box(span, top + 3, top + ROW - 3, SERVICE));
      const text = this.fitted(service.name, (span.end - span.start) / pixel - 7);
      if (text) marks.labels.push({ x: span.start * this.unit, y: middle, text, text_color: "#ffffff" });
    }
    for (const step of row.steps) {
      const fills = FILLS[this.lookOf(step)];
      const fill = step.order.late ? fills.late : fills.onTime;
      for (const piece of step.changeovers.filter(isInSight))
        marks.strips.push(this.box(piece, middle - 3, middle + 3, fills.changeover));
      // Along the row's edge, since the machine is free for other work meanwhile.
      const wait = { start: step.end, end: step.done };
      if (wait.end > wait.start && isInSight(wait))
        marks.strips.push(this.box(wait, top + 1, top + (fills === FILLS.lit ? 7 : 3), fills.wait));
      if (!isInSight(step)) continue;
      const pause = { ...this.line(step.start, middle, step.end, middle), line_color: fill };
      if (isPaused(step)) marks.pauses.push(pause);
      for (const { start, end } of step.pieces.filter(isInSight)) {
        const piece = { start: Math.max(start, first), end: Math.max(Math.min(end, last), start + 2 * pixel) };
        marks.bars.push(this.box(piece, top + 3, top + ROW - 3, fill));
        if (step.order.late) marks.strips.push(this.box(piece, top + ROW - 6, top + ROW - 3, fills.rule));
        const text = this.fitted(row.label(step), (piece.end - piece.start) / pixel - 7);
        if (text) marks.labels.push({ x: piece.start * this.unit, y: middle, text, text_color: fills.text });
      }
    }
  }

  /** The whole name, or else the number in it; half a name would mislead. */
  fitted(name, width) {
    if (width < 16) return undefined;
    const forms = [name, name.match(/^\S*\d\S*/)?.[0], name.match(/\d{3,}\S*/)?.[0]];
    return forms.find((form) => form && this.ruler.measureText(form).width <= width);
  }

  /** Dashes from each lit step to the next, a frame around the longest wait, and a line at the due time. */
  addPath(marks) {
    if (!this.path.length) return;
    const middles = new Map(this.rows.flatMap((row, at) => row.steps.map((step) => [step, (at + 0.5) * ROW])));
    const [last, lit] = [this.path.at(-1), new Set(this.path)];
    for (const step of this.path.filter((one) => middles.has(one))) {
      for (const next of stepsAfter(step).filter((one) => lit.has(one) && middles.has(one)))
        marks.links.push(this.line(step.end, middles.get(step), next.start, middles.get(next)));
    }
    const wait = last.order.longestWait;
    const places = this.rows.flatMap((row, at) =>
      row.owner === wait?.person || row.steps.includes(wait?.step) ? at : [],
    );
    if (places.length)
      marks.longestWait.push(this.box(wait, places[0] * ROW + 1, (places.at(-1) + 1) * ROW - 1, "#7c3aad"));
    if (last.order.due === null) return;
    marks.links.push(this.upright(last.order.due));
    if (middles.has(last)) marks.dues.push({ x: last.order.due * this.unit, y: middles.get(last) });
  }
}
