// What has happened, and what has gone wrong.

import { isRefusal, LOST } from "./api.js";
import { button, byId, make } from "./dom.js";

const SHOWN_MS = 4000;
const NOTICE_MS = 15_000;
const MOST_SHOWN = 2;

/**
 * One that has failed, or that offers something, stays until it is closed.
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
