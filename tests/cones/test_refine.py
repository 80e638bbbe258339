import cvxpy as cp
import numpy as np
import pytest
import si_programs

import cvxjstrc as cj


@pytest.mark.parametrize(
    "program",
    [
        si_programs.p2_as_printed,
        si_programs.processor_speeds_and_a_round_time,
        si_programs.partial_offloading_in_turns,
    ],
)
def test_programs_in_si_units_reach_their_optimum(program):
    problem, best = program()
    result = cj.refine(problem)
    assert result.verified and result.status == problem.status == cp.OPTIMAL
    assert result.value == problem.value == pytest.approx(best, rel=1e-9, abs=0)


@pytest.mark.parametrize(("name", "build"), [("paper", "p2"), ("paper-buffer", "p3")])
def test_the_papers_programs_reach_the_engines_rates(name, build):
    scenario = cj.load(name)
    program, best = getattr(cj.paper, build)(scenario), cj.solve(scenario)
    assert cj.refine(program.problem).verified
    for rate in "sensing_rate", "transmit_rate":
        right = getattr(best, rate)
        np.testing.assert_allclose(getattr(program, rate).value, right, atol=1e-9 * right.max())
