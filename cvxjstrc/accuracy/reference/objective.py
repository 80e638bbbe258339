"""The optimal value of the objective that a solver is given."""

from fractions import Fraction

from cvxjstrc.accuracy.reference.optimum import Optimum
from cvxjstrc.engines.conic.formulations import Formulation
from cvxjstrc.scenario.scenario import Scenario


def objective_at(optimum: Optimum, program: Formulation) -> float:
    """Return the value of a program's objective that stands for the least energy."""
    above_offset = Fraction(optimum.energy["total"]) - Fraction(program.offset)
    return float(above_offset / Fraction(program.scale))


def least_objective(scenario: Scenario, program: Formulation, optimum: Optimum) -> float | None:
    """Return a program's optimal value, or None if it is not known."""
    return None if program.name == "series" else objective_at(optimum, program)
