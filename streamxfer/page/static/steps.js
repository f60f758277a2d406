// The stack of steps.

import { about } from "./api.js";
import { baseName, button, byId, make, refill } from "./dom.js";
import { currentStep, edit, emptyStep, on, select, state } from "./store.js";

/** @type {Record<string, string>} */
export const KINDS = { like: "Like", match: "Match", ref: "Transfer", lut: "LUT" };

/** @param {string} name */
export const presetTitle = (name) =>
  name === "neutral"
    ? "None"
    : baseName(name)
        .replaceAll("-", " ")
        .replace(/^./, (letter) => letter.toUpperCase());

/** @param {Step} step */
function title({ kind, value }) {
  if (kind === "preset") return presetTitle(value);
  return kind ? `${KINDS[kind] ?? presetTitle(kind)}: ${baseName(value)}` : "Adjustments";
}

/**
 * Gives a step another look. The controls stay, and the options of the old look go.
 * @param {Step} step
 * @param {string} kind
 * @param {string} value
 */
export function recast(step, kind, value) {
  for (const { name } of about.operation) delete step.options[name];
  Object.assign(step, { kind, value, on: true });
}

/**
 * A preset takes the place of a preset, and a picture that of a picture. Anything else becomes a new step.
 * @param {string} kind
 * @param {string} value
 */
export function useLook(kind, value) {
  /** @param {string} each */
  const family = (each) => (["like", "match", "ref"].includes(each) ? "picture" : each);
  const current = currentStep().kind;
  edit(({ steps }) => {
    if (current && kind && family(current) !== family(kind)) steps.splice(++state.selected, 0, emptyStep());
    recast(steps[state.selected] ?? emptyStep(), family(current) === family(kind) ? current : kind, value);
  });
}

/** @type {(from: number, to: number) => void} */
function move(from, to) {
  state.selected = to;
  edit(({ steps }) => steps.splice(to, 0, ...steps.splice(from, 1)));
}

/** @param {number} index */
function remove(index) {
  if (index < state.selected) state.selected--;
  edit(({ steps }) => steps.splice(index, 1, ...(steps.length > 1 ? [] : [emptyStep()])));
  byId("steps").querySelector("li.selected .name")?.closest("button")?.focus();
}

let dragged = -1;

/** @type {(step: Step, index: number, steps: Step[]) => HTMLElement} */
function row(step, index, steps) {
  const name = `step ${index + 1}`;
  const isSelected = index === state.selected;
  const broken = state.status.steps?.[index]?.error ? " error" : "";
  const parts = {
    on: make("input", {
      type: "checkbox",
      checked: step.on,
      ariaLabel: `Use ${name}`,
      onchange: () => edit((project) => Object.assign(project.steps[index] ?? {}, { on: !step.on })),
    }),
    name: button(title(step), () => select(index), {
      className: `quiet name clipped${broken}`,
      ariaCurrent: String(isSelected),
      title: step.value,
    }),
    up: button("↑", () => move(index, index - 1), {
      className: "quiet icon",
      ariaLabel: `Move ${name} up`,
      disabled: !index,
    }),
    down: button("↓", () => move(index, index + 1), {
      className: "quiet icon",
      ariaLabel: `Move ${name} down`,
      disabled: index === steps.length - 1,
    }),
    remove: button("✕", () => remove(index), { className: "quiet icon", ariaLabel: `Delete ${name}` }),
  };
  for (const [key, part] of Object.entries(parts)) part.dataset.key = `${key} ${index}`;
  return make(
    "li",
    {
      className: `row${isSelected ? " selected" : ""}${step.on ? "" : " off"}`,
      draggable: true,
      ondragstart: () => {
        dragged = index;
      },
      ondragend: () => {
        dragged = -1;
      },
      ondragover: (event) => dragged < 0 || event.preventDefault(),
      ondrop: () => dragged < 0 || move(dragged, index),
    },
    ...Object.values(parts),
  );
}

let listed = "";

function list() {
  const { steps } = state.project;
  const key = JSON.stringify([
    steps.map((step) => [step.kind, step.value, step.on]),
    state.selected,
    state.status.steps?.map((each) => each.error),
  ]);
  if (key === listed) return;
  listed = key;
  refill(byId("steps"), steps.map(row));
  byId("steps").children[state.selected]?.scrollIntoView({ block: "nearest" });
}

byId("add-step").onclick = () => edit(({ steps }) => steps.splice(++state.selected, 0, emptyStep()));
on(["project"], list);
