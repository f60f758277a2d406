"""A clip's shots as --even sees them, for a report or for a batch."""

from collections.abc import Sequence
from contextlib import closing

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.input import Input
from streamxfer.base.names import Version
from streamxfer.jobs.analyse import Progress, report
from streamxfer.looks.look import Look, for_input
from streamxfer.media.frames import pipeline_of
from streamxfer.media.read.opening import open_version
from streamxfer.operations.even.grouping import Shot
from streamxfer.solve.needs import tracks_for, usable_models
from streamxfer.solve.timeline import Timeline


def shots_to_even(
    look: Look, name: str, fps: float | str | None, progress: Progress | None, times: Sequence[float] | None = None
) -> list[Shot]:
    """As they reach the look's --even: all, or those that are shown at these times."""
    with open_version(version := Version.of(name), fps=fps) as source:
        look = for_input(look, name, source, pipeline_of(source.first, look.overrides, name).is_scene)
        steps = look.steps[: 1 + next(number for number, step in enumerate(look.steps) if step.controls.even)]
        clocks = {mask: mask.fit_to(source)[0] for step in steps if (mask := step.scope.mask)}
    models = usable_models(look.steps, look.overrides)
    tracks = ClipTracks(Input(name, look.overrides, fps=fps, version=version), tracks_for(steps, models) or (), models)
    with closing(tracks), closing(Timeline(steps, tracks, clocks)) as timeline:
        report(tracks, progress, source.expected_frames)
        return timeline.evening().shots(times)
