"""What was recorded from release 0.2.0, 3b99a08: each built-in preset, control and matte on one picture.

PYTHONPATH=FOLDER_WITH_THE_RELEASED_PACKAGE:. python -P tests/released/stills.py
Where a picture is meant to change, `python -m tests.released.stills NAME...` records it anew.
"""

import sys

import numpy as np
from skimage import data

import streamxfer as sx
from tests.released.cases import HERE, record
from tests.support import DAYLIGHT, ROOT, picture

CONTROLS = {
    "white balance": {"temperature": 30, "magenta": -20, "exposure_stops": 0.4},
    "tones": {"shadows_stops": 1, "highlights_stops": -1, "contrast": 1.3},
    "wheels": {"lift": (0.05, 0, -0.03), "gain": (1, 0.9, 1.1), "gamma": (1.2, 1, 0.9)},
    "curves": {"curve": "0.25:0.15,0.7:0.8", "density": 0.5, "vibrance": 1.4},
    "hues": {"hue": "green:30", "hue_saturation": "blue:1.5", "hue_exposure": "orange:-0.5"},
    "tints": {"shadow_tint": "teal:0.4", "highlight_tint": "orange:0.4", "saturation": 0.7},
    "effects": {"halation": 0.6, "glow": 0.5, "vignette": 0.6, "grain": 0.4},
    "lamp": {"exposure_stops": -1.5, "lamps": ["0.7,0.8"]},
    **{
        f"only {matte}": {"exposure_stops": -1.5, "only": matte}
        for matte in ("sky", "people", "faces", "hue:green", "box:0.5,0.2,0.4,0.6")
    },
}
PRESETS = sorted(path.stem for path in (ROOT / "presets").glob("*.toml"))
NAMES = [*PRESETS, *CONTROLS]


def outcome(name):
    """A few pixels of a person under an open sky."""
    scene = picture(DAYLIGHT, 512, 288).copy()
    scene[88:, 60:230] = data.astronaut()[20:220, 140:310]
    look = sx.Look.load("neutral", **CONTROLS[name]) if name in CONTROLS else sx.Look.load(name)
    return np.ascontiguousarray(sx.Grader(look)(scene, 0)[6::12, 6::12])


if __name__ == "__main__":
    record(HERE / "stills.npz", {name: outcome(name) for name in sys.argv[1:] or NAMES})
