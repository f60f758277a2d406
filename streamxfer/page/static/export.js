// Exports: a file, a folder, a LUT, a preset and the command.

import { about, call } from "./api.js";
import { field, openDialog } from "./dialog.js";
import { baseName, button, byId, make, same } from "./dom.js";
import { isTracked } from "./expression.js";
import { browser } from "./files.js";
import { complain, inWords, tell } from "./messages.js";
import { currentShot, shownSeconds } from "./player.js";
import { emit, on, poll, settled, state, thisClip } from "./store.js";
import { begin } from "./tasks.js";
import { bound, group, line } from "./widgets.js";

/** @typedef {[string, string, string, Values]} Choice its name, what it gives, its extension and its encoding */

/** @type {Choice[]} */
const FOR_CLIPS = [
  ["For the web", "H.264, which plays anywhere", ".mp4", { codec: "h264", depth: "8" }],
  ["A master", "ProRes, large and nearly lossless", ".mov", { codec: "prores" }],
  ["HDR", "HEVC in HLG, with 10 bits", ".mp4", { codec: "hevc", output_space: "hlg" }],
  ["This frame", "A PNG of what is on screen", ".png", {}],
  ["For an editor", "An EDL, with a CDL and a LUT for each shot", ".edl", {}],
];
/** @type {Choice[]} */
const FOR_PICTURES = [
  ["For the web", "A JPEG", ".jpg", {}],
  ["A master", "A TIFF, with no loss", ".tif", {}],
];

/** @param {string} value */
const textInput = (value) => make("input", { type: "text", value, spellcheck: false, required: true });
/** @param {string} name */
const stemOf = (name) => name.replace(/\.[^./\\]*$/, "");
/** @type {(folder: string, name: string) => string} */
const within = (folder, name) => (/^([/\\]|[a-z]:|~([/\\]|$))/i.test(name) ? name : `${folder}/${name}`);

/**
 * Its values are the dialog's own, so that a mistyped one stays there to be corrected.
 * @type {(encoding: Values, changed?: () => void) => Widget}
 */
function encodingForm(encoding, changed) {
  /** @param {(values: Values) => void} change */
  function write(change) {
    change(encoding);
    form.refresh();
    changed?.();
  }
  const widgets = about.encoding.map((option) =>
    line(
      option,
      bound(option, () => encoding, write),
    ),
  );
  const form = group(
    make("details", {}, make("summary", {}, "Encoding"), ...widgets.map((each) => each.element)),
    widgets,
  );
  form.refresh();
  return form;
}

/** @returns {Promise<{output: string, command: string, does: string}>} */
async function command() {
  await settled();
  return call("command", { seen: thisClip() });
}

/**
 * What was last typed, until an export of it has succeeded.
 * @type {{folder: string, name: string, encoding: Values} | null}
 */
let unfinished = null;

async function exportFile() {
  const [{ clip }, { output }] = [thisClip(), await command()];
  await poll();
  const usual = {
    folder: output.slice(0, -baseName(output).length - 1),
    name: baseName(output),
    encoding: state.project.encoding,
  };
  const typed = structuredClone(unfinished ?? usual);
  const [name, folder] = [textInput(typed.name), make("span", { className: "grow clipped" }, typed.folder)];
  const { still, name: own = "" } = state.status.clip ?? {};
  const suffix = /\.(mp4|mov|mkv|webm|mxf|png|jpe?g|tiff?|webp|avif|heic|exr|dpx)$/i.exec(own)?.[0];
  /** @type {Choice[]} */
  const choices = [
    ["Like the original", "The same kind of file", suffix ?? (still ? ".png" : ".mp4"), {}],
    ...(still ? FOR_PICTURES : FOR_CLIPS),
  ];

  function mark() {
    const sorted = (/** @type {Values} */ values) => Object.entries(values).sort();
    const chosen = choices.findIndex(
      ([, , end, values]) => name.value.endsWith(end) && same(sorted(values), sorted(typed.encoding)),
    );
    for (const [index, card] of cards.entries()) card.ariaPressed = String(index === chosen);
    return chosen;
  }
  const encoding = encodingForm(typed.encoding, mark);
  const cards = choices.map(([title, about, end, values]) => {
    const card = button(
      title,
      () => {
        for (const key of Object.keys(typed.encoding)) delete typed.encoding[key];
        Object.assign(typed.encoding, values);
        name.value = stemOf(name.value) + end;
        name.dispatchEvent(new Event("input", { bubbles: true }));
        encoding.refresh();
      },
      { ariaLabel: title },
    );
    card.append(make("small", {}, about));
    return card;
  });
  name.oninput = mark;
  Object.assign(encoding.element, { open: mark() < 0 && Object.keys(typed.encoding).length > 0 });
  const place = make("div", { className: "row" }, make("span", { className: "dim" }, "In"), folder);
  const entered = (/** @type {string} */ path) => Object.assign(typed, { folder: path });
  place.append(button("Browse…", () => place.replaceWith(browser([], null, { start: typed.folder, entered }).element)));
  const content = [make("div", { className: "choices" }, ...cards), field("File", name), place, encoding.element];
  openDialog("Export", content, "Export", (overwrite) => {
    unfinished = Object.assign(typed, { name: name.value });
    const given = {
      output: within(typed.folder, name.value),
      overwrite,
      encoding: typed.encoding,
      seconds: shownSeconds(),
    };
    return begin("export", clip, given, { succeeded: forget, again: () => exportFile().catch(complain) });
  });
}

function forget() {
  unfinished = null;
}

async function copyCommand() {
  const { command: text, does } = await command();
  await navigator.clipboard.writeText(text).then(
    () => tell(`Copied. In a terminal, that command ${does}.`),
    () =>
      openDialog("Copy the command", [field("Command", make("textarea", { value: text, readOnly: true, rows: 5 }))]),
  );
}

function savePreset() {
  const [name, description, { clip }] = [textInput(""), make("input", { type: "text" }), thisClip()];
  openDialog(
    "Save as a preset",
    [field("Name", name), field("Description", description)],
    "Save",
    async (overwrite) => {
      await settled();
      const seen = { clip, revision: state.status.revision };
      await call("preset", { name: name.value, description: description.value, overwrite, seen });
      const isTimed = state.project.steps.some(
        ({ on, options }) => on && (options.shots || options.ramp || isTracked(options)),
      );
      tell(`Saved as “${name.value}”, at the top of the presets`, {
        notices: isTimed ? ["It holds this clip’s shots, times or clicks, which may not suit another."] : [],
      });
      await poll();
      emit("presets");
    },
  );
}

function downloadLut() {
  const formats = {
    "cube 65": "Cube, for editors",
    "cube 33": "A smaller cube, for cameras and monitors",
    "3dl": "3DL",
    cdl: "The nearest ASC CDL",
    png: "Hald CLUT picture",
  };
  const format = make(
    "select",
    {},
    ...Object.entries(formats).map(([value, label]) => make("option", { value }, label)),
  );
  const [{ clip }, { name = "look", shots = [] }] = [
    thisClip(),
    state.status.clip ?? /** @type {Partial<Clip>} */ ({}),
  ];
  const notes = [
    "It holds the look as it is on this frame, without selections other than colours, ramps, lamps, glow or grain.",
    ...(shots.length > 1 ? ["For one for each shot, choose “For an editor” under Export."] : []),
  ];
  openDialog(
    "Download a LUT",
    [field("Format", format), make("p", { className: "dim" }, notes.join(" "))],
    "Download",
    () => {
      const stem = stemOf(name) + (shots.length > 1 ? `-shot-${currentShot()}` : "");
      const [suffix, points] = format.value.split(" ");
      return begin("lut", clip, { name: `${stem}.${suffix}`, points: Number(points) || null, seconds: shownSeconds() });
    },
  );
}

function gradeFolder() {
  const [output, values, { clip }] = [textInput("graded"), { ...state.project.encoding }, thisClip()];
  const [subfolders, plan] = [make("input", { type: "checkbox" }), make("p", { role: "status" })];
  const given = () => ({
    folder: files.folder(),
    output: within(files.folder(), output.value),
    subfolders: subfolders.checked,
  });

  async function foresee() {
    const asked = given();
    plan.textContent = "Looking…";
    const text = await call("plan", { ...asked, seen: { clip } }).then(
      ({ count, names, notices }) =>
        [`${count} file${count === 1 ? "" : "s"} will get this look: ${names}`, ...notices].join(". "),
      inWords,
    );
    if (same(asked, given())) plan.textContent = text;
  }
  const files = browser(["media"], null, { entered: foresee });
  subfolders.onchange = output.onchange = foresee;
  const content = [
    files.element,
    make("label", { className: "row" }, subfolders, "Also the folders within it"),
    plan,
    field("Into this folder within it", output),
    encodingForm(values).element,
  ];
  openDialog("Grade a folder", content, "Grade", (overwrite) =>
    begin("batch", clip, { ...given(), overwrite, encoding: values }),
  );
}

const actions = {
  export: exportFile,
  copy: copyCommand,
  "save-preset": savePreset,
  "save-lut": downloadLut,
  "grade-folder": gradeFolder,
};
for (const [id, action] of Object.entries(actions)) byId(id).onclick = () => Promise.resolve(action()).catch(complain);
on(["clip"], forget);
