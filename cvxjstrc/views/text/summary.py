"""What a summary says about a solution, as labels and texts that each view lays out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxjstrc.engines.choice import ENGINES
from cvxjstrc.errors import CvxjstrcError
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.network.limits import HOLD, LIMITS_ON, STOCK
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.units import with_prefix
from cvxjstrc.views.text.scenario_summary import Rows, field_values
from cvxjstrc.views.wording import apart, percent, shortened, span

Cells = list[list[str]]

_TITLES = {
    "sensing_rate": ("sensing", "bit/s"),
    "transmit_rate": ("transmit", "bit/s"),
    "transmit_power": ("power", "W"),
    "airtime": ("airtime", ""),
}
_SMALLEST_GAP = 1e-15  # a gap below the precision of a float claims nothing more


class Share(NamedTuple):
    """The part of the data sent and of the energy that falls to a device, or to several."""

    name: str
    data: float
    energy: float


def solution_rows(solution: Solution) -> Rows:
    """Give a solution's height and energy."""
    energy = solution.energy
    total, sensing, excess = (
        with_prefix(e, "J") for e in (energy.total, energy.sensing, energy.excess)
    )
    rows = []
    if (start := resumed_at(solution)) is not None:
        kept = f"kept as it ran until {apart([start, *solution.time[-1:]], 's')[0]}"
        rows.append(
            (
                "After",
                f"{kept}; from there on it is the best continuation"
                if start < solution.time[-1]
                else kept,
            )
        )
    if solution.height is not None:
        height = with_prefix(solution.height, "bit")
        rows.append(("Height", f"{height}, sensed before the busy window"))
    return [
        *rows,
        ("Energy", f"{total}, of which sensing {sensing}" if energy.sensing else total),
        ("Excess", f"{excess} above the cost of the bits at a vanishing rate"),
    ]


def resumed_at(schedule: Schedule) -> float | None:
    """Return the time at which a solution takes over from a schedule that had already run."""
    return getattr(schedule, "resumed_at", None)


def engine_rows(*solutions: Solution) -> Rows:
    """Say what each engine solved, and how its answer was refined."""
    rows = []
    for solution in solutions:
        how = solution.diagnostics
        listed = ENGINES.get(solution.engine)
        method = how.method if how and how.method else listed and listed.method
        rows.append(("Engine", f"{solution.engine}: {method}" if method else solution.engine))
        rows += [("Note", note) for note in (how.notes if how else ())]
    return rows


def proof_rows(solution: Solution) -> Rows:
    """Say what the judge proved about a solution that claims to be optimal."""
    if (gap := solution.gap) is None:
        return []
    if gap > TOLERANCE:
        return [("Proof", "NOT CERTIFIED by the independent judge; run check to see why")]
    power = math.ceil(math.log10(max(gap, _SMALLEST_GAP)))
    bound = f"a duality gap of at most 1e{power} of the excess"
    return [("Proof", f"certified by the independent judge, with {bound}")]


def has_prices(solution: Solution) -> bool:
    """Return whether a solution has prices: one at a fixed height, or unverified, has none."""
    try:
        return solution.prices is not None
    except CvxjstrcError:
        return False


def price_rows(solution: Solution) -> Rows:
    """Give the range of the tasks' prices, and what more of each buffer or of the band saves."""
    return [("Price", text) for text in _prices(solution)] if has_prices(solution) else []


def _prices(solution: Solution) -> Iterator[str]:
    prices, scenario = solution.prices, solution.scenario
    ahead = prices.task[scenario.tasks.deadline > (resumed_at(solution) or 0.0)]
    ends = (
        with_prefix(price, "J") if price < math.inf else "more than the limits allow"
        for price in (ahead.min(), ahead.max())
    )
    yield f"one more bit of a task costs {' to '.join(dict.fromkeys(ends))}"
    for limit in (*LIMITS_ON[HOLD], *LIMITS_ON[STOCK]):
        if any(value is not None for value in field_values(scenario, limit.key)):
            saving = getattr(prices, limit.key.replace(".", "_"))
            yield f"one more bit of {limit.label} saves {with_prefix(saving, 'J')}"
    if len(scenario.devices) > 1 and prices.airtime is not None:
        ahead = prices.airtime[solution.time[1:] > (resumed_at(solution) or 0.0)]
        yield f"one more second on the shared band saves {span(ahead, 'J')}"


def rate_table(schedule: Schedule, most: int) -> Cells:
    """Return a header and at most ``most`` rows: of a longer schedule, both ends."""
    count = len(schedule.time) - 1
    shown = np.arange(count) if count <= most else np.r_[: most - 3, count - 2, count - 1]
    edges = apart(schedule.time[np.r_[shown, shown + 1]], "s")
    table = {"start": edges[: len(shown)], "end": edges[len(shown) :]}
    for name in schedule._saved_columns():
        title, unit = _TITLES[name]
        values = getattr(schedule, name)[shown]
        table[f"total {title}" if len(schedule.devices) > 1 else title] = [
            with_prefix(value, unit) if unit else percent(value) for value in values
        ]
    rows = [list(row) for row in zip(*table.values(), strict=True)]
    if count > most:
        rows.insert(most - 3, ["..."] * len(table))
    return [list(table), *rows]


def device_shares(solution: Solution, most: int) -> list[Share]:
    """Return each device's shares; of more than ``most``, the largest and the rest together."""
    rows = [
        Share(name, part.data_share, part.energy_share) for name, part in solution.devices.items()
    ]
    if len(rows) <= most:
        return rows
    rows.sort(key=lambda row: -max(row.data, row.energy))
    _, data, energy = zip(*rows[most - 1 :], strict=True)
    return [*rows[: most - 1], Share(f"{len(data):,} others", sum(data), sum(energy))]


def device_table(solution: Solution, most: int) -> Cells:
    """Return a header and at most ``most`` rows of devices; nothing unless there are several."""
    if len(solution.devices) < 2:
        return []
    rows = [["device", "data sent", "share", "energy", "share"]]
    for name, data, energy in device_shares(solution, most):
        sent, spent = data * solution.sent[-1], energy * solution.energy.total
        amounts = with_prefix(sent, "bit"), percent(data), with_prefix(spent, "J"), percent(energy)
        rows.append([shortened(name), *amounts])
    return rows
