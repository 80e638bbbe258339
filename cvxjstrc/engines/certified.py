"""An engine's answer that the independent judge has accepted."""

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import SolverError
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.validation.crosscheck import examine


def certified(
    scenario: Scenario, subject: str, engine: str = "auto", solver: str | None = None
) -> Solution:
    """Return the optimum, or raise SolverError about the ``subject`` if it cannot be certified."""
    solution = solve(scenario, engine, solver)
    if failures := examine(scenario, [solution]).failures:
        message = f"{subject} could not be certified. {failures[0]}."
        raise SolverError(located(scenario, message), "not certified")
    return solution
