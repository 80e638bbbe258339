"""Plain cvxpy: lean, sensibly scaled programs, such as a careful user would write."""

import warnings
from collections.abc import Callable

import cvxpy as cp
import numpy as np

from cvxjstrc.conic.formulations import formulate
from cvxjstrc.conic.solvers import solver_options
from cvxjstrc.conic.units import typical_units
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.fleet import Fleet


def over_curves(epochs: Epochs) -> cp.Problem:
    """Return the program over the two cumulative curves, in units of an average epoch's data.

    Where r/B is tiny the exponential is replaced by its series, which is more accurate and faster.
    """
    unit, length = epochs.total / epochs.count, epochs.length
    demand, exponent = epochs.demand / unit, unit / length / epochs.rate_scale
    sensed, sent = cp.Variable(epochs.count + 1), cp.Variable(epochs.count + 1)
    sensing, sending = cp.diff(sensed), cp.diff(sent)
    constraints = [sensed[0] == 0, sent >= demand, sensed >= sent, sensing >= 0, sending >= 0]
    if epochs.busy.any():
        constraints.append(sensing[epochs.busy] == 0)
    if np.isfinite(epochs.server_buffer):
        constraints.append(sent[1:] <= demand[:-1] + epochs.server_buffer / unit)
    if np.isfinite(epochs.sensor_buffer):
        constraints.append(sensed - sent <= epochs.sensor_buffer / unit)

    squares, weight = epochs.sensing_cost * unit**2 / length, epochs.transmit_cost * length
    scale = np.median(squares + weight * exponent**2)
    energy = cp.sum_squares(cp.multiply(np.sqrt(squares / scale), sensing))
    if np.median(exponent) < 1e-2:
        energy += cp.sum_squares(cp.multiply(exponent * np.sqrt(weight / 2 / scale), sending))
    else:
        energy += (weight / scale) @ cp.exp(cp.multiply(exponent, sending))
    return cp.Problem(cp.Minimize(energy), constraints)


def over_flows(epochs: Epochs) -> cp.Problem:
    """Return the conic engine's scaled program, or its series where r/B is tiny."""
    fleet = Fleet(epochs.scenario)
    return formulate(
        fleet, "series" if typical_units(fleet).exponent < 1e-2 else "rescaled"
    ).problem


PROGRAMS = (over_curves, over_flows)


def build_and_solve(program: Callable[[Epochs], cp.Problem], epochs: Epochs, solver: str) -> bool:
    """Return whether the solver, with its default tolerances, claims even a rough optimum."""
    problem = program(epochs)
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver, **solver_options(solver, time_limit=10))
    except cp.SolverError:
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
