// Bars that overlap in time get a row each, so that all can be read and clicked.

const known = new WeakMap();

/** The bars in as few rows as keep them apart, and in at least one. */
export function lanesOf(bars) {
  if (!known.has(bars)) {
    const lanes = [[]];
    for (const bar of [...bars].sort((a, b) => a.start - b.start)) {
      const free = lanes.find((lane) => !lane.length || lane.at(-1).end <= bar.start);
      if (free) free.push(bar);
      else lanes.push([bar]);
    }
    known.set(bars, lanes);
  }
  return known.get(bars);
}
