"""The two ways to solve a Model: corrected where its atoms allow, else one plain conic solve."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality

from cvxjstrc.conic.engine import Optimum, Session, as_schedule, optimise, solution_of
from cvxjstrc.conic.flows import Flows
from cvxjstrc.conic.formulations import Scaled, Units
from cvxjstrc.conic.point import Point, origin
from cvxjstrc.conic.residuals import Residuals
from cvxjstrc.errors import ScenarioError, SolverError, notice
from cvxjstrc.model.extension import Extension
from cvxjstrc.model.margins import Margins
from cvxjstrc.model.result import ModelPrices, ModelSolution
from cvxjstrc.model.sequential import NoFloorError, Sequence, conflict
from cvxjstrc.model.smooth import OutOfReachError
from cvxjstrc.model.terms import Linearised, Relation, Terms, user_variables
from cvxjstrc.problem.arrays import Flags, Floats
from cvxjstrc.problem.costs import exp_remainders
from cvxjstrc.problem.scenario import located
from cvxjstrc.problem.solution import Diagnostics

# The largest violation of an added constraint, over its size.
HELD_CLOSELY, HELD_LOOSELY = 1e-8, 1e-6


class Extended:
    """A scenario's scaled program together with a user's terms."""

    def __init__(self, flows: Flows, units: Units, base: Scaled, terms: Terms) -> None:
        self.flows, self.units, self.base, self.terms = flows, units, base, terms

    def problem(self) -> cp.Problem:
        """Return the whole as one program: the base's constraints, then the user's, rescaled."""
        terms, program = self.terms, self.base.program
        series = {id(terms.bend): cp.square(terms.exponent) / 2} if program.name == "series" else {}
        costs = sum(cp.sum(cost.tree_copy(series)) for cost in terms.costs.values())
        added = [
            type(constraint)(
                constraint.expr.tree_copy(series) / self._size(constraint), cp.Constant(0.0)
            )
            for constraint in terms.constraints.values()
        ]
        objective = cp.Minimize(program.problem.objective.expr + costs / program.scale)
        return cp.Problem(objective, [*program.problem.constraints, *added])

    def solve(self, session: Session) -> ModelSolution:
        if not (self.terms.constraints or self.terms.costs):
            optimum = optimise(self.flows, self.units, session)
            self.terms.flow.value = optimum.point.flow / self.units.data
            return ModelSolution(solution_of(self.flows, optimum), {}, {}, True, None)
        try:
            return self._best(session)
        except NoFloorError:
            names = " and ".join(
                repr(name)
                for name, cost in self.terms.costs.items()
                if any(variable is not self.terms.flow for variable in cost.variables())
            )
            raise ScenarioError(
                f"The cost {names} has no least value: it keeps falling as a variable runs off. "
                "Bound its variables."
            ) from None

    def _best(self, session: Session) -> ModelSolution:
        linearised = None
        try:
            linearised = Linearised(self.terms)
            return self._corrected(session, linearised)
        except OutOfReachError as reason:
            return self._uncorrected(session, str(reason), stepped=linearised is not None)

    def _corrected(self, session: Session, linearised: Linearised) -> ModelSolution:
        terms = self.terms
        sequence = Sequence(self.flows, self.units, terms.flow, linearised, session)
        extension, optimum = sequence.solve()
        point = optimum.point
        terms.flow.value = point.flow[: terms.flow.size] / self.units.data
        for variable in user_variables(terms):
            variable.value = variable.project(extension.value(linearised.plain[variable.id], point))
        violation, name = self._worst_violation()
        if not violation <= HELD_CLOSELY:
            raise OutOfReachError(f"the corrected answer missed {name!r} by {violation:.1e}")
        note = "Verified without the solver: feasibility and optimality under the added terms."
        if linearised.curves:
            note += " Their curved atoms were replaced by tangents, until the rates stood still."
        margins = Margins(extension.flows, point)
        duals, doubts = self._duals(sequence, extension, point, margins)
        notes = (*optimum.diagnostics.notes, note, *doubts)
        prices = ModelPrices(self.flows, margins, extension.effect(linearised.demand))
        return ModelSolution(
            solution_of(self.flows, Optimum(point, replace(optimum.diagnostics, notes=notes))),
            duals,
            self._costs(),
            True,
            None if doubts else prices,
        )

    def _duals(
        self, sequence: Sequence, extension: Extension, point: Point, margins: Margins
    ) -> tuple[dict[str, Floats], list[str]]:
        """Return the one-sided duals, and a note on each that could not be found."""
        duals = {}
        for name, loosen in sequence.terms.loosen.items():
            signed = isinstance(self.terms.constraints[name], Equality)
            saving, loose = _one_sided(extension, point, margins, loosen, signed)
            duals[name] = np.where(sequence.doubtful(name, loose), np.nan, saving)
        doubts = [
            f"The dual of {name!r} is given as nan: its multiplier is not unique or not finite, "
            "and what loosening saves could not be found. Loosen it a little, or write it as a "
            "linear constraint."
            for name, dual in duals.items()
            if np.isnan(dual).any()
        ]
        for doubt in doubts:
            notice(located(self.flows.epochs.scenario, doubt))
        return duals, doubts

    def _uncorrected(self, session: Session, reason: str, stepped: bool) -> ModelSolution:
        flows, terms, problem = self.flows, self.terms, self.problem()
        session.solver = session.choices[0]
        answered = session.solve(problem)
        status = session.calls[-1].status
        # Magnitudes that defeat the Newton steps also make a solver call a feasible model not so.
        if status == cp.INFEASIBLE and not stepped:
            names = map(repr, terms.constraints or terms.costs)
            raise conflict(flows, list(names), on_the_word_of=session.solver)
        failure = f"The model could not be corrected, since {reason}, and {session.solver} alone"
        if status == cp.UNBOUNDED and user_variables(terms):
            raise SolverError(
                f"{failure} found no least value. If a cost keeps falling as a variable runs off, "
                "bound that variable; else try another solver.",
                status,
            )
        if not answered:
            raise SolverError(f"{failure} ended as {status}. Try another solver.", status)
        flow = self.units.data * np.asarray(terms.flow.value)
        point = origin(flows).moved(flows, flow, self.base.prices())
        imbalance = Residuals(flows, point).imbalance / flows.epochs.total
        violation = max(imbalance, self._worst_violation()[0])
        if status != cp.OPTIMAL or not violation <= HELD_LOOSELY:
            message = f"{failure} ended as {status}, {violation:.1e} from feasible."
            status = "inaccurate" if status == cp.OPTIMAL else status
            raise SolverError(f"{message} Try another solver.", status, as_schedule(flows, point))
        note = (
            f"Verified: every constraint holds to {HELD_LOOSELY:g} of its size. Not verified: the "
            f"rates and duals, which rest on one call to {session.solver}, since {reason}."
        )
        notice(located(flows.epochs.scenario, note))
        name, rounds = self.base.program.name, len(session.calls)
        diagnostics = Diagnostics(name, session.solver, rounds, violation, np.inf, (note,))
        added = problem.constraints[len(self.base.program.problem.constraints) :]
        duals = {
            name: self.units.energy / self._size(theirs) * np.reshape(ours.dual_value, ours.shape)
            for (name, theirs), ours in zip(terms.constraints.items(), added, strict=True)
        }
        solution = solution_of(flows, Optimum(point, diagnostics))
        return ModelSolution(solution, duals, self._costs(), False, None)

    def _costs(self) -> dict[str, float]:
        costs = {name: self._value(cost).item() for name, cost in self.terms.costs.items()}
        for name, cost in costs.items():
            if not np.isfinite(cost):
                raise SolverError(
                    f"The cost {name!r} is not finite at the best schedule found. Keep the "
                    "arguments of its atoms inside their domains.",
                    "inaccurate",
                )
        return costs

    def _worst_violation(self) -> tuple[float, str]:
        """Return how far the worst added constraint is missed, over its size, and its name."""
        worst = [(0.0, "")]
        for name, constraint in self.terms.constraints.items():
            left, right = (self._value(side) for side in constraint.args)
            missed = np.abs(left - right) if isinstance(constraint, Equality) else left - right
            size = max(self._size(constraint), np.max(np.abs(left)), np.max(np.abs(right)))
            worst.append((float(np.nan_to_num(np.max(missed) / size, nan=np.inf)), name))
        return max(worst)

    def _value(self, expression: cp.Expression) -> Floats:
        """Return a value with the digits that ``exp(x) - 1 - x`` would lose."""
        bend = cp.Constant(exp_remainders(np.ascontiguousarray(self.terms.exponent.value)))
        with np.errstate(all="ignore"):
            return np.asarray(expression.tree_copy({id(self.terms.bend): bend}).value)

    def _size(self, constraint: Relation) -> float:
        """Return the magnitude of a constraint's sides where the flows are typical and uneven."""
        flow = self.terms.flow
        length = np.tile(self.flows.epochs.length, 4)
        typical = length / length.mean() * (1 + np.cos(np.arange(flow.size)) / 2)
        probe = {id(each): cp.Constant(np.zeros(each.shape)) for each in constraint.variables()}
        probe[id(flow)] = cp.Constant(typical)
        with np.errstate(all="ignore"):
            sides = [np.abs(side.tree_copy(probe).value) for side in constraint.args]
        return (
            max(float(np.max(side, where=np.isfinite(side), initial=0.0)) for side in sides) or 1.0
        )


def _one_sided(
    extension: Extension, point: Point, margins: Margins, loosen: cp.Variable, signed: bool
) -> tuple[Floats, Flags]:
    """Return what loosening each entry alone saves (nan if unknown), and where it had a choice."""
    saving = extension.saving(loosen, point).flatten(order="F")
    rows = extension.effect(loosen)[0]
    loose = (abs(rows).T @ margins.loose > 0) & (signed | (saving > 0))
    for entry in np.flatnonzero(loose):
        try:
            saving[entry] = 0.0 - margins.cost(rows[:, [entry]].toarray().ravel())
        except SolverError:
            saving[entry] = np.nan
    if not signed:  # a looser limit cannot exclude the schedule, so an infinite cost is a failure
        saving = np.where(np.isinf(saving), np.nan, np.maximum(saving, 0.0))
    return saving.reshape(loosen.shape, order="F"), loose.reshape(loosen.shape, order="F")
