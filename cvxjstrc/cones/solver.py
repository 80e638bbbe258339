"""Solving a cone program: one path, followed until a check on the data accepts its end."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cvxjstrc.cones import verification
from cvxjstrc.cones.central_path import Path
from cvxjstrc.cones.cone_program import Program, Rows, joined, limits
from cvxjstrc.cones.double_double import DoubleDouble
from cvxjstrc.cones.iterate import Guess as Guess
from cvxjstrc.cones.iterate import first_iterate
from cvxjstrc.cones.no_optimum import elastic, endless_descent
from cvxjstrc.cones.scaling import typical_sizes
from cvxjstrc.cones.vanishing import Trend, cleared_prices, cleared_x
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Flags, Floats

Status = Literal["optimal", "infeasible", "unbounded", "failed"]

MOST_STEPS = 400
PATIENCE = 25  # steps in which the barrier weight must at least be halved
WORTH_CHECKING = 1e-9  # until the barrier weight has fallen this far, no check could pass

PATIENCE_WHEN_PASSED = 5  # the same once there is an answer to fall back on
LEAST_PROGRESS = 1e-200  # the squares of smaller numbers leave the range of floats
FAINT = 1e-18  # the share of the cost that may stay undecided: a hundredth of its rounding
SWAMPED = 1e-7  # a constant below this share of its row's terms keeps under six verified digits
ESCAPING = 1e-3  # the logarithm of the barrier weight changes by more than this share in a step
RUNAWAY = 1e-20  # once the iterates have grown by its inverse, there is probably no optimum
# The conditions can hold while a variable with little effect on them is still moving. So the path
# goes on until no step moves one by more than the first share of its size. Where the optimum is
# not unique, a variable may drift for ever; then the barrier must fall by the second once more.
STILL, FURTHER = 1e-9, 1e-12
# Short of that, the barrier weight must at least be this far below every term of the cost.
RESOLVED = 1e-12
SLIPPING = 0.3  # the fall in tau by which a path is seen to leave an optimum that it had reached


@dataclass(frozen=True)
class ConeAnswer:
    """The end of a solve. Every status but "failed" has passed its test in ``verification``.

    At an optimum ``cost + matrix.T @ prices`` is 0, and entries of ``x`` and ``prices`` that vanish
    are exactly 0. If the program is infeasible, ``prices`` is the certificate. If it is unbounded,
    ``x`` is feasible and ``ray`` is the direction of descent. ``ratio`` has each argument's ratio
    to its scale, which is defined even where both are 0, and ``units`` each column's typical size.
    """

    status: Status
    program: Program
    exact_x: DoubleDouble
    exact_prices: DoubleDouble
    ratio: Floats
    units: Floats
    steps: int
    ray: Floats | None = None

    @property
    def verified(self) -> bool:
        return self.status != "failed"

    @property
    def x(self) -> Floats:
        return self.exact_x.high

    @property
    def prices(self) -> Floats:
        return self.exact_prices.high

    @cached_property
    def slack(self) -> Floats:
        """The rows at ``x``."""
        return self.program.rows(self.exact_x).high

    @property
    def primal(self) -> float:
        """The backward error of ``x`` in the rows, rounded up to a power of ten."""
        return self._errors[0]

    @property
    def dual(self) -> float:
        return self._errors[1]

    @cached_property
    def _errors(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            return verification.backward_errors(self.program, self.exact_x, self.exact_prices)


def solve_cones(
    rows: Rows,
    cost: Floats,
    guess: Guess | None = None,
    deadline: float = math.inf,
    units: Floats | None = None,
) -> ConeAnswer:
    """Minimise ``cost @ x`` while the rows lie in their cones, in any units.

    A ``guess`` shortens the path if it is nearly optimal, and is ignored if not. ``units`` may give
    the typical size of some columns, with 0 for the rest. Raises SolverError at the ``deadline``,
    which is a time on the monotonic clock.
    """

    with np.errstate(all="ignore"):  # a step that overflows is refused like any other poor one
        search = _Search(rows, cost, guess, units, deadline)
        answer = search.follow(RUNAWAY)
        if answer.status in ("optimal", "infeasible"):
            return answer
        if reason := _without_optimum(search, answer, deadline):
            return reason
        if answer.status == "failed":  # perhaps the optimum is only far larger than the start
            answer = search.follow()
        # A ray shows nothing without a feasible point to start from.
        return replace(answer, status="failed", ray=None) if answer.ray is not None else answer


def _without_optimum(search: "_Search", end: ConeAnswer, deadline: float) -> ConeAnswer | None:
    """Return the proof that a program is infeasible or unbounded, if there is one to be found."""
    program, units, at = end.program, end.units, end.program.layout
    shift = first_iterate(program, search.units, None).origin.shift
    eased = _Search(*elastic(program, shift), None, np.append(units, 1.0), deadline)
    for with_multiple, with_sign in eased.proposals(RUNAWAY):
        x = DoubleDouble(*(part[:-1] for part in with_multiple))
        prices = DoubleDouble(*(np.delete(part, at.equations) for part in with_sign))
        answer = replace(end, exact_x=x, exact_prices=prices, steps=end.steps + eased.steps)
        if verification.proves_infeasible(program, prices, units):
            return replace(answer, status="infeasible", ray=None)
        if not with_multiple.high[-1] and not verification.broken_rows(program, x).any():
            if eased.has_run_off(with_multiple):
                return None
            break
    else:
        return None

    def inside(cone: Rows) -> DoubleDouble | None:
        found = _Search(cone, np.zeros(len(units)), None, units, deadline).follow(RUNAWAY)
        return found.exact_x if found.status == "optimal" else None

    ray = endless_descent(program, x, search.units.prices, inside) if end.ray is None else end.ray
    return None if ray is None else replace(answer, status="unbounded", ray=ray)


class _Search:
    """A path of a program, with the checks that decide where it ends."""

    def __init__(
        self, rows: Rows, cost: Floats, guess: Guess | None, known: Floats | None, deadline: float
    ) -> None:
        self._program, self.units = Program(rows, cost), typical_sizes(rows, cost, known, deadline)
        # A logarithm's argument gets a limit of 0 too, since a barrier on its height alone does not
        # keep it positive while that height has room. The limit's price is part of the argument's.
        self._logs = rows.layout.argument.start + rows.layout.logs
        signs = limits(self._program.matrix[self._logs], self._program.offset[self._logs])
        whole, self._place = joined(rows, signs)
        self._given = self._place[: len(rows.offset)]
        order = np.argsort(self._place)
        units = self.units._replace(row=np.r_[self.units.row, self.units.row[self._logs]][order])
        if guess is not None:
            guess = Guess(guess.x, np.r_[guess.prices, np.zeros(len(self._logs))][order])
        self._path = Path(first_iterate(Program(whole, cost), units, guess), deadline)
        self._x, self._prices = Trend(self.units.column), Trend(self.units.prices)
        self._progress: list[float] = []
        self._record()

    @property
    def steps(self) -> int:
        return len(self._progress) - 1

    def follow(self, least_tau: float = 0.0) -> ConeAnswer:
        """Go on to a checked end. "unbounded" here means only that there is a ray."""
        path, passed, first, tau = self._path, None, 0.0, 0.0
        while path.tau > max(least_tau, tau) and self._advance(
            PATIENCE_WHEN_PASSED if passed else PATIENCE
        ):
            if (
                path.progress <= WORTH_CHECKING
                and not passed
                and (certificate := self._certificate())
            ):
                return certificate
            if path.point.share > WORTH_CHECKING:
                continue
            x, prices = self._proposal()
            if not verification.is_optimal(self._program, x, prices, FAINT) or self.has_run_off(x):
                continue
            strict, stays = (
                verification.is_optimal(self._program, x, prices, 0.0),
                ~self._x.vanishing(),
            )
            if not strict and self._is_escaping(stays):
                continue
            optimum, first = self._answer("optimal", x, prices), first or path.progress
            still = self._motion(x.high) <= STILL
            if still and strict:
                return optimum
            costs = np.abs(self._program.cost * x.high)[stays]
            if still or path.point.barrier <= RESOLVED * np.min(costs[costs > 0], initial=np.inf):
                # Beyond this point, rounding in the data may pass for a ray or a conflict.
                passed, tau = optimum, tau or SLIPPING * path.tau
                if path.progress <= FURTHER * first:
                    break
        return passed or self._answer("failed", path.point.x, self._row_prices())

    def proposals(self, least_tau: float) -> Iterator[tuple[DoubleDouble, DoubleDouble]]:
        """Yield the columns and the prices of each step near the end, unchecked."""
        while self._path.tau > least_tau and self._advance(PATIENCE):
            if self._path.point.share <= WORTH_CHECKING:
                yield self._proposal()

    def has_run_off(self, x: DoubleDouble) -> bool:
        """Return whether the columns have grown until a constraint's constant is lost among them.

        Constraints that contradict each other can often be met far away, thanks to their rounding.
        """
        program = self._program
        terms, constant = program.row_terms(x.high), np.abs(program.offset)
        cancelled = np.maximum(np.abs(program.rows(x).high), constant) < SWAMPED * terms
        return self._path.tau < SWAMPED and bool(np.any(cancelled & (constant > 0)))

    def _is_escaping(self, stays: Flags) -> bool:
        """Return whether a logarithm's height, which has a fixed scale, is running off.

        That tells ``exp(v)`` with a free ``v``, which has no least value, from ``exp(-1000)``.
        """
        program, at, path = self._program, self._program.layout, self._path
        cones = at.owner[at.logs][program.constant[at.scale][at.owner[at.logs]]]
        heights = program.magnitudes[at.height.start + cones]
        moved, size = (
            heights @ (part * stays) for part in (path.motion, np.abs(path.point.x.high))
        )
        return bool(np.any(moved > ESCAPING * size))

    def _proposal(self) -> tuple[DoubleDouble, DoubleDouble]:
        return (
            cleared_x(self._program, self._path.point.x, self._x.vanishing()),
            cleared_prices(self._program, self._row_prices(), self._prices.vanishing()),
        )

    def _advance(self, patience: int) -> bool:
        """Take a step, unless the path has stalled; return whether one was taken."""
        made = self._progress
        stalled = len(made) > patience and made[-1] > made[-patience] / 2
        if (
            stalled
            or len(made) > MOST_STEPS
            or made[-1] < LEAST_PROGRESS
            or not self._path.advance()
        ):
            return False
        self._record()
        return True

    def _record(self) -> None:
        path = self._path
        progress.report("step {}", len(self._progress))
        self._progress.append(path.progress)
        self._x.add(path.progress, path.tau, path.point.x.high)
        self._prices.add(path.progress, path.tau, self._row_prices().high)

    def _row_prices(self) -> DoubleDouble:
        prices, of_signs = self._path.point.prices, np.zeros(len(self._given))
        of_signs[self._logs] = prices.high[self._place[len(self._given) :]]
        return DoubleDouble(*(part[self._given] for part in prices)).plus(of_signs)

    def _certificate(self) -> ConeAnswer | None:
        if not self._x.diverging:
            return None
        program, x, prices = self._program, self._path.point.x, self._row_prices()
        if program.offset @ prices.high < 0:
            farkas = cleared_prices(program.homogeneous(), prices, self._prices.vanishing(True))
            if verification.proves_infeasible(program, farkas, self.units.column):
                return self._answer("infeasible", x, farkas)
        if program.cost @ x.high < 0:
            ray = cleared_x(program.homogeneous(), x, self._x.vanishing(True))
            if verification.proves_descent(program, ray, self.units.prices):
                return replace(self._answer("unbounded", x, prices), ray=ray.high)
        return None

    def _motion(self, x: Floats) -> float:
        """Return the largest relative step of a column that stays, or the cost of the others."""
        cost, kept = np.abs(self._program.cost), x != 0
        dropped = cost[~kept] @ np.abs(self._path.point.x.high[~kept])
        share = dropped / (cost @ np.abs(x) or verification.TOLERANCE * self.units.cost)
        return float(np.max(self._path.motion[kept] / np.abs(x[kept]), initial=share))

    def _answer(self, status: Status, x: DoubleDouble, prices: DoubleDouble) -> ConeAnswer:
        ratio, steps = self._path.point.planes.ratio, self.steps
        return ConeAnswer(status, self._program, x, prices, ratio, self.units.column, steps)
