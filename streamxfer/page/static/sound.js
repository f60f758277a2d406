// The clip's sound, fetched a little ahead of playback.

import { request } from "./api.js";
import { byId, pause } from "./dom.js";
import { state, thisClip } from "./store.js";

const [RATE, PIECE_SECONDS, AHEAD_SECONDS] = [48_000, 0.5, 1];
/** @type {AudioContext | undefined} */
let context;
/**
 * All that plays now goes through it.
 * @type {GainNode | undefined}
 */
let output;

const volume = () => Number(byId("mute").ariaPressed !== "true");

export function hush() {
  output?.disconnect();
  output = undefined;
}

/**
 * Plays on from this time in the clip, which is due at this time on the page's clock.
 * @type {(seconds: number, ms: number) => Promise<void>}
 */
export async function sound(seconds, ms) {
  hush();
  if (!state.status.clip?.sound) return;
  context ??= new AudioContext({ sampleRate: RATE });
  const own = new GainNode(context, { gain: volume() });
  output = own;
  own.connect(context.destination);
  await context.resume();
  const start =
    Math.round((context.currentTime + (ms - performance.now()) / 1000 - context.outputLatency) * RATE) / RATE;
  for (let done = 0; output === own; done += PIECE_SECONDS) {
    const given = { seconds: seconds + done, length: PIECE_SECONDS, seen: thisClip() };
    // If the server fails, the picture says so.
    const samples = new Int16Array(
      await request("sound", given).then(
        (answer) => answer.arrayBuffer(),
        () => new ArrayBuffer(0),
      ),
    );
    if (!samples.length) return;
    const buffer = context.createBuffer(2, samples.length / 2, RATE);
    for (const side of [0, 1])
      buffer.copyToChannel(
        Float32Array.from({ length: buffer.length }, (_, n) => (samples[2 * n + side] ?? 0) / 32768),
        side,
      );
    const [node, late] = [
      new AudioBufferSourceNode(context, { buffer }),
      Math.max(context.currentTime - start - done, 0),
    ];
    node.connect(own);
    node.start(start + done + late, late);
    await pause(1000 * (start + done - AHEAD_SECONDS - context.currentTime));
  }
}

byId("mute").onclick = () => {
  byId("mute").ariaPressed = String(Boolean(volume()));
  if (output) output.gain.value = volume();
};
