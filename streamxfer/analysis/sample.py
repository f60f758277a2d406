"""The colours of a frame that looks measure, and what becomes of them under a grade."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail, backdrop_of, every_pixel, stored_area, thumbnail
from streamxfer.analysis.tracks import Colours, FrameView, Track, packed_thumbnail, stored_thumbnail, unpacked_thumbnail
from streamxfer.colour.filters import blur, ramp, stretch
from streamxfer.colour.grade import Grain, Illumination, Layer, Matte, Nodes, Shading, Sprites, Weights
from streamxfer.colour.planes import FLOAT_RGB, Planes, Rectangle
from streamxfer.colour.spaces import LUMA
from streamxfer.colour.statistics import Moments, Statistics, measure, scatter
from streamxfer.colour.transform import Affine, Array
from streamxfer.kernel.render import to_rgb

# A black backdrop gives way to ordinary colours that weigh this share of the frame. A few lights or letters are
# then graded as they would be in an ordinary picture, and a large subject by its own colours.
_ORDINARY_SHARE = 0.1
# A matte that covers less of the frame than this has too few colours, and by degrees the whole frame stands in.
_LEAST_MATTE_SHARE = 0.002
# A mask is blurred by this deviation, and its interior rises from the first blurred value to the second.
_RIM_CELLS, _INTERIOR = 2.0, (0.82, 0.92)
_NO_MASK = np.zeros((HEIGHT, WIDTH), np.float32)


class Observation(NamedTuple):
    """A picture's colours, of shape (n, 3), the thumbnail's cell that each is from, and masks by their names."""

    colours: Array
    places: Array
    masks: Mapping[str, Array]
    # The mean of the model's features, which says what kind of thing is shown. It is 0 if that is not known.
    content: Array | float = 0.0

    def mask(self, name: str) -> Array:
        """How far each colour belongs to the matte. All 0 for a matte that was not looked for."""
        return self.masks.get(name, _NO_MASK).ravel().take(self.places)

    def interior(self, name: str) -> Array:
        """Like `mask`, without the matte's rim, where the background leaks in."""
        return ramp(blur(self.masks.get(name, _NO_MASK), _RIM_CELLS), *_INTERIOR).ravel().take(self.places)

    def without(self, *names: str) -> Observation:
        return self._replace(masks={name: each for name, each in self.masks.items() if name not in names})


@dataclass(frozen=True, eq=False)
class Sample:
    """`colours` has shape (n, 3). `places` has the number of each one's cell in the thumbnail."""

    colours: Array
    places: Array

    @staticmethod
    def of(picture: Thumbnail) -> Sample:
        places = _cells(*picture.rgb.shape[1:])
        return Sample(picture.colours, places if picture.opaque is None else places[picture.opaque.ravel()])

    @staticmethod
    def of_frame(view: FrameView) -> Sample:
        """Between key frames, the key frame's colours are moved to this one's mean and deviation."""
        frame = view.frame
        if Colours(every_frame=True) in frame.values:
            return Sample.of(stored_thumbnail(frame, Colours(every_frame=True)))
        sample = Sample.of(stored_thumbnail(view.tracks.key_of(frame)))
        return sample if frame.is_key else replace(sample, colours=frame.light.moments.imposed_on(sample.colours))

    def mapped(self, affine: Affine | None) -> Sample:
        return replace(self, colours=affine(self.colours).clip(0, 1)) if affine else self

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
        return Sample(colours, self.places[np.concatenate([kept, added])])

    def graded(self, nodes: Nodes) -> Sample:
        """The kernel takes the colours as a picture of one row."""
        if not nodes:
            return self
        row = Planes(tuple(np.ascontiguousarray(self.colours.T[:, None], np.float32)), FLOAT_RGB)
        return replace(self, colours=to_rgb(row, nodes=self._for_row(nodes))[:, 0].T)

    def under(self, matte: Nodes, nodes: Nodes) -> Sample:
        """Graded by the nodes, and drawn again with each colour as often as the `matte` after them weighs it."""
        colours, weights = self.graded(nodes).colours, self.graded(nodes + matte).colours[:, 0].astype(float)
        totals = np.cumsum(weights + max(_LEAST_MATTE_SHARE - weights.mean(), 0))
        drawn = np.searchsorted(totals, (np.arange(len(totals)) + 0.5) * totals[-1] / len(totals))
        return Sample(colours[drawn], self.places[drawn])

    def observation(self, masks: Mapping[str, Array], content: Array | None) -> Observation:
        return Observation(self.colours, self.places, masks, 0.0 if content is None else content)

    def _for_row(self, part: Any) -> Any:
        """Nodes, or a part of one, with each plane read at the colours' places. Grain and sprites move no statistic."""
        match part:
            case tuple():
                return tuple(self._for_row(node) for node in part if not isinstance(node, Grain | Sprites))
            case Layer():
                return Layer(*map(self._for_row, (part.matte, part.inside, part.outside)))
            case Weights():
                return Weights(self._for_row(part.nodes))
            case Matte() | Shading() | Illumination():
                cells = stretch(stretch(part.plane, HEIGHT, 0), WIDTH, 1).reshape(1, HEIGHT * WIDTH, -1)
                return replace(part, plane=cells.take(self.places, axis=1))
        return part


@dataclass(frozen=True)
class SpaceMoments(Track):
    """Of each frame's thumbnail, in one of the spaces of Statistics."""

    part: str

    def observe(self, view: FrameView, state: None) -> tuple[Moments, None]:
        known = {"rgb": view.frame.light.moments}
        return getattr(measure(view.thumbnail.colours, (self.part,), known=known), self.part), None


@dataclass(frozen=True)
class EveryPixel(Track):
    """The textbook's statistics of each whole frame, bars and all."""

    parts: tuple[str, ...]

    def observe(self, view: FrameView, state: None) -> tuple[list[Any], None]:
        assert view.picture is not None
        found = measure(every_pixel(view.picture, view.frame.whole).rgb.reshape(3, -1).T, self.parts, textbook=True)
        return [found.rgb, found.lalphabeta, found.lab, found.quantiles, found.sample], None

    def statistics(self, view: FrameView) -> Statistics:
        rgb, lalphabeta, lab, *tables = view.frame.values[self]
        return Statistics(Moments(*rgb), Moments(*lalphabeta), Moments(*lab), *tables, textbook=True)  # type: ignore[misc]


@dataclass(frozen=True)
class Swatches(Track):
    """The colours in some rectangles, wherever averages begin again."""

    rectangles: tuple[Rectangle, ...]
    textbook: bool

    def observe(self, view: FrameView, state: None) -> tuple[list[Array] | None, None]:
        picture, frame, sampler = view.picture, view.frame, every_pixel if self.textbook else thumbnail
        if picture is None or not frame.is_afresh:
            return None, None
        parts = (sampler(picture, stored_area(picture, rectangle)) for rectangle in self.rectangles)
        return [part.rgb if self.textbook else packed_thumbnail(part, view) for part in parts], None

    def samples(self, value: list[Array]) -> list[Sample]:
        parts = map(Thumbnail if self.textbook else unpacked_thumbnail, value)
        return [Sample.of(part).within(rectangle) for part, rectangle in zip(parts, self.rectangles, strict=True)]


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
