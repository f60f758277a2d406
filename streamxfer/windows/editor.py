"""The window of `streamxfer reflect --edit`."""

from __future__ import annotations

from dataclasses import replace

import cv2

from streamxfer.base.errors import UsageError
from streamxfer.base.guard import Guard
from streamxfer.colour.overrides import AS_TAGGED
from streamxfer.colour.planes import UPRIGHT
from streamxfer.colour.transform import Array
from streamxfer.grader import FrameGrader
from streamxfer.jobs.job import GradeResult, Job
from streamxfer.looks.look import Look
from streamxfer.media.frames import frame_of, rgb_format, rgb_of
from streamxfer.media.read.opening import can_be_read_twice
from streamxfer.tools.reflect.compositor import Compositor, read_background
from streamxfer.tools.reflect.mirror import SIDES, Mirror
from streamxfer.windows import window as screen
from streamxfer.windows.editing import Editing

TITLE = "streamxfer reflect"
CELL_WIDTH, CELL_HEIGHT, PANEL_WIDTH = 72, 30, 300
_ROOM = (960, 540)
_HELP = (
    "click a cell, or Tab: choose it",
    "type a number, then Enter",
    "[ and ]: nudge it",
    "l: load a matrix    m: save it",
    "s: save the picture    q: close",
)


def run_editor(job: Job, look: Look, mirror: Mirror, background: str | None) -> GradeResult | None:
    """The last save's result."""
    if not can_be_read_twice(job.input) or job.output == "-":
        raise UsageError("--edit works on files; name one for the input and one for the output")
    Guard([job.input, *look.files, background], job.overwrite).check(job.output)
    with job.open() as source:
        pixels = rgb_of(source.first, source.orientation, look.overrides, depth=8)
        behind = read_background(background, source)
    height, width = pixels.shape[:2]
    scale = screen.fitting_scale(width, height, _ROOM)
    small = screen.scaled(pixels, scale)
    state = Editing(job, look, mirror, background)
    reach = max(width // 4, height // 4, abs(mirror.shift_pixels), 1)
    positions = _positions(mirror)
    with screen.Window(TITLE) as window:
        limits = (1000, 0), (len(SIDES) - 1, 0), (max(50, positions["blur"]), 0), (reach, -reach)
        for (name, position), (highest, lowest) in zip(positions.items(), limits, strict=True):
            window.add_slider(name, position, highest, lowest)
        stale = True
        while not state.closed:
            if stale:
                window.show(_drawn(state, _preview(state, small, scale, behind)))
            events = [e for e in window.events(20) if not isinstance(e, screen.Mouse) or e.action == "press"]
            if not window.is_open:
                break
            # Only a slider that has moved replaces its value, which may be finer than its steps.
            moved = {name: now for name in positions if (now := window.slider(name)) != positions[name]}
            positions |= moved
            for name, position in moved.items():
                state.mirror = _moved(state.mirror, name, position)
            for event in events:
                if isinstance(event, str):
                    state.press(event)
                elif event.x < 4 * CELL_WIDTH and event.y < 4 * CELL_HEIGHT:
                    state.select(4 * (event.y // CELL_HEIGHT) + event.x // CELL_WIDTH)
            stale = bool(events or moved)
    return state.result


def _positions(mirror: Mirror) -> dict[str, int]:
    side = list(SIDES).index(mirror.side)
    return {
        "horizon": round(1000 * mirror.horizon),
        "side": side,
        "blur": round(mirror.blur_pixels),
        "shift": mirror.shift_pixels,
    }


def _moved(mirror: Mirror, slider: str, position: int) -> Mirror:
    if slider == "horizon":
        return replace(mirror, horizon=position / 1000)
    if slider == "side":
        return replace(mirror, side=list(SIDES)[position])
    return replace(mirror, blur_pixels=position) if slider == "blur" else replace(mirror, shift_pixels=position)


def _preview(state: Editing, small: Array, scale: float, behind: Array | None) -> Array:
    mirror = replace(
        state.mirror,
        blur_pixels=state.mirror.blur_pixels * scale,
        shift_pixels=round(state.mirror.shift_pixels * scale),
    )
    # The small picture has been through the input LUT already.
    look = replace(state.look.with_options(track="frame"), overrides=AS_TAGGED)
    composite = Compositor(FrameGrader(look), mirror, behind).grade(frame_of(small), 0.0, UPRIGHT, rgb_format(8, False))
    return screen.bgr8(composite.to_ndarray())


def _drawn(state: Editing, preview: Array) -> Array:
    height, width = preview.shape[:2]
    canvas = screen.page(PANEL_WIDTH + max(width, 500), max(height, 280) + screen.LINE_HEIGHT + 4)
    canvas[:height, PANEL_WIDTH : PANEL_WIDTH + width] = preview
    for cell, value in enumerate(state.matrix.flat):
        x, y = cell % 4 * CELL_WIDTH, cell // 4 * CELL_HEIGHT
        ink = screen.AMBER if cell == state.cell else screen.GREY
        cv2.rectangle(canvas, (x + 2, y + 2), (x + CELL_WIDTH - 1, y + CELL_HEIGHT - 1), ink)
        screen.put_text(canvas, f"{value:.3f}", x + 9, y + 5)
    for row, line in enumerate((f"{state.look.name}, mirrored {state.mirror.side}", *_HELP)):
        screen.put_text(
            canvas, line, 6, 4 * CELL_HEIGHT + 10 + row * screen.LINE_HEIGHT, screen.GREY if row else screen.WHITE
        )
    status = f"{state.prompt}: {state.typed}_"[-100:] if state.prompt else state.message
    screen.put_text(canvas, status, 6, len(canvas) - screen.LINE_HEIGHT - 2, screen.AMBER)
    return canvas
