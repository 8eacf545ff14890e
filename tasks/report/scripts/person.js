// Who works on a step, and what the person that an order waits for does meanwhile, in words.

import { make } from "./dom.js";
import { linkWith, listLink } from "./links.js";
import { amount, day, span } from "./words.js";

const TASKS = { changeover: "changes over", setup: "sets up", run: "runs" };
const MOST_STINTS = 8;

export function stintLine({ person, task, machine, attention }) {
  const share = attention < 1 ? `, with ${Math.round(100 * attention)}% of their attention` : "";
  return `${person.name} ${TASKS[task]} ${machine.name}${share}`;
}

export function handsLine({ stints }) {
  const told = (verb, own) =>
    own.length && `${verb} by ${[...new Set(own.map(({ person }) => person.name))].join(", ")}.`;
  const [setting, running] = [false, true].map((runs) => stints.filter(({ task }) => (task === "run") === runs));
  return [told("Set", setting), told("Run", running)].filter(Boolean).join(" ");
}

export function isDuring(stint, wait) {
  return stint.person === wait.person && stint.start < wait.end && stint.end > wait.start;
}

function chartLink({ name }, view) {
  return linkWith(view, { person: name }, `Show ${name} in the chart`);
}

/** The reason may name a person whose wait is not the longest. */
export function blamed({ why_late, longestWait }, schedule, view) {
  const isNamed = ({ name }) => [` (${name}), at `, `for ${name}, at `].some((words) => why_late.includes(words));
  const person = schedule.people.find((one) => one.name !== longestWait?.person?.name && isNamed(one));
  return person && make("p", {}, chartLink(person, view));
}

/** `view` is the id of the chart's. Only the Schedule's plan has lists. */
export function meanwhile(wait, schedule, view) {
  const { person } = wait;
  const stints = person.steps.filter((stint) => isDuring(stint, wait));
  const items = stints.slice(0, MOST_STINTS).map((stint) => {
    const what = ` ${TASKS[stint.task]} ${stint.machine.name} for `;
    const order = linkWith(view, { order: stint.order.name }, stint.order.name);
    return make("li", {}, make("span", { className: "quiet" }, `${span(stint, schedule)}:`), what, order);
  });
  const daysOff = person.closed.filter(({ start, end }) => start < wait.end && end > wait.start);
  const off = daysOff.slice(0, 4).map(({ start }) => day(start, schedule));
  const told = [
    " takes it up.",
    off.length && ` Not at work on ${off.join(", ")}${daysOff.length > 4 ? " and more" : ""}.`,
    stints.length ? " Meanwhile:" : " They have no other work meanwhile.",
  ];
  const links = [
    chartLink(person, view),
    view === "schedule" && listLink(person, wait.end, `Their list for ${day(wait.end, schedule)}`),
  ];
  const more = stints.length > items.length && make("li", {}, `and ${amount(stints.length - items.length)} more`);
  return make(
    "div",
    { className: "meanwhile" },
    make("p", {}, make("b", { dir: "auto" }, person.name), ...told.filter(Boolean)),
    make("ul", {}, ...items, more),
    make("p", { className: "bar" }, ...links),
  );
}
