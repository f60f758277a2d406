"""Matplotlib figures, drawn with no display."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from streamxfer.colour.transform import Array
from streamxfer.tools.report.fonts import drawable

RGB_INKS = ("#d62728", "#2ca02c", "#1f77b4")


def new_figure(title: str, width_inches: float, height_inches: float) -> Figure:
    figure = Figure((width_inches, height_inches), dpi=100, layout="constrained")
    # A dollar sign in a file's name must not start a formula.
    figure.suptitle(drawable(title), parse_math=False)
    return figure


def pixels_of(figure: Figure) -> Array:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]
