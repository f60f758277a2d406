"""Answers the page's requests for pictures of one clip."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal

import msgspec

from streamxfer.analysis.input import Input
from streamxfer.colour.grade import Grade
from streamxfer.colour.transform import Array
from streamxfer.denoise import Denoiser
from streamxfer.errors import StreamxferError
from streamxfer.kernel.native import kernel_notices
from streamxfer.looks.look import Look, for_input, matte_look
from streamxfer.media.frames import pipeline_of
from streamxfer.media.read.reader import MAX_SIDE
from streamxfer.media.read.seeking import Moment, Seeker
from streamxfer.media.screen import Screen
from streamxfer.page.analyses import Analyses
from streamxfer.page.looks import Looks
from streamxfer.page.preview import Preview, rgba_of
from streamxfer.page.project import Project, TypedStep, Values
from streamxfer.steps.stack import missing_shots


class FrameRequest(msgspec.Struct, frozen=True):
    """What the page asks to see."""

    project: Project
    seconds: Annotated[float, msgspec.Meta(ge=-1e3, le=1e7)]
    # The longer side, at most.
    side: Annotated[int, msgspec.Meta(ge=8, le=MAX_SIDE)]
    layers: list[Literal["before", "after", "matte"]]
    # The options that limit a step to the matte.
    matte: Values = {}
    # Whether another request will follow at once.
    draft: bool = False
    # Whether a frame from this long before will do, if it is quicker to find.
    slack_seconds: float = 0.0
    # Whether it is a thumbnail, whose look sees that frame alone.
    alone: bool = False


class Viewer:
    """One request at a time."""

    def __init__(self, name: str, looks: Looks, analyses: Analyses) -> None:
        self._name, self._looks, self._analyses = name, looks, analyses
        self._seeker, self._screen, self._lock = Seeker(name), Screen(), threading.Lock()
        self.source = self._seeker.source
        self._previews: dict[str, Preview] = defaultdict(lambda: Preview(name, self.source, analyses))
        self.moment: Moment | None = None
        self._made: dict[str, tuple[object, Look]] = {}
        earlier = None if self.source.is_still else Input(name).between
        # Frames in passing have one apart, as some of theirs are dropped.
        self._denoiser = lru_cache(maxsize=2)(lambda amount, is_exact: Denoiser(amount, earlier))
        self._clean: tuple[object, bool, Moment] | None = None

    def show(self, view: FrameRequest, known: Moment | None = None) -> tuple[dict[str, Any], list[Array]]:
        """What the page should know of the frame, and a picture for each layer. It may be the `known` one."""
        with self._lock:
            is_known = known and known.seconds == view.seconds
            self.moment = moment = known if known and is_known else self._seeker.at(view.seconds, view.slack_seconds)
            pictures, settled, notices = [], True, list[str]()
            look = self._look("after", view)
            for layer in view.layers:
                own = self._look(layer, view) if layer == "matte" else look
                measures = layer != "before" and any(step.measures for step in own.steps)
                seen = moment if layer == "before" else self._denoised(moment, own, view)
                picture = self._screen.picture(seen.frame, self.source, view.side, own.overrides, measures)
                grade = Grade()
                if layer != "before":
                    start = layer == "after" and not view.draft and bool(view.project.steps)
                    grade, said, is_exact = self._previews[layer].show(
                        seen, own, picture.planes.area, view.alone, start
                    )
                    settled, notices = settled and is_exact, said if layer == "after" else notices
                pictures.append(rgba_of(grade, picture))
            height, width = pictures[0].shape[:2]
            times = {"seconds": moment.seconds, "next": moment.next_seconds}
            notices = [*kernel_notices(), *notices, *filter(None, self._remarks(look))]
            return {"width": width, "height": height, **times, "settled": settled, "notices": notices}, pictures

    def _denoised(self, moment: Moment, look: Look, view: FrameRequest) -> Moment:
        """A frame in passing does without those before it."""
        if not (amount := look.overrides.denoise):
            return moment
        is_exact = not (view.draft or view.alone)
        last = self._clean
        if not (last and last[0] == (amount, moment.seconds) and (last[1] or not is_exact)):
            denoiser = self._denoiser(amount, is_exact)
            frame = denoiser.frame(moment.frame, moment.seconds, catches_up=is_exact)
            last = self._clean = (amount, moment.seconds), is_exact, replace(moment, frame=frame)
        return last[2]

    def _remarks(self, look: Look) -> Iterator[str | None]:
        if latest := self._analyses.latest:
            yield missing_shots(look.steps, len(latest.shots), "this clip")
        if pipeline_of(self.source.first, look.overrides).is_hdr and not (
            look.overrides.input_lut or look.overrides.input_space
        ):
            yield "HDR, shown tone-mapped"

    def forget_looks(self) -> None:
        """For when a file that one is made from has changed."""
        self._made = {}

    def close(self) -> None:
        with self._lock:
            self._seeker.close()
            for preview in self._previews.values():
                preview.close()

    def _look(self, layer: str, view: FrameRequest) -> Look:
        """The same object while its settings are the same. Steps that cannot be made are left out."""
        project = view.project
        key = (view.matte if layer == "matte" else project.active), project.reading
        if (made := self._made.get(layer)) and made[0] == key:
            return made[1]
        look, usable = self._looks.of(TypedStep(), project.reading), []
        if layer == "matte":
            look = matte_look(self._looks.of(TypedStep(options=view.matte), project.reading))
        else:
            for step in project.active:
                with suppress(*() if view.alone else (StreamxferError,)):
                    self._looks.of(step, project.reading)
                    usable.append(step)
            look = self._looks.stacked(usable, project.reading) if usable else look
        is_scene = pipeline_of(self.source.first, look.overrides, self._name).is_scene
        look = for_input(look, self._name, self.source, is_scene)
        self._made[layer] = key, look
        return look
