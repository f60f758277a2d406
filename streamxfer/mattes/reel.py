"""A stretch of one shot in memory, and masks for all of its frames from those of a few."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from itertools import pairwise

import numpy as np

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.frame import SLACK_SECONDS, Frame
from streamxfer.colour.transform import Array
from streamxfer.errors import StreamxferError
from streamxfer.kernel.render import usable_cores
from streamxfer.mattes.carrying import Way, disagreement, flow
from streamxfer.mattes.working import LARGE_PIXELS, MASK_PIXELS, USER, codes_of, packed, reduced
from streamxfer.opencv import opencv

# Given a frame between two keys, and the one of them that was found later: its mask.
Ask = Callable[[int, int], Array]
# Pairs of seconds and a share: the model runs again between two keys that far apart whose masks disagree by that share.
_ASKS_AGAIN = (0.45, 0.05), (0.25, 0.1), (0.11, 0.3)
# That answer is dropped, as being of something else, if it disagrees with both by this much more than they disagree.
_STRAY = 0.3
# Each worker has a model's run in memory.
_MOST_WORKERS = 3
_JPEG_QUALITY = 95
_AGREED = 0.02
# This many small pictures are cached, and as many steps of optical flow.
_KEPT_FRAMES = 96


class Reel:
    """Its frames are counted from 0."""

    def __init__(self, clip: ClipTracks, frames: Sequence[Frame]) -> None:
        self.frames, self._clip, self._files = frames, clip, list[Array]()
        clip.followed = clip.followed or 0
        files = self._files
        small = self.small = lru_cache(_KEPT_FRAMES)(lambda n: reduced(opencv(USER).imdecode(files[n], 1), MASK_PIXELS))
        self._step = lru_cache(_KEPT_FRAMES)(lambda last, now: flow(small(last), small(now)).astype(np.float16))
        cv2, source = opencv(USER), clip.input.open(max(frames[0].seconds - 2 * SLACK_SECONDS, 0))
        if source:
            with source:
                for picture, seconds in clip.input.pictures(source):
                    frame = frames[len(self._files)]
                    if seconds >= frame.seconds - SLACK_SECONDS:
                        pixels = codes_of(picture, frame, LARGE_PIXELS)
                        self._files.append(cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1])
                    if len(self._files) == len(frames):
                        return
        raise StreamxferError(f"{clip.input.name}: its frames were not the same when read again; convert it first")

    def large(self, index: int) -> Array:
        return opencv(USER).imdecode(self._files[index], 1)

    def ways(self, key: int, end: int) -> Iterator[tuple[int, Way]]:
        """From a frame to each after it, or before it, as far as another."""
        way, step = Way.at(self.small(key)), 1 if end > key else -1
        for last, now in pairwise(range(key, end + step, step)):
            yield now, (way := way.on(self._step(last, now)))

    def carried(self, mask: Array, key: int, end: int) -> Array:
        return deque(self.ways(key, end), 1)[0][1].carried(mask)

    def keys(self, apart_seconds: float) -> list[int]:
        """Evenly spaced frames, including the first and the last."""
        count = round((self.frames[-1].seconds - self.frames[0].seconds) / apart_seconds)
        return [*dict.fromkeys(np.rint(np.linspace(0, len(self.frames) - 1, max(count, 1) + 1)).astype(int).tolist())]

    def filled(self, keys: Iterable[tuple[int, Array]], ask: Ask) -> dict[int, Array]:
        """Packed masks, from the first of these keys to the last. Gaps are filled while the next keys are found."""
        found, gaps, pool = {}, [], ThreadPoolExecutor(min(usable_cores(), _MOST_WORKERS))
        try:
            last: dict[int, Array] = {}
            for index, mask in keys:
                gaps += [pool.submit(self._between, last | {index: mask}, ask)] if last else []
                found[index], last = packed(mask), {index: mask}
                self._clip.tell(None)
            for gap in gaps:
                while not wait([gap], 0.2).done:
                    self._clip.tell(None)
                found |= gap.result()
            return found
        finally:
            pool.shutdown(cancel_futures=True)

    def _between(self, masks: dict[int, Array], ask: Ask) -> dict[int, Array]:
        """Each side counts by its nearness in time, and by how well its flow explains the pixel."""
        found, gaps, (_, newer) = {}, [(min(masks), max(masks))], masks
        while gaps:
            first, last = gaps.pop()
            if (middle := (first + last) // 2) == first:
                continue
            expected = [self.carried(masks[key], key, middle) for key in (first, last)]
            apart, gap_seconds = disagreement(*expected), self.frames[last].seconds - self.frames[first].seconds
            is_due = any(gap_seconds > seconds and apart > share for seconds, share in _ASKS_AGAIN)
            answer = ask(middle, newer) if is_due else None
            if answer is not None and min(disagreement(answer, each) for each in expected) < apart + _STRAY:
                masks[middle] = answer
                found[middle] = packed(masks[middle])
                gaps += [(first, middle), (middle, last)]
                continue
            backwards = dict(self.ways(last, first + 1))
            for index, forwards in self.ways(first, last - 1):
                sides = {first: forwards, last: backwards.pop(index)}
                before, after = (way.carried(masks[key]) for key, way in sides.items())
                # Where the two agree, their weights do not matter.
                left, top, width, height = opencv(USER).boundingRect((abs(after - before) > _AGREED).view(np.uint8))
                if width:
                    part = np.s_[top : top + height, left : left + width]
                    early, late = (way.fit(self.small(index), part) / abs(index - key) for key, way in sides.items())
                    before[part] += (after[part] - before[part]) * late / (early + late)
                found[index] = packed(before)
        self._clip.followed = (self._clip.followed or 0) + len(found) + 1
        self._clip.on_followed(self.frames[min(masks)].seconds, self.frames[max(masks)].seconds)
        return found
