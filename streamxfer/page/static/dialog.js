// A form in a modal dialog.

import { EXISTS, isRefusal } from "./api.js";
import { button, make } from "./dom.js";
import { inWords } from "./messages.js";

/**
 * It stays open, and says why, for as long as `submit` fails. If a file is in the way it offers to replace that.
 * @param {string} title
 * @param {Node[]} content
 * @param {string} [verb]
 * @param {(overwrite: boolean) => Promise<unknown>} [submit]
 */
export function openDialog(title, content, verb, submit) {
  const problem = make("p", { className: "error", role: "alert", hidden: true });
  const replace = button("Replace", () => attempt(true), { hidden: true });
  const confirm = make("button", { className: "primary", hidden: !verb }, verb ?? "");
  const buttons = make(
    "div",
    { className: "row" },
    make("span", { className: "grow" }),
    button(verb ? "Cancel" : "Close", () => dialog.close(), { className: "quiet" }),
    replace,
    confirm,
  );
  const form = make("form", {}, make("h2", {}, title), ...content, problem, buttons);
  /** @type {HTMLDialogElement} */
  const dialog = make("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);

  /** @param {unknown} error */
  function fail(error) {
    replace.hidden = !isRefusal(error, EXISTS);
    Object.assign(problem, { hidden: false, textContent: inWords(error) });
  }

  /** @param {boolean} overwrite */
  async function attempt(overwrite) {
    if (!submit || confirm.ariaBusy) return;
    confirm.ariaBusy = "true";
    await submit(overwrite).then(() => dialog.close(), fail);
    confirm.ariaBusy = null;
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(false);
  };
  form.oninput = () => {
    problem.hidden = replace.hidden = true;
  };
  document.body.append(dialog);
  dialog.showModal();
  return { dialog, fail };
}

/**
 * @param {string} label
 * @param {HTMLElement} input
 */
export const field = (label, input) =>
  make("label", { className: "field" }, make("span", { className: "dim" }, label), input);
