"""The colour statistics of a picture or a clip, read from its analysis."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from streamxfer.analysis.clip import ClipAnalysis
from streamxfer.analysis.frame import FrameAnalysis, Needs
from streamxfer.colour.overrides import InputOverrides
from streamxfer.colour.statistics import Moments, Statistics, measure, pool
from streamxfer.colour.transform import Array
from streamxfer.errors import DamagedInputError
from streamxfer.jobs.analyse import Progress, analyse
from streamxfer.jobs.grade import Job

_PARTS = ("lalphabeta", "sample")
# More than a plot has pixels for.
_PLOTTED_FRAMES = 3000


@dataclass(frozen=True, eq=False)
class ClipStatistics:
    """`offset_seconds` takes the analysis's times to those that are shown."""

    name: str
    clip: ClipAnalysis
    offset_seconds: float

    @cached_property
    def whole(self) -> Statistics:
        return self._pooled(range(len(self.clip)))

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. A blank shot has no statistics."""
        clip, shots = self.clip, []
        for number, shot in enumerate(clip.shots, start=1):
            seconds = round(float(clip.seconds[shot.start] + self.offset_seconds), 6)
            entry = {"shot": number, "start_frame": shot.start, "frames": len(shot), "start_seconds": seconds}
            is_blank = clip.rows["blank"][shot.start : shot.stop].min() > 0.5
            shots.append(entry | ({} if is_blank else _spaces(self._pooled(shot))))
        return {"input": self.name, "frames": len(clip), "cuts": clip.cuts, **_spaces(self.whole), "shots": shots}

    def over_time(self) -> tuple[Array, Array, Array]:
        """Times, and for each a row of lαβ's means and deviations: of the frame, and smoothed. A blank one's is NaN."""
        clip = self.clip
        indices = np.unique(np.linspace(0, len(clip) - 1, _PLOTTED_FRAMES).round().astype(int))
        raw, smoothed = np.full((2, len(indices), 6), np.nan)
        averages: dict[int, Array] = {}
        for row, frame in enumerate(clip.frames(indices.tolist())):
            if frame.blank <= 0.5:
                moments = self._measured(frame).lalphabeta
                raw[row] = np.append(moments.mean, moments.deviation)
                old = averages.get(frame.run, raw[row])
                smoothed[row] = averages[frame.run] = old + frame.weight(clip.needs.smoothing_seconds or 0) * (
                    raw[row] - old
                )
        return clip.seconds[indices] + self.offset_seconds, raw, smoothed

    def _pooled(self, span: range) -> Statistics:
        return pool([*map(self._measured, self.clip.frames(self.clip.typical_frames(span)))])

    def _measured(self, frame: FrameAnalysis) -> Statistics:
        assert frame.sample is not None
        return measure(frame.sample.colours, _PARTS, textbook=self.clip.needs.textbook, known=frame.sample.known)


def clip_statistics(
    job: Job, overrides: InputOverrides, smoothing_seconds: float, textbook: bool, progress: Progress | None
) -> ClipStatistics:
    needs = Needs(letterbox=True, colours=True, smoothing_seconds=smoothing_seconds, textbook=textbook, parts=_PARTS)
    source = job.open()
    clip = analyse(source, needs, overrides, progress)
    if damage := source.damage():
        raise DamagedInputError(f"{source.name}: {damage}; copy it again, or pick a part with --duration")
    return ClipStatistics(source.name, clip, source.origin_seconds - float(source.shift_seconds))


def correlation(moments: Moments) -> Array:
    """0 for a channel that does not vary."""
    scale = np.outer(moments.deviation, moments.deviation)
    return np.clip(np.divide(moments.covariance, scale, out=np.zeros((3, 3)), where=scale > 1e-12), -1, 1)


def _spaces(statistics: Statistics) -> dict[str, Any]:
    return {
        name: {
            "mean": moments.mean.tolist(),
            "std": moments.deviation.tolist(),
            "covariance": moments.covariance.tolist(),
            "correlation": correlation(moments).tolist(),
        }
        for name, moments in (("rgb", statistics.rgb), ("lalphabeta", statistics.lalphabeta))
    }
