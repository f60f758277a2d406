"""What the vision model and its mattes cost."""

import time
from collections.abc import Iterator
from itertools import islice

import av

from benchmarks.live import live_figures, run_live
from benchmarks.support import FFMPEG, SAMPLES, STREAMXFER, Bench, Figure, packaged_clip, race, run
from streamxfer.analysis.stream import StreamTracks
from streamxfer.analysis.tracks import FrameView
from streamxfer.mattes.sky import Sky
from streamxfer.media.frames import picture_of
from streamxfer.vision.models.loading import load_model


def _analysis_ms(clip: object, sky: bool) -> float:
    models = frozenset(Sky.models)
    tracks, spent, count = StreamTracks(Sky().tracks(models) * sky, models), 0.0, 0
    with av.open(str(clip)) as container:
        for frame in islice(container.decode(video=0), 250):
            began = time.perf_counter()
            view = FrameView(tracks, tracks.take(picture_of(frame), frame.time))
            if sky:
                Sky().matte(view)
            spent, count = spent + time.perf_counter() - began, count + 1
    return 1000 * spent / count


def measure(bench: Bench) -> Iterator[Figure]:
    for model in Sky.models:
        load_model(model)
    for name, source in (("a pan", SAMPLES / "day.mp4"), ("six busy shots in 10 s", packaged_clip("bikes.mp4"))):
        clip = bench.folder / "moving.mp4"
        run([*FFMPEG, "-i", source, "-s", "1920x1080", "-preset", "ultrafast", "-an", clip])
        rounds = [[_analysis_ms(clip, sky) for sky in (True, False)] for _ in range(bench.rounds)]
        ours, without = map(min, zip(*rounds, strict=True))
        detail = f"{ours:.1f} ms, {without:.1f} ms without"
        yield Figure(f"1080p, {name}: the model and the sky matte, a frame", ours - without, "ms", detail, "<= 6")

    night = ["--preset", "day-for-night", "--overwrite", "--speed", "ultrafast"]
    job = [*STREAMXFER, "grade", clip, "-o", bench.folder / "out.mp4", *night]
    ours, rules = (run([*job, *flags]).peak_mb for flags in ([], ["--no-model"]))
    yield Figure("memory beyond --no-model", ours - rules, "MB", f"{ours:.0f} MB, {rules:.0f} MB", "<= 350")
    still = [*STREAMXFER, "grade", SAMPLES / "daylight.jpg", "-o", bench.folder / "out.jpg", *night]
    yield Figure("a still, start to end", race({"ours": still}, 5)["ours"].seconds, "s", target="< 2.5")
    result = run_live(bench.clip("720p", 8, 450, 30), "--preset", "day-for-night", "--no-window")
    yield from live_figures("live 720p30, day-for-night", result, "", dropped_target="<= 0")
