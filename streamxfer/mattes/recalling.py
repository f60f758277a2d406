"""SAM finds an object in one picture, by clicks and by what it remembers of others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from streamxfer.colour.transform import Array
from streamxfer.mattes.followed import as_mask
from streamxfer.mattes.outlining import soft_mask, tokens_of
from streamxfer.models.loading import load_model
from streamxfer.models.registry import SAM2
from streamxfer.models.sam2 import OLDEST_POINTER, Label, Memory, Point, Tokens

# SAM keeps the tokens of this many recent pictures, beside those that were clicked. Of older ones it keeps the pointer.
_REMEMBERED = 3
# Of the ways to read one click, the largest is taken whose quality is within this of the best.
_NEARLY_AS_GOOD = 0.12
_LEAST_OF_A_BOX = 0.1


class Past(NamedTuple):
    """The pictures that were clicked, and the others, newest first."""

    clicked: tuple[Memory, ...] = ()
    recent: tuple[Memory, ...] = ()

    def aged(self) -> list[tuple[int, Memory]]:
        oldest = min(len(self.recent) + 1, OLDEST_POINTER)
        return [*((oldest, each) for each in self.clicked), *enumerate(self.recent, start=1)]

    def after(self, memory: Memory) -> Past:
        if memory.prompted:
            return Past((*self.clicked, memory))
        recent = (memory, *self.recent)[: OLDEST_POINTER - 1]
        kept = (each if n < _REMEMBERED else each._replace(tokens=each.tokens[:0]) for n, each in enumerate(recent))
        return Past(self.clicked, tuple(kept))


class Seen(NamedTuple):
    mask: Array
    # The past with this picture in it. If the object is hidden, what it looked like is not forgotten.
    past: Callable[[], Past]


def seen_in(pixels: Array, past: Past, points: Sequence[Point] = (), tokens: Tokens | None = None) -> Seen:
    tokens = tokens or tokens_of(pixels)
    network = load_model(SAM2)
    answer = network.answer(tokens, points, past.aged())
    chosen = 0 if len(points) > 1 else 1 + int(answer.qualities[1:].argmax())
    if len(points) == 1 and not past.clicked:
        good = answer.qualities >= answer.qualities[1:].max() - _NEARLY_AS_GOOD
        chosen = int(((answer.masks > 0).sum(axis=(1, 2)) * good).argmax())
    if any(point.label != Label.OUTSIDE for point in points):
        if past.clicked and not _obeys(answer.masks[chosen], points):
            # The clicks say that what it remembers is another thing.
            return seen_in(pixels, Past(), points, tokens)
        answer = answer._replace(presence=max(answer.presence, 1))
    is_there = answer.presence > 0
    mask = as_mask(soft_mask(answer.masks[chosen], pixels.shape[1::-1]) * is_there, pixels)
    if not (is_there or points):
        return Seen(mask, lambda: past)
    return Seen(mask, cache(lambda: past.after(network.memory(tokens, answer, chosen, bool(points)))))


def _obeys(logits: Array, points: Sequence[Point]) -> bool:
    """Whether it has the points that are inside, lacks those outside, and has a share of any box."""
    cells = [
        (min(int(y * len(logits)), len(logits) - 1), min(int(x * len(logits)), len(logits) - 1)) for x, y, _ in points
    ]
    return all(
        (logits[row : cells[n + 1][0] + 1, column : cells[n + 1][1] + 1] > 0).mean() > _LEAST_OF_A_BOX
        if label == Label.TOP_LEFT
        else label == Label.BOTTOM_RIGHT or (logits[row, column] > 0) == (label == Label.INSIDE)
        for n, ((row, column), (*_, label)) in enumerate(zip(cells, points, strict=True))
    )
