"""Edit lists and typed cuts. The right frames come from OpenTimelineIO, from PySceneDetect, or from arithmetic."""

import csv
import json
import re
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import opentimelineio as otio
import PyOpenColorIO as ocio
import pytest
from opentimelineio.opentime import RationalTime, TimeRange, from_timecode, to_timecode

import streamxfer as sx
from streamxfer.edits import placing
from streamxfer.edits.edit import Footage
from streamxfer.edits.lists import read_list
from tests.support import (
    DAYLIGHT,
    DUSK,
    assert_within,
    cli,
    cli_json,
    cli_without,
    decoded,
    ffmpeg,
    graded,
    listing,
    matrix_look,
    picture,
    refusal,
    under,
    write_clip,
)

FILM, NTSC = Fraction(24000, 1001), Fraction(30000, 1001)
BLACK = [[0, 0, 0]] * 3
NAMES = ["wide", "Café, close", "=1+1"]


def same_picture(frames=30, rate=25, encoding="-c:v ffv1", name="in.mkv"):
    write_clip(name, [picture(DAYLIGHT, 64, 36)] * frames, rate, encoding)
    return name


def cuts_in(clip, cuts, **options):
    return sx.grade(clip, "out.mkv", sx.Look.load("neutral", cuts=cuts), overwrite=True, codec="ffv1", **options).cuts


def span(start, frames, rate):
    return TimeRange(RationalTime(start, float(rate)), RationalTime(frames, float(rate)))


def timeline(lengths=(7, 12, 11), rate=25, start="01:00:00:00"):
    clips = [
        otio.schema.Clip(name, otio.schema.ExternalReference("file:///a.mov", span(0, 9000, rate)), span(50, n, rate))
        for name, n in zip(NAMES, lengths, strict=False)
    ]
    return otio.schema.Timeline("edit", [otio.schema.Track("V", clips)], from_timecode(start, float(rate)))


def edl(*events, mode="NON-DROP FRAME"):
    """Each event is its kind, its two record times and its name."""
    lines = ["TITLE: edit", f"FCM: {mode}"]
    for number, (kind, start, end, name) in enumerate(events, start=1):
        side = "TO" if " D " in kind else "FROM"
        lines += [f"{number:03}  AX {kind} 05:00:00:00 05:00:09:00 {start} {end}", f"* {side} CLIP NAME: {name}"]
    return "\n".join(lines) + "\n"


PLAIN = edl(
    ("V C", "01:00:00:00", "01:00:00:07", NAMES[0]),
    ("V C", "01:00:00:07", "01:00:00:19", NAMES[1]),
    ("V C", "01:00:00:19", "01:00:01:05", NAMES[2]),
)


def shots_of(text, rate=25, frames=None):
    return read_list(text, Footage("in.mov", Fraction(rate), frames)).shots


@pytest.mark.parametrize("rate", [25, FILM, NTSC])
@pytest.mark.parametrize("name", ["edit.otio", "edit.edl", "edit.xml"])
def test_a_list_that_opentimelineio_wrote_gives_its_cuts(name, rate):
    otio.adapters.write_to_file(timeline(rate=rate), name)
    assert cuts_in(same_picture(rate=rate), name) == [7, 19]
    assert shots_of(Path(name).read_text(), rate) == dict(zip((0, 7, 19), NAMES, strict=True))


def test_the_topmost_clip_of_several_tracks_counts_and_a_gap_is_a_shot():
    edit = timeline()
    edit.tracks[0][2] = otio.schema.Gap(source_range=span(0, 11, 25))
    over = [otio.schema.Gap(source_range=span(0, 4, 25)), otio.schema.Clip("over", None, span(0, 6, 25))]
    edit.tracks.append(otio.schema.Track("V2", over))
    edit.tracks.append(otio.schema.Track("A", [otio.schema.Clip("sound", None, span(0, 2, 25))], kind="Audio"))
    tops = [getattr(otio.algorithms.top_clip_at_time(otio.schema.Stack(children=[t.deepcopy() for t in edit.video_tracks()]), RationalTime(n, 25)), "name", "") for n in range(30)]  # fmt: skip
    wanted = {n: name for n, name in enumerate(tops) if not n or name != tops[n - 1]}
    assert [*wanted] == [0, 4, 10, 19]
    assert shots_of(otio.adapters.write_to_string(edit, "otio_json")) == wanted


@pytest.mark.parametrize("separator", [";", ":"])
def test_drop_frame_is_counted_by_its_mark_or_by_the_header(separator):
    starts = [107892 + frame for frame in (0, 1799, 1801, 17983, 20000)]
    times = [to_timecode(RationalTime(each, float(NTSC)), float(NTSC), True).replace(";", separator) for each in starts]
    text = edl(*(("V C", a, b, "clip") for a, b in pairwise(times)), mode="DROP FRAME")
    assert [*shots_of(text, NTSC)] == [0, 1799, 1801, 17983]


def test_an_edl_may_fade_in_have_sound_and_keys_and_begin_after_black():
    text = edl(
        ("V C", "01:00:00:02", "01:00:00:02", "black"),
        ("V D 004", "01:00:00:02", "01:00:00:10", "first"),
        ("A C", "01:00:00:01", "01:00:01:05", "music"),
        ("V K B", "01:00:00:14", "01:00:01:00", "under"),
        ("V K 000", "01:00:00:16", "01:00:00:20", "title"),
    )
    assert shots_of(text, frames=30) == {0: "", 2: "first", 10: "", 14: "under", 25: ""}


def test_fcpxml_is_exact_at_23_976_from_one_hour_on_with_multicam_and_a_dissolve():
    def time(frames):
        return f"{frames * 1001}/24000s"

    text = f"""<?xml version="1.0"?><!DOCTYPE fcpxml><fcpxml version="1.11"><resources>
    <format id="r1" frameDuration="1001/24000s"/><asset id="r2" hasVideo="1" format="r1"/><media id="r3"/></resources>
    <library><event name="e"><project name="p"><sequence format="r1" tcStart="{time(86400)}" duration="{time(9001)}"><spine>
    <asset-clip name="one" ref="r2" offset="{time(86400)}" start="{time(77)}" duration="{time(4999)}">
    <asset-clip name="over" lane="1" ref="r2" offset="{time(177)}" duration="{time(23)}"/></asset-clip>
    <transition offset="{time(91393)}" duration="{time(12)}"/>
    <mc-clip name="two" ref="r3" offset="{time(91399)}" duration="{time(4002)}"><mc-source angleID="a"/></mc-clip>
    </spine></sequence></project></event></library></fcpxml>"""
    edit = read_list(text, Footage("in.mov", FILM))
    assert edit[:4] == ({0: "one", 100: "over", 123: "one", 4999: "two"}, 9001, [range(4993, 5005)], "01:00:00:00")


def test_pyscenedetects_own_list_is_read():
    write_clip("in.mkv", [picture(DAYLIGHT, 64, 36)] * 20 + [picture(DUSK, 64, 36)] * 20, encoding="-c:v libx264")
    command = ["-q", "-i", "in.mkv", "detect-content", "list-scenes", "-f", "scenes.csv"]
    subprocess.run([sys.executable, "-m", "scenedetect", *command], check=True)
    assert cuts_in("in.mkv", "scenes.csv") == [20]


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN.replace("\n", "\r\n").encode("cp1252"),
        PLAIN.replace("\n", "\r").encode("utf-8-sig"),
        PLAIN.replace("  ", "\t").encode("utf-16"),
        ("Exported today\n\n" + PLAIN.replace("\n", "  \n\n").replace("* FROM", "*from") + "\x1a").encode(),
    ],
)
def test_a_list_as_people_save_it_reads_like_a_clean_one(saved):
    Path("list.txt").write_bytes(saved)
    assert shots_of(placing.cuts_of("list.txt").text) == dict(zip((0, 7, 19), NAMES, strict=True))


@pytest.mark.parametrize(
    "typed",
    ["7,19", [19, 7], np.array([7, 19]), "0.28s; 0:00.76", "10:00:00:07 10:00:00:19", "00:00:00:07,19", "+7,+19"],
)
def test_frames_times_and_timecodes_can_be_typed(typed):
    assert cuts_in(same_picture(encoding="-c:v png -timecode 10:00:00:00", name="in.mov"), typed) == [7, 19]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("in.avi", "-c:v libx264 -bf 2"),
        ("in.ts", "-c:v libx264"),
        ("in.mkv", "-vf setpts=N*N/100/TB+N/25/TB -fps_mode vfr"),
    ],
)
def test_a_frame_is_counted_whatever_the_clock(name, encoding):
    assert cuts_in(same_picture(encoding=encoding, name=name), "7,19") == [7, 19]


def test_found_cuts_can_be_amended_in_a_file_and_in_a_grader():
    frames = [picture(DAYLIGHT, 128, 72)] * 10 + [picture(DUSK, 128, 72)] * 10 + [picture(DAYLIGHT, 128, 72)] * 10
    write_clip("in.mkv", frames)
    for typed, wanted in (("+4,-10", [4, 20]), ("4", [4]), ("0", []), ("+0.44s", [10, 11, 20])):
        assert cuts_in("in.mkv", typed) == graded(frames, sx.Look.from_reference(DUSK, cuts=typed))[1] == wanted


def test_a_removal_where_no_cut_is_gets_a_notice():
    result = sx.grade(same_picture(), "out.mkv", sx.Look.load("sepia", cuts="-5"))
    assert any("no cut was found at 0.20 s" in notice for notice in result.notices)


def test_on_a_pipe_frames_count_from_the_first_though_the_sound_starts_earlier():
    ffmpeg("-itsoffset 0.03 -i", same_picture(), "-f lavfi -i sine=d=1 -c:v copy late.mkv")
    with Path("late.mkv").open("rb") as piped:
        done = cli("grade - -o out.mkv --cuts 7,19 --exposure 1 --json", stdin=piped)
    assert json.loads(done.stdout)["cuts"] == [7, 19]


def test_a_given_cut_lets_a_look_begin_again_at_a_jump_cut():
    first = picture(DAYLIGHT, 128, 72)
    frames = [first] * 10 + [(first * 0.7).astype(np.uint8)] * 3
    out, _ = graded(frames, sx.Look.from_reference(DUSK, cuts=[10]))
    assert_within(out[10], sx.transfer(frames[10], DUSK), 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("01:00:01:05", "01:00:03:05"), "it is 80 frames long, and in.mkv has 30"),
        (PLAIN.replace("00:19", "00:29"), "another rate, as line 5 has the timecode 01:00:00:29"),
        (PLAIN.replace("01:00:00:07 01:00:00:19", "01:00:00:05 01:00:00:19"), "overlap at 01:00:00:05"),
        (PLAIN.replace(" 01:00:01:05", ""), "line 7 is not a whole event"),
        (otio.adapters.write_to_string(timeline(rate=24), "otio_json"), "it has 24 frames a second, and in.mkv has 25"),
        ('{"OTIO_SCHEMA": ', "its JSON is damaged"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><fcpxml/>', "declares entities"),
        ("shot,start_frame\n1,0\n2,seven\n3,x9\n", "is not a number of frames"),
        ("shot,start_frame\n1,0\n2,700\n", "a shot at frame 700"),
        ("shot,start_frame,frames,end_seconds\n1,0,30,1.000\n", "it has 30 frames a second"),
        ("a shopping list", "this is no edit list"),
    ],
)
def test_a_wrong_list_gets_one_line_that_names_it_and_the_cause(text, cause):
    Path("list.txt").write_text(text)
    with pytest.raises(sx.StreamxferError, match=f"^list.txt: [^\\n]*{re.escape(cause)}"):
        cuts_in(same_picture(), "list.txt")
    assert "out.mkv" not in listing()


def test_other_refusals():
    clip = same_picture()
    for typed, cause in (
        ("30", "no frame 30"),
        ("+3,7", "a sign only in part"),
        ("1..2", "no frame, time or timecode"),
    ):
        with pytest.raises(sx.StreamxferError, match=cause):
            cuts_in(clip, typed)
    Path("big.edl").write_text(PLAIN + "*" * placing.LIMIT_BYTES)
    with pytest.raises(sx.StreamxferError, match="over 32 MB"):
        cuts_in(clip, "big.edl")
    Path("edit.edl").write_text(PLAIN)
    with pytest.raises(sx.StreamxferError, match="needs a clip's frame rate"):
        sx.Grader(sx.Look.load("sepia", cuts="edit.edl"))
    with pytest.raises(sx.StreamxferError, match=r"no clip named 'wid'; .*wide"):
        sx.grade(clip, "out.mkv", matrix_look(BLACK, cuts="edit.edl", shots="wid"))
    assert cli_without("opentimelineio", "analyze in.mkv --cuts edit.edl --no-model").returncode == 0
    assert "input" in refusal("lut --source in.mkv --cuts edit.edl --gain 1.1 --per-shot -o edit.edl --overwrite")


def test_a_step_can_name_its_clips_and_a_preset_keeps_the_list():
    Path("edit.edl").write_text(PLAIN)
    matrix_look(BLACK, cuts="edit.edl", shots=["café, CLOSE"]).save("look.toml")
    Path("edit.edl").unlink()
    sx.grade(same_picture(), "out.mkv", sx.Look.load("look.toml"), codec="ffv1")
    assert np.flatnonzero(decoded("out.mkv").max(axis=(1, 2, 3)) == 0).tolist() == [*range(7, 19)]


@pytest.mark.parametrize("start", [0, 0.4])
def test_across_a_dissolve_two_grades_mix(start):
    Path("edit.edl").write_text(
        edl(("V C", "01:00:00:00", "01:00:00:08", "a"), ("V D 010", "01:00:00:08", "01:00:01:05", "b"))
    )
    look = matrix_look([[0, 0, 0, 0.2]] * 3, shots="a").then(
        matrix_look([[0, 0, 0, 0.8]] * 3, shots="b", cuts="edit.edl")
    )
    sx.grade(same_picture(), "out.mkv", look, codec="ffv1", start_seconds=start)
    wanted = 51 + 153 * np.clip((np.arange(30) - 7.5) / 10, 0, 1)
    assert_within(decoded("out.mkv").mean(axis=(1, 2, 3)), wanted[round(25 * start) :], 1)


def test_in_a_dissolve_an_adaptive_look_mixes_the_fits_of_the_two_clear_shots():
    ends, shares = [picture(each, 128, 72) for each in (DAYLIGHT, DUSK)], np.clip((np.arange(30) - 7.5) / 10, 0, 1)
    write_clip("in.mkv", [np.rint((1 - share) * ends[0] + share * ends[1]) for share in shares])
    Path("edit.edl").write_text(
        edl(("V C", "01:00:00:00", "01:00:00:08", "a"), ("V D 010", "01:00:00:08", "01:00:01:05", "b"))
    )
    sx.grade("in.mkv", "out.mkv", sx.Look.from_reference(DAYLIGHT, cuts="edit.edl"), codec="ffv1")
    out = decoded("out.mkv")
    assert_within(out[18], sx.transfer(ends[1], DAYLIGHT), 1, mean=True)
    grades = [sx.Grader(sx.Look.from_reference(DAYLIGHT, source=each)) for each in ends]
    given = decoded("in.mkv")[12]
    assert_within(out[12], 0.55 * grades[0](given) + 0.45 * grades[1](given), 1.5, mean=True)


def test_two_thousand_steps_each_grade_their_own_shot():
    steps = (f'[[step]]\nmatrix = {[[0, 0, 0, n % 250 / 255]] * 3}\nshots = "{n}"\n' for n in range(1, 2001))
    Path("look.toml").write_text("format = 2\n" + "".join(steps))
    look = sx.Look.load("look.toml", cuts=range(1, 2000))
    out, _ = graded(np.zeros((300, 4, 4, 3), np.uint8), look)
    assert out[:, 0, 0, 0].tolist() == [n % 250 for n in range(1, 301)]
    with pytest.raises(sx.StreamxferError, match="at most 2000"):
        look.then(matrix_look())
    with pytest.raises(sx.StreamxferError, match="too many for one shot"):
        look.with_options(shots=None)


def test_a_matte_is_not_followed_in_shots_that_its_step_is_not_for(monkeypatch):
    from streamxfer.mattes.followed import Masks

    blocks, derive = set(), Masks.derive
    monkeypatch.setattr(Masks, "derive", lambda self, clip, block: blocks.add(block) or derive(self, clip, block))
    look = sx.Look.load("neutral", exposure_stops=1, only="people", shots=1, cuts=[2])
    sx.grade(same_picture(20, rate=2), "out.mkv", look)
    assert blocks == {0}


GRADES = "--gain 1.1,1,0.9 --shots 1 --then --saturation 0.6 --shots 2 --then --preset sepia --shots =1+1"


def hostile_edit(rate, start):
    edit = timeline(rate=rate, start=start)
    edit.tracks[0][0].name = "a <b> & c\n002  AX V C 00:00:00:00 00:00:00:01 00:00:00:00 00:00:00:01"
    otio.adapters.write_to_file(edit, "edit.otio")
    return [" ".join(clip.name.split()) for clip in edit.tracks[0]]


def through_ocio(pixels, transform):
    values = pixels / np.float32(255)
    ocio.Config.CreateRaw().getProcessor(transform).getDefaultCPUProcessor().applyRGB(values)
    return 255 * values.clip(0, 1)


@pytest.mark.parametrize(
    ("output", "rate", "start"), [("grade.edl", NTSC, "00:00:59;20"), ("grade.otio", FILM, "01:00:00:00")]
)
def test_what_is_written_reads_back_in_opentimelineio(output, rate, start):
    names = hostile_edit(rate, start)
    same_picture(rate=rate, encoding=f"-c:v png -timecode '{start}'", name="in.mov")
    done = cli("lut --source in.mov --cuts edit.otio --per-shot", GRADES, "-o", output)
    assert "codes from the grade" in done.stderr
    back = otio.adapters.read_from_file(output, **{"rate": float(rate)} if output.endswith("edl") else {})
    clips, first = [*back.tracks[0]], from_timecode(start, float(rate)).value
    assert [" ".join(clip.name.split()) for clip in clips] == names
    assert [(c.source_range.start_time.value, c.duration().value) for c in clips] == [(50, 7), (50, 12), (50, 11)]
    assert (back.global_start_time or -back.tracks[0].source_range.start_time).value == first
    rows, frame = [*csv.DictReader(Path("grade.csv").read_text().splitlines())], picture(DAYLIGHT, 64, 36)
    assert rows[2]["start_timecode"] == to_timecode(RationalTime(first + 19, float(rate)), float(rate))
    assert rows[2]["name"] == "'=1+1"
    wanted = under(frame, gain=(1.1, 1, 0.9)), under(frame, saturation=0.6), sx.Grader(sx.Look.load("sepia"))(frame)
    for clip, row, right in zip(clips, rows, wanted, strict=True):
        cdl = clip.metadata["cdl"]
        transform = ocio.CDLTransform(**{k: [*v] for k, v in cdl["asc_sop"].items()}, sat=cdl["asc_sat"])
        error = np.abs(through_ocio(frame, transform) - right).mean()
        assert abs(error - float(row["cdl_mean_error"])) < 0.6
        assert error < 1 or row is rows[2]
        assert row["lut"] in str(clip.metadata) and Path(row["lut"]).exists()
    for listed in (output, "grade.csv"):
        assert shots_of(Path(listed).read_text(encoding="utf-8"), rate, 30) == dict(zip((0, 7, 19), names, strict=True))


def test_a_ccc_holds_each_shots_correction():
    names, frame = hostile_edit(25, "01:00:00:00"), picture(DAYLIGHT, 64, 36)
    files = cli_json("lut --source", same_picture(), "--cuts edit.otio --per-shot", GRADES, "-o grade.ccc")["files"]
    assert files == ["grade.csv", "grade.ccc"]
    assert [each.text for each in ElementTree.parse("grade.ccc").iterfind(".//{*}Description")] == names
    second = ocio.FileTransform(str(Path("grade.ccc").absolute()), cccId="shot-002")
    assert_within(through_ocio(frame, second), under(frame, saturation=0.6), 1)


def test_a_shots_own_cdl_file_has_the_error_that_the_table_says():
    hostile_edit(25, "01:00:00:00")
    cli("lut --source", same_picture(), "--cuts edit.otio --per-shot", GRADES, "-o grade.cdl")
    row, frame = [*csv.DictReader(Path("grade.csv").read_text().splitlines())][2], picture(DAYLIGHT, 64, 36)
    found = through_ocio(frame, ocio.FileTransform(str(Path(row["lut"]).absolute())))
    assert_within(np.abs(found - sx.Grader(sx.Look.load("sepia"))(frame)).mean(), float(row["cdl_mean_error"]), 0.6)
