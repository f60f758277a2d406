// Things that are dragged over a surface, or moved by the arrow keys.

import { clamp, keyed, make, onDrag, percent, refill } from "./dom.js";

const KEY_STEP = 0.01;
// A press that goes no further than this is a click, and moves nothing.
export const CLICK_PIXELS = 3;

/**
 * @param {HTMLElement} layer holds the handles and nothing else
 * @param {(x: number, y: number, event: PointerEvent) => Handle["moved"] | undefined} [pressed]
 *   for a press that is on no handle; what it returns gets the drag
 * @returns {(handles: Handle[]) => void} shows these
 */
export function handlesOn(layer, pressed) {
  /** @type {Handle[]} */
  let shown = [];
  /** @type {{moved: Handle["moved"] | undefined, from: PointerEvent, dx: number, dy: number, began: boolean} | null} */
  let held = null;
  /** @param {Event} event */
  const handleOf = ({ target }) => shown[[...layer.children].indexOf(/** @type {Element} */ (target))];

  onDrag(layer, layer, (x, y, phase, event) => {
    if (phase === "start") {
      const handle = handleOf(event);
      const [dx, dy] = handle ? [handle.x - x, handle.y - y] : [0, 0];
      held = { moved: handle?.moved ?? pressed?.(x, y, event), from: event, dx, dy, began: !handle };
      last = handle;
    }
    if (!held) return;
    held.began ||= Math.hypot(event.x - held.from.x, event.y - held.from.y) > CLICK_PIXELS;
    if (held.began) held.moved?.(x + held.dx, y + held.dy, phase !== "end");
  });
  /**
   * The handle that was pressed last. A double click goes to the layer, which has captured the pointer.
   * @type {Handle | undefined}
   */
  let last;
  layer.ondblclick = () => last?.remove?.();
  layer.onkeydown = (event) => {
    const handle = handleOf(event);
    /** @type {Record<string, number[]>} */
    const ways = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
    const [across, down] = (ways[event.key] ?? []).map((way) => way * KEY_STEP * (event.shiftKey ? 5 : 1));
    if (handle && across !== undefined && down !== undefined) handle.moved(handle.x + across, handle.y + down, false);
    else if (handle?.remove && /^(Delete|Backspace)$/.test(event.key)) handle.remove();
    else return;
    event.preventDefault();
  };

  let drawn = "";
  return (handles) => {
    shown = handles;
    if (drawn === JSON.stringify(handles)) return;
    drawn = JSON.stringify(handles);
    const elements = handles.map(({ x, y, label, className = "", colour = "" }) => {
      const element = make("button", {
        type: "button",
        className: `handle ${className}`,
        ariaLabel: label,
        title: label,
      });
      Object.assign(element.style, { left: percent(clamp(x, 0, 1)), top: percent(clamp(y, 0, 1)), background: colour });
      return keyed(label, element);
    });
    refill(layer, elements);
  };
}
