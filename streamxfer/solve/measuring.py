"""The statistics of one frame, as a step is given it: steadied, and graded by the steps before."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from streamxfer.analysis.fades import Fade
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.key_pictures import KeyPicture, KeyPictures
from streamxfer.analysis.sample import EveryPixel, Sample, SpaceMoments, Swatches
from streamxfer.analysis.tracks import Colours, FrameView, Tracks
from streamxfer.colour.grade import Nodes
from streamxfer.colour.statistics import Moments, Statistics, measure
from streamxfer.colour.transform import Affine, Array
from streamxfer.mattes.coarse import coarse
from streamxfer.operations.transfer.clusters import Cluster
from streamxfer.solve.needs import SPACES, matte_words
from streamxfer.steps.step import Step


class Upstream(NamedTuple):
    """What is done to a frame before a step measures it."""

    # The gains that cancel flicker.
    gains: Callable[[Frame], Array | None]
    # The nodes of the earlier steps.
    nodes: Callable[[Frame], Nodes]
    # Nodes to follow those, whose first channel is the weight of the step's matte.
    matte: Callable[[Frame, Nodes], Nodes]


class Meter:
    def __init__(self, step: Step, tracks: Tracks, upstream: Upstream) -> None:
        self.step, self.tracks, self.upstream = step, tracks, upstream
        self._needs, self._textbook = step.operation.needs, step.tracking.textbook
        self.swatches = Swatches(self._needs.swatches, self._textbook)
        self._under_matte = lru_cache(maxsize=1)(self._sample_under_matte)

    def key(self, frame: Frame) -> KeyPicture | None:
        """If this frame has a key picture that the step wants."""
        value = frame.values.get(KeyPictures()) if self._needs.key_picture else None
        if value is None:
            return None
        return KeyPicture(
            value / np.float32(255), self.tracks.start, opaque=FrameView(self.tracks, frame).thumbnail.opaque
        )

    def clusters(self, frame: Frame, swatches: Any, fade: Fade, backdrop: float) -> list[Cluster]:
        """From the frame at which the `swatches` were read."""
        if not self._needs.swatches:
            return []
        nodes, parts = self.upstream.nodes(frame), self._needs.parts
        picture = self.sample(frame, fade, backdrop).graded(nodes).colours
        return [
            Cluster(each.mapped(fade.undone).graded(nodes).colours, picture, parts, self._textbook)
            for each in self.swatches.samples(swatches)
        ]

    def sample(self, frame: Frame, fade: Fade, backdrop: float) -> Sample:
        gains = self.upstream.gains(frame)
        sample = Sample.of_frame(FrameView(self.tracks, frame)).mapped(None if gains is None else Affine.of(gains))
        return sample.mapped(fade.undone if fade.level < 1 else None).without_backdrop(backdrop)

    def _sample_under_matte(self, frame: Frame, fade: Fade, backdrop: float) -> Sample:
        nodes = self.upstream.nodes(frame)
        return self.sample(frame, fade, backdrop).under(self.upstream.matte(frame, nodes), nodes)

    def statistics(
        self, frame: Frame, fade: Fade, backdrop: float, clusters: list[Cluster]
    ) -> tuple[Statistics, list[Cluster]]:
        """With the `fade` undone. The clusters come back as they are after this frame."""
        operation, parts, nodes = self.step.operation, () if clusters else self._needs.parts, self.upstream.nodes(frame)
        view, exact = FrameView(self.tracks, frame), None
        known: dict[str, Moments] = {}
        by_matte = self.step.measures_matte
        if not (nodes or backdrop or by_matte) and fade.level == 1 and self.upstream.gains(frame) is None:
            if self._textbook:
                exact = EveryPixel(self._needs.parts).statistics(view)
            else:
                known = {part: Moments(*frame.values[SpaceMoments(part)]) for part in parts if part in SPACES}
                known["rgb"] = frame.light.moments
                exact = Statistics(**known) if known.keys() >= set(parts) else None  # type: ignore[arg-type]
        if exact and not (clusters or operation.reads_content):
            return replace(exact, seconds=frame.seconds), clusters

        # Between key frames only the whole picture's light is known, which says little of a part.
        seen = frame if Colours(every_frame=True) in frame.values else self.tracks.key_of(frame)
        sample = (
            self._under_matte(seen, fade, backdrop) if by_matte else self.sample(frame, fade, backdrop).graded(nodes)
        )
        summary = None
        measured = exact or measure(sample.colours, parts, textbook=self._textbook, known=known)
        clusters = [*map(copy, clusters)]
        followed = tuple(cluster.follow(sample.colours, frame.seconds) for cluster in clusters)
        if operation.reads_content:
            kinds = [*map(coarse, matte_words(self.step, self.tracks.by_model))]
            masks, content = {kind.word: kind.mask(view) for kind in kinds}, kinds[0].content(view) if kinds else None
            summary = operation.summarised(sample.observation(masks, content))
        return replace(measured, swatches=followed, seconds=frame.seconds, summary=summary), clusters
