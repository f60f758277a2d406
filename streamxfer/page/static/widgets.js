// A control for any declared option. It follows from the option's kind.

import { baseName, button, clamp, hex, make, percent, same } from "./dom.js";
import { chooseFile } from "./files.js";
import { tried } from "./store.js";

// The colour of a tint that has none yet.
const USUAL_COLOUR = "#ffa040";
let count = 0;

/** @typedef {{parts: HTMLElement[], show: (value: Value) => void}} Inputs */
/** @typedef {(option: Declared, binding: Binding) => Inputs} Maker */

/** @param {Binding} binding */
export const current = (binding) => binding.get() ?? binding.initial();

/** @type {(label: string, className: string, binding: Binding, parsed?: (text: string) => Value) => [HTMLInputElement, (text: string) => void]} */
export function textInput(label, className, binding, parsed = String) {
  const input = make("input", { type: "text", className, ariaLabel: label, spellcheck: false });
  let shown = "";
  input.onchange = () => {
    shown = input.value;
    binding.set(input.value.trim() ? parsed(input.value.trim()) : undefined);
  };
  // What is being typed is left alone.
  return [
    input,
    (text) => {
      if (text !== shown || document.activeElement !== input) input.value = shown = text;
    },
  ];
}

/** @type {Maker} */
function slider({ label, range }, binding) {
  const [low, high] = range ?? [0, 1];
  const input = make("input", {
    type: "range",
    min: String(low),
    max: String(high),
    step: high - low > 20 ? "1" : high - low < 0.6 ? "0.005" : "0.01",
  });
  let isMoved = false;
  input.oninput = () => {
    isMoved = true;
    binding.set(input.value, true);
  };
  // A drag that ends where it began has no change event, and must still end the draft.
  input.onchange = input.onpointerup = () => {
    if (isMoved) binding.set(input.value);
    isMoved = false;
  };
  input.ondblclick = () => binding.set(undefined);
  const [typed, showText] = textInput(`${label} value`, "value", binding, (text) =>
    text.replace("−", "-").replace(/^(-?\d*),(\d+)$/, "$1.$2"),
  );
  return {
    parts: [input, typed],
    show(value) {
      const [now, initial] = [Number(value), Number(binding.initial())];
      input.value = String(now);
      showText(String(value));
      for (const [name, end] of Object.entries({ "--from": Math.min(now, initial), "--to": Math.max(now, initial) })) {
        input.style.setProperty(name, percent(clamp((end - low) / (high - low), 0, 1)));
      }
    },
  };
}

/** @type {(label: string, picked: (colour: string, draft: boolean) => void) => HTMLInputElement} */
export function colourInput(label, picked) {
  const picker = make("input", { type: "color", ariaLabel: label });
  let isMoved = false;
  picker.oninput = () => {
    isMoved = true;
    picked(picker.value, true);
  };
  picker.onchange = picker.onblur = () => {
    if (isMoved) picked(picker.value, false);
    isMoved = false;
  };
  return picker;
}

/**
 * A colour with an amount. `whole` is the amount if none is typed, and `usual` the amount after picking a colour.
 * @type {(whole: string, usual: number) => Maker}
 */
const coloured = (whole, usual) => (option, binding) => {
  const parsed = () => {
    const [colour, amount = whole] = String(current(binding)).split(":");
    return { colour: colour || USUAL_COLOUR, amount: colour ? amount : "0" };
  };
  const amount = slider(option, {
    get: () => parsed().amount,
    initial: () => "0",
    set: (value, draft) => binding.set(value === undefined ? value : `${parsed().colour}:${value}`, draft),
  });
  const picker = colourInput(`${option.label} colour`, (colour, draft) =>
    binding.set(`${colour}:${Number(parsed().amount) || usual}`, draft),
  );
  return {
    parts: [picker, ...amount.parts],
    show() {
      picker.value = hex(parsed().colour);
      picker.style.opacity = Number(parsed().amount) ? "1" : "0.3";
      amount.show(parsed().amount);
    },
  };
};

/**
 * A read-only control, for a value that is edited elsewhere.
 * @type {(words: (value: Value) => string) => Maker}
 */
export const told = (words) => () => {
  const output = make("output", { className: "clipped" });
  return { parts: [output], show: (value) => Object.assign(output, { value: words(value) }) };
};

/** @type {Maker} */
function choice({ choices, blank }, binding) {
  const select = make("select", { onchange: () => binding.set(select.value || undefined) });
  return {
    parts: [select],
    show(value) {
      const offered = [...(binding.initial() ? [] : [""]), ...Object.keys(choices ?? {})];
      if (select.length !== offered.length)
        select.replaceChildren(...offered.map((each) => make("option", { value: each }, choices?.[each] ?? blank)));
      select.value = String(value);
    },
  };
}

/** @type {Maker} */
function toggle(_, binding) {
  const input = make("input", { type: "checkbox", onchange: () => binding.set(input.checked) });
  return { parts: [input], show: (value) => Object.assign(input, { checked: value === true }) };
}

/** @type {Maker} */
function file({ label, name }, binding) {
  const chooser = button(
    "",
    () => chooseFile(label, [name.endsWith("lut") ? "lut" : "media"], (path) => tried(() => binding.set(path))),
    {
      className: "wide clipped",
    },
  );
  return {
    parts: [chooser],
    show: (value) => Object.assign(chooser, { textContent: baseName(String(value)) || "Choose…" }),
  };
}

/** @type {Maker} */
function text({ label, help, blank }, binding) {
  const [input, show] = textInput(label, "wide", binding);
  Object.assign(input, { placeholder: blank, title: help });
  return { parts: [input], show: (value) => show(String(value)) };
}

/** @type {Record<string, Maker>} */
const MAKERS = { switch: toggle, number: slider, colour: coloured("1", 0.3), light: coloured("2", 2), choice, file };

/** @type {(label: string, range: [number, number]) => Declared} */
export const numberOption = (label, range) => ({
  ...{ name: label, label, help: "", kind: "number", unit: null, initial: "" },
  ...{ range, choices: null, blank: "", repeats: false, panel: "" },
});

/** @type {(option: Declared, binding: Binding, maker?: Maker) => Widget} */
export function line(option, binding, maker = MAKERS[option.kind] ?? text) {
  const { parts, show } = maker(option, binding);
  const main = parts.find((part) => part.matches("[type=range]")) ?? parts[0];
  const id = `control-${count++}`;
  Object.assign(main ?? {}, { id });
  const reset = button(
    "↺",
    () => {
      binding.set(undefined);
      main?.focus();
    },
    { className: "reset", ariaLabel: `Reset ${option.label}`, title: "Reset" },
  );
  const element = make(
    "div",
    { className: "control" },
    make("label", { htmlFor: id, title: option.help }, option.label),
    make("div", { className: "row" }, ...parts),
    reset,
  );
  element.dataset.name = option.name;
  return {
    element,
    refresh() {
      show(current(binding));
      element.classList.toggle("changed", !same(current(binding), binding.initial()));
    },
  };
}

/**
 * @param {Declared} option
 * @param {() => Values} read the values that are set
 * @param {(change: (values: Values) => void, draft?: boolean) => void} write
 * @param {() => Values} [preset] values that take the place of the declared initial ones
 * @returns {Binding}
 */
export function bound(option, read, write, preset = () => ({})) {
  const { name } = option;
  const initial = () => preset()[name] ?? option.initial;
  /** @type {Binding["set"]} */
  const set = (value, draft) =>
    write((values) => {
      if (value === undefined || same(value, initial())) delete values[name];
      else values[name] = value;
    }, draft);
  return { get: () => read()[name], initial, set };
}

/** @type {(element: HTMLElement, widgets: Widget[]) => Widget} */
export const group = (element, widgets) => ({
  element,
  refresh() {
    for (const each of widgets) each.refresh();
  },
});

/**
 * A row of buttons, of which one is chosen.
 * @type {(label: string, names: string[], chosen: (index: number) => void) => HTMLElement}
 */
export function tabs(label, names, chosen) {
  const buttons = names.map((name, index) =>
    button(
      name,
      () => {
        for (const [number, each] of buttons.entries()) each.ariaPressed = String(number === index);
        chosen(index);
      },
      { ariaPressed: String(!index) },
    ),
  );
  return make("div", { className: "row segments", role: "group", ariaLabel: label }, ...buttons);
}
