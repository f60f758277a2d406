"""The colour statistics of a picture or a clip."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from streamxfer.analysis.analyzer import Analyzer
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.light import LightFollower
from streamxfer.analysis.outline import CutList, Outline
from streamxfer.analysis.sample import EveryPixel, Sample, SpaceMoments
from streamxfer.analysis.stream import StreamTracks
from streamxfer.analysis.tracks import Colours, stored_thumbnail
from streamxfer.base.errors import DamagedInputError
from streamxfer.colour.statistics import SAMPLE_SIZE, Moments, Statistics, pool, scatter
from streamxfer.colour.transform import Array
from streamxfer.edits.placing import placed
from streamxfer.jobs.analyse import Progress
from streamxfer.jobs.job import Job
from streamxfer.jobs.scenes import shots_to_even
from streamxfer.looks.look import Look, for_input
from streamxfer.media.frames import picture_of
from streamxfer.operations.even.grouping import Groups
from streamxfer.solve.needs import usable_models
from streamxfer.solve.remarks import removal_notice
from streamxfer.vision.models.registry import DINOV2

# The colours of a plot come from at most so many frames.
_SAMPLED_FRAMES = 128
# A cut that is this many frames old is no flash, and will not be withdrawn.
_LASTING_FRAMES = 60
# More than a plot has pixels for.
_PLOTTED_FRAMES = 3000


@dataclass(frozen=True, eq=False)
class ClipStatistics:
    """`offset_seconds` takes the analysis's times to those that are shown.

    For each frame, `moments` has those of RGB and of lαβ, each a mean above a covariance, and `weights` its weight in
    a moving average. `colours` are from all over the clip.
    """

    name: str
    clip: Outline
    moments: Array
    weights: Array
    colours: Array
    textbook: bool
    offset_seconds: float
    # For each shot, its clip's name in the edit list, or "".
    names: list[str]
    notices: list[str]

    @cached_property
    def whole(self) -> Statistics:
        return replace(self._pooled(range(len(self.clip))), sample=self.colours)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. A blank shot has no statistics."""
        clip, shots = self.clip, []
        for number, shot in enumerate(clip.shots, start=1):
            seconds = round(float(clip.seconds[shot.start] + self.offset_seconds), 6)
            entry: dict[str, Any] = {
                "shot": number,
                "start_frame": shot.start,
                "frames": len(shot),
                "start_seconds": seconds,
            }
            entry |= {"name": self.names[number - 1] or None} if any(self.names) else {}
            is_blank = clip.rows["blank"][shot.start : shot.stop].min() > 0.5
            shots.append(entry | ({} if is_blank else _spaces(self._pooled(shot))))
        return {"input": self.name, "frames": len(clip), "cuts": clip.cuts, **_spaces(self.whole), "shots": shots}

    def over_time(self) -> tuple[Array, Array, Array]:
        """Times, and for each a row of lαβ's means and deviations: of the frame, and smoothed. A blank one's is NaN."""
        clip, tables = self.clip, self.moments[:, 1]
        raw = np.hstack([tables[:, 0], np.sqrt(np.abs(tables[:, 1:].diagonal(axis1=1, axis2=2)))])
        smoothed = raw.copy()
        for row in range(1, len(raw)):
            smoothed[row] += (1 - self.weights[row]) * (smoothed[row - 1] - raw[row])
        raw[clip.rows["blank"] > 0.5] = smoothed[clip.rows["blank"] > 0.5] = np.nan
        shown = np.unique(np.linspace(0, len(clip) - 1, _PLOTTED_FRAMES).round().astype(int))
        return clip.seconds[shown] + self.offset_seconds, raw[shown], smoothed[shown]

    def _pooled(self, span: range) -> Statistics:
        tables = (self.moments[self.clip.index_at(seconds)] for seconds in self.clip.typical_times(span, self.textbook))
        return pool([Statistics(Moments(rgb[0], rgb[1:]), Moments(other[0], other[1:])) for rgb, other in tables])


def clip_statistics(
    job: Job,
    look: Look,
    smoothing_seconds: float,
    textbook: bool,
    progress: Progress | None,
    has_shots: Callable[[], None] = lambda: None,
) -> ClipStatistics:
    """`has_shots` is called as soon as the first cut has lasted, and may raise."""
    track = EveryPixel(("lalphabeta",)) if textbook else SpaceMoments("lalphabeta")
    moments, weights, colours, notices = bytearray(), list[float](), list[Array](), list[str]()

    def frames() -> Iterator[Frame]:
        analyzer = Analyzer(StreamTracks((), frozenset(), given=given))
        light, every = LightFollower(smoothing_seconds, not textbook), 1
        listed = CutList()
        for index, decoded in enumerate(source.frames()):
            picture = picture_of(decoded, look.overrides, source.orientation, name=source.name)
            seconds = source.seconds_of(decoded)
            frame = analyzer.analyse(picture, seconds, seconds, [track, Colours()])
            listed.add(frame)
            if listed.cuts and index == listed.cuts[0] + _LASTING_FRAMES:
                has_shots()
            notices.extend(filter(None, [removal_notice(frame)]))
            frame.light = frame.light.by_the_textbook() if textbook else frame.light
            light = light.after(frame, frame.light, frame.restarts, frame.waking)
            both = frame.values[track][:2] if textbook else (frame.light.moments, frame.values[track])
            moments.extend(np.array([np.vstack(each) for each in both], float).tobytes())
            weights.append(light.weight(frame.elapsed_seconds))
            if frame.is_key and index >= every * len(colours) and (frame.light.blank <= 0.5 or not index):
                colours.append(scatter(Sample.of(stored_thumbnail(frame)).colours, SAMPLE_SIZE))
            if len(colours) > _SAMPLED_FRAMES:
                colours[:], every = colours[::2], 2 * every
            if progress:
                progress("measuring", index + 1, source.expected_frames)
            yield frame

    with job.open() as source:
        given = placed(for_input(look, job.input, source).overrides.cuts)
        clip = Outline(frames())
        if damage := source.damage():
            raise DamagedInputError(f"{source.name}: {damage}; copy it again, or pick a part with --duration")
    tables, sample = np.frombuffer(moments).reshape(-1, 2, 4, 3), scatter(np.concatenate(colours), SAMPLE_SIZE)
    offset_seconds = source.origin_seconds - float(source.shift_seconds)
    names = [given.name_of(1 + given.added.passed(clip.seconds[shot.start], 0)) for shot in clip.shots]
    return ClipStatistics(
        source.name, clip, tables, np.array(weights), sample.astype(float), textbook, offset_seconds, names, notices
    )


def scene_groups(job: Job, look: Look, analysis: ClipStatistics, progress: Progress | None) -> Groups:
    """Of the shots that were analysed, as the look's --even would sort them."""
    clip, done = analysis.clip, count(1)
    times = [float(clip.seconds[shot[-1]]) for shot in clip.shots]
    with job.version.unchanged():
        shots = shots_to_even(look, job.input, job.fps, progress, times)
    by_model = DINOV2 in usable_models(look.steps, look.overrides)
    return Groups(shots, by_model, lambda: progress("comparing", next(done), None) if progress else None)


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
