"""A look that lacks a model or OpenCV is refused before anything is written, and the flags that it names do work."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from skimage import data

import streamxfer as sx
from streamxfer.vision.models.registry import DINOV2, MOBILENET, MODELS, SAM2
from tests.cluster import cluster
from tests.models.hub import give, hub, without_opencv
from tests.support import (
    DAYLIGHT,
    DUSK,
    ROOT,
    assert_within,
    cli,
    cli_json,
    codes,
    decoded,
    gap,
    listing,
    picture,
    read,
    refusal,
    save,
    write_clip,
)

BOTH_REMEDIES = "; run `streamxfer model`, or add --no-model"
# Wood, which has the colour of skin. Nobody is in it.
PLANKS = codes((data.gravel()[:144, :256, None] / 500 + 0.75) * (170, 122, 92))
LOOKS = ["--exposure -2 --only people", "--preset day-for-night", "--preset studio", "--like dark.png"]
TWO_SHOTS = [picture(DAYLIGHT, 96, 54)] * 8 + [picture(DUSK, 96, 54)] * 8


def outputs():
    return [name for name in listing() if "out" in name.split("/")[0]]


def named_flags(line):
    return re.search(r"or add (--.*)$", line)[1]


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("lacking", ["dinov2", "sam2", "mobilenet", "OpenCV"])
def test_a_look_that_lacks_something_is_refused_and_the_flags_that_it_names_work(look, lacking, machine):
    save(PLANKS, "in.png"), save(picture(DUSK) // 3, "dark.png")
    give(*{"dinov2": [], "sam2": [DINOV2], "mobilenet": [DINOV2, SAM2], "OpenCV": MODELS}[lacking])
    env = without_opencv(machine()) if lacking == "OpenCV" else machine()
    line = refusal("grade in.png -o out/a.png", look, env=env)
    assert lacking in line and ("libgl1" if lacking == "OpenCV" else "`streamxfer model`") in line
    assert (named_flags(line).split()[0], outputs()) == ("--no-model", [])
    cli("grade in.png -o here.png", look, named_flags(line), env=env)
    cli("grade in.png -o anywhere.png", look, named_flags(line))
    assert_within(read("here.png"), read("anywhere.png"), 0)


def test_wood_is_nobody_unless_colour_rules_are_asked_for():
    by_model, by_rules = (
        sx.Grader(sx.Look.load("neutral", exposure_stops=-2, only="people", model=model))(PLANKS)
        for model in (None, False)
    )
    assert_within(by_model, PLANKS, 0)
    assert gap(by_rules, PLANKS).mean() > 30


@pytest.mark.parametrize(
    "command",
    [
        "grade in.mkv -o out.mkv --jobs 2 --preset day-for-night",
        "grade in.mkv -o - --format nut --preset call",
        "batch in.mkv -o out --preset day-for-night",
        "batch in.mkv -o out --luts --balance",
        "batch in.mkv -o out --even",
        "live in.mkv --no-window --record out.mkv --preset day-for-night",
        "lut --source in.mkv -o out.cube --like in.png",
        "lut --source in.mkv -o out.cube --per-shot --balance",
        "compare in.png -o out.png --preset sepia --preset moonlight",
        "matte in.mkv -o out.mkv --of sky",
        "analyze in.mkv --plot out.png",
        "reflect in.png -o out.png --balance",
    ],
)
def test_every_command_refuses_and_then_takes_no_model(command, machine):
    write_clip("in.mkv", TWO_SHOTS)
    done = cli(command, env=machine(), code=1)
    (line,) = done.stderr.splitlines()
    assert (line.endswith(BOTH_REMEDIES), done.stdout, outputs()) == (True, "", [])
    cli(command.replace("-o - ", "-o out.nut "), "--no-model", env=machine())
    assert outputs()


def test_the_api_refuses_and_saving_a_look_needs_no_model(machine):
    script = """if True:
        import streamxfer as sx
        look = sx.Look.like("in.png")
        look.save("mine.toml")
        for use in (lambda: sx.Grader(look), lambda: sx.grade("in.png", "out.png", look)):
            try:
                use()
            except sx.StreamxferError as error:
                print(error)
    """
    lines = subprocess.check_output([sys.executable, "-c", script], env=machine(), text=True).splitlines()
    assert ([line.endswith(BOTH_REMEDIES) for line in lines], outputs()) == ([True, True], [])


def test_analyze_is_refused_at_the_first_cut_and_needs_no_model_for_one_shot(machine):
    assert cli("analyze", write_clip("one.mkv", TWO_SHOTS[:4]), env=machine()).stderr == ""
    # The damage at its end would be the complaint, if the analysis got that far.
    clip = write_clip("long.mkv", TWO_SHOTS + TWO_SHOTS[-1:] * 200)
    os.truncate(clip, clip.stat().st_size * 3 // 4)
    assert "copy it again" in refusal("analyze long.mkv --no-model")
    assert refusal("analyze long.mkv", env=machine()).endswith(BOTH_REMEDIES)


@pytest.mark.parametrize("look", ["--exposure 1 --only object:0.5,0.5", "--key-light 1"])
def test_what_colour_rules_cannot_do_is_never_sent_to_them(look, machine):
    job = f"grade in.png -o out.png {look}"
    assert refusal(job, env=machine()).endswith("; run `streamxfer model`")
    assert refusal(job, env=without_opencv(machine())).endswith("; install libgl1 and libglib2.0-0")
    assert "drop --no-model" in refusal(job, "--no-model", code=2)


@pytest.mark.parametrize(
    ("look", "flags"),
    [
        ("--gain 0.9 --denoise auto", "--denoise 0"),
        ("--gain 0.9 --steady", "--no-steady"),
        ("--gain 0.9 --only faces", "--no-model"),
        ("--preset city-night --no-model", "--street-lamps 0"),
        ("--gain 0.9 --only box:0.2,0.2,0.5,0.5@0.1 --denoise auto", None),
    ],
)
def test_without_opencv_nothing_stands_still_that_should_follow(look, flags):
    write_clip("in.mkv", TWO_SHOTS)
    job, env = f"grade in.mkv -o out.mkv {look}", without_opencv(os.environ)
    line = refusal(job, env=env)
    assert line.endswith("install libgl1 and libglib2.0-0" + f", or add {flags}" * bool(flags))
    assert "libGL.so.1" in line and not outputs()
    if flags:
        cli(job, flags, env=env)


def test_a_look_that_never_uses_opencv_is_the_same_without_it():
    write_clip("in.mkv", TWO_SHOTS)
    look = "--codec ffv1 --balance --then --like", DAYLIGHT, "--then --gain 0.8 --only sky --no-model"
    cli("grade in.mkv -o server.mkv", *look, env=without_opencv(os.environ))
    cli("grade in.mkv -o desktop.mkv", *look)
    assert_within(decoded("server.mkv"), decoded("desktop.mkv"), 0)
    assert "libgl1" in refusal("grade in.mkv -o even.mkv --even", env=without_opencv(os.environ))


def test_a_lut_and_a_look_with_no_light_on_people_need_no_sam(machine):
    give(DINOV2, MOBILENET)
    write_clip("in.mkv", TWO_SHOTS)
    cli("live in.mkv --no-window --preset call", env=machine())
    cli("batch in.mkv -o out --luts --preset studio", env=machine())


def test_a_live_run_keeps_its_look_when_the_next_is_refused(machine):
    write_clip("in.mkv", [picture(DAYLIGHT)] * 60, rate=2)
    script = """if True:
        import streamxfer as sx
        from tests.live.test_live import session_on
        from tests.support import save

        def show(fresh):
            if session.frames == 1 and fresh:
                session.change_look(sx.Look.load("day-for-night"))
            session.stopped = bool(session.result().notices)

        with session_on("in.mkv", sx.Look.load("sepia")) as session:
            session.open()
            session.run(show)
            save(session.picture(graded=True), "last.png")
            print(session.look.name, *session.result().notices)
    """
    said = subprocess.check_output(
        [sys.executable, "-c", script], env=machine() | {"PYTHONPATH": str(ROOT)}, timeout=100
    )
    assert said.decode().startswith("sepia the look was not changed") and BOTH_REMEDIES in said.decode()
    assert_within(read("last.png"), sx.Grader(sx.Look.load("sepia"))(picture(DAYLIGHT)), 1)


def test_a_batch_that_lacks_sam_makes_nothing_and_later_makes_it_all(machine):
    give(DINOV2)
    save(PLANKS, "a.png"), save(data.astronaut()[::2, ::2], "b.png")
    batch = "batch a.png b.png -o out --jobs 1 --exposure -2 --only people"
    assert SAM2.name in refusal(batch, env=machine())
    assert ("2 planned" in cli(batch, "--dry-run", env=machine()).stderr, outputs()) == (True, [])
    with hub("sound") as (address, _):
        assert "2 done" in cli(batch, env=machine(address)).stderr
    cli("grade b.png -o alone.png --exposure -2 --only people")
    assert_within(read("out/b.png"), read("alone.png"), 0)


def test_a_batch_with_the_model_and_one_without_are_different_requests(machine):
    batch = "batch in.png -o out --jobs 1 --gain 0.5 --only sky"

    def told(*flags):
        (row,) = cli_json(batch, *flags)
        return row["status"], *row["notices"]

    assert (told("--no-model"), told("--no-model")) == (("done",), ("skipped",))
    by_rules = read("out/in.png")
    assert refusal(batch, env=machine()).endswith(BOTH_REMEDIES)
    assert told() == ("done", "graded again, because it was graded by colour rules, without the vision model")
    assert gap(read("out/in.png"), by_rules).max() > 5
    assert (told("--model"), "1 skipped" in cli(batch, env=machine()).stderr) == (("skipped",), True)
    assert told("--no-model") == ("done", "graded again, because it was graded with the vision model")
    assert_within(read("out/in.png"), by_rules, 0)


def test_a_file_that_an_earlier_release_made_by_colour_rules_does_not_pass_for_the_models():
    shutil.copytree(ROOT / "tests/stored/batch-by-rules", "old")
    os.utime("old/shoot/a.png", (1e9, 1e9))
    batch = "batch old/shoot -o old/graded --gain 0.5 --only sky"
    assert [row["status"] for row in cli_json(batch, "--no-model")] == ["skipped"]
    (row,) = cli_json(batch)
    assert (row["status"], "by colour rules" in row["notices"][0]) == ("done", True)
    assert [json.loads(path.read_text())["model"] for path in Path("old/graded").rglob("*.json")] == [True]


def test_a_worker_that_lacks_the_model_refuses_and_says_where(machine):
    write_clip("in.mkv", np.repeat(TWO_SHOTS, 8, axis=0), rate=8)
    with cluster(machine(), machine()) as (address, _):
        look = f"--gain 0.5 --only sky --cluster {address}"
        for said in (refusal("batch in.png -o out", look), refusal("grade in.mkv -o out.mkv", look)):
            assert "on the worker tcp://" in said and BOTH_REMEDIES in said
    assert outputs() == []


@pytest.mark.parametrize("has_opencv", [True, False])
def test_the_demo_ends_with_a_night_where_the_hub_cannot_be_reached(has_opencv, machine):
    Path("scripts").mkdir(), Path("sample_media").mkdir()
    shutil.copy(ROOT / "scripts/demo", "scripts")
    # This environment is set up already.
    Path("scripts/setup").symlink_to(shutil.which("true"))
    Path(".venv").symlink_to(sys.prefix)
    day = picture(DAYLIGHT, 96, 54)
    write_clip("sample_media/day.mp4", [day] * 16, rate=4, encoding="-pix_fmt yuv420p")
    env = machine() if has_opencv else without_opencv(machine())
    done = subprocess.run(["scripts/demo"], env=env, capture_output=True, text=True, check=True)
    assert "made by colour rules" in done.stderr
    assert decoded("night.mp4")[-1].mean() < 0.4 * day.mean()
