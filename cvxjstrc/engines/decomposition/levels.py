"""The prices of the decomposition engine: the judge's multipliers, and one-sided task prices.

The water levels are multipliers as they stand. But where every epoch of a part is idle or at its
cap, many levels fit, and only the highest answers "what does one more bit cost?". That bit goes
into the cheapest epoch that it can reach: one in its window, or one to which it can push the bits
of another task that is served there, and so on.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvxjstrc.engines import choice
from cvxjstrc.engines.decomposition import streams
from cvxjstrc.network.earliest_deadline import service
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.pricing.moves import ON_BOUND
from cvxjstrc.results.prices import Place, Prices
from cvxjstrc.results.schedule import Multipliers
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import owners_of
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel

# The kernel returns to Python, which then notices Ctrl-C, after this many searches of its tree.
SEARCHES_PER_CALL = 200_000


@dataclass
class LevelDuals:
    """The water ``level`` and the engine's ``sensing`` rate, with a row a device."""

    level: Floats
    sensing: Floats

    def multipliers(self, solution: Solution) -> Multipliers:
        fleet = Fleet(solution.scenario, solution.time)
        base = np.array([[device.base_price] for device in fleet.devices])
        no_rent = np.zeros(self.level.shape)
        send = base * np.expm1(self.level)
        return Multipliers(fleet.sensing.marginal(self.sensing), send, no_rent, no_rent)

    def prices(self, solution: Solution) -> Prices:
        return Prices(solution.scenario, _TaskPrices(solution, self.sensing))


class _TaskPrices:
    def __init__(self, solution: Solution, sensing: Floats) -> None:
        self._fleet, self._sensing = Fleet(solution.scenario, solution.time), sensing
        self._transmit = [each.transmit_rate for each in solution.devices.values() or [solution]]

    def base(self) -> Floats:
        return np.array([device.base_price for device in self._fleet.devices])

    def task(self) -> Floats:
        fleet = self._fleet
        tasks, owners, edge = fleet.scenario.tasks, owners_of(fleet.scenario), fleet.devices[0].edge
        last = edge(tasks.deadline) - 1
        release = np.zeros_like(last) if tasks.release is None else edge(tasks.release)
        price = np.empty(len(last))
        for row, device in enumerate(fleet.devices):
            rates, assigned = (self._sensing[row], self._transmit[row]), owners == row
            price[assigned] = _task_prices(device, *rates, release[assigned], last[assigned])
        return price

    def at_nodes(self, place: Place) -> Floats:
        return np.atleast_2d(getattr(self._network_prices, place))

    def saving(self, place: Place) -> float:
        return 0.0

    def airtime(self) -> None:
        return None

    @cached_property
    def _network_prices(self) -> Prices:
        """The prices from an engine that works on the network's nodes, which this one lacks."""
        engine = next(choice.engines_for(self._fleet, but="decomposition"), choice.GENERAL)
        return choice.solve(self._fleet.scenario, engine).prices


class _Windows(NamedTuple):
    first: np.ndarray
    last: np.ndarray
    data: Floats


def _task_prices(
    device: Epochs, sensing: Floats, transmit: Floats, release: np.ndarray, last: np.ndarray
) -> Floats:
    """Return the cost of one more bit in each of these windows, to sense and to send."""
    edges, deadline, data = device.windows
    asked = _Windows(streams.first_epochs(device, release), last, np.zeros(len(last)))
    carried = _Windows(streams.first_epochs(device, edges), deadline - 1, data)
    bursts = streams.thresholds(device) * device.rate_scale
    next_bit = device.transmit.marginal(np.maximum(transmit, bursts)) + device.base_price
    price = _cheapest(device, transmit, device.transmit_cap, next_bit, carried, asked)
    if not streams.senses_at_once(device):
        carried, next_bit = (
            carried._replace(data=data * (edges >= 0)),
            device.sensing.marginal(sensing),
        )
        price += _cheapest(device, sensing, device.sensing_cap, next_bit, carried, asked)
    return price


def _cheapest(
    device: Epochs, rate: Floats, cap: Floats, next_bit: Floats, carried: _Windows, asked: _Windows
) -> Floats:
    """Return the least ``next_bit`` below the cap that each ``asked`` window can reach.

    The search runs backwards from each epoch in turn, the cheapest first: to the windows that
    cover the epoch, to the epochs in which those are served, and so on.
    """
    first, last, data = map(np.append, asked, carried)
    order = np.argsort(first, kind="stable")
    order = order[(first <= last)[order]]  # the sensor may be busy throughout a window
    first, last = first[order], last[order]
    task, epoch, bits, _ = service(first, last, data[order], rate * device.length)
    # Over many epochs, rounding hands a task a few bits in epochs that it does not really use.
    real = bits > ON_BOUND * (device.due.max() + device.total / 1000)
    by_task = np.argsort(task[real], kind="stable")
    pieces = task[real][by_task].searchsorted(np.arange(len(order) + 1))
    sources = np.flatnonzero(cap - rate > np.minimum(ON_BOUND * rate.max(), cap / 2))
    sources = sources[np.argsort(-next_bit[sources])]

    stack = np.empty(len(sources) + len(by_task), np.int64)
    stack[: len(sources)] = sources
    found, height = np.full(len(order), np.inf), len(sources)
    search = first, _tree_of_maxima(last), pieces, epoch[real][by_task], next_bit.copy(), stack
    while height:
        height = _spread(*search, height, SEARCHES_PER_CALL, found)
    price = np.full(len(data), np.inf)
    price[order] = found
    return price[: len(asked.data)]


def _tree_of_maxima(values: np.ndarray) -> np.ndarray:
    """Return a binary tree whose node ``i`` has the larger of the nodes ``2i`` and ``2i + 1``."""
    rows = [np.pad(values, (0, (1 << len(values).bit_length()) - len(values)), constant_values=-1)]
    while len(rows[-1]) > 1:
        rows.append(np.maximum(rows[-1][::2], rows[-1][1::2]))
    return np.concatenate([[-1], *rows[::-1]])


@kernel
def _spread(
    first: np.ndarray,
    latest: np.ndarray,
    pieces: np.ndarray,
    served_in: np.ndarray,
    epoch_price: Floats,
    stack: np.ndarray,
    height: int,
    most_searches: int,
    window_price: Floats,
) -> int:
    """Give the price of the epochs on the stack to the windows that have none; return its height.

    ``latest`` is the tree of the last epochs of those windows. A window's task is served in the
    epochs ``served_in[pieces[window] : pieces[window + 1]]``.
    """
    for _ in range(most_searches):
        if not height:
            break
        epoch = stack[height - 1]
        window = _take_covering(first, latest, epoch)
        if window < 0:
            height -= 1
            continue
        window_price[window] = epoch_price[epoch]
        for piece in range(pieces[window], pieces[window + 1]):
            epoch_price[served_in[piece]] = window_price[window]
            stack[height] = served_in[piece]
            height += 1
    return height


@helper
def _take_covering(first: np.ndarray, latest: np.ndarray, epoch: int) -> int:
    """Remove a window that covers an epoch from the tree and return it, or return -1."""
    if latest[1] < epoch:
        return -1
    leaves, node = len(latest) // 2, 1
    while node < leaves:  # to the earliest window that lasts long enough
        node = 2 * node + (latest[2 * node] < epoch)
    window = node - leaves
    if first[window] > epoch:
        return -1
    latest[node] = -1
    while node > 1:
        node //= 2
        latest[node] = max(latest[2 * node], latest[2 * node + 1])
    return window
