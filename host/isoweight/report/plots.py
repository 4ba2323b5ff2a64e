"""Draws a `Plot` with Matplotlib. It touches neither pyplot nor the caller's settings."""

import io
import math
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from isoweight.core.figure import Figure
from isoweight.core.files import replacing
from isoweight.report.document import Plot, Series, number, share
from isoweight.report.drawing_library import Axes, figure, mpl, ticker
from isoweight.report.lettering import wrapped
from isoweight_models.errors import InputError
from isoweight_models.support.messages import visible

_COLOURS = ("#1f5fa8", "#d9822b", "#2f8f6b", "#8a56ac", "#7b8794", "#c23b4b")
_DASHES = ("-", "--", "-.", ":")
_WIDTH = 4.8  # inches: on a phone, the lettering is then still 10 pixels high
_LETTERS, _LINES = 24, 3
_INSET = 2
"""The legend of more lines than this goes under the plot."""
_STYLE: Any = {
    "font.size": 10,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,  # a name may hold dollar signs
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "isoweight",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#7b8794",
    "axes.axisbelow": True,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


def image(plot: Plot, kind: str = "svg") -> bytes:
    """The bytes of an "svg" or "png" file. The same plot gives the same bytes."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = figure.Figure(figsize=(_WIDTH, _height(plot)), layout="constrained")
        _draw(canvas.add_subplot(), plot)
        canvas.suptitle(visible(plot.title), x=0.01, ha="left", size=10.5, weight="bold")
        stream = io.BytesIO()
        metadata = {"Date": None} if kind == "svg" else None
        canvas.savefig(stream, format=kind, dpi=200, metadata=metadata)
    return stream.getvalue()


def save_plot(plot: Plot, path: str | os.PathLike[str]) -> None:
    """Write SVG or PNG, as the file's name says."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("svg", "png"):
        raise InputError("a plot's file name must end in .svg or .png", file=str(path))
    content = image(plot, kind)
    with replacing(path) as stream:
        stream.write(content)


def _draw(axes: Axes, plot: Plot) -> None:
    ranking = plot.kind == "ranking"
    across, along = (axes.yaxis, axes.xaxis) if ranking else (axes.xaxis, axes.yaxis)
    seen = [x for s in plot.series for x in _values(s).ravel() if 0 < x < math.inf]
    log_y = plot.log_y and bool(seen)
    if log_y:
        (axes.set_xscale if ranking else axes.set_yscale)("log")
    if plot.log_x:
        axes.set_xscale("log")
    for index, series in enumerate(plot.series):
        (_line if plot.kind == "lines" else _bars)(axes, plot, series, index, log_y)
    for label, level in plot.levels:
        line = axes.axvline if ranking else axes.axhline
        line(level, color=_COLOURS[-1], linestyle=":", linewidth=1.3, label=visible(label))
    whole = all(isinstance(x, int) for series in plot.series for x in series.x)
    if ranking:
        names = ["\n".join(lines) for lines in _labels(plot)]
        axes.set_yticks(range(len(names)), names, size=9)
        axes.invert_yaxis()
        if log_y:
            axes.set_xlim(left=10 ** (math.ceil(math.log10(min(seen))) - 1))
    elif plot.kind == "bars" or (whole and not plot.log_x):
        across.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    else:
        _label_ticks(across, plot.log_x, number)
    _label_ticks(along, log_y, share if plot.y_percent else number)
    across.set_label_text(visible(plot.x_label))
    along.set_label_text(visible(plot.y_label))
    along.grid(True)
    if len(plot.series) + len(plot.levels) > 1:
        if len(plot.series) > _INSET:
            axes.figure.legend(loc="outside lower left")
        else:
            axes.legend()


def _label_ticks(axis: Any, log: bool, style: Any) -> None:
    def text(value: float, _: int) -> str:
        if style is number and value not in (0, 1) and (powers or not 1e-3 <= abs(value) < 1e7):
            mantissa, exponent = f"{value:.4e}".split("e")
            return f"{float(mantissa):g}e{int(exponent)}"
        return f"{value:,.10g}" if style is number else str(style(float(value)))

    low, high = sorted(axis.get_view_interval())
    powers = log and (low < 1e-3 or high > 1e6)
    if not log or high < 3 * low:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif high < 100 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.FuncFormatter(text))
    axis.set_minor_formatter(ticker.NullFormatter())


def _values(series: Series) -> Any:
    """Three rows: values, lower ends and upper ends. What can't be drawn is NaN."""
    rows = [y if isinstance(y, Figure) else Figure.exactly(y) for y in series.y]
    table = np.array(rows, float).reshape(-1, 3).T
    return np.where(np.isfinite(table), table, np.nan)


def _line(axes: Axes, plot: Plot, series: Series, index: int, log_y: bool) -> None:
    value, low, high = _values(series)
    colour = _COLOURS[index % len(_COLOURS)]
    sampled = bool((low < high).any())
    axes.plot(
        series.x,
        np.where(value > 0, value, np.nan) if log_y else value,
        _DASHES[index % len(_DASHES)],
        color=colour,
        marker="o" if sampled or len(value) < 12 else "",
        markersize=3,
        label=visible(series.label),
    )
    if sampled:
        axes.fill_between(series.x, low, high, color=colour, alpha=0.2, linewidth=0)


def _bars(axes: Axes, plot: Plot, series: Series, index: int, log_y: bool) -> None:
    value, low, high = _values(series)
    ranking = plot.kind == "ranking"
    width = 0.8 / len(plot.series)
    places = np.arange(len(value)) if ranking else np.array(series.x, float)
    places = places + (index + 0.5) * width - 0.4
    colour = _COLOURS[index % len(_COLOURS)]
    (axes.barh if ranking else axes.bar)(
        places, np.nan_to_num(value), width, color=colour, label=visible(series.label)
    )
    sampled = low < high
    if sampled.any():
        whiskers = axes.hlines if ranking else axes.vlines
        whiskers(places[sampled], low[sampled], high[sampled], color="#1f2933", linewidth=1.2)


def _labels(plot: Plot) -> list[list[str]]:
    return [wrapped(str(name), _LETTERS, _LINES) for name in plot.series[0].x]


def _height(plot: Plot) -> float:
    if plot.kind != "ranking":
        return 3.3 + 0.2 * (len(plot.series) + len(plot.levels)) * (len(plot.series) > _INSET)
    labels = _labels(plot)
    return max(2.2, 1 + len(labels) * (0.06 + 0.15 * max(map(len, labels))))
