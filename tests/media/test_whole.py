"""Awkward clips come back as the same film."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.media.timecodes import later_timecode
from tests.support import (
    BUNNY,
    DUSK,
    SOUND,
    VIDEO,
    assert_within,
    cli,
    decoded,
    ffmpeg,
    frame_times,
    matrix_look,
    packets,
    probe,
    raw,
    read,
    words,
)

SAME = matrix_look()
H264 = "-c:v libx264 -crf 12 -pix_fmt yuv420p"


def turned(name, a, b, c, d):
    """Writes the display matrix into the track's header, as a phone does."""
    ffmpeg(VIDEO, SOUND, H264, name)
    data = bytearray(Path(name).read_bytes())
    start = data.index(b"tkhd") + 44
    data[start : start + 20] = np.array([a << 16, b << 16, 0, c << 16, d << 16], ">i4").tobytes()
    Path(name).write_bytes(data)


def edit_listed(name):
    ffmpeg(VIDEO, SOUND, H264, "whole.mp4")
    ffmpeg("-ss 0.3 -i whole.mp4 -c copy", name)


AWKWARD = {
    "variable rate.mp4": lambda n: ffmpeg(
        VIDEO,
        SOUND,
        r"-vf 'select=mod(n\,7)*mod(n\,3),settb=1/9000,setpts=PTS+N*N*7' -fps_mode vfr -enc_time_base 1/9000",
        H264,
        n,
    ),
    "late start.ts": lambda n: ffmpeg(VIDEO, SOUND, H264, "-c:a ac3 -output_ts_offset 7.3", n),
    "late start.mkv": lambda n: ffmpeg(VIDEO, SOUND, H264, "-c:a aac -output_ts_offset 3", n),
    "ntsc.mov": lambda n: ffmpeg(VIDEO.replace("r=25", "r=30000/1001"), SOUND, H264, n),
    "edit list.mp4": edit_listed,
    "sound first.mp4": lambda n: ffmpeg(SOUND, VIDEO, SOUND, "-map 0 -map 1 -map 2", H264, n),
    "fragmented.mp4": lambda n: ffmpeg(VIDEO, SOUND, H264, "-movflags frag_keyframe+empty_moov", n),
    "opus.webm": lambda n: ffmpeg(VIDEO, SOUND, "-c:v libvpx -c:a libopus", n),
    "90.mp4": lambda n: turned(n, 0, 1, -1, 0),
    "180.mp4": lambda n: turned(n, -1, 0, 0, -1),
    "270.mp4": lambda n: turned(n, 0, -1, 1, 0),
    "mirrored.mp4": lambda n: turned(n, -1, 0, 0, 1),
    "upside down.mp4": lambda n: turned(n, 1, 0, 0, -1),
    "transposed.mp4": lambda n: turned(n, 0, 1, 1, 0),
    "transposed back.mp4": lambda n: turned(n, 0, -1, -1, 0),
}


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("name", AWKWARD)
def test_frames_times_orientation_and_sound_come_back(name, output):
    AWKWARD[name](Path(name))
    result = sx.grade(name, output, SAME, crf=8, speed="veryfast")
    # A broadcast's clock starts anywhere, and a file's at 0.
    start = float(probe(name)["format"]["start_time"]) * name.endswith(".ts")
    assert_within(frame_times(output) + start, frame_times(name), 0.001)
    assert result.frames == len(frame_times(name))
    assert_within(decoded(output), decoded(name), 1.5, mean=True)
    before, after = packets(name), packets(output)
    assert [packet["data_hash"] for packet in after] == [packet["data_hash"] for packet in before]
    if not (name.endswith("webm") and output.endswith("mp4")):
        now, was = (np.array([float(packet["pts_time"]) for packet in each]) for each in (after, before))
        assert_within(now + start, was, 0.001)


@pytest.mark.parametrize(
    "pixel_format",
    [
        "yuv420p",
        "yuvj420p",
        "yuv422p",
        "yuv444p",
        "yuv420p10le",
        "yuv422p10le",
        "yuv444p12le",
        "yuva420p",
        "bgr0",
        "gbrp10le",
    ],
)
def test_strength_0_returns_every_bit(pixel_format):
    codec = "mjpeg" if "j" in pixel_format else "ffv1"
    ffmpeg(
        VIDEO,
        f"-vf scale=161:97,format={pixel_format},noise=alls=60:allf=t,setsar=4/3 -pix_fmt {pixel_format} -c:v {codec} in.mkv",
    )
    sx.grade("in.mkv", "out.mkv", sx.Look.from_reference(DUSK, strength=0), codec="ffv1")
    same = "rgb24" if pixel_format == "bgr0" else ""
    assert raw("out.mkv", same) == raw("in.mkv", same)


def test_a_stream_with_no_timestamps_gets_its_own_rate():
    ffmpeg(VIDEO.replace("r=25", "r=30"), H264, "in.h264")
    sx.grade("in.h264", "out.mp4", SAME)
    assert_within(frame_times("out.mp4"), np.arange(30) / 30, 0.001)


def test_repeated_timestamps_lose_no_frame():
    ffmpeg(VIDEO, r"-vf 'setpts=N-eq(N\,10)' -fps_mode passthrough -c:v ffv1 in.mkv")
    sx.grade("in.mkv", "out.mp4", SAME)
    assert_within(frame_times("out.mp4"), frame_times("in.mkv"), 0.00101)


def test_joined_recordings_of_two_sizes_become_one_clip():
    for name, size in (("a.ts", "160x96"), ("b.ts", "96x96")):
        ffmpeg(VIDEO.replace("160x96", size), SOUND, H264, name)
    Path("in.ts").write_bytes(Path("a.ts").read_bytes() + Path("b.ts").read_bytes())
    result = sx.grade("in.ts", "out.mp4", SAME, crf=8)
    assert any("size changes" in notice for notice in result.notices)
    assert_within(np.diff(frame_times("out.mp4")), np.full(49, 0.04), 0.001)
    assert_within(decoded("out.mp4")[25:, :, 32:128], decoded("b.ts"), 3, mean=True)


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv", "out.webm"])
def test_start_and_duration_cut_every_stream_to_the_frame(output):
    Path("a.srt").write_text("1\n00:00:01,000 --> 00:00:02,000\ngone\n\n2\n00:00:24,000 --> 00:00:25,400\nkept\n")
    beep = "-f lavfi -i 'aevalsrc=sin(3000*t)*between(t\\,25.5\\,25.6):d=30:s=48000'"
    ffmpeg(VIDEO.replace("d=1", "d=30"), beep, "-i a.srt", H264, "-preset ultrafast -bf 2 -g 60 -c:s mov_text in.mp4")
    cli("grade in.mp4 -o", output, "--matrix '1 0 0;0 1 0;0 0 1' --crf 4 --start 0:25 --duration 1")
    assert_within(decoded(output), decoded("in.mp4")[625:650], 1.5, mean=True)
    assert_within(frame_times(output), np.arange(25) / 25, 0.008 if output.endswith("webm") else 0.001)
    sound = np.frombuffer(
        ffmpeg("-copyts -i", output, "-af aresample=async=1:first_pts=0:min_hard_comp=0 -f f32le -"), np.float32
    )
    assert len(sound) / 48000 == pytest.approx(1, abs=0.04)
    assert np.argmax(np.abs(sound) > 0.3) / 48000 == pytest.approx(0.5, abs=0.008)
    assert ffmpeg("-copyts -i", output, "-f srt -").decode().split()[1:] == [
        "00:00:00,000",
        "-->",
        "00:00:00,400",
        "kept",
    ]


def test_one_frame_can_be_previewed_and_a_start_past_the_end_is_refused():
    sx.grade(BUNNY, "still.png", SAME, start_seconds=2)
    ffmpeg("-ss 2 -i", BUNNY, "-frames:v 1 -vf scale=in_color_matrix=bt709 theirs.png")
    assert_within(read("still.png"), read("theirs.png"), 1.5, mean=True)
    with pytest.raises(sx.StreamxferError, match=r"5\.28 s"):
        sx.grade(BUNNY, "late.mp4", SAME, start_seconds=60)


def laden(name):
    Path("a.srt").write_text("1\n00:00:00,200 --> 00:00:00,700\nhéllo\n", encoding="utf-8")
    chapters = "".join(f"[CHAPTER]\nTIMEBASE=1/10\nSTART={a}\nEND={b}\ntitle=Part {a}\n" for a, b in ((0, 4), (4, 10)))
    Path("tags.txt").write_text(f";FFMETADATA1\ntitle=Holiday\nlocation=+48.8500+002.2900/\n{chapters}")
    ffmpeg("-i", DUSK, "-s 32x32 cover.jpg")
    tags = "-metadata:s:a:0 language=fra -metadata:s:a:1 language=jpn -metadata:s:s language=deu -disposition:a:0 0 -disposition:a:1 default"
    cover = (
        "-attach cover.jpg -metadata:s:t mimetype=image/jpeg"
        if name.endswith("mkv")
        else "-c:s mov_text -map 5 -c:v:1 copy -disposition:v:1 attached_pic"
    )
    inputs = VIDEO, SOUND, SOUND, "-i a.srt -i tags.txt -i cover.jpg"
    ffmpeg(*inputs, "-map 0 -map 1 -map 2 -map 3 -map_metadata 4 -c:a aac", tags, cover, "-timecode 01:00:00:05", name)


def described(path):
    found = probe(path)
    streams = [s for s in found["streams"] if s["codec_type"] != "data"]
    holders = [found["format"], *found["streams"]]
    tags = {key.lower(): value for holder in holders[::-1] for key, value in holder.get("tags", {}).items()}
    return {
        "streams": sorted(
            (s["codec_type"], s.get("tags", {}).get("language", "und"), s["disposition"]["attached_pic"])
            for s in streams
        ),
        "default sound": [s["disposition"]["default"] for s in streams if s["codec_type"] == "audio"],
        "chapters": [(c["tags"]["title"], float(c["start_time"]), float(c["end_time"])) for c in found["chapters"]],
        "text": ffmpeg("-copyts -i", Path(path), "-f srt -").decode(),
        **{key: tags.get(key) for key in ("title", "location", "timecode")},
    }


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize("name", ["in.mp4", "in.mkv"])
def test_tracks_chapters_cover_art_and_tags_come_back(name, output):
    laden(name)
    notices = sx.grade(name, output, SAME).notices
    assert described(output) == described(name)
    assert len(notices) == (name[-3:] != output[-3:])


def test_strip_metadata_drops_the_location_and_keeps_languages():
    laden("in.mp4")
    sx.grade("in.mp4", "out.mp4", SAME, strip_metadata=True)
    gone = {"title": None, "location": None, "timecode": None}
    assert described("out.mp4") == described("in.mp4") | gone | {
        "chapters": [("Chapter 1", 0, 0.4), ("Chapter 2", 0.4, 1)]
    }


def test_a_phones_own_tags_come_back():
    ffmpeg(
        VIDEO,
        "-metadata com.apple.quicktime.model=Phone -metadata creation_time=2020-01-02T03:04:05Z -movflags use_metadata_tags in.mov",
    )
    sx.grade("in.mov", "out.mp4", SAME)
    tags = probe("out.mp4")["format"]["tags"]
    assert (tags["com.apple.quicktime.model"], tags["creation_time"][:19]) == ("Phone", "2020-01-02T03:04:05")


@pytest.mark.parametrize(
    ("start", "frames", "rate", "expected"),
    [
        ("01:00:00:05", 45, 25, "01:00:02:00"),
        ("00:00:59;29", 1, 29.97, "00:01:00;02"),
        ("00:09:59;29", 1, 29.97, "00:10:00;00"),
    ],
)
def test_timecode_moves_on_with_the_start(start, frames, rate, expected):
    assert later_timecode(start, frames, rate) == expected


@pytest.mark.parametrize(
    ("sound", "output", "expected"),
    [
        ("pcm_s24le -ac 6", "out.mp4", "aac"),
        ("libvorbis", "out.mp4", "aac"),
        ("aac -ar 44100", "out.webm", "opus"),
        ("ac3 -ac 6", "out.webm", "opus"),
        ("flac", "out.ts", "aac"),
    ],
)
def test_sound_that_the_container_cannot_hold_is_converted(sound, output, expected):
    ffmpeg(VIDEO, SOUND, f"-c:a {sound} in.mkv")
    (notice,) = sx.grade("in.mkv", output, SAME).notices
    before, after = (probe(name)["streams"][1] for name in ("in.mkv", output))
    assert (after["codec_name"], after["channels"], expected in notice) == (expected, before["channels"], True)
    samples = np.frombuffer(ffmpeg("-i", output, "-ac 1 -ar 48000 -f f32le -"), np.float32)
    assert len(samples) == pytest.approx(48000, abs=3000)
    assert np.abs(np.fft.rfft(samples, 48000)).argmax() == 440


@pytest.mark.parametrize(
    "arguments",
    ["out.mp4", "out.mov --codec prores", "out.mkv", "out.mkv --codec ffv1", "out.webm", "out.png", "out.ts"],
)
def test_anamorphic_video_keeps_its_shape(arguments):
    ffmpeg(VIDEO, "-vf setsar=3/2 in.mp4")
    cli("grade in.mp4 --preset sepia -o", arguments)
    frame = probe(words(arguments)[0], "-show_entries frame=width,sample_aspect_ratio")["frames"][0]
    assert frame["width"] * Fraction(frame.get("sample_aspect_ratio", "1").replace(":", "/")) == 240


@pytest.mark.parametrize(("output", "size"), [("out.mp4", (162, 98)), ("out.mkv", (161, 97)), ("out.webm", (161, 97))])
def test_an_odd_size_is_kept_or_padded_never_scaled(output, size):
    ffmpeg(VIDEO, "-vf scale=161:97,gblur=sigma=2 -c:v ffv1 in.mkv")
    notices = sx.grade("in.mkv", output, SAME, crf=4).notices
    assert (decoded(output).shape[2:0:-1], len(notices)) == (size, size[0] == 162)
    assert_within(decoded(output)[:, :97, :161], decoded("in.mkv"), 2, mean=True)


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv --codec ffv1", "out.mov --codec prores"])
@pytest.mark.parametrize("order", ["tff", "bff"])
def test_interlacing_is_kept_and_fields_do_not_bleed(order, output):
    fields = r"-f lavfi -i 'color=s=64x64:d=0.2,geq=100:90+60*mod(Y\,2):150-40*mod(Y\,2)'"
    ffmpeg(fields, f"-vf setfield={order} -flags +ildct+ilme -c:v mpeg2video -q 1 -top {int(order == 'tff')} in.ts")
    cli("grade in.ts --preset noir -o", output)
    name = words(output)[0]
    (first, *_) = probe(name, "-show_entries frame=interlaced_frame,top_field_first")["frames"]
    assert (first["interlaced_frame"], first["top_field_first"]) == (1, order == "tff")
    luma = np.frombuffer(raw(name, "gray"), np.uint8)[: 64 * 64].reshape(64, 64)
    assert max(np.ptp(luma[0::2]), np.ptp(luma[1::2])) <= 3 < abs(luma[0::2].mean() - luma[1::2].mean())


def test_a_clock_that_wraps_round_loses_no_frame():
    ffmpeg(VIDEO.replace("d=1", "d=3"), SOUND, H264, "-output_ts_offset 95441 in.ts")
    assert frame_times("in.ts")[0] < 0
    sx.grade("in.ts", "out.mp4", SAME)
    assert_within(np.diff(frame_times("out.mp4")), np.full(74, 0.04), 0.001)


def test_formats_that_cannot_hold_the_timing_keep_what_they_can_and_say_so():
    ffmpeg(VIDEO, SOUND, H264, "late.ts")
    assert sx.grade("late.ts", "late.avi", SAME).notices == []
    assert float(probe("late.avi")["format"]["duration"]) < 1.2
    ffmpeg(VIDEO, "-itsoffset 0.5", SOUND, "apart.mkv")
    assert "loses sync" in sx.grade("apart.mkv", "apart.avi", SAME).notices[-1]
    ffmpeg(VIDEO, r"-vf 'select=not(between(n\,5\,14))' -fps_mode vfr variable.mp4")
    assert "speed changes" in sx.grade("variable.mp4", "variable.y4m", SAME).notices[-1]
    ffmpeg(VIDEO.replace("r=25", "r=120"), "fast.mp4")
    assert "dropped" in sx.grade("fast.mp4", "fast.gif", SAME).notices[0]
    assert frame_times("fast.gif")[-1] == pytest.approx(1, abs=0.03)
