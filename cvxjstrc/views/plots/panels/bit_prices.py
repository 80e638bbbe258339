"""What one more bit costs at the sensor and at the server, and for each task."""

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.network.features import features_of
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import owners_of
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.support.arrays import Floats
from cvxjstrc.views.colours import LIMIT, MARK
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.canvas import SENSOR_LINE, SERVER_LINE
from cvxjstrc.views.plots.envelope import staircase
from cvxjstrc.views.plots.panels.groups import by_data_sent, lines
from cvxjstrc.views.plots.plot_data import plot_data
from cvxjstrc.views.plots.ticks import in_units

# Each price's line, and the height of the bar that marks where it is infinite.
_CURVES = {"sensed": (SENSOR_LINE, 0.988), "delivered": (SERVER_LINE, 0.97)}
_MOST_DOTS, _DOT = 100, 4.5  # tasks, and points
_DWARFED = 100  # the ratio of two values past which the lower looks like zero


def draw(solution: Solution, ax: Axes | None, device: str | None) -> Axes:
    scenario, time, prices = solution.scenario, solution.time, solution.prices
    names, owner = list(solution.devices), owners_of(scenario)
    bases = np.atleast_1d(prices.base)  # one for each device, if the tasks are assigned
    # A scenario's only device needs no name.
    row = names.index(device) if device else None if len(names) > 1 else 0
    mine = np.full(len(owner), True) if row is None or len(bases) == 1 else owner == row
    # The same amount comes off every price in the picture, so that they keep their order.
    base = float(bases.min() if row is None else bases[row % len(bases)])
    deadline, task = scenario.tasks.deadline, prices.task - base
    # Under release times, what a bit costs depends on the task that it belongs to.
    by_time = "tasks.release" not in features_of(Fleet(scenario))
    server = np.atleast_2d(prices.server) - base if by_time else np.empty((0, 0))
    curves = {}
    if by_time and row is not None:
        curves["sensed"] = np.atleast_2d(prices.sensor)[row]
    if by_time and (row is not None or len(bases) == 1):
        curves["delivered"] = server[(row or 0) % len(bases)]

    ax = canvas.axes_for(ax, canvas.TIME, ("price of one more bit", "J/bit"))
    ax.update_datalim([(time[0], 0.0), (time[-1], 0.0)])
    if len(curves) == 2:
        _scale(
            ax, *(np.max(each, where=np.isfinite(each), initial=0.0) for each in curves.values())
        )
    elif not curves and len(bases) > 1 and len(known := task[np.isfinite(task) & (task > 0)]):
        _scale(ax, known.min(), known.max())
    for label, values in curves.items():
        _curve(ax, time, values, label)
    if by_time and not curves:
        for group in by_data_sent(solution.devices):
            lines(ax, time, server, group)
    if mine.sum() <= _MOST_DOTS or not by_time:
        if row is None and len(bases) > 1:
            for members, label, colour in by_data_sent(solution.devices):
                theirs = np.isin(owner, members)
                _tasks(ax, deadline[theirs], task[theirs], colour, "_" if by_time else label)
            ax.plot([], [], "o", color=LIMIT, markersize=_DOT, label="added to a task")
        else:
            _tasks(ax, deadline[mine], task[mine], MARK, "added to a task")
    ax.set_xlabel(f"{ax.get_xlabel()}\nDelivery adds a base price of {with_prefix(base, 'J/bit')}.")
    plot_data(solution, None, device).mark_times(ax)
    finite = np.isfinite(np.concatenate([task[mine], *curves.values()])).all()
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


def _scale(ax: Axes, low: float, high: float) -> None:
    """Make the axis logarithmic if the lower of two prices would look like zero."""
    if 0 < low * _DWARFED < high:
        ax.update_datalim([(0.0, low)])
        ax.set(yscale="log", ylim=(low / _DWARFED, 2 * high))
        in_units(ax.yaxis, "J/bit")


def _tasks(ax: Axes, deadline: Floats, price: Floats, colour: str, label: str) -> None:
    """Draw each task's price at its deadline; of very many, those that outline the rest."""
    order = deadline.argsort()
    deadline, price = deadline[order], price[order]
    finite, size = np.isfinite(price), _DOT if len(price) <= _MOST_DOTS else 1.5
    if finite.any():
        dots = deadline[finite], price[finite]
        canvas.line(ax, dots, marker="o", linestyle="", color=colour, ms=size, label=label)
    if not finite.all():
        marks, place = (deadline[~finite], np.full((~finite).sum(), 0.98)), ax.get_xaxis_transform()
        style = {"marker": "^", "linestyle": "", "color": colour, "transform": place}
        canvas.line(ax, marks, fit=False, label="task cannot grow", **style)
