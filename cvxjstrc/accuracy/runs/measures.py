"""How far an answer's rates are from the optimum."""

import math
from contextlib import suppress

import numpy as np

from cvxjstrc.accuracy.reference.optimum import Optimum
from cvxjstrc.errors import ScenarioError
from cvxjstrc.judge.plan import Plan
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.cuts import cut_rows, violated_cuts
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, SEND, STOCK
from cvxjstrc.results.comparison import stream_error
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.support.arrays import Floats

STREAMS = ("sensing_rate", "transmit_rate")
ERRORS = ("rate_error", "total_energy_error", "excess_energy_error", "violation")

Rates = tuple[Floats, Floats]  # sensing and transmit, device after device


def errors_of(rates: Rates, fleet: Fleet | None, optimum: Optimum) -> dict[str, float]:
    """Return the table's four errors. One that overflows, or is not a number, is infinite.

    The energy is that of the best airtime for these rates. Without the scenario's ``fleet`` there
    is only the rate error.
    """
    if not all(np.isfinite(rate).all() for rate in rates):
        return dict.fromkeys(ERRORS, math.inf)
    given = dict(zip(STREAMS, rates, strict=True))
    with np.errstate(all="ignore"):
        unique = optimum.rates().items()
        errors = {"rate_error": max(stream_error(given[key].ravel(), best) for key, best in unique)}
        if fleet is not None:
            errors = dict.fromkeys(ERRORS, math.inf) | errors
            with suppress(ScenarioError):  # the rates are too large for any schedule
                errors |= _energy_and_violation(rates, fleet, optimum)
    return {name: float(error) if error < math.inf else math.inf for name, error in errors.items()}


def _energy_and_violation(rates: Rates, fleet: Fleet, optimum: Optimum) -> dict[str, float]:
    sensing, transmit = (rate.reshape(-1, fleet.count) for rate in rates)
    schedules = [Schedule(fleet.time, *pair) for pair in zip(sensing, transmit, strict=True)]
    named = dict(zip(fleet.names, schedules, strict=False))
    plan = Plan(fleet.scenario, Schedule.from_devices(named) if named else schedules[0])
    spent = plan.spending()
    energy = {"total": spent.sensing + spent.transmit, "excess": spent.sensing + spent.above_base}
    errors = {
        f"{part}_energy_error": abs(joules.sum() / float(optimum.energy[part]) - 1)
        for part, joules in energy.items()
    }
    return errors | {"violation": _violation(Network(fleet), sensing, transmit) / fleet.total}


def _violation(network: Network, sensing: Floats, transmit: Floats) -> float:
    """Return the most bits by which any limit or deadline is missed."""
    fleet = network.fleet
    flow, capacity = network.flow(sensing, transmit), network.capacity()
    # Moving more data than is due wastes energy, but breaks no limit unless a buffer overflows.
    network.rows(capacity, HOLD)[:, -1] = [device.sensor_buffer for device in fleet.devices]
    network.rows(capacity, STOCK)[:, -1] = [s.server_buffer - s.due[-1] for s in fleet.servers]
    misses = [-flow, flow - capacity]
    if cuts := violated_cuts(network, flow, 0.0):
        rows, least = cut_rows(network, cuts)
        misses.append(least - rows @ flow)
    if fleet.shared:  # the bits that do not fit into an epoch, with each radio at its cap
        sent, most = network.rows(flow, SEND).clip(0), network.rows(capacity, SEND)
        airtime = np.divide(sent, most, out=np.zeros(sent.shape), where=most > 0).sum(axis=0)
        misses.append(sent.sum(axis=0) * (1 - 1 / np.maximum(airtime, 1)))
    return float(np.concatenate(misses).max(initial=0.0))
