"""An input that changes under a job is refused, and nothing of the other file is kept under its name."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.analysis.input import Input
from streamxfer.jobs.chunks.run import run_chunked_or_whole
from streamxfer.jobs.job import Job
from streamxfer.jobs.per_shot import export_per_shot
from streamxfer.jobs.plan import Plan
from streamxfer.jobs.workers.opening import open_workers
from streamxfer.media.read.opening import open_reader
from streamxfer.media.write.encoders import output_options
from streamxfer.page.proxy import Proxy
from streamxfer.tools.report.comparison import Group, compare
from tests.support import DUSK, assert_within, ffmpeg, listing, matrix_look, raw

LOOK = sx.Look.from_reference(DUSK, track="clip")


def link(target):
    Path("link").symlink_to(target), Path("link").replace("in.avi")


CHANGES = {
    "rename": lambda: Path(shutil.copy2("new.avi", "next.avi")).replace("in.avi"),
    "link": lambda: link("new.avi"),
    "in place": lambda: shutil.copyfile("new.avi", "old.avi"),
}


@pytest.fixture(autouse=True)
def clips():
    """Two that have the same size and time, and a link to the first."""
    for name, filters in (("old.avi", "null"), ("new.avi", "negate")):
        ffmpeg(f"-f lavfi -i testsrc2=s=64x36:r=10:d=20 -vf {filters} -c:v rawvideo -pix_fmt yuv420p", name)
        os.utime(name, (1e9, 1e9))
    link("old.avi")


def once(action, at_stage=None):
    """A progress function that acts on its first call."""
    waiting = [action]
    return lambda stage, *_: waiting and at_stage in (None, stage) and waiting.pop()()


def chunked(look, progress):
    with open_workers(2, None, ["in.avi"]) as workers:
        job = Job("in.avi", "out.mkv", output_options({"codec": "ffv1"}))
        return run_chunked_or_whole(Plan.of(job, look), workers, progress, False, pytest.fail)


def single(look, progress):
    return sx.grade("in.avi", "out.mkv", look, codec="ffv1", progress=progress)


def per_shot(look, progress):
    return export_per_shot(look, "in.avi", "out.edl", 2, None, False, progress)


def sheet(look, progress):
    return [*compare(["in.avi"], [Group(None, [look])], 2, 120, progress)]


def assert_nothing_is_left():
    assert [name for name in listing() if not name.endswith(".avi")] == []


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("job", [single, chunked, per_shot, sheet])
def test_it_is_refused_and_the_old_files_analysis_stays_true(job, change):
    with pytest.raises(sx.StreamxferError, match=r"in\.avi: the input changed"):
        job(LOOK, once(CHANGES[change]))
    assert_nothing_is_left()
    if change == "link":
        link("old.avi"), single(LOOK, None)
        sx.grade(shutil.copy("old.avi", "copy.avi"), "copy.mkv", LOOK, codec="ffv1")
        assert_within(*(np.frombuffer(raw(name), np.uint8) for name in ("out.mkv", "copy.mkv")), 0)


def test_a_worker_refuses_another_file_though_the_link_is_back_before_the_join():
    moved = once(CHANGES["link"], "fitting")
    with pytest.raises(sx.StreamxferError, match="the input changed"):
        chunked(matrix_look(), lambda stage, *_: link("old.avi") if stage == "joining" else moved(stage))
    assert_nothing_is_left()


@pytest.mark.parametrize("job", [single, chunked])
def test_a_mask_clip_that_changes_is_refused_too(job):
    mask = Path(shutil.copy("old.avi", "mask.avi"))
    with pytest.raises(sx.StreamxferError, match=r"mask\.avi: the input changed"):
        job(matrix_look(mask=mask), once(lambda: Path("new.avi").replace(mask)))
    assert_nothing_is_left()


@pytest.mark.parametrize("job", [single, chunked])
def test_another_mode_or_a_second_name_is_no_change(job):
    assert job(LOOK, once(lambda: (Path("old.avi").chmod(0o640), os.link("old.avi", "also.avi")))).frames == 200


def test_a_file_that_is_moved_away_is_read_to_its_end_but_not_taken_for_one_that_has_ended():
    input = Input("in.avi")
    assert single(matrix_look(), once(Path("in.avi").unlink)).frames == 200
    with pytest.raises(sx.StreamxferError, match="moved or deleted"):
        input.open(5)


def test_the_pages_proxy_is_not_made_from_another_file():
    with open_reader("in.avi") as source:
        proxy = Proxy("in.avi", source)
    link("new.avi")
    with pytest.raises(sx.StreamxferError, match="the input changed"):
        proxy.make(lambda seconds: None)
