"""Energy against height. The axes depend on the scenario alone, so a slider cannot move them."""

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.views.colours import FAULT, LIMIT, MARK, SENSOR, SERVER
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.plots.energy_curve import energy_curve
from cvxjstrc.views.plots.ticks import in_units, name_axis
from cvxjstrc.views.wording import apart, percent

_LOG_RATIO = 100  # a curve that spans more would look like zero at its least, on a linear axis
_LEAST_CHANGE = (
    1e-3  # the relative change of a curve below which its ticks differ only in far digits
)
_LEGEND_ROWS = 3


def draw(scenario: Scenario, point: tuple[float, float] | None, ax: Axes | None) -> Axes:
    """Draw the curve, and mark a schedule's height and excess energy unless it is the optimum."""
    curve = energy_curve(scenario)
    best, least = curve.best
    flat = 0 < np.ptp(curve.excess) < _LEAST_CHANGE * least
    origin, label = (least, "energy above the optimum") if flat else (0.0, "excess energy")
    ax = canvas.axes_for(ax, ("data sensed before the busy window", "bit"), (label, "J"))
    ax.plot(curve.heights, curve.excess - origin, color=SENSOR, linewidth=2)
    if curve.excess.max() > _LOG_RATIO * least:
        ax.set_yscale("log")
        in_units(ax.yaxis, "J")
    if len(curve.heights) == 1:
        ax.set_xticks(curve.heights)
        name_axis(ax.xaxis, "the only feasible height", "bit")
    for (name, bound), dashes in zip(curve.bounds._asdict().items(), ("--", ":"), strict=True):
        ax.axvline(bound, color=LIMIT, linestyle=dashes, linewidth=1.2, label=f"{name} bound")
    if curve.critical.any():
        critical = curve.heights[curve.critical], curve.excess[curve.critical] - origin
        ax.plot(*critical, "|", color=SERVER, markersize=11, mew=1.6, label="critical heights")
    ax.plot(best, least - origin, "o", color=MARK, label=f"optimum, {with_prefix(best, 'bit')}")
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    scales = np.array([scenario.tasks.data.sum(), least])
    if point and (np.abs(np.subtract(point, curve.best)) > TOLERANCE * scales).any():
        label = f"this schedule, {apart([point[0], best], 'bit', TOLERANCE)[0]}"
        excess = f": {percent(point[1] / least - 1)} more" if least else ""
        _mark(ax, point[0], point[1] - origin, label, excess)
    canvas.legend(ax, rows=_LEGEND_ROWS)
    return ax


def _mark(ax: Axes, height: float, energy: float, label: str, excess: str) -> None:
    """Mark a point; one beyond the axes as an arrow at their edge, with its energy in words."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    marker = "<" if height < left else ">" if height > right else "^" if energy > top else "D"
    place = np.clip(height, left, right), np.clip(energy, bottom, top)
    label += "" if marker == "D" else excess
    ax.plot(*place, marker, color=FAULT, label=label, clip_on=False, in_layout=False, zorder=3)
