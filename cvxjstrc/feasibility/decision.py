"""Whether a scenario can be met; if not, the error that says why and what would mend it."""

from collections.abc import Callable
from decimal import ROUND_CEILING, Context

import numpy as np

from cvxjstrc.errors import InfeasibleError, ScenarioError
from cvxjstrc.feasibility.eager import WIDEST_TOLERANCE, bracket
from cvxjstrc.feasibility.overload import SHARING, Overload, find_overload, with_data, with_limit
from cvxjstrc.feasibility.shortfall import needs_program, tolerance_needed
from cvxjstrc.network.energy import overflow_error
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import LIMITS
from cvxjstrc.network.size import TooLargeError
from cvxjstrc.scenario.fields import LARGEST, SAME_TIME, SMALLEST
from cvxjstrc.scenario.scenario import Scenario, located, owners_of
from cvxjstrc.scenario.units import show
from cvxjstrc.support import progress
from cvxjstrc.support.phrases import first_few, plural

# The search for a limit's least value decides some thirty scenarios. Where each takes a linear
# program, that is a second or two at this many pairs of a device and an epoch.
_MOST_SEARCHED = 2_000


def require_feasible(fleet: Fleet) -> float:
    """Return the feasibility tolerance: the least share by which the limits must be widened.

    Raises InfeasibleError, with the reason, if none is enough. Raises ScenarioError if the rates
    would overflow, a device can never send, or the linear program would be too large.
    """
    if fleet.scenario.backlog is None:  # late in a plan, a device may well have no way left
        _require_links(fleet)
    if (tolerance := tolerance_needed(fleet, representable=True)) is not None:
        return tolerance
    if tolerance_needed(fleet) is not None:
        raise overflow_error(fleet.scenario)
    try:
        with progress.stage("infeasible, finding the cause"):
            error = _explained(fleet)
    except TooLargeError:
        error = InfeasibleError(
            located(fleet.scenario, "no schedule meets every deadline, and the scenario is too ")
            + "large for the search for the cause. Loosen the caps and buffers, or solve a part of "
            "the devices or of the time to learn more."
        )
    raise error


def _require_links(fleet: Fleet) -> None:
    for name, device in zip(fleet.names, fleet.devices, strict=False):
        if not device.transmit_cap.any():
            cause = (
                "channel.outages covers all the time up to the last deadline. Shorten the outages"
                if device.outage.all()
                else "its channel.max_rate or channel.max_power is 0. Raise that limit"
            )
            message = f"device {name!r} has no way to send: {cause}, or remove the device."
            raise ScenarioError(located(fleet.scenario, message))


def _explained(fleet: Fleet) -> InfeasibleError:
    """Return the error for an infeasible scenario."""
    scenario, found = fleet.scenario, find_overload(fleet)
    tasks = scenario.tasks
    involved = (
        range(len(fleet.devices)) if fleet.pooled else np.unique(owners_of(scenario)[found.tasks])
    )
    hardware = [fleet.devices[index].scenario for index in involved]
    names = tuple(fleet.names[index] for index in involved) if fleet.names else ()
    start = 0.0 if tasks.release is None else float(min(tasks.release[found.tasks], default=0.0))
    last = np.abs(tasks.deadline - found.deadline) <= SAME_TIME * found.deadline
    last &= found.tasks | ~found.tasks[last].any()
    due = float(tasks.data[last].sum())

    causes = [
        f"{key} ({_setting(hardware, key, start, time)})" for key, time in found.limits.items()
    ]
    lines = [
        f"{_tasks(last)} ({show(due, 'data')}, due at {show(found.deadline, 'time')}) cannot be "
        f"met: it is {show(found.shortfall, 'data')} short, stopped by {' and '.join(causes)}."
    ]
    if names or fleet.devices[0].has_releases:
        where = f", on {plural(len(names), 'device')} {first_few(map(repr, names))}" * bool(names)
        lines.append(
            f"The interval from {show(start, 'time')} to {show(found.deadline, 'time')} is "
            f"overloaded: {show(tasks.data[found.tasks].sum(), 'data')} "
            f"({_tasks(found.tasks).removeprefix('the sum of ')}) must be sensed and sent within "
            f"it{where}."
        )
    lines.append(_remedy(fleet, found, due))
    return InfeasibleError(
        located(scenario, "\n".join(lines)),
        found.deadline,
        found.shortfall,
        tuple(found.limits),
        interval=(start, found.deadline),
        devices=names,
    )


def _tasks(marked: np.ndarray) -> str:
    numbers = np.flatnonzero(marked) + 1
    return f"task {numbers[0]}" if len(numbers) == 1 else f"the sum of tasks {first_few(numbers)}"


def _setting(devices: list[Scenario], key: str, start: float, end: float) -> str:
    """Return a limit's values on these devices; of windows, the last one between two times."""
    if key == SHARING:
        return "one band for all devices"
    limit = LIMITS[key]
    values = [value for device in devices if (value := limit.value(device)) is not None]
    if not limit.is_windows:
        return " to ".join(show(value, limit.kind) for value in sorted({min(values), max(values)}))
    within = [
        windows[(windows[:, 0] < end) & (windows[:, 1] > start)][-1:].tolist() for windows in values
    ]
    spans = sorted({tuple(window) for windows in within for window in windows})
    return first_few(
        [f"{show(opens, 'time')} to {show(closes, 'time')}" for opens, closes in spans]
    )


def _remedy(fleet: Fleet, found: Overload, due: float) -> str:
    """Prefer one raised limit that mends every deadline to one that mends only the first."""
    scenario = fleet.scenario
    smaller = min(_rounded_up(min(found.shortfall, due)), max(due, found.shortfall))
    shrink = f"take {show(smaller, 'data')} off that deadline's data"
    raisable = [key for key in LIMITS if key in found.limits and not LIMITS[key].is_windows]
    if needs_program(fleet) and len(fleet.devices) * fleet.count > _MOST_SEARCHED:
        raisable = []
    for part, outcome in (
        (scenario, "that makes the scenario feasible"),
        (
            with_data(scenario, scenario.tasks.data, found.deadline),
            "that meets this deadline, though a later one still fails",
        ),
    ):
        for key in raisable:

            def mends(value: float, key: str = key, part: Scenario = part) -> bool:
                tolerance = tolerance_needed(Fleet(with_limit(part, key, value)))
                return tolerance is not None and tolerance < WIDEST_TOLERANCE

            if mends(LARGEST):
                needed = show(_least(mends), LIMITS[key].kind)
                where = " on every device" * (len(fleet.devices) > 1 and key != "server.buffer")
                other = f"To meet just this deadline, you could also {shrink}."
                return f"Raise {key} to at least {needed}{where}: {outcome}. {other}"
    helps = " and ".join(map(_easing, found.limits))
    return f"To meet this deadline, {shrink}. It would also help to {helps}."


def _easing(key: str) -> str:
    if key == SHARING:
        return "give the devices bands of their own"
    return f"shorten {key}" if LIMITS[key].is_windows else f"raise {key}"


def _least(mends: Callable[[float], bool]) -> float:
    """Return the least value of six digits that mends."""
    low, high = bracket(mends, SMALLEST, LARGEST, 1 + 1e-7)
    return _rounded_up(low) if mends(_rounded_up(low)) else _rounded_up(high)


def _rounded_up(value: float) -> float:
    return float(Context(prec=6, rounding=ROUND_CEILING).create_decimal(f"{value:.14g}"))
