"""Mattes with a mask on every frame. Each has a teacher, and a `Chain` does the rest."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from streamxfer.analysis.masks import Masks
from streamxfer.analysis.pictures import working_picture
from streamxfer.analysis.tracks import FrameView
from streamxfer.colour.grade import Matte
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection
from streamxfer.vision import working
from streamxfer.vision.edges import enlarging_plane
from streamxfer.vision.models.registry import MOBILENET, Model


class Followed(Selection):
    """A matte from the `Masks` that `tracks` gives."""

    models: ClassVar[tuple[Model, ...]] = (MOBILENET,)

    def codes(self, view: FrameView) -> Array:
        """Its mask in 8 bits."""
        (masks,) = self.tracks(view.tracks.models)
        assert isinstance(masks, Masks)
        return masks.codes(view.tracks, view.frame)

    def matte(self, view: FrameView) -> Matte:
        return matte_of(self.codes(view), view)


def matte_of(codes: Array, view: FrameView) -> Matte:
    """Steps that draw one mask share its matte."""
    return view.once(id(codes), lambda: (codes, _matte_of(codes, view)))[1]


def _matte_of(codes: Array, view: FrameView) -> Matte:
    """In a picture that is larger than the mask, the edge is guided by the picture's own pixels."""
    if not codes.any():
        return Matte.even(0)
    if not view.picture or min(view.canvas.size) <= min(codes.shape):
        return Matte(view.canvas.placed(codes[..., None] / np.float32(255)))
    pixels = working_picture(view.picture, view.frame, min(codes.shape), undoes_fade=False)
    return Matte(view.canvas.placed(enlarging_plane(codes, working.scaled(pixels, codes.shape[::-1]))))
