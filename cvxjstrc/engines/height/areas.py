"""The table of sub-areas, from which any height or gain is answered without pulling a string.

Between two critical heights the four strings keep their anchors, so the energy is a fixed part
and four terms (Proposition 4). The table does not depend on the gain.
"""

import numpy as np

from cvxjstrc.engines.height.best_height import Four, imbalance, newton
from cvxjstrc.engines.height.funnel import LEVEL, TIME, Funnel, critical_levels
from cvxjstrc.engines.height.strings import Strings
from cvxjstrc.support import progress
from cvxjstrc.support.arrays import Floats
from cvxjstrc.support.compiled import helper, kernel
from cvxjstrc.support.exponential import exp_remainder, exp_remainders

_DRAWS_PER_CALL = 500_000  # under a tenth of a second, after which Python can notice Ctrl-C


class Areas:
    """``edges`` are the critical heights, the search bounds and the ends of the height's range."""

    def __init__(self, strings: Strings) -> None:
        self.per_rate = 1 / strings.epochs.rate_scale
        self.lower, self.upper, _ = strings.search()
        least, most, _ = strings.limits
        turns = [
            critical_levels(*funnel) for funnel in zip(strings.corners, strings.ends, strict=True)
        ]
        # Above the upper bound the transmit strings stay where they are.
        found = np.concatenate([*turns[:2], *(turn[turn <= self.upper] for turn in turns[2:])])
        self.critical = np.unique(found[(least < found) & (found < most)])
        self.edges = np.union1d(self.critical, [least, self.lower, self.upper, most])
        if len(self.edges) == 1:
            self.edges = self.edges.repeat(2)

        middle = (self.edges[:-1] + self.edges[1:]) / 2
        self.levels, self.spans = np.empty((2, len(middle), 4))
        self.fixed = np.zeros((2, len(middle)))  # the integrals of s^2 and of exp_remainder(r/B)
        self.fixed[1] = self._settled(strings)
        for string, funnel in enumerate(strings.funnels):
            sends = string // 2
            rows = turns[string].searchsorted(np.minimum(middle, self.upper) if sends else middle)
            self.levels[:, string] = funnel.corners[rows, LEVEL]
            self.spans[:, string] = strings.ends[string] - funnel.corners[rows, TIME]
            self.fixed[sends] += self._from_apex(funnel, sends)[rows]

    def best_heights(self, weights: Floats) -> Floats:
        """Return the best height for each ``Strings.weight``."""
        if self.lower >= self.upper:  # Proposition 5
            return np.full(len(weights), self.lower)
        first, last = self.edges.searchsorted([self.lower, self.upper])
        table = self.edges[first : last + 1], self.levels[first:last], self.spans[first:last]
        heights = np.empty(len(weights))
        with progress.stage("Finding the best heights"):
            for draws in progress.slices(len(weights), _DRAWS_PER_CALL, "gains"):
                _best_heights(*table, self.per_rate, weights[draws], heights[draws])
        return heights

    def integrals(self, heights: Floats) -> Floats:
        """Return two rows: the integrals of s^2 and of exp_remainder(r/B) at each height."""
        result = np.empty((2, len(heights)))
        table = self.edges, self.levels, self.spans, self.fixed
        with progress.stage("Adding up the energies"):
            for draws in progress.slices(len(heights), _DRAWS_PER_CALL, "heights"):
                rows = result[0, draws], result[1, draws]
                _integrals(*table, self.upper, self.per_rate, heights[draws], *rows)
        return result

    def _settled(self, strings: Strings) -> float:
        before, after = strings.funnels[2].settled, strings.funnels[3].settled
        return sum(
            float(
                strings.epochs.length[part]
                @ exp_remainders(strings.settled_rate[part] * self.per_rate)
            )
            for part in (slice(before), slice(after, None))
        )

    def _from_apex(self, funnel: Funnel, sends: int) -> Floats:
        """Return the integral along the string from the apex to each corner."""
        run, rise = np.diff(funnel.corners, axis=0).T
        cost = np.abs(run) * (
            exp_remainders(rise / run * self.per_rate) if sends else (rise / run) ** 2
        )
        floor_side = np.cumsum(cost[: funnel.apex][::-1])[::-1]
        return np.concatenate([floor_side, [0.0], np.cumsum(cost[funnel.apex :])])


@kernel
def _best_heights(
    edges: Floats, levels: Floats, spans: Floats, per_rate: float, weights: Floats, heights: Floats
) -> None:
    for draw in range(len(weights)):
        first, last = 0, len(levels) - 1
        while first < last:
            area = (first + last) // 2
            anchors, top = (_row(levels, area), _row(spans, area)), edges[area + 1]
            if imbalance(anchors[0], anchors[1], top, weights[draw], True, per_rate)[0] > 0:
                last = area
            else:
                first = area + 1
        low, high = edges[first], edges[first + 1]
        heights[draw] = newton(
            _row(levels, first), _row(spans, first), low, high, weights[draw], True, per_rate
        )


@kernel
def _integrals(
    edges: Floats,
    levels: Floats,
    spans: Floats,
    fixed: Floats,
    upper: float,
    per_rate: float,
    heights: Floats,
    all_squares: Floats,
    all_curved: Floats,
) -> None:
    for draw in range(len(heights)):
        area, last = 0, len(levels) - 1
        while area < last:
            middle = (area + last) // 2
            if heights[draw] <= edges[middle + 1]:
                last = middle
            else:
                area = middle + 1
        squares, curved = fixed[0, area], fixed[1, area]
        for side in range(2):
            sensing_span, sending_span = spans[area, side], spans[area, 2 + side]
            if sensing_span != 0:
                squares += (heights[draw] - levels[area, side]) ** 2 / abs(sensing_span)
            if sending_span != 0:
                rate = (min(heights[draw], upper) - levels[area, 2 + side]) / sending_span
                curved += abs(sending_span) * exp_remainder(rate * per_rate)
        all_squares[draw], all_curved[draw] = squares, curved


@helper
def _row(table: Floats, area: int) -> Four:
    return table[area, 0], table[area, 1], table[area, 2], table[area, 3]
