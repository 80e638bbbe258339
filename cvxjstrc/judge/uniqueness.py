"""Which rates every optimum has in common, and how closely a duality gap pins them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.support.arrays import Flags, Floats

STREAMS = "sensing", "transmit"


class Difference(NamedTuple):
    """The largest difference in one stream, as a share of the peak rate, and where it is."""

    error: float
    device: int
    interval: int


def unique_rows(line: Timeline) -> dict[str, Flags]:
    """Mark, for each stream, the devices whose cost is strictly convex in that rate."""
    return {
        "sensing": line.sensing_coefficient[:, 0] > 0,
        "transmit": (line.radios.circuit_power[:, 0] == 0) & (not line.shared),
    }


def largest_difference(line: Timeline, stream: str, apart: Floats, rates: Floats) -> Difference:
    """Return the largest entry of ``apart`` over the peak of ``rates``, among the unique rates.

    A device with tasks of its own is measured by its own peak, and any other by that of all.
    """
    peak = np.abs(rates).max(axis=1, keepdims=True)
    peak = np.where((line.total > 0) & (not line.pooled), peak, peak.max())
    with np.errstate(all="ignore"):
        share = np.where((apart != 0) & unique_rows(line)[stream][:, None], apart / peak, 0.0)
    device, interval = np.unravel_index(share.argmax(), share.shape)
    error = float(share[device, interval])
    return Difference(np.inf if np.isnan(error) else error, int(device), int(interval))


def proven_errors(plan: Plan, gap: float) -> dict[str, float]:
    """Return the largest rate error that a duality gap leaves room for, in each stream.

    A rate that is ``e`` off the optimum for ``t`` seconds costs at least
    ``curvature * e**2 * t / 2`` more, where the curvature is that of its power.
    """
    line = plan.timeline
    cost, scale, _ = line.radios
    errors = {}
    with np.errstate(all="ignore"):
        for stream, curvature, closed in (
            ("sensing", 2 * line.sensing_coefficient, line.busy),
            ("transmit", cost / scale**2 * np.exp(plan.transmit / scale), line.outage),
        ):
            room = np.where(closed | (gap == 0), 0.0, np.sqrt(2 * gap / (curvature * line.length)))
            errors[stream] = largest_difference(line, stream, room, getattr(plan, stream)).error
    return errors


def comparison_notes(line: Timeline) -> Iterator[str]:
    """Say what was compared, if some rates are not unique."""
    unique = unique_rows(line)
    causes = {
        "sensing": "Where sensing is free",
        "transmit": "On a shared band" if line.shared else "With circuit power",
    }
    if all(rows.all() for rows in unique.values()):
        return
    reasons = [
        f"{causes[stream]}, the best {stream} rates are not unique."
        for stream, rows in unique.items()
        if not rows.all()
    ]
    compared = [
        f"the {stream} rates" + ("" if rows.all() else " of the other devices")
        for stream, rows in unique.items()
        if rows.any()
    ]
    what = f"{' and '.join(['the energy', *compared])} were" if compared else "only the energy was"
    yield f"{' '.join(reasons)} So {what} compared."


def weak_certificate_notes(errors: dict[str, float], needed: float, rest: str) -> Iterator[str]:
    """Say which rates are not proven to the ``needed`` accuracy. ``rest`` says what stands in."""
    weak = [
        f"the {stream} rates"
        + (f" closer than {error:.0e} of their peak" if error < 1 else " at all")
        for stream, error in errors.items()
        if error > needed
    ]
    if weak:
        rates = ", or ".join(weak)
        yield f"The certificate proves the energy, but is too weak to pin {rates}. {rest}"
