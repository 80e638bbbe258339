"""Plain cvxpy: lean, sensibly scaled programs, such as a careful user would write."""

import warnings
from collections.abc import Callable

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxjstrc.accuracy.formulations.formulate import formulate
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.solvers.catalogue import available_solvers, solver_options

# Below this r/B the exponential is replaced by its series, which is more accurate and faster.
SERIES_BELOW = 1e-2
SOLVERS = [name for name in ("CLARABEL", "ECOS", "SCS") if name in available_solvers()]
Program = Callable[[Fleet], cp.Problem]


def over_curves(fleet: Fleet, loss: float | cp.Parameter = 1.0) -> cp.Problem:
    """Return the program over the cumulative curves, for one device or a pool.

    The curves have a row a device, in units of a device's data in an average epoch.
    ``loss`` multiplies the cost of sending.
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
        sending_energy = cp.sum_squares(
            cp.multiply(exponent * np.sqrt(weight / 2 / scale), sending)
        )
    else:
        sending_energy = cp.sum(cp.multiply(weight / scale, cp.exp(cp.multiply(exponent, sending))))
    return cp.Problem(cp.Minimize(energy + loss * sending_energy), constraints)


def over_flows(fleet: Fleet) -> cp.Problem:
    """Return the program over the network's flows, which the conic engine starts from."""
    return formulate(fleet, "series" if _is_slow(fleet) else "rescaled").problem


def over_task_flows(fleet: Fleet) -> cp.Problem:
    """Return the program for one device with free sensing: a flow for each task and epoch."""
    device = fleet.devices[0]
    release, deadline, data = device.windows
    task = np.repeat(np.arange(len(data)), deadline - release)
    epoch = np.concatenate([np.arange(*window) for window in zip(release, deadline, strict=True)])
    share, flows = cp.Variable(len(task), nonneg=True), np.arange(len(task))
    exponents = data[task] / device.length[epoch] / device.rate_scale
    exponent = sparse.csr_array((exponents, (epoch, flows)), (fleet.count, len(task))) @ share
    served = sparse.csr_array((np.ones(len(task)), (task, flows))) @ share
    weight = device.transmit_cost * device.length
    return cp.Problem(cp.Minimize(weight / np.median(weight) @ cp.exp(exponent)), [served == 1])


def for_any_gain(fleet: Fleet) -> tuple[cp.Problem, cp.Parameter]:
    """Return ``over_curves`` with a parameter: the scenario's gain over the one to solve for.

    cvxpy compiles such a program once, and then only changes its numbers.
    """
    loss = cp.Parameter(nonneg=True, value=1.0)
    return over_curves(fleet, loss), loss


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
