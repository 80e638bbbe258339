"""Running a user's function on one scenario, and solving the problem that it returns."""

import reprlib
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from cvxjstrc.cones.refine import refine
from cvxjstrc.errors import ScenarioError, SolverError
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats

Build = Callable[[Scenario, Floats], Any]

# A formulation allows a schedule if it has a point this near, in bit/s. The probes' rates are
# about 1, and an engine's are a thousand times as exact as this.
_NEAR = 1e-6
_LONGEST_TERM = 160  # characters of a cvxpy expression that a message quotes


class Unusable(Exception):
    """The function gave no problem that can be solved. ``suspect`` is "" or "objective"."""

    def __init__(self, kind: str, detail: str, suspect: str = "") -> None:
        super().__init__(detail)
        self.kind, self.detail, self.suspect = kind, detail, suspect


class Formulation(NamedTuple):
    """What the function returned. ``sensing`` may be None where sensing is free."""

    problem: cp.Problem
    sensing: cp.Expression | None
    transmit: cp.Expression
    time: Floats

    def optimum(self) -> Schedule | str:
        """Return the best schedule, or else "infeasible" or "unbounded"."""
        if (status := _status(self.problem)) != "optimal":
            return status
        rates = [None if rate is None else rate.value for rate in (self.sensing, self.transmit)]
        return Schedule(self.time, *rates)

    def allows(self, sensing: Floats | None, transmit: Floats) -> bool:
        """Return whether the constraints allow these rates, whatever the objective."""
        distance = cp.Variable()
        near = [cp.abs(self.transmit - transmit) <= distance]
        if sensing is not None and self.sensing is not None:
            near.append(cp.abs(self.sensing - sensing) <= distance)
        nearest = cp.Problem(cp.Minimize(distance), [*self.problem.constraints, *near])
        return _status(nearest) == "optimal" and float(distance.value or 0.0) <= _NEAR


def formulate(build: Build, scenario: Scenario, time: Floats) -> Formulation:
    """Call the function, and check what it returns."""
    try:
        returned = build(scenario, time.copy())
    except Exception as error:
        raise Unusable("error", _raised(error)) from error
    if not (
        isinstance(returned, tuple | list)
        and len(returned) == 3
        and isinstance(returned[0], cp.Problem)
    ):
        raise Unusable(
            "error",
            f"The function returned {reprlib.repr(returned)}. It must return three things: a "
            "cvxpy.Problem, the sensing rates and the transmit rates.",
        )
    problem, sensing, transmit = returned
    _require_convex(problem)
    if sensing is not None or scenario.sensor.capacitance > 0:
        sensing = _rates(sensing, "sensing", problem, len(time) - 1)
    return Formulation(problem, sensing, _rates(transmit, "transmit", problem, len(time) - 1), time)


def _status(problem: cp.Problem) -> str:
    try:
        result = refine(problem)
    except ScenarioError as error:
        raise Unusable("error", f"The problem cannot be solved: {error}") from error
    except SolverError as error:
        raise Unusable("undecided", str(error)) from error
    if not result.verified:
        raise Unusable("undecided", "The solver's answer to the problem could not be verified.")
    return result.status


def _raised(error: Exception) -> str:
    """Say what was raised, at the deepest line in the function's own file."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    mine = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" in line {mine[-1].lineno} of {mine[-1].name}" if mine else ""
    line = f" The line is: {mine[-1].line}" if mine and mine[-1].line else ""
    call = "" if mine else " It is called as build(scenario, time)."
    what = f"{type(error).__name__}{place}: {str(error).rstrip('.')}."
    return f"The function raised {what}{line}{call}"


def _require_convex(problem: cp.Problem) -> None:
    rules = "by cvxpy's rules (DCP)"
    if not problem.objective.is_dcp():
        wanted = "convex" if isinstance(problem.objective, cp.Minimize) else "concave"
        term = _culprit(problem.objective.expr)
        raise Unusable("not convex", f"The objective is not {wanted} {rules}: {term}.", "objective")
    for position, constraint in enumerate(problem.constraints, start=1):
        if not constraint.is_dcp():
            broken = [side for side in constraint.args if not side.is_dcp()]
            term = _culprit(broken[0]) if broken else _quoted(constraint)
            raise Unusable("not convex", f"Constraint {position} is not convex {rules}: {term}.")


def _culprit(expression: Any) -> str:
    """Return the innermost term that breaks the rules, or a whole term of the wrong curvature."""
    for argument in expression.args:
        if not argument.is_dcp():
            return _culprit(argument)
    return f"see {_quoted(expression)}, whose curvature is {expression.curvature.lower()}"


def _quoted(term: object) -> str:
    text = " ".join(str(term).split())
    return text if len(text) <= _LONGEST_TERM else f"{text[:_LONGEST_TERM]} ..."


def _rates(given: Any, stream: str, problem: cp.Problem, epochs: int) -> cp.Expression:
    """Return the rates as a vector, from a vector, a column or a list of cvxpy's scalars."""
    listed = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
    if listed and any(isinstance(entry, cp.Expression) for entry in given):
        given = cp.hstack([cp.vec(entry, order="F") for entry in given])
    known = {variable.id for variable in problem.variables()}
    if not isinstance(given, cp.Expression):
        fault = f"are {reprlib.repr(given)}. Return the cvxpy expression itself, not its value."
    elif given.size != epochs or max(given.shape, default=1) != epochs:
        fault = f"have the shape {given.shape}. Give one for each of the {epochs} epochs in time."
    elif not given.is_affine():
        fault = "are not affine in the variables. Make the rates, or the bits, your variables."
    elif any(variable.id not in known for variable in given.variables()):
        raise Unusable(
            "error",
            f"The {stream} rates use a variable that appears nowhere in the problem. Put it "
            "into the objective and the constraints.",
        )
    else:
        return cp.vec(given, order="F")
    raise Unusable("error", f"The {stream} rates that the function returned {fault}")
