// What an order is made of, on all levels, and where that comes from.

import { make, table } from "./dom.js";
import { linkWith } from "./links.js";
import { amount, arrival } from "./words.js";
import { familyOf } from "./work.js";

const MOST_PEGS = 200;
const ORIGINS = ["to buy", "purchase", "order", "stock"]; // the least certain first

/** Null for an order that takes nothing. `view` is the id of the chart's. */
export function supplyTable(order, schedule, view) {
  const isAwaited = ({ source, part }) => order.awaited.some((one) => one[0] === source && one[1] === part);
  const rank = (peg) => (isAwaited(peg) ? -1 : ORIGINS.indexOf(peg.origin));
  const pegs = familyOf(order).flatMap((one) => one.pegs);
  if (!pegs.length) return null;
  pegs.sort((a, b) => rank(a) - rank(b) || b.comes - a.comes);
  const named = ({ name }) => linkWith(view, { order: name }, name);
  const source = (peg) => {
    const words = { stock: "Stock", purchase: `Purchase ${peg.source}`, "to buy": "To buy" }[peg.origin] ?? peg.source;
    const marks = [
      peg.maker?.isProposed && ["proposed", "fair"],
      peg.overdue && ["overdue", "bad"],
      isAwaited(peg) && [peg.origin === "purchase" ? "chase" : "holds it up", "bad"],
    ];
    const badges = marks
      .filter(Boolean)
      .flatMap(([text, tone]) => [" ", make("span", { className: `badge ${tone}` }, text)]);
    return make("span", {}, peg.maker ? named(peg.maker) : words, ...badges);
  };
  const rows = pegs
    .slice(0, MOST_PEGS)
    .map((peg) => [
      `${amount(peg.quantity)} × ${peg.part}`,
      source(peg),
      peg.origin === "stock" ? "" : arrival(peg.comes, schedule),
      peg.order === order ? `Step ${peg.step}` : make("span", {}, named(peg.order), `, step ${peg.step}`),
    ]);
  const columns = ["Takes", "From", "Comes", "At"].map((name) => ({ name }));
  const more = pegs.length - rows.length;
  return make(
    "div",
    { className: "supply" },
    table(columns, rows),
    more > 0 && make("p", { className: "quiet" }, `And ${amount(more)} more, in the pegging of plans.xlsx.`),
  );
}
