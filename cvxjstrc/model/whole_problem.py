"""``Model.problem``: the whole model as a cvxpy problem that a solver can take in one call."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from cvxjstrc.model.joint_program import JointProgram
from cvxjstrc.solvers.cvxpy_internals import WatchedProblem


class WholeProblem(WatchedProblem):
    """A problem over the model's variables, which also sets the user's when it is solved.

    Its scaling depends on the ``parameters``, so it is built again whenever one has changed.
    """

    def __init__(self, build: Callable[[], JointProgram], parameters: list[cp.Parameter]) -> None:
        self._build, self._watched = build, parameters
        self._added = cp.Variable(1, name="added")
        self._rebuild()

    def before(self) -> None:
        values = (np.array(parameter.value) for parameter in self._watched)
        if not all(map(np.array_equal, self._built_for, values)):
            self._rebuild()

    def after(self) -> None:
        if self._x.value is not None:
            self._program.assign(self._units * np.asarray(self._x.value))

    def _rebuild(self) -> None:
        self._program = program = self._build()
        self._built_for = [np.array(parameter.value) for parameter in self._watched]
        parts, idle = [], []
        for leaf, columns in program.canonical.leaves.with_columns():
            if (free := program.free[columns]).any():
                parts.append(leaf[np.flatnonzero(free)])
                idle += [] if free.all() else [leaf[np.flatnonzero(~free)] == 0]
        if others := np.count_nonzero(program.free[program.columns.count :]):
            if self._added.size != others:  # cvxpy remembers a problem's variables
                self._added = cp.Variable(int(others), name="added")
            parts.append(self._added)
        self._x = cp.hstack(parts)
        self._units, form = program.solver_form(self._x)
        super().__init__(form.objective, form.constraints + idle)
