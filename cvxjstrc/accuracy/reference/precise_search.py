"""The search for the optimum in high precision. It is trusted with nothing: see ``proof``.

It is the proximal method of multipliers. A round replaces each curved cost by its quadratic model,
ties every other variable weakly to its last value, and ties each price weakly to its last value
too. That program has exactly one solution even where the true one has many. As the ties weaken,
the rounds converge faster than linearly.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cvxjstrc.accuracy.reference.algebra import (
    Real,
    Reals,
    SparseMatrix,
    fraction,
    fractions,
    solve_sparse,
)
from cvxjstrc.accuracy.reference.precise_program import ExactProgram
from cvxjstrc.accuracy.reference.quadratic import ProximalProgram

FIRST_DECADES = 8  # the first ties are this many powers of ten weaker than the costs' curvature
STEEP_RISE = 0.5  # in r/B; beyond it the tangent to the exponential overshoots badly


class Iterate(NamedTuple):
    """A point, the price of each row, and the rate on the air around which to model each radio."""

    point: Reals
    price: Reals
    rate: Reals


def rounds(program: ExactProgram, start: Iterate) -> Iterator[tuple[Iterate, int]]:
    """Yield ever better iterates, each with the decades by which its ties were weakened."""
    current, decades, least_share = start, FIRST_DECADES, program.mp.mpf(1e-2)
    slowest = _slowest_rate(program)
    while True:
        rate = np.clip(current.rate, slowest, program.rate_cap)
        seconds = np.maximum(program.seconds_on_air(current.point), program.length * least_share)
        model = _model(program, current._replace(rate=rate), seconds, slowest, decades)
        point = model.solve()
        new_rate = slowest + point[program.send] / seconds
        extra_seconds = program.seconds_on_air(point) - seconds
        point[program.send] += slowest * seconds + rate * extra_seconds
        current = Iterate(point, current.price + model.shift, _tempered(program, rate, new_rate))
        yield current, decades
        change = abs(new_rate - rate).max() / max(new_rate.max(), rate.max(), program.mp.eps)
        # A radio that is off must still be able to absorb what is left of the error.
        least_share = max(min(change, 1) ** 0.5 / 100, program.mp.eps**0.1)
        decades = min(decades + (decades if model.steps <= 2 else 2), program.mp.dps // 5)


def exactly_feasible(program: ExactProgram, point: Reals) -> Reals:
    """Return a nearby point, in fractions, that should meet every constraint exactly.

    What is within a hair of a bound is put on it, and the other variables balance the rows.
    """
    hair = program.total * program.mp.eps**0.25
    low, high = point < hair, point > program.upper - hair
    exact = fractions(np.where(low, 0, np.where(high, program.upper, point)))
    free = ~(low | high)
    columns = list(program.matrix.columns)
    at_cap = {}
    for pair in range(program.airtime.stop - program.airtime.start):
        send, airtime = program.send.start + pair, program.airtime.start + pair
        cap = program.rate_cap[pair] / program.bits_per_second
        if low[airtime]:
            exact[send], free[send] = Fraction(0), False
        elif point[send] > cap * point[airtime] - hair:  # these two must move together
            at_cap[send] = airtime, fraction(cap)
            exact[send], free[send] = fraction(cap) * exact[airtime], False
            columns[airtime] = columns[airtime] | _times(columns[send], fraction(cap))
    rows: list[dict[int, Real]] = [{} for _ in program.right]
    for variable in np.flatnonzero(free).tolist():
        for row, entry in columns[variable].items():
            if entry:
                rows[row][variable] = Fraction(entry)
    residual = fractions(program.right) - program.matrix.times(exact)
    for variable, step in solve_sparse(rows, residual).items():
        exact[variable] += step
    for send, (airtime, cap) in at_cap.items():
        exact[send] = cap * exact[airtime]
    return exact


def _model(
    program: ExactProgram, at: Iterate, seconds: Reals, slowest: Reals, decades: int
) -> ProximalProgram:
    """Return the quadratic model of the program around an iterate.

    A radio that is on for ``t`` seconds sends ``rate * t`` bits, at a cost that is linear in
    ``t``. Its other variable changes the rate, as if it were on for the given ``seconds``, and is
    the bits sent in that time above the ``slowest`` rate. In these two the model is separable.
    """
    sense, send, airtime = program.sense, program.send, program.airtime
    start, upper = at.point.copy(), program.upper.copy()
    marginal, curvature = np.full((2, len(start)), program.mp.zero)
    curvature[sense] = 2 * program.sensing_coefficient / program.length
    marginal[sense] = curvature[sense] * start[sense]
    price = program.first_price * program.each("exp", at.rate / program.rate_scale)
    marginal[send] = price - program.base_price
    curvature[send] = price / (program.rate_scale * program.length)
    typical = curvature[curvature > 0]
    curvature[send] *= program.length / seconds
    start[send] = (at.rate - slowest) * seconds
    upper[send] = np.minimum(
        (program.rate_cap - slowest) * seconds, 4 * program.total + start[send]
    )
    matrix, right = program.matrix, program.right
    if program.fleet.uses_airtime:
        marginal[airtime] = program.excess_power(at.rate) / program.bits_per_second
        columns = list(matrix.columns)
        columns[airtime] = [
            on_air | _times(sending, rate / program.bits_per_second)
            for on_air, sending, rate in zip(columns[airtime], columns[send], at.rate, strict=True)
        ]
        right = right + SparseMatrix(columns[send], matrix.height).times(start[send])
        matrix = SparseMatrix(columns, matrix.height)
    weakness = program.mp.mpf(10) ** decades
    return ProximalProgram(
        matrix,
        right,
        upper,
        start,
        gain=matrix.transposed_times(at.price) - marginal,
        curvature=curvature,
        ties=(typical.min() / weakness, 1 / (typical.max() * weakness)),
        weakness=weakness,
        noise=program.total * program.mp.eps**0.6,
    )


def _slowest_rate(program: ExactProgram) -> Reals:
    """Return a rate safely below that of least energy per bit, under which no radio sends."""
    efficient = program.reals(program.fleet.transmit.efficient_rate.ravel())
    return np.minimum(efficient * 0.9, program.rate_cap)


def _tempered(program: ExactProgram, before: Reals, after: Reals) -> Reals:
    """Return where to model the exponential next: at the price that its tangent predicted."""
    rise = (after - before) / program.rate_scale
    steep, rate = rise > STEEP_RISE, after.copy()
    rate[steep] = before[steep] + program.each("log1p", rise[steep]) * program.rate_scale[steep]
    return rate


def _times(column: dict[int, Real], factor: Real) -> dict[int, Real]:
    return {row: entry * factor for row, entry in column.items()}
