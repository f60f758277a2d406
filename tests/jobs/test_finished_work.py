"""Finished work is never thrown away, Ctrl-C is never lost, and an error names its real cause."""

import json
import os
import resource
from pathlib import Path

import pytest

from tests.cluster import cluster
from tests.support import DUSK, VIDEO, cli, ffmpeg, files_of_at_most, frame_times, listing, picture, refusal, save

LONG = "-f lavfi -i testsrc2=s=128x72:r=10:d=41 -g 30"


def machine(script):
    """An environment in which every Python process runs this first."""
    Path("site").mkdir(), Path("site/sitecustomize.py").write_text(script)
    return os.environ | {"PYTHONPATH": str(Path("site").absolute())}


def test_an_output_that_a_player_holds_open_stays_and_the_new_one_lies_beside_it():
    ffmpeg(VIDEO, "a.mp4"), Path("b.mp4").write_text("old")
    windows = machine("""import os
replace = os.replace
def held(old, new):
    if str(new).endswith("/b.mp4"):
        error = PermissionError(13, "Permission denied")
        error.winerror = 32
        raise error
    replace(old, new)
os.replace = held""")
    line = refusal("grade a.mp4 -o b.mp4 --preset sepia --overwrite", env=windows)
    assert "another program has it open" in line and line.endswith("kept as b.new.mp4")
    assert (Path("b.mp4").read_text(), len(frame_times("b.new.mp4"))) == ("old", 25)


def test_ctrl_c_while_a_worker_starts_stops_the_job():
    ffmpeg(VIDEO, "a.mp4"), ffmpeg(VIDEO, "b.mp4")
    pressing = machine("""import os, signal, multiprocessing.process as p
start = p.BaseProcess.start
p.BaseProcess.start = lambda self: (os.kill(os.getpid(), signal.SIGINT), start(self))[1]""")
    cli("batch a.mp4 b.mp4 -o out --preset sepia --jobs 2", code=130, env=pressing)
    assert [*Path("out").glob("*.mp4")] == []


def test_a_file_that_kills_workers_on_a_cluster_fails_alone():
    names = [save(picture(DUSK), f"{name}.png") for name in ("a", "b-fatal", "c", "d", "e")]
    fatal = machine("""import os, sys
sys.addaudithook(lambda event, given: event == "open" and str(given[0]).endswith("fatal.png") and os._exit(9))""")
    with cluster(*[fatal] * 3, scheduler={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}) as (address, _):
        rows = json.loads(cli("batch", *names, "-o out --preset sepia --json --cluster", address, code=1).stdout)
    assert [row["input"] for row in rows if row["status"] == "failed"] == ["b-fatal.png"]
    assert sorted(path.stem for path in Path("out").glob("*.png")) == [*"acde"]


def test_on_a_full_disk_the_analysis_gives_way_and_the_chunks_stay():
    ffmpeg(LONG, "a.mp4")
    full = machine("""import errno, os, shutil
from streamxfer.jobs.chunks import folder
usage, room = shutil.disk_usage, folder.Folder.make_room
shutil.disk_usage = lambda path: usage(path)._replace(free=0)
def made(self):
    room(self)
    raise OSError(errno.ENOSPC, "No space left on device")
folder.Folder.make_room = made""")
    said = cli(grade := f"grade a.mp4 -o b.mp4 --ref {DUSK} --jobs 2 --resume", code=1, env=full).stderr
    assert "the disk is full" in said and "chunks are finished, and stay" in said
    assert not [name for name in listing() if "chunks/analysis" in name]
    assert ("were kept from an earlier run" in cli(grade).stderr, len(frame_times("b.mp4"))) == (True, 410)


@pytest.mark.parametrize("kind", ["tif", "webp", "avif"])
def test_a_picture_that_the_disk_cannot_take_says_so_in_one_line(kind):
    assert "larger than this disk" in refusal("grade", DUSK, f"-o a.{kind} --preset sepia", **files_of_at_most(1000))


def test_an_exr_that_outgrows_the_memory_is_not_called_damaged():
    import OpenImageIO as oiio

    spec = oiio.ImageSpec(8, 8, 3, "half")
    spec.full_width = spec.full_height = 12_000
    assert oiio.ImageBuf(spec).write("a.exr")

    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    assert "memory" in refusal("grade a.exr -o b.exr --preset sepia", preexec_fn=limit)
