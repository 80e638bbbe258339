"""Writing down what a device did, as a schedule whose edges are floats, and what that cost."""

import math
from array import array
from dataclasses import replace

import numpy as np

from cvxjstrc.network.energy import overflow_error
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.results.solution import Energy
from cvxjstrc.resume.queues import Piece
from cvxjstrc.scenario.fields import SAME_TIME

# A piece that has under this share of its interval's time, and of the largest task's bits, comes
# from rounding, as when a task that was meant to finish at its deadline finishes just before it.
_SLIVER = 1e-9
# An engine's sums are off by about this share of the largest task, however slow an epoch's rate is.
ENGINE_ROUNDING = 1e-12
_PIECES_PER_BLOCK = (
    16_384  # intervals whose energy is summed at a time, so that a long run needs little memory
)
# The shortest interval that is written down, as a share of the time: its edges must count as two.
_SHORTEST = 10 * SAME_TIME


class Recording:
    """The edges and the rates of a run so far. Every bit that was moved is in it.

    The ``airtime`` is filled in as the energy is summed, and only if there is circuit power.
    """

    def __init__(self, epochs: Epochs) -> None:
        self.time = array("d", [0.0])
        self.sensing_rate, self.transmit_rate, self.airtime = (array("d") for _ in range(3))
        self._epochs = epochs
        self._summed = 0  # intervals
        self._sensing = self._transmit = self._above_base = 0.0

    def energy(self) -> Energy:
        """Return the energy so far. Each interval is summed once, however often this is called."""
        while self._summed < len(self.transmit_rate):
            self._sum_block(
                self._summed, min(self._summed + _PIECES_PER_BLOCK, len(self.transmit_rate))
            )
        sensing, transmit = self._sensing, self._transmit
        if not math.isfinite(sensing + transmit):
            raise overflow_error(self._epochs.scenario)
        return Energy(sensing + transmit, sensing, transmit, sensing + self._above_base)

    def add(self, pieces: list[Piece], end: float, largest_task: float) -> None:
        """Append the pieces of one request, which lasts until ``end``."""
        if len(pieces) > 1:
            pieces = _tidied(pieces, end - self.time[-1], end * _SHORTEST, largest_task)
        if len(pieces) == 1:
            self._append(end, *pieces[0][1:])
            return
        edge = self.time[-1]
        for index, piece in enumerate(pieces):
            edge += piece[0]
            stop = max(edge, self.time[-1] * (1 + _SHORTEST))
            if index == len(pieces) - 1 or stop > end * (1 - _SHORTEST):
                self._fit(_joined(pieces[index:]), end)
                return
            self._fit(piece, stop)

    def _sum_block(self, first: int, stop: int) -> None:
        epochs, time = self._epochs, np.array(self.time[first : stop + 1])
        sensing = np.array(self.sensing_rate[first:stop])
        transmit = np.array(self.transmit_rate[first:stop])
        epoch, length = epochs.time.searchsorted(time[:-1], side="right") - 1, np.diff(time)
        cost, airtime = epochs.transmit.at(epoch), None
        if epochs.scenario.channel.circuit_power:
            airtime = cost.best_airtime(transmit, epochs.transmit_cap[epoch])
            self.airtime.extend(airtime.tolist())
        with np.errstate(all="ignore"):
            self._sensing += float(length @ epochs.sensing.at(epoch).power(sensing))
            # The base price depends on gains to come, of which not even a last digit may tell.
            curved = replace(cost, surcharge=np.zeros(1)).excess_power(transmit, airtime)
            self._transmit += float(length @ (cost.first_bit * transmit + curved))
            self._above_base += float(length @ (cost.surcharge * transmit + curved))
        self._summed = stop

    def _fit(self, piece: Piece, stop: float) -> None:
        """Append a piece's bits over the time until ``stop``, which rounding may have changed."""
        scale = piece[0] / (stop - self.time[-1])
        if math.isclose(scale, 1, rel_tol=SAME_TIME):
            scale = 1.0
        self._append(stop, piece[1] * scale, piece[2] * scale)

    def _append(self, stop: float, sensing: float, transmit: float) -> None:
        self.time.append(stop)
        self.sensing_rate.append(sensing)
        self.transmit_rate.append(transmit)


def _tidied(pieces: list[Piece], length: float, shortest: float, largest: float) -> list[Piece]:
    """Add the negligible pieces to the longest one, and join neighbours that have equal rates."""
    longest, slivers = max(pieces), []
    kept: list[Piece] = []
    for piece in pieces:
        brief = piece[0] <= _SLIVER * length + shortest
        brief &= piece[0] * max(piece[1:]) <= _SLIVER * largest
        departure = piece[0] * max(abs(piece[1] - longest[1]), abs(piece[2] - longest[2]))
        if piece is not longest and (brief or 0 < departure <= ENGINE_ROUNDING * largest):
            slivers.append(piece)
        elif kept and kept[-1][1:] == piece[1:]:
            kept[-1] = _joined([kept[-1], piece])
        else:
            kept.append(piece)
    host = kept.index(max(kept))
    kept[host] = _joined([kept[host], *slivers])
    return kept


def _joined(pieces: list[Piece]) -> Piece:
    """Return one piece that moves the same bits in the same time. Equal rates stay exact."""
    duration = sum(piece[0] for piece in pieces)
    main = max(pieces)
    sensing, transmit = (
        main[stage] + sum(piece[0] * (piece[stage] - main[stage]) for piece in pieces) / duration
        for stage in (1, 2)
    )
    return duration, sensing, transmit
