"""A frame on its way through the chain. Masks are in 8 bits, and have the size of its small picture."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from streamxfer.colour.planes import Area
from streamxfer.colour.transform import Array
from streamxfer.vision import regions, working
from streamxfer.vision.chain.student import Features
from streamxfer.vision.chain.temporal import unchanged

# A frame is the same as another while fewer pixels have changed than this share of the mask, leaving out those that
# are more than this many pixels inside it. An empty mask counts as this share of the picture.
_STILL_SHARE, _INSIDE_PIXELS, _LEAST_SHARE = 0.012, 4, 0.01
_BEAT_SECONDS = 0.2


@dataclass
class WorkingFrame:
    seconds: float
    # The working picture, and the same at the mask's size.
    large: Array
    small: Array
    # Whether its shot is still fading in, so that what is found in it will not hold for long.
    is_opening: bool = False
    # How far each pixel is as it was in the frame before, from 0 to 255.
    unchanged: Array = field(default_factory=lambda: np.zeros((1, 1), np.uint8))
    # What the student saw of it and made of it, going forwards.
    features: Features | None = None
    mask: Array | None = None
    # Whether it is one of the few frames a second on which the picture is searched for something new.
    is_on_beat: bool = True

    @staticmethod
    def of(pixels: Array, seconds: float, mask_pixels: int = working.MASK_PIXELS) -> WorkingFrame:
        return WorkingFrame(seconds, pixels, working.reduced(pixels, mask_pixels))

    def after(self, last: WorkingFrame | None) -> WorkingFrame:
        """A copy for a chain, at the size of its last frame, since bars may come and go."""
        last = last or self
        large, small = (
            working.scaled(self.large, last.large.shape[1::-1]),
            working.scaled(self.small, last.small.shape[1::-1]),
        )
        is_on_beat = self.seconds // _BEAT_SECONDS != last.seconds // _BEAT_SECONDS
        return WorkingFrame(
            self.seconds, large, small, self.is_opening, unchanged(last.small, small), is_on_beat=is_on_beat
        )

    def cropped(self, crop: Area) -> Array:
        """The working picture's pixels under a crop of the mask."""
        whole, large = (Area(0, 0, *each.shape[1::-1]) for each in (self.small, self.large))
        return self.large[crop.scaled(whole, large).slices]

    def is_same_as(self, earlier: WorkingFrame) -> bool:
        """But for a move of one pixel, which the edge mends."""
        changed = unchanged(self.small, working.nearest_around(earlier.small, self.small)) < 128
        if earlier.mask is not None:
            changed &= working.grown(255 - earlier.mask, _INSIDE_PIXELS) > 127
        return bool(changed.sum() < _STILL_SHARE * max(regions.area_of(earlier.mask), _LEAST_SHARE * changed.size))
