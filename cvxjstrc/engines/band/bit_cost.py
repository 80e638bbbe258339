"""What a bit costs to send, given the price of a second on the air.

Let the power be ``c * expm1(u)`` at the exponent ``u = r/B``, and let ``p`` be the price of airtime
plus the circuit power. The best exponent solves ``c * (u * exp(u) - expm1(u)) = p``, up to its cap.
A bit then costs ``(c * expm1(u) + p) / r``. That is concave in ``p``, and its slope is ``1 / r``,
the airtime that the bit takes.

The cost is worked out at ``p`` rounded to half its digits, and the rest is added by Taylor's
formula in 32 digits. Epochs that tie thus get the very same rounding error, so the cost of sensing
can decide between them however small it is.
"""

from cvxjstrc.engines.ladder.ordering import Indices
from cvxjstrc.engines.ladder.residuals import ERROR, VALUE
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel
from cvxjstrc.support.exponential import at_tangent_gap
from cvxjstrc.support.pairs import add, multiply
from cvxjstrc.support.sums import two_sum

# The columns of ``radios``, which has a row for each "send" arc: c, the circuit power, the first
# bit's price above the base price, B, the highest exponent, and c times its ``exp_remainder``.
NOISE, CIRCUIT, SURCHARGE, SCALE, CAP, CURVED_AT_CAP = range(6)
# The columns of ``solved``: the last rounded p, its best exponent, and the ``expm1`` of that.
ROUNDED, EXPONENT, GROWTH = range(3)
HALF_DIGITS = 2.0**26 + 1  # Veltkamp's factor, which splits off a float's leading 27 bits


@kernel
def price_bits(
    radios: Floats,
    epoch_of: Indices,
    sent: Floats,
    airtime_price: Floats,
    solved: Floats,
    cost: Floats,
    cost_rest: Floats,
    bit_time: Floats,
    used: Floats,
    elasticity: Floats,
) -> None:
    """Write the cost of a bit on each "send" arc, in two parts, and the airtime that it takes.

    Each epoch gets the airtime that is ``used`` for the bits ``sent``, and the ``elasticity`` by
    which that falls as its price rises.
    """
    for epoch in range(len(used)):
        used[epoch] = elasticity[epoch] = 0.0
    for arc in range(len(sent)):
        epoch, noise, scale = epoch_of[arc], radios[arc, NOISE], radios[arc, SCALE]
        price, error = airtime_price[epoch, VALUE], airtime_price[epoch, ERROR]
        price, error = add(price, error, radios[arc, CIRCUIT], 0.0)
        rounded = price * HALF_DIGITS - (price * HALF_DIGITS - price)
        rest, error = two_sum(price - rounded, error)
        if rounded != solved[arc, ROUNDED]:
            solved[arc, ROUNDED] = rounded
            solved[arc, EXPONENT], solved[arc, GROWTH] = at_tangent_gap(rounded / noise)

        exponent, growth = solved[arc, EXPONENT], solved[arc, GROWTH]
        exponent_slope = 1 / (noise * exponent * (1 + growth))
        if exponent + exponent_slope * rest < radios[arc, CAP]:
            time = 1 / (scale * exponent)
            curved, bend = noise * growth / scale, exponent_slope * time * time * scale
        else:
            time = 1 / (scale * radios[arc, CAP])
            curved, bend = (radios[arc, CURVED_AT_CAP] + rounded) * time, 0.0
        high, low = multiply(rest, error, time, 0.0)
        high, low = add(curved, -bend * rest * rest / 2, high, low)
        cost[arc], cost_rest[arc] = add(high, low, radios[arc, SURCHARGE], 0.0)
        bit_time[arc] = time - bend * rest
        used[epoch] += sent[arc] * bit_time[arc]
        elasticity[epoch] += sent[arc] * bend
