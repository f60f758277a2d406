// Asks for the picture, one request at a time, so that the next request is always for the newest state.

import { call, isRefusal, LOST, pictures } from "./api.js";
import { button, byId, clamp, clock, make, pause, rounded } from "./dom.js";
import { inWords } from "./messages.js";
import { noteMissing } from "./missing.js";
import { hush, sound } from "./sound.js";
import { emit, on, optionsOf, shotStarts, state, thisClip } from "./store.js";
import { tool } from "./tool.js";

const PLAYBACK_SIDE = 1280;
// Playback that falls behind gets a smaller picture, down to this.
const LEAST_SIDE = 480;
// A step back asks for this long before the frame, because the server rounds a nearer time to that frame.
const JUST_BEFORE_SECONDS = 0.002;

export const player = {
  /** The time that is wanted. */
  seconds: 0,
  side: 960,
  comparing: false,
  showsMatte: false,
  playing: false,
  scrubbing: false,
  /** @type {(Frame & {layers: Layer[], only: Value | undefined}) | null} */
  frame: null,
  error: "",
};

let busy = false;
let shown = "";
let owedSteps = 0;
/** The clip's time and the clock's when playback was last in step, and the size that it can keep up. */
const pace = { seconds: 0, ms: 0, side: 0, lateness: 0 };

/** @type {(options: Values) => Values} */
export const matteOptions = (options) =>
  Object.fromEntries(Object.entries(options).filter(([name]) => ["only", "mask", "feather", "grow"].includes(name)));

/** @returns {FrameRequest} */
function wanted() {
  const matte = matteOptions(optionsOf(state.selected));
  const showsMatte = (matte.only || matte.mask) && (player.showsMatte || !["", "lamp"].includes(tool.name));
  /** @type {Layer[]} */
  const layers = ["after"];
  if (player.comparing) layers.push("before");
  if (showsMatte) layers.push("matte");
  return {
    // The footage is shown at once, because a look may first have to load its model.
    project: player.frame ? state.project : { ...state.project, steps: [] },
    seconds: player.seconds,
    side: Math.max(Math.round(player.playing ? Math.min(player.side, pace.side) : player.side), 8),
    layers,
    ...(showsMatte && { matte, matte_after: state.selected }),
    playing: player.playing,
    draft: state.drafting || player.scrubbing,
    slack_seconds: player.scrubbing ? (state.status.clip?.last ?? 0) / 20 : 0,
  };
}

async function refresh() {
  if (busy) return;
  busy = true;
  while (state.status.clip && !state.lost) {
    takeOwedStep();
    const view = wanted();
    // A picture that is not settled is asked for again when an analysis has ended.
    const key = JSON.stringify([view, state.status.clip.path, state.status.analyses, state.status.files]);
    if (key === shown && !player.playing) break;
    shown = key;
    byId("after").ariaBusy = "true";
    await fetchAndShow(view);
  }
  busy = false;
  byId("after").ariaBusy = String(!player.frame?.settled || state.drafting);
}

/** @param {FrameRequest} view */
async function fetchAndShow(view) {
  try {
    const seen = thisClip();
    const frame = { ...(await pictures("frame", { view, seen })), layers: view.layers, only: view.matte?.only };
    // Playback asks ahead of what is shown.
    if (seen.clip !== thisClip().clip || (view.playing && !(player.playing && view.seconds === player.seconds))) return;
    const show = () => {
      Object.assign(player, { frame, error: "" });
      noteMissing("picture");
      emit("frame");
    };
    if (view.playing) await showInTime(frame, show);
    else show();
  } catch (error) {
    if (isRefusal(error, LOST)) shown = "";
    await pause(shown ? 0 : 500);
    const isMissing = noteMissing("picture", error);
    if (isMissing) await showFootage(view);
    Object.assign(player, { error: isMissing ? "The look is not shown" : inWords(error), playing: false });
    hush();
    emit("frame");
  }
}

/**
 * Takes the footage as it is, so that the last look does not pass for the one that was refused.
 * @param {FrameRequest} refused
 */
async function showFootage(refused) {
  /** @type {FrameRequest} */
  const view = { ...refused, project: { ...refused.project, steps: [] }, layers: ["after"] };
  const frame = await pictures("frame", { view, seen: thisClip() }).catch(() => null);
  if (frame) player.frame = { ...frame, layers: view.layers, only: undefined };
}

/**
 * Waits for the frame's turn, and chooses the next. That one is asked for before this one is painted.
 * @param {Frame} frame
 * @param {() => void} show
 */
async function showInTime(frame, show) {
  const { rate = 25, shots = [] } = state.status.clip ?? {};
  const from = player.seconds;
  if (!pace.ms) {
    Object.assign(pace, { seconds: frame.seconds, ms: performance.now() + 1500 / rate });
    sound(pace.seconds, pace.ms);
  }
  const early = pace.ms + 1000 * (frame.seconds - pace.seconds) - performance.now();
  // It stays a frame or two ahead, which evens out the slow ones.
  await pause(early - 2000 / rate);
  if (!player.playing || from !== player.seconds) return;
  setTimeout(() => player.playing && show(), Math.min(early, 2000 / rate));
  const behind = Math.max(-early / 1000, 0);
  pace.lateness = 0.9 * pace.lateness + 0.1 * Number(behind * rate > 1);
  if (pace.lateness > 0.6) Object.assign(pace, { lateness: 0, side: Math.max(0.8 * frame.width, LEAST_SIDE) });
  // Frames are dropped to keep time. After a long stall, or with no analysis to skip through, the clock waits instead.
  if (frame.next === null || behind > 0.3 || (behind * rate > 3 && !shots.length)) pace.ms = 0;
  player.seconds = frame.next === null ? 0 : frame.next + (pace.ms && behind * rate > 2 ? behind : 0);
}

function takeOwedStep() {
  const { frame } = player;
  if (!owedSteps || !frame) return;
  const rate = state.status.clip?.rate ?? 25;
  const neighbour = owedSteps > 0 ? (frame.next ?? frame.seconds) : frame.seconds - JUST_BEFORE_SECONDS;
  const further = (owedSteps - Math.sign(owedSteps)) / rate;
  owedSteps = 0;
  seek(neighbour + further);
}

/**
 * @param {number} seconds
 * @param {boolean} [scrubbing]
 */
export function seek(seconds, scrubbing = false) {
  const { last = 0, rate = 25 } = state.status.clip ?? {};
  Object.assign(player, { seconds: clamp(seconds, 0, last + 0.5 / rate), scrubbing });
  pace.ms = 0;
  hush();
  emit("time");
  if (!scrubbing && !player.playing) call("stand", { seconds: player.seconds, seen: thisClip() }).catch(() => null);
  refresh();
}

/** @param {number} frames */
export function step(frames) {
  if (player.playing) play(false);
  if (Number.isFinite(frames)) owedSteps += frames;
  else seek(frames);
  refresh();
}

/** @param {boolean} playing */
export function play(playing) {
  if (state.status.clip?.still) return;
  player.playing = playing;
  Object.assign(pace, { side: PLAYBACK_SIDE, lateness: 0 });
  seek(player.frame?.seconds ?? 0);
}

export const length = () => (state.status.clip ? state.status.clip.last + 1 / state.status.clip.rate : 1);

/** The time of the frame that is shown, as an option keeps it. */
export const shownSeconds = () => rounded(Math.max(player.frame?.seconds ?? 0, 0), 4);

/**
 * Whether an option's time means the frame that is shown.
 * @param {number} seconds
 */
export function isShown(seconds) {
  const early = shownSeconds() + JUST_BEFORE_SECONDS / 2 - seconds;
  return early >= 0 && early < 1 / (state.status.clip?.rate ?? 25);
}

/**
 * For a window or a lamp: whether it sticks to the scene, and the way to the frame on which it was placed.
 * @type {(name: string, seconds: () => number | undefined, set: (sticks: boolean) => void) => Widget}
 */
export function stickRow(name, seconds, set) {
  const box = make("input", {
    type: "checkbox",
    ariaLabel: `${name} sticks to the scene`,
    onchange: () => set(box.checked),
  });
  const go = button("", () => seek(seconds() ?? 0), {
    className: "quiet",
    title: "It is moved on the frame where it was placed",
  });
  return {
    element: make(
      "div",
      { className: "row needs-time" },
      make("label", { className: "row dim" }, box, "Sticks to the scene"),
      go,
    ),
    refresh() {
      box.checked = seconds() !== undefined;
      Object.assign(go, {
        hidden: !box.checked || isShown(seconds() ?? 0),
        textContent: `Go to ${clock(seconds() ?? 0)}`,
      });
    },
  };
}

/** The number of the shot that is shown, from 1. */
export function currentShot() {
  const seconds = player.frame?.seconds ?? 0;
  return shotStarts().findLastIndex((start) => start <= seconds + JUST_BEFORE_SECONDS / 2) + 1;
}

on(["clip"], () => {
  Object.assign(player, { seconds: state.status.seconds ?? 0, playing: false, frame: null });
  hush();
});
on(["retry"], () => {
  shown = "";
  refresh();
});
on(["project", "view", "status", "tool"], refresh);
