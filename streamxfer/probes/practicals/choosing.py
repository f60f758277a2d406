"""Which lights a shot has. It is searched whenever the view is new, and what is found stays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from xxhash import xxh32_intdigest

from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.probes import tuning
from streamxfer.probes.practicals.finding import TAIL_LAMP, Candidate, box_of
from streamxfer.probes.practicals.following import INNER, NOTHING, RIM, SIDE, Followed, Grey, followed

# A light's traits: its kind; its rank, from 0 for the first to come on; its width and height, as shares of what is
# followed; when it begins to fade in; and the deviation of the levels in its glass.
KIND, RANK, WIDTH, HEIGHT, SINCE_SECONDS, VARIETY, TRAITS = range(7)
_NONE = NOTHING._replace(traits=np.zeros((0, TRAITS)))
_CORNERS = np.array([(0, 1, 0, 1), (0, 0, 1, 1), (1, 1, 1, 1)])


class Shown(NamedTuple):
    """The lights of one frame, with poses in shares of the picture between its bars."""

    poses: Array
    kinds: Array
    ranks: Array
    # From 0 to 1: how far each has faded in, and the lumas of its glass and its wall.
    levels: Array
    lumas: Array
    varieties: Array
    # In 8 bits, over each light's square.
    visible: Array

    @staticmethod
    def joined(parts: Sequence[Sequence[Array]]) -> Shown:
        return Shown(*map(np.concatenate, zip(*parts, strict=True)))


class Town(NamedTuple):
    """The lights at one frame of a shot. `motion` is the scene's since it was last searched for windows."""

    lights: Followed = _NONE
    motion: Array | None = None
    searched_seconds: float = -np.inf

    def moved(self, last: Grey, now: Grey, elapsed_seconds: float) -> Town:
        lights, step = followed(self.lights, last, now, elapsed_seconds)
        return Town(lights, None if self.motion is None else step @ self.motion, self.searched_seconds)

    def news(self, shape: tuple[int, ...]) -> float:
        """How far the view has moved on since that search, in shares of the picture."""
        if self.motion is None:
            return np.inf
        size = np.array([[shape[1]], [shape[0]], [1]])
        return float(np.abs(self.motion @ (size * _CORNERS) / size - _CORNERS).max())

    def new_among(self, found: Sequence[Candidate], picture: Grey, since_seconds: float) -> Followed:
        """Those that are not known already. A window that was left dark is known too, so it is never chosen again."""
        taken, rows, poses = np.zeros(picture.sharp.shape, bool), [], list[Array]()
        for pose in self.lights.poses[self.lights.unseen_seconds < tuning.LOST_SECONDS / 2]:
            taken[box_of(pose, tuning.APART_PIXELS[1] / 2)] = True
        ranks: dict[int, float] = {}
        for kind, pose, room in found:
            if not taken[box_of(pose)].any() and len(poses) + len(self.lights.poses) < tuning.MOST_FOLLOWED:
                shares = np.minimum(pose.diagonal() / tuning.LEAST_PATCH_PIXELS, 1)
                rank = ranks.setdefault(room, _rank(kind, pose, len(ranks)))
                rows.append((kind, rank, *shares, since_seconds, _variety(picture, pose)))
                poses.append(pose / np.r_[shares, 1])
        return Followed.of(np.array(poses, np.float32), np.array(rows), picture) if poses else _NONE


def _variety(picture: Grey, pose: Array) -> float:
    """A small window is too small for bars, and counts as varied."""
    half = pose.diagonal().min()
    return float(picture.sharp[box_of(pose, -half / 3)].std()) / 255 if half > tuning.BARRED_PIXELS else 1


def _rank(kind: int, pose: Array, number: int) -> float:
    """It goes by the place, so a still camera gets the same lights from any frame. The surest window is always lit."""
    chance = xxh32_intdigest((pose[:, 2] // tuning.RANK_PIXELS).astype(np.int64).tobytes()) / 2**32
    return chance * tuning.LATEST_RANKS[kind if number else TAIL_LAMP]


def shown(lights: Followed, shape: tuple[int, ...], seconds: float) -> Shown:
    visible = np.rint(255 * lights.visible[INNER]).astype(np.uint8)
    is_drawn = visible.any(axis=(1, 2)) & (lights.traits[:, RANK] < tuning.MOST_LIT)
    poses, templates, _, unseen_seconds, _, traits = lights.taken(is_drawn)
    poses = (poses * np.c_[traits[:, WIDTH : HEIGHT + 1], np.ones(len(poses))][:, None] + (0, 0, 0.5)).astype(
        np.float32
    )
    inner, count = np.sort(templates[INNER].reshape(len(poses), (SIDE - 2 * RIM) ** 2)), (SIDE - 2 * RIM) ** 2
    walls = (templates.sum(axis=(1, 2)) - inner.sum(axis=1)) / (SIDE**2 - count)
    lumas = np.c_[inner[:, : count // 2].mean(axis=1), walls] / 255
    levels = ramp(seconds - traits[:, SINCE_SECONDS], 0, tuning.FADE_SECONDS)
    # A hidden window moves with its neighbours, but nothing says where a hidden car has gone.
    levels *= np.where(traits[:, KIND] == TAIL_LAMP, ramp(unseen_seconds, tuning.CAR_LOST_SECONDS, 0), 1)
    poses /= np.array(shape[::-1], np.float32)[:, None]
    return Shown(
        poses, traits[:, KIND].astype(np.uint8), traits[:, RANK], levels, lumas, traits[:, VARIETY], visible[is_drawn]
    )
