"""What editors really export, and their own lists given back. OpenTimelineIO reads those."""

import json
import random
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import opentimelineio as otio
import pytest
from opentimelineio.opentime import RationalTime

import streamxfer as sx
from streamxfer.edits.edit import Footage
from streamxfer.edits.lists import read_list
from tests.edits.test_cuts import cuts_in, same_picture, shots_of, span, timeline
from tests.support import cli, cli_json, refusal

A = '<asset-clip ref="a" name="A" offset="0s" duration="1s">{}</asset-clip>'
B = '<asset-clip ref="a" name="B" offset="1s" duration="2s"/>'
C = '<asset-clip ref="a" name="C" duration="1s" {}/>'
MUSIC = '<asset-clip ref="m" lane="-1" offset="{}s" duration="9s"/>'
OVER = 'lane="1" offset="1/2s"'
COMPOUND = """<media id="c"><sequence tcStart="10s"><spine><asset-clip ref="a" name="C" offset="10s" duration="2s"/>
<asset-clip ref="a" name="D" offset="12s" duration="2s"/></spine></sequence></media>"""
EDL = """TITLE: Interview
FCM: NON-DROP FRAME

001  A001     V     C        10:00:04:00 10:00:04:10 01:00:00:00 01:00:00:10
* FROM CLIP NAME: A001_C001.mov
*ASC_SAT 0.5

002  A001     V     C        10:00:04:10 10:00:04:10 01:00:00:10 01:00:00:10
002  B001     V     D    004 14:00:04:20 14:00:05:07 01:00:00:10 01:00:00:22
* FROM CLIP NAME: A001_C001.mov
* TO CLIP NAME: B001_C001.mov

003  A001     V     C        10:00:05:15 10:00:05:23 01:00:00:22 01:00:01:05
* FROM CLIP NAME: A001_C001.mov
* A note for the colourist

004  MUSIC    A     C        00:00:00:00 00:00:01:05 01:00:00:00 01:00:01:05
"""
GRADES = "--gain 1.1,1,0.9 --shots A001_C001 --then --saturation 0.6 --shots 2"


def fcpxml(spine, resources=COMPOUND):
    return f"""<fcpxml version="1.11"><resources><format id="r" frameDuration="1/24s"/><effect id="t"/>{resources}
    <asset id="a" hasVideo="1" src="file:///a.mov"/><asset id="m" hasAudio="1"/></resources><library><event><project>
    <sequence format="r" duration="3s" tcStart="0s"><spine>{spine}</spine></sequence>
    </project></event></library></fcpxml>"""


def item(name, start, end, more=""):
    return f"<clipitem><name>{name}</name><start>{start}</start><end>{end}</end>{more}</clipitem>"


def sequence(*tracks, more=""):
    listed = "".join(f"<track>{each}</track>" for each in tracks)
    return f"<sequence {more}><rate><timebase>25</timebase></rate><media><video>{listed}</video></media></sequence>"


FCPXMLS = {
    "audition": (A.format("") + f'<audition offset="1s">{B}{B.replace("B", "X")}</audition>', {0: "A", 24: "B"}),
    "music": (A.format(MUSIC.format(0)) + B, {0: "A", 24: "B"}),
    "title": (f'<title ref="t" start="3600s" duration="1s">{MUSIC.format(3600)}</title>{B}', {0: "", 24: "B"}),
    "lower third": (A.format(f'<title ref="t" {OVER} duration="1s"/>') + B, {0: "A", 24: "B"}),
    "cutaway": (A.format(C.format(OVER)) + B, {0: "A", 12: "C", 36: "B"}),
    "switched off": (A.format(C.format(OVER + ' enabled="0"')) + B, {0: "A", 24: "B"}),
    "its sound alone": (A.format(C.format(OVER + ' srcEnable="audio"')) + B, {0: "A", 24: "B"}),
    "storyline": (
        A.format(f'<spine {OVER}><gap duration="1s"/>{C.format("")}</spine>') + B,
        {0: "A", 24: "B", 36: "C", 60: "B"},
    ),
    "wrapped": (
        '<clip name="W" duration="1s"><video ref="a" duration="9s"/></clip>'
        '<clip name="S" duration="2s"><gap duration="9s"><audio ref="m" lane="-1" duration="9s"/></gap></clip>',
        {0: "W", 24: ""},
    ),
    "compound": (
        A.format("") + '<ref-clip ref="c" offset="1s" start="23/2s" duration="2s"/>',
        {0: "A", 24: "C", 36: "D"},
    ),
}
NEST = sequence(item("B", 0, 20) + item("C", 20, 60), more='id="n"')
FADE = "<transitionitem><start>20</start><end>30</end><alignment>center</alignment></transitionitem>"
XMEMLS = {
    "nest": (
        [
            item("A", 0, 25)
            + item("N", 25, 50, f"<in>10</in>{NEST}")
            + item("N", 50, 75, '<in>0</in><sequence id="n"/>')
        ],
        {0: "A", 25: "B", 35: "C", 50: "B", 70: "C"},
    ),
    "dissolve": ([item("A", 0, -1) + FADE + item("B", -1, 75)], {0: "A", 25: "B"}),
    "switched off": (
        [item("A", 0, 75), item("B", 5, 9, "<enabled>FALSE</enabled>"), item("C", 9, 12) + "<enabled>FALSE</enabled>"],
        {0: "A"},
    ),
    "title": ([item("A", 0, 75), item("T", 5, 9, "<file><mediaSource>GraphicAndType</mediaSource></file>")], {0: "A"}),
}


@pytest.mark.parametrize("case", FCPXMLS)
def test_fcpxml_counts_as_in_final_cut(case):
    edit = read_list(fcpxml(FCPXMLS[case][0]), Footage("in.mov", Fraction(24)))
    assert (edit.shots, edit.frames) == (FCPXMLS[case][1], 72)


@pytest.mark.parametrize("case", XMEMLS)
def test_xml_counts_as_in_premiere(case):
    assert shots_of(f"<xmeml>{sequence(*XMEMLS[case][0])}</xmeml>") == XMEMLS[case][1]


def nested_otio(depth):
    stacks = '{"OTIO_SCHEMA": "Stack.1", "children": [' * depth + "]}" * depth
    return f'{{"OTIO_SCHEMA": "Timeline.1", "tracks": {stacks}}}'


def fan(levels, count):
    use = '<ref-clip ref="m{}" offset="0s" duration="3s"/>'
    media = '<media id="m{}"><sequence><spine>{}</spine></sequence></media>'
    return fcpxml(use.format(0), "".join(media.format(n, use.format(n + 1) * count) for n in range(levels)))


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (lambda: fan(9, 10), "more than 50,000 items"),
        (lambda: fan(1, 1).replace('ref="m1"', 'ref="m0"'), "more than 32 deep"),
        (lambda: nested_otio(100), "more than 32 deep"),
        (lambda: nested_otio(50_000), "more than 32 deep"),
        (lambda: "<xmeml>" + "<a/>" * 2_000_000, "more than 1,500,000 parts"),
        (lambda: '{"a": [' + "[]," * 2_000_000, "more than 1,500,000 parts"),
    ],
)
def test_a_list_past_a_limit_is_refused(made, cause):
    with pytest.raises(sx.StreamxferError, match=cause):
        shots_of(made(), 24)


def samples():
    lists = [fcpxml(spine).replace("1/24s", "1/25s") for spine, _ in FCPXMLS.values()]
    lists += [f"<xmeml>{sequence(*tracks)}</xmeml>" for tracks, _ in XMEMLS.values()]
    return [*lists, EDL, json.dumps(json.loads(otio.adapters.write_to_string(timeline(), "otio_json")))]


def read_or_refused(text):
    """A fuzzer can call this."""
    with suppress(sx.StreamxferError):
        edit = read_list(text, Footage("in.mov", Fraction(25)))
        assert min(edit.shots) == 0 and edit.clips.keys() <= edit.shots.keys()


def test_any_list_is_read_or_refused():
    chance = random.Random(41)
    for text in samples() * 60:
        at = chance.choice([number for number, each in enumerate(text) if each.isdigit() or chance.random() < 0.1])
        read_or_refused(text[:at] + chance.choice(["", "0", "-1", "9" * 19, "nan", "1e999", "null"]) + text[at + 1 :])


def test_a_line_separator_in_a_name_is_no_end_of_a_line():
    text = otio.adapters.write_to_string(timeline(), "otio_json").replace('"wide"', '"wi\u2028de"')
    Path("edit.otio").write_text(text, encoding="utf-8")
    cli("lut --source", same_picture(), "--cuts edit.otio --per-shot --gain 1.1 -o grade.otio")
    assert otio.adapters.read_from_file("grade.otio").tracks[0][0].name == "wi\u2028de"


def without_grades(text):
    return [line for line in text.splitlines() if not line.startswith(("*ASC_", "* LUT"))]


def test_an_edl_comes_back_as_it_was_and_shots_of_one_grade_share_a_lut():
    Path("edit.edl").write_text(EDL)
    files = cli_json("lut --source", same_picture(), "--cuts edit.edl --per-shot", GRADES, "-o grade.edl")["files"]
    back = Path("grade.edl").read_text()
    assert (without_grades(back), back.count("ASC_SAT")) == (without_grades(EDL), 3)
    assert [line[7:] for line in back.splitlines() if line.startswith("* LUT")] == [files[0], files[1], files[0]]
    assert files == ["grade-001.cube", "grade-002.cube", "grade.csv", "grade.edl"]


def events(name):
    def facts(clip):
        return clip.name, clip.metadata["cmx_3600"]["reel"], clip.source_range.start_time.to_timecode()

    track = otio.adapters.read_from_file(name, **{"rate": 25} if name.endswith("edl") else {}).video_tracks()[0]
    return [(*(facts(each) if isinstance(each, otio.schema.Clip) else ()), each.duration().value) for each in track]


def test_a_cut_that_is_added_or_removed_keeps_the_rest_of_an_edl():
    Path("edit.edl").write_text(EDL)
    sx.Look.load("neutral", cuts="edit.edl,+17,-22").save("look.toml")
    assert sx.grade(same_picture(), "a.mkv", sx.Look.load("look.toml")).cuts == [10, 17]
    cli("lut --source in.mkv --cuts edit.edl,+17,-22 --per-shot", GRADES, "-o grade.edl")
    first, dissolve, second, third = events("edit.edl")
    assert events("grade.edl") == [first, dissolve, (*second[:3], 7), (*second[:2], "14:00:05:02", 5), third]
    assert set(without_grades(EDL)) - set(without_grades(Path("grade.edl").read_text())) == {EDL.splitlines()[8]}
    with pytest.raises(sx.StreamxferError, match="no cut at frame 5"):
        cuts_in("in.mkv", "edit.edl,-5")


def test_a_fast_event_is_divided_at_its_own_speed():
    Path("edit.edl").write_text("001 R V C 00:00:10:00 00:00:11:05 01:00:00:00 01:00:01:05\nM2 R 050.0 00:00:10:00\n")
    cli("lut --source", same_picture(), "--cuts edit.edl,+25 --per-shot --gain 1.1 -o grade.edl")
    assert [" ".join(line.split()) for line in without_grades(Path("grade.edl").read_text()) if line] == [
        "001 R V C 00:00:10:00 00:00:12:00 01:00:00:00 01:00:01:00",
        "M2 R 050.0 00:00:10:00",
        "002 R V C 00:00:12:00 00:00:12:10 01:00:01:00 01:00:01:05",
        "M2 R 050.0 00:00:12:00",
    ]


def test_a_retimed_clip_is_cut_from_the_flat_file_and_a_key_is_not_divided():
    event = "001 R V {} 00:00:10:00 00:00:11:05 01:00:00:00 01:00:01:05\n"
    Path("edit.edl").write_text(event.format("C") + "M2 R 050.0 00:00:10:00\n")
    cli("lut --source", same_picture(), "--cuts edit.edl --per-shot --gain 1.1 -o grade.otio")
    assert otio.adapters.read_from_file("grade.otio").tracks[0][0].media_reference.target_url.endswith("/in.mkv")
    Path("edit.edl").write_text(event.format("K B"))
    assert "is a key" in refusal("lut --source in.mkv --cuts edit.edl,+9 --per-shot --gain 1.1 -o keyed.edl")


def test_a_list_of_another_kind_keeps_reels_source_times_and_dissolves():
    Path("edit.edl").write_text(EDL)
    cli("lut --source", same_picture(), "--cuts edit.edl --per-shot", GRADES, "-o grade.otio")
    cli("lut --source in.mkv --cuts grade.otio --per-shot", GRADES, "-o again.edl")
    assert events("grade.otio") == events("again.edl") == events("edit.edl")


@pytest.mark.parametrize("added", ["", ",+15"])
def test_a_timeline_comes_back_as_it_was(added):
    edit, two = timeline(), RationalTime(2, 25)
    edit.tracks[0].insert(1, otio.schema.Transition("mix", "SMPTE_Dissolve", two, two))
    edit.tracks[0][2].markers.append(otio.schema.Marker("look", span(52, 1, 25)))
    over = [otio.schema.Gap(source_range=span(0, 24, 25)), otio.schema.Clip("over", None, span(0, 3, 25))]
    edit.tracks.append(otio.schema.Track("V2", over))
    edit.tracks.append(otio.schema.Track("A", [otio.schema.Clip("sound", None, span(0, 30, 25))], kind="Audio"))
    otio.adapters.write_to_file(edit, "edit.otio")
    cli("lut --source", same_picture(), f"--cuts edit.otio{added} --per-shot --gain 1.1 --shots 3 -o grade.otio")
    back = otio.adapters.read_from_file("grade.otio")
    clips = [clip for track in back.video_tracks() for clip in track.find_clips()]
    is_brighter = [clip.metadata["cdl"]["asc_sop"]["slope"][0] > 1.03 for clip in clips]
    assert is_brighter == [False, False, True, *[False] * bool(added), False]
    for clip in clips:
        clip.metadata.clear()
    if added:
        edit.tracks[0].insert(3, edit.tracks[0][2].deepcopy()), edit.tracks[0][3].markers.clear()
        edit.tracks[0][2].source_range, edit.tracks[0][3].source_range = span(50, 8, 25), span(58, 4, 25)
    assert back.is_equivalent_to(edit)
