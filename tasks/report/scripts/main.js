// Shows one view at a time, and starts each when it is first opened.

import { addressed, remembered, visit } from "./address.js";
import { startAsk } from "./ask.js";
import { startDispatch } from "./dispatch.js";
import { tip } from "./dom.js";
import { Explorer } from "./explorer.js";
import { frontOf } from "./fronts.js";
import { Gantt } from "./gantt.js";
import { serverState } from "./server.js";

const views = [...document.querySelectorAll(".view")];
const started = new Map();

/** Returns what restores the view's choices. That in turn returns its Gantt chart, if it has one. */
function start(view) {
  if (view.id === "dispatch") return startDispatch(view);
  if (view.id === "ask") return startAsk(view);
  if (view.id === "schedule") return startSchedule(view);
  const root = view.querySelector(".explorer");
  const explorer = root && new Explorer(root);
  return (choices) => explorer?.restore(choices);
}

async function startSchedule(view) {
  const front = await frontOf(view.dataset.result);
  const links = [...view.querySelectorAll(".orders [data-order]")];
  const gantt = await Gantt.mount(view.querySelector(".chart"), front.schedule, (found) => {
    for (const link of links) link.closest("tr").hidden = !found.has(link.dataset.order);
  });
  gantt.show(front, Number(view.dataset.point));
  return () => gantt;
}

/** Or the floor would be handed lists that a kept edit has replaced. */
async function warnIfOutdated(view) {
  const notice = document.querySelector(".outdated");
  if (!notice) return;
  notice.hidden = true;
  const state = ["morning", "schedule", "dispatch"].includes(view.id) && (await serverState());
  if (state && view.classList.contains("current")) notice.hidden = state.adopted <= notice.dataset.run;
}

async function openView({ id, choices }) {
  const view = views.find((one) => one.id === id) ?? views[0];
  if (!view.classList.contains("current")) {
    for (const one of views) one.classList.toggle("current", one === view);
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.getAttribute("href") === `#${view.id}` ? "page" : null;
      if (link.ariaCurrent) link.scrollIntoView({ block: "nearest", inline: "center" });
    }
    view.querySelector("h2").focus({ preventScroll: true });
    scrollTo(0, 0);
    tip(null);
    warnIfOutdated(view);
  }
  if (!started.has(view)) started.set(view, start(view));
  const gantt = await (await started.get(view))(choices);
  if (gantt && gantt.lit?.name !== choices.order) gantt.light(choices.order, true);
  if (gantt && gantt.watched?.name !== choices.person) gantt.watch(choices.person);
  view.dataset.started = "";
  return gantt;
}

async function followLink(event) {
  const link = event.target.closest("a[href^='#']");
  if (!link) return;
  event.preventDefault();
  const id = link.getAttribute("href").slice(1);
  const { order, person } = link.dataset;
  // A link from another view promises the plan in force, and not what was last sought or picked there.
  const isAfresh = !link.closest(`nav, #${id}`);
  const choices = {
    ...(isAfresh ? {} : remembered(id)),
    ...(order === undefined ? {} : { person: undefined }),
    ...link.dataset,
  };
  visit(id, choices);
  const gantt = await openView({ id, choices });
  if (isAfresh) gantt?.showAll();
  if (order !== undefined) gantt?.goTo(order);
  else if (person !== undefined) gantt?.reveal();
}

if (document.documentElement.classList.contains("js")) {
  document.addEventListener("click", followLink);
  addEventListener("popstate", () => openView(addressed()));
  openView(addressed());
}
