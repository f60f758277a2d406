"""Makes a ClipAnalysis in one pass, and keeps it in a file as a cache."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from math import gcd, inf
from operator import is_

import numpy as np

from streamxfer import __version__
from streamxfer.analysis import key_pictures as key
from streamxfer.analysis.analyzer import Analyzer
from streamxfer.analysis.clip import COLOUR, NUMBERS, PACKED, ClipAnalysis, exact_parts, row_type
from streamxfer.analysis.frame import FrameAnalysis, Needs
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH
from streamxfer.colour.planes import Picture, Rectangle
from streamxfer.colour.statistics import measure
from streamxfer.colour.transform import Array
from streamxfer.errors import StreamxferError
from streamxfer.files import writing
from streamxfer.names import Name

# Past this many colours in all, samples are first kept less often, down to one in this time, and then made shorter.
_MOST_COLOURS, _SPARSEST_SECONDS, _SHORTEST = 3_000_000, 0.2, 144
_GOLDEN = (5**0.5 - 1) / 2


def analyse_clip(frames: Iterable[tuple[Picture, float]], needs: Needs) -> ClipAnalysis:
    """Takes each picture with its time."""
    needs = replace(needs, shots=True, proxy=False, lights=False)
    analyzer, samples = Analyzer(needs, mattes=False), _Samples()
    rows, kind = bytearray(), row_type(needs)
    swatches: dict[int, list[Array]] = {}
    masks, contents, keys = _Kept(_packed_masks), _Kept(_packed_content), _Kept(key.packed)
    withdrawn: list[slice] = []
    for index, (picture, seconds) in enumerate(frames):
        frame = analyzer.analyse(picture, seconds)
        rows += _row(frame, needs, kind).tobytes()
        if frame.withdrawn:
            withdrawn.append(slice(index - frame.withdrawn, index))
        if frame.sample:
            samples.add(index, frame, frame.sample)
            if frame.run == index and needs.swatches:
                swatches[index] = [*map(_packed_swatch, frame.sample.swatches.values())]
        for kept, wanted, arrays in (
            (masks, needs.found, frame.masks.values()),
            (contents, needs.masks and needs.model, [frame.content]),
            (keys, needs.key, [frame.key]),
        ):
            if wanted:
                kept.add(index, frame.run == index, *arrays)
    table = np.frombuffer(rows, kind)
    for part in withdrawn:
        table["confidence"][part] = 0
    return ClipAnalysis(needs, table, analyzer.cuts, samples.kept, swatches, masks.packed, contents.packed, keys.packed)


class _Kept:
    """Arrays that seldom change, packed at the frames where they do and where a run starts."""

    def __init__(self, pack: Callable[..., bytes]) -> None:
        self.packed: dict[int, bytes] = {}
        self._pack, self._bytes = pack, b""
        self._last: tuple[Array | None, ...] = ()

    def add(self, index: int, starts_run: bool, *arrays: Array | None) -> None:
        changed = not (self._last and all(map(is_, arrays, self._last)))
        if changed:
            self._last, self._bytes = arrays, self._pack(*arrays)
        if changed or starts_run:
            self.packed[index] = self._bytes


def _packed_masks(*masks: Array) -> bytes:
    return zlib.compress(np.rint(255 * np.stack(masks)).astype(np.uint8).tobytes(), 1)


def _packed_content(content: Array | None) -> bytes:
    return b"" if content is None else content.astype(np.float16).tobytes()


def _row(frame: FrameAnalysis, needs: Needs, kind: np.dtype[np.void]) -> Array:
    parts = exact_parts(needs)
    moments: object = 0
    if frame.sample:
        measured = measure(frame.sample.colours, parts, textbook=needs.textbook, known=frame.sample.known)
        moments = [np.vstack(getattr(measured, part)) for part in parts]
    numbers = (getattr(frame, name) for name in NUMBERS)
    light = *frame.fade, 1 if frame.gains is None else frame.gains
    return np.array(
        (frame.seconds, frame.run, *numbers, frame.whole, frame.area, frame.orientation, *light, moments), kind
    )


class _Samples:
    def __init__(self) -> None:
        self.kept: dict[int, Array] = {}
        # For each that is kept, its time, or None if it starts a run and must stay.
        self._times: dict[int, float | None] = {}
        self._apart_seconds, self._length, self._total, self._last_seconds = 0.0, HEIGHT * WIDTH, 0, -inf

    def add(self, index: int, frame: FrameAnalysis, sample: Sample) -> None:
        needed = frame.run == index or frame.withdrawn > 0
        if not needed and frame.seconds - self._last_seconds < self._apart_seconds:
            return
        self.kept[index], self._times[index] = _packed(sample, self._length, index), None if needed else frame.seconds
        self._total, self._last_seconds = self._total + len(self.kept[index]), frame.seconds
        if self._total > _MOST_COLOURS and self._length > _SHORTEST:
            self._thin()

    def _thin(self) -> None:
        if self._apart_seconds < _SPARSEST_SECONDS:
            self._apart_seconds, last = max(2 * self._apart_seconds, _SPARSEST_SECONDS / 4), -inf
            for index, seconds in list(self._times.items()):
                if seconds is not None and seconds - last < self._apart_seconds:
                    del self.kept[index], self._times[index]
                elif seconds is not None:
                    last = seconds
        else:
            self._length //= 2
            for index, colours in self.kept.items():
                self.kept[index] = colours[: self._length].copy()
        self._total = sum(map(len, self.kept.values()))


def _packed(sample: Sample, length: int, turn: int) -> Array:
    """In an order such that any start of it is spread over the picture. Each `turn` starts with other pixels."""
    count = len(sample.colours)
    stride = next(step for step in range(round(_GOLDEN * count), 2 * count + 1) if gcd(step, count) == 1)
    order = (np.arange(min(length, count)) + turn * _SHORTEST) * stride % count
    return _picked(sample, order)


def _packed_swatch(sample: Sample) -> Array:
    count = len(sample.colours)
    return _picked(sample, np.arange(count)) if count <= HEIGHT * WIDTH else _packed(sample, HEIGHT * WIDTH, 0)


def _picked(sample: Sample, order: Array) -> Array:
    packed = np.empty(len(order), COLOUR)
    packed["rgb"], packed["place"] = np.rint(255 * sample.colours[order]), sample.places[order]
    return packed


def save_analysis(clip: ClipAnalysis, path: Name) -> None:
    """A cache: only this release reads it."""
    swatches = [each for run in clip.swatches.values() for each in run]
    head = {
        "version": __version__,
        "needs": asdict(clip.needs),
        "cuts": clip.cuts,
        "samples": {index: len(each) for index, each in clip.samples.items()},
        "swatches": {run: [*map(len, each)] for run, each in clip.swatches.items()},
        **{name: {index: len(each) for index, each in getattr(clip, name).items()} for name in PACKED},
    }
    with writing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("head", json.dumps(head))
        archive.writestr("rows", clip.rows.tobytes())
        archive.writestr("colours", b"".join(each.tobytes() for each in (*clip.samples.values(), *swatches)))
        archive.writestr("packed", b"".join(each for name in PACKED for each in getattr(clip, name).values()))


def load_analysis(path: Name) -> ClipAnalysis:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("colours") as colours, archive.open("packed") as packed:
            head = json.loads(archive.read("head"))
            if head["version"] != __version__:
                raise ValueError

            def read(count: int) -> Array:
                return np.frombuffer(colours.read(count * COLOUR.itemsize), COLOUR, count)

            fields = {key: tuple(value) if isinstance(value, list) else value for key, value in head["needs"].items()}
            needs = replace(Needs(**fields), swatches=tuple(Rectangle(*each) for each in fields["swatches"]))  # type: ignore[arg-type]
            return ClipAnalysis(
                needs,
                np.frombuffer(archive.read("rows"), row_type(needs)),
                head["cuts"],
                {int(index): read(count) for index, count in head["samples"].items()},
                {int(run): [*map(read, counts)] for run, counts in head["swatches"].items()},
                **{name: {int(n): packed.read(count) for n, count in head[name].items()} for name in PACKED},  # type: ignore[arg-type]
            )
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise StreamxferError(f"{path}: this is no analysis that this release saved; analyse the clip again") from None
