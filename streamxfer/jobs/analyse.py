"""The first pass of the two-pass trackers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from streamxfer.colour.planes import Picture
from streamxfer.jobs.threads import Producer
from streamxfer.media.frames import Interpretation, meaning_of, picture_of
from streamxfer.media.read.reader import Reader

# Told the stage ("measuring" or "grading"), the frames done, and the frames expected if that is known.
Progress = Callable[[str, int, int | None], None]


@contextmanager
def pictures_of(
    source: Reader, how: Interpretation, progress: Progress | None = None
) -> Iterator[Iterator[tuple[Picture, float]]]:
    """Every frame with its time, decoded ahead on another thread. The source is closed afterwards."""
    reader = Producer(source.frames(), depth=2)

    def pictures() -> Iterator[tuple[Picture, float]]:
        for done, frame in enumerate(reader, start=1):
            yield picture_of(frame, meaning_of(frame, how, source.name), source.orientation), frame.time
            if progress:
                progress("measuring", done, source.expected_frames)

    try:
        yield pictures()
    finally:
        if reader.stop():
            source.close()
