"""A job in chunks gives the film that a single job gives."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from streamxfer.jobs.chunks.run import run_chunked_or_whole
from streamxfer.jobs.job import Job
from streamxfer.jobs.plan import Plan
from streamxfer.jobs.workers.base import Workers
from streamxfer.media.read.reader import Span
from streamxfer.media.write.encoders import output_options
from tests.solve.test_one_grade import LOOKS, RATE, REF, edit
from tests.support import (
    DAYLIGHT,
    SWAP,
    assert_within,
    cli_json,
    decoded,
    ffmpeg,
    gap,
    listing,
    matrix_look,
    packets,
    picture,
    probe,
    raw,
    write_clip,
)

SWAPPED = matrix_look(SWAP)
VIDEO, SOUND = "-f lavfi -i testsrc2=s=160x96:r=25:d=9", "-f lavfi -i sine=f=440:d=9.3:r=48000"
H264 = "-c:v libx264 -g 40 -pix_fmt yuv420p"


class InTurn(Workers):
    """Many workers' share, done here so that the models are loaded once. All still travels as it does to a worker."""

    count = 6

    def run(self, work, items, progress=None, *, files, tries=1):
        for number in reversed(range(len(items))):
            yield number, pickle.loads(pickle.dumps(work))(pickle.loads(pickle.dumps(items[number])), 1, None)

    def close(self):
        pass


def both(name, suffix, look=SWAPPED, span=(0.0, None), **options):
    """The results of a single job and of one in chunks."""
    single = sx.grade(name, f"single{suffix}", look, start_seconds=span[0], duration_seconds=span[1], **options)
    job = Job(str(name), f"chunked{suffix}", output_options(options), Span(*span))
    return single, run_chunked_or_whole(Plan.of(job, look), InTurn(), None, False, lambda notice: None)


def assert_same_but_for_the_encoding(single, chunked):
    assert (chunked.frames, chunked.cuts, chunked.notices) == (single.frames, single.cuts, single.notices)
    assert described(chunked.output) == described(single.output)
    assert not [name for name in listing() if ".streamxfer" in name]


def described(path):
    found = probe(path)
    for table in (found["format"], *found["streams"]):
        for key in ("filename", "size", "bit_rate"):
            table.pop(key, None)
    keys = "stream_index", "pts", "dts", "duration"
    others = [[each.get(key) for key in (*keys, "data_hash")] for kind in "as" for each in packets(path, kind)]
    # A keyframe at a join changes which frames are reordered, and nothing else.
    video = [sorted(each.get(key, 0) for each in packets(path, "V")) for key in keys]
    return found, others, video


def with_mask():
    ramp = np.linspace(0, 255, 192)[None, :, None] * np.ones((108, 1, 3))
    return REF.with_options(mask=write_clip("mask.mkv", [np.roll(ramp, n, 1) for n in range(140)], RATE))


def lifted(only, **options):
    return sx.Look.load("neutral", exposure_stops=1, only=only, **options)


KINDS = {name: LOOKS[name] for name in ("reinhard", "slow", "idt", "swatches", "textbook", "shot", "match")}
KINDS |= {name: LOOKS[name] for name in ("like", "call", "night by rules", "stack")}
KINDS |= {
    "film": sx.Look.load("film-print", grain=0.5, halation=0.5),
    "steady": sx.Look.load("neutral", steady=True, steady_at_seconds=5),
    "even": sx.Look.load("neutral", even=True),
    "shots": REF.with_options(shots="2", ramp="7..10"),
    "given cuts": REF.with_options(cuts="30,70"),
    "key and window": lifted("hue:green or ellipse:0.5,0.5,0.2,0.2@1", feather=0.02),
    "mask": with_mask,
    "after an idle step": sx.Look.load("neutral").then(LOOKS["clip"]),
}


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("edit") / "in.mkv", edit()[110:], RATE)


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_look_is_within_a_code_in_every_frame(name, clip):
    look = KINDS[name]() if callable(KINDS[name]) else KINDS[name]
    single, chunked = both(shutil.copy(clip, "in.mkv"), ".mkv", look, codec="ffv1")
    assert (chunked.cuts, chunked.notices) == (single.cuts, single.notices)
    assert_within(decoded(chunked.output), decoded(single.output), 1)


def test_denoising_leaves_hardly_a_trace_of_where_a_chunk_began():
    """It follows motion in what it has kept, so one rounding can move a few pixels for a while."""
    write_clip("in.mkv", edit()[:100], RATE)
    single, chunked = both("in.mkv", ".mkv", sx.Look.load("sepia", denoise=0.6), codec="ffv1")
    assert (gap(decoded(chunked.output), decoded(single.output)) > 1).mean(axis=(1, 2, 3)).max() < 0.001


def test_what_a_model_follows_is_within_a_code_too():
    from skimage import data

    write_clip("in.mkv", [data.astronaut()[20:236:2, n // 8 : n // 8 + 384 : 2] for n in range(66)], 15)
    single, chunked = both("in.mkv", ".mkv", lifted("people and not object:0.55,0.45@0.2"), codec="ffv1")
    assert chunked.notices == single.notices == []
    assert gap(decoded(single.output), decoded("in.mkv")).mean() > 3
    assert_within(decoded(chunked.output), decoded(single.output), 1)


def with_everything(name):
    Path("words.srt").write_text("1\n00:00:01,000 --> 00:00:03,500\nOne\n\n2\n00:00:06,000 --> 00:00:07,000\nTwo\n")
    Path("tags.txt").write_text(
        ";FFMETADATA1\ntitle=Film\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=5000\ntitle=First\n"
    )
    text = "srt" if name.endswith("mkv") else "mov_text"
    mapped = "-i words.srt -i tags.txt -map 0 -map 1 -map 1 -map 2 -map_metadata 3 -timecode 01:00:00:00 -c:a aac"
    ffmpeg(VIDEO, SOUND, mapped, H264, "-c:s", text, name)


VARIABLE = r"-vf 'select=mod(n\,7)*mod(n\,3),settb=1/9000,setpts=PTS+N*N' -fps_mode vfr -enc_time_base 1/9000"
HDR = "-c:v libx265 -preset ultrafast -pix_fmt yuv420p10le -color_trc smpte2084 -color_primaries bt2020 -colorspace bt2020nc"
FILMS = {
    "all.mov": (with_everything, ".mov", {}),
    "all.mkv": (with_everything, ".mkv", {}),
    "part.mp4": (with_everything, ".mp4", {"span": (1.3, 6.5)}),
    "variable.mp4": (lambda name: ffmpeg(VIDEO, SOUND, VARIABLE, H264, name), ".mp4", {}),
    "late.ts": (lambda name: ffmpeg(VIDEO, SOUND, H264, "-c:a ac3 -output_ts_offset 7.3", name), ".mp4", {}),
    "open.ts": (lambda name: ffmpeg(VIDEO, SOUND, "-c:v mpeg2video -bf 2", name), ".ts", {}),
    "ntsc.mov": (lambda n: ffmpeg(VIDEO.replace("r=25", "r=30000/1001"), SOUND, H264, n), ".mov", {"codec": "prores"}),
    "hdr.mp4": (lambda name: ffmpeg(VIDEO, SOUND, HDR, name), ".mp4", {"output_space": "pq", "speed": "ultrafast"}),
    "vp9.mp4": (lambda name: ffmpeg(VIDEO, SOUND, H264, name), ".webm", {"speed": "ultrafast"}),
    "av1.mp4": (lambda name: ffmpeg(VIDEO, H264, name), ".mp4", {"codec": "av1", "speed": "ultrafast"}),
    "old.mp4": (lambda name: ffmpeg(VIDEO, SOUND, H264, name), ".avi", {}),
    "%03d.png": (lambda name: ffmpeg(VIDEO.replace("d=9", "d=4.4"), name), ".mov", {}),
}


@pytest.mark.parametrize("name", FILMS)
def test_sound_subtitles_chapters_tags_and_every_timestamp_are_a_single_jobs(name):
    make, suffix, options = FILMS[name]
    make(name)
    single, chunked = both(name, suffix, **options)
    assert_same_but_for_the_encoding(single, chunked)
    ours, theirs = decoded(chunked.output), decoded(single.output)
    before, same, after = (gap(ours, np.roll(theirs, n, 0)).mean(axis=(1, 2, 3)) for n in (-1, 0, 1))
    assert (same < np.minimum(before, after)).all()


def keyframes(path):
    return [n for n, each in enumerate(sorted(packets(path, "V"), key=lambda p: p["pts"])) if "K" in each["flags"]]


def test_chunks_end_at_cuts_and_no_step_shows_where_they_cannot():
    meadow = picture(DAYLIGHT, 800, 500)
    frames = [meadow[:180, n : n + 320] if n < 90 else meadow[300:480, n : n + 320][::-1, :, ::-1] for n in range(300)]
    write_clip("in.mkv", frames)
    no_cuts_of_its_own = "--codec h264 --encoder-option x264-params=scenecut=0:keyint=999"
    cli_json("grade in.mkv -o out.mp4 --jobs 3 --preset neutral", no_cuts_of_its_own)
    assert keyframes("out.mp4") == [0, 90, 200]
    cli_json("grade in.mkv -o single.mp4 --preset neutral", no_cuts_of_its_own.replace("999", "100"))
    errors = [decoded(name)[199:201].astype(float) - frames[199:201] for name in ("out.mp4", "single.mp4")]
    assert_within(*np.abs(errors).mean(axis=(2, 3, 4)), 0.5)
    assert_within(*errors[0].mean(axis=(1, 2)), 1)


def joined_recordings(name):
    ffmpeg(VIDEO, H264, "half.ts")
    Path(name).write_bytes(Path("half.ts").read_bytes() * 2)


@pytest.mark.parametrize(
    ("name", "make", "suffix", "cause"),
    [
        ("in.mp4", lambda name: ffmpeg(VIDEO, name), ".y4m", "Y4M"),
        ("in.mp4", lambda name: ffmpeg(VIDEO, name), ".png", "not a video file"),
        ("in.mp4", lambda name: ffmpeg(VIDEO, "-t 1", name), ".mkv", "too short"),
        ("in.h264", lambda name: ffmpeg(VIDEO, name), ".mkv", "no index"),
        ("in.ts", joined_recordings, ".mkv", "timestamps repeat"),
    ],
)
def test_what_cannot_be_joined_is_graded_whole_and_says_why(name, make, suffix, cause):
    make(name)
    # With AVX-512, x264 does not give the same bytes twice.
    single, chunked = both(name, suffix, **{"codec": "ffv1"} if suffix == ".mkv" else {})
    assert cause in chunked.notices[0]
    assert (raw(chunked.output), chunked.notices[1:]) == (raw(single.output), single.notices)
    assert not [name for name in listing() if ".streamxfer" in name]


def test_a_film_that_is_cut_short_is_kept_under_another_name():
    ffmpeg(VIDEO, SOUND, H264, "whole.mkv")
    Path("in.mkv").write_bytes((data := Path("whole.mkv").read_bytes())[: len(data) * 3 // 4])
    with pytest.raises(sx.StreamxferError, match="cut short") as single:
        sx.grade("in.mkv", "out.mkv", SWAPPED, codec="ffv1")
    Path("out.partial.mkv").rename("single.mkv")
    with pytest.raises(sx.StreamxferError) as chunked:
        plan = Plan.of(Job("in.mkv", "out.mkv", output_options({"codec": "ffv1"})), SWAPPED)
        run_chunked_or_whole(plan, InTurn(), None, False, id)
    assert str(chunked.value) == str(single.value)
    assert (raw("out.partial.mkv"), Path("out.mkv").exists()) == (raw("single.mkv"), False)
