"""Pictures of sweeps: a panel a measure, a colour a scheme."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cvxjstrc.files.source import printable
from cvxjstrc.studies.columns import Overview, SweepTable
from cvxjstrc.studies.schemes import OPTIMUM
from cvxjstrc.studies.text import MEASURE_UNITS, value_texts
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import BLUE, FAULT, GREEN, ORANGE, PINK
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.saving import any_script, save_figure
from cvxjstrc.views.plots.ticks import in_decibels, in_units
from cvxjstrc.views.wording import DECIBELS

_PANEL, _SMALL_PANEL = (4.8, 2.9), (3.9, 2.2)  # inches
_LABELS = {
    "total_energy": "total energy",
    "excess_energy": "excess energy",
    "gap": "gap to the optimum",
    "height": "height",
}
# Hollow markers of different shapes keep curves apart that lie on each other.
_STYLES: dict[str, dict[str, Any]] = {
    OPTIMUM: {"color": GREEN, "marker": "o", "markersize": 7},
    "UB": {"color": BLUE, "marker": "^", "markersize": 5},
    "LB": {"color": ORANGE, "marker": "v", "markersize": 5},
    "RH": {"color": PINK, "marker": "s", "markersize": 3},
}
_SCHEME_NAMES = {
    OPTIMUM: f"optimum ({OPTIMUM})",
    "UB": "upper bound (UB)",
    "LB": "lower bound (LB)",
    "RH": "random height (RH)",
}
_LINE: dict[str, Any] = {"linewidth": 1.2, "markerfacecolor": "none"}
_MOST_MARKERS, _MOST_TICKS = 30, 5
_WIDE = 100  # the ratio that calls for a log axis
_DEPTH = 1e-8  # of the largest value: how far down a log axis that must show 0 reaches
_FLAT = 1e-11  # a smaller relative change is rounding, which no axis should magnify


def sweep_figure(
    sweeps: Mapping[str, Overview], new_figure: Callable[..., Figure] = Figure
) -> Figure:
    """Return sweeps of one scenario side by side under their titles, each as mean and median."""
    summaries = {title: sweep.summary for title, sweep in sweeps.items()}
    first = next(iter(summaries.values()))
    measures, drawn = _measures(first), bool(first["draws"][0])
    statistics = ("mean", "median") if drawn else ("mean",)
    columns = [(title, statistic) for title in sweeps for statistic in statistics]
    figure, grid = _grid(new_figure, len(measures), len(columns))
    for panels, (title, statistic) in zip(grid, columns, strict=True):
        panels[0].set_title(", ".join(filter(None, [title, statistic if drawn else ""])))
        for ax, measure in zip(panels, measures, strict=True):
            across = canvas.literal(sweeps[title].meaning), ""
            canvas.axes_for(ax, across, (_LABELS[measure], MEASURE_UNITS[measure]))
            _panel(ax, sweeps[title], statistic, measure)
            if len(columns) > 1 and ax is not panels[-1]:
                ax.set_xlabel("")
    return _finished(figure, first, next(iter(sweeps.values())).caption)


def save_sweep(path: str | os.PathLike[str], sweep: Overview) -> None:
    """Write a sweep's picture as PNG, SVG or PDF, by the suffix."""
    with any_script():
        save_figure(path, sweep_figure({"": sweep}))


def _grid(
    new_figure: Callable[..., Figure], rows: int, columns: int
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure and its columns of panels. A lone column is folded in two."""
    width, height = _SMALL_PANEL if rows * columns > 4 else _PANEL
    down, across = (-(-rows // 2), 2) if columns == 1 else (rows, columns)
    figure = new_figure(figsize=(across * width, down * height + 0.8), layout="constrained")
    panels = [figure.add_subplot(down, across, place + 1) for place in range(rows * columns)]
    return figure, [panels[column::columns] for column in range(columns)]


def _measures(summary: SweepTable) -> list[str]:
    solved = summary["solved"] > 0
    absent = {
        "gap": (summary["scheme"][solved] == OPTIMUM).all(),
        "height": np.isnan(summary["median_height"]).all(),
    }
    return [measure for measure in _LABELS if not absent.get(measure)]


def _panel(ax: Axes, sweep: Overview, statistic: str, measure: str) -> None:
    summary = sweep.summary
    best, numbers = summary["scheme"] == OPTIMUM, summary[f"{statistic}_{measure}"]
    place, order, joined = _lay_out(ax, summary["value"][best], sweep.unit)
    for scheme, style in _STYLES.items():
        curve = numbers[summary["scheme"] == scheme][order] if scheme in summary["scheme"] else []
        if not np.isnan(curve).all():
            every = -(-len(place) // _MOST_MARKERS) if joined else 1
            dashes = "-" if joined else ""
            ax.plot(place[order], curve, linestyle=dashes, markevery=every, **style | _LINE)
    _scale(ax, numbers, measure)
    if np.isfinite(numbers).any():
        in_units(ax.yaxis, MEASURE_UNITS[measure])
    solved = summary["solved"][best]
    _mark(ax, place[solved == 0], "x", "no answer")
    _mark(ax, place[(solved > 0) & (solved < summary["draws"][0])], "|", "some draws unsolved")


def _lay_out(ax: Axes, values: np.ndarray, unit: str) -> tuple[Floats, np.ndarray, bool]:
    """Set up the horizontal axis. Return the values' places, their order, and if they join."""
    if values.dtype == object or np.isinf(values).any():
        distinct, rank = np.unique(values, return_inverse=True)
        ticks = np.arange(len(distinct))[:: -len(distinct) // _MOST_TICKS]
        ax.set_xticks(ticks, value_texts(distinct[ticks].tolist(), unit))
        ax.set_xlim(-0.5, len(distinct) - 0.5)
        return rank.astype(float), rank.argsort(), False
    low, high = values.min(), values.max()
    wide = low > 0 and high >= 10 * low and _widest_step(np.log(values)) < _widest_step(values)
    if wide or unit in DECIBELS:
        ax.set_xscale("log")
    ax.dataLim.update_from_data_x([low, high], ignore=True)
    ax.autoscale_view(scaley=False)
    (in_decibels if unit in DECIBELS else in_units)(ax.xaxis, unit)
    return values, values.argsort(), True


def _widest_step(values: Floats) -> float:
    """Return the widest step as a share of the range."""
    return float(np.diff(np.sort(values)).max() / np.ptp(values))


def _scale(ax: Axes, drawn: Floats, measure: str) -> None:
    drawn = drawn[np.isfinite(drawn)]
    if not len(drawn):
        ax.set_yticks([])
        return
    if np.ptp(drawn) < _FLAT * drawn.max():
        ax.set_ylim(0.95 * drawn.max(), 1.05 * drawn.max())
    positive = drawn[drawn > 0]
    if measure == "height" or not len(positive):
        return
    if len(positive) == len(drawn) and positive.max() > _WIDE * positive.min():
        ax.set_yscale("log")
    elif positive.max() > _WIDE * np.median(positive):
        # The optimum's gap is 0, which a plain log axis would drop.
        least = max(positive.min(), positive.max() * _DEPTH)
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
        ax.set_ylim(bottom=min(drawn.min(), -least / 10))


def _mark(ax: Axes, places: Floats, marker: str, label: str) -> None:
    """Mark values on the axis itself, where no one takes them for a result."""
    if len(places):
        style: dict[str, Any] = {"color": FAULT, "mew": 1.8, "clip_on": False, "zorder": 3}
        on_axis = ax.get_xaxis_transform()
        ax.plot(places, np.zeros(len(places)), marker, transform=on_axis, label=label, **style)


def _finished(figure: Figure, summary: SweepTable, caption: str) -> Figure:
    shown = set(summary["scheme"][summary["solved"] > 0])
    keys: dict[str, Any] = {
        _SCHEME_NAMES[scheme]: Line2D([], [], **style | _LINE)
        for scheme, style in _STYLES.items()
        if scheme in shown
    }
    title = printable(summary["scenario"][0])[-60:]
    if draws := summary["draws"][0]:
        title = f"{title}, {draws:,} Rayleigh draws, seed {summary['seed'][0]}".lstrip(", ")
    marks, labels = figure.axes[0].get_legend_handles_labels()
    keys |= dict(zip(labels, marks, strict=True))
    legend = figure.legend(
        keys.values(),
        keys,
        loc="outside lower center",
        ncols=len(keys) if len(keys) < 6 else 3,
        frameon=False,
        title=caption,
        title_fontsize="x-small",
    )
    legend.get_title().set(parse_math=False, usetex=False)
    figure.suptitle(title, parse_math=False, usetex=False)
    return figure
