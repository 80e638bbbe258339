"""Airtime for refinement: a radio's bits as a burst at a fixed rate, plus a remainder.

A radio that is on for ``t`` seconds sends ``x = r0 * t + z`` bits, where ``r0`` is an *anchor*
rate. The burst column carries ``t`` at the linear cost of sending at ``r0``. The SEND arc carries
``z`` at the exponential cost of changing the rate, during a time that is taken as fixed.

On a radio's own band this is exact, with the efficient rate as the anchor and the whole epoch as
that time. On a shared band it is the second-order model of the perspective function around ``r0``.
The anchor is then the rate that the price of airtime asks for, and it moves after each round.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cvxjstrc.engines.conic.exact import ExactSum
from cvxjstrc.engines.conic.program import FlowProgram, Iterate, flow_program, origin
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.costs import on_air_rate
from cvxjstrc.support.arrays import Floats


class OwnBands:
    """How refinement starts and goes on where no band is shared. Nothing is approximated."""

    def __init__(self, network: Network, slack: float) -> None:
        self.network, self.fleet, self.slack = network, network.fleet, slack
        self.base = flow_program(network, slack)

    def start(self, flow: Floats, price: Floats, airtime: Floats | None) -> Iterate:
        """Return the iterate for the flows on the network's arcs and the prices at its nodes."""
        if not self.fleet.uses_airtime:
            return origin(self.base).moved(flow, price)
        program = self._with_bursts()
        flow = np.append(flow, np.clip(flow[program.send], 0.0, program.upper[program.burst]))
        flow[program.send] -= flow[program.burst]
        return origin(program).moved(flow, price)

    def recentred(self, iterate: Iterate) -> Iterate:
        """Return the iterate in the program that is best for the next round."""
        return iterate

    def airtime(self, iterate: Iterate) -> Floats | None:
        """Return each radio's share of each epoch, unless the rates alone decide it."""
        return None

    def _with_bursts(self) -> FlowProgram:
        fleet, base, law = self.fleet, self.base, self.fleet.transmit
        cap = fleet.transmit_cap * (1 + self.slack)
        rate = np.minimum(law.efficient_rate, cap)
        count, send = rate.size, base.send
        upper = np.append(base.upper, rate * fleet.length)
        upper[send] = ((cap - rate) * fleet.length).ravel()
        # Under a cap below the efficient rate, a bit of the burst costs more than the marginal one.
        capped = on_air_rate(
            np.where(rate < law.efficient_rate, -law.airtime_saving(rate), 0), rate
        )
        surcharge, growth, extra = np.zeros((3, len(upper)))
        for columns in (send, slice(-count, None)):
            surcharge[columns], growth[columns] = law.surcharge.ravel(), law.growth(rate).ravel()
        extra[-count:] = capped.ravel()
        return replace(
            base,
            matrix=sparse.csr_array(sparse.hstack([base.matrix, base.matrix[:, send]])),
            lower=np.pad(base.lower, (0, count)),
            upper=upper,
            linear=ExactSum(surcharge).plus(growth, extra),
            quadratic=np.pad(base.quadratic, (0, count)),
            first_bit=(law.first_bit + law.growth(rate)).ravel(),
            burst_bits=np.ones(count),
        )
