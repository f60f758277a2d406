// The page's state. The server holds the work and its history; a change is shown at once, and sent after.

import { call, isRefusal, LOST } from "./api.js";
import { clamp, pause, same } from "./dom.js";
import { gesture } from "./gestures.js";
import { complain, forgetFailures, tell } from "./messages.js";

const [POLL_MS, RETRY_MS] = [250, 1000];
const UNSENT = "streamxfer-unsent";

/** @returns {Step} */
export const emptyStep = () => ({ kind: "", value: "", options: {}, on: true, name: "", preset: "" });

export const state = {
  /** @type {Status} */
  status: { revision: -1, task: { number: 0, running: false }, clip: null },
  /** @type {Project} */
  project: { steps: [emptyStep()], reading: {}, encoding: {} },
  selected: 0,
  /** Whether something is being dragged, so that the project is not yet what is kept. */
  drafting: false,
  lost: false,
};

/** @typedef {"status" | "clip" | "project" | "view" | "frame" | "time" | "presets" | "tool" | "retry"} Topic */
const events = new EventTarget();

/** @type {(topics: Topic[], listener: () => void) => void} */
export function on(topics, listener) {
  for (const topic of topics) events.addEventListener(topic, listener);
}

/** @param {Topic} topic */
export const emit = (topic) => events.dispatchEvent(new Event(topic));
export const currentStep = () => state.project.steps[state.selected] ?? emptyStep();

/**
 * What the server knows of a step, if it has the same look in that place.
 * @param {number} index
 */
export function factsOf(index) {
  const [own, kept] = [state.project.steps[index], state.status.project?.steps[index]];
  return own?.kind === kept?.kind && own?.value === kept?.value ? state.status.steps?.[index] : undefined;
}

/**
 * A step's options, over those that its preset sets.
 * @param {number} index
 * @returns {Values}
 */
export const optionsOf = (index) => ({ ...factsOf(index)?.preset, ...state.project.steps[index]?.options });

/** The time of each shot's first frame. It is empty until the cuts are known. */
export const shotStarts = () => state.status.clip?.shots ?? [];

/** For a request that means this clip. */
export const thisClip = () => ({ clip: state.status.clip?.path });
/** For one that means the work as this tab shows it. */
const thisWork = () => ({ ...thisClip(), revision: state.status.revision });

/** @param {number} index */
export function select(index) {
  state.selected = clamp(index, 0, state.project.steps.length - 1);
  emit("project");
}

/** Requests that change the work go one after another. */
let sending = Promise.resolve();
let waiting = 0;
/** Of those, the ones whose result is not known here before the server answers. */
let committing = 0;
/**
 * Edits that the server does not have yet, each with the step that was selected before it.
 * @type {{project: Project, gesture: string, selected: number}[]}
 */
let unsent = [];

/** Resolves when the server has every change so far. */
export const settled = () => sending;

/**
 * Where the selected step is among these, if steps have come, gone or moved.
 * @param {Step[]} steps
 */
function placeIn(steps) {
  const [now, was] = [steps, state.project.steps].map((all) => all.map((each) => JSON.stringify(each)));
  const own = was?.[state.selected] ?? "";
  const hasMoved = now?.length !== was?.length || same(now?.toSorted(), was?.toSorted());
  return hasMoved && now?.[state.selected] !== own && now?.includes(own) ? now.indexOf(own) : state.selected;
}

/** @param {Status} status */
function adopt(status) {
  const before = state.status;
  if (status.revision < before.revision) return;
  const opened = status.clip?.path !== before.clip?.path;
  state.status = status;
  if (opened || status.revision > before.revision) forgetFailures();
  if (opened) unsent = [];
  const { project } = status;
  const differs = project && (opened || !(unsent.length || state.drafting || same(project, state.project)));
  if (differs) Object.assign(state, { selected: opened ? Infinity : placeIn(project.steps), project });
  if (opened) emit("clip");
  if (differs || !same(status.steps, before.steps)) select(state.selected);
  emit("status");
}

/**
 * A refusal is the caller's to show.
 * @param {() => Promise<Status | undefined>} send
 */
function enqueue(send) {
  waiting++;
  document.body.ariaBusy = "true";
  const answered = sending.then(send).then(
    (status) => status && adopt(status),
    async (error) => {
      await call("status").then(adopt, () => null);
      throw error;
    },
  );
  sending = answered
    .catch(() => undefined)
    .then(() => {
      document.body.ariaBusy = String(--waiting > 0);
    });
  return answered;
}

/** @param {() => Promise<Status | undefined>} send */
function enqueueUnknown(send) {
  document.body.classList.toggle("committing", ++committing > 0);
  return enqueue(send).finally(() => document.body.classList.toggle("committing", --committing > 0));
}

function keepUnsent() {
  const { clip, project: base } = state.status;
  if (unsent.length) localStorage.setItem(UNSENT, JSON.stringify({ path: clip?.path, base, project: state.project }));
  else localStorage.removeItem(UNSENT);
}

/** An edit that gets no answer is sent again. If it is refused, the edits after it are dropped too. */
async function sendOldest() {
  for (let tries = 0; unsent[0]; tries++) {
    const oldest = unsent[0];
    try {
      const { project, gesture } = oldest;
      const status = await call("change", { project, gesture, revision: state.status.revision, seen: thisClip() });
      if (unsent[0] === oldest) unsent.shift();
      adopt(status);
      if (tries) tell("Your change is saved now");
      return;
    } catch (error) {
      if (!isRefusal(error, LOST)) {
        unsent = [];
        Object.assign(state, { project: state.status.project, drafting: false });
        select(oldest.selected);
        throw error;
      }
      if (!tries)
        tell("Your last change is not saved yet: the server does not answer. Trying again…", { failed: true });
      await pause(RETRY_MS);
    } finally {
      keepUnsent();
    }
  }
}

/**
 * @param {(project: Project) => void} change
 * @param {boolean} [draft] for something that is still being dragged
 * @param {number} [selected] the step to select
 * @returns {void}
 */
export function edit(change, draft = false, selected) {
  if (committing) return void sending.then(() => edit(change, draft, selected));
  const before = state.selected;
  state.project = structuredClone(state.project);
  change(state.project);
  state.drafting = draft;
  select(selected ?? before);
  if (draft) return;
  // An edit replaces the last unsent one of its gesture, but never the oldest, which may be on its way.
  const goesOn = unsent.length > 1 && unsent.at(-1)?.gesture === gesture() && unsent.pop();
  unsent.push({ project: state.project, gesture: gesture(), selected: goesOn ? goesOn.selected : before });
  keepUnsent();
  if (goesOn) return;
  lastEdit = enqueue(() => sendOldest().then(() => undefined));
  lastEdit.catch(complain);
}

let lastEdit = Promise.resolve();

/**
 * Makes an edit, and fails if the server refuses it.
 * @param {() => void} act
 */
export function tried(act) {
  act();
  return lastEdit;
}

/**
 * @param {(step: Step) => void} change
 * @param {boolean} [draft]
 */
export const editStep = (change, draft) =>
  edit((project) => change(project.steps[state.selected] ?? emptyStep()), draft);

/**
 * Like `edit`, but nothing changes unless the server takes it.
 * @param {(project: Project) => Promise<number>} change gives the step to select
 */
export function commit(change) {
  const own = gesture();
  return enqueueUnknown(async () => {
    const [project, { revision, ...seen }] = [structuredClone(state.status.project ?? state.project), thisWork()];
    const selected = await change(project);
    adopt(await call("change", { project, revision, gesture: own, seen }));
    select(selected);
    return undefined;
  });
}

/**
 * For a request that acts on the work, and answers with the status.
 * @param {string} name
 * @param {object} [given]
 */
export const ask = (name, given) => enqueueUnknown(() => call(name, { seen: thisWork(), ...given }));

export async function poll() {
  try {
    const status = await call("status");
    state.lost = false;
    // A new revision is not adopted in the middle of a drag.
    if (!waiting && !(state.drafting && status.revision !== state.status.revision)) adopt(status);
    else emit("status");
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
    await pause(POLL_MS);
    await poll();
  }
}

/** The input's options, for a picture that sees one frame alone. */
export const withoutCuts = () =>
  Object.fromEntries(Object.entries(state.project.reading).filter(([name]) => name !== "cuts"));
