"""The paper's algorithms one by one, with their input checked."""

from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from cvxjstrc.errors import ScenarioError
from cvxjstrc.height.areas import Areas
from cvxjstrc.height.engine import pulled
from cvxjstrc.height.fan import grow, pull
from cvxjstrc.height.strings import Strings
from cvxjstrc.problem import fields
from cvxjstrc.problem.arrays import Floats, frozen
from cvxjstrc.problem.energy import overflow_error
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.fields import Quantities, Quantity
from cvxjstrc.problem.scenario import Scenario, located
from cvxjstrc.problem.solution import Solution
from cvxjstrc.problem.units import Kind, show


class Bounds(NamedTuple):
    """Two heights, in bits."""

    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Energies:
    """The four parts of a schedule's ``energy``, as arrays in joules."""

    total: Floats
    sensing: Floats
    transmit: Floats
    excess: Floats


@dataclass(frozen=True, eq=False)
class Batch:
    """The optimum for each of many gains. ``height`` is None without a busy window."""

    height: Floats | None
    energy: Energies


def taut_string(time: Quantities, floor: Quantities, ceiling: Quantities | None = None) -> Floats:
    """Return the rates of the shortest path between two cumulative curves.

    The path runs from the floor's first point to its last, and has one rate for each of the
    ``len(time) - 1`` intervals. It minimises every convex cost of the rate at once, which is why
    no cost appears here. Algorithms 1, 2 and 6 of the paper, in O(n).

    >>> taut_string([0, 1, 3], [0, 4, 6], [0, 6, 6])
    array([4., 1.])
    """
    edges = fields.number_list(time, "time", "time", "any").copy()
    lowest = fields.number_list(floor, "data", "floor", "any").copy()
    fields.require_same_length(time=edges, floor=lowest)
    fields.require_increasing(edges, "time")
    tunnel = None
    if ceiling is not None:
        if isinstance(ceiling, list | tuple):  # an infinite ceiling is none
            ceiling = [
                fields.LARGEST if isinstance(c, float) and c == np.inf else c for c in ceiling
            ]
        elif getattr(getattr(ceiling, "dtype", None), "kind", "") == "f":
            ceiling = np.minimum(np.asarray(ceiling, dtype=np.float64), fields.LARGEST)
        highest = fields.number_list(ceiling, "data", "ceiling", "any")
        fields.require_same_length(time=edges, ceiling=highest)
        if (highest < lowest).any():
            first = int((highest < lowest).argmax())
            raise ScenarioError(
                f"ceiling, entry {first + 1} ({highest[first]:.10g}) is below the floor "
                f"({lowest[first]:.10g}), so no path fits. Raise it to the floor at least."
            )
        # The path never rises above the floor's top, and a far higher corner would cost digits.
        tunnel = np.minimum(highest[1:], lowest.max()), 0.0
    rate = np.empty(len(edges) - 1)
    pull(*grow(edges, lowest, tunnel, 0, len(rate), rate), edges, float(lowest[-1]), 0.0, rate)
    return rate


def feasible_range(scenario: Scenario) -> Bounds:
    """Return the least height that meets the deadlines in the window, and the greatest."""
    return Bounds(*_windowed(scenario).limits[:2])


def bounds(scenario: Scenario) -> Bounds:
    """Return the heights that are best for sensing alone and for transmission alone.

    The best height lies between them (Propositions 2 and 3), or at the lower bound if a small
    buffer makes that the greater one (Proposition 5). Neither depends on the gain.

    >>> import cvxjstrc as cj
    >>> bounds(cj.load("paper-buffer"))
    Bounds(lower=2050.0, upper=2100.0)
    """
    strings = _windowed(scenario)
    lower, upper, _ = strings.search()
    return Bounds(lower + strings.search(lower)[0], upper + strings.search(upper)[1])


def critical_heights(scenario: Scenario) -> Floats:
    """Return the heights at which a string meets or leaves a corner (Algorithms 4 and 7).

    They are sorted, and cover the whole feasible range; those between the ``bounds`` cut the
    search into its sub-areas.
    """
    return Areas(_windowed(scenario)).critical


def schedule_at(scenario: Scenario, height: Quantity) -> Solution:
    """Return the best schedule that senses ``height`` bits before the window (Algorithms 3, 8).

    It has no prices, which only an optimum has.
    """
    strings = _windowed(scenario)
    level = _in_range(strings, np.array([fields.number(height, "data", "height", "any")]))[0]
    sent = min(level, strings.search()[1])
    return pulled(strings, (level, 0.0), (sent, 0.0), _no_prices, "fixed height")


def energy_at(scenario: Scenario, heights: ArrayLike, gains: ArrayLike | None = None) -> Energies:
    """Return the energy of ``schedule_at`` for many heights, in O(log n) each.

    ``gains`` replaces the scenario's gain, and is broadcast against the heights.
    """
    strings = _windowed(scenario)
    levels = _in_range(strings, _array(heights, "data", "heights", "any"))
    cost = np.array(strings.epochs.least_transmit_cost) if gains is None else _cost(scenario, gains)
    try:
        np.broadcast_shapes(levels.shape, cost.shape)
    except ValueError:
        raise ScenarioError(
            f"heights has the shape {levels.shape} but gains has {cost.shape}. "
            "Give one gain for each height, or shapes that broadcast."
        ) from None
    return _energies(strings, Areas(strings), levels, cost)


def batch(scenario: Scenario, gains: ArrayLike) -> Batch:
    """Return the best height and its energy for each gain, which replaces the scenario's own.

    The critical heights are found once; each gain then costs a bisection and a few Newton steps.

    >>> import cvxjstrc as cj
    >>> batch(cj.load("paper"), [1e-6, 1e-3, 1]).height.round(2)
    array([2114.26, 2093.65, 2050.14])
    """
    strings = Strings(Epochs(scenario))
    areas, cost = Areas(strings), _cost(scenario, gains)
    heights = areas.best_heights(strings.weight(1.0) / cost.ravel()).reshape(cost.shape)
    energy = _energies(strings, areas, heights, cost)
    return Batch(frozen(heights) if strings.has_window else None, energy)


def _energies(strings: Strings, areas: Areas, heights: Floats, cost: Floats) -> Energies:
    epochs = strings.epochs
    squares, curved = areas.integrals(heights.ravel()).reshape((2, *heights.shape))
    with np.errstate(over="ignore"):
        above_base = cost * curved
        sensing = np.broadcast_to(epochs.sensing_cost * squares, above_base.shape)
        transmit = above_base + cost * (epochs.total / epochs.rate_scale)
        total = sensing + transmit
    if not np.isfinite(total).all():
        raise overflow_error(epochs.scenario)
    parts = total, sensing, transmit, sensing + above_base
    return Energies(*(frozen(np.asarray(part))[()] for part in parts))


def _windowed(scenario: Scenario) -> Strings:
    strings = Strings(Epochs(scenario))
    if not strings.has_window:
        raise ScenarioError(
            located(scenario, "there is no busy window before the last deadline, so no height. ")
            + "Add one to sensor.busy."
        )
    return strings


def _in_range(strings: Strings, heights: Floats) -> Floats:
    least, most, _ = strings.limits
    nearest = np.clip(heights, least, most)
    outside = np.abs(heights - nearest) > 1e-12 * most  # more than rounding
    if outside.any():
        height = show(np.ravel(heights)[outside.argmax()], "data")
        raise ScenarioError(
            located(strings.epochs.scenario, f"no schedule has a height of {height}. ")
            + f"Choose one from {show(least, 'data')} to {show(most, 'data')}."
        )
    return np.asarray(nearest)


def _cost(scenario: Scenario, gains: ArrayLike) -> Floats:
    return np.asarray(scenario.channel.noise / _array(gains, "gain", "gains", "positive"))


def _array(values: ArrayLike, kind: Kind, place: str, sign: fields.Sign) -> Floats:
    """Return checked quantities in whatever shape they came."""
    items = np.asanyarray(values) if hasattr(values, "__array__") else np.array(values, object)
    return fields.number_list(items.ravel(), kind, place, sign).reshape(items.shape)


def _no_prices(solution: Solution) -> NoReturn:
    raise ScenarioError(
        "A schedule at a fixed height is not an optimum, so it has no prices. "
        "Read them from cvxjstrc.solve(scenario)."
    )
