"""Whole jobs, beside the ffmpeg program with the same encoder settings."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.frames import cube
from benchmarks.support import FFMPEG, REFERENCE, STREAMXFER, Bench, Figure, race, run

_LOOK = ["--ref", REFERENCE]
_OURS = ["--codec", "h264", "--speed", "veryfast", "--crf", 18]
_THEIRS = ["-c:v", "libx264", "-preset", "veryfast", "-crf", 18, "-c:a", "copy", "-movflags", "+faststart"]


def _grade(bench: Bench, clip: Path, *look: object) -> list[object]:
    return [*STREAMXFER, "grade", clip, "-o", bench.folder / "out.mp4", "--overwrite", *(look or _LOOK), *_OURS]


def _transcode(bench: Bench, clip: Path, *filters: object) -> list[object]:
    return [*FFMPEG, "-i", clip, *filters, *_THEIRS, bench.folder / "out.mp4"]


def measure(bench: Bench) -> Iterator[Figure]:
    help_seconds = race({"help": [*STREAMXFER, "--help"]}, 7)["help"].seconds
    yield Figure("streamxfer --help", help_seconds, "s", target="< 0.3")
    second = race({"ours": _grade(bench, bench.clip("1080p", 8, 25))}, 7)["ours"].seconds
    yield Figure("a one-second 1080p clip, start to end", second, "s", target="< 1.5")

    for size, depth, frames in (("1080p", 8, 750), ("1080p", 10, 375), ("4K", 8, 150), ("4K", 10, 100)):
        clip, label = bench.clip(size, depth, frames), f"{size} {depth}-bit, {frames} frames"
        same_format = f"lut3d={cube(bench)},format=yuv420p{'10le' * (depth > 8)}"
        # A dark look is cheaper to encode. Graded towards itself, the picture costs what it did.
        commands = {
            "ours": _grade(bench, clip),
            "neutral": _grade(bench, clip, "--ref", bench.footage),
            "plain": _transcode(bench, clip),
        }
        ours, neutral, plain = race(commands, bench.rounds).values()
        lut3d = run(_transcode(bench, clip, "-vf", same_format))
        for name, mine, peer, target in (
            ("to dusk, against a transcode", ours, plain, "<= 1.1"),
            ("to its own colours, against a transcode", neutral, plain, "<= 1.1"),
            ("to dusk, against ffmpeg with lut3d", ours, lut3d, "< 1"),
        ):
            yield Figure(
                f"{label}: {name}",
                mine.seconds / peer.seconds,
                "×",
                f"{mine.seconds:.1f} s, {peer.seconds:.1f} s",
                target,
            )
        if size == "4K":
            detail = f"{ours.peak_mb:.0f} MB, {plain.peak_mb:.0f} MB"
            yield Figure(f"{label}: memory against a transcode", ours.peak_mb / plain.peak_mb, "×", detail, "<= 1.5")
        elif depth == 8:
            yield Figure(f"{label}: peak memory", ours.peak_mb, "MB", target="< 600")

    for size, frames, track in (("1080p", 75, "ema"), ("1080p", 75, "shot"), ("4K", 40, "ema")):
        clips = (bench.clip(size, 8, count) for count in (frames, 10 * frames))
        short, long = (run(_grade(bench, clip, *_LOOK, "--track", track)).peak_mb for clip in clips)
        yield Figure(
            f"{size}, {track}: memory at ten times the length",
            long / short,
            "×",
            f"{long:.0f} MB, {short:.0f} MB",
            "<= 1.05",
        )


def measure_batch(bench: Bench) -> Iterator[Figure]:
    shoot, graded = bench.folder / "shoot", bench.folder / "graded"
    shoot.mkdir()
    for number in range(40):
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
        "40 two-second 720p clips, against a loop of transcodes", min(ours) / min(theirs), "×", detail, "<= 1.2"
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
