"""Solving a model: from its terms to a ModelSolution, with what is kept for the next solve."""

from functools import cached_property
from typing import NoReturn

import cvxpy as cp
import numpy as np

from cvxjstrc.cones.sensitivities import Sensitivities
from cvxjstrc.cones.solver import ConeAnswer, Guess, solve_cones
from cvxjstrc.cones.solver_form import solver_guess
from cvxjstrc.engines.assemble import assemble
from cvxjstrc.engines.conic.engine import diagnostics_of, solve_in
from cvxjstrc.errors import SolverError, notice
from cvxjstrc.model.canonical import Canonical
from cvxjstrc.model.constancy import constant_terms
from cvxjstrc.model.expressions import ModelVariables
from cvxjstrc.model.failures import conflict, conflict_error, failure, require_finite_energy
from cvxjstrc.model.joint_program import Decisions, JointProgram
from cvxjstrc.model.model_prices import prices_or_refusal
from cvxjstrc.model.named_duals import NamedDuals, multipliers, set_dual_values
from cvxjstrc.model.result import Additions, ModelSolution
from cvxjstrc.model.term_values import miss_of, value_of, worst_miss
from cvxjstrc.model.terms import Terms, label, require_usable
from cvxjstrc.model.ties import with_ties_broken
from cvxjstrc.model.whole_problem import WholeProblem
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.solution import Diagnostics, Solution
from cvxjstrc.scenario.editing import with_data
from cvxjstrc.scenario.scenario import located
from cvxjstrc.solvers.cvxpy_internals import store
from cvxjstrc.solvers.time_limit import TimedSession
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Floats

# The most by which an added constraint, as it was written, may be missed beside its size: in a
# verified answer, and in one that rests on a solver's word.
HELD_CLOSELY, HELD_LOOSELY = 1e-8, 1e-6


class Compiled:
    """A model's terms, which do not change, with the work on them that can be used again."""

    def __init__(self, leaves: ModelVariables, terms: Terms) -> None:
        self.leaves, self.terms = leaves, terms
        self._last: tuple[JointProgram, ConeAnswer] | None = None
        self._constants: list[str] | None = None
        self._problem: WholeProblem | None = None

    def __reduce__(self) -> tuple:
        return Compiled, (self.leaves, self.terms)

    @cached_property
    def canonical(self) -> Canonical:
        return Canonical(self.leaves, self.terms)

    def program(self, first_stage: bool = False) -> JointProgram:
        """Return the program at the present values of the parameters."""
        for name, term in self.terms:
            require_usable(term, name, self.leaves, solving=True)
        return JointProgram(self.canonical, first_stage)

    def problem(self) -> cp.Problem:
        if self._problem is None:
            self._problem = WholeProblem(self.program, self.terms.parameters())
        self._problem.before()
        return self._problem

    def solve(self, session: TimedSession) -> ModelSolution:
        try:
            with progress.stage("Solving the model"):
                if not (any(self.terms) or self.leaves.variable_data):
                    return self._scenario_alone(session)
                program = self.program(first_stage=self.terms.objective is not None)
                self._report_constants(session.deadline)
                solve = self._unverified if program.semidefinite.orders else self._verified
                return solve(program, session)
        except BaseException:
            duals = [
                v for each in self.terms.written.values() for c in each for v in c.dual_variables
            ]
            for variable in [*self.leaves.variables(), *self.terms.variables(), *duals]:
                store(variable, None)  # an earlier answer must not pass for this one
            raise

    def constraint_sizes(self) -> dict[str, list[float]]:
        """Return the size of each added constraint's terms at the optimum that was just found."""
        if self._last is None:
            return {}
        program, answer = self._last
        entries = program.entry_sizes(np.maximum(np.abs(answer.x), answer.units))
        return {
            name: [
                max(miss_of(constraint)[1], float(np.max(least)))
                for constraint, least in zip(constraints, entries[name], strict=True)
            ]
            for name, constraints in self.terms.constraints.items()
        }

    def objective_size(self) -> float:
        """Return the typical size of the objective's terms in the program that was just solved."""
        if self._last is None:
            return 1.0
        program, answer = self._last
        return float(np.max(np.abs(program.cost) * answer.units)) or 1.0

    def _report_constants(self, deadline: float) -> None:
        if self._constants is None:
            self._constants = constant_terms(self.canonical, deadline)
        for note in self._constancy_notes:
            self._notice(note)

    @property
    def _constancy_notes(self) -> tuple[str, ...]:
        fix = (
            "" if self.leaves.variable_data else " Task sizes change only with variable_data=True."
        )
        return tuple(
            f"Nothing that can change affects {label(name)}: it is a constant.{fix}"
            for name in self._constants or ()
        )

    def _scenario_alone(self, session: TimedSession) -> ModelSolution:
        at = self.leaves.columns
        solution = solve_in(session, at.fleet)
        devices = solution.devices.values() or [solution]
        rows = [(each.sensing_rate, each.transmit_rate, each.airtime) for each in devices]
        sensing, sending, airtime = np.moveaxis(np.array(rows), 1, 0)
        self.leaves.assign(sensing, sending, airtime, at.sizes)
        return ModelSolution(solution, Additions(solution.energy.total, None, None, {}, True, None))

    def _verified(self, program: JointProgram, session: TimedSession) -> ModelSolution:
        guess = self._guess(program, session)
        # A log that is held at 0 has no certificate, and the path would take long to give up.
        doubtful = guess is None or (session.calls and session.calls[-1].status != cp.OPTIMAL)
        if (
            doubtful
            and self.terms.has_poles()
            and (error := conflict(self.canonical, session.deadline))
        ):
            raise error
        first = solve_cones(program.rows, program.cost, guess, session.deadline, program.units)
        if first.status != "optimal":
            raise failure(program, first, session.deadline)
        answers, doubts = with_ties_broken(program, first, session.deadline)
        x = answers[-1].x
        require_finite_energy(program, x)
        plan = program.assign(x)
        self._require_terms_as_written(program, np.maximum(np.abs(x), first.units), session)
        self._last = program, first
        for doubt in doubts:
            self._notice(doubt)
        note = "Verified without the solver: feasibility and optimality under the added terms."
        how = diagnostics_of("model", session, answers, (*self._constancy_notes, note, *doubts))
        sensitivities = Sensitivities(program.rows, program.cost, first)
        return self._solution(program, plan, how, first.prices, sensitivities)

    def _guess(self, program: JointProgram, session: TimedSession) -> Guess | None:
        """Return the last optimum if there is one, and else the answer of one solver call."""
        if self._last is None or session.named:
            return solver_guess(program.rows, program.cost, session, program.units, rough=True)
        return Guess(self._last[1].x, self._last[1].prices)

    def _require_terms_as_written(
        self, program: JointProgram, sizes: Floats, session: TimedSession
    ) -> None:
        """Test the answer on the user's expressions, apart from their reduction to cones."""
        miss, name = worst_miss(self.terms, program.entry_sizes(sizes))
        in_domain = all(np.isfinite(value_of(cost)) for cost in self.terms.minimised().values())
        if miss <= HELD_CLOSELY and in_domain:
            return
        if error := conflict(self.canonical, session.deadline):
            raise error
        if not miss <= HELD_CLOSELY:
            raise SolverError(
                f"cvxjstrc could not verify an optimum: its best point misses {name!r} by "
                f"{miss:.1e} of its size. model.problem.solve() gives a solver's answer without a "
                "check.",
                "inaccurate",
            )

    def _unverified(self, program: JointProgram, session: TimedSession) -> ModelSolution:
        """Return one solver call's answer, for cones that the refinement does not have."""
        units, form = program.solver_form(cp.Variable(len(program.units)))
        answered = session.solve(cp.Problem(form.objective, form.constraints))
        guess = form.guess() if answered else None
        status, scenario = session.calls[-1].status, program.columns.fleet.scenario
        if status == cp.INFEASIBLE:
            names = [label(name) for name in self.terms.constraints or self.terms.minimised()]
            raise conflict_error(scenario, names, on_the_word_of=session.solver)
        ended = (
            f"A semidefinite cone cannot be refined, and {session.solver} alone ended as {status}"
        )
        if guess is None or status != cp.OPTIMAL:
            raise SolverError(f"{ended}. Try another solver.", status)
        plan, sizes = program.assign(guess.x), np.maximum(np.abs(guess.x), units)
        miss = max(
            program.linear_miss(guess.x, sizes),
            worst_miss(self.terms, program.entry_sizes(sizes))[0],
        )
        if not miss <= HELD_LOOSELY:
            raise SolverError(
                f"{ended}, {miss:.1e} from feasible. Try another solver.", "inaccurate"
            )
        note = (
            f"Verified: every comparison holds to {HELD_LOOSELY:g} of its size. Not verified: the "
            f"rates and duals, which rest on one call to {session.solver}, since a term needs a "
            "semidefinite cone."
        )
        self._notice(note)
        notes, method = (*self._constancy_notes, note), f"1 call to {session.solver}, not refined"
        how = Diagnostics("model", str(session.solver), 1, miss, np.inf, notes, method)
        return self._solution(program, plan, how, guess.prices, None)

    def _solution(
        self,
        program: JointProgram,
        plan: Decisions,
        how: Diagnostics,
        prices: Floats,
        sensitivities: Sensitivities | None,
    ) -> ModelSolution:
        """Return the result. An answer without ``sensitivities`` is one that was not verified."""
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
        set_dual_values(program, gains := multipliers(program, prices))
        added = Additions(
            terms.sign * (energy + sum(values.values())),
            terms.sense,
            NamedDuals(program, gains, sensitivities),
            {name: values[name] for name in terms.costs},
            sensitivities is not None,
            prices_or_refusal(program, sensitivities),
        )
        return ModelSolution(solution, added)

    def _assembled(self, plan: Decisions, how: Diagnostics) -> Solution:
        fleet = self.leaves.columns.fleet
        if self.leaves.variable_data:
            fleet = Fleet(with_data(fleet.scenario, plan.sizes), fleet.time)
        airtime = plan.airtime if self.canonical.statement.uses_airtime else None
        rates = plan.sensing_rate, plan.transmit_rate
        return assemble(fleet, *rates, _no_potentials, "conic", how, airtime=airtime, as_given=True)

    def _notice(self, text: str) -> None:
        notice(located(self.leaves.columns.fleet.scenario, text))


def _no_potentials(solution: Solution) -> NoReturn:
    raise SolverError("The scenario's prices do not hold under a Model's terms.")
