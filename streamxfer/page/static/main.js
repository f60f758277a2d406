// The header, the chooser, the keys, and the start.

import "./picture.js";
import "./scopes.js";
import "./gallery.js";
import "./inspector.js";
import "./export.js";
import "./grid.js";
import "./timeline.js";
import { about } from "./api.js";
import { byId, typed } from "./dom.js";
import { browser, chooseFile, onDrop } from "./files.js";
import { isTyping } from "./gestures.js";
import { openClip, useDropped, useFile } from "./looks.js";
import { complain, tell } from "./messages.js";
import { step } from "./player.js";
import { ask, on, start, state } from "./store.js";
import { useTool } from "./tool.js";

/** @param {string} path */
const open = (path) => openClip(path).catch(complain);

let trouble = "";
/** @type {number | undefined} */
let fileChanges;

function showStatus() {
  const { clip, canUndo, canRedo, analysing, following, files } = state.status;
  document.title = byId("title").textContent = clip?.name ?? "streamxfer";
  document.body.classList.toggle("has-clip", Boolean(clip));
  document.body.classList.toggle("still", Boolean(clip?.still));
  byId("welcome").hidden = Boolean(clip);
  typed("undo", HTMLButtonElement).disabled = !canUndo;
  typed("redo", HTMLButtonElement).disabled = !canRedo;
  byId("analysing").textContent =
    typeof analysing === "number"
      ? `Analysing ${Math.floor(100 * analysing)} %`
      : following?.running
        ? "Following…"
        : "";
  byId("lost").hidden = !state.lost;
  byId("app").inert = state.lost;
  if (state.lost) document.querySelector("dialog")?.close();
  if (state.status.trouble && state.status.trouble !== trouble) tell(state.status.trouble, { failed: true });
  trouble = state.status.trouble ?? "";
  if (files && files.changes > (fileChanges ?? Infinity)) tell(files.last, { failed: files.last.endsWith("gone") });
  fileChanges = files?.changes;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { target, key, shiftKey } = event;
  if (event.defaultPrevented || !(target instanceof HTMLElement) || target.closest("dialog") || !state.status.clip)
    return;
  /** @param {string} id */
  const press = (id) => () => byId(id).click();
  const takesLetters = target.matches("[type=text], select");
  /** @type {Record<string, (() => void) | false>} */
  const actions =
    event.ctrlKey || event.metaKey
      ? { z: !isTyping() && press(shiftKey ? "redo" : "undo"), y: !isTyping() && press("redo") }
      : takesLetters || event.altKey
        ? {}
        : {
            b: press("compare"),
            z: press("zoom"),
            s: press("show-scopes"),
            m: press("show-matte"),
            g: !state.status.clip.still && press("show-grid"),
            escape: () => useTool(""),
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

byId("open").onclick = () => chooseFile("Open a clip or a picture", ["media"], openClip);
byId("sample").onclick = () => open(about.sample);
byId("undo").onclick = () => ask("move", { by: -1 }).catch(complain);
byId("redo").onclick = () => ask("move", { by: 1 }).catch(complain);
byId("add-reference").onclick = () => chooseFile("Choose a picture or a LUT", ["media", "lut", "look"], useFile);
byId("welcome-files").append(browser(["media"], open).element);
onDrop(useDropped);
on(["status"], showStatus);
start();
