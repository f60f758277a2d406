import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.released import judged
from tests.released.cases import BATCHES, HERE, LOOKS, batch_settings, outcome
from tests.support import assert_within, cli_json

# These judge better since picture revision 3, and keep their mood within so many codes on average.
IMPROVED = {"call": 5, "like": 12, "like-by-shot": 12}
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
        assert_within(judged.outcome(name), recorded[name], IMPROVED.get(name, 1), mean=True)


@pytest.mark.parametrize("folder", judged.BATCHES)
def test_a_batch_that_the_second_release_finished_is_skipped(folder):
    shutil.copytree(judged.BATCH, "stored")
    for path in Path("stored/shoot").iterdir():
        os.utime(path, (1e9, 1e9))
    rows = cli_json(f"batch stored/shoot -o stored/{folder}", judged.BATCHES[folder])
    assert [row["status"] for row in rows] == ["skipped"] * 2
