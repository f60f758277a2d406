import csv
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest

import streamxfer as sx
from tests.support import (
    DAYLIGHT,
    DUSK,
    SUNSET,
    assert_within,
    cli,
    decoded,
    ffmpeg,
    picture,
    read,
    refusal,
    save,
    write_clip,
)

STILL = picture(DAYLIGHT)
COLOURS = np.random.default_rng(0).integers(0, 256, (40, 100, 3), np.uint8)


def rows(count, seed, low=0.0, high=1.0):
    return "".join(
        "{:.5f} {:.5f} {:.5f}\n".format(*row) for row in np.random.default_rng(seed).uniform(low, high, (count, 3))
    )


CUBES = {
    "3d": "LUT_3D_SIZE 4\n" + rows(64, 1),
    "1d": 'TITLE "A curve"\nLUT_1D_SIZE 7\n' + rows(7, 2),
    "out of gamut": "LUT_3D_SIZE 3\n" + rows(27, 3, -0.3, 1.3),
    "3d domain": "LUT_3D_SIZE 3\nDOMAIN_MIN 0.1 -0.5 0\nDOMAIN_MAX 0.9 1 2\n" + rows(27, 4),
    "1d domain": "LUT_1D_SIZE 5\nDOMAIN_MIN -1 0.2 0\nDOMAIN_MAX 2 0.8 1\n" + rows(5, 5),
    "resolve range": "LUT_3D_SIZE 3\nLUT_3D_INPUT_RANGE -0.25 1.5\n" + rows(27, 6),
    "shaper": "LUT_1D_SIZE 6\nLUT_1D_INPUT_RANGE -0.5 1.5\nLUT_3D_SIZE 3\nLUT_3D_INPUT_RANGE 0 4\n"
    + rows(6, 7, 0, 4)
    + rows(27, 8),
}


def by_opencolorio(path, pixels):
    ocio.ClearAllCaches()
    transform = ocio.FileTransform(str(Path(path).absolute()), interpolation=ocio.INTERP_BEST)
    result = (pixels / 255).astype(np.float32)
    ocio.Config.CreateRaw().getProcessor(transform).getDefaultCPUProcessor().applyRGB(result)
    return 255 * np.clip(result, 0, 1)


def applied(path, pixels=COLOURS):
    return sx.Grader(sx.Look.load(path))(pixels)


@pytest.mark.parametrize("name", CUBES)
def test_a_cube_matches_opencolorio_and_survives_a_preset(name):
    Path("a.cube").write_text(CUBES[name])
    assert_within(applied("a.cube"), by_opencolorio("a.cube", COLOURS), 1)
    assert_within(applied(sx.Look.load("a.cube").save("a.toml")), applied("a.cube"), 0)


@pytest.mark.parametrize(
    "as_saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.lower().replace(" ", "\t").encode(),
        lambda text: ("# Créé\n\nTITLE No quotes\n" + text.replace("\n", "  \n\n# note\n")).encode("cp1252"),
        lambda text: text.replace(".", ",").encode(),
        lambda text: text.strip().replace("\n", " # note\n").encode(),
    ],
)
def test_a_cube_as_people_save_it_reads_like_a_clean_one(as_saved):
    Path("clean.cube").write_text(CUBES["shaper"])
    Path("saved.CUBE").write_bytes(as_saved(CUBES["shaper"]))
    assert_within(applied("saved.CUBE"), applied("clean.cube"), 0)


def test_resolves_video_range_flag_is_honoured():
    Path("a.cube").write_text("LUT_1D_SIZE 2\nLUT_IN_VIDEO_RANGE\n0 0 0\n1 1 1\n")
    assert_within(applied("a.cube"), 255 * (64 + COLOURS / 255 * 876) / 1023, 1)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (rows(8, 0), 1, "no LUT_3D_SIZE"),
        ("LUT_3D_SIZE 2\n" + rows(7, 0), 8, "7 of 8"),
        ("LUT_3D_SIZE 2\n" + rows(9, 0), 10, "more than the 8"),
        ("LUT_3D_SIZE 2\n\n0 0\n" + rows(7, 0), 3, "three numbers"),
        ("LUT_3D_SIZE 2\n0 0 0\n0 nan 0\n" + rows(6, 0), 3, "'nan'"),
        ("# a\nLUT_3D_SIZE 99999\n", 2, "2 to 144"),
        ("LUT_3D_SIZ 2\n" + rows(8, 0), 1, "did you mean"),
        ("LUT_3D_SIZE 2\nDOMAIN_MIN 1 1 1\n" + rows(8, 0), 2, "domain"),
        ("LUT_3D_SIZE 2\nLUT_3D_SIZE 3\n" + rows(8, 0), 2, "contradicts"),
        ("LUT_3D_SIZE 2\n" + rows(8, 0) + "DOMAIN_MAX 2 2 2\n", 10, "move it"),
    ],
)
def test_a_malformed_cube_is_refused_with_its_line(text, line, cause):
    Path("a.cube").write_text(text)
    with pytest.raises(sx.StreamxferError, match=f"a.cube: line {line}: .*{cause}"):
        sx.Look.load("a.cube")


def test_a_hald_picture_matches_ffmpeg():
    ffmpeg("-f lavfi -i haldclutsrc=4 -vf curves=vintage,hue=40 -frames:v 1 -pix_fmt rgb24 hald.png")
    ffmpeg("-i", save(COLOURS, "in.png"), "-i hald.png -lavfi haldclut theirs.png")
    assert_within(applied("hald.png"), read("theirs.png"), 2)
    assert "use --ref" in refusal("grade in.png -o out.png --lut in.png")


@pytest.mark.parametrize(
    "look",
    [
        "--preset day-for-night --sky 0",
        "--preset sunset --method idt",
        "--preset sepia --exposure 1",
        "--ref ref.png --protect-skin",
    ],
)
def test_an_exported_lut_does_in_other_programs_what_we_do(look):
    save(STILL, "in.png"), save(picture(DUSK), "ref.png")
    for command in ("grade in.png -o ours.png", "lut -o a.cube", "lut -o hald.png"):
        cli(command, look, "--source in.png")
    ffmpeg("-i in.png -vf format=rgb48,lut3d=a.cube -f rawvideo -pix_fmt rgb48le cube.raw")
    ffmpeg("-i in.png -i hald.png -lavfi haldclut -pix_fmt rgb24 by_hald.png")
    by_ffmpeg = np.fromfile("cube.raw", "<u2").reshape(STILL.shape) / 257
    for theirs in (by_ffmpeg, read("by_hald.png"), by_opencolorio("a.cube", STILL)):
        assert_within(theirs, read("ours.png"), 1, mean=True)


def test_export_says_what_a_lut_needs_and_cannot_hold():
    assert "--source" in refusal("lut --preset sunset -o a.cube", code=2)
    assert "sky mask" in cli("lut --preset day-for-night -o a.cube --points 5 --source", DAYLIGHT).stderr
    assert "LUT_3D_SIZE 5\n" in Path("a.cube").read_text()


def test_per_shot_writes_a_lut_for_each_shot_and_their_times():
    shots = [STILL, picture(SUNSET)]
    write_clip("in.mkv", [shots[0]] * 10 + [shots[1]] * 5)
    cli("lut --preset blue-hour --source in.mkv --per-shot -o look.cube")
    sx.grade("in.mkv", "out.mkv", sx.Look.load("blue-hour", track="shot"), codec="ffv1")
    listed = list(csv.DictReader(Path("look.csv").read_text().splitlines()))
    assert [(row["start_seconds"], row["end_seconds"]) for row in listed] == [("0.000", "0.400"), ("0.400", "0.600")]
    for row, shot in zip(listed, shots, strict=True):
        assert_within(by_opencolorio(row["lut"], shot), decoded("out.mkv")[int(row["start_frame"])], 1, mean=True)


def test_an_input_lut_comes_before_measuring():
    knots = np.linspace(0, 1, 256)
    Path("log.cube").write_text(
        "LUT_1D_SIZE 256\n" + "".join(f"{v} {v} {v}\n" for v in np.clip((knots - 0.1) / 0.7, 0, 1) ** 2)
    )
    log = 0.1 + 0.7 * np.sqrt(STILL / 255)
    assert_within(255 * sx.transfer(log, DUSK, input_lut="log.cube"), sx.transfer(STILL, DUSK), 1.1)


def squares(points, rows):
    """A LUT that swaps red and blue, with one square for each blue."""
    y, x = np.mgrid[: rows * points, : points * points // rows]
    blue = y // points * (points // rows) + x // points
    return np.rint(np.dstack([blue, y % points, x % points]) * 255 / (points - 1)).astype(np.uint8)


@pytest.mark.parametrize(("points", "rows", "layout"), [(64, 8, "tiles"), (16, 1, "strip"), (16, 16, None)])
def test_the_layout_of_a_picture_is_recognised_and_can_be_written(points, rows, layout):
    still = picture(DUSK)
    assert_within(sx.Grader(sx.Look.load(save(squares(points, rows), "a.png")))(still), still[..., ::-1], 1)
    if layout:
        cli(f"lut --matrix '0 0 1; 0 1 0; 1 0 0' -o b.png --layout {layout} --points {points}")
        assert_within(read("b.png"), squares(points, rows), 0)


def test_a_layout_can_be_forced():
    still, path = picture(DUSK), save(squares(64, 8), "a.png")
    for look in (sx.Look.load(path, lut_layout="hald"), sx.Look.load("neutral", input_lut=path, lut_layout="hald")):
        assert np.abs(sx.Grader(look)(still) - still[..., ::-1].astype(int)).mean() > 5
    with pytest.raises(sx.StreamxferError, match="not the size of the layout 'strip'"):
        sx.Look.load(path, lut_layout="strip")


def test_a_name_in_the_list_of_shots_is_no_formula():
    cli("lut --preset sunset --per-shot -o =1+1.cube --source", save(picture(DUSK), "a.png"))
    assert Path("=1+1.csv").read_text().split()[1].split(",")[4] == "./=1+1-001.cube"


@pytest.mark.parametrize(
    ("name", "head", "line", "count", "cause"),
    [
        ("a.cube", "LUT_3D_SIZE 2\n", "0.000000 0.000000 0.000000\n", 10**6, "too large"),
        ("a.toml", "format = 1\n", "a1.", 20_000, "nested too deeply"),
        ("a.toml", "format = 1\nmatrix = [", "[1, 0, 0],", 10**6, "too much for a preset"),
    ],
)
def test_a_file_that_is_far_too_large_is_refused(name, head, line, count, cause):
    Path(name).write_text(head + line * count)
    with pytest.raises(sx.StreamxferError, match=cause):
        sx.Look.load(name)


@pytest.mark.parametrize("change", [lambda c: c, lambda c: c**2 * (1, 0.9, 0.5), lambda c: 1 - c])
def test_a_strip_is_read_whichever_way_its_green_runs(change):
    green, blue, red = np.indices((16, 16, 16)).reshape(3, 16, 256) / 15
    strip, colours = (
        np.rint(255 * change(np.dstack([red, green, blue]))).astype(np.uint8),
        np.random.default_rng(0).random((9, 9, 3)),
    )
    is_negative = strip[0, 0, 0] > 0
    for pixels, layout in ((strip, None), (strip[::-1], "strip-up" if is_negative else None)):
        look = sx.Look.load(save(pixels, "strip.png"), lut_layout=layout)
        assert_within(255 * sx.Grader(look)(colours), 255 * change(colours), 1)
    look.save_lut("up.png", layout="strip-up", points=16)
    assert_within(read("up.png"), strip[::-1], 0)


def test_a_3dl_that_ffmpeg_would_misread_says_how_to_get_one_that_it_reads():
    assert "--points 17" in cli("lut -o a.3dl --gain 0.8").stderr
    assert cli("lut -o b.3dl --gain 0.8 --points 17").stderr == ""
    ffmpeg("-i", save(picture(DAYLIGHT), "in.png"), "-vf lut3d=b.3dl,format=rgb24 theirs.png")
    assert_within(read("theirs.png"), 0.8 * picture(DAYLIGHT), 2)
