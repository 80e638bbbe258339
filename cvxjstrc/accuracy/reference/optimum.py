"""An instance's optimum, proven to at least 40 digits."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvxjstrc.accuracy.reference.algebra import Real, Reals
from cvxjstrc.accuracy.reference.precise_program import ExactProgram
from cvxjstrc.accuracy.reference.precise_search import Iterate, exactly_feasible, rounds
from cvxjstrc.accuracy.reference.proof import as_reals, error_bound, missed_cuts, unique_streams
from cvxjstrc.engines import choice
from cvxjstrc.engines.assemble import potentials_of
from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.feasibility.eager import FEASIBILITY_TOLERANCES
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.costs import on_air_rate
from cvxjstrc.network.cuts import Cut, require_few_nested, violated_cuts
from cvxjstrc.network.duals import node_prices
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, require_supported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.support.arrays import Floats

DIGITS = 45  # proven, and written down; five more than are promised
# The proof takes a square root, the search's weak ties cost digits, and so does the spread of
# the costs, which only an absurd scenario takes beyond the first of these.
WORKING_DIGITS = (250, 1000)
MOST_ROUNDS = 400  # r/B falls by no more than 1 a round
FLOAT_ERROR = 1e-11  # what rounding may leave in a flow of floats, over the largest flow
# Once the ties are this many decades weak, rows that still miss by so much cannot be met at all.
SETTLED_DECADES, LASTING_IMBALANCE = 48, 1e-24

SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {
    "several busy windows", "varying gain", "free sensing", "tasks.release", "nested windows",
    "devices", "tasks.device", "channel.circuit_power", "channel.sharing",
}  # fmt: skip


@dataclass(frozen=True)
class Optimum:
    """The optimal rates (bit/s) between the edges in ``time``, and energies (J), as decimals.

    The rates of several devices follow one another in one list. A stream whose optimal rates are
    not unique is None. ``error_bound`` is the proven bound on the rate error before the digits
    were cut off, and ``stretch`` the share by which the limits had to widen to be feasible in
    exact arithmetic. ``load`` is the largest r/B of a radio that is on.
    """

    time: list[float]
    sensing_rate: list[str] | None
    transmit_rate: list[str] | None
    energy: dict[str, str]
    error_bound: float
    stretch: float
    load: float | None = None

    def rates(self) -> dict[str, Floats]:
        """Return the nearest floats to the rates of each unique stream."""
        streams = {"sensing_rate": self.sensing_rate, "transmit_rate": self.transmit_rate}
        return {name: np.array(rates, dtype=float) for name, rates in streams.items() if rates}


class _Guess(NamedTuple):
    """Where the search starts. It affects the search's speed and nothing else."""

    flow: Floats
    airtime: Floats
    price: Floats
    cuts: list[Cut]


class _NeedsWiderLimitsError(Exception):
    """The limits are met in floats, but not in exact arithmetic."""


def require_measurable(scenario: Scenario) -> Fleet:
    """Return a scenario's devices, unless it has no optimum to measure an error against."""
    fleet = Fleet(scenario)
    require_supported(fleet, SUPPORTS, "the benchmark", "Leave that out.")
    require_few_nested(fleet, "the exact optimum")
    require_feasible(fleet)
    if fleet.total == 0:
        raise ScenarioError(
            located(scenario, "no data is due, so there is no rate to get right or wrong.")
            + " Give a task some data."
        )
    if not unique_streams(fleet):
        raise ScenarioError(
            located(scenario, "with free sensing and airtime, many schedules are optimal, so no ")
            + "rate can be scored. Give every sensor a capacitance above 0."
        )
    return fleet


def find_optimum(scenario: Scenario) -> Optimum:
    """Return the optimum, or raise SolverError if no point passes the proof."""
    network = Network(require_measurable(scenario))
    guess = _guess(network)
    for widening in (*FEASIBILITY_TOLERANCES, 10 * FEASIBILITY_TOLERANCES[-1]):
        with suppress(_NeedsWiderLimitsError):
            for digits in WORKING_DIGITS:
                if found := _search(ExactProgram(network, digits, widening, guess.cuts), guess):
                    return found
            raise SolverError(
                located(scenario, f"found no point that is provably good to {DIGITS} digits.")
            )
    raise SolverError(
        located(scenario, "feasible in floats, but not in exact arithmetic.")
        + " Loosen the limit that is met exactly."
    )


def _search(program: ExactProgram, guess: _Guess) -> Optimum | None:
    """Improve a guess until it is proven, adding the cuts of nested windows as they are missed."""
    if (program.upper < 0).any():
        raise _NeedsWiderLimitsError
    network, mp = program.network, program.mp
    iterates = rounds(program, _start(program, guess))
    for _ in range(MOST_ROUNDS):
        iterate, decades = next(iterates)
        flow = iterate.point[: len(network.tail)].astype(float)
        missed = set(violated_cuts(network, flow, FLOAT_ERROR * flow.max())) - set(program.cuts)
        imbalance = abs(program.matrix.times(iterate.point) - program.right).max() / program.total
        if decades >= SETTLED_DECADES and imbalance > LASTING_IMBALANCE:
            raise _NeedsWiderLimitsError
        if not missed and imbalance < 10.0**-DIGITS:
            point = exactly_feasible(program, iterate.point)
            bound = error_bound(program, point, iterate.price)
            if bound < 10.0**-DIGITS and not (missed := set(missed_cuts(program, point))):
                return _written_down(program, as_reals(program, point), bound)
        if missed:
            program = ExactProgram(network, mp.dps, program.widening, program.cuts + sorted(missed))
            airtime = iterate.point[program.airtime] / program.bits_per_second
            price = iterate.price[: network.ground].astype(float)
            guess = _Guess(flow, airtime.astype(float), price, program.cuts)
            iterates = rounds(program, _start(program, guess))
    return None


def _guess(network: Network) -> _Guess:
    fleet = network.fleet
    seconds = np.tile(fleet.length, len(fleet.devices))
    # The engines are on trial here, so no fault of theirs may stop the benchmark.
    with suppress(Exception):
        # The decomposition engine has no prices of nodes and cuts.
        solution = choice.solve(fleet.scenario, next(choice.engines_for(fleet, "decomposition")))
        devices = solution.devices.values() or [solution]
        sensing, transmit = np.stack([[d.sensing_rate, d.transmit_rate] for d in devices], axis=1)
        share = np.concatenate([d.airtime for d in devices]) if fleet.uses_airtime else 1.0
        potentials = potentials_of(solution)
        price = node_prices(network, potentials)[:-1]
        numbers = network.flow(sensing, transmit), share * seconds, price
        if all(np.isfinite(each).all() for each in numbers):
            return _Guess(*numbers, list(potentials.cuts or []))
    return _Guess(np.zeros(len(network.tail)), seconds, np.zeros(network.ground), [])


def _start(program: ExactProgram, guess: _Guess) -> Iterate:
    """Fill in the slacks, and put what rounding has left beside a bound, or beyond it, on it."""
    point = program.reals(np.zeros(len(program.upper)))
    point[: len(guess.flow)] = program.reals(guess.flow)
    if program.fleet.uses_airtime:
        point[program.airtime] = program.reals(guess.airtime) * program.bits_per_second
    residual = program.right - program.matrix.times(point)
    slacks = slice(program.airtime.stop, None)
    point[slacks] = program.matrix.transposed_times(residual)[slacks]
    near = FLOAT_ERROR * guess.flow.max()
    point = np.where(point < near, program.mp.zero, point)
    point = np.where(point > program.upper - near, program.upper, point)
    price = program.reals(np.pad(guess.price, (0, len(program.right) - len(guess.price))))
    if not program.fleet.uses_airtime:
        return Iterate(point, price, point[program.send] / program.length)
    # A radio that is off has no rate of its own, so each takes the one that the prices ask for.
    rate, profit = program.best_response(program.matrix.transposed_times(price)[program.send])
    if program.fleet.shared:
        highest = profit.reshape(-1, program.fleet.count).max(axis=0)
        price[-len(highest) :] = -np.maximum(highest, 0) / program.bits_per_second
    return Iterate(point, price, rate)


def _written_down(program: ExactProgram, point: Reals, bound: Real) -> Optimum:
    def decimals(stream: str, arcs: slice) -> list[str] | None:
        if stream not in unique_streams(program.fleet):
            return None
        rates = point[arcs] / program.length
        rates = np.where(rates > rates.max() * bound, rates, program.mp.zero)
        return [program.mp.nstr(rate, DIGITS) for rate in rates]

    sent, seconds = point[program.send].astype(float), program.seconds_on_air(point).astype(float)
    loads = on_air_rate(sent, seconds) / program.rate_scale.astype(float)
    return Optimum(
        program.fleet.time.tolist(),
        decimals("sensing_rate", program.sense),
        decimals("transmit_rate", program.send),
        {name: program.mp.nstr(joules, DIGITS) for name, joules in program.energy(point).items()},
        float(bound),
        program.widening,
        float(loads[sent > FLOAT_ERROR * sent.max()].max()),
    )
