"""A Track is one thing that is read off the footage. Tracks are where a fit finds frames, with those values on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

import numpy as np

from streamxfer.analysis.canvas import Canvas
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.outline import Outline
from streamxfer.analysis.proxy import proxy_of
from streamxfer.analysis.thumbnail import Thumbnail
from streamxfer.base.background import at_once, in_background
from streamxfer.base.cuts import NO_CUTS, Placed
from streamxfer.base.errors import StreamxferError
from streamxfer.base.opencv import Use
from streamxfer.colour.filters import ramp
from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.transform import Array
from streamxfer.vision.models.loading import started
from streamxfer.vision.models.registry import DINOV2, Model

if TYPE_CHECKING:
    from streamxfer.analysis.clip import ClipTracks

T = TypeVar("T")
# Along the shorter side of a key picture.
LARGE_CELLS = 300
# What lights a whole picture is smoothed with this time constant.
_SETTLING_SECONDS = 0.4
# Key frames count up to this many time constants away.
_REACH = 4
# Key frames are never further apart, unless frames are.
_KEYS_APART_SECONDS = 0.3
# The pictures for which a stream keeps a model's answer.
_KEPT_ANSWERS = 4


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
    # Tracks that will do in its place, so that it is not needed beside any of them.
    substitutes: ClassVar[tuple[Track, ...]] = ()
    # If it or one of its sources needs OpenCV.
    opencv_use: ClassVar[Use | None] = None

    @property
    def is_derived(self) -> bool:
        """Whether a clip gets it from `derive`, and not in its pass over the pictures."""
        return self.on_demand or bool(self.sources())

    def sources(self) -> tuple[Track, ...]:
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
        return [self.observe(FrameView(clip, frame), None)[0] for frame in clip.block(block, self.sources())]


def with_sources(tracks: Iterable[Track]) -> list[Track]:
    """Each comes after its sources."""
    return [*dict.fromkeys(t for each in tracks for t in (*with_sources(each.sources()), each))]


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

    # Whether the footage is live, so that frames cannot wait for a model.
    live = False
    # Whether a mean over key frames takes in later ones too.
    _averages_ahead = False
    # How far back `frame` reaches.
    kept_seconds = inf

    def __init__(self, needs: Iterable[Track], models: frozenset[Model], given: Placed = NO_CUTS) -> None:
        self.needs, self.models, self.by_model = tuple(needs), models, DINOV2 in models
        self.given = given
        # Called for each frame that is analysed ahead, and with None during a longer wait, on the thread that asked.
        # It may raise.
        self.told: Callable[[float | None], None] = lambda seconds: None
        # How many frames a model has followed something through, once one has begun.
        self.followed: int | None = None
        self._remembered: dict[Hashable, object] = {}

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

    def read_whole(self, known: Outline | None = None) -> None:  # noqa: B027
        """Finds all the shots now, or takes them as `known`. A stream meets its shots as they come."""

    @property
    def start(self) -> Callable[[Callable[[], Any]], Future[Any]]:
        """Starts slow work. It is done when this returns, unless frames must go on meanwhile."""
        return in_background if self.live else at_once

    def ask_model(self, work: Callable[[], T]) -> Future[T] | None:
        """Like `start`, but live it takes its turn with the models' other work. None says that too much waits."""
        return started(work, wait=not self.live)

    def is_awaited(self, frame: Frame, track: Track) -> bool:
        """Whether the frame has gone on without a model's answer."""
        return self.live and track.costly and track not in frame.values | self.key_of(frame).values

    def answer(self, track: Track, pixels: Array, work: Callable[[], list[Array]]) -> list[Array]:
        """What a track's model makes of a picture, worked out once for all who ask. Nothing of a stream is stored."""
        from streamxfer.vision.chain.teacher import Answers

        return self.remembered(track, lambda: Answers(_KEPT_ANSWERS)).of(pixels, work)

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """What a track works out once for all its frames."""
        if key not in self._remembered:
            self._remembered[key] = make()
        return cast(T, self._remembered[key])

    def close(self) -> None:  # noqa: B027
        """Ends any work in the background."""

    def key_of(self, frame: Frame) -> Frame:
        return frame if frame.is_key else self.frame(frame.key) or frame

    def weighted_keys(self, frame: Frame, smoothing_seconds: float) -> tuple[list[Frame], Array]:
        """The key frames around it, and their shares of a mean with this time constant."""
        keys = self._keys_around(frame, _REACH * smoothing_seconds)
        times = (np.array([key.seconds for key in keys]) - frame.seconds) / smoothing_seconds
        if self._averages_ahead:
            before = (1 + np.tanh((times[1:] + times[:-1]) / 2)) / 2
        else:
            before = np.exp(np.minimum(times[1:], 0) - frame.elapsed_seconds / smoothing_seconds)
        return keys, np.diff(np.r_[0, before, 1]).astype(np.float32)

    def windowed_keys(self, frame: Frame, seconds: float) -> list[tuple[Frame, float]]:
        """The key frames within this time of it, each with a weight that falls to 0 at both ends of what is known."""
        keys = self._keys_around(frame, seconds)
        ages = frame.seconds - np.array([key.seconds for key in keys])
        weights = ramp(np.abs(ages), seconds, 0) * (1 if self._averages_ahead else ramp(ages, 0, seconds))
        return [*zip(keys, (weights + 1e-6).tolist(), strict=True)]

    def between_keys(self, frame: Frame) -> list[tuple[Frame, float]]:
        """The frames whose mix can stand for this one, with their shares: the key frames on both sides, or itself."""
        if not self._averages_ahead:
            return [(frame, 1.0)]
        key = self.key_of(frame)
        following = next((each for each in self.later(frame, _KEYS_APART_SECONDS) if each.is_key), key)
        share = (frame.seconds - key.seconds) / ((following.seconds - key.seconds) or 1) * (following is not key)
        return [(key, 1 - share), (following, share)]

    def _keys_around(self, frame: Frame, seconds: float) -> list[Frame]:
        """The key frames of its shot within this time of it, in order. Its own is always among them."""
        keys = [self.key_of(frame)]
        while not keys[0].is_afresh and frame.seconds - keys[0].seconds < seconds:
            before = self.frame(keys[0].previous)
            if not (before and (key := self.frame(before.key)) and key.seconds < keys[0].seconds):
                break
            keys.insert(0, key)
        return keys + [each for each in (self.later(frame, seconds) if self._averages_ahead else ()) if each.is_key]


class FrameView:
    """A frame, and the way to all that is known around it. A fit goes through past frames with no `picture`.

    `areas` are the whole frame and the part of it that is graded, at the size at which it is rendered.
    """

    def __init__(
        self, tracks: Tracks, frame: Frame, picture: Picture | None = None, areas: tuple[Area, Area] | None = None
    ) -> None:
        self.tracks, self.frame, self.picture = tracks, frame, picture
        self._areas, self._made = areas or (frame.whole, frame.area), dict[Hashable, object]()

    @cached_property
    def canvas(self) -> Canvas:
        has_colours = not self.picture and Colours() in self.tracks.key_of(self.frame).values
        return Canvas(self.frame, *self._areas, self.picture, self.thumbnail.rgb if has_colours else None)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What several steps may want of this frame."""
        if key not in self._made:
            self._made[key] = make()
        return cast(T, self._made[key])

    @cached_property
    def thumbnail(self) -> Thumbnail:
        return stored_thumbnail(self.tracks.key_of(self.frame))

    @cached_property
    def restored(self) -> Thumbnail:
        """The thumbnail, with the fade undone."""
        return self.frame.fade.undone_in(self.thumbnail)

    def large(self, cells: int = LARGE_CELLS) -> Array:
        """A copy with about so many cells along its shorter side, and the fade undone."""
        assert self.picture is not None
        return self.frame.fade.undone_in(Thumbnail(proxy_of(self.picture, self.frame.area, cells))).rgb.clip(0, 1)

    def settled(self, plane_of: Callable[[Frame], Array]) -> Array:
        """Something of the key frames, smoothed for long enough to light a whole picture by."""
        keys, weights = self.once("settling", lambda: self.tracks.weighted_keys(self.frame, _SETTLING_SECONDS))
        return np.tensordot(weights, [plane_of(key) for key in keys], 1)
