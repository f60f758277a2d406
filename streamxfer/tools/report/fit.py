"""The report of `streamxfer fit`: swatches, the same in HSV, and a regression plot for each channel."""

from colorsys import rgb_to_hsv
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from streamxfer.colour.statistics import scatter
from streamxfer.colour.transform import Array
from streamxfer.tools.fitting.fit import Fitting
from streamxfer.tools.report.figures import RGB_INKS, new_figure, pixels_of

_COLUMNS = ("object", "calculated", "sampled", "difference")
_MOST_ROWS, _MOST_POINTS = 30, 1500


def fit_report(fitting: Fitting) -> Array:
    fitted, left_out = fitting.errors[fitting.name]
    title = f"{fitting.name}: {len(fitting.pairs)} pairs, off by {fitted:.2f} codes"
    title += "" if left_out is None else f", and by {left_out:.2f} on pairs that were left out"
    listed = fitting.pairs if len(fitting.pairs) <= _MOST_ROWS else scatter(fitting.pairs, _MOST_ROWS)
    upper = 0.8 + 0.28 * len(listed)
    figure = new_figure(title, 13, upper + 4.4)
    parts: Any = figure.subfigures(2, height_ratios=[upper, 4])
    chart, table = parts[0].subplots(1, 2, width_ratios=[2, 3])

    calculated = np.clip(fitting.model(listed[:, 0]), 0, 1)
    colours = np.stack([listed[:, 0], calculated, listed[:, 1], np.abs(calculated - listed[:, 1])], axis=1)
    chart.imshow(colours, aspect="auto", interpolation="nearest")
    chart.set_xticks(range(4), _COLUMNS)
    chart.set_yticks(range(len(listed)), [str(number + 1) for number in range(len(listed))])
    chart.xaxis.tick_top()
    _hsv_table(table, colours)
    points = fitting.pairs if len(fitting.pairs) <= _MOST_POINTS else scatter(fitting.pairs, _MOST_POINTS)
    for channel, axes in enumerate(parts[1].subplots(1, 3)):
        _regression(axes, points, np.clip(fitting.model(points[:, 0]), 0, 1), channel)
    return pixels_of(figure)


def _hsv_table(axes: Axes, colours: Array) -> None:
    axes.set(xlim=(-0.5, 3.5), ylim=(len(colours) - 0.5, -0.5), yticks=[])
    axes.set_xticks(range(4), [f"{name}\nH°   S %   V %" for name in _COLUMNS])
    axes.xaxis.tick_top()
    for row, swatches in enumerate(colours):
        hsv = np.array([rgb_to_hsv(*colour) for colour in swatches[:3].tolist()]) * (360, 100, 100)
        gap = hsv[1] - hsv[2]
        gap[0] = (gap[0] + 180) % 360 - 180
        for column, values in enumerate([*hsv, gap]):
            text = " ".join(format(round(value), "+4d" if column == 3 else "4d") for value in values)
            axes.text(column, row, text, ha="center", va="center", family="monospace")
        if row % 2:
            axes.axhspan(row - 0.5, row + 0.5, color="#f0f0f0")


def _regression(axes: Axes, pairs: Array, calculated: Array, channel: int) -> None:
    given, sampled, ink = 255 * pairs[:, 0, channel], 255 * pairs[:, 1, channel], RGB_INKS[channel]
    size = 30 if len(pairs) <= 100 else 4
    axes.plot((0, 255), (0, 255), color="#bbbbbb", linestyle="dotted", label="no change")
    axes.scatter(given, sampled, size, ink, label="sampled")
    axes.scatter(given, 255 * calculated[:, channel], size, "black", marker="+", linewidths=0.8, label="calculated")
    if np.ptp(given) > 1:
        slope, intercept = np.polyfit(given, sampled, 1)
        axes.plot((0, 255), (intercept, intercept + 255 * slope), color=ink, label=f"{slope:.3f} x {intercept:+.1f}")
    name = ("red", "green", "blue")[channel]
    axes.set(xlim=(0, 255), ylim=(0, 255), xlabel=f"object's {name}", ylabel=f"result's {name}")
    axes.legend(fontsize="small")
