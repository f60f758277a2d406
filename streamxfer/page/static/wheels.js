// The colour wheels. A puck leans its tones towards a hue as the vectorscope shows it, and keeps their luma.

import { clamp, make, rounded } from "./dom.js";
import { handlesOn } from "./handles.js";
import { lumaOf } from "./scopes.js";
import { current, group, line } from "./widgets.js";

// At the rim, Cb or Cr is this share of the slider's range.
const REACH = 0.14;

/** @param {Value} value */
function channels(value) {
  const numbers = String(value)
    .split(/[,; ]+/)
    .map(Number);
  return /** @type {[number, number, number]} */ ([0, 1, 2].map((channel) => numbers[channel] ?? numbers[0] ?? 0));
}

/** @type {(option: Declared, binding: Binding) => Record<"disc" | "level" | "each", Widget>} */
function wheel(option, binding) {
  const [low, high] = option.range ?? [0, 1];
  const reach = REACH * (high - low);
  const now = () => channels(current(binding));
  /** @type {(numbers: number[], draft?: boolean) => void} */
  function set(numbers, draft) {
    const kept = numbers.map((each) => rounded(each, 4));
    binding.set(new Set(kept).size === 1 ? String(kept[0]) : kept.join(","), draft);
  }
  /** @param {number} number */
  const held = (number) => (low < 0 ? number : Math.max(number, low));

  /** @type {Handle["moved"]} */
  function lean(x, y, draft) {
    const scale = (2 * reach) / Math.max(2 * Math.hypot(x - 0.5, y - 0.5), 1);
    const [blue, red, luma] = [(x - 0.5) * scale, (0.5 - y) * scale, lumaOf(...now())];
    const leaning = [1.5748 * red, -0.1873 * blue - 0.4681 * red, 1.8556 * blue];
    set(
      leaning.map((each) => held(luma + each)),
      draft,
    );
  }

  const surface = make("div", { className: "wheel surface" });
  const show = handlesOn(surface, () => lean);
  const disc = {
    element: make("figure", {}, surface, make("figcaption", {}, option.label)),
    refresh() {
      const [[red, , blue], luma] = [now(), lumaOf(...now())];
      const [x, y] = [(blue - luma) / 1.8556, (luma - red) / 1.5748].map((each) => clamp(0.5 + each / reach / 2, 0, 1));
      show([{ x: x ?? 0, y: y ?? 0, label: `${option.label} wheel`, moved: lean, remove: () => set([luma]) }]);
    },
  };
  /** @type {(label: string, read: (rgb: [number, number, number]) => number, moved: (value: number) => number[], reset: () => void) => Widget} */
  const slider = (label, read, moved, reset) =>
    line(
      { ...option, label, kind: "number" },
      {
        get: () => String(rounded(read(now()))),
        initial: () => String(rounded(read(channels(binding.initial())))),
        set(value, draft) {
          if (value === undefined) reset();
          else if (Number.isFinite(Number(value))) set(moved(Number(value)), draft);
          else binding.set(value);
        },
      },
    );
  const level = slider(
    option.label,
    (rgb) => lumaOf(...rgb),
    (luma) => (new Set(now()).size > 1 ? now().map((each) => held(each + luma - lumaOf(...now()))) : [luma]),
    () => binding.set(undefined),
  );
  const each = ["red", "green", "blue"].map((name, channel) =>
    slider(
      `${option.label} ${name}`,
      (rgb) => rgb[channel] ?? 0,
      (value) => now().with(channel, value),
      () => set(now().with(channel, channels(binding.initial())[channel] ?? 0)),
    ),
  );
  return {
    disc,
    level: {
      element: level.element,
      refresh() {
        level.refresh();
        level.element.classList.toggle("changed", binding.get() !== undefined);
      },
    },
    each: group(make("div", {}, ...each.map(({ element }) => element)), each),
  };
}

/** @type {(options: Declared[], bind: (option: Declared) => Binding) => Widget} */
export function wheels(options, bind) {
  const order = ["lift", "gamma", "gain"];
  const all = options.toSorted((a, b) => order.indexOf(a.name) - order.indexOf(b.name)).map((o) => wheel(o, bind(o)));
  const element = make(
    "div",
    {},
    make("div", { className: "wheels" }, ...all.map(({ disc }) => disc.element)),
    ...all.map(({ level }) => level.element),
    make("details", {}, make("summary", {}, "By channel"), ...all.map(({ each }) => each.element)),
  );
  return group(element, all.flatMap(Object.values));
}
