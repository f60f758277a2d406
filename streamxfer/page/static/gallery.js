// Every preset, on the user's own frame.

import { call } from "./api.js";
import { button, byId, make } from "./dom.js";
import { complain } from "./messages.js";
import { currentShot, player } from "./player.js";
import { presetTitle, useLook } from "./steps.js";
import { currentStep, emptyStep, on, state } from "./store.js";
import { fill } from "./thumbnails.js";

// Within a shot, the thumbnails are made again when the picture has moved on this far.
const STALE_SECONDS = 3;
const gallery = byId("gallery");
/** @type {{name: string, tile: HTMLButtonElement, canvas: HTMLCanvasElement}[]} */
let tiles = [];
let drawn = { key: "", seconds: 0 };

async function load() {
  /** @type {{name: string, description: string, builtIn: boolean}[]} */
  const presets = await call("presets");
  /** @param {(typeof presets)[0]} preset */
  const rank = (preset) => (preset.name === "neutral" ? 0 : 1 + Number(preset.builtIn));
  tiles = presets
    .sort((a, b) => rank(a) - rank(b))
    .map(({ name, description }) => {
      const canvas = make("canvas");
      const tile = button("", () => useLook(name === "neutral" ? "" : "preset", name === "neutral" ? "" : name), {
        title: description,
      });
      tile.append(canvas, make("span", { className: "clipped" }, presetTitle(name)));
      return { name, tile, canvas };
    });
  gallery.replaceChildren(...tiles.map(({ tile }) => tile));
  drawn.key = "";
  mark();
  draw();
}

function mark() {
  const { kind, value } = currentStep();
  const chosen = kind === "preset" ? value : kind ? null : "neutral";
  // The whole gallery is one stop for the Tab key, and the arrows move within it.
  const stop = tiles.find(({ name }) => name === chosen) ?? tiles[0];
  for (const each of tiles)
    Object.assign(each.tile, { ariaPressed: String(each.name === chosen), tabIndex: each === stop ? 0 : -1 });
}

function draw() {
  const { frame } = player;
  const { reading } = state.project;
  const key = JSON.stringify([state.status.clip?.path, reading, Math.max(currentShot(), 1)]);
  if (!frame || player.playing || player.scrubbing) return;
  if (key === drawn.key && Math.abs(frame.seconds - drawn.seconds) < STALE_SECONDS) return;
  drawn = { key, seconds: frame.seconds };
  const side = Math.round(
    ((gallery.clientWidth / 2) * devicePixelRatio * Math.max(frame.width, frame.height)) /
      Math.min(frame.width, 1.6 * frame.height),
  );
  fill(
    "gallery",
    tiles.map(({ name, canvas }) => {
      const project = { steps: [{ ...emptyStep(), kind: "preset", value: name }], reading, encoding: {} };
      return [canvas, { project, seconds: frame.seconds, side: Math.min(Math.max(side, 8), 640), layers: ["after"] }];
    }),
  );
}

gallery.addEventListener("keydown", (event) => {
  /** @type {Record<string, number>} */
  const moves = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -2, ArrowDown: 2 };
  const move = moves[event.key];
  if (!move) return;
  event.preventDefault();
  tiles[tiles.findIndex(({ tile }) => tile === event.target) + move]?.tile.focus();
});
on(["presets", "clip"], () => load().catch(complain));
on(["project"], mark);
on(["frame"], draw);
