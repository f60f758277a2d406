"""Where each block was in the frame before."""

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.transform import Array
from streamxfer.denoise import tuning
from streamxfer.kernel.denoising import blocks_of
from streamxfer.vision.flow import dense_flow

_USER = "--denoise"
# Optical flow needs at least this many pixels each way.
_FEWEST_PIXELS = 48


class Motion:
    """In a tiny picture, everything is taken to stand still."""

    def __init__(self) -> None:
        self._cv2 = opencv(_USER)
        self._last: Array | None = None
        self._now: Array | None = None
        self._flow: Array | None = None
        self._is_fine = False

    def take(self, luma: Array, peak: int) -> None:
        cv2, self._last, self._flow = self._cv2, self._now, None
        self._is_fine = min(luma.shape) <= tuning.FINE_FLOW_ROWS
        size = [round(side * min(tuning.FLOW_ROWS / min(luma.shape), 1)) for side in luma.shape[::-1]]
        if min(size) >= _FEWEST_PIXELS:
            self._now = cv2.convertScaleAbs(cv2.resize(luma, size), alpha=255 / peak)

    def of(self, plane: Array) -> Array:
        """Across and down, in the plane's samples."""
        if self._last is None or self._now is None:
            return np.zeros((*blocks_of(plane), 2), np.float32)
        if self._flow is None:
            stride, steps = tuning.FLOW_EFFORT
            self._flow = dense_flow(
                self._now, self._last, _USER, at_full_size=self._is_fine, stride_pixels=stride, iterations=steps
            )
        flow = self._cv2.resize(self._flow, blocks_of(plane)[::-1])
        return self._cv2.transform(flow, np.diag(np.divide(plane.shape, self._flow.shape[:2])[::-1]))
