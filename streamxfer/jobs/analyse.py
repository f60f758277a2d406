"""The pass that analyses a whole clip."""

from collections.abc import Callable, Iterator

from streamxfer.analysis.clip import ClipAnalysis
from streamxfer.analysis.frame import Needs
from streamxfer.analysis.recording import analyse_clip
from streamxfer.colour.overrides import InputOverrides
from streamxfer.colour.planes import Picture
from streamxfer.jobs.threads import Producer
from streamxfer.media.frames import picture_of
from streamxfer.media.read.reader import Reader

# Told the stage ("measuring" or "grading"), the frames done, and the frames expected if that is known.
Progress = Callable[[str, int, int | None], None]


def analyse(source: Reader, needs: Needs, overrides: InputOverrides, progress: Progress | None = None) -> ClipAnalysis:
    """Frames are decoded ahead on another thread. The source is closed afterwards."""
    reader = Producer(source.frames(), depth=2)

    def pictures() -> Iterator[tuple[Picture, float]]:
        for done, frame in enumerate(reader, start=1):
            yield picture_of(frame, overrides, source.orientation, name=source.name), source.seconds_of(frame)
            if progress:
                progress("measuring", done, source.expected_frames)

    try:
        return analyse_clip(pictures(), needs)
    finally:
        reader.stop(then=source.close)
