"""The duals of a user's constraints, by their names and in their shapes."""

from functools import cached_property

import numpy as np
from cvxpy.constraints import Equality
from scipy import sparse

from cvxjstrc.cones.sensitivities import Sensitivities
from cvxjstrc.errors import notice
from cvxjstrc.model.joint_program import JointProgram
from cvxjstrc.scenario.scenario import located
from cvxjstrc.solvers.cvxpy_internals import store
from cvxjstrc.support.arrays import Floats, frozen

Dual = float | Floats | list[float | Floats]


def multipliers(program: JointProgram, prices: Floats) -> Floats:
    """Return what raising each held column gains at these prices; nan in a semidefinite cone."""
    gains = -(program.whole.matrix.T @ prices)
    gains[program.reduced.semidefinite.matrix.indices] = np.nan
    return gains + 0.0


def set_dual_values(program: JointProgram, gains: Floats) -> None:
    """Give the user's constraint objects their ``dual_value``, in cvxpy's shapes and signs."""
    for name, constraints in program.canonical.terms.written.items():
        for constraint, shifts in zip(constraints, program.reduced.arguments[name], strict=True):
            for variable, columns in zip(constraint.dual_variables, shifts, strict=True):
                store(variable, None if np.isnan(gains[columns]).any() else gains[columns])


class NamedDuals:
    """What loosening each entry of each constraint alone gains. It is computed when it is read.

    Without ``sensitivities`` the multipliers in ``gains`` are taken as they are. This holds no
    cvxpy object, so it can be pickled, and a later change of a parameter does not reach it.
    """

    def __init__(
        self, program: JointProgram, gains: Floats, sensitivities: Sensitivities | None
    ) -> None:
        terms = program.canonical.terms
        self._scenario, self._matrix = program.columns.fleet.scenario, program.whole.matrix
        self._gains, self._sensitivities, self._lists = gains, sensitivities, terms.lists
        self._entries = {
            name: [
                (columns, not isinstance(constraint, Equality))
                for constraint, columns in zip(given, program.reduced.loosening[name], strict=True)
            ]
            for name, given in terms.constraints.items()
        }

    @cached_property
    def by_name(self) -> dict[str, list[float | Floats]]:
        changes, duals = -sparse.csc_array(self._matrix), {}
        for name, entries in self._entries.items():
            gains = [self._gain(changes, *entry) for entry in entries]
            duals[name] = [frozen(gain) if gain.ndim else float(gain) for gain in gains]
            if self._sensitivities and any(np.isnan(gain).any() for gain in gains):
                message = (
                    f"The dual of {name!r} is given as nan: its multiplier is not unique or not "
                    "finite, and what loosening gains could not be found. Loosen it a little, or "
                    "write it as a linear constraint."
                )
                notice(located(self._scenario, message))
        return duals

    def as_dict(self) -> dict[str, Dual]:
        """Return a list of duals for a list of constraints, and else the dual itself."""
        return {key: list(d) if key in self._lists else d[0] for key, d in self.by_name.items()}

    @property
    def in_doubt(self) -> bool:
        return any(np.isnan(dual).any() for duals in self.by_name.values() for dual in duals)

    def _gain(self, changes: sparse.csc_array, columns: np.ndarray, is_limit: bool) -> Floats:
        if self._sensitivities is None:
            return np.asarray(self._gains[columns])
        costs = self._sensitivities.costs(changes[:, columns.ravel()], is_limit)
        return np.asarray(0.0 - costs.reshape(columns.shape))
