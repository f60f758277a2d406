"""Any frame of a clip under any look, at the size of the screen: analyse, solve and render, as in a job."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamxfer.analysis.clip import ClipAnalysis
from streamxfer.analysis.frame import FrameAnalysis
from streamxfer.colour.grade import Grade
from streamxfer.colour.planes import Area, Picture, Planes
from streamxfer.colour.transform import Array
from streamxfer.grader import FrameGrader
from streamxfer.kernel.render import render, usable_cores
from streamxfer.looks.look import Look
from streamxfer.media.frames import picture_of
from streamxfer.media.read.reader import Reader
from streamxfer.media.read.seeking import Moment

# A frame up to this much later goes on from the last, as in playback that drops some.
_FOLLOWS_SECONDS = 0.5


class _Last(NamedTuple):
    grader: FrameGrader
    clip: ClipAnalysis | None
    moment: Moment
    analysis: FrameAnalysis
    # Whether it skipped a part of the past, or went on from measurements that the look has outdated.
    is_rough: bool


class Preview:
    """It keeps what it has worked out, so that the next frame, or the same one under a changed look, is quick."""

    def __init__(self, source: Reader) -> None:
        self._source = source
        self._last: _Last | None = None

    def grade(self, moment: Moment, look: Look, clip: ClipAnalysis | None, size: Area, draft: bool = False) -> Grade:
        """For the frame stored at this `size`. A `draft` may skip what takes long, for as long as a slider moves."""
        last, self._last = self._last, None
        ahead = moment.seconds - last.moment.seconds if last else -1
        goes_on = last and last.clip is clip and 0 <= ahead < _FOLLOWS_SECONDS and (draft or not last.is_rough)
        if last and goes_on and last.grader.look is look:
            grader, resumed, is_rough = last.grader, True, last.is_rough
        else:
            masks = {step.scope.mask for step in look.steps if step.scope.mask}
            known = last.grader.clocks if last else {}
            clocks = {mask: known.get(mask) or mask.fit_to(self._source)[0] for mask in masks}
            is_rough = draft and not goes_on and clip is not None
            grader, resumed = FrameGrader(look, clip=clip.hasty if clip and is_rough else clip, clocks=clocks), False
            if last and goes_on:
                resumed = grader.solver.resume(last.grader.solver, exactly=True)
                is_rough = (
                    last.is_rough if resumed else draft and grader.solver.resume(last.grader.solver, exactly=False)
                )
                if (grader.needs, look.overrides) == (last.grader.needs, last.grader.look.overrides):
                    grader.analyzer = last.grader.analyzer
            if last:
                last.grader.solver.close()

        if last and not ahead and grader.analyzer is last.grader.analyzer:
            analysis = last.analysis
        else:
            picture = picture_of(
                moment.frame, look.overrides, self._source.orientation, works_in_bt709=grader.works_in_bt709
            )
            analysis = grader.analyzer.analyse(picture, moment.seconds)
        scaled = analysis._replace(whole=size, area=_scaled(analysis.area, analysis.whole, size))
        grade = grader.solver.solve(scaled, again=bool(goes_on) and not ahead and (resumed or is_rough))
        self._last = _Last(grader, clip, moment, analysis, is_rough)
        return grade

    @property
    def notices(self) -> list[str]:
        return self._last.grader.notices if self._last else []


def rgba_of(grade: Grade, picture: Picture) -> Array:
    """Upright, with 8 bits."""
    area = picture.planes.area
    pixels = np.full((area.height, area.width, 4), 255, np.uint8)
    render(grade, picture, Planes.packed(pixels), min(usable_cores(), 8))
    return picture.orientation.shown(pixels)


def _scaled(area: Area, whole: Area, size: Area) -> Area:
    if area == whole:
        return size
    across, down = size.width / whole.width, size.height / whole.height
    return Area(
        round(area.left * across),
        round(area.top * down),
        *(int(np.ceil(each - 1e-6)) for each in (area.right * across, area.bottom * down)),
    )
