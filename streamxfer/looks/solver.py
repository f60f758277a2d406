"""From a frame's analysis to its Grade. This is the only place where a look meets the footage."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import compress, groupby

from streamxfer.analysis.clip import SKIPPED_FRAMES, ClipAnalysis
from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.frame import FrameAnalysis
from streamxfer.analysis.sample import Sample
from streamxfer.colour.grade import DITHER_CODES, Grade, Layer, Node, Nodes, joined
from streamxfer.colour.transform import Affine, Transform, chain
from streamxfer.errors import StreamxferError
from streamxfer.kernel.baking import fused
from streamxfer.looks.fixed import solve_fixed
from streamxfer.looks.needs import needs_of
from streamxfer.looks.step_solver import StepSolver
from streamxfer.mattes.file import Mask, MaskClock
from streamxfer.steps.step import Step, parts_of

_CROSS_FADE_SECONDS = 0.4
_MOST_LISTED = 8


class Solver:
    """With a `clip`, steps can be tracked in two passes. `clocks` say how masks go with the footage."""

    def __init__(
        self,
        steps: Sequence[Step],
        by_model: bool = False,
        clip: ClipAnalysis | None = None,
        clocks: Mapping[Mask, MaskClock] | None = None,
    ) -> None:
        # For each part, the number of its step.
        self._numbers = [number for number, step in enumerate(steps, start=1) for _ in step.parts]
        steps, clocks = parts_of(steps), clocks or {}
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
            StepSolver(steps[n], fixed, clip, clocks, partial(_given, steps[:n], clip, clocks))
            for n, fixed in enumerate(solve_fixed(steps, by_model))
        ]
        for step in steps:
            step.operation.prepare(by_model)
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

    def solve(self, frame: FrameAnalysis, again: bool = False) -> Grade:
        """`again` says that it is the last frame once more, which the averages have had."""
        if not (self._is_constant and self.shown and self.shown.area == frame.area):
            self.shown = self._grade(frame, again)
        self._first_seconds = frame.seconds if self._first_seconds is None else self._first_seconds
        share = (frame.seconds - self._first_seconds) / _CROSS_FADE_SECONDS
        return self.outgoing.towards(self.shown, share) if self.outgoing and share < 1 else self.shown

    def _grade(self, frame: FrameAnalysis, again: bool) -> Grade:
        if self._clip and not again:
            self._catch_up(self._clip, self._clip.index_at(frame.seconds))
        # Deflicker and the fades stay outside any LUT, whose cells would be too coarse for a faded picture.
        row: list[Node] = [] if frame.gains is None else [chain(Affine.of(frame.gains))]
        level, graded = 1.0, False
        for fade, group in groupby(self._stack(frame, again), key=lambda each: each[1]):
            nodes = self._fused([node for nodes, _ in group for node in nodes])
            faded = nodes and fade.level < 1
            row += (chain(fade.undone), *nodes, chain(fade.applied)) if faded else nodes
            level, graded = min(level, fade.level) if nodes else level, graded or bool(nodes)
        return Grade(joined(row), frame.area, DITHER_CODES * level * (graded and self._dithers))

    def retune(self, steps: Sequence[Step]) -> None:
        """Takes steps that differ only in their strength or controls, and keeps what is known of the footage.

        Steps of plain controls may be added at the end.
        """
        for step in parts_of(steps)[len(self._steps) :]:
            self._steps.append(StepSolver(step, solve_fixed([step], False)[0], None, {}, partial(_given, (), None, {})))
            self._numbers.append(self._numbers[-1] + 1)
        for solver, step in zip(self._steps, parts_of(steps), strict=True):
            solver.step = step
        self._is_constant = False

    def resume(self, other: Solver, exactly: bool) -> bool:
        """Goes on from what the solver of a like look has measured, if it can.

        It cannot go on `exactly` if a step differs whose colours a later one measures.
        """
        count = self._measuring + 1
        pairs = list(zip(self._steps[:count], other._steps, strict=False))
        fits = len(pairs) == count and all(mine.step.measures_as(theirs.step) for mine, theirs in pairs)
        if not fits or (exactly and not all(mine.step.grades_as(theirs.step) for mine, theirs in pairs[:-1])):
            return False
        for mine, theirs in pairs:
            mine.resume(theirs)
        self._index = other._index
        return True

    def given_after(self, frame: FrameAnalysis, count: int | None = None) -> Sample:
        """The frame's colours as the first steps, or all of them, leave them for one more step to measure."""
        assert frame.sample is not None
        sample = source = frame.sample.without_backdrop(frame.backdrop)
        before: list[Node] = []
        for solver in self._steps[:count]:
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
        idle = (each.step.scope.strength and not each.has_applied for each in self._steps)
        return sorted(set(compress(self._numbers, idle)))

    @property
    def remarks(self) -> dict[str, list[int]]:
        """What the steps have had to say so far, each with the shots that it was said of."""
        found: dict[str, list[int]] = {}
        for solver in self._steps:
            for shot, remark in solver.remarks.items():
                found.setdefault(remark, []).append(shot)
        return found

    @property
    def notices(self) -> list[str]:
        shots = max(solver.shot for solver in self._steps)
        return [_of_shots(numbers) * (len(numbers) < shots) + remark for remark, numbers in self.remarks.items()]

    def close(self) -> None:
        for solver in self._steps:
            if solver.mask:
                solver.mask.close()

    def _catch_up(self, clip: ClipAnalysis, index: int) -> None:
        """After a seek, brings the moving averages to where they would be just before this frame, with no pictures."""
        last, self._index = self._index, index
        moving = [each for each in self._steps if each.step.adapts and not each.step.in_two_passes]
        if not moving or index == last + 1:
            return
        past: Sequence[int] = range(last + 1, index)
        if not 0 < index - last <= SKIPPED_FRAMES:
            for solver in moving:
                solver.start_afresh()
            past = clip.history(index, max(each.step.tracking.smoothing_seconds for each in moving))
        for frame in clip.frames(past, self._glows):
            self._steps[self._measuring].observe(frame, self.given_after(frame, self._measuring))

    def _stack(self, frame: FrameAnalysis, again: bool) -> Iterator[tuple[Nodes, Fade]]:
        """Each step's nodes, and the fade to undo around them. A later step measures what the earlier ones give."""
        sample = source = frame.sample and frame.sample.without_backdrop(frame.backdrop)
        before: list[Node] = []
        for number, solver in enumerate(self._steps):
            nodes = solver.nodes(frame, sample, self.frozen or again, before)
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


def _given(
    steps: Sequence[Step], clip: ClipAnalysis | None, clocks: Mapping[Mask, MaskClock], span: range
) -> Iterator[tuple[FrameAnalysis, Sample]]:
    """Typical frames of the span, each with its colours as these steps leave them."""
    assert clip is not None
    with closing(Solver(steps, clip.needs.model, clip, clocks)) as solver:
        for frame in clip.frames(clip.typical_frames(span), needs_of(steps).proxy):
            yield frame, solver.given_after(frame)


def _of_shots(numbers: Sequence[int]) -> str:
    listed = ", ".join(map(str, numbers[:_MOST_LISTED])) + " and more" * (len(numbers) > _MOST_LISTED)
    return f"in shot{'s' * (len(numbers) > 1)} {listed}, "
