"""What a policy is told when it is asked for rates."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cvxjstrc.network.costs import SensingCost, TransmitCost, rate_scale, sensing_coefficient
from cvxjstrc.online.events import Events
from cvxjstrc.online.recording import Recording
from cvxjstrc.resume.queues import Queues
from cvxjstrc.scenario import parts
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.support.arrays import Floats


class TaskState(NamedTuple):
    """One task, and how far it has come.

    Attributes
    ----------
    release, deadline : float
        Its window, in s.
    data : float
        Its whole size, in bit.
    unsensed : float
        The bits that are yet to be sensed.
    remaining : float
        The bits that are yet to be sent, whether they have been sensed or not.
    """

    release: float
    deadline: float
    data: float
    unsensed: float
    remaining: float


@dataclass(eq=False)
class State:
    """All that a device can know at one moment. ``simulate`` hands it to the policy.

    A policy may keep a state, which does not change afterwards. An absent limit is infinite.

    Attributes
    ----------
    time : float
        The present time, in s.
    lookahead : float
        How far ahead the releases, the gain and the windows are known, in s.
    tasks : tuple of TaskState
        The tasks that are released and unfinished, the earliest deadline first.
    arrived : tuple of TaskState
        Those of them that are released at this very moment.
    upcoming : tuple of TaskState
        The tasks that will be released within the lookahead.
    finished : tuple of TaskState
        The tasks that are delivered and not yet due. They still take up room on the server.
    held, stocked : float
        The bits in the sensor's buffer and in the server's buffer.
    sensor_buffer, server_buffer : float
        The sizes of these buffers, in bit.
    max_sensing_rate, max_transmit_rate : float
        The highest rates that are possible now, in bit/s. They are 0 in a busy window and in an
        outage, and the second follows the gain if the power is capped.
    gain : float
        The channel's present gain.
    gains : Steps
        The gain from the start until the end of the lookahead.
    busy, outage : bool
        Whether the sensor is busy now, and whether the link is down.
    busy_windows, outages : ndarray, shape (windows, 2)
        The windows from the start until the end of the lookahead, in s. One whose end is not yet
        known ends at infinity.
    bandwidth, noise : float
        The channel's bandwidth in Hz, and its noise power in W.
    rate_law, circuit_power, cycles_per_bit, capacitance
        The other constants on which the power depends, as in ``Channel`` and ``Sensor``.
    energy : float
        The energy that has been spent so far, in J.
    news : bool
        Whether a task, a change of the gain or a window's edge has just become known.
    was_cut : bool
        Whether the simulator had to cut the previous request.

    Examples
    --------
    >>> import cvxjstrc as cj
    >>> states = []
    >>> run = cj.simulate(cj.load("paper"), lambda state: states.append(state) or (40, 30))
    >>> states[1].time, states[1].held, states[1].tasks[0].deadline
    (10.0, 0.0, 20.0)
    """

    time: float
    lookahead: float
    held: float
    stocked: float
    sensor_buffer: float
    server_buffer: float
    max_sensing_rate: float
    max_transmit_rate: float
    gain: float
    busy: bool
    outage: bool
    bandwidth: float
    noise: float
    news: bool
    was_cut: bool
    rate_law: str = parts.RATE_LAW
    circuit_power: float = parts.CIRCUIT_POWER
    cycles_per_bit: float = parts.CYCLES_PER_BIT
    capacitance: float = parts.CAPACITANCE

    def power(self, sensing_rate: ArrayLike, transmit_rate: ArrayLike) -> float | Floats:
        """Return the power that two rates would draw at the present gain.

        The rates need not be possible. With circuit power, the radio uses the best airtime for its
        rate, as it does in the simulator.

        Parameters
        ----------
        sensing_rate, transmit_rate : float or array_like
            The mean rates, in bit/s. Arrays are broadcast. A negative rate counts as 0.

        Returns
        -------
        float or ndarray
            The mean power of the sensor and the radio together, in W.
        """
        sensing, transmit = (
            np.maximum(rate, 0.0, dtype=np.float64) for rate in (sensing_rate, transmit_rate)
        )
        sensor, radio = self._costs
        with np.errstate(over="ignore"):
            airtime = None
            if self.circuit_power:
                airtime = radio.best_airtime(transmit, np.asarray(self.max_transmit_rate))
            sending = radio.first_bit * transmit + radio.excess_power(transmit, airtime)
            power = sensor.power(sensing) + sending
        return power if np.ndim(power) else float(power)

    @cached_property
    def energy(self) -> float:
        return self._source.recording.energy().total

    # The lists are made only on demand, so that a step costs the same however long they are.

    @cached_property
    def tasks(self) -> tuple[TaskState, ...]:
        return self._described(self._source.queues.unfinished)

    @cached_property
    def arrived(self) -> tuple[TaskState, ...]:
        source = self._source
        return self._described(source.timeline.arriving(source.epoch) if source.at_event else ())

    @cached_property
    def upcoming(self) -> tuple[TaskState, ...]:
        return self._described(self._source.timeline.upcoming(self._source.epoch))

    @cached_property
    def finished(self) -> tuple[TaskState, ...]:
        return self._described(self._source.queues.live - self._source.queues.unfinished)

    @cached_property
    def gains(self) -> Steps:
        return self._source.timeline.gains(self._source.epoch)

    @cached_property
    def busy_windows(self) -> Floats:
        return self._source.timeline.busy_windows(self._source.epoch)

    @cached_property
    def outages(self) -> Floats:
        return self._source.timeline.outages(self._source.epoch)

    def __getstate__(self) -> dict[str, Any]:
        detach(self)
        return self.__dict__

    @cached_property
    def _costs(self) -> tuple[SensingCost, TransmitCost]:
        constants: Any = self  # named as those of a sensor and of a channel
        radio = self.noise / self.gain, rate_scale(constants), self.circuit_power, 0.0
        return (
            SensingCost(np.asarray(sensing_coefficient(constants))),
            TransmitCost(*map(np.asarray, radio)),
        )

    @property
    def _source(self) -> "Source":
        return self.__dict__["_simulation"]

    def _described(self, tasks: Iterable[int]) -> tuple[TaskState, ...]:
        timeline, queues = self._source.timeline, self._source.queues
        described = []
        for task in sorted(tasks):
            unsensed = data = timeline.data[task]
            if task in queues.live:
                unsensed = queues.unsensed[task] + queues.set_aside.get(task, 0.0)
            window = timeline.release[task], timeline.deadline[task]
            described.append(TaskState(*window, data, unsensed, unsensed + queues.held[task]))
        return tuple(described)


class Source(NamedTuple):
    """Where a state finds its lists while the policy is deciding."""

    timeline: Events
    queues: Queues
    recording: Recording
    epoch: int
    at_event: bool  # False at the steps between two events


def attach(state: State, source: Source) -> State:
    state.__dict__["_simulation"] = source
    return state


def detach(state: State) -> None:
    """Fill in all the lists of a state that is kept, and cut it off from the simulation."""
    for name, member in vars(State).items():
        if isinstance(member, cached_property) and not name.startswith("_"):
            getattr(state, name)
    state.__dict__.pop("_simulation", None)


def give_up(state: State, bits: list[float]) -> None:
    """Have the sensor pass over some bits of each task in ``state.tasks + state.upcoming``.

    This holds until the next call. A policy that returns only rates has no such choice.
    """
    timeline, queues, _, epoch, _ = state._source
    tasks = [*sorted(queues.unfinished), *sorted(timeline.upcoming(epoch))]
    queues.pass_over({task: lost for task, lost in zip(tasks, bits, strict=True) if lost})
