"""A shared band for refinement: the model of ``airtime.py``, with anchors that follow the prices.

The program gains a burst column for each radio and epoch, an idle column for each epoch, and for
each epoch the row ``-sum(bursts) - idle = -length``, whose price is the price of airtime. Time is
counted in the bits that a reference rate would send, so that every column is in bits.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cvxjstrc.engines.conic.airtime import OwnBands
from cvxjstrc.engines.conic.exact import ExactSum, exact_product
from cvxjstrc.engines.conic.program import FlowProgram, Iterate, origin
from cvxjstrc.engines.conic.units import Units
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.costs import MAX_EXPONENT, on_air_rate
from cvxjstrc.network.limits import SEND
from cvxjstrc.support.arrays import Flags, Floats

# The price of airtime is rounded to this many bits before it sets the anchors. The model's error
# is the square of that rounding, so it is below the last digit. In return the anchors come to
# rest, and epochs that tie get the very same costs, so that sensing alone breaks the tie.
ANCHOR_BITS = 27
# A radio that is on for less than this share of an epoch has no rate worth trusting, and its
# curvature is taken as that of this share.
LEAST_SHARE = 1e-4
# Nor has one that sends less than this share of a typical epoch's data, which is within a
# solver's error of nothing.
LEAST_DATA = 1e-6
# Prices can be far off in the first rounds. An anchor therefore stays within this share of the
# rates at which the radios do send, and within this many nats of them.
TRUSTED_SHARE, TRUSTED_NATS = 0.5, 1.0


@dataclass(frozen=True)
class _Anchors:
    """The price of airtime (W), each radio's rate at that price, and the reference rates."""

    price: Floats
    rate: Floats
    reference: Floats


class SharedBand(OwnBands):
    """How refinement starts and goes on where the radios take turns."""

    def __init__(self, network: Network, slack: float, units: Units) -> None:
        super().__init__(network, slack)
        fleet = self.fleet
        self.law, self.length = fleet.transmit, fleet.length * (1 + slack)
        self.cap = fleet.transmit_cap * (1 + slack)
        self.slowest = np.minimum(self.law.efficient_rate, self.cap)
        self.typical_rate = units.data / fleet.length.mean()
        self.least_data = LEAST_DATA * units.data
        self.fastest = np.minimum(self.cap, MAX_EXPONENT * self.law.rate_scale)
        arcs, nodes = len(network.tail), network.ground
        self.burst = slice(arcs, arcs + self.cap.size)
        self.idle = slice(self.burst.stop, self.burst.stop + fleet.count)
        self.rows = slice(nodes, nodes + fleet.count)

    def start(self, flow: Floats, price: Floats, airtime: Floats | None) -> Iterate:
        added, count = self.idle.stop - self.burst.start, self.fleet.count
        base = self.base
        program = replace(
            base,
            matrix=sparse.csr_array(
                sparse.block_diag([base.matrix, sparse.csr_array((count, added))])
            ),
            demand=np.pad(base.demand, (0, count)),
            lower=np.pad(base.lower, (0, added)),
            upper=np.pad(base.upper, (0, added), constant_values=np.inf),
            linear=base.linear.padded(added),
            quadratic=np.pad(base.quadratic, (0, added)),
            burst_bits=np.zeros(self.cap.size),
        )
        flow = np.pad(flow, (0, added))
        self.network.rows(flow, SEND)[self.cap == 0] = 0.0
        iterate = origin(program).moved(flow, np.pad(price, (0, count)))
        seconds = np.zeros(self.cap.shape) if airtime is None else airtime * self.length
        unset = _Anchors(np.full(count, np.nan), np.zeros(self.cap.shape), np.ones(count))
        iterate.flow[self.burst] = np.maximum(seconds, 0.0).ravel()
        return self._recentred(iterate, unset)

    def recentred(self, iterate: Iterate) -> Iterate:
        assert isinstance(iterate.program, _BandProgram)
        return self._recentred(iterate, iterate.program.anchors)

    def airtime(self, iterate: Iterate) -> Floats:
        assert isinstance(iterate.program, _BandProgram)
        anchors = iterate.program.anchors
        sent, seconds = self._sent_and_seconds(iterate, anchors)
        # What is left of the solver's error must not be sent in no time.
        highest = np.minimum(self.cap, anchors.rate + np.maximum(anchors.rate, self.typical_rate))
        seconds = np.maximum(seconds, on_air_rate(sent, highest))
        return seconds / np.maximum(seconds.sum(axis=0), self.fleet.length)

    def _sent_and_seconds(self, iterate: Iterate, anchors: _Anchors) -> tuple[Floats, Floats]:
        """Return each radio's bits and its time, with idle time given to those that hurry."""
        flow, rows = iterate.flow, self.network.rows
        sent = rows(iterate.program.arc_flows(flow), SEND)
        seconds = flow[self.burst].reshape(sent.shape) / anchors.reference
        hurry = np.maximum(rows(flow, SEND), 0.0)
        idle = np.maximum(self.length - seconds.sum(axis=0), 0.0)
        seconds = seconds + idle * on_air_rate(hurry, np.broadcast_to(hurry.sum(0), sent.shape))
        most = np.divide(
            sent, self.slowest, out=np.where(sent > 0, np.inf, 0), where=self.slowest > 0
        )
        return sent, np.clip(seconds, on_air_rate(sent, self.cap), most)

    def _anchors(self, margin: Floats, sent: Floats, seconds: Floats) -> _Anchors:
        """Return the anchors where a bit earns ``margin`` more than the first one costs."""
        law = self.law
        wanted = np.minimum(law.rate_at_growth(margin), self.fastest)
        earning = law.airtime_saving(wanted) + wanted * (margin - law.growth(wanted)) * (
            wanted == self.cap
        )
        price = np.max(earning, axis=0, initial=0.0)

        on: Flags = (seconds > LEAST_SHARE * self.length) & (sent > self.least_data)
        rate = np.minimum(on_air_rate(sent, seconds), self.fastest)
        leeway = np.minimum(TRUSTED_SHARE * rate, TRUSTED_NATS * law.rate_scale)
        low = np.min(law.airtime_saving(rate - leeway), axis=0, where=on, initial=np.inf)
        free = on & (rate + leeway < self.cap)
        high = np.max(law.airtime_saving(rate + leeway), axis=0, where=free, initial=0.0)
        high[~free.any(axis=0)] = np.inf
        low[~on.any(axis=0)] = 0.0
        price = np.clip(price, np.minimum(low, high), high)
        price[seconds.sum(axis=0) < TRUSTED_SHARE * self.length] = 0.0

        size = price + np.min(law.circuit_power, axis=0)
        grid = np.ldexp(1.0, np.maximum(np.frexp(size)[1] - ANCHOR_BITS, np.finfo(float).minexp))
        price = np.round(price / grid) * grid
        rate = np.minimum(law.rate_at_airtime_price(price), self.fastest)
        # A power of two, so that the change of units does not round.
        reference = np.ldexp(1.0, np.frexp(np.maximum(rate.max(axis=0), self.typical_rate))[1])
        return _Anchors(price, rate, reference)

    def _recentred(self, iterate: Iterate, old: _Anchors) -> Iterate:
        law, program, shape = self.law, iterate.program, self.cap.shape
        # The slope of sending the first bit, which does not depend on the anchors.
        first = iterate.slope.at(program.send).plus(-law.growth(old.rate).ravel())
        sent, seconds = self._sent_and_seconds(iterate, old)
        new = self._anchors(-first.value.reshape(shape), sent, seconds)
        moved = new.price != old.price

        flow = iterate.flow.copy()
        remainder, burst = self.network.rows(flow, SEND), flow[self.burst].reshape(shape)
        remainder[:, moved] = (sent - new.rate * seconds)[:, moved]
        burst[:, moved] = (seconds * new.reference)[:, moved]
        unused = np.maximum(self.length * new.reference - burst.sum(axis=0), 0.0)
        flow[self.idle][moved] = unused[moved]
        program = self._program(
            program, new, burst / new.reference, flow[self.idle] / new.reference
        )

        sending = first.plus(law.growth(new.rate).ravel()).leading()
        saving = np.where(new.rate < self.fastest, new.price, law.airtime_saving(new.rate))
        bursting = ExactSum(-(saving / new.reference).ravel())
        for part in sending:
            bursting = bursting.plus(*exact_product(program.burst_bits, part))
        highest = np.max(-bursting.value.reshape(shape), axis=0, where=self.cap > 0, initial=0.0)
        low, high = iterate.price.at(self.rows).leading()
        band = np.where(moved, 0.0, low), np.where(moved, highest, high)
        bursting = bursting.plus(*(np.tile(part, shape[0]) for part in band))

        slope, price = np.array(iterate.slope.leading()), np.array(iterate.price.leading())
        slope[:, program.send], slope[:, self.burst] = sending, bursting.leading()
        slope[:, self.idle] = price[:, self.rows] = band
        flow = np.clip(flow, program.lower, program.ceiling)
        return Iterate(program, flow, ExactSum(*price), ExactSum(*slope))

    def _program(
        self, old: FlowProgram, anchors: _Anchors, seconds: Floats, idle: Floats
    ) -> "_BandProgram":
        """Return the program around these anchors, for radios that are on for these times."""
        law, send, count = self.law, old.send, self.fleet.count
        up = self.cap > 0
        fixed_time = np.maximum(
            seconds + idle / np.maximum(up.sum(axis=0), 1), LEAST_SHARE * self.length
        )
        lower, upper, demand = old.lower.copy(), old.upper.copy(), old.demand.copy()
        lower[send] = (np.minimum(self.slowest - anchors.rate, 0.0) * seconds).ravel()
        upper[send] = ((self.cap - anchors.rate) * fixed_time).ravel()
        upper[self.burst] = np.where(up, np.inf, 0.0).ravel()
        demand[self.rows] = -self.length * anchors.reference

        burst_bits = (anchors.rate / anchors.reference).ravel()
        same = sparse.eye_array(count)
        columns = sparse.block_array([
            [self.base.matrix[:, send] @ sparse.diags_array(burst_bits), None],
            [-sparse.hstack([same] * len(up)), -same],
        ], format="csr")  # fmt: skip
        columns.resize((len(demand), columns.shape[1]))
        blocks = old.matrix[:, : self.burst.start], columns, old.matrix[:, self.idle.stop :]
        return _BandProgram(
            self.network,
            sparse.csr_array(sparse.hstack(blocks)),
            demand,
            lower,
            upper,
            old.linear,
            old.quadratic,
            first_bit=(law.first_bit + law.growth(anchors.rate)).ravel(),
            nat=(law.rate_scale * fixed_time).ravel(),
            burst_bits=burst_bits,
            cuts=old.cuts,
            anchors=anchors,
        )


@dataclass(frozen=True, kw_only=True)
class _BandProgram(FlowProgram):
    anchors: _Anchors
