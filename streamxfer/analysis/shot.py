"""All that is remembered about one shot: its fades, its flicker, its usual light and its masks."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from math import exp
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.fades import BLACK, WHITE, Fade, FadeFollower, Light, blankness
from streamxfer.analysis.flicker import Deflicker
from streamxfer.analysis.frame import FrameAnalysis, Needs
from streamxfer.analysis.key_pictures import key_sized, large_copy
from streamxfer.analysis.masks import View, finder_for
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.thumbnail import Thumbnail, every_pixel, stored_area, thumbnail
from streamxfer.analysis.trust import Trust
from streamxfer.colour.planes import Picture, Rectangle
from streamxfer.colour.transform import Affine, Array

# The black backdrop's share is smoothed over this long, so that the shadows do not flicker with it.
_BACKDROP_SECONDS = 0.3
_NEGLIGIBLE_BACKDROP = 1e-3
# While a shot fades in, its key picture is renewed this often.
_KEY_SECONDS = 0.5


class _Key(NamedTuple):
    picture: Array
    seconds: float
    confidence: float
    # Whether the shot was still fading in.
    early: bool


class Shot:
    """`best` is the confidence of what went before, and `from_anchor` the blank that this follows, if it does."""

    def __init__(self, needs: Needs, first: Thumbnail, best: float, from_anchor: int | None) -> None:
        self._needs, self._best_before = needs, best
        self._guarded = needs.smoothing_seconds is not None and not needs.textbook
        self._fades = [FadeFollower(Light.of(first, a), self._guarded and a == from_anchor) for a in (BLACK, WHITE)]
        self._deflicker = Deflicker(needs.smoothing_seconds or 0) if needs.deflicker else None
        self._finder = finder_for(needs) if needs.found else None
        self._trust: Trust | None = None
        self._key: _Key | None = None
        self._swatches: Mapping[Rectangle, Sample] = {}
        self._run, self._backdrop = 0, 0.0 if needs.textbook else first.backdrop

    def copy(self) -> Shot:
        """Its parts replace their values and never change them in place, so shallow copies are enough."""
        twin = copy(self)
        twin._fades, twin._deflicker, twin._trust = [*map(copy, self._fades)], copy(self._deflicker), copy(self._trust)
        twin._finder = self._finder.copy() if self._finder else None
        return twin

    @property
    def opening(self) -> bool:
        return any(fade.opening for fade in self._fades)

    @property
    def best_confidence(self) -> float:
        return self._trust.best if self._trust else self._best_before

    def analyse(self, frame: FrameAnalysis, index: int, picture: Picture, small: Thumbnail, odd: bool) -> FrameAnalysis:
        """Completes `frame`, which says where and when it is. An `odd` one is not searched for masks."""
        needs, elapsed_seconds, opening = self._needs, frame.elapsed_seconds, self.opening
        gains = self._deflicker.gains(small, elapsed_seconds) if self._deflicker and not opening else None
        small = small if gains is None else small.mapped(Affine.of(gains))
        blank, anchor = (0.0, BLACK) if needs.textbook else blankness(small)
        lights = [Light.of(small, each) for each in (BLACK, WHITE)]
        fade = self._fade(small, lights, blank, anchor, elapsed_seconds)
        confidence = 1.0 if needs.textbook else small.confidence
        restarts = opening or self._trust is None
        if restarts:
            self._run, self._swatches = index, self._read_swatches(picture, frame._replace(fade=fade, gains=gains))
        frame = frame._replace(run=self._run, fade=fade, gains=gains, confidence=confidence, blank=blank)

        moments = (fade.undone_in(small) if restarts else small).moments
        if restarts or self._trust is None:
            self._trust = Trust(moments, confidence, self._best_before, needs.smoothing_seconds or 0, self._guarded)
            self._best_before = 0.0
        elif any(each.holding for each in self._fades) or (self._guarded and blank > 0.5):
            self._trust.hold()
        else:
            weight = self._trust.update(moments, confidence, elapsed_seconds)
            for follower, light in zip(self._fades, lights, strict=True):
                follower.follow(light, weight)

        masks: Mapping[str, Array] = {}
        if self._finder:
            view = View(fade.undone_in(small), lambda: _large_copy(frame, picture))
            masks = self._finder.update(view, elapsed_seconds * (not odd) * confidence, afresh=restarts)
        if needs.key and self._wants_key(frame):
            self._key = _Key(key_sized(_large_copy(frame, picture)), frame.seconds, confidence, self.opening)
        return frame._replace(
            content=self._finder.content if self._finder else None,
            key=self._key.picture if self._key else None,
            share=self._trust.share,
            trust=self._trust.trust,
            mean_luma=lights[BLACK].mean,
            backdrop=self._backdrop,
            masks=masks,
            by_model=needs.model,
        )

    @property
    def swatches(self) -> Mapping[Rectangle, Sample]:
        return self._swatches

    def _wants_key(self, frame: FrameAnalysis) -> bool:
        """The first frame will do, unless it was faint or showed little."""
        key = self._key
        if key is None or frame.confidence > 4 * key.confidence:
            return True
        return key.early and (not self.opening or frame.seconds - key.seconds >= _KEY_SECONDS)

    def _fade(self, small: Thumbnail, lights: list[Light], blank: float, anchor: int, elapsed_seconds: float) -> Fade:
        if blank > 0.5:
            self._fades[anchor].reached_anchor()
        elif not self._needs.textbook:
            opening = self.opening
            for follower, light in zip(self._fades, lights, strict=True):
                if opening and not follower.opening:
                    follower.follow(light, 1)
                elif self._guarded:
                    follower.update(light, elapsed_seconds)
            kept = exp(-elapsed_seconds / _BACKDROP_SECONDS) if self._guarded else 0
            backdrop = small.backdrop + (self._backdrop - small.backdrop) * kept
            self._backdrop = backdrop if backdrop > _NEGLIGIBLE_BACKDROP else 0.0
        black, white = (follower.level for follower in self._fades)
        if black < 1 and small.backdrop:
            # A title has little light in all, but it has faded only as far as its letters have.
            black = max(black, small.backdrop * min(float(small.luma.max()), 1))
        return min(Fade(black, BLACK), Fade(white, WHITE), Fade(1 - blank, anchor))

    def _read_swatches(self, picture: Picture, frame: FrameAnalysis) -> dict[Rectangle, Sample]:
        sampler = every_pixel if self._needs.textbook else thumbnail
        return {
            rectangle: Sample.of(frame.restored(sampler(picture, stored_area(picture, rectangle)))).within(rectangle)
            for rectangle in self._needs.swatches
        }


def _large_copy(frame: FrameAnalysis, picture: Picture) -> Array:
    rgb = large_copy(picture, frame.area)
    return np.clip(frame.restored(Thumbnail(rgb)).rgb, 0, 1)
