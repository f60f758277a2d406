"""The declared options, as the page needs them to make its controls."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from streamxfer.base.options import Option, options_of
from streamxfer.colour.hues import HUES_DEGREES
from streamxfer.colour.overrides import InputOverrides
from streamxfer.formats.luts import LUT_SUFFIXES
from streamxfer.mattes import selections
from streamxfer.media.write.encoders import MUXERS, PICTURES
from streamxfer.operations.controls import Controls, tuning
from streamxfer.operations.lighting.tuning import FLATNESS, USUAL_LAMP
from streamxfer.page.looks import as_typed
from streamxfer.page.places import UPLOAD_LIMIT_BYTES
from streamxfer.page.project import ENCODING
from streamxfer.page.wording import blank_of, label_of, title_of, worded
from streamxfer.steps.declarations import operation_options
from streamxfer.steps.scope import Scope
from streamxfer.steps.tracking import Tracking


def declarations() -> dict[str, Any]:
    groups = {"controls": Controls, "scope": Scope, "tracking": Tracking, "reading": InputOverrides}
    return {
        **{name: _described(options_of(group)) for name, group in groups.items()},
        "operation": _described(operation_options()),
        "encoding": _described(ENCODING),
        "lutSuffixes": [each for each in LUT_SUFFIXES if each[1:] not in {*PICTURES, *MUXERS}],
        "mattes": [kind.example or word for word, kind in selections().items()],
        # Each band of hues: its first and last degree, and how far outside it a change reaches.
        "hues": {name: [*ends, tuning.SOFT_DEGREES[name in tuning.BESIDE_SKIN]] for name, ends in HUES_DEGREES.items()},
        "hueBand": [tuning.BAND_DEGREES, tuning.SOFT_DEGREES[0]],
        "lamp": [*map(as_typed, USUAL_LAMP)],
        "lampFlatness": FLATNESS,
        "uploadLimit": UPLOAD_LIMIT_BYTES,
    }


def _described(options: Mapping[str, Option]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "label": label_of(each),
            "help": worded(re.sub(r" ?\[default: .*\]| Repeats\.|, as in .*(?=\.)|, as `analyze`[^,]*", "", each.help)),
            "kind": each.kind,
            "unit": each.unit,
            # A switch that is neither on nor off by default is the tool's own choice, which is on.
            "initial": as_typed(True if each.default is None and not each.unit else each.default),
            "range": each.usual or each.limits,
            "choices": each.choices and {choice: title_of(each, choice) for choice in each.choices},
            "blank": blank_of(each),
            "repeats": each.repeats,
            "panel": each.panel,
        }
        for name, each in options.items()
    ]
