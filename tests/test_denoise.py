"""--denoise, on clips whose clean frames are known."""

import av
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data

import streamxfer as sx
from streamxfer.grader import FrameGrader
from streamxfer.media.frames import frame_of
from tests.support import (
    DAYLIGHT,
    VIDEO,
    assert_within,
    cli,
    codes,
    decoded,
    ffmpeg,
    gap,
    graded,
    listing,
    picture,
    read,
    refusal,
    under,
    write_clip,
)

SCENE = gaussian_filter(picture(DAYLIGHT, 420, 203) * 0.7 + 20, (0.7, 0.7, 0))
AUTO = sx.Look.load("neutral", denoise="auto")


def noisy(frames):
    random, shape = np.random.default_rng(0), np.shape(frames)
    return codes(frames + random.normal(0, 5, (*shape[:-1], 1)) + random.normal(0, 4, shape))


def decibels(result, given, true):
    return 10 * np.log10(np.square(gap(given, true)).mean() / np.square(gap(result, true)).mean())


@pytest.mark.parametrize(("layout", "wide"), [("rgb24", "rgb48le"), ("yuv420p", "yuv420p10le")])
def test_a_still_scene_gains_eight_decibels_in_any_depth(layout, wide):
    frames = noisy([SCENE] * 14)
    for name in layout, wide:
        grader, given = sx.Grader(AUTO), [frame_of(each).reformat(format=name) for each in (*frames, codes(SCENE))]
        *_, result = (grader(frame, n / 25) for n, frame in enumerate(given[:-1]))
        assert result.format.name == name
        assert decibels(*(each.to_ndarray(format="rgb24") for each in (result, *given[-2:]))) > 8


def test_it_follows_a_pan():
    texture = gaussian_filter(data.gravel()[:200, :400], 1)[..., None].repeat(3, axis=2) * 0.8
    true = np.array([texture[:, 3 * n : 3 * n + 320] for n in range(12)])
    frames = noisy(true)
    assert decibels(graded(frames, AUTO)[0][-1], frames[-1], true[-1]) > 4.5
    assert_within(graded(codes(true), AUTO)[0], codes(true), 0.1, mean=True)


def test_a_faint_thing_leaves_no_trail_and_a_cut_no_ghost():
    true = np.array([SCENE] * 13)
    for n in range(12):
        true[n, 80:130, 30 * n : 30 * n + 25] += (22, 8, 0)
    true[12] = SCENE[::-1]
    result = graded(frames := noisy(true), AUTO)[0]
    assert np.abs((result[11] - true[11])[80:130, 300:325].mean(axis=(0, 1))).max() < 3
    assert np.abs((result[11] - true[11])[84:126, 334:351].mean(axis=(0, 1))).max() < 3
    assert_within(result[12], under(frames[12], denoise="auto"), 1, mean=True)
    assert decibels(result[12], frames[12], true[12]) > 4


def test_auto_leaves_a_clean_clip_alone_and_an_amount_does_not():
    frames = [codes(SCENE[:, n : n + 320]) for n in range(4)]
    assert np.array_equal(graded(frames, AUTO)[0], frames)
    assert 0 < gap(under(frames[0], denoise=0.3), frames[0]).mean() < gap(under(frames[0], denoise=1), frames[0]).mean()


@pytest.mark.parametrize("shape", [(1, 1, 3), (12, 13, 4), (25, 200, 3), (131, 17, 4)])
def test_any_size_goes_through_and_alpha_is_kept(shape):
    frames = np.random.default_rng(0).integers(100, 120, (3, *shape), np.uint8)
    result = graded(frames, sx.Look.load("neutral", denoise=1))[0]
    assert np.array_equal(result[..., 3:], frames[..., 3:])
    assert 99 <= result.min() <= result.max() <= 120


def test_a_preview_is_the_jobs_frame_and_the_analysis_sees_no_noise():
    clip = write_clip("in.mkv", noisy([np.full((96, 160, 3), 90.0) + np.linspace(0, 12, 160)[:, None]] * 40))
    look = sx.Look.from_reference(picture(DAYLIGHT), track="clip", denoise="auto")
    sx.grade(clip, "all.mkv", look, codec="ffv1")
    sx.grade(clip, "one.png", look, start_seconds=1.4)
    sx.grade(clip, "raw.mkv", look.with_options(denoise=None), codec="ffv1")
    whole, raw = decoded("all.mkv")[35], decoded("raw.mkv")[35]
    assert_within(read("one.png"), whole, 1, mean=True)
    sx.grade(clip, "clean.mkv", AUTO, codec="ffv1")
    sx.grade("clean.mkv", "after.mkv", look.with_options(denoise=None), codec="ffv1")
    assert gap(decoded("after.mkv")[35], whole).mean() < 0.5 < 5 < gap(raw, whole).mean()


def test_a_lut_says_that_it_cannot_denoise():
    assert "cannot hold --denoise" in cli("lut --contrast 1.2 --denoise auto -o out.cube").stderr


def test_linear_light_is_refused_and_not_left_noisy():
    ffmpeg(VIDEO, "-frames:v 1 in.exr")
    assert "linear light; add --denoise 0" in refusal("grade in.exr -o out.exr --gain 0.9 --denoise 0.5")
    assert listing() == ["in.exr"]


def test_it_works_live_and_on_a_file():
    frames, grader = noisy([SCENE] * 8), FrameGrader(AUTO, live=True)
    *_, live = (grader.grade(av.VideoFrame.from_ndarray(each, "rgb24"), n / 25) for n, each in enumerate(frames))
    assert "notice" not in cli("grade", write_clip("in.mkv", frames), "-o out.mkv --codec ffv1 --denoise auto").stderr
    assert min(decibels(each, frames[-1], SCENE) for each in (live.to_ndarray(), decoded("out.mkv")[-1])) > 6
