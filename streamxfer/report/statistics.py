"""The colour statistics of a picture or a clip, as a look would measure them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from streamxfer.analysis.schedule import Schedule, make_schedule
from streamxfer.analysis.shot import Interest, Reading
from streamxfer.analysis.thumbnail import thumbnail
from streamxfer.colour.statistics import Moments, Statistics, measure
from streamxfer.colour.transform import Array
from streamxfer.errors import DamagedInputError
from streamxfer.jobs.analyse import Progress, pictures_of
from streamxfer.jobs.grade import Job
from streamxfer.media.frames import Interpretation


@dataclass(frozen=True, eq=False)
class Analysis:
    """`raw` and `smoothed` have a row for each frame: lαβ's means, then its deviations. A blank frame's is NaN."""

    name: str
    whole: Statistics
    schedule: Schedule
    times: Array
    raw: Array
    smoothed: Array

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        starts = self.schedule.starts
        shots = [
            {"start_frame": start, "frames": end - start, "start_seconds": round(float(self.times[start]), 6)}
            | (_spaces(statistics) if statistics else {})
            for start, end, statistics in zip(starts, [*starts[1:], len(self.times)], self.schedule.shots, strict=True)
        ]
        return {
            "input": self.name,
            "frames": len(self.times),
            "cuts": starts[1:],
            **_spaces(self.whole),
            "shots": shots,
        }


def analyse(
    job: Job, how: Interpretation, smoothing_seconds: float, textbook: bool, progress: Progress | None
) -> Analysis:
    series: list[Array] = []

    def observe(reading: Reading, seconds: float) -> None:
        parts = (reading.measured, reading.statistics if reading.measured else None)
        rows = [np.append(p.lalphabeta.mean, p.lalphabeta.deviation) if p else np.full(6, np.nan) for p in parts]
        series.append(np.concatenate([[seconds], *rows]))

    interest = Interest(("lalphabeta", "sample"), smoothing_seconds=smoothing_seconds, textbook=textbook)
    source = job.open()
    with pictures_of(source, how, progress) as pictures:
        first = next(pictures)
        schedule = make_schedule(chain([first], pictures), interest, observe)
        if damage := source.damage():
            raise DamagedInputError(f"{source.name}: {damage}; copy it again, or pick a part with --duration")
    whole = schedule.clip or measure(thumbnail(first[0], first[0].planes.area).colours)
    table = np.array(series)
    return Analysis(source.name, whole, schedule, table[:, 0], table[:, 1:7], table[:, 7:])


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
