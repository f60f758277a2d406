// The header, the chooser, the keys, and the start.

import "./picture.js";
import "./scopes.js";
import "./gallery.js";
import "./inspector.js";
import "./export.js";
import { about, upload } from "./api.js";
import { byId, typed } from "./dom.js";
import { browser, chooseFile, onDrop } from "./files.js";
import { complain, tell } from "./messages.js";
import { step } from "./player.js";
import { useLook } from "./steps.js";
import { ask, on, start, state } from "./store.js";

/** @param {string} path */
const open = (path) => ask("open", { path });

/** @param {string} path */
function useFile(path) {
  const isLut = about.lutSuffixes.some((suffix) => path.toLowerCase().endsWith(suffix));
  useLook(isLut ? "lut" : /\.toml$/i.test(path) ? "preset" : /\.(txt|csv)$/i.test(path) ? "matrix" : "like", path);
}

let trouble = "";

function showStatus() {
  const { clip, canUndo, canRedo, analysing } = state.status;
  document.title = byId("title").textContent = clip?.name ?? "streamxfer";
  document.body.classList.toggle("has-clip", Boolean(clip));
  document.body.classList.toggle("still", Boolean(clip?.still));
  byId("welcome").hidden = Boolean(clip);
  typed("undo", HTMLButtonElement).disabled = !canUndo;
  typed("redo", HTMLButtonElement).disabled = !canRedo;
  byId("analysing").textContent = typeof analysing === "number" ? `Analysing ${Math.floor(100 * analysing)} %` : "";
  byId("lost").hidden = !state.lost;
  byId("app").inert = state.lost;
  if (state.lost) document.querySelector("dialog")?.close();
  if (state.status.trouble && state.status.trouble !== trouble) tell(state.status.trouble, { failed: true });
  trouble = state.status.trouble ?? "";
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { target, key, shiftKey } = event;
  if (event.defaultPrevented || !(target instanceof HTMLElement) || target.closest("dialog") || !state.status.clip)
    return;
  /** @param {string} id */
  const press = (id) => () => byId(id).click();
  const isTyping = target.matches("[type=text], select");
  /** @type {Record<string, (() => void) | false>} */
  const actions =
    event.ctrlKey || event.metaKey
      ? { z: press(shiftKey ? "redo" : "undo"), y: press("redo") }
      : isTyping || event.altKey
        ? {}
        : {
            b: press("compare"),
            z: press("zoom"),
            s: press("show-scopes"),
            // A button that the keyboard has reached keeps its space bar.
            " ": !(byKeyboard && target.matches("button, summary, [type=checkbox]")) && press("play"),
            arrowleft: !target.matches("input, #stage") && (() => step(shiftKey ? -10 : -1)),
            arrowright: !target.matches("input, #stage") && (() => step(shiftKey ? 10 : 1)),
          };
  const action = actions[key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
}

let byKeyboard = true;
addEventListener(
  "pointerdown",
  () => {
    byKeyboard = false;
  },
  true,
);
addEventListener(
  "keydown",
  (event) => {
    byKeyboard ||= event.key === "Tab";
  },
  true,
);
addEventListener("keydown", onKey);

byId("open").onclick = () => chooseFile("Open a clip or a picture", ["media"], open);
byId("sample").onclick = () => open(about.sample);
byId("undo").onclick = () => ask("move", { by: -1 });
byId("redo").onclick = () => ask("move", { by: 1 });
byId("add-reference").onclick = () => chooseFile("Choose a picture or a LUT", ["media", "lut", "look"], useFile);
byId("welcome-files").append(browser(["media"], open).element);
onDrop((file) => upload(file).then((path) => (state.status.clip ? useFile(path) : open(path)), complain));
on(["status"], showStatus);
start();
