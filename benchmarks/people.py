"""What it costs to follow people and an object."""

from collections.abc import Iterator

from benchmarks.support import FFMPEG, SPEAKER, STREAMXFER, Bench, Figure, run

_SECONDS = 4
# On the speaker's face.
_CLICK = "object:0.5,0.45"


def measure(bench: Bench) -> Iterator[Figure]:
    clip, longer, still = (bench.folder / name for name in ("speaker.mp4", "speaker-long.mp4", "speaker.png"))
    source = ["-stream_loop", -1, "-i", SPEAKER, "-s", "1920x1080", "-an"]
    for path, seconds in (clip, _SECONDS), (longer, 10 * _SECONDS):
        run([*FFMPEG, *source, "-t", seconds, "-preset", "ultrafast", path])
    run([*FFMPEG, *source, "-frames:v", 1, still])
    click = run([*STREAMXFER, "matte", still, "-o", bench.folder / "matte.png", "--overwrite", "--of", _CLICK])
    yield Figure("a click on a 1080p still, start to end", click.seconds, "s", target="<= 2")

    job = [*STREAMXFER, "grade", "-o", bench.folder / "out.mp4", "--overwrite", "--speed", "ultrafast", "--exposure", 1]
    plain = run([*job, clip]).seconds
    for name, matte in ("an object", _CLICK), ("people", "people"):
        first, again = (run([*job, clip, "--only", matte], cached) for cached in (False, True))
        detail = f"{first.seconds:.1f} s, then {again.seconds:.1f} s again; {plain:.1f} s with no matte"
        yield Figure(
            f"1080p, following {name}: a second", (first.seconds - again.seconds) / _SECONDS, "s", detail, "<= 0.5"
        )
        yield Figure(f"following {name}: memory", first.peak_mb, "MB", target="< 1200")
    peak_mb = run([*job, longer, "--only", "people"]).peak_mb
    yield Figure("following people for ten times as long: memory", peak_mb, "MB", target="< 1200")
