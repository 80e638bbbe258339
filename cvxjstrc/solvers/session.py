"""The solver calls of one solve: their settings and their record."""

import math
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np

from cvxjstrc.solvers.catalogue import (
    ANSWERED,
    Call,
    available_solvers,
    run,
    solver_named,
    solver_options,
)

# Every program is scaled so that its answer is near 1, so a value this large is no answer.
DIVERGED = 1e30


@dataclass
class Session:
    """The settings for the solver calls of one solve, and the record of those calls.

    Attributes
    ----------
    solver : str or None
        The solver in use. If none is given, it is the best that is installed.
    tolerance, time_limit : float or None
        The solver's tolerance, and the seconds that one call may take.
    calls : list of Call
        Every call so far.
    deadline : float
        The time on the monotonic clock at which a call is given up.
    """

    solver: str | None = None
    tolerance: float | None = None
    time_limit: float | None = None
    calls: list[Call] = field(default_factory=list)
    deadline: float = math.inf

    def __post_init__(self) -> None:
        self.solver = available_solvers()[0] if self.solver is None else solver_named(self.solver)
        solver_options(self.solver, self.tolerance, self.time_limit)

    def solve(self, problem: cp.Problem, rough: bool = False) -> bool:
        """Call the solver, and return whether it left values and duals to judge."""
        assert self.solver is not None
        options = solver_options(self.solver, self.tolerance, self.time_limit, rough)
        self.calls.append(run(problem, self.solver, options, self.deadline))
        if self.calls[-1].status not in ANSWERED:
            return False
        values = [variable.value for variable in problem.variables()]
        values.append(problem.constraints[0].dual_value)
        return all(value is not None and np.all(np.abs(value) < DIVERGED) for value in values)
