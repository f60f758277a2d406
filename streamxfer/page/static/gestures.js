// Tells one act of the user's from the next, so that each is one entry to undo, and does one thing.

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
// What has moved under the pointer in the middle of a double click was not meant.
first("click", (event) => {
  if (event.detail > 1 && event.target !== clicked) {
    event.preventDefault();
    event.stopPropagation();
  } else clicked = event.target;
});
begin();
