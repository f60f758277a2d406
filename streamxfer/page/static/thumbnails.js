// Small pictures, fetched one at a time and only while the user is not waiting for the large one.

import { pictures } from "./api.js";
import { paint } from "./dom.js";
import { player } from "./player.js";
import { state } from "./store.js";

/** @type {Map<string, [HTMLCanvasElement, FrameRequest][]>} */
const queues = new Map();
let busy = false;

/**
 * @param {string} owner whose earlier wishes these replace
 * @param {[HTMLCanvasElement, FrameRequest][]} wishes
 */
export async function fill(owner, wishes) {
  queues.set(owner, wishes);
  if (busy) return;
  busy = true;
  for (;;) {
    while (player.playing || player.scrubbing || state.drafting || !player.frame) {
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    // The shortest queue first, so that the file is not sought in for each picture.
    const queue = [...queues.values()].filter((each) => each.length).sort((a, b) => a.length - b.length)[0];
    const [canvas, view] = queue?.shift() ?? [];
    if (!canvas || !view) break;
    // A thumbnail that fails stays as it is. The large picture tells why.
    const frame = await pictures("frame", { view: { ...view, alone: true } }).catch(() => null);
    paint(canvas, frame?.images[0]);
  }
  busy = false;
}
