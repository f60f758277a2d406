"""A look on some footage. This is the only place where the two meet."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby
from math import inf
from typing import Any, NamedTuple

from streamxfer.analysis.fades import NO_FADE, Fade
from streamxfer.analysis.flicker import Deflicker, Steps
from streamxfer.analysis.frame import Frame
from streamxfer.analysis.sample import Sample
from streamxfer.analysis.tracks import FrameView, Track, Tracks
from streamxfer.base.cuts import Dissolve
from streamxfer.colour.grade import DITHER_CODES, Grade, Layer, Node, Nodes, joined
from streamxfer.colour.planes import Area, Picture
from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Affine, Array, Transform, chain
from streamxfer.kernel.baking import fused
from streamxfer.kernel.render import applied
from streamxfer.mattes.base import FULL, NONE
from streamxfer.mattes.file import Mask, MaskClock, MaskReader
from streamxfer.operations.even import Even
from streamxfer.solve.evening import EvenedTrack
from streamxfer.solve.measuring import Meter, Upstream
from streamxfer.solve.needs import tracks_for
from streamxfer.solve.parameters import Fit, MovingTrack, Parameters, PooledTrack
from streamxfer.solve.recurrence import Recurrence
from streamxfer.solve.source import fixed_fit
from streamxfer.solve.steadying import Steadying
from streamxfer.solve.step_grade import Setting, StepGrade
from streamxfer.steps.by_shot import StepsByShot
from streamxfer.steps.step import Step, parts_of

_JUDGED_COLOURS = 1024
ParameterTrack = MovingTrack | PooledTrack | EvenedTrack
# By the numbers of the steps' parts, in order.
Settings = dict[int, Setting]
# By the name of a parameter track, or None for the steadying.
Handover = dict[tuple[int, bool] | None, Any]


class _Stage(NamedTuple):
    """The `fade` is undone before the nodes, and put back after them."""

    fade: Fade
    nodes: Nodes


class Timeline:
    """`clocks` say how masks go with the footage.

    What an `earlier` Timeline on the same tracks has fitted is used again, wherever that would be the same. Where
    past frames are not kept nothing can be fitted again, so a step also keeps what it measured under other steps.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        tracks: Tracks,
        clocks: Mapping[Mask, MaskClock] | None = None,
        earlier: Timeline | None = None,
    ) -> None:
        self.tracks, self._parts, self._steps = tracks, parts_of(steps), list[StepGrade]()
        self._by_shot = StepsByShot(self._parts)
        self._owners = [number for number, step in enumerate(steps, start=1) for _ in step.parts]
        self._spares_bars = any(step.spares_bars for step in steps)
        self._dithers = not any(step.tracking.textbook for step in steps)
        # A user's own LUT or matrix, with no more than a trim, is never sampled again.
        first, *others = self._parts
        self._bakes = self._dithers and bool(others or first.operation.measures or not first.controls.is_linear)
        steady = [step for step in steps if step.tracking.steadies]
        deflickering = (step.tracking.smoothing_seconds for step in steps if step.tracking.deflicker and not steady)
        self._deflicker_seconds = next(deflickering, None)
        # All that goes before the first step. If any of it differs, every step is given other colours.
        self._reuse_key = (
            tracks,
            self._deflicker_seconds,
            [(s.tracking.steady_at_seconds, s.scope.shots) for s in steady],
        )
        if earlier and earlier._reuse_key != self._reuse_key:
            earlier = None
        self._steadying: Steadying | None = None
        if steady:
            self._steadying = earlier._steadying if earlier else Steadying(tracks, steady)
        memory_seconds = Deflicker(self._deflicker_seconds or 0).memory_seconds
        self._flicker: Recurrence[Deflicker] = (
            earlier._flicker if earlier else Recurrence(tracks, self._deflickered, memory_seconds)
        )
        masks = filter(None, (step.scope.mask for step in self._parts))
        readers = {mask: MaskReader(mask, (clocks or {}).get(mask, MaskClock())) for mask in masks}
        self._masks = [readers[step.scope.mask] if step.scope.mask else None for step in self._parts]
        # By a step's number, and whether it is the track of its faces.
        self._fitted: dict[tuple[int, bool], ParameterTrack] = {}
        fixed: list[tuple[Step, Fit | None]] = []
        for number, step in enumerate(self._parts):
            step.operation.prepare(tracks.by_model)
            fixed.append((step, None if step.adapts else fixed_fit(step, fixed, tracks.by_model)))
            own = partial(_constant, fit) if (fit := fixed[-1][1]) else self._track(number, step, earlier).at
            faces = self._track(number, step.complexion, earlier).at if step.complexion and tracks.by_model else None
            self._steps.append(StepGrade(step, own, faces, self._masks[number]))
        self._fused = lru_cache(maxsize=2)(self._fuse)
        self._clear = lru_cache(maxsize=2)(self._clear_of)
        if self._by_shot.is_limited:
            tracks.limit_reading_ahead(self._tracks_between)

    def grade_at(
        self, frame: Frame, picture: Picture, size: Area | None = None, settings: Settings | None = None
    ) -> Grade:
        """For the frame stored at this `size`. Its own picture gives what is not stored: glow, and small lights."""
        whole = size or frame.whole
        view = FrameView(
            self.tracks, frame, picture, (whole, frame.area.scaled(frame.whole, whole) if self._spares_bars else whole)
        )
        if dissolve := self.tracks.given.dissolve_at(frame.seconds):
            leaving, coming = (self._graded(view, *self._dissolving(frame, dissolve, side)) for side in (0, 1))
            start, end = dissolve.start_seconds, dissolve.end_seconds
            return leaving.towards(coming, (frame.seconds - start) / (end - start))
        return self._graded(view, frame, self.settings_at(frame) if settings is None else settings)

    def settings_at(self, frame: Frame, count: float = inf) -> Settings:
        """Of the parts that apply in its shot, among the first so many."""
        return self._settings(frame, self._shot_of(frame), count)

    def applying(self, frame: Frame) -> set[int]:
        """The steps that have any strength in the frame, counted from 1."""
        shot = self._shot_of(frame)
        numbers = self._by_shot.within(shot, shot)
        return {self._owners[n] for n in numbers if self._parts[n].scope.strength_at(frame.seconds, None)}

    def flat(self, frame: Frame, shot: int = 1) -> Transform:
        """All that depends on colour alone, with any ramp at its fullest."""
        steps = (self._steps[number] for number in self._by_shot.within(shot, shot))
        return chain(*(step.flat(frame, step.step.scope.strength) for step in steps if step.step.scope.strength))

    def notices(self, frame: Frame) -> list[str]:
        """What the steps have to say of how they were fitted."""
        fits = (setting.parameters.fit for setting in self.settings_at(frame).values())
        return [fit.solution.notice for fit in fits if fit.solution.notice]

    def emptiness(self, frame: Frame, picture: Picture, names: Collection[str]) -> Iterator[tuple[str, bool]]:
        """For each matte of these names that is in use in the frame: its name, and whether it is empty."""
        for number, setting in self.settings_at(frame).items():
            if (name := self._parts[number].scope.matte_name) in names and setting.strength:
                before = partial(self._nodes_before, number, frame, picture)
                yield name, self._steps[number].is_empty(FrameView(self.tracks, frame, picture), before)

    def warnings(self, frame: Frame) -> list[str] | None:
        """If a step has spoilt the frame. None if the frame shows too little to tell."""
        if frame.fade != NO_FADE or frame.light.confidence <= 0.5 or frame.backdrop:
            return None
        found = []
        for number, setting in self.settings_at(frame).items():
            step = self._steps[number]
            if step.step.adapts and setting.strength and not (step.step.tracking.textbook or step.step.measures_matte):
                sample = Sample.of_frame(FrameView(self.tracks, frame)).graded(self._nodes_before(number, frame))
                transform = step.transforms(setting.parameters.fit, setting.strength, setting.faces, False)[""]
                colours = scatter(sample.colours, _JUDGED_COLOURS)
                found.append(step.step.operation.warning(colours, applied(transform, colours)))
        return [*filter(None, found)]

    def handover(self, first: Frame, last: Frame) -> Handover:
        """For a Timeline that grades these frames elsewhere: what it would have to go far beyond them to fit."""
        start = self._shot_of(first)
        applying = self._by_shot.within(start, self._shot_of(last))
        tracks = {name: track for name, track in self._fitted.items() if name[0] in applying}
        given: Handover = {name: track.handover(first, last) for name, track in tracks.items()}
        if self._steadying:
            given[None] = self._steadying.handover(first, last)
        return {name: value for name, value in given.items() if value is not None}

    def take_over(self, given: Handover) -> None:
        for name, value in given.items():
            if track := self._steadying if name is None else self._fitted[name]:
                track.take_over(value)

    def evening(self) -> EvenedTrack:
        """The track of its first --even."""
        return next(track for track in self._fitted.values() if isinstance(track, EvenedTrack))

    def close(self) -> None:
        for mask in filter(None, self._masks):
            mask.close()

    def _shot_of(self, frame: Frame) -> int:
        return self.tracks.shot_number(frame) if self._by_shot.is_limited else 1

    def _settings(self, frame: Frame, shot: int, count: float = inf) -> Settings:
        return {
            number: self._steps[number].setting(frame, self._parts[number].scope.strength_at(frame.seconds, None))
            for number in self._by_shot.within(shot, shot)
            if number < count
        }

    def _dissolving(self, frame: Frame, dissolve: Dissolve, side: int) -> tuple[Frame, Settings]:
        """A shot is graded as its nearest clear frame is. A stream has only the frame at hand."""
        if not (known := self._clear(dissolve, side)):
            return frame, self._settings(frame, dissolve.shot + side)
        clear, settings = known
        strengths = {number: self._parts[number].scope.strength_at(frame.seconds, None) for number in settings}
        return clear, {number: setting._replace(strength=strengths[number]) for number, setting in settings.items()}

    def _clear_of(self, dissolve: Dissolve, side: int) -> tuple[Frame, Settings] | None:
        frame = self.tracks.shown_at(dissolve.clear_seconds[side])
        return (frame, self._settings(frame, dissolve.shot + side)) if frame else None

    def _graded(self, view: FrameView, fitted: Frame, settings: Settings) -> Grade:
        lasting = all(_lasts(self._parts[number], setting) for number, setting in settings.items())
        steadying, *steps = stack = self._stack(view, fitted, settings)
        # Steadying and the fades stay outside any LUT, whose cells would be too coarse for a faded picture.
        row = self._deflickering(fitted) + _under_fade(*steadying)
        for fade, group in groupby((step for step in steps if step.nodes), key=lambda step: step.fade):
            row += _under_fade(fade, self._fused(sum((step.nodes for step in group), ()), lasting))
        level = min((each.fade.level for each in stack if each.nodes), default=0)
        return Grade(joined(row), view.canvas.area, DITHER_CODES * level * self._dithers)

    def _stack(self, view: FrameView, fitted: Frame, settings: Settings) -> list[_Stage]:
        """The steadying, and then each step. A step's keys and glow read the same colours that its nodes are given."""
        steadied = joined([self._steadying.at(fitted)]) if self._steadying else ()
        stack = [_Stage(self._steadying.fade_at(fitted) if self._steadying and steadied else NO_FADE, steadied)]
        before = self._deflickering(fitted) + _under_fade(*stack[0])
        for number, setting in settings.items():
            fade = setting.parameters.fade
            given = before if fade == NO_FADE else (*before, chain(fade.undone))
            stack.append(_Stage(fade, self._steps[number].nodes(view, setting, given)))
            before += _under_fade(*stack[-1])
        return stack

    def _deflickering(self, frame: Frame) -> Nodes:
        return () if (gains := self._gains(frame)) is None else (chain(Affine.of(gains)),)

    def _tracks_between(self, first: Frame, last: Frame) -> Iterable[Track]:
        numbers = self._by_shot.within(self._shot_of(first), self._shot_of(last))
        return tracks_for([self._parts[number] for number in numbers], self.tracks.models) or ()

    def _track(self, number: int, step: Step, earlier: Timeline | None) -> ParameterTrack:
        name = number, step is not self._parts[number]
        upstream = Upstream(self._gains, partial(self._nodes_before, number), partial(self._weights, number))
        track = earlier._fitted.get(name) if earlier else None
        is_given_the_same = earlier and all(map(Step.grades_as, self._parts[:number], earlier._parts))
        if track and track.meter.step.measures_as(step) and (is_given_the_same or self.tracks.kept_seconds < inf):
            track.meter.upstream = upstream
        else:
            pooled = EvenedTrack if isinstance(step.operation, Even) else PooledTrack
            track = (pooled if step.in_two_passes else MovingTrack)(Meter(step, self.tracks, upstream))
        self._fitted[name] = track
        return track

    def _nodes_before(self, count: int, frame: Frame, picture: Picture | None = None) -> Nodes:
        stack = self._stack(FrameView(self.tracks, frame, picture), frame, self.settings_at(frame, count))
        return sum((each.nodes for each in stack), ())

    def _weights(self, number: int, frame: Frame, before: Nodes) -> Nodes:
        return self._steps[number].limited(FrameView(self.tracks, frame), before, FULL, NONE)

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
                    replace(n, inside=self._fuse(n.inside, lasting), outside=self._fuse(n.outside, lasting))
                    if isinstance(n, Layer)
                    else n
                    for n in group
                )
        return tuple(row)


def _under_fade(fade: Fade, nodes: Nodes) -> Nodes:
    return nodes if fade == NO_FADE or not nodes else (chain(fade.undone), *nodes, chain(fade.applied))


def _constant(fit: Fit, frame: Frame) -> Parameters:
    return Parameters(fit)


def _lasts(step: Step, setting: Setting) -> bool:
    """Whether its Transforms are likely to be the same for the next frame."""
    source = setting.parameters.fit.source
    moves = step.adapts and not (step.in_two_passes and (not source or source.backdrop in (0, 1)))
    return not (moves or setting.faces) and setting.strength in (0, step.scope.strength)
