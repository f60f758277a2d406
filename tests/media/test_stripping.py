"""--strip-metadata leaves no position or name in any stream. exiftool, ffprobe and a search of the bytes judge it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import streamxfer as sx
from tests.support import DUSK, SOUND, VIDEO, assert_within, cli, ffmpeg, matrix_look, picture, probe, read

NAME, PLACE = "Wilhelmina", "48.8583"
TAGS = f"-Artist={NAME} -XMP:Creator={NAME} -GPSLatitude={PLACE} -GPSLatitudeRef=N -XMP:GPSLatitude={PLACE}"
STYLED = f"""[Script Info]
Original Script: {NAME}
[V4+ Styles]
Format: Name, Fontname, Fontsize
Style: {NAME},Arial,20
[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
Dialogue: 0,0:00:00.20,0:00:00.70,{NAME},{NAME},0,0,0,,{{\\pos(10.2534,5)}}{{ask {NAME}}}Good\\Nmorning
"""


def exiftool(*words):
    return subprocess.run(["exiftool", "-q", *words], capture_output=True, check=True).stdout.decode(errors="replace")


def tagged(name):
    Image.fromarray(picture(DUSK, 64, 36)).save(name)
    exiftool("-overwrite_original", *TAGS.split(), f"-IPTC:By-line={NAME}", f"-Comment={NAME}", name)


def subtitles(name, *cues):
    Path(name).write_text("".join(f"{n + 1}\n00:00:00,{n}00 --> 00:00:00,{n}90\n{x}\n\n" for n, x in enumerate(cues)))


def traces(path):
    """Which of the name and the position can be found in the file."""
    found = exiftool("-a", "-u", "-n", "-ee", "--System:all", str(path)) + Path(path).read_bytes().decode("latin-1")
    found += str(probe(path)) if Path(path).suffix != ".heic" else ""
    return {each for each in (NAME, PLACE) if each in found}


def laden(name, seconds=1):
    """The name or the position is in every place that the container has for one."""
    cover = "cover.png" if name.endswith("mkv") else "cover.jpg"
    tagged(cover), subtitles("log.srt", f"F/2.8, SS 200, GPS (2.2945, {PLACE}, 19)")
    Path("speech.ass").write_text(STYLED), Path("track.gpx").write_text(f'<trkpt lat="{PLACE}"/>')
    Path("tags.txt").write_text(
        f";FFMETADATA1\nartist={NAME}\nlocation=+{PLACE}+002.2945/\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=9\ntitle={NAME}\n"
    )
    own = (
        f"-c:s copy -attach {cover} -attach track.gpx -metadata:s:t:0 mimetype=image/png -metadata:s:t:0 filename={NAME}.png "
        "-metadata:s:t:1 mimetype=application/gpx+xml"
        if name.endswith("mkv")
        else "-c:s mov_text -map 5 -c:v:1 copy -disposition:v:1 attached_pic"
    )
    ffmpeg(
        *(each.replace("d=1", f"d={seconds}") for each in (VIDEO, SOUND)),
        f"-i log.srt -i speech.ass -i tags.txt -i {cover} -map 0 -map 1 -map 2 -map 3 -map_metadata 4 -c:a aac",
        f"-bsf:v:0 h264_metadata=sei_user_data=086f3693-b7b3-4f2c-9653-21492feee5b8+{PLACE}",
        *(f"-metadata:s:{n} title={NAME} -metadata:s:{n} handler_name={NAME}" for n in range(4)),
        f"-metadata:s:3 language=deu {own} {name}",
    )
    assert traces(name) == {NAME, PLACE}


@pytest.mark.parametrize("output", ["out.mp4", "out.mov", "out.mkv", "out.webm", "out.ts", "out.avi"])
@pytest.mark.parametrize("name", ["in.mp4", "in.mkv"])
def test_nothing_is_left_in_a_clip(name, output):
    laden(name)
    notices = sx.grade(name, output, matrix_look(), strip_metadata=True, speed="ultrafast").notices
    assert not traces(output)
    assert any(each.startswith("stream 2") and each.endswith("it holds a position") for each in notices)


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv", "out.webm"])
def test_speech_the_cover_and_the_chapters_times_stay(output):
    laden("in.mkv")
    sx.grade("in.mkv", output, matrix_look(), strip_metadata=True, speed="ultrafast")
    (text,) = probe(output, "-select_streams s -show_streams")["streams"]
    assert text["tags"]["language"] == "deu"
    shown = ffmpeg("-copyts -i", output, "-c:s text -f srt -").decode().split()
    given = ffmpeg("-copyts -i in.mkv -map 0:s:1 -c:s text -f srt -").decode().split()
    assert shown == [*given[:4], "Good", "morning"]
    assert [each["end_time"] for each in probe(output)["chapters"]] == [probe("in.mkv")["chapters"][0]["end_time"]]
    if output != "out.webm":
        ffmpeg("-i", output, "-map 0:v:1 -c copy kept.png")
        assert_within(read("kept.png"), read("cover.png"), 0)


@pytest.mark.parametrize("command", ["grade in.mp4 -o out/in.mp4 --jobs 2", "batch in.mp4 cover.jpg -o out --jobs 1"])
def test_nothing_is_left_by_chunks_or_a_batch(command):
    laden("in.mp4", seconds=5)
    assert "whole" not in cli(command, "--exposure 0.2 --speed ultrafast --strip-metadata").stderr
    assert {each for path in Path("out").glob("[!.]*") for each in traces(path) or [None]} == {None}


@pytest.mark.parametrize(
    ("cues", "is_kept"),
    [
        (["[iso : 100] [latitude: 48.85] [longtitude: 2.29]", "Hello", "Goodbye"], False),
        (["$GPRMC,123519,A,4807.038,N,01131.000,E", "Hello", "Goodbye"], False),
        (["48°51'30\"N 2°17'40\"E", "Hello", "Goodbye"], False),
        (["N48.858 E2.294", "Hello", "Goodbye"], False),
        (["48,8583 2,2945", "Hello", "Goodbye"], False),
        (["31U DQ 48251 11932", "31U DQ 48252 11933"], False),
        (["From 1984 to 2001.", "It is 30° in the shade.", "That is 1,000,000 at 2.50 each.", "No.", "Yes."], True),
    ],
)
def test_a_log_is_told_from_speech(cues, is_kept):
    subtitles("a.srt", *cues)
    ffmpeg(VIDEO, "-i a.srt -c:v ffv1 in.mkv")
    sx.grade("in.mkv", "out.mkv", matrix_look(), strip_metadata=True, codec="ffv1")
    assert len(probe("out.mkv")["streams"]) == 1 + is_kept


def test_subtitles_from_a_pipe_cannot_be_searched_and_are_left_out():
    laden("in.mkv")
    with Path("in.mkv").open("rb") as file:
        cli("grade - -o out.mkv --preset neutral --speed ultrafast --strip-metadata", stdin=file)
    assert not traces("out.mkv") and not probe("out.mkv", "-select_streams s -show_streams")["streams"]


def test_comments_in_the_header_of_copied_sound_go():
    ffmpeg(VIDEO, SOUND, "-c:v ffv1 -c:a libvorbis -write_crc32 0 in.mkv")
    data = Path("in.mkv").read_bytes()
    at = data.index(b"encoder=", data.index(b"\x03vorbis"))
    Path("in.mkv").write_bytes(data[:at] + (comment := f"artist={NAME}".encode()) + data[at + len(comment) :])
    sx.grade("in.mkv", "out.mkv", matrix_look(), strip_metadata=True, codec="ffv1")
    assert not traces("out.mkv")
    before, after = (np.frombuffer(ffmpeg("-i", name, "-f s16le -"), np.int16) for name in ("in.mkv", "out.mkv"))
    assert_within(after[:40000], before[:40000], 0)


@pytest.mark.parametrize("name", ["in.jpg", "in.png", "in.tif", "in.webp"])
def test_nothing_is_left_in_a_picture(name):
    tagged(name)
    assert traces(name) == {NAME, PLACE}
    for output in {f"out{Path(name).suffix}", "out.jpg", "out.heic", "out.exr", "out.mp4"}:
        sx.grade(name, output, matrix_look(), strip_metadata=True)
        assert not traces(output), output
