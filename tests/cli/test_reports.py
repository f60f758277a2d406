from pathlib import Path

import numpy as np
import pytest

from tests.support import (
    DAYLIGHT,
    DUSK,
    METHODS,
    SUNSET,
    assert_within,
    cli,
    cli_json,
    picture,
    read,
    refusal,
    save,
    write_clip,
)


def test_analyze_gives_the_moments_in_both_spaces():
    pixels = picture(DAYLIGHT).reshape(-1, 3) / 255
    lms = pixels @ np.array([[0.3811, 0.5783, 0.0402], [0.1967, 0.7244, 0.0782], [0.0241, 0.1288, 0.8444]]).T
    lalphabeta = np.log10(lms + 1e-8) @ np.array([[1, 1, 1], [1, 1, -2], [1, -1, 0]]).T / np.sqrt([3, 6, 2])
    save(picture(DAYLIGHT), "in.png")
    for flags, limit in (("--textbook", 1e-5), ("", 0.012)):
        result = cli_json("analyze in.png", flags)
        assert (result["frames"], result["cuts"]) == (1, [])
        for key, values in (("rgb", pixels), ("lalphabeta", lalphabeta)):
            assert_within(result[key]["mean"], values.mean(axis=0), limit)
            assert_within(result[key]["std"], values.std(axis=0), limit)
            assert_within(result[key]["covariance"], np.cov(values.T, bias=True), limit)


def test_analyze_lists_the_shots_and_plots_them():
    frames = [picture(DAYLIGHT)] * 12 + [picture(SUNSET)] * 8
    write_clip("$\\frac{ 夜.mkv", frames)
    result = cli_json("analyze", Path("$\\frac{ 夜.mkv"), "--plot plot.png")
    assert [(shot["start_frame"], shot["frames"]) for shot in result["shots"]] == [(0, 12), (12, 8)]
    assert_within(result["rgb"]["std"], np.std(frames, axis=(0, 1, 2)) / 255, 0.003)
    assert read("plot.png").shape[:2] == (1200, 1400)


def test_analyze_takes_a_black_picture():
    assert (
        "1 frame, 1 shot" in cli("analyze", save(np.zeros((4, 4, 3), np.uint8), "black.png"), "--plot plot.png").stdout
    )


def test_compare_shows_every_source_under_every_look_with_its_distance():
    clip = write_clip("in.mkv", [picture(DAYLIGHT)] * 5 + [picture(SUNSET)] * 5)
    grey = save(np.full((90, 160, 3), 100, np.uint8), "grey.png")
    cells = cli_json(
        "compare",
        clip,
        "--frames 2 --ref",
        DUSK,
        "--ref",
        grey,
        "--preset sepia --matrix '0 0 0 1; 0 0 0 0; 0 0 0 1' -o sheet.png --tile 160",
    )
    assert [cell["look"] for cell in cells] == [*["like", "match", *METHODS] * 2, "sepia", "matrix"] * 2
    assert [cell["source"] for cell in cells[::20]] == ["in.mkv at 0.08 s", "in.mkv at 0.28 s"]
    assert cells[8]["distance"] < cells[2]["distance"]
    assert (cells[11]["distance"], cells[19]["distance"]) == (pytest.approx(0, abs=0.5), None)
    assert (read("sheet.png") == (255, 0, 255)).all(axis=2).sum() == 2 * 160 * 90


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("grade in.png -o a.png", "no look"),
        ("grade in.png -o a.png --preset sepia --ref in.png", "--ref and --preset"),
        ("grade in.png -o a.png --ref in.png --method fast", "reinhard, lab"),
        ("grade in.png -o a.png --ref in.png --strength 2", "0 to 1"),
        ("grade in.png -o a.png --ref in.png --smoothing nan", "out of range"),
        ("grade in.png -o a.png --ref in.png --swatch 1,2", "two rectangles"),
        ("grade in.png -o a.png --ref in.png --tint blurple", "not a colour"),
        ("compare in.png -o a.txt --preset sepia", ".png"),
        ("fit -o a.txt --before in.png", "--after"),
        ("fit pairs.csv -o a.txt --model warp", ".cube"),
        ("reflect in.png -o a.png --horizon 2", "0 to 1"),
        ("live in.png --size big", "1280x720"),
    ],
)
def test_wrong_usage_gets_one_line_and_exit_2(arguments, cause):
    save(picture(DUSK), "in.png")
    assert cause in refusal(arguments, code=2)
