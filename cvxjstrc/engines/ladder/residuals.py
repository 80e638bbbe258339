"""How far the flows and the prices are from the optimality conditions, apart from the bounds.

Each price is the sum of two floats, a value and its rounding error. An arc far from its bounds
and without a cost of its own would otherwise turn the last digit of a price into a large move.
"""

from cvxjstrc.engines.ladder.ordering import Indices, index
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel
from cvxjstrc.support.sums import two_sum

BALANCE_ROUNDING = 1e-15  # the relative error of a sum of a few floats
VALUE, ERROR = 0, 1


@kernel
def profits(
    tail: Indices,
    head: Indices,
    flow: Floats,
    prices: Floats,
    fixed: Floats,
    slope: Floats,
    exponent: Floats,
    growth: Floats,
    first_curved: int,
    profit: Floats,
    curvature: Floats,
) -> None:
    """Write each arc's rise in price less its marginal cost, and that cost's own slope.

    ``growth`` is ``expm1(exponent * flow)`` on the curved arcs.
    """
    for arc in range(len(flow)):
        start, end = tail[arc], head[arc]
        # The larger goes first, and cancels exactly; else the smaller would lose its digits.
        larger, smaller = (
            max(prices[start, VALUE], fixed[arc]),
            min(prices[start, VALUE], fixed[arc]),
        )
        rise = (prices[end, VALUE] - larger) - smaller
        profit[arc] = rise + (prices[end, ERROR] - prices[start, ERROR])
    for first, last in ((0, first_curved), (first_curved + len(growth), len(flow))):
        for arc in range(index(first), index(last)):
            profit[arc] -= slope[arc] * flow[arc]
            curvature[arc] = slope[arc]
    for curved in range(len(growth)):
        arc = index(first_curved + curved)
        profit[arc] -= slope[arc] * growth[curved]
        curvature[arc] = slope[arc] * exponent[curved] * (1 + growth[curved])


@kernel
def imbalances(
    tail: Indices,
    head: Indices,
    flow: Floats,
    demand: Floats,
    regularisation_share: float,
    residual: Floats,
    regularisation: Floats,
) -> None:
    """Write what each node would have to receive on top to balance, unless rounding explains it.

    Each node's ``regularisation`` is a share of the data that passes through it.
    """
    ground, inflow = len(residual) - 1, regularisation
    for node in range(len(residual)):
        residual[node], inflow[node] = demand[node], 0.0
    for arc in range(len(flow)):
        if tail[arc] != ground:  # summing there would only make each arc wait for the one before
            residual[tail[arc]] += flow[arc]
        inflow[head[arc]] += flow[arc]
    for node in range(len(residual)):
        missing = residual[node] - inflow[node]
        passing = inflow[node] + max(-demand[node], 0.0)
        residual[node] = missing if abs(missing) > BALANCE_ROUNDING * passing else 0.0
        regularisation[node] = regularisation_share * passing


@kernel
def add_to_prices(prices: Floats, step: float, move: Floats) -> None:
    """Add a multiple of a move to the prices, and keep what rounding takes off."""
    for node in range(len(move)):
        added = prices[node, ERROR] + step * move[node]
        prices[node, VALUE], prices[node, ERROR] = two_sum(prices[node, VALUE], added)
