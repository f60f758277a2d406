"""A job in chunks that is killed, or loses a worker, is finished by the next run."""

import json
import os
import random
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import streamxfer as sx
from tests.cluster import cluster
from tests.support import DUSK, assert_within, cli, cli_json, ffmpeg, listing, raw, refusal, running, wait_until

LOOK = f"--ref {DUSK} --codec ffv1"
GRADE = f"grade in.mp4 -o out.mkv {LOOK}"


def codes_of(path):
    return np.frombuffer(raw(path), np.uint8)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """Long enough for four chunks on each of two workers."""
    source = tmp_path_factory.mktemp("film") / "in.mp4"
    ffmpeg("-f lavfi -i testsrc2=s=128x72:r=10:d=81 -f lavfi -i sine=d=81:r=8000 -pix_fmt yuv420p -g 30", source)
    sx.grade(source, single := source.with_suffix(".mkv"), sx.Look.from_reference(DUSK), codec="ffv1")
    return source.read_bytes(), codes_of(single)


@pytest.fixture
def expected(film, own_folder):
    Path("in.mp4").write_bytes(film[0])
    return film[1]


def chunks():
    return sorted(Path().glob(".*.streamxfer-chunks/*.chunk"))


def stopped(flags, number=signal.SIGKILL, count=2):
    with running(GRADE, flags) as process:
        wait_until(lambda: len(chunks()) >= count)
        process.send_signal(number)
        return process.communicate(timeout=60)[1].decode()


def assert_finished(expected, name="out.mkv"):
    assert_within(found := codes_of(name), expected, 1)
    assert_within(found, expected, 0.2, mean=True)
    assert not [each for each in listing() if ".streamxfer-chunks" in each or "draft" in each]


def test_an_interrupted_job_keeps_its_chunks_but_for_one_that_is_damaged(expected):
    assert "--resume does the rest" in stopped("--jobs 2", signal.SIGINT, count=3)
    first, *kept = chunks()
    data = bytearray(first.read_bytes())
    data[len(data) // 2] ^= 1
    first.write_bytes(data)
    assert not Path("out.mkv").exists()
    assert cli_json(GRADE, "--resume --jobs 1")["notices"] == [
        f"{len(kept)} of its 8 chunks were kept from an earlier run"
    ]
    assert_finished(expected)


def test_resuming_another_request_is_refused_and_loses_nothing(expected):
    stopped("--jobs 2")
    before = wait_until(lambda: (found := chunks(), time.sleep(0.3), chunks() == found and found)[2])
    assert "the look has changed" in refusal(GRADE, "--resume --exposure 0.1")
    assert "the encoder options have changed" in refusal(GRADE, "--resume --depth 10")
    assert "--start or --duration has changed" in refusal(GRADE, "--resume --start 1")
    status, data = Path("in.mp4").stat(), bytearray(Path("in.mp4").read_bytes())
    data[data.index(b"x264 - core")] ^= 1
    Path("in.mp4").write_bytes(data)
    os.utime("in.mp4", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "the input has changed" in refusal(GRADE, "--resume")
    assert chunks() == before
    assert cli_json(GRADE, "--jobs 2")["notices"] == []
    assert_finished(expected)


@pytest.mark.parametrize(
    ("part", "other"), [('"version ', '"version 1'), ('"models":[', '"models":["a@1"'), ("ffv1", "")]
)
def test_chunks_of_another_release_model_or_encoder_are_dropped_with_a_notice(part, other, expected):
    stopped("--jobs 2", signal.SIGINT)
    manifest = chunks()[0].with_name("plan.json")
    manifest.write_text(manifest.read_text().replace(part, other))
    (notice,) = cli_json(GRADE, "--resume --jobs 1")["notices"]
    assert "another release" in notice and "begins again" in notice
    assert_finished(expected)


def test_a_single_job_clears_the_chunks_of_its_output(expected):
    stopped("--jobs 2")
    cli(GRADE)
    assert_finished(expected)


def writes_a_chunk(process):
    return any(file.path.endswith(".part") for file in process.open_files())


def test_a_local_worker_that_dies_costs_its_chunk(expected):
    with running(GRADE, "--jobs 2 --json") as process:
        leader = psutil.Process(process.pid)
        wait_until(lambda: next(filter(writes_a_chunk, leader.children()), None)).kill()
        assert json.loads(process.communicate(timeout=120)[0])["frames"] == 810
    assert_finished(expected)


def test_on_a_cluster_a_worker_may_die_and_the_job_be_killed_at_any_moment(expected):
    chance, seen = random.Random(32), {}
    with cluster({}, {}) as (address, (victim, *_)):
        for stage in ("analysis/*", "*.part", "*.chunk"):
            with running(GRADE, "--resume --cluster", address) as process:
                wait_until(lambda stage=stage: [*Path().glob(f".*.streamxfer-chunks/{stage}")])
                time.sleep(chance.uniform(0, 0.1))
                process.kill()
            assert not Path("out.mkv").exists()
            for chunk in chunks():
                assert seen.setdefault(chunk.name, chunk.stat().st_ino) == chunk.stat().st_ino
        with running(GRADE, "--json --resume --cluster", address) as process:
            wait_until(lambda: writes_a_chunk(psutil.Process(victim.pid)))
            victim.kill()
            (notice,) = json.loads(process.communicate(timeout=120)[0])["notices"]
    assert int(notice.split()[0]) >= len(seen) > 0
    assert_finished(expected)


def test_a_batch_splits_a_long_file_that_would_leave_workers_idle(expected):
    ffmpeg("-i in.mp4 -t 2 short.mp4")
    with running("batch in.mp4 short.mp4 -o . --ext mkv --jobs 2", LOOK) as process:
        wait_until(chunks)
        assert process.communicate(timeout=120)[1] == b"2 done, 0 skipped, 0 failed\n"
    assert_finished(expected, "in.mkv")
    assert "2 skipped" in cli("batch in.mp4 short.mp4 -o . --ext mkv", LOOK).stderr
