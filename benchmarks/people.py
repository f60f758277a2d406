"""What it costs to follow people and an object."""

from collections.abc import Iterator

from benchmarks.support import FFMPEG, SPEAKER, STREAMXFER, Bench, Figure, packaged_clip, run

# Two blocks, so that one is followed while the other is graded, as in any longer clip.
_SECONDS = 8
# On the speaker's face.
_CLICK = "object:0.5,0.45"


def measure(bench: Bench) -> Iterator[Figure]:
    clip, longer, action, still = (bench.folder / name for name in ("talk.mp4", "long.mp4", "action.mp4", "talk.png"))
    sources = {
        clip: (SPEAKER, _SECONDS),
        longer: (SPEAKER, 10 * _SECONDS),
        action: (packaged_clip("bikes.mp4"), _SECONDS),
    }
    for path, (source, seconds) in sources.items():
        run(
            [
                *FFMPEG,
                "-stream_loop",
                -1,
                "-i",
                source,
                "-s",
                "1920x1080",
                "-an",
                "-t",
                seconds,
                "-preset",
                "ultrafast",
                path,
            ]
        )
    run([*FFMPEG, "-i", clip, "-frames:v", 1, still])
    click = run([*STREAMXFER, "matte", still, "-o", bench.folder / "matte.png", "--overwrite", "--of", _CLICK])
    yield Figure("a click on a 1080p still, start to end", click.seconds, "s", target="<= 2")

    job = [*STREAMXFER, "grade", "-o", bench.folder / "out.mp4", "--overwrite", "--speed", "ultrafast", "--exposure", 1]
    peaks_mb = {}
    for name, path, matte, target in (
        ("an object", clip, _CLICK, "<= 0.5"),
        ("a speaker", clip, "people", "<= 0.5"),
        ("people in fast action", action, "people", "<= 1"),
    ):
        first, again = (run([*job, path, "--only", matte], cached) for cached in (False, True))
        detail = f"{first.seconds:.1f} s, then {again.seconds:.1f} s again"
        yield Figure(
            f"1080p, following {name}: a second", (first.seconds - again.seconds) / _SECONDS, "s", detail, target
        )
        yield Figure(f"following {name}: memory", first.peak_mb, "MB", target="< 1200")
        peaks_mb[name] = first.peak_mb
    peak_mb = run([*job, longer, "--only", "people"]).peak_mb
    yield Figure("following a speaker for ten times as long: memory", peak_mb, "MB", target="< 1200")
    yield Figure("the same, against the short clip's", peak_mb / peaks_mb["a speaker"], "×", target="<= 1.05")
