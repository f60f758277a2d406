"""Workers meet a job's plan or refuse it, before any work."""

import pickle
import shutil
from pathlib import Path

import av
import pytest

import streamxfer as sx
from streamxfer.analysis import clip
from streamxfer.jobs.batch.entries import Naming, list_entries
from streamxfer.jobs.batch.resume import resumed
from streamxfer.jobs.batch.run import run_batch
from streamxfer.jobs.batch.task import BatchSpec
from streamxfer.jobs.chunks.run import run_chunked
from streamxfer.jobs.job import Job
from streamxfer.jobs.plan import Plan
from streamxfer.jobs.workers.base import Workers, attempted
from streamxfer.jobs.workers.cluster import Cluster
from streamxfer.media.write.encoders import output_options
from streamxfer.vision.models.registry import Model
from tests.cluster import cluster
from tests.models.hub import without_opencv
from tests.support import DAYLIGHT, DUSK, ROOT, SUNSET, ffmpeg, listing, picture, raw, refusal, save

FILM = "-f lavfi -i testsrc2=s=64x36:r=10:d=8 -pix_fmt yuv420p in.mp4"
LOSSLESS = output_options({"codec": "ffv1"})


class Here(Workers):
    """Workers in this process, to which all still travels by value."""

    count = 2

    def run(self, work, items, progress=None, *, files, tries=1):
        for number, item in enumerate(items):
            yield number, attempted(pickle.loads(pickle.dumps(work)), item, 1, None)

    def close(self):
        pass


def test_a_cluster_with_one_worker_that_cannot_load_opencv_is_refused_before_any_work():
    ffmpeg(FILM)
    with cluster({}, without_opencv({})) as (address, _):
        for command in ("grade in.mp4 -o out.mkv", "batch in.mp4 -o out"):
            line = refusal(command, "--gain 0.5 --denoise 0.5 --cluster", address)
            assert line.startswith("error: on the worker tcp://127.0.0.1:") and "OpenCV" in line and "libgl1" in line
    assert [name for name in listing() if not name.startswith("no-gl")] == ["in.mp4"]


def test_what_a_worker_with_another_pyav_and_other_comments_has_analysed_is_used(monkeypatch):
    ffmpeg(FILM)
    look = sx.Look.from_reference(DUSK, track="clip")
    sx.grade(shutil.copy("in.mp4", "copy.mp4"), "single.mkv", look, codec="ffv1")
    shutil.copytree(ROOT / "streamxfer", "site/streamxfer")
    with Path("site/streamxfer/analysis/tracks.py").open("a") as file:
        file.write("# A comment.\n")
    Path("site/sitecustomize.py").write_text(f"import av; av.__version__ = '{av.__version__}.1'")
    # The leading process fits the whole clip, and cannot analyse any of it.
    monkeypatch.setattr(clip, "blocks_from", None)
    with cluster({"PYTHONPATH": str(Path("site").absolute())}) as (address, _), Cluster(address) as workers:
        workers.count = 2
        run_chunked(Plan.of(Job("in.mp4", "out.mkv", LOSSLESS), look), workers)
    assert raw("out.mkv") == raw("single.mkv")


def test_a_worker_that_would_use_other_models_stops_a_batch_at_its_first_file(monkeypatch):
    names, outcomes = [str(save(picture(DUSK, 48, 27), f"{name}.png")) for name in "ab"], []
    spec = BatchSpec.of(Path("out"), sx.Look.load("sepia", only="sky"), output_options({}), False)

    def joined_later(*_):
        monkeypatch.setattr(Model, "identity", "next@1")
        return Here()

    monkeypatch.setattr("streamxfer.jobs.batch.run.open_workers", joined_later)
    entries = list_entries(names, Path("out"), Naming())[0]
    with pytest.raises(sx.StreamxferError, match=r"^a\.png: on its worker's machine.*next@1.*same version"):
        run_batch(spec, entries, jobs=1, cluster=None, finished=lambda *told: outcomes.append(told))
    assert (outcomes, listing("out")) == ([], [".streamxfer-batch"])


@pytest.mark.parametrize("moment", ["before evening", "before grading"])
def test_a_file_that_is_swapped_is_not_graded_with_the_other_files_evening(moment, monkeypatch):
    monkeypatch.setattr("streamxfer.jobs.batch.run.open_workers", lambda *_: Here())
    names = [str(save(picture(path, 48, 27), f"{name}.png")) for name, path in (("a", DAYLIGHT), ("b", DUSK))]
    entries = list_entries(names, Path("out"), Naming())[0]

    def swap(*_):
        Path(save(picture(SUNSET, 48, 27), "new.png")).replace("b.png")

    def prepared():
        look = sx.Look.load("neutral", even=True, model=False)
        return resumed(BatchSpec.of(Path("out"), look, output_options({}), False), entries)

    def batch(spec, finished=lambda *_: None):
        return run_batch(spec, entries, jobs=1, cluster=None, finished=finished)

    spec = prepared()
    if moment == "before evening":
        swap()
        with pytest.raises(sx.StreamxferError, match=r"b\.png: the input changed"):
            batch(spec)
    else:
        first, second = batch(spec, swap)
        assert (first.status, "b.png: the input changed" in second.error) == ("done", True)
    assert not Path("out/b.png").exists()
    assert [outcome.status for outcome in batch(prepared())] == ["done", "done"]
