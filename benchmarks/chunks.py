"""One film in chunks, beside a single job."""

import time
from collections.abc import Iterator
from typing import Any

import streamxfer as sx
from benchmarks.support import SAMPLES, STREAMXFER, Bench, Figure, cores, race, run
from streamxfer.jobs.chunks.run import run_chunked
from streamxfer.jobs.job import Job
from streamxfer.jobs.plan import Plan
from streamxfer.jobs.workers.local import Processes
from streamxfer.media.write.encoders import output_options

_ENCODER = {"speed": "veryfast", "crf": 18}
_WANTED = SAMPLES / "sunset.jpg"


class _Timed(Processes):
    """Counts the time for which the job waits for its workers."""

    seconds = 0.0

    def run(self, *arguments: Any, **options: Any) -> Any:
        began = time.perf_counter()
        for result in super().run(*arguments, **options):
            self.seconds += time.perf_counter() - began
            yield result
            began = time.perf_counter()


def _grade(bench: Bench, size: str, frames: int, name: str, jobs: int = 0) -> list[object]:
    encoder = [word for key, value in _ENCODER.items() for word in (f"--{key}", value)]
    job = ["grade", bench.clip(size, 8, frames), "-o", bench.folder / f"{name}.mp4", "--overwrite", "--like", _WANTED]
    return [*STREAMXFER, *job, *encoder, *["--jobs", jobs] * bool(jobs)]


def measure(bench: Bench) -> Iterator[Figure]:
    ways = {"chunks": cores(), "single": 0}
    costs = race({name: _grade(bench, "1080p", 750, name, jobs) for name, jobs in ways.items()}, bench.rounds)
    ours, single = (cost.seconds for cost in costs.values())
    yield Figure("1080p, 750 frames, against one job", ours / single, "×", f"{ours:.1f} s, {single:.1f} s", "<= 1.1")
    sizes = [(bench.folder / f"{name}.mp4").stat().st_size for name in ways]
    yield Figure("the file's size", sizes[0] / sizes[1], "×", target="<= 1.03")

    short, long = (run(_grade(bench, "360p", frames, "out", cores())).peak_mb for frames in (750, 7500))
    yield Figure("memory at ten times the length", long / short, "×", f"{long:.0f} MB, {short:.0f} MB", "<= 1.05")

    job = Job(str(bench.clip("1080p", 8, 3000)), str(bench.folder / "long.mp4"), output_options(_ENCODER))
    with _Timed(cores()) as workers:
        serial = run_chunked(Plan.of(job, sx.Look.like(_WANTED)), workers).seconds - workers.seconds
    share = serial / (serial + workers.seconds * workers.count)
    detail = f"{serial:.1f} s alone, {workers.seconds:.0f} s on {workers.count} workers"
    yield Figure("the serial share of a two-minute 1080p job", 100 * share, "%", detail)
    for count in (8, 64):
        yield Figure(f"by Amdahl's law, {count} workers against one", 1 / (share + (1 - share) / count), "×")
