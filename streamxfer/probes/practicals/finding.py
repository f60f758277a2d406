"""What could be a light, in one working picture: windows, the small dark spots of a far town, and tail lamps.

Heads say where to look, and the picture's own pixels give each shape. A shape is a pose: a 2×3 matrix that takes the
square from −1 to 1 to a parallelogram in pixels, with upright sides.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from math import sqrt
from typing import NamedTuple

import numpy as np

from streamxfer.base.opencv import opencv
from streamxfer.colour.transform import Array
from streamxfer.mattes.teachers.searching import features_of
from streamxfer.probes import tuning
from streamxfer.vision.models.dinov2 import PATCHES
from streamxfer.vision.models.heads import clipped_logits
from streamxfer.vision.working import USER, blurred, scaled

WINDOW, POINT, TAIL_LAMP = range(3)


class Candidate(NamedTuple):
    kind: int
    pose: Array
    # The panes of one window have the same number.
    room: int


def found_in(pixels: Array, with_windows: bool) -> list[Candidate]:
    """The surest of each kind come first, and no two overlap."""
    buildings, far, cars = _odds(pixels, PATCHES, "buildings", "far", "cars")
    found = [Candidate(TAIL_LAMP, pose, -1) for pose in _tail_lamps(pixels, cars)]
    if with_windows and buildings.max() > tuning.SOME_BUILDING:
        left, top, width, height = opencv(USER).boundingRect((buildings > 0).view(np.uint8))
        part, offset = np.s_[top : top + height, left : left + width], np.array([(0, 0, left), (0, 0, top)])
        found += (
            each._replace(pose=each.pose + offset) for each in _on_buildings(pixels[part], buildings[part], far[part])
        )
    return found


def _odds(pixels: Array, patches: int, *heads: str) -> list[Array]:
    features = features_of(pixels, patches)
    return [scaled(clipped_logits(features, head), pixels.shape[1::-1]) for head in heads]


def _on_buildings(pixels: Array, roughly: Array, far: Array) -> Iterator[Candidate]:
    """`roughly` and `far` are the odds from the look at the whole picture."""
    cv2, patches = opencv(USER), int(np.clip(roughly.size / tuning.PATCH_PIXELS**2, PATCHES, tuning.MOST_PATCHES))
    buildings, windows, *others = _odds(pixels, patches, "buildings", "windows", "cars", "people")
    buildings = np.minimum(buildings + tuning.ROUGH_SAY * (roughly - buildings), -np.maximum(*others))
    grey, rooms = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), np.zeros(windows.shape, int)
    is_far, count, (sure, reach) = (far > tuning.FAR_ODDS) & (buildings > tuning.ON_A_BUILDING), 0, tuning.ONE_ROOM
    panes = [pose for _, pose in sorted(_scored_windows(grey, buildings, is_far, windows), key=lambda pair: -pair[0])]
    for kind, poses in (WINDOW, panes), (POINT, _points(grey, is_far, windows)):
        for pose in islice((each for each in poses if not rooms[box_of(each)].any()), tuning.MOST_FOUND):
            is_pane = windows[box_of(pose)].mean() > sure
            room = is_pane * int(rooms[box_of(pose, 2 + reach * pose.diagonal().min())].max()) or (count := count + 1)
            rooms[box_of(pose, tuning.APART_PIXELS[kind])] = room
            yield Candidate(kind, pose, room)


def box_of(pose: Array, margin_pixels: float = 0) -> tuple[slice, slice]:
    reach = np.abs(pose[:, :2]).sum(axis=1) + margin_pixels
    (left, top), (right, bottom) = np.maximum(np.rint([pose[:, 2] - reach, pose[:, 2] + reach + 1]), 0).astype(int)
    return slice(top, bottom), slice(left, right)


def _fitted(places: Array) -> tuple[Array, float]:
    """The pose with the second moments of these pixels, and the share of them that it holds."""
    x, y = places.sum(axis=0) / len(places)
    across, down = places[:, 0] - x, places[:, 1] - y
    wide = sqrt(3 * (across @ across) / len(places) + 1 / 4)
    slant = 3 * (across @ down) / len(places) / wide
    high = sqrt(3 * (down @ down) / len(places) + 1 / 4 - slant * slant)
    held = np.count_nonzero((np.abs(across) <= wide) & (np.abs(down - across * (slant / wide)) <= high))
    return np.array([(wide, 0, x), (slant, high, y)]), held / len(places)


def _scored_windows(grey: Array, buildings: Array, is_far: Array, windows: Array) -> Iterator[tuple[float, Array]]:
    """Dark, stable regions with four straight sides. Bars are first taken out, so that panes join into one window."""
    cv2, (least, most) = opencv(USER), tuning.WINDOW_PIXELS
    regions = []
    for bar, sure in tuning.BARS:
        finder = cv2.MSER_create(*tuning.STABLE[:1], least * bar * bar, most, *tuning.STABLE[1:])
        finder.setPass2Only(True)
        plain = 255 - cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((bar, bar), np.uint8))
        regions += [(each, sure) for each in finder.detectRegions(plain)[0]] if min(grey.shape) > 3 else []
    count, labels = cv2.connectedComponents((windows > tuning.SURE_WINDOW).view(np.uint8))
    regions += [(np.argwhere(labels == number)[:, ::-1], np.inf) for number in range(1, count)]
    for places, sure in regions:
        across, down = places.T
        odds = float(windows[down, across].mean())
        is_by_head = sure == np.inf
        if buildings[down, across].mean() < tuning.ON_A_BUILDING or not least <= len(places) <= most:
            continue
        large = np.log2(len(places) / least)
        if odds < np.interp(large, *tuning.WINDOW_ODDS) or (odds < sure and not is_by_head):
            continue
        pose, held = _fitted(places)
        (wide, _), (slant, high) = pose[:, :2]
        filled = len(places) / (4 * wide * high)
        is_doubtful = odds < tuning.NEAR_ODDS and not is_far[down[0], across[0]]
        if min(held, filled) < tuning.STRAIGHT[is_doubtful] or abs(slant) > tuning.SLANT * wide:
            continue
        if not tuning.SHAPES[0] < wide / high < tuning.SHAPES[1] or (is_by_head and wide < tuning.PATCH_PIXELS):
            continue
        inside, around = grey[box_of(pose)], grey[box_of(pose, 2 + min(wide, high) / 2)]
        wall = (around.sum(dtype=float) - inside.sum(dtype=float)) / max(around.size - inside.size, 1)
        if is_by_head or wall - grey[down, across].mean() > tuning.DARKER_CODES:
            yield float(np.dot(tuning.WINDOW_MERITS, (odds, large, min(held, filled), is_by_head))), pose


def _points(grey: Array, is_far: Array, windows: Array) -> Iterator[Array]:
    """Spots that are darker than what is around them both ways, on buildings too far off to show their windows."""
    cv2, soft = opencv(USER), blurred(grey.astype(np.float32), 1)
    depth = np.minimum(*(cv2.morphologyEx(soft, cv2.MORPH_BLACKHAT, np.ones(shape)) for shape in ((1, 7), (7, 1))))
    is_far = is_far & (windows > tuning.POINT_ODDS)
    down, across = np.nonzero(is_far & (depth > tuning.POINT_CODES) & (depth == cv2.dilate(depth, None)))
    for number in np.argsort(-np.log(depth[down, across]) - windows[down, across], kind="stable"):
        yield np.array([(1, 0, across[number]), (0, 1, down[number])], float)


def _tail_lamps(pixels: Array, cars: Array) -> Iterator[Array]:
    """Small patches of red on a car that is not red itself."""
    if cars.max() < tuning.SURE_CAR:
        return
    cv2, (red, green, blue) = opencv(USER), np.moveaxis(pixels.astype(np.int16), -1, 0)
    lead = red - np.maximum(green, blue)
    is_red = (lead > tuning.RED[0]) & (lead > tuning.RED[1] * red) & (green - blue < tuning.RED[2] * lead)
    is_reddish = (2 * lead > tuning.RED[0]) & (2 * lead > tuning.RED[1] * red)
    count, labels, sizes, _ = cv2.connectedComponentsWithStats((is_red & (cars > 0)).view(np.uint8))
    for number in 1 + np.flatnonzero(sizes[1:count, 4] >= tuning.FEWEST_PIXELS):
        pose, (longest, most_red) = _fitted(np.argwhere(labels == number)[:, ::-1])[0], tuning.TAIL_SHARES
        across, down = pose[:, 2].astype(int)
        # Cars run together sideways, so a car's size is taken from its height.
        height = np.count_nonzero(cars[:, across] > 0)
        around = box_of(pose, height / 2)
        is_paint = is_reddish[around].mean() > most_red or lead[box_of(pose)].max() < 2 * tuning.RED[0]
        if cars[down, across] > tuning.SURE_CAR and 2 * pose.diagonal().max() < longest * height and not is_paint:
            yield pose
