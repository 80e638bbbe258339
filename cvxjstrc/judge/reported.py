"""Tests of what a solution reports beside its rates and its energy: its totals and its prices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.assessment import energies
from cvxjstrc.judge.certificate import markets_of
from cvxjstrc.judge.paths import cheapest_paths
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.radios import exp_remainder
from cvxjstrc.judge.settings import servers_of_tasks
from cvxjstrc.judge.timeline import Jobs
from cvxjstrc.results.schedule import on_grid
from cvxjstrc.results.solution import Solution, multipliers_of
from cvxjstrc.support.arrays import Floats

# A device that is on the air for a smaller share of the time has a rate that is a ratio of errors.
_CLEARLY_ON = 1e-3


class Claim(NamedTuple):
    """Numbers that a solution has ``said``, those that the judge has ``found``, and their scale."""

    what: str
    said: Floats
    found: Floats
    scale: float
    unit: str


class DualPrices(NamedTuple):
    """The prices that follow from a certificate, in J/bit. Where limits meet, others fit too.

    ``task`` leaves out each task's ``base``.
    """

    base: Floats
    task: Floats
    sensor_buffer: float
    server_buffer: float


def total_claims(plan: Plan, solution: Solution) -> Iterator[Claim]:
    """Yield the height, and the totals and shares of the devices, beside the judge's values."""
    line, devices = plan.timeline, solution.devices.values()
    if solution.height is not None:
        before = plan.sensing[0] @ (line.length * ~np.logical_or.accumulate(line.busy[0]))
        yield Claim("height", np.array([solution.height]), before[None], line.total.sum(), "bit")
    if not devices:
        return
    totals = {"sensing_rate": plan.sensing, "transmit_rate": plan.transmit, "airtime": plan.airtime}
    for name, rows in totals.items():
        if (said := getattr(solution, name)) is not None and name not in plan.filled:
            found, unit = rows.sum(axis=0), "" if name == "airtime" else "bit/s"
            said = on_grid(solution.time, said, line.time)
            yield Claim(f"total {name.replace('_', ' ')}", said, found, found.max(), unit)
    spent = np.array([energy.total for energy in energies(plan)[1:]])
    for name, amounts in {"data_share": plan.transmit @ line.length, "energy_share": spent}.items():
        said = np.array([getattr(solution.devices[device], name) for device in line.names])
        yield Claim(name, said, amounts / (amounts.sum() or 1.0), 1.0, "")


def dual_prices(plan: Plan, solution: Solution) -> DualPrices:
    """Return the prices of the tasks and the buffers in a solution's certificate."""
    line, tasks = plan.timeline, plan.timeline.scenario.tasks
    markets = markets_of(plan, multipliers_of(solution), solution.time)
    sense, hold, send, stock = (market.price for market in markets)
    server, (first, last) = servers_of_tasks(line.scenario), line.windows()
    price = np.full(len(last), np.inf)
    order = np.lexsort((last, server))
    groups = np.split(order, server[order].searchsorted(np.arange(1, len(line.total))))
    for row in range(len(line.names)):
        at = 0 if line.pooled else row
        served = groups[at]
        jobs = Jobs(first[served], last[served], tasks.data[served], 0 * tasks.data[served])
        paths = cheapest_paths(jobs, sense[row], hold[row], send[row], stock[at])[0]
        price[served] = np.minimum(price[served], paths)
    # A larger task also leaves less room on the server for those that are sent ahead.
    price += stock[server, last]
    sensor_rent, server_rent = (float(rent[:, :-1].sum()) for rent in (hold, stock))
    return DualPrices(line.base_price()[0][server, 0], price, sensor_rent, server_rent)


def airtime_price_range(plan: Plan, solution: Solution) -> tuple[Floats, Floats]:
    """Return the least and the most that one more second on a shared band can save, in W.

    A sender could use that second to slow down, which saves the least. No use of it can save more
    than its price in the certificate. The two differ only where every sender is at its cap.
    """
    line, radios = plan.timeline, plan.timeline.radios
    exponent = plan.transmit / plan.on_air / radios.rate_scale
    slower = radios.noise_over_gain * (exponent * np.expm1(exponent) - exp_remainder(exponent))
    sending = plan.airtime > _CLEARLY_ON
    least = np.where(sending, slower - radios.circuit_power, 0.0).max(axis=0).clip(0)
    most = markets_of(plan, multipliers_of(solution), solution.time)[2].airtime_price[0]
    return on_grid(line.time, least, solution.time), on_grid(line.time, most, solution.time)
