"""Small copies of a picture, or of some frames of a clip, for the looks that must know what it shows.

They are kept as a preset stores them, so saving a look changes nothing, and needs no model.
"""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np

from streamxfer.analysis import key_pictures as key
from streamxfer.analysis import store
from streamxfer.analysis.letterbox import LetterboxDetector
from streamxfer.analysis.proxy import proxy_of
from streamxfer.analysis.sample import Observation, Sample
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, Thumbnail, thumbnail
from streamxfer.analysis.tracks import LARGE_CELLS
from streamxfer.base.errors import StreamxferError
from streamxfer.colour.filters import area_means
from streamxfer.colour.planes import Picture
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Array
from streamxfer.formats.toml import converted
from streamxfer.mattes.coarse import coarse
from streamxfer.references.captions import pictured
from streamxfer.vision.models.heads import clipped_logits, content_of
from streamxfer.vision.models.loading import load_model
from streamxfer.vision.models.registry import DINOV2

_MOST_STORED = 64


@dataclass(frozen=True)
class Still:
    # A JPEG file of the key picture, and a PNG file of the thumbnail, whose single pixels keep the deviation.
    picture: bytes
    colours: bytes

    @classmethod
    def of(cls, rgb: Array, opaque: Array | None = None) -> Self:
        """From a key picture alone."""
        down, across = (
            np.arange(count) * side // count for count, side in ((HEIGHT, len(rgb[0])), (WIDTH, len(rgb.T)))
        )
        return cls(key.packed(rgb), key.packed(rgb[:, down[:, None], across], "PNG", opaque))

    @cached_property
    def rgb(self) -> Array:
        return key.unpacked(self.picture)

    @cached_property
    def small(self) -> Thumbnail:
        return Thumbnail(key.unpacked(self.colours))

    @cached_property
    def opaque(self) -> Array | None:
        """On the thumbnail's cells. None if all of it is."""
        opaque = key.unpacked(self.colours, "RGBA")[3] > 0.5
        return None if opaque.all() or not opaque.any() else opaque

    @cached_property
    def features(self) -> Array:
        name = DINOV2.identity, hashlib.sha256(self.picture).hexdigest()
        if (features := store.load(name, costly=True)) is None:
            store.save(name, features := load_model(DINOV2).features(self.rgb), costly=True)
        return features

    def observed(self, words: Sequence[str], without_backdrop: bool = False, captions: bool = True) -> Observation:
        """With the mattes of these words, as the model finds them."""
        shown = None if captions else area_means(pictured(self.rgb).astype(np.float32), (HEIGHT, WIDTH)) > 0.99
        if self.opaque is not None:
            shown = self.opaque if shown is None else self.opaque & shown
        sample = Sample.of(replace(self.small, opaque=shown)).without_backdrop(self.small.backdrop * without_backdrop)
        if not words or self.small.is_flat:
            return sample.observation({}, None)
        masks = {word: coarse(word).by_head(clipped_logits(self.features, word), self.small) for word in words}
        return sample.observation(masks, content_of(self.features))


def views_of(pictures: Iterable[Picture]) -> tuple[Still, ...]:
    """Blank frames and titles count only if there is nothing else."""
    stills = dict(stills_of(pictures))
    return tuple(still for still, is_scene in stills.items() if is_scene) or tuple(stills)


def stills_of(pictures: Iterable[Picture]) -> Iterator[tuple[Still, bool]]:
    """Each with whether it shows a scene."""
    letterbox = LetterboxDetector()
    for picture in pictures:
        area = letterbox.update(picture.planes, new_shot=True)
        small = thumbnail(picture, area)
        if (opaque := small.opaque) is not None:
            filled = small.rgb.copy()
            filled[:, ~opaque] = scatter(small.colours, int((~opaque).sum())).T
            small = replace(small, rgb=filled, opaque=None)
        large = key.key_sized(proxy_of(picture, area, LARGE_CELLS))
        view = Still(key.packed(large), key.packed(small.rgb, "PNG", opaque))
        yield view, not small.is_flat and small.confidence > 0.5


def colours_of(views: Sequence[Still]) -> Array:
    return np.concatenate([view.small.colours for view in views])


class _StoredStill(msgspec.Struct):
    picture: str
    colours: str


class _Stored(msgspec.Struct):
    views: list[_StoredStill]


def stored_views(views: Sequence[Still]) -> dict[str, Any]:
    texts = ((base64.encodebytes(data).decode() for data in (view.picture, view.colours)) for view in views)
    return msgspec.to_builtins(_Stored([_StoredStill(*each) for each in texts]))


def restored_views(stored: Any, name: str) -> tuple[Still, ...]:
    texts = converted(stored, _Stored, name).views
    if not 1 <= len(texts) <= _MOST_STORED:
        raise StreamxferError(f"{name} has {len(texts)} pictures, and 1 to {_MOST_STORED} fit; save the preset again")
    try:
        views = tuple(Still(base64.b64decode(each.picture), base64.b64decode(each.colours)) for each in texts)
        if not all(view.rgb.size and np.shape(view.small.rgb) == (3, HEIGHT, WIDTH) for view in views):
            raise ValueError
    except ValueError:
        raise StreamxferError(f"the pictures of {name} are damaged; save the preset again") from None
    return views
