"""The proof that a point is near the optimum. Nothing here searches, or trusts the search.

The point must be feasible in exact fractions. Any prices then give a lower bound on the least
energy, and the gap between the two bounds the error of every rate whose cost is strongly convex.
"""

from fractions import Fraction

import numpy as np

from cvxjstrc.accuracy.reference.algebra import Real, Reals, fraction, fractions
from cvxjstrc.accuracy.reference.precise_program import ExactProgram
from cvxjstrc.network.cuts import Cut
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, STOCK


def unique_streams(fleet: Fleet) -> list[str]:
    """Return the rates that all optimal schedules have in common, so that they can be scored."""
    unique = {
        "sensing_rate": all(device.sensing_cost > 0 for device in fleet.devices),
        "transmit_rate": not fleet.uses_airtime,
    }
    return [stream for stream in unique if unique[stream]]


def error_bound(program: ExactProgram, point: Reals, price: Reals) -> Real:
    """Return a bound on the relative error of a point's unique rates, and of its excess energy.

    ``point`` holds fractions. The bound holds whatever ``price`` may be, but for the windows' cuts
    that the program does not list: ``missed_cuts`` checks those.
    """
    mp = program.mp
    if not _is_feasible(program, point):
        return mp.inf
    point = as_reals(program, point)
    gap = _duality_gap(program, point, price)
    bounds = [gap / program.energy(point)["excess"]]
    least_curvature = {
        "sensing_rate": (program.sense, 2 * program.sensing_coefficient),
        "transmit_rate": (program.send, program.first_price / program.rate_scale),
    }
    for stream in unique_streams(program.fleet):
        arcs, curvature = least_curvature[stream]
        distance = mp.sqrt(2 * gap / min(curvature * program.length))
        bounds.append(distance / max(point[arcs] / program.length))
    return max(bounds)


def missed_cuts(program: ExactProgram, point: Reals) -> list[Cut]:
    """Return for each deadline the cut of ``problem.windows`` that a point misses most, if any."""
    network, cuts = program.network, []
    for index, device in enumerate(program.fleet.devices):
        if not device.nested:
            continue
        held, stocked = ([0, *network.rows(point, kind)[index]] for kind in (HOLD, STOCK))
        release, deadline, data = device.windows
        spanning, releases = np.full(len(held), Fraction(0)), set()
        for end in np.unique(deadline).tolist():
            for task in np.flatnonzero(deadline == end):
                spanning[release[task] + 1 : end] += Fraction(data[task])
                releases.add(release[task])
            worst, found, split = 0, [], end
            for start in range(end - 1, -1, -1):
                split = start if held[start] <= held[split] else split
                if start in releases:
                    carried = held[start] - held[split] + stocked[start] - stocked[end]
                    if carried - spanning[start] > worst:
                        worst, found = carried - spanning[start], [Cut(index, start, split, end)]
            cuts += found
    return cuts


def as_reals(program: ExactProgram, point: Reals) -> Reals:
    """Return fractions in the program's precision."""
    return np.array([program.mp.mpf(each.numerator) / each.denominator for each in point])


def _is_feasible(program: ExactProgram, point: Reals) -> bool:
    if program.fleet.uses_airtime:
        seconds = point[program.airtime] / fraction(program.bits_per_second)
        for sent, on_air, cap in zip(point[program.send], seconds, program.rate_cap, strict=True):
            if sent and (not on_air or (cap < program.mp.inf and sent > fraction(cap) * on_air)):
                return False
    within = (point >= 0) & (point <= fractions(program.upper))
    return bool(within.all() and (program.matrix.times(point) == fractions(program.right)).all())


def _duality_gap(program: ExactProgram, point: Reals, price: Reals) -> Real:
    """Return the sum of what each variable could save alone, if it were paid these prices."""
    mp, sense, send = program.mp, program.sense, program.send
    earning = program.matrix.transposed_times(price)
    saving = np.where(earning > 0, earning * (program.upper - point), -earning * point)

    weight = program.sensing_coefficient / program.length
    costly = weight > 0
    best = np.clip(earning[sense] / np.where(costly, 2 * weight, 1), 0, program.upper[sense])
    added_cost = (point[sense] - best) * (weight * (point[sense] + best) - earning[sense])
    saving[sense] = np.where(costly, added_cost, saving[sense])

    profit = program.best_response(earning[send])[1]
    saving[send] = program.sending_energy(point) - earning[send] * point[send]
    if program.fleet.uses_airtime:
        rent = earning[program.airtime]
        profit = np.maximum(profit + rent * program.bits_per_second, 0)
        saving[program.airtime] = -rent * point[program.airtime]
    saving[send] += profit * program.length
    # These sums round too, by far less than this allowance.
    rounding = mp.eps**0.8 * (program.energy(point)["total"] + abs(price).max() * program.total)
    return max(mp.fsum(saving), 0) + rounding
