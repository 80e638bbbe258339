"""TRANSITION: use validation.crosscheck.examine."""

import numpy as np

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.costs import exp_remainders
from cvxjstrc.problem.duals import Potentials
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.limits import HOLD, SEND, SENSE
from cvxjstrc.problem.network import capacities, flows, tensions


def duality_gaps(
    epochs: Epochs, sensing_rate: Floats, transmit_rate: Floats, potentials: Potentials
) -> Floats:
    """Return each epoch's part of the gap, in joules; no feasible schedule saves more than the sum.

    An arc's part is ``cost(x) + conjugate(tension) - tension * x``: what its flow loses against
    the flow that would be best at these prices. Neither the rates nor the prices are trusted.
    A part is infinite where either is not a number.
    """
    flow, tension = flows(epochs, sensing_rate, transmit_rate), tensions(potentials)
    # No optimum moves more than all the data along one arc, which keeps the conjugates finite.
    capacity = np.minimum(capacities(epochs), epochs.total)
    tension[HOLD:, -1] = [-price[-1] for price in potentials]  # data left over is thrown away
    with np.errstate(all="ignore"):
        parts = [
            _sensing(epochs, flow[SENSE], tension[SENSE], capacity[SENSE]),
            _sending(epochs, flow[SEND], tension[SEND], capacity[SEND]),
            *(tension[HOLD:] * (np.where(tension[HOLD:] > 0, capacity[HOLD:], 0.0) - flow[HOLD:])),
        ]
    # A flow just outside its bounds has a negative part, which must not excuse another's loss.
    gaps = np.sum(np.maximum(parts, 0.0), axis=0)
    return np.where(np.isnan(gaps), np.inf, gaps)


def _sensing(epochs: Epochs, flow: Floats, tension: Floats, capacity: Floats) -> Floats:
    cost = epochs.sensing_cost / epochs.length
    best = np.clip(tension / (2 * cost), 0.0, capacity)
    return (flow - best) * (cost * (flow + best) - tension)


def _sending(epochs: Epochs, flow: Floats, tension: Floats, capacity: Floats) -> Floats:
    scale, first_bit = epochs.rate_scale * epochs.length, epochs.transmit_cost / epochs.rate_scale
    wanted = (tension - epochs.surcharge) / first_bit  # the expm1(r/B) that the prices ask for
    best = np.minimum(np.log1p(np.maximum(wanted, 0.0)), capacity / scale)
    away = flow / scale - best
    return (
        first_bit * scale * (np.exp(best) * exp_remainders(away) + (np.expm1(best) - wanted) * away)
    )
