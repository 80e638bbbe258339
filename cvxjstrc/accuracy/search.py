"""The search for the optimum in high precision. It is trusted with nothing: see ``exact``.

It is the proximal method of multipliers. A round replaces each arc by a resistor that saturates
at its bounds: a costly arc by its quadratic model, and a carry arc, which is free, by a very
good conductor about its last flow. Each node leaks a little toward its last price. That circuit
has exactly one solution even where ties leave the problem's prices open, and as the conductors
stiffen and the leaks close, the rounds converge faster than linearly.
"""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from cvxjstrc.accuracy.exact import ExactNetwork, Real, Reals, inflow, rises
from cvxjstrc.problem.limits import HOLD, SEND, SENSE

FIRST_STIFFNESS = 8  # in decades
MOST_LEAPS = 40

States = NDArray[np.int_]


def rounds(network: ExactNetwork, flow: Reals, price: Reals) -> Iterator[tuple[Reals, Reals]]:
    """Yield ever better flows and prices, from any flows within their bounds and any prices."""
    mp = network.mp
    decades = FIRST_STIFFNESS
    while True:
        circuit = _Circuit(network, flow, price, mp.mpf(10) ** decades)
        settled = circuit.settle()
        price = price + circuit.shift
        yield settled, price
        flow = _tempered(network, flow, settled)
        decades = min(decades + (decades if circuit.steps <= 2 else 2), mp.dps // 5)


def _tempered(network: ExactNetwork, before: Reals, after: Reals) -> Reals:
    """Return where to model the costs next: a tangent to exp overshoots a large rise in r/B."""
    rise = (after[SEND] - before[SEND]) / network.bits_per_nat
    steep = rise > 0.5
    flow = after.copy()
    if steep.any():
        nats = network.each("log1p", rise[steep])
        flow[SEND, steep] = before[SEND, steep] + nats * network.bits_per_nat[steep]
    return flow


class _Circuit:
    """An arc carries its ``drive``, clipped to its bounds; a ``shift`` in prices alters it.

    An arc's state is -1 if it is empty, 1 if it is full, and 0 if it conducts.
    """

    def __init__(self, network: ExactNetwork, flow: Reals, price: Reals, stiffness: Real) -> None:
        marginal, curvature = network.slopes(flow)
        self.network, self.start, self.stiffness = network, flow, stiffness
        self.conductance = np.full(flow.shape, stiffness / curvature.min())
        self.conductance[:HOLD] = 1 / curvature
        self.leak = 1 / (stiffness * curvature.max())
        self.drive = flow + self.conductance * (rises(price) - marginal)
        self.shift = np.full(price.shape, network.mp.zero)
        self.noise = network.total * network.mp.eps**0.6
        self.steps = 0

    def settle(self) -> Reals:
        """Balance every node by Newton's method, and return the flows."""
        if not self._leap():
            self._descend()
        return self._flow(self.state)

    def _leap(self) -> bool:
        """Take full steps, which change many states at once but can cycle; say if they ended."""
        self.state = self._state(self.start)
        seen = set()
        while self.steps < MOST_LEAPS and self.state.tobytes() not in seen:
            seen.add(self.state.tobytes())
            self._move(*self._newton(self._surplus()), 1)
            driven = self._state(self.drive)
            if self._only_ties_differ(driven):
                self.state = np.where(self.state == 0, driven, self.state)
                return True
            self.state = np.where((self.state == 0) | (self.state == driven), driven, 0)
        return False

    def _only_ties_differ(self, driven: States) -> bool:
        """Whether no arc is further from its assumed state than this round can resolve.

        At a tie, the leaks alone decide on which side an arc falls. Chasing that would take a
        step for each tied arc.
        """
        flow = self._flow(self.state)
        miss = abs(self.drive - np.where(self.state == 0, self._flow(driven), flow))
        miss[HOLD:] = np.where(self.state[HOLD:], miss[HOLD:] / self.stiffness, miss[HOLD:])
        moved = abs(flow - self.start).max() + abs(self.shift * self.conductance[:HOLD]).max()
        worst = miss[driven != self.state].max(initial=0)
        return bool(worst <= self.noise + moved / self.stiffness**0.5)

    def _descend(self) -> None:
        """Take steps that each lower the dual cost, which is slow but sure."""
        while True:
            self.state = self._state(self.drive)
            surplus = self._surplus()
            if abs(surplus).max() <= self.noise or self.steps > 100 + 4 * self.drive.size:
                return
            step, push = self._newton(surplus)
            descent = -self.network.mp.fdot(surplus.ravel(), step.ravel())
            self._move(step, push, self._best_share(descent, push))

    def _state(self, drive: Reals) -> States:
        capacity = self.network.capacity
        return np.where((drive <= 0) | self.network.closed, -1, drive >= capacity)

    def _flow(self, state: States) -> Reals:
        bound = np.where(state < 0, self.network.mp.zero, self.network.capacity)
        return np.where(state == 0, self.drive, bound)

    def _surplus(self) -> Reals:
        surplus = inflow(self._flow(self.state)) + self.shift * self.leak
        surplus[1] -= self.network.due
        return surplus

    def _newton(self, surplus: Reals) -> tuple[Reals, Reals]:
        """Return the step in prices that would cancel a surplus, and its change of the drives."""
        step = _solve_ladder(np.where(self.state == 0, self.conductance, 0), self.leak, -surplus)
        return step, self.conductance * rises(step)

    def _move(self, step: Reals, push: Reals, share: Real) -> None:
        self.shift = self.shift + (step if share == 1 else step * share)
        self.drive = self.drive + (push if share == 1 else push * share)
        self.steps += 1

    def _best_share(self, descent: Real, push: Reals) -> Real:
        """Search the Newton step exactly: the dual's slope is linear between changes of state."""
        kinks = []
        after = self._state(self.drive + push)
        for arc in zip(*np.nonzero(after != self.state), strict=True):
            bend = push[arc] * abs(push[arc]) / self.conductance[arc]
            ends = self.state[arc], after[arc]
            if -1 in ends:
                kinks.append((-self.drive[arc] / push[arc], bend))
            if 1 in ends:
                kinks.append(((self.network.capacity[arc] - self.drive[arc]) / push[arc], -bend))
        share, curvature = 0, descent
        for kink, bend in [*sorted(kinks, key=itemgetter(0)), (1, 0)]:
            if curvature * (kink - share) >= descent:
                return share + descent / curvature
            descent -= curvature * (kink - share)
            share, curvature = kink, curvature + bend
        return share


def _solve_ladder(conductance: Reals, leak: Real, current: Reals) -> Reals:
    """Return the nodes' voltages, eliminating them from left to right by star-mesh steps.

    In the order sensor, server, next sensor, each node touches only the two that follow it.
    """
    count = current.size
    ground, near = [leak] * (count + 2), [0] * (count + 1)
    ground[:count:2] = conductance[SENSE] + leak
    near[:count:2] = conductance[SEND]
    far = conductance[HOLD:].T.ravel().tolist()
    current_in = [*current.T.ravel(), 0, 0]
    eliminated = []
    for node in range(count):
        degree = ground[node] + near[node] + far[node]
        to_near, to_far = (link and link / degree for link in (near[node], far[node]))
        for other, share in ((node + 1, to_near), (node + 2, to_far)):
            if share:
                ground[other] += share * ground[node]
                current_in[other] += share * current_in[node]
        if to_near and to_far:
            near[node + 1] += to_near * far[node]
        eliminated.append((current_in[node] / degree, to_near, to_far))
    voltage = [0, 0]
    for own, to_near, to_far in reversed(eliminated):
        voltage.append(own + to_near * voltage[-1] + to_far * voltage[-2])
    return np.array(voltage[:1:-1]).reshape(-1, 2).T
