"""The judge's plain answers about any schedule: what it breaks, and what it costs."""

import math

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.judge.violations import Violation, violations_in
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Energy
from cvxjstrc.scenario.scenario import Scenario


def find_violations(
    scenario: Scenario, schedule: Schedule, tolerance: float = TOLERANCE
) -> tuple[Violation, ...]:
    """Return the limits that a schedule on any grid breaks, in order of time."""
    return violations_in(Plan(scenario, schedule), tolerance)


def find_energy(scenario: Scenario, schedule: Schedule) -> Energy:
    """Return the energy of a schedule on any grid.

    Its ``excess`` leaves out the base price of the bits that are sent, be they all that are due
    or not.
    """
    return finite_energy(Plan(scenario, schedule))


def energies(plan: Plan) -> list[Energy]:
    """Return the energy of the whole plan, and then that of each device."""
    sensing, transmit, above_base = plan.spending()
    rows = np.array([sensing + transmit, sensing, transmit, sensing + above_base])
    return [Energy(*row) for row in [rows.sum(axis=1).tolist(), *rows.T.tolist()]]


def finite_energy(plan: Plan) -> Energy:
    """Return the energy of the whole plan, and refuse rates whose power overflows."""
    line, energy = plan.timeline, energies(plan)[0]
    with np.errstate(over="ignore"):
        burst = plan.transmit / plan.on_air
        exponent = np.abs(burst) / line.radios.rate_scale
        row, interval = np.unravel_index(exponent.argmax(), exponent.shape)
        if math.isfinite(energy.total + np.exp(exponent[row, interval])):
            return energy
    raise ScenarioError(
        f"The schedule sends {burst[row, interval]:.6g} bit/s from {line.time[interval]:.10g} s, "
        "and the power that this takes does not fit a float. Check the units of its "
        "transmit_rate and airtime, and of channel.bandwidth."
    )
