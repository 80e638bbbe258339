"""What a picture shows: a schedule, its scenario and, for a verdict, the optimum beside it."""

import reprlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cvxjstrc.errors import ScenarioError, suggest
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.judge.violations import Violation
from cvxjstrc.network.epochs import Epochs
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.comparison import stream_error
from cvxjstrc.results.schedule import Schedule, on_clock_of
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario, require_scenario
from cvxjstrc.support.arrays import Floats
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views.plots import canvas
from cvxjstrc.views.text.scenario_summary import senses_for_free
from cvxjstrc.views.text.summary import resumed_at

_COLUMNS = ("sensing_rate", "transmit_rate", "transmit_power", "airtime")


@dataclass(frozen=True)
class PlotData:
    """With a ``device``, the schedule, the optimum and the violations are that device's alone."""

    schedule: Schedule
    scenario: Scenario | None
    optimum: Schedule | None = None
    violations: tuple[Violation, ...] = ()
    device: str | None = None
    resumed_at: float | None = None

    @cached_property
    def fleet(self) -> Fleet:
        """The scenario on a grid that has the schedule's edges too."""
        if self.scenario is None:
            raise ScenarioError(
                "A plain Schedule does not know its deadlines or its channel. Name its scenario, "
                "as in plot.string(schedule, scenario=scenario)."
            )
        return Fleet(self.scenario, self.schedule.time)

    @cached_property
    def devices(self) -> dict[str, Epochs]:
        """The devices that are shown, by name; a scenario's only device has the name ""."""
        every = dict(zip(self.fleet.names or [""], self.fleet.devices, strict=True))
        return every if self.device is None else {self.device: every[self.device]}

    @property
    def servers(self) -> list[Epochs]:
        """The devices whose tasks the schedule must meet. One device alone owes no pooled task."""
        if self.fleet.pooled:
            return [] if self.device else list(self.fleet.servers)
        return list(self.devices.values())

    @property
    def parts(self) -> dict[str, Schedule]:
        """Each device's schedule, by name."""
        if self.schedule.devices:
            return dict(self.schedule.devices)
        if self.scenario is not None and len(self.devices) > 1:
            raise ScenarioError(
                "This picture needs each device's rates, but the schedule has only one set. "
                "Build it with cvxjstrc.Schedule.from_devices, or give its file a device column."
            )
        return {self.device or "": self.schedule}

    @property
    def hides_sensing(self) -> bool:
        """Whether the sensing is left out, or is free and only repeats what is sent."""
        schedule = self.schedule
        if schedule.sensing_rate is None:
            return True
        free = self.scenario is not None and senses_for_free(self.scenario)
        return free and stream_error(schedule.sensing_rate, schedule.transmit_rate) < TOLERANCE

    def mark_times(self, ax: Axes) -> None:
        """Shade the busy windows and the outages, and mark where a run was taken over."""
        if self.scenario is not None:
            canvas.shade_windows(ax, self.scenario, self.device)
        if self.resumed_at is not None:
            ax.axvline(self.resumed_at, color="black", linestyle=":", lw=1, label="plan starts")

    def require_rates(self) -> None:
        """Refuse a schedule that gives powers in place of rates."""
        if self.schedule.transmit_rate is None:
            raise ScenarioError(
                "This picture needs transmit_rate, but the schedule gives transmit_power. Draw "
                "cvxjstrc.verify(scenario, schedule), which works out the rates."
            )


def plot_data(shown: object, scenario: Scenario | None, device: str | None = None) -> PlotData:
    """Return what to draw, with the schedule idle wherever it leaves the horizon uncovered."""
    if scenario is not None:
        require_scenario(scenario)
    if isinstance(shown, Verdict):
        optimum = shown.optimum
        data = PlotData(shown.schedule, scenario or optimum.scenario, optimum, shown.violations)
    elif isinstance(shown, Schedule):
        data = PlotData(on_clock_of(scenario, shown), scenario or getattr(shown, "scenario", None))
    else:
        raise not_drawable(shown, "a schedule or a verdict")
    if data.scenario is not None:
        for name in data.schedule.devices:
            require_device(name, [each.name for each in data.scenario.devices], "scenario")
    if device is not None:
        data = _of_device(data, device)
    data = replace(
        data, resumed_at=resumed_at(shown.schedule if isinstance(shown, Verdict) else shown)
    )
    if data.scenario is None or isinstance(data.schedule, Solution):
        return data
    return replace(data, schedule=_padded(data.schedule, data.scenario.tasks.deadline.max()))


def require_device(name: object, names: list[str], owner: str) -> None:
    """Refuse a name that is not among the devices of a scenario or a schedule."""
    if not isinstance(name, str) or name not in names:
        fix = suggest(name, names) if names else "It has no list of devices."
        raise ScenarioError(f"The {owner} has no device {reprlib.repr(name)}. {fix}")


def not_drawable(shown: object, expected: str) -> ScenarioError:
    """Return the refusal of an object that a picture cannot show."""
    what = reprlib.repr(shown) if isinstance(shown, str) else f"a {type(shown).__name__}"
    return ScenarioError(
        f"This picture shows {expected}, but got {what}. Draw cvxjstrc.solve(scenario), "
        "or one of a report's .solutions."
    )


def window_and_height(data: PlotData) -> tuple[Floats, float] | None:
    """Return one device's only busy window and the bits sensed before it, if there is such."""
    epochs, *others = data.devices.values()
    schedule, edges = data.schedule, epochs.busy_edges()
    if others or len(edges) != 1 or schedule.sensing_rate is None:
        return None
    window = epochs.time[list(edges[0])]
    return window, float(np.interp(window[0], schedule.time, schedule.sensed))


def _of_device(data: PlotData, name: str) -> PlotData:
    require_device(name, list(data.schedule.devices), "schedule")
    return PlotData(
        data.schedule.devices[name],
        data.scenario,
        None if data.optimum is None else data.optimum.devices[name],
        tuple(each for each in data.violations if each.device == name),
        name,
    )


def _padded(schedule: Schedule, horizon: float) -> Schedule:
    idle = int(schedule.time[0] > 0), int(schedule.time[-1] < horizon)
    if not any(idle):
        return schedule
    if devices := schedule.devices:
        return Schedule.from_devices({key: _padded(part, horizon) for key, part in devices.items()})
    columns: dict[str, Any] = {name: getattr(schedule, name) for name in _COLUMNS}
    if columns["transmit_rate"] is not None:
        del columns["transmit_power"]
    columns = {name: np.pad(column, idle) for name, column in columns.items() if column is not None}
    return Schedule(np.pad(schedule.time, idle, constant_values=(0.0, horizon)), **columns)
