"""A stretch of one shot in memory, and masks for all of its frames from those of a few."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import SLACK_SECONDS, Frame
from streamxfer.colour.transform import Array
from streamxfer.errors import StreamxferError
from streamxfer.kernel.render import usable_cores
from streamxfer.mattes.carrying import Way, disagreement, flow
from streamxfer.mattes.working import LARGE_PIXELS, MASK_PIXELS, USER, codes_of, packed, reduced
from streamxfer.opencv import opencv

T = TypeVar("T")
# Between two keys that are further apart than this, the model is asked again if their masks disagree by this share.
_ASKS_AGAIN = (0.45, 0.05), (0.25, 0.1), (0.11, 0.3)
# Each worker has a model's run in memory.
_MOST_WORKERS = 3
_JPEG_QUALITY = 95
# So many small pictures are kept, and as many steps of optical flow.
_KEPT_FRAMES = 128


class Reel:
    """Its frames are counted from 0."""

    def __init__(self, clip: ClipTracks, frames: Sequence[Frame]) -> None:
        self.frames, self._clip, self._files = frames, clip, list[Array]()
        files = self._files
        small = self._small = lru_cache(_KEPT_FRAMES)(
            lambda n: reduced(opencv(USER).imdecode(files[n], 1), MASK_PIXELS)
        )
        self._step = lru_cache(_KEPT_FRAMES)(lambda last, now: flow(small(last), small(now)).astype(np.float16))
        cv2, source = opencv(USER), clip.input.open(max(frames[0].seconds - 2 * SLACK_SECONDS, 0))
        if source:
            with source:
                for decoded in source.frames():
                    frame = frames[len(self._files)]
                    if source.seconds_of(decoded) >= frame.seconds - SLACK_SECONDS:
                        pixels = codes_of(clip.input.picture(source, decoded), frame, LARGE_PIXELS)
                        self._files.append(cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1])
                    if len(self._files) == len(frames):
                        return
        raise StreamxferError(f"{clip.input.name}: its frames were not the same when read again; convert it first")

    def large(self, index: int) -> Array:
        return opencv(USER).imdecode(self._files[index], 1)

    def ways(self, key: int, end: int) -> dict[int, Way]:
        """From a frame to each as far as another."""
        found, way = {key: Way.at(self._small(key))}, 1 if end > key else -1
        for last, now in pairwise(range(key, end + way, way)):
            found[now] = found[last].on(self._step(last, now))
        return found

    def keys(self, first: int, last: int, apart_seconds: float) -> list[int]:
        """Evenly from one frame to another, either way, with both."""
        count = round(abs(self.frames[last].seconds - self.frames[first].seconds) / apart_seconds)
        return [*dict.fromkeys(np.rint(np.linspace(first, last, max(count, 1) + 1)).astype(int).tolist())]

    def each(self, work: Callable[[Any], T], given: Iterable[Any]) -> list[T]:
        """Side by side. Meanwhile the clip is told, so that the work can be stopped."""
        pool = ThreadPoolExecutor(min(usable_cores(), _MOST_WORKERS))
        try:
            results = [pool.submit(work, each) for each in given]
            for result in results:
                while not wait([result], 0.2).done:
                    self._clip.tell(None)
            return [result.result() for result in results]
        finally:
            pool.shutdown(cancel_futures=True)

    def filled(self, masks: Mapping[int, Array], ask: Callable[[int], Array]) -> dict[int, Array]:
        """Packed masks, from the first of these keys to the last. `ask` gives one for any frame between."""
        found = {index: packed(mask) for index, mask in masks.items()}
        for part in self.each(lambda ends: self._between({n: masks[n] for n in ends}, ask), pairwise(sorted(masks))):
            found |= part
        return found

    def _between(self, masks: dict[int, Array], ask: Callable[[int], Array]) -> dict[int, Array]:
        """Each side counts by its nearness in time, and by how well its flow explains the pixel."""
        found, gaps = {}, [(min(masks), max(masks))]
        while gaps:
            first, last = gaps.pop()
            if (middle := (first + last) // 2) == first:
                continue
            sides = {first: self.ways(first, last), last: self.ways(last, first)}
            apart = disagreement(*(side[middle].carried(masks[key]) for key, side in sides.items()))
            gap_seconds = self.frames[last].seconds - self.frames[first].seconds
            if any(gap_seconds > seconds and apart > share for seconds, share in _ASKS_AGAIN):
                masks[middle] = ask(middle)
                found[middle] = packed(masks[middle])
                gaps += [(first, middle), (middle, last)]
                continue
            for index in range(first + 1, last):
                before, after = (side[index].carried(masks[key]) for key, side in sides.items())
                early, late = (side[index].fit(self._small(index)) / abs(index - key) for key, side in sides.items())
                found[index] = packed(before + (after - before) * late / (early + late))
        self._clip.followed += len(found) + 1
        return found
