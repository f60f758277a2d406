"""Takes lights from one grey picture to the next, and says how much of each is hidden.

Each light has a template: a small patch of it and of the wall around it. Optical flow says where the light has gone,
and the template corrects that, so nothing drifts. Where the picture no longer looks like the template, something is
in front, and the light moves with its neighbours until it is seen again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.filters import ramp
from streamxfer.colour.transform import Array
from streamxfer.probes import tuning
from streamxfer.vision.working import USER, blurred

# A patch has this many samples each way. The light itself lies on all but the outer two.
SIDE, RIM = 13, 2
INNER = np.s_[:, RIM:-RIM, RIM:-RIM]
_STEPS = (np.arange(SIDE, dtype=np.float32) - SIDE // 2) / (SIDE // 2 - RIM)
_PLACES = np.stack([*np.meshgrid(_STEPS, _STEPS), np.ones((SIDE, SIDE), np.float32)]).reshape(3, -1)


class Grey(NamedTuple):
    """A working picture: as it is, and softened for small and for large patches, side by side."""

    sharp: Array
    soft: Array

    @staticmethod
    def of(sharp: Array) -> Grey:
        return Grey(sharp, np.hstack([blurred(sharp, each) for each in tuning.SOFTENING_PIXELS]).astype(np.float32))


class Followed(NamedTuple):
    """One row for each light. `traits` are the caller's, and never change."""

    poses: Array
    templates: Array
    # From 0 to 1, for each sample of the patch.
    visible: Array
    unseen_seconds: Array
    # Its last move in pixels, as a complex number. NaN before the first.
    shifts: Array
    traits: Array

    @staticmethod
    def of(poses: Array, traits: Array, picture: Grey) -> Followed:
        templates = _patches(picture, poses)[0]
        return Followed(
            poses,
            templates,
            np.ones_like(templates),
            np.zeros(len(poses)),
            np.full(len(poses), np.nan, complex),
            traits,
        )

    def taken(self, which: Array | slice) -> Followed:
        return Followed(*(each[which] for each in self))

    def beside(self, others: Followed) -> Followed:
        return Followed(*map(np.concatenate, zip(self, others, strict=True)))


NOTHING = Followed(*(np.zeros((0, *shape), np.float32) for shape in ((2, 3), (SIDE, SIDE), (SIDE, SIDE), (), (), (0,))))


def followed(lights: Followed, last: Grey, now: Grey, elapsed_seconds: float) -> tuple[Followed, Array]:
    """The lights that are not lost, and the scene's motion as a 3×3 matrix."""
    guesses, motion = _guesses(lights, last.sharp, now.sharp)
    if not len(lights.poses):
        return lights, motion
    poses = _likeliest(lights, now, *guesses)
    guessed, poses = poses, _corrected(poses, now, lights.templates)
    if (again := abs(_shifts(guessed, poses)) > tuning.CLOSE_PIXELS).any():
        poses[again] = _corrected(poses[again], now, lights.templates[again])
    is_seen = _likeness(*_patches(now, poses), lights.templates)[0] > tuning.ALIKE[0]
    poses = np.where(is_seen[:, None, None], poses, _with_neighbours(guesses[0], poses, is_seen))
    patches, inside = _patches(now, poses)
    likeness, relit, gains = _likeness(patches, inside, lights.templates)
    # A patch with the template's shape at another level is the same window in other light.
    expected = lights.templates + ramp(likeness, *tuning.ALIKE)[:, None, None] * (relit - lights.templates)
    visible = _visible(patches, inside, expected) * ramp(gains, *tuning.FLAT)[:, None, None]
    is_whole = is_seen & (visible.min(axis=(1, 2)) > 0.5)
    shares = min(elapsed_seconds / tuning.LEARNING_SECONDS, 1) * inside * is_whole[:, None, None]
    unseen_seconds = (lights.unseen_seconds + elapsed_seconds) * ~is_seen
    shifts = _shifts(lights.poses, poses)
    moved = Followed(poses, expected + shares * (patches - expected), visible, unseen_seconds, shifts, lights.traits)
    return moved.taken((unseen_seconds < tuning.LOST_SECONDS) | (visible * inside)[INNER].any(axis=(1, 2))), motion


def _likeliest(lights: Followed, now: Grey, by_scene: Array, by_flow: Array) -> Array:
    """Each pose by the scene's motion, unless its own flow or its last move fits its template better.

    The edge of something that passes can look like a window's, so a flow that is neither of the others is not tried.
    """
    (usual, own), (slack, share) = (_shifts(lights.poses, each) for each in (by_scene, by_flow)), tuning.NEW_PACE
    is_sudden = np.minimum(abs(own - usual), abs(own - lights.shifts)) > slack + share * abs(lights.shifts)
    by_pace = by_scene.copy()
    by_pace[..., 2] = lights.poses[..., 2] + np.c_[lights.shifts.real, lights.shifts.imag]
    poses, is_apart = by_scene.copy(), (abs(lights.shifts - usual) > slack) & (abs(lights.shifts - own) > slack)
    for guess, tried in (by_flow, (abs(own - usual) > 0.5) & ~is_sudden), (by_pace, is_apart):
        if tried.any():
            old, new = (_likeness(*_patches(now, each[tried]), lights.templates[tried])[0] for each in (poses, guess))
            tried[tried] = new > old + tuning.OWN_LEAD
            poses[tried] = guess[tried]
    return poses


def _shifts(was: Array, now: Array) -> Array:
    return (now - was)[..., 2] @ (1, 1j)


def _guesses(lights: Followed, last: Array, now: Array) -> tuple[Sequence[Array], Array]:
    """Their poses by the scene's motion and by the flow at each, and that motion."""
    cv2, count = opencv(USER), len(lights.poses)
    grid = np.dstack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in tuning.FLOW_GRID))).reshape(-1, 2)
    was = np.concatenate([lights.poses[..., 2], grid * now.shape[::-1]], dtype=np.float32)
    window, levels = tuning.FLOW_WINDOW
    places, found, _ = cv2.calcOpticalFlowPyrLK(last, now, was, None, winSize=(window, window), maxLevel=levels)
    is_used = (found[:, 0] == 1) & np.r_[lights.unseen_seconds == 0, np.ones(len(grid), bool)]
    is_used[count:] &= is_used[:count].sum() < len(grid) / 2
    fit = (
        cv2.estimateAffinePartial2D(was[is_used], places[is_used], ransacReprojThreshold=1)[0]
        if is_used.sum() > 3
        else None
    )
    motion = np.vstack([np.eye(2, 3) if fit is None else fit, (0, 0, 1)]).astype(np.float32)
    by_scene = motion[:2, :2] @ lights.poses + motion[:2] * np.array([0, 0, 1], np.float32)
    return (by_scene, np.dstack([by_scene[..., :2], places[:count]])), motion


def _with_neighbours(guesses: Array, poses: Array, is_seen: Array) -> Array:
    """The guesses, each moved by as much as those of the nearest lights in sight were wrong. That is their parallax."""
    if not is_seen.any():
        return guesses
    places = guesses[..., 2] @ (1, 1j)
    nearest = np.abs(places[~is_seen, None] - places[is_seen]).argsort(axis=1)[:, : tuning.NEIGHBOURS]
    moved = guesses.copy()
    moved[~is_seen, :, 2] += np.median((poses - guesses)[is_seen, :, 2][nearest], axis=1) * (nearest.shape[1] > 2)
    return moved


def _patches(picture: Grey, poses: Array) -> tuple[Array, Array]:
    """Their samples, and which of those lie in the picture."""
    cv2, (height, width) = opencv(USER), picture.sharp.shape
    across, down = np.moveaxis(poses.astype(np.float32), 1, 0) @ _PLACES
    inside = (across >= 1) & (across < width - 2) & (down >= 1) & (down < height - 2)
    is_large = np.abs(np.linalg.det(poses[..., :2])) > tuning.LARGE_PIXELS**2
    across = across.clip(0, width - 1) + np.float32(width) * is_large[:, None]
    patches = cv2.remap(picture.soft, across, down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return patches.reshape(-1, SIDE, SIDE), inside.reshape(-1, SIDE, SIDE)


def _likeness(patches: Array, inside: Array, templates: Array) -> tuple[Array, Array, Array]:
    """Their correlations, less where contrast is lost; the templates at the patches' levels; and the gains for that."""
    own, weights, known = (each.reshape(-1, SIDE * SIDE) for each in (patches, inside.astype(np.float32), templates))
    count = weights.sum(axis=1) + np.float32(1e-3)
    level, known_level = (np.vecdot(each, weights) / count for each in (own, known))
    own, known = (own - level[:, None]) * weights, known - known_level[:, None]
    noise = count * tuning.NOISE_CODES**2
    spread, known_spread = np.vecdot(own, own) + noise, np.vecdot(known * weights, known) + noise
    gains = np.sqrt(spread / known_spread)
    likeness = (
        (np.vecdot(own, known) + noise) / (gains * known_spread) * ramp(np.minimum(gains, 1 / gains), *tuning.GAINS)
    )
    return likeness * (count > 4 * SIDE), (known * gains[:, None] + level[:, None]).reshape(templates.shape), gains


def _corrected(poses: Array, picture: Grey, templates: Array) -> Array:
    """One Gauss–Newton step towards the templates, as in Lucas and Kanade's method. A shape changes less readily."""
    patches, inside = _patches(picture, poses)
    relit = _likeness(patches, inside, templates)[1]
    errors, slopes = (
        (relit - patches).reshape(len(poses), -1),
        np.stack([np.gradient(relit, _STEPS[1] - _STEPS[0], axis=axis) for axis in (2, 1)], 1),
    )
    rows = (slopes.reshape(-1, 2, 1, SIDE * SIDE) * _PLACES).reshape(len(poses), 6, -1)
    weighted = rows * (inside.reshape(errors.shape) / (1 + np.square(errors / tuning.OUTLIER_CODES)))[:, None]
    normal = weighted @ rows.swapaxes(1, 2)
    size = np.sqrt(np.abs(np.linalg.det(poses[..., :2])))[:, None]
    shape, place = tuning.STIFFNESS
    stiffness = (normal[:, [2], 2] + normal[:, [5], 5] + 1) * np.where(
        np.arange(6) % 3 == 2, place, (shape / size) ** 2
    )
    steps = np.linalg.solve(normal + stiffness[..., None] * np.eye(6), weighted @ errors[..., None]).reshape(-1, 2, 3)
    return (poses + poses[..., :2] @ steps.clip(-tuning.LONGEST_STEP, tuning.LONGEST_STEP)).astype(np.float32)


def _visible(patches: Array, inside: Array, expected: Array) -> Array:
    """What is in front may have the colour of the glass, so all between two changed samples is hidden too."""
    cv2, column = opencv(USER), np.pad(expected, ((0, 0), (1, 1), (0, 0)), "edge").reshape(-1, SIDE)
    least, most = (each(column, None).reshape(-1, SIDE + 2, SIDE)[:, 1:-1] for each in (cv2.erode, cv2.dilate))
    floor, share = tuning.CHANGED
    slack = (floor + share * expected.std(axis=(1, 2)))[:, None, None]
    changed = ramp(np.maximum(least - patches, patches - most) / slack, 1, 2) * inside
    hidden = changed
    for axis in 1, 2:
        # Beyond the picture's edge is the rest of whatever reaches it.
        reached = np.maximum(changed, ~inside * changed.max(axis=axis, keepdims=True))
        before, after = np.maximum.accumulate(reached, axis), np.maximum.accumulate(np.flip(reached, axis), axis)
        hidden = np.maximum(hidden, np.minimum(before, np.flip(after, axis)))
    return 1 - hidden
