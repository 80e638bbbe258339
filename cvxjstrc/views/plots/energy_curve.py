"""Energy against height, over a range of heights in which its shape can be seen."""

from dataclasses import dataclass

import numpy as np

from cvxjstrc import height
from cvxjstrc.engines.choice import solve
from cvxjstrc.engines.height.public import Bounds
from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.features import PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import listing

_CURVE_POINTS, _MOST_CRITICAL = 400, 2000
_MOST_RISE = 1e30  # of the curve over its least value
_SAME_HEIGHT = 1e-6  # of the highest feasible height: marks this close leave no range to show


@dataclass(frozen=True)
class EnergyCurve:
    """Heights (bit) and their excess energies (J). ``critical`` flags the critical heights."""

    heights: Floats
    excess: Floats
    critical: np.ndarray
    bounds: Bounds
    best: tuple[float, float]


def obstacle(scenario: Scenario) -> str | None:
    """Return why a scenario has no curve of energy against height, if it has none."""
    fleet = Fleet(scenario)
    if features := unsupported(fleet, PAPER_MODEL):
        return f"it has {listing(features)}"
    busy = fleet.devices[0].busy_edges()
    return None if busy else "it has no busy window before its last deadline"


def energy_curve(scenario: Scenario) -> EnergyCurve:
    """Return the curve around both bounds."""
    if reason := obstacle(scenario):
        raise ScenarioError(
            located(scenario, f"energy cannot be drawn against height, since {reason}. ")
            + "That picture needs the paper's model with one busy window; string, rates, "
            "channel and prices draw any scenario."
        )
    optimum = solve(scenario, "height")
    assert optimum.height is not None
    best = optimum.height, optimum.energy.excess
    bounds, feasible = height.bounds(scenario), height.feasible_range(scenario)
    marks = np.clip([*bounds, optimum.height], *feasible)
    critical = height.critical_heights(scenario)
    ends = _ends(marks, critical, feasible)
    while True:
        inside = critical[(critical >= ends[0]) & (critical <= ends[1])]
        inside = inside[:: len(inside) // _MOST_CRITICAL + 1]
        heights = np.unique(
            np.r_[np.linspace(ends[0], ends[1], _CURVE_POINTS), inside, optimum.height]
        )
        try:
            excess = height.energy_at(scenario, heights).excess
        except ScenarioError:  # far from the optimum the energy can overflow
            excess = np.array([np.inf])
        if excess.max() <= _MOST_RISE * best[1] or (ends == best[0]).all():
            return EnergyCurve(heights, excess, np.isin(heights, inside), bounds, best)
        ends = best[0] + (ends - best[0]) / 2


def _ends(marks: Floats, critical: Floats, feasible: Bounds) -> Floats:
    """Return a range around the marks and the critical heights near them.

    If the marks coincide, it is all that is feasible.
    """
    width = float(np.ptp(marks))
    if width < _SAME_HEIGHT * feasible.upper:
        return np.array(feasible)
    below, above = critical[critical < marks.min()][-1:], critical[critical > marks.max()][:1]
    near = np.r_[below[below > marks.min() - 2 * width], above[above < marks.max() + 2 * width]]
    ends = np.r_[
        marks.min() - width / 2, marks.max() + width / 2, near - width / 8, near + width / 8
    ]
    return np.clip([ends.min(), ends.max()], *feasible)
