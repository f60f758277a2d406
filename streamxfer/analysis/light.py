"""A frame's light, and what follows it through a shot: fades, a black backdrop, and how far each frame is believed."""

from __future__ import annotations

from copy import copy
from math import exp
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from streamxfer.analysis.fades import BLACK, NO_FADE, WHITE, Brightness, Fade, FadeFollower, blankness
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.analysis.trust import Trust, moving_weight
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import Moments
from streamxfer.colour.transform import Array

if TYPE_CHECKING:
    from streamxfer.analysis.frame import Frame

# The black backdrop's share is smoothed over this long, so that the shadows do not flicker with it.
_BACKDROP_SECONDS = 0.3
_NEGLIGIBLE_BACKDROP = 1e-3


class Light(NamedTuple):
    """What a frame shows by itself. Thumbnail explains `levels`, `backdrop` and `confidence`."""

    moments: Moments
    levels: list[float]
    backdrop: float = 0.0
    confidence: float = 1.0
    # How far the frame is nothing but black or white, and which.
    blank: float = 0.0
    anchor: int = BLACK
    # Its brightest luma, if it has a backdrop.
    peak: float = 0.0

    @staticmethod
    def of(small: Thumbnail) -> Light:
        peak = min(float(small.luma.max()), 1) if small.backdrop else 0.0
        return Light(small.moments, small.levels, small.backdrop, small.confidence, *blankness(small), peak)

    def by_the_textbook(self) -> Light:
        """With no backdrop, no blankness and full confidence, so that every frame counts alike."""
        return Light(self.moments, self.levels)

    def gained(self, gains: Array) -> Light:
        levels = [min(level * float(gains @ LUMA), 1) for level in self.levels]
        return self._replace(moments=self.moments.mapped(gains), levels=levels)


UNMEASURED = Light(Moments(np.zeros(3), np.zeros((3, 3))), [0.0] * 3)


class LightFollower:
    """The state after one frame. Unless it is `guarded`, every frame counts in full, and only a blank one has faded."""

    def __init__(self, smoothing_seconds: float, guarded: bool = True) -> None:
        self._smoothing_seconds, self._guarded = smoothing_seconds, guarded
        self._fades: list[FadeFollower] = []
        self._trust: Trust | None = None
        self.fade, self.backdrop = NO_FADE, 0.0
        # Whether averages begin again at this frame, as they do on every frame while a shot opens.
        self.afresh = True

    @property
    def fades_in(self) -> bool:
        return any(fade.opening for fade in self._fades)

    @property
    def trust(self) -> float:
        return self._trust.trust if self._trust else 1.0

    def weight(self, elapsed_seconds: float, most_share: float = 1.0) -> float:
        """The frame's weight in the moving average. `most_share` caps what it gets for being early in its shot."""
        assert self._trust is not None
        share = self._trust.share if self.afresh else min(self._trust.share, most_share)
        return moving_weight(elapsed_seconds, share, self._smoothing_seconds) * self.trust

    def after(self, frame: Frame, light: Light, restarts: bool, waking: bool) -> LightFollower:
        new, restarts = copy(self), restarts or self._trust is None
        brightness = [Brightness.of(light.levels, anchor) for anchor in (BLACK, WHITE)]
        if restarts or waking:
            from_anchor = frame.from_anchor if self._guarded else None
            new._fades = [FadeFollower(each, anchor == from_anchor) for anchor, each in enumerate(brightness)]
            new.backdrop = light.backdrop if restarts else self.backdrop
        else:
            new._fades, new._trust = [*map(copy, self._fades)], copy(self._trust)
        new.afresh = restarts or new.fades_in or waking
        new._follow_fades(light, brightness, frame.elapsed_seconds)
        if new.afresh or new._trust is None:
            best = self._trust.best if self._trust and frame.is_cut else 0.0
            moments = light.moments if new.fade.level == 1 else new.fade.undone_moments(light.moments)
            new._trust = Trust(moments, light.confidence, best, self._smoothing_seconds, self._guarded)
        elif any(each.holding for each in new._fades) or (self._guarded and light.blank > 0.5):
            new._trust.hold()
        else:
            weight = new._trust.update(light.moments, light.confidence, frame.elapsed_seconds)
            for follower, each in zip(new._fades, brightness, strict=True):
                follower.follow(each, weight)
        return new

    def _follow_fades(self, light: Light, brightness: list[Brightness], elapsed_seconds: float) -> None:
        if light.blank > 0.5:
            self._fades[light.anchor].reached_anchor()
        else:
            opening = self.fades_in
            for follower, each in zip(self._fades, brightness, strict=True):
                if opening and not follower.opening:
                    follower.follow(each, 1)
                elif self._guarded:
                    follower.update(each, elapsed_seconds)
            kept = exp(-elapsed_seconds / _BACKDROP_SECONDS) if self._guarded else 0
            backdrop = light.backdrop + (self.backdrop - light.backdrop) * kept
            self.backdrop = backdrop if backdrop > _NEGLIGIBLE_BACKDROP else 0.0
        black, white = (follower.level for follower in self._fades)
        # A title has little light in all, but it has faded only as far as its letters have.
        black = max(black, light.backdrop * light.peak)
        fade = min(Fade(black, BLACK), Fade(white, WHITE), Fade(1 - light.blank, light.anchor))
        self.fade = fade if fade.level < 1 else NO_FADE
