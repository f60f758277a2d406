// What has happened, and what has gone wrong.

import { isRefusal, LOST } from "./api.js";
import { button, byId, make } from "./dom.js";
import { gesture } from "./gestures.js";

const SHOWN_MS = 4000;
const NOTICE_MS = 15_000;
const MOST_SHOWN = 2;

/**
 * One that offers something stays until it is closed, and a failure until then or the next success.
 * @param {string} text
 * @param {{notices?: string[], failed?: boolean, offer?: HTMLElement | undefined}} [details]
 */
export function tell(text, { notices = [], failed = false, offer } = {}) {
  const lines = [
    make("p", { className: failed ? "error" : "" }, text),
    ...notices.map((each) => make("p", { className: "dim" }, each)),
  ];
  const message = make(
    "div",
    { className: "message told", role: failed ? "alert" : "status" },
    make("div", { className: "grow" }, ...lines),
  );
  if (offer) message.append(offer);
  else if (failed) message.dataset.gesture = gesture();
  message.append(button("✕", () => message.remove(), { className: "quiet", ariaLabel: "Close message" }));
  // Only a failure outlasts the next message.
  const earlier = [...document.querySelectorAll(".told")];
  for (const [number, each] of earlier.entries()) {
    const isOld = each.textContent === message.textContent || number >= MOST_SHOWN - 1;
    if (isOld || each.role !== "alert") each.remove();
  }
  byId("messages").prepend(message);
  if (!failed && !offer) setTimeout(() => message.remove(), notices.length ? NOTICE_MS : SHOWN_MS);
}

/** One gesture, such as a drop of several files, may both fail and succeed. */
export function forgetFailures() {
  for (const each of document.querySelectorAll(`.told[data-gesture]:not([data-gesture="${gesture()}"])`)) each.remove();
}

/** @param {unknown} error */
export const inWords = (error) => (error instanceof Error ? error.message : String(error));

/** @param {unknown} error */
export function complain(error) {
  // A lost server has a message of its own.
  if (isRefusal(error, LOST)) return;
  const inDialog = document.querySelector("dialog .error[role=alert]");
  if (inDialog) Object.assign(inDialog, { hidden: false, textContent: inWords(error) });
  else tell(inWords(error), { failed: true });
}
