"""What has been analysed once is kept, within a limit, and nothing that happens to it changes a picture."""

import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.base.cache import cache_folder
from streamxfer.vision.models.dinov2 import Network
from tests.support import DAYLIGHT, DUSK, SUNSET, assert_within, cli, decoded, picture, refusal, running, write_clip

NIGHT = "--preset day-for-night --codec ffv1 --overwrite"


def pan(path, count):
    return [picture(path, 400, 200)[:108, n : n + 192] for n in range(count)]


@pytest.fixture(autouse=True)
def store(monkeypatch):
    write_clip("in.mkv", pan(DAYLIGHT, 60) + pan(SUNSET, 30), rate=10)
    Path("cache").mkdir()
    for built in cache_folder().glob("*.bin"):
        shutil.copy(built, "cache")
    monkeypatch.setenv("STREAMXFER_CACHE_DIR", str(Path("cache").absolute()))
    return Path("cache/analyses")


@pytest.mark.parametrize(
    "look",
    [lambda: sx.Look.load("day-for-night"), lambda: sx.Look.like(DUSK), lambda: sx.Look.match(DAYLIGHT)],
    ids=["night", "like", "match"],
)
def test_a_second_job_runs_no_model(look, monkeypatch):
    runs, features = [], Network.features
    monkeypatch.setattr(Network, "features", lambda *given: (runs.append(1), features(*given))[1])
    sx.grade("in.mkv", "out.mkv", look(), codec="ffv1")
    first, before = len(runs), sx.Look.load("neutral", exposure_stops=0.3)
    for other in (look().with_options(strength=0.5, smoothing_seconds=0.7, contrast=1.3), before.then(look())):
        sx.grade("in.mkv", "out.mkv", other, codec="ffv1", overwrite=True)
    assert len(runs) == first > 1


def test_another_matte_or_control_needs_no_model_either(monkeypatch):
    sx.grade("in.mkv", "out.mkv", sx.Look.load("sepia", only="sky"))
    monkeypatch.setattr(Network, "features", None)
    look = sx.Look.load("sepia", only="ground", balance=True, protect_skin=True, deflicker=True, vignette=0.3)
    assert sx.grade("in.mkv", "out.mkv", look, overwrite=True).cuts == [60]


def test_a_cheap_look_stores_nothing(store):
    for look in (sx.Look.from_reference(DUSK), sx.Look.load("sepia", vignette=0.5)):
        sx.grade("in.mkv", "out.mkv", look, overwrite=True)
    assert not store.exists()


def test_a_changed_clip_is_analysed_again_though_its_size_and_time_are_the_same():
    frames, look = pan(DAYLIGHT, 20), sx.Look.from_reference(DUSK, track="clip")
    for each in (frames, [255 - frame for frame in frames]):
        os.utime(write_clip("in.avi", each, encoding="-c:v rawvideo -pix_fmt bgr24"), (1e9, 1e9))
        sx.grade("in.avi", "out.mkv", look, codec="ffv1", overwrite=True)
    sx.grade(shutil.copy("in.avi", "copy.avi"), "copy.mkv", look, codec="ffv1")
    assert_within(decoded("out.mkv"), decoded("copy.mkv"), 0)


def test_damage_two_jobs_at_once_and_no_room_all_give_the_same_picture(store, monkeypatch):
    with ExitStack() as stack:
        jobs = [stack.enter_context(running(f"grade in.mkv -o {name}.mkv", NIGHT)) for name in "ab"]
        assert [(job.communicate()[1], job.returncode) for job in jobs] == [(b"", 0)] * 2
    random = np.random.default_rng(0)
    for number, path in enumerate(sorted(store.iterdir())):
        data = bytearray(path.read_bytes())
        data[random.integers(len(data))] ^= 0x10
        path.write_bytes([data, b"", data[: len(data) // 2], path.read_bytes()][number % 4])
    cli("grade in.mkv -o c.mkv", NIGHT)
    shutil.rmtree(store), store.touch()
    cli("grade in.mkv -o d.mkv", NIGHT)
    assert_within([decoded(f"{name}.mkv") for name in "bcd"], [decoded("a.mkv")] * 3, 0)


def test_it_keeps_to_its_limit_and_drops_what_the_model_made_last(store, monkeypatch):
    monkeypatch.setenv("STREAMXFER_CACHE_MB", "2")
    for name in "abc":
        cli("grade", Path(shutil.copy("in.mkv", f"{name}.mkv")), "-o out.mkv", NIGHT)
        assert 0.5e6 < sum(path.stat().st_size for path in store.iterdir()) <= 2e6
    monkeypatch.setattr(Network, "features", None)
    assert sx.grade("a.mkv", "again.mkv", sx.Look.load("day-for-night")).frames == 90
    monkeypatch.setenv("STREAMXFER_CACHE_MB", "2 GB")
    assert "STREAMXFER_CACHE_MB" in refusal("grade in.mkv -o out.mkv", NIGHT, code=2)
