"""The Newton system, solved as an electrical ladder in linear time.

Each arc carries ``source + conductance * (rise in potential along it)``, and every node balances.
Nodes are eliminated left to right by star-mesh steps, which leave a triangle between the ground
and the next epoch's two nodes. Conductances are only ever added, sources stay on their arcs, and
currents come from splitting currents rather than subtracting potentials. So no digits are lost
although an interior-point method spreads the conductances over sixty orders of magnitude.
"""

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.compiled import helper, kernel
from cvxjstrc.problem.limits import HOLD, SEND, SENSE, STOCK

# The columns of the work array: the triangle's three conductances, then its three sources.
WORK_COLUMNS = 6


@kernel
def eliminate(conductance: Floats, source: Floats, work: Floats) -> None:
    """Record, for each epoch, the triangle that stands for all earlier ones."""
    feed = ground = link = 0.0  # ground to sensor, ground to server, sensor to server
    feed_source = ground_source = link_source = 0.0
    for epoch in range(len(work)):
        work[epoch, 0], work[epoch, 1], work[epoch, 2] = feed, ground, link
        work[epoch, 3], work[epoch, 4], work[epoch, 5] = feed_source, ground_source, link_source
        feed += conductance[SENSE, epoch]
        link += conductance[SEND, epoch]
        feed_source += source[SENSE, epoch]
        link_source += source[SEND, epoch]

        # Remove the sensor node; ``link`` now starts at the next one.
        hold, hold_source = conductance[HOLD, epoch], source[HOLD, epoch]
        share = 1 / (feed + link + hold)
        by_feed, by_link, by_hold = feed * share, link * share, hold * share
        ground += feed * by_link
        ground_source += by_link * feed_source + by_feed * link_source
        feed, feed_source = feed * by_hold, by_hold * feed_source + by_feed * hold_source
        link, link_source = link * by_hold, by_hold * link_source - by_link * hold_source

        # Remove the server node.
        stock, stock_source = conductance[STOCK, epoch], source[STOCK, epoch]
        share = 1 / (ground + link + stock)
        by_ground, by_link, by_stock = ground * share, link * share, stock * share
        feed += ground * by_link
        feed_source += by_link * ground_source - by_ground * link_source
        ground_source = by_stock * ground_source + by_ground * stock_source
        link_source = by_stock * link_source + by_link * stock_source
        ground, link = ground * by_stock, link * by_stock


@kernel
def currents(conductance: Floats, source: Floats, work: Floats, current: Floats) -> None:
    """Write every arc's current, from right to left."""
    held = stocked = 0.0
    for epoch in range(len(work) - 1, -1, -1):
        current[HOLD, epoch], current[STOCK, epoch] = held, stocked
        sense, sense_source = conductance[SENSE, epoch], source[SENSE, epoch]
        send, send_source = conductance[SEND, epoch], source[SEND, epoch]
        old_feed, ground, old_link = work[epoch, 0], work[epoch, 1], work[epoch, 2]
        feed, link = old_feed + sense, old_link + send

        # Each side's share of the resistance around the triangle.
        share = 1 / (feed * link + ground * (feed + link))
        in_feed, in_ground, in_link = (
            ground * link * share,
            feed * link * share,
            feed * ground * share,
        )
        around = (
            in_feed * (work[epoch, 3] + sense_source)
            + in_link * (work[epoch, 5] + send_source)
            - in_ground * work[epoch, 4]
        )
        fed = (in_ground + in_link) * held + in_ground * stocked + around
        linked = in_ground * stocked - in_feed * held + around
        grounded = in_feed * held + (in_feed + in_link) * stocked - around

        current[SENSE, epoch], fed = _split(fed, sense, sense_source, old_feed, work[epoch, 3])
        current[SEND, epoch], linked = _split(linked, send, send_source, old_link, work[epoch, 5])
        held, stocked = fed - linked, grounded + linked


@kernel
def shift_potentials(
    conductance: Floats, source: Floats, work: Floats, step: float, sensor: Floats, server: Floats
) -> None:
    """Add ``step`` times the circuit's potentials to the prices, from right to left."""
    at_sensor = at_server = 0.0
    for epoch in range(len(work) - 1, -1, -1):
        feed = work[epoch, 0] + conductance[SENSE, epoch]
        link = work[epoch, 2] + conductance[SEND, epoch]
        feed_source = work[epoch, 3] + source[SENSE, epoch]
        link_source = work[epoch, 5] + source[SEND, epoch]
        hold, stock = conductance[HOLD, epoch], conductance[STOCK, epoch]

        # The sensor's potential is ``alone + by_link * at_server``.
        share = 1 / (feed + link + hold)
        pushed = hold * at_sensor + source[HOLD, epoch] - feed_source
        alone, by_link, apart = (pushed + link_source) * share, link * share, (feed + hold) * share
        pulled = by_link * pushed - apart * link_source + source[STOCK, epoch] - work[epoch, 4]
        at_server = (pulled + stock * at_server) * (1 / (work[epoch, 1] + link * apart + stock))
        at_sensor = alone + by_link * at_server
        sensor[epoch] += step * at_sensor
        server[epoch] += step * at_server


@helper
def _split(
    total: float, one: float, one_source: float, other: float, other_source: float
) -> tuple[float, float]:
    """Divide a current between two parallel arcs."""
    share = 1 / (one + other)
    around = other * share * one_source - one * share * other_source
    return one * share * total + around, other * share * total - around
