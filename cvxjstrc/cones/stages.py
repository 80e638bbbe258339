"""A second cost, minimised among the optima of a first one.

The first stage's prices describe all its optima: a limit with a price is met exactly in each of
them, and a cone with a price stays on one ray. The second stage therefore gets those as equations.

A price can also be an artefact. If the coefficients of two equally good choices differ by rounding,
the first stage prefers one of them. Such prices are ignored, and a bound on the first cost limits
what that can lose.
"""

import numpy as np
from scipy import sparse

from cvxjstrc.cones.cone_program import Layout, Rows, joined, limits
from cvxjstrc.cones.null_space import VANISHED, allowed_move
from cvxjstrc.cones.solver import ConeAnswer
from cvxjstrc.support.arrays import Flags, Floats


def optimal_rows(rows: Rows, cost: Floats, first: ConeAnswer, tolerance: float) -> Rows:
    """Return rows that hold the ``cost`` within a share of its terms' sizes at the optimum.

    With a ``tolerance`` of 0, every price counts as real.
    """
    priced = (first.prices != 0) & (np.diff(rows.matrix.indptr) > 0)
    real = _real_prices(rows, cost, first, tolerance) & priced if tolerance else priced
    face = _face(rows, first, real)
    if np.array_equal(real[rows.layout.signed], priced[rows.layout.signed]):
        return face
    bound = cost @ first.x + tolerance * (np.abs(cost) @ np.abs(first.x))
    return joined(face, limits(sparse.csr_array(cost[np.newaxis]), np.array([bound])))[0]


def _real_prices(rows: Rows, cost: Floats, first: ConeAnswer, tolerance: float) -> Flags:
    """Mark the prices that are large beside the cost, and those that are needed to balance them.

    A small price is real if it follows from a large one by a small coefficient. It is an artefact
    if it only makes up the rounding of a sum that cancels.
    """
    at, magnitudes = rows.layout, abs(rows.matrix)
    worth = np.abs(first.prices) * (magnitudes @ np.maximum(np.abs(first.x), first.units))
    real = np.zeros(len(worth), dtype=bool)
    added = worth > tolerance * np.max(np.abs(cost * first.x), initial=0.0)
    while True:
        real |= np.isin(at.block, at.block[added])  # the prices of one cone belong together
        prices = first.prices * real
        terms = np.abs(cost) + np.abs(prices) @ magnitudes
        unbalanced = np.abs(cost + prices @ rows.matrix) > tolerance * terms
        if not (added := (magnitudes @ unbalanced > 0) & (first.prices != 0) & ~real).any():
            return real


def is_settled(rows: Rows, columns: Flags, first: ConeAnswer, deadline: float) -> bool:
    """Return whether the equations alone fix these columns, which leaves a stage no choice."""
    sizes = np.where(first.x != 0, np.abs(first.x), first.units)
    move = allowed_move(rows.matrix[: rows.layout.equations], sizes, deadline)
    return bool(np.all(np.abs(move[columns]) <= VANISHED))


def split_off(rows: Rows, cones: Flags) -> tuple[Rows, Rows]:
    """Return the rows without some cones, whose scales stay at least 0, and those cones alone.

    A first stage can do without the cones that only bound the second stage's cost.
    """
    at, every = rows.layout, np.arange(len(rows.offset))
    scales = every[at.scale][cones & (np.diff(rows.matrix.indptr)[at.scale] > 0)]

    def part(linear: np.ndarray, equations: int, chosen: Flags) -> Rows:
        numbers, owner = _cone_rows(at, chosen)
        layout = Layout(equations, len(linear) - equations, at.power[chosen], owner)
        return Rows(
            rows.matrix[np.r_[linear, numbers]], rows.offset[np.r_[linear, numbers]], layout
        )

    linear = np.r_[every[: at.linear.stop], scales]
    return part(linear, at.equations, ~cones), part(every[:0], 0, cones)


def flattened(rows: Rows, logs: Flags) -> Rows:
    """Return the rows with some cones of ``-log``, whose scale is 0, as the limits that they are.

    Such a cone is ``x log x`` at 0. Its slope is infinite, so it would have no prices.
    """
    rest, flat = split_off(rows, logs)
    kept = slice(flat.layout.height.start, None)
    return joined(rest, limits(flat.matrix[kept], flat.offset[kept]))[0]


def _cone_rows(at: Layout, chosen: Flags) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of some cones, and the cone among them that each argument belongs to."""
    arguments = chosen[at.owner]
    numbers = at.scale.start + np.flatnonzero(np.r_[chosen, chosen, arguments])
    return numbers, (np.cumsum(chosen) - 1)[at.owner[arguments]]


def _face(rows: Rows, first: ConeAnswer, priced: Flags) -> Rows:
    """Return the rows of all the optima. A cone with a price becomes linear."""
    at, every = rows.layout, np.arange(len(rows.offset))
    linear, scale, height, argument = (
        every[kind] for kind in (at.linear, at.scale, at.height, at.argument)
    )
    on_ray = priced[height] & (first.slack[scale] > 0)
    # A cone whose scale is 0 has no ray, and keeps its values. Its height may rise if that is free.
    flat = (priced[scale] | priced[height]) & ~on_ray
    kept = ~(flat | on_ray)
    held = np.r_[
        every[: at.equations], linear[priced[linear]],
        scale[flat], height[flat & priced[height]], argument[flat[at.owner]],
    ]  # fmt: skip
    rising = height[flat & ~priced[height]]
    offset = rows.offset.copy()
    offset[held] -= first.slack[held]  # many of these are redundant, so they must agree exactly
    offset[rising] -= np.minimum(first.slack[rising], 0.0)

    same = sparse.eye_array(len(every), format="csr")
    equations = sparse.vstack([
        same[held],
        _along_rays(rows, first, np.r_[height[on_ray], argument[on_ray[at.owner]]]),
    ])  # fmt: skip
    unpriced = np.r_[linear[~priced[linear]], scale[on_ray], rising]
    cones, owner = _cone_rows(at, kept)
    mixing = sparse.csr_array(sparse.vstack([equations, same[np.r_[unpriced, cones]]]))
    layout = Layout(equations.shape[0], len(unpriced), at.power[kept], owner)
    return Rows(sparse.csr_array(mixing @ rows.matrix), mixing @ offset, layout)


def _along_rays(rows: Rows, first: ConeAnswer, chosen: np.ndarray) -> sparse.csr_array:
    """Return the combinations that are 0 while the chosen rows keep in step with their scale."""
    at = rows.layout
    cone = np.r_[np.arange(len(at.power)), at.owner][chosen - at.height.start]
    scale, place = at.scale.start + cone, np.arange(len(chosen))
    entries = np.r_[np.ones(len(chosen)), -first.slack[chosen] / first.slack[scale]]
    places = np.r_[place, place], np.r_[chosen, scale]
    return sparse.csr_array((entries, places), shape=(len(chosen), len(rows.offset)))
