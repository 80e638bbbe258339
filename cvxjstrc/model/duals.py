"""The duals of a user's constraints, by their names and in their shapes."""

from collections.abc import Callable

import numpy as np
from cvxpy.constraints import Equality
from scipy import sparse

from cvxjstrc.cones.start import Guess
from cvxjstrc.model.program import Scaled
from cvxjstrc.model.result import Dual
from cvxjstrc.model.sensitivities import Sensitivities
from cvxjstrc.support.arrays import Floats, frozen


def loosening_duals(
    scaled: Scaled, sensitivities: Sensitivities, deadline: float
) -> tuple[dict[str, Dual], list[str]]:
    """Return what loosening each entry alone gains, and a note on each dual that is nan."""
    duals = _by_name(scaled, lambda changes, limit: sensitivities.costs(changes, limit, deadline))
    doubts = [
        f"The dual of {name!r} is given as nan: its multiplier is not unique or not finite, and "
        "what loosening gains could not be found. Loosen it a little, or write it as a linear "
        "constraint."
        for name, dual in duals.items()
        if any(np.isnan(own).any() for own in (dual if isinstance(dual, list) else [dual]))
    ]
    return duals, doubts


def solver_duals(scaled: Scaled, guess: Guess) -> dict[str, Dual]:
    """Return a solver's multipliers as they are; nan for a semidefinite constraint itself."""

    def costs(changes: sparse.csc_array, limit: bool) -> Floats:
        return np.where(np.diff(changes.indptr) > 0, -(changes.T @ guess.prices), np.nan)

    return _by_name(scaled, costs)


def _by_name(scaled: Scaled, costs: Callable[[sparse.csc_array, bool], Floats]) -> dict[str, Dual]:
    terms, duals = scaled.canonical.terms, {}
    changes = -sparse.csc_array(scaled.whole.matrix)
    for name, constraints in terms.constraints.items():
        own: list[float | Floats] = []
        for constraint, columns in zip(constraints, scaled.reduced.loosening[name], strict=True):
            cost = costs(changes[:, columns.ravel()], not isinstance(constraint, Equality))
            gain = 0.0 - scaled.cost_unit * cost.reshape(columns.shape)
            own.append(frozen(gain) if gain.ndim else float(gain))
        duals[name] = own if name in terms.lists else own[0]
    return duals
