"""The ladder engine: devices on their own bands, in time and memory linear in the epochs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvxjstrc.engines.assemble import assemble
from cvxjstrc.engines.ladder.interior import TOLERANCE, Iterate
from cvxjstrc.engines.ladder.scaled import ScaledProblem
from cvxjstrc.errors import SolverError
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.arcs import arc_flows, capacities
from cvxjstrc.network.duals import Potentials
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, STOCK
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Diagnostics, Solution
from cvxjstrc.scenario.scenario import located
from cvxjstrc.support.arrays import Floats

SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {
    "several busy windows", "varying gain", "free sensing", "tasks.release", "backlog",
    "devices", "tasks.device", "channel.circuit_power",
}  # fmt: skip
# The share of all data by which the final rates may miss a limit. Their errors add up over epochs.
MAX_VIOLATION = 100 * TOLERANCE
# A stream that should be idle throughout has a price of 0, and stops a few tolerances short.
IDLE_STREAM = 10
LARGEST_RATE = 1e60  # a last point beyond this has diverged, and is of no use to the caller


class _GroupAnswer(NamedTuple):
    """The answer for one server and its devices. The rates have a row a device."""

    sensing_rate: Floats
    transmit_rate: Floats
    potentials: Potentials
    iterations: int = 0
    violation: float = 0.0
    distance: float = 0.0
    converged: bool = True


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario that this engine cannot handle."""
    return unsupported(fleet, SUPPORTS)


def solve(fleet: Fleet) -> Solution:
    """Return the optimum, or raise SolverError if the iteration does not reach it."""
    feasibility_tolerance = require_feasible(fleet)
    groups = [fleet.devices] if fleet.pooled else [(device,) for device in fleet.devices]
    with np.errstate(all="ignore"):  # an overflow ends in the error below
        parts = [_solve_group(devices, feasibility_tolerance) for devices in groups]
    sensing, transmit, potentials, iterations, violation, distance, converged = zip(
        *parts, strict=True
    )
    rates = np.concatenate(sensing), np.concatenate(transmit)
    if not all(converged):
        raise _failure(fleet, *rates, max(iterations))
    diagnostics = Diagnostics(
        "interior point",
        None,
        max(iterations),
        max(violation),
        max(distance),
        method=f"an interior-point method, which stopped at iteration {max(iterations)}",
    )
    sensor, server, source = (np.concatenate([group[n] for group in potentials]) for n in range(3))
    return assemble(fleet, *rates, Potentials(sensor, server, source), "ladder", diagnostics)


def _solve_group(devices: Sequence[Epochs], feasibility_tolerance: float) -> _GroupAnswer:
    if devices[0].total == 0:
        zeros = np.zeros((len(devices), devices[0].count))
        return _GroupAnswer(zeros, zeros, Potentials(zeros, zeros[:1], zeros))
    problem = ScaledProblem(devices, feasibility_tolerance)
    part = _attempt(devices, problem, tolerant=False)
    return part if part.converged else _attempt(devices, problem, tolerant=True)


def _attempt(devices: Sequence[Epochs], problem: ScaledProblem, tolerant: bool) -> _GroupAnswer:
    iterate = Iterate(problem, tolerant)
    converged = iterate.converge()
    sensing, burst, transmit = problem.rates(iterate.flow)
    prices = iterate.prices.sum(axis=1) * problem.price_unit
    iterations, distance = iterate.iterations, iterate.distance
    del iterate
    transmit[: len(burst)] += burst
    negligible = TOLERANCE * problem.mean_rate
    for device, device_sensing, device_transmit in zip(devices, sensing, transmit, strict=True):
        _snap(device_sensing, device.sensing_cap, negligible)
        _snap(device_transmit, device.transmit_cap, negligible)
    violation = _violation(devices, sensing, transmit)
    converged = converged and violation < MAX_VIOLATION
    potentials = problem.graph.potentials(prices)
    return _GroupAnswer(sensing, transmit, potentials, iterations, violation, distance, converged)


def _snap(rate: Floats, cap: Floats, negligible: float) -> None:
    """Set rates onto the bounds that an interior point only approaches."""
    if rate.max() < IDLE_STREAM * negligible:
        negligible *= IDLE_STREAM
    is_zero = rate < negligible
    np.copyto(rate, cap, where=rate > cap - negligible)
    rate[is_zero] = 0.0


def _violation(devices: Sequence[Epochs], sensing: Floats, transmit: Floats) -> float:
    """Return the most that the rates miss a buffer, a deadline or a release by, over all data."""
    first, misses = devices[0], []
    for device, *rates in zip(devices, sensing, transmit, strict=True):
        held, most = arc_flows(device, *rates)[HOLD], capacities(device)
        most[HOLD, -1] = np.inf if len(devices) > 1 else 0.0  # a pool's held bits may stay unsent
        misses += [-held.min(), (held - most[HOLD]).max()]
    stocked = np.cumsum(transmit.sum(axis=0) * first.length - first.due)
    misses += [-stocked.min(), (stocked - most[STOCK]).max()]
    if first.has_releases:
        misses.append(np.cumsum(sensing[0] * first.length - first.arriving).max())
    return abs(float(np.max(misses))) / first.total


def _failure(fleet: Fleet, sensing: Floats, transmit: Floats, iterations: int) -> SolverError:
    exponent = np.max(transmit / fleet.transmit.rate_scale)
    usable = np.all(sensing + transmit < LARGEST_RATE)
    return SolverError(
        located(fleet.scenario, f"the ladder engine found no optimum in {iterations} steps. ")
        + f"Its last point has r/B up to {exponent:.3g}; if that is far above 20, check the "
        'units. Otherwise try the engine "conic".',
        "not converged",
        Schedule(fleet.time, sensing.sum(axis=0), transmit.sum(axis=0)) if usable else None,
    )
