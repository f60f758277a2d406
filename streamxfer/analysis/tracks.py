"""A Track is one thing that is read off the footage. Tracks are where a fit finds frames, with those values on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from streamxfer.analysis.frame import Frame
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.proxy import proxy_of
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.base.cuts import NO_CUTS, Placed
from streamxfer.base.errors import StreamxferError
from streamxfer.base.opencv import Use
from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.transform import Array
from streamxfer.vision.models.registry import DINOV2, Model

if TYPE_CHECKING:
    from streamxfer.analysis.clip import ClipTracks

# Along the shorter side of the copy that a model is shown.
LARGE_CELLS = 300
# What lights a whole picture is smoothed with this time constant.
_SETTLING_SECONDS = 0.4
# Key frames count up to this many time constants away.
_REACH = 4


@dataclass(frozen=True)
class Track:
    """Its repr is its name in the store. A value is arrays and numbers, alone or in lists, or None for no value."""

    # Raise it when its values change, so that stored ones are not used. It also counts for the tracks built on it.
    version: ClassVar[int] = 1
    # How much of the past its state depends on.
    memory_seconds: ClassVar[float] = 0.0
    # Whether it is kept on disk, and whether it is among the last things to be dropped there.
    stored: ClassVar[bool] = True
    costly: ClassVar[bool] = False
    # Whether a clip derives it only for whoever names it, and ahead of a job.
    on_demand: ClassVar[bool] = False
    # Whether each block of it is derived from the next, so that workers cannot share them out.
    is_chained: ClassVar[bool] = False
    # If it or one of its sources needs OpenCV.
    opencv_use: ClassVar[Use | None] = None

    @property
    def is_derived(self) -> bool:
        """Whether a clip gets it from `derive`, and not in its pass over the pictures."""
        return self.on_demand or bool(self.sources(hindsight=True))

    def sources(self, hindsight: bool) -> tuple[Track, ...]:
        """The tracks that it is worked out from, with no picture."""
        return ()

    def observe(self, view: FrameView, state: Any) -> tuple[Any, Any]:
        """The frame's value, and the state for the frame that follows it. No state is ever changed in place."""
        raise NotImplementedError

    def finish(self, state: Any) -> None:
        """A clip has ended."""

    def early(self, clip: ClipTracks, frame: Frame) -> Any:
        """For a track on demand: the frame's value, if that can be had without the rest of its block."""

    def derive(self, clip: ClipTracks, block: int) -> list[Any]:
        """A value for each frame of a block."""
        return [self.observe(FrameView(clip, frame), None)[0] for frame in clip.block(block, self.sources(True))]


def with_sources(tracks: Iterable[Track], hindsight: bool) -> list[Track]:
    """Each comes after its sources."""
    return [*dict.fromkeys(t for each in tracks for t in (*with_sources(each.sources(hindsight), hindsight), each))]


@dataclass(frozen=True)
class Colours(Track):
    """The thumbnail, of key frames or of all. A fourth plane says where it is opaque."""

    every_frame: bool = False

    def observe(self, view: FrameView, state: None) -> tuple[Array | None, None]:
        return packed_thumbnail(view.thumbnail, view) if self.every_frame or view.frame.is_key else None, None


def packed_thumbnail(small: Thumbnail, view: FrameView) -> Array:
    """In 8 bits, unless the picture is a 16-bit or a float one."""
    kind = np.uint8 if view.picture and 0 < view.picture.planes.encoding.depth < 16 else np.uint16
    planes = small.rgb if small.opaque is None else np.concatenate([small.rgb, small.opaque[None]])
    return (planes * np.float32(np.iinfo(kind).max) + np.float32(0.5)).astype(kind)


def unpacked_thumbnail(codes: Array) -> Thumbnail:
    return Thumbnail(codes[:3] / np.float32(np.iinfo(codes.dtype).max), codes[3] > 0 if len(codes) > 3 else None)


@lru_cache(maxsize=8)
def stored_thumbnail(frame: Frame, track: Colours = Colours()) -> Thumbnail:
    return unpacked_thumbnail(frame.values[track])


class Tracks(ABC):
    """`needs` are the tracks that its frames carry, and `models` those that are loaded, and `given` any cuts."""

    # Whether later frames are known, and whether the footage is live, so that frames cannot wait for a model.
    hindsight = live = False
    # How far back `frame` reaches.
    kept_seconds = inf

    def __init__(self, needs: Iterable[Track], models: frozenset[Model], given: Placed = NO_CUTS) -> None:
        self.needs, self.models, self.by_model = tuple(needs), models, DINOV2 in models
        self.given = given

    @abstractmethod
    def take(self, picture: Picture, seconds: float) -> Frame:
        """What is known of the frame that has this picture and time."""

    @abstractmethod
    def frame(self, id: float | None) -> Frame | None:
        """None if there is none, or if it has been forgotten."""

    @abstractmethod
    def shot_number(self, frame: Frame) -> int:
        """Counted from 1."""

    def shot_count(self) -> int | None:
        """None if that is not known ahead."""
        return 1 + sum(map(len, self.given.added)) if self.given.complete else None

    def having(self, frame: Frame, track: Track) -> Frame:
        """The frame, with the value of a track on demand. A stream has worked that out as the frame came."""
        return frame

    def later(self, frame: Frame, seconds: float) -> Iterator[Frame]:
        """The frames that follow it within `seconds`, until averages begin again. A stream knows none."""
        return iter(())

    def shown_at(self, seconds: float) -> Frame | None:
        """The frame at any time, earlier or later. A stream cannot fetch one."""
        return None

    def shot_span(self, seconds: float) -> tuple[float, float] | None:
        """The times of the first and the last frame of the shot that is shown then. A stream cannot know them."""
        return None

    def outline_of(self, first_block: int, end_block: int) -> Outline | None:
        """A stream has none, as it knows no later frames."""
        return None

    def seekable(self, refusal: str) -> ClipTracks:
        """For what cannot work without the whole clip. A stream refuses, in these words."""
        raise StreamxferError(refusal)

    def limit_reading_ahead(self, wanted: Callable[[Frame, Frame], Iterable[Track]]) -> None:  # noqa: B027
        """`wanted` gives the tracks on demand that a job will ask for from one frame to another."""

    @property
    def may_wait(self) -> bool:
        """Whether a frame may be held up by work in the background."""
        return not self.live

    def close(self) -> None:  # noqa: B027
        """Ends any work in the background."""

    def key_of(self, frame: Frame) -> Frame:
        return frame if frame.is_key else self.frame(frame.key) or frame

    def keys_around(self, frame: Frame, seconds: float, ahead: bool) -> list[Frame]:
        """The key frames of its shot within this time of it, in order. Its own is always among them."""
        keys = [self.key_of(frame)]
        while not keys[0].is_afresh and frame.seconds - keys[0].seconds < seconds:
            before = self.frame(keys[0].previous)
            if not (before and (key := self.frame(before.key)) and key.seconds < keys[0].seconds):
                break
            keys.insert(0, key)
        return keys + [each for each in (self.later(frame, seconds) if ahead else ()) if each.is_key]


class FrameView:
    """A frame, and the way to all that is known around it. A fit goes through past frames with no `picture`.

    `canvas` is the whole frame and the part of it that is graded, at the size at which it is rendered.
    """

    def __init__(
        self, tracks: Tracks, frame: Frame, picture: Picture | None = None, canvas: tuple[Area, Area] | None = None
    ) -> None:
        self.tracks, self.frame, self.picture = tracks, frame, picture
        self.whole, self.area = canvas or (frame.whole, frame.area)

    @property
    def size(self) -> tuple[int, ...]:
        """The height and width of what is graded, as it is shown."""
        return (self.area.height, self.area.width)[:: -1 if self.frame.orientation.transpose else 1]

    @cached_property
    def thumbnail(self) -> Thumbnail:
        return stored_thumbnail(self.tracks.key_of(self.frame))

    @cached_property
    def restored(self) -> Thumbnail:
        """The thumbnail, with the fade undone."""
        return self.frame.fade.undone_in(self.thumbnail)

    @cached_property
    def proxy(self) -> Array:
        return proxy_of(self.picture, self.frame.area) if self.picture else self.thumbnail.rgb

    def large(self, cells: int = LARGE_CELLS) -> Array:
        """A copy that is large enough for a model, with the fade undone."""
        assert self.picture is not None
        return self.frame.fade.undone_in(Thumbnail(proxy_of(self.picture, self.frame.area, cells))).rgb.clip(0, 1)

    def weighted_keys(self, smoothing_seconds: float) -> tuple[list[Frame], Array]:
        """The key frames around it, and their shares. Colour rules, like a stream, go by the past alone."""
        frame, ahead = self.frame, self.tracks.hindsight and self.tracks.by_model
        keys = self.tracks.keys_around(frame, _REACH * smoothing_seconds, ahead)
        times = (np.array([key.seconds for key in keys]) - frame.seconds) / smoothing_seconds
        if ahead:
            before = (1 + np.tanh((times[1:] + times[:-1]) / 2)) / 2
        else:
            before = np.exp(np.minimum(times[1:], 0) - frame.elapsed_seconds / smoothing_seconds)
        return keys, np.diff(np.r_[0, before, 1]).astype(np.float32)

    def settled(self, plane_of: Callable[[Frame], Array]) -> Array:
        """Something of the key frames, smoothed for long enough to light a whole picture by."""
        keys, weights = self._settling
        return np.tensordot(weights, [plane_of(key) for key in keys], 1)

    @cached_property
    def _settling(self) -> tuple[list[Frame], Array]:
        return self.weighted_keys(_SETTLING_SECONDS)

    def placed(self, plane: Array) -> Array:
        """A plane that lies over the picture between its bars, as one over what is graded."""
        frame = self.frame
        if frame.area == frame.whole or self.area != self.whole:
            return plane
        stored, (left, top, right, bottom) = frame.orientation.stored(plane), frame.area
        bars = np.array([(top, frame.whole.bottom - bottom), (left, frame.whole.right - right)])
        cells = np.rint(bars.T * stored.shape[:2] / (frame.area.height, frame.area.width)).T.astype(int)
        return frame.orientation.shown(np.pad(stored, [*cells, (0, 0)]))
