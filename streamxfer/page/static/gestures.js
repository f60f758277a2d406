// Gives each of the user's gestures an id, so that all of one gesture is one entry to undo.

let current = "";
const begin = () => {
  current = crypto.randomUUID();
};

/** It lasts through a drag, a held key and a double click. */
export const gesture = () => current;

/** @type {(target: EventTarget | null) => target is HTMLInputElement} */
const isText = (target) => target instanceof HTMLInputElement && target.type === "text";

/** Whether a text box holds typing that has not been entered. Undo is then the box's own. */
export const isTyping = () => isText(document.activeElement) && "typing" in document.activeElement.dataset;

/** @type {<K extends keyof WindowEventMap>(name: K, listener: (event: WindowEventMap[K]) => unknown) => void} */
const first = (name, listener) => addEventListener(name, listener, true);

first("mousedown", (event) => event.detail > 1 || begin());
first("pointerdown", (event) => event.pointerType === "mouse" || begin());
first("keydown", (event) => event.repeat || begin());
first("drop", begin);
first("input", ({ target }) => isText(target) && Object.assign(target.dataset, { typing: "" }));
for (const name of /** @type {const} */ (["change", "focusout"])) {
  first(name, ({ target }) => {
    if (isText(target)) delete target.dataset.typing;
    if (isText(target) || (name === "change" && target instanceof Element && target.matches("select, [type=color]")))
      begin();
  });
}

/** @type {EventTarget | null} */
let clicked = null;
// The second click of a double click is dropped if another element has moved under the pointer.
first("click", (event) => {
  if (event.detail > 1 && event.target !== clicked) {
    event.preventDefault();
    event.stopPropagation();
  } else clicked = event.target;
});
begin();
