from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    DUSK,
    IDENTITY,
    SUNSET,
    SWAP,
    assert_within,
    frame_times,
    gap,
    picture,
    read,
    save,
    wait_until,
    write_clip,
)
from tests.windows.desktop import opened

pytestmark = pytest.mark.usefixtures("display")
RED, GREEN, BLUE, YELLOW = (200, 40, 30), (30, 160, 60), (40, 60, 190), (220, 200, 50)
QUARTERS = np.array([[RED, GREEN], [BLUE, YELLOW]], np.uint8).repeat(200, 0).repeat(380, 1)


def test_the_sampler_takes_clicks_undoes_previews_and_saves():
    with opened("sample", save(QUARTERS, "in.png"), "-o pairs.csv") as desktop:
        desktop.anchor(RED)
        for spot in ((300, 100), (300, 300), (500, 100), (100, 100)):
            desktop.click(*spot)
        # The loupe, in the far corner, shows what is under the pointer.
        desktop.wait_for_pixel(740, 20, RED)
        desktop.keys("u", "p")
        desktop.wait_for_pixel(200, 40, BLUE)
        desktop.click(500, 300)
        desktop.click(600, 350)
        desktop.click(600, 350, button=3)
        desktop.keys("Return")
        assert desktop.ends() == ("", "pairs.csv: 2 pairs\n")
    assert_within(np.loadtxt("pairs.csv", delimiter=",", skiprows=1), [RED + BLUE, GREEN + YELLOW], 0)


def test_closing_the_sampler_keeps_the_pairs_and_a_large_picture_is_sampled_at_full_size():
    with opened("sample", save(QUARTERS.repeat(4, 0).repeat(4, 1), "in.png"), "-o pairs.csv") as desktop:
        desktop.anchor(RED)
        desktop.click(630, 330)
        desktop.click(650, 345)
        desktop.close()
        desktop.ends()
    assert_within(np.loadtxt("pairs.csv", delimiter=",", skiprows=1), RED + YELLOW, 0)


def test_the_editor_changes_cells_and_sliders_and_saves():
    Path("swap").write_text(SWAP)
    with opened("reflect", save(QUARTERS, "in.png"), f"-o out.png --matrix '{IDENTITY}' --edit") as desktop:
        desktop.anchor(RED, at=(300, 0))
        desktop.wait_for_pixel(400, 300, RED)
        desktop.click(100, 45)
        desktop.keys("2", "Return")
        desktop.wait_for_pixel(400, 300, (200, 80, 30))
        desktop.keys("m", "Return")
        wait_until(Path("out.matrix.txt").exists)
        desktop.keys("l", *"swap", "Return")
        desktop.wait_for_pixel(400, 300, RED[::-1])
        # The first slider is the horizon.
        x, y = desktop.slider_handle(below=428)
        desktop.drag((x, y), (1055, y))
        desktop.wait_for_pixel(400, 300, BLUE)
        desktop.keys("s")
        wait_until(Path("out.png").exists)
        desktop.keys("q")
        desktop.ends()
    assert_within(np.loadtxt("out.matrix.txt"), np.diag([1, 2, 1, 1]), 0)
    assert_within(read("out.png")[:350], QUARTERS[:350], 0)


def test_every_live_key_does_what_it_says():
    scene = picture(DAYLIGHT, 640, 360).copy()
    scene[300:, :80] = RED

    def under(look):
        return sx.Grader(look)(scene)

    def shows(expected, part=np.s_[330:350, 100:540]):
        def matches():
            left, top = desktop.origin
            return gap(desktop.screen()[top : top + 360, left : left + 640][part], expected[part]).mean() < 2

        wait_until(matches)

    noir, ground = under(sx.Look.load("noir")), np.s_[310:335, 100:540]
    with opened("live", write_clip("in.mkv", [scene] * 10, rate=10), "--loop --preset noir --json") as desktop:
        desktop.keys("b")
        desktop.anchor(RED, at=(0, 300))
        shows(np.concatenate([scene[:, :320], noir[:, 320:]], axis=1), np.s_[310:335, 100:315])
        desktop.drag((320, 200), (600, 200))
        shows(scene, ground)
        desktop.keys("period", "comma", "b", "n", "n")
        shows(under(sx.Look.load("sepia")), ground)
        desktop.keys("n", "n", "m")
        pinned = under(sx.Look.load("sunset", method="hist"))
        shows(pinned, ground)
        desktop.keys("x", "s", "r")
        shows(pinned[:, ::-1], ground)
        (snapshot,) = wait_until(lambda: list(Path().glob("streamxfer-*.png")))
        assert_within(read(snapshot), pinned, 1, mean=True)
        desktop.keys("x", "w", "r", "p", "p")
        shows(under(sx.Look.load("sepia")), ground)
        (saved,) = Path(".config/presets").iterdir()
        assert_within(under(sx.Look.load(saved.stem)), pinned, 0)
        desktop.keys(*["plus"] * 3, "minus", *["bracketleft"] * 7, "bracketright")
        shows(under(sx.Look.load("sepia").then(sx.Look.load("neutral", exposure_stops=0.5, temperature=-30))), ground)
        desktop.keys("minus", "minus", *["bracketright"] * 6)
        x, y = desktop.slider_handle(below=360)
        desktop.drag((x, y), (0, y))
        shows(scene, ground)
        desktop.keys("n", "c", "h")
        shows(scene, np.s_[310:335, 540:630])
        wait_until(lambda: desktop.pixel(3, 100).sum() < scene[100, 3].sum() / 2)
        desktop.keys("q")
        assert '"frames"' in desktop.ends()[0]
    (recording,) = Path().glob("streamxfer-*.mp4")
    assert len(frame_times(recording)) >= 3


def test_the_key_f_holds_the_grade_while_the_scene_changes():
    """A patch of one colour is in both scenes. It follows each cut until the grade is frozen, and again after."""
    scenes = [picture(path, 640, 360).copy() for path in (DAYLIGHT, SUNSET)]
    for scene in scenes:
        scene[200:300, 100:300] = (150, 110, 90)
    graded = [sx.Grader(sx.Look.from_reference(DUSK))(scene) for scene in scenes]
    patches = [each[250, 200].astype(int) for each in graded]
    assert gap(*patches).max() > 12

    def seen_over_a_loop():
        """Which grades the patch has had, over three changes of scene."""
        grades, brightness = set(), []

        def look():
            left, top = desktop.origin
            shown = desktop.screen()[top : top + 360, left : left + 640]
            grades.update(n for n, patch in enumerate(patches) if gap(shown[250, 200], patch).max() <= 3)
            brightness.append(shown[60:180].mean())
            return np.count_nonzero(np.abs(np.diff(brightness)) > 3) >= 3

        wait_until(look)
        return grades

    with opened(
        "live", write_clip("in.mkv", [scenes[0]] * 5 + [scenes[1]] * 5, rate=10), "--loop --ref", DUSK
    ) as desktop:
        desktop.keys("b")
        desktop.anchor((150, 110, 90), at=(100, 200))
        desktop.keys("b")
        assert seen_over_a_loop() == {0, 1}
        desktop.keys("f")
        wait_until(lambda: len(seen_over_a_loop()) == 1)
        desktop.keys("f")
        wait_until(lambda: seen_over_a_loop() == {0, 1})


def test_closing_the_live_window_ends_the_program():
    with opened("live", save(QUARTERS, "in.png")) as desktop:
        desktop.close()
        assert desktop.ends() == ("", "")
