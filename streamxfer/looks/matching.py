"""Finds what a shot shares with the views of a reference, and the colour model that makes the two agree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from streamxfer.colour import agreement, balance, summary
from streamxfer.colour.agreement import Model
from streamxfer.looks.views import View
from streamxfer.vision.alignment import aligned, overlapping
from streamxfer.vision.patches import Patches

# Pictures whose best patches are this alike show one scene.
_KINDRED = 0.71
# So many views are tried, and their patches are pooled if they are this close to the best.
_CANDIDATES, _NEARLY_AS_GOOD = 3, 0.04
# Fitting and matching again sharpens both.
_ROUNDS = 4


class Matched(NamedTuple):
    model: Model
    # Whether the two show anything in common.
    shared: bool


def matched(shot: View, views: Sequence[View], by_model: bool) -> Matched:
    """By the very same spots if the views overlap, or else by the same things, or else mildly."""
    kinships = {view: shot.patches.kinship(view.patches) for view in views} if by_model else {}
    likely = sorted(kinships, key=kinships.__getitem__, reverse=True)[:_CANDIDATES] if by_model else views
    alignments = [(found, view) for view in likely if (found := aligned(shot.keypoints, view.keypoints))]
    for alignment, view in sorted(alignments, key=lambda each: -each[0].support):
        if pairs := overlapping(shot.rgb, view.rgb, alignment):
            return Matched(agreement.close_fit(pairs), True)
    if by_model and (alignments or kinships[likely[0]] >= _KINDRED):
        near = [view.patches for view in likely if kinships[view] >= kinships[likely[0]] - _NEARLY_AS_GOOD]
        return Matched(_by_patches(shot.patches, Patches.together(near)), True)
    own, *others = (balance.Light.of(view.seen(by_model)) for view in (shot, *views))
    gains = own.gains_towards(summary.mean(others))
    return Matched(lambda colours: balance.exposed(gains, colours), shot in views)


def evened(views: Sequence[View], by_model: bool) -> list[View]:
    """Each view of an edit, matched to those before it."""
    found = list(views[:1])
    for view in views[1:]:
        found.append(view.recoloured(agreement.tabled(matched(view, found, by_model).model)))
    return found


def _by_patches(own: Patches, other: Patches) -> Model:
    colourless = agreement.colourlessness(own.colours.reshape(-1, 3), other.colours.reshape(-1, 3))
    model = agreement.loose_fit(own.paired(other, None), colourless)
    for _ in range(_ROUNDS - 1):
        model = agreement.loose_fit(own.paired(other, model), colourless)
    return model
