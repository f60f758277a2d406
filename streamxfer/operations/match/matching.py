"""Finds what a shot shares with the views of a reference, and the colour model that makes the two agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.key_pictures import KeyPicture, packed
from streamxfer.colour import averages
from streamxfer.colour.filters import resized
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Array, Transform
from streamxfer.operations.balance import LIGHT_MATTES
from streamxfer.operations.balance import light as balance
from streamxfer.operations.match import agreement, tuning
from streamxfer.operations.match.agreement import Model
from streamxfer.operations.match.alignment import Keypoints, aligned, overlapping
from streamxfer.operations.match.patches import Patches
from streamxfer.references.stills import Still


class Scene(Still):
    """A still, with what is needed to find it in another."""

    @cached_property
    def keypoints(self) -> Keypoints:
        return Keypoints.of(self.rgb)

    @cached_property
    def patches(self) -> Patches:
        return Patches.of(self.rgba, self.features)

    @cached_property
    def rgba(self) -> Array:
        """The alpha is 1 only well inside what is opaque."""
        cells = np.ones((1, 1), np.float32) if self.opaque is None else self.opaque.astype(np.float32)
        return np.concatenate([self.rgb, resized(cells, self.rgb.shape[1:])[None]])

    @cached_property
    def sample(self) -> Array:
        return scatter(replace(self.small, opaque=self.opaque).colours, tuning.SAMPLE_COLOURS).astype(float)

    def content(self, by_model: bool) -> Array:
        """A unit vector, which is alike for like pictures."""
        if by_model:
            content = self.patches.features.mean(axis=0)
        else:
            content = self.small.luma_cells.ravel() - self.small.luma_cells.mean()
        return content / (np.linalg.norm(content) + 1e-9)

    def recoloured(self, transform: Transform) -> Scene:
        """Nothing in it moves, so its features and keypoints are kept."""
        rgb, small = (KeyPicture(each).graded((transform,)).rgb() for each in (self.rgb, self.small.rgb))
        scene = Scene(packed(rgb), packed(small, "PNG", self.opaque))
        vars(scene).update({name: found for name, found in vars(self).items() if name in ("features", "keypoints")})
        return scene


class Matched(NamedTuple):
    model: Model
    # Whether the two show anything in common.
    shared: bool


class Shared(NamedTuple):
    model: Model
    # If it was fitted to the very same spots, and not to like things.
    spots: agreement.Pairs | None
    # Any link by spots is stronger than any other.
    strength: float


def shared(shot: Scene, view: Scene, by_model: bool, by_spots: bool, least_likeness: float) -> Shared | None:
    """None unless the two show one place."""
    alignment = aligned(shot.keypoints, view.keypoints) if by_spots else None
    if alignment and (pairs := overlapping(shot.rgba, view.rgba, alignment)):
        pairs = agreement.without_movers(pairs)
        return Shared(agreement.close_fit(pairs), pairs, 1 + float(pairs.weights.sum()))
    if by_model and (likeness := shot.patches.likeness(view.patches)) >= least_likeness:
        model = _by_patches(shot.patches, view.patches)
        return Shared(model, None, likeness) if model else None
    return None


def matched(shot: Scene, views: Sequence[Scene], by_model: bool) -> Matched:
    """Fits to the same spots if the views overlap, or else to like objects, or else only to exposure and cast."""
    likeness = {view: shot.patches.likeness(view.patches) for view in views} if by_model else {}
    likely = sorted(likeness, key=likeness.__getitem__, reverse=True)[: tuning.CANDIDATES] if by_model else views
    alignments = [(found, view) for view in likely if (found := aligned(shot.keypoints, view.keypoints))]
    for alignment, view in sorted(alignments, key=lambda each: -each[0].support):
        if pairs := overlapping(shot.rgba, view.rgba, alignment):
            return Matched(agreement.close_fit(pairs), True)
    if by_model and (alignments or likeness[likely[0]] >= tuning.SAME_SCENE):
        near = [view.patches for view in likely if likeness[view] >= likeness[likely[0]] - tuning.NEARLY_AS_GOOD]
        if model := _by_patches(shot.patches, Patches.together(near)):
            return Matched(model, True)
    own, *others = (balance.Light.of(view.observed(LIGHT_MATTES * by_model)) for view in (shot, *views))
    gains = own.gains_towards(averages.mean(others))
    return Matched(lambda colours: balance.exposed(gains, colours), shot in views)


def evened(views: Sequence[Scene], by_model: bool) -> list[Scene]:
    """Each view of an edit, matched to those before it."""
    found = list(views[:1])
    for view in views[1:]:
        found.append(view.recoloured(agreement.tabled(matched(view, found, by_model).model)))
    return found


def _by_patches(own: Patches, other: Patches) -> Model | None:
    colourless = agreement.colourlessness(own.colours.reshape(-1, 3), other.colours.reshape(-1, 3))
    model = agreement.loose_fit(own.paired(other, None), colourless)
    for _ in range(tuning.PATCH_ROUNDS - 1):
        model = agreement.loose_fit(own.paired(other, model), colourless)
    return None if own.spoils_skin(other, model) else model
