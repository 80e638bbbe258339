"""One round of the search: a separable quadratic program, solved by Newton's method on its dual."""

from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from cvxjstrc.accuracy.reference.algebra import Real, Reals, SparseMatrix, solve_sparse

MOST_FULL_STEPS = 40  # full steps that have not ended by now are cycling

States = NDArray[np.int_]


class ProximalProgram:
    """A quadratic cost about ``start``, with ``matrix @ x == right`` and ``0 <= x <= upper``.

    ``gain`` is what one more unit of a variable saves at ``start``, under the present prices.
    ``ties`` holds the curvature given to variables that have none, and the violation that a row
    allows for each unit of ``shift`` in its price. Both are ``weakness`` times smaller than the
    costs' own. Residuals under ``noise`` count as rounding.

    Each variable is its ``target`` clipped to its bounds. Its state is -1 at the lower bound, 1 at
    the upper bound, and 0 between them.
    """

    def __init__(
        self,
        matrix: SparseMatrix,
        right: Reals,
        upper: Reals,
        start: Reals,
        *,
        gain: Reals,
        curvature: Reals,
        ties: tuple[Real, Real],
        weakness: Real,
        noise: Real,
    ) -> None:
        self.matrix, self.right, self.upper, self.start = matrix, right, upper, start
        self.weakness, self.noise, self.row_tolerance = weakness, noise, ties[1]
        self.curved, self.fixed = curvature > 0, upper <= 0
        self.response = 1 / np.where(self.curved, curvature, ties[0])  # to a unit of price
        self.target = start + self.response * gain
        self.shift = right * 0
        self.steps = 0

    def solve(self) -> Reals:
        """Return the minimiser, and leave the change in the prices in ``shift``."""
        first = self.shift, self.target
        if not self._take_full_steps():
            self.shift, self.target = first  # steps that cycle end much further off than they began
            self._descend()
        return self._values(self.state)

    def _take_full_steps(self) -> bool:
        """Take full steps, which change many states at once but can cycle; say if they ended."""
        self.state = self._state(self.start)
        seen = set()
        while self.steps < MOST_FULL_STEPS and self.state.tobytes() not in seen:
            seen.add(self.state.tobytes())
            self._move(*self._newton(self._residual()), 1)
            wanted = self._state(self.target)
            if self._only_ties_differ(wanted):
                self.state = np.where(self.state == 0, wanted, self.state)
                return True
            self.state = np.where((self.state == 0) | (self.state == wanted), wanted, 0)
        return False

    def _only_ties_differ(self, wanted: States) -> bool:
        """Whether no variable is further from its assumed state than this round can resolve.

        Where a bound holds at no price, the weak ties alone decide on which side a variable falls.
        Chasing that would take a step for each such variable.
        """
        differ = wanted != self.state
        if not differ.any():
            return True
        values = self._values(self.state)
        miss = abs(self.target - np.where(self.state == 0, self._values(wanted), values))[differ]
        miss = np.where(
            (self.state != 0)[differ] & ~self.curved[differ], miss / self.weakness, miss
        )
        pushed = self.matrix.transposed_times(self.shift) * self.response
        moved = abs(values - self.start).max() + abs(pushed[self.curved]).max()
        return bool(miss.max() <= self.noise + moved / self.weakness**0.5)

    def _descend(self) -> None:
        """Take steps that each lower the dual cost, which is slow but sure."""
        while True:
            self.state = self._state(self.target)
            residual = self._residual()
            if abs(residual).max() <= self.noise or self.steps > 100 + 4 * len(self.target):
                return
            step, push = self._newton(residual)
            self._move(step, push, self._best_share(-residual @ step, push))

    def _state(self, values: Reals) -> States:
        return np.where((values <= 0) | self.fixed, -1, values >= self.upper)

    def _values(self, state: States) -> Reals:
        return np.where(state == 0, self.target, np.where(state < 0, self.noise * 0, self.upper))

    def _residual(self) -> Reals:
        return (
            self.matrix.times(self._values(self.state))
            + self.shift * self.row_tolerance
            - self.right
        )

    def _newton(self, residual: Reals) -> tuple[Reals, Reals]:
        """Return the step in prices that would cancel a residual, and its push on the targets."""
        rows = self.matrix.normal_rows(
            np.where(self.state == 0, self.response, 0), self.row_tolerance
        )
        solution = solve_sparse(rows, -residual, positive_definite=True)
        step = np.array([solution[row] for row in range(len(rows))])
        return step, self.response * self.matrix.transposed_times(step)

    def _move(self, step: Reals, push: Reals, share: Real) -> None:
        self.shift = self.shift + (step if share == 1 else step * share)
        self.target = self.target + (push if share == 1 else push * share)
        self.steps += 1

    def _best_share(self, descent: Real, push: Reals) -> Real:
        """Search the Newton step exactly: the dual's slope is linear between changes of state."""
        kinks = []
        after = self._state(self.target + push)
        for each in np.flatnonzero(after != self.state):
            change = push[each] * abs(push[each]) / self.response[each]
            ends = self.state[each], after[each]
            if -1 in ends:
                kinks.append((-self.target[each] / push[each], change))
            if 1 in ends:
                kinks.append(((self.upper[each] - self.target[each]) / push[each], -change))
        share, curvature = 0, descent
        for kink, change in [*sorted(kinks, key=itemgetter(0)), (1, 0)]:
            if curvature * (kink - share) >= descent:
                return share + descent / curvature
            descent -= curvature * (kink - share)
            share, curvature = kink, curvature + change
        return share
