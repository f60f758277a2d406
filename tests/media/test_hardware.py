"""There is no such hardware here, so these check the choice, the settings and the way back."""

import av
import pytest

import streamxfer as sx
from streamxfer.media.formats import PixelFormat, pixel_format_of
from streamxfer.media.write import hardware
from streamxfer.media.write.encoders import choose_encoder, output_options
from tests.support import DAY, VIDEO, cli_json, ffmpeg, video_stream

BUILT = [name for software in hardware.CODECS for name in hardware.candidates(software)]


def chosen(live=False, **options):
    return choose_encoder("mp4", output_options(options), PixelFormat("422", 10), "prores", (640, 360), False, live)


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1"])
def test_it_encodes_on_hardware_or_says_that_it_did_not(codec):
    result = cli_json(
        "grade", DAY, "-o a.mp4 --preset sepia --duration 0.1 --speed ultrafast --hardware --codec", codec
    )
    assert video_stream("a.mp4")["codec_name"] == codec
    on_hardware = bool(hardware.vendor_of(chosen(codec=codec, hardware=True).name))
    assert ["no hardware encoder" in each for each in result["notices"]] == [True] * (not on_hardware)


def test_the_first_that_encodes_a_frame_is_taken(monkeypatch):
    monkeypatch.setattr(hardware, "candidates", lambda _: ["h261", "mpeg2video", "mpeg4"])
    # H.261 has no such size.
    assert chosen(codec="h264", hardware=True).name == "mpeg2video"


@pytest.mark.parametrize("name", BUILT)
def test_each_gets_a_quality_a_speed_and_low_delay_by_options_that_ffmpeg_knows(name):
    usual, live = chosen(codec=name), chosen(codec=name, live=True, speed="ultrafast", crf=30)
    listed = av.CodecContext.create(name, "w").supported_options
    known = {each.name: [choice.name for choice in each.choices] for each in (*listed.generic, *listed.private)}
    for key, value in (*usual.options.items(), *live.options.items()):
        assert key in known and (value.isdigit() or value in known[key])
    assert sum(live.options[key] != value for key, value in usual.options.items()) >= 2
    assert live.options["bf"] == "0"
    assert pixel_format_of(usual.pixel_format) == PixelFormat("420", 8 if name.startswith("h264") else 10)


def test_interlaced_footage_is_encoded_in_software_even_where_hardware_works(monkeypatch):
    monkeypatch.setattr(hardware, "candidates", lambda _: ["mpeg4"])
    ffmpeg(VIDEO, "-vf setfield=tff -flags +ildct+ilme in.mp4")
    (notice,) = sx.grade("in.mp4", "out.mp4", sx.Look.load("sepia"), hardware=True).notices
    assert ("interlaced" in notice, video_stream("out.mp4")["codec_name"]) == (True, "h264")
