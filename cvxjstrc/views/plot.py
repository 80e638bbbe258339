"""Pictures of schedules, public as ``cvxjstrc.plot``.

Each function draws on the matplotlib axes ``ax``, or on a new pyplot figure, and returns the
axes. Their coordinates are SI units, so your own curves can go on top.
"""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.errors import ScenarioError
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.scenario import Scenario
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.tolerance import TOLERANCE
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views import breaches, canvas
from cvxjstrc.views.canvas import FAULT, LIMIT, MARK, SENSOR, SERVER
from cvxjstrc.views.envelope import staircase
from cvxjstrc.views.landscape import landscape
from cvxjstrc.views.subject import Subject, not_drawable, subject_of, window_and_height
from cvxjstrc.views.summary import amount

__all__ = ["energy", "prices", "rates", "string"]

# The sensor's line is the wider and lies beneath, so both show where they coincide.
_SENSOR: dict[str, Any] = {"color": SENSOR, "linewidth": 3.2}
_SERVER: dict[str, Any] = {"color": SERVER, "linewidth": 1.3}
_MOST_DOTS = 100
_DWARFED = 100  # the ratio of two values past which the lower looks like zero
_CROWDED = 0.01  # the share of all the data within which two curves look like one
_FLAT = 1e-3  # the relative change of a curve below which its ticks differ only in far digits


def string(
    schedule: Schedule | Verdict, ax: Axes | None = None, *, scenario: Scenario | None = None
) -> Axes:
    """Draw the bits sensed and sent against time, between the floor and the ceiling.

    The floor is the data due so far. The ceiling, which only a server buffer gives, is the floor
    plus that buffer. A plain Schedule needs its ``scenario``. A Verdict shows the schedule over
    the optimum, with its violations.
    """
    subject = subject_of(schedule, scenario)
    if subject.scenario is None:
        raise ScenarioError(
            "A plain Schedule does not know its deadlines. Name its scenario: "
            "plot.string(schedule, scenario=scenario)."
        )
    epochs = Epochs(subject.scenario)
    ax = canvas.axes_for(ax, "time (s)", "data (bit)")
    _strings(ax, subject, epochs)
    canvas.legend(ax, "upper left" if _close_up(ax, subject, epochs) else "best")
    return ax


def rates(
    schedule: Schedule | Verdict, ax: Axes | None = None, *, scenario: Scenario | None = None
) -> Axes:
    """Draw the sensing and the transmit rate against time.

    A plain Schedule's windows are shaded if its ``scenario`` is given. A Verdict shows the
    schedule over the optimum, with its violations.
    """
    subject = subject_of(schedule, scenario)
    shown = subject.schedule
    ax = canvas.axes_for(ax, "time (s)", "rate (bit/s)")
    ax.update_datalim([(shown.time[0], 0.0)])
    for name, style in {"sensing": _SENSOR, "transmit": _SERVER}.items():
        canvas.steps(ax, shown.time, getattr(shown, f"{name}_rate"), label=name, **style)
        if best := subject.optimum:
            rate = getattr(best, f"{name}_rate")
            canvas.steps(ax, best.time, rate, label=f"{name}, optimum", **_beside(style))
    if subject.scenario is not None:
        canvas.shade_windows(ax, subject.scenario)
    breaches.mark_rates(ax, shown, subject.violations)
    canvas.legend(ax)
    return ax


def prices(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw what one more bit costs at the sensor and at the server, and for each task.

    The server's and the tasks' prices are drawn less the base price, which every bit pays and
    which can hide the rest. A bar along the top marks where a price is infinite. The scale is
    logarithmic if the server's price dwarfs the sensor's.
    """
    if not isinstance(solution, Solution):
        raise not_drawable(solution, "an optimum's prices")
    scenario, time, price = solution.scenario, solution.time, solution.prices
    base = solution.prices.base
    sensor, server, task = price.sensor, price.server - base, price.task - base
    ax = canvas.axes_for(ax, "time (s)", "price (J/bit)")
    _price_scale(ax, time, sensor, server)
    for values, label, style, level in (
        (sensor, "sensor", _SENSOR, 0.012),
        (server, "server less base", _SERVER, 0.03),
    ):
        canvas.steps(ax, time, values, label=label, **style)
        if not (finite := np.isfinite(values)).all():
            bar = staircase(time, np.where(finite, np.nan, 1 - level))
            place = {"transform": ax.get_xaxis_transform(), "solid_capstyle": "butt"}
            name = f"{label.split()[0]}: infinite"
            canvas.line(ax, bar, fit=False, label=name, color=style["color"], lw=4, **place)
    if len(task) <= _MOST_DOTS:
        _task_prices(ax, scenario.tasks.deadline, task)
    ax.set_xlabel(f"time (s)\nbase price: {base:.4g} J/bit")
    canvas.shade_windows(ax, scenario)
    canvas.legend(ax, clear=0.0 if np.isfinite(np.r_[sensor, server, task]).all() else 0.04)
    return ax


def energy(subject: Scenario | Solution | Verdict, ax: Axes | None = None) -> Axes:
    """Draw excess energy against height, with the bounds, the critical heights and the optimum.

    Excess energy is the total less a constant that can hide the curve; where even that hardly
    varies, the energy above the optimum is drawn. A Solution that is not the optimum, or a
    Verdict's feasible schedule, is marked too. Raises ScenarioError unless the scenario is of the
    paper's model and has a busy window.
    """
    scenario, point = _scenario_and_point(subject)
    curve = landscape(scenario, point[0] if point else None)
    best, least = curve.best
    flat = 0 < np.ptp(curve.excess) < _FLAT * least
    origin, label = (least, "energy above the optimum") if flat else (0.0, "excess energy")
    ax = canvas.axes_for(ax, "height (bit)", f"{label} (J)")
    ax.plot(curve.heights, curve.excess - origin, color=SENSOR, linewidth=2)
    if curve.excess.max() > _DWARFED * least:
        ax.set_yscale("log")
    if len(curve.heights) == 1:
        ax.set_xticks(curve.heights)
        ax.set_xlabel("height (bit): only one is feasible")
    for (name, bound), dashes in zip(curve.bounds._asdict().items(), ("--", ":"), strict=True):
        ax.axvline(bound, color=LIMIT, linestyle=dashes, linewidth=1.2, label=f"{name} bound")
    if curve.critical.any():
        critical = curve.heights[curve.critical], curve.excess[curve.critical] - origin
        ax.plot(*critical, "|", color=SERVER, markersize=11, mew=1.6, label="critical heights")
    ax.plot(best, least - origin, "o", color=MARK, label=f"optimum {amount(best, 'bit')}")
    scales = np.array([scenario.tasks.data.sum(), least])
    if point and (np.abs(np.subtract(point, curve.best)) > TOLERANCE * scales).any():
        label = f"this schedule {amount(point[0], 'bit')}"
        ax.plot(point[0], point[1] - origin, "D", color=FAULT, label=label)
    canvas.legend(ax)
    return ax


def _strings(ax: Axes, subject: Subject, epochs: Epochs) -> None:
    shown = subject.schedule
    time, floor = staircase(np.r_[epochs.time, epochs.time[-1]], epochs.demand)
    canvas.line(ax, (time, floor), label="floor", color=LIMIT, linewidth=1)
    if epochs.server_buffer < math.inf:
        ceiling = time[:-2], floor[:-2] + epochs.server_buffer
        binds = epochs.server_buffer <= epochs.total  # a far ceiling would flatten the rest
        label = "ceiling" if binds else f"ceiling, from {amount(epochs.server_buffer, 'bit')}"
        canvas.line(ax, ceiling, fit=binds, label=label, color=LIMIT, linewidth=1, linestyle="--")
    for name, style in {"sensed": _SENSOR, "sent": _SERVER}.items():
        canvas.line(ax, (shown.time, getattr(shown, name)), label=name, **style)
        if best := subject.optimum:
            curve = best.time, getattr(best, name)
            canvas.line(ax, curve, label=f"{name}, optimum", **_beside(style))
    if found := window_and_height(shown, epochs):
        window, height = found
        ax.plot([0, window[0]], [height, height], ":", color=MARK, linewidth=1)
        ax.plot(window[0], height, "o", color=MARK, label=f"height {amount(height, 'bit')}")
    canvas.shade_windows(ax, epochs.scenario)
    breaches.mark_data(ax, shown, subject.violations)


def _close_up(ax: Axes, subject: Subject, epochs: Epochs) -> bool:
    """If the sent curve hides the floor, enlarge a stretch in an inset; return whether it did."""
    shown, deadlines = subject.schedule, np.flatnonzero(epochs.due) + 1
    sent = np.interp(epochs.time, shown.time, shown.sent)
    gap = np.maximum(sent[1:] - epochs.demand[:-1], epochs.demand[1:] - sent[1:])
    if not 0 < gap.max() < _CROWDED * epochs.total:
        return False
    found = window_and_height(shown, epochs)
    focus = found[0][0] if found else epochs.time[-1] / 2
    focus = subject.violations[0].time if subject.violations else focus
    middle = int(epochs.time[deadlines].searchsorted(focus))
    reach = 3 + int(gap.max() / epochs.total * len(deadlines))  # tasks on each side
    edges = np.r_[0, deadlines].take([middle - reach, middle + reach + 1], mode="clip")
    levels = np.r_[sent[edges], epochs.demand[edges]]
    margin = 0.15 * np.ptp(levels)
    inset = ax.inset_axes((0.64, 0.1, 0.34, 0.33))
    _strings(inset, subject, epochs)
    inset.set(xlim=epochs.time[edges], ylim=(levels.min() - margin, levels.max() + margin))
    inset.set_yticks([])
    inset.set_xticks(epochs.time[edges].mean(keepdims=True), [_stretch(epochs.time[edges])])
    inset.tick_params(labelsize="x-small", length=0)
    return True


def _stretch(times: Floats) -> str:
    return f"close-up: {np.ptp(times):.4g} s from {times[0]:.7g} s"


def _beside(style: dict[str, Any]) -> dict[str, Any]:
    """Return the style of the optimum's curve, beside a user's."""
    return style | {"linewidth": 0.55 + style["linewidth"] / 3, "linestyle": "--", "zorder": 1.9}


def _price_scale(ax: Axes, time: Floats, sensor: Floats, server: Floats) -> None:
    low, high = (np.max(price, where=np.isfinite(price), initial=0.0) for price in (sensor, server))
    if 0 < low * _DWARFED < high:
        ax.set(yscale="log", ylim=(low / _DWARFED, 2 * high))
    ax.update_datalim([(time[0], 0.0), (time[-1], low)])


def _task_prices(ax: Axes, deadline: Floats, price: Floats) -> None:
    finite = np.isfinite(price)
    if finite.any():
        ax.plot(deadline[finite], price[finite], "o", color=MARK, ms=4.5, label="task less base")
    if not finite.all():
        top, place = np.full((~finite).sum(), 0.98), ax.get_xaxis_transform()
        ax.plot(deadline[~finite], top, "^", color=MARK, transform=place, label="task: infinite")


def _scenario_and_point(subject: object) -> tuple[Scenario, tuple[float, float] | None]:
    """Return the scenario, and the height and the excess energy of a feasible schedule."""
    if isinstance(subject, Scenario):
        return subject, None
    if isinstance(subject, Solution):
        height = subject.height
        return subject.scenario, None if height is None else (height, subject.energy.excess)
    if not isinstance(subject, Verdict):
        raise not_drawable(subject, "a scenario, a solution or a verdict")
    scenario = subject.optimum.scenario
    found = window_and_height(subject.schedule, Epochs(scenario)) if subject.feasible else None
    return scenario, None if found is None else (found[1], subject.energy.excess)
