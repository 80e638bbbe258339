"""Solving a model: from its terms to a ModelSolution, with what is kept for the next solve."""

from functools import cached_property
from typing import NoReturn

import cvxpy as cp
import numpy as np

from cvxjstrc.engines.assemble import assemble
from cvxjstrc.engines.conic.engine import solve_in
from cvxjstrc.errors import SolverError, notice
from cvxjstrc.model.canonical import Canonical
from cvxjstrc.model.columns import with_sizes
from cvxjstrc.model.constancy import constant_terms
from cvxjstrc.model.diagnosis import conflict, conflict_error
from cvxjstrc.model.duals import loosening_duals, solver_duals
from cvxjstrc.model.evaluation import miss_of, value_of, worst_miss
from cvxjstrc.model.expressions import Leaves
from cvxjstrc.model.internals import store
from cvxjstrc.model.plain import WholeProblem
from cvxjstrc.model.prices import prices_or_refusal
from cvxjstrc.model.program import Decisions, Scaled
from cvxjstrc.model.result import Additions, ModelSolution
from cvxjstrc.model.search import Found, optimum, solver_guess
from cvxjstrc.model.sensitivities import Sensitivities
from cvxjstrc.model.terms import Terms, label, require_usable
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.prices import Prices
from cvxjstrc.results.solution import Diagnostics, Solution
from cvxjstrc.scenario.scenario import located
from cvxjstrc.solvers.time_limit import TimedSession

# The most by which an added constraint, as it was written, may be missed beside its size: in a
# verified answer, and in one that rests on a solver's word.
HELD_CLOSELY, HELD_LOOSELY = 1e-8, 1e-6


class Compiled:
    """A model's terms, which do not change, with the work on them that can be used again."""

    def __init__(self, leaves: Leaves, terms: Terms) -> None:
        self.leaves, self.terms = leaves, terms
        self._previous: Found | None = None
        self._problem: WholeProblem | None = None

    def __reduce__(self) -> tuple:
        return Compiled, (self.leaves, self.terms)

    @cached_property
    def canonical(self) -> Canonical:
        return Canonical(self.leaves, self.terms)

    def scaled(self) -> Scaled:
        """Return the program at the present values of the parameters."""
        for name, term in self.terms:
            require_usable(term, name, self.leaves, solving=True)
        return Scaled(self.canonical, self.canonical.reduced())

    def problem(self) -> cp.Problem:
        if self._problem is None:
            self._problem = WholeProblem(self.scaled, self.terms.parameters())
        self._problem.before()
        return self._problem

    def solve(self, session: TimedSession) -> ModelSolution:
        try:
            if not (self.terms.constraints or self.terms.minimised() or self.leaves.variable_data):
                return self._scenario_alone(session)
            scaled = self.scaled()
            for note in self._constancy_notes:
                self._notice(note)
            if scaled.semidefinite.orders:
                return self._unverified(scaled, session)
            return self._verified(scaled, session)
        except BaseException:
            for variable in [*self.leaves.variables(), *self.terms.variables()]:
                store(variable, None)  # an earlier answer must not pass for this one
            raise

    def constraint_sizes(self) -> dict[str, list[float]]:
        """Return the size of each added constraint's terms at the optimum that was just found."""
        if self._previous is None:
            return {}
        scaled, _, answer = self._previous
        entries = scaled.entry_sizes(answer.point.x)
        return {
            name: [
                max(miss_of(constraint)[1], float(np.max(least)))
                for constraint, least in zip(constraints, entries[name], strict=True)
            ]
            for name, constraints in self.terms.constraints.items()
        }

    def objective_size(self) -> float:
        """Return the typical size of the objective's terms in the program that was just solved."""
        return self._previous.scaled.cost_unit if self._previous else 1.0

    @cached_property
    def _constancy_notes(self) -> tuple[str, ...]:
        fix = (
            "" if self.leaves.variable_data else " Task sizes change only with variable_data=True."
        )
        return tuple(
            f"Nothing that can change affects {label(name)}: it is a constant.{fix}"
            for name in constant_terms(self.canonical)
        )

    def _scenario_alone(self, session: TimedSession) -> ModelSolution:
        at = self.leaves.columns
        solution = solve_in(session, at.fleet)
        devices = solution.devices.values() or [solution]
        rows = [(own.sensing_rate, own.transmit_rate, own.airtime) for own in devices]
        sensing, sending, airtime = np.moveaxis(np.array(rows), 1, 0)
        self.leaves.assign(sensing, sending, airtime, at.sizes)
        return ModelSolution(solution, Additions(solution.energy.total, None, {}, {}, True, None))

    def _verified(self, scaled: Scaled, session: TimedSession) -> ModelSolution:
        found = optimum(scaled, session, self._previous)
        scaled, answer = found.scaled, found.answer
        plan = scaled.assign(answer.point.x)
        miss, name = worst_miss(self.terms, scaled.entry_sizes(answer.point.x))
        in_domain = all(np.isfinite(value_of(cost)) for cost in self.terms.minimised().values())
        if not (miss <= HELD_CLOSELY and in_domain) and (
            error := conflict(scaled, session.deadline)
        ):
            raise error
        if not miss <= HELD_CLOSELY:
            message = f"The best point found misses {name!r} by {miss:.1e} of its size."
            raise SolverError(f"{message} Loosen it, or write it with other atoms.", "inaccurate")
        self._previous = found
        sensitivities = Sensitivities(found.program, answer, scaled.negligible)
        duals, doubts = loosening_duals(scaled, sensitivities, session.deadline)
        for doubt in doubts:
            self._notice(doubt)
        note = "Verified without the solver: feasibility and optimality under the added terms."
        solver = str(session.solver) if session.calls else None
        notes = (*self._constancy_notes, note, *doubts)
        how = Diagnostics("model", solver, answer.steps, answer.primal, answer.dual, notes)
        prices = prices_or_refusal(scaled, None if doubts else sensitivities)
        return self._solution(plan, how, duals, True, prices)

    def _unverified(self, scaled: Scaled, session: TimedSession) -> ModelSolution:
        """Return one solver call's answer, for cones that the refinement does not have."""
        guess, scenario = solver_guess(scaled, session), scaled.columns.fleet.scenario
        status = session.calls[-1].status
        if status == cp.INFEASIBLE:
            names = [label(name) for name in self.terms.constraints or self.terms.minimised()]
            raise conflict_error(scenario, names, on_the_word_of=session.solver)
        failure = (
            f"A semidefinite cone cannot be refined, and {session.solver} alone ended as {status}"
        )
        if guess is None or status != cp.OPTIMAL:
            raise SolverError(f"{failure}. Try another solver.", status)
        plan = scaled.assign(guess.x)
        miss = max(
            scaled.linear_miss(guess.x), worst_miss(self.terms, scaled.entry_sizes(guess.x))[0]
        )
        if not miss <= HELD_LOOSELY:
            raise SolverError(
                f"{failure}, {miss:.1e} from feasible. Try another solver.", "inaccurate"
            )
        note = (
            f"Verified: every comparison holds to {HELD_LOOSELY:g} of its size. Not verified: the "
            f"rates and duals, which rest on one call to {session.solver}, since a term needs a "
            "semidefinite cone."
        )
        self._notice(note)
        how = Diagnostics(
            "model", str(session.solver), 1, miss, np.inf, (*self._constancy_notes, note)
        )
        duals = solver_duals(scaled, guess)
        return self._solution(plan, how, duals, False, prices_or_refusal(scaled, None))

    def _solution(
        self,
        plan: Decisions,
        how: Diagnostics,
        duals: dict,
        verified: bool,
        prices: Prices | SolverError,
    ) -> ModelSolution:
        terms, solution = self.terms, self._assembled(plan, how)
        values = {name: value_of(cost).item() for name, cost in terms.minimised().items()}
        for name, value in values.items():
            if not np.isfinite(value):
                raise SolverError(
                    f"The value of {label(name)} is not finite at the best schedule found. Keep "
                    "the arguments of its atoms inside their domains.",
                    "inaccurate",
                )
        energy = solution.energy.total if terms.objective is None else 0.0
        objective = terms.sign * (energy + sum(values.values()))
        costs = {name: values[name] for name in terms.costs}
        return ModelSolution(
            solution, Additions(objective, terms.sense, duals, costs, verified, prices)
        )

    def _assembled(self, plan: Decisions, how: Diagnostics) -> Solution:
        fleet = self.leaves.columns.fleet
        if self.leaves.variable_data:
            fleet = Fleet(with_sizes(fleet.scenario, plan.sizes), fleet.time)
        airtime = plan.airtime if self.canonical.uses_airtime else None
        rates = plan.sensing_rate, plan.transmit_rate
        return assemble(fleet, *rates, _no_potentials, "conic", how, airtime=airtime, as_given=True)

    def _notice(self, text: str) -> None:
        notice(located(self.leaves.columns.fleet.scenario, text))


def _no_potentials(solution: Solution) -> NoReturn:
    raise SolverError("The scenario's own prices do not hold under a Model's terms.")
