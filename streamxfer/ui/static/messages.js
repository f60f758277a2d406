// What has happened, and what has gone wrong.

import { isRefusal, LOST } from "./api.js";
import { button, byId, make } from "./dom.js";

const SHOWN_MS = 4000;
const MOST_SHOWN = 3;

/**
 * One that has failed, or has notices, stays until it is closed.
 * @param {string} text
 * @param {{notices?: string[], failed?: boolean}} [details]
 */
export function tell(text, { notices = [], failed = false } = {}) {
  const lines = [
    make("p", { className: failed ? "error" : "" }, text),
    ...notices.map((each) => make("p", { className: "dim" }, each)),
  ];
  const message = make(
    "div",
    { className: "message told", role: failed ? "alert" : "status" },
    make("div", { className: "grow" }, ...lines),
  );
  message.append(button("✕", () => message.remove(), { className: "quiet", ariaLabel: "Close message" }));
  const earlier = [...document.querySelectorAll(".told")];
  for (const [number, each] of earlier.entries()) {
    if (each.textContent === message.textContent || number <= earlier.length - MOST_SHOWN) each.remove();
  }
  byId("messages").append(message);
  if (!failed && !notices.length) setTimeout(() => message.remove(), SHOWN_MS);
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
