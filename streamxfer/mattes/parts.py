"""People's faces and their bare skin, found by heads on crops around the people."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.masks import Masks
from streamxfer.analysis.tracks import Tracks
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.mattes.people import OfPeople
from streamxfer.mattes.teachers.searching import SearchTeacher, blobs, from_crops, head_plane, search
from streamxfer.vision.chain.teacher import Answers, Teacher
from streamxfer.vision.models.registry import DINOV2, MOBILENET
from streamxfer.vision.working import blurred

# It takes this many patches to find a small, dim head and shoulders.
_SEARCH_PATCHES = 1100
# Log-odds that are added to these heads', and that a blob must then reach somewhere.
_BIAS, _SURE = 0.75, 1.25
# The most log-odds that the part's own colours add, the side of their histogram's bins, and the blur of that evidence.
_COLOUR_SAY, _CUBE_CODES, _COLOUR_PIXELS = 2.0, 16, 1.0
# Log-odds over which the mask goes from out to in.
_SOFT = -0.8, 0.8


def _part(pixels: Array, head: str) -> Array:
    """The head says roughly where it is, and the colours that it has there say where it ends."""
    odds = head_plane(pixels, head) + _BIAS
    kept, boxes = blobs(odds, _SURE)
    if not boxes:
        return np.zeros_like(odds)
    side = 256 // _CUBE_CODES
    cubes, inside = (pixels // _CUBE_CODES) @ np.array([side**2, side, 1]), kept & (odds > 0)
    own, others = (
        np.bincount(cubes[where], minlength=side**3) / max(where.sum(), 1) + 1e-4 for where in (inside, ~inside)
    )
    evidence = np.log(own / others).clip(-_COLOUR_SAY, _COLOUR_SAY).astype(np.float32)[cubes]
    near = ramp(blurred(inside.astype(np.float32), min(odds.shape) / 30), 0.01, 0.1)
    # What the head is sure of stays whole, as eyes and lips must.
    return ramp(odds + blurred(evidence, _COLOUR_PIXELS) * ramp(odds, 4, 1), *_SOFT) * near


@dataclass(frozen=True)
class PartMasks(Masks):
    head: str
    models: tuple[str, ...] = DINOV2.identity, MOBILENET.identity

    def teacher(self, tracks: Tracks, frame: Frame) -> Teacher:
        return SearchTeacher(self._find, tracks.remembered(self, lambda: Answers(1)))

    def _find(self, pixels: Array) -> Array:
        likelihood, crops = search(pixels, _SEARCH_PATCHES)
        return from_crops(likelihood.shape, crops, lambda crop: _part(pixels[crop.slices], self.head))


@dataclass(frozen=True)
class CloseFaces(OfPeople):
    """What `faces` selects. Operations measure by the coarser `Faces`, which costs far less."""

    masks = PartMasks("close faces")


@dataclass(frozen=True)
class BareSkin(OfPeople):
    word = "skin"
    masks = PartMasks("skin")
