"""What was recorded from the second release, 6429038: the looks that judge, saved as presets, and a finished batch.

PYTHONPATH=FOLDER_WITH_THE_RELEASED_PACKAGE:. python -P tests/released/judged.py
Where a picture is meant to change, `python -m tests.released.judged NAME...` records it anew.
"""

import os
import shutil
import subprocess
import sys
import tempfile

from skimage import data

import streamxfer as sx
from tests.released.cases import HERE, STORED, record
from tests.support import DAYLIGHT, DUSK, SUNSET, codes, decoded, picture, save, write_clip

SAVED, BATCH = STORED / "format-2", STORED / "batch-2"
NIGHTS = ["day-for-night", "moonlight", "dark-night", "city-night", "nightfall"]
# The flags of each finished batch, by its output folder.
BATCHES = {name: f"--preset {name}" for name in ("day-for-night", "call", "warm-film")}
BATCHES["balanced"] = "--balance --contrast 1.2"


def looks():
    return {
        "like": sx.Look.like(picture(SUNSET)),
        "like-by-shot": sx.Look.like(picture(DUSK), track="shot"),
        "match": sx.Look.match(codes(picture(DAYLIGHT, 400, 220) * (0.9, 0.8, 0.6))),
        "balance": sx.Look.load("neutral", balance=True),
        "call": sx.Look.load("call"),
        **{name: sx.Look.load(name) for name in NIGHTS},
        "night-by-rules": sx.Look.load("day-for-night", model=False),
        "skin": sx.Look.load("deep-sea", protect_skin=True),
        "ground": sx.Look.load("sepia", only="ground"),
        "stack": sx.Look.load("neutral", exposure_stops=-0.5, glow=0.4).then(sx.Look.from_reference(picture(DUSK))),
    }


def clip():
    """A pan under a sky; a cut to a person, dim and warm; and a cut to a sunset that fades out."""
    meadow, sunset = picture(DAYLIGHT, 400, 220), picture(SUNSET, 400, 220)
    frames = [meadow[:180, 2 * n : 2 * n + 320] for n in range(30)]
    frames += [codes(data.astronaut()[30:210, 60 + n : 380 + n] * (0.8, 0.7, 0.6)) for n in range(24)]
    frames += [codes(sunset[20:200, n : n + 320] * min((30 - n) / 12, 1)) for n in range(31)]
    return write_clip("in.mkv", frames)


def outcome(name):
    """A few pixels of every fourth frame."""
    sx.grade(clip(), "out.mkv", sx.Look.load(SAVED / f"{name}.toml"), codec="ffv1", overwrite=True)
    return decoded("out.mkv")[::4, 6::12, 6::12]


def record_batches():
    shutil.rmtree(BATCH, ignore_errors=True)
    (BATCH / "shoot").mkdir(parents=True)
    for name, path in (("a", DAYLIGHT), ("b", SUNSET)):
        os.utime(save(picture(path, 48, 27), BATCH / f"shoot/{name}.png"), (1e9, 1e9))
    for folder, flags in BATCHES.items():
        command = [sys.executable, "-P", "-m", "streamxfer", "batch", BATCH / "shoot", "-o", BATCH / folder]
        subprocess.run([*command, *flags.split()], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if not (names := sys.argv[1:]):
            SAVED.mkdir(exist_ok=True)
            names = [look.save(SAVED / f"{name}.toml", overwrite=True).stem for name, look in looks().items()]
            record_batches()
        record(HERE / "judged.npz", {name: outcome(name) for name in names})
