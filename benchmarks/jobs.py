"""Whole jobs, beside the ffmpeg program with the same encoder settings."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import (
    FFMPEG,
    FINDING,
    LANDSCAPE,
    REFERENCE,
    SPEAKER,
    STREAMXFER,
    Bench,
    Cost,
    Figure,
    race,
    run,
)

_LOOK = ["--ref", REFERENCE]
_OURS = ["--codec", "h264", "--speed", "veryfast", "--crf", 18]
_THEIRS = ["-c:v", "libx264", "-preset", "veryfast", "-crf", 18, "-c:a", "copy", "-movflags", "+faststart"]


def grade_command(bench: Bench, clip: Path, *look: object, name: str = "out") -> list[object]:
    return [*STREAMXFER, "grade", clip, "-o", bench.folder / f"{name}.mp4", "--overwrite", *(look or _LOOK), *_OURS]


def transcode_command(bench: Bench, clip: Path) -> list[object]:
    return [*FFMPEG, "-i", clip, *_THEIRS, bench.folder / "plain.mp4"]


def measure(bench: Bench) -> Iterator[Figure]:
    help_seconds = race({"help": [*STREAMXFER, "--help"]}, 7)["help"].seconds
    yield Figure("streamxfer --help", help_seconds, "s", target="< 0.3")
    second = race({"ours": grade_command(bench, bench.clip("1080p", 8, 25))}, 7)["ours"].seconds
    yield Figure("a one-second 1080p clip, start to end", second, "s", target="< 1.5")

    run([*STREAMXFER, "lut", "--preset", "warm-film", "-o", lut := bench.folder / "film.cube", "--overwrite"])
    # A dark look is cheaper to encode. Graded towards its own colours, the picture costs what it did.
    own = {"--ref": (["--ref", bench.footage], "<= 1.1")}
    others = {"--lut": (["--lut", lut], "<= 1.1")}
    for size, depth, frames in (("1080p", 8, 750), ("1080p", 10, 375), ("4K", 8, 175)):
        clip, label = bench.clip(size, depth, frames), f"{size} {depth}-bit, {frames} frames"
        looks = own | others if frames == 750 else own
        commands = {
            name: grade_command(bench, clip, *look, name=str(n)) for n, (name, (look, _)) in enumerate(looks.items())
        }
        costs = race(commands | {"plain": transcode_command(bench, clip)}, bench.rounds)
        yield from (
            ratio(f"{label}: {name}", costs[name], costs["plain"], target) for name, (_, target) in looks.items()
        )
        ours, plain = costs["--ref"].peak_mb, costs["plain"].peak_mb
        if frames == 750:
            sizes = [(bench.folder / name).stat().st_size for name in ("0.mp4", "plain.mp4")]
            yield Figure(f"{label}: the file's size, with --ref", sizes[0] / sizes[1], "×", target="<= 1.05")
            yield Figure(f"{label}: peak memory", ours, "MB", target="< 600")
            short = run(grade_command(bench, bench.clip(size, depth, 75), *own["--ref"][0])).peak_mb
            yield Figure("the same against a tenth of the length", ours / short, "×", target="<= 1.05")
        elif size == "4K":
            yield Figure(f"{label}: memory", ours / plain, "×", f"{ours:.0f} MB, {plain:.0f} MB", "<= 1.5")

    yield from _finding(bench)

    hlg, x265 = bench.folder / "hlg.mp4", ["-c:v", "libx265", "-preset", "veryfast", "-crf", 18, "-c:a", "copy"]
    keeping = ["--speed", "veryfast", "--crf", 18, "--overwrite", "--output-space"]
    run([*STREAMXFER, "grade", bench.clip("4K", 8, 50), "-o", hlg, "--preset", "neutral", *keeping, "hlg"])
    graded = [*STREAMXFER, "grade", hlg, "-o", bench.folder / "out.mp4", "--preset", "warm-film", *keeping, "same"]
    costs = race({"ours": graded, "plain": [*FFMPEG, "-i", hlg, *x265, bench.folder / "plain.mp4"]}, bench.rounds)
    yield ratio("4K HLG to HLG by x265, 50 frames: warm-film", *costs.values(), "<= 1.25")


def _finding(bench: Bench) -> Iterator[Figure]:
    """The looks that find the sky and people, and a large sky under its own colours."""
    for label, footage, frames, most in ("nobody", LANDSCAPE, 500, 1.4), ("a person", SPEAKER, 250, 6):
        clip = bench.clip("1080p", 8, frames, of=footage)
        commands = {name: grade_command(bench, clip, *look) for name, look in FINDING.items()}
        costs = race(commands | {"plain": transcode_command(bench, clip)}, bench.rounds)
        for name, command in commands.items():
            yield ratio(f"1080p, {frames} frames of {label}: {name}", costs[name], costs["plain"], f"<= {most}")
            run(command)
            yield ratio("the same, once it is analysed", run(command, cached=True), costs["plain"], "<= 1.3")
        if footage == LANDSCAPE:
            run(grade_command(bench, clip, "--ref", footage))
            sizes = [(bench.folder / name).stat().st_size for name in ("out.mp4", "plain.mp4")]
            yield Figure("a large sky, with --ref: the file's size", sizes[0] / sizes[1], "×", target="<= 1.05")
    clips = (bench.clip("360p", 8, frames, of=LANDSCAPE) for frames in (300, 3000))
    short, long = (run(grade_command(bench, clip, *FINDING["day-for-night"])).peak_mb for clip in clips)
    detail = f"{long:.0f} MB, {short:.0f} MB"
    yield Figure("360p, day-for-night: memory at ten times the length", long / short, "×", detail, "<= 1.05")


def ratio(name: str, ours: Cost, plain: Cost, target: str) -> Figure:
    return Figure(name, ours.seconds / plain.seconds, "×", f"{ours.seconds:.1f} s, {plain.seconds:.1f} s", target)


def measure_batch(bench: Bench) -> Iterator[Figure]:
    shoot, graded = bench.folder / "shoot", bench.folder / "graded"
    shoot.mkdir()
    for number in range(20):
        shutil.copyfile(bench.clip("720p", 8, 50), shoot / f"{number}.mp4")
    loop = [
        "sh",
        "-c",
        'for f in "$0"/*.mp4; do ffmpeg -v error -nostdin -y -i "$f" "$@"; done',
        shoot,
        *_THEIRS,
        bench.folder / "out.mp4",
    ]
    batch = [*STREAMXFER, "batch", shoot, "-o", graded, "--ref", bench.footage, *_OURS]
    ours, theirs = [], []
    for _ in range(bench.rounds):
        shutil.rmtree(graded, ignore_errors=True)
        ours.append(run(batch).seconds)
        theirs.append(run(loop).seconds)
    detail = f"{min(ours):.1f} s, {min(theirs):.1f} s"
    yield Figure(
        "20 two-second 720p clips, against a loop of transcodes", min(ours) / min(theirs), "×", detail, "<= 1.2"
    )

    many, tiny = bench.folder / "many", bench.folder / "tiny.mp4"
    run([*FFMPEG, "-i", bench.footage, "-frames:v", 2, "-s", "64x36", "-an", tiny])
    for number in range(2000):
        (many / str(number // 100)).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(tiny, many / str(number // 100) / f"{number}.mp4")
    command = [*STREAMXFER, "batch", many, "-o", bench.folder / "many-graded", *_LOOK]
    first = run(command).seconds
    yield Figure(
        "a second run over 2,000 finished files", run(command).seconds, "s", f"the first took {first:.0f} s", "< 5"
    )
