"""Masks that agree over time: while a pixel looks the same, it is of the same thing.

So each takes the vote of the frames before and after it, as far as its last change and its next. That removes what a
model or optical flow has put on the background for a moment, and fills what they have dropped.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from math import exp

import numpy as np

from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.kernel.render import usable_cores
from streamxfer.mattes.edges import Edge, edged
from streamxfer.mattes.reel import Reel
from streamxfer.mattes.working import USER, mask_codes, packed, unpacked
from streamxfer.opencv import opencv

# A vote counts for less with this time constant.
_VOTE_SECONDS = 0.5
# The ranges of difference, in codes, over which a pixel counts as changed: its own, and the mean of a square around it.
_OWN_CODES, _AROUND_CODES, _AROUND_PIXELS = (7.0, 14.0), (4.0, 9.0), (7, 7)
# The share of the votes over which a pixel goes from out to in.
_DECIDED = 0.2, 0.8
# Where the shot goes on in another block, which has the same frame at its end, that frame counts for this long.
_SHARED_SECONDS = 4.0


def settled(reel: Reel, masks: dict[int, Array], edge: Edge, shared: tuple[bool, bool]) -> dict[int, Array]:
    """The masks are packed, and each first gets its picture's edge. `shared` is of the first frame and the last."""
    frames, cv2 = reel.frames, opencv(USER)

    def looked_at(index: int) -> tuple[Array, Array]:
        mask, now = _with_edge(unpacked(masks[index]), reel.small(index), edge), reel.small(index)
        return mask_codes(mask), _same(reel.small(max(index - 1, 0)), now)

    with ThreadPoolExecutor(usable_cores()) as pool:
        own, sames = zip(*pool.map(looked_at, range(len(frames))), strict=True)
    step_seconds = (frames[-1].seconds - frames[0].seconds) / len(frames) or _VOTE_SECONDS
    kept, ends = exp(-step_seconds / _VOTE_SECONDS), [1 + each * _SHARED_SECONDS / step_seconds for each in shared]
    left, top, width, height = cv2.boundingRect(reduce(np.maximum, own))
    part, earlier = np.s_[top : top + height, left : left + width], []
    # Votes for, and all votes.
    votes = np.zeros((2, height, width), np.float32)
    for index in range(len(frames)):
        votes *= sames[index][part] * np.float32(kept / 255)
        earlier.append(votes.astype(np.float16))
        votes += _cast(own[index][part], 1 if index else ends[0])
    votes[:], found = 0, {}
    for index in reversed(range(len(frames))):
        votes += _cast(own[index][part], {0: ends[0], len(frames) - 1: ends[1]}.get(index, 1))
        (inside, total), mask = votes + earlier.pop(), np.zeros(own[index].shape, np.float32)
        mask[part] = ramp(inside / total, *_DECIDED)
        found[index] = packed(mask)
        votes *= sames[index][part] * np.float32(kept / 255)
    return found


def _with_edge(mask: Array, codes: Array, edge: Edge) -> Array:
    plane = edged(mask, colours := codes / np.float32(255), edge)
    return np.einsum("yxc,yxc->yx", plane[..., :3], colours) + plane[..., 3]


def _cast(codes: Array, weight: float) -> Array:
    return np.stack([codes, np.full_like(codes, 255)]) * np.float32(weight / 255)


def _same(last: Array, now: Array) -> Array:
    """How far each pixel is unchanged, from 0 to 255."""
    cv2 = opencv(USER)
    apart = cv2.transform(cv2.absdiff(last, now).astype(np.float32), np.full((1, 3), 1 / 3))
    changed = np.maximum(ramp(apart, *_OWN_CODES), ramp(cv2.blur(apart, _AROUND_PIXELS), *_AROUND_CODES))
    return (255.5 - 255 * changed).astype(np.uint8)
