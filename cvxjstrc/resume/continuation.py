"""Resuming: the best continuation of a schedule that has already run."""

import numpy as np

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import InfeasibleError, SolverError, notice
from cvxjstrc.feasibility.decision import require_feasible
from cvxjstrc.feasibility.shortfall import tolerance_needed
from cvxjstrc.judge.assessment import find_violations
from cvxjstrc.judge.rounding import as_exact
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.judge.violations import Violation, digits_advice
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.network.limits import LIMITS
from cvxjstrc.results.schedule import Schedule, is_rounded, on_clock_of
from cvxjstrc.results.solution import Solution
from cvxjstrc.resume.joining import joined
from cvxjstrc.resume.prefix import SUM_ROUNDING, Prefix
from cvxjstrc.resume.remainder import Remainder
from cvxjstrc.scenario.scenario import Scenario, located
from cvxjstrc.scenario.tasks import Tasks
from cvxjstrc.scenario.units import show
from cvxjstrc.support.phrases import first_few, plural

_NOTHING_LEFT = Scenario(Tasks([1.0], [0.0]))


def resume(scenario: Scenario, done: Schedule, engine: str, solver: str | None) -> Solution:
    """Return ``done`` followed by the certified optimum of what it leaves."""
    prefix = Prefix(scenario, on_clock_of(scenario, done))
    if is_rounded(done):
        literal = Prefix(scenario, as_exact(prefix.plan.schedule))
        if not prefix.violations() and (missed := literal.violations()):
            notice(located(scenario, _forgiveness_notice(missed)))
        elif prefix.violations() and not literal.violations():
            prefix = literal
    if broken := prefix.violations():
        raise _already_broken(prefix, broken)
    if prefix.surplus.any():
        notice(located(scenario, _surplus_notice(prefix)))
    if prefix.end >= scenario.tasks.deadline.max():
        return joined(prefix, None, solve(_NOTHING_LEFT, engine, solver))
    remainder = Remainder(scenario, prefix.end, prefix.surplus[0])
    failure = None
    # Where the schedule ran at a limit, rounding alone may put the rest out of reach. It is then
    # credited with as little of its rounding bound as will do, and the whole must pass the judge.
    for share in _credited_shares(prefix):
        rest = remainder.scenario(prefix.progress(share))
        if tolerance_needed(Fleet(rest), representable=True) is None:
            continue
        try:
            whole = joined(prefix, remainder, solve(rest, engine, solver, prove=True))
        except SolverError as error:
            if failure is not None:
                break
            start = show(prefix.end, "time")
            failure = SolverError(f"{error} Times are counted from {start}.", error.status)
            continue
        if not (found := find_violations(scenario, whole)):
            return whole
        message = f"the continuation could not be certified: {found[0]}."
        failure = failure or SolverError(located(scenario, message), "not certified", whole)
        break
    try:
        require_feasible(Fleet(remainder.scenario(prefix.progress(0.0))))
    except InfeasibleError as error:
        require_feasible(Fleet(scenario))  # if the past is not to blame, this says more
        raise _no_continuation(scenario, remainder, error) from None
    assert failure is not None
    raise failure


def _credited_shares(prefix: Prefix) -> list[float]:
    """Return 0, and then shares of the rounding bound that grow tenfold from a float's to 1."""
    bound = prefix.rounding_bound.sum() / (prefix.scenario.tasks.data.sum() or 1.0)
    steps = int(np.log10(max(bound / SUM_ROUNDING, 1.0)))
    return [0.0, *(10.0**-power for power in range(steps, 0, -1)), 0.3, 1.0]


def _already_broken(prefix: Prefix, broken: list[Violation]) -> InfeasibleError:
    first, scenario = broken[0], prefix.scenario
    devices = () if first.device is None else (first.device,)
    is_late = first.kind in ("deadline", "release")
    if is_late:
        what = f"{first} ({_tasks_due(scenario, first.time, devices)})"
        fix = "Take the late data out of tasks.data, or move that deadline."
    else:
        what = str(first)
        fix = "The scenario must allow what happened: check that both describe the same run."
    if advice := digits_advice(prefix.plan, broken, TOLERANCE):
        fix += f" {advice}"
    more = f", and {len(broken) - 1:,} more violations follow" if len(broken) > 1 else ""
    message = (
        f"the schedule that ran until {show(prefix.end, 'time')} has already broken a limit: "
        f"{what}{more}.\n{fix}"
    )
    deadline, shortfall = (first.time, first.size) if is_late else (None, None)
    limits = tuple(dict.fromkeys(found.kind for found in broken if found.kind in LIMITS))
    return InfeasibleError(located(scenario, message), deadline, shortfall, limits, devices=devices)


def _no_continuation(
    scenario: Scenario, remainder: Remainder, error: InfeasibleError
) -> InfeasibleError:
    """Return the remainder's error in the scenario's times and task numbers."""
    if error.deadline is None or error.shortfall is None:
        return error
    deadline, short = remainder.scenario_time(error.deadline), show(error.shortfall, "data")
    whose = f" of {first_few(map(repr, error.devices))}" if error.devices else ""
    stopped = f", stopped by {' and '.join(error.limits)}{whose}" if error.limits else ""
    loosen = f", or loosen {' or '.join(error.limits)}" if error.limits else ""
    message = (
        f"the schedule that ran until {show(remainder.time[0], 'time')} cannot be continued, "
        f"although the scenario can be met from the start. At {show(deadline, 'time')}, "
        f"{_tasks_due(scenario, deadline, error.devices)} will be {short} short{stopped}.\n"
        f"To meet this deadline, take {short} off its data, move it{loosen}."
    )
    interval = error.interval and (remainder.scenario_time(error.interval[0]), deadline)
    details = deadline, error.shortfall, error.limits
    return InfeasibleError(
        located(scenario, message), *details, interval=interval, devices=error.devices
    )


def _tasks_due(scenario: Scenario, deadline: float, devices: tuple[str, ...]) -> str:
    tasks = scenario.tasks
    due = np.isclose(tasks.deadline, deadline, rtol=10 * SUM_ROUNDING, atol=0) & (tasks.data > 0)
    if tasks.device is not None and (of_devices := due & np.isin(tasks.device, devices)).any():
        due = of_devices
    return f"{plural(due.sum(), 'task')} {first_few(np.flatnonzero(due) + 1)}"


def _forgiveness_notice(missed: list[Violation]) -> str:
    return (
        "the rounding of its numbers was forgiven in the schedule that already ran. As written, "
        f"{missed[0]}."
    )


def _surplus_notice(prefix: Prefix) -> str:
    return (
        f"the schedule that already ran sensed {prefix.surplus.sum():.6g} bit more than the tasks "
        "released by then contain. These bits count for no task, but they take up buffer room."
    )
