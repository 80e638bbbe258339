"""From an interior-point method's last point to an answer or an error, in either engine."""

import numpy as np

from cvxjstrc.errors import SolverError
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Diagnostics
from cvxjstrc.scenario.scenario import located
from cvxjstrc.support.arrays import Floats

# A stream that should be idle throughout has a price of 0, and stops a few tolerances short.
IDLE_STREAM = 10
LARGEST_RATE = 1e60  # a last point beyond this has diverged, and is of no use to the caller


def snap(rate: Floats, cap: Floats, tolerance: Floats | float) -> None:
    """Set rates, with a row a device, onto the bounds that an interior point only approaches."""
    is_idle = rate.max(axis=1) < IDLE_STREAM * tolerance
    negligible = np.where(is_idle, IDLE_STREAM * tolerance, tolerance)[:, None]
    is_zero = rate < negligible
    np.copyto(rate, cap, where=rate > cap - negligible)
    rate[is_zero] = 0.0


def diagnostics_of(iterations: int, violation: float, distance: float) -> Diagnostics:
    """Return the account of an iteration that converged."""
    method = f"an interior-point method, which stopped at iteration {iterations}"
    return Diagnostics("interior point", None, iterations, violation, distance, method=method)


def failure(
    fleet: Fleet, engine: str, sensing: Floats, transmit: Floats, iterations: int
) -> SolverError:
    """Return the error of an iteration that did not converge, with its last rates."""
    exponent = np.max(transmit / fleet.transmit.rate_scale)
    usable = np.all(sensing + transmit < LARGEST_RATE)
    return SolverError(
        located(fleet.scenario, f"the {engine} engine found no optimum in {iterations} steps. ")
        + f"Its last point has r/B up to {exponent:.3g}; if that is far above 20, check the "
        'units. Otherwise try the engine "conic".',
        "not converged",
        Schedule(fleet.time, sensing.sum(axis=0), transmit.sum(axis=0)) if usable else None,
    )
