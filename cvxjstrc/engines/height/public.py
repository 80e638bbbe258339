"""The paper's algorithms one by one, with their input checked."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from cvxjstrc.engines.height.areas import Areas
from cvxjstrc.engines.height.engine import solution_at
from cvxjstrc.engines.height.results import Batch, Bounds, Energies
from cvxjstrc.engines.height.strings import Strings
from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.energy import overflow_error
from cvxjstrc.network.features import PAPER_MODEL, require_supported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import Quantity
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.scenario.units import Kind, show
from cvxjstrc.support.arrays import Floats, frozen

# A height this far outside its range, as a share of all the data, is a rounding error.
_RANGE_TOLERANCE = 1e-12


def feasible_range(scenario: Scenario) -> Bounds:
    """Return the least height that meets the deadlines in the window, and the greatest.

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model, with a busy window.

    Returns
    -------
    Bounds
        The two heights, in bits.

    Raises
    ------
    ScenarioError
        If the scenario is outside the paper's model or has no busy window.
    InfeasibleError
        If no schedule exists.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> cj.height.feasible_range(cj.load("paper"))
    Bounds(lower=1500.0, upper=2500.0)
    """
    return Bounds(*_windowed(scenario).limits[:2])


def bounds(scenario: Scenario) -> Bounds:
    """Return the heights that are best for sensing alone and for transmission alone.

    The best height lies between them (Propositions 2 and 3), or at the lower bound if a small
    buffer makes that the greater one (Proposition 5). Neither depends on the gain.

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model, with a busy window.

    Returns
    -------
    Bounds
        The best height for sensing as ``lower`` and for transmission as ``upper``, in bits.

    Raises
    ------
    ScenarioError
        If the scenario is outside the paper's model or has no busy window.
    InfeasibleError
        If no schedule exists.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> cj.height.bounds(cj.load("paper-buffer"))
    Bounds(lower=2050.0, upper=2100.0)
    """
    strings = _windowed(scenario)
    lower, upper, _ = strings.search()
    return Bounds(lower + strings.search(lower)[0], upper + strings.search(upper)[1])


def critical_heights(scenario: Scenario) -> Floats:
    """Return the heights at which a string meets or leaves a corner (Algorithms 4 and 7).

    Those between the ``bounds`` cut the search into its sub-areas.

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model, with a busy window.

    Returns
    -------
    ndarray
        The critical heights within the ``feasible_range``, in bits and in increasing order.

    Raises
    ------
    ScenarioError
        If the scenario is outside the paper's model or has no busy window.
    InfeasibleError
        If no schedule exists.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> cj.height.critical_heights(cj.load("paper")).round(1)
    array([1541.7, 2186.4])
    """
    return Areas(_windowed(scenario)).critical


def schedule_at(scenario: Scenario, height: Quantity) -> Solution:
    """Return the best schedule that has a given height (Algorithms 3 and 8).

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model, with a busy window.
    height : float or str
        The data to sense before the window, in bits or with a unit.

    Returns
    -------
    Solution
        The schedule and its energy. It has no prices, which only an optimum has.

    Raises
    ------
    ScenarioError
        If the scenario is outside the paper's model or has no busy window,
        or if a height is outside the ``feasible_range``.
    InfeasibleError
        If no schedule exists.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> cj.height.schedule_at(cj.load("paper"), "2.05 kbit").sensing_rate[:4]
    array([50., 50., 30.,  0.])
    """
    strings = _windowed(scenario)
    level = _in_range(strings, np.array([fields.number(height, "data", "height", "any")]))[0]
    sent = min(level, strings.search()[1])
    return solution_at(strings, (level, 0.0), (sent, 0.0), _no_prices, "fixed height")


def energy_at(scenario: Scenario, heights: ArrayLike, gains: ArrayLike | None = None) -> Energies:
    """Return the energy of ``schedule_at`` for many heights, in O(log n) time each.

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model, with a busy window.
    heights : array_like
        The heights, in bits or with a unit.
    gains : array_like, optional
        Gains that replace the scenario's gain. They are broadcast against the heights.

    Returns
    -------
    Energies
        Arrays in the broadcast shape, in J.

    Raises
    ------
    ScenarioError
        If the scenario is outside the paper's model or has no busy window,
        or if a height is outside the ``feasible_range``.
    InfeasibleError
        If no schedule exists.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> excess = cj.height.energy_at(cj.load("paper"), [2050, 2094, 2114]).excess
    >>> int(excess.argmin())
    1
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
    """Return the best height and its energy for each of many gains.

    The critical heights are found once. Each gain then costs a bisection and a few Newton steps.

    Parameters
    ----------
    scenario : Scenario
        A scenario of the paper's model.
    gains : array_like
        Gains that replace the scenario's gain, as ratios or as text such as ``"-30 dB"``.

    Returns
    -------
    Batch
        The heights and the energies, in the shape of ``gains``.

    Raises
    ------
    ScenarioError
        If the scenario is outside the paper's model, or if a gain is not positive.
    InfeasibleError
        If no schedule exists.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> cj.height.batch(cj.load("paper"), [1e-6, 1e-3, 1]).height.round(2)
    array([2114.26, 2093.65, 2050.14])
    """
    strings = _strings(scenario)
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


def _strings(scenario: Scenario) -> Strings:
    fleet, advice = Fleet(scenario), "It covers P2 and P3. Use cvxjstrc.solve for other scenarios."
    require_supported(fleet, PAPER_MODEL, "the height search", advice)
    return Strings(fleet)


def _windowed(scenario: Scenario) -> Strings:
    strings = _strings(scenario)
    if not strings.has_window:
        raise ScenarioError(
            located(scenario, "there is no busy window before the last deadline, so no height. ")
            + "Add one to sensor.busy."
        )
    return strings


def _in_range(strings: Strings, heights: Floats) -> Floats:
    least, most, _ = strings.limits
    nearest = np.clip(heights, least, most)
    outside = np.abs(heights - nearest) > _RANGE_TOLERANCE * most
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
