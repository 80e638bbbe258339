"""Results as the objects that ``--json`` prints. JSON has no infinity, so that becomes null."""

import json
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from cvxjstrc.problem.scenario import assumed_constants
from cvxjstrc.problem.solution import Solution

if TYPE_CHECKING:
    from cvxjstrc.validation.crosscheck import Report
    from cvxjstrc.validation.verify import Verdict


def solution_json(solution: Solution) -> str:
    names = "task", "sensor_buffer", "server_buffer"
    return _dumps(
        _outline(solution)
        | {key: getattr(solution, key) for key in ("time", "sensing_rate", "transmit_rate")}
        | {"prices": {name: getattr(solution.prices, name) for name in names}}
        | {"defaults": assumed_constants(solution.scenario)}
    )


def report_json(report: "Report") -> str:
    return _dumps(
        {
            "ok": report.ok,
            "tolerance": report.tolerance,
            "solutions": [_outline(solution) for solution in report.solutions],
            "findings": [asdict(finding) for finding in report.findings],
            "skipped": report.skipped,
            "defaults": assumed_constants(report.scenario),
        }
    )


def verdict_json(verdict: "Verdict") -> str:
    plain = ["feasible", "optimal", "gap", "total_gap", "excess_gap", "rate_error"]
    plain += ["surplus", "breach", "tolerance"]
    return _dumps(
        {key: getattr(verdict, key) for key in plain}
        | {
            "violations": [asdict(violation) for violation in verdict.violations],
            "energy": asdict(verdict.energy),
            "optimum": _outline(verdict.optimum),
            "defaults": assumed_constants(verdict.optimum.scenario),
        }
    )


def _outline(solution: Solution) -> dict[str, Any]:
    return {
        "engine": solution.engine,
        "height": solution.height,
        "energy": asdict(solution.energy),
        "diagnostics": solution.diagnostics and asdict(solution.diagnostics),
    }


def _dumps(value: dict[str, Any]) -> str:
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
