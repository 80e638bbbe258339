"""The outcome of one scheme on one draw: its status, its numbers, and why it has none."""

from typing import Any

import numpy as np

from cvxjstrc.errors import CvxjstrcError, InfeasibleError, SolverError
from cvxjstrc.results.solution import Energy

OK, INFEASIBLE, INVALID, FAILED = "ok", "infeasible", "invalid", "failed"
VIOLATES, NOT_APPLICABLE = "violates", "not_applicable"
FAULTS = (FAILED, VIOLATES, INVALID)  # no result, although the draw is not known to be infeasible
ENERGIES = ("total_energy", "sensing_energy", "transmit_energy", "excess_energy")

# A gap below this share of the excess energy is the rounding of the two energies.
_GAP_ROUNDING = 1e-14


def outcome_type(*measures: str) -> np.dtype:
    """Return the type of an array of outcomes that have these numbers."""
    numbers = [(name, float) for name in measures]
    return np.dtype([("status", object), ("engine", object), *numbers, ("message", object)])


def measures_of(outcomes: np.ndarray) -> tuple[str, ...]:
    """Return the names of the numbers in an array of outcomes."""
    return (outcomes.dtype.names or ())[2:-1]


def blank_outcomes(kind: np.dtype, *shape: int) -> np.ndarray:
    """Return outcomes that hold no status and no number yet."""
    outcomes = np.empty(shape, kind)
    record_status(outcomes, "", "")
    return outcomes


def record_status(outcomes: np.ndarray, status: str, message: str) -> None:
    """Give all these outcomes one status and one line of text, and no numbers."""
    numbers = [np.nan] * len(measures_of(outcomes))
    outcomes[...] = (status, "", *numbers, " ".join(message.split()))


def record_failure(outcomes: np.ndarray, error: BaseException) -> None:
    """Make all these outcomes say why their scenario has no optimum."""
    status, message = FAILED, f"{type(error).__name__}: {error}"
    if isinstance(error, CvxjstrcError):
        message = str(error)
        if not isinstance(error, SolverError):
            status = INFEASIBLE if isinstance(error, InfeasibleError) else INVALID
    record_status(outcomes, status, message)


def record_energy(outcomes: np.ndarray, status: str, engine: str, energy: Energy) -> None:
    """Record the energy of a schedule, or those of a batch of them."""
    outcomes["status"], outcomes["engine"] = status, engine
    for name in ENERGIES:
        outcomes[name] = getattr(energy, name.removesuffix("_energy"))


def gap_between(excess: Any, least_excess: Any) -> Any:
    """Return a schedule's energy less the optimum's, with the digits that two totals would lose."""
    gap = excess - least_excess
    return np.where(np.abs(gap) <= _GAP_ROUNDING * least_excess, 0.0, gap)
