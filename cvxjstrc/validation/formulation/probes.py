"""Small, well-scaled scenarios in which each constraint binds in turn.

Every probe has all the features of the scenario that it stands for, so that a function written for
that scenario runs on it. A limit that is not being probed is so wide that it is slack.
"""

from collections.abc import Iterator
from functools import lru_cache
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.feasibility.shortfall import tolerance_needed
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.programs import reading
from cvxjstrc.programs.symbols import follows_each_task
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.editing import value_of, with_value
from cvxjstrc.scenario.parts import Channel, Sensor, Steps
from cvxjstrc.scenario.scenario import Scenario, hardware_of, located
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.validation.solve import solve

# In this order, since a full server or a capped radio can be what fills the sensor's buffer.
LIMITS = (
    "server.buffer", "channel.max_rate", "channel.max_power", "sensor.max_rate", "sensor.buffer",
)  # fmt: skip
_SLACK_FACTOR = 4  # a limit that is not probed is this many times what the optimum uses
_LIMIT_HALVINGS = 5  # find the least feasible limit to 3% of what the optimum uses
_TIGHTNESS = 0.25  # a probed limit lies this share of the way from there to what the optimum uses
_LEAST_LIMIT = 0.01  # the probes' numbers are near 1, so less use than this is none
_LEAST_RISE = 1e-4  # of the excess energy, for a limit to bind; 100 times the check's tolerance


class Features(NamedTuple):
    """What a scenario has, without its numbers. A count of windows is 0, 1, or 2 for several."""

    releases: str
    busy: int
    outages: int
    fading: bool
    free_sensing: bool
    circuit_power: bool
    rate_law: str
    limits: tuple[str, ...]


class Probe(NamedTuple):
    """A scenario, its optimum, and the limits that were made to bind in it."""

    scenario: Scenario
    optimum: Solution
    tightened: tuple[str, ...]


class _Layout(NamedTuple):
    """The numbers for every feature. No constant is 1, so that none can be left out unnoticed."""

    deadline: list[float]
    data: list[float]
    ordered: list[float]  # releases
    nested: list[float]
    busy: list[tuple[float, float]]
    outages: list[tuple[float, float]]
    steps: list[float]
    gains: list[float]
    bandwidth: float
    capacitance: float
    circuit_power: float


# fmt: off
_LAYOUTS = (
    # Data is due in the busy window, so it must be sensed ahead.
    _Layout([5, 8], [3, 5], [0, 2], [2, 0], [(3, 6), (7, 7.5)], [(1, 2), (6, 7)],
            [0, 3, 6], [0.4, 0.9, 0.3], 1.5, 0.2, 0.3),
    # The first epoch is the busiest, and the sensor stops early.
    _Layout([2, 9], [4, 3], [0, 4], [0.5, 0], [(6, 9), (3, 4)], [(7.5, 9), (3, 4)],
            [0, 2, 4, 6], [0.8, 0.05, 0.7, 0.4], 1.6, 0.05, 0.1),
    # A long first epoch and late large tasks fill the server.
    _Layout([6, 7.5, 9], [3, 3.5, 4], [0, 0, 7], [0, 6, 0], [(7.5, 8.5), (2, 3)],
            [(6.5, 7), (8.5, 9)], [0, 6, 8], [0.9, 0.3, 0.6], 0.8, 0.1, 0.5),
    # The epochs are shorter than a second, and the windows open at time 0.
    _Layout([0.6, 0.9, 1.5, 1.8], [0.2, 0.5, 0.9, 0.8], [0, 0.4, 0.6, 0.9], [0.4, 0, 0.9, 0.2],
            [(0, 0.2), (1.1, 1.3)], [(0, 0.4), (1.3, 1.5)],
            [0, 0.6, 1.1, 1.5], [0.3, 0.8, 0.1, 0.5], 2.5, 0.3, 2.0),
    # Sensing is cheap, and a long busy window holds the radio back.
    _Layout([2, 7, 10, 12], [0.5, 1, 2.5, 3], [0, 0, 2, 7], [1, 2, 0, 7], [(4, 10), (0.5, 1)],
            [(2, 4), (10, 11)], [0, 4, 7, 10], [0.02, 0.6, 0.9, 0.4], 0.7, 0.04, 6.0),
    # The load is heavy throughout, and the best channel comes last.
    _Layout([1.5, 4, 5], [1, 3, 4.5], [0, 1.5, 2], [0, 2, 1.5], [(1.5, 3), (4, 4.5)],
            [(2.5, 3.5), (0.5, 1.2)], [0, 2, 4], [0.6, 0.2, 1.4], 1.2, 0.4, 0.8),
    # The best channel comes first, so the radio's and the server's limits bind at once.
    _Layout([4, 7, 8, 10], [1.5, 2, 2, 0.3], [0, 0, 0, 7], [0, 4, 0, 0], [(8, 9), (5, 6)],
            [(5, 6), (8, 9)], [0, 4, 7], [1.2, 0.15, 0.2], 1.4, 0.02, 0.2),
    # The worst channel comes first, so the sensor's buffer fills at once.
    _Layout([5, 8], [4, 2], [0, 3], [1, 0], [(3, 4), (6, 7)], [(4, 4.5), (6, 7)],
            [0, 3, 5], [0.1, 1.1, 0.6], 1.8, 0.3, 0.4),
)
# fmt: on
_PROBE_NOISE, _PROBE_GAIN, _CYCLES_PER_BIT = 0.7, 0.5, 2.0


def features_of(like: Scenario) -> Features:
    """Return the features of a scenario of one device."""
    devices = hardware_of(like)
    if len(devices) > 1 or like.backlog is not None:
        what = f"{len(devices)} devices" if len(devices) > 1 else "data that is already under way"
        raise ScenarioError(
            located(like, f"check_formulation cannot probe {what}. Give like= a scenario of one ")
            + "device that starts empty, or grade one answer with cvxjstrc.verify."
        )
    _, sensor, channel = devices[0]
    parts = SimpleNamespace(sensor=sensor, channel=channel, server=like.server)
    time = reading.edges(like)
    released = reading.first_epochs(like, time).any()
    return Features(
        "nested" if follows_each_task(like, time) else "ordered" if released else "",
        min(len(sensor.busy), 2),
        min(len(channel.outages), 2),
        isinstance(channel.gain, Steps),
        sensor.capacitance == 0,
        channel.circuit_power > 0,
        str(channel.rate_law),
        tuple(key for key in LIMITS if value_of(parts, key) is not None),
    )


@lru_cache(maxsize=16)
def probes_for(features: Features) -> tuple[Probe, ...]:
    """Return the probes, those with the fewest epochs first."""
    found = [probe for layout in _LAYOUTS for probe in _variants(layout, features)]
    return tuple(sorted(found, key=lambda probe: (len(probe.optimum.time), len(probe.tightened))))


def _variants(layout: _Layout, features: Features) -> Iterator[Probe]:
    """Yield a probe with every limit slack, one for each limit, and one for all of them.

    A limit that cannot bind may still be stated too tightly. So a last probe has those limits just
    above what the optimum uses.
    """
    scenario = _unlimited(layout, features)
    unlimited = solve(scenario)
    for key in features.limits:
        wide = _SLACK_FACTOR * max(_usage(unlimited, key), 1.0)
        scenario = with_value(scenario, key, _rounded(wide))
    yield (slack := Probe(scenario, solve(scenario), ()))
    together, snug = slack, scenario
    for key in features.limits:
        if alone := _tightened(slack, key):
            yield alone
        else:
            snug = with_value(snug, key, _rounded(max(_usage(unlimited, key), _LEAST_LIMIT)))
        together = (alone if together is slack else _tightened(together, key)) or together
    if len(together.tightened) > 1:
        yield together
    if snug is not scenario:
        yield Probe(snug, solve(snug), ())


def _unlimited(layout: _Layout, features: Features) -> Scenario:
    release = getattr(layout, features.releases) if features.releases else None
    return Scenario(
        Tasks(layout.deadline, layout.data, release),
        Sensor(
            cycles_per_bit=_CYCLES_PER_BIT,
            capacitance=0 if features.free_sensing else layout.capacitance,
            busy=layout.busy[: features.busy],
        ),
        Channel(
            bandwidth=layout.bandwidth,
            noise=_PROBE_NOISE,
            gain=Steps(layout.steps, layout.gains) if features.fading else _PROBE_GAIN,
            rate_law=features.rate_law,
            outages=layout.outages[: features.outages],
            circuit_power=layout.circuit_power if features.circuit_power else 0,
        ),
    )


def _tightened(probe: Probe, key: str) -> Probe | None:
    """Return a probe in which one more limit binds, or None if no feasible value of it would."""
    used = _usage(probe.optimum, key)
    infeasible, feasible = 0.0, used
    for _ in range(_LIMIT_HALVINGS if used > _LEAST_LIMIT else 0):
        middle = (infeasible + feasible) / 2
        if tolerance_needed(Fleet(with_value(probe.scenario, key, middle))) is not None:
            feasible = middle
        else:
            infeasible = middle
    if feasible == used:
        return None
    scenario = with_value(probe.scenario, key, _rounded(feasible + _TIGHTNESS * (used - feasible)))
    optimum = solve(scenario)
    if optimum.energy.excess <= probe.optimum.energy.excess * (1 + _LEAST_RISE):
        return None
    return Probe(scenario, optimum, (*probe.tightened, key))


def _usage(optimum: Solution, key: str) -> float:
    """Return the least value of a limit that a schedule keeps."""
    tasks, channel = optimum.scenario.tasks, optimum.scenario.channel
    gone = (optimum.time[:-1, None] >= tasks.deadline) @ tasks.data
    assert optimum.airtime is not None
    burst = optimum.transmit_rate / np.where(optimum.airtime > 0, optimum.airtime, 1.0)
    cost = reading.noise_over_gain(channel, optimum.time)
    usage = {
        "server.buffer": optimum.sent[1:] - gone,
        "channel.max_rate": burst,
        "channel.max_power": cost * np.expm1(burst / reading.rate_scale(channel)),
        "sensor.max_rate": optimum.sensing_rate,
        "sensor.buffer": optimum.sensed - optimum.sent,
    }
    return float(usage[key].max())


def _rounded(value: float) -> float:
    """Return three digits, which a student can type in. They are at least the value."""
    return float(f"{value * 1.005:.3g}")
