"""One step's nodes for each frame."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import is_

from streamxfer.analysis.clip import ClipAnalysis
from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.frame import FrameAnalysis
from streamxfer.analysis.sample import Sample
from streamxfer.colour.grade import Layer, Node, Nodes, joined
from streamxfer.colour.statistics import pool, scatter
from streamxfer.colour.transform import IDENTITY, Transform, chain
from streamxfer.kernel.render import applied
from streamxfer.looks.fixed import Solved
from streamxfer.looks.tracker import Run, Tracker
from streamxfer.mattes.file import Mask, MaskClock, MaskReader
from streamxfer.mattes.skin import ANY_SKIN, NO_FACES, Complexion
from streamxfer.operations.base import Overlays, Source
from streamxfer.steps.step import Step

# The colour of faces is smoothed over this long, and the look is solved again when it has moved this far.
_COMPLEXION_SECONDS, _COMPLEXION_STEP = 1.0, 0.5 / 255


class StepSolver:
    """`given` yields the typical frames of a span of the clip, with their colours as the earlier steps leave them."""

    def __init__(
        self,
        step: Step,
        fixed: Solved | None,
        clip: ClipAnalysis | None,
        clocks: Mapping[Mask, MaskClock],
        given: Callable[[range], Iterator[tuple[FrameAnalysis, Sample]]],
    ) -> None:
        self.step, self._given = step, given
        # By the shot. A cut that is withdrawn takes its remark with it.
        self.remarks: dict[int, str] = {1: notice} if fixed and (notice := fixed.solution.notice) else {}
        self.shot, self._judged = 1, 0
        mask = self.step.scope.mask
        self.mask: MaskReader | None = MaskReader(mask, clocks.get(mask, MaskClock())) if mask else None
        # Whether its Transforms are likely to be the same for the next frame.
        self.is_steady, self.has_applied = True, False
        self._clip, self._tracker = clip, Tracker(self.step)
        self._pooled: dict[range, Run] = {}
        self._solved = fixed
        self._complexion = self._shown_complexion = NO_FACES
        self._run = -1
        self._finished_for: tuple[object, ...] = ()
        self._transforms: dict[bool, dict[str, Transform]] = {}

    def nodes(self, frame: FrameAnalysis, sample: Sample | None, frozen: bool, before: Sequence[Node] = ()) -> Nodes:
        """`before` are the nodes of the earlier steps."""
        if self.step.adapts and not (frozen and self._solved):
            self._follow(frame, sample)
        strength = self.step.scope.strength_at(frame.seconds, frame.shot)
        self.is_steady = strength in (0, self.step.scope.strength) and not (self.step.adapts and 0 < frame.backdrop < 1)
        if not strength:
            return ()
        self.has_applied = True
        if self.step.adapts and sample:
            self._judge(frame, sample, strength)
        if self.step.controls.protect_skin and frame.by_model and sample and not frozen:
            self._follow_faces(frame, sample)
        overlays = self.step.operation.overlays(frame, strength)
        nodes = self._layered(frame, strength, overlays, on_a_face=False)
        if self._shown_complexion.presence:
            nodes = (Layer(frame.mattes["faces"], self._layered(frame, strength, overlays, on_a_face=True), nodes),)
        nodes += self.step.controls.effects(frame, (*before, *self._unfaded(frame), *nodes), strength)
        if nodes and (region := self.step.scope.matte):
            sides = ((), nodes) if self.step.scope.only == "ground" else (nodes, ())
            nodes = (Layer(frame.mattes[region], *sides),)
        return (Layer(self.mask.matte(frame), nodes),) if self.mask and nodes else nodes

    def _layered(self, frame: FrameAnalysis, strength: float, overlays: Overlays, on_a_face: bool) -> Nodes:
        (_, base), *layers = self._finished(strength, on_a_face).items()
        nodes, mattes = joined((base,)), {**frame.mattes, **overlays.mattes}
        for name, transform in layers:
            nodes = (Layer(mattes[name], joined((transform,)), nodes),) if name in mattes else nodes
            nodes += (overlays.shadings[name],) if name in overlays.shadings else ()
        return nodes

    def _judge(self, frame: FrameAnalysis, sample: Sample, strength: float) -> None:
        """Once in a shot, at the first frame that shows a scene."""
        if frame.shot > self._judged and frame.fade.level == 1 and frame.confidence > 0.5 and not frame.backdrop:
            self._judged, colours = frame.shot, scatter(sample.colours, 1024)
            graded = applied(self._finished(strength, on_a_face=False)[""], colours)
            if not self.step.tracking.textbook and (warning := self.step.operation.warning(colours, graded)):
                self.remarks[frame.shot] = warning

    def _follow_faces(self, frame: FrameAnalysis, sample: Sample) -> None:
        found = Complexion.of(sample.colours, frame.masks["faces"].ravel()[sample.places])
        weight = frame.weight(_COMPLEXION_SECONDS) if frame.run == self._run else 1.0
        self._complexion, self._run, shown = self._complexion.towards(found, weight), frame.run, self._shown_complexion
        now = self._complexion if self._complexion.presence > _COMPLEXION_STEP else NO_FACES
        if abs(now.presence - shown.presence) + abs(now.colour - shown.colour).max() > _COMPLEXION_STEP:
            self._shown_complexion, self.is_steady = now, False

    def fade(self, frame: FrameAnalysis) -> Fade:
        """A step that does not adapt does the same to a faded frame as to any other."""
        if not self.step.adapts:
            return NO_FADE
        fade = (
            self._clip.fade(self._clip.index_at(frame.seconds))
            if self._clip and self.step.in_two_passes
            else frame.fade
        )
        return fade if fade.level < 1 else NO_FADE

    def _unfaded(self, frame: FrameAnalysis) -> Nodes:
        return (chain(fade.undone),) if frame.proxy is not None and (fade := self.fade(frame)).level < 1 else ()

    def observe(self, frame: FrameAnalysis, sample: Sample) -> None:
        """Takes a frame into the averages, and solves for it only if the operation builds on its last solution."""
        is_stateless = self._solved and self._solved.solution.state is None
        if self.step.adapts and is_stateless and not self.step.in_two_passes:
            self._tracker.update(frame, sample)
        elif self.step.adapts:
            self._follow(frame, sample)
        if self.step.controls.protect_skin and frame.by_model:
            self._follow_faces(frame, sample)

    def resume(self, other: StepSolver) -> None:
        self._complexion, self._shown_complexion, self._run = other._complexion, other._shown_complexion, other._run
        if self.step.adapts:
            self._tracker, self._pooled, self._solved = other._tracker, other._pooled, other._solved
            self.remarks, self.shot, self._judged = other.remarks, other.shot, other._judged

    def start_afresh(self) -> None:
        self._tracker = Tracker(self.step)

    def flat(self, frame: FrameAnalysis) -> Transform:
        if self.step.adapts:
            self._follow(frame, None)
        strength = self.step.scope.strength_at(None, frame.shot)
        return self._finished(strength, on_a_face=False)[""] if strength else IDENTITY

    def _follow(self, frame: FrameAnalysis, sample: Sample | None) -> None:
        if self.step.in_two_passes:
            run = self._pooled_run(frame.shot)
        else:
            assert sample is not None
            run = self._tracker.update(frame, sample)
        for withdrawn in range(frame.shot + 1, self.shot + 1):
            self.remarks.pop(withdrawn, None)
        self.shot, self._judged = frame.shot, min(self._judged, frame.shot)
        operation, solved = self.step.operation, self._solved
        source = Source(run.statistics, frame.backdrop, frame.by_model, run.key)
        if not (solved and solved.source and operation.holds(solved.source, source, solved.solution)):
            self._solved = Solved(source, solution := operation.solve(source, run.state))
            run.state = solution.state
            if solution.notice:
                self.remarks[frame.shot] = solution.notice
            elif solved and solved.solution.notice:
                self.remarks.pop(frame.shot, None)

    def _finished(self, strength: float, on_a_face: bool) -> dict[str, Transform]:
        """By the name of their mattes. The first has none."""
        assert self._solved is not None
        given = self.step, self._solved, self._shown_complexion, strength
        if self._finished_for[-1:] != given[-1:] or not all(map(is_, given[:-1], self._finished_for)):
            self._finished_for, self._transforms = given, {}
        if on_a_face not in self._transforms:
            (source, solution), skin = (
                self._solved,
                self._shown_complexion.skin(on_a_face) if self.step.needs.skin else ANY_SKIN,
            )
            self._transforms[on_a_face] = {
                name: self.step.finished(name, solution, source, strength, skin) for name in ("", *solution.layers)
            }
        return self._transforms[on_a_face]

    def _pooled_run(self, shot: int) -> Run:
        clip = self._clip
        assert clip is not None
        whole = range(len(clip))
        span = clip.shots[shot - 1] if self.step.tracking.track == "shot" else whole
        if span not in self._pooled:
            run, confidences = self._pool(span), clip.rows["confidence"]
            # A shot that shows little is graded as the clip is.
            if (own := float(confidences[span.start : span.stop].max() / (confidences.max() + 1e-9))) < 0.999:
                self._pooled[whole] = self._pooled.get(whole) or self._pool(whole)
                run.statistics = self._pooled[whole].statistics.towards(run.statistics, own)
            self._pooled = {key: each for key, each in self._pooled.items() if key == whole} | {span: run}
        return self._pooled[span]

    def _pool(self, span: range) -> Run:
        tracker, frames, key = Tracker(self.step), [], None
        for frame, sample in self._given(span):
            frames.append(tracker.measure(frame, sample)[1])
            key = key or sample.key
        return Run(pool(frames), key=key)
