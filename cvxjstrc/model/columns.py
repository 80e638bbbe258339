"""The unknowns of a scenario's own program, their units, and what each costs in energy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.network.arcs import Network
from cvxjstrc.network.costs import MAX_EXPONENT, exp_remainders
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import HOLD, SEND, SENSE
from cvxjstrc.scenario.scenario import Scenario, located, owners_of
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.support.arrays import Floats

# Where windows nest, each task has flows of its own in each epoch of its window. This many such
# pairs take about a minute.
MAX_TASK_EPOCHS = 20_000


class TaskEpochs(NamedTuple):
    """The pairs of a task and an epoch in its window, task after task."""

    task: np.ndarray
    epoch: np.ndarray


def with_sizes(scenario: Scenario, sizes: Floats) -> Scenario:
    """Return the scenario with other amounts of data in its tasks."""
    tasks = scenario.tasks
    return replace(scenario, tasks=Tasks(tasks.deadline, sizes, tasks.release, tasks.device))


def power_of_two(values: Floats) -> Floats:
    """Return the nearest powers of two, since scaling by them does not round."""
    return np.exp2(np.round(np.log2(values)))


class Columns:
    """The numbers of the unknowns, in arrays that have a row a device and a column an epoch.

    The network's arcs come first, in bits. ``sent`` is a device's bits by the end of an epoch.
    ``square`` bounds the squared sensing rate, and ``remainder`` the curved part of the transmit
    cost, which is the airtime times ``exp(x) - 1 - x`` at the on-air ``x = r/B``. ``own`` has the
    sensed, sent and held bits of each of the ``pairs``. All these make up the ``state``; the
    ``airtime`` and the tasks' ``data`` follow.

    The network is that of tasks which all have some data, since the sizes may change. Every limit
    is widened by the share ``slack``.
    """

    def __init__(self, fleet: Fleet, slack: float) -> None:
        scenario = fleet.scenario
        self.fleet, self.slack, self.sizes = fleet, slack, scenario.tasks.data
        self.network = Network(Fleet(with_sizes(scenario, np.ones(len(self.sizes))), fleet.time))
        self.owner = owners_of(scenario)
        self.deadline = fleet.time.searchsorted(scenario.tasks.deadline)
        release = scenario.tasks.release
        self.release = 0 * self.deadline if release is None else fleet.time.searchsorted(release)
        self.pairs = self._pairs()

        self.count = 0
        self.arcs = self._next(len(self.network.tail))
        self.sense, self.send, self.hold = (
            self.network.rows(self.arcs, kind) for kind in (SENSE, SEND, HOLD)
        )
        self.sent, self.square, self.remainder = self._next(3, *self.send.shape)
        self.own = self._next(3, len(self.pairs.task))
        self.state = np.arange(self.count)
        self.airtime = self._next(*self.send.shape)
        self.data = self._next(len(self.sizes))

        self.base_price = np.array([fleet.servers[owner].base_price for owner in self.owner])
        self.rates = self._typical_rates()
        self.unit = self.units(self.rates)

    def units(self, rates: Floats) -> Floats:
        """Return each column's size where each device has a typical sensing and transmit rate."""
        fleet, unit = self.fleet, np.ones(self.count)
        sensing, sending = rates[:, :, np.newaxis]
        # What a typical task amounts to, or else what a typical epoch moves.
        bits = sending.max() * fleet.time[-1] / min(fleet.count, len(self.sizes))
        unit[self.arcs] = unit[self.own] = unit[self.data] = bits
        unit[self.sense], unit[self.send] = sensing * fleet.length, sending * fleet.length
        unit[self.sent], unit[self.square] = sending * fleet.time[1:], sensing**2
        unit[self.remainder] = exp_remainders(self.exponents(sending))
        return power_of_two(unit)

    def exponents(self, sending: Floats) -> Floats:
        """Return the r/B on the air that goes with each device's typical transmit rate."""
        law = self.fleet.transmit
        rate = sending.sum() if self.fleet.shared else sending
        return np.minimum(np.maximum(rate, law.efficient_rate) / law.rate_scale, MAX_EXPONENT)

    def energy(self) -> Floats:
        """Return the joules that one more of each column costs."""
        fleet, cost = self.fleet, np.zeros(self.count)
        cost[self.send] = fleet.transmit.surcharge
        cost[self.square] = fleet.length * fleet.sensing.coefficient
        cost[self.remainder] = fleet.length * fleet.transmit.noise_over_gain
        cost[self.airtime] = fleet.length * fleet.transmit.circuit_power
        cost[self.data] = self.base_price
        return cost

    def _next(self, *shape: int) -> np.ndarray:
        numbers = self.count + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.count += numbers.size
        return numbers

    def _pairs(self) -> TaskEpochs:
        nested = np.array([device.nested for device in self.network.fleet.devices])
        spans = (self.deadline - self.release) * nested[self.owner]
        if spans.sum() > MAX_TASK_EPOCHS:
            raise ScenarioError(
                located(self.fleet.scenario, "some tasks are released after others and due ")
                + "before them (tasks.release). A Model then follows each task through each epoch "
                f"of its window, for at most {MAX_TASK_EPOCHS:,} such pairs, but there are "
                f"{spans.sum():,}. Use fewer tasks or epochs, or split the horizon."
            )
        task = np.repeat(np.arange(len(spans)), spans)
        position = np.arange(len(task)) - (np.cumsum(spans) - spans)[task]
        return TaskEpochs(task, self.release[task] + position)

    def _typical_rates(self) -> Floats:
        """Return for both streams the rate that each device's most pressing deadline calls for."""
        fleet = self.fleet
        window = fleet.time[self.deadline] - fleet.time[self.release]
        rates = np.array([np.max(own.demand[1:] / fleet.time[1:]) for own in fleet.servers])
        np.maximum.at(rates, self.owner, self.sizes / window)
        rates = np.resize(rates / (len(fleet.devices) / len(fleet.servers)), len(fleet.devices))
        rates[rates == 0] = rates.max() or fleet.transmit.rate_scale.min()
        return np.stack([rates, rates])
