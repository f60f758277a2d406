// Choosing among the files of the server's folders, or uploading one.

import { about, call, upload } from "./api.js";
import { openDialog } from "./dialog.js";
import { button, make } from "./dom.js";
import { inWords } from "./messages.js";
import { state } from "./store.js";

/**
 * @param {string[]} kinds of the files that are shown beside the folders
 * @param {(path: string) => void} [chosen] without it, only folders can be entered
 */
export function browser(kinds, chosen) {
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
      ...(rows.length ? [] : [note("No clips or pictures here.")]),
      ...(shown.more ? [note(`${shown.more} more are not shown.`)] : []),
    );
    place.textContent = place.title = shown.path;
    up.disabled = !shown.parent;
    if (focus) (list.querySelector("button") ?? up).focus();
  }

  const beside = state.status.clip?.folder ?? "";
  show(about.folders.some((folder) => beside.startsWith(folder)) ? beside : (about.folders[0] ?? ""));
  return {
    element: make("div", { className: "files" }, make("div", { className: "row" }, up, place, roots), list),
    folder: () => shown.path,
  };
}

/**
 * @param {string} title
 * @param {string[]} kinds
 * @param {(path: string) => void} chosen
 */
export function chooseFile(title, kinds, chosen) {
  /** @param {string} path */
  const done = (path) => {
    dialog.close();
    chosen(path);
  };
  const input = make("input", {
    type: "file",
    hidden: true,
    onchange: () => input.files?.[0] && upload(input.files[0]).then(done, fail),
  });
  const elsewhere = make(
    "div",
    { className: "row" },
    button("From elsewhere…", () => input.click()),
    make("span", { className: "dim" }, `a copy is kept; up to ${about.uploadLimit >> 20} MB`),
    input,
  );
  const { dialog, fail } = openDialog(title, [browser(kinds, done).element, elsewhere]);
}

/**
 * Tells of a file that is dropped anywhere on the page.
 * @param {(file: File) => void} dropped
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
    for (const file of event.dataTransfer?.files ?? []) dropped(file);
  });
}
