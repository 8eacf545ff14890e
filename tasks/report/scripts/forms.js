// The forms of the Ask view: what they offer, the question that each makes, and what is wrong in it.

import { make } from "./dom.js";
import { isoMinute, minutesOf } from "./words.js";

export function questionOf(form) {
  const { by, at, ...cells } = Object.fromEntries([...new FormData(form)].filter(([, value]) => value.trim()));
  for (const { name } of form.querySelectorAll("[type=datetime-local]")) cells[name] = cells[name].replace("T", " ");
  if (at) cells.due += ` ${at}`;
  return { rows: [{ table: form.dataset.table, cells }], by };
}

/** The plant's names to choose from, and a usual value in each empty input that has one. */
export function offerNames(view, names) {
  for (const list of view.querySelectorAll("datalist"))
    list.replaceChildren(...names[list.id.slice(4)].map((value) => make("option", { value })));
  const now = minutesOf(names.now);
  const today = Math.floor(now / 1440);
  const saturday = 1440 * (today + 7 - ((today + 5) % 7)); // 1 January 1970 was a Thursday
  for (const form of view.querySelectorAll("form[data-table]")) {
    const start = form.matches("[name=overtime]") ? saturday + 360 : now;
    const usual = { start: isoMinute(start), end: isoMinute(start + 480), tardiness_cost: names.dearest };
    for (const input of form.querySelectorAll("input")) if (input.name in usual) input.value ||= usual[input.name];
  }
  view.querySelector("[value=absence]").hidden = !names.people.length;
  view.querySelector("[name=overtime] [name=person]").parentElement.hidden = !names.people.length;
  // An order that the plant has keeps its part and quantity.
  const { order, part, quantity } = view.querySelector("[name=rush]").elements;
  order.oninput = () => (part.disabled = quantity.disabled = names.orders.includes(order.value.trim()));
  order.oninput();
}

/** Marks the inputs that the errors are about, and returns a line for each error. */
export function faultsIn(form, errors) {
  return errors.map(({ field, text }) => {
    const input = field && form?.elements.namedItem(field);
    if (input) input.ariaInvalid = true;
    const name = input?.labels?.[0]?.firstChild.textContent.trim() ?? field;
    return make("li", {}, name ? `${name}: ${text}` : text[0].toUpperCase() + text.slice(1));
  });
}
