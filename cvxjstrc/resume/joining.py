"""Joining the schedule that has run and the optimum of the remainder into one Solution."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cvxjstrc.engines.assemble import Part, solution_of
from cvxjstrc.errors import ScenarioError
from cvxjstrc.judge.assessment import energies, finite_energy
from cvxjstrc.judge.plan import Plan
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.results.prices import Prices
from cvxjstrc.results.schedule import Multipliers, Schedule, is_rounded
from cvxjstrc.results.solution import Solution
from cvxjstrc.resume.prefix import Prefix
from cvxjstrc.resume.remainder import Remainder
from cvxjstrc.scenario.scenario import located


def joined(prefix: Prefix, remainder: Remainder | None, rest: Solution) -> Solution:
    """Return the whole schedule. Without a ``remainder``, ``rest`` only names the engine."""
    fleet, plan = Fleet(prefix.scenario), _whole_plan(prefix, remainder, rest)
    finite_energy(plan)
    # A bit that no task needs is part of the excess with its whole price.
    wasted = (plan.timeline.base_price()[0][:, 0] * prefix.surplus[1]).tolist()
    spent = [
        replace(energy, excess=energy.excess + waste)
        for energy, waste in zip(energies(plan)[1:], wasted, strict=True)
    ]
    matters = fleet.uses_airtime or bool((plan.on_air != 1).any())
    airtime = plan.airtime if matters else [None] * len(spent)
    whole = solution_of(
        fleet,
        plan.timeline.time,
        [*map(Part, plan.sensing, plan.transmit, airtime, spent)],
        engine=rest.engine,
        diagnostics=rest.diagnostics,
        resumed_at=prefix.end,
        gap=(rest.gap or 0.0) * rest.energy.excess / (sum(e.excess for e in spent) or 1.0),
        _engine_duals=_LaterDuals(rest, remainder is not None and not prefix.surplus.any()),
    )
    if is_rounded(prefix.plan.schedule):
        _keep_rounding(prefix, list(whole.devices.values()) or [whole])
    return whole


def _whole_plan(prefix: Prefix, remainder: Remainder | None, rest: Solution) -> Plan:
    """Return both parts end to end. Free sensing that was not recorded is as late as possible."""
    time, rates = prefix.time, [prefix.sensing, prefix.transmit, prefix.airtime]
    if remainder is not None:
        parts: Any = rest.devices.values() or [rest]
        later = np.array([[p.sensing_rate, p.transmit_rate, p.airtime] for p in parts])
        time = np.append(time, remainder.time[1:])
        rates = [np.hstack([past, later[:, column]]) for column, past in enumerate(rates)]
    each = [
        Schedule(time, None if row in prefix.unrecorded else sensing, transmit, airtime=airtime)
        for row, (sensing, transmit, airtime) in enumerate(zip(*rates, strict=True))
    ]
    names = prefix.plan.timeline.names
    whole = Schedule.from_devices(dict(zip(names, each, strict=True))) if names[0] else each[0]
    return Plan(prefix.scenario, whole)


def _keep_rounding(prefix: Prefix, schedules: list[Any]) -> None:
    """Let ``verify`` forgive in the whole what the digits of its first part explain."""
    rounding, length = prefix.plan.rounding, np.diff(prefix.time)
    errors = {
        "sensing_rate": prefix.past(rounding.sensed) / length,
        "transmit_rate": prefix.past(rounding.sent) / length,
        "airtime": prefix.past(rounding.airtime),
    }
    for row, schedule in enumerate(schedules):
        later = 0, len(schedule.transmit_rate) - prefix.count
        schedule._store(
            rounding={name: np.pad(error[row], later) for name, error in errors.items()}
        )


@dataclass
class _LaterDuals:
    """The remainder's optimum, which may have no prices to give."""

    rest: Solution
    has_prices: bool

    def multipliers(self, solution: Solution) -> Multipliers:
        raise _refusal(solution, "it is the best only from there on. Grade the whole with verify")

    def prices(self, solution: Solution) -> Prices:
        if not self.has_prices:
            reason = "it has no prices where that part covers all the time, or moved surplus data"
            raise _refusal(solution, reason)
        past = len(solution.time) - len(self.rest.time)
        return self.rest.prices._after(past, solution.scenario.tasks.deadline > solution.time[past])


def _refusal(solution: Solution, reason: str) -> ScenarioError:
    message = f"this solution resumes a schedule that had already run (after), so {reason}."
    return ScenarioError(located(solution.scenario, message))
