// An answer's card: what was asked, the options of a promise, and the orders that change.

import { make, table } from "./dom.js";
import { linkWith } from "./links.js";
import { amount, counted } from "./words.js";

const CHANGE_COLUMNS = ["Order", "Change", "Was complete", "Is complete", "Cause"].map((name) => ({ name }));
const OPTION_COLUMNS = ["Option", "Complete", "Promise", "Added cost", "Harm to others", "Plan"].map((name) => ({
  name,
}));
const CHANGE_TONES = { new: "fair", "newly late": "bad", saved: "good" };

/** `choose` is told the time of the option whose plan is wanted. */
export function fillAnswer(card, answer, choose) {
  const fill = (selector, ...content) => card.querySelector(selector).replaceChildren(...content);
  fill("h3", make("bdi", {}, answer.words));
  fill(".lines", ...answer.lines.map((text) => make("li", {}, text)));
  fill(".options", ...optionsOf(answer, answer.told ? null : choose));
  fill(".changes", ...changesOf(answer));
  card.querySelector("[name=keep]").hidden = !answer.answer;
  card.querySelector("[name=keep] .primary").disabled = !answer.after;
}

function optionsOf({ options, chosen }, choose) {
  if (!options.length) return [];
  const offer = ({ by, cells }) =>
    make("button", { type: "button", ariaLabel: `Show the plan for ${cells[1]}`, onclick: () => choose(by) }, "Show");
  const row = (option, at) => [
    ...option.cells.map((cell, column) => named(OPTION_COLUMNS[column], cell)),
    at === chosen ? make("span", { className: "badge fair" }, "shown") : choose && offer(option),
  ];
  const note = "The floor keeps the promised time nine times in ten.";
  return [table(OPTION_COLUMNS, options.map(row)), make("p", { className: "quiet small" }, note)];
}

/** A phone has no room for the table's head, and shows the name by the cell. */
function named({ name }, text) {
  const cell = make("span", {}, text);
  cell.dataset.name = name;
  return cell;
}

function changesOf({ changes, more }) {
  if (!changes.length) return [];
  const row = ([order, change, ...rest]) => [
    change === "gone" ? order : linkWith("ask", { order }, order),
    make("span", { className: change in CHANGE_TONES ? `badge ${CHANGE_TONES[change]}` : "" }, change),
    ...rest,
  ];
  const count = changes.length + more;
  return [
    make("h4", {}, `${counted(count, "order")} ${count === 1 ? "changes" : "change"}`),
    table(CHANGE_COLUMNS, changes.map(row)),
    more ? make("p", { className: "quiet small" }, `And ${amount(more)} more.`) : "",
  ];
}
