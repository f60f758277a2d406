"""The plot of `streamxfer analyze`."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from streamxfer.colour.spaces import lalphabeta
from streamxfer.colour.statistics import Moments
from streamxfer.colour.transform import Array
from streamxfer.tools.report.figures import RGB_INKS, new_figure, pixels_of
from streamxfer.tools.report.statistics import ClipStatistics, correlation

_LALPHABETA_INKS = ("#444444", "#c9a400", "#c2459b")


def analysis_plot(analysis: ClipStatistics) -> Array:
    whole, is_clip = analysis.whole, len(analysis.clip) > 1
    figure = new_figure(analysis.name, 14, 12 if is_clip else 7)
    parts: Any = figure.subfigures(1 + is_clip, squeeze=False, height_ratios=[7, 5][: 1 + is_clip])
    upper, lower = parts[0, 0].subplots(2, 4)
    _space(upper, whole.sample, whole.sample, whole.rgb, "RGB", RGB_INKS)
    _space(
        lower, lalphabeta(whole.textbook).into(whole.sample), whole.sample, whole.lalphabeta, "lαβ", _LALPHABETA_INKS
    )
    if is_clip:
        series, cuts = analysis.over_time(), analysis.clip.seconds[analysis.clip.cuts] + analysis.offset_seconds
        for column, axes in enumerate(parts[1, 0].subplots(3, 2, sharex=True).T.flat):
            _over_time(axes, *series, cuts, column)
    return pixels_of(figure)


def _space(row: list[Axes], values: Array, colours: Array, moments: Moments, names: str, inks: tuple[str, ...]) -> None:
    for axes, (x, y) in zip(row, combinations(range(3), 2), strict=False):
        axes.scatter(values[:, x], values[:, y], s=5, c=np.clip(colours, 0, 1), linewidths=0)
        axes.set(xlabel=names[x], ylabel=names[y], facecolor="#dddddd")
        axes.set_title(f"{names[x]} and {names[y]}: r = {correlation(moments)[x, y]:.2f}")
    for channel, ink in enumerate(inks):
        span = values[:, channel].min() - 1e-3, values[:, channel].max() + 1e-3
        row[3].hist(values[:, channel], 48, range=span, histtype="step", color=ink, label=names[channel])
    row[3].set(title=f"Histograms in {names}", yticks=[])
    row[3].legend()


def _over_time(axes: Axes, times: Array, raw: Array, smoothed: Array, cuts: Array, column: int) -> None:
    ink = _LALPHABETA_INKS[column % 3]
    axes.plot(times, raw[:, column], color=ink, alpha=0.4, linewidth=1, label="each frame")
    axes.plot(times, smoothed[:, column], color=ink, linewidth=2, label="smoothed")
    axes.vlines(cuts, 0, 1, RGB_INKS[0], "dotted", transform=axes.get_xaxis_transform(), label="cut")
    axes.set_ylabel(f"{'mean' if column < 3 else 'deviation'} of {'lαβ'[column % 3]}")
    if column % 3 == 2:
        axes.set_xlabel("seconds")
    if column == 0:
        axes.legend(ncols=3, fontsize="small")
