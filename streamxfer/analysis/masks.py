"""Finds masks through a shot: with the model now and then and by motion between, or by colour rules alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from copy import copy
from math import exp
from typing import NamedTuple, Protocol

import numpy as np

from streamxfer.analysis import motion
from streamxfer.analysis.frame import Needs
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail
from streamxfer.colour.filters import resized
from streamxfer.colour.transform import Array
from streamxfer.mattes.skin import skin_likeness
from streamxfer.mattes.sky_rules import SkyFinder
from streamxfer.mattes.snapping import SNAPS
from streamxfer.models.heads import content_of, logits
from streamxfer.models.loading import load_model, started
from streamxfer.models.registry import DINOV2

# The masks are made this often. The matte's smoothing hides the steps.
_LOOK_SECONDS = 0.08
# The model runs again when this share of the picture is new or has changed, and it has not run for this long.
_RUNS_AGAIN = (0.6, 0.5), (0.25, 1.0), (0.06, 2.0)
# A cell has changed if it is this many of the picture's deviations from what motion makes of it.
_CHANGED = 0.45
# While a shot fades in, the first frames are too faint to go by for long.
_OPENING_SECONDS = 0.3
# What the model says anew takes over with this time constant.
_TAKEOVER_SECONDS = 0.3
# Log-odds: surely not, and the furthest that any are believed.
_NOTHING, _FURTHEST = -6.0, 8.0
_PLANE = HEIGHT // 2, WIDTH // 2


class View(NamedTuple):
    """A frame with its fade and flicker undone: its thumbnail, and a way to a larger copy for the model."""

    small: Thumbnail
    large: Callable[[], Array]


class MaskFinder(Protocol):
    content: Array | None

    def update(self, view: View, elapsed_seconds: float, *, afresh: bool) -> Mapping[str, Array]:
        """Each mask on the thumbnail's grid. They are the same arrays until they are looked for again."""

    def copy(self) -> MaskFinder: ...


def finder_for(needs: Needs) -> MaskFinder:
    return ModelFinder(needs.found, waits=not needs.live) if needs.model else ColourFinder(needs.found)


def masks_of(features: Array, small: Thumbnail) -> dict[str, Array]:
    """For a picture that stands alone."""
    return {name: snap(_said(features, name), small) for name, snap in SNAPS.items()}


def _said(features: Array, name: str) -> Array:
    return resized(logits(features, name).clip(-_FURTHEST, _FURTHEST), _PLANE)


class ColourFinder:
    """Without the model, a sky is what looks like one, and a face is whatever has the colour of skin."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self._names, self._sky = names, SkyFinder()
        self.content: Array | None = None

    def copy(self) -> ColourFinder:
        twin = copy(self)
        twin._sky = copy(self._sky)
        return twin

    def update(self, view: View, elapsed_seconds: float, *, afresh: bool) -> Mapping[str, Array]:
        def found(name: str) -> Array:
            if name == "sky":
                return self._sky.update(view.small, elapsed_seconds, afresh=afresh)
            return skin_likeness(np.moveaxis(view.small.rgb, 0, -1))

        return {name: found(name) for name in self._names}


class _Asked(NamedTuple):
    """A frame that the model has been given."""

    features: Future[Array]
    levels: tuple[Array, Array]
    flow: Array


class ModelFinder:
    """What the model said of a key frame is carried along by the flow from each frame to that one.

    One that `waits` for the model gives results that do not depend on timing. Any other never holds a frame up.
    """

    def __init__(self, names: tuple[str, ...], waits: bool) -> None:
        self._names, self._waits = names, waits
        self.content: Array | None = None
        self._key: tuple[Array, Array] | None = None
        self._flow = np.zeros((2, *_PLANE), np.float32)
        # On the key frame: what the model said, and by how much what was believed before still differs.
        self._said = np.full((len(names), *_PLANE), _NOTHING, np.float32)
        self._lingering = np.zeros_like(self._said)
        self._asked: _Asked | None = None
        self._masks: Mapping[str, Array] = {}
        self._since_look_seconds = self._since_model_seconds = 0.0
        # Looks keep to a beat that starts with the shot, so a flash between two does not shift all that follow.
        self._beats = 1e-3

    def copy(self) -> ModelFinder:
        return copy(self)

    def update(self, view: View, elapsed_seconds: float, *, afresh: bool) -> Mapping[str, Array]:
        self._since_look_seconds += elapsed_seconds
        self._since_model_seconds += elapsed_seconds
        last, self._beats = self._beats, self._beats + elapsed_seconds / _LOOK_SECONDS
        if self._masks and not afresh and int(last) == int(self._beats):
            return self._masks
        levels = motion.levels_of(view.small.luma)
        if self._key is not None:
            self._flow = motion.followed(self._key, levels, self._flow)
        self._lingering = self._lingering * np.float32(exp(-self._since_look_seconds / _TAKEOVER_SECONDS))
        wanted = self._asked is None and not view.small.is_flat and self._is_due(levels, afresh)
        if wanted and (features := started(lambda: load_model(DINOV2).features(view.large()), self._waits)):
            self._asked, self._since_model_seconds = _Asked(features, levels, self._flow), 0.0
        if self._asked and self._asked.features.done():
            self._adopt(self._asked, levels, at_once=afresh or (self._waits and self._key is None))
        believed = motion.warped(self._said + self._lingering, self._flow)
        self._masks = {name: SNAPS[name](odds, view.small) for name, odds in zip(self._names, believed, strict=True)}
        self._since_look_seconds = 0.0
        return self._masks

    def _is_due(self, levels: tuple[Array, Array], opening: bool) -> bool:
        if self._key is None or (opening and self._since_model_seconds >= _OPENING_SECONDS):
            return True
        if self._since_model_seconds < _RUNS_AGAIN[0][1]:
            return False
        changed = ~motion.seen(self._flow) | (np.abs(motion.warped(self._key[1], self._flow) - levels[1]) > _CHANGED)
        return any(changed.mean() >= share and self._since_model_seconds >= wait for share, wait in _RUNS_AGAIN)

    def _adopt(self, asked: _Asked, now: tuple[Array, Array], at_once: bool) -> None:
        features = asked.features.result()
        said, self.content = np.stack([_said(features, name) for name in self._names]), content_of(features)
        before = motion.warped(self._said + self._lingering, asked.flow)
        self._said, self._lingering = said, (before - said) * (not at_once)
        self._key, self._flow, self._asked = asked.levels, self._flow - asked.flow, None
        if now is not asked.levels:
            self._flow = motion.followed(self._key, now, self._flow)
