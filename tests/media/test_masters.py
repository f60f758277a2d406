"""Files for an editor: MXF, uncompressed sound, and numbered pictures in a batch."""

import json
import subprocess

import pytest

from tests.support import assert_within, cli, cli_json, decoded, ffmpeg, listing, probe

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
