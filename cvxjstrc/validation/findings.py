"""The tests that the cross-check makes of one solution, and of two side by side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cvxjstrc.problem.assemble import potentials_of
from cvxjstrc.problem.comparison import resolvable, stream_error
from cvxjstrc.problem.energy import energy_of
from cvxjstrc.problem.epochs import Epochs
from cvxjstrc.problem.solution import Solution
from cvxjstrc.validation.certificate import duality_gaps
from cvxjstrc.validation.violations import find_violations


@dataclass(frozen=True)
class Finding:
    """One test. ``error`` is relative (for feasibility, the number of violations).

    ``epoch`` indexes the rates where the error is largest, if it has a place, and ``detail`` says
    what was found there.
    """

    quantity: str
    error: float
    ok: bool
    epoch: int | None
    detail: str

    def __str__(self) -> str:
        return f"{self.quantity}: {self.detail}"


def feasibility(epochs: Epochs, solution: Solution, tolerance: float) -> Finding:
    """Return whether the rates keep every limit of the scenario."""
    quantity = f"feasibility ({solution.engine})"
    violations = find_violations(epochs.scenario, solution, tolerance)
    if not violations:
        return Finding(quantity, 0, True, None, "every limit is kept")
    first = violations[0]
    epoch = (
        int(epochs.time.searchsorted(first.time, "left" if first.unit == "bit" else "right")) - 1
    )
    more = f", and {len(violations) - 1:,} more" if len(violations) > 1 else ""
    return Finding(quantity, len(violations), False, epoch, f"{_in(epochs, epoch)}: {first}{more}")


def certificate(epochs: Epochs, solution: Solution, tolerance: float) -> Finding:
    """Return the duality gap as a share of the excess energy, both recomputed from the rates."""
    rates = solution.sensing_rate, solution.transmit_rate
    gaps = duality_gaps(
        epochs, *rates, np.maximum(np.reshape(potentials_of(solution)[:2], (2, -1)), 0)
    )
    gap, epoch = float(gaps.sum()), int(gaps.argmax())
    error = _share(gap, energy_of(epochs, *rates).excess)
    detail = f"up to {gap:.3g} J above the least energy, most of it {_in(epochs, epoch)}"
    return Finding(f"duality gap ({solution.engine})", error, error <= tolerance, epoch, detail)


def agreement(
    epochs: Epochs, one: Solution, other: Solution, tolerance: float
) -> Iterator[Finding]:
    """Compare the rates of each stream, the height, and the total and excess energy."""

    def both(ours: float, theirs: float, unit: str) -> str:
        digits = ".17g" if 0 < abs(ours - theirs) < 1e-10 * abs(ours) else ".12g"
        pairs = (ours, one.engine), (theirs, other.engine)
        return " against ".join(f"{value:{digits}} {unit} ({name})" for value, name in pairs)

    compared = np.flatnonzero(resolvable(epochs.time))
    for stream in ("sensing", "transmit"):
        ours, theirs = (getattr(solution, f"{stream}_rate")[compared] for solution in (one, other))
        error, worst = stream_error(theirs, ours), int(np.abs(ours - theirs).argmax())
        epoch = int(compared[worst])
        detail = f"{_in(epochs, epoch)}: {both(ours[worst], theirs[worst], 'bit/s')}"
        yield Finding(f"{stream} rate", error, error <= tolerance, epoch, detail)

    amounts = {
        "height": (one.height, other.height, epochs.total, "bit"),
        "total energy": (one.energy.total, other.energy.total, one.energy.total, "J"),
        "excess energy": (one.energy.excess, other.energy.excess, one.energy.excess, "J"),
    }
    for quantity, (first, second, scale, unit) in amounts.items():
        if first is not None and second is not None:
            error = _share(abs(first - second), scale)
            yield Finding(quantity, error, error <= tolerance, None, both(first, second, unit))


def _share(part: float, whole: float) -> float:
    if part == 0:
        return 0.0
    return part / whole if whole > 0 and math.isfinite(part) else math.inf


def _in(epochs: Epochs, epoch: int) -> str:
    return f"in epoch {epoch} ({epochs.time[epoch]:.10g} s to {epochs.time[epoch + 1]:.10g} s)"
