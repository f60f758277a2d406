"""No input ever changes, and nothing is deleted that we did not write."""

import errno
import os
import pickle
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import streamxfer as sx
from streamxfer.base.files import Draft
from streamxfer.cli.app import app
from tests.support import (
    DUSK,
    PROGRAM,
    VIDEO,
    cli,
    cli_json,
    ffmpeg,
    files_of_at_most,
    listing,
    matrix_look,
    picture,
    refusal,
    save,
    write_clip,
)

STILL = picture(DUSK, 32, 18)
# Each command, with {} for an output, and the inputs that could pass for that output.
COMMANDS = {
    "grade a.mp4 --like b.png -o {}": ["a.mp4", "b.png"],
    "grade a.png --contrast 2 --mask b.png -o {}": ["a.png", "b.png"],
    "grade a.png --lut hald.png --source b.png -o {}": ["hald.png", "b.png"],
    "grade a.png --input-lut hald.png -o {}": ["hald.png"],
    "grade seq/%04d.png --preset sepia -o {}": ["seq/1001.png", "seq/%04d.png", "seq/%d.png", "seq/10%02d.png"],
    "grade seq/1002.png --ref seq/%04d.png -o {}": ["seq/1001.png"],
    "grade list.m3u8 --preset sepia -o {}": ["list0.ts"],
    "live a.mp4 --no-window --frames 2 --preset sepia --record {}": ["a.mp4"],
    "live a.mp4 --no-window --frames 2 --preset sepia -o {}": ["a.mp4"],
    "analyze a.png --plot {}": ["a.png"],
    "compare a.png --ref b.png -o {}": ["a.png", "b.png"],
    "lut --lut hald.png --source a.png -o {}": ["hald.png", "a.png"],
    "matte a.png --of sky --no-model -o {}": ["a.png"],
    "reflect a.png -o {} --background b.png": ["a.png", "b.png"],
    "sample a.png --points points.csv -o {}": ["a.png", "points.csv"],
    "fit pairs.csv -o {}": ["pairs.csv"],
    "fit --before a.png --after b.png --report {}": ["a.png", "b.png"],
    "preset save {} --matrix matrix.txt": ["matrix.txt"],
}


def spelt(name, way, stack):
    path, number = Path(name), len(listing())
    if way == "linked folder":
        Path(f"folder{number}").symlink_to(path.parent.absolute())
        return f"folder{number}/{path.name}"
    if way in ("link", "hard link") and "%" not in name:
        (os.symlink if way == "link" else os.link)(path.absolute(), link := f"link{number}{path.suffix.upper()}")
        return link
    if way == "descriptor" and "%" not in name:
        stack.append(os.open(name, os.O_RDONLY))
        Path(link := f"fd{number}{path.suffix}").symlink_to(f"/dev/fd/{stack[-1]}")
        return link
    return {"absolute": f"{Path.cwd()}//{name}", "new folder": f"new/deeper/../../{name}"}.get(way, f"seq/.././{name}")


@pytest.mark.parametrize("seed", range(3))
def test_no_spelling_of_an_output_ever_changes_an_input(seed):
    Path("seq").mkdir()
    for name in ("a.png", "b.png", "seq/1001.png", "seq/1002.png"):
        save(STILL, name)
    ffmpeg(VIDEO, "a.mp4"), ffmpeg(VIDEO, "list.m3u8"), ffmpeg("-f lavfi -i haldclutsrc=2 -frames:v 1 hald.png")
    Path("points.csv").write_text("1,1\n2,2"), Path("matrix.txt").write_text("1 0 0\n0 1 0\n0 0 1")
    Path("pairs.csv").write_text("".join(f"{n},{n * 7 % 255},{n * 31 % 255},{n},{n},{n}\n" for n in range(0, 250, 20)))
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    chance, descriptors = random.Random(seed), []
    ways = ["link", "hard link", "linked folder", "descriptor", "absolute", "new folder", "dots"]
    for command, inputs in COMMANDS.items():
        for name in inputs:
            for way in chance.sample(ways, 3):
                words = [spelt(name, way, descriptors) if word == "{}" else word for word in command.split()]
                with pytest.raises(sx.StreamxferError, match="would replace the input"):
                    get_command(app).main([*words, *["--overwrite"] * chance.randrange(2)], standalone_mode=False)
                assert {path: path.read_bytes() for path in before} == before, words
    for descriptor in descriptors:
        os.close(descriptor)


def test_standard_input_and_output_are_guarded_too():
    ffmpeg(VIDEO, "a.mkv")
    data = Path("a.mkv").read_bytes()
    with Path("a.mkv").open("rb") as file:
        assert "on standard input" in refusal("grade - -o a.mkv --overwrite --preset sepia", stdin=file)
    with Path("a.mkv").open("ab") as file:
        done = subprocess.run([*PROGRAM, "grade", "a.mkv", "-o", "-", "--preset", "sepia"], stdout=file, stderr=-1)
    assert (done.returncode, Path("a.mkv").read_bytes()) == (1, data)


def test_a_look_guards_its_reference_after_pickling_and_in_another_folder(monkeypatch):
    look = pickle.loads(pickle.dumps(sx.Look.from_reference(save(STILL, "ref.png"))))
    Path("sub").mkdir()
    monkeypatch.chdir("sub")
    with pytest.raises(sx.StreamxferError, match="would replace the input"):
        sx.grade(DUSK, "../ref.png", look, overwrite=True)


def test_a_name_is_checked_again_when_it_is_given():
    save(STILL, "a.png")
    with pytest.raises(sx.StreamxferError, match="would replace the input"):
        sx.grade("a.png", "b.png", matrix_look(), overwrite=True, progress=lambda *_: Path("b.png").symlink_to("a.png"))


def test_older_numbered_pictures_are_left_and_named():
    ffmpeg(VIDEO, "a.mkv")
    cli("grade a.mkv -o %02d.png --preset sepia --duration 0.2")
    (notice,) = cli_json("grade a.mkv -o %02d.png --preset noir --duration 0.08 --overwrite")["notices"]
    assert "3 older pictures, from 03.png" in notice
    assert len(list(Path().glob("*.png"))) == 5


@pytest.mark.parametrize("at", [1, 2, 4, 6])
def test_numbered_pictures_all_get_their_names_or_none(monkeypatch, at):
    ffmpeg(VIDEO, "a.mkv")
    Path("2.png").write_text("older")
    calls, replace = iter(range(1, 99)), Path.replace

    def interrupted(path, target):
        replace(path, target)
        if next(calls) == at:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sx.grade("a.mkv", "%d.png", matrix_look(), duration_seconds=0.2, overwrite=True)
    assert (listing(), Path("2.png").read_text()) == (["2.png", "a.mkv"], "older")


@pytest.mark.parametrize("name", ["my%20dog.png", "50%done.png", "100%.png"])
def test_a_percent_sign_is_often_only_that(name):
    ffmpeg(VIDEO, "a.mkv")
    sx.grade("a.mkv", name, matrix_look())
    assert set(listing()) == {"a.mkv", name}


@pytest.mark.skipif(sys.platform == "win32", reason="it has no flock")
def test_a_lock_that_fails_is_an_error_and_not_another_run(monkeypatch):
    import fcntl

    def failing(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    monkeypatch.setattr(fcntl, "flock", failing)
    with pytest.raises(sx.StreamxferError, match="Input/output error"), Draft("a.png"):
        pass


@pytest.mark.parametrize(
    "command",
    [
        "grade in.png --like kept.png --like in.png",
        "grade in.png --gain 0.5 --mask kept.png --mask in.png",
        "grade in.png --gain 0.5 --source kept.png",
        "compare in.png --gain 0.5 --mask kept.png --mask in.png",
        "lut --ref in.png --source kept.png --source in.png",
    ],
)
def test_a_file_that_is_named_and_ignored_is_guarded(command):
    shutil.copy(save(picture(DUSK), "in.png"), "kept.png")
    assert "would replace the input" in cli(command, "-o kept.png --overwrite", code=1).stderr


def test_an_earlier_steps_source_is_guarded_under_per_shot():
    shutil.copy(save(picture(DUSK), "in.png"), "shot-001.png")
    steps = "--ref in.png --source shot-001.png --then --ref in.png --source in.png"
    assert "would replace the input" in refusal("lut --per-shot -o shot.png --overwrite", steps)


def test_luts_for_each_shot_are_all_written_or_none():
    write_clip("edit.mkv", [STILL] * 6 + [255 - STILL] * 6)
    command = "lut --per-shot --source edit.mkv --cuts 6 --gain 0.5 --shots 2 --points 2 -o shots.otio"
    assert "larger than this disk" in refusal(command, **files_of_at_most(1000))
    assert listing() == ["edit.mkv"]
    assert max(Path(name).stat().st_size for name in cli_json(command)["files"] if name.endswith(".cube")) < 1000
