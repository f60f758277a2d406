"""Cuts, the grid of shots, and steps that are limited to them."""

import json
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from tests.page.acts import (
    FRAMES,
    click,
    go_to,
    in_both_browsers,
    options,
    type_in,
    unfold,
)
from tests.page.browser import call, drop, frame_from, pixels, send, server, settle
from tests.support import (
    assert_within,
    ffmpeg,
    gap,
    wait_until,
    write_clip,
)

EDL = """TITLE: edit
001  AX V C 00:00:00:00 00:00:00:10 01:00:00:00 01:00:00:10
* FROM CLIP NAME: hut.mov
002  AX V C 00:00:00:00 00:00:01:05 01:00:00:10 01:00:01:15
* FROM CLIP NAME: sun.mov
"""


def test_cuts_are_added_removed_and_dropped_and_steps_stay_on_their_footage(page):
    def cuts(*frames):
        wait_until(
            lambda: np.round(np.multiply(call(page.process, "status")["clip"]["shots"], 25)).tolist() == [0, *frames]
        )
        expect(page.locator("#cuts button")).to_have_count(len(frames))

    cuts(20), unfold(page, "When"), go_to(page, 35)
    click(page, "Only this shot"), type_in(page, "Saturation value", "0"), go_to(page, 8), click(page, "Add cut")
    cuts(8, 20)
    expect(page.locator("#steps")).to_contain_text("Shot 3")
    assert_within(settle(page), FRAMES[8], 0)
    go_to(page, 30), click(page, "Add cut"), cuts(8, 20, 30)
    assert options(page)["shots"] == "3-4" and np.ptp(settle(page), axis=2).max() <= 2
    click(page, "Go to the cut before shot 2"), click(page, "Remove cut"), cuts(20, 30)
    go_to(page, 27), click(page, "Ramp from here")
    assert options(page)["ramp"] == "1.08..1.16"
    Path("edit.edl").write_text(EDL), drop(page, Path("edit.edl")), cuts(10)
    expect(page.locator("#shots > div").last).to_have_attribute("title", "Shot 2 sun.mov")
    go_to(page, 30), click(page, "Add cut"), cuts(10, 30)
    expect(page.locator("#shots > div").last).to_have_attribute("title", "Shot 3 sun.mov")
    go_to(page, 10), click(page, "Remove cut"), cuts(30)
    expect(page.locator("#shots > div").last).to_have_attribute("title", "Shot 2 sun.mov")
    click(page, "Shots"), click(page, "Find cuts again"), cuts(20)


@in_both_browsers
def test_the_grid_shows_each_shot_graded_by_scene_evens_them_and_copies_steps(visit):
    def tile(shot):
        settle(page), expect(page.locator(".tile canvas[aria-busy=true]")).to_have_count(0)
        return pixels(page, f"[aria-label='Shot {shot}'] canvas")

    shots = [FRAMES[0], FRAMES[20], (FRAMES[0] * (0.8, 0.7, 0.6)).astype(np.uint8)]
    write_clip("in.mkv", np.repeat(shots, 8, axis=0))
    with server("in.mkv --cuts 8,16 --no-model --saturation 0 --shots 2") as process:
        settle(page := visit(process.address))
        click(page, "Shots")
        expect(
            page.locator("#scenes section").filter(has=page.get_by_role("heading", name="Scene 1")).locator(".tile")
        ).to_have_count(2)
        assert_within(tile(3), shots[2], 0)
        assert np.ptp(tile(2), axis=2).max() <= 2
        click(page, "Even out shots")
        assert gap(tile(1), tile(3)).mean() < 2
        click(page, "Shot 2"), page.get_by_label("Tick shot 3").check()
        expect(page.locator("#copy-from")).to_contain_text("shot 2"), click(page, "The ticked")
        assert np.ptp(tile(3), axis=2).max() <= 2 < 30 < np.ptp(tile(1), axis=2).max()
        click(page, "Shot 1"), expect(page.locator("#stage-note")).to_contain_text("not for this shot")
        click(page, "All"), expect(page.get_by_role("alert").filter(has_text="no steps of its own")).to_be_visible()
        click(page, "+ Step for this shot"), expect(page.locator(".told[role=alert]")).to_have_count(0)
        expect(page.locator("#steps li.selected")).to_contain_text("Shot 1")


def test_a_shot_is_moved_to_another_scene(visit):
    write_clip("in.mkv", np.repeat([FRAMES[0], FRAMES[20], FRAMES[0]], 8, axis=0))
    with server("in.mkv --cuts 8,16 --no-model") as process:
        settle(page := visit(process.address)), click(page, "Shots")
        page.get_by_label("Scene of shot 3").select_option(label="Scene 2")
        second = page.locator("#scenes section").filter(has=page.get_by_role("heading", name="Scene 2"))
        expect(second.locator(".tile")).to_have_count(2)
        assert call(process, "status")["project"]["steps"][0]["options"] == {"even": True, "scenes": "1/2,3"}


def test_a_seek_is_shown_from_the_proxy_and_then_from_the_clip():
    ffmpeg("-f lavfi -i testsrc2=s=1280x720:r=25:d=9 -preset ultrafast -g 250 in.mp4")
    with server("in.mp4") as process:
        frame_from(process, [{}], 0)
        wait_until(lambda: call(process, "status")["analysing"] is None, 120)
        for frame in (207, 100):
            view = {"project": {}, "seconds": frame / 25 + 0.01, "side": 4000, "layers": ["after"]}
            facts = json.loads((answer := send(process, "/api/frame", {"view": view})).headers["x-frame"])
            assert (facts["seconds"], facts["width"], facts["settled"]) == (frame / 25, 960, False)
            flags = f"-ss {frame / 25} -i in.mp4 -frames:v 2 -vf scale=in_color_matrix=bt709"
            near = np.frombuffer(ffmpeg(flags + ":s=960x540 -f rawvideo -pix_fmt rgba -"), np.uint8).reshape(2, -1)
            own, following = (gap(np.frombuffer(answer.data, np.uint8), each).mean() for each in near)
            assert own < 2 and own < 0.8 * following
            real = ffmpeg(flags, "-frames:v 1 -sws_flags accurate_rnd+full_chroma_int -f rawvideo -pix_fmt rgb24 -")
            assert_within(
                frame_from(process, [{}], view["seconds"]).ravel(), np.frombuffer(real, np.uint8), 1, mean=True
            )
