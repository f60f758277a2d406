// A control for any declared option. It follows from the option's kind.

import { about } from "./api.js";
import { baseName, button, clamp, make, percent, same } from "./dom.js";
import { chooseFile } from "./files.js";

// What choosing a colour alone gives, and the colour of a tint that has none yet.
const [USUAL_AMOUNT, USUAL_COLOUR] = [0.3, "#ffa040"];
let count = 0;

/** @typedef {{parts: HTMLElement[], show: (value: Value) => void}} Inputs */
/** @typedef {(option: Declared, binding: Binding) => Inputs} Maker */

/** @param {Binding} binding */
const current = (binding) => binding.get() ?? binding.initial();

/** @type {(label: string, className: string, binding: Binding, parsed?: (text: string) => Value) => [HTMLInputElement, (text: string) => void]} */
function textInput(label, className, binding, parsed = String) {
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
  input.oninput = () => binding.set(input.value, true);
  // A drag that ends where it began has no change event, and must still end the draft.
  input.onchange = input.onpointerup = () => binding.set(input.value);
  input.ondblclick = () => binding.set(undefined);
  const [typed, showText] = textInput(`${label} value`, "value", binding, (text) =>
    text.replace(/^(-?\d*),(\d+)$/, "$1.$2"),
  );
  return {
    parts: [input, typed],
    show(value) {
      const [now, initial] = [mean(value), mean(binding.initial())];
      input.value = String(now);
      showText(
        String(value).includes(",") && document.activeElement !== typed
          ? String(Number(now.toFixed(3)))
          : String(value),
      );
      for (const [name, end] of Object.entries({ "--from": Math.min(now, initial), "--to": Math.max(now, initial) })) {
        input.style.setProperty(name, percent(clamp((end - low) / (high - low), 0, 1)));
      }
    },
  };
}

/** @param {Value} value */
function channels(value) {
  const numbers = String(value)
    .split(/[,; ]+/)
    .map(Number);
  return [0, 1, 2].map((channel) => numbers[channel] ?? numbers[0] ?? 0);
}

/** @param {Value} value */
const mean = (value) => channels(value).reduce((sum, each) => sum + each) / 3;

/** @type {Maker} */
function tint(option, binding) {
  /** @param {Value} value */
  const parsed = (value) => {
    const [colour, amount = "1"] = String(value).split(":");
    return { colour: colour || USUAL_COLOUR, amount: colour ? amount : "0" };
  };
  const amount = slider(
    { ...option, range: [0, 1] },
    {
      get: () => parsed(current(binding)).amount,
      initial: () => "0",
      set: (value, draft) =>
        binding.set(value === undefined ? value : `${parsed(current(binding)).colour}:${value}`, draft),
    },
  );
  const picker = make("input", { type: "color", ariaLabel: `${option.label} colour` });
  /** @param {boolean} draft */
  const picked = (draft) =>
    binding.set(`${picker.value}:${Number(parsed(current(binding)).amount) || USUAL_AMOUNT}`, draft);
  picker.oninput = () => picked(true);
  picker.onchange = () => picked(false);
  picker.onblur = () => binding.get() && picked(false);
  const names = make("canvas").getContext("2d");
  return {
    parts: [picker, ...amount.parts],
    show(value) {
      const { colour, amount: share } = parsed(value);
      if (names)
        picker.value = String(
          Object.assign(names, { fillStyle: colour.includes(",") ? `rgb(${colour})` : colour }).fillStyle,
        );
      picker.style.opacity = Number(share) ? "1" : "0.3";
      amount.show(share);
    },
  };
}

/** @type {Maker} */
function choice({ choices }, binding) {
  const select = make("select", { onchange: () => binding.set(select.value || undefined) });
  return {
    parts: [select],
    show(value) {
      const offered = [...(binding.initial() ? [] : [""]), ...(choices ?? [])];
      if (select.length !== offered.length)
        select.replaceChildren(...offered.map((each) => make("option", { value: each }, each || "—")));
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
  const chooser = button("", () => chooseFile(label, [name.endsWith("lut") ? "lut" : "media"], binding.set), {
    className: "wide clipped",
  });
  return {
    parts: [chooser],
    show: (value) => Object.assign(chooser, { textContent: baseName(String(value)) || "Choose…" }),
  };
}

/** @type {Maker} */
function text({ label, unit, repeats, help }, binding) {
  const [input, show] = textInput(label, "wide", binding, (typed) => (repeats ? typed.split(/\s+/) : typed));
  input.placeholder = /^[A-Z]+$/.test(unit ?? "") || repeats ? help : `as ${unit}`;
  input.title = help;
  return { parts: [input], show: (value) => show([value].flat().join(" ")) };
}

/**
 * An expression, with the plain mattes on offer.
 * @type {Maker}
 */
function matte(option, binding) {
  const { parts, show } = text(option, binding);
  const offers = make(
    "datalist",
    { id: `offers-${count++}` },
    ...about.mattes.map((value) => make("option", { value })),
  );
  parts[0]?.setAttribute("list", offers.id);
  return { parts: [...parts, offers], show };
}

/** @type {Record<string, Maker>} */
const MAKERS = { switch: toggle, number: slider, wheel: slider, colour: tint, choice, file, matte };

/** @type {(option: Declared, binding: Binding) => Widget} */
function line(option, binding) {
  const { parts, show } = (MAKERS[option.kind] ?? text)(option, binding);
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
 * One slider moves all three channels, and each has its own beneath it.
 * @type {(option: Declared, binding: Binding) => Widget}
 */
function wheel(option, binding) {
  /** @type {(numbers: number[]) => string} */
  const joined = (numbers) => {
    const rounded = numbers.map((each) => Number(each.toFixed(4)));
    return new Set(rounded).size === 1 ? String(rounded[0]) : rounded.join(",");
  };
  /** @type {Binding["set"]} */
  const setAll = (value, draft) => {
    const [now, isNumber] = [current(binding), value !== undefined && Number.isFinite(Number(value))];
    const [least = 0] = option.range ?? [];
    const isEven = new Set(channels(now)).size === 1;
    binding.set(
      isNumber && !isEven
        ? joined(channels(now).map((each) => Math.max(each + Number(value) - mean(now), least)))
        : value,
      draft,
    );
  };
  const all = line(option, { ...binding, set: setAll });
  const each = ["red", "green", "blue"].map((name, channel) =>
    line(
      { ...option, label: `${option.label} ${name}` },
      {
        get: () => String(channels(current(binding))[channel]),
        initial: () => String(channels(binding.initial())[channel]),
        set: (value, draft) =>
          binding.set(
            joined(channels(current(binding)).with(channel, Number(value ?? channels(binding.initial())[channel]))),
            draft,
          ),
      },
    ),
  );
  const group = make("div", { className: "channels", hidden: true }, ...each.map(({ element }) => element));
  const opener = button(
    "RGB",
    () => {
      opener.ariaExpanded = String(group.hidden);
      group.hidden = !group.hidden;
    },
    { className: "quiet opener", ariaLabel: `${option.label} by channel`, ariaExpanded: "false" },
  );
  all.element.append(opener);
  return {
    element: make("div", {}, all.element, group),
    refresh: () => {
      for (const widget of [all, ...each]) widget.refresh();
    },
  };
}

/**
 * @param {Declared} option
 * @param {() => Values} read the values that are set
 * @param {(change: (values: Values) => void, draft?: boolean) => void} write
 * @param {() => Values} [preset] values that take the place of the declared initial ones
 */
export function widget(option, read, write, preset = () => ({})) {
  const { name } = option;
  const initial = () => preset()[name] ?? option.initial;
  /** @type {Binding["set"]} */
  const set = (value, draft) =>
    write((values) => {
      if (value === undefined || same(value, initial())) delete values[name];
      else values[name] = value;
    }, draft);
  return (option.kind === "wheel" ? wheel : line)(option, { get: () => read()[name], initial, set });
}
