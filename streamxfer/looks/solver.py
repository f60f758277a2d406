"""From a frame's analysis to its Grade. This is the only place where a look meets the footage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import is_

from streamxfer.analysis.clip import ClipAnalysis
from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.frame import FrameAnalysis
from streamxfer.analysis.sample import Sample
from streamxfer.colour.grade import DITHER_CODES, Grade, Layer, Node, Nodes, joined
from streamxfer.colour.skin import ANY_SKIN, NO_FACES, Complexion
from streamxfer.colour.statistics import Statistics, pool
from streamxfer.colour.transform import IDENTITY, Affine, Transform, chain
from streamxfer.errors import StreamxferError
from streamxfer.kernel.baking import fused
from streamxfer.looks.fixed import Solved, solve_fixed
from streamxfer.looks.mask import Mask, MaskClock, MaskReader
from streamxfer.looks.needs import needs_of
from streamxfer.looks.operations.base import Source
from streamxfer.looks.step import Step
from streamxfer.looks.tracker import Run, Tracker

_CROSS_FADE_SECONDS = 0.4
# The colour of faces is smoothed over this long, and the look is solved again when it has moved this far.
_COMPLEXION_SECONDS, _COMPLEXION_STEP = 1.0, 0.5 / 255


class Solver:
    """With a `clip`, steps can be tracked in two passes. `clocks` say how masks go with the footage."""

    def __init__(
        self, steps: Sequence[Step], clip: ClipAnalysis | None = None, clocks: Mapping[Mask, MaskClock] | None = None
    ) -> None:
        if clip is None and (step := next((step for step in steps if step.in_two_passes), None)):
            raise StreamxferError(
                f"track {step.tracking.track!r} reads the whole clip before it grades, and here frames come "
                "only once; use track 'ema', or give a source"
            )
        # While frozen, every Transform stays as it is, even over a cut.
        self.frozen = False
        # The last Grade that was given, and one of another look for the first frames to fade in from.
        self.shown: Grade | None = None
        self.outgoing: Grade | None = None
        self._first_seconds: float | None = None
        self._steps = [
            _StepSolver(steps[: n + 1], fixed, clip, clocks or {}) for n, fixed in enumerate(solve_fixed(steps))
        ]
        self._clip, self._index = clip, -1
        self._measuring = max(
            (number for number, step in enumerate(steps) if step.adapts or step.needs.skin), default=-1
        )
        self._glows = needs_of(steps).proxy
        self._is_constant = not needs_of(steps).follows_shots and not any(
            step.scope.ramp or step.scope.mask or step.controls.positional or step.needs.skin for step in steps
        )
        self._dithers = not any(step.tracking.textbook for step in steps)
        # A user's own LUT or matrix, with no more than a trim, is never sampled again.
        as_given = len(steps) == 1 and not steps[0].operation.measures and steps[0].controls.is_linear
        self._bakes = self._dithers and not as_given
        self._varies = any(step.adapts and not step.in_two_passes for step in steps)

    def solve(self, frame: FrameAnalysis) -> Grade:
        if not (self._is_constant and self.shown and self.shown.area == frame.area):
            self.shown = self._grade(frame)
        self._first_seconds = frame.seconds if self._first_seconds is None else self._first_seconds
        share = (frame.seconds - self._first_seconds) / _CROSS_FADE_SECONDS
        return self.outgoing.towards(self.shown, share) if self.outgoing and share < 1 else self.shown

    def _grade(self, frame: FrameAnalysis) -> Grade:
        if self._clip:
            self._catch_up(self._clip, self._clip.index_at(frame.seconds))
        # Deflicker and the fades stay outside any LUT, whose cells would be too coarse for a faded picture.
        row: list[Node] = [] if frame.gains is None else [chain(Affine.of(frame.gains))]
        level, graded = 1.0, False
        for fade, group in groupby(self._stack(frame), key=lambda each: each[1]):
            nodes = self._fused([node for nodes, _ in group for node in nodes])
            faded = nodes and fade.level < 1
            row += (chain(fade.undone), *nodes, chain(fade.applied)) if faded else nodes
            level, graded = min(level, fade.level) if nodes else level, graded or bool(nodes)
        return Grade(joined(row), frame.area, DITHER_CODES * level * (graded and self._dithers))

    def retune(self, steps: Sequence[Step]) -> None:
        """Takes steps that differ only in their strength or controls, and keeps what is known of the footage."""
        for solver, step in zip(self._steps, steps, strict=True):
            solver.step = step
        self._is_constant = False

    def given_after(self, frame: FrameAnalysis) -> Sample:
        """The frame's colours as all these steps leave them, for one more step to measure."""
        assert frame.sample is not None
        sample = source = frame.sample.without_backdrop(frame.backdrop)
        before: list[Node] = []
        for solver in self._steps:
            nodes = solver.nodes(frame, sample, False, before)
            sample, before = sample.graded(nodes, source), [*before, *nodes]
        return sample

    def flat(self, shot: int) -> Transform:
        """All that depends on colour alone, for steps that are tracked in two passes. Shots count from 1."""
        assert self._clip is not None
        span = self._clip.shots[shot - 1]
        frame = self._clip.frame(self._clip.typical_frames(span)[0])
        return chain(*(solver.flat(frame) for solver in self._steps))

    @property
    def idle_steps(self) -> list[int]:
        """Counted from 1: those whose ramp or shots have so far kept them from applying at all."""
        return [
            number
            for number, each in enumerate(self._steps, start=1)
            if each.step.scope.strength and not each.has_applied
        ]

    def close(self) -> None:
        for solver in self._steps:
            if solver.mask:
                solver.mask.close()

    def _catch_up(self, clip: ClipAnalysis, index: int) -> None:
        """After a seek, brings the moving averages to where they would be just before this frame, with no pictures."""
        last, self._index = self._index, index
        moving = [each for each in self._steps if each.step.adapts and not each.step.in_two_passes]
        if moving and index != last + 1:
            for solver in moving:
                solver.start_afresh()
            for frame in clip.frames(
                clip.history(index, max(each.step.tracking.smoothing_seconds for each in moving)), self._glows
            ):
                self.given_after(frame)

    def _stack(self, frame: FrameAnalysis) -> Iterator[tuple[Nodes, Fade]]:
        """Each step's nodes, and the fade to undo around them. A later step measures what the earlier ones give."""
        sample = source = frame.sample and frame.sample.without_backdrop(frame.backdrop)
        before: list[Node] = []
        for number, solver in enumerate(self._steps):
            nodes = solver.nodes(frame, sample, self.frozen, before)
            yield nodes, NO_FADE if self.frozen else solver.fade(frame)
            before += nodes
            if sample and source and number < self._measuring:
                sample = sample.graded(nodes, source)

    def _fused(self, nodes: Sequence[Node]) -> Nodes:
        lasting = not self._varies and all(solver.is_steady for solver in self._steps)
        row: list[Node] = []
        for flat, group in groupby(nodes, key=lambda node: isinstance(node, Transform)):
            if flat:
                transforms = tuple(node for node in group if isinstance(node, Transform))
                row.append(fused(transforms, lasting) if self._bakes else chain(*transforms))
            else:
                row += (
                    Layer(n.matte, self._fused(n.inside), self._fused(n.outside)) if isinstance(n, Layer) else n
                    for n in group
                )
        return tuple(row)


class _StepSolver:
    """Solves the last of `steps`."""

    def __init__(
        self, steps: Sequence[Step], fixed: Solved | None, clip: ClipAnalysis | None, clocks: Mapping[Mask, MaskClock]
    ) -> None:
        *self._earlier, self.step = steps
        mask = self.step.scope.mask
        self.mask = mask and MaskReader(mask, clocks.get(mask, MaskClock()))
        # Whether its Transforms are likely to be the same for the next frame.
        self.is_steady, self.has_applied = True, False
        self._clip, self._clocks, self._tracker = clip, clocks, Tracker(self.step)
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
        if self.step.controls.protect_skin and frame.by_model and sample and not frozen:
            self._follow_faces(frame, sample)
        nodes = self._layered(frame, strength, on_a_face=False)
        if self._shown_complexion.presence:
            nodes = (Layer(frame.mattes["faces"], self._layered(frame, strength, on_a_face=True), nodes),)
        nodes += self.step.controls.effects(frame, (*before, *self._unfaded(frame), *nodes), strength)
        if nodes and (region := self.step.scope.matte):
            sides = ((), nodes) if self.step.scope.only == "ground" else (nodes, ())
            nodes = (Layer(frame.mattes[region], *sides),)
        return (Layer(self.mask.matte(frame), nodes),) if self.mask and nodes else nodes

    def _layered(self, frame: FrameAnalysis, strength: float, on_a_face: bool) -> Nodes:
        (_, base), *layers = self._finished(strength, on_a_face).items()
        nodes: Nodes = (base,) if base.operations else ()
        # An analysis that was made for a LUT has no mattes.
        for name, transform in layers if frame.mattes else ():
            nodes = (Layer(frame.mattes[name], (transform,), nodes),)
        return nodes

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
        last = self._solved and self._solved.source
        if not last or last.statistics is not run.statistics or last.backdrop != frame.backdrop:
            source = Source(run.statistics, frame.backdrop)
            self._solved = Solved(source, self.step.operation.solve(source, run.state))
            run.state = self._solved.solution.state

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
            each = {"": solution.transform, **solution.layers}
            self._transforms[on_a_face] = {
                name: self.step.finished(transform, solution, source, strength, skin)
                for name, transform in each.items()
            }
        return self._transforms[on_a_face]

    def _pooled_run(self, shot: int) -> Run:
        clip = self._clip
        assert clip is not None
        whole = range(len(clip))
        span = clip.shots[shot - 1] if self.step.tracking.track == "shot" else whole
        if span not in self._pooled:
            statistics, confidences = self._pool(span), clip.rows["confidence"]
            # A shot that shows little is graded as the clip is.
            if (own := float(confidences[span.start : span.stop].max() / (confidences.max() + 1e-9))) < 0.999:
                self._pooled[whole] = self._pooled.get(whole) or Run(self._pool(whole))
                statistics = self._pooled[whole].statistics.towards(statistics, own)
            self._pooled = {key: run for key, run in self._pooled.items() if key == whole} | {span: Run(statistics)}
        return self._pooled[span]

    def _pool(self, span: range) -> Statistics:
        assert self._clip is not None
        earlier, tracker = Solver(self._earlier, self._clip, self._clocks), Tracker(self.step)
        try:
            frames = self._clip.frames(self._clip.typical_frames(span), needs_of(self._earlier).proxy)
            return pool([tracker.measure(frame, earlier.given_after(frame))[1] for frame in frames])
        finally:
            earlier.close()
