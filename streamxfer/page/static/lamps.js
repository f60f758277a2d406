// The selected step's lamps: their controls, and their handles on the picture.

import { about } from "./api.js";
import { button, clamp, hex, keyed, make, refill, rounded } from "./dom.js";
import { secondsOf } from "./expression.js";
import { isShown, shownSeconds, stickRow } from "./player.js";
import { editStep, factsOf, optionsOf, state } from "./store.js";
import { tool, useTool } from "./tool.js";
import { colourInput, group, line, numberOption } from "./widgets.js";

/** @typedef {{x: number, y: number, size: number, colour: string, stops: string, seconds: number | undefined}} Lamp */

/** @returns {Lamp[]} */
function lamps() {
  const typed = optionsOf(state.selected).lamps ?? [];
  return [typed].flat().map((text) => {
    const [place = "", time] = String(text).split("@");
    const own = place.trim().split(/\s*[,;]\s*|\s+/);
    if (own.length > 5) own.splice(3, 3, own.slice(3, 6).join(","));
    const [x, y, size, colour = "", stops = ""] = ["", "", ...about.lamp].map((usual, n) => own[n] || usual);
    return {
      x: Number(x),
      y: Number(y),
      size: Number(size),
      colour: hex(colour),
      stops,
      seconds: time ? secondsOf(time) : undefined,
    };
  });
}

/** @type {(all: Lamp[], draft?: boolean) => void} */
function setLamps(all, draft) {
  const typed = all.map(({ x, y, size, colour, stops, seconds }) => {
    const lamp = [...[x, y, size].map((each) => rounded(each)), colour, stops].join(",");
    return seconds === undefined ? lamp : `${lamp}@${seconds}`;
  });
  editStep(({ options }) => {
    if (typed.length || factsOf(state.selected)?.preset.lamps) options.lamps = typed;
    else delete options.lamps;
  }, draft);
}

/** @type {(index: number, changes: Partial<Lamp>, draft?: boolean) => void} */
const change = (index, changes, draft) =>
  setLamps(
    lamps().map((lamp, n) => (n === index ? { ...lamp, ...changes } : lamp)),
    draft,
  );

/** @type {(x: number, y: number) => void} */
export function placeLamp(x, y) {
  const [size, colour = "", stops = ""] = about.lamp;
  setLamps([...lamps(), { x, y, size: Number(size), colour, stops, seconds: undefined }]);
  useTool("");
}

/** @param {Lamp} lamp */
const isHere = ({ seconds }) => seconds === undefined || isShown(seconds);

/** @returns {Handle[]} */
export const lampHandles = () =>
  lamps().flatMap((lamp, n) => {
    const { x, y, size, colour } = lamp;
    /** @type {Handle[]} */
    const handles = [
      {
        x,
        y,
        colour,
        label: `Lamp ${n + 1}: move`,
        className: "move",
        moved: (x, y, draft) => change(n, { x, y }, draft),
      },
      {
        ...{ x: x + (x > 0.5 ? -size : size) / 2, y, label: `Lamp ${n + 1}: size` },
        moved: (edge, _, draft) => change(n, { size: clamp(2 * Math.abs(edge - x), 0.02, 4) }, draft),
      },
    ];
    return isHere(lamp) ? handles : [];
  });

export function lampShapes() {
  const [width, height] = state.status.clip?.size ?? [1, 1];
  const down = (about.lampFlatness * width) / height;
  return lamps()
    .filter(isHere)
    .map(({ x, y, size }) => [x - size / 2, y - (down * size) / 2, size, down * size]);
}

/** @type {(index: number) => Widget} */
function lampRow(index) {
  const name = `Lamp ${index + 1}`;
  const picker = colourInput(`${name} colour`, (colour, draft) => change(index, { colour }, draft));
  const stops = line(numberOption(name, [0, 6]), {
    get: () => lamps()[index]?.stops,
    initial: () => about.lamp[2] ?? "",
    set: (value = about.lamp[2], draft) => change(index, { stops: String(value) }, draft),
  });
  stops.element.querySelector(".row")?.prepend(picker);
  const stick = stickRow(
    name,
    () => lamps()[index]?.seconds,
    (sticks) => change(index, { seconds: sticks ? shownSeconds() : undefined }),
  );
  const remove = button("Remove", () => setLamps(lamps().toSpliced(index, 1)), {
    className: "quiet",
    ariaLabel: `Remove ${name}`,
  });
  const below = make("div", { className: "row" }, stick.element, make("span", { className: "grow" }), remove);
  const colour = { element: picker, refresh: () => Object.assign(picker, { value: lamps()[index]?.colour }) };
  return group(make("div", { className: "part" }, stops.element, below), [stops, stick, colour]);
}

/** @returns {Widget} */
export function lampList() {
  const [list, add] = [
    make("div"),
    keyed(
      "lamp",
      button("+ Add lamp", () => useTool(tool.name === "lamp" ? "" : "lamp")),
    ),
  ];
  /** @type {Widget[]} */
  let rows = [];
  return {
    element: make("div", { className: "stack" }, list, add),
    refresh() {
      add.ariaPressed = String(tool.name === "lamp");
      if (rows.length !== lamps().length) {
        rows = lamps().map((_, index) => lampRow(index));
        refill(
          list,
          rows.map(({ element }) => element),
        );
      }
      for (const row of rows) row.refresh();
    },
  };
}
