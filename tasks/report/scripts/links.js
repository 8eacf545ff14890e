// Links that `main.js` follows, with what they choose in their data.

import { make } from "./dom.js";
import { isoDay } from "./words.js";

export function linkWith(view, choices, text) {
  const link = make("a", { href: `#${view}` }, make("bdi", {}, text));
  Object.assign(link.dataset, choices);
  return link;
}

/** To a person's list of the day on which the time falls. */
export function listLink({ name }, time, text) {
  return linkWith("dispatch", { kind: "person", person: name, day: isoDay(time) }, text);
}
