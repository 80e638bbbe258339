"""The flow network as a sparse program with a separable cost, in bits and joules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.costs import MAX_EXPONENT
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.limits import SEND, SENSE
from cvxjstrc.problem.network import capacities


@dataclass(frozen=True)
class Flows:
    """Minimise the excess energy subject to ``matrix @ x == demand`` and ``lower <= x <= upper``.

    The first columns are the network's arcs, row after row of its ``(4, epochs)`` array, and
    the first rows its sensor nodes and then its server nodes. A Model appends more of each.
    A column costs ``linear * x + quadratic * x**2 / 2``, and a sending arc the bend of the
    exponential on top. ``faintest`` is a curvature whose errors must be seen too, where a Model
    has a cost far below the energy.
    """

    epochs: Epochs
    matrix: sparse.csr_array
    demand: Floats
    lower: Floats
    upper: Floats
    linear: Floats
    quadratic: Floats
    faintest: float = np.inf

    @property
    def sense(self) -> slice:
        return slice(SENSE * self.epochs.count, (SENSE + 1) * self.epochs.count)

    @property
    def send(self) -> slice:
        return slice(SEND * self.epochs.count, (SEND + 1) * self.epochs.count)

    @property
    def nat(self) -> Floats:
        """The bits that raise each epoch's r/B by one."""
        return self.epochs.rate_scale * self.epochs.length

    @property
    def first_bit(self) -> Floats:
        """What each epoch's first bit costs to send, in J/bit."""
        return self.epochs.transmit_cost / self.epochs.rate_scale

    @cached_property
    def ceiling(self) -> Floats:
        """``upper``, lowered to what the exponential can hold."""
        ceiling = self.upper.copy()
        ceiling[self.send] = np.minimum(ceiling[self.send], 1.1 * MAX_EXPONENT * self.nat)
        return ceiling

    def rates(self, flow: Floats) -> tuple[Floats, Floats]:
        return flow[self.sense] / self.epochs.length, flow[self.send] / self.epochs.length

    def growth(self, flow: Floats) -> Floats:
        """Return each column's marginal cost above ``linear``."""
        growth = self.quadratic * flow
        growth[self.send] = self.first_bit * np.expm1(flow[self.send] / self.nat)
        return growth

    def curvature(self, flow: Floats, other: Floats) -> Floats:
        """Return the slope of the marginal cost between two flows; the tangent where they meet."""
        low = np.minimum(flow, other)[self.send] / self.nat
        span = np.maximum(np.abs(flow - other)[self.send] / self.nat, 1e-30)
        curvature = self.quadratic.copy()
        curvature[self.send] = self.first_bit / self.nat * np.exp(low) * (np.expm1(span) / span)
        return curvature

    def response(self, flow: Floats, slope: Floats) -> Floats:
        """Return the flows that are cheapest when ``slope`` stands in for ``linear``.

        A column without curvature runs to a bound, which may be infinite.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            best = -slope / self.quadratic
            best = np.where(np.isnan(best), flow, best)
            exponent = np.log1p(np.maximum(-slope[self.send] / self.first_bit, 0.0))
        best[self.send] = self.nat * exponent
        return np.clip(best, self.lower, self.ceiling)


def network(epochs: Epochs, stretch: float = 0.0) -> Flows:
    """Return a scenario's program, with every limit widened by the share ``stretch``."""
    count = epochs.count
    same = sparse.eye_array(count)
    carry = sparse.eye_array(count, k=-1) - same
    matrix = sparse.block_array([[same, -same, carry, None], [None, same, None, carry]])
    linear, quadratic = np.zeros((2, 4, count))
    linear[SEND] = epochs.surcharge
    quadratic[SENSE] = 2 * epochs.sensing_cost / epochs.length
    return Flows(
        epochs,
        sparse.csr_array(matrix),
        demand=np.concatenate([np.zeros(count), epochs.due]),
        lower=np.zeros(4 * count),
        upper=capacities(epochs, stretch).ravel(),
        linear=linear.ravel(),
        quadratic=quadratic.ravel(),
    )
