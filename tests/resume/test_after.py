"""Going on from a schedule that has already run."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from cases import AIRTIME, DEVICES, GENERAL_MODEL, PAPER_MODEL, RELEASE, changed, reference

import cvxjstrc as cj
from cvxjstrc.engines import choice
from cvxjstrc.judge.assessment import find_energy, find_violations
from cvxjstrc.network.fleet import Fleet

SOLVED = {
    name: line["optimum"]
    for lines in (PAPER_MODEL, GENERAL_MODEL, RELEASE, DEVICES, AIRTIME)
    for name, line in [item for item in lines.items() if item[1]["optimum"]][::6]
}


def until(schedule, end, digits=np.float64):
    """Return the part of a solution before a time."""
    if schedule.devices:
        parts = {name: until(own, end, digits) for name, own in schedule.devices.items()}
        return cj.Schedule.from_devices(parts)
    count = schedule.time.searchsorted(end)
    columns = {
        name: getattr(schedule, name)[:count].astype(digits) for name in schedule._saved_columns()
    }
    return cj.Schedule(np.append(schedule.time[:count], end), **columns)


def curve(schedule, name, times):
    return np.interp(times, schedule.time, getattr(schedule, name))


@pytest.mark.parametrize("name", SOLVED)
def test_going_on_from_any_point_of_the_optimum_reproduces_it(name):
    scenario = reference(name)
    best = cj.solve(scenario)
    for end in best.time[(len(best.time) - 1) // 2 or 1], 0.37 * best.time[-1]:
        whole = cj.solve(scenario, after=until(best, end))
        assert whole.energy.excess == pytest.approx(best.energy.excess, rel=1e-8)
        assert whole.height == pytest.approx(best.height)
        unique = ["sensed"] * bool(best.energy.sensing) + ["sent"] * (name not in AIRTIME)
        for ours, theirs in zip(
            whole.devices.values() or [whole], best.devices.values() or [best], strict=True
        ):
            for stream in unique:
                expected = pytest.approx(getattr(theirs, stream), abs=1e-7 * best.sent[-1])
                assert curve(ours, stream, best.time) == expected


def test_the_continuation_takes_in_a_new_task_and_keeps_the_past():
    # 60 bit wait on the device at 10 s, so 340 are yet to be sensed and 400 to be sent.
    scenario = cj.Scenario(cj.Tasks([30, 30], [300, 200], [0, 10]))
    whole = cj.solve(scenario, after=cj.Schedule([0, 4, 10], [25, 10], [10, 10]))
    assert isinstance(whole, cj.Solution)
    assert (whole.time.tolist(), whole.resumed_at) == ([0, 4, 10, 30], 10)
    assert whole.sensing_rate.tolist() == [25, 10, pytest.approx(17)]
    assert whole.transmit_rate.tolist() == [10, 10, pytest.approx(20)]
    assert whole.energy.sensing == pytest.approx(
        2.5e-23 * (4 * 25**2 + 6 * 10**2 + 20 * 17**2), abs=0
    )
    assert pickle.loads(pickle.dumps(whole)) == whole


def test_held_bits_cannot_serve_a_task_that_was_released_later():
    scenario = cj.Scenario(cj.Tasks([30, 12], [100, 40], [0, 10]))
    whole = cj.solve(scenario, after=cj.Schedule([0, 10], [10], [0]))
    assert whole.sensing_rate == pytest.approx([10, 20, 0], abs=1e-6)
    assert whole.transmit_rate == pytest.approx([0, 20, 100 / 18])


def test_bits_that_were_sent_early_keep_their_room_on_the_server():
    # Without the buffer, the 90 bit left of the later tasks would be spread over all 20 s.
    scenario = cj.Scenario(cj.Tasks([20, 30], [80, 100]), server=cj.Server(buffer=100))
    whole = cj.solve(scenario, after=cj.Schedule([0, 10], [9], [9]))
    assert whole.transmit_rate == pytest.approx([9, 1, 8])


def test_pooled_devices_share_what_is_left():
    scenario = cj.Scenario(cj.Tasks([20], [300]), devices=[cj.Device("a"), cj.Device("b")])
    whole = cj.solve(
        scenario, after=cj.Schedule.from_devices({"a": cj.Schedule([0, 10], [10], [10])})
    )
    assert whole.devices["a"].transmit_rate == pytest.approx([10, 10])
    assert whole.devices["b"].transmit_rate == pytest.approx([0, 10])
    assert whole.devices["b"].data_share == pytest.approx(1 / 3)


def test_a_device_whose_link_is_gone_for_good_is_no_error():
    lost = cj.Device("a", channel=cj.Channel(outages=[(10, 99)]))
    scenario = cj.Scenario(cj.Tasks([20], [300]), devices=[lost, cj.Device("b")])
    whole = cj.solve(
        scenario, after=cj.Schedule.from_devices({"a": cj.Schedule([0, 10], [10], [10])})
    )
    assert whole.devices["b"].transmit_rate == pytest.approx([0, 20])


def test_times_that_count_as_one_still_do_so_near_the_end_of_the_past():
    deadline = 1e6 + 0.3
    outage = cj.Channel(outages=[(np.nextafter(deadline, 0), 2e6)])
    scenario = cj.Scenario(cj.Tasks([deadline], [3], [1e6]), channel=outage)
    whole = cj.solve(scenario, after=cj.Schedule([0, 1e6], [0], [0]))
    assert whole.transmit_rate == pytest.approx([0, 10])


@pytest.mark.parametrize("end", [200, 250])
def test_a_past_that_reaches_the_last_deadline_is_returned_as_it_is(end):
    paper = cj.load("paper")
    done = cj.Schedule([0, 50, end], [50, 0], [50, 0])
    whole = cj.solve(paper, after=done)
    assert curve(whole, "sent", [25, 50, 200]).tolist() == [1250, 2500, 2500]
    assert whole.energy.total == pytest.approx(find_energy(paper, done).total, abs=0, rel=1e-12)
    with pytest.raises(cj.ScenarioError, match=r"\(after\), so it has no prices"):
        _ = whole.prices


def test_a_past_that_ends_at_time_0_changes_nothing():
    paper = cj.load("paper")
    whole = cj.solve(paper, after=cj.Schedule([-5, 0], [0], [0]))
    assert whole.transmit_rate.tolist() == cj.solve(paper).transmit_rate.tolist()


def test_surplus_bits_count_for_no_task_and_take_up_room(caplog):
    # 30 bit too many are stuck in the buffer, so only 20 can be sensed ahead of the window.
    sensor = cj.Sensor(buffer=50, busy=[(20, 30)])
    scenario = cj.Scenario(cj.Tasks([10, 30], [100, 100], [0, 10]), sensor)
    whole = cj.solve(scenario, after=cj.Schedule([0, 10], [13], [10]))
    assert whole.transmit_rate == pytest.approx([10, 8, 2])
    assert "30 bit more" in caplog.text


def test_surplus_that_was_sent_is_part_of_the_excess():
    scenario = cj.Scenario(cj.Tasks([20], [100]))
    whole, best = cj.solve(scenario, after=cj.Schedule([0, 10], [12], [12])), cj.solve(scenario)
    assert whole.transmit_rate.tolist() == [12, 0]
    gap = whole.energy.total - best.energy.total
    assert whole.energy.excess - best.energy.excess == pytest.approx(gap, rel=1e-9, abs=0)


def test_a_past_with_six_digits_goes_on_although_every_limit_is_tight(tmp_path):
    scenario = cj.Scenario(cj.Tasks([3, 9], [100, 200]), channel=cj.Channel(max_rate=100 / 3))
    path = tmp_path / "done.csv"
    path.write_text(
        "start,end,sensing_rate,transmit_rate\n0,3,33.3333,33.3333\n3,5,33.3333,33.3333\n"
    )
    whole = cj.solve(scenario, after=cj.load_schedule(path))
    assert whole.transmit_rate.tolist() == [33.3333, 33.3333, pytest.approx(100 / 3, rel=1e-5)]
    assert cj.verify(scenario, whole).feasible
    with pytest.raises(cj.InfeasibleError):
        cj.solve(scenario, after=cj.Schedule([0, 3, 5], [100 / 3, 33.3333], [100 / 3, 33.3333]))


@pytest.mark.parametrize("name", list(GENERAL_MODEL)[1::6])
def test_a_past_in_single_precision_goes_on(name):
    scenario = reference(name)
    best = cj.solve(scenario)
    whole = cj.solve(scenario, after=until(best, 0.6 * best.time[-1], np.float32))
    assert curve(whole, "sent", best.time) == pytest.approx(best.sent, abs=1e-6 * best.sent[-1])


def test_free_sensing_that_was_not_recorded_may_have_run_ahead():
    scenario = cj.Scenario(cj.Tasks([10], [100]), cj.Sensor(capacitance=0, busy=[(2, 10)]))
    whole = cj.solve(scenario, after=cj.Schedule([0, 5], transmit_rate=[4]))
    assert whole.transmit_rate == pytest.approx([4, 4, 16])
    assert whole.sensing_rate == pytest.approx([50, 0, 0])


def test_prices_are_the_slopes_of_the_energy_with_the_past_held_fixed():
    scenario = cj.Scenario(cj.Tasks([5, 20, 30], [1e7, 4e7, 1e7]))
    done = cj.Schedule([0, 10], [3e6], [2e6])
    whole = cj.solve(scenario, after=done)
    more = changed(scenario, "tasks", data=[1e7, 4e7 + 100, 1e7])
    slope = (cj.solve(more, after=done).energy.total - whole.energy.total) / 100
    assert whole.prices.task[1] == pytest.approx(slope, rel=1e-4, abs=0)
    assert whole.prices.task[0] == math.inf
    assert np.isinf(whole.prices.server).tolist() == [True, True, False, False]


def test_a_missed_deadline_in_the_past_is_explained():
    with pytest.raises(cj.InfeasibleError) as caught:
        cj.solve(cj.load("paper"), after=cj.Schedule([0, 10, 30], [50, 40], [50, 40]))
    assert "ran until 30 s has already broken a limit" in str(caught.value)
    assert "at 20 s it misses the deadline by 100 bit (task 2)" in str(caught.value)
    assert (caught.value.deadline, caught.value.shortfall) == (20, 100)


def test_a_broken_limit_in_the_past_is_explained():
    with pytest.raises(cj.InfeasibleError, match="55 s to 60 s it senses at 1 bit/s") as caught:
        cj.solve(cj.load("paper"), after=cj.Schedule([0, 20, 60], [50, 1], [50, 0]))
    assert caught.value.limits == ("sensor.busy",)


def test_a_past_that_cannot_be_continued_is_explained_in_the_scenarios_own_terms():
    with pytest.raises(cj.InfeasibleError) as caught:
        cj.solve(cj.load("paper"), after=cj.Schedule([0, 24, 60], [50, 0], [50, 0]))
    assert "ran until 60 s cannot be continued" in str(caught.value)
    assert "At 80 s, task 3 will be 300 bit short, stopped by sensor.busy" in str(caught.value)
    assert (caught.value.deadline, caught.value.shortfall) == (80, pytest.approx(300))


def test_the_past_is_not_blamed_for_a_scenario_that_cannot_be_met_at_all():
    scenario = cj.Scenario(cj.Tasks([10], [100]), channel=cj.Channel(max_rate=5))
    with pytest.raises(cj.InfeasibleError, match=r"Raise channel\.max_rate to at least 10 bit/s"):
        cj.solve(scenario, after=cj.Schedule([0, 2], [5], [5]))


def test_a_continuation_that_is_feasible_but_not_the_best_is_refused(monkeypatch):
    def wasteful(name, rest, solver):
        slow = choice._module("ladder").solve(
            Fleet(changed(rest.scenario, "channel", outages=[(0, 1)]))
        )
        slow._store(scenario=rest.scenario)
        return slow

    monkeypatch.setattr(choice, "_run", wasteful)
    scenario = cj.Scenario(cj.Tasks([5, 10], [0, 100]))
    with pytest.raises(cj.SolverError, match="could not be certified"):
        cj.solve(scenario, after=cj.Schedule([0, 4], [1], [1]))


def test_the_named_engine_is_used_or_refuses_by_name():
    paper, done = cj.load("paper"), cj.Schedule([0, 10], [60], [50])
    whole = cj.solve(paper, "conic", after=done)
    assert (whole.engine, find_violations(paper, whole)) == ("conic", ())
    with pytest.raises(cj.ScenarioError, match=r"height engine cannot handle .*\(after\)"):
        cj.solve(paper, "height", after=done)
    with pytest.raises(cj.ScenarioError, match="Expected a Schedule"):
        cj.solve(paper, after="done.csv")


def test_solving_from_the_start_imports_nothing_of_the_rest():
    code = (
        "import sys; from cvxjstrc import solve; "
        "print([name for name in sys.modules if 'resume.' in name or 'validation.' in name])"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed == "['cvxjstrc.validation.solve']\n"
