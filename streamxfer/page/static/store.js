// The page's state. The server holds the work and its history; a change is shown at once, and sent after.

import { call, isRefusal, LOST } from "./api.js";
import { clamp, same } from "./dom.js";
import { complain } from "./messages.js";

const POLL_MS = 400;
const UNSENT = "streamxfer-unsent";

/** @returns {Step} */
export const emptyStep = () => ({ kind: "", value: "", options: {}, on: true });

export const state = {
  /** @type {Status} */
  status: { revision: -1, task: { number: 0, running: false }, clip: null },
  /** @type {Project} */
  project: { steps: [emptyStep()], reading: {}, encoding: {} },
  selected: 0,
  /** Whether a slider is being dragged, so that the project is not yet what is kept. */
  drafting: false,
  lost: false,
};

/** @typedef {"status" | "clip" | "project" | "view" | "frame" | "time" | "presets"} Topic */
const events = new EventTarget();

/** @type {(topics: Topic[], listener: () => void) => void} */
export function on(topics, listener) {
  for (const topic of topics) events.addEventListener(topic, listener);
}

/** @param {Topic} topic */
export const emit = (topic) => events.dispatchEvent(new Event(topic));
export const currentStep = () => state.project.steps[state.selected] ?? emptyStep();

/** @param {number} index */
export function select(index) {
  state.selected = clamp(index, 0, state.project.steps.length - 1);
  emit("project");
}

/** Changes go one after another, and of those that wait only the last is sent. */
let sending = Promise.resolve();
let waiting = 0;
let unsent = false;

/** Resolves when the server has every change so far. */
export const settled = () => sending;

/** @param {Status} status */
function adopt(status) {
  const before = state.status;
  if (status.revision < before.revision) return;
  const opened = status.clip?.path !== before.clip?.path;
  state.status = status;
  const differs = status.project && !same(status.project, state.project);
  if (status.project && (opened || (differs && !waiting && !state.drafting))) state.project = status.project;
  if (opened) emit("clip");
  if (opened || (differs && !state.drafting) || status.revision !== before.revision)
    select(opened ? Infinity : state.selected);
  emit("status");
}

/** @param {() => Promise<Status>} send */
function enqueue(send) {
  waiting++;
  sending = sending.then(async () => {
    const status = await send().catch((error) => {
      complain(error);
      return isRefusal(error, LOST) ? null : call("status").catch(() => null);
    });
    waiting--;
    if (status) adopt(status);
  });
  return sending;
}

/**
 * @param {(project: Project) => void} change
 * @param {boolean} [draft] for a slider that is still moving
 */
export function edit(change, draft = false) {
  state.project = structuredClone(state.project);
  change(state.project);
  state.drafting = draft;
  select(state.selected);
  if (draft) return;
  const { clip, project: base } = state.status;
  localStorage.setItem(UNSENT, JSON.stringify({ path: clip?.path, base, project: state.project }));
  if (unsent) return;
  unsent = true;
  enqueue(async () => {
    unsent = false;
    try {
      const status = await call("change", { project: state.project, revision: state.status.revision });
      if (!unsent) localStorage.removeItem(UNSENT);
      return status;
    } catch (error) {
      if (!isRefusal(error, LOST)) localStorage.removeItem(UNSENT);
      throw error;
    }
  });
}

/**
 * @param {(step: Step) => void} change
 * @param {boolean} [draft]
 */
export const editStep = (change, draft) =>
  edit((project) => change(project.steps[state.selected] ?? emptyStep()), draft);

/**
 * Like `edit`, but nothing changes unless the server takes it, and a refusal is the caller's to show.
 * @param {Partial<Project>} part
 */
export async function commit(part) {
  await sending;
  adopt(await call("change", { project: { ...state.project, ...part }, revision: state.status.revision }));
}

/**
 * For a request that answers with the status.
 * @param {string} name
 * @param {object} [given]
 */
export const ask = (name, given) => enqueue(() => call(name, given));

export async function poll() {
  try {
    const status = await call("status");
    state.lost = false;
    if (!waiting) adopt(status);
  } catch (error) {
    state.lost = isRefusal(error, LOST);
    emit("status");
  }
}

export async function start() {
  await poll();
  // A change that a reload or a stopped server cut off.
  const left = JSON.parse(localStorage.getItem(UNSENT) ?? "{}");
  if (left.project && left.path === state.status.clip?.path && same(left.base, state.project)) {
    edit((project) => Object.assign(project, left.project));
  }
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    await poll();
  }
}
