"""What one more bit costs at the sensor and at the server, and for each task."""

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.network.features import features_of
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import owners_of
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import MARK
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.canvas import SENSOR_LINE, SERVER_LINE
from cvxjstrc.views.plots.envelope import staircase
from cvxjstrc.views.plots.panels.groups import by_data_sent, lines
from cvxjstrc.views.plots.plot_data import plot_data
from cvxjstrc.views.plots.ticks import in_units
from cvxjstrc.views.wording import span

# Each price's line, and the height of the bar that marks where it is infinite.
_CURVES = {"sensed": (SENSOR_LINE, 0.988), "delivered": (SERVER_LINE, 0.97)}
_MOST_DOTS = 100
_DWARFED = 100  # the ratio of two values past which the lower looks like zero


def draw(solution: Solution, ax: Axes | None, device: str | None) -> Axes:
    scenario, time, prices = solution.scenario, solution.time, solution.prices
    names, owner = list(solution.devices), owners_of(scenario)
    base = np.atleast_1d(prices.base)  # one for each device that has tasks of its own
    # A scenario's only device needs no name.
    row = names.index(device) if device else None if len(names) > 1 else 0
    mine = np.full(len(owner), True) if row is None or len(base) == 1 else owner == row
    deadline, task = scenario.tasks.deadline[mine], (prices.task - base[owner])[mine]
    # Under release times, what a bit costs depends on the task that it belongs to.
    by_time = "tasks.release" not in features_of(Fleet(scenario))
    server = np.atleast_2d(prices.server) - base[:, None] if by_time else np.empty((0, 0))
    curves = {}
    if by_time and row is not None:
        curves["sensed"] = np.atleast_2d(prices.sensor)[row]
    if by_time and (row is not None or len(base) == 1):
        curves["delivered"] = server[(row or 0) % len(base)]

    ax = canvas.axes_for(ax, canvas.TIME, ("price of one more bit", "J/bit"))
    ax.update_datalim([(time[0], 0.0), (time[-1], 0.0)])
    if len(curves) == 2:
        _scale(ax, *curves.values())
    for label, values in curves.items():
        _curve(ax, time, values, label)
    if by_time and not curves:
        for group in by_data_sent(solution.devices):
            lines(ax, time, server, group)
    if len(task) <= _MOST_DOTS or not by_time:
        _tasks(ax, deadline, task)
    paid = span(base if row is None or len(base) == 1 else base[row : row + 1], "J/bit")
    ax.set_xlabel(f"time\nA delivered bit also pays a base price of {paid}.")
    plot_data(solution, None, device).mark_times(ax)
    finite = np.isfinite(np.concatenate([task, *curves.values()])).all()
    canvas.legend(ax, clear=0.0 if finite else 0.04)
    return ax


def _curve(ax: Axes, time: Floats, values: Floats, label: str) -> None:
    """Draw a price, with a bar along the top where it is infinite."""
    style, level = _CURVES[label]
    canvas.steps(ax, time, values, label=label, **style)
    if not (finite := np.isfinite(values)).all():
        bar = staircase(time, np.where(finite, np.nan, level))
        place = {"transform": ax.get_xaxis_transform(), "solid_capstyle": "butt", "lw": 4}
        canvas.line(ax, bar, fit=False, label=f"cannot be {label}", color=style["color"], **place)


def _scale(ax: Axes, sensor: Floats, server: Floats) -> None:
    low, high = (np.max(price, where=np.isfinite(price), initial=0.0) for price in (sensor, server))
    if 0 < low * _DWARFED < high:
        ax.update_datalim([(0.0, low)])
        ax.set(yscale="log", ylim=(low / _DWARFED, 2 * high))
        in_units(ax.yaxis, "J/bit")


def _tasks(ax: Axes, deadline: Floats, price: Floats) -> None:
    """Draw each task's price at its deadline; of very many, those that outline the rest."""
    order = deadline.argsort()
    deadline, price = deadline[order], price[order]
    finite, size = np.isfinite(price), 4.5 if len(price) <= _MOST_DOTS else 1.5
    if finite.any():
        dots = deadline[finite], price[finite]
        canvas.line(
            ax, dots, marker="o", linestyle="", color=MARK, ms=size, label="added to a task"
        )
    if not finite.all():
        marks, place = (deadline[~finite], np.full((~finite).sum(), 0.98)), ax.get_xaxis_transform()
        style = {"marker": "^", "linestyle": "", "color": MARK, "transform": place}
        canvas.line(ax, marks, fit=False, label="task cannot grow", **style)
