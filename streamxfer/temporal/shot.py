"""All that is remembered about one shot. A cut replaces it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.statistics import Statistics, measure
from streamxfer.colour.swatches import Rectangle
from streamxfer.colour.transform import Array
from streamxfer.temporal.clusters import Cluster
from streamxfer.temporal.fades import Fade, Light
from streamxfer.temporal.flicker import Deflicker
from streamxfer.temporal.sky import SkyMask
from streamxfer.temporal.thumbnail import Thumbnail, every_pixel, stored_area, thumbnail
from streamxfer.temporal.tracker import Tracker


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
    # The frame is black or a title card: its black must stay black.
    on_black: bool = False
    fade_level: float = 1.0
    deflicker_gains: Array | None = None
    sky_plane: Array | None = None
    mean_luma: float = 0.0


class Shot:
    def __init__(self, interest: Interest, first: Thumbnail, *, from_black: bool) -> None:
        self._interest = interest
        self._guarded = interest.smoothed and not interest.textbook
        self._fade = Fade(Light.of(first), from_black and self._guarded)
        self._deflicker = Deflicker(interest.smoothing_seconds) if interest.deflicker else None
        self._sky = SkyMask() if interest.sky else None
        self._tracker: Tracker | None = None
        self._clusters: list[Cluster] = []

    @property
    def opening(self) -> bool:
        return self._fade.opening

    def reached_black(self) -> None:
        self._fade.reached_black()

    def read(self, picture: Picture, area: Area, small: Thumbnail, seconds: float, elapsed_seconds: float) -> Reading:
        fade, gains = self._fade, None
        if self._deflicker and not fade.opening:
            gains = self._deflicker.gains(small, elapsed_seconds)
            small = small.times(gains)
        light, opening = Light.of(small), fade.opening
        if self._guarded:
            fade.update(light, elapsed_seconds)
        unfaded = small if fade.level == 1 else small.times(1 / fade.level)

        if opening or self._tracker is None:
            gain = (1 if gains is None else gains) / fade.level
            self._clusters = self._find_clusters(picture, unfaded, gain)
            measured = self._measure(picture, area, unfaded, gains, seconds)
            smoothing_seconds = self._interest.smoothing_seconds if self._interest.smoothed else 0
            self._tracker = Tracker(measured, smoothing_seconds, robust=self._guarded)
        else:
            measured = self._measure(picture, area, small, gains, seconds)
            if not fade.holding:
                fade.follow(light, self._tracker.update(measured, elapsed_seconds))
        sky = self._sky.update(unfaded, elapsed_seconds, afresh=opening) if self._sky else None
        return Reading(self._tracker.statistics, measured, area, self, False, fade.level, gains, sky, light.mean)

    def _measure(
        self, picture: Picture, area: Area, small: Thumbnail, gains: Array | None, seconds: float
    ) -> Statistics:
        interest, colours = self._interest, small.colours
        if interest.textbook:
            whole = every_pixel(picture, area)
            colours = (whole if gains is None else whole.times(gains)).rgb.reshape(3, -1).T
        # With swatches only they are fitted, and the whole picture is needed just to judge the frame.
        measured = measure(colours, () if self._clusters else interest.parts, textbook=interest.textbook)
        swatches = tuple(cluster.follow(small.colours, seconds) for cluster in self._clusters)
        return replace(measured, swatches=swatches, seconds=seconds)

    def _find_clusters(self, picture: Picture, small: Thumbnail, gain: Array | float) -> list[Cluster]:
        interest = self._interest
        sampler = every_pixel if interest.textbook else thumbnail
        swatches = [sampler(picture, stored_area(picture, rectangle)).times(gain) for rectangle in interest.swatches]
        return [Cluster(swatch.colours, small.colours, interest.parts, interest.textbook) for swatch in swatches]
