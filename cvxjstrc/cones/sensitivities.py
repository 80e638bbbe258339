"""One-sided derivatives of a cone program's least cost.

Where limits meet, many prices fit one optimum. What a small change really costs is then the
cheapest way to absorb it with the moves that are still open, which is a linear program.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, Rows
from cvxjstrc.cones.curves import TangentPlanes
from cvxjstrc.cones.null_space import DEPENDENT, VANISHED, left_over, probe
from cvxjstrc.cones.solver import ConeAnswer
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Flags, Floats
from cvxjstrc.support.interrupts import linear_program

ON_BOUND = 1e-10  # a slack this small beside its row counts as none
CANCELLED = 1e-11  # the rounding in a sum of prices, over the size of its terms
OVERSIZED = 1e4  # prices this far above the answer would take its digits
LARGEST_COST = 1e9  # a cost, over the answer's size, that closes a move as well as any higher one
MOST_DUAL_ROUNDS = 40  # linear programs for one derivative; a cone's tip may take a tangent in each
TIP_MISS = 1e-9  # how far a move may leave a cone at its tip
OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}


class Sensitivities:
    """The cost of changing the offsets of a program's rows at its optimum.

    Nothing is computed until a cost is asked for.
    """

    def __init__(self, rows: Rows, cost: Floats, answer: ConeAnswer) -> None:
        sizes = np.maximum(np.abs(answer.x), answer.units)
        self._optimum = rows, cost, sizes, answer.slack, answer.prices, answer.ratio

    @cached_property
    def _active(self) -> "_ActiveRows":
        return _ActiveRows(*self._optimum)

    def costs(self, changes: sparse.sparray, loosening: bool = False) -> Floats:
        """Return the cost per unit of adding each column of ``changes`` to the rows' offsets.

        It is infinite where no point could follow, and nan where it could not be found. A change
        that is known to be ``loosening`` can neither cost anything nor be impossible.
        """
        return self._active.costs(sparse.csc_array(changes), loosening)


class _ActiveRows:
    """The tangent rows that are met exactly at an optimum, each in its size and with its price."""

    def __init__(
        self, rows: Rows, cost: Floats, column: Floats, slack: Floats, prices: Floats, ratio: Floats
    ) -> None:
        self._matrix, _, at = rows
        self._layout, self._linear_cost, self._column = at, cost, column
        self._planes = planes = TangentPlanes(at, ratio)
        size = planes.sizes(abs(rows.matrix) @ column)
        self._size = np.where(size > 0, size, np.where(slack != 0, np.abs(slack), 1.0))
        self._map = sparse.csr_array(sparse.diags_array(1 / self._size) @ _as_matrix(planes))
        self._rows = self._on_columns(self._map)

        multiplier = prices.copy()
        multiplier[at.scale] -= planes.intercept * prices[at.height]
        multiplier[at.argument] = 0.0
        active = self._map @ slack <= ON_BOUND
        active[: at.equations] = True
        moving = np.diff(rows.matrix.indptr)[at.scale] > 0
        self._tip: Flags = active[at.scale] & active[at.height] & moving
        active[at.argument] = self._tip[at.owner]
        self._price = active * multiplier * self._size
        self._price[at.signed] = np.maximum(self._price[at.signed], 0.0)

        self._loose = loose = active.copy()  # the rows whose price is not unique
        loose[active] = np.abs(left_over(self._rows[active], probe(active.sum()))) > VANISHED
        cone = self._tip & (
            loose[at.scale] | loose[at.height] | (at.per_cone(loose[at.argument]) > 0)
        )
        for kind, chosen in (at.scale, cone), (at.height, cone), (at.argument, cone[at.owner]):
            loose[kind] |= chosen
        links = abs(self._rows[loose])
        links = sparse.block_array([[None, links], [links.T, None]])
        self._group = np.full(len(active), -1)
        self._group[loose] = csgraph.connected_components(links)[1][: loose.sum()]

    def costs(self, changes: sparse.csc_array, loosening: bool) -> Floats:
        mapped = sparse.csc_array(self._map @ changes)
        costs = -(mapped.T @ self._price)
        open_to_choice = (abs(mapped).T @ self._loose > 0) & ~(loosening & (costs >= 0))
        with progress.stage("One-sided duals"):
            for done, index in enumerate(chosen := np.flatnonzero(open_to_choice)):
                progress.report("{} of {}", done, len(chosen))
                costs[index] = self._cost(changes[:, [index]].toarray().ravel())
        return np.where(np.isinf(costs), np.nan, np.minimum(costs, 0.0)) if loosening else costs

    def _cost(self, change: Floats) -> float:
        mapped = self._map @ change
        chosen = self._loose & np.isin(self._group, self._group[mapped != 0])
        at = self._layout
        if np.any(self._tip & chosen[at.height] & (at.power == SQUARE)):
            return math.nan  # a norm that is held at 0 has no tangent to follow
        fixed = -float(self._price[~chosen] @ mapped[~chosen])
        priced = -float(self._price[chosen] @ mapped[chosen])
        extra, terms = self._cheapest(chosen, change, self._price, 0 * self._column, abs(priced))
        total, terms = fixed + priced + extra, terms + abs(priced)
        if not OVERSIZED * abs(total) >= abs(priced):
            # Without the prices that are not unique, the same cost falls on the columns.
            bare = self._linear_cost * self._column + self._rows.T @ (self._price * ~chosen)
            extra, terms = self._cheapest(chosen, change, 0 * self._price, bare, 0.0)
            total = fixed + extra
        return 0.0 if abs(total) <= CANCELLED * terms else total

    def _cheapest(
        self, chosen: Flags, change: Floats, price: Floats, cost: Floats, scale: float
    ) -> tuple[float, float]:
        """Return the least cost of a move that keeps the ``chosen`` rows, and that of its terms.

        Opening a limit costs its ``price``, and moving a column its ``cost``.
        """
        at = self._layout
        used = abs(self._rows[chosen]).sum(axis=0) > 0
        kept = np.flatnonzero(chosen[: at.argument.start])
        size = np.max(np.abs(self._map @ change)[chosen])
        rows, change, scale = self._map[kept], change / size, scale / size
        cost = np.concatenate([cost[used], price[kept[kept >= at.equations]]])
        equations, scale = np.count_nonzero(kept < at.equations), scale or np.max(np.abs(cost))
        for _ in range(MOST_DUAL_ROUNDS):
            opening = sparse.eye_array(rows.shape[0], format="csc")[:, equations:]
            matrix = sparse.hstack([self._on_columns(rows)[:, used], opening])
            cost = np.pad(cost, (0, matrix.shape[1] - len(cost)))
            bounds = [(None, None)] * used.sum() + [(0, None)] * opening.shape[1]
            shown = np.clip(cost / (scale or 1.0), -LARGEST_COST, LARGEST_COST)
            result = linear_program(
                shown, None, None, matrix, rows @ change, bounds, options=OPTIONS
            )
            if not result.success or np.max(np.abs(result.x)) > 1 / DEPENDENT:
                return (math.inf if result.status == 2 else math.nan), 0.0
            move, found = np.zeros(len(used)), float(cost @ result.x)
            move[used] = result.x[: used.sum()]
            moved = change - self._matrix @ (move * self._column)
            if (cuts := self._cuts(chosen, moved)).shape[0]:
                rows = sparse.csr_array(sparse.vstack([rows, cuts]))
            elif price.any() and found and not 1e-2 < abs(found) / scale < 1e2:
                scale = abs(found)  # the solver sees ten digits, so the costs need this unit
            else:
                return size * found, size * float(np.abs(cost) @ np.abs(result.x))
        return math.nan, 0.0

    def _cuts(self, chosen: Flags, moved: Floats) -> sparse.csr_array:
        """Return tangents that the moved rows violate, for the cones that were at their tips."""
        at, size = self._layout, self._size
        if not (tips := self._tip & chosen[at.height]).any():
            return self._map[:0]
        ratio, power = self._planes.ratio, at.argument_power
        scale = np.maximum(moved[at.scale], TIP_MISS * size[at.scale])[at.owner]
        # A tangent far out would be too steep for the solver. Later rounds go further if need be.
        typical = np.abs(ratio) + size[at.argument] / size[at.scale][at.owner]
        wanted = np.clip(
            moved[at.argument] / scale,
            -30 * typical,
            np.where(power == REMAINDER, 10 + ratio, 30 * typical),
        )
        wanted = np.where(power == LOG, np.maximum(wanted, 1e-6 * typical), wanted)
        plane = TangentPlanes(at, np.where(tips[at.owner] & (wanted != 0), wanted, ratio))
        cuts = sparse.csr_array(_as_matrix(plane)[at.height][tips])
        cuts = sparse.csr_array(sparse.diags_array(1 / size[at.height][tips]) @ cuts)
        return cuts[cuts @ moved < -10 * TIP_MISS]

    def _on_columns(self, rows: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(rows @ self._matrix @ sparse.diags_array(self._column))


def _as_matrix(planes: TangentPlanes) -> sparse.csr_array:
    row, column, value = planes.entries
    same = sparse.eye_array(planes.layout.argument.stop, format="csr")
    return sparse.csr_array(same + sparse.csr_array((value.high, (row, column)), shape=same.shape))
