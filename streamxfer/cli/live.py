"""streamxfer live"""

import sys
from typing import Annotated

import typer

from streamxfer.base.options import options_of
from streamxfer.cli import console
from streamxfer.cli.flags import EncoderFlags, LookFlags
from streamxfer.cli.grade import check_stdout_is_free
from streamxfer.cli.model import prepare_model
from streamxfer.cli.options import Json, Overwrite, Timeout, option
from streamxfer.media.write.options import parse_size
from streamxfer.operations.controls import Controls

# These describe the camera and the user, not the look, so they stay when a key changes it.
_CARRIED = (
    "model",
    "input_lut",
    "input_space",
    "input_range",
    "input_matrix",
    "denoise",
    "deflicker",
    "protect_skin",
    "smoothing_seconds",
    "track",
)


def live(
    look: LookFlags,
    encoder: EncoderFlags,
    input: Annotated[
        str, typer.Argument(metavar="[SOURCE]", help="A camera's number or device, an address, or a file.")
    ] = "0",
    record: Annotated[str | None, option(value="FILE", help="Also write the graded picture, with no sound.")] = None,
    output: Annotated[
        str | None, option("--output", "-o", value="ADDRESS", help="Send a stream there, or to -.")
    ] = None,
    virtual_camera: Annotated[
        bool, option("--virtual-camera", help="Appear as a camera in Zoom, Meet or OBS.")
    ] = False,
    no_window: Annotated[bool, option("--no-window", help="Run without a window.")] = False,
    size: Annotated[str | None, option(value="WxH", help="Ask the camera for this. [default: 1280x720]")] = None,
    fps: Annotated[float | None, option(value="N", help="Ask the camera for this. [default: 30]")] = None,
    list_cameras: Annotated[bool, option("--list-cameras", help="Name the cameras, and stop.")] = False,
    lock_after: Annotated[float | None, option(value="SECONDS", help="Freeze the grade once it has settled.")] = None,
    frames: Annotated[int | None, option(value="N", help="Stop after this many frames.")] = None,
    loop: Annotated[bool, option("--loop", help="Play a file again and again.")] = False,
    reconnect: Annotated[
        float, option(value="SECONDS", help="How long to retry a stream that drops. [default: 30]")
    ] = 30.0,
    timeout: Timeout = 10.0,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Grade a camera or a stream as it comes. With no look and no control, the look is golden-hour.

    streamxfer live --preset call --temperature 10 --virtual-camera
    streamxfer live clip.mp4 --loop --preset noir
    """
    if list_cameras:
        return _list_cameras(json)
    check_stdout_is_free(output, json)
    check_stdout_is_free(record, json)
    pixels = None if size is None else parse_size(size)
    if not no_window:
        from streamxfer.windows.display import prepare_windows

        prepare_windows("add --no-window")
    from streamxfer.jobs.live.capture import CaptureOptions
    from streamxfer.jobs.live.session import LiveJob, Session
    from streamxfer.media.read.camera import Mode
    from streamxfer.windows.virtual import VirtualCamera, load_pyvirtualcam

    if virtual_camera:
        load_pyvirtualcam()
    capture = CaptureOptions(input, Mode(pixels, fps), loop, timeout, reconnect)
    job = LiveJob(capture, encoder.options(), record, output, frames, lock_after, overwrite)
    prepare_model(chosen := look.look("golden-hour", instead=options_of(Controls)))
    session = Session(job, chosen, lambda notice: console.tell_notices([notice]))
    try:
        with session:
            session.open()
            if virtual_camera:
                session.add_sink(VirtualCamera(session.source))
            if no_window:
                session.run()
            else:
                from streamxfer.windows.live import run_window

                run_window(session, {name: look.last(name) for name in _CARRIED if look.last(name) is not None})
    finally:
        # Ctrl-C is the usual end of a run with no window, so the figures are given then too.
        if session.frames and json:
            console.print_json(session.result()._asdict())
        elif session.frames and no_window and sys.stderr.isatty():
            kept = "" if record or output or virtual_camera else "; --record would keep them"
            console.say(f"{console.count(session.frames, 'frame')} graded{kept}")


def _list_cameras(json: bool) -> None:
    from streamxfer.media.read.camera import list_cameras

    cameras = list_cameras()
    if json:
        console.print_json([{"number": int(number), "name": name} for number, name in cameras.items()])
    elif cameras:
        console.print_table([list(camera) for camera in cameras.items()])
    else:
        console.say("no camera was found; plug one in, or give live a file or an address")
