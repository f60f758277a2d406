"""What version 0.2.0 left behind opens whole, and is never mixed with new work. That version wrote all these files."""

import json
import os
import shutil
from pathlib import Path

import msgspec
import pytest

from streamxfer.page.history import History
from streamxfer.page.looks import Looks
from streamxfer.page.places import Places
from streamxfer.page.project import Project, TypedStep
from tests.support import ROOT, cli, cli_json, listing, raw, refusal


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(ROOT / "tests/stored/0.2.0", ".", dirs_exist_ok=True)
    for path in [*Path("shoot").iterdir(), Path("ref.png"), Path("mask.png")]:
        os.utime(path, (1e9, 1e9))


@pytest.mark.parametrize(
    ("folder", "look", "cause"),
    [
        ("sepia", "--preset sepia --depth 8", None),
        ("files", "--ref ref.png --mask mask.png", None),
        ("vivid", "--preset vivid", "version of the look vivid"),
        ("people", "--gain 0.5 --only people", "picture revision (3, not"),
        ("even", "--even", "picture revision (3, not"),
    ],
)
def test_its_finished_batch_is_skipped_and_added_to_only_if_the_look_is_the_same(folder, look, cause):
    batch = f"batch shoot -o {folder} --jobs 1 {look}"
    rows = cli_json(batch)
    assert [row["status"] for row in rows] == ["skipped"] * 2
    assert all(cause in row["notices"][0] if cause else not row["notices"] for row in rows)
    Path(folder, "b.png").unlink()
    if cause:
        assert cause in refusal(batch)
    else:
        assert [row["status"] for row in cli_json(batch)] == ["skipped", "done"]


@pytest.mark.parametrize("flags", ["--resume --jobs 2", "--jobs 2"])
def test_its_chunks_are_dropped_with_a_notice(flags):
    grade = "grade film.mp4 --gain 0.5 --crf 40 -o"
    (notice,) = cli_json(grade, "out.mp4", flags)["notices"]
    assert "made by another release" in notice and "begins again" in notice
    assert not [name for name in listing() if ".streamxfer-chunks" in name]
    cli(grade, "fresh.mp4 --jobs 2")
    assert raw("out.mp4") == raw("fresh.mp4")


def test_its_pages_work_opens_whole():
    History("film.mp4").add(Project([TypedStep("preset", "noir")]))
    (path,) = Path(".config/ui").glob("*.json")
    states = json.loads(Path(shutil.copy("page.json", path)).read_text())["projects"]
    history, looks = History("film.mp4"), Looks(Places([Path.cwd()], []))
    assert (history.trouble, msgspec.to_builtins(history.project)) == (None, states[2])
    history.move(1)
    for state in reversed(states):
        project = history.project
        assert msgspec.to_builtins(project) == state
        assert looks.usable(project.steps, project.reading) == project.steps
        history.move(-1)
