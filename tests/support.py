"""Inputs, and independent ways to look at outputs: the ffmpeg and ffprobe programs."""

import json
import os
import resource
import shlex
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np
from PIL import Image

import streamxfer as sx
from streamxfer.colour.evaluator import evaluate
from streamxfer.colour.planes import FLOAT_RGB
from streamxfer.grader import FrameGrader
from streamxfer.media.arrays import picture_of_array
from tests.forking import can_fork, forked

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_media"
DUSK, SUNSET, DAYLIGHT = (SAMPLES / f"{name}.jpg" for name in ("dusk", "sunset", "daylight"))
DAY, BUNNY = SAMPLES / "day.mp4", SAMPLES / "bunny.mp4"
METHODS = ["reinhard", "lab", "lhm", "pccm", "mkl", "hist", "idt"]
IDENTITY, SWAP = "1 0 0; 0 1 0; 0 0 1", "0 0 1; 0 1 0; 1 0 0"
LUMA = np.array([0.2126, 0.7152, 0.0722])
PROGRAM = [str(Path(sys.executable).with_name("streamxfer"))]
VIDEO = "-f lavfi -i testsrc2=s=160x96:r=25:d=1"
SOUND = "-f lavfi -i sine=f=440:d=1:r=48000"


def words(*parts):
    """Strings are split as a shell would. Paths and numbers stay whole."""
    return [word for part in parts for word in (shlex.split(part) if isinstance(part, str) else [str(part)])]


def cli(*parts, code=0, **options):
    if options or not can_fork():
        done = subprocess.run(PROGRAM + words(*parts), capture_output=True, text=True, timeout=120, **options)
    else:
        done = forked(PROGRAM + words(*parts), timeout=120)
    assert code in (None, done.returncode), done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_json(*parts, code=0):
    return json.loads(cli(*parts, "--json", code=code).stdout)


def refusal(*parts, code=1, **options):
    """The one line that a refused command prints."""
    (line,) = cli(*parts, code=code, **options).stderr.splitlines()
    return line


def files_of_at_most(size):
    """Options for `cli`. Under the limit, Python would leave its compiled files cut short."""
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (size, size))
    return {"preexec_fn": limit, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}


@contextmanager
def running(*parts, program=PROGRAM, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(program + words(*parts), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def cli_without(module, *parts):
    """The real entry point, on a machine where importing `module` fails."""
    script = f"import sys; sys.modules[{module!r}] = None; from streamxfer.cli import main; main()"
    return subprocess.run([sys.executable, "-c", script, *words(*parts)], capture_output=True, text=True, timeout=120)


def wait_until(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def ffmpeg(*parts, stdin=None):
    """Returns what it prints."""
    done = subprocess.run(["ffmpeg", "-v", "error", "-y", *words(*parts)], capture_output=True, input=stdin or b"")
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def probe(path, *parts):
    command = ["ffprobe", "-v", "error", "-of", "json", *words(*parts or ["-show_streams -show_format -show_chapters"])]
    return json.loads(subprocess.check_output([*command, f"file:{path}"]))


def video_stream(path):
    return probe(path, "-select_streams V:0 -show_streams")["streams"][0]


def frame_times(path):
    frames = probe(path, "-select_streams V:0 -show_entries frame=best_effort_timestamp_time")["frames"]
    return np.array([float(frame["best_effort_timestamp_time"]) for frame in frames])


def packets(path, streams="a"):
    found = probe(path, f"-select_streams {streams} -show_packets -show_data_hash md5")["packets"]
    return sorted(found, key=lambda packet: packet["stream_index"])


def raw(path, pixel_format=""):
    return ffmpeg(
        "-i",
        Path(path).absolute(),
        "-map 0:V:0 -fps_mode passthrough -f rawvideo",
        f"-pix_fmt {pixel_format}" * bool(pixel_format),
        "-",
    )


def decoded(path, pixel_format="rgb24"):
    """Every frame as a player shows it."""
    flags = "-map 0:V:0 -fps_mode passthrough -sws_flags accurate_rnd+full_chroma_int -c:v pam -f image2pipe"
    data = ffmpeg("-i", Path(path).absolute(), flags, f"-pix_fmt {pixel_format} -")
    header = data[: data.index(b"ENDHDR\n") + 7]
    width, height, depth = (int(header.split()[index]) for index in (2, 4, 6))
    frames = np.frombuffer(data, np.uint8).reshape(-1, len(header) + width * height * depth)
    return frames[:, len(header) :].reshape(-1, height, width, depth)


def write_clip(path, frames, rate=25, encoding="-c:v ffv1"):
    height, width, channels = frames[0].shape
    given = f"-f rawvideo -pix_fmt {'rgba' if channels == 4 else 'rgb24'} -s {width}x{height} -r {rate} -i -"
    ffmpeg(given, encoding, Path(path), stdin=np.array(frames, np.uint8).tobytes())
    return Path(path)


@cache
def picture(path, width=256, height=144):
    pixels = np.array(Image.open(path).convert("RGB").resize((width, height), Image.Resampling.LANCZOS))
    pixels.flags.writeable = False
    return pixels


def save(pixels, path):
    Image.fromarray(pixels).save(path)
    return Path(path)


def read(path):
    with Image.open(path) as image:
        return np.array(image)


def codes(values):
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def matrix_look(text=IDENTITY, **options):
    return sx.Look.from_matrix(text, **options)


def under(pixels, time=0, **options):
    """Graded by controls alone."""
    return sx.Grader(sx.Look.load("neutral", **options))(pixels, time)


def graded(frames, look, rate=25):
    grader = sx.Grader(look)
    return np.array([grader(frame, index / rate) for index, frame in enumerate(frames)]), grader.cuts


def matte_of(region):
    """White in the region, and black elsewhere."""
    return matrix_look([[0, 0, 0]] * 3).then(matrix_look([[0, 0, 0, 1]] * 3, only=region))


def mattes(frames, region="sky", rate=25):
    return graded(frames, matte_of(region), rate)[0][..., 0] / 255


def gap(first, second):
    assert np.shape(first) == np.shape(second)
    return np.abs(np.asarray(first, float) - np.asarray(second, float))


def assert_within(first, second, limit, mean=False):
    """The one tolerance check: in the units of its arguments, at worst or on average."""
    found = gap(first, second).mean() if mean else gap(first, second).max()
    assert found <= limit, f"off by {found:.4g}, which is more than {limit}"


def listing(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*"))


def evaluated(look, *frames):
    """The last frame's Grade in float64, by the evaluator, which keeps a NaN that the kernel would turn into a code."""
    grader = FrameGrader(look)
    for index, frame in enumerate(frames):
        given = picture_of_array(frame, look.overrides)
        grade = grader.grade_for(given, index / 25)
    with np.errstate(all="ignore"):
        return np.stack(evaluate(grade, given.planes, FLOAT_RGB, given.pipeline.to_working), axis=-1)
