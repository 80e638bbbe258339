"""The optimal value of the objective that a solver is given."""

from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from cvxjstrc.accuracy.formulations.formulate import Formulation, formulate
from cvxjstrc.accuracy.reference.optimum import Optimum
from cvxjstrc.cones.refine import refine
from cvxjstrc.errors import SolverError
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Scenario


def objective_at(optimum: Optimum, program: Formulation) -> float:
    """Return the value of a program's objective that stands for the least energy."""
    above_offset = Fraction(optimum.energy["total"]) - Fraction(program.offset)
    return float(above_offset / Fraction(program.scale))


def least_objective(scenario: Scenario, program: Formulation, optimum: Optimum) -> float | None:
    """Return a program's optimal value, or None if it is not known."""
    return _of_series(scenario) if program.name == "series" else objective_at(optimum, program)


@lru_cache(maxsize=1)  # all the runs of one instance follow each other
def _of_series(scenario: Scenario) -> float | None:
    """The series differs from the scenario, so its optimum comes from the cone solver."""
    with suppress(SolverError):
        if (result := refine(formulate(Fleet(scenario), "series").problem)).status == "optimal":
            return result.value
    return None
