"""Answers the page's requests for pictures of one clip."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import msgspec

from streamxfer.analysis.clip import ClipTracks
from streamxfer.analysis.input import Input
from streamxfer.colour.grade import Grade
from streamxfer.colour.transform import Array
from streamxfer.denoise import Denoiser
from streamxfer.jobs.analyse import input_for
from streamxfer.kernel.native import kernel_notices
from streamxfer.looks.look import Look, for_input, matte_look, stacked
from streamxfer.mattes.objects import clickable
from streamxfer.media.frames import pipeline_of
from streamxfer.media.read.reader import MAX_SIDE
from streamxfer.media.read.seeking import Moment
from streamxfer.media.screen import Screen
from streamxfer.page.analyses import Analyses
from streamxfer.page.following import Follower
from streamxfer.page.footage import Footage
from streamxfer.page.looks import Looks
from streamxfer.page.preview import Preview, rgba_of
from streamxfer.page.project import Project, TypedStep, Values
from streamxfer.solve.needs import usable_models
from streamxfer.steps.stack import measures, missing_shots

Seconds = Annotated[float, msgspec.Meta(ge=-1e3, le=1e7)]


class FrameRequest(msgspec.Struct, frozen=True):
    """What the page asks to see."""

    project: Project
    seconds: Seconds
    # The longer side, at most.
    side: Annotated[int, msgspec.Meta(ge=8, le=MAX_SIDE)]
    layers: list[Literal["before", "after", "matte"]]
    # The options that limit a step to the matte, and how many of the project's steps come before that step.
    matte: Values = {}
    matte_after: int = 0
    # Whether another request will follow at once.
    draft: bool = False
    playing: bool = False
    # Whether a frame from this long before will do, if it is quicker to find.
    slack_seconds: float = 0.0
    # Whether it is a thumbnail, and whether it is one whose look sees that frame alone.
    small: bool = False
    alone: bool = False


class Viewer:
    """One request at a time."""

    def __init__(self, name: str, looks: Looks, analyses: Analyses, follower: Follower) -> None:
        self._name, self._looks, self._analyses = name, looks, analyses
        self.footage, self._screen, self._lock = Footage(name, analyses.note_finished), Screen(), threading.Lock()
        self.source = self.footage.source
        self._previews: dict[str, Preview] = defaultdict(lambda: Preview(name, self.source, analyses, follower))
        self.moment: Moment | None = None
        self._made: dict[str, tuple[object, Look]] = {}
        earlier = None if self.source.is_still else Input(name).between
        # Draft frames have a denoiser of their own, because some of them are dropped.
        self._denoiser = lru_cache(maxsize=2)(lambda amount, is_exact: Denoiser(amount, earlier))
        self._clean: tuple[object, bool, Moment] | None = None

    def show(self, view: FrameRequest, known: Moment | None = None) -> tuple[dict[str, Any], list[Array]]:
        """What the page should know of the frame, and a picture for each layer. `known` saves decoding it."""
        with self._lock:
            is_small = view.small or view.alone
            if known and known.seconds == view.seconds:
                moment, is_real = known, True
            else:
                moment, is_real = self.footage.at(
                    view.seconds, view.slack_seconds, view.draft or view.playing or is_small
                )
            self.moment, look = moment, self._look("after", view)
            pictures, analysed, notices = [], True, list[str]()
            for layer in view.layers:
                own = self._look(layer, view) if layer == "matte" else look
                in_bt709 = layer != "before" and measures(own.steps)
                seen = moment if layer == "before" or is_small or not is_real else self._denoised(moment, own, view)
                picture = self._screen.picture(seen.frame, self.source, view.side, own.overrides, in_bt709)
                grade = Grade()
                if layer != "before":
                    start = layer == "after" and not (view.draft or is_small) and bool(view.project.steps)
                    preview = self._previews[layer + " alone" * view.alone]
                    grade, said, is_exact = preview.show(seen, own, picture.planes.area, view.alone, start)
                    analysed, notices = analysed and is_exact, said if layer == "after" else notices
                pictures.append(rgba_of(grade, picture))
            height, width = pictures[0].shape[:2]
            facts = {"width": width, "height": height, "seconds": moment.seconds, "next": moment.next_seconds}
            notices = [*kernel_notices(), *notices, *filter(None, self._remarks(look))]
            return facts | {"settled": analysed and is_real, "analysed": analysed, "notices": notices}, pictures

    def for_clip(self, look: Look) -> Look:
        is_scene = pipeline_of(self.source.first, look.overrides, self._name).is_scene
        return for_input(look, self._name, self.source, is_scene)

    def prepare_clicks(self, reading: Values, seconds: float) -> None:
        """Does the slow part of a click on this frame, wherever in it that will be."""
        look = self.for_clip(self._looks.of(TypedStep(options={"only": "object:0.5,0.5"}), reading))
        models = usable_models(look.steps, look.overrides)
        if input := input_for(look, self.source, Input(self._name), seeks=True):
            with closing(ClipTracks(input, (), models)) as tracks:
                clickable(tracks, tracks.starting(seconds))[1]()

    def _denoised(self, moment: Moment, look: Look, view: FrameRequest) -> Moment:
        """A draft frame is denoised without catching up on the frames before it."""
        if not (amount := look.overrides.denoise):
            return moment
        is_exact, last = not view.draft, self._clean
        if not (last and last[0] == (amount, moment.seconds) and (last[1] or not is_exact)):
            denoiser = self._denoiser(amount, is_exact)
            frame = denoiser.frame(moment.frame, moment.seconds, catches_up=is_exact)
            last = self._clean = (amount, moment.seconds), is_exact, replace(moment, frame=frame)
        return last[2]

    def _remarks(self, look: Look) -> Iterator[str | None]:
        if (latest := self._analyses.latest) and self._analyses.cuts == look.overrides.cuts:
            yield missing_shots(look.steps, len(latest.shots), "this clip")
        if pipeline_of(self.source.first, look.overrides).is_hdr and not (
            look.overrides.input_lut or look.overrides.input_space
        ):
            yield "HDR, shown tone-mapped"

    def close(self) -> None:
        with self._lock:
            self.footage.close()
            for preview in self._previews.values():
                preview.close()

    def _look(self, layer: str, view: FrameRequest) -> Look:
        """The same object while its settings and its files are the same. Steps that cannot be made are left out."""
        reading, is_matte = view.project.reading, layer == "matte"
        steps = Project(view.project.steps[: view.matte_after if is_matte else None]).active
        key = steps, is_matte and view.matte, reading, self._looks.stamps(Project(steps, reading))
        if (made := self._made.get(layer)) and made[0] == key:
            return made[1]
        usable = steps if view.alone else self._looks.usable(steps, reading)
        look = self._looks.stacked(usable, reading)
        if is_matte:
            look = matte_look(stacked([look, self._looks.of(TypedStep(options=view.matte), reading)]))
        self._made[layer] = key, (look := self.for_clip(look))
        return look
