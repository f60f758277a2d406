// The selected step's picture or LUT: how it is used, and the swatches that are drawn on it and on the footage.

import { about, pictures } from "./api.js";
import { button, byId, keyed, make, onDrag, paint, percent, refill } from "./dom.js";
import { openPreset, recast } from "./looks.js";
import { complain } from "./messages.js";
import { KINDS } from "./steps.js";
import { currentStep, editStep, factsOf, on, state } from "./store.js";

const SMALLEST = 0.01;
/** @type {Record<string, string>} */
const MEANINGS = {
  like: "The light and mood of this picture.",
  match: "The same scene, as this camera saw it.",
  ref: "Its colour statistics, by a method or by swatches.",
  lut: "A picture of a LUT.",
};

export const element = make("div", { className: "source" });
const canvas = make("canvas", { role: "img", ariaLabel: "The reference" });
const layers = [byId("source-swatches"), make("div", { className: "swatches", id: "reference-swatches" })];
const picture = make("div", { className: "reference" }, canvas, ...layers.slice(1));
/**
 * While a swatch is being drawn: the rectangles that are finished, and the one that is not.
 * @type {{done: string[], now: string} | null}
 */
let drawing = null;
let shown = "";

const swatches = () => [currentStep().options.swatches ?? []].flat().map(String);

function drawSwatches() {
  const all = [...swatches().map((each) => each.split(":")), ...(drawing ? [[...drawing.done, drawing.now]] : [])];
  for (const [side, layer] of layers.entries()) {
    layer.classList.toggle("drawing", drawing?.done.length === side);
    layer.replaceChildren(
      ...all.flatMap((rectangles, index) => {
        const [left, top, width, height] = (rectangles[side] ?? "").split(",").map((each) => percent(Number(each)));
        const box = make("div", {}, String(index + 1));
        Object.assign(box.style, { left, top, width, height });
        return height ? [box] : [];
      }),
    );
  }
}

for (const layer of layers) {
  let from = { x: 0, y: 0 };
  onDrag(layer, layer, (x, y, phase) => {
    if (!drawing) return;
    if (phase === "start") from = { x, y };
    const size = [Math.abs(x - from.x), Math.abs(y - from.y)];
    drawing.now = [Math.min(x, from.x), Math.min(y, from.y), ...size]
      .map((each) => Math.floor(1000 * each) / 1000)
      .join(",");
    if (phase === "end")
      drawing = { done: Math.min(...size) < SMALLEST ? drawing.done : [...drawing.done, drawing.now], now: "" };
    if (drawing.done.length === 2) {
      const all = [...swatches(), drawing.done.join(":")];
      drawing = null;
      editStep((step) => Object.assign(step.options, { swatches: all }));
    }
    show();
  });
}

function swatchRow() {
  const toggle = button(drawing ? "Cancel" : "Add swatch", () => {
    drawing = drawing ? null : { done: [], now: "" };
    show();
  });
  const hint = drawing
    ? drawing.done.length
      ? "Now drag over its match, above."
      : "Drag over a part of your picture."
    : "";
  return make("div", { className: "row" }, keyed("swatch", toggle), make("span", { role: "status" }, hint));
}

/** @param {Step} step */
function kindRow({ kind, value }) {
  const kinds = Object.entries(KINDS).filter(
    ([each]) => each !== "lut" || kind === each || /\.(png|tiff?)$/i.test(value),
  );
  return make(
    "div",
    { className: "row segments", role: "group", ariaLabel: "How the picture is used" },
    ...kinds.map(([each, label]) => {
      const choice = button(label, () => editStep((step) => recast(step, each, value)), {
        ariaPressed: String(each === kind),
        title: MEANINGS[each] ?? "",
      });
      return keyed(each, choice);
    }),
  );
}

function show() {
  const step = currentStep();
  const { error, opens } = factsOf(state.selected) ?? {};
  const file = `${state.status.files?.changes} ${step.value}`;
  if (step.kind !== "ref") drawing = null;
  drawSwatches();
  const key = JSON.stringify([step.kind, file, error, opens, drawing?.done]);
  if (key === shown) return;
  shown = key;
  const isPicture =
    step.kind in KINDS && !about.lutSuffixes.some((suffix) => step.value.toLowerCase().endsWith(suffix));
  if (error) return refill(element, [make("p", { className: "error" }, `This step is left out. ${error}`)]);
  if (!isPicture)
    return refill(element, opens ? [button("Open it into its steps", () => openPreset().catch(complain))] : []);
  refill(element, [
    picture,
    kindRow(step),
    step.kind === "ref" ? swatchRow() : make("p", { className: "dim" }, MEANINGS[step.kind] ?? ""),
  ]);
  if (canvas.dataset.path === file) return;
  Object.assign(canvas, { width: 16, height: 9 }).dataset.path = file;
  // A file that is no picture is refused as a step too, and that says why.
  pictures("reference", { path: step.value }).then(
    (frame) => canvas.dataset.path === file && paint(canvas, frame.images[0]),
    () => null,
  );
}

on(["project", "status"], show);
