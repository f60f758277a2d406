// The shots as thumbnails, their cuts, the playhead, how far things are followed, and the ramp of the selected step.

import { button, byId, clamp, clock, make, onArrows, onDrag, percent, rounded, same, typed } from "./dom.js";
import { rampEnds as endsOf } from "./expression.js";
import { complain } from "./messages.js";
import { currentShot, isShown, length, play, player, seek, shownSeconds, step } from "./player.js";
import { ask, currentStep, editStep, factsOf, on, shotStarts, state, withoutCuts } from "./store.js";
import { fill } from "./thumbnails.js";

const NARROWEST_THUMBNAIL = 6;
const shots = byId("shots");
const ramp = byId("ramp");

function showTime() {
  const seconds = (player.scrubbing ? player.seconds : player.frame?.seconds) ?? 0;
  byId("playhead").style.left = percent(clamp(seconds / length(), 0, 1));
  byId("time").textContent = `${clock(seconds)} / ${clock(length())}`;
  const count = shotStarts().length;
  byId("shot").textContent = count > 1 ? `Shot ${currentShot()} of ${count}` : "";
  byId("time").title = `Frame ${Math.round(seconds * (state.status.clip?.rate ?? 25))}`;
  Object.assign(shots, {
    ariaValueNow: String(seconds),
    ariaValueMax: String(length()),
    ariaValueText: clock(seconds),
  });
  byId("play").ariaPressed = String(player.playing);
  const starts = shotStarts();
  Object.assign(typed("cut", HTMLButtonElement), {
    textContent: starts.slice(1).some(isShown) ? "Remove cut" : "Add cut",
    disabled: player.playing || !starts.length || isShown(starts[0] ?? 0),
  });
}

/** A cut lies before the frame that is shown. */
async function toggleCut() {
  const { shots = [] } = state.status.clip ?? {};
  const others = shots.slice(1).filter((start) => !isShown(start));
  const cuts = others.length < shots.length - 1 ? others : [...others, shownSeconds()].sort((a, b) => a - b);
  await ask("recut", { cuts: cuts.map((seconds) => `${rounded(seconds, 4)}s`).join(",") || "0" });
}

/** @type {(element: HTMLElement, start: number, end: number) => HTMLElement} */
function spanning(element, start, end) {
  Object.assign(element.style, { left: percent(start / length()), width: percent((end - start) / length()) });
  return element;
}

/** @type {Status["following"]} */
let followed = null;

function showFollowed() {
  const { following, clip } = state.status;
  if (same(following, followed)) return;
  followed = following;
  const lane = Object.assign(byId("followed"), { ariaBusy: following ? String(following.running) : null });
  const spans = following?.spans.map(([start, end]) => spanning(make("div"), start, end + 1 / (clip?.rate ?? 25)));
  lane.replaceChildren(...(spans ?? []));
}

let laidOut = "";

function layOut() {
  const { clip } = state.status;
  const reading = withoutCuts();
  const key = JSON.stringify([clip, reading, Math.round(shots.clientWidth / 100)]);
  if (!clip || clip.still || key === laidOut || !shots.clientWidth) return;
  laidOut = key;
  /** @type {[HTMLCanvasElement, FrameRequest][]} */
  const wishes = [];
  const starts = clip.shots.length ? clip.shots : [0];
  const blocks = starts.map((start, index) => {
    const seconds = (starts[index + 1] ?? length()) - start;
    const width = (seconds / length()) * shots.clientWidth;
    const block = spanning(
      make("div", { title: `Shot ${index + 1} ${clip.names[index] ?? ""}`.trim() }),
      start,
      start + seconds,
    );
    if (starts.length > 1) block.append(make("span", {}, String(index + 1)));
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
          alone: true,
          seconds: start + ((n + 0.7) * seconds) / count,
          slack_seconds: (0.7 * seconds) / count,
        },
      ]);
    }
    return block;
  });
  shots.replaceChildren(...blocks);
  const marks = starts.slice(1).map((start, index) => {
    const label = `Go to the cut before shot ${index + 2}`;
    const mark = button("", () => seek(start), { ariaLabel: label, title: label });
    mark.style.left = percent(start / length());
    return mark;
  });
  byId("cuts").replaceChildren(...marks);
  fill("timeline", wishes);
  showScope();
}

const rampEnds = () => endsOf(currentStep().options.ramp);

/** @type {(which: number, seconds: number, draft?: boolean) => void} */
function moveEnd(which, seconds, draft) {
  const ends = rampEnds().with(which, rounded(clamp(seconds, 0, length()), 2));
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
  for (const [index, block] of [...shots.children].entries())
    block.classList.toggle("outside", factsOf(state.selected)?.shots?.includes(index + 1) === false);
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
byId("cut").onclick = () => toggleCut().catch(complain);
new ResizeObserver(layOut).observe(shots);
on(["status"], layOut);
on(["status"], showFollowed);
on(["frame", "time", "status"], showTime);
on(["project"], showScope);
