"""A user's mask: a grey picture, or a grey clip as long as the footage."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import av
import numpy as np

from streamxfer.analysis.tracks import FrameView
from streamxfer.base.errors import StreamxferError, UsageError
from streamxfer.base.names import exists, is_address, is_file, stamp
from streamxfer.colour.grade import Matte
from streamxfer.colour.planes import Area, Orientation, Picture, Planes, decoder
from streamxfer.colour.transform import Array
from streamxfer.mattes.base import Selection
from streamxfer.media.arrays import array_of, picture_of_array
from streamxfer.media.frames import picture_of
from streamxfer.media.read.opening import can_be_read_twice, open_reader
from streamxfer.media.read.reader import Length, Reader, Span, check_size, too_large
from streamxfer.media.read.sequence import SequenceReader

# Lengths that differ by less than this many frames are the same: containers round them.
_SLACK_FRAMES = 0.75
# Further ahead than this, seeking is quicker than decoding.
_SEEK_SECONDS = 30.0
# A mask's next frame is shown from this share of the way to it. At exactly a half, rounding would decide.
_LATER = 0.55
# Compression leaves black and white this far off, which would let a trace of the step through.
_MARGIN = 1.5 / 255
_masks: WeakValueDictionary[object, Mask] = WeakValueDictionary()


class MaskClock(NamedTuple):
    """How a mask lies on some footage. `checked` says that it is long enough."""

    offset_seconds: float = 0.0
    checked: bool = False
    # For footage that is played again and again: how long it is.
    loop_seconds: float | None = None
    # If they go frame for frame: the times of the footage's frames, and of the mask's.
    paired: tuple[Array, Array] | None = None
    # The shapes of the footage's first frame and of the mask's. An output fits later sizes into the first.
    shapes: tuple[tuple[int, int], tuple[int, ...]] | None = None

    def seconds(self, footage_seconds: float) -> float:
        within = (footage_seconds + 1e-3) % self.loop_seconds - 1e-3 if self.loop_seconds else footage_seconds
        return float(np.interp(within, *self.paired)) if self.paired else within + self.offset_seconds


@dataclass(frozen=True, eq=False)
class Mask:
    """A picture is held as its upright 16-bit `weights`. A clip is too large for that, and stays in its file."""

    name: str
    weights: Array | None = None

    @staticmethod
    def open(subject: Any) -> Mask:
        if not isinstance(subject, str | os.PathLike):
            pixels = array_of(subject)
            pixels = pixels.astype(np.float32) if pixels.dtype == bool else pixels
            pixels = np.repeat(pixels[..., None], 3, axis=2) if pixels.ndim == 2 else pixels
            return Mask("the mask", _as_codes(picture_of_array(pixels)))
        name = os.fspath(subject)
        if is_address(name) or not can_be_read_twice(name):
            raise UsageError(f"{name}: a mask is read more than once, so it must be a file; save it first")
        return _shared((name, stamp(name)), lambda: Mask._read(name))

    @staticmethod
    def _read(name: str) -> Mask:
        with open_reader(name) as source:
            if source.is_still:
                return Mask(name, _as_codes(picture_of(source.first, orientation=source.orientation)))
        return Mask(str(Path(name).absolute()))

    def stored(self) -> dict[str, Any]:
        if self.weights is None:
            status = Path(self.name).stat() if is_file(self.name) else None
            return {"clip": self.name} | ({"size": status.st_size, "mtime_ns": status.st_mtime_ns} if status else {})
        return {"png": self._png}

    @cached_property
    def _png(self) -> str:
        from PIL import Image

        assert self.weights is not None
        eight_bits = not (self.weights % 257).any()
        image, data = (
            Image.fromarray((self.weights // 257).astype(np.uint8) if eight_bits else self.weights),
            io.BytesIO(),
        )
        image.save(data, "PNG")
        return base64.encodebytes(data.getvalue()).decode()

    @staticmethod
    def restored(table: Any) -> Mask:
        table = {key.lower(): value for key, value in table.items()} if isinstance(table, dict) else {}
        if isinstance(name := table.get("clip"), str):
            if not Path(name).is_absolute() or (exists(name) and not is_file(name)):
                raise StreamxferError(f"its mask {name!r:.80} is not the full path of a file; save the preset again")
            return _shared(name, lambda: Mask(name))
        return _shared(text := str(table.get("png")), lambda: Mask._decoded(text))

    @staticmethod
    def _decoded(text: str) -> Mask:
        from PIL import Image

        try:
            with Image.open(io.BytesIO(base64.b64decode(text)), formats=["PNG"]) as image:
                check_size("its mask", *image.size)
                weights = np.asarray(image) if image.mode == "I;16" else np.asarray(image.convert("L")) * np.uint16(257)
        except Image.DecompressionBombError:
            raise too_large("its mask") from None
        except (ValueError, OSError, SyntaxError):
            raise StreamxferError("its mask is damaged; save the preset again, with --mask") from None
        return Mask("the preset's mask", weights)

    def fit_to(self, footage: Reader) -> tuple[MaskClock, list[str]]:
        """How its times go with the footage's, and notices."""
        first = footage.first.height, footage.first.width
        if self.weights is not None:
            return MaskClock(shapes=(first, self.weights.shape)), self._shape_notices(self.weights.shape[::-1], footage)
        with open_reader(self.name) as mask:
            notices, own, rate = self._shape_notices(mask.shown_size, footage), mask.length(), mask.rate
            is_numbered = isinstance(mask, SequenceReader)
            notices += [f"{self.name}: {notice}" for notice in mask.notices] * is_numbered
            shape = (mask.first.height, mask.first.width)[:: -1 if mask.orientation.transpose else 1]
        clock = MaskClock(shapes=(first, shape))
        length = footage.length()
        if not length or not own:
            return clock, notices
        # Frame for frame, whatever rate it was saved at; or else by time.
        if own.frames == length.frames:
            return clock._replace(checked=True, paired=(_times(length), _times(own))), notices
        is_as_long = abs(own.seconds - length.seconds) * min(rate, footage.rate) < _SLACK_FRAMES
        if is_numbered:
            counts = f"{self.name}: there are {own.frames} masks, and {footage.name} has {length.frames} frames"
            if not is_as_long:
                raise StreamxferError(f"{counts}; give one for each frame, or one picture")
            notices.append(f"{counts}, so they were played at {float(rate):.5g} a second")
        if not is_as_long or footage.is_still:
            raise StreamxferError(
                f"{self.name}: the mask has {own.frames} frames in {own.seconds:.2f} s, and {footage.name} has "
                f"{length.frames} in {length.seconds:.2f} s; give a mask as long as the whole input, or one picture"
            )
        return clock._replace(offset_seconds=own.start_seconds - length.start_seconds, checked=True), notices

    def _shape_notices(self, size: tuple[int, ...], footage: Reader) -> list[str]:
        width, height = footage.shown_size
        if abs(size[0] * height / (size[1] * width) - 1) < 0.02:
            return []
        return [f"{self.name} is {size[0]}×{size[1]}, and was stretched to fit the picture of {width}×{height}"]


def _shared(key: object, make: Callable[[], Mask]) -> Mask:
    """Steps that name the same mask hold one copy of it."""
    return _masks.get(key) or _masks.setdefault(key, make())


def _times(length: Length) -> Array:
    return np.asarray(length.times or length.start_seconds + np.arange(length.frames) * length.seconds / length.frames)


class MaskReader(Selection):
    """Gives a mask's matte for each frame."""

    def __init__(self, mask: Mask, clock: MaskClock) -> None:
        self._mask, self._clock = mask, clock
        self._source: Reader | None = None
        self._frames: Iterator[av.VideoFrame] = iter(())
        self._shown: av.VideoFrame | None = None
        self._next: av.VideoFrame | None = None
        self._made_for: object = None
        self._matte = Matte.even(0)

    def matte(self, view: FrameView) -> Matte:
        weights, frame = self._mask.weights, view.frame
        shown = self._frame_at(self._clock.seconds(frame.seconds)) if weights is None else None
        if (key := (shown, view.canvas.whole, view.canvas.area, frame.orientation)) != self._made_for:
            if weights is None:
                assert shown is not None and self._source is not None
                plane = _weights(picture_of(shown, orientation=self._source.orientation))
            else:
                plane = weights / np.float32(65535)
            if (shapes := self._clock.shapes) and plane.shape == shapes[1]:
                plane = frame.orientation.shown(
                    _fitted_part(frame.orientation.stored(plane), shapes[0], view.canvas.whole)
                )
            self._made_for, self._matte = (
                key,
                Matte(_fitted(plane, view.canvas.whole, view.canvas.area, frame.orientation)[..., None]),
            )
        return self._matte

    def _frame_at(self, seconds: float) -> av.VideoFrame:
        """The nearest. The two clocks are rounded apart, so the last one before might be a frame early."""
        source, shown = self._source, self._shown
        if not (source and shown and -1 / source.rate <= seconds - source.seconds_of(shown) <= _SEEK_SECONDS):
            self.close()
            self._source = source = open_reader(self._mask.name, Span(max(seconds - _SEEK_SECONDS, 0)))
            self._frames = source.frames()
            shown, self._next = next(self._frames), next(self._frames, None)
        while self._next and _LATER * source.seconds_of(self._next) + (1 - _LATER) * source.seconds_of(shown) < seconds:
            shown, self._next = self._next, next(self._frames, None)
        self._shown = shown
        end_seconds = source.seconds_of(shown) + float(shown.duration * source.time_base)
        if self._next is None and not self._clock.checked and seconds > end_seconds - 0.25 / source.rate:
            raise StreamxferError(
                f"{self._mask.name}: the mask ends at {end_seconds:.2f} s, before the footage does; "
                "give one that is as long, or one picture"
            )
        return shown

    def close(self) -> None:
        if self._source:
            self._source.close()
        self._source = None


def _weights(picture: Picture) -> Array:
    """Upright luma from 0 to 1. What is transparent is left out."""
    planes: Planes = picture.planes
    decode = decoder(planes.encoding).matrix
    row = (planes.encoding.luma_weights @ decode[:3]).astype(np.float32)
    # Only in RGB does luma need more than the first component.
    used = planes.components if planes.encoding.matrix in ("rgb", "bgr") else planes.components[:1]
    weights = row[3] + sum(plane * gain for plane, gain in zip(used, row, strict=False))
    if planes.alpha is not None and planes.alpha.min() < planes.encoding.peak:
        # A cut-out in one colour is a mask by its shape alone.
        seen = weights[planes.alpha > planes.encoding.peak / 2]
        flat = not seen.size or np.ptp(seen) < _MARGIN
        weights = planes.alpha / np.float32(planes.encoding.peak) * (1 if flat else weights)
    np.copyto(weights, 0, where=~(weights > _MARGIN))
    np.copyto(weights, 1, where=weights > 1 - _MARGIN)
    return picture.orientation.shown(weights)


def _as_codes(picture: Picture) -> Array:
    """A picture of the codes 0 and 1, as programs that segment write it, is full at 1."""
    planes = picture.planes
    if planes.encoding.matrix == "rgb" and planes.encoding.depth and max(map(np.max, planes.components)) == 1:
        picture = replace(
            picture, planes=replace(planes, components=tuple(c * planes.encoding.peak for c in planes.components))
        )
    return np.ascontiguousarray(np.rint(_weights(picture) * 65535), np.uint16)


def _fitted_part(plane: Array, first: tuple[int, int], whole: Area) -> Array:
    """Of a mask of the first frame's size, the part into which a frame of another shape is fitted."""
    shares = np.array([whole.height, whole.width]) / first
    top, left = np.rint(np.array(plane.shape) * (1 - shares / shares.max()) / 2).astype(int)
    return plane[top : max(len(plane) - top, top + 1), left : max(plane.shape[1] - left, left + 1)]


def _fitted(plane: Array, whole: Area, area: Area, orientation: Orientation) -> Array:
    """The part of an upright mask of the whole frame that lies over the picture area."""
    stored = orientation.stored(plane)
    if stored.shape != (whole.height, whole.width):
        from PIL import Image

        image = Image.fromarray(np.ascontiguousarray(stored, np.float32))
        stored = np.asarray(image.resize((whole.width, whole.height), Image.Resampling.BILINEAR))
    return orientation.shown(stored[area.slices])
