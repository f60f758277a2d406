"""What --steady adds to a frame, what a step for each shot adds to a job, and how --even grows with the shots."""

from collections.abc import Iterator

import av

import streamxfer as sx
from benchmarks.frames import cube, grading
from benchmarks.support import REFERENCE, STREAMXFER, Bench, Figure, race, race_calls

_SHOTS, _SHOT_FRAMES = 1000, 3


def measure(bench: Bench) -> Iterator[Figure]:
    with av.open(str(bench.clip("1080p", 8, 25))) as container:
        frames = list(container.decode(video=0))
    looks = {"reinhard": sx.Look.from_reference(REFERENCE), "a LUT": sx.Look.load(cube(bench))}
    calls = {name: grading(look, frames) for name, look in looks.items()}
    calls |= {f"steady {name}": grading(look.with_options(steady=True), frames) for name, look in looks.items()}
    ms = race_calls(calls, bench.rounds + 3)
    for name in looks:
        yield Figure(f"--steady, added to {name}", ms[f"steady {name}"] - ms[name], "ms", f"{ms[name]:.1f} ms", "<= 5")

    clip, preset = bench.clip("720p", 8, _SHOTS * _SHOT_FRAMES), bench.folder / "shots.toml"
    steps = (f'[[step]]\nexposure = {0.2 + shot / 1e4}\nshots = "{shot}"\n' for shot in range(1, _SHOTS + 1))
    preset.write_text("format = 2\n" + "".join(steps))
    cuts = ",".join(str(shot * _SHOT_FRAMES) for shot in range(1, _SHOTS))
    job = [*STREAMXFER, "grade", clip, "-o", bench.folder / "out.mp4", "--overwrite", "--speed", "veryfast"]
    job += ["--cuts", cuts]
    costs = race({"one": [*job, "--exposure", 0.25], "many": [*job, "--preset", preset]}, min(bench.rounds, 2))
    one, many = (cost.seconds for cost in costs.values())
    yield Figure("a step for each of 1,000 shots, against one", many / one, "×", f"{many:.1f} s, {one:.1f} s", "<= 1.1")

    evening = {}
    for count in (_SHOTS // 10, _SHOTS):
        cuts = ",".join(str(shot * _SHOT_FRAMES) for shot in range(1, count))
        job = [*STREAMXFER, "grade", bench.clip("360p", 8, count * _SHOT_FRAMES), "-o", bench.folder / "out.mp4"]
        evening[count] = [*job, "--overwrite", "--even", "--cuts", cuts]
    few, many = (cost.seconds for cost in race(evening, 1).values())
    yield Figure("--even on 1,000 shots, against 100", many / few, "×", f"{many:.1f} s, {few:.1f} s", "<= 12")
