// When the look needs a model or a library that cannot be had: says so, and offers the ways on.

import { call, choicesOf } from "./api.js";
import { byId, capital } from "./dom.js";
import { complain, inWords } from "./messages.js";
import { edit, emit } from "./store.js";

const panel = byId("missing");
/** @type {Map<string, unknown>} */
const refusals = new Map();
let retrying = false;

/**
 * Notes how a request has ended. Returns whether it was refused because something is missing.
 * @param {"picture" | "scenes"} asker
 * @param {unknown} [error] nothing if it succeeded
 */
export function noteMissing(asker, error) {
  if (choicesOf(error)) refusals.set(asker, error);
  else refusals.delete(asker);
  const [shown] = refusals.values();
  // The gallery's thumbnails were refused too.
  if (retrying && !shown) emit("presets");
  retrying = false;
  panel.hidden = !shown;
  if (shown) show(capital(inWords(shown)), choicesOf(shown) ?? []);
  return refusals.has(asker);
}

/** @type {(text: string, choices: string[]) => void} */
function show(text, choices) {
  byId("missing-text").textContent = text;
  for (const id of ["fetch-again", "use-rules"]) byId(id).hidden = !choices.includes(id);
}

byId("fetch-again").onclick = async () => {
  show("Fetching the vision model…", []);
  refusals.clear();
  retrying = true;
  await call("retry").catch(complain);
  emit("retry");
};
byId("use-rules").onclick = () => edit((project) => Object.assign(project.reading, { model: false }));
