"""What a summary says, as plain labels and texts; the terminal and the pages lay them out."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cvxjstrc.problem.arrays import Floats
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.scenario import Scenario, Steps, assumed_constants
from cvxjstrc.problem.schedule import Schedule
from cvxjstrc.problem.solution import Solution

if TYPE_CHECKING:
    from cvxjstrc.validation.crosscheck import Report
    from cvxjstrc.validation.verify import Verdict

Rows = list[tuple[str, str]]


def scenario_rows(scenario: Scenario) -> Rows:
    """Describe a scenario, with the constants that were assumed."""
    tasks, sensor, channel = scenario.tasks, scenario.sensor, scenario.channel
    gain = channel.gain
    gains = (
        f"{counted(len(gain.value), 'gain step')} from {_decibels(gain.value.min())} "
        f"to {_decibels(gain.value.max())} dB"
        if isinstance(gain, Steps)
        else f"gain {_decibels(gain)} dB"
    )
    limits = {
        "sensor buffer": (sensor.buffer, "bit"),
        "server buffer": (scenario.server.buffer, "bit"),
        "sensing rate": (sensor.max_rate, "bit/s"),
        "transmit rate": (channel.max_rate, "bit/s"),
        "power": (channel.max_power, "W"),
    }
    rows = {
        "Tasks": f"{len(tasks.data):,}, with {amount(tasks.data.sum(), 'bit')} due by "
        f"{tasks.deadline.max():.10g} s",
        "Busy": _windows(sensor.busy),
        "Channel": f"{amount(channel.bandwidth, 'Hz')}, noise {_decibels(channel.noise * 1e3)} "
        f"dBm, {gains}, rate law {channel.rate_law}",
        "Outages": _windows(channel.outages),
        "Limits": ", ".join(
            f"{name} {amount(value, unit)}"
            for name, (value, unit) in limits.items()
            if value is not None
        ),
        "Defaults": ", ".join(name.split(".")[1] for name in assumed_constants(scenario)),
    }
    return [(label, text) for label, text in rows.items() if text]


def solution_rows(solution: Solution) -> Rows:
    """Give a solution's height and energy."""
    energy = solution.energy
    height = [] if solution.height is None else [("Height", f"{solution.height:.10g} bit")]
    return [
        *height,
        ("Energy", f"{energy.total:.10g} J, of which sensing {energy.sensing:.6g} J"),
        ("Excess", f"{energy.excess:.10g} J above the cost of the bits at a vanishing rate"),
    ]


def engine_rows(*solutions: Solution) -> Rows:
    """Say how each solution was really reached."""
    rows = []
    for solution in solutions:
        text = solution.engine
        if how := solution.diagnostics:
            steps = counted(how.rounds, "round" if how.solver else "iteration")
            text += (
                f": {', '.join(filter(None, [how.solver, how.formulation, steps]))}, residuals "
                f"{how.primal_residual:.0e} and {how.dual_residual:.0e}"
            )
        rows += [("Engine", text), *(("Note", note) for note in (how.notes if how else ()))]
    return rows


def price_rows(solution: Solution) -> Rows:
    """Give the range of the tasks' prices, and what each buffer's next bit would save."""
    prices, scenario = solution.prices, solution.scenario
    least, most = (
        f"{price:.10g} J" if price < math.inf else "more than the limits allow"
        for price in (prices.task.min(), prices.task.max())
    )
    texts = [f"one more bit of a task costs {least if least == most else f'{least} to {most}'}"]
    for part in ("sensor", "server"):
        if getattr(scenario, part).buffer is not None:
            saving = getattr(prices, f"{part}_buffer")
            texts.append(f"one more bit of {part} buffer saves {saving:.6g} J")
    return [("Price", text) for text in texts]


def rate_table(schedule: Schedule, most: int) -> list[list[str]]:
    """Return a header and at most ``most`` rows: of a longer schedule, both ends."""
    count = len(schedule.sensing_rate)
    columns = schedule.time, schedule.time[1:], schedule.sensing_rate, schedule.transmit_rate
    shown = range(count) if count <= most else [*range(most - 3), None, count - 2, count - 1]
    return [
        ["start (s)", "end (s)", "sensing (bit/s)", "transmit (bit/s)"],
        *(["..." if row is None else f"{cells[row]:.10g}" for cells in columns] for row in shown),
    ]


def finding_table(report: "Report") -> list[list[str]]:
    """Return a header and a row for each test."""
    rows = [["test", "error", "result"]]
    for finding in report.findings:
        counts = finding.quantity.startswith("feasibility")
        error = counted(int(finding.error), "violation") if counts else f"{finding.error:.1e}"
        rows.append([finding.quantity, error, "ok" if finding.ok else "FAILED"])
    return rows


def report_headline(report: "Report") -> str:
    """Give the check's verdict in one sentence, which claims no more than was tested."""
    if not report.ok:
        failed = f"{len(report.failures)} of {len(report.findings)} tests"
        return f"FAIL: {failed} missed the tolerance of {report.tolerance:g}."
    names = [solution.engine for solution in report.solutions]
    if len(names) == 1:
        return f"PASS: the {names[0]} engine's energy is certified to {report.tolerance:g}."
    return (
        f"PASS: the {' and '.join(names)} engines agree, and both are certified, "
        f"to {report.tolerance:g}."
    )


def verdict_headline(verdict: "Verdict") -> str:
    """Give the verifier's verdict in one sentence."""
    if not verdict.feasible:
        return f"INFEASIBLE: the schedule has {counted(len(verdict.violations), 'violation')}."
    if verdict.optimal:
        return f"OPTIMAL: the schedule is feasible, and the best to {verdict.tolerance:g}."
    if verdict.excess_gap <= verdict.tolerance:
        return "FEASIBLE, NOT OPTIMAL: its energy is as good as the best, but its rates differ."
    gap = verdict.excess_gap
    if gap == math.inf:
        return "FEASIBLE, NOT OPTIMAL: no data is due, so it is best to do nothing."
    above = f"{_share(gap)} above" if gap < 99 else f"{gap + 1:.3g} times"
    return f"FEASIBLE, NOT OPTIMAL: its excess energy is {above} the best."


def verdict_rows(verdict: "Verdict") -> Rows:
    """Give a schedule's energy and its distance from the optimum."""
    best = verdict.optimum.energy
    rows = [
        ("Schedule", f"{verdict.energy.total:.10g} J, excess {verdict.energy.excess:.10g} J"),
        ("Optimum", f"{best.total:.10g} J, excess {best.excess:.10g} J"),
        (
            "Gap",
            f"{verdict.gap:.4g} J: {_part(verdict.total_gap)} the total energy, "
            f"{_part(verdict.excess_gap)} the excess",
        ),
        ("Rates", f"differ from the optimum's by up to {_part(verdict.rate_error)} their peak"),
    ]
    return rows + [("Note", note) for note in _verdict_notes(verdict)]


def _verdict_notes(verdict: "Verdict") -> Iterator[str]:
    total = verdict.optimum.scenario.tasks.data.sum()
    if verdict.surplus > verdict.tolerance * total:
        cost = verdict.surplus * Epochs(verdict.optimum.scenario).base_price
        yield f"it sends {verdict.surplus:.4g} bit more than is due: {cost:.4g} J of the gap"
    if verdict.feasible and verdict.breach >= 0.5:
        yield f"it passes a limit by {verdict.breach:.4g} bit, which the tolerance allows"
    if not verdict.feasible:
        yield "a schedule that breaks limits can cost less than the optimum"
    if not verdict.optimal and verdict.rate_error < 1e-4:
        yield "if its numbers were rounded, save more digits or raise the tolerance"


def amount(value: float, unit: str) -> str:
    """Return a quantity to six digits, with k, M or G from 10,000 up."""
    power = min(int(math.log10(value)) // 3, 3) if value >= 1e4 else 0
    return f"{value / 1000**power:.6g} {['', 'k', 'M', 'G'][power]}{unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _part(share: float) -> str:
    return f"{_share(share)} of" if abs(share) < 99 else f"{share:.3g} times"


def _share(share: float) -> str:
    if abs(share) < 1e-4:
        return f"{share:.2g}"
    return f"{100 * share:.{2 if abs(share) < 0.01 else 4 if abs(share) >= 10 else 3}g}%"


def _decibels(ratio: float) -> str:
    return f"{10 * math.log10(ratio):.4g}"


def _windows(windows: Floats) -> str:
    if len(windows) > 3:
        return counted(len(windows), "window")
    return ", ".join(f"{start:.10g} s to {end:.10g} s" for start, end in windows)
