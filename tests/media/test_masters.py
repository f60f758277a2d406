"""Files for an editor: MXF, uncompressed sound, and numbered pictures in a batch."""

import json
import subprocess

import numpy as np
import pytest

from tests.support import assert_within, cli, cli_json, decoded, ffmpeg, frame_times, listing, probe, refusal

CLIP = "-f lavfi -i testsrc2=s=320x180:r=25:d=0.4"
TRACKS = "-f lavfi -i sine=440:d=0.4:r=48000 -f lavfi -i sine=880:d=0.4:r=48000 -map 0 -map 1 -map 2"


def samples(name, track=0):
    return ffmpeg("-i", name, f"-map 0:a:{track} -f s32le -")


@pytest.mark.parametrize("given", ["in.mov", "in.mxf"])
@pytest.mark.parametrize(("flags", "codec", "shown"), [("", "dnxhd", "VC-3"), ("--codec prores", "prores", "ProRes")])
def test_mxf_has_the_pcm_tracks_and_the_timecode(given, flags, codec, shown):
    ffmpeg(
        CLIP, TRACKS, "-c:v dnxhd -profile:v dnxhr_hqx -pix_fmt yuv422p10 -c:a pcm_s24le -timecode 10:20:30:12", given
    )
    assert not cli_json("grade", given, "-o out.mxf --preset neutral", flags)["notices"]
    found = probe("out.mxf")
    assert [stream["codec_name"] for stream in found["streams"]] == [codec, "pcm_s24le", "pcm_s24le"]
    assert found["format"]["tags"]["timecode"] == "10:20:30:12"
    assert all(samples("out.mxf", track) == samples(given, track) for track in (0, 1))
    assert_within(decoded("out.mxf"), decoded(given), 3, mean=True)
    tracks = json.loads(subprocess.check_output(["mediainfo", "--Output=JSON", "out.mxf"]))["media"]["track"]
    assert [track["Format"] for track in tracks[:4]] == ["MXF", shown, "PCM", "PCM"]
    assert tracks[4]["TimeCode_FirstFrame"] == "10:20:30:12"


@pytest.mark.parametrize("name", ["out.mov", "out.mkv", "out.mxf", "out.MTS", "out.avi"])
def test_a_camcorders_uncompressed_sound_stays_uncompressed(name):
    ffmpeg(
        CLIP,
        "-f lavfi -i sine=440:d=0.4:r=48000 -ac 2 -c:v libx264 -c:a pcm_bluray -mpegts_m2ts_mode 1 -f mpegts in.MTS",
    )
    cli("grade in.MTS --preset sepia -o", name)
    assert probe(name)["streams"][1]["codec_name"].startswith("pcm_")
    assert samples(name) == samples("in.MTS")


@pytest.mark.parametrize("kind", ["exr", "dpx"])
def test_a_batch_takes_numbered_masters_as_one_clip(kind, tmp_path):
    (tmp_path / "in").mkdir()
    ffmpeg(CLIP, f"-frames:v 3 -start_number 1001 in/shot.%04d.{kind}")
    assert [row["status"] for row in cli_json("batch in -o out --preset sepia")] == ["done"]
    assert [name for name in listing("out") if name[0] != "."] == [f"shot.{n}.{kind}" for n in (1001, 1002, 1003)]
    assert [row["status"] for row in cli_json("batch in -o out --preset sepia")] == ["skipped"]
    cli("batch in -o clips --preset sepia --ext mov --fps 24")
    (stream,) = probe("clips/shot.mov")["streams"]
    assert (stream["nb_frames"], stream["r_frame_rate"]) == ("3", "24/1")


@pytest.mark.parametrize(
    ("video", "seconds", "notice"),
    [
        ("-vf \"select='not(between(n,5,40))'\" -fps_mode passthrough", 2, "frames were repeated"),
        ("-vf trim=end=1", 2, "last frame is held"),
        ("", 1, ""),
    ],
)
def test_mxf_has_all_of_the_sound_and_each_frame_at_its_time(video, seconds, notice):
    ramp = "-f lavfi -i color=s=320x180:r=25:d=2,geq=lum=20+4*N:cb=128:cr=128"
    ffmpeg(ramp, f"-f lavfi -i sine=440:d={seconds}:r=48000", video, "-crf 1 -c:a pcm_s16le in.mov")
    assert notice in " ".join(cli_json("grade in.mov -o out.mxf --preset neutral")["notices"])
    assert samples("out.mxf").startswith(samples("in.mov"))
    due = np.searchsorted(frame_times("in.mov"), np.arange(50) / 25 + 0.001) - 1
    assert_within(decoded("out.mxf")[:, 0, 0], decoded("in.mov")[due, 0, 0], 2)


def test_sound_before_the_first_picture_is_kept_or_named():
    ffmpeg("-itsoffset 0.6", CLIP, "-f lavfi -i sine=440:d=1:r=48000 -fps_mode passthrough -c:a pcm_s16le in.mkv")
    assert "first frame is held" in " ".join(cli_json("grade in.mkv -o out.mxf --preset neutral")["notices"])
    assert samples("out.mxf") == samples("in.mkv")
    assert_within(decoded("out.mxf"), decoded("in.mkv")[[0] * 15 + [*range(10)]], 3, mean=True)
    assert "first 0.60 s" in " ".join(cli_json("grade in.mkv -o out.avi --preset neutral")["notices"])


def test_a_rate_that_matroska_has_rounded_goes_into_mxf():
    ffmpeg("-f lavfi -i testsrc2=s=320x180:r=60000/1001:d=0.2 in.mkv")
    cli("grade in.mkv -o out.mxf --preset neutral")
    assert probe("out.mxf")["streams"][0]["r_frame_rate"] == "60000/1001"


@pytest.mark.parametrize("output", ["out.mxf", "out.mov --codec dnxhr"])
def test_hdr_in_dnxhr_reads_back_as_from_prores(output):
    ffmpeg("-f lavfi -i color=red:s=320x180:d=0.08 in.mp4")
    for each in (output, "prores.mov --codec prores"):
        cli("grade in.mp4 --preset neutral --output-space hlg -o", each)
    assert_within(decoded(output.split()[0]), decoded("prores.mov"), 2)


@pytest.mark.parametrize(("size", "output"), [("160x90", "out.mxf"), ("2x2", "out.mp4 --output-space hlg")])
def test_a_size_that_an_encoder_cannot_take_is_named(size, output):
    ffmpeg(f"-f lavfi -i color=s={size}:d=0.08 in.mp4")
    assert f"the size {size.replace('x', '×')}" in refusal("grade in.mp4 --preset neutral -o", output)


def test_log_from_a_recorder_gets_a_hint_of_its_range():
    ffmpeg(CLIP, "-frames:v 1 -c:v prores in.mov")
    for flags, count in (("slog3", 1), ("Canon-Log-2", 1), ("logc4", 0), ("slog3 --input-range limited", 0)):
        notices = cli_json("grade in.mov -o out.png --overwrite --input-space", flags)["notices"]
        assert sum("--input-range" in notice for notice in notices) == count
    assert "--input-lut" in refusal("grade in.mov -o no.png --input-space 'D-Log M'", code=2)
