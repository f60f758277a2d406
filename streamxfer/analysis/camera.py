"""How the camera moves. A motion is a homography, on places in shares of the whole picture as it is shown."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from streamxfer.analysis.frame import SLACK_SECONDS, block_of
from streamxfer.analysis.tracks import FrameView, Track
from streamxfer.base.opencv import Use, opencv
from streamxfer.colour.transform import Array
from streamxfer.vision.flow import contrast_normalised
from streamxfer.vision.working import scaled

if TYPE_CHECKING:
    from streamxfer.analysis.clip import ClipTracks

STILL = np.eye(3)
_USER = "following the camera"
# The side of the square over which contrast is evened, and the contrast that is only noise, as a share of white.
_CONTRAST_CELLS, _NOISE = 25, 0.01
# Corners keep this far apart, so that the larger part of the picture wins, and not the busier.
_APART_CELLS, _MOST_CORNERS, _LEAST_QUALITY = 18, 400, 0.02
# Lucas–Kanade's window and the levels of its pyramid. Corners keep half a window from the edges and the bars.
_WINDOW_CELLS, _LEVELS = 15, 4
# RANSAC's tolerance.
_TOLERANCE_CELLS = 1.0
# With fewer corners that agree, the camera is taken to be still.
_LEAST_CORNERS = 8
# Perspective is fitted only to at least this many corners, whose deviation each way exceeds this share of the picture.
_PERSPECTIVE_CORNERS, _PERSPECTIVE_SPREAD = 40, 0.15


@dataclass(frozen=True)
class CameraSteps(Track):
    """The motion from the frame that each one follows."""

    version = 2
    memory_seconds = 0.5
    # Along the longer side of the copy in which corners are followed.
    cells: ClassVar[int] = 480

    def observe(self, view: FrameView, state: tuple[Array, Array] | None) -> tuple[Array, tuple[Array, Array]]:
        detail, inside = _detail(view, self.cells)
        return STILL if state is None or view.frame.is_cut else _step(*state, detail, self.cells), (detail, inside)


class _Pose(NamedTuple):
    """The motion to a frame from its `base`: the first frame of its shot, or else a frame of an earlier block."""

    base: float
    starts_shot: bool
    motion: Array


@dataclass(frozen=True)
class Anchor(Track):
    """Says where the places of this time are in any other frame."""

    seconds: float
    stored = False
    opencv_use = Use("a window or a lamp with @")

    def motion(self, view: FrameView) -> Array | None:
        """From its time to this frame, or None in another shot. A stream has no motion before that time."""
        return view.frame.values.get(self)

    def sources(self) -> tuple[Track, ...]:
        return (CameraSteps(),)

    def observe(self, view: FrameView, state: Array | None) -> tuple[Array | None, Array | None]:
        frame = view.frame
        if frame.previous is None or frame.seconds <= self.seconds + SLACK_SECONDS:
            return STILL, STILL
        motion = None if state is None or frame.is_cut else after(frame.values[CameraSteps()], state)
        return motion, motion

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        poses = _poses_in(clip, block).values()
        to_base = {base: _between(clip, self.seconds, base) for base in {pose.base for pose in poses}}
        return [None if (motion := to_base[pose.base]) is None else after(pose.motion, motion) for pose in poses]


def _poses_in(clip: ClipTracks, block: int) -> dict[float, _Pose]:
    poses: dict[float, _Pose] = {}
    for frame in clip.block(block, (CameraSteps(),)):
        if frame.is_cut or frame.previous is None:
            poses[frame.id] = _Pose(frame.id, True, STILL)
        else:
            before = poses.get(frame.previous) or _Pose(frame.previous, False, STILL)
            poses[frame.id] = before._replace(motion=after(frame.values[CameraSteps()], before.motion))
    return poses


def _pose_at(clip: ClipTracks, seconds: float) -> _Pose:
    """A pose outlasts its block, so that a long shot is gone through once."""

    def pose() -> _Pose:
        frame = clip.at(seconds, ())
        return _poses_in(clip, block_of(frame.seconds))[frame.id]

    return clip.remembered((_Pose, seconds), pose)


def _between(clip: ClipTracks, start_seconds: float, end_seconds: float) -> Array | None:
    """The motion from one time to another, or None across a cut."""
    start, end = _pose_at(clip, start_seconds), _pose_at(clip, end_seconds)
    while start.base != end.base:
        later = max(start, end, key=lambda pose: pose.base)
        if later.starts_shot:
            return None
        earlier = _pose_at(clip, later.base)
        joined = earlier._replace(motion=after(later.motion, earlier.motion))
        start, end = (joined, end) if later is start else (start, joined)
    return after(end.motion, np.linalg.pinv(start.motion))


def after(second: Array, first: Array) -> Array:
    both = second @ first
    return both / (np.abs(both).max() or 1)


def _detail(view: FrameView, cells: int) -> tuple[Array, Array]:
    """A small upright grey copy with even contrast, and where in it corners may lie."""
    frame = view.frame
    assert view.picture is not None
    planes, scale = view.picture.planes, min(cells / max(frame.whole.width, frame.whole.height), 1)
    size = max(round(frame.whole.width * scale), 1), max(round(frame.whole.height * scale), 1)
    grey = scaled(planes.components[planes.encoding.matrix in ("rgb", "bgr")], size)
    grey = np.nan_to_num(grey / np.float32(planes.encoding.peak))
    inside, margin = np.zeros(grey.shape, np.uint8), _WINDOW_CELLS // 2 + 1
    left, top, right, bottom = (round(edge * scale) for edge in frame.area)
    inside[top:bottom, left:right][margin:-margin, margin:-margin] = 1
    codes = contrast_normalised(grey, _CONTRAST_CELLS, _NOISE, _USER)
    return np.ascontiguousarray(frame.orientation.shown(codes)), np.ascontiguousarray(frame.orientation.shown(inside))


def _step(before: Array, inside: Array, now: Array, cells: int) -> Array:
    cv2, size = opencv(_USER), np.array(now.shape[::-1])
    apart = _APART_CELLS * size.max() / cells
    corners = cv2.goodFeaturesToTrack(before, _MOST_CORNERS, _LEAST_QUALITY, apart, mask=inside)
    if corners is None or before.shape != now.shape:
        return STILL
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        before, now, corners, None, winSize=(_WINDOW_CELLS,) * 2, maxLevel=_LEVELS
    )
    motion = _fitted(corners[found == 1], moved[found == 1], size)
    to_shares = np.array([[1 / size[0], 0, 0.5 / size[0]], [0, 1 / size[1], 0.5 / size[1]], [0, 0, 1]])
    return STILL if motion is None else to_shares @ motion @ np.linalg.inv(to_shares)


def _fitted(corners: Array, moved: Array, size: Array) -> Array | None:
    """A rigid motion picks the scene's corners first, because a homography could bend to take in a passer-by.

    The least median of squares then leaves out whatever moves too slowly for RANSAC's tolerance.
    """
    if len(corners) < _LEAST_CORNERS:
        return None
    cv2 = opencv(_USER)
    inliers = cv2.estimateAffinePartial2D(corners, moved, ransacReprojThreshold=_TOLERANCE_CELLS)[1].ravel() == 1
    corners, moved = corners[inliers], moved[inliers]
    if len(corners) < _LEAST_CORNERS:
        return None
    is_wide = len(corners) >= _PERSPECTIVE_CORNERS and (corners.std(axis=0) > _PERSPECTIVE_SPREAD * size).all()
    motion = (cv2.findHomography if is_wide else cv2.estimateAffinePartial2D)(corners, moved, method=cv2.LMEDS)[0]
    return None if motion is None else np.vstack([motion, STILL[2]])[:3]
