// What a press on the picture does.

import { button, byId, keyed, make, refill } from "./dom.js";
import { emit, on, state } from "./store.js";
import { tabs } from "./widgets.js";

/** @type {Record<string, string>} */
const HINTS = {
  object: "Click a person or a thing, or drag a box around it.",
  colour: "Click a colour.",
  ellipse: "Drag an ellipse.",
  box: "Drag a box.",
  gradient: "Drag from where it is full to where it ends.",
  lamp: "Click where the light falls.",
};

export const tool = {
  /** One of the hints' keys, or nothing. */
  name: "",
  /** The part of the selection that further clicks go to. */
  part: -1,
  takesAway: false,
};
let owner = 0;

/** @type {(name: string, part?: number) => void} */
export function useTool(name, part = -1) {
  Object.assign(tool, { name, part, takesAway: false });
  owner = state.selected;
  emit("tool");
}

let shown = "";

function show() {
  if (tool.name && owner !== state.selected) useTool("");
  const goesOn = tool.part >= 0;
  if (shown === `${tool.name} ${goesOn}`) return;
  shown = `${tool.name} ${goesOn}`;
  byId("hint").hidden = !tool.name;
  const ways = tabs("What a click does", ["Add", "Take away"], (index) =>
    Object.assign(tool, { takesAway: index > 0 }),
  );
  const another = button("Another thing", () => useTool("object"), { className: "quiet" });
  const isThing = tool.name === "object";
  refill(byId("hint"), [
    make(
      "span",
      { role: "status" },
      goesOn ? `Click again${isThing ? ", on any frame," : ""} to` : (HINTS[tool.name] ?? ""),
    ),
    ...(goesOn ? [ways, ...(isThing ? [another] : [])] : []),
    keyed(
      "done",
      button("Done", () => useTool(""), { className: "primary", title: "Esc" }),
    ),
  ]);
}

on(["tool", "project"], show);
on(["clip"], () => useTool(""));
