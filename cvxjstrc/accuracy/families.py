"""The benchmark's instances: seeded families that each vary one thing about a plain scenario.

The plain scenario is the paper's P2 with ten tasks, and sensing and transmit costs of equal
curvature. A name fixes an instance for ever, so the draws come from ``random.random``,
whose stream Python keeps stable, and every number is rounded.
"""

import hashlib
import math
import random
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import groupby, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cvxjstrc.accuracy.methods import one_of, short
from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.scenario import load
from cvxjstrc.problem.arrays import Record
from cvxjstrc.problem.defaults import left_out
from cvxjstrc.problem.parts import Channel, Device, Sensor, Server, Steps
from cvxjstrc.problem.scenario import Scenario
from cvxjstrc.problem.tasks import Tasks

OWN = "own"  # the family of a user's scenario files

_BANDWIDTH = 1e7
_NOISE = 1e-11
_BALANCED_GAIN = 2e-3  # noise / gain = 2 a B^2 at the paper's a
# A name's suffix and its r/B: one that suits the exponential cone, and one that suits the series.
_REGIMES = {"": 0.5, "-low": 1e-6}
# Stored results carry fingerprints, so a field that is added later counts only where it is used.
_FIRST_FIELDS: dict[type, tuple[str, ...]] = {
    Scenario: ("tasks", "sensor", "channel", "server"),
    Tasks: ("deadline", "data"),
    Sensor: ("cycles_per_bit", "capacitance", "busy", "buffer", "max_rate"),
    Channel: ("bandwidth", "noise", "gain", "rate_law", "outages", "max_rate", "max_power"),
    Steps: ("time", "value"),
    Server: ("buffer",),
}


@dataclass(frozen=True)
class Instance:
    """A scenario under a name that is safe as a file's name."""

    name: str
    family: str
    scenario: Scenario

    @property
    def fingerprint(self) -> str:
        """A digest of every number of the scenario."""
        return hashlib.sha256(repr(_plain(self.scenario)).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class _Plain:
    """The maker of plain scenarios, with its source of uniform draws and its r/B."""

    draw: Callable[[], float]
    load: float

    def scenario(self, tasks: int = 10) -> Scenario:
        deadline = np.cumsum([5.0 + int(16 * self.draw()) for _ in range(tasks)])
        # Sizes fall on the whole, so that the number of distinct rates grows with the tasks.
        sizes = np.array([(0.2 + self.draw()) * (1.5 - task / tasks) for task in range(tasks)])
        sizes *= self.load * _BANDWIDTH / np.max(np.cumsum(sizes) / deadline)
        window = int(0.45 * deadline[-1]) + 0.5, int(0.6 * deadline[-1]) + 0.5
        return Scenario(
            Tasks(deadline, [_rounded(size) for size in sizes]),
            Sensor(cycles_per_bit=500, capacitance=1e-28, busy=[window]),
            Channel(bandwidth=_BANDWIDTH, noise=_NOISE, gain=_BALANCED_GAIN),
        )


class _Family(NamedTuple):
    varies: str
    build: Callable[[_Plain, float], Scenario]
    values: tuple[float, ...]
    large_values: tuple[float, ...]  # what the large suite adds


def _load(plain: _Plain, load: float) -> Scenario:
    return replace(plain, load=load).scenario()


def _balance(plain: _Plain, ratio: float) -> Scenario:
    base = plain.scenario()
    return replace(base, channel=replace(base.channel, gain=_rounded(_BALANCED_GAIN * ratio)))


def _size(plain: _Plain, tasks: float) -> Scenario:
    return plain.scenario(int(tasks))


def _server_buffer(plain: _Plain, room: float) -> Scenario:
    """Make the tasks equal, so that the tunnel is narrow at every deadline."""
    base = plain.scenario()
    deadline = base.tasks.deadline
    size = _rounded(plain.load * _BANDWIDTH * np.diff(deadline, prepend=0).min())
    tasks = Tasks(deadline, np.full(len(deadline), size))
    return replace(base, tasks=tasks, server=Server(buffer=size * (1 + room)))


def _sensor_buffer(plain: _Plain, share: float) -> Scenario:
    base = plain.scenario()
    return replace(base, sensor=replace(base.sensor, buffer=base.tasks.data.max() * share))


def _ties(plain: _Plain, offset: float) -> Scenario:
    """Put the deadlines on the optimal line, where they bind at no price, or just beside it."""
    base = plain.scenario(20)
    deadline = base.tasks.deadline
    data = np.diff(deadline, prepend=0) * _rounded(plain.load * _BANDWIDTH)
    # Two small tasks at the end, about the window, leave the line optimal before them.
    data[-2:] /= 16
    busy = deadline[-2] + np.array([[-0.5, 1.5]])
    nudges = np.array([round(2 * plain.draw() - 1, 3) for _ in deadline])
    tasks = Tasks(deadline, data * (1 + offset * nudges))
    return replace(base, tasks=tasks, sensor=replace(base.sensor, busy=busy))


def _fading(plain: _Plain, steps: float) -> Scenario:
    base = plain.scenario()
    time = np.arange(int(steps)) * base.tasks.deadline[-1] / int(steps)
    gain = [_rounded(-_BALANCED_GAIN * math.log1p(-plain.draw())) for _ in time]
    return replace(base, channel=replace(base.channel, gain=Steps(time, gain)))


FAMILIES = {
    "load": _Family(
        "r/B, from the paper's regime to an SNR of 87 dB",
        _load,
        (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 5, 20),
        (3e-7, 3e-6, 3e-5, 3e-4, 3e-3, 3e-2, 0.3, 2, 10),
    ),
    "balance": _Family(
        "the sensing cost's curvature over the transmit cost's",
        _balance,
        (1e-9, 1e-3, 1e3, 1e9),
        (1e-12, 1e-6, 1e6, 1e12),
    ),
    "size": _Family("the number of tasks", _size, (10, 30, 100, 300, 1000), (3000, 10000)),
    "server-buffer": _Family(
        "the server's room beyond one task, as a share of it",
        _server_buffer,
        (0.1, 1e-6, 0),
        (0.5, 1e-3, 1e-9),
    ),
    "sensor-buffer": _Family(
        "the sensor's buffer, as a share of the largest task",
        _sensor_buffer,
        (0.1, 1e-6),
        (0.5, 1e-3, 1e-9, 0),
    ),
    "ties": _Family(
        "how far the tasks lie from one straight line",
        _ties,
        (1e-6, 0),
        (1e-2, 1e-4, 1e-8, 1e-10, 1e-14),
    ),
    "fading": _Family(
        "the number of Rayleigh gain steps", _fading, (10, 100), (30, 300, 1000, 3000)
    ),
}
PAPER = ("paper", "paper-buffer")  # bundled examples, which make the family "paper"
FAMILY_NAMES = ("paper", *FAMILIES)
LARGE_SEEDS = (1, 2)


class _Recipe(NamedTuple):
    family: str
    value: float = 0.0
    load: float = 0.0
    seed: int = 0


def suite(families: Iterable[str] = ("all",), large: bool = False) -> list[Instance]:
    """Return the instances of these families. The large suite holds the default one."""
    chosen = {one_of([*FAMILY_NAMES, "all"], family, "family") for family in families}
    recipes = _recipes(large)
    return [instance(name) for name in recipes if chosen & {recipes[name].family, "all"}]


def instance(name: str) -> Instance:
    """Return a member of either suite by its name, or else the scenario in that file."""
    if name in PAPER:
        return Instance(name, "paper", load(name))
    if recipe := _recipes(large=True).get(name):
        plain = _Plain(random.Random(recipe.seed).random, recipe.load)
        scenario = FAMILIES[recipe.family].build(plain, recipe.value)
        return Instance(name, recipe.family, replace(scenario, name=name))
    if name.startswith(tuple(FAMILIES)) and not Path(name).exists():
        hint = suggest(name, _recipes(large=True))
        raise ScenarioError(f"{name!r} is neither an instance nor a file. {hint}")
    scenario = load(name)
    stem = re.sub(r"[^\w.-]+", "-", Path(name).stem).strip("-")[:60]
    return Instance(f"{OWN}-{stem}", OWN, scenario)


def listing(instances: list[Instance]) -> str:
    """Return the instances' names under their families."""
    about = {name: f"varies {family.varies}" for name, family in FAMILIES.items()}
    about |= {"paper": "the paper's example", OWN: "your files"}
    lines = []
    for family, members in groupby(instances, lambda instance: instance.family):
        lines += [f"{family}: {about[family]}", *(f"  {member.name}" for member in members)]
    return "\n".join(lines)


@cache
def _recipes(large: bool) -> dict[str, _Recipe]:
    recipes = dict.fromkeys(PAPER, _Recipe("paper"))
    for name, family in FAMILIES.items():
        values = sorted(family.values + (family.large_values if large else ()))
        regimes = [""] if name == "load" else list(_REGIMES)
        for regime, value, seed in product(regimes, values, LARGE_SEEDS if large else [1]):
            label = f"{name}-{short(value)}{regime}" + (f"-seed{seed}" if seed > 1 else "")
            recipes[label] = _Recipe(name, value, _REGIMES[regime], seed)
    return recipes


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _plain(value: object) -> object:
    """Return a scenario as nested lists: its first release's fields, then any later ones in use."""
    if isinstance(value, Device):  # what it leaves to the scenario matters too
        return _plain(tuple(value._values()))
    if isinstance(value, Record):
        first = _FIRST_FIELDS.get(type(value), ())
        later = {
            field.name: getattr(value, field.name)
            for field in fields(value)
            if field.compare and field.name not in first
        }
        used = {name: _plain(part) for name, part in later.items() if _in_use(part)}
        return [_plain(getattr(value, name)) for name in first] + ([used] if used else [])
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    if isinstance(value, str):
        return str(value)
    return float(value) if isinstance(value, float) else value


def _in_use(value: object) -> bool:
    return not left_out(value) and not (isinstance(value, tuple) and not value)
