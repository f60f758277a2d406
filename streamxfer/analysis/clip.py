"""ClipAnalysis: the analysis of every frame of a clip, thinned so that it stays small, and keyed by time."""

from __future__ import annotations

import zlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from streamxfer.analysis.fades import BLACK, NO_FADE, WHITE, Fade, fade_levels
from streamxfer.analysis.frame import FrameAnalysis, Needs
from streamxfer.analysis.key_pictures import Key, unpacked
from streamxfer.analysis.observer import Observer
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.thumbnail import HEIGHT, WIDTH, thumbnail
from streamxfer.colour.grade import Matte
from streamxfer.colour.planes import Area, Orientation, Picture, Rectangle
from streamxfer.colour.statistics import Moments
from streamxfer.colour.transform import Array

# The fields of a FrameAnalysis that are plain numbers.
NUMBERS = ("confidence", "elapsed_seconds", "share", "trust", "blank", "mean_luma", "backdrop")
# The fields of a ClipAnalysis that hold bytes by frame.
PACKED = ("masks", "contents", "keys")
COLOUR = np.dtype([("rgb", "u1", 3), ("place", "<u2")])
# Timestamps are rounded, in Matroska to a millisecond.
_SLACK_SECONDS = 0.0006
# A shot or a clip is measured on at most this many frames.
_POOLED_FRAMES = 128
# An average is found again from this many time constants of its past, on at most this many frames.
_HISTORY_CONSTANTS, _HISTORY_FRAMES = 6, 64
# Frames up to this far ahead follow on, as in playback that drops some. Any other is a seek.
SKIPPED_FRAMES = 12
# A matte has forgotten what came before this long ago.
_MATTE_SECONDS, _MATTE_FRAMES = 1.6, 14


def exact_parts(needs: Needs) -> tuple[str, ...]:
    """The moments that are kept for every frame."""
    return ("rgb", *(part for part in ("lalphabeta", "lab") if part in needs.parts))


def row_type(needs: Needs) -> np.dtype[np.void]:
    """What is kept of every frame. Each of its moments is a mean above a covariance."""
    geometry = [("whole", "<u2", 4), ("area", "<u2", 4), ("orientation", "?", 3)]
    light = [("level", "<f4"), ("anchor", "u1"), ("gains", "<f4", 3)]
    moments = ("moments", "<f8" if needs.textbook else "<f4", (len(exact_parts(needs)), 4, 3))
    return np.dtype([("seconds", "<f8"), ("run", "<i4"), *((n, "<f4") for n in NUMBERS), *geometry, *light, moments])


@dataclass(frozen=True, eq=False)
class ClipAnalysis:
    """`samples` and `masks` are by frame, and each stands for the frames up to the next. `swatches` are by run."""

    needs: Needs
    rows: Array
    cuts: list[int]
    samples: Mapping[int, Array]
    swatches: Mapping[int, list[Array]]
    # Each holds one uint8 plane for each matte, compressed.
    masks: Mapping[int, bytes]
    # By frame too: the float16 numbers of a content, and the JPEG file of a key picture.
    contents: Mapping[int, bytes]
    keys: Mapping[int, bytes]
    # After a seek, this share of the usual count of earlier frames is gone through.
    care: float = 1.0

    @cached_property
    def hasty(self) -> ClipAnalysis:
        """The same, for seeks that must be quick rather than exact."""
        vars(twin := copy(self)).update(care=0.1)
        return twin

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def seconds(self) -> Array:
        return np.ascontiguousarray(self.rows["seconds"])

    @cached_property
    def shots(self) -> list[range]:
        return [range(start, end) for start, end in pairwise([0, *self.cuts, len(self)])]

    def index_at(self, seconds: float) -> int:
        """The frame that is shown at this time."""
        return max(int(self.seconds.searchsorted(seconds + _SLACK_SECONDS, "right")) - 1, 0)

    def fade(self, index: int) -> Fade:
        """With hindsight, which knows where each fade is going."""
        return min(Fade(float(level), anchor) for anchor, level in enumerate(self._levels[:, index]))

    def frame(self, index: int) -> FrameAnalysis:
        """What is known without the picture, but for the colours."""
        row = self.rows[index]
        return FrameAnalysis(
            float(row["seconds"]),
            Area(*row["whole"].tolist()),
            Area(*row["area"].tolist()),
            Orientation(*row["orientation"].tolist()),
            shot=bisect_right(self.cuts, index) + 1,
            run=int(row["run"]),
            by_model=self.needs.model,
            fade=Fade(float(row["level"]), int(row["anchor"])),
            gains=row["gains"].astype(float) if self.needs.deflicker else None,
            masks=_unpacked(self._kept("masks", index), self.needs.found) if self.masks else {},
            content=_content(self._kept("contents", index)) if self.contents else None,
            key=_key(self._kept("keys", index)) if self.keys else None,
            **{name: float(row[name]) for name in NUMBERS},  # type: ignore[arg-type]
        )

    def swatches_of(self, run: int) -> dict[Rectangle, Sample]:
        return dict(zip(self.needs.swatches, map(_sample, self.swatches.get(run, ())), strict=False))

    def frames(self, indices: Iterable[int], proxies: bool = False) -> Iterator[FrameAnalysis]:
        """With colours and coarse mattes, for a solver. Each also stands for the frames skipped before it."""
        last = None
        for index in indices:
            frame = self.frame(index)
            skipped = self.rows[index if last is None else last + 1 : index + 1]
            skipped = skipped[skipped["run"] == frame.run]
            if len(skipped) > 1:
                share = 1 - float(np.prod(1 - skipped["share"] * skipped["trust"]))
                seconds = float(skipped["elapsed_seconds"] @ skipped["trust"])
                frame = frame._replace(share=share, elapsed_seconds=seconds, trust=1.0)
            mattes = {name: Matte(mask[..., None]) for name, mask in frame.masks.items()}
            sample = self._sample_at(index) if self.samples else None
            if sample and frame.key is not None:
                sample = replace(sample, key=Key(frame.key))
            proxy = sample.picture().rgb if sample and proxies else None
            yield frame._replace(sample=sample, mattes=mattes, proxy=proxy)
            last = index

    def typical_frames(self, span: range) -> list[int]:
        """Spread evenly over what the span shows of a scene. Fades are left out, unless there is nothing else."""
        weights = self.rows["confidence"][span.start : span.stop].astype(float) + 1e-9
        unfaded = weights * (self._levels[:, span.start : span.stop].min(axis=0) == 1)
        weights = unfaded if unfaded.any() else weights
        count = min(round(weights.sum() / weights.max()), _POOLED_FRAMES)
        wanted = (np.arange(count) + 0.5) / count * weights.sum()
        return (span.start + weights.cumsum().searchsorted(wanted)).tolist()

    def history(self, index: int, smoothing_seconds: float) -> list[int]:
        """The frames before this one from which a moving average reaches it as it would from the clip's start."""
        rows = self.rows
        start = int(rows["run"][index])
        # A run that starts with little to show goes on from the one before.
        while start > 0 and rows["trust"][start] < 1:
            start = int(rows["run"][start - 1])
        ages = (rows["elapsed_seconds"][start:index] * rows["trust"][start:index])[::-1].cumsum()
        count = min(int(ages.searchsorted(_HISTORY_CONSTANTS * smoothing_seconds)) + 1, index - start)
        return sorted({start, *_thinned(index, count, self.care * _HISTORY_FRAMES)} - {index})

    @cached_property
    def _levels(self) -> Array:
        rows, levels = self.rows, np.ones((2, len(self)))
        shots = np.searchsorted(self.cuts, np.arange(len(self)), side="right")
        for anchor in () if self.needs.textbook else (BLACK, WHITE):
            blank = rows["blank"] * (rows["anchor"] == anchor)
            levels[anchor] = np.minimum(fade_levels(abs(rows["mean_luma"] - anchor), blank > 0.5, shots), 1 - blank)
        return levels

    @cached_property
    def _frames(self) -> dict[str, list[int]]:
        return {name: sorted(getattr(self, name)) for name in ("samples", *PACKED)}

    def _kept(self, name: str, index: int) -> bytes:
        return getattr(self, name)[self._last(self._frames[name], index)]

    def _last(self, frames: list[int], index: int) -> int:
        """The newest of these frames that is of the same run."""
        place = bisect_right(frames, index) - 1
        while place > 0 and self.rows["run"][frames[place]] != self.rows["run"][index]:
            place -= 1
        return frames[place]

    def _sample_at(self, index: int) -> Sample:
        """The nearest colours that were kept, moved to this frame's own mean and deviation."""
        row, kept = self.rows[index], self._last(self._frames["samples"], index)
        colours = self.samples[kept]
        sample = _sample(colours[colours["place"].argsort(kind="stable")])
        parts = zip(exact_parts(self.needs), row["moments"].astype(float), strict=True)
        known = {part: Moments(table[0], table[1:]) for part, table in parts}
        return Sample(
            known["rgb"].imposed_on(sample.colours),
            sample.places,
            known,
            self.swatches_of(int(row["run"])),
            self.needs.textbook,
        )


class Playback:
    """Stands in for an Analyzer, and takes frames in any order. It decides nothing: the first pass has."""

    def __init__(self, clip: ClipAnalysis, needs: Needs) -> None:
        # Of the frames that it was given, counted from 0, those that start a shot.
        self.cuts: list[int] = []
        self._clip, self._needs, self._observer = clip, needs, Observer(needs)
        self._count, self._shot, self._index = 0, 0, -1

    def analyse(self, picture: Picture, seconds: float) -> FrameAnalysis:
        index = self._clip.index_at(seconds)
        if not (self._count and 0 <= index - self._index <= SKIPPED_FRAMES):
            self._catch_up(picture, index)
        frame, self._index = self._clip.frame(index), index
        frame = frame if self._needs.letterbox else frame._replace(area=frame.whole)
        if self._count and frame.shot != self._shot:
            self.cuts.append(self._count)
        self._count, self._shot = self._count + 1, frame.shot
        return self._observer.observe(frame, picture, None, self._clip.swatches_of(frame.run))

    def _catch_up(self, picture: Picture, index: int) -> None:
        """Mattes are smoothed over time, so after a seek they are shown the recent masks, with what is left of their
        pictures."""
        clip, self._observer = self._clip, Observer(self._needs)
        if self._needs.mattes:
            now = clip.frame(index)
            small = now.restored(thumbnail(picture, now.area))
            start = max(clip.index_at(now.seconds - _MATTE_SECONDS), now.run)
            for past in clip.frames(_thinned(index, index - start, clip.care * _MATTE_FRAMES)):
                seen = past.sample.picture(under=small.rgb) if past.sample else small
                self._observer.mattes(past._replace(fade=NO_FADE, gains=None), seen)


def _thinned(index: int, count: int, most: float) -> list[int]:
    """Some of the `count` frames before this one, closer together where they are recent and count for more."""
    back = np.arange(count) if count <= most else (count - 1) * np.linspace(0, 1, round(most)) ** 1.7
    return np.unique(index - 1 - back.round().astype(int)).tolist()


def _sample(kept: Array) -> Sample:
    return Sample(kept["rgb"] / np.float32(255), kept["place"])


def _content(packed: bytes) -> Array | None:
    return np.frombuffer(packed, np.float16).astype(np.float32) if packed else None


_key = lru_cache(maxsize=4)(unpacked)


@lru_cache(maxsize=4)
def _unpacked(packed: bytes, names: tuple[str, ...]) -> dict[str, Array]:
    """The same arrays for as long as the mask is the same, which is how a refiner knows a new one."""
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(-1, HEIGHT, WIDTH) / np.float32(255)
    return dict(zip(names, planes, strict=True))
