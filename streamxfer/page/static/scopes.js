// The waveform, the RGB parade, the vectorscope and the histogram of the picture that is shown.

import { byId, typed } from "./dom.js";
import { player } from "./player.js";
import { on } from "./store.js";

const [COLUMNS, ROWS, LEVELS] = [256, 128, 128];
// While it plays, the picture comes first.
const PLAYING_MS = 120;
const GRID = "#ffffff26";

/** @typedef {(r: number, g: number, b: number, column: number) => void} Visit */

/** @type {(image: ImageData, visit: Visit) => void} */
function sample({ data, width, height }, visit) {
  for (let row = 0; row < ROWS; row++) {
    const start = Math.floor(((row + 0.5) * height) / ROWS) * width;
    for (let column = 0; column < COLUMNS; column++) {
      const at = 4 * (start + Math.floor(((column + 0.5) * width) / COLUMNS));
      if (data[at + 3]) visit(data[at] ?? 0, data[at + 1] ?? 0, data[at + 2] ?? 0, column);
    }
  }
}

/** @type {(counts: Uint16Array, at: number) => void} */
function count(counts, at) {
  counts[at] = (counts[at] ?? 0) + 1;
}

/** @type {(id: string, width: number, height: number) => CanvasRenderingContext2D} */
function cleared(id, width, height) {
  const context = Object.assign(typed(id, HTMLCanvasElement), { width, height }).getContext("2d");
  if (!context) throw new Error("this browser draws no canvas");
  return Object.assign(context, { strokeStyle: GRID, fillStyle: GRID });
}

const GLOW = Uint8Array.from({ length: 256 }, (_, hits) => 255 * (1 - Math.exp(-0.3 * hits ** 0.75)));

/**
 * A trace that glows where the counts are high.
 * @type {(id: string, counts: Uint16Array, width: number, inks?: number[]) => CanvasRenderingContext2D}
 */
function trace(id, counts, width, inks = [0xe4f0e4]) {
  const image = new ImageData(width, counts.length / width);
  const pixels = new Uint32Array(image.data.buffer);
  for (let n = 0; n < counts.length; n++)
    pixels[n] = (inks[Math.floor(((n % width) * inks.length) / width)] ?? 0) | ((GLOW[counts[n] ?? 0] ?? 255) << 24);
  const context = cleared(id, image.width, image.height);
  context.putImageData(image, 0, 0);
  return context;
}

/** @type {(r: number, g: number, b: number) => number} */
export const lumaOf = (r, g, b) => 0.2126 * r + 0.7152 * g + 0.0722 * b;

/**
 * Cb across and Cr upwards, as BT.709 has them.
 * @type {(r: number, g: number, b: number) => [number, number]}
 */
function chroma(r, g, b) {
  const luma = lumaOf(r, g, b);
  return [
    Math.floor(LEVELS * (0.5 + (b - luma) / 1.8556 / 256)),
    Math.floor(LEVELS * (0.5 - (r - luma) / 1.5748 / 256)),
  ];
}

/** @param {CanvasRenderingContext2D} context */
function graticule(context) {
  const middle = LEVELS / 2;
  context.arc(middle, middle, middle - 2, 0, 2 * Math.PI);
  // Skin of every shade lies near this line.
  context.moveTo(middle, middle);
  context.lineTo(middle - (middle - 2) * Math.sin(0.576), middle - (middle - 2) * Math.cos(0.576));
  context.stroke();
  for (let bits = 1; bits < 7; bits++) {
    const [r, g, b] = [191 * (bits & 1), 191 * ((bits >> 1) & 1), 191 * (bits >> 2)];
    const [x, y] = chroma(r, g, b);
    context.strokeStyle = `rgb(${r} ${g} ${b})`;
    context.strokeRect(x - 2.5, y - 2.5, 5, 5);
  }
}

/** @type {{image?: ImageData, counts: Uint16Array}} */
let counted = { counts: new Uint16Array(3 * LEVELS) };

/**
 * Of the picture that is shown, over the whole of a canvas.
 * @type {(context: CanvasRenderingContext2D, channels: number[]) => void}
 */
export function drawHistogram(context, channels) {
  const [image, { width, height }] = [player.frame?.images[0], context.canvas];
  if (image && image !== counted.image) {
    counted = { image, counts: new Uint16Array(3 * LEVELS) };
    sample(image, (r, g, b) => {
      count(counted.counts, 3 * (r >> 1));
      count(counted.counts, 3 * (g >> 1) + 1);
      count(counted.counts, 3 * (b >> 1) + 2);
    });
  }
  const { counts } = counted;
  // A spike, as of black bars, may run off the top.
  const top = 1.15 * (counts.toSorted()[counts.length - 12] || Math.max(...counts));
  context.globalCompositeOperation = "lighter";
  for (const channel of channels) {
    context.fillStyle = ["#7c2020", "#166426", "#0c1c62"][channel] ?? "";
    context.beginPath();
    context.moveTo(0, height);
    for (let level = 0; level < LEVELS; level++) {
      context.lineTo((level * width) / (LEVELS - 1), height * (1 - (counts[3 * level + channel] ?? 0) / top));
    }
    context.lineTo(width, height);
    context.fill();
  }
}

let drawnMs = 0;

function draw() {
  const image = player.frame?.images[0];
  if (!image || byId("scopes").hidden || (player.playing && performance.now() - drawnMs < PLAYING_MS)) return;
  drawnMs = performance.now();
  const [wave, vectors, parade] = [
    new Uint16Array(COLUMNS * LEVELS),
    new Uint16Array(LEVELS * LEVELS),
    new Uint16Array(3 * (COLUMNS / 2) * LEVELS),
  ];
  sample(image, (r, g, b, column) => {
    const [x, y] = chroma(r, g, b);
    count(wave, (LEVELS - 1 - (lumaOf(r, g, b) >> 1)) * COLUMNS + column);
    count(vectors, y * LEVELS + x);
    count(parade, ((3 * (LEVELS - 1 - (r >> 1)) + 0) * COLUMNS + column) >> 1);
    count(parade, ((3 * (LEVELS - 1 - (g >> 1)) + 1) * COLUMNS + column) >> 1);
    count(parade, ((3 * (LEVELS - 1 - (b >> 1)) + 2) * COLUMNS + column) >> 1);
  });
  const inks = [0x6670ff, 0x78e070, 0xff9c70];
  for (const each of [trace("waveform", wave, COLUMNS), trace("parade", parade, (3 * COLUMNS) / 2, inks)])
    for (const quarter of [1, 2, 3]) each.fillRect(0, (quarter * LEVELS) / 4, each.canvas.width, 1);
  graticule(trace("vectorscope", vectors, LEVELS));
  drawHistogram(cleared("histogram", 2 * COLUMNS, LEVELS), [0, 1, 2]);
}

on(["frame", "view"], draw);
