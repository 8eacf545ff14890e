// The page's requests to `plantplan serve`. A report lies at PLANT/RUN/, and its plant is asked at PLANT/ask/.

const WHO_KEY = "plantplan.who";

export class Refusal extends Error {
  /** Each of the errors has a `text`, and the `field` that it is about, if any. */
  constructor(errors) {
    super(errors.map(({ text }) => text).join(" "));
    this.errors = errors;
  }
}

/** The kept edits, and whether the plant can be asked. Null where no such server has served the page. */
export async function serverState() {
  if (!location.protocol.startsWith("http") || window !== window.top) return null;
  try {
    const state = await (await fetch(addressOf("kept"))).json();
    return Array.isArray(state.kept) ? state : null;
  } catch {
    return null;
  }
}

export async function post(what, body = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(addressOf(what), options).catch(() => {
    throw new Refusal([{ text: "The server does not answer." }]);
  });
  if (answer.ok) return answer.json();
  const isOurs = answer.headers.get("Content-Type") === "application/json";
  throw new Refusal(isOurs ? (await answer.json()).errors : [{ text: (await answer.text()).slice(0, 300) }]);
}

/** Has the page's inputs for a name agree, and remembers the name in this browser. */
export function shareName() {
  const inputs = [...document.querySelectorAll("input[name=who]")];
  for (const input of inputs) {
    input.value ||= localStorage.getItem(WHO_KEY) ?? "";
    input.oninput = () => {
      localStorage.setItem(WHO_KEY, input.value);
      for (const other of inputs) if (other !== input) other.value = input.value;
    };
  }
}

/** Without the name and password that a bookmark may hold, which `fetch` would refuse. */
function addressOf(what) {
  return new URL(`../ask/${what}`, location.origin + location.pathname);
}
