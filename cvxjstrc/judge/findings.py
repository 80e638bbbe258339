"""The tests that the cross-check makes of one solution, and of two side by side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.assessment import energies
from cvxjstrc.judge.certificate import Gap, duality_gap
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.reported import total_claims
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.judge.uniqueness import largest_difference, proven_errors, unique_rows
from cvxjstrc.judge.violations import violations_in
from cvxjstrc.results.solution import Solution, multipliers_of
from cvxjstrc.scenario.scenario import Scenario
from cvxjstrc.support.arrays import Floats


@dataclass(frozen=True)
class Finding:
    """One of the tests that ``check`` makes.

    Attributes
    ----------
    quantity : str
        What was tested, such as ``"duality gap (conic)"`` or ``"sensing rate"``.
    error : float
        The relative error. For feasibility it is the number of violations.
    ok : bool
        Whether the error is within the tolerance, or for a price within its square root.
    epoch : int or None
        The index into the rates at which the error is largest, if it has a place.
    detail : str
        What was found, in words.
    """

    quantity: str
    error: float
    ok: bool
    epoch: int | None
    detail: str

    def __str__(self) -> str:
        return f"{self.quantity}: {self.detail}"


class Judgement(NamedTuple):
    """The findings about one answer, and the error in each stream that its gap leaves room for."""

    findings: tuple[Finding, ...]
    proven: dict[str, float]


def labels_of(solutions: Sequence[Solution]) -> tuple[str, ...]:
    """Return each answer's engine, with its solver where an engine ran more than once."""
    engines = [solution.engine for solution in solutions]
    return tuple(
        f"{each.engine}, {each.diagnostics.solver}"
        if engines.count(each.engine) > 1 and each.diagnostics and each.diagnostics.solver
        else each.engine
        for each in solutions
    )


def judge(
    scenario: Scenario,
    solution: Solution,
    label: str,
    tolerance: float,
    others: Sequence[Solution] = (),
) -> Judgement:
    """Test an answer's feasibility, its duality gap and the energy and totals that it reports.

    Any prices give a bound, so the ``others`` lend theirs if the answer's prove too little.
    """
    plan = Plan(scenario, solution)
    findings, gap = _proof(plan, solution, label, tolerance, others)
    if solution.devices or solution.height is not None:
        findings += (_totals(plan, solution, label, tolerance),)
    return Judgement(findings, proven_errors(plan, gap.total + gap.noise))


def certify(solution: Solution) -> tuple[float, Finding | None]:
    """Return the gap that is proven, as a share of the excess energy, and the first failed test.

    A schedule that breaks a limit or misreports its energy has an infinite gap.
    """
    findings, _ = _proof(Plan(solution.scenario, solution), solution, solution.engine, TOLERANCE)
    feasibility, certificate, energy = findings
    gap = certificate.error if feasibility.ok and energy.ok else math.inf
    return gap, next((finding for finding in findings if not finding.ok), None)


def _proof(
    plan: Plan, solution: Solution, label: str, tolerance: float, others: Sequence[Solution] = ()
) -> tuple[tuple[Finding, ...], Gap]:
    prices = multipliers_of(solution)
    spent, gap = energies(plan), duality_gap(plan, prices, solution.time)
    del prices  # on a million epochs, every array counts
    for other in others:
        if share(gap.total, spent[0].excess) > tolerance:
            second = duality_gap(plan, multipliers_of(other), other.time)
            gap = min(gap, second, key=lambda each: each.total)

    reported = [solution.energy, *(part.energy for part in solution.devices.values())]
    pairs = [
        (share(abs(said - (found := getattr(right, part))), abs(found)), part, said, found)
        for claim, right in zip(reported, spent, strict=False)
        for part, said in vars(claim).items()
    ]
    error, part, said, found = max(pairs)
    detail = f"{part} energy of {both(said, found, 'J', ('reported', 'recomputed'))}"
    findings = (
        _feasibility(plan, solution.time, label, tolerance),
        _certificate(plan, gap, spent[0].excess, solution.time, label, tolerance),
        Finding(f"reported energy ({label})", error, error <= tolerance, None, detail),
    )
    return findings, gap


def agreement(
    line: Timeline, one: Solution, other: Solution, labels: Sequence[str], tolerance: float
) -> Iterator[Finding]:
    """Compare the rates that are unique, device by device, then the height and the energy."""
    unique = unique_rows(line)
    for stream in [stream for stream, rows in unique.items() if rows.any()]:
        ours, theirs = (
            np.array([getattr(d, f"{stream}_rate") for d in whole.devices.values() or [whole]])
            for whole in (one, other)
        )
        error, row, epoch = largest_difference(line, stream, np.abs(ours - theirs), ours)
        whose = f" of device {line.names[row]!r}" if line.names[row] else ""
        pair = both(ours[row, epoch], theirs[row, epoch], "bit/s", labels)
        detail = f"{in_epoch(one.time, epoch)}{whose}: {pair}"
        yield Finding(f"{stream} rate", error, error <= tolerance, epoch, detail)

    height = one.height if unique["sensing"].all() else None
    amounts = {
        "height": (height, other.height, float(line.total.sum()), "bit"),
        "total energy": (one.energy.total, other.energy.total, one.energy.total, "J"),
        "excess energy": (one.energy.excess, other.energy.excess, one.energy.excess, "J"),
    }
    for quantity, (first, second, scale, unit) in amounts.items():
        if first is not None and second is not None:
            error = share(abs(first - second), scale)
            detail = both(first, second, unit, labels)
            yield Finding(quantity, error, error <= tolerance, None, detail)


def share(part: float, whole: float) -> float:
    """Return a ratio that is infinite where it is not a number."""
    if part == 0:
        return 0.0
    return part / whole if 0 < whole < math.inf and math.isfinite(part) else math.inf


def both(ours: float, theirs: float, unit: str, labels: Sequence[str]) -> str:
    """Return two values with enough digits to tell them apart."""
    digits = ".17g" if ours != theirs and math.isclose(ours, theirs, rel_tol=1e-10) else ".12g"
    pairs = zip((ours, theirs), labels, strict=True)
    return " against ".join(
        f"{value:{digits}} {unit}".strip() + f" ({name})" for value, name in pairs
    )


def in_epoch(time: Floats, epoch: int) -> str:
    return f"in epoch {epoch} ({time[epoch]:.10g} s to {time[epoch + 1]:.10g} s)"


def _epoch_at(time: Floats, moment: float, ending: bool) -> int:
    """Return the epoch that starts at a moment, or that is ``ending`` at it."""
    after = time.searchsorted(moment, "left" if ending else "right")
    return min(max(int(after) - 1, 0), len(time) - 2)


def _feasibility(plan: Plan, time: Floats, label: str, tolerance: float) -> Finding:
    quantity, violations = f"feasibility ({label})", violations_in(plan, tolerance)
    if not violations:
        return Finding(quantity, 0, True, None, "every limit is kept")
    first = violations[0]
    epoch = _epoch_at(time, first.time, ending=first.unit == "bit")
    more = f", and {len(violations) - 1:,} more" if len(violations) > 1 else ""
    detail = f"{in_epoch(time, epoch)}: {first}{more}"
    return Finding(quantity, len(violations), False, epoch, detail)


def _totals(plan: Plan, solution: Solution, label: str, tolerance: float) -> Finding:
    errors = []
    for what, said, found, scale, unit in total_claims(plan, solution):
        worst = int(np.argmax(np.abs(said - found)))
        pair = both(said[worst], found[worst], unit, ("reported", "recomputed"))
        errors.append((share(float(abs(said - found)[worst]), float(scale)), f"{what} of {pair}"))
    error, detail = max(errors)
    return Finding(f"reported totals ({label})", error, error <= tolerance, None, detail)


def _certificate(
    plan: Plan, gap: Gap, excess: float, time: Floats, label: str, tolerance: float
) -> Finding:
    # No schedule has a negative excess, so one without any is optimal whatever the prices prove.
    error, epoch = share(gap.total, excess) if excess else 0.0, None
    detail = f"up to {gap.total:.3g} J above the least energy"
    if gap.forgone.sum() > gap.detours:
        epoch = _epoch_at(time, plan.timeline.time[gap.forgone.argmax()], ending=False)
        detail += f", with the largest part {in_epoch(time, epoch)}"
    return Finding(f"duality gap ({label})", error, error <= tolerance, epoch, detail)
