"""``check_formulation``: run a user's formulation on the probes, and name what is wrong."""

import os
import reprlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cvxjstrc.errors import ScenarioError
from cvxjstrc.files.scenario.scenario_file import load
from cvxjstrc.judge.timeline import Timeline
from cvxjstrc.programs.evaluation import point_at
from cvxjstrc.programs.statement import state
from cvxjstrc.results.schedule import Schedule
from cvxjstrc.scenario.scenario import Scenario, require_scenario
from cvxjstrc.validation.formulation.attempts import Build, Unusable, formulate
from cvxjstrc.validation.formulation.faults import Fault, FormulationReport
from cvxjstrc.validation.formulation.probes import Probe, features_of, probes_for
from cvxjstrc.validation.formulation.tightness import EXTRA, allows_optimum, tight_constraint
from cvxjstrc.validation.verify import verify

# Refined answers are far more exact than this, and any slip moves a probe's optimum by far more.
_PROBE_TOLERANCE = 1e-6


def check_formulation(
    build: Build, like: Scenario | str | os.PathLike[str] = "paper-buffer"
) -> FormulationReport:
    """Test your own convex formulation, and name the constraint that is missing or wrong.

    The function is run on small, well-scaled probes, in which each constraint binds in turn. Each
    problem is solved with ``refine``, and its rates are judged by ``verify``. Only the optimal
    rates count, so any variables will do, and the objective may have any unit or offset.

    Parameters
    ----------
    build : callable
        ``build(scenario, time)`` gets a Scenario and the edges of its epochs, in s. It returns
        ``(problem, sensing_rate, transmit_rate)``: a cvxpy problem, and two affine expressions in
        bit/s with an entry an epoch. Where sensing is free, ``sensing_rate`` may be None.
    like : Scenario, str or path, optional
        A scenario of one device, its file, or the name of a bundled example. The probes have its
        features and its rate law, with other numbers.

    Returns
    -------
    FormulationReport
        The faults, if any. A function that raises or is not convex is reported there too. A pass
        is evidence, but no proof.

    Raises
    ------
    ScenarioError
        If ``build`` is no function, or ``like`` has several devices.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import cvxjstrc as cj
    >>> def forgetful(scenario, time):
    ...     program = cj.program(scenario)
    ...     kept = [c for name, c in program.constraints.items() if name != "server.buffer"]
    ...     problem = cp.Problem(program.problem.objective, kept)
    ...     return problem, program.sensing_rate, program.transmit_rate
    >>> report = cj.check_formulation(forgetful, like="paper-buffer")
    >>> report.ok, report.suspects, report.faults[0].kind
    (False, ('server.buffer',), 'too loose')
    """
    if not callable(build):
        raise ScenarioError(
            f"build is {reprlib.repr(build)}. Give the function itself, without calling it. It "
            "takes (scenario, time), and returns (problem, sensing_rate, transmit_rate)."
        )
    scenario = load(like) if isinstance(like, str | os.PathLike) else like
    require_scenario(scenario)
    features = features_of(scenario)
    probes = probes_for(features)
    found: list[list[Fault]] = []
    named: dict[tuple[str, ...], str] = {}
    for probe in probes:
        try:
            found.append(list(_faults_on(build, probe, named)))
        except Unusable as error:
            fault = Fault(error.suspect, error.kind, error.detail, probe.scenario, probe.optimum)
            found.append([fault])
            if error.kind != "undecided":
                break
    tightened = {key for probe in probes for key in probe.tightened}
    return FormulationReport(
        _condensed([fault for faults in found for fault in faults]),
        probes=len(found),
        failed=sum(map(bool, found)),
        untested=tuple(key for key in features.limits if key not in tightened),
    )


def _faults_on(build: Build, probe: Probe, named: dict[tuple[str, ...], str]) -> Iterator[Fault]:
    """Yield what one probe reveals.

    Naming a tight constraint takes many solves, so ``named`` keeps the name that was found for
    the smallest probe with the same limits.
    """
    answer = formulate(build, probe.scenario, probe.optimum.time).optimum()
    verdict = None
    if isinstance(answer, Schedule):
        verdict = verify(probe.scenario, answer, tolerance=_PROBE_TOLERANCE)
    where = probe.scenario, probe.optimum, verdict
    if verdict is None:
        outcome = f"Your problem is {answer}"
    elif verdict.optimal:
        return
    elif verdict.feasible:
        outcome = f"Your optimum takes {verdict.gap:.3g} J more than the least energy"
    else:
        for violation in {each.kind: each for each in reversed(verdict.violations)}.values():
            detail = f"Your optimum breaks it: {violation}."
            yield Fault(violation.kind, "too loose", detail, *where)
        return

    if answer != "infeasible" and allows_optimum(build, probe):
        detail = f"{outcome}, although your constraints allow the true optimum."
        yield Fault("objective", "wrong", detail, *where)
        return
    if probe.tightened not in named:
        named[probe.tightened] = tight_constraint(build, probe)
    detail = f"{outcome}, because your constraints forbid the true optimum."
    yield Fault(named[probe.tightened], "too tight", detail, *where)


def _condensed(faults: list[Fault]) -> tuple[Fault, ...]:
    """Keep each kind of fault once, with its smallest probe, and put the most frequent first."""
    first: dict[tuple[str, str], Fault] = {}
    for fault in faults:
        first.setdefault((fault.suspect, fault.kind), fault)
    counts = Counter((fault.suspect, fault.kind) for fault in faults)
    kept = [first[key] for key, _ in counts.most_common()]
    if any(fault.suspect not in ("", EXTRA) for fault in kept):  # mend those, and look again
        kept = [fault for fault in kept if fault.suspect != EXTRA]
    wrong = [fault for fault in faults if fault.kind == "wrong"]
    if wrong and all(map(_wins_with_more_airtime, wrong)):
        detail = (
            "Your rates would be the better ones if the radio could be on for longer than an "
            "epoch. From the rates alone, that cannot be told from a wrong objective."
        )
        kept.insert(0, replace(wrong[0], suspect="airtime", kind="too loose", detail=detail))
    return tuple(kept)


def _wins_with_more_airtime(fault: Fault) -> bool:
    """Return whether the rates cost at most the least energy once the airtime may exceed 1.

    The function returns no airtime, so the judge takes the best one that fits, and sees no breach.
    """
    if fault.verdict is None or not fault.probe.channel.circuit_power:
        return False
    line, rates = Timeline(fault.probe), fault.verdict.schedule
    airtime = rates.transmit_rate / np.minimum(line.radios.best_rate(), line.burst_cap())
    point = point_at(
        state(fault.probe), rates.sensing_rate[None], rates.transmit_rate[None], airtime
    )
    return point.energy <= fault.optimum.energy.total * (1 + _PROBE_TOLERANCE)
