// Gives the work a look: a preset, or a file of any kind.

import { about, call, upload } from "./api.js";
import { same } from "./dom.js";
import { complain, tell } from "./messages.js";
import { ask, commit, emptyStep, state } from "./store.js";

/**
 * Gives a step another look. The controls stay, and the options of the old look go.
 * @param {Step} step
 * @param {string} kind
 * @param {string} value
 */
export function recast(step, kind, value) {
  if (step.kind !== kind || step.value !== value) for (const { name } of about.operation) delete step.options[name];
  return Object.assign(step, { kind, value, on: true, preset: "" });
}

/** @type {(step: Step) => Promise<Step[]>} */
const unfolded = (step) => call("unfold", { step });

/**
 * The first and the count of the steps that one preset has opened into, around this one.
 * @type {(steps: Step[], index: number) => [number, number]}
 */
export function runOf(steps, index) {
  const own = steps[index]?.preset;
  if (!own) return [index, 1];
  const first = steps.findLastIndex((step, n) => n < index && step.preset !== own) + 1;
  const end = steps.findIndex((step, n) => n > index && step.preset !== own);
  return [first, (end < 0 ? steps.length : end) - first];
}

/**
 * One step with all that the user has changed in an opened preset.
 * @param {Step[]} run
 */
async function folded(run) {
  const plain = await unfolded({ ...emptyStep(), kind: "preset", value: run[0]?.preset ?? "" }).catch(() => []);
  const changed = plain.length === run.length ? run : [];
  const own = changed.flatMap(({ options }, n) =>
    Object.entries(options).filter(([name, value]) => !same(value, plain[n]?.options[name])),
  );
  return { ...emptyStep(), options: Object.fromEntries(own) };
}

/** @param {string} kind */
const family = (kind) => (["like", "match", "ref"].includes(kind) ? "picture" : kind);

/**
 * A preset takes the place of a preset, and a picture that of a picture. Anything else becomes a new step.
 * @param {string} kind
 * @param {string} value
 * @param {boolean} [isNew] for a step of its own in any case
 */
export const useLook = (kind, value, isNew = false) =>
  commit(async ({ steps }) => {
    const [first, count] = runOf(steps, state.selected);
    const now = steps[state.selected] ?? emptyStep();
    const was = now.preset ? "preset" : now.kind;
    const adds = isNew || (was && kind && family(was) !== family(kind));
    const base = adds ? emptyStep() : now.preset ? await folded(steps.slice(first, first + count)) : now;
    const step = recast(base, !adds && family(was) === "picture" && kind ? was : kind, value);
    const parts = kind === "preset" ? await unfolded(step) : [];
    if (!adds && count > 1)
      tell(`It takes the place of the last preset’s ${count} steps. To keep both, undo and add a step.`);
    else if (kind && step.options.only) tell("It applies to this step’s selection. For the whole picture, add a step.");
    steps.splice(adds ? first + count : first, adds ? 0 : count, ...(parts.length ? parts : [step]));
    return adds ? first + count : first;
  });

/** Opens the selected preset into its steps. */
export const openPreset = () =>
  commit(async ({ steps }) => {
    steps.splice(state.selected, 1, ...(await unfolded(steps[state.selected] ?? emptyStep())));
    return state.selected;
  });

/** @param {string} path */
export const openClip = (path) => ask("open", { path });

/** @type {(path: string, isNew?: boolean) => Promise<boolean>} gives whether it has become a step */
export async function useFile(path, isNew) {
  const { kind } = await call("kind", { path });
  if (kind !== "cuts") return useLook(kind, path, isNew).then(() => true);
  await ask("recut", { cuts: path });
  tell("The cuts now come from that edit list");
  return false;
}

/**
 * An upload that is refused is not kept.
 * @type {<T>(file: File, use: (path: string) => Promise<T>) => Promise<T>}
 */
export async function withUpload(file, use) {
  const path = await upload(file);
  return use(path).catch(async (error) => {
    await call("discard", { path });
    throw error;
  });
}

/** @param {File[]} files */
export async function useDropped(files) {
  let count = 0;
  for (const file of files) {
    const use = (/** @type {string} */ path) =>
      state.status.clip ? useFile(path, count > 0) : openClip(path).then(() => false);
    count += Number(await withUpload(file, use).catch((error) => complain(error) ?? false));
  }
  if (count > 1) tell(`${count} files have become ${count} steps`);
}
