import json
import os
import pickle
import random
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

import streamxfer as sx
from streamxfer.jobs.batch.state import read_record
from streamxfer.jobs.batch.task import BatchSpec
from streamxfer.jobs.plan import Identity
from streamxfer.media.write.options import OutputOptions
from tests.cluster import cluster
from tests.support import (
    DAYLIGHT,
    DUSK,
    ROOT,
    SUNSET,
    VIDEO,
    assert_within,
    cli,
    cli_json,
    cli_without,
    decoded,
    ffmpeg,
    frame_times,
    listing,
    picture,
    raw,
    refusal,
    running,
    save,
    wait_until,
    write_clip,
)

BATCH = "batch in -o out --preset sepia"


def shoot(*names, video=VIDEO):
    ffmpeg(video, "-preset ultrafast clip.mp4")
    for name in names:
        Path("in", name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(DUSK if name.lower().endswith(".jpg") else "clip.mp4", Path("in", name))


def long_shoot(count):
    names = [f"{n}.mp4" for n in range(count)]
    shoot(*names, video="-f lavfi -i testsrc2=s=640x360:r=25:d=3")
    return names


def statuses(*arguments, code=0):
    return {Path(row["input"]).name: row["status"] for row in cli_json(*arguments or [BATCH], code=code)}


def outputs(folder="out"):
    """Everything but the records, which are meant to stay."""
    return [
        name
        for name in listing(folder)
        if not (name.startswith(".streamxfer-batch") and name.count(".") <= 2 and "draft" not in name)
    ]


def assert_complete(names):
    assert outputs() == sorted(names)
    assert [len(frame_times(f"out/{name}")) for name in names] == [75] * len(names)


def test_the_plan_mirrors_the_tree_and_takes_only_media():
    shoot(
        "a.MOV",
        "day 1/b.mp4",
        "day 1/c.JPG",
        "day 1/._b.mp4",
        "day 1/b.xmp",
        ".trash/d.mp4",
        "Proxy/e.mp4",
        "f.mpg",
        "out/old.mp4",
        "[x]%d.mp4",
    )
    before = listing()

    def planned(arguments):
        return [
            row["output"].removeprefix("in/out/")
            for row in cli_json("batch -o in/out --preset sepia --dry-run", arguments)
        ]

    assert planned("in --exclude proxy") == ["[x]%d.mp4", "a.MOV", "f.mp4", "day 1/b.mp4", "day 1/c.JPG"]
    assert planned("'in/day 1' --ext mkv --suffix _n") == ["b_n.mkv", "c_n.JPG"]
    assert planned("'in/**/[bo]*.mp4' 'in/[x]%d.mp4' 'in/day 1/b.xmp' 'in/day 1/b.mp4'") == ["day 1/b.mp4", "[x]%d.mp4"]
    assert listing() == before


def test_what_cannot_work_is_refused_before_any_work():
    shoot("a.mp4", "a.mov", "b.mp4")
    assert "in/a.mov and in/a.mp4 would both" in refusal(BATCH, "--ext mkv")
    assert "replace an input" in refusal("batch in -o in --preset sepia --overwrite")
    assert "nothing matches" in refusal("batch 'in/*.avi' -o out --preset sepia")
    assert not Path("out").exists()


def test_a_batch_is_grade_file_for_file_and_a_source_grades_every_clip_alike():
    Path("in").mkdir()
    for name, path in (("a", DAYLIGHT), ("b", SUNSET)):
        frame = picture(path).copy()
        frame[:8, :8] = (150, 110, 90)
        write_clip(f"in/{name}.mkv", [frame, frame[:, ::-1], frame])
    look = sx.Look.from_reference(save(picture(DUSK), "ref.png"), method="idt")
    cli("batch in -o out --ref ref.png --method idt --codec ffv1")
    for name in ("a.mkv", "b.mkv"):
        sx.grade(f"in/{name}", name, look, codec="ffv1")
        assert raw(f"out/{name}") == raw(name)
    cli("batch in -o out --ref ref.png --source in/a.mkv --codec ffv1")
    assert_within(decoded("out/a.mkv")[0, :8, :8], decoded("out/b.mkv")[0, :8, :8], 0)


def test_a_second_run_redoes_only_what_changed_even_after_a_move():
    shoot("a.mp4", "sub/b%02d.jpg")
    assert statuses() == {"a.mp4": "done", "b%02d.jpg": "done"}
    assert set(statuses().values()) == {"skipped"}
    Path("in").rename("moved in")
    shutil.copytree("out", "moved out", copy_function=shutil.copyfile)
    again = "batch 'moved in' -o 'moved out' --preset sepia"
    assert set(statuses(again).values()) == {"skipped"}
    os.utime("moved in/a.mp4", (0, 1e9))
    assert set(statuses(again).values()) == {"skipped"}
    ffmpeg(VIDEO, "-vf negate -preset ultrafast 'moved in/a.mp4'")
    assert statuses(again) == {"a.mp4": "done", "b%02d.jpg": "skipped"}
    for change in ("--strength 0.5", "--strength 0.5 --crf 30"):
        assert set(statuses(again, change).values()) == {"done"}


def test_outputs_beside_their_inputs_are_not_graded_again():
    shoot("a.mp4")
    for status in ("done", "skipped"):
        assert statuses("batch in -o in --suffix _n --preset sepia") == {"a.mp4": status}


def test_another_looks_outputs_are_not_footage_and_a_pipe_is_not_waited_for():
    shoot("a.mp4")
    cli("batch in -o in/first --preset noir")
    os.mkfifo("in/pipe.mp4")
    assert [(row["input"], row["status"]) for row in cli_json(BATCH, code=1)] == [
        ("in/a.mp4", "done"),
        ("in/pipe.mp4", "failed"),
    ]


def test_a_file_that_no_batch_wrote_is_never_replaced_unasked():
    shoot("a.mp4", "b.mp4")
    cli(BATCH, "--exclude b.*")
    for name in ("a.mp4", "b.mp4"):
        Path("out", name).write_text("my own edit")
    assert set(statuses(code=1).values()) == {"failed"}
    assert Path("out/a.mp4").read_text() == Path("out/b.mp4").read_text() == "my own edit"
    assert set(statuses(BATCH, "--overwrite").values()) == {"done"}


def test_a_bad_file_fails_alone():
    shoot("a.mp4")
    Path("in/text.mp4").write_text("nothing")
    ffmpeg(VIDEO, "in/short.mkv")
    os.truncate("in/short.mkv", Path("in/short.mkv").stat().st_size // 2)
    for status in ("done", "skipped"):
        good, short, text = cli_json(BATCH, code=1)
        assert (good["status"], good["error"], short["status"], text["status"]) == (status, None, "failed", "failed")
        assert ("cut short" in short["error"], "not a video" in text["error"]) == (True, True)
        assert outputs() == ["a.mp4", "short.partial.mkv"]


def writing_worker(process):
    for child in psutil.Process(process.pid).children():
        if any(file.path.endswith("/output") and ".streamxfer-batch" not in file.path for file in child.open_files()):
            return child


def test_a_worker_that_dies_fails_one_file():
    names = long_shoot(4)
    with running(BATCH, "--json --jobs 2") as process:
        wait_until(lambda: writing_worker(process)).kill()
        rows = json.loads(process.communicate()[0])
    (failed,) = (row for row in rows if row["status"] != "done")
    assert (process.returncode, "worker died" in failed["error"]) == (1, True)
    assert_complete([name for name in names if not failed["input"].endswith(name)])


def test_a_full_disk_stops_the_batch():
    """The second file's draft is a link to /dev/full by the time that it is written."""
    shoot("a.mp4", "b.mp4", "c.mp4")
    Path("sitecustomize.py").write_text(
        "from streamxfer.base import files\n"
        "enter = files.Draft.__enter__\n"
        "def full(self):\n"
        "    enter(self)\n"
        "    if self._output.name == 'b.mp4': self.path.symlink_to('/dev/full')\n"
        "    return self\n"
        "files.Draft.__enter__ = full\n"
    )
    rows = json.loads(
        cli(BATCH, "--jobs 1 --json", code=1, env=os.environ | {"PYTHONPATH": os.pathsep.join([".", str(ROOT)])}).stdout
    )
    assert [row["status"] for row in rows] == ["done", "failed", "failed"]
    assert all("disk is full" in row["error"] for row in rows[1:])
    assert outputs() == ["a.mp4"]


def test_killed_at_random_moments_it_ends_complete_and_clean():
    names, chance, kills = long_shoot(8), random.Random(5), 0
    for attempt in range(6):
        with running(BATCH, start_new_session=True) as process:
            wait_until(lambda: list(Path("out").glob(".*/output")) or process.poll() is not None)
            time.sleep(chance.uniform(0, 1.5))
            if process.poll() is None:
                kills += 1
                # The parent alone, all of them, or as Ctrl-C does.
                (os.kill, os.killpg, os.killpg)[attempt % 3](
                    process.pid, signal.SIGINT if attempt % 3 == 2 else signal.SIGKILL
                )
            assert b"Traceback" not in process.communicate()[1]
        assert all(len(frame_times(path)) == 75 for path in Path("out").glob("*.mp4"))
    cli(BATCH)
    assert kills >= 2
    assert_complete(names)


def test_ctrl_c_says_how_many_files_are_finished():
    long_shoot(12)
    with running(BATCH, "--jobs 1") as process:
        wait_until(lambda: len(list(Path("out").glob("*.mp4"))) >= 2)
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1].decode()
    assert process.returncode == 130
    assert f"{list(statuses(BATCH, '--dry-run').values()).count('skipped')} of 12 files finished" in said


def test_two_runs_on_one_folder_share_the_work():
    names = long_shoot(6)
    with running(BATCH, "--json --jobs 1") as first, running(BATCH, "--json --jobs 1") as second:
        rows = [row for process in (first, second) for row in json.loads(process.communicate()[0])]
    assert sorted((row["input"], row["status"]) for row in rows) == [
        (f"in/{n}", s) for n in names for s in ("done", "skipped")
    ]
    assert_complete(names)


def test_state_of_format_1_opens_whole():
    folder = ROOT / "tests" / "stored" / "batch"
    record = read_record(folder, "sub/a.png")
    assert (record.name, record.wrote(folder / "sub/a.png"), record.wrote(DUSK)) == ("sub/a.png", True, False)


def release(*lines):
    """The environment of a release that differs by these lines, which run as each of its processes starts."""
    Path("site").mkdir(exist_ok=True)
    Path("site/sitecustomize.py").write_text("\n".join(["import streamxfer", *lines]))
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(Path("site").absolute()), str(ROOT)])}


def release_with_other_presets(*names):
    shutil.copytree(ROOT / "presets", "presets")
    for name in names:
        Path(f"presets/{name}.toml").write_text("format = 2\n[[step]]\ngain = 0.5\n[[step]]\ncontrast = 1.3\n")
    return release(
        "import pathlib, streamxfer.looks.library as library",
        f"library.BUILT_IN = pathlib.Path({str(Path('presets').absolute())!r})",
    )


NEXT_REVISION = "streamxfer.PICTURE_REVISION += 1"
NEXT_MODEL = "import streamxfer.vision.models.registry as registry; registry.Model.identity = 'next@1'"
ONE_MORE_MODEL = (
    "import streamxfer.solve.needs as needs, streamxfer.vision.models.registry as registry",
    "wanted = needs.wanted_models",
    "needs.wanted_models = lambda *given, **named: wanted(*given, **named) | {registry.SAM2}",
)


def stills(*names):
    Path("in").mkdir(exist_ok=True)
    for name in names:
        save(picture(DAYLIGHT, 48, 27), f"in/{name}.png")


def told(*arguments, code=0, **options):
    """Each file's status, and then its notices."""
    rows = json.loads(cli(*arguments, "--json", code=code, **options).stdout)
    return [": ".join([row["status"], *row["notices"]]) for row in rows]


def test_a_file_that_is_graded_again_says_why():
    stills("a")
    assert told(BATCH) == ["done"]
    save(picture(DUSK, 48, 27), "in/a.png")
    assert told(BATCH, "--dry-run") == ["planned: graded again, because the input has changed"]
    assert told(BATCH) == ["done: graded again, because the input has changed"]
    assert told(BATCH, "--gain 0.9") == ["done: graded again, because the look has changed"]
    assert told(BATCH, "--gain 0.9 --depth 8") == ["done: graded again, because the encoder options have changed"]


def test_redo_grades_finished_files_again_and_spares_the_users_own():
    stills("a", "b", "c")
    cli(BATCH, "--exclude c.*")
    for name in "bc":
        Path(f"out/{name}.png").write_text("my own edit")
    assert told(BATCH, "--redo", code=1) == ["done: graded again, because --redo was given", "failed", "failed"]
    assert Path("out/b.png").read_text() == Path("out/c.png").read_text() == "my own edit"


@pytest.mark.parametrize(
    ("look", "later", "cause"),
    [
        ("--preset sepia --exposure 0.3", lambda: release_with_other_presets("sepia"), "version of the look sepia"),
        ("--like in/a.png", lambda: release(NEXT_REVISION), "picture revision"),
        ("--gain 0.5 --only sky", lambda: release(NEXT_MODEL), "model (dinov2-small@"),
        ("--gain 0.5 --only sky", lambda: release(*ONE_MORE_MODEL), "model (dinov2-small@"),
    ],
)
def test_what_another_release_finished_is_kept_and_never_mixed_with_this_ones(look, later, cause):
    stills("a")
    batch = f"batch in -o out {look}"
    cli(batch)
    finished, env = Path("out/a.png").stat().st_mtime_ns, later()
    (row,) = told(batch, env=env)
    assert row.startswith("skipped: kept") and cause in row and "--redo" in row
    stills("b")
    line = refusal(batch, env=env)
    assert line.startswith("error: out: 1 of its files") and cause in line and "--redo" in line
    assert (outputs(), Path("out/a.png").stat().st_mtime_ns) == (["a.png"], finished)
    assert [row.partition(":")[0] for row in told(batch, "--redo", env=env)] == ["done", "done"]
    assert told(batch, env=env) == ["skipped", "skipped"]


def test_a_look_that_does_not_judge_goes_on_under_any_revision_and_model():
    stills("a")
    cli(BATCH)
    stills("b")
    assert told(BATCH, env=release(NEXT_REVISION, NEXT_MODEL)) == ["skipped", "done"]


def test_the_users_change_is_told_from_the_releases_when_both_come_at_once():
    stills("a")
    look = "--preset sepia --then --ref ref.png"
    save(picture(DUSK, 48, 27), "ref.png")
    for folder in ("flag", "file"):
        cli("batch in -o", folder, look)
    env, again = release_with_other_presets("sepia"), ["done: graded again, because the look has changed"]
    assert told("batch in -o flag", look, "--strength 0.5", env=env) == again
    save(picture(SUNSET, 48, 27), "ref.png")
    assert told("batch in -o file", look, env=env)[0].startswith(again[0])


def test_a_record_that_has_only_the_hash_is_kept_when_its_built_in_preset_changes():
    shutil.copytree(ROOT / "tests/stored/batch-2", "old")
    for path in Path("old/shoot").iterdir():
        os.utime(path, (1e9, 1e9))
    names = "day-for-night", "call", "warm-film"
    env = release_with_other_presets(*names)
    for name in names:
        kept = f"skipped: kept, though graded with another release's version of the look {name}; --redo grades it again"
        assert told(f"batch old/shoot -o old/{name} --preset {name}", env=env) == [kept] * 2
    (row, _) = told("batch old/shoot -o old/warm-film --preset warm-film --gain 0.9", env=env)
    assert row.startswith("done: graded again, because the look or the encoder options have changed")


def test_a_cluster_that_loses_a_worker_still_does_every_file():
    names = long_shoot(6)
    shutil.copy(DUSK, "ref.jpg")
    with (
        cluster({}, {}) as (address, workers),
        running("batch in -o out --ref ref.jpg --json --cluster", address) as process,
    ):
        victim = psutil.Process(workers[0].pid)
        wait_until(lambda: any(file.path.endswith("/output") for file in victim.open_files()))
        Path("ref.jpg").unlink()
        victim.kill()
        printed, said = process.communicate(timeout=120)
    assert ({row["status"] for row in json.loads(printed)}, said) == ({"done"}, b"6 done, 0 skipped, 0 failed\n")
    assert_complete(names)


def test_a_scheduler_that_is_killed_is_one_line():
    long_shoot(6)
    with (
        cluster({}) as (address, (worker, scheduler)),
        running("batch in -o out --preset sepia --cluster", address) as process,
    ):
        wait_until(lambda: any(file.path.endswith("/output") for file in psutil.Process(worker.pid).open_files()))
        scheduler.kill()
        (line,) = process.communicate(timeout=120)[1].splitlines()
    assert (process.returncode, b"the scheduler was lost" in line) == (1, True)


def test_a_notice_names_its_file():
    save(picture(DUSK), "plain.png"), ffmpeg("-f lavfi -i testsrc=s=65x49:d=0.1 odd.mkv")
    assert "notice: odd.mkv: the odd size" in cli("batch plain.png odd.mkv -o out --ext mp4 --preset sepia").stderr


def test_a_worker_that_cannot_see_a_path_or_runs_another_version_says_so():
    shoot("a.mp4")
    metadata = Path("site/streamxfer-0.0.1.dist-info/METADATA")
    metadata.parent.mkdir(parents=True)
    metadata.write_text(f"Name: streamxfer\nVersion: {sx.__version__}\n")
    with cluster(release()) as (address, _):
        # This path leads somewhere else in each process.
        (row,) = cli_json("batch /proc/self/cwd/in -o out --preset sepia --cluster", address, code=1)
        assert "cannot see it" in row["error"]
        metadata.write_text("Name: streamxfer\nVersion: 0.1.0\n")
        line = refusal(BATCH, "--cluster", address)
        assert "runs streamxfer version 0.1.0" in line and f"this is version {sx.__version__}" in line


@pytest.mark.parametrize(("change", "revision"), [("streamxfer.PICTURE_REVISION = 99", 99), ("", 1)])
def test_a_cluster_with_a_worker_of_another_picture_revision_is_refused(change, revision):
    stills("a")
    with cluster(release(change or "del streamxfer.PICTURE_REVISION")) as (address, _):
        assert f"with picture revision {revision}, and this is" in refusal(BATCH, "--cluster", address)
    assert outputs() == []


def test_only_a_cluster_needs_dask():
    shoot("a.mp4")
    assert "streamxfer[cluster]" in cli_without("distributed", BATCH, "--cluster tcp://127.0.0.1:1").stderr
    assert cli_without("distributed", BATCH).returncode == 0


def test_what_goes_to_a_cluster_holds_no_pickled_path():
    spec = BatchSpec.of(Path("out"), sx.Look.load("sepia"), OutputOptions(), False)
    assert b"pathlib" not in pickle.dumps(spec)
    again = pickle.loads(pickle.dumps(spec))
    assert replace(again, look=spec.look) == spec
    assert Identity.of(again.look, again.options, again.fps) == spec.identity
