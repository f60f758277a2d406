"""The window of `streamxfer sample`."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from streamxfer.base.names import Name
from streamxfer.colour.transform import Affine, Array
from streamxfer.grader import Grader
from streamxfer.looks.look import Look
from streamxfer.tools.fitting.models import fit_model
from streamxfer.tools.fitting.sampling import Sampling
from streamxfer.tools.fitting.validation import rms_codes
from streamxfer.windows import window as screen

TITLE = "streamxfer sample"
_LOUPE_PIXELS, _ZOOM = 21, 8
_KEYS = "u or right click: undo    p: preview the fit    Enter: save and close    Esc: discard"
_MODELS = ("scale", "diagonal", "diagonal", "full")


@dataclass
class Sampler:
    sampling: Sampling
    # Window pixels for each pixel of the picture.
    scale: float
    pointer: tuple[int, int] | None = None
    previewing: bool = False
    # "saved", "discarded" or, while it is open, None. The first Esc only asks.
    outcome: str | None = None
    asking: bool = field(default=False, init=False)

    def handle(self, event: str | screen.Mouse) -> None:
        if isinstance(event, screen.Mouse):
            self.pointer = int((event.x + 0.5) / self.scale), int((event.y + 0.5) / self.scale)
            if event.action == "press":
                self.sampling.click(*self.pointer)
            if event.action != "right":
                return
            event = "u"
        asked, self.asking = self.asking, False
        if event in ("u", "z", "backspace"):
            del self.sampling.clicks[-1:]
        elif event == "p":
            self.previewing = not self.previewing
        elif event in ("enter", "s", "q"):
            self.outcome = "saved"
        elif event == "escape":
            self.asking = bool(self.sampling.clicks) and not asked
            self.outcome = None if self.asking else "discarded"


def run_sampler(sampling: Sampling, output: Name) -> bool:
    """Whether pairs were saved. Closing the window saves them too, so that no work is lost."""
    height, width = sampling.pixels.shape[:2]
    state = Sampler(sampling, screen.fitting_scale(width, height))
    whole = screen.bgr8(sampling.pixels)
    shown = screen.scaled(whole, state.scale)
    with screen.Window(TITLE) as window:
        window.show(_drawn(state, shown, whole))
        while state.outcome is None and window.is_open:
            if events := list(window.events(20)):
                for event in events:
                    state.handle(event)
                window.show(_drawn(state, shown, whole))
    if state.outcome == "discarded" or not len(sampling.pairs):
        return False
    sampling.write(output)
    return True


def _drawn(state: Sampler, shown: Array, whole: Array) -> Array:
    pairs, clicks = state.sampling.pairs, state.sampling.clicks
    height, width = shown.shape[:2]
    canvas = screen.page(max(width, 720), height + 2 * screen.LINE_HEIGHT + 6)
    picture = canvas[:height, :width]
    picture[:] = shown
    status = f"pair {len(pairs) + 1}: click {'its reflection' if len(clicks) % 2 else 'an object'}"
    if len(pairs):
        name = _MODELS[min(len(pairs), len(_MODELS)) - 1]
        model = fit_model(name, pairs)
        status += f"    {name} fit: off by {rms_codes(model, pairs):.1f} codes"
        if state.previewing and isinstance(model, Affine):
            picture[:] = Grader(Look.from_matrix(model.matrix))(shown[..., ::-1])[..., ::-1]
            status += ", shown on the whole picture"
    spots = [(int((x + 0.5) * state.scale), int((y + 0.5) * state.scale)) for x, y in clicks]
    for index, spot in enumerate(spots):
        if index % 2:
            cv2.line(canvas, spots[index - 1], spot, screen.GREY, 1, cv2.LINE_AA)
        ink = screen.AMBER if index % 2 else screen.WHITE
        cv2.circle(canvas, spot, 6, (0, 0, 0), 3, cv2.LINE_AA)
        cv2.circle(canvas, spot, 6, ink, 1, cv2.LINE_AA)
        screen.caption(canvas, [str(index // 2 + 1)], spot[0] + 9, spot[1] - 11, ink)
    _draw_loupe(picture, state, whole)
    screen.put_text(
        canvas, "Press Esc again to discard every pair" if state.asking else status, 6, height + 3, screen.AMBER
    )
    screen.put_text(canvas, _KEYS, 6, height + 3 + screen.LINE_HEIGHT, screen.GREY)
    return canvas


def _draw_loupe(picture: Array, state: Sampler, whole: Array) -> None:
    side = _LOUPE_PIXELS * _ZOOM
    if state.pointer is None or picture.shape[0] < side + screen.LINE_HEIGHT or picture.shape[1] < 2 * side:
        return
    x, y = state.pointer
    if not (0 <= x < whole.shape[1] and 0 <= y < whole.shape[0]):
        return
    around = np.arange(_LOUPE_PIXELS) - _LOUPE_PIXELS // 2
    loupe = whole.take(y + around, 0, mode="clip").take(x + around, 1, mode="clip").repeat(_ZOOM, 0).repeat(_ZOOM, 1)
    first = (_LOUPE_PIXELS // 2 - state.sampling.patch_pixels // 2) * _ZOOM
    cv2.rectangle(loupe, (first,) * 2, (first + state.sampling.patch_pixels * _ZOOM,) * 2, screen.AMBER)
    cv2.rectangle(loupe, (0, 0), (side - 1,) * 2, screen.WHITE)
    # In the corner that the pointer is not near.
    left = 0 if x > whole.shape[1] / 2 else picture.shape[1] - side
    picture[:side, left : left + side] = loupe
    screen.caption(picture, ["{:.0f}, {:.0f}, {:.0f}".format(*255 * state.sampling.colour_at(x, y))], left, side)
