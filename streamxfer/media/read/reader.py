"""What every input has in common, whether a clip, a picture or a stream."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import le
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import av

from streamxfer.base.errors import StreamxferError, UsageError, require_range
from streamxfer.base.names import shown_name
from streamxfer.colour.planes import UPRIGHT, Orientation
from streamxfer.media.formats import PixelFormat, pixel_format_of
from streamxfer.media.scaling import scaled_size

if TYPE_CHECKING:
    from streamxfer.media.read.tags import Tags

MAX_SIDE, MAX_PIXELS = 16384, 150_000_000


def too_large(name: str) -> StreamxferError:
    return StreamxferError(f"{name}: it is over the limit of {MAX_PIXELS // 10**6} megapixels; scale it down")


def check_size(name: str, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise StreamxferError(
            f"{name}: {width}×{height} is over the limit of {MAX_SIDE} pixels a side and "
            f"{MAX_PIXELS // 10**6} megapixels; scale it down first"
        )


@dataclass(frozen=True)
class Span:
    """The part of a clip to read, counted from its start."""

    start_seconds: float = 0.0
    duration_seconds: float | None = None
    # Of a TIFF with several, counted from 0.
    page: int = 0

    def __post_init__(self) -> None:
        require_range("start", self.start_seconds, 0, 1e7)
        if self.duration_seconds is not None:
            require_range("duration", self.duration_seconds, 0, 1e7)
            if self.duration_seconds == 0:
                raise UsageError("duration 0 leaves no frame; give a number of seconds above 0")


WHOLE = Span()


def empty_span(name: str, whole_seconds: float | None = None) -> StreamxferError:
    length = "" if whole_seconds is None else f" of its {whole_seconds:.2f} s"
    return StreamxferError(f"{name}: no frame starts in that span{length}; change --start or --duration")


class Length(NamedTuple):
    """Of an input's whole video. `start_seconds` is the time of its first frame."""

    frames: int
    seconds: float
    start_seconds: float
    # The time of each frame, unless they are evenly spaced.
    times: Sequence[float] = ()


class CopiedPacket(NamedTuple):
    """A packet of another stream, on its way to the output."""

    stream_index: int
    packet: av.Packet[Any]


Item = av.VideoFrame | CopiedPacket


class Reader(ABC):
    """An open input. Its first frame is decoded already, and every frame has a rising timestamp."""

    name: str
    first: av.VideoFrame
    time_base = Fraction(1, 1000)
    rate = Fraction(25)
    pixel_aspect = Fraction(1)
    display_matrix: list[int] | None = None
    orientation: Orientation = UPRIGHT
    is_still = False
    # Of a TIFF: the numbers of its pages, without those that are only previews.
    pages: Sequence[int] = (0,)
    codec_name = ""
    # Estimates, for progress. None if the input does not say.
    duration_seconds: float | None = None
    expected_frames: int | None = None
    # Where the input's clock starts. `--start` counts from here.
    origin_seconds = 0.0
    # How much earlier the frames are stamped than they were in the input.
    shift_seconds = Fraction(0)

    # For an animated picture: Pillow's name for its format, and how often it plays, where 0 is for ever.
    animation: str | None = None
    plays: int | None = None
    bottom_field_first = False
    chroma_location: str | None = None
    # For a picture: the rate of the clip that it is a frame of, and whether it says that it holds a negative's density.
    stated_rate: Fraction | None = None
    is_film_log = False
    # For a DPX of film log: the code by which its header says which.
    film_log_code: int | None = None

    def __init__(self, name: str) -> None:
        # Side data and other extras, by name. Those that are not in a writer's `kept` get a notice.
        self.extras: dict[str, bytes] = {}
        self.tags: Tags | None = None
        # For --size: the share of its width and height that the output has, and the number that both are multiples of.
        self._scale, self._step = Fraction(1), 1
        # For numbered pictures, the numbers of the frames read so far.
        self.numbers: list[int] = []
        self.name = shown_name(name)
        self.notices: list[str] = []

    @cached_property
    def pixel_format(self) -> PixelFormat:
        """What an output must hold. GIFs and palettes always decode with alpha, so there it counts only if used."""
        first, layout = self.first, pixel_format_of(self.first.format.name)
        unused = first.format.name in ("pal8", "bgra") and first.to_ndarray(format="rgba")[..., 3].min() == 255
        return layout._replace(alpha=False) if unused else layout

    def fit_into(self, limit: tuple[int, int], is_video: bool) -> None:
        """From now on `size` is one that is shown within this width and height. Video keeps whole chroma and fields."""
        self._step = step = (4 if self.first.interlaced_frame else 2) if is_video else 1
        shares = (Fraction(max(most // step * step, 1), own) for most, own in zip(limit, self.shown_size, strict=True))
        self._scale = Fraction(1) if all(map(le, self.shown_size, limit)) else min(shares)

    @property
    def size(self) -> tuple[int, int]:
        """The stored width and height at which it is graded."""
        return scaled_size((self.first.width, self.first.height), self._scale, self._step)

    @property
    def square_width(self) -> int:
        """The stored width with square pixels. An aspect like 1.004, left by scaling, is not worth a resampling."""
        stretch = self.pixel_aspect if abs(self.pixel_aspect - 1) > 0.01 else 1
        return max(round(self.size[0] * stretch), 1)

    @property
    def shown_size(self) -> tuple[int, int]:
        size = self.square_width, self.size[1]
        return size[::-1] if self.orientation.transpose else size

    def tags_at(self, frame: av.VideoFrame) -> Tags | None:
        """Those of the picture that a recent frame is."""
        return self.tags

    def seconds_of(self, frame: av.VideoFrame) -> float:
        """The frame's time in the whole input, as `--start` counts it."""
        return float(frame.time + self.shift_seconds - self.origin_seconds)

    @abstractmethod
    def items(self) -> Iterator[Item]:
        """Frames and the other streams' packets, in the file's order. It can be walked once."""

    def frames(self) -> Iterator[av.VideoFrame]:
        return (item for item in self.items() if not isinstance(item, CopiedPacket))

    def copied_packets(self) -> Iterator[CopiedPacket]:
        """In place of `items`: the other streams alone, with no picture decoded."""
        return iter(())

    @property
    def timecode(self) -> str | None:
        """That of the whole input's first frame."""
        return None

    def length(self) -> Length | None:
        """Counted, not estimated. None for what can be read only once."""
        return None

    def damage(self) -> str | None:
        """After the last item: what was lost, if anything."""
        return None

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
