// The controls of the selected step, made from the declared options.

import { about } from "./api.js";
import { curves, hueCurves } from "./curves.js";
import { button, byId, capital, make, rounded } from "./dom.js";
import { rampInWords } from "./expression.js";
import { lampList } from "./lamps.js";
import { currentShot, length, player, shownSeconds } from "./player.js";
import * as reference from "./reference.js";
import { selector } from "./selection.js";
import { titleOf } from "./steps.js";
import { currentStep, edit, editStep, factsOf, on, state } from "./store.js";
import { tool, useTool } from "./tool.js";
import { wheels } from "./wheels.js";
import { bound, line, textInput, told } from "./widgets.js";

const LONGEST_RAMP_SECONDS = 5;
const BASICS = [
  "exposure_stops",
  "contrast",
  "highlights_stops",
  "shadows_stops",
  "temperature",
  "magenta",
  "saturation",
];
const PANELS = ["Basics", "Wheels", "Curves", "Hues", "Colour", "Lamps", "Effects"];

const facts = () => factsOf(state.selected) ?? { foreign: about.operation.map(({ name }) => name), preset: {} };
const hasMatte = () => ["only", "mask"].some((name) => name in currentStep().options);

/** @type {Record<string, () => boolean>} */
const FITS = {
  lut_layout: () => /\.(png|tiff?|jpe?g|webp|bmp)$/i.test(currentStep().value),
  swatches: () => false,
  ramp: () => false,
  feather: hasMatte,
  grow: hasMatte,
  measure: () => hasMatte() && Boolean(factsOf(state.selected)?.measures),
};
/** @type {Record<string, (value: Value) => string>} */
const IN_WORDS = {
  ramp: (value) => capital(rampInWords(value)),
  swatches: (value) => `${[value].flat().length} drawn`,
};

/** @param {Declared} option */
const bind = (option) =>
  bound(
    option,
    () => currentStep().options,
    (change, draft) => {
      // A tool's overlay would hide what the control does.
      if (tool.name && !about.scope.includes(option)) useTool("");
      editStep((step) => change(step.options), draft);
    },
    () => facts().preset,
  );

/** @param {Declared} option */
function ofStep(option) {
  const words = IN_WORDS[option.name];
  const made = line(option, bind(option), words && told(words));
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
  line(
    option,
    bound(
      option,
      () => state.project.reading,
      (change, draft) => edit((project) => change(project.reading), draft),
    ),
  );

/** @returns {Widget} */
function naming() {
  /** @type {Binding} */
  const binding = {
    get: () => currentStep().name,
    initial: () => "",
    set: (name = "") => editStep((step) => Object.assign(step, { name })),
  };
  const [input, show] = textInput("Step name", "wide", binding);
  input.maxLength = 80;
  const option = { ...(about.scope[0] ?? /** @type {Declared} */ ({})), name: "name", label: "Name", help: "" };
  return line(option, binding, () => ({
    parts: [input],
    show(name) {
      input.placeholder = titleOf({ ...currentStep(), name: "" }, state.selected);
      show(String(name));
    },
  }));
}

/** It begins at the playhead, and is full by the last frame of the shot. */
function rampFromHere() {
  const { shots = [], rate = 25 } = state.status.clip ?? {};
  const [from, end] = [shownSeconds(), shots[currentShot()] ?? length()];
  const to = Math.min(from + LONGEST_RAMP_SECONDS, end - from > 1.5 / rate ? end - 1 / rate : end);
  editStep((step) => Object.assign(step.options, { ramp: `${from}..${rounded(to)}` }));
}

/** @returns {Widget} */
function shortcuts() {
  const limit = () => editStep((step) => Object.assign(step.options, { shots: String(currentShot()) }));
  const buttons = [button("Only this shot", limit), button("Ramp from here", rampFromHere)];
  return {
    element: make(
      "div",
      { className: "row segments shortcuts", title: "Both wait until the cuts are found" },
      ...buttons,
    ),
    refresh: () => buttons.map((each) => Object.assign(each, { disabled: !state.status.clip?.shots.length })),
  };
}

/** @type {Widget[]} */
const widgets = [];

function refresh() {
  for (const each of widgets) each.refresh();
}

/**
 * A closed one has a dot if any of its `options` is set.
 * @type {(title: string, options: Declared[], own: Widget[], properties?: Partial<HTMLDetailsElement>) => HTMLElement}
 */
function section(title, options, own, properties = {}) {
  const summary = make("summary", {}, title);
  const isSet = () => options.some(({ name }) => name in currentStep().options || name in state.project.reading);
  widgets.push(...own, { element: summary, refresh: () => summary.classList.toggle("set", isSet()) });
  return make("details", { ontoggle: refresh, ...properties }, summary, ...own.map(({ element }) => element));
}

/**
 * Options of these kinds share one control.
 * @type {Record<string, (options: Declared[], bind: (option: Declared) => Binding) => Widget>}
 */
const SHARED = { wheel: wheels, curve: curves, hues: hueCurves, lamps: lampList };

/** @param {string} name */
function panel(name) {
  /** @param {Declared} option */
  const place = (option) => (BASICS.indexOf(option.name) + BASICS.length + 1) % (BASICS.length + 1);
  const options = about.controls.filter((option) => option.panel === name).sort((a, b) => place(a) - place(b));
  const shared = Object.entries(SHARED).flatMap(([kind, made]) => {
    const own = options.filter((option) => option.kind === kind);
    return own.length ? [made(own, bind)] : [];
  });
  const lines = options.filter(({ kind }) => !(kind in SHARED)).map(ofStep);
  return section(name || "Other", options, [...shared, ...lines], { open: name === "Basics" });
}

/** @param {string[]} names */
const scope = (...names) => about.scope.filter(({ name }) => names.includes(name));
const [when, head] = [scope("shots", "ramp"), [naming(), ...[...scope("strength"), ...about.operation].map(ofStep)]];
const where = about.scope.filter(({ name }) => !["strength", "shots", "ramp"].includes(name));
const panels = [...new Set([...PANELS, ...about.controls.map((option) => option.panel)])].map(panel);
const reading = about.reading.filter(({ name }) => name !== "cuts");
widgets.push(...head);

byId("inspector").append(
  reference.element,
  make("div", { className: "head-of-step" }, ...head.map(({ element }) => element)),
  section("Where", where, [selector(), ...where.filter(({ kind }) => kind !== "matte").map(ofStep)], { open: true }),
  ...panels.slice(0, 1),
  section("When", when, [...when.map(ofStep), shortcuts()], { className: "needs-time" }),
  ...panels.slice(1),
  section("Tracking", about.tracking, about.tracking.map(ofStep)),
  section("Input", reading, reading.map(ofInput)),
);

on(["project", "status", "tool"], refresh);
on(["frame"], () => player.playing || refresh());
