"""The colours of a frame that looks measure, and what becomes of them under a grade."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from streamxfer.analysis.key_pictures import Key
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail, backdrop_of
from streamxfer.colour.filters import blur, stretch
from streamxfer.colour.grade import Layer, Nodes, Shading
from streamxfer.colour.planes import Rectangle
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import Moments, scatter
from streamxfer.colour.transform import Array, Transform
from streamxfer.kernel.render import applied

# A black backdrop gives way to ordinary colours that weigh this share of the frame. A few lights or letters are
# then graded as they would be in an ordinary picture, and a large subject by its own colours.
_ORDINARY_SHARE = 0.1


class Observation(NamedTuple):
    """A picture's colours, of shape (n, 3), and by the name of a matte how far each colour belongs to it."""

    colours: Array
    weights: Mapping[str, Array]
    # The mean of the model's features, which says what kind of thing is shown. It is 0 if that is not known.
    content: Array | float = 0.0

    def mask(self, name: str) -> Array:
        """All 0 for a matte that was not looked for."""
        return self.weights[name] if name in self.weights else np.zeros(len(self.colours), np.float32)

    def without(self, *names: str) -> Observation:
        return self._replace(weights={name: each for name, each in self.weights.items() if name not in names})


@dataclass(frozen=True, eq=False)
class Sample:
    """`colours` has shape (n, 3). `places` has the number of each one's cell in the thumbnail."""

    colours: Array
    places: Array
    # Moments that need not be measured again, or that are of more pixels than these.
    known: Mapping[str, Moments] = field(default_factory=dict)
    # Of the first frame of the run.
    swatches: Mapping[Rectangle, Sample] = field(default_factory=dict)
    # Whether the known moments are in the textbook's spaces.
    textbook: bool = False
    key: Key | None = None

    @staticmethod
    def of(
        picture: Thumbnail,
        known: Mapping[str, Moments] | None = None,
        swatches: Mapping[Rectangle, Sample] | None = None,
    ) -> Sample:
        places = _cells(*picture.rgb.shape[1:])
        places = places if picture.opaque is None else places[picture.opaque.ravel()]
        return Sample(picture.colours, places, known or {}, swatches or {})

    def within(self, rectangle: Rectangle) -> Sample:
        """For a sample of only this part of the picture."""
        left, top, width, height = rectangle
        down, across = top * HEIGHT + self.places // WIDTH * height, left * WIDTH + self.places % WIDTH * width
        return replace(
            self, places=np.minimum(down.astype(int), HEIGHT - 1) * WIDTH + np.minimum(across.astype(int), WIDTH - 1)
        )

    def without_backdrop(self, share: float) -> Sample:
        """With this share of a black backdrop left out."""
        if not share:
            return self
        is_black = backdrop_of(self.colours @ LUMA)[0]
        black = np.flatnonzero(is_black)
        if not len(black):
            return self
        kept = np.concatenate([np.flatnonzero(~is_black), scatter(black, round((1 - share) * len(black)))])
        added = scatter(black, max(round(share * _ORDINARY_SHARE * len(is_black)), 2))
        colours = np.concatenate([self.colours[kept], scatter(_ordinary(), len(added))])
        return Sample(colours, self.places[np.concatenate([kept, added])], swatches=self.swatches, key=self.key)

    def graded(self, nodes: Nodes, source: Sample) -> Sample:
        """As the nodes leave it. `source` is the same sample before any grading, which guided mattes read."""
        if not nodes:
            return self
        swatches = {key: each.graded(nodes, source.swatches[key]) for key, each in self.swatches.items()}
        colours, key = self._through(nodes, self.colours, source.colours), self.key and self.key.graded(nodes)
        return replace(self, colours=colours, known={}, swatches=swatches, key=key)

    def seen(self, masks: Mapping[str, Array], content: Array | None) -> Observation:
        weights = {name: mask.ravel().take(self.places) for name, mask in masks.items()}
        return Observation(self.colours, weights, 0.0 if content is None else content)

    def picture(self, under: Array | None = None) -> Thumbnail:
        """The colours in their places. Cells that have none show what is `under` them, or the colours near by."""
        if under is None:
            sums = np.zeros((4, HEIGHT * WIDTH), np.float32)
            sums[:3, self.places], sums[3, self.places] = self.colours.T, 1
            sums = blur(sums.reshape(4, HEIGHT, WIDTH), round((HEIGHT * WIDTH / len(self.places)) ** 0.5))
            under = sums[:3] / (sums[3] + 1e-9)
        rgb = under.reshape(3, -1).copy()
        rgb[:, self.places] = self.colours.T
        return Thumbnail(rgb.reshape(3, HEIGHT, WIDTH))

    def at(self, plane: Array) -> Array:
        """A plane's channels at the place of each colour."""
        return stretch(stretch(plane, HEIGHT, 0), WIDTH, 1).reshape(HEIGHT * WIDTH, -1).take(self.places, axis=0)

    def _through(self, nodes: Nodes, colours: Array, guide: Array) -> Array:
        """Grain is left out: it moves no statistic by a code."""
        for node in nodes:
            if isinstance(node, Transform):
                colours = applied(node, colours)
            elif isinstance(node, Layer):
                plane = self.at(node.matte.plane)
                weight = plane[:, -1] + (np.vecdot(plane[:, :3], guide) if node.matte.is_guided else 0)
                inside, outside = (self._through(side, colours, guide) for side in (node.inside, node.outside))
                colours = outside + weight.clip(0, 1)[:, None] * (inside - outside)
            elif isinstance(node, Shading):
                plane = self.at(node.plane)
                colours = (plane[:, 3:] * colours + (1 - colours @ LUMA)[:, None] * plane[:, :3]).clip(0, 1)
        return colours


def _cells(rows: int, columns: int) -> Array:
    if (rows, columns) == (HEIGHT, WIDTH):
        return _every_cell()
    down, across = np.arange(rows) * HEIGHT // rows * WIDTH, np.arange(columns) * WIDTH // columns
    return (down.astype(np.uint16)[:, None] + across.astype(np.uint16)).ravel()


@cache
def _every_cell() -> Array:
    return np.arange(HEIGHT * WIDTH, dtype=np.uint16)


@cache
def _ordinary() -> Array:
    """Evenly spread greys, with a little colour."""
    grey, *chroma = np.meshgrid(np.linspace(0.1, 0.8, 32), *[np.linspace(-0.06, 0.06, 4)] * 3)
    return np.stack([(grey + offset).ravel() for offset in chroma], axis=1).astype(np.float32)
