"""Results as the objects that ``--json`` prints, with every digit.

JSON has no infinity, so that becomes null.
"""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from cvxjstrc.files.provenance import tables_read
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario, assumed_constants
from cvxjstrc.validation.crosscheck import Report
from cvxjstrc.validation.verify import Verdict
from cvxjstrc.views.text.summary import has_prices, resumed_at

_COLUMNS = ("sensing_rate", "transmit_rate", "airtime")
_PRICES = ("task", "sensor_buffer", "server_buffer", "airtime")


def solution_json(solution: Solution, *also_read: Schedule) -> str:
    whole = _outline(solution) | {key: getattr(solution, key) for key in ("time", *_COLUMNS)}
    for name, part in solution.devices.items():
        whole["devices"][name] |= {key: getattr(part, key) for key in _COLUMNS}
    whole |= {"resumed_at": resumed_at(solution), "prices": None}
    if has_prices(solution):
        whole["prices"] = {name: getattr(solution.prices, name, None) for name in _PRICES}
    return dumps(whole | scenario_keys(solution.scenario, *also_read))


def report_json(report: Report) -> str:
    return dumps(
        {
            "ok": report.ok,
            "tolerance": report.tolerance,
            "solutions": [_outline(solution) for solution in report.solutions],
            "findings": [asdict(finding) for finding in report.findings],
            "skipped": report.skipped,
            "notes": report.notes,
        }
        | scenario_keys(report.scenario)
    )


def verdict_json(verdict: Verdict) -> str:
    plain = ["feasible", "optimal", "gap", "total_gap", "excess_gap", "rate_error"]
    plain += ["surplus", "breach", "tolerance", "notes", "rounding_forgiven", "accuracy"]
    return dumps(
        {key: getattr(verdict, key) for key in plain}
        | {
            "violations": [asdict(violation) for violation in verdict.violations],
            "energy": asdict(verdict.energy),
            "optimum": _outline(verdict.optimum),
        }
        | scenario_keys(verdict.optimum.scenario, verdict.schedule)
    )


def scenario_keys(scenario: Scenario, *also_read: Schedule) -> dict[str, Any]:
    """Return the constants that were assumed, and what was read from each table."""
    sources: list[Scenario | Schedule] = [scenario, *also_read]
    tables = [asdict(table) for source in sources for table in tables_read(source)]
    return {"defaults": assumed_constants(scenario), "tables": tables}


def _outline(solution: Solution) -> dict[str, Any]:
    return {
        "engine": solution.engine,
        "height": solution.height,
        "energy": asdict(solution.energy),
        "gap": solution.gap,
        "diagnostics": solution.diagnostics and asdict(solution.diagnostics),
        "devices": {
            name: {
                "energy": asdict(part.energy),
                "data_share": part.data_share,
                "energy_share": part.energy_share,
            }
            for name, part in solution.devices.items()
        },
    }


def dumps(value: dict[str, Any]) -> str:
    """Return strict JSON of an object that may hold arrays and infinities."""
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
