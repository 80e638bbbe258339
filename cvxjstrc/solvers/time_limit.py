"""One time limit over all the steps and solver calls of a solve."""

import math
import time
from typing import Self

import cvxpy as cp

from cvxjstrc.errors import SolverError
from cvxjstrc.solvers.catalogue import solver_named, takes_options
from cvxjstrc.solvers.session import Session


def require_time(deadline: float) -> float:
    """Return the seconds that are left until a deadline on the monotonic clock, if any are."""
    if (left := deadline - time.monotonic()) <= 0:
        raise out_of_time()
    return left


def out_of_time() -> SolverError:
    message = "The problem was not solved in time. Raise time_limit, or make the problem smaller."
    return SolverError(message, "time_limit")


class TimedSession(Session):
    """Solver calls that must end by a ``deadline``. ``named`` says if the user chose the solver."""

    named: bool

    @classmethod
    def starting(cls, solver: object, seconds: float | None) -> Self:
        session = cls(None if solver is None else solver_named(solver))
        session.deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        session.named = solver is not None
        return session

    def solve(self, problem: cp.Problem, rough: bool = False) -> bool:
        left = require_time(self.deadline)
        self.time_limit = left if left < math.inf and takes_options(str(self.solver)) else None
        answered = super().solve(problem, rough)
        require_time(self.deadline)
        return answered
