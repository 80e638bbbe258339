"""How far a schedule is from the optimum, and how much of that its rounding explains."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvxjstrc.judge.assessment import finite_energy
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import CEILING, EXACT, SIX_DIGITS
from cvxjstrc.judge.uniqueness import STREAMS, largest_difference
from cvxjstrc.results.schedule import on_grid
from cvxjstrc.results.solution import Energy, Solution
from cvxjstrc.scenario.fields import SAME_TIME
from cvxjstrc.support.arrays import Flags, Floats


class Distance(NamedTuple):
    """A schedule against the optimum, with the fields that ``Verdict`` describes.

    It is ``near`` if neither its energy nor its rates are further off than the tolerance and its
    rounding explain, and ``too_cheap`` if it costs less than any rounding could explain.
    ``waived`` is the base price of a surplus that was taken for rounding, in J. ``uncertainty`` is
    what the rounding can have changed, as a share of the optimum's excess energy.
    """

    energy: Energy
    gap: float
    total_gap: float
    excess_gap: float
    rate_error: float
    surplus: float
    waived: float
    uncertainty: float
    near: bool
    too_cheap: bool


def distance(plan: Plan, optimum: Solution, tolerance: float, added_cost: float = 0.0) -> Distance:
    """Compare a plan with the optimum, which spends ``added_cost`` less on other things."""
    line, energy, best = plan.timeline, finite_energy(plan), optimum.energy
    ideal = Plan(line.scenario, optimum)
    base = line.base_price()[0][: len(line.total), 0]
    sent, needed = (line.by_server(p.transmit) @ p.timeline.length for p in (plan, ideal))
    surplus = sent - needed  # a Model's optimum need not send just what is due
    # At the base price, the last digit of a rate can outweigh all the excess energy.
    explained = line.by_server(plan.rounding.sent).sum(axis=1)
    # More than six digits can be off by was really sent, at any tolerance.
    noise = min(tolerance, SIX_DIGITS) * np.where(needed > 0, needed, needed.sum())
    is_rounding = np.abs(surplus) <= noise + explained
    waived, counted = (float(base @ (surplus * rows)) for rows in (is_rounding, ~is_rounding))
    # The schedule's excess is measured from the tasks that it serves, which a Model may vary.
    beyond_due = float(base @ ((sent - line.total[:, 0]) * ~is_rounding))

    excess_gap = energy.excess - finite_energy(ideal).excess + added_cost
    # Bits that were never sent must not pay for a wasteful schedule.
    lost = excess_gap + float(base @ (surplus * ~is_rounding).clip(0))
    excess_gap += counted
    error, error_left = _rate_errors(plan, optimum, tolerance)
    allowed, allowed_error = tolerance * best.excess, math.sqrt(tolerance)
    # The first-order value of all the bits and airtime, of which only a share may be forgiven.
    sensed, moved = (np.abs(rate) * line.length for rate in (plan.sensing, plan.transmit))
    worth = _worth(plan, sensed, moved, plan.airtime)
    rounding, explained_energy = plan.rounding, 0.0
    if rounding is not EXACT:
        explained_energy = _worth(plan, rounding.sensed, rounding.sent, rounding.airtime)
        explained_energy = min(explained_energy, CEILING * worth)
    saved = min(added_cost, 0.0) - lost  # an added cost may dwarf the worth, so it is left out
    too_cheap = saved > allowed + max(CEILING, tolerance) * max(worth, best.excess)
    return Distance(
        energy=replace(energy, excess=energy.excess + beyond_due),
        gap=excess_gap + waived,
        total_gap=_ratio(excess_gap + waived, best.total),
        excess_gap=_ratio(excess_gap, best.excess),
        rate_error=error,
        surplus=float(sent.sum() - line.total.sum()),
        waived=waived,
        uncertainty=_ratio(explained_energy, best.excess),
        near=lost <= allowed + explained_energy and error_left <= allowed_error,
        too_cheap=too_cheap,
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


def surplus_notes(away: Distance, tolerance: float) -> Iterator[str]:
    """Say so if a surplus was taken for rounding, and would have changed the gap."""
    if abs(away.waived) > tolerance * abs(away.energy.excess):
        more = "more" if away.surplus > 0 else "less"
        yield (
            f"It sends {abs(away.surplus):.3g} bit {more} than is due, which is taken for "
            "rounding. The base price of those bits counts in the total energy, not the excess."
        )


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.copysign(math.inf, part) if part else 0.0


def _worth(plan: Plan, sensed: Floats, sent: Floats, airtime: Floats) -> float:
    """Return the most excess energy that these bits and this airtime add, to first order."""
    line, burst = plan.timeline, np.abs(plan.transmit) / plan.on_air
    cost, scale, circuit_power = line.radios
    sensing_price = 2 * line.sensing_coefficient * np.abs(plan.sensing)
    growth = cost / scale * np.expm1(burst / scale)
    # A filled-in airtime follows the rate, so each bit also pays its part of the circuit power.
    per_bit = np.divide(circuit_power, burst, out=np.zeros(burst.shape), where=burst > 0)
    sending_price = np.abs(line.base_price()[1]) + growth + per_bit
    airtime_price = np.abs(growth * burst - line.radios.curved_power(burst) - circuit_power)
    on_air = np.abs(airtime) * line.length
    return float(np.sum(sensed * sensing_price + sent * sending_price + on_air * airtime_price))


def _rate_errors(plan: Plan, optimum: Solution, tolerance: float) -> tuple[float, float]:
    """Return the rate error, and what is left of it once the rounding is taken off."""
    line = plan.timeline
    time = np.union1d(line.time, optimum.time)
    real = ~_slivers(time, optimum.time, tolerance)
    resolved = ~_below_last_digit(plan, time, optimum.time)
    errors = []
    for stream in STREAMS:
        owners = optimum.devices.values() or [optimum]
        best = np.array([on_grid(optimum.time, getattr(o, f"{stream}_rate"), time) for o in owners])
        rates, rounding = (
            np.array(
                [on_grid(line.time, row, time) for row in np.broadcast_to(rows, line.busy.shape)]
            )
            for rows in (getattr(plan, stream), getattr(plan.rounding, stream))
        )
        apart = np.abs(rates - best) * real
        left = (apart - np.minimum(rounding, CEILING * best.max())).clip(0) * resolved
        errors.append([largest_difference(line, stream, a, best).error for a in (apart, left)])
    error, error_left = np.max(errors, axis=0).tolist()
    return error, error_left


def _below_last_digit(plan: Plan, time: Floats, edges: Floats) -> Flags:
    """Mark the intervals that lie nearer to one of the optimum's ``edges`` than the digits tell."""
    error = np.zeros(len(time) - 1)
    for given in plan.given:
        if (bound := given.rounding.get("time")) is not None:
            error = np.maximum(error, np.interp(time[1:], given.time, bound))
    epoch = (edges.searchsorted(time[:-1], side="right") - 1).clip(max=len(edges) - 2)
    return np.minimum(time[1:] - edges[epoch], np.abs(edges[epoch + 1] - time[:-1])) < error


def _slivers(time: Floats, edges: Floats, tolerance: float) -> Flags:
    """Mark the slivers that an inexact time leaves beside one of the optimum's ``edges``."""
    epoch = edges.searchsorted(time[:-1], side="right") - 1
    is_edge = np.isin(time, edges)
    length = np.pad(np.diff(edges), (0, 1), "edge")[epoch]
    shortest = np.maximum(tolerance * length, SAME_TIME * time[1:])
    return (is_edge[:-1] != is_edge[1:]) & (np.diff(time) < shortest)
