"""A scenario's four strings, ready to be pulled to any height (Algorithms 3 and 8)."""

import numpy as np

from cvxjstrc.height.funnel import grow, pull
from cvxjstrc.height.search import search
from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.feasibility import require_feasible
from cvxjstrc.problem.fleet import Fleet

# A height as origin + offset. The offset keeps the digits that a very short epoch needs.
Height = tuple[float, float]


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
        self.start, self.stop = start, stop = windows[0] if windows else (last, last)
        least, buffer = float(floor[stop]), epochs.server_buffer
        # The most that can be sent by an edge is what was used up before it, and a full buffer.
        ceiling = (floor[:-1], buffer) if buffer < np.inf else None
        too_large = ceiling and epochs.scenario.tasks._in_order()[1].max() > buffer
        if too_large or (start == 0 and least > 0):
            require_feasible(fleet)
        room = max(float(floor[stop - 1]) + buffer, least)
        self.limits = (least, epochs.total if start else 0.0, room)

        self.settled_rate = sent = np.empty(last)
        before = grow(time, floor, None, 0, start, sent)
        after = grow(time, floor, None, last, stop, sent)
        sent_before = grow(time, floor, ceiling, 0, stop, sent)
        sent_after = grow(time, floor, ceiling, last, stop, sent) if ceiling else after
        self.funnels = (before, after, sent_before, sent_after)
        self.corners = (before.corners, after.corners, sent_before.corners, sent_after.corners)
        opens, closes = float(time[start]), float(time[stop])
        self.ends = (opens, closes, closes, closes)

    def weight(self, transmit_cost: float) -> float:
        """Return ``2 a B / c``: the price of sensing faster, over that of a first bit sent."""
        return 2 * self.epochs.sensing_cost * self.epochs.rate_scale / transmit_cost

    def search(self, origin: float = 0.0) -> tuple[float, float, float]:
        """Return the lower bound, the upper bound and the best height, each less ``origin``."""
        weight, per_rate = self.weight(self.epochs.least_transmit_cost), 1 / self.epochs.rate_scale
        return search(self.corners, self.ends, self.limits, weight, per_rate, origin)

    def rates(self, sensed: Height, sent: Height) -> tuple[Floats, Floats]:
        """Return the rates that reach these levels at the window's end. Good for one call."""
        time, sensing, transmit = self.epochs.time, np.empty(self.epochs.count), self.settled_rate
        before, after, sent_before, sent_after = self.funnels
        pull(*before, time, *sensed, sensing)
        sensing[self.start : self.stop] = 0.0
        pull(*after, time, *sensed, sensing)
        pull(*sent_before, time, *sent, transmit)
        if sent_after is after and sent == sensed:  # Lemma 5
            transmit[self.stop :] = sensing[self.stop :]
        else:
            pull(*sent_after, time, *sent, transmit)
        return sensing, transmit
