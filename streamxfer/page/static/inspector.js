// The controls of the selected step, made from the declared options.

import { about } from "./api.js";
import { button, byId, make } from "./dom.js";
import { currentShot, player } from "./player.js";
import * as reference from "./reference.js";
import { currentStep, edit, editStep, on, state } from "./store.js";
import { length } from "./timeline.js";
import { widget } from "./widgets.js";

/** @returns {StepFacts} */
const facts = () =>
  state.status.steps?.[state.selected] ?? {
    foreign: about.operation.map(({ name }) => name),
    measures: false,
    preset: {},
  };

/** @type {Record<string, () => boolean>} */
const FITS = {
  lut_layout: () => /\.(png|tiff?|jpe?g|webp|bmp)$/i.test(currentStep().value),
  swatches: () => currentStep().kind === "ref",
  ramp: () => !state.status.clip?.still,
  shots: () => !state.status.clip?.still,
};

/** @param {Declared} option */
function ofStep(option) {
  const made = widget(
    option,
    () => currentStep().options,
    (change, draft) => editStep((step) => change(step.options), draft),
    () => facts().preset,
  );
  /** Options that the step has no use for are not shown, unless they are set. */
  const isIdle = () => facts().foreign.includes(option.name) || FITS[option.name]?.() === false;
  return {
    element: made.element,
    refresh() {
      made.element.hidden = isIdle() && !(option.name in currentStep().options);
      made.refresh();
    },
  };
}

/** @param {Declared} option */
const ofInput = (option) =>
  widget(
    option,
    () => state.project.reading,
    (change) => edit((project) => change(project.reading)),
  );

/** @returns {Widget} */
function shortcuts() {
  const thisShot = button(
    "Only this shot",
    () => editStep((step) => Object.assign(step.options, { shots: String(currentShot()) })),
    { className: "grow" },
  );
  const ramp = button(
    "Ramp from here",
    () => {
      const from = Math.min(player.frame?.seconds ?? 0, 0.6 * length());
      const ends = [from, from + Math.min(0.35 * length(), 10)].map((seconds) =>
        Number(Math.max(seconds, 0).toFixed(2)),
      );
      editStep((step) => Object.assign(step.options, { ramp: ends.join("..") }));
    },
    { className: "grow" },
  );
  return {
    element: make("div", { className: "row needs-time shortcuts" }, thisShot, ramp),
    refresh: () => Object.assign(thisShot, { disabled: !state.status.clip?.shots.length }),
  };
}

/** @type {Widget[]} */
const widgets = [];

/** @type {(title: string, open: boolean, own: Widget[]) => HTMLElement} */
function section(title, open, own) {
  widgets.push(...own);
  return make("details", { open }, make("summary", {}, title), ...own.map(({ element }) => element));
}

/** @param {string} name */
const panel = (name) => about.controls.filter((option) => option.panel === name).map(ofStep);
const panels = new Set([
  "Light",
  "Tone",
  "Colour",
  "Curves",
  "Hues",
  "Effects",
  ...about.controls.map((option) => option.panel),
]);

byId("inspector").append(
  reference.element,
  section("Step", true, [...about.scope.filter(({ name }) => name === "strength"), ...about.operation].map(ofStep)),
  section("Where and when", false, [...about.scope.filter(({ name }) => name !== "strength").map(ofStep), shortcuts()]),
  ...[...panels].map((name) => section(name || "More", !["Keep", "Curves", "Hues"].includes(name), panel(name))),
  section("Tracking", false, about.tracking.map(ofStep)),
  section("Input", false, about.reading.map(ofInput)),
);

on(["project", "status"], () => {
  for (const each of widgets) each.refresh();
});
