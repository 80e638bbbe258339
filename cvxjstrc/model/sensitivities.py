"""One-sided derivatives of a cone program's least cost.

Where limits meet, many prices fit one optimum. What a small change really costs is then the
cheapest way to absorb it with the moves that are still open, which is a linear program.
"""

import math

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from cvxjstrc.cones.central_path import PathEnd, row_sizes
from cvxjstrc.cones.cone_program import LOG, REMAINDER, SQUARE, ConeProgram, Linearisation
from cvxjstrc.solvers.time_limit import require_time
from cvxjstrc.support.arrays import Flags, Floats

ON_BOUND = 1e-10  # a slack this small beside its row counts as none
DEPENDENT = 1e-6  # rows count as dependent if some combination of size 1 is this small
CANCELLED = 1e-11  # the rounding in a sum of prices, over the size of its terms
SWOLLEN = 1e4  # prices this far above the answer would take its digits
DEAREST = 1e9  # a cost, over the answer's size, that closes a move as well as any higher one
MOST_ROUNDS = 40  # linear programs for one derivative; a cone's tip may take a tangent in each
TIP_MISS = 1e-9  # how far a move may leave a cone at its tip
OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}


def left_over(rows: sparse.csr_array, vector: Floats) -> Floats:
    """Return the part of a vector over the rows that no change in the columns can produce."""
    count, columns = rows.shape
    diagonal = sparse.diags_array(np.repeat([DEPENDENT, -DEPENDENT], [count, columns]))
    factors = splu(sparse.csc_array(sparse.block_array([[None, rows], [rows.T, None]]) + diagonal))
    for _ in range(4):  # each pass keeps what cannot be produced, and shrinks the rest
        vector = DEPENDENT * factors.solve(np.pad(vector, (0, columns)))[:count]
    return vector


class Sensitivities:
    """The rows that are met exactly at an optimum, each in its own size and with its price.

    A result below ``negligible`` for a change of a whole row's size is given as 0.
    """

    def __init__(self, program: ConeProgram, answer: PathEnd, negligible: float) -> None:
        at, point = program.layout, answer.point
        self._program, self._plane, self._negligible = program, point.plane, negligible
        self._size, self._column = row_sizes(program, point), program.column_sizes(point.x)
        active = point.slack <= max(ON_BOUND, 10 * answer.error) * self._size
        self._tip: Flags = (active[at.scale] & active[at.height]) & ~program.constant[at.scale]
        active[at.argument] = self._tip[at.owner]
        self._price = active * point.multiplier * self._size
        self._price[: at.equations] = (answer.prices * self._size)[: at.equations]
        self._map = self._tangent_rows(point.plane)
        self._rows = self._on_columns(self._map)

        probe = np.random.default_rng(0).uniform(1, 2, active.sum())
        self.loose = active.copy()  # the rows whose price is not unique
        self.loose[active] = np.abs(left_over(self._rows[active], probe)) > DEPENDENT**1.5
        cone = self.loose[at.scale] | self.loose[at.height]
        cone = self._tip & (cone | (at.per_cone(self.loose[at.argument]) > 0))
        for kind, chosen in (at.scale, cone), (at.height, cone), (at.argument, cone[at.owner]):
            self.loose[kind] |= chosen
        links = abs(self._rows[self.loose])
        links = sparse.block_array([[None, links], [links.T, None]])
        self._group = np.full(len(active), -1)
        self._group[self.loose] = csgraph.connected_components(links)[1][: self.loose.sum()]

    def costs(
        self, changes: sparse.sparray, loosening: bool = False, deadline: float = math.inf
    ) -> Floats:
        """Return the cost per unit of adding each column of ``changes`` to the rows' offsets.

        It is infinite where no point could follow, and nan where it could not be found. A change
        that is known to be ``loosening`` can neither cost anything nor be impossible.
        """
        changes = sparse.csc_array(changes)
        mapped = sparse.csc_array(self._map @ changes)
        costs = -(mapped.T @ self._price)
        floor = self._negligible * abs(mapped).sum(axis=0)
        open_to_choice = (abs(mapped).T @ self.loose > 0) & ~(loosening & (costs >= -floor))
        for index in np.flatnonzero(open_to_choice):
            require_time(deadline)
            costs[index] = self._cost(changes[:, [index]].toarray().ravel())
        if loosening:
            costs = np.where(np.isinf(costs), np.nan, np.minimum(costs, 0.0))
        return np.where(np.abs(costs) <= floor, 0.0, costs)

    def _cost(self, change: Floats) -> float:
        mapped = self._map @ change
        chosen = self.loose & np.isin(self._group, self._group[mapped != 0])
        at = self._program.layout
        if np.any(self._tip & chosen[at.height] & (at.power == SQUARE)):
            return math.nan  # a norm that is held at 0 has no tangent to follow
        fixed = -float(self._price[~chosen] @ mapped[~chosen])
        priced = -float(self._price[chosen] @ mapped[chosen])
        extra, terms = self._cheapest(chosen, change, self._price, 0 * self._column, abs(priced))
        total, terms = fixed + priced + extra, terms + abs(priced)
        if not SWOLLEN * abs(total) >= abs(priced):
            # Without the prices that are not unique, the same cost falls on the columns.
            bare = self._program.cost * self._column + self._rows.T @ (self._price * ~chosen)
            extra, terms = self._cheapest(chosen, change, 0 * self._price, bare, 0.0)
            total = fixed + extra
        return 0.0 if abs(total) <= CANCELLED * terms else total

    def _cheapest(
        self, chosen: Flags, change: Floats, price: Floats, cost: Floats, scale: float
    ) -> tuple[float, float]:
        """Return the least cost of a move that keeps the ``chosen`` rows, and that of its terms.

        Opening a limit costs its ``price``, and moving a column its ``cost``.
        """
        at = self._program.layout
        used = abs(self._rows[chosen]).sum(axis=0) > 0
        kept = np.flatnonzero(chosen[: at.argument.start])
        size = np.max(np.abs(self._map @ change)[chosen])
        rows, change, scale = self._map[kept], change / size, scale / size
        cost = np.concatenate([cost[used], price[kept[kept >= at.equations]]])
        equations, scale = np.count_nonzero(kept < at.equations), scale or np.max(np.abs(cost))
        for _ in range(MOST_ROUNDS):
            opening = sparse.eye_array(rows.shape[0], format="csc")[:, equations:]
            matrix = sparse.hstack([self._on_columns(rows)[:, used], opening])
            cost = np.pad(cost, (0, matrix.shape[1] - len(cost)))
            bounds = [(None, None)] * used.sum() + [(0, None)] * opening.shape[1]
            shown = np.clip(cost / (scale or 1.0), -DEAREST, DEAREST)
            result = optimize.linprog(
                shown, None, None, matrix, rows @ change, bounds, options=OPTIONS
            )
            if not result.success or np.max(np.abs(result.x)) > 1 / DEPENDENT:
                return (math.inf if result.status == 2 else math.nan), 0.0
            move, found = np.zeros(len(used)), float(cost @ result.x)
            move[used] = result.x[: used.sum()]
            moved = change - self._program.matrix @ (move * self._column)
            if (cuts := self._cuts(chosen, moved)).shape[0]:
                rows = sparse.csr_array(sparse.vstack([rows, cuts]))
            elif price.any() and found and not 1e-2 < abs(found) / scale < 1e2:
                scale = abs(found)  # the solver sees ten digits, so the costs need this unit
            else:
                return size * found, size * float(np.abs(cost) @ np.abs(result.x))
        return math.nan, 0.0

    def _cuts(self, chosen: Flags, moved: Floats) -> sparse.csr_array:
        """Return tangents that the moved rows violate, for the cones that were at their tips."""
        at, size = self._program.layout, self._size
        if not (tips := self._tip & chosen[at.height]).any():
            return self._map[:0]
        ratio, power = self._plane.ratio, at.argument_power
        scale = np.maximum(moved[at.scale], TIP_MISS * size[at.scale])[at.owner]
        # A tangent far out would be too steep for the solver. Later rounds go further if need be.
        typical = np.abs(ratio) + size[at.argument] / size[at.scale][at.owner]
        wanted = np.clip(
            moved[at.argument] / scale,
            -30 * typical,
            np.where(power == REMAINDER, 10 + ratio, 30 * typical),
        )
        wanted = np.where(power == LOG, np.maximum(wanted, 1e-6 * typical), wanted)
        plane = Linearisation(at, np.where(tips[at.owner] & (wanted != 0), wanted, ratio))
        cuts = sparse.csr_array(plane.matrix()[at.height][tips])
        cuts = sparse.csr_array(sparse.diags_array(1 / size[at.height][tips]) @ cuts)
        return cuts[cuts @ moved < -10 * TIP_MISS]

    def _tangent_rows(self, plane: Linearisation) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(1 / self._size) @ plane.matrix())

    def _on_columns(self, rows: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(rows @ self._program.matrix @ sparse.diags_array(self._column))
