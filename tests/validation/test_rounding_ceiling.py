"""What the digits of a schedule may excuse, and what they may not."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from cases import changed
from mixed import random_mixed_scenario

import cvxjstrc as cj
from cvxjstrc.judge.assessment import find_violations
from cvxjstrc.results.schedule import columns_of
from cvxjstrc.views.text.as_json import verdict_json

INPUTS = Path(__file__).parent / "inputs"
FREE = cj.Sensor(capacitance=0)
FORMATS = ["%.0f", "%.1f", "%.2f", "%.6f", "%.3g", "%.4g", "%.6g", "%.3e", "%.17g", "f2", "f4"]
UNITS = {"bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "kB/s": 8e3}
ADVICE = "more digits might clear"


@pytest.fixture
def written(tmp_path):
    def written(text):
        (tmp_path / "plan.csv").write_text(text)
        return cj.load_schedule(tmp_path / "plan.csv")

    return written


def as_text(columns, form, unit="bit/s"):
    """Return a schedule's file. The formats "f2" and "f4" save short floats with every digit."""

    def cell(title, value):
        if title == "device":
            return value
        value /= UNITS[unit] if title.endswith("rate") else 1
        return repr(float(np.dtype(form).type(value))) if form[0] == "f" else form % value

    titles = [f"{title} ({unit})" if title.endswith("rate") else title for title in columns]
    cells = [[cell(title, value) for value in column] for title, column in columns.items()]
    return "\n".join(map(",".join, [titles, *zip(*cells, strict=True)]))


def in_float32(schedule):
    if schedule.devices:
        return cj.Schedule.from_devices({k: in_float32(v) for k, v in schedule.devices.items()})
    names = "time", *schedule._saved_columns()
    return cj.Schedule(**{name: getattr(schedule, name).astype("f4") for name in names})


def found(scenario, schedule):
    return [
        (v.kind, v.time, pytest.approx(v.size, rel=1e-3))
        for v in find_violations(scenario, schedule)
    ]


def last_line(verdict):
    return " ".join(str(verdict).rpartition("\n\n")[2].split())


@pytest.mark.parametrize(
    ("scenario", "schedule", "short"),
    [
        ("idle-rows", "idle-rows", 24_500),
        ("idle-rows", "idle-rows-whole-numbers", 36_750 - 12_251 - 2 * 10_501),
        ("short-bursts", "short-bursts", 600e3),
    ],
)
def test_missing_bits_are_not_forgiven(scenario, schedule, short):
    verdict = cj.verify(
        cj.load(INPUTS / f"{scenario}.toml"), cj.load_schedule(INPUTS / f"{schedule}.csv")
    )
    assert not (verdict.feasible or verdict.optimal or verdict.rounding_forgiven)
    assert verdict.violations[-1].size == pytest.approx(short)
    assert (ADVICE in " ".join(verdict.notes)) == (scenario == "short-bursts")  # 50.1 may be 50.05


def test_an_airtime_of_0_is_exact_in_a_file_and_in_float32():
    scenario = cj.load(INPUTS / "zero-airtime.toml")
    verdict = cj.verify(scenario, cj.load_schedule(INPUTS / "zero-airtime.csv"))
    assert [(v.kind, v.device) for v in verdict.violations] == [("no airtime", n) for n in "bc"]
    assert verdict.optimum.energy.total == pytest.approx(10 * 10**-2.7 * 63)
    silent = cj.Schedule([0, 10], transmit_rate=[2e6], airtime=np.zeros(1, "f4"))
    assert find_violations(scenario, cj.Schedule.from_devices(dict.fromkeys("abc", silent)))


def test_a_past_that_missed_a_task_cannot_be_continued():
    done = cj.load_schedule(INPUTS / "after-missed-task.csv")
    with pytest.raises(cj.InfeasibleError, match="already broken") as refusal:
        cj.solve(cj.load(INPUTS / "idle-rows.toml"), after=done)
    assert (refusal.value.deadline, refusal.value.shortfall) == (3601, 12_250)


def test_a_past_whose_rounding_is_forgiven_gets_a_notice(written, caplog):
    scenario = cj.Scenario(cj.Tasks([3, 9], [100, 200]), FREE)
    cj.solve(scenario, after=written("start,end,transmit_rate\n0,3,33.3333"))
    assert "rounding of its numbers was forgiven" in caplog.text
    with pytest.raises(cj.InfeasibleError, match=ADVICE):
        cj.solve(scenario, after=written("start,end,transmit_rate\n0,3,33.3"))


def bursts(rng):
    """Return tasks of very different sizes, and rows that send each in its slot."""
    count = rng.integers(2, 7)
    edges = np.cumsum(10 ** rng.uniform(0, rng.choice([1, 3]), 2 * count)).round(rng.integers(3))
    start, end = edges[::2], edges[1::2]
    rate = 10 ** rng.uniform(2, 2 + rng.choice([0.5, 3, 9]), count)
    tasks = cj.Tasks(end + rng.choice([0, 0.4]), rate * (end - start), start * rng.integers(2))
    scenario = cj.Scenario(tasks, FREE, cj.Channel(bandwidth=rate.max()))
    return scenario, {"start": start, "end": end, "transmit_rate": rate}


def largest_share_missed(tasks, schedule):
    """Serve the tasks of ``bursts`` one after another, each until it is done or due."""
    sent = lambda time: np.interp(time, schedule.time, schedule.sent)  # noqa: E731
    used, shares = 0.0, []
    for release, deadline, data in zip(tasks.release, tasks.deadline, tasks.data, strict=True):
        used = max(used, sent(release))
        delivered = min(data, sent(deadline) - used)
        used += delivered
        shares.append(1 - delivered / data)
    return max(shares)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("form", FORMATS)
def test_a_task_that_is_short_by_a_thousandth_fails_in_every_format_and_unit(form, written):
    rng, short = np.random.default_rng(FORMATS.index(form)), 0
    for unit in [*UNITS] * 8:
        scenario, columns = bursts(rng)
        columns["transmit_rate"][rng.integers(2)] *= 1 - rng.choice([0, 1.2e-3, 3e-3, 0.1, 1])
        try:
            schedule = written(as_text(columns, form, unit))
        except cj.ScenarioError:  # rows have collapsed, or a number has overflowed
            continue
        if largest_share_missed(scenario.tasks, schedule) > 1.01e-3:
            assert find_violations(scenario, schedule), (scenario.tasks, schedule)
            short += 1
    assert short >= 8


@cache
def solved(seed):
    scenario = random_mixed_scenario(seed, limits=seed % 2)
    tasks = scenario.tasks  # thirds of a second are not saved exactly
    release = None if tasks.release is None else tasks.release / 3
    return cj.solve(changed(scenario, "tasks", deadline=tasks.deadline + 1 / 3, release=release))


SEEDS = [0, 1, 2, 4, 5, 6, 8, 10]


@pytest.mark.parametrize("seed", SEEDS)
def test_an_optimum_passes_with_six_digits_and_in_float32(seed, written):
    best = solved(seed)
    for schedule in written(as_text(columns_of(best), "%.6g", "kbit/s")), in_float32(best):
        verdict = cj.verify(best.scenario, schedule)
        assert verdict.optimal, (verdict.violations, verdict.excess_gap)
        assert abs(verdict.total_gap) <= verdict.accuracy < 1e-3


def test_six_digits_pass_although_a_thousand_tasks_leave_their_rounding_to_the_last(written):
    deadline = np.append(np.arange(1, 1000) + 0.5, 1000)  # only the last one is tight
    ahead = cj.Scenario(cj.Tasks(deadline, np.full(1000, 100.0044)), FREE)
    assert not find_violations(ahead, written("start,end,transmit_rate\n0,1000,100.004"))
    assert find_violations(ahead, written("start,end,transmit_rate\n0,1000,100.003"))


def test_an_epoch_shorter_than_the_last_digit_leaves_the_optimum_optimal(written):
    scenario = cj.Scenario(cj.Tasks([100 / 3], [1000]), cj.Sensor(busy=[(12.34563, 12.34567)]))
    tight = changed(scenario, "tasks", deadline=[12.34561, 100 / 3], data=[500, 500])
    assert cj.verify(tight, written(as_text(columns_of(cj.solve(tight)), "%.6g"))).optimal


def with_more_rows(text, rng):
    """Split some rows at long times, and add idle rows after the last."""
    titles, *rows = (line.split(",") for line in text.splitlines())
    at, more = titles.index("start"), []
    for row in rows:
        start, end = map(float, row[at : at + 2])
        cut = repr(start + (end - start) * float(rng.choice([0.5, 1e-6, 1 - 1e-6, rng.random()])))
        halves = [[*row[: at + 1], cut, *row[at + 2 :]], [*row[:at], cut, *row[at + 1 :]]]
        more += halves if end > start and rng.random() < 0.6 else [row]
    idle = [*rows[-1][:at], rows[-1][at + 1], "98765.4321", *["0.000000"] * (len(titles) - at - 2)]
    return "\n".join(map(",".join, [titles, *more, idle]))


@pytest.mark.parametrize("seed", SEEDS)
def test_idle_rows_and_split_rows_never_change_a_verdict(seed, written):
    best, rng = solved(seed), np.random.default_rng(seed)
    columns = columns_of(best)
    columns["transmit_rate"] = columns["transmit_rate"] * (1 - rng.choice([0, 0, 1e-5, 1e-4]))
    text = as_text(columns, rng.choice(["%.4g", "%.6g", "%.3f"]))
    before, after = (
        cj.verify(best.scenario, written(t)) for t in (text, with_more_rows(text, rng))
    )
    assert (before.feasible, before.optimal) == (after.feasible, after.optimal)


def test_idle_and_split_rows_never_change_whether_bursts_are_feasible(written):
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(60):
        scenario, columns = bursts(rng)
        columns["transmit_rate"] *= 1 - rng.choice([0, 1e-5, 2e-4])
        text = as_text(columns, rng.choice(["%.2f", "%.6g", "%.5g"]))
        verdicts.append(not find_violations(scenario, written(text)))
        assert verdicts[-1] == (not find_violations(scenario, written(with_more_rows(text, rng))))
    assert 10 < sum(verdicts) < 50


HUGE_THEN_TINY = cj.Scenario(cj.Tasks([3600, 3610], [3600 * 1234567, 500]))
HEAD = "start,end,sensing_rate,transmit_rate\n0,3600,1234567,1234567\n"


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ("3600,3610,0,0", "deadline"),
        ("3600,3610,50,49.9", "deadline"),
        ("3600,3610,0,50", "causality"),
    ],
)
def test_the_rounding_of_a_huge_task_does_not_pay_for_a_tiny_one(rows, kind, written):
    assert [v.kind for v in find_violations(HUGE_THEN_TINY, written(HEAD + rows))] == [kind]
    larger = changed(HUGE_THEN_TINY, "tasks", data=[3600 * 1234567.4, 500])
    assert not find_violations(HUGE_THEN_TINY, written(HEAD + "3600,3610,50,49.96"))
    assert not find_violations(larger, written(HEAD + "3600,3610,50,50"))


def test_the_tolerance_does_not_pay_for_a_task_a_billion_times_smaller():
    scenario = cj.Scenario(cj.Tasks([10, 20], [1e12, 1e3]), FREE, cj.Channel(bandwidth=1e11))
    assert found(scenario, cj.Schedule([0, 10, 20], None, [1e11, 99.8])) == [("deadline", 20, 2)]
    cut_off = changed(scenario, "channel", outages=[(10, 20)])
    assert found(cut_off, cj.Schedule([0, 10, 20], None, [1e11, 100])) == [
        ("channel.outages", 10, 100)
    ]


@pytest.mark.parametrize(("buffer", "fails"), [(2000, False), (1997, True)])
def test_a_buffer_is_forgiven_a_thousandth_of_its_size(buffer, fails, written):
    scenario = cj.Scenario(cj.Tasks([2000], [2e7]), cj.Sensor(buffer=buffer - 1))
    schedule = written("start,end,sensing_rate,transmit_rate\n0,1e3,10002,1e4\n1e3,2e3,9998,1e4")
    schedule = replace(schedule, rounding={"sensing_rate": 0.5})
    assert found(scenario, schedule) == [("sensor.buffer", 1000, 4)] * fails


@pytest.mark.parametrize(("airtime", "fails"), [(0.3336, False), (0.3338, True)])
def test_a_band_is_forgiven_a_thousandth(airtime, fails):
    part = cj.Schedule([0, 10], None, [2e6], airtime=[airtime], rounding={"airtime": 0.005})
    scenario = changed(cj.load(INPUTS / "zero-airtime.toml"), "channel", max_power=None)
    whole = cj.Schedule.from_devices(dict.fromkeys("abc", part))
    assert found(scenario, whole) == [("channel.sharing", 0, 0.0014)] * fails


@pytest.mark.parametrize(("cap", "fails"), [(99.95, False), (99.8, True)])
def test_a_cap_is_forgiven_a_thousandth(cap, fails):
    scenario = cj.Scenario(cj.Tasks([20], [1000]), FREE, cj.Channel(max_rate=cap))
    schedule = cj.Schedule([0, 10], None, [100], rounding={"transmit_rate": 5})
    assert found(scenario, schedule) == [("channel.max_rate", 0, 0.2)] * fails


def test_a_time_is_not_taken_for_the_deadline_if_that_adds_to_the_task(written):
    scenario = cj.Scenario(cj.Tasks([100.04, 2000], [3400, 1.9e7]), FREE)
    rows = "start,end,transmit_rate\n99.7,100.0,1e4\n100.1,2000,10001"
    assert found(scenario, written(rows)) == [("deadline", 100.04, 400)]


def test_bits_sent_in_an_outage_do_not_count_although_the_time_could_be_rounded(written):
    channel = cj.Channel(outages=[(99.96, 100.1)])
    scenario = cj.Scenario(cj.Tasks([100.1, 2000], [2600, 1.9e7]), FREE, channel)
    assert not find_violations(
        scenario, written("start,end,transmit_rate\n99.7,100.0,1e4\n100.1,2000,10001")
    )
    late = changed(scenario, "tasks", data=[3000, 1.9e7])
    assert find_violations(
        late, written("start,end,transmit_rate\n99.7,100.0,1e4\n100.1,2000,10001")
    )


def test_a_schedule_that_saves_much_by_a_slight_miss_is_not_optimal():
    # The last bit in two thousand must cross a fade of 60 dB, where it costs most of the energy.
    channel = cj.Channel(bandwidth=1e4, gain=cj.Steps([0, 10], [1, 1e-6]), max_rate=1000)
    scenario = cj.Scenario(cj.Tasks([20], [10_005]), FREE, channel)
    verdict = cj.verify(scenario, cj.Schedule([0, 10], None, [1000], rounding={"transmit_rate": 1}))
    assert (verdict.feasible, verdict.optimal, verdict.rounding_forgiven) == (True, False, True)
    assert "beats the best by" in last_line(verdict)
    assert "rounding of its numbers is forgiven" in last_line(verdict)


def test_a_verdict_says_whether_it_rests_on_rounding(tmp_path):
    paper = cj.load("paper")
    verdict = cj.verify(paper, cj.load_schedule(INPUTS / "six-digits.csv"))
    said = json.loads(verdict_json(verdict))
    assert said["rounding_forgiven"] and abs(said["excess_gap"]) < said["accuracy"] < 1e-5
    assert "rounding of its numbers is forgiven" in last_line(verdict)
    assert "1e-07" not in last_line(verdict)
    even = cj.Schedule([0, 10], np.float32([12.25]), np.float32([12.25]))
    verdict = cj.verify(cj.Scenario(cj.Tasks([10], [122.5])), even)
    assert (verdict.optimal, verdict.rounding_forgiven, verdict.accuracy) == (True, False, 1e-7)


def test_a_models_constraint_is_forgiven_a_thousandth():
    scenario = cj.Scenario(cj.Tasks([1, 2], [100, 100]), FREE, cj.Channel(bandwidth=100))
    for rate, feasible in (110.05, True), (110.3, False):
        model = cj.Model(scenario)
        model.add(model.transmit_rate <= 110)
        schedule = cj.Schedule([0, 1, 2], None, [rate, 200 - rate], rounding={"transmit_rate": 5})
        verdict = cj.verify(model, schedule)
        assert (verdict.feasible, verdict.rounding_forgiven) == (feasible, feasible)


def test_the_rounding_of_a_large_added_cost_does_not_make_an_optimum_too_cheap():
    model = cj.Model(cj.Scenario(cj.Tasks([3], [100]), FREE, cj.Channel(bandwidth=100)))
    model.add_cost(model.transmit_rate[0] ** 2)
    assert cj.verify(model, cj.Schedule([0, 3], None, np.float32([100 / 3]))).optimal


@pytest.mark.parametrize("rates", [[12.25, 0], [12345, 7], [1 / 3, 50], [5, 7], [1e-5 * 1.234, 1]])
def test_an_exact_schedule_is_saved_as_exact(rates, tmp_path):
    schedule = cj.Schedule([0, 100.25, 2000], rates, rates)
    cj.save_schedule(schedule, tmp_path / "plan.csv")
    assert cj.load_schedule(tmp_path / "plan.csv") == schedule
    assert ("00000" in (tmp_path / "plan.csv").read_text()) == (rates[0] != 1 / 3)
