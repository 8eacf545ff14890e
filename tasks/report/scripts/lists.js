// The page of an adopted plan's dispatch lists.

import { addressed } from "./address.js";
import { startDispatch } from "./dispatch.js";

const restore = await startDispatch(document.getElementById("dispatch"));
addEventListener("popstate", () => restore(addressed().choices));
restore(addressed().choices);
