"""Frames at the size of a screen, in the colours that a player would give a graded file."""

from dataclasses import replace
from functools import lru_cache

import av
from av.video.reformatter import VideoReformatter

from streamxfer.colour.overrides import InputOverrides
from streamxfer.colour.pipeline import SRGB, ColourInfo, ColourPipeline, colour_pipeline
from streamxfer.colour.planes import Picture
from streamxfer.media.formats import FLOAT_BITS, converted, pixel_format_of, planes_of, workable
from streamxfer.media.frames import colour_info
from streamxfer.media.read.reader import Reader


class Screen:
    """It keeps its last frame, which is asked for again with each change of the look."""

    def __init__(self) -> None:
        self._scaler = VideoReformatter()
        self._last: tuple[av.VideoFrame, tuple[int, int], av.VideoFrame] | None = None

    def picture(
        self, frame: av.VideoFrame, source: Reader, side: int, overrides: InputOverrides, works_in_bt709: bool = False
    ) -> Picture:
        """With square pixels, and no more than about `side` of them either way."""
        pipeline, layout = _pipeline(colour_info(frame), overrides, works_in_bt709), pixel_format_of(frame.format.name)
        width = source.square_width * frame.width / source.first.width
        scale = min(side / max(width, frame.height), 1)
        if layout.depth == FLOAT_BITS:
            # FFmpeg's scaler would clip them.
            planes, every = planes_of(workable(frame), pipeline.input), (slice(None, None, int(1 / scale)),) * 2
            components, alpha = tuple(each[every] for each in planes.components), planes.alpha
            planes = replace(planes, components=components, alpha=None if alpha is None else alpha[every])
            return Picture(planes, pipeline, source.orientation)
        size = max(round(width * scale), 1), max(round(frame.height * scale), 1)
        if not self._last or self._last[0] is not frame or self._last[1] != size:
            layout = layout if layout.chroma == "rgb" else layout._replace(chroma="444")
            self._last = frame, size, converted(frame, layout.name, size, self._scaler)
        return Picture(planes_of(self._last[2], pipeline.input), pipeline, source.orientation)


@lru_cache(maxsize=8)
def _pipeline(tagged: ColourInfo, overrides: InputOverrides, works_in_bt709: bool) -> ColourPipeline:
    job = colour_pipeline(tagged, overrides, works_in_bt709=works_in_bt709)
    shown = colour_pipeline(job.output, wanted=SRGB).ungraded
    return replace(job, output=SRGB, to_output=job.to_output.then(shown), ungraded=job.ungraded.then(shown))
