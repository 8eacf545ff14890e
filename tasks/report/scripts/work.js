// One point's schedule as objects: orders, their steps and supply, and who works on them when.

import { rowsOf } from "./fronts.js";
import { openPieces, overlap, united } from "./spans.js";

export function workOf(front, point) {
  const { schedule } = front;
  const machines = schedule.machines.map((name) => ({ name, closed: [], steps: [], services: [] }));
  for (const machine of machines) machine.isSupplier = schedule.suppliers.includes(machine.name);
  schedule.closed.machine.forEach((machine, at) => {
    machines[machine].closed.push({ start: schedule.closed.start[at], end: schedule.closed.end[at] });
  });
  for (const service of recordsOf(front, schedule.services, point))
    machines[schedule.machines.indexOf(service.machine)].services.push(service);
  const orders = schedule.orders.name.map((_, at) =>
    Object.assign(record(schedule.orders, at), { steps: [], feeders: [], pegs: [], takers: [] }),
  );
  for (const row of rowsOf(front, { firstRows: schedule.firstOutcomes }, point)) {
    const { order, ...outcome } = record(schedule.outcomes, row);
    Object.assign(orders[order], outcome);
  }
  const steps = rowsOf(front, schedule, point).map((row) => {
    const step = record(schedule.steps, row);
    Object.assign(step, { order: orders[step.order], machine: machines[step.machine], stints: [], loads: [] });
    step.done ??= step.end;
    step.order.steps.push(step);
    step.machine.steps.push(step);
    return step;
  });
  const people = peopleOf(schedule, recordsOf(front, schedule.stints, point), steps);
  addLoads(recordsOf(front, schedule.loads, point), steps);
  addPegs(recordsOf(front, schedule.pegs, point), orders);
  for (const step of steps) Object.assign(step, { pieces: piecesOf(step), changeovers: changeoversOf(step) });
  for (const order of orders) {
    order.assembly = orders[order.assembly];
    order.assembly?.feeders.push(order);
    order.steps.sort((a, b) => a.step - b.step);
    for (const step of order.steps) step.isShare = order.steps.some((one) => one !== step && one.step === step.step);
    order.longestWait = waitOf(order, orders[order.waitOrder], people.get(order.waitPerson));
  }
  const allClosed = machines
    .filter(({ steps, closed }) => steps.length || closed.length)
    .map(({ closed }) => closed)
    .reduce(overlap);
  machines.sort((a, b) => a.isSupplier - b.isSupplier); // whose many lanes would push the rest out of sight
  return { machines, orders, steps, allClosed, people: [...people.values()] };
}

/** The orders that feed or supply this one, however deep, and last itself. */
export function familyOf(order) {
  const orders = new Set([order]);
  for (const { feeders, pegs } of orders) {
    for (const other of [...feeders, ...pegs.map(({ maker }) => maker)]) if (other) orders.add(other);
  }
  return [...orders].reverse();
}

/** The steps that go on with what this one has made. */
export function stepsAfter({ order, step }) {
  const numbered = ({ steps }, number) => steps.filter((one) => one.step === number);
  const next = order.steps.find((one) => one.step > step);
  if (next) return numbered(order, next.step);
  const taking = order.takers.flatMap((peg) => numbered(peg.order, peg.step));
  return [...(order.assembly?.steps.slice(0, 1) ?? []), ...taking];
}

function record(columns, at) {
  const fields = {};
  for (const name in columns) fields[name] = columns[name][at];
  return fields;
}

/** One point's rows of a table that only some plants have. */
function recordsOf(front, table, point) {
  return (table ? rowsOf(front, table, point) : []).map((row) => {
    const fields = record(table.columns, row);
    for (const name in table.texts) fields[name] = table.texts[name][fields[name]];
    return fields;
  });
}

/** By name. A person's `steps` are their stints, each drawn as a step is, and `of` the step that it is spent on. */
function peopleOf(schedule, stints, steps) {
  const people = new Map();
  for (const { name, skills, daysOff } of schedule.people)
    people.set(name, { name, skills, closed: daysOff.map((start) => ({ start, end: start + 1440 })), steps: [] });
  for (const stint of stints) {
    const [of, person, own] = [steps[stint.at], people.get(stint.person), [{ start: stint.start, end: stint.end }]];
    const [pieces, changeovers] = stint.task === "changeover" ? [[], own] : [own, []];
    Object.assign(stint, { of, person, order: of.order, machine: of.machine, pieces, changeovers });
    of.stints.push(stint);
    person.steps.push(stint);
  }
  return people;
}

function addLoads(rows, steps) {
  const members = new Map();
  for (const row of rows) {
    if (!members.has(row.load)) members.set(row.load, []);
    members.get(row.load).push(steps[row.at]);
    steps[row.at].loads.push({ ...row, steps: members.get(row.load) });
  }
}

function addPegs(pegs, orders) {
  const named = new Map(orders.map((order) => [order.name, order]));
  for (const peg of pegs) {
    Object.assign(peg, { order: orders[peg.order], maker: peg.origin === "order" ? named.get(peg.source) : undefined });
    peg.order.pegs.push(peg);
    peg.maker?.takers.push(peg);
  }
}

/** When work is done on it: not while its machine is closed, nor while it waits for someone. */
function piecesOf(step) {
  const { machine, loads, start, end } = step;
  if (machine.isSupplier) return [{ start, end }];
  const open = (loads.length ? loads : [step]).flatMap((own) => openPieces(machine.closed, own.start, own.end));
  // The people of a load are booked on one of its steps.
  const stints = (loads[0]?.steps ?? [step]).flatMap((one) => one.stints).filter(({ task }) => task !== "changeover");
  if (!stints.length) return open;
  const worked = united(stints);
  const runsAlone = !stints.some(({ task }) => task === "run");
  if (runsAlone) worked.at(-1).end = end;
  return overlap(open, worked);
}

function changeoversOf({ stints, machine, changeoverStart, changeoverEnd }) {
  const staffed = stints.filter(({ task }) => task === "changeover");
  if (staffed.length || changeoverStart === null) return united(staffed);
  return openPieces(machine.closed, changeoverStart, changeoverEnd);
}

/** Of a split lot, the share that waits is the one that goes on at the wait's end. */
function waitOf({ waitStep, waitStart, waitEnd, waitFor }, waiting, person) {
  const shares = waiting?.steps.filter((one) => one.step === waitStep) ?? [];
  const step = shares.find((one) => [one, ...one.stints].some(({ start }) => start === waitEnd)) ?? shares[0];
  return step && { step, start: waitStart, end: waitEnd, cause: waitFor, person };
}
