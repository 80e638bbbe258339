"""Finding a model's optimum: the starts and the units to try, and what a failure means."""

from dataclasses import replace
from typing import NamedTuple

import cvxpy as cp

from cvxjstrc.cones.central_path import PathEnd, follow
from cvxjstrc.cones.cone_program import ConeProgram
from cvxjstrc.cones.start import Guess, start_from
from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.model.diagnosis import conflict, endless_ray, shortfall
from cvxjstrc.model.plain import SolverForm
from cvxjstrc.model.program import Scaled
from cvxjstrc.model.terms import label
from cvxjstrc.scenario.scenario import located
from cvxjstrc.solvers.time_limit import TimedSession

MOST_RESCALINGS = 4  # each can mend some twelve orders of magnitude in the first units


class Found(NamedTuple):
    """The end of a path in a ``program``, which is that of ``scaled`` but for a little room."""

    scaled: Scaled
    program: ConeProgram
    answer: PathEnd


def solver_guess(scaled: Scaled, session: TimedSession) -> Guess | None:
    """Return the answer of one solver call, if it leaves any."""
    plain = SolverForm(scaled, cp.Variable(len(scaled.unit)))
    answered = session.solve(cp.Problem(plain.objective, plain.constraints))
    return plain.guess() if answered else None


def optimum(scaled: Scaled, session: TimedSession, previous: Found | None) -> Found:
    """Return a point at which the optimality conditions hold, in units that fit it."""
    found = None
    if previous is not None and not session.named:
        found = _from(scaled, scaled.program, _carried_over(previous, scaled), session)
    if found is None or not found.answer.optimal:
        found = _attempt(scaled, session)
    for _ in range(MOST_RESCALINGS):
        if (rescaled := found.scaled.fitted(found.answer.point.x)) is None:
            break
        previous, found = found, _attempt(rescaled, session)
        if previous.answer.optimal and not found.answer.optimal:
            found = _from(rescaled, rescaled.program, _carried_over(previous, rescaled), session)
    if not found.answer.optimal:
        raise _failure(found)
    return found


def _attempt(scaled: Scaled, session: TimedSession) -> Found:
    """Follow the path in given units. Raises the error for a model that has no optimum."""
    guess = solver_guess(scaled, session)
    found = _from(scaled, scaled.program, guess, session)
    if found.answer.optimal:
        return found
    refuted, room = shortfall(scaled, session.deadline)
    suspect = refuted or scaled.canonical.terms.has_poles()
    if suspect and (error := conflict(scaled, session.deadline)):
        raise error
    _require_bounded(scaled)
    program = scaled.program
    starts: list[Guess | None] = [] if guess is None else [None]
    if room is not None and room.any():
        program, starts = scaled.widened(room), [guess, *starts]
    tries = [(program, start) for start in starts] + [(replace(program, free_prices=True), guess)]
    for variant, start in tries:
        if (other := _from(scaled, variant, start, session)).answer.optimal:
            return other
        found = min(found, other, key=lambda each: each.answer.barrier)
    return found


def _from(
    scaled: Scaled, program: ConeProgram, guess: Guess | None, session: TimedSession
) -> Found:
    answer = follow(program, start_from(program, guess), session.deadline)
    return Found(scaled, program, answer)


def _carried_over(previous: Found, scaled: Scaled) -> Guess:
    """Return an optimum for other parameters or in other units, in the present units."""
    before = previous.scaled
    x = previous.answer.point.x * before.unit / scaled.unit
    return Guess(x, previous.answer.prices * before.cost_unit / scaled.cost_unit)


def _require_bounded(scaled: Scaled) -> None:
    if (ray := endless_ray(scaled)) is None:
        return
    terms, moved = scaled.canonical.terms, scaled.values(ray) != scaled.held
    if terms.objective is not None:
        best, runs = ("least", "falling") if terms.sense == "minimize" else ("greatest", "rising")
        message = f"The objective has no {best} value: it keeps {runs}"
    else:
        running = {key for key, own in scaled.reduced.variables.items() if moved[own].any()}
        names = [
            label(name)
            for name, cost in terms.costs.items()
            if not running or running & {variable.id for variable in cost.variables()}
        ]
        message = f"The cost {' and '.join(names)} has no least value: it keeps falling"
    fix = "Bound its variables"
    if scaled.canonical.leaves.variable_data:
        fix += ", or limit the data, the energy or the power"
    raise ScenarioError(f"{message} as a variable runs off. {fix}.")


def _failure(found: Found) -> SolverError:
    scaled, answer = found.scaled, found.answer
    terms = scaled.canonical.terms
    names = " and ".join(map(label, [*terms.constraints, *terms.minimised()][:8]))
    message = (
        f"The model with {names} was not solved: the optimality conditions hold only to "
        f"{answer.error:.1e}. Perhaps there is no least value that a schedule reaches, or a curved "
        "constraint can only just be met. Bound each variable, and loosen such a constraint."
    )
    return SolverError(located(scaled.columns.fleet.scenario, message), "inaccurate")
