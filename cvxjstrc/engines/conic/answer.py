"""Reading a schedule and its prices from the attempts of the engine."""

import numpy as np

from cvxjstrc.engines.conic.optimum import Attempt
from cvxjstrc.engines.conic.program import Iterate
from cvxjstrc.network.duals import Potentials, potentials_at
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.fields import LARGEST, SMALLEST
from cvxjstrc.support.arrays import Floats

# No arc is priced into its interior by a jump of this many times the highest marginal cost.
_AMPLE_JUMP = 4.0


def rates_of(attempt: Attempt) -> tuple[Floats, Floats]:
    """Return the sensing and the transmit rates, with a row a device and within their caps."""
    program = attempt.iterate.program
    fleet = program.network.fleet
    sensing, transmit = program.network.rates(program.arc_flows(attempt.iterate.flow))
    working = np.stack([device.has_work for device in fleet.devices])
    cap = fleet.transmit_cap
    if attempt.airtime is not None:
        cap = np.multiply(cap, attempt.airtime, out=np.zeros(cap.shape), where=attempt.airtime > 0)
    return np.minimum(sensing, fleet.sensing_cap) * working, np.minimum(transmit, cap) * working


def rough_schedule(attempt: Attempt) -> Schedule | None:
    """Return the total rates of a failed attempt, however poor; None if nothing flows."""
    program = attempt.iterate.program
    rates = np.sum(program.network.rates(program.arc_flows(attempt.iterate.flow)), axis=1)
    rates = np.minimum(rates, LARGEST) * (rates >= SMALLEST)
    return Schedule(program.network.fleet.time, *rates) if rates.any() else None


def potentials(fleet: Fleet, attempts: list[Attempt | None]) -> Potentials:
    """Return the prices of a fleet that was solved as a whole, or else device by device."""
    zero = np.zeros(fleet.count)
    no_tasks = Potentials(zero, zero, zero, [], zero[:0])
    parts = [_potentials(attempt.iterate) if attempt else no_tasks for attempt in attempts]
    if len(parts) == 1:
        return parts[0]
    sensor, server, source = map(np.vstack, zip(*(part[:3] for part in parts), strict=True))
    cuts = [cut._replace(device=i) for i, part in enumerate(parts) for cut in part.cuts or []]
    cut_price = np.concatenate([np.asarray(part.cut_price) for part in parts])
    return Potentials(sensor, server, source, cuts, cut_price)


def _potentials(iterate: Iterate) -> Potentials:
    program, price = iterate.program, iterate.price.value
    network, cuts = program.network, list(program.cuts)
    cut_price = np.maximum(price[len(price) - len(cuts) :], 0.0)
    if not (cuts or network.fleet.shared):
        price = _without_needless_jumps(iterate)
    return potentials_at(network, price, cuts, cut_price)


def _without_needless_jumps(iterate: Iterate) -> Floats:
    """Return the nodes' prices, with every needless jump between two of them cut down.

    Where no data passes or a limit is met exactly, a solver may leave any price, and a huge one
    would magnify rounding in a certificate. A jump above every marginal cost holds each arc across
    it on a bound, however high it is, so the optimality conditions are kept.
    """
    program = iterate.program
    price = np.maximum(iterate.price.value, 0.0)
    ample = _AMPLE_JUMP * np.max(program.linear.value + program.growth(iterate.flow))
    levels, level = np.unique(np.append(price, 0.0), return_inverse=True)
    jumps = np.diff(levels)
    if jumps.max(initial=0.0) > ample:
        first = int((jumps > ample).argmax())
        levels[first + 1 :] = levels[first] + np.cumsum(np.minimum(jumps[first:], ample))
    return levels[level[:-1]]
