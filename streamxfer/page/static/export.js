// What the user leaves with, and the progress of the work that makes it.

import { about, call, request } from "./api.js";
import { field, openDialog } from "./dialog.js";
import { byId, make, typed } from "./dom.js";
import { browser } from "./files.js";
import { complain, tell } from "./messages.js";
import { currentShot } from "./player.js";
import { ask, commit, emit, on, poll, settled, state } from "./store.js";
import { widget } from "./widgets.js";

/** The task that this tab began, whose file it downloads. */
let ownTask = -1;
/** The last whose end has been told. */
let toldTask = -1;
/** @type {(name: string, given: object) => Promise<void>} */
async function begin(name, given) {
  await settled();
  /** @type {Status} */
  const status = await call(name, given);
  ownTask = status.task.number;
  await poll();
}

/** @param {string} value */
const textInput = (value) => make("input", { type: "text", value, spellcheck: false, required: true });
const stem = () => (state.status.clip?.name ?? "look").replace(/\.[^.]*$/, "");

/** Its values are the dialog's own until they are used, so that a mistyped one stays there to be corrected. */
function encodingForm() {
  const encoding = { ...state.project.encoding };
  /** @type {Widget[]} */
  const widgets = about.encoding.map((option) =>
    widget(
      option,
      () => encoding,
      (change) => {
        change(encoding);
        for (const each of widgets) each.refresh();
      },
    ),
  );
  for (const each of widgets) each.refresh();
  const open = Object.keys(encoding).length > 0;
  const element = make("details", { open }, make("summary", {}, "Encoding"), ...widgets.map((each) => each.element));
  return { element, keep: () => commit({ encoding }) };
}

/** @returns {Promise<{output: string, command: string}>} */
async function command() {
  await settled();
  return call("command");
}

async function exportFile() {
  const output = textInput((await command()).output);
  const encoding = encodingForm();
  openDialog("Export", [field("File", output), encoding.element], "Export", async (overwrite) => {
    await encoding.keep();
    await begin("export", { output: output.value, overwrite });
  });
}

async function copyCommand() {
  const { command: text } = await command();
  await navigator.clipboard.writeText(text).then(
    () => tell("Copied", { notices: [text] }),
    () =>
      openDialog("Copy the command", [field("Command", make("textarea", { value: text, readOnly: true, rows: 5 }))]),
  );
}

function savePreset() {
  const [name, description] = [textInput(""), make("input", { type: "text" })];
  openDialog(
    "Save as a preset",
    [field("Name", name), field("Description", description)],
    "Save",
    async (overwrite) => {
      await settled();
      const { path } = await call("preset", { name: name.value, description: description.value, overwrite });
      const isTimed = state.project.steps.some(({ on, options }) => on && (options.shots || options.ramp));
      tell(`Saved ${path}`, {
        notices: isTimed ? ["It holds this clip’s shot numbers or ramp, which may not suit another."] : [],
      });
      emit("presets");
    },
  );
}

function downloadLut() {
  const formats = {
    cube: "Cube, for most editors",
    "3dl": "3DL",
    cdl: "The nearest ASC CDL",
    png: "Hald CLUT picture",
  };
  const format = make(
    "select",
    {},
    ...Object.entries(formats).map(([value, label]) => make("option", { value }, label)),
  );
  const note = make(
    "p",
    { className: "dim" },
    "It is the look of this shot; one that adapts is fitted to the whole clip. A LUT cannot hold mattes other than colour keys, ramps, glow or grain.",
  );
  openDialog("Download a LUT", [field("Format", format), note], "Download", () =>
    begin("lut", { name: `${stem()}.${format.value}`, shot: Math.max(currentShot(), 1) }),
  );
}

function gradeFolder() {
  const files = browser(["media"]);
  const encoding = encodingForm();
  const output = textInput("graded");
  const content = [
    make("p", { className: "dim" }, "Go to the folder. Every clip and picture in it gets this look."),
    files.element,
    field("Into this folder within it", output),
    encoding.element,
  ];
  openDialog("Grade a folder", content, "Grade", async (overwrite) => {
    await encoding.keep();
    const isFull = /^([/\\]|[a-z]:)/i.test(output.value);
    return begin("batch", {
      folder: files.folder(),
      output: isFull ? output.value : `${files.folder()}/${output.value}`,
      overwrite,
    });
  });
}

/** @param {string} name */
async function download(name) {
  const href = URL.createObjectURL(await (await request("download")).blob());
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function showTask() {
  const { number, running, title, stage, share, message, notices, failed, download: file } = state.status.task;
  byId("task").hidden = !running;
  byId("task-text").textContent = `${title}: ${stage}${share ? `, ${Math.floor(100 * Math.min(share, 1))} %` : ""}`;
  const progress = typed("task-progress", HTMLProgressElement);
  if (share) progress.value = share;
  else progress.removeAttribute("value");
  // A page that has just been loaded tells only of a failure, which the user may have missed.
  const isNews = toldTask < 0 ? failed : number > toldTask;
  toldTask = running ? number - 1 : number;
  if (running || !isNews || !message) return;
  tell(message, { notices: notices ?? [], failed: failed ?? false });
  if (file && number === ownTask) download(file).catch(complain);
}

const actions = {
  export: exportFile,
  copy: copyCommand,
  "save-preset": savePreset,
  "save-lut": downloadLut,
  "grade-folder": gradeFolder,
  cancel: () => ask("cancel"),
};
for (const [id, action] of Object.entries(actions)) byId(id).onclick = () => Promise.resolve(action()).catch(complain);
on(["status"], showTask);
