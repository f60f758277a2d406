// The shots as thumbnails, the playhead, and the ramp of the selected step.

import { byId, clamp, make, onArrows, onDrag, percent } from "./dom.js";
import { currentShot, play, player, seek, step } from "./player.js";
import { currentStep, editStep, on, state } from "./store.js";
import { fill } from "./thumbnails.js";

const NARROWEST_THUMBNAIL = 6;
const shots = byId("shots");
const ramp = byId("ramp");

export const length = () => (state.status.clip ? state.status.clip.last + 1 / state.status.clip.rate : 1);

/** @param {number} seconds */
function clock(seconds) {
  const hundredths = Math.round(100 * Math.max(seconds, 0));
  return `${Math.floor(hundredths / 6000)}:${((hundredths % 6000) / 100).toFixed(2).padStart(5, "0")}`;
}

function showTime() {
  const seconds = (player.scrubbing ? player.seconds : player.frame?.seconds) ?? 0;
  byId("playhead").style.left = percent(clamp(seconds / length(), 0, 1));
  byId("time").textContent = `${clock(seconds)} / ${clock(length())}`;
  const count = state.status.clip?.shots.length ?? 0;
  byId("shot").textContent = count > 1 ? `Shot ${currentShot()} of ${count}` : "";
  byId("time").title = `Frame ${Math.round(seconds * (state.status.clip?.rate ?? 25))}`;
  Object.assign(shots, {
    ariaValueNow: String(seconds),
    ariaValueMax: String(length()),
    ariaValueText: clock(seconds),
  });
  byId("play").ariaPressed = String(player.playing);
}

let laidOut = "";

function layOut() {
  const { clip } = state.status;
  const { reading } = state.project;
  const key = JSON.stringify([clip, reading, Math.round(shots.clientWidth / 100)]);
  if (!clip || clip.still || key === laidOut || !shots.clientWidth) return;
  laidOut = key;
  /** @type {[HTMLCanvasElement, FrameRequest][]} */
  const wishes = [];
  const starts = clip.shots.length ? clip.shots : [0];
  const blocks = starts.map((start, index) => {
    const seconds = (starts[index + 1] ?? length()) - start;
    const width = (seconds / length()) * shots.clientWidth;
    const block = make("div", { title: `Shot ${index + 1}` });
    Object.assign(block.style, { left: percent(start / length()), width: percent(seconds / length()) });
    const count = width < NARROWEST_THUMBNAIL ? 0 : Math.max(Math.round(width / (1.7 * shots.clientHeight)), 1);
    for (let n = 0; n < count; n++) {
      const canvas = block.appendChild(make("canvas"));
      const view = {
        project: { steps: [], reading, encoding: {} },
        side: Math.round(2 * shots.clientHeight * devicePixelRatio),
      };
      wishes.push([
        canvas,
        {
          ...view,
          layers: ["before"],
          seconds: start + ((n + 0.7) * seconds) / count,
          slack_seconds: (0.7 * seconds) / count,
        },
      ]);
    }
    return block;
  });
  shots.replaceChildren(...blocks);
  fill("timeline", wishes);
  showScope();
}

/** The times at which the step is absent and full, if it has a ramp. */
function rampEnds() {
  const typed = currentStep().options.ramp;
  const ends = typeof typed === "string" ? typed.split(/\.\.+|…/) : [];
  return ends.map((end) => end.split(":").reduce((total, part) => 60 * total + Number(part), 0));
}

/** @type {(which: number, seconds: number, draft?: boolean) => void} */
function moveEnd(which, seconds, draft) {
  const ends = rampEnds().with(which, Number(clamp(seconds, 0, length()).toFixed(2)));
  const [none, full] = ends[0] === ends[1] ? rampEnds() : ends;
  editStep((step) => Object.assign(step.options, { ramp: `${none}..${full}` }), draft);
}

const slope = ramp.appendChild(make("div", { className: "slope" }));
const handles = ["Ramp: none of the step", "Ramp: all of the step"].map((label, which) => {
  const handle = ramp.appendChild(
    make("div", { role: "slider", tabIndex: 0, ariaLabel: label, title: label, ariaValueMin: "0" }),
  );
  onDrag(handle, shots, (x, _, phase) => moveEnd(which, x * length(), phase !== "end"));
  onArrows(handle, (steps) => moveEnd(which, (rampEnds()[which] ?? 0) + steps / 10));
  return handle;
});

function showScope() {
  const listed = String(currentStep().options.shots ?? "").match(/\d+(\s*-\s*\d+)?/g);
  const spans = listed?.map((span) => span.split("-").map(Number));
  for (const [index, block] of [...shots.children].entries()) {
    const within = spans?.some(([first = 0, last = first]) => first <= index + 1 && index + 1 <= last);
    block.classList.toggle("outside", within === false);
  }
  const [none, full] = rampEnds();
  ramp.hidden = none === undefined || full === undefined;
  if (none === undefined || full === undefined) return;
  const [from, to, edge] = [percent(none / length()), percent(full / length()), none < full ? "100%" : "0"];
  Object.assign(slope.style, { width: "100%", clipPath: `polygon(${from} 100%, ${to} 0, ${edge} 0, ${edge} 100%)` });
  for (const [which, handle] of handles.entries()) {
    const seconds = which ? full : none;
    handle.style.left = percent(clamp(seconds / length(), 0, 1));
    Object.assign(handle, { ariaValueNow: String(seconds), ariaValueMax: String(length()) });
  }
}

onDrag(shots, shots, (x, _, phase) => seek(x * length(), phase !== "end"));
onArrows(shots, step);
byId("back").onclick = () => step(-1);
byId("forward").onclick = () => step(1);
byId("play").onclick = () => play(!player.playing);
new ResizeObserver(layOut).observe(shots);
on(["status"], layOut);
on(["frame", "time", "status"], showTime);
on(["project"], showScope);
