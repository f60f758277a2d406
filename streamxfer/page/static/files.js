// Choosing among the files of the server's folders, or uploading one.

import { about, call } from "./api.js";
import { openDialog } from "./dialog.js";
import { button, make } from "./dom.js";
import { withUpload } from "./looks.js";
import { inWords } from "./messages.js";
import { state } from "./store.js";

/**
 * @param {string[]} kinds of the files that are shown beside the folders
 * @param {((path: string) => unknown) | null} chosen without it, only folders can be entered
 * @param {{start?: string, entered?: (folder: string) => void}} [details]
 */
export function browser(kinds, chosen, { start = state.status.clip?.folder ?? "", entered } = {}) {
  const [list, place] = [make("ul"), make("span", { className: "grow dim clipped" })];
  const up = button("↑ Up", () => show(shown.parent ?? "", true), { className: "quiet" });
  const roots = make("select", {
    ariaLabel: "Folder",
    hidden: about.folders.length < 2,
    onchange: () => show(roots.value),
  });
  roots.append(...about.folders.map((folder) => make("option", { value: folder }, folder)));
  /** @type {Listing} */
  let shown = { path: "", parent: null, entries: [], more: 0 };

  /** @type {(folder: string, focus?: boolean) => Promise<void>} */
  async function show(folder, focus) {
    /** @type {(text: string, className?: string) => HTMLElement} */
    const note = (text, className = "dim") => make("li", { className: `pad ${className}` }, text);
    try {
      shown = await call("files", { folder });
    } catch (error) {
      list.prepend(note(inWords(error), "error"));
      return;
    }
    const wanted = shown.entries.filter((entry) =>
      entry.kinds.some((kind) => kind === "folder" || kinds.includes(kind)),
    );
    const rows = wanted.map(({ name, path, kinds: own }) => {
      const isFolder = own.includes("folder");
      const row = button("", () => (isFolder ? show(path, true) : chosen?.(path)), {
        className: "quiet",
        disabled: !(isFolder || chosen),
      });
      row.append(
        make("span", { className: "clipped" }, name),
        make("span", { className: "dim", ariaHidden: "true" }, isFolder ? "›" : ""),
      );
      return make("li", {}, row);
    });
    list.replaceChildren(
      ...rows,
      ...(rows.length ? [] : [note(kinds.length ? "Nothing of that kind is here." : "No folders are in this one.")]),
      ...(shown.more ? [note(`${shown.more} more are not shown.`)] : []),
    );
    place.textContent = place.title = shown.path;
    up.disabled = !shown.parent;
    entered?.(shown.path);
    if (focus) (list.querySelector("button") ?? up).focus();
  }

  show(about.folders.some((folder) => start.startsWith(folder)) ? start : (about.folders[0] ?? ""));
  return {
    element: make("div", { className: "files" }, make("div", { className: "row" }, up, place, roots), list),
    folder: () => shown.path,
  };
}

/**
 * @param {string} title
 * @param {string[]} kinds
 * @param {(path: string) => Promise<unknown>} chosen if it refuses the file, the dialog stays and says why
 */
export function chooseFile(title, kinds, chosen) {
  /** @param {string} path */
  const done = (path) => chosen(path).then(() => dialog.close());
  const input = make("input", {
    type: "file",
    hidden: true,
    onchange: () => input.files?.[0] && withUpload(input.files[0], done).catch(fail),
  });
  const elsewhere = make(
    "div",
    { className: "row" },
    button("From elsewhere…", () => input.click()),
    make("span", { className: "dim" }, `a copy is kept; up to ${about.uploadLimit >> 20} MB`),
    input,
  );
  const { dialog, fail } = openDialog(title, [browser(kinds, (path) => done(path).catch(fail)).element, elsewhere]);
}

/**
 * Tells of files that are dropped anywhere on the page.
 * @param {(files: File[]) => void} dropped
 */
export function onDrop(dropped) {
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    dropped([...(event.dataTransfer?.files ?? [])]);
  });
}
