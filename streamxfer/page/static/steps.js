// The stack of steps.

import { baseName, button, byId, capital, keyed, make, refill } from "./dom.js";
import { limitsOf } from "./expression.js";
import { runOf } from "./looks.js";
import { currentShot, matteOptions, player } from "./player.js";
import { edit, emptyStep, factsOf, on, optionsOf, select, state } from "./store.js";
import { fill } from "./thumbnails.js";

const MATTE_SIDE = 96;

/** @type {Record<string, string>} */
export const KINDS = { like: "Like", match: "Match", ref: "Transfer", lut: "LUT" };

/** @param {string} name */
export const presetTitle = (name) =>
  name === "neutral"
    ? "None"
    : capital(
        baseName(name)
          .replace(/\.toml$/i, "")
          .replaceAll("-", " "),
      );

/** @type {(step: Step, index: number) => string} */
export function titleOf({ kind, value, name, preset }, index) {
  const [first, count] = runOf(state.project.steps, index);
  if (name) return name;
  if (preset) return presetTitle(preset) + (count > 1 ? `, ${index - first + 1} of ${count}` : "");
  if (kind === "preset") return presetTitle(value);
  if (kind === "matrix" && value.includes(";")) return "Matrix";
  return kind ? `${KINDS[kind] ?? presetTitle(kind)}: ${baseName(value)}` : "Adjustments";
}

/** @type {(from: number, to: number) => void} */
const move = (from, to) => edit(({ steps }) => steps.splice(to, 0, ...steps.splice(from, 1)), false, to);

/** @param {number} index */
function remove(index) {
  const selected = state.selected - Number(index < state.selected);
  edit(({ steps }) => steps.splice(index, 1, ...(steps.length > 1 ? [] : [emptyStep()])), false, selected);
  byId("steps").querySelector("li.selected .name")?.closest("button")?.focus();
}

/**
 * The small pictures of the steps' mattes, by their places.
 * @type {HTMLCanvasElement[]}
 */
const mattes = [];
let drawn = "";

function drawMattes() {
  if (!player.frame || player.playing || player.scrubbing || state.drafting) return;
  const { seconds } = player.frame;
  /** @type {[HTMLCanvasElement, FrameRequest][]} */
  const wishes = state.project.steps.flatMap((_, index) => {
    const [canvas, matte] = [mattes[index], matteOptions(optionsOf(index))];
    const project = { ...state.project, steps: state.project.steps.slice(0, index) };
    const isHere = factsOf(index)?.shots?.includes(currentShot()) ?? true;
    const view = { project, seconds, side: MATTE_SIDE, matte, matte_after: index, small: true };
    return canvas && isHere && (matte.only || matte.mask) ? [[canvas, { ...view, layers: ["matte"] }]] : [];
  });
  const key = JSON.stringify([wishes, state.status.files]);
  if (key !== drawn) fill("steps", wishes);
  drawn = key;
}

let dragged = -1;

/** @type {(step: Step, index: number, steps: Step[]) => HTMLElement} */
function row(step, index, steps) {
  const name = `step ${index + 1}`;
  const isSelected = index === state.selected;
  const broken = factsOf(index)?.error ? " error" : "";
  const { only, mask } = optionsOf(index);
  const limits = limitsOf(optionsOf(index)).join(" · ");
  mattes[index] ??= make("canvas", { width: 16, height: 9, role: "img", ariaLabel: `The matte of ${name}` });
  const parts = {
    on: make("input", {
      type: "checkbox",
      checked: step.on,
      ariaLabel: `Use ${name}`,
      onchange: () => edit((project) => Object.assign(project.steps[index] ?? {}, { on: !step.on })),
    }),
    name: button("", () => select(index), {
      className: `quiet name${broken}`,
      ariaCurrent: String(isSelected),
      title: limits,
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
  const words = [titleOf(step, index), limits].map((text, n) =>
    make(n ? "small" : "span", { className: "clipped" }, text),
  );
  parts.name.append(make("span", { className: "grow" }, ...words), ...(only || mask ? [mattes[index]] : []));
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
    ...Object.entries(parts).map(([key, part]) => keyed(`${key} ${index}`, part)),
  );
}

let listed = "";

function list() {
  const { steps } = state.project;
  const key = JSON.stringify([
    steps.map((step, n) => [titleOf(step, n), step.on, limitsOf(optionsOf(n)), factsOf(n)?.error]),
    state.selected,
  ]);
  if (key === listed) return;
  listed = key;
  refill(byId("steps"), steps.map(row));
  byId("steps").children[state.selected]?.scrollIntoView({ block: "nearest" });
}

byId("add-step").onclick = () => {
  const [first, count] = runOf(state.project.steps, state.selected);
  edit(({ steps }) => steps.splice(first + count, 0, emptyStep()), false, first + count);
};
on(["project"], list);
on(["frame", "project"], drawMattes);
