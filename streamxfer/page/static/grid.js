// Every shot as it is graded, by scene, and what can be done for many at once.

import { call } from "./api.js";
import { button, byId, clock, keyed, make, refill, typed } from "./dom.js";
import { isTracked } from "./expression.js";
import { chooseFile } from "./files.js";
import { complain, tell } from "./messages.js";
import { noteMissing } from "./missing.js";
import { toggle } from "./picture.js";
import { currentShot, length, seek } from "./player.js";
import { ask, edit, emptyStep, factsOf, on, shotStarts, state, thisClip } from "./store.js";
import { fill } from "./thumbnails.js";

const SIDE = 360;
const grid = byId("grid");
/** Each shot's scene, once that is known, and what it was asked for. */
let scenes = { key: "", failed: false, of: /** @type {(number | null)[]} */ ([]) };
/** @type {{tile: HTMLElement, canvas: HTMLCanvasElement, tick: HTMLInputElement}[]} */
let tiles = [];
let [laidOut, drawn] = ["", ""];

const numbers = () => shotStarts().map((_, index) => index + 1);
/** @param {number} shot */
const middleOf = (shot) => ((shotStarts()[shot - 1] ?? 0) + (shotStarts()[shot] ?? length())) / 2;
const evening = () => state.project.steps.findIndex(({ options, on }) => on && options.even === true);
const ticked = () => numbers().filter((shot) => tiles[shot - 1]?.tick.checked);
const itsScene = () =>
  numbers().filter((shot) => scenes.of[shot - 1] && scenes.of[shot - 1] === scenes.of[currentShot() - 1]);

function toggleEven() {
  const index = evening();
  const isAlone =
    Object.keys(state.project.steps[index]?.options ?? {}).every((name) => ["even", "scenes"].includes(name)) &&
    !state.project.steps[index]?.kind;
  if (index < 0) {
    edit(
      ({ steps }) => steps.unshift({ ...emptyStep(), name: "Even out", options: { even: true } }),
      false,
      state.selected + 1,
    );
    const count = scenes.of.filter((own) => own && scenes.of.indexOf(own) !== scenes.of.lastIndexOf(own)).length;
    if (count) tell(`${count} shots are brought closer to the others of their scenes`);
    else if (scenes.of.length) tell("No two shots are of one scene, so there is nothing to even out");
  } else if (isAlone)
    edit(({ steps }) => steps.splice(index, 1), false, state.selected - Number(index < state.selected));
  else
    edit(({ steps }) => {
      delete steps[index]?.options.even;
      delete steps[index]?.options.scenes;
    });
}

/**
 * All the scenes are then given as they stand, and the shots are evened out by them.
 * @param {number} shot
 * @param {number} scene
 */
function moveShot(shot, scene) {
  const of = scenes.of.map((own, n) => (n + 1 === shot ? scene : own));
  const listed = [...new Set(of.filter(Boolean))].map((own) => numbers().filter((n) => of[n - 1] === own));
  const [index, options] = [evening(), { even: true, scenes: listed.join("/") }];
  if (index >= 0) edit(({ steps }) => Object.assign(steps[index]?.options ?? {}, options));
  else edit(({ steps }) => steps.unshift({ ...emptyStep(), name: "Even out", options }), false, state.selected + 1);
}

/** @param {number} shot */
function sceneChooser(shot) {
  const count = Math.max(...scenes.of.map((own) => own ?? 0));
  const chooser = make("select", { ariaLabel: `Scene of shot ${shot}`, title: "Moves the shot to another scene" });
  for (let scene = 1; scene <= count + 1; scene++)
    chooser.append(make("option", { value: String(scene) }, scene > count ? "New scene" : `Scene ${scene}`));
  chooser.value = String(scenes.of[shot - 1]);
  chooser.onchange = () => moveShot(shot, Number(chooser.value));
  return keyed(`scene ${shot}`, chooser);
}

function addOwnStep() {
  const step = { ...emptyStep(), options: { shots: String(currentShot()) } };
  edit(({ steps }) => steps.push(step), false, state.project.steps.length);
}

/**
 * Those shots lose the steps that were theirs, and get copies of this shot's.
 * @param {number[]} wanted
 */
function copySteps(wanted) {
  const [from, own] = [currentShot(), state.project.steps.map((_, index) => factsOf(index)?.shots)];
  const targets = wanted.filter((shot) => shot !== from);
  /** @param {Step} step */
  const isPlaced = ({ options }) => isTracked(options) || "ramp" in options;
  /** @type {(step: Step, shots: number[]) => Step[]} */
  const limited = (step, shots) =>
    shots.length ? [{ ...step, options: { ...step.options, shots: shots.join(",") } }] : [];
  const copied = state.project.steps.filter((_, index) => own[index]?.includes(from));
  if (!copied.length) return tell(`Shot ${from} has no steps of its own. Add a step for it first.`, { failed: true });
  const steps = state.project.steps.map((step, index) => {
    const shots = own[index];
    if (!shots || isPlaced(step)) return [step];
    const left = shots.filter((shot) => !targets.includes(shot));
    return [
      ...(left.length < shots.length ? limited(step, left) : [step]),
      ...limited(step, shots.includes(from) ? targets : []),
    ];
  });
  edit(
    (project) => Object.assign(project, { steps: structuredClone(steps.flat()) }),
    false,
    steps.slice(0, state.selected).flat().length,
  );
  const notices = copied.some(isPlaced)
    ? ["Steps with a clicked thing, a ramp or something stuck to the scene stay in their shot."]
    : [];
  tell(`Shot ${from}’s steps are copied to ${targets.length} other${targets.length === 1 ? "" : "s"}`, { notices });
}

/** @param {number} shot */
function tileOf(shot) {
  const name = state.status.clip?.names[shot - 1];
  const canvas = make("canvas", { width: 16, height: 9 });
  const tick = make("input", { type: "checkbox", ariaLabel: `Tick shot ${shot}`, onchange: showTools });
  const go = button("", () => seek(middleOf(shot)), {
    ariaLabel: `Shot ${shot}`,
    ondblclick: () => byId("show-grid").click(),
  });
  go.append(canvas);
  const caption = make(
    "label",
    { className: "row" },
    keyed(`tick ${shot}`, tick),
    make("span", { className: "grow clipped" }, name ? `${shot}  ${name}` : `Shot ${shot}`),
  );
  caption.append(make("span", { className: "dim" }, clock(shotStarts()[shot - 1] ?? 0)));
  return { tile: make("div", { className: "tile" }, keyed(`shot ${shot}`, go), caption), canvas, tick };
}

function showTools() {
  byId("even").ariaPressed = String(evening() >= 0);
  byId("copy-from").textContent = `Copy shot ${Math.max(currentShot(), 1)}’s steps to`;
  const offered = { even: numbers(), "to-scene": itsScene(), "to-ticked": ticked(), "to-all": numbers() };
  for (const [id, shots] of Object.entries(offered))
    typed(id, HTMLButtonElement).disabled = !shots.some((shot) => shot !== currentShot());
  byId("own-step").hidden = numbers().length < 2;
  byId("find-cuts").hidden = !state.project.reading.cuts;
  for (const [index, { tile }] of tiles.entries()) tile.ariaCurrent = String(index + 1 === currentShot());
}

function show() {
  if (grid.hidden) return;
  const given = state.project.steps[evening()]?.options.scenes ?? null;
  const key = JSON.stringify([thisClip(), shotStarts(), state.status.project?.reading, given]);
  if (key !== scenes.key) {
    const own = { key, failed: false, of: /** @type {(number | null)[]} */ ([]) };
    [scenes, tiles] = [own, numbers().map(tileOf)];
    // If the request fails, the shots stay in one row, and none has a scene.
    if (tiles.length > 1)
      call("scenes", { seen: thisClip(), given }).then(
        (of) => {
          own.of = of;
          if (own === scenes) noteMissing("scenes");
        },
        (error) => {
          own.failed = true;
          if (own === scenes && !grid.hidden) noteMissing("scenes", error);
        },
      );
  }
  if (laidOut !== JSON.stringify(scenes)) {
    laidOut = JSON.stringify(scenes);
    for (const [n, { tile }] of tiles.entries()) {
      tile.querySelector("select")?.remove();
      if (scenes.of[n]) tile.append(sceneChooser(n + 1));
    }
    const rows = [...new Set(numbers().map((shot) => scenes.of[shot - 1]))].map((scene) => {
      const title = scene
        ? `Scene ${scene}`
        : scene === null
          ? "Blank"
          : scenes.failed
            ? "Not sorted into scenes"
            : tiles.length > 1
              ? "Sorting into scenes…"
              : "One shot";
      const own = tiles.filter((_, n) => scenes.of[n] === scene).map(({ tile }) => tile);
      const row = make("section", { className: own.length > 2 ? "long" : "" }, make("h3", {}, title), ...own);
      row.style.setProperty("--shots", String(own.length));
      return row;
    });
    refill(byId("scenes"), rows.length ? rows : [make("p", { className: "dim" }, "Looking for the cuts…")]);
  }
  showTools();
  const wanted = JSON.stringify([key, state.project, state.status.files]);
  if (wanted === drawn || state.drafting) return;
  drawn = wanted;
  const view = { project: state.project, side: Math.round(SIDE * devicePixelRatio), small: true };
  fill(
    "grid",
    tiles.map(({ canvas }, n) => [canvas, { ...view, seconds: middleOf(n + 1), layers: ["after"] }]),
  );
}

toggle("show-grid", (pressed) => {
  [grid.hidden, byId("stage").inert, drawn] = [!pressed, pressed, ""];
  if (pressed) return;
  fill("grid", []);
  noteMissing("scenes");
  if (scenes.failed) scenes.key = "";
});
byId("even").onclick = toggleEven;
byId("own-step").onclick = addOwnStep;
byId("to-scene").onclick = () => copySteps(itsScene());
byId("to-ticked").onclick = () => copySteps(ticked());
byId("to-all").onclick = () => copySteps(numbers());
byId("edit-list").onclick = () =>
  chooseFile("Take the cuts from an edit list", ["cuts"], (cuts) => ask("recut", { cuts }));
byId("find-cuts").onclick = () => ask("recut", { cuts: null }).catch(complain);
on(["retry"], () => {
  [scenes.key, drawn] = ["", ""];
});
on(["status", "project", "frame", "view", "retry"], show);
on(["tool"], () => grid.hidden || byId("hint").hidden || byId("show-grid").click());
