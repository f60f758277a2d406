"""What is made from footage, and what is kept of it, is no more open than the footage."""

import os
import shutil
import stat
from pathlib import Path

import pytest

import streamxfer as sx
from streamxfer.base.cache import cache_folder
from streamxfer.jobs.chunks.folder import Folder
from streamxfer.page.history import History
from streamxfer.page.looks import Looks
from streamxfer.page.places import Places
from streamxfer.page.project import Project, TypedStep
from streamxfer.page.unfolding import unfolded
from tests.support import DUSK, VIDEO, cli, cli_json, ffmpeg, listing, matrix_look, picture, save

STILL = picture(DUSK, 32, 18)


def mode(path):
    return stat.S_IMODE(Path(path).stat().st_mode)


def open_to_others(folder):
    return [path for path in (Path(folder), *Path(folder).rglob("*")) if mode(path) & 0o077]


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def cache(monkeypatch):
    """As the last release left it: open to everyone."""
    Path("cache/analyses").mkdir(parents=True), Path("cache/analyses", "0" * 64).write_text("thumbnails")
    for built in cache_folder().glob("kernel-*.bin"):
        shutil.copyfile(built, Path("cache", built.name))
    monkeypatch.setenv("STREAMXFER_CACHE_DIR", str(Path("cache").absolute()))
    ffmpeg(VIDEO, "in.mp4")
    return Path("cache")


@pytest.mark.parametrize(
    "command",
    [
        "grade private.mp4 --preset sepia -o out/a.mp4",
        "grade private.mp4 --preset sepia -o out/a.mp4 --jobs 2",
        "grade private.mp4 --preset sepia -o out/%d.png --duration 0.1",
        "batch private.mp4 private.png --preset sepia -o out --jobs 1",
        "batch private.png --preset sepia -o out --luts --jobs 1",
        "live private.mp4 --no-window --frames 2 --preset sepia --record out/a.mkv",
        "analyze private.png --plot out/a.png",
        "compare open.png private.png --preset sepia -o out/a.png",
        "lut --ref open.png --source private.png -o out/a.cube",
        "lut --ref open.png --source private.mp4 --per-shot --points 2 -o out/a.edl",
        "matte private.png --of hue:red -o out/a.png",
        "reflect open.png --background private.png -o out/a.png",
        "sample private.png --points points.csv -o out/a.csv",
        "fit --before private.png --after private.png -o out/a.txt",
        "preset save out/a.toml --ref private.png",
        "preset save out/a.toml --preset private.toml",
    ],
)
def test_no_output_is_more_open_than_its_input(command):
    ffmpeg("-f lavfi -i testsrc2=s=64x36:r=10:d=8 private.mp4"), save(picture(DUSK), "private.png")
    ffmpeg("-i private.png -pix_fmt rgba open.png"), Path("points.csv").write_text("1,1\n2,2")
    matrix_look().save("private.toml")
    for path in Path().glob("private.*"):
        path.chmod(0o600)
    assert "whole" not in cli(command).stderr
    assert {mode(path) for path in Path("out").glob("[!.]*")} == {0o600}


@pytest.mark.parametrize(
    ("given", "umask", "expected"),
    [(0o644, 0o022, 0o644), (0o640, 0o022, 0o640), (0o444, 0o022, 0o644), (0o777, 0o002, 0o664), (0o644, 0o077, 0o600)],
)
def test_an_output_has_what_both_its_input_and_the_umask_allow(given, umask, expected):
    save(STILL, "in.png").chmod(given), save(STILL, "ref.png").chmod(0o600), os.umask(umask)
    sx.grade("in.png", "out.png", sx.Look.from_reference("ref.png"))
    assert mode("out.png") == expected


def test_a_replaced_output_is_not_opened_up():
    save(STILL, "in.png"), save(STILL, "out.png").chmod(0o600)
    sx.grade("in.png", "out.png", matrix_look(), overwrite=True)
    assert mode("out.png") == 0o600


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to any group")
def test_what_one_group_may_read_is_not_given_to_another():
    save(STILL, "in.png").chmod(0o640), os.chown("in.png", -1, os.getegid() + 1)
    sx.grade("in.png", "out.png", matrix_look())
    assert mode("out.png") == 0o600


def test_a_recording_that_cannot_start_leaves_no_file():
    ffmpeg(VIDEO, "in.mp4")
    cli("live in.mp4 --no-window --record a.mp4 --encoder-option nonsense=1", code=2)
    assert listing() == ["in.mp4"]


def test_a_draft_and_a_folder_of_chunks_are_private():
    seen = set()
    sx.grade(
        save(STILL, "in.png"),
        "out.png",
        matrix_look(),
        progress=lambda *_: seen.update(map(mode, Path().glob(".*draft"))),
    )
    assert seen == {0o700}
    Path("chunks/analysis").mkdir(parents=True), Folder("chunks").open()
    assert not open_to_others("chunks")


def test_the_cache_is_closed_by_any_job_and_stays_private(cache):
    cli("grade in.mp4 -o a.png --preset sepia")
    assert not open_to_others(cache)
    cli("grade in.mp4 -o a.mp4 --track clip --ref", DUSK)
    assert len(listing(cache / "analyses")) > 1 and not open_to_others(cache)


@pytest.mark.parametrize("is_from_before", [False, True])
def test_the_pages_work_and_uploads_are_private(is_from_before):
    if is_from_before:
        Path(".config/ui/uploads/0a").mkdir(parents=True), save(STILL, ".config/ui/uploads/0a/old.png")
    places = Places([Path.cwd()], [])
    assert not is_from_before or not open_to_others(".config/ui")
    places.keep("new.png", [b"x"]), History("a.mp4").add(Project([step := TypedStep("preset", "day-for-night")]))
    unfolded(step, Looks(places).of(step, {}))
    assert {Path(name).suffix for name in listing(".config/ui")} == {"", ".png", ".json", ".toml"}
    assert not open_to_others(".config/ui")


def test_cache_shows_what_is_kept_and_clears_only_what_is_ours_to_clear(cache, monkeypatch):
    theirs = [
        "notes.txt",
        "kernel-5.bin",
        "analyses/results.csv",
        f"analyses/{'1' * 64}/data",
        "dinov2-small/model.safetensors",
    ]
    for name in theirs:
        (cache / name).parent.mkdir(exist_ok=True), (cache / name).write_text("mine")
    monkeypatch.setenv("STREAMXFER_CACHE_MB", "0")
    cli("grade in.mp4 -o a.mp4 --track clip --ref", DUSK)
    upload = Places([Path.cwd()], []).keep("a.png", [b"12345"])
    History("a.mp4").add(Project([TypedStep("preset", "noir")]))
    ours = [path.stat().st_size for path in (cache / "analyses").glob("?" * 64) if path.is_file()]
    shown = cli_json("cache")
    assert shown["path"] == str(cache.absolute()) and shown["path"] in cli("cache").stdout
    assert shown["parts"]["analyses"] == {"path": f"{shown['path']}/analyses", "files": len(ours), "bytes": sum(ours)}
    assert (shown["parts"]["uploads"]["bytes"], shown["parts"]["work"]["files"]) == (5, 1) and ours

    cleared = cli_json("cache --clear")
    assert (cleared["bytes"], cleared["freed_bytes"]) == (len("mine"), shown["bytes"] - len("mine"))
    assert {name for name in listing(cache) if (cache / name).is_file()} == {*theirs}
    assert (mode(cache), mode(cache / "analyses")) == (0o755, 0o700)
    assert Path(upload).exists() and History("a.mp4").project.steps[0].value == "noir"


def test_clearing_the_cache_does_not_change_a_running_jobs_picture(cache):
    ffmpeg("-f lavfi -i testsrc2=s=64x36:r=5:d=60 long.mp4")
    look, freed = sx.Look.from_reference(DUSK, track="clip"), []

    def clear(stage, done, total):
        if done == 150:
            freed.append(cli_json("cache --clear")["freed_bytes"])

    sx.grade("long.mp4", "a.y4m", look, progress=clear), sx.grade("long.mp4", "b.y4m", look)
    assert len(freed) == 2 and all(freed)
    assert Path("a.y4m").read_bytes() == Path("b.y4m").read_bytes()
