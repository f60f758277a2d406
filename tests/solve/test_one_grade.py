"""A frame has one grade: from the whole job, from a later start, on the page, on a sheet and in a LUT."""

import json
import pickle
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from skimage import data

import streamxfer as sx
from tests.page.browser import frame_from, send, server
from tests.support import (
    DAYLIGHT,
    DUSK,
    SUNSET,
    assert_within,
    cli,
    cli_json,
    codes,
    decoded,
    gap,
    graded,
    picture,
    read,
    save,
    write_clip,
)

RATE = 10
SWATCHES = ["0,0,1,0.3:0,0,1,0.3"]
REF, LIKE = sx.Look.from_reference(picture(DUSK)), sx.Look.like(picture(SUNSET))
MATCH, NIGHT = sx.Look.match(codes(picture(DAYLIGHT, 300, 200) * (0.9, 0.8, 0.6))), sx.Look.load("day-for-night")
LOOKS = {
    "reinhard": REF,
    "frame": REF.with_options(track="frame", method="hist"),
    "slow": REF.with_options(smoothing_seconds=6, method="mkl"),
    "pccm": REF.with_options(method="pccm"),
    "idt": REF.with_options(method="idt"),
    "swatches": REF.with_options(method="mkl", swatches=SWATCHES),
    "textbook": REF.with_options(textbook=True),
    "shot": REF.with_options(track="shot", swatches=SWATCHES),
    "clip": REF.with_options(track="clip"),
    "like": LIKE,
    "like by shot": LIKE.with_options(track="shot"),
    "match": MATCH,
    "balance": sx.Look.load("neutral", balance=True),
    "call": sx.Look.load("call", denoise=None),
    "night": NIGHT.with_options(key_light_stops=0),
    "lit": sx.Look.load("city-night"),
    "night by rules": NIGHT.with_options(model=False),
    "stack": sx.Look.load("sepia", protect_skin=True, glow=0.4).then(REF.with_options(strength=0.6, deflicker=True)),
}
# In the pan, and late in it; a cut, and after it; in the fade out, and the fade in; and the last shot.
TRIED = [165, 25, 180, 187, 217, 228, 249]
# Each try analyses the clip again from far back, so the other looks share them out.
FEWER = {name: [TRIED[n % 2], TRIED[2 + n % 5]] for n, name in enumerate(LOOKS) if name != "reinhard"} | {"lit": [187]}


def edit():
    """A long pan down from the sky; a cut to a person, and a fade out; and a fade in to a sunset."""
    meadow, sunset = picture(DAYLIGHT, 400, 290), picture(SUNSET, 240, 135)
    frames = [meadow[n : n + 108, n : n + 192] for n in range(180)]
    frames += [data.astronaut()[20:236:2, n : n + 384 : 2] * min((42 - n) / 10, 1) for n in range(43)]
    return [*map(codes, frames + [sunset[:108, n : n + 192] * min(n / 10, 1) for n in range(27)])]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("edit") / "in.mkv", edit(), RATE)


def whole_job(clip, look):
    sx.grade(clip, "whole.mkv", look, codec="ffv1", overwrite=True)
    return decoded("whole.mkv")


@cache
def job_of(name, clip):
    return whole_job(clip, LOOKS[name])


def alone(clip, look, seconds):
    """From a copy, of which the store knows nothing."""
    sx.grade(shutil.copy(clip, f"{seconds}.mkv"), "one.png", look, start_seconds=seconds, overwrite=True)
    return read("one.png")


@pytest.mark.parametrize("name", LOOKS)
def test_a_later_start_gives_the_frame_of_the_whole_job(name, clip):
    for index in FEWER.get(name, TRIED):
        assert_within(alone(clip, LOOKS[name], index / RATE), job_of(name, clip)[index], 1, mean=True)


def test_the_page_and_the_sheet_give_it_too(clip):
    with server(shutil.copy(clip, "in.mkv")) as process:
        for name in ("reinhard", "idt", "shot", "like", "match", "call", "night", "stack"):
            whole, path = job_of(name, clip), LOOKS[name].save(f"{name}.toml")
            for index in FEWER.get(name, TRIED):
                shown = frame_from(process, [{"kind": "preset", "value": str(path)}], index / RATE)
                assert_within(shown, whole[index], 1, mean=True)
    cli("compare in.mkv --preset reinhard.toml --frames 1 --tile 192 -o sheet.png")
    assert_within(read("sheet.png")[28:136, 204:396], job_of("reinhard", clip)[125], 1, mean=True)


def test_the_frame_alone_is_not_that_frame(clip):
    assert gap(sx.Grader(REF)(edit()[165]), job_of("reinhard", clip)[165]).mean() > 3


@pytest.mark.parametrize(("name", "length"), [("reinhard", 3600), ("swatches", 600), ("shot", 600)])
def test_a_long_clip_is_no_different(name, length):
    wide = np.hstack([picture(path, 160, 36) for path in (DAYLIGHT, SUNSET, DUSK)])
    places = np.rint(200 + 200 * np.sin(np.arange(length) / 90)).astype(int)
    clip = write_clip("hour.mkv", [wide[:, x : x + 64] for x in places], rate=1)
    whole = whole_job(clip, LOOKS[name])
    for seconds in (length // 2 - 23, length - 10):
        assert_within(alone(clip, LOOKS[name], seconds), whole[seconds], 1, mean=True)


def test_a_later_start_reads_back_only_as_far_as_its_average_remembers():
    clip, heard = write_clip("long.mkv", [picture(DAYLIGHT, 64, 36)] * 1200, RATE), []
    sx.grade(clip, "one.png", REF, start_seconds=110, progress=lambda stage, *_: heard.append(stage))
    assert 12 * RATE < heard.count("measuring") < 30 * RATE


@pytest.mark.parametrize("name", ["reinhard", "idt", "swatches", "match", "balance", "call"])
def test_a_lut_for_each_shot_is_the_render_by_shot(name):
    look, frames = LOOKS[name].with_options(track="shot"), edit()[160:]
    clip = write_clip("in.mkv", frames, RATE)
    cli("lut -o shot.cube --per-shot --points 65 --source", clip, "--preset", look.save("look.toml"))
    whole = whole_job(clip, look)
    for shot, index in enumerate((10, 30, 85), start=1):
        assert_within(sx.Grader(sx.Look.load(f"shot-00{shot}.cube"))(frames[index]), whole[index], 1, mean=True)


@pytest.mark.parametrize("seconds", [0.1, 30])
def test_a_step_of_no_strength_changes_nothing_whatever_its_smoothing(seconds):
    frames = edit()[150:]
    idle = sx.Look.from_reference(picture(SUNSET), strength=0, smoothing_seconds=seconds)
    assert_within(graded(frames, idle.then(REF), RATE)[0], graded(frames, REF, RATE)[0], 0)


def test_a_clip_is_evened_by_itself_in_a_lut_a_pickle_and_a_batch():
    meadow = picture(DAYLIGHT, 640, 426)
    views = np.s_[:240, :400], np.s_[100:340, 160:560]
    takes = [meadow[views[0]], codes(meadow * (0.6, 0.7, 0.8))[views[1]]]
    write_clip("edit.mkv", [take for take in takes for _ in range(8)])
    cli("lut -o shot.cube --per-shot --match edit.mkv --source edit.mkv")
    cli("batch edit.mkv -o graded --match edit.mkv --codec ffv1")
    pickled = whole_job("edit.mkv", pickle.loads(pickle.dumps(sx.Look.match("edit.mkv"))))
    for result in (sx.Grader(sx.Look.load("shot-002.cube"))(takes[1]), decoded("graded/edit.mkv")[12], pickled[12]):
        assert_within(result, meadow[views[1]], 4, mean=True)
    assert gap(takes[1], meadow[views[1]]).mean() > 25


def test_a_sky_that_comes_into_a_tilt_is_found_on_time():
    tall = picture(DAYLIGHT, 900, 600)
    tops = range(240, -1, -6)
    cli(
        "matte", write_clip("in.mkv", [tall[top : top + 270, :480] for top in tops]), "--of sky -o sky.mkv --codec ffv1"
    )
    truth = (tall.min(axis=2) > 200) & (np.arange(600) < 197)[:, None]
    pairs = zip(decoded("sky.mkv")[..., 0] / 255, (truth[top : top + 270, :480] for top in tops), strict=True)
    found = [matte[sky].mean() for matte, sky in pairs if sky.mean() > 0.04]
    assert len(found) > 15
    assert min(found) > 0.8


@pytest.mark.parametrize("first", [0.2, 1.7], ids=["dark", "bright"])
@pytest.mark.parametrize("name", ["match", "match by shot", "balance", "call"])
def test_a_camera_that_wakes_is_graded_for_the_light_that_it_settles_at(name, first):
    room = data.astronaut()[:288] * 0.58
    look = (
        sx.Look.match(codes(room * 1.3), track="shot" if "shot" in name else "ema") if "match" in name else LOOKS[name]
    )
    frames = [codes(room * gain) for gain in np.r_[np.linspace(first, 1, 15), np.ones(15)]]
    result = whole_job(write_clip("in.mkv", frames), look)
    settled = sx.Grader(look.with_options(track="ema"))(frames[-1])
    assert_within(result[25], settled, 3, mean=True)
    assert first > 1 or result.mean(axis=(1, 2, 3)).max() < 1.15 * settled.mean()


def test_match_says_that_it_is_not_tracked_by_frame():
    save(picture(DAYLIGHT), "in.png")
    (notice,) = cli_json("grade in.png -o out.png --match in.png --track frame")["notices"]
    assert notice.startswith("--track frame was ignored")


TOY_OPERATION = """
from dataclasses import dataclass

from streamxfer.operations.base import Operation, Solution
from streamxfer.base.options import Option, option


@dataclass(frozen=True)
class Negative(Operation):
    key = "negative"
    flag = Option("negative", None, "A negative.", "ANY", "--negative")

    white: float = option(1.0, "What black becomes.", "X", limits=(0, 1))

    def solve(self, source, previous):
        from streamxfer.colour.transform import Affine, chain

        return Solution(chain(Affine.of(-self.white, self.white)))
"""
TOY_MATTE = """
import numpy as np

from streamxfer.colour.grade import Matte
from streamxfer.mattes.base import Selection


class Left(Selection):
    word = "left"

    def matte(self, view):
        return Matte(np.float32(np.arange(view.canvas.size[1]) < view.canvas.size[1] / 2)[None, :, None])
"""


def test_an_operation_and_a_matte_are_each_one_file(monkeypatch):
    shutil.copytree(Path(sx.__file__).parent, "site/streamxfer")
    Path("site/streamxfer/operations/negative.py").write_text(TOY_OPERATION)
    Path("site/streamxfer/mattes/left.py").write_text(TOY_MATTE)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").absolute()))
    save(still := picture(DAYLIGHT), "in.png")
    expected = np.hstack([still[:, :128], 0.8 * (255 - still[:, 128:])])
    flags = "--negative yes --white 0.8 --only 'not left'"
    cli("grade in.png -o typed.png", flags)
    cli("preset save toy", flags)
    cli("grade in.png -o saved.png --preset toy")
    with server("in.png") as process:
        step = {"kind": "negative", "value": "yes", "options": {"white": "0.8", "only": "not left"}}
        shown, about = frame_from(process, [step], 0), json.loads(send(process, "/api/about", {}).data)
    assert "left" in about["mattes"]
    assert {each["name"]: each["kind"] for each in about["operation"]}["white"] == "number"
    assert_within([read("typed.png"), read("saved.png"), shown], [expected] * 3, 1.01)


TOY_TEACHER = """
import numpy as np

from streamxfer.analysis.masks import Masks
from streamxfer.mattes.followed import Followed
from streamxfer.vision.chain.teacher import Teacher


class RedTeacher(Teacher):
    def mask(self, frame, expected):
        return np.float32(frame.large[..., 0] > 3.0 * frame.large[..., 1])


class RedMasks(Masks):
    def teacher(self, tracks, frame):
        return RedTeacher()


class Berries(Followed):
    word = "berries"

    def tracks(self, models):
        return (RedMasks(),)
"""


def test_a_teacher_is_one_file_and_works_in_a_file_live_and_on_the_page(monkeypatch):
    shutil.copytree(Path(sx.__file__).parent, "site/streamxfer")
    Path("site/streamxfer/mattes/berries.py").write_text(TOY_TEACHER)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").absolute()))
    rows, columns = np.indices((144, 256))
    true = np.array([np.hypot(columns - 100 - 15 * np.sin(n * np.pi / 10), rows - 90) < 22 for n in range(20)])
    write_clip("in.mkv", np.where(true[..., None], np.uint8([220, 30, 40]), picture(DAYLIGHT) // 2 + 60))
    flags = "--matrix '0 0 0; 0 0 0; 0 0 0' --only berries --codec ffv1"
    cli("grade in.mkv -o file.mkv", flags)
    cli("live in.mkv --loop --frames 80 --no-window --record live.mkv", flags)
    with server("in.mkv") as process:
        shown = frame_from(process, [{"options": {"gain": "0", "only": "berries"}}], 7 / 25)
    assert_within(shown, decoded("file.mkv")[7], 0.5, mean=True)
    for graded_frame, choices in (shown, true[7:8]), (decoded("live.mkv")[-1], true):
        black = graded_frame.max(axis=2) < 40
        assert max((black & each).sum() / (black | each).sum() for each in choices) > 0.85
