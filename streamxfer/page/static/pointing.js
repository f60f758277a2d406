// What is done on the picture itself: clicks on a thing, the dropper, windows and lamps.

import { call, pictures } from "./api.js";
import { byId, capital, clamp, make, percent, rounded } from "./dom.js";
import { clicksOf, placeOf, selection, setSelection, split, withTerm } from "./expression.js";
import { gesture } from "./gestures.js";
import { CLICK_PIXELS, handlesOn } from "./handles.js";
import { lampHandles, lampShapes, placeLamp } from "./lamps.js";
import { complain } from "./messages.js";
import { isShown, player, shownSeconds } from "./player.js";
import { currentStep, emit, on, state, thisClip } from "./store.js";
import { tool, useTool } from "./tool.js";

// What a click makes of a window, and how soft a step's first window is, in shares of the picture.
const [USUAL_SIZE, SMALLEST, USUAL_FEATHER] = [0.35, 0.01, "0.08"];
// The dropper reads a picture of this size, so that it takes no single pixel's noise.
const DROPPER_SIDE = 320;
export const WINDOWS = ["ellipse", "box", "gradient"];

const [layer, shapes] = [byId("handles"), byId("shapes")];
/** @type {number[] | null} */
let boxing = null;

/** @type {(numbers: number[], seconds?: number) => string} */
export const place = (numbers, seconds) =>
  numbers.map((each) => rounded(each)).join(",") + (seconds === undefined ? "" : `@${seconds}`);

/** @type {(x: number, y: number, toX: number, toY: number) => number[]} */
const rectangle = (x, y, toX, toY) => [
  ...[Math.min(x, toX), Math.min(y, toY)],
  ...[toX - x, toY - y].map((side) => Math.max(Math.abs(side), SMALLEST)),
];

/** @type {(x: number, y: number, toX: number, toY: number) => boolean} */
const isDrag = (x, y, toX, toY) =>
  Math.hypot((toX - x) * layer.clientWidth, (toY - y) * layer.clientHeight) > 2 * CLICK_PIXELS;

/** @type {(clicks: ReturnType<typeof clicksOf>) => string} */
function objectOf(clicks) {
  const times = clicks.map(({ seconds }, n) => (seconds === (clicks[n - 1]?.seconds ?? 0) ? undefined : seconds));
  return `object:${clicks.map(({ numbers, inside }, n) => (inside ? "" : "-") + place(numbers, times[n])).join("/")}`;
}

/** @param {PointerEvent} event */
const takesAway = (event) => tool.takesAway !== (event.altKey || event.shiftKey);

/** @type {(x: number, y: number, event: PointerEvent) => Handle["moved"]} */
const pointAtThing = (x, y, event) => (toX, toY, draft) => {
  const base = selection();
  const { word, argument } = split(base.parts[tool.part]?.term ?? "");
  const earlier = word === "object" ? clicksOf(argument) : [];
  const inside = !earlier.length || !takesAway(event);
  boxing = inside && isDrag(x, y, toX, toY) ? rectangle(x, y, toX, toY) : null;
  if (draft) return draw();
  const click = { numbers: boxing ?? [x, y], seconds: shownSeconds(), inside };
  // A frame takes one box.
  const kept = earlier.filter(({ numbers, seconds }) => !(boxing && numbers.length > 2 && isShown(seconds)));
  boxing = null;
  if (!earlier.length) tool.part = base.parts.length;
  setSelection(withTerm(base, tool.part, objectOf([...kept, click].sort((a, b) => +b.inside - +a.inside))));
  const isPlain = !base.inverted && base.parts.every(({ join, not }) => join === "or" && !not);
  const adds = isPlain && inside && click.numbers.length === 2 && earlier.some(({ seconds }) => isShown(seconds));
  const apart = withTerm(base, base.parts.length, objectOf([click]));
  added = adds ? { x, y, only: currentStep().options.only, gesture: gesture(), apart } : null;
};

/**
 * The last click that was to add to a thing, and the selection in which it is a thing of its own.
 * @type {{x: number, y: number, only: Value | undefined, gesture: string, apart: Selected} | null}
 */
let added = null;

/** The model leaves out a click that is on a different thing from the others. That click becomes a thing of its own. */
function checkAdded() {
  const { only, analysed, images = [], layers = [] } = player.frame ?? {};
  const matte = images[layers.indexOf("matte")];
  if (!(added && matte && analysed && only === added.only)) return;
  if (gesture() === added.gesture && (matte.data[placeIn(matte, added.x, added.y)] ?? 0) < 128) {
    tool.part = added.apart.parts.length - 1;
    setSelection(added.apart);
  }
  added = null;
}

/** @type {(image: ImageData, x: number, y: number) => number} */
const placeIn = ({ width, height }, x, y) =>
  4 * (Math.min(Math.floor(y * height), height - 1) * width + Math.min(Math.floor(x * width), width - 1));

/**
 * It reads the picture before the selected step, because that is what the step's key sees.
 * @type {(x: number, y: number, without: boolean) => Promise<void>}
 */
async function pickColour(x, y, without) {
  const project = { ...state.project, steps: state.project.steps.slice(0, state.selected) };
  /** @type {FrameRequest} */
  const view = { project, seconds: shownSeconds(), side: DROPPER_SIDE, layers: ["after"], draft: true, small: true };
  const { images } = await pictures("frame", { view, seen: thisClip() });
  const at = images[0] ? placeIn(images[0], x, y) : 0;
  const codes = [...(images[0]?.data.slice(at, at + 3) ?? [])].map((code) => code.toString(16).padStart(2, "0"));
  if (tool.name !== "colour") return;
  const { parts, inverted } = selection();
  const not = without && parts.length > 0;
  tool.part = parts.length;
  setSelection({ inverted, parts: [...parts, { join: not ? "and" : "or", not, term: `colour:#${codes.join("")}` }] });
}

/** @type {(x: number, y: number) => Handle["moved"]} */
function drawWindow(x, y) {
  const [base, word] = [selection(), tool.name];
  const isFirst = !base.parts.length && word !== "gradient" && !("feather" in currentStep().options);
  return (toX, toY, draft) => {
    const dragged = isDrag(x, y, toX, toY);
    if (draft && !dragged) return;
    const around = [x - USUAL_SIZE / 2, y - USUAL_SIZE / 2, USUAL_SIZE, USUAL_SIZE];
    const [usual, drawn] =
      word === "gradient"
        ? [
            [x, y, x, y + USUAL_SIZE],
            [x, y, toX, toY],
          ]
        : [around, rectangle(x, y, toX, toY)];
    const term = `${word}:${place(dragged ? drawn : usual)}`;
    setSelection(withTerm(base, base.parts.length, term), draft, isFirst ? { feather: USUAL_FEATHER } : {});
    if (!draft) useTool("");
  };
}

const show = handlesOn(layer, (x, y, event) => {
  if (tool.name === "object") return pointAtThing(x, y, event);
  if (WINDOWS.includes(tool.name)) return drawWindow(x, y);
  return (toX, toY, draft) => {
    if (draft) return;
    if (tool.name === "colour") pickColour(toX, toY, takesAway(event)).catch(complain);
    if (tool.name === "lamp") placeLamp(toX, toY);
  };
});

/** @type {(className: string, numbers: number[]) => HTMLElement} */
function outline(className, numbers) {
  const element = make("div", { className });
  const [left, top, width, height] = numbers.map(percent);
  Object.assign(element.style, { left, top, width, height });
  return element;
}

/** @type {(numbers: number[]) => HTMLElement} */
function arrow([x = 0, y = 0, toX = 0, toY = 0]) {
  const [across, down] = [toX - x, ((toY - y) * layer.clientHeight) / layer.clientWidth];
  const element = outline("gradient", [x, y, Math.hypot(across, down), 0]);
  element.style.rotate = `${Math.atan2(down, across)}rad`;
  return element;
}

/** @type {(base: Selected, index: number) => {handles: Handle[], shapes: HTMLElement[]}} */
function drawnPart(base, index) {
  const { word, argument } = split(base.parts[index]?.term ?? "");
  if (word === "object" && tool.name === "object" && index === tool.part) {
    const clicks = clicksOf(argument);
    const own = clicks.filter(({ seconds }) => isShown(seconds));
    /** @param {typeof clicks} kept */
    const keep = (kept) =>
      setSelection(
        kept[0]?.inside ? withTerm(base, index, objectOf(kept)) : { ...base, parts: base.parts.toSpliced(index, 1) },
      );
    const handles = own.map((click) => {
      const [n, [x = 0, y = 0, width = 0, height = 0]] = [clicks.indexOf(click), click.numbers];
      /** @type {Handle["moved"]} */
      const moved = (toX, toY, draft) => {
        const numbers = click.numbers.toSpliced(0, 2, clamp(toX, 0, 1 - width), clamp(toY, 0, 1 - height));
        if (!draft) keep(clicks.with(n, { ...click, numbers }));
      };
      const className = click.inside ? "inside" : "outside";
      return { x, y, label: `Click ${n + 1}`, className, moved, remove: () => keep(clicks.toSpliced(n, 1)) };
    });
    return { handles, shapes: own.filter(({ numbers }) => numbers[2]).map(({ numbers }) => outline("box", numbers)) };
  }
  const { numbers, seconds } = placeOf(argument);
  if (tool.name || !WINDOWS.includes(word) || !(seconds === undefined || isShown(seconds)))
    return { handles: [], shapes: [] };
  const [a = 0, b = 0, c = 0, d = 0] = numbers;
  /** @type {(name: string, x: number, y: number, to: (x: number, y: number) => number[]) => Handle} */
  const handle = (name, x, y, to) => ({
    ...{ x, y, label: `${capital(word)} ${index + 1}: ${name}`, className: name === "move" ? "move" : "" },
    moved: (toX, toY, draft) => setSelection(withTerm(base, index, `${word}:${place(to(toX, toY), seconds)}`), draft),
  });
  if (word === "gradient") {
    const handles = [
      handle("full", a, b, (x, y) => [x, y, c, d]),
      handle("none", c, d, (x, y) => [a, b, x, y]),
      handle("move", (a + c) / 2, (b + d) / 2, (x, y) => [
        x + (a - c) / 2,
        y + (b - d) / 2,
        x + (c - a) / 2,
        y + (d - b) / 2,
      ]),
    ];
    return { handles, shapes: [arrow(numbers)] };
  }
  const handles = [
    handle("move", a + c / 2, b + d / 2, (x, y) => [x - c / 2, y - d / 2, c, d]),
    handle("left", a, b + d / 2, (x) => rectangle(x, b, a + c, b + d)),
    handle("right", a + c, b + d / 2, (x) => rectangle(a, b, x, b + d)),
    handle("top", a + c / 2, b, (_, y) => rectangle(a, y, a + c, b + d)),
    handle("bottom", a + c / 2, b + d, (_, y) => rectangle(a, b, a + c, y)),
  ];
  return { handles, shapes: [outline(word, numbers)] };
}

function draw() {
  const base = selection();
  const parts = player.playing ? [] : base.parts.map((_, index) => drawnPart(base, index));
  const hasLamps = !(player.playing || tool.name);
  layer.classList.toggle("pointing", Boolean(tool.name));
  show([...parts.flatMap((part) => part.handles), ...(hasLamps ? lampHandles() : [])]);
  shapes.replaceChildren(
    ...parts.flatMap((part) => part.shapes),
    ...(hasLamps ? lampShapes().map((numbers) => outline("ellipse lamp", numbers)) : []),
    ...(boxing ? [outline("box", boxing)] : []),
  );
}

let [prepared, preparing] = ["", false];

/** The model reads the frame while the user aims. If that fails, the click will say why. */
async function prepare() {
  const given = { seconds: shownSeconds(), seen: thisClip() };
  if (tool.name !== "object" || preparing || player.playing || player.scrubbing || prepared === JSON.stringify(given))
    return;
  [prepared, preparing] = [JSON.stringify(given), true];
  await call("prepare", given).catch(() => null);
  preparing = false;
  emit("tool");
}

on(["project", "frame", "tool", "view"], draw);
on(["frame", "tool"], prepare);
on(["frame"], checkAdded);
