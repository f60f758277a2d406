"""An output that cannot say what its colours are holds those that a player will assume."""

import colour
import numpy as np
import pytest

import streamxfer as sx
from tests.support import assert_within, decoded, matrix_look, write_clip


@pytest.mark.parametrize(("output", "codec"), [("a.gif", None), ("a.y4m", None), ("a.nut", None), ("a.avi", "mjpeg")])
def test_wide_primaries_are_converted_to_bt709(output, codec):
    given = np.array([180, 100, 70])
    tags = "-c:v ffv1 -color_primaries smpte432 -color_trc iec61966-2-1"
    sx.grade(write_clip("p3.mkv", [np.full((16, 16, 3), given)], encoding=tags), output, matrix_look(), codec=codec)
    expected = colour.RGB_to_RGB(given / 255, "Display P3", "sRGB", apply_cctf_decoding=True, apply_cctf_encoding=True)
    assert_within(decoded(output)[0, 8, 8], 255 * expected, 2)
