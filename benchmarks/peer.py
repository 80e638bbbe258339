"""Plain cvxpy: lean, sensibly scaled programs, such as a careful user would write."""

import warnings
from collections.abc import Callable

import cvxpy as cp
import numpy as np

from cvxjstrc.engines.conic.formulations import formulate
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.solvers.catalogue import available_solvers, solver_options

# Below this r/B the exponential is replaced by its series, which is more accurate and faster.
SERIES_BELOW = 1e-2
SOLVERS = [name for name in ("CLARABEL", "ECOS", "SCS") if name in available_solvers()]
Program = Callable[[Fleet], cp.Problem]


def over_curves(fleet: Fleet) -> cp.Problem:
    """Return the program over the cumulative curves, for one device or a pool.

    The curves have a row a device, in units of a device's data in an average epoch.
    """
    first, shape = fleet.devices[0], (len(fleet.devices), fleet.count + 1)
    unit, length, transmit = first.total / fleet.count / shape[0], fleet.length, fleet.transmit
    demand, exponent = first.demand / unit, unit / length / transmit.rate_scale
    sensed, sent = cp.Variable(shape), cp.Variable(shape)
    sensing, sending = cp.diff(sensed, axis=1), cp.diff(sent, axis=1)
    received = cp.sum(sent, axis=0)
    constraints = [sensed[:, 0] == 0, received >= demand, sensed >= sent]
    constraints += [sensing >= 0, sending >= 0]
    if shape[0] > 1:
        constraints.append(sent[:, 0] == 0)
    if (busy := fleet.sensing_cap == 0).any():
        constraints.append(sensing[busy] == 0)
    if first.has_releases:
        constraints.append(sensed[0, 1:] <= np.cumsum(first.arriving) / unit)
    if np.isfinite(first.server_buffer):
        constraints.append(received[1:] <= demand[:-1] + first.server_buffer / unit)
    if np.isfinite(first.sensor_buffer):
        constraints.append(sensed - sent <= first.sensor_buffer / unit)

    squares = fleet.sensing.coefficient * unit**2 / length
    weight = transmit.noise_over_gain * length
    scale = np.median(squares + weight * exponent**2)
    energy = cp.sum_squares(cp.multiply(np.sqrt(squares / scale), sensing))
    if _is_slow(fleet):
        energy += cp.sum_squares(cp.multiply(exponent * np.sqrt(weight / 2 / scale), sending))
    else:
        energy += cp.sum(cp.multiply(weight / scale, cp.exp(cp.multiply(exponent, sending))))
    return cp.Problem(cp.Minimize(energy), constraints)


def over_flows(fleet: Fleet) -> cp.Problem:
    """Return the program over the network's flows, which the conic engine starts from."""
    return formulate(fleet, "series" if _is_slow(fleet) else "rescaled").problem


PROGRAMS = (over_curves, over_flows)


def build_and_solve(program: Program, fleet: Fleet, solver: str, time_limit: float) -> bool:
    """Return whether the solver, with its default tolerances, claims even a rough optimum."""
    problem = program(fleet)
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver, **solver_options(solver, time_limit=time_limit))
    except cp.SolverError:
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def _is_slow(fleet: Fleet) -> bool:
    mean_rate = fleet.total / fleet.time[-1] / len(fleet.devices)
    return mean_rate / fleet.devices[0].rate_scale < SERIES_BELOW
