"""A primal-dual interior-point method with Mehrotra's predictor and corrector."""

import math

import numpy as np

from cvxjstrc.ladder import bounds, circuit
from cvxjstrc.ladder.program import Program
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.compiled import helper, kernel
from cvxjstrc.problem.limits import HOLD, SEND, SENSE, STOCK

MAX_ITERATIONS = 800
TOLERANCE = 1e-11  # the rate error to stop at
ROUNDING = 1e-15
MAX_EXPONENT_RISE = 2.0


class Iterate:
    """The flows, the prices and the bounds' duals, with the arrays that a step works in."""

    def __init__(self, program: Program) -> None:
        self.program = program
        capacity, count = program.capacities(), program.epochs.count
        capped = [arc for arc in range(4) if np.any((capacity[arc] > 0) & (capacity[arc] < np.inf))]
        self.arcs = np.array([*range(4), *capped], dtype=np.int64)
        self.gap = np.empty((len(self.arcs), count))
        self.flow = self.gap[:4]
        self.flow[:HOLD] = np.divide.outer(program.peak_rates, program.rate_unit)
        shortest = float(program.mean_rate / program.rate_unit.max())  # beside an average epoch
        self.rest = ROUNDING * shortest
        self.closed_gap = TOLERANCE * min(1.0, 100 * shortest)
        self.flow[HOLD:] = math.sqrt(count)  # about how far a random walk strays
        np.minimum(self.flow, capacity / 2, out=self.flow)
        for row, arc in enumerate(capped, start=4):
            self.gap[row] = capacity[arc] - self.flow[arc]
        del capacity

        # Weighing each barrier by its arc's size treats a short epoch like a slice of a long one.
        self.weight = self.flow.copy()
        np.minimum(self.weight[HOLD:], 1.0, out=self.weight[HOLD:])
        np.maximum(self.gap, bounds.LEAK, out=self.gap)
        self.dual = self.weight[self.arcs]
        self.total_weight = float(self.dual.sum())
        self.dual /= self.gap
        self.prices = np.zeros((2, count))

        self.target = np.empty_like(self.gap)
        self.drive, self.conductance, self.source, self.move = np.empty((4, 4, count))
        self.repair = np.empty((2, count))
        self.growth = np.empty(count)
        self.work = np.empty((count, circuit.WORK_COLUMNS))
        self.bounds = (self.gap, self.dual, self.target, self.arcs)

        self.imbalance = 1.0  # the share of the starting point's that is left
        self.repairing = True
        self.distance = math.inf
        self.iterations = 0

    def converge(self) -> bool:
        """Iterate to the optimum; return whether it was reached."""
        while self.iterations < MAX_ITERATIONS:
            self.iterations += 1
            self._linearize()
            steps = self._predict()
            now, predicted = bounds.products(
                *self.bounds, self.weight, self.rest, self.move, *steps
            )
            barrier = now / self.total_weight
            if not math.isfinite(barrier):
                return False
            if barrier < self.closed_gap * self.program.weakest_price and self.imbalance < 1e-12:
                self.distance = self._predicted_distance()
                if self.distance < TOLERANCE and min(steps) > 0.1 and self._decided():
                    return True
            centring = min(predicted / now, 1.0) ** 2 if now else 0.0
            trust = min(5 * min(steps), 1.0)  # a short predictor says little about the curvature
            bounds.correct(*self.bounds, self.weight, self.move, centring * barrier, trust)
            self._step(centring)
        return False

    def _linearize(self) -> None:
        program = self.program
        np.multiply(program.exponent, self.flow[SEND], out=self.growth)
        np.expm1(self.growth, out=self.growth)
        costs = (program.sensing, program.surcharge, program.sending, program.exponent)
        _slopes(self.flow, self.prices, self.growth, *costs, self.drive, self.conductance)
        _repairs(self.flow, program.due, self.repair)
        bounds.stiffen(*self.bounds, self.weight, self.rest, self.conductance)

    def _predict(self) -> tuple[float, float]:
        """Find the move toward the optimum itself; return the steps, up to 1, that it allows."""
        primal, dual = self._direction(1.0)
        if self.repairing and self.imbalance < 1e-13 and primal < 0.3:
            # Where a limit is met exactly, rounding can keep the nodes from ever balancing.
            blocked, (primal, dual) = primal, self._direction(0.0)
            self.repairing = primal < 2 * blocked
        return min(primal, 1.0), min(dual, 1.0)

    def _direction(self, repaired: float) -> tuple[float, float]:
        """Find the Newton move that removes a share of the imbalance; return its longest steps."""
        repaired *= self.repairing
        bounds.push(self.gap, self.target, self.arcs, self.drive, self.conductance, self.source)
        _add_repair(self.source, -repaired, self.repair)
        circuit.eliminate(self.conductance, self.source, self.work)
        circuit.currents(self.conductance, self.source, self.work, self.move)
        _add_repair(self.move, repaired, self.repair)
        _close(self.move, self.weight)
        return bounds.longest_steps(*self.bounds, self.move)

    def _step(self, centring: float) -> None:
        # Balancing no faster than the barrier falls keeps prices finite where a limit is just met.
        primal, dual = self._direction(1 - centring)
        margin = min(max(1 - centring, 0.95), 0.999)
        np.multiply(self.program.exponent, self.move[SEND], out=self.growth)
        longest = MAX_EXPONENT_RISE / max(self.growth.max(), MAX_EXPONENT_RISE)
        primal, dual = min(margin * primal, longest), min(margin * dual, longest)
        bounds.advance(*self.bounds, self.move, primal, dual)
        circuit.shift_potentials(self.conductance, self.source, self.work, dual, *self.prices)
        self.imbalance *= 1 - primal * (1 - centring)

    def _decided(self) -> bool:
        """Return whether each bound is either reached or has no price, even to the weaker stream.

        The predictor alone is blind to a flow that two barriers hold still between them.
        """
        no_price = TOLERANCE * self.program.weakest_price
        return all(
            np.all((gap <= self.closed_gap * self.weight[arc]) | (dual <= no_price))
            for gap, dual, arc in zip(self.gap, self.dual, self.arcs, strict=True)
        )

    def _predicted_distance(self) -> float:
        unit = self.program.rate_unit
        return max(
            float(np.max(np.abs(self.move[arc]) * unit) / np.max(self.flow[arc] * unit))
            for arc in (SENSE, SEND)
        )


@kernel
def _slopes(
    flow: Floats,
    prices: Floats,
    growth: Floats,
    sensing: Floats,
    surcharge: Floats,
    sending: Floats,
    exponent: Floats,
    drive: Floats,
    curvature: Floats,
) -> None:
    """Write each arc's rise in price less its marginal cost, and that cost's own slope."""
    for epoch in range(len(growth)):
        sensor, server = prices[0, epoch], prices[1, epoch]
        following = min(epoch + 1, len(growth) - 1)
        drive[SENSE, epoch] = sensor - sensing[epoch] * flow[SENSE, epoch]
        # The larger goes first, and cancels exactly; else the smaller would lose its digits.
        larger, smaller = max(sensor, surcharge[epoch]), min(sensor, surcharge[epoch])
        drive[SEND, epoch] = ((server - larger) - smaller) - sending[epoch] * growth[epoch]
        drive[HOLD, epoch] = prices[0, following] - sensor
        drive[STOCK, epoch] = prices[1, following] - server
        curvature[SENSE, epoch] = sensing[epoch]
        curvature[SEND, epoch] = sending[epoch] * exponent[epoch] * (1 + growth[epoch])
        curvature[HOLD, epoch] = curvature[STOCK, epoch] = 0.0


@kernel
def _repairs(flow: Floats, due: Floats, repair: Floats) -> None:
    """Write what each epoch would have to sense and send on top, for its nodes to balance."""
    held = stocked = 0.0
    for epoch in range(len(due)):
        sensed, sent = flow[SENSE, epoch], flow[SEND, epoch]
        at_sensor = _lack(sensed, held, sent, flow[HOLD, epoch])
        at_server = _lack(sent, stocked, due[epoch], flow[STOCK, epoch])
        repair[SENSE, epoch], repair[SEND, epoch] = at_sensor + at_server, at_server
        held, stocked = flow[HOLD, epoch], flow[STOCK, epoch]


@helper
def _lack(arriving: float, carried_in: float, leaving: float, carried_out: float) -> float:
    lack = (leaving - arriving) + (carried_out - carried_in)
    return lack if abs(lack) > ROUNDING * (arriving + carried_in) + 4 * bounds.LEAK else 0.0


@kernel
def _add_repair(current: Floats, share: float, repair: Floats) -> None:
    for arc in range(2):
        for epoch in range(repair.shape[1]):
            current[arc, epoch] += share * repair[arc, epoch]


@kernel
def _close(move: Floats, weight: Floats) -> None:
    for arc in range(4):
        for epoch in range(move.shape[1]):
            move[arc, epoch] = move[arc, epoch] if weight[arc, epoch] > 0 else 0.0
