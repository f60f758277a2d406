"""A stored track whose values change must get a new version, or users would be given the old values from their cache.

Every kind of stored track is made of two small clips, and compared with a record. After a change, raise the track's
`version`, or `FRAMES_VERSION` in the store for a row that names no track, and run `python -m tests.analysis.test_versions`.
"""

import io
import json
import os
import tempfile
from collections import defaultdict
from dataclasses import dataclass, is_dataclass
from unittest.mock import patch

import msgspec
import numpy as np
import pytest
from PIL import Image
from skimage import data

import streamxfer as sx
from streamxfer.analysis import store
from streamxfer.analysis.passes import Block
from streamxfer.analysis.tracks import Track, with_sources
from streamxfer.references.stills import Still
from tests import towns
from tests.support import DAYLIGHT, DUSK, ROOT, SUNSET, codes, picture, write_clip

RECORD = ROOT / "tests/stored/tracks.json"
# Shares of the values' mean size. Models and OpenCV round differently on each processor.
TOLERANCE, LOOSE_TOLERANCE = 0.001, 0.01


def pan(pixels, count):
    return [pixels[:144, 2 * n : 2 * n + 200] for n in range(count)]


def run_jobs():
    day, sunset = pan(picture(DAYLIGHT, 240, 144), 6), pan(picture(SUNSET, 240, 144), 10)
    write_clip("short.mkv", pan(data.astronaut()[::2, ::2], 3) + day[:3], rate=8)
    # A fade in, a cut, a flash and bars.
    edit = [codes(frame * min(n / 4, 1)) for n, frame in enumerate(day)] + sunset
    edit[11] = codes(edit[11] * 2.0)
    write_clip("edit.mkv", [np.pad(frame, [(20, 20), (0, 0), (0, 0)]) for frame in edit], rate=10)
    assert Still.of(np.moveaxis(picture(DUSK), -1, 0) / np.float32(255)).features.size
    write_clip("town.mkv", towns.pan(3), rate=8)
    by_shot = sx.Look.from_reference(DUSK, track="shot")
    for clip, look in [
        ("short.mkv", sx.Look.load("city-night", street_lamps=0.5, stars=0.5)),
        ("short.mkv", sx.Look.load("neutral", gain=0.5, only="people or callers or faces or object:0.5,0.5@0")),
        ("town.mkv", sx.Look.load("day-for-night")),
        ("short.mkv", sx.Look.match(DUSK, track="shot")),
        ("edit.mkv", by_shot.with_options(only="sky", model=False, deflicker=True)),
        ("edit.mkv", by_shot.with_options(textbook=True, swatches=["0,0,1,0.4:0,0,1,0.3"])),
        ("edit.mkv", by_shot.with_options(textbook=True)),
    ]:
        sx.grade(clip, "out.nut", look, codec="ffv1", overwrite=True)
        yield clip


def arrays_in(value, path=""):
    """Each array or number, with its place in the value. A packed mask is unpacked."""
    if isinstance(value, msgspec.Struct):
        value = msgspec.structs.asdict(value)
    if isinstance(value, dict | list | tuple) or is_dataclass(value):
        parts = (
            enumerate(value)
            if isinstance(value, list | tuple)
            else (value if isinstance(value, dict) else vars(value)).items()
        )
        for name, part in parts:
            yield from arrays_in(part, f"{path}/{name}")
    elif value is not None:
        array = np.asarray(value)
        if array.dtype == np.uint8 and array.tobytes().startswith(b"\x89PNG"):
            array = np.asarray(Image.open(io.BytesIO(array.tobytes())))
        yield path, (abs(array) if array.dtype == complex else array).astype(float).ravel()


def summary(values):
    """For each place in the frames' values: their count, mean size and mean, and a mean that depends on their order."""
    places = defaultdict(list)
    for path, array in (each for value in values for each in arrays_in(value) if each[1].size):
        places[path].append(array)
    joined = {path: np.nan_to_num(np.concatenate(arrays), posinf=0, neginf=0) for path, arrays in places.items()}
    return {
        path: [len(x), *(float(f"{y.mean():.6g}") for y in (abs(x), x, x * np.cos(np.arange(len(x)) ** 0.5)))]
        for path, x in joined.items()
    }


def analysed():
    """The rows for a record, and the tracks that are in them."""
    saved, rows, tracks = [], {}, set()
    with (
        patch.object(store, "load", lambda *_, **__: None),
        patch.object(store, "save", lambda *a, **_: saved.append(a)),
    ):
        for clip in run_jobs():
            for key, value, *_ in saved:
                track = next((part for part in key if isinstance(part, Track)), None)
                values = value[1] if track else value.frames if isinstance(value, Block) else [value]
                name = repr(track) if track else "the frames" if isinstance(value, Block) else "what a model gave"
                sources = with_sources([track] if track else [])
                is_loose = name == "what a model gave" or any(each.costly or each.opencv_use for each in sources)
                tracks.add(track)
                rows.setdefault(
                    f"{name} in {clip}",
                    {
                        "versions": [store.FRAMES_VERSION, *store.versions(key)],
                        "tolerance": LOOSE_TOLERANCE if is_loose else TOLERANCE,
                        "values": summary(values),
                    },
                )
            saved.clear()
    return rows, tracks


def forgotten(rows, record):
    """The rows whose values have changed while their versions have not."""

    def is_same(now, then):
        return now["values"].keys() == then["values"].keys() and all(
            new[0] == old[0] and np.allclose(new[1:], old[1:], rtol=0, atol=now["tolerance"] * old[1] + 1e-6)
            for new, old in ((now["values"][path], then["values"][path]) for path in then["values"])
        )

    both = ((name, row, record[name]) for name, row in rows.items() if name in record)
    return [name for name, now, then in both if now["versions"] == then["versions"] and not is_same(now, then)]


def stored_kinds(base=Track):
    """The product's kinds of stored track that nothing is derived from."""
    for kind in base.__subclasses__():
        yield from [kind] * (kind.stored and not kind.__subclasses__() and kind.__module__.startswith("streamxfer"))
        yield from stored_kinds(kind)


def test_a_track_whose_values_have_changed_has_a_new_version():
    (rows, tracks), record = analysed(), json.loads(RECORD.read_text())
    assert not forgotten(rows, record), "raise the versions of these"
    assert not {*stored_kinds()} - {*map(type, tracks)}, "add a look that needs these to run_jobs"
    versions = [{name: row["versions"] for name, row in each.items()} for each in (rows, record)]
    assert versions[0] == versions[1], f"run `python -m {__name__}`"


@pytest.mark.parametrize("change", [lambda x: x * 1.01, lambda x: x[::-1], lambda x: x[:, 1:]])
def test_a_small_change_is_caught_unless_the_version_rises(change):
    def row(values, version):
        return {"a": {"versions": [version], "tolerance": TOLERANCE, "values": summary([values])}}

    values = picture(DUSK, 32, 18)
    assert [forgotten(row(change(values), version), row(values, 1)) for version in (1, 2)] == [["a"], []]


@dataclass(frozen=True)
class Source(Track):
    version = 1


@dataclass(frozen=True)
class Built(Track):
    version = 1

    def sources(self):
        return (Source(),)


@dataclass(frozen=True)
class Special(Built):
    version = 1


@pytest.mark.parametrize(
    ("owner", "name", "value", "kept"),
    [
        (Special, "version", 2, [Source, Built]),
        (Built, "version", 2, [Source]),
        (Source, "version", 2, []),
        (store, "FRAMES_VERSION", 99, []),
    ],
)
def test_a_new_version_drops_what_depends_on_it_and_nothing_else(owner, name, value, kept, monkeypatch, tmp_path):
    monkeypatch.setenv("STREAMXFER_CACHE_DIR", str(tmp_path))
    for kind in (kinds := (Source, Built, Special)):
        store.save(("clip", 0, kind()), 1)
    monkeypatch.setattr(owner, name, value)
    assert [kind for kind in kinds if store.load(("clip", 0, kind()))] == kept


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        found = analysed()[0]
        os.chdir(ROOT)
    if stale := forgotten(found, json.loads(RECORD.read_text())):
        raise SystemExit("\n".join(["These have changed, so raise their versions first:", *stale]))
    RECORD.write_text(
        "{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(found.items())) + "\n}\n"
    )
