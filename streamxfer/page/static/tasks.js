// The progress of long work, and how it has ended.

import { call, request } from "./api.js";
import { button, byId, make, typed } from "./dom.js";
import { complain, tell } from "./messages.js";
import { on, poll, settled, state } from "./store.js";

/** @typedef {{succeeded?: () => void, again?: () => void}} Ends */

/**
 * The task that this tab began.
 * @type {{number: number} & Ends}
 */
let own = { number: -1 };
/** The number of the last task whose end has been announced. */
let told = -1;
let beginning = false;

/**
 * It is meant for this `clip`, with the work as the tab shows it.
 * @type {(name: string, clip: string | undefined, given: object, ends?: Ends) => Promise<void>}
 */
export async function begin(name, clip, given, ends) {
  await settled();
  beginning = true;
  try {
    /** @type {Status} */
    const status = await call(name, { ...given, seen: { clip, revision: state.status.revision } });
    own = { number: status.task.number, ...ends };
  } finally {
    beginning = false;
  }
  await poll();
}

/** @type {(task: number, name: string) => Promise<void>} */
async function download(task, name) {
  const href = URL.createObjectURL(await (await request("download", { task })).blob());
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function show() {
  const {
    number,
    running,
    title,
    stage,
    share,
    message,
    notices = [],
    failed = false,
    download: file,
  } = state.status.task;
  byId("task").hidden = !running;
  byId("task-text").textContent = `${title}: ${stage}${share ? `, ${Math.floor(100 * Math.min(share, 1))} %` : ""}`;
  const progress = typed("task-progress", HTMLProgressElement);
  if (share) progress.value = share;
  else progress.removeAttribute("value");
  if (beginning) return;
  // A page that has just been loaded tells only of what the user may have missed.
  const isNews = told < 0 ? failed || file : number > told;
  told = running ? number - 1 : number;
  if (running || !isNews || !message) return;
  const { succeeded, again } = number === own.number ? own : {};
  const save = () => download(number, file ?? "").catch(complain);
  const offer = file ? button("Download", save) : failed && again ? button("Try again…", again) : undefined;
  tell(message, { notices, failed, offer });
  if (!failed) succeeded?.();
  if (file && number === own.number) save();
}

byId("cancel").onclick = () => call("cancel").catch(complain);
on(["status"], show);
