"""The simulator's physics, what it tells a policy, and how it grades a run."""

import copy
import math
import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from cases import changed
from mixed import random_mixed_scenario

import cvxjstrc as cj
from cvxjstrc.judge.assessment import find_energy, find_violations


def scenario(deadline, data, release=None, server=None, **settings):
    """Return a scenario whose settings are named as in ``sensor_buffer=5``."""
    sensor, channel = (
        {key.removeprefix(part): value for key, value in settings.items() if key.startswith(part)}
        for part in ("sensor_", "channel_")
    )
    parts = cj.Sensor(**sensor), cj.Channel(**channel), cj.Server(buffer=server)
    return cj.Scenario(cj.Tasks(deadline, data, release), *parts)


def watched(problem, rates=(0, 0), **options):
    states = []
    cj.simulate(problem, lambda state: states.append(state) or rates, **options)
    return states


@pytest.mark.parametrize(
    ("problem", "rates", "time", "sensing", "transmit", "missed", "reasons"),
    [
        pytest.param(
            scenario([10], [100]), (50, 20), [0, 2, 5, 10], [50, 0, 0], [20, 20, 0], 0,
            {"nothing to sense": 1, "nothing to send": 1}, id="the task finishes",
        ),
        pytest.param(
            scenario([10], [100]), (10, 30), [0, 10], [10], [10], 0,
            {"nothing to send": 1}, id="nothing is sent before it is sensed",
        ),
        pytest.param(
            scenario([10], [100], sensor_buffer=20), (20, 10), [0, 2, 8, 10], [20, 10, 0],
            [10, 10, 10], 0, {"sensor buffer": 1, "nothing to sense": 1}, id="the sensor fills",
        ),
        pytest.param(
            scenario([10, 20], [50, 80], server=80), (10, 10), [0, 8, 10, 13, 15, 20],
            [10, 10, 10, 0, 0], [10, 0, 10, 10, 0], 0,
            {"server buffer": 2, "nothing to sense": 1}, id="the server fills",
        ),
        pytest.param(
            scenario([10], [80], sensor_busy=[(4, 10)]), (20, 10), [0, 4, 8, 10], [20, 0, 0],
            [10, 10, 0], 0, {"busy window": 1, "nothing to send": 1}, id="the sensor empties",
        ),
        pytest.param(
            scenario([10], [100], channel_outages=[(0, 4)]), (10, 10), [0, 4, 10], [10, 10],
            [0, 10], 40, {"outage": 1}, id="an outage",
        ),
        pytest.param(
            scenario([10], [100], sensor_max_rate=8, channel_max_rate=5), (math.inf, 6), [0, 10],
            [8], [5], 50, {"sensing cap": 1, "transmit cap": 1}, id="caps",
        ),
        pytest.param(
            scenario([10], [100], channel_max_power=3, channel_noise=1, channel_gain=1,
                     channel_bandwidth=4, channel_rate_law="log2"),
            (10, 10), [0, 10], [10], [8], 20, {"transmit cap": 1}, id="a power cap",
        ),
        pytest.param(
            scenario([10], [100]), (10, -1), [0, 10], [10], [0], 100,
            {"negative rate": 1}, id="a negative rate",
        ),
        pytest.param(
            scenario([10], [50], [5]), (10, 10), [0, 5, 10], [0, 10], [0, 10], 0,
            {"nothing to sense": 1, "nothing to send": 1}, id="nothing is sensed early",
        ),
        pytest.param(
            scenario([10], [100], sensor_capacitance=0), 10, [0, 10], [10], [10], 0, {},
            id="one rate is enough where sensing is free",
        ),
    ],
)  # fmt: skip
def test_requests_are_cut_to_the_physics(problem, rates, time, sensing, transmit, missed, reasons):
    run = cj.simulate(problem, lambda state: rates)
    found = np.concatenate([run.time, run.sensing_rate, run.transmit_rate, [run.missed]])
    assert found == pytest.approx([*time, *sensing, *transmit, missed], abs=1e-12)
    assert run.cut_reasons == reasons
    assert bool(run.cuts) == bool(reasons)


def test_an_urgent_task_overtakes_at_both_stages():
    # By 4 s, 40 bit of the first task wait. The second is then sensed until 5 s and sent until 6 s.
    states = watched(scenario([20, 6], [200, 20], [0, 4]), (20, 10), step=1)
    assert states[5].tasks == ((4, 6, 20, 0, 10), (0, 20, 200, 120, 160))
    assert states[6].tasks == ((0, 20, 200, 100, 160),)
    assert (states[6].held, states[6].stocked) == (60, 40)


def test_late_bits_are_dropped_and_free_the_buffer():
    run = cj.simulate(scenario([20, 10], [50, 100], sensor_buffer=50), lambda state: (10, 5))
    assert run.missed_by_task.tolist() == [0, 50]
    assert run.sent[-1] == 100


def test_a_tiny_task_beside_a_huge_one_can_be_missed():
    run = cj.simulate(scenario([10, 20], [1e13, 1], [0, 15]), lambda s: (1e12 * (s.time < 10),) * 2)
    assert run.missed_by_task[1] == 1


def test_a_burst_too_short_for_a_float_keeps_its_bits():
    problem = scenario([2e6], [100], [1e6], sensor_capacitance=0)
    run = cj.simulate(problem, lambda state: (1e30, 1))
    assert run.sensed[-1] == pytest.approx(100)
    assert find_violations(problem, run) == ()


def test_circuit_power_is_drawn_only_during_the_best_burst():
    # With c = B = 1 and a circuit power of 1 W, the best burst is 1 bit/s, at e J/bit.
    link = {"noise": 1, "gain": 1, "bandwidth": 1, "circuit_power": 1}
    problem = cj.Scenario(cj.Tasks([10], [4]), cj.Sensor(capacitance=0), cj.Channel(**link))
    run = cj.simulate(problem, "average-rate")
    assert (run.energy.total, run.airtime[0]) == pytest.approx((4 * math.e, 0.4))


@pytest.mark.parametrize("seed", range(60))
def test_the_judge_confirms_the_run_of_a_random_policy(seed):
    problem, rng = random_mixed_scenario(seed, devices=0), np.random.default_rng(seed)
    mean = problem.tasks.data.sum() / problem.tasks.deadline.max()
    run = cj.simulate(problem, lambda state: mean * rng.uniform(0, 6, 2), step=2.5)
    assert run.energy.excess == pytest.approx(find_energy(problem, run).excess, rel=1e-11)
    assert run.sent[-1] + run.missed == pytest.approx(problem.tasks.data.sum(), rel=1e-12)
    kinds = {violation.kind for violation in find_violations(problem, run)}
    assert bool(kinds) == bool(run.missed)
    # The judge does not drop late bits, so to it they still fill the sensor's buffer.
    assert kinds <= {"deadline", "release", "sensor.buffer"}
    delivered = (problem.tasks.data - run.missed_by_task).clip(0)
    left = changed(changed(problem, "tasks", data=delivered), "sensor", buffer=None)
    assert find_violations(left, run) == ()
    assert (
        1 <= run.delivered_ratio < math.inf if delivered.any() else math.isnan(run.delivered_ratio)
    )
    assert run.missed or run.delivered_ratio == run.ratio


def test_the_policy_is_asked_at_every_event_and_step():
    gain = cj.Steps([0, 7], [1e-3, 1e-4])
    problem = scenario([9, 20], [1, 1], [0, 13], channel_gain=gain, sensor_busy=[(3, 4)])
    times = [state.time for state in watched(problem, lookahead="500 ms", step=8)]
    assert times == [0, 2.5, 3, 3.5, 4, 6.5, 7, 8, 9, 12.5, 13, 16]


def test_a_step_that_meets_an_event_but_for_rounding_is_that_event():
    assert len(watched(scenario([0.3, 0.7], [1, 1]), step=0.1)) == 7


def test_the_state_shows_the_past_and_the_lookahead():
    problem = scenario(
        [10, 30, 40], [5, 6, 7], [0, 6, 8], server=20, sensor_busy=[(1, 2), (6, 9)],
        channel_gain=cj.Steps([0, 3, 7, 8], [1, 2, 3, 4]), channel_outages=[(4, 6), (8, 9)],
    )  # fmt: skip
    state = next(each for each in watched(problem, (5, 5), lookahead=2) if each.time == 5)
    assert (state.tasks, state.finished) == ((), ((0, 10, 5, 0, 0),))
    assert state.upcoming == ((6, 30, 6, 6, 6),)
    assert (state.gain, state.gains) == (2, cj.Steps([0, 3, 7], [1, 2, 3]))
    assert (state.busy, state.busy_windows.tolist()) == (False, [[1, 2], [6, math.inf]])
    assert (state.outage, state.outages.tolist()) == (True, [[4, 6]])
    assert (state.max_sensing_rate, state.max_transmit_rate) == (math.inf, 0)
    assert (state.stocked, state.server_buffer, state.sensor_buffer) == (5, 20, math.inf)


def with_another_future(problem, after, rng):
    """Return a scenario that differs in its tasks, gains and windows from a time on."""
    tasks, sensor, channel = problem.tasks, problem.sensor, problem.channel
    keep = tasks.release <= after
    release = after + rng.uniform(0.1, 40, 2)
    tasks = cj.Tasks(
        np.r_[release + rng.uniform(5, 60, 2), tasks.deadline[keep]],
        np.r_[tasks.data[:2], tasks.data[keep]],
        np.r_[release, tasks.release[keep]],
    )

    def windows(old):
        new = [
            [start, end if end <= after else after + 0.7] for start, end in old if start <= after
        ]
        return [*new, [after + 3, after + 4.5]]

    gain = channel.gain if isinstance(channel.gain, cj.Steps) else cj.Steps([0], [channel.gain])
    known = gain.time <= after
    gain = cj.Steps(np.r_[gain.time[known], after + 0.3], np.r_[gain.value[known], 3e-10])
    channel = replace(channel, gain=gain, outages=windows(channel.outages))
    return cj.Scenario(tasks, replace(sensor, busy=windows(sensor.busy)), channel, problem.server)


@pytest.mark.parametrize("seed", range(12))
def test_the_future_beyond_the_lookahead_changes_nothing_before_it(seed):
    rng, problem = (
        np.random.default_rng(seed),
        random_mixed_scenario(seed, devices=0, windows="ordered"),
    )
    lookahead, now = [0, 6.5][seed % 2], 0.6 * problem.tasks.deadline.max()
    both = problem, with_another_future(problem, now + lookahead, rng)
    rates = problem.tasks.data.sum() / now * np.array([1, 0.7])
    ours, theirs = (
        [
            repr(vars(state))
            for state in watched(each, rates, lookahead=lookahead)
            if state.time <= now
        ]
        for each in both
    )
    assert ours == theirs
    for policy in "replan", "average-rate":
        runs = [cj.simulate(each, policy, lookahead) for each in both]
        times = np.linspace(0, now, 50)
        for curve in "sensed", "sent":
            ours, theirs = (np.interp(times, run.time, getattr(run, curve)) for run in runs)
            assert ours == pytest.approx(theirs, abs=1e-10 * problem.tasks.data.max())


def test_a_copy_of_a_state_holds_nothing_of_the_future():
    copies = []

    def policy(state):
        copies.append(pickle.dumps(copy.deepcopy(state)))
        return 0, 0

    gain = cj.Steps([0, 5], [1e-3, 0.123])
    cj.simulate(scenario([10], [100], channel_gain=gain), policy)
    assert [np.float64(0.123).tobytes() in saved for saved in copies] == [False, True]


def test_a_run_that_misses_data_never_beats_the_optimum():
    run = cj.simulate(scenario([10], [100]), lambda state: (5, 5))
    assert run.energy.total < run.optimum.energy.total
    assert (run.missed, run.ratio, run.excess_ratio) == (50, math.inf, math.inf)
    for shown in str(run), run._repr_html_():
        assert "50 bit (50%)" in shown
        assert "no ratio" in shown


def unit_link(deadline, data, release=None, **channel):
    """Return a scenario in which sensing is free and sending at the rate r takes expm1(r) W."""
    link = cj.Channel(**{"noise": 1, "gain": 1, "bandwidth": 1} | channel)
    return cj.Scenario(cj.Tasks(deadline, data, release), cj.Sensor(capacitance=0), link)


@pytest.mark.parametrize(
    ("problem", "policy", "missed_share", "ratio"),
    [
        # Half of the task at a steady rate is the cheapest way to deliver that half.
        (unit_link([2], [2]), lambda state: 0.5, 0.5, 1),
        # The same bit in the first second alone, and not at 0.5 bit/s for two.
        (unit_link([2], [2]), lambda state: float(state.time < 1), 0.5,
         math.expm1(1) / (2 * math.expm1(0.5))),
        # Of the first task 1 bit arrives, and the 1 bit of the second could be spread over 3 s.
        (unit_link([1, 4], [3, 1]), lambda state: 1, 0.5,
         2 * math.expm1(1) / (math.expm1(1) + 3 * math.expm1(1 / 3))),
        # No schedule meets this scenario, but the 3 bit that got through have an optimum.
        (unit_link([4], [9], max_rate=1), lambda state: float(state.time < 3), 2 / 3,
         3 * math.expm1(1) / (4 * math.expm1(0.75))),
        # Sensing is paid for although it is in vain: 2 s at 1 W on top of the steady half.
        (replace(unit_link([2], [2]), sensor=cj.Sensor(capacitance=1, cycles_per_bit=1)),
         lambda state: (1, 0.5), 0.5, (2 + 2 * math.expm1(0.5)) / (0.5 + 2 * math.expm1(0.5))),
        # Too few bits to show in the difference between the task and what was missed.
        (unit_link([2], [2]), lambda state: 1e-20, 1, 1),
    ],
)  # fmt: skip
def test_the_delivered_ratio_is_over_the_optimum_of_what_arrived(
    problem, policy, missed_share, ratio
):
    run = cj.simulate(problem, policy, step=1)
    assert (run.missed_share, run.delivered_ratio) == pytest.approx((missed_share, ratio), 1e-9)


def test_a_run_that_delivers_nothing_has_no_delivered_ratio():
    run = cj.simulate(scenario([10], [100]), lambda state: (5, 0))
    assert (run.missed_share, math.isnan(run.delivered_ratio)) == (1, True)


def test_a_policy_in_single_precision_gets_a_score():
    run = cj.simulate(scenario([3], [1e5]), lambda state: np.full(2, 1e5 / 3, np.float32))
    assert 0 < run.missed < 0.01
    assert run.delivered_ratio == pytest.approx(1)


def test_the_state_knows_the_energy_so_far_and_the_power_of_any_rates():
    link = unit_link([3], [6], gain=cj.Steps([0, 2], [1, 0.5]), rate_law="log2")
    problem = replace(link, sensor=cj.Sensor(capacitance=3, cycles_per_bit=1))
    states = watched(problem, (2, 1), step=1)
    assert [state.energy for state in states] == pytest.approx([0, 13, 26])
    assert [state.power(2, 1) for state in states] == pytest.approx([13, 13, 14])
    assert states[0].power(0, [-1, 3, 1e9]) == pytest.approx([0, 7, math.inf])


@pytest.mark.parametrize(("cap", "power"), [(None, 0.4 * math.e), (0.5, 0.8 * math.exp(0.5))])
def test_the_power_of_a_state_is_that_of_the_best_burst(cap, power):
    first, second = watched(unit_link([2], [1], circuit_power=1, max_rate=cap), 0.4, step=1)
    assert (first.power(0.4, 0.4), second.energy) == pytest.approx((power, power))


def test_a_task_is_news_at_its_release_and_not_at_the_steps_after_it():
    states = watched(scenario([4], [1], [1]), step=1)
    assert [(state.news, len(state.arrived)) for state in states[1:]] == [(1, 1), (0, 0), (0, 0)]


def test_a_small_step_takes_little_more_memory_than_the_schedule(monkeypatch):
    monkeypatch.setattr("cvxjstrc.online.recording._PIECES_PER_BLOCK", 500)
    paper = cj.load("paper")
    cj.simulate(paper, "average-rate")
    tracemalloc.start()
    run = cj.simulate(paper, "average-rate", step=0.02)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run.requests == 10_000
    assert run.energy.total == pytest.approx(find_energy(paper, run).total, rel=1e-12, abs=0)
    assert peak < 2 * 3 * run.time.nbytes


def test_an_infeasible_scenario_runs_and_has_no_optimum():
    run = cj.simulate(scenario([10], [100], channel_max_rate=6))
    assert (run.missed, run.optimum, run.ratio) == (pytest.approx(40), None, math.inf)


def test_a_run_stands_even_if_its_optimum_is_out_of_reach(monkeypatch, caplog):
    monkeypatch.setattr("cvxjstrc.network.cuts.MAX_NESTED_EPOCHS", 2)
    monkeypatch.setattr("cvxjstrc.engines.decomposition.engine.MOST_DECOMPOSED_EPOCHS", 2)
    run = cj.simulate(scenario([10, 6], [120, 80], [0, 4]), "average-rate")
    assert (run.missed, run.optimum, math.isnan(run.ratio)) == (0, None, True)
    assert "none was found" in str(run)
    assert "with nested windows (its limit is 2)" in caplog.text


def test_a_run_without_data_is_as_good_as_the_optimum():
    run = cj.simulate(scenario([10], [0]))
    assert (run.energy.total, run.ratio, run.excess_ratio) == (0, 1, 1)


def test_a_run_can_be_pickled_saved_and_verified(tmp_path):
    paper = cj.load("paper")
    run = cj.simulate(paper, lookahead=10)
    assert pickle.loads(pickle.dumps(run)) == run
    cj.save_schedule(run, tmp_path / "run.csv")
    verdict = cj.verify(paper, cj.load_schedule(tmp_path / "run.csv"))
    assert verdict.feasible
    assert verdict.excess_gap + 1 == pytest.approx(run.excess_ratio)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: 1 / 0, r"raised ZeroDivisionError: division by zero \(test_simulator.py, line"),
        (lambda: (1, math.nan), r"returned \(1, nan\)"),
        (lambda: None, "returned None"),
        (lambda: 5, "returned 5"),
        (lambda: ("1", "2"), "two numbers"),
        (lambda: np.ones(3), "two numbers"),
        (lambda: (1, math.inf), "infinite transmit rate.*channel.max_rate"),
    ],
)
def test_a_faulty_policy_gets_an_error_that_names_the_time(answer, words):
    with pytest.raises(cj.ScenarioError, match=f"at 20 s, the policy <lambda> .*{words}"):
        cj.simulate(cj.load("paper"), lambda state: answer() if state.time == 20 else (50, 50))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("repaln",), "Did you mean 'replan'"),
        ((None,), "There is no policy None"),
        (("eager",), "needs a cap"),
        (("replan", -1), "lookahead is -1 s"),
        (("replan", math.nan), "lookahead is nan"),
        (("replan", 0, 0), "step is 0 s"),
        (("replan", 0, "1 ns"), "Use a step of at least 4e-05 s"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(cj.ScenarioError, match=words):
        cj.simulate(cj.load("paper"), *arguments)


def test_several_devices_are_refused_and_a_single_named_one_runs():
    phone = cj.Device("phone", channel=cj.Channel(max_rate=4))
    one = cj.Scenario(cj.Tasks([10], [100]), devices=[phone])
    assert cj.simulate(one).missed == pytest.approx(60)
    with pytest.raises(cj.ScenarioError, match=r"one device.*2 \(devices\)"):
        cj.simulate(replace(one, devices=[phone, cj.Device("watch")]))
