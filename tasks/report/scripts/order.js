// An order and its steps in words.

import { make } from "./dom.js";
import { linkWith } from "./links.js";
import { blamed, handsLine, meanwhile, stintLine } from "./person.js";
import { supplyTable } from "./supply.js";
import { amount, day, lateBy, moment, span } from "./words.js";

const MOST_NAMES = 6;

/** Of a step, or of a person's stint at one. */
export function stepLines(step, schedule) {
  const { noun, hasClock } = schedule;
  const { order } = step;
  return [
    order.name,
    goods(order),
    order.isProposed && "A proposed order",
    step.of ? `Step ${step.of.step}: ${stintLine(step)}` : `${stepOn(step)}${step.machine.name}`,
    span(step, schedule),
    ...(step.of ? [] : particulars(step, schedule)),
    step.changeover && `After ${amount(step.changeover)} min of changeover`,
    order.late && `The ${noun} is ${lateBy(order.late, hasClock)} late`,
  ];
}

/** `view` is the id of the chart's, in which its links light other orders. */
export function orderPanel(order, schedule, view, clear) {
  const linkTo = ({ name }) => linkWith(view, { order: name }, name);
  const { hasClock } = schedule;
  const lateness = order.late ? `${lateBy(order.late, hasClock)} late` : "On time";
  const badge = order.due !== null && make("span", { className: `badge ${order.late ? "bad" : "good"}` }, lateness);
  const title = [
    make("h4", { dir: "auto", tabIndex: -1 }, order.name),
    make("span", { className: "quiet" }, goods(order)),
    badge,
    order.isProposed && make("span", { className: "badge fair" }, "proposed"),
  ];
  const facts = [
    order.why_late,
    order.due !== null && `Due ${order.dueDay === null ? moment(order.due, schedule) : day(order.dueDay, schedule)}.`,
    `Complete ${moment(order.end, schedule)}.`,
    order.due !== null && order.chance !== null && `On-time chance ${Math.round(100 * order.chance)}%.`,
    order.promise !== null && order.promise !== order.end && `Promise ${moment(order.promise, schedule)}.`,
  ];
  const linked = (text, others) =>
    others.flatMap((other, at) => [at ? ", " : text, linkTo(other), at === others.length - 1 && "."]);
  const users = [...new Set([order.assembly, ...order.takers.map((peg) => peg.order)])].filter(Boolean);
  const relatives = [
    ...linked(" It needs ", order.feeders),
    ...linked(" It is for ", users.slice(0, MOST_NAMES)),
    users.length > MOST_NAMES && ` And for ${amount(users.length - MOST_NAMES)} more.`,
  ];
  const steps = order.steps.map((step) => {
    const times = [span(step, schedule), ...particulars(step, schedule)].filter(Boolean);
    const lines = times.map((text) => make("div", { className: "quiet" }, text));
    return make("li", {}, stepOn(step), make("b", { dir: "auto" }, step.machine.name), ...lines);
  });
  return [
    make("div", { className: "bar" }, ...title, make("button", { type: "button", onclick: clear }, "Clear")),
    make("p", {}, facts.filter(Boolean).join(" "), ...relatives),
    blamed(order, schedule, view),
    make("p", { className: "longest-wait" }, longestWait(order, schedule)),
    order.longestWait?.person && meanwhile(order.longestWait, schedule, view),
    make("ol", {}, ...steps),
    supplyTable(order, schedule, view),
  ].filter(Boolean);
}

function stepOn({ step, machine }) {
  return `Step ${step} ${machine.isSupplier ? "at" : "on"} `;
}

function particulars(step, schedule) {
  const share = step.isShare && `A share of ${amount(step.quantity)}`;
  return [share, loadLine(step), handsLine(step), waitAfter(step, schedule)];
}

function loadLine(step) {
  const [first, ...later] = step.loads;
  if (!first) return "";
  if (later.length) return `In ${later.length + 1} loads, from load ${first.load}`;
  const others = first.steps.filter((one) => one !== step).map(({ order }) => order.name);
  const more = others.length > MOST_NAMES ? ` and ${others.length - MOST_NAMES} more` : "";
  return `Load ${first.load}${others.length ? ", with " : ""}${others.slice(0, MOST_NAMES).join(", ")}${more}`;
}

function waitAfter({ end, done }, schedule) {
  return done > end && `Then a wait until ${moment(done, schedule)}`;
}

function longestWait(order, schedule) {
  const wait = order.longestWait;
  if (!wait) return "";
  const whose = wait.step.order === order ? "" : ` of ${wait.step.order.name}`;
  return `Longest wait: step ${wait.step.step}${whose} waits for ${wait.cause}, ${span(wait, schedule)}.`;
}

function goods({ name, part, quantity }) {
  return part && part !== name ? `${amount(quantity)} × ${part}` : "";
}
