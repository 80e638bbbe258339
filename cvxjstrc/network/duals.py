"""An engine's dual solution, and the prices on arcs that the certificate reads from it."""

from typing import NamedTuple

import numpy as np

from cvxjstrc.network.arcs import Network
from cvxjstrc.network.cuts import Cut, cut_rows
from cvxjstrc.network.limits import HOLD, SEND, SENSE, STOCK
from cvxjstrc.results.schedule import Multipliers
from cvxjstrc.support.arrays import Floats


class Potentials(NamedTuple):
    """The prices of the nodes in J/bit, with a row a device or server and a column an epoch.

    A single row may be given flat. ``server`` leaves out the base price, which would swallow its
    digits. ``source`` is the price at the tail of each SENSE arc, and None means 0, as it is
    without release times. ``cut_price`` is the multiplier, 0 or more, of each of the ``cuts``.
    """

    sensor: Floats
    server: Floats
    source: Floats | None = None
    cuts: list[Cut] | None = None
    cut_price: Floats | None = None


def potentials_at(
    network: Network, price: Floats, cuts: list[Cut] | None = None, cut_price: Floats | None = None
) -> Potentials:
    """Return the Potentials for a price on each row of ``network.matrix``."""
    price = np.append(price[: network.ground], 0.0)
    nodes = network.sensor, network.server, network.source
    return Potentials(price[nodes[0]], price[nodes[1]], price[nodes[2]], cuts, cut_price)


def node_prices(network: Network, potentials: Potentials) -> Floats:
    """Return a price for each node, the ground's 0 included.

    Where nothing flows, a price can be any negative number. Raising those to 0 keeps the prices
    optimal, and stops them from magnifying rounding errors.
    """
    price = np.zeros(network.ground + 1)
    price[network.sensor], price[network.server] = potentials.sensor, potentials.server
    if potentials.source is not None:
        price[network.source] = potentials.source
    price[-1] = 0.0
    return price if potentials.cuts else np.maximum(price, 0.0)


def tensions(network: Network, potentials: Potentials) -> Floats:
    """Return what one more bit on each arc earns: the rise in price along it, and from the cuts."""
    price = node_prices(network, potentials)
    tension = price[network.head] - price[network.tail]
    if potentials.cuts:
        tension += cut_rows(network, potentials.cuts)[0].T @ potentials.cut_price
    return tension


def multipliers(network: Network, potentials: Potentials) -> Multipliers:
    """Return the prices that the certificate needs."""
    tension = tensions(network, potentials)
    sense, send, hold, stock = (network.rows(tension, kind) for kind in (SENSE, SEND, HOLD, STOCK))
    hold[:, -1] = stock[:, -1] = 0.0  # nothing is carried past the last deadline
    return Multipliers(sense, send, np.maximum(hold, 0.0), np.maximum(stock, 0.0))
