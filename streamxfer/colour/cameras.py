"""Cameras' log curves and gamuts, as their makers publish them, and the one rendering that takes them to the screen."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from streamxfer.colour.spaces import BT709, BT2020, PRIMARIES, Primaries, linear_to_bt709
from streamxfer.colour.transform import Affine, Array, Curves, Rendering, Transform, chain

# Every 10-bit code is a knot.
_KNOTS = np.linspace(0, 1, 4093)


class Camera(NamedTuple):
    # From the signal, from 0 to 1, to reflectance, in which grey is 0.18.
    decode: Callable[[Array], Array]
    primaries: Primaries
    # Whether the curve is defined on all of a file's codes, and not on the limited range.
    full_range: bool = True


def _log_with_toe(
    cut: float, slope: float, black: float, gain: float, shift: float, step: float, at: float
) -> Callable[[Array], Array]:
    """The signal is slope · x + black up to `cut`, and step · log₁₀(gain · x + shift) + at from there."""
    return lambda signal: np.where(
        signal < cut, (signal - black) / slope, (10 ** ((signal - at) / step) - shift) / gain
    )


def _canon_log_3(signal: Array) -> Array:
    below, above = (10 ** (apart / 0.36726845) - 1 for apart in (0.12783901 - signal, signal - 0.12240537))
    parts = -below / 14.98325, (signal - 0.12512219) / 1.9754798
    return 0.9 * np.select([signal < 0.097465473, signal <= 0.15277891], parts, above / 14.98325)


def _canon_log(black: float, step: float, gain: float) -> Callable[[Array], Array]:
    return lambda signal: 0.9 * np.sign(signal - black) * (10 ** (np.abs(signal - black) / step) - 1) / gain


def _s_log_2(signal: Array) -> Array:
    level, black = (1023 * signal - 64) / 876, 0.030001222851889303
    above = 10 ** ((level - 0.646596) / 0.432699) - 0.037584
    return 0.9 * 219 / 155 * np.where(level < black, (level - black) / 5, above)


def _log_c4(signal: Array) -> Array:
    gain, stops = (2**18 - 16) / 117.45, 14 * (1023 * signal - 95) / 928 + 6
    return (2**stops - 64) / gain


def _apple_log(signal: Array) -> Array:
    toe = np.sqrt(signal / 47.28711236) - 0.05641088
    return np.where(toe < 0.01, toe, 2 ** ((signal - 0.69336945) / 0.08550479) - 0.00964052)


def _n_log(signal: Array) -> Array:
    codes = 1023 * signal
    return np.where(codes < 452, (codes / 650) ** 3 - 0.0075, np.exp((codes - 619) / 150))


def _gamut(*corners: tuple[float, float]) -> Primaries:
    return (*corners, PRIMARIES[BT709][3])


_CINEMA_GAMUT = _gamut((0.74, 0.27), (0.17, 1.14), (0.08, -0.1))
_CINEON_BLACK = 10 ** ((95 - 685) / 300)
CAMERAS = {
    "slog2": Camera(_s_log_2, _gamut((0.73, 0.28), (0.14, 0.855), (0.1, -0.05))),
    # With S-Gamut3.Cine.
    "slog3": Camera(
        _log_with_toe(171.2102947 / 1023, 76.2102947 / 11.50875, 95 / 1023, 1 / 0.19, 1 / 19, 261.5 / 1023, 420 / 1023),
        _gamut((0.766, 0.275), (0.225, 0.8), (0.089, -0.087)),
    ),
    "vlog": Camera(
        _log_with_toe(0.181, 5.6, 0.125, 1, 0.00873, 0.241514, 0.598206),
        _gamut((0.73, 0.28), (0.165, 0.84), (0.1, -0.03)),
    ),
    "clog": Camera(_canon_log(0.12512248, 0.45310179, 10.1596), _CINEMA_GAMUT),
    "clog2": Camera(_canon_log(0.092864125, 0.24136077, 87.09937546), _CINEMA_GAMUT),
    "clog3": Camera(_canon_log_3, _CINEMA_GAMUT),
    # At an exposure index of 800.
    "logc3": Camera(
        _log_with_toe(0.149658, 5.367655, 0.092809, 5.555556, 0.052272, 0.24719, 0.385537),
        _gamut((0.684, 0.313), (0.221, 0.848), (0.0861, -0.102)),
        full_range=False,
    ),
    "logc4": Camera(_log_c4, _gamut((0.7347, 0.2653), (0.1424, 0.8576), (0.0991, -0.0308)), full_range=False),
    "log3g10": Camera(
        _log_with_toe(0, 15.1927, 0.151927, 155.975327, 2.55975327, 0.224282, 0),
        _gamut((0.780308, 0.304253), (0.121595, 1.493994), (0.095612, -0.084589)),
        full_range=False,
    ),
    "bmd-film5": Camera(
        _log_with_toe(0.13388378, 8.28360593, 0.09246575, 1, 0.00549407, 0.20016087, 0.53001334),
        ((0.7177215, 0.3171181), (0.228041, 0.861569), (0.1005841, -0.0820452), (0.312717, 0.3290312)),
        full_range=False,
    ),
    "cineon": Camera(
        _log_with_toe(0, 1, 0, 1 - _CINEON_BLACK, _CINEON_BLACK, 300 / 1023, 685 / 1023),
        PRIMARIES[BT709],
        full_range=False,
    ),
    "apple-log": Camera(_apple_log, PRIMARIES[BT2020], full_range=False),
    "dlog": Camera(
        _log_with_toe(0.14, 6.025, 0.0929, 0.9892, 0.0108, 0.256663, 0.584555),
        _gamut((0.71, 0.31), (0.21, 0.88), (0.09, -0.08)),
    ),
    "flog": Camera(
        _log_with_toe(0.100537775, 8.735631, 0.092864, 0.555556, 0.009468, 0.344676, 0.790453), PRIMARIES[BT2020]
    ),
    "flog2": Camera(
        _log_with_toe(0.100686685, 8.799461, 0.092864, 5.555556, 0.064829, 0.245281, 0.384316), PRIMARIES[BT2020]
    ),
    "nlog": Camera(_n_log, PRIMARIES[BT2020]),
}


@cache
def to_scene_light(space: str, tagged: Primaries = PRIMARIES[BT709]) -> Transform:
    """From the signal to linear BT.709. Only "linear" goes by the tags for its primaries."""
    camera = CAMERAS.get(space)
    gamut = linear_to_bt709(camera.primaries if camera else tagged)
    return chain(Curves(camera.decode(_KNOTS)[:, None].repeat(3, axis=1)), gamut) if camera else chain(gamut)


def in_scene_light(change: Affine) -> Transform:
    """For rendered colours: a change of the light that they were rendered from."""
    return chain(Rendering(undone=True), change, Rendering())
