"""The optimum of one network: a solver call, its refinement, and the cuts that the answers miss."""

from typing import NamedTuple

import numpy as np

from cvxjstrc.cones.cone_program import Rows
from cvxjstrc.cones.solver import ConeAnswer, Guess, solve_cones
from cvxjstrc.cones.solver_form import solver_guess
from cvxjstrc.engines.conic.flow_columns import FlowColumns
from cvxjstrc.engines.conic.flow_statement import Statement
from cvxjstrc.errors import SolverError
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.cuts import Cut, violated_cuts
from cvxjstrc.network.duals import Potentials, potentials_at
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.fields import LARGEST, SMALLEST
from cvxjstrc.scenario.scenario import located
from cvxjstrc.solvers.session import Session
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import counted

# A cut counts as missed by these shares of a typical epoch's data: in a solver's answer, which is
# good to a few digits only, and in a refined one.
ROUGH_MISS, REFINED_MISS = 1e-3, 1e-12


class NetworkOptimum(NamedTuple):
    """The sensing and transmit ``rates`` with a row a device, and how they were found."""

    rates: tuple[Floats, Floats]
    airtime: Floats | None
    potentials: Potentials
    answers: list[ConeAnswer]
    notes: list[str]


class _Relaxation:
    """A fleet's cone program, with the ``cuts`` that have been found so far."""

    def __init__(self, fleet: Fleet, tolerance: float) -> None:
        self.columns = FlowColumns(fleet, Network(fleet), tolerance)
        self.cuts: list[Cut] = []
        self._state()
        self.cost = self.columns.energy()[self.statement.free]
        self.units = self.columns.unit[self.statement.free]

    def amounts(self, x: Floats) -> Floats:
        """Return every column's value at a point, those that cannot move included."""
        amounts = np.zeros(self.columns.count)
        amounts[self.statement.free] = np.maximum(x, 0.0)
        return amounts

    def schedule(self, x: Floats) -> Schedule | None:
        """Return the total rates at a point, however poor; None if no data moves."""
        rates = np.sum(self.columns.rates(np.nan_to_num(self.amounts(x)), None), axis=1)
        rates = np.minimum(rates, LARGEST) * (rates >= SMALLEST)
        return Schedule(self.columns.fleet.time, *rates) if rates.any() else None

    def tightened(self, point: Guess, share: float) -> Guess | None:
        """Add the cuts that a point misses, and return it with a price of 0 for each; else None."""
        at, known = self.columns, set(self.cuts)
        bits = share * at.fleet.total / at.send.size
        missed = violated_cuts(at.network, self.amounts(point.x)[at.arcs], bits)
        if not (new := [cut for cut in missed if cut not in known]):
            return None
        end = self.rows.layout.linear.stop
        self.cuts += new
        self._state()
        return Guess(point.x, np.insert(point.prices, end, np.zeros(len(new))))

    def _state(self) -> None:
        self.statement = Statement(self.columns, self.columns.fleet.uses_airtime, self.cuts)
        matrix, offset, layout = self.statement.rows
        self.rows = Rows(matrix[:, self.statement.free], offset, layout)


def network_optimum(fleet: Fleet, tolerance: float, session: Session) -> NetworkOptimum:
    """Return the optimum of a feasible fleet, with its limits widened by the ``tolerance``."""
    if not fleet.total:
        zero = np.zeros((1, fleet.count))
        return NetworkOptimum(
            (zero, zero), None, Potentials(zero, zero, zero, [], zero[0, :0]), [], []
        )
    program, notes = _Relaxation(fleet, tolerance), []
    answers: list[ConeAnswer] = []
    # A solver call is cheaper than a refinement, so the calls find most of the cuts.
    while guess := solver_guess(program.rows, program.cost, session, program.units, rough=True):
        if not program.tightened(guess, ROUGH_MISS):
            break
    else:
        notes.append(
            f"{session.solver} ended as {session.calls[-1].status}, so the refinement started "
            "without its answer."
        )
    while guess or not answers:
        answers.append(
            answer := solve_cones(
                program.rows, program.cost, guess, session.deadline, program.units
            )
        )
        if answer.status != "optimal":
            message = (
                f"the conic engine could not verify an optimum in {counted(answer.steps, 'step')}, "
                "although the scenario is feasible. Try another engine."
            )
            last = program.schedule(answer.x)
            raise SolverError(located(fleet.scenario, message), "inaccurate", last)
        guess = program.tightened(Guess(answer.x, answer.prices), REFINED_MISS)

    at, statement, amounts = program.columns, program.statement, program.amounts(answer.x)
    airtime = None
    if fleet.shared:
        airtime = amounts[at.airtime] / np.maximum(amounts[at.airtime].sum(axis=0), fleet.length)
    price = answer.prices[statement.nodes]
    if not program.cuts:  # where nothing flows, a price can be any negative number
        price = np.maximum(price, 0.0)
    potentials = potentials_at(at.network, price, program.cuts, answer.prices[statement.cuts])
    return NetworkOptimum(at.rates(amounts, airtime), airtime, potentials, answers, notes)
