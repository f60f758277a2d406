"""What was recorded from release 0.1.0. It uses the public interface alone, so any release can run it:

PYTHONPATH=FOLDER_WITH_THE_RELEASED_PACKAGE:. python -P tests/released/cases.py
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

import streamxfer as sx
from tests.support import DAYLIGHT, DUSK, METHODS, SUNSET, cli, codes, decoded, picture, save, write_clip

HERE = Path(__file__).parent
STORED = HERE.parent / "stored"
SWATCHES = ["0,0,1,0.2:0,0,1,0.3", "0,0.7,1,0.3:0.2,0.8,0.6,0.2"]
# The built-in presets that are as they were. A saved night and a saved reference stand for the others.
BUILT_IN = ["deep-sea", "faded-film", "noir", "sepia", "teal-and-orange", "water-reflection"]
TRIMS = {"exposure_stops": -0.5, "saturation": 1.3, "tint": "orange", "strength": 0.8}


# The release had no model, and knows no option for it.
RULES = {"model": False} if hasattr(sx.Look, "then") else {}


def reference(**options):
    return lambda: sx.Look.from_reference(DUSK, **options, **RULES)


def stored(path, **options):
    return lambda: sx.Look.load(path, **options, **RULES)


LOOKS = {
    **{method: reference(method=method) for method in METHODS},
    **{f"{m}, {t}": reference(method=m, track=t) for m in ("reinhard", "idt") for t in ("frame", "shot", "clip")},
    **{f"textbook, {t}": reference(textbook=True, track=t) for t in ("ema", "shot")},
    **{f"swatches, {t}": reference(method="mkl", swatches=SWATCHES, track=t) for t in ("ema", "shot")},
    "quick": reference(smoothing_seconds=0.2),
    "source": reference(source=SUNSET),
    "trims": reference(**TRIMS),
    "keep": reference(keep="luminance"),
    "skin": reference(protect_skin=True),
    "deflicker": reference(deflicker=True),
    "projective": lambda: sx.Look.from_matrix("1 0.1 0 0; 0 1 0.2 0; 0.1 0 0.9 0.1; 0.3 0.4 0.1 0.8", **TRIMS),
    "night, shot": stored(STORED / "format-1-night.toml", track="shot"),
    **{path.stem: stored(path) for path in sorted(STORED.glob("format-1-*.toml"))},
    # The release took the edge off a fade with --deflicker, unless it was tracking.
    "format-1-reference": stored(STORED / "format-1-reference.toml", deflicker=False),
    **{name: stored(name) for name in BUILT_IN},
}
BATCHES = [
    "--matrix '0 0 1; 0 1 0; 1 0 0' --tint teal --method mkl --deflicker --input-range full --crf 20",
    *(f"--preset {path.name} --exposure 0.25" for path in sorted(STORED.glob("format-1-*.toml"))),
]


def clip():
    """A pan; a cut to another, which fades out; and a third shot that fades in."""

    def pan(path, count):
        return [picture(path, 256, 100)[14:86, 2 * n : 2 * n + 128] for n in range(count)]

    out, into = np.clip(np.arange(28, -4, -1) / 12, 0, 1), np.clip(np.arange(1, 29) / 12, 0, 1)
    faded = zip(pan(SUNSET, 32) + pan(DUSK, 28), [*out, *into], strict=True)
    return write_clip("in.mkv", pan(DAYLIGHT, 24) + [codes(frame * level) for frame, level in faded])


def flickering():
    """For --deflicker. The release also drifted on a pan and held a fade back, which were faults."""
    gains = 0.85 + 0.07 * np.sin(1.3 * np.arange(84))
    return write_clip("in.mkv", [codes(picture(DAYLIGHT, 128, 72) * gain) for gain in gains])


def outcome(name):
    """A few pixels of every third frame, and the cuts."""
    result = sx.grade(
        flickering() if name == "deflicker" else clip(), "out.mkv", LOOKS[name](), codec="ffv1", overwrite=True
    )
    return decoded("out.mkv")[::3, 4::8, 4::8], result.cuts


def batch_settings(arguments):
    """The hash by which a batch knows that it has done a file."""
    for path in STORED.glob("format-1-*.toml"):
        Path(path.name).write_bytes(path.read_bytes())
    cli("batch", save(picture(DAYLIGHT, 16, 9), "a.png"), "-o graded", arguments)
    (record,) = Path("graded/.streamxfer-batch").glob("*.json")
    return json.loads(record.read_text())["settings"]


def record(path, outcomes):
    """Beside what the file holds already."""
    np.savez_compressed(path, **{**(np.load(path) if path.exists() else {}), **outcomes})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        outcomes = {name: outcome(name) for name in LOOKS}
        np.savez_compressed(HERE / "pixels.npz", **{name: pixels for name, (pixels, _) in outcomes.items()})
        facts = {
            "cuts": {name: cuts for name, (_, cuts) in outcomes.items()},
            "batches": {arguments: batch_settings(arguments) for arguments in BATCHES},
        }
        (HERE / "facts.json").write_text(json.dumps(facts) + "\n")
