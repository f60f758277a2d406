"""Day for night: one frame beside lut3d with the analysis kept, and a whole job beside a transcode with none."""

from collections.abc import Iterator

from PIL import Image

import streamxfer as sx
from benchmarks.frames import cube, decoded, faster, ffmpeg_filter, from_analysis
from benchmarks.jobs import grade_command, ratio, transcode_command
from benchmarks.support import FFMPEG, LANDSCAPE, SPEAKER, Bench, Figure, race, race_calls, run
from tests.towns import street


def measure(bench: Bench) -> Iterator[Figure]:
    Image.fromarray(street()[0]).save(still := bench.folder / "town.png")
    moving = "scale=iw*3:-1,crop=1920:1080:'min(2*n,iw-ow)':0,noise=alls=3:allf=t"
    run(
        [
            *FFMPEG,
            "-loop",
            1,
            "-i",
            still,
            "-t",
            20,
            "-vf",
            moving,
            "-preset",
            "ultrafast",
            town := still.with_suffix(".mp4"),
        ]
    )
    cases = {"nobody": (LANDSCAPE, 5, 1.5), "a person": (SPEAKER, 4, 2.5), "a lit town": (town, 4, 2.5)}
    for label, (footage, least, most) in cases.items():
        frames = decoded(clip := bench.clip("1080p", 8, 100, of=footage))
        calls = {"ours": from_analysis(sx.Look.load("day-for-night"), clip, frames)}
        ms = race_calls(calls | {"lut3d": ffmpeg_filter("lut3d", f"file={cube(bench)}", frames[:25])}, bench.rounds + 1)
        yield faster(f"a frame of {label}, analysed", ms["ours"], ms["lut3d"], f">= {least}")
        clip = bench.clip("1080p", 8, 500, of=footage)
        commands = grade_command(bench, clip, "--preset", "day-for-night"), transcode_command(bench, clip)
        yield ratio(
            f"a job of 500 frames of {label}", *race(dict(enumerate(commands)), bench.rounds).values(), f"<= {most}"
        )
