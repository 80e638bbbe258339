"""The epoch edges of a Model, and finding a user's times among them."""

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario import fields
from cvxjstrc.scenario.fields import Quantities, Quantity
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.units import show
from cvxjstrc.support.arrays import Floats

# Times this close, as a share of the horizon, are one edge: 0.1 + 0.2 is 0.3.
SAME_EDGE = 1e-13


def fleet_with_edges(scenario: Scenario, times: Quantities) -> Fleet:
    """Return the scenario on its own edges and these."""
    edges = Fleet(scenario).time
    extra = _times(times, "times", edges[-1])
    extra = np.sort(extra[~_nearest(edges, extra)[1]])
    return Fleet(scenario, extra[np.diff(extra, prepend=0.0) > SAME_EDGE * edges[-1]])


def edges_at(edges: Floats, time: Quantity | Quantities, place: str) -> np.ndarray | int:
    """Return the position of one time, or of each of several, and refuse one that is no edge."""
    wanted = _times(time, place, edges[-1])
    positions, found = _nearest(edges, wanted)
    if not found.all():
        missing = float(wanted[~found][0])
        raise ScenarioError(
            f"{place}: {show(missing, 'time')} is not an epoch edge, so the rates could not "
            f"change there. Build the model with cvxjstrc.Model(scenario, times=[{missing!r}])."
        )
    return positions if np.asarray(time).ndim else int(positions[0])


def _times(times: object, place: str, horizon: float) -> Floats:
    single = isinstance(times, str | int | float | np.number)
    values = fields.number_list([times] if single else times, "time", place, "zero or more")
    if (values > horizon * (1 + SAME_EDGE)).any():
        raise ScenarioError(
            f"{place}: {show(values.max(), 'time')} is after the last deadline, at "
            f"{show(horizon, 'time')}, where the schedule ends. Give a time up to then."
        )
    return values


def _nearest(edges: Floats, times: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return the edge nearest to each time, and whether the two are the same."""
    nearest = np.searchsorted((edges[:-1] + edges[1:]) / 2, times)
    return nearest, np.abs(edges[nearest] - times) <= SAME_EDGE * edges[-1]
