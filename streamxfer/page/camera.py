"""A few seconds from a camera, on which a look is chosen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from streamxfer.base.files import make_private
from streamxfer.fingerprints import hashed
from streamxfer.jobs.live.capture import CaptureOptions
from streamxfer.jobs.live.session import LiveJob, Session
from streamxfer.looks.look import Look
from streamxfer.media.read.camera import is_camera
from streamxfer.media.write.options import OutputOptions
from streamxfer.page.folders import make_own_folder, uploads_folder

# A camera is given the first of these times to find its exposure, and is then filmed for the second.
_WAKING_SECONDS, _FILMED_SECONDS = 1.0, 3.0
# Good enough to keep the camera's noise.
_CRF = 12


@contextmanager
def filmed(source: str, tell: Callable[[str], None]) -> Iterator[str]:
    """The name of a private clip, which is deleted afterwards. It is the same for each source, so the work is kept."""
    make_own_folder(folder := uploads_folder() / hashed(source.encode(errors="replace"))[:16])
    path, lead_seconds = folder / "camera.mkv", _WAKING_SECONDS * is_camera(source)
    job = LiveJob(CaptureOptions(source, reconnect_seconds=0), OutputOptions(crf=_CRF), str(path), overwrite=True)
    try:
        with Session(job, Look.load("neutral"), lambda notice: None) as session:
            session.open(records=False)
            tell(f"filming for {_FILMED_SECONDS:g} seconds")

            def step(is_fresh: bool) -> None:
                if session.seconds >= lead_seconds and not session.recorder:
                    session.start_recording()
                    make_private(path)
                session.stopped = session.seconds >= lead_seconds + _FILMED_SECONDS

            session.run(step)
        yield str(path)
    finally:
        path.unlink(missing_ok=True)
