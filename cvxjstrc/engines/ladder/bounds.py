"""The bounds on the arcs, as the interior-point method follows them.

Each bound has a ``slack`` (the flow's distance from it) and a ``dual``. Row 0 has every arc's lower
bound, so ``slack[0]`` is the flow. Row 1 has the upper bounds of the first ``capped`` arcs. An
arc's two slacks are kept apart so that each has its own digits.

A step aims at a target for each product of slack and dual, and ``barrier_term`` is that target over
the slack. The predictor's targets are 0, but a slack below ``rest`` times its arc's ``size`` is
left where it is: it is down among the rounding errors of its neighbours, and chasing them would
block everyone's steps.
"""

from cvxjstrc.engines.ladder.ordering import index
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel, rank, ranked, reduction

LONGEST_STEP = 1e9  # reported where no bound is in the way; any number well above 1 would do


@kernel
def add_barriers(
    slack: Floats,
    dual: Floats,
    capped: int,
    size: Floats,
    rest: float,
    damping: float,
    weight: Floats,
    base_move: Floats,
) -> None:
    """Turn each arc's curvature into its weight, and its profit into the predictor's base move."""
    for arc in range(capped):
        lower, upper = 1 / slack[0, arc], 1 / slack[1, arc]
        weight[arc] = 1 / (weight[arc] + damping + dual[0, arc] * lower + dual[1, arc] * upper)
        barrier_term = dual[0, arc] * _resting(lower, size[arc], rest)
        barrier_term -= dual[1, arc] * _resting(upper, size[arc], rest)
        base_move[arc] = weight[arc] * (base_move[arc] + barrier_term)
    for arc in range(index(capped), index(len(size))):
        lower = 1 / slack[0, arc]
        weight[arc] = 1 / (weight[arc] + damping + dual[0, arc] * lower)
        barrier_term = dual[0, arc] * _resting(lower, size[arc], rest)
        base_move[arc] = weight[arc] * (base_move[arc] + barrier_term)


@reduction
def predict(
    slack: Floats, dual: Floats, capped: int, size: Floats, rest: float, move: Floats
) -> tuple[float, float, float, float]:
    """Return the predictor's primal and dual step, up to 1, and the gap before and after them.

    The gap is the sum of slack times dual, less what is at rest.
    """
    slack_fall = dual_fall = rank(1.0)
    gap = by_primal = by_dual = by_both = 0.0
    for side in range(2):
        for arc in range(capped if side else len(move)):
            inverse, by = 1 / slack[side, arc], _sign(side) * move[arc]
            fall = 1 + by * inverse - _resting(inverse, size[arc], rest)
            slack_fall, dual_fall = max(slack_fall, rank(-by * inverse)), max(dual_fall, rank(fall))
            room = slack[side, arc] - 2 * rest * size[arc]
            price = dual[side, arc] if room > 0 else 0.0
            gap += room * price
            by_primal += by * price
            by_dual -= room * price * fall
            by_both -= by * price * fall
    primal_step, dual_step = 1 / ranked(slack_fall), 1 / ranked(dual_fall)
    after = gap + primal_step * by_primal + dual_step * (by_dual + primal_step * by_both)
    return primal_step, dual_step, gap, max(after, 0.0)


@kernel
def correct(
    slack: Floats,
    dual: Floats,
    capped: int,
    size: Floats,
    rest: float,
    move: Floats,
    barrier: float,
    corrector_weight: float,
    weight: Floats,
    barrier_term: Floats,
    base_move: Floats,
) -> None:
    """Raise the targets to the barrier, less a share of the predictor's second-order term."""
    for side in range(2):
        for arc in range(capped if side else len(move)):
            inverse, by = 1 / slack[side, arc], _sign(side) * move[arc]
            resting = _resting(inverse, size[arc], rest)
            second = by * dual[side, arc] * (resting - 1 - by * inverse)
            added = (barrier * size[arc] - corrector_weight * second) * inverse
            barrier_term[side, arc] = dual[side, arc] * resting + added
            base_move[arc] += _sign(side) * weight[arc] * added


@kernel
def longest_steps(
    slack: Floats, dual: Floats, capped: int, barrier_term: Floats, move: Floats
) -> tuple[float, float]:
    """Return the multiples of a move at which the first slack, and the first dual, reach 0."""
    slack_fall = dual_fall = rank(1 / LONGEST_STEP)
    for side in range(2):
        for arc in range(capped if side else len(move)):
            rise = _sign(side) * move[arc] / slack[side, arc]
            fall = 1 + rise - barrier_term[side, arc] / dual[side, arc]
            slack_fall, dual_fall = max(slack_fall, rank(-rise)), max(dual_fall, rank(fall))
    return 1 / ranked(slack_fall), 1 / ranked(dual_fall)


@kernel
def step_within(scale: Floats, move: Floats, most: float) -> float:
    """Return the longest step, up to 1, by which no entry of ``scale * move`` exceeds ``most``."""
    largest = rank(most)
    for arc in range(len(scale)):
        largest = max(largest, rank(scale[arc] * move[arc]))
    return most / ranked(largest)


@kernel
def advance(
    slack: Floats,
    dual: Floats,
    capped: int,
    barrier_term: Floats,
    move: Floats,
    primal_step: float,
    dual_step: float,
) -> None:
    """Take the step."""
    for side in range(2):
        for arc in range(capped if side else len(move)):
            room, price, by = slack[side, arc], dual[side, arc], _sign(side) * move[arc]
            change = barrier_term[side, arc] - price * (1 + by / room)
            dual[side, arc] = price + dual_step * change
            slack[side, arc] = room + primal_step * by


@helper
def _sign(side: int) -> float:
    return -1.0 if side else 1.0


@helper
def _resting(inverse_slack: float, size: float, rest: float) -> float:
    """Return the share of a slack that the predictor leaves."""
    return min(rest * size * inverse_slack, 1.0)
