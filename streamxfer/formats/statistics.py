"""Colour statistics as a preset holds them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import msgspec
import numpy as np

from streamxfer.base.errors import StreamxferError
from streamxfer.colour.statistics import QUANTILE_LEVELS, SAMPLE_SIZE, Moments, Statistics
from streamxfer.formats.toml import converted

_Number = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]
_Triple = tuple[_Number, _Number, _Number]


class _Moments(msgspec.Struct):
    mean: _Triple
    covariance: tuple[_Triple, _Triple, _Triple]


class _Statistics(msgspec.Struct, omit_defaults=True):
    rgb: _Moments
    lalphabeta: _Moments
    lab: _Moments
    quantiles: str
    sample: str
    swatches: list[_Statistics] = []


class _Measured(msgspec.Struct, omit_defaults=True):
    guarded: _Statistics
    textbook: _Statistics | None = None


def stored_statistics(guarded: Statistics, textbook: Statistics | None) -> dict[str, Any]:
    return msgspec.to_builtins(_Measured(_stored(guarded), _stored(textbook) if textbook else None))


def restored_statistics(table: Any, key: str) -> Mapping[bool, Statistics]:
    """Guarded statistics under the key False, and any textbook ones under True."""
    stored = converted(table, _Measured, key)
    kinds = {False: stored.guarded} | ({True: stored.textbook} if stored.textbook else {})
    return {textbook: _statistics(statistics, textbook) for textbook, statistics in kinds.items()}


def as_stored(statistics: Statistics) -> Statistics:
    """Rounded as a preset holds them, so that saving a look changes nothing."""
    return replace(
        statistics,
        quantiles=statistics.quantiles.round(5),
        sample=np.rint(statistics.sample * 255) / 255,
        swatches=tuple(map(as_stored, statistics.swatches)),
    )


def _statistics(stored: _Statistics, textbook: bool) -> Statistics:
    try:
        quantiles = np.array(stored.quantiles.split(), float).reshape(len(QUANTILE_LEVELS), 3)
        sample = np.frombuffer(bytes.fromhex(stored.sample), np.uint8).reshape(SAMPLE_SIZE, 3) / 255
        if not ((quantiles >= 0) & (quantiles <= 1)).all():
            raise ValueError
    except ValueError:
        raise StreamxferError("its quantiles or its sample of colours are damaged; save the preset again") from None
    moments = [Moments(np.array(m.mean), np.array(m.covariance)) for m in (stored.rgb, stored.lalphabeta, stored.lab)]
    if any(np.linalg.eigvalsh(part.covariance).min() < -1e-5 * (1 + part.covariance.max()) for part in moments):
        raise StreamxferError("a covariance in it is impossible; save the preset again")
    swatches = tuple(_statistics(swatch, textbook) for swatch in stored.swatches)
    return Statistics(moments[0], moments[1], moments[2], quantiles, sample, swatches, textbook)


def _stored(statistics: Statistics) -> _Statistics:
    def lines(words: list[str], per_line: int) -> str:
        return "".join(" ".join(words[at : at + per_line]) + "\n" for at in range(0, len(words), per_line))

    rgb, lalphabeta, lab = (
        _Moments(part.mean.tolist(), part.covariance.tolist())
        for part in (statistics.rgb, statistics.lalphabeta, statistics.lab)
    )
    quantiles = lines([f"{value:.5f}" for value in statistics.quantiles.flat], 12)
    sample = lines(np.rint(statistics.sample * 255).astype(np.uint8).tobytes().hex(" ", 3).split(), 16)
    return _Statistics(rgb, lalphabeta, lab, quantiles, sample, [_stored(swatch) for swatch in statistics.swatches])
