"""The errors of a model without an optimum: limits that conflict, or no best value."""

import math

import cvxpy as cp
import numpy as np

from cvxjstrc.cones.scaling import typical_sizes
from cvxjstrc.cones.solver import ConeAnswer, solve_cones
from cvxjstrc.errors import CvxjstrcError, InfeasibleError, ScenarioError, SolverError
from cvxjstrc.model.canonical import Canonical
from cvxjstrc.model.joint_program import JointProgram
from cvxjstrc.model.terms import Terms, has_pole, label
from cvxjstrc.network.costs import MAX_EXPONENT
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.solvers.cvxpy_internals import nodes
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.phrases import counted, first_few, listing

OFF_POLE = 1e-8  # the least argument of a log or an inverse that counts, beside its scale


def failure(program: JointProgram, answer: ConeAnswer, deadline: float) -> CvxjstrcError:
    """Return the error for an answer that is not an optimum."""
    terms, scenario = program.canonical.terms, program.columns.fleet.scenario
    if answer.status == "unbounded":
        return _unbounded(program, answer)
    # A log that is held at 0 leaves no certificate in the program itself, only in its domain.
    if (answer.status == "infeasible" or terms.has_poles()) and (
        error := conflict(program.canonical, deadline)
    ):
        return error
    names = [label(name) for name in [*terms.constraints, *terms.minimised()]]
    if answer.status == "infeasible":
        return conflict_error(scenario, names)
    message = (
        f"cvxjstrc could not verify an optimum of the model with {first_few(names)} in "
        f"{counted(answer.steps, 'step')}. Unless a cost such as exp(v) has no least value that it "
        "reaches, this is a limit of the method and no fault in the model. "
        "model.problem.solve() gives a solver's answer without a check."
    )
    return SolverError(located(scenario, message), "inaccurate")


def require_finite_energy(program: JointProgram, x: Floats) -> None:
    """Refuse an optimum of the user's objective that no radio could send."""
    at, amounts = program.columns, program.values(x)[: program.columns.count] * program.columns.unit
    airtime = amounts[at.airtime] if program.canonical.statement.uses_airtime else at.fleet.length
    most = 2 * MAX_EXPONENT * at.fleet.transmit.rate_scale * airtime
    if (amounts[at.send] > most).any():
        message = (
            "The objective is best only at a rate on the air whose energy is too large for a "
            "float. Limit the energy, the power or the rate."
        )
        raise ScenarioError(located(at.fleet.scenario, message))


def conflict(canonical: Canonical, deadline: float = math.inf) -> InfeasibleError | None:
    """Return the error that names limits which cannot hold together, if that can be shown.

    The limits are the constraints and the domains of the terms. None of those named can be spared.
    """
    terms, leaves = canonical.terms, canonical.leaves
    domains = _domains(terms)
    limits = {key: constraints for key, (constraints, _) in domains.items()}
    limits |= {label(name): constraints for name, constraints in terms.constraints.items()}

    def refuted(names: list[str]) -> bool:
        part = JointProgram(Canonical(leaves, Terms({name: limits[name] for name in names})))
        if part.semidefinite.orders:
            return False
        rows, no_cost = part.rows, np.zeros(len(part.units))
        margin = np.zeros(len(rows.offset))
        for name in domains.keys() & set(names):
            for columns, strict in zip(part.reduced.loosening[name], domains[name][1], strict=True):
                margin[part.whole.matrix[:, columns.ravel()].nonzero()[0]] = strict * OFF_POLE
        sizes = typical_sizes(rows, no_cost, part.units, deadline)
        rows = rows._replace(offset=rows.offset - margin * sizes.row)
        return solve_cones(rows, no_cost, None, deadline, sizes.column).status == "infeasible"

    needed = list(limits)
    if not refuted(needed):
        return None
    # Dropping whole runs first spares most of the solves where there are many constraints.
    run = len(needed)
    while run > 1:
        run = (run + 1) // 2
        for first in reversed(range(0, len(needed), run)):
            rest = needed[:first] + needed[first + run :]
            if rest and refuted(rest):
                needed = rest
    return conflict_error(leaves.columns.fleet.scenario, needed, bool(domains.keys() & set(needed)))


def _domains(terms: Terms) -> dict[str, tuple[tuple[cp.Constraint, ...], tuple[bool, ...]]]:
    """Return the limits on the arguments of each term's atoms, and whether each is strict."""
    found: dict[str, list[tuple[cp.Constraint, bool]]] = {}
    for name, term in terms:
        for atom in nodes(term):
            if isinstance(atom, cp.Constraint) or not atom.args or atom.is_pwl():
                continue
            # An atom lists its own limits first, and then those of its arguments.
            limits = atom.domain[: len(atom.domain) - sum(len(arg.domain) for arg in atom.args)]
            found.setdefault(f"the domain of {label(name)}", []).extend(
                (limit, has_pole(atom)) for limit in limits if limit.variables() and limit.is_dcp()
            )
    return {key: tuple(zip(*limits, strict=True)) for key, limits in found.items() if limits}  # type: ignore[misc]


def conflict_error(
    scenario: Scenario, limits: list[str], domain: bool = False, on_the_word_of: str | None = None
) -> InfeasibleError:
    """Return the error for added limits that no schedule meets."""
    claim = f"{on_the_word_of} reports that " if on_the_word_of else ""
    message = (
        f"The scenario is feasible, but {claim}no schedule also meets {listing(limits)}. "
        f"Loosen {'it' if len(limits) == 1 else 'one of them'}."
    )
    if domain:
        message += (
            " A log or an inverse needs an argument above 0, and a root or an odd power one of at "
            "least 0: leave out the entries that cannot be, such as a busy epoch's sensing rate."
        )
    return InfeasibleError(located(scenario, message))


def _unbounded(program: JointProgram, answer: ConeAnswer) -> ScenarioError:
    assert answer.ray is not None
    terms, moved = program.canonical.terms, program.values(answer.ray) != program.held
    if terms.objective is not None:
        best, runs = ("least", "falling") if terms.sense == "minimize" else ("greatest", "rising")
        message = f"The objective has no {best} value: it keeps {runs}"
    else:
        running = {key for key, at in program.reduced.variables.items() if moved[at].any()}
        names = [
            label(name)
            for name, cost in terms.costs.items()
            if not running or running & {variable.id for variable in cost.variables()}
        ]
        message = f"The cost {listing(names)} has no least value: it keeps falling"
    fix = "Bound its variables"
    if program.canonical.leaves.variable_data:
        fix += ", or limit the data, the energy or the power"
    return ScenarioError(f"{message} as a variable runs off, so the model is unbounded. {fix}.")
