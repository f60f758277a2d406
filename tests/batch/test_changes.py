"""A batch knows that a file has changed, wherever the change is, and passes over nothing without a word."""

import json
import os
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import streamxfer as sx
from streamxfer.media.read.images import register_heif
from tests.support import DAYLIGHT, DUSK, VIDEO, cli, cli_json, ffmpeg, listing, picture, refusal, save

LOOK = "--preset look.toml --mask mask.bmp --then --ref ref.bmp --then --lut film.cube"


def statuses(*flags):
    """By each input's name. The exit code follows from them."""
    done = cli("batch in -o out --json --jobs 1", *flags, code=None)
    found = {Path(row["input"]).name: row["status"] for row in json.loads(done.stdout or "[]")}
    assert (done.returncode != 0) == ("failed" in found.values() or not found)
    return found


def frames(pattern, count=3, first=1):
    Path(pattern).parent.mkdir(parents=True, exist_ok=True)
    ffmpeg(VIDEO, f"-frames:v {count} -start_number {first}", pattern)


def change_a_byte(path, chance):
    """Its size and its time stay. Returns what puts it back."""
    status, data = path.stat(), path.read_bytes()

    def write(content):
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    place = chance.randrange(len(data))
    write(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
    return lambda: write(data)


def test_one_byte_changed_anywhere_is_never_lost_or_missed():
    frames("in/shot.%04d.dpx")
    save(picture(DAYLIGHT, 480, 270), "in/still.bmp"), save(picture(DUSK, 480, 270), "ref.bmp")
    save(np.tile(np.linspace(20, 230, 480).astype(np.uint8), (400, 1)), "mask.bmp")
    Path("look.toml").write_text("format=2\n[[step]]\ngain=0.75")
    sx.Look.load("sepia").save_lut("film.cube")
    both, chance = ("shot.%04d.dpx", "still.bmp"), random.Random(3)
    assert statuses(LOOK) == dict.fromkeys(both, "done")
    for path in [*Path("in").iterdir(), *Path("out").glob("s*")]:
        undo, own = change_a_byte(path, chance), both[path.suffix == ".bmp"]
        changed, expected = path.read_bytes(), "planned" if path.parts[0] == "in" else "failed"
        assert statuses(LOOK, "--dry-run") == dict.fromkeys(both, "skipped") | {own: expected}
        if path.name in ("shot.0002.dpx", "still.bmp") and expected == "failed":
            assert statuses(LOOK, "--redo --exclude", "*.bmp" if own == both[0] else "*.dpx") == {own: "failed"}
            assert path.read_bytes() == changed
        undo()
    for name in ("ref.bmp", "mask.bmp", "film.cube", "look.toml") * 2:
        undo = change_a_byte(Path(name), chance)
        found = set(statuses(LOOK, "--dry-run").values())
        # A byte that the look is not made from changes no picture.
        if found == {"skipped"}:
            cli("grade in/still.bmp -o now.bmp --overwrite", LOOK)
            assert Path("now.bmp").read_bytes() == Path("out/still.bmp").read_bytes()
        else:
            assert found == {"planned"} or name in refusal("grade in/still.bmp -o no.bmp", LOOK)
        undo()
    assert statuses(LOOK) == dict.fromkeys(both, "skipped")


@pytest.mark.parametrize("changed", ["in/shot.0002.dpx", "masks/2.png"])
def test_a_middle_frame_that_is_replaced_by_an_older_one_is_graded_again(changed):
    frames("in/shot.%04d.dpx"), frames("masks/%d.png")
    assert set(statuses("--gain 0.5 --mask masks/%d.png").values()) == {"done"}
    shutil.copy(changed.replace("2.", "1."), changed)
    os.utime(changed, (0, 1e9))
    assert set(statuses("--gain 0.5 --mask masks/%d.png").values()) == {"done"}


def test_a_sequence_that_has_become_shorter_is_done_once():
    frames("in/shot.%04d.dpx")
    statuses("--gain 0.5")
    Path("in/shot.0003.dpx").unlink()
    assert [*(statuses("--gain 0.5")["shot.%04d.dpx"] for _ in range(2))] == ["done", "skipped"]


def test_an_output_that_an_old_record_cannot_vouch_for_is_skipped_but_not_replaced():
    Path("in").mkdir()
    save(picture(DAYLIGHT, 480, 270), "in/a.bmp")
    statuses("--gain 0.5")
    from streamxfer.fingerprints import Fingerprint

    (path,) = Path("out/.streamxfer-batch").glob("*.json")
    record = json.loads(path.read_text())
    record["output"] |= {"ends": Fingerprint.by_ends("out/a.bmp").ends, "digest": ""}
    path.write_text(json.dumps(record))
    assert statuses("--gain 0.6 --dry-run") == {"a.bmp": "planned"}
    os.utime("out/a.bmp", (0, 1e9))
    assert (statuses("--gain 0.5"), statuses("--gain 0.6")) == ({"a.bmp": "skipped"}, {"a.bmp": "failed"})


def test_a_cards_files_are_graded_or_named_and_recycle_bins_are_left_out():
    frames("in/shot_%04d_v2.exr", first=998), frames("in/#recycle/%d.png", 1), frames("in/$Recycle.Bin/%d.png", 1)
    ffmpeg(
        VIDEO, "-t 0.2 -f mpeg in/A.MOD", "-t 0.2 -f mpegts in/B.TOD", "-t 0.2 -f mpegts in/c.m2t", "-t 0.2 in/d.apng"
    )
    register_heif()
    Image.fromarray(picture(DUSK)).save("in/E.HIF", "HEIF")
    for name in ("F.CR3", "g.braw", "A.MOI", "._c.m2t"):
        Path("in", name).write_bytes(b"?")
    said = cli("batch in -o out --gain 0.5").stderr
    outputs = ["A.mp4", "B.mp4", "E.HIF", "c.m2t", "d.apng", *(f"shot_{n:04}_v2.exr" for n in (998, 999, 1000))]
    assert [name for name in listing("out") if name[0] != "."] == outputs
    assert [name in said for name in ("F.CR3", "g.braw", "#recycle", "$Recycle.Bin", "A.MOI", "._c")] == [True] * 4 + [
        False
    ] * 2
    (row,) = cli_json(
        "batch in/shot_0998_v2.exr in/shot_%04d_v2.exr --exclude *998* -o clips --ext mov --gain 0.5 --dry-run"
    )
    assert (row["output"], "6 done" in said) == ("clips/shot_v2.mov", True)
