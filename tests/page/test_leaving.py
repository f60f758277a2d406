"""Exports, LUTs, presets and folders."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import streamxfer as sx
from streamxfer.base.cache import cache_folder
from tests.page.acts import (
    FRAMES,
    alert,
    click,
    export,
    go_to,
    in_both_browsers,
    in_shell,
    steps,
    told,
    type_in,
)
from tests.page.browser import call, drop, frame_from, send, server, settle
from tests.support import (
    DAY,
    DUSK,
    assert_within,
    cli,
    decoded,
    ffmpeg,
    gap,
    listing,
    read,
    save,
    video_stream,
    wait_until,
    write_clip,
)


def test_it_leaves_a_preset_a_lut_and_a_graded_folder(page):
    cli("lut --preset sepia -o .sepia.cube")
    page.locator("#add-reference").click()
    page.locator("input[type=file]").set_input_files(Path(".sepia.cube").absolute())
    expect(page.locator("#steps")).to_contain_text("LUT: sepia.cube")
    type_in(page, "Strength value", "0.5")
    seen = settle(page)
    for button in ("Save", "Replace"):
        click(page, "Save preset…")
        page.locator("dialog").get_by_label("Name").fill("mine")
        page.get_by_label("Description").fill("<img src=x>")
        for each in dict.fromkeys(["Save", button]):
            click(page, each)
        expect(page.locator("dialog")).to_have_count(0)
    expect(page.get_by_role("button", name="Mine")).to_have_attribute("title", "<img src=x>")
    click(page, "Download LUT…")
    with page.expect_download() as download:
        click(page, "Download")
    download.value.save_as(".got.cube")
    Path("shoot/old").mkdir(parents=True), save(FRAMES[0], "shoot/a.png"), save(FRAMES[0], "shoot/old/b.png")
    click(page, "Grade folder…"), click(page, "shoot")
    for inside, plan in ((True, "2 files will get this look: a.png, old/b.png"), (False, "1 file will get")):
        expect(page.locator("dialog")).to_contain_text("/shoot")
        page.get_by_label("Also the folders within it").set_checked(inside)
        expect(page.locator("dialog")).to_contain_text(plan)
    click(page, "Grade")
    expect(page.get_by_text("1 done")).to_be_visible()
    for got in (
        *(sx.Grader(sx.Look.load(name))(FRAMES[0]) for name in ("mine", "./.got.cube")),
        decoded("shoot/graded/a.png")[0],
    ):
        assert_within(got, seen, 1, mean=True)


def test_an_export_shows_progress_can_be_cancelled_and_replaces_nothing_unasked(visit):
    ffmpeg("-stream_loop 400 -i", DAY, "-c copy long.mp4")
    Path("taken.mp4").write_text("mine")
    with server("long.mp4 --preset sepia --no-model") as process:
        settle(page := visit(process.address))
        export(page, "long.mp4", "h 264")
        expect(page.locator("dialog")).to_contain_text("has no encoder")
        type_in(page, "Codec", "h264")
        expect(page.locator("dialog")).to_contain_text("would replace the input")
        page.get_by_label("File", exact=True).fill("taken.mp4")
        click(page, "Export")
        expect(page.locator("dialog")).to_contain_text("the file exists")
        click(page, "Replace")
        expect(page.locator("#task")).to_contain_text("%")
        page.locator("#cancel").click()
        expect(page.get_by_text("Cancelled")).to_be_visible()
    assert Path("taken.mp4").read_text() == "mine"
    assert [name for name in listing() if not name.startswith(".config")] == ["long.mp4", "taken.mp4"]


@in_both_browsers
def test_each_named_export_is_what_it_says(page):
    def choose(name):
        click(page, "Export…"), expect(page.locator("dialog")).to_be_visible(), click(page, name)

    Path("out").mkdir(), click(page, "Sepia")
    seen = go_to(page, 25)
    choose("This frame"), click(page, "Export"), told(page, "in-graded.png")
    assert_within(read("in-graded.png"), seen, 2)
    choose("For an editor"), click(page, "Export"), told(page, "in-graded.edl")
    assert_within(
        sx.Grader(sx.Look.load(re.findall(r"LUT: (.*)", Path("in-graded.edl").read_text())[1]))(FRAMES[25]), seen, 2
    )
    choose("For the web"), click(page, "Browse…"), click(page, "out")
    expect(page.locator("dialog")).to_contain_text("/out"), click(page, "Export"), told(page, "out/in-graded.mp4")
    assert [video_stream("out/in-graded.mp4")[key] for key in ("codec_name", "pix_fmt")] == ["h264", "yuv420p"]
    choose("HDR"), click(page, "Export"), told(page, "out/in-graded-2.mp4")
    assert video_stream("out/in-graded-2.mp4")["color_transfer"] == "arib-std-b67"
    choose("A master"), page.get_by_label("File", exact=True).fill("film.mov"), click(page, "Export")
    told(page, "out/film.mov"), click(page, "Undo"), page.reload(), click(page, "Export…")
    expect(page.get_by_role("button", name="A master")).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_label("File", exact=True)).to_have_value("film-2.mov")
    assert [step["kind"] for step in steps(page)] == [""]
    in_shell(call(page.process, "command")["command"])
    assert video_stream("out/film-2.mov")["codec_name"] == "prores"


def test_a_failed_export_keeps_what_was_typed_and_a_tilde_is_the_home_folder(visit):
    write_clip("in.mkv", FRAMES[:2])
    environment = os.environ | {"HOME": str(Path.cwd()), "STREAMXFER_CACHE_DIR": str(cache_folder())}
    with server("in.mkv", env=environment) as process:
        settle(page := visit(process.address))
        export(page, "~/out.mp4", "prores")
        expect(alert(page, "cannot hold")).to_contain_text("another “Codec”"), click(page, "Try again…")
        expect(page.get_by_label("File", exact=True)).to_have_value("~/out.mp4")
        expect(page.get_by_label("Codec", exact=True)).to_have_value("prores")
        type_in(page, "Codec", "h264"), told(page, "Exported")
    assert Path("out.mp4").exists() and not Path("~").exists()


def test_a_dialog_means_the_clip_that_it_was_opened_on(page):
    write_clip("other.mkv", FRAMES[:2]), click(page, "Export…"), expect(page.locator("dialog")).to_be_visible()
    call(page.process, "open", path="other.mkv")
    expect(page.locator("h1")).to_have_text("other.mkv"), click(page, "Export")
    expect(page.locator("dialog")).to_contain_text("in.mkv was closed in another tab")
    assert not Path("in-graded.mkv").exists()


def test_a_lut_is_that_of_the_frame_on_screen_and_outlasts_a_reload(page):
    shutil.copy(DUSK, "dusk.jpg"), drop(page, Path("dusk.jpg")), click(page, "Transfer")
    seen = go_to(page, 35)
    call(page.process, "lut", name="a.cube", seconds=35 / 25), page.reload()
    with page.expect_download() as download:
        click(page, "Download")
    download.value.save_as("got.cube")
    assert_within(sx.Grader(sx.Look.load("got.cube"))(FRAMES[35]), seen, 1, mean=True)


CUBE = "LUT_3D_SIZE 2\n" + "".join(f"{r * 0.8} {g} {0.1 + b * 0.9}\n" for b in (0, 1) for g in (0, 1) for r in (0, 1))
# Each with whether a LUT can hold it.
LOOKS = {
    "flat": (
        True,
        "--lut a.cube --then --matrix '1 0.1 0; 0 0.9 0; 0 0 1' --then --preset film-print --halation 0 --grain 0",
    ),
    "controls": (
        True,
        "--curve 0.3:0.4 --hue-saturation blue:0.5 --gain 1,0.9,1.1 --then --exposure -1 --only hue:orange",
    ),
    "ref": (True, "--ref dusk.jpg --then --contrast 1.3 --shots 2"),
    "match": (True, "--match first.png"),
    "even": (True, "--balance --even --no-model"),
    "like": (False, "--like dusk.jpg --steady"),
    "opened": (False, "--preset golden-hour --then --preset blue-hour --strength 0.5 --ramp 0..1"),
    "night": (False, "--preset city-night --lamp 0.3,0.8 --then --emit orange --only box:0.5,0.7,0.1,0.1@0.2"),
    "found": (False, "--gain 0.5 --only 'sky or people' --then --gain 1.3 --only 'ground and not (faces or skin)'"),
    "drawn": (
        False,
        "--gain 0.5 --only 'object:0.5,0.8@0.16 or gradient:0,0,0.4,0' --then --gain 1.3 --mask first.png",
    ),
}


@pytest.mark.parametrize("name", LOOKS)
def test_the_preview_the_export_the_command_the_preset_and_the_lut_agree(name):
    def finished():
        task = wait_until(lambda: not (task := call(process, "status")["task"])["running"] and task, 120)
        assert not task["failed"], task["message"]

    (is_flat, look), frames = LOOKS[name], FRAMES[16:24]
    write_clip("in.mkv", frames), shutil.copy(DUSK, "dusk.jpg"), Path("a.cube").write_text(CUBE)
    save((FRAMES[22] * (1, 0.8, 0.7)).astype(np.uint8), "first.png")
    with server("in.mkv", look) as process:
        project = call(process, "status")["project"]
        seen = frame_from(process, project["steps"], 6 / 25, project["reading"])
        call(process, "export", output="page.mkv", encoding={"codec": "ffv1"}), finished()
        call(process, "preset", name="mine", description="")
        cli(call(process, "command")["command"].removeprefix("streamxfer"))
        if is_flat:
            call(process, "lut", name="a.cube", points=65, seconds=6 / 25), finished()
            Path("got.cube").write_bytes(send(process, "/api/download", {}).data)
            found = gap(sx.Grader(sx.Look.load("got.cube"))(frames[6]), seen)
            assert found.mean() < 1 and np.quantile(found, 0.99) <= 2
    cli("grade in.mkv -o preset.mkv --codec ffv1 --preset mine"), cli("grade in.mkv -o typed.mkv --codec ffv1", look)
    assert gap(seen, frames[6]).mean() > 0.5
    for output in ("page", "page-2", "preset", "typed"):
        assert_within(decoded(f"{output}.mkv")[6], seen, 2)
