"""A scenario's four strings, ready to be pulled to any height (Algorithms 3 and 8)."""

import numpy as np

from cvxjstrc.engines.height.best_height import Corners, Four, Height, Range, best_levels, search
from cvxjstrc.engines.height.funnel import grow, index, pull
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import kernel


class Strings:
    """The funnels grown from both ends of the horizon toward the busy window.

    Nothing here depends on the gain. A scenario without a window gets an empty one at its end.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.epochs = epochs = fleet.devices[0]
        time, floor, last = epochs.time, epochs.demand, epochs.count
        windows = epochs.busy_edges()
        self.has_window = bool(windows)
        start, stop = windows[0] if windows else (last, last)
        least, buffer = floor.item(stop), epochs.server_buffer
        # The most that can be sent by an edge is what was used up before it, and a full buffer.
        ceiling = (floor[:-1], buffer) if buffer < np.inf else None
        sizes = epochs.scenario.tasks._in_order()[1]
        too_large = ceiling and sizes[sizes.argmax()] > buffer  # max() takes 1 µs longer to start
        if too_large or (start == 0 and least > 0):
            require_feasible(fleet)
        room = max(floor.item(stop - 1) + buffer, least)
        self.limits = (least, epochs.total if start else 0.0, room)

        self.settled_rate = sent = np.empty(last)
        before = grow(time, floor, None, 0, start, sent)
        after = grow(time, floor, None, last, stop, sent)
        sent_before = grow(time, floor, ceiling, 0, stop, sent)
        sent_after = grow(time, floor, ceiling, last, stop, sent) if ceiling else after
        self.funnels = (before, after, sent_before, sent_after)
        self.corners = (before.corners, after.corners, sent_before.corners, sent_after.corners)
        opens, closes = time.item(start), time.item(stop)
        self.ends = (opens, closes, closes, closes)

    def weight(self, transmit_cost: float) -> float:
        """Return ``2 a B / c``: the price of sensing faster, over that of a first bit sent."""
        return 2 * self.epochs.sensing_cost * self.epochs.rate_scale / transmit_cost

    def search(self, origin: float = 0.0) -> tuple[float, float, float]:
        """Return the lower bound, the upper bound and the best height, each less ``origin``."""
        return search(*self._search_terms(), origin)

    def best_levels(self) -> tuple[Height, Height]:
        """Return the data that the optimum has sensed and has sent at the window's end."""
        return best_levels(*self._search_terms())

    def _search_terms(self) -> tuple[Corners, Four, Range, float, float]:
        weight, per_rate = self.weight(self.epochs.least_transmit_cost), 1 / self.epochs.rate_scale
        return self.corners, self.ends, self.limits, weight, per_rate

    def rates(self, sensed: Height, sent: Height) -> tuple[Floats, Floats]:
        """Return the rates that reach these levels at the window's end. Good for one call."""
        time, sensing, transmit = self.epochs.time, np.empty(self.epochs.count), self.settled_rate
        before, after, sent_before, sent_after = self.funnels
        overlap = sent_after is after and sent == sensed  # Lemma 5
        funnels = before[:], after[:], sent_before[:], sent_after[:]  # numba is quicker on tuples
        _pull_all(funnels, time, sensed, sent, overlap, sensing, transmit)
        return sensing, transmit


@kernel
def _pull_all(
    funnels: tuple[tuple[Floats, int, int, int], ...],
    time: Floats,
    sensed: Height,
    sent: Height,
    overlap: bool,
    sensing: Floats,
    transmit: Floats,
) -> None:
    """Write the rates of the four strings. With ``overlap``, the two after the window are one."""
    start, stop = funnels[0][3], funnels[1][3]
    pull(*funnels[0], time, *sensed, sensing)
    for epoch in range(start, stop):
        sensing[epoch] = 0.0
    pull(*funnels[1], time, *sensed, sensing)
    pull(*funnels[2], time, *sent, transmit)
    if overlap:
        for epoch in range(index(stop), index(len(sensing))):
            transmit[epoch] = sensing[epoch]
    else:
        pull(*funnels[3], time, *sent, transmit)
