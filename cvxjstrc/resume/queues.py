"""The data on its way through one device, moved exactly at constant rates.

Both stages serve the earliest deadline first. Tasks are numbered in that order, so the head of
a queue is its lowest number.
"""

from collections.abc import Mapping
from heapq import heappop, heappush

# What is left of an amount after it was drained to the end, as a share of that amount.
_DRAINED = 1e-13

# A duration, with the sensing rate and the transmit rate that hold during it.
Piece = tuple[float, float, float]


class Queues:
    """Each task's bits that are ``unsensed``, ``held`` on the device or ``stocked`` on the server.

    ``live`` holds the tasks that are released and not yet due.
    """

    def __init__(self, count: int, sensor_buffer: float, server_buffer: float) -> None:
        self.unsensed, self.held, self.stocked = ([0.0] * count for _ in range(3))
        self.total_held = self.total_stocked = 0.0
        self.live: set[int] = set()
        self.unfinished: set[int] = set()
        self.set_aside: dict[int, float] = {}
        self._sensor_buffer, self._server_buffer = sensor_buffer, server_buffer
        self._to_sense: list[int] = []
        self._to_send: list[int] = []
        self._passed_over: Mapping[int, float] = {}

    def release(self, task: int, data: float) -> None:
        """Let a task's data be sensed from now on."""
        self.live.add(task)
        self.unfinished.add(task)
        self.unsensed[task] = data
        self._offer(task)

    def expire(self, task: int) -> float:
        """Take a task out at its deadline, and return its bits that had not been sent."""
        late = self.unsensed[task] + self.held[task] + self.set_aside.pop(task, 0.0)
        self.live.discard(task)
        self.unfinished.discard(task)
        self.total_held = max(self.total_held - self.held[task], 0.0)
        self.total_stocked = max(self.total_stocked - self.stocked[task], 0.0) if self.live else 0.0
        self.unsensed[task] = self.held[task] = 0.0
        self._settle()
        return late

    def pass_over(self, bits: Mapping[int, float]) -> None:
        """Leave this many of some tasks' bits unsensed, in place of those named before."""
        earlier, self.set_aside, self._passed_over = self.set_aside, {}, bits
        for task in self.live.intersection([*earlier, *bits]):
            self.unsensed[task] += earlier.get(task, 0.0)
            self._offer(task)

    def serve(
        self, sensing: float, transmit: float, duration: float, cut: dict[str, float]
    ) -> list[Piece]:
        """Work at these rates as far as the data and the buffers allow, and return what was done.

        ``cut`` receives the bits that were asked for and not moved, by their reason.
        """
        pieces = []
        while duration > 0:
            self._settle()
            reduced: list[tuple[str, float]] = []
            rates = self._possible(sensing, transmit, reduced)
            lasted = self._move(*rates, duration)
            for reason, rate in reduced:
                cut[reason] = cut.get(reason, 0.0) + rate * lasted
            pieces.append((lasted, *rates))
            duration -= lasted
        self._settle()
        return pieces

    def _offer(self, task: int) -> None:
        if task in self._passed_over:
            self.set_aside[task] = min(self._passed_over[task], self.unsensed[task])
            self.unsensed[task] -= self.set_aside[task]
        heappush(self._to_sense, task)

    def _settle(self) -> None:
        """Drop the tasks that have nothing left from the heads of both queues."""
        for queue, bits in ((self._to_sense, self.unsensed), (self._to_send, self.held)):
            while queue and not bits[queue[0]]:
                task = heappop(queue)
                if not (self.unsensed[task] or self.held[task] or self.set_aside.get(task)):
                    self.unfinished.discard(task)
        if not self._to_send:
            self.total_held = 0.0

    def _possible(
        self, sensing: float, transmit: float, reduced: list[tuple[str, float]]
    ) -> tuple[float, float]:
        if sensing and not self._to_sense:
            reduced.append(("nothing to sense", sensing))
            sensing = 0.0
        if transmit and self.total_stocked >= self._server_buffer * (1 - _DRAINED):
            reduced.append(("server buffer", transmit))
            transmit = 0.0
        if transmit > sensing and not self._to_send:
            reduced.append(("nothing to send", transmit - sensing))
            transmit = sensing
        if sensing > transmit and self.total_held >= self._sensor_buffer * (1 - _DRAINED):
            reduced.append(("sensor buffer", sensing - transmit))
            sensing = transmit
        return sensing, transmit

    def _move(self, sensing: float, transmit: float, duration: float) -> float:
        """Move data until a queue's head changes or a buffer fills; return how long that took."""
        source = self._to_sense[0] if sensing else -1
        waiting = self._to_send[0] if self._to_send else source
        # Bits that are more urgent than all that wait are sent as soon as they are sensed.
        direct = min(sensing, transmit) if source <= waiting else 0.0
        drained = transmit - direct
        if sensing:
            duration = min(duration, self.unsensed[source] / sensing)
        if drained:
            duration = min(duration, self.held[waiting] / drained)
        if sensing > transmit:
            duration = min(duration, (self._sensor_buffer - self.total_held) / (sensing - transmit))
        if transmit:
            duration = min(duration, (self._server_buffer - self.total_stocked) / transmit)

        if sensing:
            self.unsensed[source] = _less(self.unsensed[source], sensing * duration)
            self.stocked[source] += direct * duration
        if sensing > direct:
            if not self.held[source]:
                heappush(self._to_send, source)
            self.held[source] += (sensing - direct) * duration
        if drained:
            self.held[waiting] = _less(self.held[waiting], drained * duration)
            self.stocked[waiting] += drained * duration
        self.total_held = max(self.total_held + (sensing - transmit) * duration, 0.0)
        self.total_stocked += transmit * duration
        return duration


def _less(amount: float, taken: float) -> float:
    left = amount - taken
    return left if left > _DRAINED * amount else 0.0
