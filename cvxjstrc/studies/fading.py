"""The Rayleigh fades of a sweep: one for the whole horizon, or one for each block of time."""

import math
from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.scenario.editing import with_device_values
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.scenario.units import show
from cvxjstrc.studies.changes import with_gain_factors
from cvxjstrc.support.arrays import Floats

# Of all devices together. Each block is an epoch, and takes about a kilobyte while it is solved.
MOST_BLOCKS = 1_000_000


class Draws(NamedTuple):
    """Some of a sweep's draws, of which the first has the number ``first``.

    For each draw, ``fade`` has each device's factor on its gain, and ``position`` says where RH is
    from LB (0) to UB (1). With a ``coherence`` time, the fades are drawn block by block instead.
    """

    fade: Floats
    position: Floats
    seed: int
    coherence: float | None
    first: int = 1

    def part(self, start: int, stop: int) -> "Draws":
        which = slice(start, stop)
        return self._replace(
            fade=self.fade[which], position=self.position[which], first=self.first + start
        )

    def faded(self, scenario: Scenario, index: int) -> Scenario:
        """Return the scenario under one of these draws."""
        if self.coherence is None:
            return with_gain_factors(scenario, self.fade[index])
        starts: Floats = np.arange(count_blocks(scenario, self.coherence), dtype=np.float64)
        starts *= self.coherence
        gains = {}
        for position, device in enumerate(hardware_of(scenario)):
            stream = np.random.SeedSequence(self.seed, spawn_key=(self.first + index, position))
            fades = _exponential(np.random.Generator(np.random.PCG64(stream)).random(len(starts)))
            gains[position] = _product(device.channel.gain, starts, fades)
        return with_device_values(scenario, "channel.gain", gains)


def rayleigh_draws(count: int, seed: int, devices: int, coherence: float | None) -> Draws:
    """Return exponential fades of mean 1, or for a count of 0 the one channel that is given.

    Each device has a separate stream. A fade depends only on the seed, the number of the draw, the
    position of the device and the number of the block, so adding to any of them keeps the others.
    """
    streams = (np.random.Generator(np.random.PCG64(seed).jumped(n)) for n in range(devices))
    uniform = np.stack([stream.random((max(count, 1), 2)) for stream in streams], axis=1)
    fade = _exponential(uniform[..., 0]) if count else np.ones((1, devices))
    return Draws(fade, uniform[:, 0, 1], seed, coherence)


def count_blocks(scenario: Scenario, coherence: float) -> int:
    """Return the number of blocks that start before the last deadline, or refuse too many."""
    horizon, devices = float(scenario.tasks.deadline.max()), len(hardware_of(scenario))
    if (blocks := horizon * (1 - SAME_TIME) / coherence) * devices > MOST_BLOCKS:
        raise ScenarioError(
            f"A coherence time of {show(coherence, 'time')} gives {blocks * devices:.3g} fades in "
            f"the {show(horizon, 'time')} until the last deadline, above the limit of "
            f"{MOST_BLOCKS:,}. Use at least {show(horizon * devices / MOST_BLOCKS, 'time')}."
        )
    return math.ceil(blocks)


def _exponential(uniform: Floats) -> Floats:
    return -np.log1p(-uniform)


def _product(gain: float | Steps, starts: Floats, fades: Floats) -> Steps:
    if not isinstance(gain, Steps):
        return Steps(starts, gain * fades)
    time = np.union1d(starts, gain.time.clip(0))
    step, block = (edges.searchsorted(time, side="right") - 1 for edges in (gain.time, starts))
    return Steps(time, gain.value[step] * fades[block])
