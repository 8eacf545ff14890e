// Lists of spans of time, each list in rising order.

/** The place of the first span that ends after the time. */
function firstAfter(spans, time) {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[middle].end > time) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function openPieces(closed, start, end) {
  const pieces = [];
  let from = start;
  for (let at = firstAfter(closed, start); at < closed.length && closed[at].start < end; at++) {
    if (closed[at].start > from) pieces.push({ start: from, end: closed[at].start });
    from = closed[at].end;
  }
  return from < end || !pieces.length ? [...pieces, { start: Math.min(from, end), end }] : pieces;
}

export function overlap(first, second) {
  const both = [];
  for (const { start, end } of first) {
    for (let at = firstAfter(second, start); at < second.length && second[at].start < end; at++) {
      both.push({ start: Math.max(start, second[at].start), end: Math.min(end, second[at].end) });
    }
  }
  return both;
}

/** Of spans in any order, with those that touch made one. */
export function united(spans) {
  const all = [];
  for (const { start, end } of [...spans].sort((a, b) => a.start - b.start)) {
    if (all.length && start <= all.at(-1).end) all.at(-1).end = Math.max(end, all.at(-1).end);
    else all.push({ start, end });
  }
  return all;
}
