// The data that `explorer.py` packed, unpacked when a view first needs it.

const unpacked = new Map();

export function frontOf(title) {
  if (!unpacked.has(title)) unpacked.set(title, unpack(document.querySelector(`[data-front="${title}"]`).textContent));
  return unpacked.get(title);
}

export function unpack(text) {
  const raw = atob(text);
  const bytes = new Uint8Array(raw.length);
  for (let at = 0; at < raw.length; at++) bytes[at] = raw.charCodeAt(at);
  const stream = new ReadableStream({
    start(feed) {
      feed.enqueue(bytes);
      feed.close();
    },
  });
  return new Response(stream.pipeThrough(new DecompressionStream("gzip"))).json();
}

export function range(first, end) {
  return Array.from({ length: end - first }, (_, at) => first + at);
}

/** The rows of one point in a table that holds many; null if the page has no room for its plan. */
export function rowsOf(front, { firstRows }, point) {
  const place = front.points.indexOf(point);
  return place < 0 ? null : range(firstRows[place], firstRows[place + 1]);
}

export function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

export function least(items, measure) {
  const measures = items.map(measure);
  return items[measures.indexOf(extent(measures)[0])];
}
