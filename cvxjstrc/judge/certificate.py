"""The duality gap: a proof, from any prices, of how near a schedule is to the least energy.

Put a price on each bit that is sensed or sent, and a rent on each bit in a buffer. Then no
schedule costs less than what the tasks pay on their cheapest paths, less the most that the
sensors, radios and buffers could earn. The gap is the schedule's energy above that bound. It is
added up from parts that are each 0 or more, so that it keeps its digits.
"""

from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.paths import cheapest_paths
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.radios import exp_remainder
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.results.schedule import Multipliers, on_grid
from cvxjstrc.support.arrays import Floats

# A band that is used for less than this share of an interval is clearly not scarce there.
_SELDOM = 0.5
# A price this far below break-even earns nothing, even after the few roundings in the earning.
_BELOW_EVEN = 1 - 32 * np.finfo(float).eps


class Gap(NamedTuple):
    """The parts of a duality gap, in J.

    ``forgone`` has an entry an interval: what the hardware earns less than it could. ``detours``
    is what the bits pay above their cheapest paths. ``noise`` is what rounding, or a slight miss
    of a limit, may have taken off the sum.
    """

    forgone: Floats
    detours: float
    noise: float

    @property
    def total(self) -> float:
        return float(self.forgone.sum()) + self.detours


def duality_gap(plan: Plan, prices: Multipliers, time: Floats) -> Gap:
    """Return how much less than a plan any feasible schedule can cost, at most.

    The ``prices`` are on the grid ``time``. They are not trusted: wrong ones only give a larger
    gap, and the gap is infinite where they or the rates are not numbers.
    """
    line = plan.timeline
    markets = markets_of(plan, prices, time)
    with np.errstate(all="ignore"):
        # A flow just outside its bounds has a negative part, which must not excuse another's loss.
        forgone = np.sum([market.forgone.clip(0).sum(axis=0) for market in markets], axis=0)
        paid = sum(market.paid for market in markets)
        least = _least_payment(line, prices.sense[:, 0].clip(0), *(m.price for m in markets))
    known = np.isfinite(paid - least) and not any(np.isnan(rows).any() for rows in prices)
    return Gap(
        np.where(np.isnan(forgone), np.inf, forgone),
        max(paid - least, 0.0) if known else np.inf,
        np.finfo(float).eps * abs(paid) + (max(least - paid, 0.0) if known else 0.0),
    )


class Market(NamedTuple):
    """One kind of resource: its price, what the plan pays for it, and what it fails to earn.

    For sending, ``airtime_price`` is the most that a radio can earn in a second on its band.
    """

    price: Floats
    paid: float
    forgone: Floats
    airtime_price: Floats = np.zeros((1, 1))


def markets_of(plan: Plan, prices: Multipliers, time: Floats) -> tuple[Market, ...]:
    """Return the markets for sensing, holding, sending and stocking a bit, at prices on a grid."""
    line = plan.timeline
    prices = _on_timeline(prices, time, line)
    room = line.server_buffer - line.occupied - line.due
    with np.errstate(all="ignore"):
        return (
            _sensing_market(plan, prices.sense),
            _buffer_market(line, plan.held(), line.sensor_buffer, prices.sensor_buffer),
            _sending_market(plan, prices.send),
            _buffer_market(line, plan.stocked(), room, prices.server_buffer),
        )


def _market(price: Floats, bits: Floats, closed: np.ndarray, forgone: Floats) -> Market:
    """Where no bit can pass, the price may as well be infinite, and nothing can be earned."""
    paid = float(np.where(closed, 0.0, price * bits).sum())
    return Market(np.where(closed, np.inf, price), paid, forgone)


def _sensing_market(plan: Plan, price: Floats) -> Market:
    line, rate = plan.timeline, plan.sensing
    cost, cap = line.sensing_coefficient, line.sensing_cap()
    # A price above that of sensing all the data at once would only weaken the bound.
    plenty = line.total / line.length
    price = np.clip(price, 0.0, np.where(cap >= plenty, 2 * cost * plenty, np.inf))
    price = np.where(cap > 0, price, 0.0)
    best = np.where(price > 0, np.minimum(price / (2 * cost), cap), 0.0)
    forgone = (rate - best) * (cost * (rate + best) - price) * line.length
    return _market(price, rate * line.length, cap == 0, forgone)


def _sending_market(plan: Plan, price: Floats) -> Market:
    line, radios, airtime = plan.timeline, plan.timeline.radios, plan.airtime.clip(0)
    cost, scale, circuit_power = radios
    cap, surcharge, used = line.transmit_cap(), line.base_price()[1], line.by_band(airtime)
    markup = np.where(cap > 0, price - surcharge, 0.0).clip(0)  # above the first bit's price
    if circuit_power.any():
        # Up to the break-even price a radio earns nothing. Above it, a radio that is seldom on
        # would magnify the price's rounding error by its idle time.
        burst = np.minimum(radios.best_rate(), cap)
        even = np.where(burst > 0, (radios.curved_power(burst) + circuit_power) / burst, 0.0)
        even *= _BELOW_EVEN
        markup = np.where((used < _SELDOM) & (burst > 0), even, np.maximum(markup, even))
    wanted = markup * scale / cost  # the expm1(r/B) that the price asks for
    best = np.minimum(np.log1p(wanted), cap / scale)

    def below_best(exponent: Floats | float) -> Floats:
        """Return how much less a second on the air earns at this r/B than at the best."""
        away = exponent - best
        return cost * (np.exp(best) * exp_remainder(away) + (np.expm1(best) - wanted) * away)

    earning = below_best(0.0) - circuit_power
    airtime_price = (earning.max(axis=0, keepdims=True) if line.shared else earning).clip(0)
    burst_loss = below_best(plan.transmit / plan.on_air / scale) + (airtime_price - earning)
    forgone = np.where(airtime > 0, airtime * burst_loss, 0.0).clip(0)
    forgone = line.by_band(forgone) + (airtime_price * (1 - used)).clip(0)
    bits = plan.transmit * line.length
    market = _market(surcharge + markup, bits, cap == 0, forgone * line.length)
    return market._replace(airtime_price=airtime_price)


def _buffer_market(line: Timeline, bits: Floats, room: Floats, rent: Floats) -> Market:
    """A buffer with room for all the data has no rent."""
    scarce = (room > 0) & (room < line.total + line.by_server(line.held))
    rent = np.where(scarce, rent.clip(0), 0.0)
    return _market(rent, bits, room <= 0, np.where(scarce, rent * (room - bits), 0.0))


def _least_payment(
    line: Timeline, held_price: Floats, sense: Floats, hold: Floats, send: Floats, stock: Floats
) -> float:
    """Return what the tasks pay on their cheapest paths.

    Pooled tasks may also buy the bits that a device holds at time 0, at its ``held_price``.
    """
    if not line.pooled:
        payment = 0.0
        for jobs, *prices in zip(line.jobs, sense, hold, send, stock, strict=True):
            fresh, held = cheapest_paths(jobs, *prices)
            for bits, price in (jobs.data - jobs.held, fresh), (jobs.held, held):
                payment += float((bits * price)[bits > 0].sum())
        return payment
    [jobs] = line.jobs
    cheapest = np.full(len(jobs.data), np.inf)
    for row, bits in enumerate(line.held[:, 0]):
        fresh, held = cheapest_paths(jobs, sense[row], hold[row], send[row], stock[0])
        cheapest = np.minimum(
            cheapest, np.minimum(fresh, held + held_price[row]) if bits else fresh
        )
    return float(np.sum(jobs.data * cheapest) - held_price @ line.held[:, 0])


def _on_timeline(prices: Multipliers, time: Floats, line: Timeline) -> Multipliers:
    if np.array_equal(time, line.time):
        return prices
    spread = [np.array([on_grid(time, row, line.time) for row in rows]) for rows in prices]
    is_end = np.isin(line.time[1:], time)
    return Multipliers(spread[0], spread[1], spread[2] * is_end, spread[3] * is_end)
