"""The benchmark's instances by name, and the fingerprints by which stored results know them."""

import hashlib
import random
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cache
from itertools import groupby, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cvxjstrc.accuracy.instances.generators import FAMILIES, Plain
from cvxjstrc.accuracy.methods import one_of, short
from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.files.scenario.scenario_file import load
from cvxjstrc.files.source import path_text
from cvxjstrc.scenario.defaults import left_out
from cvxjstrc.scenario.parts import Channel, Device, Sensor, Server, Steps
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.support.arrays import Record

OWN = "own"  # the family of a user's scenario files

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


def choose(wanted: Iterable[object]) -> list[Instance]:
    """Return the instances for a mix of families, instances, files and scenarios."""
    chosen = []
    for number, each in enumerate(wanted, start=1):
        if isinstance(each, Scenario):
            chosen.append(_own(each, each.name or str(number)))
        elif isinstance(each, str) and each in (*FAMILY_NAMES, "all"):
            chosen += suite([each])
        else:
            chosen.append(instance(path_text(each)))
    return chosen


def member(name: str) -> Instance:
    """Return a member of either suite, or raise KeyError."""
    recipe = _recipes(large=True)[name]
    if name in PAPER:
        return Instance(name, recipe.family, load(name))
    plain = Plain(random.Random(recipe.seed).random, recipe.load)
    scenario = FAMILIES[recipe.family].build(plain, recipe.value)
    return Instance(name, recipe.family, replace(scenario, name=name))


def position(name: str) -> int:
    """Return an instance's place in the large suite. Users' own scenarios come last."""
    names = list(_recipes(large=True))
    return names.index(name) if name in names else len(names)


def instance(name: str) -> Instance:
    """Return a member of either suite by its name, or else the scenario in that file."""
    if name in _recipes(large=True):
        return member(name)
    if name in FAMILIES and not Path(name).exists():
        raise ScenarioError(f"{name!r} is a family of instances. Write --family {name}.")
    if name.startswith(tuple(FAMILIES)) and not Path(name).exists():
        hint = suggest(name, _recipes(large=True))
        raise ScenarioError(f"{name!r} is neither an instance nor a file. {hint}")
    return _own(load(name), name)


def _own(scenario: Scenario, name: str) -> Instance:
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


def _plain(value: object) -> object:
    """Return a scenario as nested lists: its first release's fields, then any later ones in use."""
    if isinstance(value, Device):  # what it leaves to the scenario matters too
        return _plain(tuple(value._values()))
    if isinstance(value, Record):
        first = _FIRST_FIELDS.get(type(value), ())
        later = {
            field.name: getattr(value, field.name)
            for field in fields(value)  # type: ignore[arg-type]
            if field.compare and field.name not in (*first, "origin")  # a date changes no number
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
