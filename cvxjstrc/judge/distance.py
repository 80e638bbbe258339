"""How far a schedule is from the optimum, and how much of that its rounding explains."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.assessment import finite_energy
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import EXACT
from cvxjstrc.judge.uniqueness import STREAMS, largest_difference
from cvxjstrc.judge.violations import Violation, violations_in
from cvxjstrc.results.schedule import on_grid
from cvxjstrc.results.solution import Energy, Solution
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.support.arrays import Flags, Floats

# A surplus within the tolerance is taken for rounding, but only up to this share of the data,
# which is what six digits can be off by. More than that was really sent, at any tolerance.
LARGEST_ROUNDING = 1e-5


class Distance(NamedTuple):
    """A schedule against the optimum, with the fields that ``Verdict`` describes.

    It is ``within_tolerance`` as it stands, or ``within_rounding`` once that is allowed on top.
    ``waived`` is the base price of a surplus that was taken for rounding, in J.
    """

    energy: Energy
    gap: float
    total_gap: float
    excess_gap: float
    rate_error: float
    surplus: float
    waived: float
    within_tolerance: bool
    within_rounding: bool


def distance(plan: Plan, optimum: Solution, tolerance: float, added_cost: float = 0.0) -> Distance:
    """Compare a plan with the optimum, which spends ``added_cost`` less on other things."""
    line, energy, best = plan.timeline, finite_energy(plan), optimum.energy
    ideal = Plan(line.scenario, optimum)
    base = line.base_price()[0][: len(line.total), 0]
    sent, needed = (line.by_server(p.transmit) @ p.timeline.length for p in (plan, ideal))
    surplus = sent - needed  # a Model's optimum need not send just what is due
    # At the base price, the last digit of a rate can outweigh all the excess energy.
    explained = line.by_server(plan.rounding.sent).sum(axis=1)
    noise = min(tolerance, LARGEST_ROUNDING) * np.where(needed > 0, needed, needed.sum())
    is_rounding = np.abs(surplus) <= noise + explained
    waived, counted = (float(base @ (surplus * rows)) for rows in (is_rounding, ~is_rounding))
    # The schedule's own excess is measured from its own tasks, which a Model may let differ.
    beyond_due = float(base @ ((sent - line.total[:, 0]) * ~is_rounding))

    excess_gap = energy.excess - finite_energy(ideal).excess + added_cost
    # Bits that were never sent must not pay for a wasteful schedule.
    lost = excess_gap + float(base @ (surplus * ~is_rounding).clip(0))
    excess_gap += counted
    error, error_left = _rate_errors(plan, optimum, tolerance)
    allowed, allowed_error = tolerance * best.excess, math.sqrt(tolerance)
    return Distance(
        energy=replace(energy, excess=energy.excess + beyond_due),
        gap=excess_gap + waived,
        total_gap=_ratio(excess_gap + waived, best.total),
        excess_gap=_ratio(excess_gap, best.excess),
        rate_error=error,
        surplus=float(sent.sum() - line.total.sum()),
        waived=waived,
        within_tolerance=lost <= allowed and error <= allowed_error,
        within_rounding=lost <= allowed + _rounding_energy(plan) and error_left <= allowed_error,
    )


def completion_notes(plan: Plan) -> Iterator[str]:
    """Say what was filled in."""
    sentences = {
        "devices": "The devices that the schedule does not mention are taken to be idle.",
        "sensing_rate": "The schedule has no sensing rates, so it senses as late as it can.",
        "transmit_rate": "The transmit rates are those that the schedule's powers buy.",
        "airtime": "The schedule has no airtime, so the best one for its rates was taken.",
    }
    return (sentence for column, sentence in sentences.items() if column in plan.filled)


def rounding_notes(
    plan: Plan, away: Distance, violations: Sequence[Violation], tolerance: float
) -> Iterator[str]:
    """Say what was forgiven as rounding, if it would have changed the verdict or the gap."""
    forgiven = []
    if plan.rounding is not EXACT:
        strict = violations_in(plan.taken_as_exact(), tolerance)
        if (count := len(strict) - sum(v.name is None for v in violations)) > 0:
            forgiven.append(f"{count:,} small {'miss of a limit' if count == 1 else 'misses'}")
        if away.within_rounding and not away.within_tolerance:
            forgiven.append("the distance from the optimum")
    if forgiven:
        yield (
            f"The rounding of the schedule's numbers explains {' and '.join(forgiven)}, "
            "which was forgiven."
        )
    if abs(away.waived) > tolerance * abs(away.energy.excess):
        more = "more" if away.surplus > 0 else "less"
        yield (
            f"It sends {abs(away.surplus):.3g} bit {more} than is due, which is taken for "
            "rounding. The base price of those bits counts in the total energy, not the excess."
        )


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.copysign(math.inf, part) if part else 0.0


def _rounding_energy(plan: Plan) -> float:
    """Return the most excess energy that the rounding can have added, to first order."""
    if (rounding := plan.rounding) is EXACT:
        return 0.0
    line, burst = plan.timeline, np.abs(plan.transmit) / plan.on_air
    cost, scale, circuit_power = line.radios
    sensing_price = 2 * line.sensing_coefficient * (np.abs(plan.sensing) + rounding.sensing)
    growth = cost / scale * np.expm1((burst + rounding.transmit) / scale)
    curved = line.radios.curved_power(burst)
    # A filled-in airtime follows the rate, so each bit also pays its part of the circuit power.
    per_bit = np.divide(circuit_power, burst, out=np.zeros(burst.shape), where=burst > 0)
    sending_price = np.abs(line.base_price()[1]) + growth + per_bit
    airtime_price = np.abs(growth * burst - curved - circuit_power)
    # The bits that a shifted edge moves are priced on its dearer side.
    return float(
        np.sum(rounding.sensed * _dearer_of_next(sensing_price))
        + np.sum(rounding.sent * _dearer_of_next(np.where(burst > 0, sending_price, 0.0)))
        + np.sum(rounding.airtime * airtime_price * line.length)
    )


def _dearer_of_next(price: Floats) -> Floats:
    return np.maximum(price, np.pad(price[:, 1:], ((0, 0), (0, 1))))


def _rate_errors(plan: Plan, optimum: Solution, tolerance: float) -> tuple[float, float]:
    """Return the rate error, and what is left of it once the rounding is taken off."""
    line = plan.timeline
    time = np.union1d(line.time, optimum.time)
    real = ~_slivers(time, optimum.time, tolerance)
    errors = []
    for stream in STREAMS:
        owners = optimum.devices.values() or [optimum]
        best = np.array([on_grid(own.time, getattr(own, f"{stream}_rate"), time) for own in owners])
        rates, rounding = (
            np.array(
                [on_grid(line.time, row, time) for row in np.broadcast_to(rows, line.busy.shape)]
            )
            for rows in (getattr(plan, stream), getattr(plan.rounding, stream))
        )
        apart = np.abs(rates - best) * real
        left = (apart - rounding).clip(0)
        errors.append([largest_difference(line, stream, a, best).error for a in (apart, left)])
    error, error_left = np.max(errors, axis=0).tolist()
    return error, error_left


def _slivers(time: Floats, edges: Floats, tolerance: float) -> Flags:
    """Mark the slivers that an inexact time leaves beside one of the optimum's ``edges``."""
    epoch = edges.searchsorted(time[:-1], side="right") - 1
    is_edge = np.isin(time, edges)
    length = np.pad(np.diff(edges), (0, 1), "edge")[epoch]
    shortest = np.maximum(tolerance * length, SAME_TIME * time[1:])
    return (is_edge[:-1] != is_edge[1:]) & (np.diff(time) < shortest)
