"""The problem as refinement sees it: linear equations, bounds, and a cost for each column."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from cvxjstrc.engines.conic.exact import ExactSum
from cvxjstrc.network.arcs import WAIT, Network
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.network.cuts import Cut, cut_rows
from cvxjstrc.network.limits import SEND, SENSE
from cvxjstrc.support.arrays import Floats

# A limit that is met exactly must not be missed by rounding, which refinement would magnify.
# The limits are then widened by this share, which is a few units in the last place.
ROUNDING_ROOM = 2e-15
# A step may pass the largest exponent of an answer, but must not overflow.
_STEP_EXPONENT = 1.1 * MAX_EXPONENT
# Prices move on a binary grid of this many bits, which leaves a float room to add 32 of them.
_GRID_BITS = 48
_LOWEST_GRID = -1000  # the grid's exponent, kept clear of underflow
_LEAKS = 4  # the bounds with room for rounding that may meet at one node
_TINY_SPAN = 1e-30  # expm1(x) / x is 1 here, and 0 / 0 at 0
_ABOVE_MINUS_ONE = np.nextafter(-1.0, 0.0)


@dataclass(frozen=True)
class FlowProgram:
    """Minimise the excess energy subject to ``matrix @ x == demand`` and ``lower <= x <= upper``.

    The first columns are the network's arcs, and the first rows its nodes. Airtime appends the
    ``burst`` columns and a row for each epoch of a shared band (see ``airtime.py``). Each of the
    ``cuts`` appends a row, and a column for its surplus. Everything is in bits and joules.

    A column costs ``linear * x + quadratic * x**2 / 2``. On a SEND arc the marginal cost grows by
    ``first_bit * expm1(x / nat)`` as well, so ``nat`` is the bits that raise its r/B by one.
    """

    network: Network
    matrix: sparse.csr_array
    demand: Floats
    lower: Floats
    upper: Floats
    linear: ExactSum
    quadratic: Floats
    first_bit: Floats
    nat: Floats
    # What a unit of each burst column sends. It has no entries without airtime.
    burst_bits: Floats
    cuts: tuple[Cut, ...] = ()

    @property
    def send(self) -> slice:
        return self.network.arcs[SEND]

    @property
    def burst(self) -> slice:
        arcs = len(self.network.tail)
        return slice(arcs, arcs + len(self.burst_bits))

    @cached_property
    def ceiling(self) -> Floats:
        """``upper``, lowered to what the exponential can hold."""
        ceiling = self.upper.copy()
        room = _STEP_EXPONENT - np.log(
            self.first_bit / self.network.fleet.transmit.first_bit.ravel()
        )
        ceiling[self.send] = np.minimum(ceiling[self.send], np.maximum(room, 1.0) * self.nat)
        return ceiling

    @cached_property
    def leak(self) -> float:
        """The bits that may pass where none should, because releases leave room for rounding."""
        return _LEAKS * _rounding_bits(self.network) if self._has_room else 0.0

    @property
    def _has_room(self) -> bool:
        return bool(self.cuts) or len(self.lower[self.network.arcs[WAIT]]) > 0

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        return abs(self.matrix)

    def arc_flows(self, flow: Floats) -> Floats:
        """Return the bits on the network's own arcs, with the bursts counted as sent."""
        arcs = flow[: self.burst.start].copy()
        if len(self.burst_bits):
            arcs[self.send] += self.burst_bits * flow[self.burst]
        return np.maximum(arcs, 0.0)

    def growth(self, flow: Floats) -> Floats:
        """Return each column's marginal cost above ``linear``."""
        growth = self.quadratic * flow
        growth[self.send] = self.first_bit * np.expm1(flow[self.send] / self.nat)
        return growth

    def curvature(self, flow: Floats, other: Floats) -> Floats:
        """Return the slope of the marginal cost between two flows; the tangent where they meet."""
        ours, theirs = flow[self.send] / self.nat, other[self.send] / self.nat
        span = np.maximum(np.abs(ours - theirs), _TINY_SPAN)
        steepest = self.first_bit / self.nat * np.exp(np.maximum(ours, theirs))
        curvature = self.quadratic.copy()
        curvature[self.send] = steepest * (-np.expm1(-span) / span)
        return curvature

    def response(self, flow: Floats, slope: Floats) -> Floats:
        """Return the flows that are cheapest when ``slope`` stands in for ``linear``.

        A column without curvature runs to a bound, which may be infinite.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            best = -slope / self.quadratic
            best = np.where(np.isnan(best), flow, best)
            exponent = np.log1p(np.maximum(-slope[self.send] / self.first_bit, _ABOVE_MINUS_ONE))
        best[self.send] = self.nat * exponent
        return np.clip(best, self.lower, self.ceiling)


@dataclass(frozen=True)
class Iterate:
    """A program's flows (bit), its rows' prices (J/bit), and its columns' slopes.

    A slope is a column's linear cost less the rise in price along it. It is summed step by step
    without rounding, so it keeps digits far below the last digit of the largest price. That is
    where the cheaper of the two streams is decided.
    """

    program: FlowProgram
    flow: Floats
    price: ExactSum
    slope: ExactSum

    def moved(self, flow: Floats, rise: Floats) -> "Iterate":
        """Return the iterate with other flows, and its prices raised by ``rise``."""
        program = self.program
        # On one binary grid, sums and differences of the rises are exact.
        terms = int(np.max(program.magnitudes.sum(axis=0)))
        bits = min(_GRID_BITS, np.finfo(float).nmant - terms.bit_length())
        grid = np.ldexp(1.0, max(int(np.frexp(np.max(np.abs(rise)))[1]) - bits, _LOWEST_GRID))
        rise = np.round(rise / grid) * grid
        flow = np.clip(flow, program.lower, program.ceiling)
        slope = self.slope.plus(-(program.matrix.T @ rise))
        return Iterate(program, flow, self.price.plus(rise), slope)

    def with_cuts(self, cuts: list[Cut]) -> "Iterate":
        """Return the iterate of the program with these cuts too, whose prices start at 0."""
        if not cuts:
            return self
        old, count = self.program, len(cuts)
        rows, least = cut_rows(old.network, cuts)
        rows.resize((count, len(old.lower)))
        matrix = sparse.block_array([[old.matrix, None], [rows, -sparse.eye_array(count)]])
        program = replace(
            old,
            matrix=sparse.csr_array(matrix),
            demand=np.append(old.demand, least),
            lower=np.append(old.lower, np.full(count, -_rounding_bits(old.network))),
            upper=np.append(old.upper, np.full(count, np.inf)),
            linear=old.linear.padded(count),
            quadratic=np.pad(old.quadratic, (0, count)),
            cuts=(*old.cuts, *cuts),
        )
        flow = np.append(self.flow, np.maximum(rows @ self.flow - least, 0.0))
        return Iterate(program, flow, self.price.padded(count), self.slope.padded(count))


def flow_program(network: Network, slack: float) -> FlowProgram:
    """Return the program of the network alone, with every limit widened by the share ``slack``."""
    fleet, upper = network.fleet, network.capacity(slack)
    lower, linear, quadratic = np.zeros((3, len(upper)))
    lower[network.arcs[WAIT]] = -_rounding_bits(network)
    network.rows(linear, SEND)[:] = fleet.transmit.surcharge
    network.rows(quadratic, SENSE)[:] = fleet.sensing.curvature / fleet.length
    return FlowProgram(
        network,
        network.matrix,
        network.demand,
        lower,
        upper,
        ExactSum(linear),
        quadratic,
        first_bit=fleet.transmit.first_bit.ravel(),
        nat=(fleet.transmit.rate_scale * fleet.length).ravel(),
        burst_bits=np.zeros(0),
    )


def origin(program: FlowProgram) -> Iterate:
    """Return the iterate without flows or prices."""
    flow = np.clip(0.0, program.lower, program.upper)
    return Iterate(program, flow, ExactSum(np.zeros(len(program.demand))), program.linear)


def _rounding_bits(network: Network) -> float:
    """Return by how much two sums of the same tasks may differ, as released and as due."""
    return ROUNDING_ROOM * float(np.max(np.abs(network.demand)))
