// What the reader has chosen is kept in the address, as in `#dispatch?day=2027-01-04`, for a reload or a colleague.

const PAUSE = 200; // milliseconds; browsers refuse an address that changes as fast as a slider moves
const isOurs = window === window.top; // in a frame, as in MLflow, the address is not ours to change
const chosen = new Map(); // by the view's id
let pending = null;

export function addressed() {
  const [, id, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  return { id, choices: Object.fromEntries(new URLSearchParams(query)) };
}

export function remembered(id) {
  return chosen.get(id) ?? {};
}

/** Adds to the choices of the element's view. One that is undefined leaves the address. */
export function remember(element, choices) {
  const view = element.closest(".view");
  chosen.set(view.id, { ...remembered(view.id), ...choices });
  if (!isOurs || !view.offsetHeight) return;
  clearTimeout(pending?.timer);
  pending = { view, timer: setTimeout(settle, PAUSE) };
}

/** A new entry in the browser's history. */
export function visit(id, choices) {
  settle();
  const hash = hashOf(id, choices);
  if (isOurs && hash !== location.hash) history.pushState(null, "", hash);
}

function settle() {
  const view = pending?.view;
  pending = null;
  // The reader may have gone back to another view meanwhile.
  if (view?.offsetHeight) history.replaceState(null, "", hashOf(view.id, remembered(view.id)));
}

function hashOf(id, choices) {
  const query = String(new URLSearchParams(Object.entries(choices).filter(([, value]) => value !== undefined)));
  return `#${id}${query && "?"}${query}`;
}
