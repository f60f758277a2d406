"""One step's statistics over time: a moving average for each run of frames, and its operation's own state."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from streamxfer.analysis.frame import FrameAnalysis
from streamxfer.analysis.key_pictures import Key
from streamxfer.analysis.observer import RUNS_KEPT
from streamxfer.analysis.sample import Sample
from streamxfer.colour.statistics import Statistics, measure
from streamxfer.operations.transfer.clusters import Cluster
from streamxfer.steps.step import Step

_WORTH_MEASURING = 0.04
# Faces and skies come and go faster than colours do, so there a first frame counts for this long.
_HEAD_START_SECONDS = 0.6


@dataclass
class Run:
    statistics: Statistics
    clusters: list[Cluster] = field(default_factory=list)
    # What the operation returned for the last frame.
    state: Any = None
    key: Key | None = None
    # The weight of frames that were not measured.
    saved: float = 0.0


class Tracker:
    def __init__(self, step: Step) -> None:
        self._needs, self._tracking, self._operation = step.needs, step.tracking, step.operation
        # Colour rules are believed only by an operation that has asked for them.
        self._own_mattes = step.operation.needs.mattes
        # A run that a cut has ended is kept a little, in case the cut is withdrawn.
        self._runs: dict[int, Run] = {}
        self._last: Run | None = None
        self._shot = 0

    def update(self, frame: FrameAnalysis, sample: Sample) -> Run:
        """The frame's run, with the frame in its average."""
        if self._operation.looks_closely and frame.share < 1:
            frame = frame._replace(share=min(frame.share, frame.elapsed_seconds / _HEAD_START_SECONDS))
        weight = 1.0 if self._tracking.track == "frame" else frame.weight(self._tracking.smoothing_seconds)
        if self._operation.looks_closely and frame.trust > 0.5 and (run := self._runs.get(frame.run)):
            # Such measuring is dear, so small weights are saved up for a later frame.
            weight, run.saved = 1 - (1 - run.saved) * (1 - weight), 0.0
            if weight < _WORTH_MEASURING:
                run.saved, run.key, self._last = weight, sample.key, run
                return run
        run, measured = self.measure(frame, sample)
        if run.statistics is measured:
            # A first frame that shows little goes on from what was there before.
            if self._last and frame.share == 1 and weight < 1:
                run.statistics = self._last.statistics.towards(measured, weight)
            # While a shot fades in, the picture is the same one.
            if self._last and frame.shot == self._shot and not frame.withdrawn and frame.elapsed_seconds:
                run.state = self._last.state
        elif weight:
            run.statistics = measured if weight == 1 else run.statistics.towards(measured, weight)
        self._last, self._shot = run, frame.shot
        return run

    def measure(self, frame: FrameAnalysis, sample: Sample) -> tuple[Run, Statistics]:
        """The frame's run, and its own statistics."""
        parts, textbook, run = self._needs.parts, self._tracking.textbook, self._runs.get(frame.run)
        if run:
            clusters = run.clusters
        else:
            swatches = (sample.swatches[rectangle].colours for rectangle in self._needs.swatches)
            clusters = [Cluster(swatch, sample.colours, parts, textbook) for swatch in swatches]
        known = sample.known if textbook == sample.textbook else {}
        # With swatches only they are fitted.
        measured = measure(sample.colours, () if clusters else parts, textbook=textbook, known=known)
        followed = tuple(cluster.follow(sample.colours, frame.seconds) for cluster in clusters)
        summary = None
        if self._operation.looks_closely:
            masks = {name: mask for name, mask in frame.masks.items() if frame.by_model or name in self._own_mattes}
            summary = self._operation.summarised(sample.seen(masks, frame.content))
        measured = replace(measured, swatches=followed, seconds=frame.seconds, summary=summary)
        if run is None:
            run = Run(measured, clusters)
            self._runs = dict([*self._runs.items()][-RUNS_KEPT:]) | {frame.run: run}
        run.key = sample.key
        return run, measured
