from pathlib import Path

import numpy as np
import pytest

import streamxfer as sx
from benchmarks.support import packaged_clip
from streamxfer.analysis import recording
from streamxfer.analysis.recording import load_analysis, save_analysis
from streamxfer.grader import FrameGrader
from streamxfer.jobs.analyse import analyse
from streamxfer.looks.needs import analysis_needs
from streamxfer.media.read.opening import open_reader
from streamxfer.media.read.reader import Span
from tests.support import DAY, DUSK, assert_within, decoded, ffmpeg

LOOK = sx.Look.from_reference(DUSK)
NIGHT = sx.Look.load("day-for-night")
LOOKS = {
    "ema": (LOOK, 2),
    "idt": (LOOK.with_options(method="idt"), 2),
    "night": (NIGHT, 2),
    "stack": (NIGHT.then(LOOK.with_options(strength=0.5, deflicker=True)), 2),
    "swatches": (LOOK.with_options(method="mkl", swatches=["0,0,1,0.3:0,0,1,0.3"]), 2),
    "shot": (LOOK.with_options(track="shot"), 1),
    "night by shot": (NIGHT.with_options(track="shot"), 1),
    "clip": (LOOK.with_options(track="clip"), 1),
}


def saved_analysis(look, clip):
    save_analysis(
        analyse(open_reader(clip), analysis_needs(look.steps, look.overrides), look.overrides), "clip.analysis"
    )
    return load_analysis("clip.analysis")


@pytest.mark.parametrize(
    ("name", "room"), [(name, 10**7) for name in LOOKS] + [(name, 6000) for name in ("ema", "swatches", "shot", "clip")]
)
def test_one_frame_from_a_saved_analysis_is_the_frame_of_the_whole_job(room, name, monkeypatch):
    """With room for 6,000 colours it is thinned as an hour's is."""
    look, limit = LOOKS[name]
    ffmpeg("-i", packaged_clip("bikes.mp4"), "-t 6 -s 256x108 -pix_fmt bgr0 -c:v ffv1 -g 1 in.mkv")
    monkeypatch.setattr(recording, "_MOST_COLOURS", room)
    sx.grade("in.mkv", "out.mkv", look, codec="ffv1")
    whole = decoded("out.mkv")
    grader = FrameGrader(look, clip=saved_analysis(look, "in.mkv"))
    for index in (130, 29, 30, 75, 100, 3):
        with open_reader("in.mkv", Span(index / 25)) as source:
            alone = grader.rgb(next(source.frames()), index / 25, source.orientation)
        assert_within(alone, whole[index], limit, mean=True)


def test_ten_times_the_length_takes_no_more_room_for_colours(monkeypatch):
    monkeypatch.setattr(recording, "_MOST_COLOURS", 100_000)
    sizes = []
    for loops in (0, 9):
        ffmpeg("-stream_loop", loops, "-i", DAY, "-s 128x72 -c:v ffv1 in.mkv")
        sizes.append(sum(map(len, saved_analysis(LOOK, "in.mkv").samples.values())))
    assert 0 < max(sizes) <= 100_000


@pytest.mark.parametrize("damage", [lambda data: data[:-40], lambda data: data[:900] + bytes(50) + data[950:]])
def test_a_damaged_analysis_is_refused(damage):
    ffmpeg("-i", DAY, "-t 1 -s 128x72 -c:v ffv1 in.mkv")
    assert np.array_equal(saved_analysis(LOOK, "in.mkv").seconds, np.arange(25) / 25)
    Path("clip.analysis").write_bytes(damage(Path("clip.analysis").read_bytes()))
    with pytest.raises(sx.StreamxferError, match="analyse the clip again"):
        load_analysis("clip.analysis")
