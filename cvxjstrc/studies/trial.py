"""One trial of a study: make a draw's scenario, solve it, and judge every scheme on it."""

import hashlib
import math
import pickle
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from cvxjstrc.engines.choice import solve
from cvxjstrc.errors import CvxjstrcError, ScenarioError
from cvxjstrc.judge.assessment import finite_energy
from cvxjstrc.judge.distance import distance
from cvxjstrc.judge.plan import Plan
from cvxjstrc.judge.rounding import as_exact, is_rounded
from cvxjstrc.judge.service import overdue_bits
from cvxjstrc.judge.tolerance import TOLERANCE
from cvxjstrc.judge.violations import violations_in
from cvxjstrc.online.policies import described
from cvxjstrc.online.run import Run, energy_ratio
from cvxjstrc.results.schedule import Schedule, on_clock_of
from cvxjstrc.results.solution import Solution
from cvxjstrc.scenario.scenario import Scenario, hardware_of
from cvxjstrc.studies import outcomes
from cvxjstrc.studies.outcomes import ENERGIES, FAILED, INVALID, OK, VIOLATES
from cvxjstrc.support.arrays import Record
from cvxjstrc.validation.extended import Extended

OPTIMUM = "optimum"
OUTCOME = outcomes.outcome_type(
    *ENERGIES, "gap", "ratio", "excess_ratio", "delivered_ratio", "missed", "missed_share"
)
Scheme = Callable[[Scenario], Any]

# A fingerprint covers this many bits of each number, since processors differ in the last ones.
_FINGERPRINT_BITS = 30


@dataclass(frozen=True, eq=False)
class Design:
    """The user's functions and the seed.

    It is pickled with the functions' code, so a lambda or a notebook's function reaches a worker.
    """

    make: Callable[..., Scenario]
    schemes: Mapping[str, Scheme]
    seed: int

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        import cloudpickle

        return cloudpickle.dumps((self.make, self.schemes, self.seed))


def _unpacked(packed: bytes) -> Design:
    return Design(*pickle.loads(packed))


class Trial(NamedTuple):
    """One draw at one point of the grid. ``place`` holds the positions of both, from 0."""

    design: Design
    values: Mapping[str, Any]
    place: tuple[int, int]

    def scenario(self) -> Scenario:
        """Return what ``make`` returns, or raise ScenarioError."""
        stream = np.random.SeedSequence(self.design.seed, spawn_key=(self.place[1] + 1,))
        try:
            made = self.design.make(np.random.default_rng(stream), **self.values)
        except (Exception, SystemExit) as error:
            raise ScenarioError(f"make raised {described(error, by_function=True)}") from error
        if not isinstance(made, Scenario):
            raise ScenarioError(f"make returned {reprlib.repr(made)}. It must return a Scenario.")
        return made


def run_trial(trial: Trial) -> tuple[np.ndarray, str]:
    """Return an outcome for the optimum and each scheme, and the scenario's fingerprint, if any."""
    rows = outcomes.blank_outcomes(OUTCOME, 1 + len(trial.design.schemes))
    try:
        scenario = trial.scenario()
    except ScenarioError as error:
        outcomes.record_status(rows, INVALID, str(error))
        return rows, ""
    optimum = _optimum(scenario, rows)
    # The other schemes may work where the engines fail, but not where no schedule exists.
    if rows["status"][0] in (OK, FAILED):
        for position, scheme in enumerate(trial.design.schemes.values(), start=1):
            _judge(scheme, scenario, optimum, rows[position : position + 1])
    return rows, fingerprint(scenario)


def fingerprint(scenario: Scenario) -> str:
    """Return a short digest of everything in a scenario that shapes the problem."""
    numbers: list[float] = []
    arrays: list[np.ndarray] = []
    others: list[Any] = []
    waiting: list[Any] = [scenario.tasks, scenario.server, scenario.backlog, hardware_of(scenario)]
    for value in waiting:
        if isinstance(value, float):
            numbers.append(value)
        elif isinstance(value, np.ndarray):
            arrays.append(value.ravel())
            others.append(value.size)
        elif isinstance(value, Record):
            kind: Any = type(value)
            waiting += [getattr(value, name) for name in _compared(kind)]
        elif isinstance(value, tuple):
            waiting += value
        else:
            others += [len(numbers), value]
    mantissa, exponent = np.frexp(np.concatenate([numbers, *arrays]))
    rounded = np.ldexp(np.round(mantissa * 2**_FINGERPRINT_BITS), exponent - _FINGERPRINT_BITS)
    return hashlib.sha256((rounded + 0.0).tobytes() + ascii(others).encode()).hexdigest()[:16]


@cache
def _compared(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if field.compare]


def _optimum(scenario: Scenario, rows: np.ndarray) -> Solution | None:
    try:
        optimum = solve(scenario, prove=True)
    except Exception as error:
        outcomes.record_failure(rows, error)
        return None
    outcomes.record_energy(rows[:1], OK, optimum.engine, optimum.energy)
    _record_ratios(rows[:1], 0.0, 1.0, 1.0)
    rows[:1]["missed"] = rows[:1]["missed_share"] = 0.0
    return optimum


def _judge(scheme: Scheme, scenario: Scenario, optimum: Solution | None, row: np.ndarray) -> None:
    try:
        answer = scheme(scenario)
        if isinstance(answer, Extended):
            answer = answer.solve()  # type: ignore[attr-defined]
        if not isinstance(answer, Schedule):
            raise ScenarioError(
                f"The scheme returned {reprlib.repr(answer)}. It must return a Schedule or a Model."
            )
        _record_schedule(row, scenario, answer, optimum)
    except (Exception, SystemExit) as error:
        reason = (
            str(error) if isinstance(error, CvxjstrcError) else described(error, by_function=True)
        )
        outcomes.record_status(row, FAILED, reason)


def _record_schedule(
    row: np.ndarray, scenario: Scenario, schedule: Schedule, optimum: Solution | None
) -> None:
    """Fill in a row from the rates alone, whatever energy the schedule claims to have."""
    on_clock = on_clock_of(scenario, schedule)
    plan = Plan(scenario, on_clock)
    energy, engine = finite_energy(plan), getattr(schedule, "engine", "")
    missed = 0.0
    if violations := violations_in(plan, TOLERANCE):
        outcomes.record_status(row, VIOLATES, f"The schedule breaks a limit: {violations[0]}.")
        outcomes.record_energy(row, VIOLATES, engine, energy)
        if isinstance(schedule, Run) and schedule.scenario == scenario:
            missed, row["delivered_ratio"] = schedule.missed, schedule.delivered_ratio
        elif any(each.kind in ("deadline", "release") for each in violations):
            missed = _most_overdue(plan)
    else:
        notes = [] if optimum else ["There is no optimum to compare with."]
        literal = is_rounded(on_clock) and violations_in(
            Plan(scenario, as_exact(on_clock)), TOLERANCE
        )
        if literal:
            notes.append(f"Only its rounding excuses a broken limit: {literal[0]}.")
        outcomes.record_status(row, OK, " ".join(notes))
        if optimum is not None:
            away, least = distance(plan, optimum, TOLERANCE), optimum.energy
            energy = away.energy
            gap = outcomes.gap_between(energy.excess, least.excess)
            pairs = (energy.total, least.total), (energy.excess, least.excess)
            _record_ratios(row, gap, *(energy_ratio(*pair) for pair in pairs))
        outcomes.record_energy(row, OK, engine, energy)
    row["missed"], row["missed_share"] = missed, missed and missed / math.fsum(scenario.tasks.data)


def _record_ratios(row: np.ndarray, gap: float, ratio: float, excess_ratio: float) -> None:
    row["gap"], row["excess_ratio"] = gap, excess_ratio
    row["ratio"] = row["delivered_ratio"] = ratio


def _most_overdue(plan: Plan) -> float:
    """Return the most bits that are overdue at one deadline, summed over the devices."""
    line = plan.timeline
    if line.pooled:
        return float(-plan.stocked().min())
    moves = zip(line.jobs, plan.sensing * line.length, plan.transmit * line.length, strict=True)
    return sum(float(overdue_bits(*device).max()) for device in moves)
