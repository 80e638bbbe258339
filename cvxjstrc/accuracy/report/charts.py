"""The report's pictures: a panel a formulation, a colour a solver, a line style a tolerance."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter

from cvxjstrc.accuracy.methods import NATIVE, Method
from cvxjstrc.accuracy.runs.results_table import Row
from cvxjstrc.accuracy.runs.scores import OPTIMAL, by_method, is_solved, profiles, timed
from cvxjstrc.views.colours import DARK_GREY, MARKERS, PALETTE

_COLOURS = (*PALETTE, DARK_GREY)
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
_LEAST_ERROR, _MOST_ERROR, _NO_ANSWER = 1e-16, 1e1, 1e3


def error_against_load(rows: list[Row], accuracy: float) -> Figure:
    """Draw the error against the optimum's peak r/B."""
    panels = _Panels(rows, "peak r/B", "error")
    for method, group in panels.groups.items():
        load = np.array([row.load for row in group], dtype=float)
        errors = np.array([np.nan if row.rate_error is None else row.error for row in group])
        panels.draw(method, load, errors.clip(_LEAST_ERROR, _MOST_ERROR), group, None)
        missing = np.where(np.isnan(errors), _NO_ANSWER, np.nan)
        panels.axes[method.formulation].plot(load, missing, "x", color=panels.colour(method))
    ticks = range(-16, 1, 4)
    for axes in panels.axes.values():
        axes.axhline(accuracy, color="grey", linewidth=0.8)
        axes.set(yscale="log", ylim=(_LEAST_ERROR / 10, _NO_ANSWER * 10))
        labels = [f"$10^{{{tick}}}$" for tick in ticks]
        axes.set_yticks([*(10.0**tick for tick in ticks), _NO_ANSWER], [*labels, "no answer"])
    return panels.finish(("said optimal", "did not"))


def performance_profiles(rows: list[Row], accuracy: float) -> Figure:
    """Draw the share of instances solved within a multiple of the fastest time."""
    panels = _Panels(timed(rows), "time over the fastest", "instances solved")
    curves = profiles(rows, accuracy)
    end = 3 * max((ratios[-1] for ratios, _ in curves.values() if len(ratios)), default=3)
    for method, (ratios, shares) in curves.items():
        axes = panels.axes[method.formulation]
        steps = [0, *shares]
        axes.step([1, *ratios, end], [*steps, steps[-1]], where="post", **panels.line(method))
        axes.set(xlim=(0.7, end), ylim=(-0.03, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return panels.finish(None)


def time_against_size(rows: list[Row], accuracy: float) -> Figure:
    """Draw the solve time against the number of epochs."""
    panels = _Panels(timed(rows), "epochs", "seconds")
    for method, group in panels.groups.items():
        times = [row.solve_seconds or np.nan for row in group]
        panels.draw(method, [row.epochs for row in group], times, group, accuracy)
        panels.axes[method.formulation].set_yscale("log")
    return panels.finish(("solved", "not solved"))


class _Panels:
    """A row of panels on shared axes, whose horizontal scale is logarithmic."""

    def __init__(self, rows: list[Row], across: str, up: str) -> None:
        self.groups = by_method(rows)
        self._solvers = _distinct(method.solver for method in self.groups)
        settings = _distinct(method.setting for method in self.groups)
        self._dashes = dict(zip(settings, cycle(_DASHES)))
        names = _distinct(method.formulation for method in self.groups)
        self.figure = Figure(figsize=(max(1 + 2.2 * len(names), 8), 3.9), layout="constrained")
        grid = self.figure.subplots(1, len(names), sharex=True, sharey=True, squeeze=False)
        self.axes: dict[str, Axes] = dict(zip(names, grid[0], strict=True))
        for name, axes in self.axes.items():
            axes.set(title="fast engines" if name == NATIVE else name, xlabel=across, xscale="log")
            axes.xaxis.set_major_locator(LogLocator(numticks=5))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.grid(color="0.92")
        grid[0, 0].set_ylabel(up)

    def colour(self, method: Method) -> str:
        return _COLOURS[self._solvers.index(method.solver) % len(_COLOURS)]

    def line(self, method: Method) -> dict[str, Any]:
        return {"color": self.colour(method), "linestyle": self._dashes[method.setting], "lw": 1.2}

    def draw(self, method: Method, x: Any, y: Any, rows: list[Row], accuracy: float | None) -> None:
        """Mark each run, filled if it was solved or, with no accuracy, if it said so."""
        axes, x, y = self.axes[method.formulation], np.array(x), np.array(y)
        filled = np.array(
            [is_solved(row, accuracy) if accuracy else row.status == OPTIMAL for row in rows]
        )
        places = np.unique(x)  # several seeds share a place, and the line joins their medians
        known = [y[(x == place) & ~np.isnan(y)] for place in places]
        axes.plot(
            places, [np.median(ys) if len(ys) else np.nan for ys in known], **self.line(method)
        )
        axes.plot(x[filled], y[filled], **self._marker(method))
        axes.plot(x[~filled], y[~filled], markerfacecolor="white", **self._marker(method))

    def finish(self, fills: tuple[str, str] | None) -> Figure:
        """Add the legend, with the meanings of a filled and a hollow mark if there are any."""
        keys = {
            method.solver: Line2D([], [], **(self._marker(method) if fills else {}))
            for method in self.groups
        }
        for method in self.groups:
            keys[method.solver].set(color=self.colour(method), linestyle="-")
        for setting, dashes in self._dashes.items() if len(self._dashes) > 1 else ():
            keys[f"tolerance {setting}"] = Line2D([], [], color="grey", linestyle=dashes)
        for label, face in zip(fills or (), ("grey", "white"), strict=False):
            keys[label] = Line2D([], [], color="grey", marker="o", ls="", markerfacecolor=face)
        columns = int(self.figure.get_figwidth() / 1.3)
        self.figure.legend(
            keys.values(),
            keys,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
        return self.figure

    def _marker(self, method: Method) -> dict[str, Any]:
        shape = MARKERS[self._solvers.index(method.solver) % len(MARKERS)]
        return {"color": self.colour(method), "marker": shape, "markersize": 4.5, "linestyle": ""}


def _distinct(values: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(values))
