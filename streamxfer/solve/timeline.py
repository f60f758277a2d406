"""A look on some footage. This is the only place where the two meet."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import groupby

from streamxfer.analysis.fades import NO_FADE
from streamxfer.analysis.flicker import Deflicker, Steps
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.tracks import FrameView, Tracks
from streamxfer.colour.grade import DITHER_CODES, Grade, Layer, Node, Nodes, Weights, joined
from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Affine, Array, Transform, chain
from streamxfer.kernel.baking import fused
from streamxfer.kernel.render import applied
from streamxfer.mattes.base import FULL, NONE
from streamxfer.mattes.file import Mask, MaskClock, MaskReader
from streamxfer.solve.measuring import Given, Meter
from streamxfer.solve.parameters import Fit, MovingTrack, Parameters, PooledTrack
from streamxfer.solve.recurrence import Recurrence
from streamxfer.solve.source import fixed_fit
from streamxfer.solve.step_grade import Setting, StepGrade
from streamxfer.steps.step import Step, parts_of

_JUDGED_COLOURS = 1024


class Timeline:
    """`clocks` say how masks go with the footage.

    What an `earlier` Timeline on the same tracks has fitted is used again, wherever that would be the same. Without
    hindsight nothing can be fitted again, so there a step also keeps what it measured under other earlier steps.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        tracks: Tracks,
        clocks: Mapping[Mask, MaskClock] | None = None,
        earlier: Timeline | None = None,
    ) -> None:
        self.tracks, self._parts, self._steps = tracks, parts_of(steps), list[StepGrade]()
        self._spares_bars = any(step.spares_bars for step in steps)
        self._dithers = not any(step.tracking.textbook for step in steps)
        # A user's own LUT or matrix, with no more than a trim, is never sampled again.
        first, *others = self._parts
        self._bakes = self._dithers and bool(others or first.operation.measures or not first.controls.is_linear)
        self._deflicker_seconds = next((s.tracking.smoothing_seconds for s in steps if s.tracking.deflicker), None)
        if earlier and (earlier.tracks, earlier._deflicker_seconds) != (tracks, self._deflicker_seconds):
            earlier = None
        memory_seconds = Deflicker(self._deflicker_seconds or 0).memory_seconds
        self._flicker: Recurrence[Deflicker] = (
            earlier._flicker if earlier else Recurrence(tracks, self._deflickered, memory_seconds)
        )
        self._masks = [
            MaskReader(m, (clocks or {}).get(m, MaskClock())) if (m := s.scope.mask) else None for s in self._parts
        ]
        # By a step's number, and whether it is the track of its faces.
        self._fitted: dict[tuple[int, bool], MovingTrack | PooledTrack] = {}
        fixed: list[tuple[Step, Fit | None]] = []
        for number, step in enumerate(self._parts):
            step.operation.prepare(tracks.by_model)
            fixed.append((step, None if step.adapts else fixed_fit(step, fixed, tracks.by_model)))
            own = partial(_constant, fit) if (fit := fixed[-1][1]) else self._track(number, step, earlier).at
            faces = self._track(number, step.complexion, earlier).at if step.complexion and tracks.by_model else None
            self._steps.append(StepGrade(step, own, faces, self._masks[number]))
        self._fused = lru_cache(maxsize=2)(self._fuse)

    def grade_at(
        self, frame: Frame, picture: Picture, size: Area | None = None, settings: Sequence[Setting] | None = None
    ) -> Grade:
        """For the frame stored at this `size`. Its own picture gives what is not stored: glow, and small lights."""
        whole, settings = size or frame.whole, settings or self.settings_at(frame)
        view = FrameView(
            self.tracks, frame, picture, (whole, frame.area.scaled(frame.whole, whole) if self._spares_bars else whole)
        )
        stack: list[Nodes] = []
        for step, setting in zip(self._steps, settings, strict=True):
            stack.append(step.nodes(view, setting, sum(stack, ())))
        lasting = all(map(_lasts, self._parts, settings))
        # Deflicker and the fades stay outside any LUT, whose cells would be too coarse for a faded picture.
        row: list[Node] = [] if (gains := self._gains(frame)) is None else [chain(Affine.of(gains))]
        levels = []
        applying = ((nodes, setting.parameters.fade) for nodes, setting in zip(stack, settings, strict=True) if nodes)
        for fade, group in groupby(applying, key=lambda each: each[1]):
            nodes = self._fused(sum((nodes for nodes, _ in group), ()), lasting)
            row += nodes if fade == NO_FADE else (chain(fade.undone), *nodes, chain(fade.applied))
            levels.append(fade.level)
        return Grade(joined(row), view.area, DITHER_CODES * min(levels, default=0) * self._dithers)

    def settings_at(self, frame: Frame, count: int | None = None) -> list[Setting]:
        return [step.setting(frame, self.strength_at(step.step, frame)) for step in self._steps[:count]]

    def strength_at(self, step: Step, frame: Frame) -> float:
        return step.scope.strength_at(frame.seconds, self.tracks.shot_number(frame) if step.scope.shots else None)

    def flat(self, frame: Frame, shot: int | None = None) -> Transform:
        """All that depends on colour alone, with any ramp at its fullest."""
        strengths = ((step, step.step.scope.strength_at(None, shot)) for step in self._steps)
        return chain(*(step.flat(frame, s) for step, s in strengths if s))

    def notices(self, frame: Frame) -> list[str]:
        """What the steps have to say of how they were fitted."""
        return [notice for step in self._steps if (notice := step.parameters(frame).fit.solution.notice)]

    def emptiness(self, frame: Frame, picture: Picture, names: Collection[str]) -> Iterator[tuple[str, bool]]:
        """For each matte of these names that is in use in the frame: its name, and whether it is empty."""
        for number, step in enumerate(self._steps):
            if (name := step.step.scope.matte_name) in names and self.strength_at(step.step, frame):
                before = partial(self._nodes_before, number, frame, picture)
                yield name, step.is_empty(FrameView(self.tracks, frame, picture), before)

    def warnings(self, frame: Frame) -> list[str] | None:
        """If a step has spoilt the frame. None if the frame shows too little to tell."""
        if frame.fade != NO_FADE or frame.light.confidence <= 0.5 or frame.backdrop:
            return None
        found = []
        for number, (step, setting) in enumerate(zip(self._steps, self.settings_at(frame), strict=True)):
            if step.step.adapts and setting.strength and not (step.step.tracking.textbook or step.step.measures_matte):
                sample = Sample.of_frame(FrameView(self.tracks, frame)).graded(self._nodes_before(number, frame))
                transform = step.transforms(setting.parameters.fit, setting.strength, setting.faces, False)[""]
                colours = scatter(sample.colours, _JUDGED_COLOURS)
                found.append(step.step.operation.warning(colours, applied(transform, colours)))
        return [*filter(None, found)]

    def close(self) -> None:
        for mask in filter(None, self._masks):
            mask.close()

    def _track(self, number: int, step: Step, earlier: Timeline | None) -> MovingTrack | PooledTrack:
        name = number, step is not self._parts[number]
        given = Given(self._gains, partial(self._nodes_before, number), partial(self._weights, number))
        track = earlier._fitted.get(name) if earlier else None
        is_same = earlier and (
            not self.tracks.hindsight or all(map(Step.grades_as, self._parts[:number], earlier._parts))
        )
        if track and is_same and track.meter.step.measures_as(step):
            track.meter.given = given
        else:
            track = (PooledTrack if step.in_two_passes else MovingTrack)(Meter(step, self.tracks, given))
        self._fitted[name] = track
        return track

    def _nodes_before(self, count: int, frame: Frame, picture: Picture | None = None) -> Nodes:
        nodes: Nodes = ()
        for step, setting in zip(self._steps, self.settings_at(frame, count), strict=False):
            nodes += step.nodes(FrameView(self.tracks, frame, picture), setting, nodes)
        return nodes

    def _weights(self, number: int, frame: Frame, before: Nodes) -> Weights:
        return Weights(self._steps[number].limited(FrameView(self.tracks, frame), before, FULL, NONE))

    def _gains(self, frame: Frame) -> Array | None:
        return None if self._deflicker_seconds is None or frame.opening else self._flicker.at(frame).gains

    def _deflickered(self, last: Deflicker | None, frame: Frame) -> Deflicker:
        last = last if last and not frame.restarts else Deflicker(self._deflicker_seconds or 0)
        return last.after(frame.values[Steps()], frame.elapsed_seconds) if Steps() in frame.values else last

    def _fuse(self, nodes: Nodes, lasting: bool) -> Nodes:
        row: list[Node] = []
        for flat, group in groupby(nodes, key=lambda node: isinstance(node, Transform)):
            if flat:
                transforms = tuple(node for node in group if isinstance(node, Transform))
                row.append(fused(transforms, lasting) if self._bakes else chain(*transforms))
            else:
                row += (
                    Layer(n.matte, self._fuse(n.inside, lasting), self._fuse(n.outside, lasting))
                    if isinstance(n, Layer)
                    else n
                    for n in group
                )
        return tuple(row)


def _constant(fit: Fit, frame: Frame) -> Parameters:
    return Parameters(fit)


def _lasts(step: Step, setting: Setting) -> bool:
    """Whether its Transforms are likely to be the same for the next frame."""
    source = setting.parameters.fit.source
    moves = step.adapts and not (step.in_two_passes and source and source.backdrop in (0, 1))
    return not (moves or setting.faces) and setting.strength in (0, step.scope.strength)
