"""The model says what is where, in large patches. The pixels then say where it ends."""

from __future__ import annotations

import numpy as np

from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail
from streamxfer.colour.filters import ramp, resized
from streamxfer.colour.transform import Array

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
NO_MASK = np.zeros((HEIGHT, WIDTH), np.float32)


def voted(logits: Array, picture: Thumbnail, vote: float) -> Array:
    """The mask. `vote` is what the neighbours of a pixel can add to its log-odds, or take from them."""
    prior, mask = resized(logits.clip(-_SUREST, _SUREST), (HEIGHT, WIDTH)), np.zeros((HEIGHT, WIDTH), np.float32)
    # Only the rows that can change are worked on.
    if len(rows := np.flatnonzero(prior.max(axis=1) > 0.01 - _SUREST)):
        band = slice(max(rows[0] - _REACH, 0), rows[-1] + 1 + _REACH)
        likeness, odds = _likeness(np.sqrt(picture.rgb[:, band] + 0.02)), prior[band]
        for _ in range(_ROUNDS):
            odds = prior[band] + vote * np.einsum("nyx,nyx->yx", likeness, _around(np.tanh(odds / 2)))
        mask[band] = ramp(odds, *_EDGE)
    return mask


def voted_if_present(
    logits: Array, picture: Thumbnail, appears: tuple[float, float], bias: float, vote: float
) -> Array:
    """The mask, which fades in as the highest log-odds rise through `appears`. `bias` is added to them for the vote."""
    presence = float(ramp(float(logits.max()), *appears))
    return presence * voted(logits + bias, picture, vote) if presence else NO_MASK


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
