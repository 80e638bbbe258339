"""Derivatives of the least energy where cuts or a full band tie the arcs together.

The cheapest way to follow a small change is then a linear program over the open moves. Its costs
are reduced by the engine's prices, so its value is what the change costs beyond those.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvxjstrc.errors import SolverError
from cvxjstrc.network.costs import on_air_rate
from cvxjstrc.network.cuts import cut_rows, loosens, violated_cuts
from cvxjstrc.network.epochs import TaskWindows
from cvxjstrc.network.limits import SEND
from cvxjstrc.pricing.moves import ON_BOUND_WITH_AIRTIME, Moves, burst_price
from cvxjstrc.support.arrays import Flags, Floats, sums_by
from cvxjstrc.support.interrupts import linear_program

# Costs are in units of the largest price of a bit that flows. HiGHS needs them in a modest range,
# so higher ones are clipped, unless a change turns out to need such a move.
_CLIPPED_COST = 1e6
_PRICE_ERROR = 1e-8  # a cost that is within the error of the engine's prices
_SLOWEST = 1e-8  # of a burst, as a share of the peak rate; its column is then 1e8 times the others
# A direction is tried with a step of this share of the largest task, and a cut counts as broken
# beyond the square of it. Both are far above the engines' errors, and far below any real slack.
_TRIAL_STEP = 1e-5
_MOST_PROGRAMS = 200


class Change(NamedTuple):
    """A small change of the problem: in each node's demand, each arc's room and each task's data.

    ``data`` has an array for each device's ``windows``. ``airtime`` is in seconds an epoch.
    """

    demand: Floats
    room: Floats
    data: list[Floats]
    airtime: Floats


def contested(moves: Moves) -> Flags:
    """Mark the epochs in which a shared band is full and every sender is at its cap.

    Any other epoch has one price of airtime, which can simply be added to the arcs' costs.
    """
    if not moves.band:
        return np.zeros(moves.network.fleet.count, dtype=bool)
    rate, cap = on_air_rate(moves.transmit, moves.airtime), moves.network.fleet.transmit_cap
    below = moves.network.rows(moves.can_fall, SEND) & (rate < cap * (1 - ON_BOUND_WITH_AIRTIME))
    return moves.band_full & ~below.any(axis=0)


class Directions:
    """The program, which keeps the cuts and the rates that earlier changes turned out to need.

    Its columns are the arcs, the bursts, and the slack of each cut and of each contested epoch. A
    burst sends bits at one rate in a contested epoch. A device that is sending there also has a
    column for taking more airtime with the same bits.
    """

    def __init__(self, moves: Moves, windows: list[TaskWindows]) -> None:
        self.moves, self.windows = moves, windows
        network, fleet = moves.network, moves.network.fleet
        carrying = moves.can_fall & (np.arange(len(moves.flow)) < network.arcs[SEND].stop)
        self.scales = moves.largest_by_part(np.abs(moves.tension) * carrying)
        self.scales[self.scales == 0] = np.min(moves.reduced, where=moves.reduced > 0, initial=1.0)
        self.step = _TRIAL_STEP * max(server.due.max() for server in fleet.servers)
        cuts, prices = moves.potentials.cuts or [], moves.potentials.cut_price
        rows, least = cut_rows(network, cuts)
        tight = np.flatnonzero(rows @ moves.flow - least <= _TRIAL_STEP * self.step)
        self.cuts = {cuts[index]: float(np.asarray(prices)[index]) for index in tight}

        self.epochs = np.flatnonzero(contested(moves))
        self.device, self.row = np.nonzero(fleet.transmit_cap[:, self.epochs] > 0)
        self.place = self.device, self.epochs[self.row]
        self.arc = network.rows(np.arange(len(moves.flow)), SEND)[self.place]
        self.law, self.cap = fleet.transmit.at(self.place), fleet.transmit_cap[self.place]
        self.sending = moves.can_fall[self.arc]
        self.rent = moves.airtime_price[self.place[1]]
        self.rate = np.where(self.sending, self.cap, self._best_rates(self.rent))
        self.bursts = np.arange(len(self.arc))  # the sender of each entry of ``rate``
        self.pace = float(moves.transmit.sum(axis=0).max()) or 1.0  # turns seconds into bits

    def cost(self, change: Change) -> float:
        """Return the derivative of the least excess energy; infinite if no schedule can follow."""
        return self.priced(change) + self.extra(change)

    def costs(self, two_sided: Flags, combined: Callable[[Floats], Change]) -> Floats:
        """Return ``cost`` of many changes, where ``combined(weights)`` is their weighted sum.

        If a random mix can be followed in both directions at the engine's prices, then those are
        the only prices for each of its parts. That usually settles all with two programs. Only
        the changes that are marked ``two_sided`` make sense in both directions.
        """
        count = len(two_sided)
        weight = np.random.default_rng(0).uniform(0.5, 1.0, count)
        result, waiting = np.empty(count), [np.flatnonzero(two_sided), *np.argwhere(~two_sided)]
        while waiting:
            part = waiting.pop()
            mix = np.zeros(count)
            mix[part] = weight[part]
            unique = len(part) > 1 and not any(self.extra(combined(s * mix)) for s in (1, -1))
            if len(part) > 1 and not unique:
                waiting += np.array_split(part, 2)
                continue
            for index in part:
                change = combined(np.eye(1, count, int(index))[0])
                result[index] = self.priced(change) if unique else self.cost(change)
        return result

    def priced(self, change: Change) -> float:
        """Return the cost of a change at the engine's prices."""
        moves = self.moves
        cuts = np.array(list(self.cuts.values())) @ self._cut_shifts(change, priced_only=True)
        rents = moves.airtime_price @ change.airtime - np.minimum(moves.reduced, 0.0) @ change.room
        return float(moves.price[:-1] @ change.demand + cuts - rents)

    def extra(self, change: Change) -> float:
        """Return what a change costs beyond the engine's prices."""
        scales = self.scales
        for _ in range(_MOST_PROGRAMS):
            cost, part, matrix, bounds = self._program(change)
            scaled = cost / scales[part]
            sides = [
                change.demand,
                self._cut_shifts(change),
                self.pace * change.airtime[self.epochs],
            ]
            clipped = np.clip(scaled, -_CLIPPED_COST, _CLIPPED_COST)
            result = linear_program(clipped, A_eq=matrix, b_eq=np.concatenate(sides), bounds=bounds)
            if result.status == 2:
                return np.inf
            if not result.success:
                break
            # The engine's prices already count the use of new room wherever it earns a rent.
            move = result.x - np.pad(change.room, (0, len(cost) - len(change.room))) * (cost < 0)
            if (needed := (clipped != scaled) & (np.abs(move) > _PRICE_ERROR)).any():
                scales = scales.copy()
                scales[part[needed]] *= _CLIPPED_COST / 100
                continue
            dual = result.eqlin.marginals * scales[0]
            if not (self._add_bursts(dual) | self._add_cuts(change, result.x)):
                extra = sums_by(part, clipped * move, len(scales))
                return float(extra @ (scales * (extra > _PRICE_ERROR)))
        raise SolverError(f"A one-sided price could not be found: {result.message}", "inaccurate")

    def _program(self, change: Change) -> tuple[Floats, np.ndarray, sparse.csr_array, Floats]:
        """Return each column's cost and part of the network, the matrix, and the bounds."""
        moves, sender = self.moves, self.bursts
        arcs, count = len(moves.flow), len(sender)
        lower = np.where(moves.can_fall, -np.inf, 0.0)
        upper = np.where(moves.can_rise, np.inf, change.room)
        lower[self.arc] = upper[self.arc] = 0.0  # their bits travel in bursts
        per_bit = burst_price(self.law.at(sender), self.rate, self.rent[sender])
        slower = np.flatnonzero(self.sending)
        saving = self.law.at(slower).airtime_saving(self.cap[slower])
        costs = [
            moves.reduced,
            np.maximum(per_bit - moves.tension[self.arc[sender]], 0.0) * ~self.sending[sender],
            np.maximum(self.rent[slower] - saving, 0.0) / self.pace,
            np.array(list(self.cuts.values())),
            moves.airtime_price[self.epochs] / self.pace,
        ]
        cost = np.concatenate(costs)
        part = np.pad(moves.part, (0, len(cost) - arcs))
        if len(self.scales) > 1:  # so there is no band, and the other columns are those of the cuts
            part[arcs:] = [cut.device for cut in self.cuts]
        bounds = np.tile([0.0, np.inf], (len(cost), 1))
        bounds[:arcs] = np.column_stack([lower, upper])
        bounds[arcs : arcs + count, 0] = np.where(self.sending[sender], -np.inf, 0.0)

        band, network = sparse.eye_array(len(self.epochs), format="csc"), moves.network
        balance = network.matrix.tocsc()
        taken = band[:, self.row[sender]] * (self.pace / self.rate)
        cuts = cut_rows(network, list(self.cuts))[0]
        blocks = [
            [balance, balance[:, self.arc[sender]], None, None, None],
            [cuts, None, None, -sparse.eye_array(len(self.cuts)), None],
            [None, taken, band[:, self.row[slower]], None, band],
        ]
        return cost, part, sparse.block_array(blocks, format="csr"), bounds

    def _cut_shifts(self, change: Change, priced_only: bool = False) -> Floats:
        """Return the change of each cut's right side."""
        shifts = np.zeros(len(self.cuts))
        for row, (cut, price) in enumerate(self.cuts.items()):
            if price or not priced_only:
                release, deadline, _ = self.windows[cut.device]
                shifts[row] = -change.data[cut.device] @ loosens(cut, release, deadline)
        return shifts

    def _add_cuts(self, change: Change, answer: Floats) -> bool:
        """Add the cuts that are met exactly now, and that this direction would break."""
        moves = self.moves
        if moves.network.fleet.pooled:
            return False
        move = answer[: len(moves.flow)]
        step = self.step / max(np.abs(move).max(), 1.0)
        windows = [
            w._replace(data=w.data + step * more)
            for w, more in zip(self.windows, change.data, strict=True)
        ]
        found = violated_cuts(
            moves.network, moves.flow + step * move, _TRIAL_STEP * self.step, windows
        )
        new = dict.fromkeys([cut for cut in found if cut not in self.cuts], 0.0)
        self.cuts |= new
        return bool(new)

    def _add_bursts(self, dual: Floats) -> bool:
        """Add a burst for each idle sender that would gain by another rate at the new prices."""
        moves, network = self.moves, self.moves.network
        shift = np.append(dual[: network.ground], 0.0)
        tension = (
            moves.tension[self.arc] + shift[network.head[self.arc]] - shift[network.tail[self.arc]]
        )
        band = dual[len(dual) - len(self.epochs) :] * self.pace
        rent = np.maximum(self.rent - band[self.row], 0.0)
        rate = self._best_rates(rent)
        gain = tension - burst_price(self.law, rate, rent)
        new = np.flatnonzero(~self.sending & (gain > 100 * _PRICE_ERROR * self.scales[0]))
        self.bursts, self.rate = np.r_[self.bursts, new], np.r_[self.rate, rate[new]]
        return bool(len(new))

    def _best_rates(self, rent: Floats) -> Floats:
        # Free airtime would call for a vanishing rate, and so for a column without bound.
        slowest = _SLOWEST * float(self.moves.transmit.max())
        return np.minimum(np.maximum(self.law.rate_at_airtime_price(rent), slowest), self.cap)
