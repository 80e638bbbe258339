"""The programs that show why another has no optimum, where its own path leaves that open.

A path finds a certificate by itself if the program is either infeasible or has a straight ray of
descent. It needs help if the program is both, or if the cost falls only as a logarithm or a root.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import LOG, Layout, Program, Rows, joined, limits
from cvxjstrc.cones.curves import tangent
from cvxjstrc.cones.double_double import DoubleDouble
from cvxjstrc.cones.verification import TOLERANCE, proves_descent
from cvxjstrc.support.arrays import Flags, Floats

CLEARLY = 1e-7  # a row that is this share of its terms is above 0, and far from being rounding
MOST_LEVELS = 12  # of directions, each of which makes room for the next; cvxpy's roots nest 10 deep


def elastic(program: Program, shift: Floats) -> tuple[Rows, Floats]:
    """Return the program that adds the least multiple of ``shift`` to the rows, and its cost.

    The multiple is the last column, and its limit of 0 is the first inequality. At a multiple above
    0, the prices of the other rows prove that the given program is infeasible.
    """
    matrix = sparse.csr_array(sparse.hstack([program.matrix, -shift[:, np.newaxis]]))
    cost = np.append(np.zeros(len(program.cost)), 1.0)
    sign = limits(sparse.csr_array(-cost[np.newaxis]), np.zeros(1))
    return joined(sign, Rows(matrix, program.offset, program.layout))[0], cost


def endless_descent(
    program: Program,
    start: DoubleDouble,
    typical_prices: Floats,
    inside: Callable[[Rows], DoubleDouble | None],
) -> Floats | None:
    """Return the sum of directions along which the cost falls without end from a feasible start.

    To maximise ``t <= log(x)``, no straight line will do. But raising ``x`` breaks no constraint,
    and far enough along it the cone holds for any ``t``. So that cone can be set aside, and then
    raising ``t`` is a ray. ``inside`` returns a checked point in the relative interior of a cone.
    """
    at, homogeneous = program.layout, program.homogeneous()
    has_room = _positive(program, start)
    binding, signed = np.ones(len(has_room), dtype=bool), np.zeros(len(has_room), dtype=bool)
    total = np.zeros(len(program.cost))
    for _ in range(MOST_LEVELS):
        cone, origin = _recession_cone(program, binding, signed)
        if (direction := inside(cone)) is None:
            return None
        total += direction.high
        if program.cost @ direction.high < -CLEARLY * np.abs(program.cost) @ np.abs(direction.high):
            prices = np.insert(typical_prices[origin], cone.layout.linear.stop - 1, 0.0)
            return total if proves_descent(Program(cone, program.cost), direction, prices) else None
        freed, kept = _freed(homogeneous, direction, has_room)
        if not (freed := freed[at.block] & binding).any():
            return None
        binding, signed = binding & ~freed, signed | (freed & kept)
    return None


def _positive(program: Program, x: DoubleDouble) -> Flags:
    return program.rows(x).high > CLEARLY * program.row_terms(x.high)


def _recession_cone(program: Program, binding: Flags, signed: Flags) -> tuple[Rows, np.ndarray]:
    """Return the rows that a direction must keep, and the cost as one more that must not rise.

    Of the constraints that no longer bind, only the ``signed`` rows are left, as inequalities. The
    second result has the numbers of the program's rows that were taken.
    """
    at, constant = program.layout, program.constant
    is_log = at.power == LOG
    flat = constant[at.scale] | (constant[at.height] & ~is_log)  # such a cone recedes linearly
    curved = binding[at.scale] & ~flat
    equal, linear = np.zeros((2, len(binding)), dtype=bool)
    equal[: at.equations], linear[at.linear] = True, True
    linear[at.scale] = linear[at.height] = flat
    linear[at.argument], equal[at.argument] = (flat & is_log)[at.owner], (flat & ~is_log)[at.owner]
    equal, linear = equal & binding & ~constant, ((linear & binding) | signed) & ~constant
    in_cone = np.concatenate([np.zeros(at.scale.start, bool), curved, curved, curved[at.owner]])
    owner = (np.cumsum(curved) - 1)[at.owner[curved[at.owner]]]
    layout = Layout(int(equal.sum()), int(linear.sum()) + 1, at.power[curved], owner)
    cost, matrix = sparse.csr_array(program.cost[np.newaxis]), program.matrix
    matrix = sparse.csr_array(sparse.vstack([matrix[equal], matrix[linear], cost, matrix[in_cone]]))
    origin = np.concatenate([np.flatnonzero(part) for part in (equal, linear, in_cone)])
    return Rows(matrix, np.zeros(matrix.shape[0]), layout), origin


def _freed(homogeneous: Program, direction: DoubleDouble, has_room: Flags) -> tuple[Flags, Flags]:
    """Return the constraints that hold far enough along a direction, whatever their rows do.

    The exception is the second result: rows that are above 0 at the start, and must not fall.
    """
    at, rises = homogeneous.layout, _positive(homogeneous, direction)
    rows, terms = homogeneous.rows(direction).high, homogeneous.row_terms(direction.high)
    still = np.abs(rows) <= TOLERANCE * terms
    freed, kept = rises[: at.scale.stop].copy(), np.zeros(len(rows), dtype=bool)
    freed[: at.equations] = False

    curve = tangent(at, rows[at.argument] / rows[at.scale][at.owner]).value
    needed = rows[at.scale] * at.per_cone(curve)
    room = rows[at.height] - needed > CLEARLY * (
        terms[at.height] + np.abs(needed) + rows[at.scale] * (at.power == LOG)
    )
    interior = rises[at.scale] & room

    is_log, level = at.power == LOG, at.per_cone(~still[at.argument]) == 0
    scale_stays = still[at.scale] & has_room[at.scale]
    by_argument = is_log & scale_stays & (at.per_cone(rises[at.argument]) > 0)
    defined = ~is_log | (at.per_cone(has_room[at.argument]) > 0)
    by_height = level & scale_stays & rises[at.height] & defined
    by_scale = level & ~is_log & rises[at.scale] & still[at.height] & has_room[at.height]
    freed[at.scale] = interior | by_argument | by_height | by_scale
    kept[at.scale], kept[at.height] = by_argument | by_height, by_scale
    kept[at.argument] = (is_log & by_height)[at.owner]
    return freed, kept
