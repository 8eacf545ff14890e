// Chooses which dispatch lists are shown, and so which are printed.

import { remember } from "./address.js";
import { onSwitch, press } from "./dom.js";
import { unpack } from "./fronts.js";
import { counted } from "./words.js";

const DAILY = ["machine", "person"]; // the other kinds of list cover the whole plan

/** Returns what restores the choices of an address. */
export async function startDispatch(view) {
  const [kinds, printAll, none] = [".kinds", "[name=print]", ".none"].map((one) => view.querySelector(one));
  const [day, ...owners] = view.querySelectorAll("select");
  const showOnly = await shelfOf(view);
  let kind;

  function filter() {
    const owner = owners.find(({ name }) => name === kind);
    const selects = [owner, DAILY.includes(kind) && day];
    for (const select of [day, ...owners]) select.parentElement.hidden = !selects.includes(select);
    const chosen = (select) => (selects.includes(select) && select?.selectedIndex ? select.value : undefined);
    const fits = (wanted, value) => !wanted || !value || wanted === value;
    const count = showOnly((list) => list.kind === kind && fits(day.value, list.day) && fits(owner?.value, list.owner));
    press(kinds, kind);
    printAll.textContent = `Print ${counted(count, "list")}`;
    printAll.disabled = !count;
    none.hidden = count > 0;
    none.textContent = `${owner?.value ? `This ${kind} has` : "There is"} no work on this day.`;
    const choices = Object.fromEntries([day, ...owners].map((select) => [select.name, chosen(select)]));
    remember(view, { kind: kind === kinds.firstElementChild.value ? undefined : kind, ...choices });
  }

  function choose(chosen) {
    view.classList.toggle("one", Boolean(chosen));
    for (const list of view.querySelectorAll(".list")) list.classList.toggle("chosen", list === chosen);
  }

  onSwitch(kinds, (value) => {
    kind = value;
    filter();
  });
  view.addEventListener("change", filter);
  view.addEventListener("click", ({ target }) => {
    if (!target.matches("button") || kinds.contains(target)) return;
    choose(target.closest(".list"));
    print();
  });
  addEventListener("afterprint", () => choose(null));
  return (choices) => {
    kind = ([...kinds.children].find(({ value }) => value === choices.kind) ?? kinds.firstElementChild).value;
    for (const select of [day, ...owners]) {
      select.value = choices[select.name];
      if (select.selectedIndex < 0) select.selectedIndex = 0; // as for a day that has passed
    }
    filter();
    view.classList.add("ready");
  };
}

/** Returns what shows only the lists that pass a test, and counts them. A large plan's are packed. */
async function shelfOf(view) {
  const [host, held] = [view.querySelector(".lists"), view.querySelector("script")];
  if (!held)
    return (isWanted) => {
      for (const list of host.children)
        list.hidden = !isWanted({ ...list.dataset, owner: list.dataset[list.dataset.kind] });
      return host.querySelectorAll(".list:not([hidden])").length;
    };
  const lists = (await unpack(held.textContent)).map(([kind, owner, day, markup]) => ({ kind, owner, day, markup }));
  return (isWanted) => {
    // The templates wrote this markup, and escaped every name in it.
    host.innerHTML = lists.flatMap((list) => (isWanted(list) ? list.markup : [])).join("");
    return host.children.length;
  };
}
