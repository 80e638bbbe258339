"""What a summary says about a scenario, as labels and texts."""

import os
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cvxjstrc.files.provenance import tables_read
from cvxjstrc.files.source import printable
from cvxjstrc.network.limits import LIMITS, Limit
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.fields import NoiseFromDensity
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario, assumed_constants, hardware_of, is_pooled
from cvxjstrc.scenario.units import SI_UNIT, with_prefix
from cvxjstrc.support.phrases import counted, first_few
from cvxjstrc.views.wording import apart, decibel_span, shortened, span

Rows = list[tuple[str, str]]

_MOST_IN_A_ROW = 4  # windows or device names in one row, or tables under a figure
_CAPTION_WIDTH = 150  # characters


def scenario_rows(scenario: Scenario) -> Rows:
    """Describe a scenario, and say which constants were assumed."""
    windows = [limit for limit in LIMITS.values() if limit.is_windows]
    rows = [
        ("Tasks", _tasks(scenario)),
        ("Devices", _devices(scenario)),
        ("Sensing", _free_sensing(scenario)),
        ("Channel", ", ".join(_channel(scenario))),
        *((limit.key.split(".")[1].title(), _windows(scenario, limit)) for limit in windows),
        ("Limits", ", ".join(_limits(scenario))),
        ("Defaults", _defaults(scenario)),
    ]
    return [(label, text) for label, text in rows if text]


def read_rows(source: Scenario | Schedule, folders: bool = True) -> Rows:
    """Say what was read from each table. Without ``folders``, only the files' names are given."""
    tables = tables_read(source)
    if not folders:
        tables = [replace(table, file=os.path.basename(table.file)) for table in tables]
    return [("Read", str(table)) for table in tables]


def first_rows(rows: Rows, most: int, noun: str) -> Rows:
    """Keep at most ``most`` rows, and count the rest."""
    rest = [("", f"and {counted(len(rows) - most, f'more {noun}')}")] if len(rows) > most else []
    return rows[:most] + rest


def read_caption(*sources: Scenario | Schedule) -> str:
    """Say what was read, in lines that fit under a figure and that name no folder."""
    rows = [row for source in sources for row in read_rows(source, folders=False)]
    texts = (text for _, text in first_rows(rows, _MOST_IN_A_ROW, "table"))
    return "\n".join(textwrap.fill(printable(text), _CAPTION_WIDTH) for text in texts)


def field_values(scenario: Scenario, key: str) -> list[Any]:
    """Return a field's value on each device."""
    part, name = key.split(".")
    owners = [scenario] * len(hardware_of(scenario)) if part == "server" else hardware_of(scenario)
    return [getattr(getattr(owner, part), name) for owner in owners]


def _on_some(count: int, scenario: Scenario) -> str:
    return f" on {count:,} of the devices" if count < len(scenario.devices) else ""


def _tasks(scenario: Scenario) -> str:
    tasks = scenario.tasks
    release = np.zeros(1) if tasks.release is None else tasks.release
    first, last, horizon = apart([release.min(), release.max(), tasks.deadline.max()], "s")
    text = f"{len(tasks.data):,}, with {with_prefix(tasks.data.sum(), 'bit')} due by {horizon}"
    if not release.any():
        return text
    when = f"at {first}" if first == last else f"from {first} to {last}"
    return f"{text}, released {when}, in windows of {span(tasks.deadline - release, 's')}"


def _devices(scenario: Scenario) -> str:
    names = [shortened(device.name) for device in scenario.devices]
    if len(names) < 2:
        return "".join(f"1 ({name})" for name in names)
    listed = first_few(names, _MOST_IN_A_ROW)
    tasks = "pooled tasks" if is_pooled(scenario) else "assigned tasks"
    band = (
        "taking turns on one band" if scenario.channel.sharing == "time" else "on their own bands"
    )
    return f"{len(names):,} ({listed}), with {tasks}, {band}"


def senses_for_free(scenario: Scenario) -> bool:
    """Return whether a scenario is about transmission alone."""
    return not any(field_values(scenario, "sensor.capacitance"))


def _defaults(scenario: Scenario) -> str:
    unused = "sensor.cycles_per_bit" if senses_for_free(scenario) else ""
    return ", ".join(key.split(".")[1] for key in assumed_constants(scenario) if key != unused)


def _free_sensing(scenario: Scenario) -> str:
    free = field_values(scenario, "sensor.capacitance").count(0)
    return f"free{_on_some(free, scenario)}, and shown as late as the limits allow" if free else ""


def _channel(scenario: Scenario) -> Iterator[str]:
    yield span(field_values(scenario, "channel.bandwidth"), "Hz")
    noise = field_values(scenario, "channel.noise")
    if all(isinstance(power, NoiseFromDensity) for power in noise):
        yield f"noise {decibel_span((power.density for power in noise), 'dBm/Hz')}"
    else:
        yield f"noise {decibel_span(noise, 'dBm')}"
    gains = [
        g.value if isinstance(g, Steps) else [g] for g in field_values(scenario, "channel.gain")
    ]
    steps = max(map(len, gains))
    text = f"gain {decibel_span(end(each) for each in gains for end in (np.min, np.max))}"
    is_common = min(map(len, gains)) == steps
    yield f"{text} in {counted(steps, 'step')}" if steps > 1 and is_common else text
    yield f"rate law {' and '.join(sorted(set(field_values(scenario, 'channel.rate_law'))))}"
    if any(circuit := field_values(scenario, "channel.circuit_power")):
        yield f"circuit power {span(circuit, 'W')}"


def _windows(scenario: Scenario, limit: Limit) -> str:
    given = [windows for windows in field_values(scenario, limit.key) if len(windows)]
    if not given:
        return ""
    where = _on_some(len(given), scenario)
    if not all(np.array_equal(windows, given[0]) for windows in given):
        return f"{counted(sum(map(len, given)), 'window')} on {len(given):,} of the devices"
    if len(given[0]) > _MOST_IN_A_ROW:
        return counted(len(given[0]), "window") + where
    edges = apart(given[0].ravel(), "s")
    return ", ".join(map(" to ".join, zip(edges[::2], edges[1::2], strict=True))) + where


def _limits(scenario: Scenario) -> Iterator[str]:
    for limit in LIMITS.values():
        given = [value for value in field_values(scenario, limit.key) if value is not None]
        if given and not limit.is_windows:
            sizes = span(given, SI_UNIT[limit.kind])
            yield f"{limit.label} {sizes}{_on_some(len(given), scenario)}"
