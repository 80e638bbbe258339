from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from cases import RELEASE, changed, reference
from harsh import harsh_paper_scenario

import cvxjstrc as cj
from cvxjstrc.engines.choice import engines_for
from cvxjstrc.network.fleet import Fleet
from cvxjstrc.scenario.scenario import Backlog
from cvxjstrc.validation.crosscheck import examine

OURS = [name for name in RELEASE if next(engines_for(Fleet(reference(name)))) == "height"]
FREE = cj.Sensor(capacitance=0)


def arrivals(seed):
    """Return ordered windows on whole seconds, so with many ties, and sometimes a backlog."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 12)
    release = np.sort(rng.integers(0, 30, count) * (rng.random(count) > 0.3))
    deadline = np.maximum.accumulate(release + rng.integers(1, 15, count))
    data = rng.integers(0, 5, count) * 10 ** rng.uniform(1, 7)
    starts = rng.integers(0, 40, rng.integers(0, 4))
    sensor = replace(FREE, busy=np.c_[starts, starts + 3]) if seed % 2 else cj.Sensor()
    server = cj.Server(buffer=data.max() * rng.choice([1, 2]) if rng.random() < 0.5 else None)
    scenario = cj.Scenario(cj.Tasks(deadline, data, release), sensor, server=server)
    if seed % 3:
        return scenario
    ready = data * (release == 0)
    sensed = np.clip(ready.sum() * rng.choice([0.5, 1]) - (np.cumsum(ready) - ready), 0, ready)
    return replace(
        scenario, backlog=Backlog(sensed.sum(keepdims=True), sensed, data * (seed % 4 / 8))
    )


def harsh_arrivals(seed):
    one, rng = harsh_paper_scenario(seed), np.random.default_rng(seed)
    deadline = one.tasks.deadline
    earlier = np.maximum(np.arange(len(deadline)) - rng.integers(0, 4, len(deadline)), 0)
    one = changed(one, "tasks", release=np.maximum.accumulate(np.r_[0, deadline][earlier]))
    return changed(one, "sensor", **({"capacitance": 0} if seed % 2 else {"busy": []}))


@pytest.mark.parametrize("name", [name for name in OURS if RELEASE[name]["optimum"]])
def test_reference_optimum_is_reached(name):
    solution, optimum = cj.solve(reference(name)), RELEASE[name]["optimum"]
    for key in optimum.keys() & {"sensing_rate", "transmit_rate"}:
        assert np.abs(getattr(solution, key) - optimum[key]).max() <= 1e-13 * max(optimum[key])
    assert solution.energy.total == pytest.approx(optimum["energy"]["total"], rel=1e-13, abs=0)


def test_transmit_only_is_the_string_between_arrivals_and_deadlines():
    solution = cj.solve(cj.Scenario(cj.Tasks([4, 5, 10], [20, 30, 10], [0, 3, 4]), FREE))
    assert solution.engine == "height"
    np.testing.assert_allclose(solution.transmit_rate, [20 / 3, 15, 15, 2])
    np.testing.assert_allclose(solution.sensing_rate, solution.transmit_rate)


def test_data_released_in_a_busy_window_waits_for_its_end():
    tasks = cj.Tasks([6, 6], [8, 10], [0, 2])
    solution = cj.solve(cj.Scenario(tasks, replace(FREE, busy=[(1, 4)])), "height")
    np.testing.assert_allclose(solution.transmit_rate, [2, 2, 2, 5])
    np.testing.assert_allclose(solution.sensing_rate, [8, 0, 0, 5])


@pytest.mark.parametrize("make", [arrivals, harsh_arrivals])
def test_strings_agree_with_the_ladder_engine_and_are_certified(make, seeds=range(70)):
    solved = 0
    for seed in seeds:
        with suppress(cj.ScenarioError):  # the rates overflow
            scenario = make(seed)
            try:
                ladder = cj.solve(scenario, "ladder")
            except cj.InfeasibleError:
                with pytest.raises(cj.InfeasibleError):
                    cj.solve(scenario, "height")
                continue
            assert next(engines_for(Fleet(scenario))) == "height"
            assert not examine(scenario, [cj.solve(scenario), ladder], 1e-8).failures, seed
            solved += 1
    assert solved > len(seeds) / 2


def test_prices_are_those_of_the_ladder_engine():
    for seed in range(1, 40, 3):
        with suppress(cj.InfeasibleError):
            ours, theirs = (cj.solve(arrivals(seed), name).prices for name in ("height", "ladder"))
            np.testing.assert_allclose(ours.task, theirs.task, rtol=1e-9)


def test_releases_with_a_window_that_interrupts_costly_sensing_go_to_the_ladder():
    scenario = reference("paper-with-releases")
    with pytest.raises(cj.ScenarioError, match=r"\(tasks.release\) where costly sensing is inter"):
        cj.solve(scenario, "height")
    assert cj.solve(scenario).engine == "ladder"


@pytest.mark.parametrize(
    ("part", "field", "value"),
    [("sensor", "capacitance", 0), ("tasks", "release", [0, 1, 2, 3, 4])],
)
def test_height_search_refuses_what_the_paper_lacks(part, field, value):
    with pytest.raises(cj.ScenarioError, match=rf"height search cannot .*{part}\.{field}"):
        cj.height.batch(changed(cj.load("paper"), part, **{field: value}), [1e-3])
