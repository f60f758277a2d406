"""How things that a look has put into the scene, such as stars, have moved with it.

They are laid out afresh at each cut, and every few seconds, when the new layout takes over from the old by degrees. So
a long pan or a drive never leaves them behind, and a seek reads back only a little. A still camera shows no change.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from streamxfer.analysis.camera import STILL, CameraSteps, after
from streamxfer.analysis.frame import BLOCK_SECONDS, Frame, block_of
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.base.opencv import Use
from streamxfer.colour.transform import Array

if TYPE_CHECKING:
    from streamxfer.analysis.clip import ClipTracks

# The blocks that a layout lasts, and the time in which the next takes over.
_BLOCKS, _TAKEOVER_SECONDS = 2, 3.0


@dataclass(frozen=True)
class Drift(Track):
    """A value is the motion since the newest layout and, while it lasts, that since the one before."""

    steps: CameraSteps = field(default_factory=CameraSteps)
    stored = False
    opencv_use = Use("--street-lamps", "--street-lamps 0")

    def layouts(self, frame: Frame) -> list[tuple[float, Array]]:
        """The weight and the motion of each."""
        motions, share = frame.values[self], _age_seconds(frame) / _TAKEOVER_SECONDS
        share = share * share * (3 - 2 * share)
        return [*zip((share, 1 - share) if motions[1:] else (1.0,), motions, strict=True)]

    def sources(self) -> tuple[Track, ...]:
        return (self.steps,)

    def observe(self, view: FrameView, state: tuple[int, list[Array]] | None) -> tuple[list[Array], Any]:
        frame, layout = view.frame, block_of(view.frame.seconds) // _BLOCKS
        motions = [after(frame.values[self.steps], each) for each in state[1]] if state and not frame.is_cut else []
        if not (state and motions and state[0] == layout):
            motions = [STILL, *motions[:1]]
        motions = motions[: 1 + (_age_seconds(frame) < _TAKEOVER_SECONDS)]
        return motions, (layout, motions)

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        values, states = [], dict[float | None, Any]()
        for frame in clip.frames(max((block - 1) // _BLOCKS * _BLOCKS, 0), self.sources(), block + 1):
            value, states[frame.id] = self.observe(FrameView(clip, frame), states.get(frame.previous))
            values += [value] * (block_of(frame.seconds) == block)
        return values


def _age_seconds(frame: Frame) -> float:
    return max(frame.seconds - block_of(frame.seconds) // _BLOCKS * _BLOCKS * BLOCK_SECONDS, 0)
