"""All that is remembered about one shot. A cut replaces it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from streamxfer.analysis.clusters import Cluster
from streamxfer.analysis.fades import BLACK, WHITE, Fade, Light
from streamxfer.analysis.flicker import Deflicker
from streamxfer.analysis.sky import SkyMask
from streamxfer.analysis.thumbnail import Thumbnail, every_pixel, stored_area, thumbnail
from streamxfer.analysis.tracker import Tracker
from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.statistics import Statistics, measure
from streamxfer.colour.swatches import Rectangle
from streamxfer.colour.transform import Array


@dataclass(frozen=True)
class Interest:
    """What a look wants to know about the source."""

    parts: tuple[str, ...] = ()
    swatches: tuple[Rectangle, ...] = ()
    smoothing_seconds: float = 2.0
    # Whether frames are smoothed over time at all, or each stands alone.
    smoothed: bool = True
    textbook: bool = False
    deflicker: bool = False
    sky: bool = False


@dataclass(frozen=True, eq=False)
class Reading:
    """What is known of one frame."""

    # Smoothed, and of this frame alone. The second is None if the frame says nothing about the scene.
    statistics: Statistics
    measured: Statistics | None
    area: Area
    # It differs from the last frame's when the shot is new.
    shot: object
    # What a fade is going to or coming from, and whether the frame is there: blank, or a title card on black.
    anchor: int = BLACK
    at_anchor: bool = False
    fade_level: float = 1.0
    deflicker_gains: Array | None = None
    sky_plane: Array | None = None
    mean_luma: float = 0.0


class Shot:
    def __init__(self, interest: Interest, first: Thumbnail, *, from_anchor: int | None = None) -> None:
        self._interest = interest
        self._guarded = interest.smoothed and not interest.textbook
        self._fades = [Fade(Light.of(first, a), self._guarded and a == from_anchor) for a in (BLACK, WHITE)]
        self._deflicker = Deflicker(interest.smoothing_seconds) if interest.deflicker else None
        self._sky = SkyMask() if interest.sky else None
        self._tracker: Tracker | None = None
        self._clusters: list[Cluster] = []

    @property
    def opening(self) -> bool:
        return any(fade.opening for fade in self._fades)

    def reached(self, anchor: int) -> None:
        self._fades[anchor].reached_anchor()

    def read(self, picture: Picture, area: Area, small: Thumbnail, seconds: float, elapsed_seconds: float) -> Reading:
        fades, opening = self._fades, self.opening
        gains = self._deflicker.gains(small, elapsed_seconds) if self._deflicker and not opening else None
        small = small.restored(1, BLACK, gains)
        lights = [Light.of(small, anchor) for anchor in (BLACK, WHITE)]
        for fade, light in zip(fades, lights, strict=True):
            if opening and not fade.opening:
                fade.follow(light, 1)
            elif self._guarded:
                fade.update(light, elapsed_seconds)
        anchor = WHITE if fades[WHITE].level < fades[BLACK].level else BLACK
        level = fades[anchor].level
        unfaded = small.restored(level, anchor, None)

        if opening or self._tracker is None:
            swatches = (each.restored(level, anchor, gains) for each in self._swatches(picture))
            interest = self._interest
            self._clusters = [Cluster(s.colours, unfaded.colours, interest.parts, interest.textbook) for s in swatches]
            measured = self._measure(picture, area, unfaded, gains, seconds)
            self._tracker = Tracker(measured, interest.smoothing_seconds * interest.smoothed, robust=self._guarded)
        else:
            measured = self._measure(picture, area, small, gains, seconds)
            # A flash looks like the start of a fade to white, but is ignored outright, so no time is lost over it.
            if self._tracker.is_flash(measured) or not any(fade.holding for fade in fades):
                weight = self._tracker.update(measured, elapsed_seconds)
                for fade, light in zip(fades, lights, strict=True):
                    fade.follow(light, weight * (not self._tracker.flashed))
        sky = None
        if self._sky:
            sky = self._sky.update(unfaded, elapsed_seconds * (not self._tracker.flashed), afresh=opening)
        return Reading(
            self._tracker.statistics, measured, area, self, anchor, False, level, gains, sky, lights[BLACK].mean
        )

    def _measure(
        self, picture: Picture, area: Area, small: Thumbnail, gains: Array | None, seconds: float
    ) -> Statistics:
        interest, colours = self._interest, small.colours
        if interest.textbook:
            colours = every_pixel(picture, area).restored(1, BLACK, gains).rgb.reshape(3, -1).T
        # With swatches only they are fitted, and the whole picture is needed just to judge the frame.
        measured = measure(colours, () if self._clusters else interest.parts, textbook=interest.textbook)
        swatches = tuple(cluster.follow(small.colours, seconds) for cluster in self._clusters)
        return replace(measured, swatches=swatches, seconds=seconds)

    def _swatches(self, picture: Picture) -> list[Thumbnail]:
        sampler = every_pixel if self._interest.textbook else thumbnail
        return [sampler(picture, stored_area(picture, rectangle)) for rectangle in self._interest.swatches]
