"""The scaled conic programs over the flow network: "rescaled" and "series"."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.accuracy.formulations.scales import Units
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.costs import TransmitCost
from cvxjstrc.network.limits import SEND, SENSE
from cvxjstrc.support.arrays import Floats


@dataclass(frozen=True)
class NetworkCones:
    """A program whose objective is ``(total energy - offset) / units.energy``.

    Attributes
    ----------
    objective : cvxpy.Expression
        What is to be minimised.
    constraints : list of cvxpy.Constraint
        The nodes' balance first.
    offset : float
        The energy that the objective leaves out, in J.
    flow : cvxpy.Variable, shape (arcs,)
        The flow on each arc of the network, in units of ``units.data``.
    airtime : cvxpy.Expression of shape (devices * epochs,), or None
        The share of each epoch in which each radio is on, where that matters.
    """

    objective: cp.Expression
    constraints: list[cp.Constraint]
    offset: float
    flow: cp.Variable
    airtime: cp.Expression | None


def cone_program(network: Network, capacity: Floats, units: Units, name: str) -> NetworkCones:
    """Return the "rescaled" or the "series" program, with these upper bounds (bit) on the arcs."""
    fleet, send = network.fleet, network.arcs[SEND]
    flow = cp.Variable(len(capacity), name="scaled_flow")
    constraints = [
        network.matrix @ flow == network.demand / units.data,
        *within(flow, np.zeros(len(capacity)), capacity / units.data),
    ]
    linear, quadratic = np.zeros((2, len(capacity)))
    network.rows(linear, SEND)[:] = fleet.transmit.surcharge
    network.rows(quadratic, SENSE)[:] = fleet.sensing.curvature / fleet.length
    up = network.rows(capacity, SEND) > 0
    law, length = fleet.transmit.at(up), np.broadcast_to(fleet.length, up.shape)[up]
    objective: cp.Expression = cp.Constant(0.0)
    offset, airtime = fleet.base_energy, None

    if name == "rescaled":
        network.rows(linear, SEND)[:] = [[-device.base_price] for device in fleet.devices]
    if fleet.uses_airtime:
        objective, cones, airtime = _airtime_terms(network, up, flow[send], units, name)
        constraints += cones
    elif name == "series":
        every = fleet.transmit
        network.rows(quadratic, SEND)[:] = every.first_bit / (every.rate_scale * fleet.length)
    elif up.any():
        weight = law.noise_over_gain * length
        sent = flow[send][np.flatnonzero(up)]
        exponent = cp.multiply(units.data / (law.rate_scale * length), sent)
        shifted = cp.exp(exponent - units.exponent)
        objective = (weight * np.exp(units.exponent) / units.energy) @ shifted
        offset -= float(weight.sum())

    curved = np.flatnonzero(quadratic)
    root = np.sqrt(quadratic[curved] / 2 * units.data / units.price)
    squares = cp.sum_squares(cp.multiply(root, flow[curved])) if len(curved) else 0.0
    objective += (linear / units.price) @ flow + squares
    return NetworkCones(objective, constraints, offset, flow, airtime)


def within(variable: cp.Expression, lower: Floats, upper: Floats) -> list[cp.Constraint]:
    """Return the finite bounds, as an equation where two meet: a cone needs an interior."""
    fixed = lower == upper
    pinned, above, below = (
        np.flatnonzero(chosen)
        for chosen in (fixed, np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed)
    )
    return [
        *([variable[pinned] == lower[pinned]] if len(pinned) else []),
        *([variable[above] >= lower[above]] if len(above) else []),
        *([variable[below] <= upper[below]] if len(below) else []),
    ]


def _airtime_terms(
    network: Network, up: np.ndarray, sent: cp.Expression, units: Units, name: str
) -> tuple[cp.Expression, list[cp.Constraint], cp.Expression]:
    """Return the cost of sending, its constraints, and the airtime, for the radios that are ``up``.

    A radio that sends ``x`` bits in ``t`` seconds radiates ``c * t * expm1(x / (B * t))``. The
    exponential cone holds the triples with ``t * exp(x / t) <= y``, which is that very function.
    """
    fleet, places = network.fleet, np.flatnonzero(up)
    law, cap = fleet.transmit.at(up), fleet.transmit_cap[up]
    length = np.broadcast_to(fleet.length, up.shape)[up]
    rate, share = _typical_burst(law, cap, units, len(fleet.devices) if fleet.shared else 1)
    seconds, exponent = share * length, rate / law.rate_scale
    # Both are 1 for a radio that is on for its typical share of the epoch, at its typical rate.
    bits = cp.multiply(units.data / (rate * seconds), sent[places])
    on, above = cp.Variable(len(places), name="scaled_airtime"), cp.Variable(len(places))

    weight = law.noise_over_gain * seconds / units.energy
    objective = (law.circuit_power * seconds / units.energy) @ on
    if name == "series":
        cone: cp.Constraint = cp.SOC(above + on, cp.vstack([2 * bits, above - on]), axis=0)
        objective += (weight * exponent**2 / 2) @ above
    else:
        cone = cp.ExpCone(cp.multiply(exponent, bits - on), on, above)
        objective += (weight * np.exp(exponent)) @ above - weight @ on

    spread = sparse.csr_array((share, (places, np.arange(len(places)))), (up.size, len(places)))
    bands = sparse.hstack([sparse.eye_array(fleet.count)] * len(fleet.devices))
    constraints = [cone, (bands @ spread) @ on <= 1 if fleet.shared else on <= 1 / share]
    if len(capped := np.flatnonzero(np.isfinite(cap))):
        constraints.append(cp.multiply((rate / cap)[capped], bits[capped]) <= on[capped])
    return objective, constraints, spread @ on


def _typical_burst(
    law: TransmitCost, cap: Floats, units: Units, turns: int
) -> tuple[Floats, Floats]:
    """Return each radio's typical rate while it is on, and its typical share of an epoch."""
    peak = units.exponent * law.rate_scale if units.exponent else law.rate_scale
    rate = np.minimum(np.maximum(peak, law.efficient_rate), cap)
    return rate, np.minimum(peak / rate, 1.0) / turns
