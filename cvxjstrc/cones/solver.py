"""Solving a cone program: one path, followed until a check on the data accepts its end."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.cones import conditions
from cvxjstrc.cones.cone_program import Program, Rows
from cvxjstrc.cones.double_double import DoubleDouble
from cvxjstrc.cones.iterate import Guess as Guess
from cvxjstrc.cones.iterate import first_iterate
from cvxjstrc.cones.path import Path
from cvxjstrc.cones.units import typical_sizes
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Flags, Floats

Status = Literal["optimal", "infeasible", "unbounded", "failed"]

MOST_STEPS = 400
PATIENCE = 25  # steps in which the barrier weight must at least be halved
WORTH_CHECKING = 1e-9  # until the barrier weight has fallen this far, no check could pass
# An entry is taken to vanish if it fell to the first share of its size while the barrier weight
# fell by the second. That catches even the fourth root of the barrier weight.
SHRUNK, LOOK_BACK = 0.3, 1e-4
MOST_REPAIRS = 30  # rounds of giving entries back that were wrongly taken to vanish
# The conditions can hold while a variable with little effect on them is still moving. So the path
# goes on until no step moves one by more than the first share of its size. Where the optimum is
# not unique, a variable may drift for ever; then the barrier must fall by the second once more.
STILL, FURTHER = 1e-9, 1e-12
AT_REST = 1e-6  # the motion that is accepted where the path can go no further


@dataclass(frozen=True)
class ConeAnswer:
    """The end of a solve. Every status but "failed" has passed its test in ``conditions``.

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
            return conditions.backward_errors(self.program, self.exact_x, self.exact_prices)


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

    def follow(rows: Rows, cost: Floats, guess: Guess | None = None) -> ConeAnswer:
        program = Program(rows, cost)
        sizes = typical_sizes(rows, program.cost, units, deadline)
        return _follow(Path(first_iterate(program, sizes, guess), deadline))

    with np.errstate(all="ignore"):  # a step that overflows is refused like any other poor one
        answer = follow(rows, cost, guess)
        if answer.status == "unbounded":
            # A ray shows nothing unless it has a feasible point to start from.
            start = follow(rows, np.zeros(len(cost)))
            status = "unbounded" if start.status == "optimal" else start.status
            ray = answer.ray if status == "unbounded" else None
            return replace(start, status=status, steps=answer.steps + start.steps, ray=ray)
        return answer


class _Snapshot(NamedTuple):
    """The sizes of the embedding's columns and prices at one step."""

    progress: float
    tau: float
    x: Floats
    prices: Floats


def _follow(path: Path) -> ConeAnswer:
    """Return the first checked end of a path. "unbounded" here means only that there is a ray."""
    program, history = path.point.origin.program, [_snapshot(path)]
    homogeneous, passed, passed_at = program.homogeneous(), None, 0.0

    def answer(status: Status, x: DoubleDouble, prices: DoubleDouble) -> ConeAnswer:
        ratio, units = path.point.planes.ratio, path.point.origin.units.column
        return ConeAnswer(status, program, x, prices, ratio, units, len(history) - 1)

    while len(history) <= MOST_STEPS and path.advance():
        history.append(now := _snapshot(path))
        progress.report("step {}", len(history) - 1)
        if len(history) > PATIENCE and now.progress > history[-PATIENCE].progress / 2:
            break
        if now.progress > WORTH_CHECKING:
            continue
        point = path.point
        before = next(old for old in reversed(history) if now.progress <= LOOK_BACK * old.progress)
        if now.tau < SHRUNK * before.tau:
            x, prices = _vanishing(history, before, now.tau / before.tau)
            farkas = _cleared_prices(homogeneous, point.prices, prices)
            if conditions.proves_infeasible(program, farkas):
                return answer("infeasible", point.x, farkas)
            if conditions.proves_descent(program, ray := _cleared_x(homogeneous, point.x, x)):
                return replace(answer("unbounded", point.x, point.prices), ray=ray.high)
        if point.share > WORTH_CHECKING:
            continue
        x, prices = _vanishing(history, before, 1.0)
        end = _cleared_x(program, point.x, x), _cleared_prices(program, point.prices, prices)
        if conditions.is_optimal(program, *end):
            passed_at = passed_at or point.barrier
            motion = _motion(path, end[0].high)
            if motion <= STILL or point.barrier <= FURTHER * passed_at:
                return answer("optimal", *end)
            passed = answer("optimal", *end) if motion <= AT_REST else passed
    return passed or answer("failed", path.point.x, path.point.prices)


def _snapshot(path: Path) -> _Snapshot:
    return _Snapshot(
        path.progress, path.tau, np.abs(path.point.x.high), np.abs(path.point.prices.high)
    )


def _motion(path: Path, x: Floats) -> float:
    """Return the largest relative step of a column that stays, or the cost of those that vanish."""
    cost, kept = np.abs(path.point.origin.program.cost), x != 0
    dropped = cost[~kept] @ np.abs(path.point.x.high[~kept])
    share = dropped / (cost @ np.abs(x) or conditions.TOLERANCE * path.point.origin.units.cost)
    return float(np.max(path.motion[kept] / np.abs(x[kept]), initial=share))


def _vanishing(history: list[_Snapshot], before: _Snapshot, weight: float) -> tuple[Flags, Flags]:
    """Return the columns and the prices that seem to tend to 0, once multiplied by ``weight``.

    This is only a proposal. The conditions are checked on the point that results from it.
    """

    def flags(sizes: list[Floats], earlier: Floats) -> Flags:
        noise = conditions.TOLERANCE * np.max([*sizes[:2], earlier], axis=0)
        return weight * sizes[-1] <= np.maximum(SHRUNK * earlier, noise)

    return (
        flags([each.x for each in history], before.x),
        flags([each.prices for each in history], before.prices),
    )


def _cleared_x(program: Program, x: DoubleDouble, vanishing: Flags) -> DoubleDouble:
    """Return ``x`` with 0 for the vanishing entries, but for those that some row needs."""

    def needed(cleared: DoubleDouble) -> Flags:
        broken = conditions.broken_rows(program, cleared)
        terms = program.row_terms(cleared.high)
        return _felt(program.transposed_magnitudes, x.high, broken, terms)

    return _cleared(x, vanishing, needed)


def _cleared_prices(program: Program, prices: DoubleDouble, vanishing: Flags) -> DoubleDouble:
    """Return the prices with 0 for the vanishing ones, unless a column or cone needs them."""

    def needed(cleared: DoubleDouble) -> Flags:
        broken = conditions.broken_columns(program, cleared)
        felt = _felt(program.magnitudes, prices.high, broken, program.column_terms(cleared.high))
        return felt | conditions.broken_prices(program.layout, cleared.high)

    return _cleared(prices, vanishing, needed)


def _cleared(
    values: DoubleDouble, vanishing: Flags, needed: Callable[[DoubleDouble], Flags]
) -> DoubleDouble:
    for _ in range(MOST_REPAIRS):
        cleared = values.only(~vanishing)
        if not (back := vanishing & needed(cleared)).any():
            break
        vanishing = vanishing & ~back
    return cleared


def _felt(magnitudes: sparse.csr_array, values: Floats, broken: Flags, terms: Floats) -> Flags:
    """Return the entries that add more than rounding to a sum which is broken without them."""
    weight = np.where(broken, 1 / np.maximum(terms, 1e-200), 0.0)
    return (magnitudes @ weight) * np.abs(values) > np.finfo(float).eps
