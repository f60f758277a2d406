"""Finds what a shot shares with the views of a reference, and the colour model that makes the two agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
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
from streamxfer.operations.match.alignment import Alignment, Keypoints, aligned, overlapping
from streamxfer.operations.match.cameras import wall_fit
from streamxfer.operations.match.patches import Patches
from streamxfer.operations.match.sitters import Verdict, by_person, by_place, sitter_in
from streamxfer.references.stills import Still
from streamxfer.vision.models.heads import logits

_NOTHING_SHARED = (
    "the footage and the --match reference show nothing in common, so only exposure and white balance were matched, "
    "mildly; --like takes the look of any picture"
)
_NO_VERDICT = Verdict(None, False)
_STRANGERS = (
    "the footage and the --match reference seem to show different people, so only their backgrounds were matched"
)


class Scene(Still):
    """A still, with what is needed to find it in another."""

    @cached_property
    def keypoints(self) -> Keypoints:
        return Keypoints.of(self.rgb)

    @cached_property
    def patches(self) -> Patches:
        return Patches.of(self.rgba, self.features)

    @cached_property
    def sitter(self) -> Patches | None:
        return sitter_in(self.rgba, self.features)

    @cached_property
    def people(self) -> Array:
        """Whether each pixel shows one, roughly."""
        return (
            resized(np.maximum(*(logits(self.features, head) for head in ("people", "faces"))), self.rgb.shape[1:]) > 0
        )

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
    notice: str | None = None


class Shared(NamedTuple):
    model: Model
    # If it was fitted to the very same spots, and not to like things.
    spots: agreement.Pairs | None
    # Any link by spots is stronger than any by a person, and that than any by like things.
    strength: float


def shared(shot: Scene, view: Scene, by_model: bool, by_spots: bool, least_likeness: float) -> Shared | None:
    """None unless the two show one place or one person."""
    alignment = aligned(shot.keypoints, view.keypoints) if by_spots else None
    verdict = _verdict(shot, view, by_model, alignment)
    if alignment and (pairs := _spots(shot, view, alignment, verdict)):
        pairs = agreement.without_movers(pairs)
        return Shared(_spots_fit(pairs, verdict), pairs, 2 + float(pairs.weights.sum()))
    likeness = _likeness(shot, view, verdict) if by_model else -1.0
    if verdict.model:
        return Shared(verdict.model, None, 1 + max(likeness, 0))
    if by_model and likeness >= least_likeness:
        found = (
            by_place([shot.patches, view.patches]) if verdict.are_strangers else _by_patches(shot.patches, view.patches)
        )
        return Shared(found, None, likeness) if found else None
    return None


def matched(shot: Scene, views: Sequence[Scene], by_model: bool) -> Matched:
    """Fits to the same spots if the views overlap, or else to the person, to like objects, or only to the light."""
    likeness = {view: shot.patches.likeness(view.patches) for view in views} if by_model else {}
    likely = sorted(likeness, key=likeness.__getitem__, reverse=True)[: tuning.CANDIDATES] if by_model else views
    alignments = {view: found for view in likely if (found := aligned(shot.keypoints, view.keypoints))}
    verdict_on = cache(lambda view: _verdict(shot, view, by_model, alignments.get(view)))
    for view, alignment in sorted(alignments.items(), key=lambda each: -each[1].support):
        if pairs := _spots(shot, view, alignment, verdict_on(view)):
            return Matched(_spots_fit(pairs, verdict_on(view)), _STRANGERS if verdict_on(view).are_strangers else None)
    if person := next(filter(None, (verdict_on(view).model for view in likely)), None):
        return Matched(person)
    if by_model and (verdict := verdict_on(best := likely[0])).are_strangers:
        if _likeness(shot, best, verdict) >= tuning.SAME_SCENE and (model := by_place([shot.patches, best.patches])):
            return Matched(model, _STRANGERS)
    elif by_model and (alignments or likeness[likely[0]] >= tuning.SAME_SCENE):
        near = [view.patches for view in likely if likeness[view] >= likeness[likely[0]] - tuning.NEARLY_AS_GOOD]
        if model := _by_patches(shot.patches, Patches.together(near)):
            return Matched(model)
    own, *others = (balance.Light.of(view.observed(LIGHT_MATTES * by_model)) for view in (shot, *views))
    gains = own.gains_towards(averages.mean(others))
    return Matched(lambda colours: balance.exposed(gains, colours), None if shot in views else _NOTHING_SHARED)


def _verdict(shot: Scene, view: Scene, by_model: bool, alignment: Alignment | None) -> Verdict:
    """None is needed for a person who is aligned spot by spot, as in two copies of one frame."""
    if not (by_model and shot.patches.of_face.any() and view.patches.of_face.any()):
        return _NO_VERDICT
    if alignment and _on_people(shot, alignment) >= tuning.SURE_SUPPORT:
        return _NO_VERDICT
    if shot.sitter and view.sitter:
        return by_person([shot.sitter, view.sitter], [shot.patches, view.patches])
    return _NO_VERDICT


def _on_people(shot: Scene, alignment: Alignment) -> int:
    across, down = alignment.places.astype(int).T
    return int(shot.people[down, across].sum())


def _likeness(shot: Scene, view: Scene, verdict: Verdict) -> float:
    discount = tuning.STRANGERS_BARE_DISCOUNT if verdict.are_strangers else tuning.BARE_DISCOUNT
    return shot.patches.likeness(view.patches, discount)


def _spots(shot: Scene, view: Scene, alignment: Alignment, verdict: Verdict) -> agreement.Pairs | None:
    """Strangers do not count. One person is a better guide than a few keypoints."""
    if verdict.model and alignment.support < tuning.SURE_SUPPORT:
        return None
    if verdict.are_strangers and alignment.support - _on_people(shot, alignment) < tuning.LEAST_SUPPORT[1]:
        return None
    first, second = (
        np.concatenate([each.rgb, each.rgba[3:] * ~each.people]) if verdict.are_strangers else each.rgba
        for each in (shot, view)
    )
    return overlapping(first, second, alignment)


def _spots_fit(pairs: agreement.Pairs, verdict: Verdict) -> Model:
    """A close fit to a wall alone could take skin anywhere."""
    return (wall_fit if verdict.are_strangers else agreement.close_fit)(pairs)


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
