"""What a summary says about the check of a user's formulation."""

from typing import Any

import numpy as np

from cvxjstrc.results.schedule import on_grid
from cvxjstrc.scenario.editing import value_of
from cvxjstrc.scenario.parts import Steps
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.phrases import counted, listing
from cvxjstrc.validation.formulation.faults import Fault, FormulationReport
from cvxjstrc.views.text.scenario_summary import Rows
from cvxjstrc.views.text.summary import Cells

_PROBE_KEYS = {
    "tasks": ("deadline", "data", "release"),
    "sensor": ("cycles_per_bit", "capacitance", "busy", "buffer", "max_rate"),
    "channel": (
        "bandwidth", "noise", "gain", "outages", "max_rate", "max_power", "circuit_power",
    ),
    "server": ("buffer",),
}  # fmt: skip
_UNNAMED = {
    "error": "the function gave no usable problem",
    "not convex": "a constraint is not convex",
    "undecided": "no answer could be verified",
}


def headline(report: FormulationReport) -> str:
    """Give the outcome in one sentence, which claims no proof."""
    probes = counted(report.probes, "probe")
    if report.ok:
        return f"PASS: it found the optimum of all {probes}. That is evidence, but no proof."
    if report.faults[0].kind in ("error", "not convex"):
        return f"FAIL: {title(report.faults[0])}."
    return f"FAIL on {report.failed} of {probes}: {listing(map(title, report.faults))}."


def title(fault: Fault) -> str:
    """Say in a few words what is wrong."""
    if not fault.suspect:
        return _UNNAMED[fault.kind]
    if fault.suspect == "objective":
        return f"the objective is {fault.kind}"
    if fault.suspect == "extra constraint":
        return "it is too tight, by a constraint that the scenario does not have"
    return f"{fault.suspect!r} is {'missing or ' * (fault.kind == 'too loose')}{fault.kind}"


def fault_rows(report: FormulationReport) -> Rows:
    """List the faults, the limits that went untested, and the probe of the first fault."""
    rows = [
        ("Fault", f"{_capital(title(fault))}. " * (fault.kind not in _UNNAMED) + fault.detail)
        for fault in report.faults
    ]
    if report.untested:
        rows.append(
            (
                "Untested",
                f"With these features, no probe binds {listing(report.untested)}, so leaving "
                "that out would go unnoticed.",
            )
        )
    if report.faults:
        rows.append(
            ("Probe", "The smallest that reveals the first fault is report.faults[0].probe:")
        )
        rows += _probe_rows(report.faults[0].probe)
    return rows


def shown_fault(report: FormulationReport) -> Fault | None:
    """Return the first fault, unless its probe's optimum would say nothing about it."""
    return report.faults[0] if report.faults and report.faults[0].kind not in _UNNAMED else None


def rate_table(report: FormulationReport) -> Cells:
    """Return the true rates on the first fault's probe, beside the formulation's if it had any."""
    if (fault := shown_fault(report)) is None:
        return []
    best, columns = fault.optimum, {}
    for stream in "sensing", "transmit":
        columns[f"best {stream}"] = getattr(best, f"{stream}_rate")
        if fault.verdict is not None:
            yours = fault.verdict.schedule
            rate = getattr(yours, f"{stream}_rate")
            columns[f"your {stream}"] = on_grid(yours.time, rate, best.time)
    rows = zip(best.time, best.time[1:], *columns.values(), strict=False)
    return [
        ["from", "to", *columns],
        *(
            [f"{start:g} s", f"{end:g} s", *(f"{round(rate, 3) + 0.0:.3f} bit/s" for rate in rates)]
            for start, end, *rates in rows
        ),
    ]


def _probe_rows(probe: Scenario) -> Rows:
    """Give every number of a probe, in SI units."""
    rows = []
    for part, names in _PROBE_KEYS.items():
        values = {name: value_of(probe, f"{part}.{name}") for name in names}
        given = [f"{name} {_numbers(value)}" for name, value in values.items() if _given(value)]
        rows += [("", f"{part}: {'; '.join(given)}")] if given else []
    return rows


def _given(value: Any) -> bool:
    return isinstance(value, Steps) or (value is not None and bool(np.any(value)))


def _numbers(value: Any) -> str:
    if isinstance(value, Steps):
        return f"{_numbers(value.value)} from the times {_numbers(value.time)}"
    return f"[{', '.join(map(_numbers, value))}]" if np.ndim(value) else f"{value:g}"


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
