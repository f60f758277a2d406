// The selected step's selection: the tools that add to it, and a row for each of its parts.

import { about } from "./api.js";
import { button, capital, hex, keyed, make, refill } from "./dom.js";
import { clicksOf, placeOf, selection, setSelection, split, titleOf, withTerm } from "./expression.js";
import { seek, shownSeconds, stickRow } from "./player.js";
import { place, WINDOWS } from "./pointing.js";
import { state } from "./store.js";
import { tool, useTool } from "./tool.js";
import { group, line, numberOption } from "./widgets.js";

const TOOLS = {
  object: ["Thing", "Click a person or a thing; it is followed through its shot"],
  colour: ["Dropper", "Pick a colour from the picture"],
  ellipse: ["Ellipse", "Drag an ellipse"],
  box: ["Box", "Drag a box"],
  gradient: ["Gradient", "Drag a gradient"],
};
const JOINS = { "or false": "Add", "and false": "Within", "and true": "Take away", "or true": "Add all but" };
const RANGES = { "luma:0.7..1": "Highlights", "luma:0..0.3": "Shadows", "saturation:0.5..1": "Strong colours" };

function offers() {
  /** @type {(label: string, terms: string[][]) => HTMLElement} */
  const optgroup = (label, terms) =>
    make(
      "optgroup",
      { label },
      ...terms.map(([value = "", text]) => make("option", { value }, text ?? capital(titleOf(value)))),
    );
  const select = make(
    "select",
    { ariaLabel: "Select by kind", className: "grow" },
    make("option", { value: "" }, "People, sky, a hue…"),
    optgroup(
      "Found for you",
      about.mattes.filter((term) => !term.includes(":")).map((term) => [term]),
    ),
    optgroup("Tones", Object.entries(RANGES)),
    optgroup(
      "Hues",
      Object.keys(about.hues).map((hue) => [`hue:${hue}`]),
    ),
  );
  select.onchange = () => {
    setSelection(withTerm(selection(), selection().parts.length, select.value));
    select.value = "";
  };
  return select;
}

/** @type {(index: number) => Widget[]} */
function details(index) {
  const now = () => split(selection().parts[index]?.term ?? "");
  const { word } = now();
  /** @type {(argument: string, draft?: boolean) => void} */
  const set = (argument, draft) => setSelection(withTerm(selection(), index, `${word}:${argument}`), draft);
  if (WINDOWS.includes(word)) {
    const own = () => placeOf(now().argument);
    return [
      stickRow(
        `Part ${index + 1}`,
        () => own().seconds,
        (sticks) => set(place(own().numbers, sticks ? shownSeconds() : undefined)),
      ),
    ];
  }
  const ends = () => now().argument.split("..").map(Number);
  return (["luma", "saturation"].includes(word) ? ["From", "To"] : []).map((label, end) =>
    line(numberOption(label, [0, 1]), {
      get: () => String(ends()[end]),
      initial: () => String(end),
      set: (value = String(end), draft) =>
        set(
          ends()
            .map((other, n) => (n === end ? value : (end ? Math.min : Math.max)(other, Number(value))))
            .join(".."),
          draft,
        ),
    }),
  );
}

/** @type {(part: Part, index: number) => Widget} */
function row({ join, not, term }, index) {
  const [name, { word, argument }] = [`part ${index + 1}`, split(term)];
  const joins = Object.entries(index ? JOINS : { [`${join} false`]: "Only", [`${join} true`]: "All but" });
  const how = make("select", { ariaLabel: `How ${name} joins`, hidden: !index && !not });
  how.append(...joins.map(([value, text]) => make("option", { value, selected: value === `${join} ${not}` }, text)));
  how.onchange = () => {
    const { parts, inverted } = selection();
    const changes = { join: how.value.startsWith("and") ? "and" : "or", not: how.value.endsWith("true") };
    setSelection({ inverted, parts: parts.with(index, /** @type {Part} */ ({ ...parts[index], ...changes })) });
  };
  const swatch = make("span", { className: "swatch", hidden: !word.startsWith("colo") });
  swatch.style.background = hex(argument);
  function refine() {
    const clicks = clicksOf(split(selection().parts[index]?.term ?? "").argument);
    useTool("object", index);
    seek(clicks.at(-1)?.seconds ?? 0);
  }
  function remove() {
    useTool("");
    setSelection({ ...selection(), parts: selection().parts.toSpliced(index, 1) });
  }
  const head = make(
    "div",
    { className: "row" },
    keyed(`how ${index}`, how),
    swatch,
    make("span", { className: "grow clipped" }, capital(titleOf(term))),
    button("Refine", refine, { className: "quiet", hidden: word !== "object", ariaLabel: `Refine ${name}` }),
    keyed(`remove ${index}`, button("✕", remove, { className: "quiet icon", ariaLabel: `Remove ${name}` })),
  );
  const more = details(index);
  return group(make("div", { className: "part" }, head, ...more.map(({ element }) => element)), more);
}

/** @returns {Widget} */
export function selector() {
  const buttons = Object.entries(TOOLS).map(([name, [text = "", title = ""]]) =>
    button(text, () => useTool(tool.name === name ? "" : name), { title, name }),
  );
  const invert = button("Invert", () => setSelection({ ...selection(), inverted: !selection().inverted }));
  const list = make("div", { id: "parts" });
  /** @type {Widget[]} */
  let rows = [];
  let listed = "";
  return {
    element: make(
      "div",
      { className: "stack" },
      make("div", { className: "row segments", role: "group", ariaLabel: "Select on the picture" }, ...buttons),
      make("div", { className: "row" }, offers(), invert),
      list,
    ),
    refresh() {
      const { parts, inverted } = selection();
      for (const each of buttons) each.ariaPressed = String(each.name === tool.name);
      Object.assign(invert, { ariaPressed: String(inverted), disabled: !parts.length });
      const shown = parts.map(({ term, ...rest }) => [rest, titleOf(term), term.startsWith("colo") && term]);
      if (listed !== JSON.stringify([state.selected, shown])) {
        listed = JSON.stringify([state.selected, shown]);
        rows = parts.map(row);
        refill(
          list,
          rows.map(({ element }) => element),
        );
      }
      for (const each of rows) each.refresh();
    },
  };
}
