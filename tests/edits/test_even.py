"""--even and --match, on scenes that two known cameras have seen."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.cbook import get_sample_data
from PIL import Image
from skimage import data
from skimage.color import deltaE_ciede2000, rgb2lab

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    DUSK,
    assert_within,
    cli_json,
    codes,
    decoded,
    listing,
    picture,
    refusal,
    save,
    write_clip,
)

SIZE = 320, 180


def scene(number, close):
    whole = Image.fromarray([picture(DAYLIGHT, 640, 360), picture(DUSK, 640, 360), data.astronaut()[:288]][number])
    width, height = whole.size
    return np.array(whole.resize(SIZE, Image.Resampling.LANCZOS, (0.2 * width, 0.1 * height, 0.85 * width, 0.75 * height) if close else None))  # fmt: skip


def other_camera(pixels):
    values = (pixels / 255) ** 1.15 * (0.88, 0.98, 0.84)
    grey = values.mean(axis=-1, keepdims=True)
    return codes(255 * (grey + 0.8 * (values - grey)))


def difference(first, second):
    return deltaE_ciede2000(rgb2lab(first), rgb2lab(second)).mean()


def test_the_shots_of_a_scene_come_together_and_the_scenes_keep_their_moods():
    true = [scene(number, close) for number in range(3) for close in (False, True)]
    shots = [other_camera(each) if number % 2 else each for number, each in enumerate(true)]
    assert min(map(difference, shots[1::2], true[1::2])) > 4
    write_clip("in.mkv", np.repeat([*shots, shots[1]], [8, 2] * 3 + [2], axis=0))
    cuts = [8, 10, 18, 20, 28, 30]
    sx.grade("in.mkv", "out.mkv", sx.Look.load("neutral", even=True, cuts=cuts), codec="ffv1")
    out = decoded("out.mkv")[[0, *cuts]]
    for number in range(3):
        wide, close = out[2 * number : 2 * number + 2]
        assert difference(wide, true[2 * number]) < 1.5
        assert difference(close, codes(true[2 * number + 1] * (wide.sum((0, 1)) / true[2 * number].sum((0, 1))))) < 2
    face = np.s_[50:95, 120:160]
    assert difference(out[4][face], true[4][face]) < 2
    assert_within(out[6], out[1], 0)
    groups = [(shot["scene"], shot["camera"]) for shot in cli_json("analyze in.mkv --cuts 8,10,18,20,28,30")["shots"]]
    assert groups == [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (1, 2)]


def test_a_batch_evens_a_folder_and_again_when_a_file_is_added():
    Path("in").mkdir()
    write_clip("in/a.mkv", [scene(0, False)] * 8)
    write_clip("in/b.mkv", [other_camera(scene(0, True))] * 2)

    def statuses():
        return [row["status"] for row in cli_json("batch in -o out --even --no-model --codec ffv1 -j 1")]

    assert statuses() == ["done"] * 2
    assert_within(decoded("out/a.mkv")[0], scene(0, False), 0)
    assert difference(decoded("out/b.mkv")[0], scene(0, True)) < 2
    assert statuses() == ["skipped"] * 2
    write_clip("in/c.mkv", [scene(1, False)] * 2)
    assert statuses() == ["done"] * 3


def test_what_is_transparent_is_no_part_of_a_match():
    true, alpha = scene(2, False), np.zeros(SIZE[::-1], np.uint8)
    alpha[20:160, 70:250] = 255
    inside = np.s_[20:160, 70:250]
    sx.Look.match(save(np.dstack([true, alpha]), "cut-out.png")).save("look.toml")
    assert_within(sx.Grader(sx.Look.load("look.toml"))(other_camera(true))[inside], true[inside], 2, mean=True)
    out = sx.Grader(sx.Look.match(true))(np.dstack([other_camera(true), alpha]))
    assert_within(out[inside][..., :3], true[inside], 2, mean=True)


def sitter(head, wall, close=False):
    """A head and shoulders before a bare wall. The close view is mirrored too."""
    pixels = np.full((360, 640, 3), wall) * np.linspace(0.92, 1, 640)[:, None]
    down, across = np.ogrid[-1:1:300j, -1:1:260j]
    inside = (across / 0.55) ** 2 + ((down + 0.42) / 0.56) ** 2 < 1
    inside |= across**2 + ((down - 1) / 0.92) ** 2 < 1
    pixels[60:, 190:450][inside] = np.array(Image.fromarray(head).resize((260, 300)))[inside]
    whole = Image.fromarray(codes(pixels))
    return np.array(whole.resize((640, 360), box=(130, 60, 540, 290)))[:, ::-1] if close else np.array(whole)


def orange_camera(pixels):
    return codes(255 * (pixels / 255) ** 1.1 * (1.02, 0.9, 0.72))


ASTRONAUT = data.astronaut()[20:330, 90:360]
ADMIRAL = np.array(Image.open(get_sample_data("grace_hopper.jpg", asfileobj=False)))[40:560, 40:490]


@pytest.mark.parametrize("head", [ASTRONAUT, ADMIRAL], ids=["astronaut", "admiral"])
def test_two_cameras_are_matched_by_the_person_before_a_bare_wall(head):
    wide, close = sitter(head, (190, 195, 195)), sitter(head, (190, 195, 195), close=True)
    write_clip("in.mkv", np.repeat([wide, orange_camera(close), wide], [6, 2, 4], axis=0))
    result = sx.grade("in.mkv", "out.mkv", sx.Look.load("neutral", even=True, cuts=[6, 8]), codec="ffv1")
    assert difference(decoded("out.mkv")[6], close) < 3 < 8 < difference(orange_camera(close), close)
    assert result.notices == ["--even joined 3 shots as scene 1, and matched its 2 cameras"]
    assert difference(sx.Grader(sx.Look.match(wide))(orange_camera(close)), close) < 3


def test_two_people_in_like_rooms_keep_their_own_skin_even_as_one_scene(caplog):
    shots = [sitter(ASTRONAUT, (190, 195, 195)), sitter(codes(ADMIRAL * (0.8, 0.7, 0.65)), (190, 195, 195))]
    write_clip("in.mkv", np.repeat(shots, [6, 2], axis=0))
    sx.grade("in.mkv", "out.mkv", sx.Look.load("neutral", even=True, scenes="1,2", cuts=[6]), codec="ffv1")
    face = np.s_[130:190, 290:350]
    for out, shot in zip(decoded("out.mkv")[[0, 6]], shots, strict=True):
        assert difference(out[face], shot[face]) < 1
    sx.Grader(sx.Look.match(shots[0]))(shots[1])
    assert "different people" in caplog.text or "nothing in common" in caplog.text


def test_scenes_can_be_given_by_number_and_by_name():
    shots = [scene(0, False), other_camera(scene(0, True)), scene(1, False), scene(0, False)]
    write_clip("in.mkv", np.repeat(shots, [8, 2, 2, 2], axis=0))
    Path("shots.csv").write_text("start_frame,name\n0,a\n8,b/c\n10,d\n12,a\n")

    def evened(scenes):
        sx.Look.load("neutral", even=True, scenes=scenes, cuts="shots.csv", model=False).save("a.toml", overwrite=True)
        notices = sx.grade("in.mkv", "out.mkv", sx.Look.load("a.toml"), codec="ffv1", overwrite=True).notices
        return [notice.partition(", so it")[0] for notice in notices], decoded("out.mkv")[8]

    said, out = evened(None)
    assert said == [
        "in shots 1, 2, 4, --even joined 3 shots as scene 1, and matched its 2 cameras",
        "in shot 3, --even found no other shot of the scene",
    ]
    assert difference(out, scene(0, True)) < 2.5
    said, out = evened('1/"B/c",d')
    assert [each.partition(", and")[0] for each in said] == [
        "in shots 1, 4, --even joined 2 shots as scene 1",
        "in shots 2, 3, --even joined 2 shots as scene 2",
    ]
    assert difference(out, scene(0, True)) > 3
    for flags, cause in {
        "--even --scenes 1-2/2": "shot 2 in two scenes",
        "--even --scenes a/1": "shot 1 in two scenes",
        "--even --scenes 1/9": "no shot 9",
        "--even --scenes 1-999999": "lists over",
        "--scenes 1/2": "add --even",
    }.items():
        assert cause in refusal("grade in.mkv -o b.mkv --no-model --cuts shots.csv", flags, code=None)
    assert "b.mkv" not in listing()
    assert "one clip" in refusal("batch in.mkv -o out --no-model --even --scenes 1", code=2)


def test_two_people_before_two_bare_walls_are_not_one_scene(caplog):
    def room(wall, head):
        pixels = np.full((270, 480, 3), wall) * np.linspace(0.9, 1, 480)[:, None]
        down, across = np.ogrid[-1:1:220j, -1:1:170j]
        inside = down**2 + across**2 < 1
        pixels[40:260, 150:320][inside] = np.array(Image.fromarray(head).resize((170, 220)))[inside]
        return codes(pixels)

    other = np.array(Image.open(get_sample_data("grace_hopper.jpg", asfileobj=False)))[110:340, 170:350]
    shot = room((245, 200, 170), data.astronaut()[50:190, 170:280])
    out = sx.Grader(sx.Look.match(room((160, 200, 195), other)))(shot)
    assert "nothing in common" in caplog.text
    chroma = [np.hypot(*rgb2lab(each[120:200, 200:270]).mean(axis=(0, 1))[1:]) for each in (shot, out)]
    assert chroma[1] > 0.6 * chroma[0]
