// The curves over a histogram, and the hue curves.

import { about } from "./api.js";
import { button, capital, clamp, make, rounded } from "./dom.js";
import { handlesOn } from "./handles.js";
import { player } from "./player.js";
import { drawHistogram } from "./scopes.js";
import { current, group, line, numberOption, tabs } from "./widgets.js";

// The size that a graph is drawn at, and the least distance between two points of a curve.
const [WIDTH, HEIGHT, APART] = [512, 384, 0.01];
const INKS = ["#eee", "#f0685c", "#62c76e", "#6c9bff"];
const USUAL_HUES = ["red", "orange", "yellow", "green", "cyan", "blue", "purple", "pink"];
/**
 * For each hue curve: its tab, the value that changes nothing, and how far it can be dragged from that.
 * @type {Record<string, [string, number, number]>}
 */
const HUE_CURVES = { hue: ["Hue", 0, 60], hue_saturation: ["Saturation", 1, 1], hue_exposure: ["Brightness", 0, 2] };

/** @typedef {[number, number]} Point */

/**
 * @param {Value} value
 * @returns {[string, number][]}
 */
const pairsOf = (value) =>
  [...String(value).matchAll(/([^\s,;:]+)\s*:\s*([^\s,;]+)/g)].map(([, key = "", number]) => [key, Number(number)]);

/**
 * The monotone cubic through the points, as the engine has it: Fritsch and Butland 1984.
 * @param {Point[]} points
 */
function through(points) {
  /** @param {number} n */
  const span = (n) => {
    const [[x, y], [nextX, nextY]] = [points[n] ?? [0, 0], points[n + 1] ?? [0, 0]];
    return { x, y, width: nextX - x, slope: (nextY - y) / (nextX - x) };
  };
  const last = points.length - 1;
  const slopes = points.map((_, n) => {
    if (last === 1) return span(0).slope;
    const [a, b] = n === 0 ? [span(0), span(1)] : [span(n - 1), span(n === last ? n - 2 : n)];
    if (n % last) {
      const [near, far] = [2 * b.width + a.width, b.width + 2 * a.width];
      return a.slope * b.slope > 0 ? (near + far) / (near / a.slope + far / b.slope) : 0;
    }
    const slope = ((2 * a.width + b.width) * a.slope - a.width * b.slope) / (a.width + b.width);
    if (slope * a.slope <= 0) return 0;
    return a.slope * b.slope <= 0 && Math.abs(slope) > 3 * Math.abs(a.slope) ? 3 * a.slope : slope;
  });
  return (/** @type {number} */ at) => {
    const n = clamp(
      points.findLastIndex(([x]) => x <= at),
      0,
      last - 1,
    );
    const [{ x, y, width, slope }, from = 0, to = 0] = [span(n), slopes[n], slopes[n + 1]];
    const t = (at - x) / width;
    return y + width * t * (from + t * (3 * slope - 2 * from - to + t * (from + to - 2 * slope)));
  };
}

/**
 * A graph with a tab for each option.
 * @param {string} className
 * @param {string[]} names
 * @param {Binding[]} bindings
 * @param {(index: number, context: CanvasRenderingContext2D) => {handles: Handle[], height: (x: number) => number, ink?: string | undefined}} drawn
 * @param {(index: number, x: number) => Handle["moved"]} pressed
 * @returns {Widget}
 */
function graph(className, names, bindings, drawn, pressed) {
  let index = 0;
  const [canvas, layer] = [make("canvas", { width: WIDTH, height: HEIGHT }), make("div", { className: "surface" })];
  const show = handlesOn(layer, (x) => pressed(index, x));
  const row = tabs(capital(className), names, (chosen) => {
    index = chosen;
    refresh();
  });
  const reset = button("↺", () => bindings[index]?.set(undefined), { className: "reset", title: "Reset" });
  const element = make("div", { className }, make("div", { className: "row head" }, row, reset));
  element.append(make("div", { className: "graph" }, canvas, layer));

  function refresh() {
    const context = canvas.getContext("2d");
    if (!context || !element.closest("details")?.open) return;
    for (const [number, tab] of [...row.children].entries())
      tab.classList.toggle("set", bindings[number]?.get() !== undefined);
    reset.ariaLabel = `Reset ${names[index]} ${className}`;
    reset.parentElement?.classList.toggle("changed", bindings[index]?.get() !== undefined);
    context.reset();
    const { handles, height, ink = "#eee" } = drawn(index, context);
    Object.assign(context, { globalAlpha: 1, globalCompositeOperation: "source-over", fillStyle: "#ffffff22" });
    for (const quarter of [0.25, 0.5, 0.75]) {
      context.fillRect(quarter * WIDTH, 0, 1, HEIGHT);
      context.fillRect(0, quarter * HEIGHT, WIDTH, 1);
    }
    Object.assign(context, { strokeStyle: ink, lineWidth: 3 }).beginPath();
    for (let x = 0; x <= WIDTH; x += 2) context.lineTo(x, HEIGHT * (1 - clamp(height(x / WIDTH), 0, 1)));
    context.stroke();
    show(handles);
  }
  return { element, refresh };
}

/** @type {(options: Declared[], bind: (option: Declared) => Binding) => Widget} */
export function curves(options, bind) {
  const bindings = options.map(bind);
  /** @type {(index: number) => Point[]} */
  function pointsOf(index) {
    const own = bindings[index] ? pairsOf(current(bindings[index])) : [];
    const all = new Map([[0, 0], [1, 1], ...own.map(([x, y]) => /** @type {Point} */ ([Number(x), y]))]);
    return [...all].sort((a, b) => a[0] - b[0]);
  }
  /** @type {(index: number, points: Point[], draft?: boolean) => void} */
  const set = (index, points, draft) => bindings[index]?.set(points.map((each) => each.join(":")).join(","), draft);
  /**
   * A point stays between its neighbours, and an end at its edge.
   * @type {(index: number, points: Point[], n: number) => Handle["moved"]}
   */
  const mover = (index, points, n) => (x, y, draft) => {
    const [before, after] = [points[n - 1], points[n + 1]];
    const across = before && after ? clamp(x, before[0] + APART / 2, after[0] - APART / 2) : Number(!after);
    set(index, points.with(n, [rounded(across), rounded(clamp(1 - y, 0, 1))]), draft);
  };
  return graph(
    "curve",
    options.map(({ name }) => capital(name.split("_")[1] ?? "all")),
    bindings,
    (index, context) => {
      context.globalAlpha = 0.55;
      if (player.frame?.images[0]) drawHistogram(context, index ? [index - 1] : [0, 1, 2]);
      const points = pointsOf(index);
      const handles = points.map(([x, y], n) => ({
        ...{ x, y: 1 - y, label: `Curve point ${n + 1}`, moved: mover(index, points, n) },
        remove: () => set(index, n % (points.length - 1) ? points.toSpliced(n, 1) : points.with(n, [x, x])),
      }));
      return { handles, height: through(points), ink: INKS[index] };
    },
    (index, x) => {
      const points = pointsOf(index);
      const [near, n] = [points.findIndex(([own]) => Math.abs(own - x) < APART), points.findIndex(([own]) => own > x)];
      return near < 0 ? mover(index, points.toSpliced(n, 0, [x, x]), n) : mover(index, points, near);
    },
  );
}

/** @param {number} degrees */
const signed = (degrees) => ((((degrees + 180) % 360) + 360) % 360) - 180;

/**
 * A hue by name or in degrees: the middle of its band, half of its width, and how far outside that it reaches.
 * @param {string} hue
 */
function band(hue) {
  const [width, usual] = about.hueBand;
  const [first, last, soft] = about.hues[hue] ?? [Number(hue) - width / 2, Number(hue) + width / 2, usual];
  const half = ((last - first + 360) % 360) / 2;
  return { middle: first + half, half, soft };
}

// The graph begins before red, so that red is whole.
const FIRST_DEGREES = -20;
/** @param {string} hue */
const across = (hue) => ((band(hue).middle - FIRST_DEGREES + 360) % 360) / 360;

/** @type {(options: Declared[], bind: (option: Declared) => Binding) => Widget} */
export function hueCurves(options, bind) {
  const bindings = options.map(bind);
  /** @param {number} index */
  function facts(index) {
    const [, none, reach] = HUE_CURVES[options[index]?.name ?? ""] ?? ["", 0, 1];
    const value = bindings[index] ? current(bindings[index]) : "";
    // One number turns all hues.
    const all = Number(value) || 0;
    /** @type {[string, number][]} */
    const pairs = all ? USUAL_HUES.map((hue) => [hue, all]) : pairsOf(value).filter(([hue]) => across(hue) >= 0);
    /** @type {(hue: string, amount: number, draft?: boolean) => void} */
    function set(hue, amount, draft) {
      const kept = [...new Map([...pairs, [hue, amount]])].filter(([name, each]) => name !== hue || each !== none);
      bindings[index]?.set((kept.length ? kept : [[hue, none]]).map((each) => each.join(":")).join(","), draft);
    }
    /** @type {Handle[]} */
    const handles = [...new Set([...USUAL_HUES, ...pairs.map(([hue]) => hue)])].map((hue) => ({
      x: across(hue),
      y: 0.5 - ((new Map(pairs).get(hue) ?? none) - none) / reach / 2,
      label: hue in about.hues ? `${capital(hue)}s` : `Hue ${hue}°`,
      colour: `hsl(${band(hue).middle} 80% 60%)`,
      moved: (_, y, draft) => set(hue, rounded(none + reach * (1 - 2 * clamp(y, 0, 1)), 2), draft),
      remove: () => set(hue, none),
    }));
    /** @param {number} x */
    function height(x) {
      let [total, weights] = [0, 0];
      for (const [hue, amount] of pairs) {
        const { middle, half, soft } = band(hue);
        const t = clamp(1 - (Math.abs(signed(FIRST_DEGREES + 360 * x - middle)) - half) / soft, 0, 1);
        [total, weights] = [total + (amount - none) * t * t * (3 - 2 * t), weights + t * t * (3 - 2 * t)];
      }
      return 0.5 + (all || total / Math.max(weights, 1)) / reach / 2;
    }
    return { handles, height };
  }
  const names = options.map(({ name, label }) => HUE_CURVES[name]?.[0] ?? label);
  const made = graph("hues", names, bindings, facts, (index, x) => {
    const nearest = facts(index).handles.toSorted((a, b) => Math.abs(a.x - x) - Math.abs(b.x - x))[0];
    return (...place) => nearest?.moved(...place);
  });
  const [turn] = bindings;
  const all = line(numberOption("Turn all", [-180, 180]), {
    get: () => String(Number(turn && current(turn)) || 0),
    initial: () => "0",
    set: (value, draft) => turn?.set(value, draft),
  });
  made.element.append(all.element);
  return group(made.element, [made, all]);
}
