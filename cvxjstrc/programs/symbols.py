"""The symbols of a scenario's program: its data in SI units, and its variables."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cvxjstrc.programs import reading
from cvxjstrc.scenario.scenario import (
    Scenario,
    hardware_of,
    is_pooled,
    or_infinity,
    owners_of,
)
from cvxjstrc.support.arrays import Floats

Role = Literal["variable", "derived", "data", "set"]

# Each name in the script, with its LaTeX, its unit and its meaning.
GLOSSARY = {
    "s": ("s", "bit/s", "the sensing rate"),
    "r": ("r", "bit/s", "the mean transmit rate"),
    "x": ("x", "bit/s", "the part of the sensing rate that serves the task"),
    "y": ("y", "bit/s", "the part of the transmit rate that serves the task"),
    "tau": (r"\tau", "", "the airtime: the share of the epoch in which the radio is on"),
    "p": ("p", "W", "the mean radiated power"),
    "S": ("S", "bit", "the data sensed by the end of the epoch"),
    "R": ("R", "bit", "the data sent by the end of the epoch"),
    "X": ("X", "bit", "the task's data sensed by the end of the epoch"),
    "Y": ("Y", "bit", "the task's data sent by the end of the epoch"),
    "T": ("T", "s", "the length of the epoch"),
    "D": ("D", "bit", "the data due by the end of the epoch"),
    "D_before": ("D", "bit", "the data due by the start of the epoch"),
    "A": ("A", "bit", "the data released by the start of the epoch"),
    "d": ("d", "bit", "the size of the task"),
    "a": ("a", "W/(bit/s)^2", "the capacitance times the square of the cycles per bit"),
    "c": ("c", "W", "the noise power over the gain"),
    "B": ("B", "Hz", "the bandwidth"),
    "P_circuit": (r"P^{\text{c}}", "W", "the circuit power"),
    "Q": ("Q", "bit", "the server's buffer"),
    "Q_sensor": (r"Q^{\text{s}}", "bit", "the sensor's buffer"),
    "s_max": (r"s^{\text{max}}", "bit/s", "the highest sensing rate"),
    "r_max": (r"r^{\text{max}}", "bit/s", "the highest rate while the radio is on"),
    "P_max": (r"P^{\text{max}}", "W", "the highest power while the radio is on"),
    "H": ("H", "bit", "the data on the device at time 0"),
    "h": ("h", "bit", "the task's data on the device at time 0"),
    "W": ("W", "bit", "the data from before time 0 that is still on the server"),
    "busy": (r"\mathcal{K}^{\text{busy}}", "", "the epochs in which the sensor is busy"),
    "outage": (r"\mathcal{K}^{\text{outage}}", "", "the epochs in an outage"),
    "early": (r"\mathcal{K}^{\text{early}}", "", "the epochs before the task's release"),
    "due": (r"\mathcal{K}^{\text{due}}", "", "the epoch at whose end the task is due"),
    "owns": (r"\mathcal{I}", "", "the tasks of the device"),
    "has_Q_sensor": (r"\mathcal{M}^{\text{buffer}}", "", "the devices with a limited buffer"),
    "has_s_max": (r"\mathcal{M}^{\text{sensing}}", "", "the devices with a limited sensing rate"),
    "has_r_max": (r"\mathcal{M}^{\text{rate}}", "", "the devices with a limited transmit rate"),
    "has_P_max": (r"\mathcal{M}^{\text{power}}", "", "the devices with a limited power"),
}


@dataclass(frozen=True, eq=False)
class Symbol:
    """One letter of the program.

    ``indices`` holds "m" for the device, "i" for the task and "k" for the epoch, as far as the
    symbol depends on them. ``value`` is None for a variable and for what is derived from one.
    """

    name: str
    latex: str
    unit: str
    meaning: str
    role: Role
    indices: str
    value: Any = None


def symbol(name: str, role: Role, indices: str, value: Any = None, remark: str = "") -> Symbol:
    latex, unit, meaning = GLOSSARY[name]
    return Symbol(name, latex, unit, meaning + remark, role, indices, value)


def follows_each_task(scenario: Scenario, time: Floats) -> bool:
    """Return whether totals cannot tell if every task is on time, since one may overtake another.

    That is so if windows nest, or if data that is already on a device belongs to certain tasks.
    """
    if is_pooled(scenario):
        return False
    first, last = reading.first_epochs(scenario, time), reading.last_epochs(scenario, time)
    backlog = scenario.backlog
    if backlog is not None and (backlog.sensed.any() or (backlog.held.any() and first.any())):
        return True
    owner = owners_of(scenario)
    order = np.lexsort((last, first, owner))
    order = order[scenario.tasks.data[order] > 0]
    return bool(np.any((np.diff(last[order]) < 0) & (np.diff(owner[order]) == 0)))


def data_symbols(scenario: Scenario, time: Floats, by_task: bool) -> dict[str, Symbol]:
    """Return the data by name, without any that is absent or zero throughout.

    With several devices an array has a row a device, and NumPy's broadcasting applies.
    """
    _, sensors, channels = zip(*hardware_of(scenario), strict=True)
    several, found = len(sensors) > 1, []

    def by_epoch(name: str, rows: Any, role: Role = "data") -> None:
        rows = np.asarray(rows)
        indices = "mk" if len(rows) > 1 else "k"
        found.append(symbol(name, role, indices, rows if several else rows[0]))

    def by_device(name: str, values: Any, remark: str = "") -> None:
        column = np.array(values, dtype=np.float64)[:, None]
        if (column == column[0]).all():
            found.append(symbol(name, "data", "", float(column[0, 0]), remark))
        else:
            found.append(symbol(name, "data", "m", column, remark))

    by_epoch("T", [np.diff(time)])
    for name, rows in _amounts(scenario, time).items():
        by_epoch(name, rows)
    if any(coefficients := [reading.sensing_coefficient(sensor) for sensor in sensors]):
        by_device("a", coefficients)
    cost = np.array([reading.noise_over_gain(channel, time) for channel in channels])
    if (cost == cost[:, :1]).all():
        by_device("c", cost[:, 0])
    else:
        by_epoch("c", cost[:1] if (cost == cost[0]).all() else cost)
    laws = {channel.rate_law for channel in channels}
    remark = ", divided by ln 2 " + ("as" if laws == {"log2"} else "where") + " the law is log2"
    by_device("B", [reading.rate_scale(channel) for channel in channels], remark * ("log2" in laws))
    if any(powers := [channel.circuit_power for channel in channels]):
        by_device("P_circuit", powers)

    if scenario.server.buffer is not None:
        by_device("Q", [scenario.server.buffer])
    for name, limits in {
        "Q_sensor": [sensor.buffer for sensor in sensors],
        "s_max": [sensor.max_rate for sensor in sensors],
        "r_max": [channel.max_rate for channel in channels],
        "P_max": [channel.max_power for channel in channels],
    }.items():
        limited = np.array([limit is not None for limit in limits])
        if limited.any():
            by_device(name, [or_infinity(limit) for limit in limits])
        if limited.any() and not limited.all():
            found.append(symbol(f"has_{name}", "set", "m", limited))
    for name, closed in {
        "busy": [reading.inside(sensor.busy, time) for sensor in sensors],
        "outage": [reading.inside(channel.outages, time) for channel in channels],
    }.items():
        if np.any(closed):
            by_epoch(name, closed, "set")
    if (backlog := scenario.backlog) is not None and backlog.held.any():
        by_device("H", backlog.held)
    return {each.name: each for each in found + (_task_symbols(scenario, time) if by_task else [])}


def _amounts(scenario: Scenario, time: Floats) -> dict[str, Floats]:
    """Return the cumulative data, with one row for pooled tasks and otherwise a row a device."""
    first, last = reading.first_epochs(scenario, time), reading.last_epochs(scenario, time)
    servers = 1 if is_pooled(scenario) else len(hardware_of(scenario))

    def in_epochs(epoch: np.ndarray, bits: Floats) -> Floats:
        sums = np.zeros((servers, len(time) - 1))
        np.add.at(sums, (owners_of(scenario), epoch), bits)
        return sums

    data, backlog = scenario.tasks.data, scenario.backlog
    due = in_epochs(last, data).cumsum(axis=1)
    amounts = {"D": due, "D_before": np.pad(due, [(0, 0), (1, 0)])[:, :-1]}
    if first.any():
        # Summed in another order, the same tasks can come to a last digit less than is due.
        amounts["A"] = np.maximum(in_epochs(first, data).cumsum(axis=1), due)
    if backlog is not None and backlog.stocked.any():
        amounts["W"] = in_epochs(last, backlog.stocked)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return amounts


def _task_symbols(scenario: Scenario, time: Floats) -> list[Symbol]:
    epoch, devices = np.arange(len(time) - 1), np.arange(len(hardware_of(scenario)))
    first, last = reading.first_epochs(scenario, time), reading.last_epochs(scenario, time)
    found = [
        symbol("d", "data", "i", scenario.tasks.data),
        symbol("due", "set", "ik", epoch == last[:, None]),
    ]
    if first.any():
        found.append(symbol("early", "set", "ik", epoch < first[:, None]))
    if len(devices) > 1:
        found.append(symbol("owns", "set", "mi", devices[:, None] == owners_of(scenario)))
    if (backlog := scenario.backlog) is not None and backlog.sensed.any():
        found.append(symbol("h", "data", "i", backlog.sensed[:, None]))
    return found
