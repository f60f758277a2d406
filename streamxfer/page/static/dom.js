// Elements are made here, from text and never from markup.

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} [properties]
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
export function typed(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${id}`);
  return element;
}

/** @param {string} id */
export const byId = (id) => typed(id, HTMLElement);

/**
 * @param {string} text
 * @param {() => unknown} onclick
 * @param {Partial<HTMLButtonElement>} [properties]
 */
export const button = (text, onclick, properties = {}) =>
  make("button", { type: "button", onclick, ...properties }, text);

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
/** @param {number} ms */
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
/** @type {(value: number, digits?: number) => number} */
export const rounded = (value, digits = 3) => Number(value.toFixed(digits));
/** @param {string} text */
export const capital = (text) => text.replace(/^./, (letter) => letter.toUpperCase());

/** @param {number} seconds */
export function clock(seconds) {
  const hundredths = Math.round(100 * Math.max(seconds, 0));
  return `${Math.floor(hundredths / 6000)}:${((hundredths % 6000) / 100).toFixed(2).padStart(5, "0")}`;
}

/** @type {<T extends HTMLElement>(key: string, element: T) => T} */
export function keyed(key, element) {
  element.dataset.key = key;
  return element;
}

/**
 * Any colour that an option takes, as #rrggbb.
 * @param {string} colour
 */
export function hex(colour) {
  const fillStyle = colour.includes(",") ? `rgb(${colour})` : colour.replace(/^(?=[\da-f]{6}$)/i, "#");
  return String(Object.assign(make("canvas").getContext("2d") ?? {}, { fillStyle }).fillStyle);
}

/** @param {number} share */
export const percent = (share) => `${100 * share}%`;
/** @param {string} path */
export const baseName = (path) => path.replace(/^.*[/\\]/s, "");
/** @type {(one: unknown, other: unknown) => boolean} */
export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/**
 * @param {HTMLCanvasElement} canvas
 * @param {ImageData | undefined} image
 */
export function paint(canvas, image) {
  if (!image) return;
  if (canvas.width !== image.width || canvas.height !== image.height) {
    Object.assign(canvas, { width: image.width, height: image.height });
  }
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}

/**
 * Tells where the pointer is, as shares of `box`, from a press on `element` to its release.
 * @param {HTMLElement} element
 * @param {HTMLElement} box
 * @param {(x: number, y: number, phase: "start" | "move" | "end", event: PointerEvent) => void} told
 */
export function onDrag(element, box, told) {
  /** @type {(phase: "start" | "move" | "end") => (event: PointerEvent) => void} */
  const tell = (phase) => (event) => {
    const { left, top, width, height } = box.getBoundingClientRect();
    told(clamp((event.clientX - left) / width, 0, 1), clamp((event.clientY - top) / height, 0, 1), phase, event);
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    event.stopPropagation();
    element.setPointerCapture(event.pointerId);
    const ended = new AbortController();
    element.addEventListener("pointermove", tell("move"), { signal: ended.signal });
    for (const name of /** @type {const} */ (["pointerup", "pointercancel"])) {
      element.addEventListener(
        name,
        (last) => {
          ended.abort();
          tell("end")(last);
        },
        { signal: ended.signal },
      );
    }
    tell("start")(event);
  });
}

/**
 * The keys of a slider. `told` gets a count of small steps, which for Home and End is endless.
 * @param {HTMLElement} element
 * @param {(steps: number) => void} told
 */
export function onArrows(element, told) {
  /** @type {Record<string, number>} */
  const steps = {
    ArrowLeft: -1,
    ArrowDown: -1,
    ArrowRight: 1,
    ArrowUp: 1,
    PageDown: -10,
    PageUp: 10,
    Home: -Infinity,
    End: Infinity,
  };
  element.addEventListener("keydown", (event) => {
    const count = steps[event.key];
    if (!count) return;
    event.preventDefault();
    told(count * (event.shiftKey ? 10 : 1));
  });
}

/**
 * Replaces the children, and gives the focus to the new element that has the same `data-key` as the one that had it.
 * @param {HTMLElement} parent
 * @param {Node[]} children
 */
export function refill(parent, children) {
  const focused = document.activeElement;
  const key = focused instanceof HTMLElement && parent.contains(focused) && focused.dataset.key;
  parent.replaceChildren(...children);
  const heir = key && parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (heir instanceof HTMLElement) heir.focus();
}
