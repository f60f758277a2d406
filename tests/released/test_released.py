import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.released import judged, stills
from tests.released.cases import BATCHES, HERE, LOOKS, batch_settings, outcome
from tests.support import assert_within, cli_json

FACTS = json.loads((HERE / "facts.json").read_text())


@pytest.mark.parametrize("name", LOOKS)
def test_a_look_gives_what_it_gave_in_the_release(name):
    pixels, cuts = outcome(name)
    assert cuts == FACTS["cuts"][name]
    with np.load(HERE / "pixels.npz") as recorded:
        assert_within(pixels, recorded[name], 1, mean=True)


@pytest.mark.parametrize("arguments", BATCHES)
def test_a_batch_knows_what_the_release_finished(arguments):
    assert batch_settings(arguments) == FACTS["batches"][arguments]


@pytest.mark.parametrize("name", judged.looks())
def test_a_look_that_judges_gives_what_it_gave_when_it_was_saved(name):
    with np.load(HERE / "judged.npz") as recorded:
        assert_within(judged.outcome(name), recorded[name], 1, mean=True)


@pytest.mark.parametrize("name", stills.NAMES)
def test_a_preset_a_control_and_a_matte_give_what_they_gave(name):
    with np.load(HERE / "stills.npz") as recorded:
        assert_within(stills.outcome(name), recorded[name], 1, mean=True)


@pytest.mark.parametrize("folder", judged.BATCHES)
def test_a_batch_that_the_second_release_finished_is_skipped(folder):
    shutil.copytree(judged.BATCH, "stored")
    for path in Path("stored/shoot").iterdir():
        os.utime(path, (1e9, 1e9))
    rows = cli_json(f"batch stored/shoot -o stored/{folder}", judged.BATCHES[folder])
    assert [row["status"] for row in rows] == ["skipped"] * 2
