"""An instance's optimum, proven to at least 40 digits."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cvxjstrc.accuracy.exact import ExactNetwork, Real, Reals
from cvxjstrc.accuracy.search import rounds
from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.problem import network
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.assemble import potentials_of
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.feasibility import require_feasible
from cvxjstrc.problem.scenario import Scenario, located

DIGITS = 45  # proven, and written down; five more than are promised
# The proof takes a square root, the search's stiffness costs digits, and so does the spread of
# the costs, which only an absurd scenario takes beyond the first of these.
WORKING_DIGITS = (250, 1000)
MOST_ROUNDS = 400  # r/B falls by no more than 1 a round


@dataclass(frozen=True)
class Optimum:
    """The optimal rates (bit/s) between the edges in ``time``, and energies (J), as decimals.

    ``error_bound`` is the proven bound on the rate error before the digits were cut off, and
    ``stretch`` the share by which the limits had to widen to be feasible in exact arithmetic.
    """

    time: list[float]
    sensing_rate: list[str]
    transmit_rate: list[str]
    energy: dict[str, str]
    error_bound: float
    stretch: float

    def rates(self) -> tuple[Floats, Floats]:
        """Return the nearest floats to the sensing and transmit rates."""
        return np.array(self.sensing_rate, dtype=float), np.array(self.transmit_rate, dtype=float)


def require_measurable(scenario: Scenario) -> Epochs:
    """Return a scenario's epochs, unless it has no optimum to measure an error against."""
    epochs = Epochs(scenario)
    require_feasible(epochs)
    if epochs.total == 0:
        raise ScenarioError(
            located(scenario, "no data is due, so there is no rate to get right or wrong.")
            + " Give a task some data."
        )
    return epochs


def find_optimum(scenario: Scenario) -> Optimum:
    """Return the optimum, or raise SolverError if no point passes the proof."""
    epochs = require_measurable(scenario)
    flow, price = _guess(epochs)
    for digits in WORKING_DIGITS:
        exact = ExactNetwork(epochs, digits)
        for better in islice(rounds(exact, _snapped(exact, flow), exact.reals(price)), MOST_ROUNDS):
            bound = exact.error_bound(*better)
            if bound < 10.0**-DIGITS:
                return _written_down(exact, better[0], bound)
    raise SolverError(
        located(scenario, f"found no point that is provably good to {DIGITS} digits.")
    )


def _guess(epochs: Epochs) -> tuple[Floats, Floats]:
    """Return flows and prices to start from. They affect the search's speed and nothing else."""
    from cvxjstrc.engines import solve

    # The engines are on trial here, so no fault of theirs may stop the benchmark.
    with suppress(Exception):
        solution = solve(epochs.scenario)
        flow = network.flows(epochs, solution.sensing_rate, solution.transmit_rate)
        price = np.maximum(np.reshape(potentials_of(solution)[:2], (2, -1)), 0)
        if np.isfinite(flow).all() and np.isfinite(price).all():
            return flow, price
    return np.zeros((4, epochs.count)), np.zeros((2, epochs.count))


def _snapped(exact: ExactNetwork, guess: Floats) -> Reals:
    """Put the flows that rounding has left beside a bound, or beyond it, on that bound."""
    near = 1e-11 * guess.max()
    flow = exact.reals(np.where(guess < near, 0.0, guess))
    return np.where(flow > exact.capacity - near, exact.capacity, flow)


def _written_down(exact: ExactNetwork, flow: Reals, bound: Real) -> Optimum:
    def decimal(value: Real) -> str:
        return exact.mp.nstr(value, DIGITS)

    sensing, transmit = (
        [decimal(rate) for rate in np.where(rates > rates.max() * bound, rates, 0.0)]
        for rates in flow[: network.HOLD] / exact.length
    )
    energy = {name: decimal(joules) for name, joules in exact.energy(flow).items()}
    return Optimum(
        exact.epochs.time.tolist(), sensing, transmit, energy, float(bound), exact.stretch
    )
