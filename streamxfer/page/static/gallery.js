// Every preset, on the user's own frame.

import { call } from "./api.js";
import { button, byId, clamp, make } from "./dom.js";
import { useLook } from "./looks.js";
import { complain } from "./messages.js";
import { currentShot, player } from "./player.js";
import { presetTitle } from "./steps.js";
import { currentStep, emptyStep, on, state, withoutCuts } from "./store.js";
import { fill } from "./thumbnails.js";

// Within a shot, the thumbnails are made again when the picture has moved on this far.
const STALE_SECONDS = 3;
const gallery = byId("gallery");
/** @type {{name: string, tile: HTMLButtonElement, canvas: HTMLCanvasElement}[]} */
let tiles = [];
let drawn = { key: "", seconds: 0 };
/** Only the presets that are in view are drawn, as some take a model. */
const [inView, asked] = [new Set(), new Set()];
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) isIntersecting ? inView.add(target) : inView.delete(target);
  draw();
});

async function load() {
  /** @type {{name: string, description: string, builtIn: boolean, group: string, place: number}[]} */
  const presets = await call("presets");
  // The user's own come first.
  presets.sort((a, b) => Number(a.builtIn) - Number(b.builtIn) || a.place - b.place);
  watcher.disconnect();
  inView.clear();
  tiles = presets.map(({ name, description }) => {
    const canvas = make("canvas");
    const use = () => (name === "neutral" ? useLook("", "") : useLook("preset", name)).catch(complain);
    const tile = button("", use, { title: description });
    tile.append(canvas, make("span", {}, presetTitle(name)));
    watcher.observe(tile);
    return { name, tile, canvas };
  });
  gallery.replaceChildren(
    ...tiles.flatMap(({ tile }, n) => {
      const group = presets[n]?.group ?? "";
      return group === presets[n - 1]?.group ? [tile] : [make("h3", {}, group), tile];
    }),
  );
  drawn.key = "";
  mark();
  draw();
}

function mark() {
  const { kind, value, preset } = currentStep();
  const chosen = preset || (kind === "preset" ? value : kind ? null : "neutral");
  // The whole gallery is one stop for the Tab key, and the arrows move within it.
  const stop = tiles.find(({ name }) => name === chosen) ?? tiles[0];
  for (const each of tiles)
    Object.assign(each.tile, { ariaPressed: String(each.name === chosen), tabIndex: each === stop ? 0 : -1 });
}

function draw() {
  const { frame } = player;
  const reading = withoutCuts();
  const key = JSON.stringify([state.status.clip?.path, reading, Math.max(currentShot(), 1)]);
  if (!frame || player.playing || player.scrubbing) return;
  if (key !== drawn.key || Math.abs(frame.seconds - drawn.seconds) >= STALE_SECONDS) {
    drawn = { key, seconds: frame.seconds };
    asked.clear();
  }
  const shown = tiles.filter(({ tile }) => inView.has(tile));
  if (shown.every(({ name }) => asked.has(name))) return;
  const wanted = tiles.filter(
    (each) => shown.includes(each) && (!asked.has(each.name) || each.canvas.ariaBusy === "true"),
  );
  for (const { name, canvas } of tiles) if (canvas.ariaBusy === "true") asked.delete(name);
  for (const { name } of wanted) asked.add(name);
  const side = Math.round(
    ((gallery.clientWidth / 2) * devicePixelRatio * Math.max(frame.width, frame.height)) /
      Math.min(frame.width, 1.6 * frame.height),
  );
  fill(
    "gallery",
    wanted.map(({ name, canvas }) => {
      const project = { steps: [{ ...emptyStep(), kind: "preset", value: name }], reading, encoding: {} };
      return [canvas, { project, seconds: drawn.seconds, side: clamp(side, 8, 640), layers: ["after"], alone: true }];
    }),
  );
}

gallery.addEventListener("keydown", (event) => {
  /** @type {Record<string, number>} */
  const moves = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -1, ArrowDown: 1 };
  const move = moves[event.key];
  if (!move) return;
  event.preventDefault();
  const all = tiles.map(({ tile }) => tile);
  const place = all.indexOf(/** @type {HTMLButtonElement} */ (event.target));
  const further = move > 0 ? all.slice(place + 1) : all.slice(0, place).reverse();
  const inColumn = further.find((tile) => tile.offsetLeft === all[place]?.offsetLeft);
  (/Up|Down/.test(event.key) ? inColumn : further[0])?.focus();
});
on(["presets", "clip"], () => load().catch(complain));
on(["project"], mark);
on(["frame"], draw);
