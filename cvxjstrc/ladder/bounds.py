"""The bounds on the arcs, as the interior-point method follows them.

Each bound has a ``slack`` (the flow's distance from it), a ``dual`` and a ``target`` for their
product. Row 0 has every arc's lower bound, so ``slack[0]`` is the flow. Row 1 has the upper bounds
of the first ``capped`` arcs. An arc's two slacks are kept apart so that each has its own digits.
"""

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.compiled import helper, kernel, rank, ranked, reduction

LONGEST_STEP = 1e9  # reported where no bound is in the way; any number well above 1 would do


@kernel
def add_barriers(
    slack: Floats,
    dual: Floats,
    target: Floats,
    capped: int,
    size: Floats,
    rest: float,
    weight: Floats,
) -> None:
    """Turn the costs' curvature into each arc's weight, and set the predictor's targets.

    Those are 0, but a slack below ``rest`` times its size is left where it is: it is down among
    the rounding errors of its neighbours, and chasing them would block everyone's steps.
    """
    for side in range(2):
        for arc in range(capped if side else len(size)):
            weight[arc] += dual[side, arc] / slack[side, arc]
            target[side, arc] = min(slack[side, arc], rest * size[arc]) * dual[side, arc]
    for arc in range(len(size)):
        weight[arc] = 1 / weight[arc]


@kernel
def base_moves(
    slack: Floats, target: Floats, capped: int, profit: Floats, weight: Floats, base_move: Floats
) -> None:
    """Write the move that the costs and the bounds ask of each arc if no price changes."""
    for arc in range(len(profit)):
        base_move[arc] = weight[arc] * (profit[arc] + target[0, arc] / slack[0, arc])
    for arc in range(capped):
        base_move[arc] -= weight[arc] * (target[1, arc] / slack[1, arc])


@kernel
def longest_steps(
    slack: Floats, dual: Floats, target: Floats, capped: int, move: Floats
) -> tuple[float, float]:
    """Return the multiples of a move at which the first slack, and the first dual, reach 0."""
    slack_fall = dual_fall = rank(1 / LONGEST_STEP)
    for side in range(2):
        for arc in range(capped if side else len(move)):
            room, price, by = slack[side, arc], dual[side, arc], _sign(side) * move[arc]
            fall = -_dual_move(room, price, target[side, arc], by) / price
            slack_fall, dual_fall = max(slack_fall, rank(-by / room)), max(dual_fall, rank(fall))
    return 1 / ranked(slack_fall), 1 / ranked(dual_fall)


@reduction
def products(
    slack: Floats,
    dual: Floats,
    target: Floats,
    capped: int,
    size: Floats,
    rest: float,
    move: Floats,
    primal_step: float,
    dual_step: float,
) -> tuple[float, float]:
    """Return the sum of slack times dual before and after a step, less what is at rest."""
    before = after = 0.0
    for side in range(2):
        for arc in range(capped if side else len(move)):
            room, price, by = slack[side, arc], dual[side, arc], _sign(side) * move[arc]
            moved = price + dual_step * _dual_move(room, price, target[side, arc], by)
            before += max(room - 2 * rest * size[arc], 0.0) * price
            after += max(room - 2 * rest * size[arc] + primal_step * by, 0.0) * moved
    return before, after


@kernel
def correct(
    slack: Floats,
    dual: Floats,
    target: Floats,
    capped: int,
    size: Floats,
    move: Floats,
    barrier: float,
    trust: float,
) -> None:
    """Raise the targets to the barrier, less ``trust`` times the predictor's second-order term."""
    for side in range(2):
        for arc in range(capped if side else len(move)):
            by = _sign(side) * move[arc]
            second = by * _dual_move(slack[side, arc], dual[side, arc], target[side, arc], by)
            target[side, arc] += barrier * size[arc] - trust * second


@kernel
def advance(
    slack: Floats,
    dual: Floats,
    target: Floats,
    capped: int,
    move: Floats,
    primal_step: float,
    dual_step: float,
) -> None:
    """Take the step."""
    for side in range(2):
        for arc in range(capped if side else len(move)):
            room, price, by = slack[side, arc], dual[side, arc], _sign(side) * move[arc]
            dual[side, arc] = price + dual_step * _dual_move(room, price, target[side, arc], by)
            slack[side, arc] = room + primal_step * by


@helper
def _sign(side: int) -> float:
    return -1.0 if side else 1.0


@helper
def _dual_move(slack: float, dual: float, target: float, slack_move: float) -> float:
    """Return the change of the dual that brings the product to its target, to first order."""
    return (target - dual * slack_move) / slack - dual
