"""People, their parts and clicked objects, in scenes whose true masks are known because they are drawn."""

import threading

import numpy as np
import pytest
from skimage import data

import streamxfer as sx
from streamxfer.analysis.input import Input
from streamxfer.grader import FrameGrader
from streamxfer.media.frames import frame_of
from streamxfer.vision.edges import Edge, enlarging_plane
from streamxfer.vision.models import dinov2, sam2
from tests.support import (
    DAYLIGHT,
    assert_within,
    cli,
    codes,
    decoded,
    matte_of,
    mattes,
    picture,
    read,
    refusal,
    save,
    wait_until,
    write_clip,
)

MEADOW = picture(DAYLIGHT, 320, 180)
ASTRONAUT = data.astronaut()
FACE, SUIT, FLAG = np.s_[95:150, 200:250], np.s_[330:400, 120:250], np.s_[20:180, 10:70]
NECK = np.s_[176:185, 212:232]


def disc(x, y, radius=24):
    rows, columns = np.indices(MEADOW.shape[:2])
    return np.hypot(columns - x, rows - y) < radius


def with_discs(*discs):
    return np.where(np.any(discs, axis=0)[..., None], np.uint8([220, 30, 40]), MEADOW)


def overlap(found, true):
    return ((found > 0.5) & true).sum() / ((found > 0.5) | true).sum()


@pytest.fixture
def runs(monkeypatch):
    """The models that have run, each with its thread."""
    seen = []

    def count(module, name):
        run = getattr(module.Network, name)
        monkeypatch.setattr(
            module.Network, name, lambda *given: (seen.append((module, threading.current_thread())), run(*given))[1]
        )

    count(dinov2, "features")
    count(sam2, "tokens")
    return seen


def test_a_person_is_taken_whole_and_the_background_is_the_rest():
    cli("matte", save(ASTRONAUT, "in.png"), "--of background -o matte.png")
    (people,) = mattes([ASTRONAUT], "people")
    assert min(people[FACE].mean(), people[SUIT].mean()) > 0.95
    assert people[FLAG].mean() < 0.02
    assert_within(read("matte.png") / 255, 1 - people, 0.01)


def test_skin_has_the_face_and_the_neck_and_not_the_clothes():
    (skin,) = mattes([ASTRONAUT], "skin")
    assert min(skin[FACE].mean(), skin[NECK].mean()) > 0.9
    assert skin[SUIT].mean() < 0.05


def test_a_small_dim_face_is_found():
    scene = picture(DAYLIGHT, 960, 540).copy()
    scene[300:400, 600:700] = ASTRONAUT[:300:3, 75:375:3] * 0.55
    (faces,) = mattes([scene], "faces")
    assert faces[332:350, 642:658].mean() > 0.8
    assert faces[:, :560].max() == 0


def test_with_nobody_there_sam_never_runs_and_there_is_a_notice(runs):
    result = sx.grade(write_clip("in.mkv", [MEADOW] * 3), "out.mkv", matte_of("people"))
    assert {module for module, _ in runs} == {dinov2}
    assert any("empty" in notice for notice in result.notices)


def test_the_clicked_one_of_two_is_followed_both_ways_over_a_block_and_not_past_the_cut(runs):
    discs = [disc(60 + 8 * n, 120) for n in range(12)]
    frames = [np.zeros_like(MEADOW)] * 34 + [with_discs(each, disc(260, 50)) for each in discs]
    clip = write_clip("in.mkv", frames + [ASTRONAUT[:180, :320]] * 3, rate=10)
    look = matte_of(f"object:{76 / 320},{120 / 180}@3.6")
    sx.grade(clip, "out.mkv", look, codec="ffv1")
    found = decoded("out.mkv")[..., 0] / 255
    assert min(map(overlap, found[34:46], discs)) > 0.85
    assert found[:34].max() == found[46:].max() == 0

    runs.clear()
    sx.grade(clip, "late.png", look, start_seconds=4.3)
    assert runs == []
    assert_within(read("late.png")[..., 0] / 255, found[43], 0.02)


def test_a_clicked_frame_costs_one_run_and_is_the_one_that_start_picks(runs):
    discs = [disc(60 + 50 * n, 120) for n in range(4)]
    clip = write_clip("in.mkv", [*map(with_discs, discs)], rate=10)
    sx.grade(clip, "one.png", matte_of(f"object:{160 / 320},{120 / 180}@0.15"), start_seconds=0.15)
    assert len(runs) == 1
    assert overlap(read("one.png")[..., 0] / 255, discs[2]) > 0.9


def test_a_later_click_adds_or_takes_away_around_its_time_and_following_is_reported():
    first, second, stages = disc(80, 120), disc(200, 110), []
    clip = write_clip("in.mkv", [with_discs(first, second)] * 4, rate=10)

    def found(clicks):
        look = matte_of(f"object:0.25,0.67@0/{clicks}")
        sx.grade(clip, "out.mkv", look, codec="ffv1", overwrite=True, progress=lambda stage, *_: stages.append(stage))
        return decoded("out.mkv")[..., 0] / 255

    for clicks, wanted in {
        "0.625,0.61@0.3": first | second,
        "0.625,0.61@0.3/-0.25,0.67": second,
        # "Not this" on a thing that was never taken changes nothing.
        "-0.625,0.61@0.3": first,
    }.items():
        masks = found(clicks)
        assert min(overlap(masks[0], first), overlap(masks[3], wanted)) > 0.85
    assert "following" in stages[stages.index("grading") :]


def test_not_this_takes_a_part_from_a_person_and_leaves_the_rest():
    clip = write_clip("in.mkv", [ASTRONAUT] * 3, rate=2)
    sx.grade(clip, "out.mkv", matte_of("person:0.35,0.7/-0.44,0.24@1"), codec="ffv1")
    before, _, after = decoded("out.mkv")[..., 0] / 255
    assert min(before[FACE].mean(), before[SUIT].mean(), after[SUIT].mean()) > 0.95
    assert after[FACE].mean() < 0.1


def test_one_click_takes_the_whole_person_or_only_the_part():
    (person,), (part,) = (mattes([ASTRONAUT], f"{word}:0.44,0.24") for word in ("person", "part"))
    assert min(person[FACE].mean(), person[SUIT].mean(), part[FACE].mean()) > 0.9
    assert max(person[FLAG].mean(), part[SUIT].mean()) < 0.02
    for scene, place in (with_discs(disc(80, 120)), "0.25,0.67"), (ASTRONAUT, "0.64,0.1"):
        with pytest.raises(sx.StreamxferError, match="no person"):
            mattes([scene], f"person:{place}")


def test_a_quick_limb_is_found_where_it_is_on_every_frame_with_few_runs(runs):
    """The arm swings further between two frames than it is wide, so flow cannot follow it."""
    rows, columns = np.indices(MEADOW.shape[:2])

    def figure(angle):
        along, across = ((columns - 160 + 1j * (rows - 110)) * np.exp(1j * angle)).view(float).reshape(180, 320, 2).T
        return disc(160, 110, 34) | ((along > 0) & (along < 62) & (abs(across) < 6)).T

    figures = [figure(1.5 + 1.2 * np.sin(0.45 * n)) for n in range(40)]
    clip = write_clip("in.mkv", [*map(with_discs, figures)])
    sx.grade(clip, "out.mkv", matte_of("object:0.38,0.25,0.24,0.57"), codec="ffv1")
    found, body = decoded("out.mkv")[..., 0] / 255, disc(160, 110, 37)
    assert (
        np.quantile([overlap(mask * ~body, true & ~body) for mask, true in zip(found, figures, strict=True)], 0.1) > 0.7
    )
    assert len(runs) <= 8


def test_a_thing_is_not_exchanged_for_its_twin_as_they_pass():
    paths = [(disc(70 + 6 * n, 128, 20), disc(250 - 6 * n, 84, 20)) for n in range(30)]
    clip = write_clip("in.mkv", [with_discs(*each) for each in paths])
    sx.grade(clip, "out.mkv", matte_of(f"object:{70 / 320},{128 / 180}"), codec="ffv1")
    found = decoded("out.mkv")[..., 0] / 255
    assert min(overlap(mask, own) for mask, (own, _) in zip(found, paths, strict=True)) > 0.8


def test_where_nothing_changes_no_model_runs(runs):
    assert np.ptp(mattes([ASTRONAUT[:256]] * 40, "people", rate=10), axis=0).max() < 0.13
    assert [module for module, _ in runs].count(sam2) == 1


def test_people_are_followed_once_for_a_light_and_for_a_matte_and_a_frame_is_decoded_once(runs, monkeypatch):
    opened, open_ = [], Input.open
    monkeypatch.setattr(Input, "open", lambda *given: opened.append(given) or open_(*given))
    clip = write_clip("in.mkv", [ASTRONAUT[:256, n : n + 400] for n in range(6)])
    sx.grade(clip, "matte.mkv", matte_of("people"))
    assert len(opened) == 1
    runs.clear()
    sx.grade(clip, "night.mkv", sx.Look.load("day-for-night"))
    assert sam2 not in {module for module, _ in runs}


def test_the_student_is_seeded():
    frames = [with_discs(disc(60 + 9 * n, 120)) for n in range(5)]
    assert_within(*(mattes(frames, f"object:{60 / 320},{120 / 180}") for _ in range(2)), 0)


def test_a_box_takes_what_it_holds_and_a_second_click_adds_to_it():
    first, second = disc(80, 120), disc(200, 110)
    scene = with_discs(first, second)
    assert overlap(mattes([scene], "object:0.17,0.52,0.16,0.29")[0], first) > 0.9
    assert overlap(mattes([scene], "object:0.25,0.67/0.625,0.61")[0], first | second) > 0.85


def test_a_click_counts_the_bars_and_one_on_them_is_refused():
    barred, true = (
        np.pad(each, [(40, 40), (0, 0), (0, 0)][: each.ndim]) for each in (with_discs(disc(80, 120)), disc(80, 120))
    )
    assert overlap(mattes([barred], f"object:0.25,{160 / 260}")[0], true) > 0.9
    with pytest.raises(sx.StreamxferError, match="on a black bar"):
        mattes([barred], "object:0.5,0.05")


def test_from_the_past_alone_an_object_is_followed_from_its_click():
    discs = [disc(60 + 5 * n, 120) for n in range(8)]
    found = mattes([*map(with_discs, discs)], f"object:{70 / 320},{120 / 180}@0.2", rate=10)
    assert found[:2].max() == 0
    assert min(map(overlap, found[2:], discs[2:])) > 0.8


def test_live_the_model_works_beside_the_frames(runs):
    grader, cover = FrameGrader(matte_of("people"), live=True), []

    def has_come():
        cover.append(grader.grade(frame_of(ASTRONAUT), len(cover) / 30).to_ndarray(format="rgb24")[FACE].mean())
        return cover[-1] > 240

    wait_until(has_come)
    assert threading.current_thread() not in {thread for _, thread in runs}


def test_an_edge_that_is_a_pixel_off_goes_back_to_the_pictures():
    true, wrong = disc(100, 90), disc(101, 91).astype(np.float32)
    colours = np.where(true[..., None], np.float32([0.8, 0.2, 0.2]), np.float32([0.2, 0.5, 0.7]))
    plane = enlarging_plane(codes(255 * wrong), codes(255 * colours), Edge(doubt_pixels=2.0, reach_pixels=5.0))
    weights = ((plane[..., :3] * colours).sum(axis=-1) + plane[..., 3]).clip(0, 1)
    assert np.abs(weights - true).sum() < 0.2 * np.abs(wrong - true).sum()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("object:1.2,0.5", "outside the picture"),
        ("object:0.8,0.5,0.4,0.1", "outside the picture"),
        ("object:0.5,0.5/-0.5,7", "outside the picture"),
        ("object:0.5,0.5,0,0.1", "is empty"),
        ("people@1", "only an object or a window takes a time"),
        ("object", "needs the place"),
        ("persn:0.5,0.5", "did you mean 'person'"),
        ("people:0.5,0.5", "use person:X,Y"),
        ("object:0.5,0.5 --no-model", "needs a vision model"),
    ],
)
def test_a_click_that_cannot_be_made_is_refused(given, cause):
    assert cause in refusal("grade", save(codes(MEADOW), "in.png"), "-o out.png --exposure 1 --only", given, code=2)
