"""The band engine: devices that take turns on one band, in time about linear in the epochs."""

import math

import numpy as np

from cvxjstrc.engines.assemble import assemble, idle
from cvxjstrc.engines.band.band_iterate import BandIterate
from cvxjstrc.engines.band.band_problem import BandProblem
from cvxjstrc.engines.band.blocks import block_length
from cvxjstrc.engines.ladder import engine as ladder
from cvxjstrc.engines.ladder.interior import RATE_TOLERANCE
from cvxjstrc.engines.ladder.last_point import diagnostics_of, failure, snap
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.features import unsupported
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.size import too_large
from cvxjstrc.results.solution import Solution

SUPPORTS = ladder.SUPPORTS | {"channel.sharing"}
# An epoch of a device takes 1,200 bytes, and up to 2,700 if each has a task, so about 2 GB in all.
MOST_BAND_DEVICE_EPOCHS = 800_000
# Devices times epochs times the epochs in a block. Each takes up to 20 ns in each of about 50
# steps, so this is five minutes.
MOST_WORK = 300_000_000


def refusals(fleet: Fleet) -> list[str]:
    """Return the features of a scenario, or the size, that this engine cannot handle."""
    if not fleet.shared:
        return ["a band that is not shared by several devices (channel.sharing)"]
    devices = len(fleet.devices)
    work = MOST_WORK // devices
    in_time = max(work // block_length(devices, fleet.pooled), math.isqrt(work))
    most = min(MOST_BAND_DEVICE_EPOCHS // devices, in_time)
    return unsupported(fleet, SUPPORTS) or too_large(fleet, most)


def solve(fleet: Fleet) -> Solution:
    """Return the optimum, or raise SolverError if the iteration does not reach it."""
    feasibility_tolerance = require_feasible(fleet)
    if fleet.total == 0:
        return idle(fleet, "band")
    with np.errstate(all="ignore"):  # an overflow ends in the error below
        problem = BandProblem(fleet, feasibility_tolerance)
        iterate = BandIterate(problem)
        converged = iterate.converge()
        sensing, transmit = problem.rates(iterate.flow)
        if not converged:
            raise failure(fleet, "band", sensing, transmit, iterate.iterations)
    airtime, prices = iterate.airtime(), iterate.prices[: len(problem.demand)].sum(axis=1)
    diagnostics = diagnostics_of(iterate.iterations, iterate.violation(), iterate.distance)
    del iterate
    snap(sensing, fleet.sensing_cap, RATE_TOLERANCE * problem.mean_rate)
    snap(transmit, fleet.transmit_cap, RATE_TOLERANCE * problem.mean_rate)
    airtime[transmit == 0] = 0.0
    airtime /= np.maximum(airtime.sum(axis=0), 1.0)
    potentials = problem.graph.potentials(prices * problem.price_unit)
    return assemble(fleet, sensing, transmit, potentials, "band", diagnostics, airtime=airtime)
