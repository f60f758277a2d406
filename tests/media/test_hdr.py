"""HDR in, and HDR out."""

import json
import subprocess
from pathlib import Path

import av
import colour
import numpy as np
import pytest

import streamxfer as sx
from tests.media.test_gamuts import with_chunks
from tests.support import (
    DAYLIGHT,
    DUSK,
    assert_within,
    cli,
    cli_json,
    codes,
    decoded,
    ffmpeg,
    picture,
    probe,
    raw,
    read,
    refusal,
)

# It works out both sides of each curve for every value.
pytestmark = pytest.mark.filterwarnings(
    "ignore:(invalid value|divide by zero) encountered in (log|sqrt|power):RuntimeWarning"
)

TRANSFERS = {"hlg": "arib-std-b67", "pq": "smpte2084"}
DISPLAY = "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(12000000,50):max-cll=900,300"
both = pytest.mark.parametrize("space", TRANSFERS)


def write_hdr(name, nits, space, encoding="-c:v ffv1"):
    """`nits` is BT.2020."""
    signal = (colour.models.eotf_inverse_BT2100_PQ if space == "pq" else colour.models.eotf_inverse_BT2100_HLG)(nits)
    weights = colour.WEIGHTS_YCBCR["ITU-R BT.2020"]
    planes = colour.RGB_to_YCbCr(signal, weights, out_bits=10, out_legal=True, out_int=True).transpose(2, 0, 1)
    tags = f"-color_primaries bt2020 -colorspace bt2020nc -color_trc {TRANSFERS[space]} -color_range tv"
    given = f"-f rawvideo -pix_fmt yuv444p10le -s {nits.shape[1]}x{nits.shape[0]} {tags} -i -"
    ffmpeg(given, "-pix_fmt yuv420p10le", tags, encoding, name, stdin=planes.astype("<u2").tobytes() * 3)


def scene():
    """A photograph with highlights up to 1,000 nits, and patches outside BT.709."""
    light = colour.RGB_to_RGB(colour.cctf_decoding(picture(DAYLIGHT) / 255), "sRGB", "ITU-R BT.2020")
    nits = 200 * light + 800 * light**4 + 0.05
    nits[-16:, :48] = (5 + 150 * np.eye(3)).repeat(16, axis=0)
    return nits


def codes_of(name):
    return np.frombuffer(raw(name), "<u2").astype(int)


def nits_of(name, space, width):
    planes = np.frombuffer(raw(name, "yuv444p10le"), "<u2").reshape(3, 3, -1, width)[0].transpose(1, 2, 0)
    signal = colour.YCbCr_to_RGB(planes, colour.WEIGHTS_YCBCR["ITU-R BT.2020"], 10, in_legal=True, in_int=True)
    return (colour.models.eotf_BT2100_PQ if space == "pq" else colour.models.eotf_BT2100_HLG)(signal.clip(1e-6, 1))


def keep(look, output="out.mkv", space="same"):
    return sx.grade("in.mkv", output, look, output_space=space, codec="ffv1", overwrite=True)


@both
def test_neutral_returns_every_code_and_a_faint_look_nearly_every(space):
    write_hdr("in.mkv", scene(), space)
    assert not keep(sx.Look.load("neutral")).notices
    assert_within(codes_of("out.mkv"), codes_of("in.mkv"), 0)
    # Night moves the sky by 600 codes, so a hundredth of it is 6.
    for name, limit in (("warm-film", 2), ("day-for-night", 8)):
        keep(sx.Look.load(name, strength=0.01))
        assert_within(codes_of("out.mkv"), codes_of("in.mkv"), limit)


@both
@pytest.mark.parametrize(("name", "stops"), [("warm-film", 0), ("bleach-bypass", 0), ("noir", 0), ("neutral", 0.5)])
def test_a_ramp_to_1000_nits_stays_monotone_and_keeps_its_steps_above_white(space, name, stops):
    write_hdr("in.mkv", np.geomspace(0.5, 1000, 32).repeat(8)[None, :, None] * np.ones((32, 1, 3)), space)
    keep(sx.Look.load(name, exposure_stops=stops, grain=0, vignette=0))
    steps = codes_of("out.mkv")[: 32 * 256].reshape(32, 32, 8).mean(axis=(0, 2))
    assert np.diff(steps).min() > -0.3
    assert np.diff(steps)[-6:].min() > 2
    assert nits_of("out.mkv", space, 256)[:, -4:].mean() > 400


@both
@pytest.mark.parametrize("look", ["warm-film", "day-for-night", "black-and-white", DUSK])
def test_the_look_reads_the_same_as_in_standard_range(space, look):
    write_hdr("in.mkv", scene(), space)
    look = sx.Look.load(look) if isinstance(look, str) else sx.Look.like(look)
    keep(look)
    assert "--output-space same" in "".join(keep(look, "sdr.mkv", "sdr").notices)
    sx.grade("out.mkv", "mapped.mkv", sx.Look.load("neutral"), codec="ffv1")
    assert_within(decoded("mapped.mkv"), decoded("sdr.mkv"), 3, mean=True)


@both
def test_colours_outside_bt709_survive_a_look(space):
    write_hdr("in.mkv", scene(), space)
    keep(sx.Look.load("neutral", contrast=1.1, temperature=10))
    green = colour.RGB_to_RGB(nits_of("out.mkv", space, 256)[-8, 24], "ITU-R BT.2020", "sRGB")
    assert green[0] < -0.2 * green[1]


@pytest.mark.parametrize(("given", "wanted"), [("hlg", "pq"), ("pq", "hlg")])
def test_one_transfer_becomes_the_other_with_the_same_light(given, wanted):
    write_hdr("in.mkv", scene(), given)
    write_hdr("wanted.mkv", scene(), wanted)
    keep(sx.Look.load("neutral"), space=wanted)
    assert_within(codes_of("out.mkv"), codes_of("wanted.mkv"), 1.5, mean=True)


def test_standard_range_goes_into_hdr_with_white_at_203_nits():
    ffmpeg("-f lavfi -i color=white:s=64x64:r=25:d=0.12 -c:v ffv1 in.mkv")
    keep(sx.Look.load("neutral"), space="pq")
    assert_within(nits_of("out.mkv", "pq", 64).mean(), 203, 3)


def media_info(name):
    tracks = json.loads(subprocess.check_output(["mediainfo", "--Output=JSON", name]))["media"]["track"]
    return next(track for track in tracks if track["@type"] == "Video")


@pytest.mark.parametrize(
    ("name", "flags", "codec"),
    [("a.mp4", "", "hevc"), ("a.mp4", "--codec av1", "av1"), ("a.mov", "--codec prores", "prores")],
)
def test_a_master_has_the_tags_and_the_mastering_data(name, flags, codec):
    write_hdr("in.mp4", scene(), "pq", f"-c:v libx265 -x265-params 'log-level=none:{DISPLAY}'")
    assert not cli_json(f"grade in.mp4 -o {name} --preset vivid --output-space same --speed veryfast", flags)["notices"]
    (stream,) = probe(name)["streams"]
    tags = [stream[key] for key in ("codec_name", "color_transfer", "color_primaries", "color_space")]
    assert tags == [codec, "smpte2084", "bt2020", "bt2020nc"] and "p10" in stream["pix_fmt"]
    found = media_info(name)
    assert (found["transfer_characteristics"], found["colour_primaries"]) == ("PQ", "BT.2020")
    assert found["MasteringDisplay_ColorPrimaries"] == "Display P3"
    assert "1200" in found["MasteringDisplay_Luminance"] and found["MaxCLL"].startswith("900")


def test_dynamic_metadata_is_dropped_with_a_notice():
    write_hdr("plain.hevc", scene(), "pq", "-c:v libx265 -x265-params log-level=none")
    # An SEI of SMPTE ST 2094-40 with one window, before the first picture.
    payload = bytes.fromhex("b5003c00010401 40000c80") + bytes([0x80, 0x10, 0x20] * 16)
    data, sei = Path("plain.hevc").read_bytes(), b"\0\0\1\x4e\1\4" + bytes([len(payload)]) + payload + b"\x80"
    Path("in.hevc").write_bytes(data.replace(b"\0\0\1\x28\1", sei + b"\0\0\1\x28\1", 1))
    assert "SMPTE2094-40" in json.dumps(probe("in.hevc", "-show_frames"))
    notices = cli_json("grade in.hevc -o a.mp4 --preset vivid --output-space same --speed ultrafast")["notices"]
    assert "HDR10+ dynamic metadata" in "".join(notices)
    assert "SMPTE2094-40" not in json.dumps(probe("a.mp4", "-show_frames"))


def test_what_cannot_hold_hdr_is_refused():
    write_hdr("in.mkv", scene(), "hlg")
    for output in ("a.png", "a.gif", "a.mp4 --depth 8"):
        assert "HDR" in refusal("grade in.mkv --preset vivid --output-space same -o", output, code=2)
    cli("grade", DAYLIGHT, "--preset vivid --output-space same -o a.png")


@both
def test_black_and_white_under_a_matte_is_grey_there_and_changes_nothing_elsewhere(space):
    write_hdr("in.mkv", (5 + 150 * np.eye(3)).repeat(16, axis=0)[:, None].repeat(64, axis=1), space)
    keep(sx.Look.load("neutral", saturation=0, mask=np.array([[0.0, 1.0]]).repeat(32, 1).repeat(48, 0)))
    given, found = (codes_of(name).reshape(3, -1)[0, 48 * 64 :].reshape(48, 32) for name in ("in.mkv", "out.mkv"))
    assert_within(found[:, :12], given[:, :12], 0)
    assert_within(found[:, 20:], np.full((48, 12), 512), 1)


def greys(*nits):
    return np.repeat(nits, 16)[None, :, None] * np.ones((32, 1, 3))


def x265(stated):
    return f"-c:v libx265 -x265-params 'log-level=none:lossless=1:{stated}'"


def tone_mapped(name, **options):
    look = sx.Look.load("neutral", exposure_stops=options.pop("stops", 0))
    sx.grade(name, "out.bmp", look, overwrite=True, **options)
    return read("out.bmp")[16, 8::16, 1].astype(int)


@pytest.mark.parametrize(
    ("stated", "peak"),
    [
        ("max-cll=4000,400", 4000),
        (DISPLAY.split(":")[0].replace("12000000", "40000000"), 4000),
        (DISPLAY.replace("900", "600"), 600),
        (DISPLAY.split(":")[0].replace("12000000", "1000"), 1000),
    ],
)
def test_white_is_the_peak_that_the_file_states(stated, peak):
    write_hdr("in.mp4", greys(26, peak / 4, peak / 2, 0.75 * peak, peak), "pq", x265(stated))
    grey, *highlights = tone_mapped("in.mp4")
    assert_within([grey, highlights[-1]], [255 * (26 / 203) ** (1 / 2.4), 255], 1)
    assert np.diff(highlights).min() >= 2 and np.diff(tone_mapped("in.mp4", stops=-2)).min() >= 1
    with av.open("in.mp4") as file:
        frame = sx.Grader(sx.Look.load("neutral"))(given := next(file.decode(video=0)))
        assert given.opaque is None
    assert_within((np.frombuffer(frame.planes[0], "<u2")[24:80:16] - 64) * (255 / 876), highlights, 1)


def test_the_peak_is_that_of_the_first_frame_wherever_a_job_starts():
    for name, stated in (("a.mkv", "max-cll=4000,400"), ("b.mkv", "max-cll=1000,400")):
        write_hdr(name, greys(500, 1000, 2000, 4000), "pq", x265(f"repeat-headers=1:{stated}"))
    Path("list.txt").write_text("file a.mkv\nfile b.mkv\nfile b.mkv\n")
    ffmpeg("-f concat -i list.txt -c copy in.mov")
    whole = tone_mapped("in.mov")
    assert whole[1] < 250
    assert_within(tone_mapped("in.mov", start_seconds=0.3), whole, 0)


@both
def test_highlights_up_to_a_high_peak_stay_apart_in_hdr(space):
    write_hdr("in.mkv", greys(100, 203, 500, 1000, 2000, 4000), "pq", x265("max-cll=4000,400"))
    for look in (sx.Look.load("neutral"), sx.Look.load("warm-film", grain=0, vignette=0)):
        keep(look, space=space)
        nits = nits_of("out.mkv", space, 96)[16, 8::16, 1]
        assert (nits[1:] > 1.05 * nits[:-1]).all()
    keep(sx.Look.load("neutral"), space=space)
    assert_within(nits_of("out.mkv", space, 96)[16, [24, 88], 1] / [203, 4000 if space == "pq" else 1000], [1, 1], 0.03)


def test_a_png_states_its_peak_too():
    pixels = codes(255 * colour.models.eotf_inverse_BT2100_PQ(greys(1000, 2000, 4100)))
    with_chunks("in.png", pixels, cICP=bytes([9, 16, 0, 1]), cLLI=(4000 * 10_000).to_bytes(4) + bytes(4))
    low, middle, high = tone_mapped("in.png")
    assert low + 2 < middle < high - 2 == 253


@pytest.mark.parametrize(("profile", "compatibility"), [(5, 0), (10, 0), (8, 1)])
def test_dolby_vision_is_refused_unless_its_base_layer_stands_alone(profile, compatibility):
    write_hdr("plain.mp4", greys(100, 200), "pq", "-c:v libx265 -x265-params log-level=none")
    data = bytearray(Path("plain.mp4").read_bytes())
    fields = bytes([1, 0, profile << 1, 0b1101, compatibility << 4]) + bytes(19)
    record = (32).to_bytes(4) + (b"dvcC" if profile < 8 else b"dvvC") + fields
    index = data.index(b"moov")
    for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"hev1"):
        at = data.index(kind, index) - 4
        data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + len(record)).to_bytes(4)
    at = data.index(b"hvcC", index) - 4
    Path("in.mp4").write_bytes(data[:at] + record + data[at:])
    assert probe("in.mp4")["streams"][0]["side_data_list"][0]["dv_profile"] == profile
    if compatibility:
        assert_within(tone_mapped("in.mp4"), tone_mapped("plain.mp4"), 0)
    else:
        assert "in.mp4: it is Dolby Vision" in refusal("grade in.mp4 -o out.mp4 --preset neutral")
