import json

import numpy as np
import pytest

from tests.released.cases import BATCHES, HERE, LOOKS, batch_settings, outcome
from tests.support import assert_within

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
