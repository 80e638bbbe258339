"""The ladder engine: devices on their own bands, in time and memory linear in the epochs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvxjstrc.engines.assemble import assemble
from cvxjstrc.engines.ladder.interior import RATE_TOLERANCE, LadderIterate
from cvxjstrc.engines.ladder.last_point import diagnostics_of, failure, snap
from cvxjstrc.engines.ladder.scaled import ScaledProblem
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.arcs import arc_flows, capacities
from cvxjstrc.network.duals import Potentials
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.features import EVERY_LIMIT, PAPER_MODEL, unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, STOCK
from cvxjstrc.network.size import too_large
from cvxjstrc.results.solution import Solution
from cvxjstrc.support.arrays import Floats

SUPPORTS = PAPER_MODEL | EVERY_LIMIT | {
    "several busy windows", "varying gain", "free sensing", "tasks.release", "backlog",
    "devices", "tasks.device", "channel.circuit_power",
}  # fmt: skip
# These take about 2.4 GB: an epoch of one device takes 600 bytes, and 1,100 for each of a pool.
MOST_EPOCHS, MOST_DEVICE_EPOCHS = 4_000_000, 2_000_000
# The share of all data by which the final rates may miss a limit. Their errors add up over epochs.
MAX_VIOLATION = 100 * RATE_TOLERANCE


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
    """Return the features of a scenario, or the size, that this engine cannot handle."""
    devices = len(fleet.devices)
    most = MOST_EPOCHS if devices == 1 else MOST_DEVICE_EPOCHS // devices
    return unsupported(fleet, SUPPORTS) or too_large(fleet, most)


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
        raise failure(fleet, "ladder", *rates, max(iterations))
    diagnostics = diagnostics_of(max(iterations), max(violation), max(distance))
    sensor, server, source = (np.concatenate([group[n] for group in potentials]) for n in range(3))
    return assemble(fleet, *rates, Potentials(sensor, server, source), "ladder", diagnostics)


def _solve_group(devices: Sequence[Epochs], feasibility_tolerance: float) -> _GroupAnswer:
    if devices[0].total == 0:
        zeros = np.zeros((len(devices), devices[0].count))
        return _GroupAnswer(zeros, zeros, Potentials(zeros, zeros[:1], zeros))
    problem = ScaledProblem(devices, feasibility_tolerance)
    iterate = LadderIterate(problem)
    converged = iterate.converge()
    sensing, burst, transmit = problem.rates(iterate.flow)
    prices = iterate.prices.sum(axis=1) * problem.price_unit
    iterations, distance = iterate.iterations, iterate.distance
    del iterate
    transmit[: len(burst)] += burst
    negligible = RATE_TOLERANCE * problem.mean_rate
    snap(sensing, np.array([device.sensing_cap for device in devices]), negligible)
    snap(transmit, np.array([device.transmit_cap for device in devices]), negligible)
    violation = _violation(devices, sensing, transmit)
    converged = converged and violation < MAX_VIOLATION
    potentials = problem.graph.potentials(prices)
    return _GroupAnswer(sensing, transmit, potentials, iterations, violation, distance, converged)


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
