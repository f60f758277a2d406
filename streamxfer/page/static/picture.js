// The large picture: the wipe, the zoom and the matte.

import { byId, clamp, onArrows, onDrag, paint, percent, typed } from "./dom.js";
import { currentShot, player } from "./player.js";
import { emit, factsOf, on, optionsOf, state } from "./store.js";

const OVERLAY = [255, 48, 96];
const stage = byId("stage");
const frame = byId("frame");
const wipe = byId("wipe");
let share = 0.5;

function fit() {
  const [width, height] = state.status.clip?.size ?? [16, 9];
  const { width: roomAcross, height: roomDown } = stage.getBoundingClientRect();
  const scale = stage.classList.contains("zoomed")
    ? 1 / devicePixelRatio
    : Math.min(roomAcross / width, roomDown / height);
  const [across, down] = [Math.floor(width * scale + 1e-6), Math.floor(height * scale + 1e-6)];
  Object.assign(frame.style, { width: `${across}px`, height: `${down}px` });
  player.side = Math.min(Math.ceil(Math.max(across, down) * devicePixelRatio), Math.max(width, height));
  emit("view");
}

/** @param {number} wanted */
function moveWipe(wanted) {
  share = clamp(wanted, 0, 1);
  wipe.style.left = percent(share);
  wipe.ariaValueNow = String(Math.round(100 * share));
  byId("before").style.clipPath = `inset(0 ${percent(1 - share)} 0 0)`;
}

/** @param {ImageData} grey */
function tinted(grey) {
  const image = new ImageData(grey.data.slice(), grey.width);
  const pixels = new Uint32Array(image.data.buffer);
  const colour = OVERLAY.reduce((sum, code, channel) => sum | (code << (8 * channel)), 0);
  for (let n = 0; n < pixels.length; n++) pixels[n] = colour | (((((pixels[n] ?? 0) & 255) * 150) >> 8) << 24);
  return image;
}

/** @type {Frame | null} */
let painted = null;

function elsewhere() {
  const shots = factsOf(state.selected)?.shots;
  const isIdle = shots && currentShot() && !shots.includes(currentShot());
  return isIdle ? [`The selected step is not for this shot, but for shot ${shots.join(", ")}`] : [];
}

function show() {
  const shown = player.frame;
  const lines = player.error
    ? [player.error]
    : shown?.analysed === false
      ? [
          state.status.following?.running
            ? "Approximate until it has been followed to here"
            : "Approximate until the analysis is done",
        ]
      : [...elsewhere(), ...(shown?.notices ?? [])];
  Object.assign(byId("stage-note"), {
    hidden: !lines.length,
    textContent: lines.join(". "),
    className: player.error ? "error" : "",
  });
  if (!shown || shown === painted) return;
  painted = shown;
  for (const layer of /** @type {const} */ (["after", "before", "matte"])) {
    const [canvas, image] = [typed(layer, HTMLCanvasElement), shown.images[shown.layers.indexOf(layer)]];
    canvas.hidden = !image;
    paint(canvas, image && layer === "matte" ? tinted(image) : image);
  }
  wipe.hidden = !shown.layers.includes("before");
}

/** @type {(id: string, told: (pressed: boolean) => void) => void} */
export function toggle(id, told) {
  const element = byId(id);
  element.onclick = () => {
    element.ariaPressed = String(element.ariaPressed !== "true");
    told(element.ariaPressed === "true");
    emit("view");
  };
}

toggle("compare", (comparing) => Object.assign(player, { comparing }));
toggle("show-scopes", (pressed) => Object.assign(byId("scopes"), { hidden: !pressed }));
toggle("zoom", (pressed) => {
  stage.classList.toggle("zoomed", pressed);
  stage.tabIndex = pressed ? 0 : -1;
  fit();
  stage.scrollTo((stage.scrollWidth - stage.clientWidth) / 2, (stage.scrollHeight - stage.clientHeight) / 2);
});
toggle("show-matte", (showsMatte) => Object.assign(player, { showsMatte }));
on(["project"], () => {
  const { only, mask } = optionsOf(state.selected);
  typed("show-matte", HTMLButtonElement).disabled = !(only || mask);
});

let grabbed = { x: 0, y: 0 };
onDrag(frame, stage, (x, y, phase) => {
  if (phase !== "start") stage.scrollBy((grabbed.x - x) * stage.offsetWidth, (grabbed.y - y) * stage.offsetHeight);
  grabbed = { x, y };
});
onDrag(wipe, frame, moveWipe);
onArrows(wipe, (steps) => moveWipe(share + steps / 50));
moveWipe(share);
new ResizeObserver(fit).observe(stage);
on(["clip"], fit);
on(["frame"], show);
