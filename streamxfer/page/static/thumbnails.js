// Small pictures, fetched one at a time and only while the user is not waiting for the large one.

import { pictures } from "./api.js";
import { paint, pause } from "./dom.js";
import { player } from "./player.js";
import { state, thisClip } from "./store.js";

const WAIT_MS = 250;
/** @type {Map<string, [HTMLCanvasElement, FrameRequest][]>} */
const queues = new Map();
let busy = false;

/**
 * Each is shown as soon as can be. Those that are approximate are then waited for, in their order.
 * @param {string} owner whose earlier wishes these replace
 * @param {[HTMLCanvasElement, FrameRequest][]} wishes
 */
export async function fill(owner, wishes) {
  queues.set(owner, [...wishes]).delete(`${owner} again`);
  for (const [canvas] of wishes) canvas.ariaBusy = "true";
  if (busy) return;
  busy = true;
  for (;;) {
    while (player.playing || player.scrubbing || state.drafting || !player.frame) await pause(100);
    /** @type {(entry: [string, unknown[]]) => number} The shortest queue goes first, which saves seeking. */
    const rank = ([name, queue]) => queue.length + (name.endsWith(" again") ? 1e6 : 0);
    const [name = "", queue] = [...queues].filter(([, each]) => each.length).sort((a, b) => rank(a) - rank(b))[0] ?? [];
    const wish = queue?.[0];
    if (!queue || !wish) break;
    // A thumbnail that fails stays as it is. The large picture tells why.
    const frame = await pictures("frame", { view: wish[1], seen: thisClip() }).catch(() => null);
    if (queues.get(name) !== queue) continue;
    paint(wish[0], frame?.images[0]);
    wish[0].ariaBusy = String(frame?.analysed === false);
    if (frame?.analysed === false && name.endsWith(" again")) await pause(WAIT_MS);
    else if (queue.shift() && frame?.analysed === false)
      queues.set(`${name} again`, [...(queues.get(`${name} again`) ?? []), wish]);
  }
  busy = false;
}
