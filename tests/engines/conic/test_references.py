"""The engine against optima that were computed in hundreds of bits."""

import numpy as np
import pytest
from cases import AIRTIME, DEVICES, REFERENCE, RELEASE, reference
from mixed import random_mixed_scenario

import cvxjstrc as cj
from cvxjstrc.solvers.catalogue import available_solvers
from cvxjstrc.validation.crosscheck import examine

LINES = REFERENCE | RELEASE | DEVICES | AIRTIME
FEASIBLE = [name for name, line in LINES.items() if line["optimum"]]
# The default solver takes every case. To save time, each other solver takes every sixth.
CASES = [
    (name, solver)
    for solver, names in {
        "CLARABEL": FEASIBLE,
        "ECOS": FEASIBLE[::6],
        "SCS": FEASIBLE[3::6],
    }.items()
    if solver in available_solvers()
    for name in names
]


@pytest.mark.parametrize(("name", "solver"), CASES)
def test_answer_matches_the_reference_and_is_certified(name, solver):
    scenario, optimum = reference(name), LINES[name]["optimum"]
    solution = cj.solve(scenario, "conic", solver)
    np.testing.assert_array_equal(solution.time, optimum["time"])
    parts = [(solution.devices[key], own) for key, own in optimum.get("devices", {}).items()]
    for found, expected in [(solution, optimum), *parts]:
        for key in {"sensing_rate", "transmit_rate"} & expected.keys():
            assert np.abs(getattr(found, key) - expected[key]).max() <= 1e-10 * max(optimum[key])
    assert solution.energy.total == pytest.approx(optimum["energy"]["total"], rel=1e-10, abs=0)
    assert examine(scenario, [solution]).failures == ()


@pytest.mark.parametrize("name", sorted(LINES.keys() - FEASIBLE))
def test_infeasible_reference_is_refused(name):
    with pytest.raises(cj.InfeasibleError):
        cj.solve(reference(name), "conic")


@pytest.mark.parametrize("seed", [20, 22, 33])
def test_cheap_sensing_decides_a_tie_between_bursts(seed):
    scenario = random_mixed_scenario(seed, cost_ratio=1e-9, free=False)
    ours, theirs = (cj.solve(scenario, engine).sensing_rate for engine in ("conic", "ladder"))
    assert abs(ours - theirs).max() < 1e-10 * theirs.max()
