"""The model says what is sky or a face, in large patches. The pixels then say where it ends."""

from __future__ import annotations

import numpy as np

from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail
from streamxfer.colour.filters import blur, ramp, resized, shrink
from streamxfer.colour.transform import Array
from streamxfer.mattes.sky_rules import roughness, spread

# Each pixel asks those this far away, in thumbnail cells, which are of its colour. A patch is about five cells.
_REACH = 9
_NEIGHBOURS = [
    (round(radius * np.sin(turn)), round(radius * np.cos(turn)))
    for radius, start in ((2, 0), (5, 0.4), (_REACH, 0))
    for turn in start + np.arange(8) * np.pi / 4
]
# Colours this far apart count half as alike, on a scale that stretches the dark.
_ALIKE = 0.03
# Of the model's log-odds no more than this is believed against the neighbours' vote.
_SUREST = 3.5
_ROUNDS = 2
# The log-odds at which a mask begins, and is whole.
_EDGE = -1.0, 1.0

# Unless the model's best log-odds are between and above these, there is no sky or no face.
_SOME_SKY, _SOME_FACE = (0.0, 1.0), (1.0, 2.5)
# Sky is sure from these log-odds or, if the model is in doubt about all of it, where it has least doubt.
_SURE = 2.0
_SKY_VOTE, _FACE_VOTE = 6.5, 3.0
# The head is trained on ellipses, which leave a face's rim out.
_FACE_BIAS = 0.8
# The sky's own colour is taken from sure sky this far around, in half-size cells, and holds this far in colour.
_SKY_REACH_CELLS, _SKY_COLOUR = 22.0, 0.08
# Log-odds for having that colour, for being joined to sure sky with no edge between, and for being dark and rough.
_LIKE_SKY, _JOINED_TO_SKY, _DARK_AND_ROUGH = 4.0, 2.0, -8.0
# Roughness from which there is an edge, and at which nothing passes; and log-odds through which nothing passes.
_EDGES, _SURELY_NOT = (0.025, 0.05), (-6.0, -5.0)
# What is this much darker than the sky is foliage or, beside it, a wire or a branch: from and to these shares.
_DARKER, _THIN = (0.1, 0.25), (0.08, 0.25)


def snapped_sky(logits: Array, picture: Thumbnail) -> Array:
    """`logits` are on a grid of half the thumbnail's size, and the mask on the thumbnail's."""
    best = float(logits.max())
    presence = float(ramp(best, *_SOME_SKY))
    if not presence:
        return _NONE
    colours, sure = np.sqrt(shrink(picture.rgb, 2) + 0.02), ramp(logits, 0, min(best, _SURE))
    sums = blur(np.concatenate([colours * sure, [sure]]), _SKY_REACH_CELLS)
    own, near = sums[:3] / (sums[3] + 1e-7), ramp(sums[3], 0.002, 0.02)
    rough = ramp(shrink(roughness(picture.luma), 2), *_EDGES)
    evidence = _LIKE_SKY * np.exp(-np.square((colours - own) / _SKY_COLOUR).sum(axis=0))
    evidence += _DARK_AND_ROUGH * rough * ramp(1 - colours.max(axis=0) / (own.max(axis=0) + 1e-6), *_DARKER)
    joined = spread(sure, (1 - rough) * ramp(logits, *_SURELY_NOT))
    mask = _voted(logits + near * evidence + _JOINED_TO_SKY * joined, picture, _SKY_VOTE)

    light = picture.rgb.max(axis=0) + 0.05
    weights = mask * light**2
    sums = blur(np.stack([weights * light, weights]), 2.0)
    return presence * mask * ramp(1 - light * sums[1] / (sums[0] + 1e-9), *_THIN[::-1])


def snapped_faces(logits: Array, picture: Thumbnail) -> Array:
    presence = float(ramp(float(logits.max()), *_SOME_FACE))
    return presence * _voted(logits + _FACE_BIAS, picture, _FACE_VOTE) if presence else _NONE


SNAPS = {"sky": snapped_sky, "faces": snapped_faces}
_NONE = np.zeros((HEIGHT, WIDTH), np.float32)


def _voted(logits: Array, picture: Thumbnail, vote: float) -> Array:
    prior, mask = resized(logits.clip(-_SUREST, _SUREST), (HEIGHT, WIDTH)), np.zeros((HEIGHT, WIDTH), np.float32)
    # Only the rows that can change are worked on.
    if len(rows := np.flatnonzero(prior.max(axis=1) > 0.01 - _SUREST)):
        band = slice(max(rows[0] - _REACH, 0), rows[-1] + 1 + _REACH)
        likeness, odds = _likeness(np.sqrt(picture.rgb[:, band] + 0.02)), prior[band]
        for _ in range(_ROUNDS):
            odds = prior[band] + vote * np.einsum("nyx,nyx->yx", likeness, _around(np.tanh(odds / 2)))
        mask[band] = ramp(odds, *_EDGE)
    return mask


def _around(planes: Array) -> Array:
    """For each neighbour, the planes as they are there."""
    height, width = planes.shape[-2:]
    padded = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(_REACH, _REACH)] * 2, "reflect")
    return np.stack([padded[..., _REACH + y :, _REACH + x :][..., :height, :width] for y, x in _NEIGHBOURS])


def _likeness(rgb: Array) -> Array:
    """Each neighbour's share of the vote. A pixel like none of them is left to the model."""
    apart = _around(rgb)
    apart -= rgb
    weights = 1 / np.square(1 + np.einsum("ncyx,ncyx->nyx", apart, apart) * np.float32(0.41 / _ALIKE**2))
    return weights / (weights.sum(axis=0) + 0.1)
