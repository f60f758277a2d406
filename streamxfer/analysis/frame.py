"""What a look asks of the analysis, and what it is told of each frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from math import exp
from typing import NamedTuple

from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.colour.grade import Matte
from streamxfer.colour.planes import UPRIGHT, Area, Orientation, Rectangle
from streamxfer.colour.transform import Affine, Array


@dataclass(frozen=True)
class Needs:
    """What is not asked for is not computed."""

    letterbox: bool = False
    shots: bool = False
    colours: bool = False
    swatches: tuple[Rectangle, ...] = ()
    mattes: tuple[str, ...] = ()
    # What is wanted only if the model is there to find it: mattes, and masks that need no matte.
    model_mattes: tuple[str, ...] = ()
    masks: tuple[str, ...] = ()
    # Whether each shot's key picture is wanted, which the model may then be shown.
    key: bool = False
    # Whether the colour of faces is wanted, which only the model can tell.
    skin: bool = False
    # Whether the mattes are the model's, and whether frames are too pressing to wait for it.
    model: bool = False
    live: bool = False
    proxy: bool = False
    # The matte "lights", and what they give off.
    lights: bool = False
    deflicker: bool = False
    # How long a change of light takes to become the usual light. With None each frame stands alone, and none fades.
    smoothing_seconds: float | None = None
    # Every pixel counts, and no frame is odd.
    textbook: bool = False
    # The parts of the statistics that are read. A ClipAnalysis keeps their moments for every frame.
    parts: tuple[str, ...] = ()

    def __or__(self, other: Needs) -> Needs:
        def both(mine: object, theirs: object) -> object:
            if isinstance(mine, tuple) and isinstance(theirs, tuple):
                return tuple(dict.fromkeys(mine + theirs))
            return mine or theirs if isinstance(mine, bool) else theirs if mine is None else mine

        return Needs(*(both(getattr(self, each.name), getattr(other, each.name)) for each in fields(self)))  # type: ignore[arg-type]

    @cached_property
    def follows_shots(self) -> bool:
        return self.shots or self.colours or bool(self.found) or self.deflicker

    @cached_property
    def found(self) -> tuple[str, ...]:
        """The masks that are looked for."""
        return tuple(dict.fromkeys(self.mattes + self.masks * self.model))


class FrameAnalysis(NamedTuple):
    seconds: float
    # The whole frame and the picture between its bars, as they are stored.
    whole: Area
    area: Area
    orientation: Orientation = UPRIGHT
    # Counted from 1. A cut that does not last is withdrawn, and the number goes back.
    shot: int = 1
    # The frame at which the averages that this one joins began. They begin again at a cut, and while a shot fades in.
    run: int = 0
    # How many frames just before this one turned out not to last.
    withdrawn: int = 0
    # How much the frame shows of a scene, from near 0 for a blank one to 1.
    confidence: float = 1.0
    # The time that it stands for, its share of a plain mean of its run, and how far it is believed so far.
    elapsed_seconds: float = 0.0
    share: float = 1.0
    trust: float = 1.0
    fade: Fade = NO_FADE
    # How far the frame is nothing but the colour that the fade goes to, and its mean luma.
    blank: float = 0.0
    mean_luma: float = 0.0
    # How far it is something on a black backdrop, from 0 to 1.
    backdrop: float = 0.0
    # What cancels the source's flicker. The sample and the mattes are of the frame with these gains on it.
    gains: Array | None = None
    sample: Sample | None = None
    # What was found, on the thumbnail's grid, and the mattes that follow from it.
    masks: Mapping[str, Array] = {}
    mattes: Mapping[str, Matte] = {}
    # For each matte, its mask at half the size and smoothed over time.
    settled: Mapping[str, Array] = {}
    by_model: bool = False
    # What kind of thing the model last saw, and the shot's key picture. Each is the same array until it is renewed.
    content: Array | None = None
    key: Array | None = None
    # A small upright copy of the picture area, of shape (3, rows, columns).
    proxy: Array | None = None
    shine: Array | None = None

    def steadied(self, picture: Thumbnail) -> Thumbnail:
        return picture if self.gains is None else picture.mapped(Affine.of(self.gains))

    def restored(self, picture: Thumbnail) -> Thumbnail:
        """With the flicker and the fade undone."""
        return self.fade.undone_in(self.steadied(picture))

    def weight(self, smoothing_seconds: float) -> float:
        """Its say in a moving average with this time constant."""
        return moving_weight(self.elapsed_seconds, self.share, smoothing_seconds) * self.trust


def moving_weight(elapsed_seconds: float, share: float, smoothing_seconds: float) -> float:
    """Early in a run the average is a plain mean, so that the first frame has no more say than the others."""
    return max(1 - exp(-elapsed_seconds / smoothing_seconds), share) if smoothing_seconds else 1.0
