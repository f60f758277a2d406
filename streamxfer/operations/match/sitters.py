"""The same person in two pictures: their head and shoulders are cut out at one size, and compared patch by patch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.key_pictures import USER
from streamxfer.base.opencv import opencv
from streamxfer.colour.filters import resized
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.transform import Array
from streamxfer.operations.match import tuning
from streamxfer.operations.match.agreement import Model, Pairs
from streamxfer.operations.match.cameras import camera_fit, wall_fit
from streamxfer.operations.match.patches import Patches
from streamxfer.vision.models.heads import logits
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import DINOV2


class Face(NamedTuple):
    """Its middle, and the side of a square of its area, in pixels."""

    across: float
    down: float
    side: float


class Verdict(NamedTuple):
    # From the first picture to the second, if they show one person.
    model: Model | None
    are_strangers: bool


def sitter_in(rgba: Array, features: Array) -> Patches | None:
    """The patches of the head and shoulders under the largest face. A second look finds that face more exactly."""
    face, found = _largest_face(features, rgba.shape[1:]), None
    for _ in range(tuning.SITTER_LOOKS):
        if face is None:
            return None
        aside, up, below = (reach * face.side for reach in tuning.SITTER_REACH)
        left, top = max(round(face.across - aside), 0), max(round(face.down - up), 0)
        part = rgba[:, top : round(face.down + below), left : round(face.across + aside)]
        count = max(round(part[0].size * (tuning.FACE_PATCHES / face.side) ** 2), 4)
        found = part, load_model(DINOV2).features(part[:3], count)
        face = _largest_face(found[1], part.shape[1:])
        face = face and Face(left + face.across, top + face.down, face.side)
    return Patches.of(*found) if found and face else None


def _largest_face(features: Array, shape: tuple[int, ...]) -> Face | None:
    inside = (resized(logits(features, "faces"), (shape[0], shape[1])) > 0).astype(np.uint8)
    count, _, statistics, middles = opencv(USER).connectedComponentsWithStats(inside)
    if count < 2:
        return None
    largest = 1 + int(statistics[1:, -1].argmax())
    side = float(np.sqrt(statistics[largest, -1]))
    return Face(middles[largest, 0], middles[largest, 1], side) if side >= tuning.LEAST_FACE_PIXELS else None


def by_person(sitters: Sequence[Patches], wholes: Sequence[Patches]) -> Verdict:
    """Features alone take many people for each other. So the camera that all else gives must fit the skin too."""
    first, second = (each.features[~each.of_place] for each in sitters)
    cosines = first @ second.T
    if not cosines.size or max(cosines.max(axis=0).mean(), cosines.max(axis=1).mean()) < tuning.SAME_PERSON:
        return Verdict(None, True)
    worn = [each.chosen(~each.of_place & ~each.of_face) for each in sitters]
    model, (skin, *rest, place) = _fitted([[each.chosen(each.of_face) for each in sitters], worn, _places(wholes)])
    if not skin or not (others := [*filter(None, [*rest, place])]):
        return Verdict(None, False)
    if not _is_within(camera_fit(_together(others)), skin, tuning.MOST_MISFIT):
        return Verdict(None, True)
    # Two people who look alike, before one wall, must keep their own skin.
    if place and _is_within(lambda colours: colours, place, tuning.SAME_LIGHT):
        return Verdict(wall_fit(place), False)
    return Verdict(model, False)


def by_place(wholes: Sequence[Patches]) -> Model | None:
    """The camera that the backgrounds alone give."""
    (place,) = _fitted([_places(wholes)])[1]
    return place and wall_fit(place)


def _places(wholes: Sequence[Patches]) -> list[Patches]:
    return [each.chosen(each.of_place) for each in wholes]


def _fitted(parts: Sequence[Sequence[Patches]]) -> tuple[Model | None, list[Pairs | None]]:
    """Each part is the same kind of thing in the two pictures, and counts alike. One that either lacks has no pairs."""
    model, found = None, list[Pairs | None]()
    for _ in range(tuning.PATCH_ROUNDS - 1):
        found = [own.paired(other, model) if own.colours.size and other.colours.size else None for own, other in parts]
        found = [each and Pairs(*(side[: tuning.PART_PAIRS] for side in each)) for each in found]
        model = camera_fit(_together([*filter(None, found)])) if any(found) else None
    return model, found


def _together(several: Sequence[Pairs]) -> Pairs:
    alike = (each._replace(weights=each.weights / each.weights.sum()) for each in several)
    return Pairs(*map(np.concatenate, zip(*alike, strict=True)))


def _is_within(model: Model, pairs: Pairs, limits: tuple[float, float]) -> bool:
    miss = np.average(model(pairs.given) - pairs.wanted, axis=0, weights=pairs.weights)
    return bool(abs(miss @ LUMA) < limits[0] and np.linalg.norm(miss - miss @ LUMA) < limits[1])
