"""Each scenario in ``inputs`` gives the result that its first line states."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.files.provenance import tables_read

INPUTS = Path(__file__).parent / "inputs"
SNR = -79.5 - 20  # the gain in dB at which 20 dBm gives an SNR of 0 dB over the paper's noise

# The times, the gains in dB less an offset, the outages, and the words of the one notice.
LOGS = {
    "code-for-no-reading": ([0, 1, 2, 4], SNR, [12, 12, 10, 11], [[1, 2]], ""),
    "first-value-missing": ([0, 1, 2, 4], SNR, [12, 12, 12, 11], [[0, 1]], "none to hold"),
    "extra-cell": ([0, 1, 2], -30, [-50, -52, -51], [], ""),
    "two-sheets": ([0, 1, 2], SNR - 10, [9, 10, 11], [], ""),
    "late-start": ([0, 0.005, 0.006, 0.007, 4], SNR, [12, 11, 10, 12, 11], [], "hold from 0"),
    "linear-snr": ([0, 2, 4], SNR, [30, 20, 10], [], ""),
    "milliseconds": ([0, 0.5, 1, 2, 3, 4], SNR, [3, 14, 15, 13, 16, 12], [], ""),
    "milliseconds-unsaid": (
        [0, 500, 1000, 2000, 3000, 4000], SNR, [3, 14, 15, 13, 16, 12], [],
        '1 of 6 rows lies before the last deadline. Give the unit of the times, as in units = {',
    ),
    "no-header": ([0, 2, 4], 0, [-87, -72, -73], [], ""),
    "no-time": ([0, 1, 2, 3], -100, 10 * np.log10([1, 3, 0.5, 2]), [], ""),
    "one-row-late": ([0, 1, 2, 3, 3.5, 4], SNR, [12, 11, 10, 9, 9, 11], [], "in order of time"),
    "path-loss": ([0, 2, 4], 0, [-95, -101, -98], [], ""),
    "rssi": ([0, 2, 4], 0, [-94, -100, -97], [], ""),
    "rssi-as-gain": ([0, 2, 4], 0, [-80, -86, -83], [], "the key received_dbm"),
    "stray-blank-cell": ([0, 2, 4], SNR, [12, 11, 10], [], ""),
    "two-users": ([0, 1, 2, 3, 4], SNR, [25, 24, 25, 26, 25], [], ""),
    "two-users-unsaid": (
        [0, 1, 2, 3, 4], SNR, [2, 3, 1, 2, 2], [],
        "'ue' seems to tell several links apart ('1', '2'). Keep one with where = { ue = 1 }",
    ),
}  # fmt: skip
TASKS = {
    "empty-window": (
        [0, 6],
        [10, 20],
        [500, 500],
        "1 row of 3 cannot be used and is left out: row 3",
    ),
    "mebibytes": (None, [10, 20], [8_388_608, 16_777_216], ""),
    "midnight": ([0, 1800, 5700], [600, 2400, 6300], [500, 507, 528], "means the next day"),
    "negative-start": ([0, 0.04, 0.08], [1, 1.04, 1.08], [150_000, 300, 200], ""),
    "task-arrival-unsaid": (None, [10, 10], [1e6, 9e6], 'tasks.columns = { release = "arrival" }'),
    "task-columns": ([0, 1, 3], [9, 3, 8], [32_000, 72_000, 8_000], ""),
    "video-frames": ([0, 0.04, 0.08], [0.15, 0.19, 0.23], [64_000, 7_200, 8_800], ""),
}


def load(name):
    return cj.load(INPUTS / f"{name}.toml")


@pytest.mark.parametrize("name", LOGS)
def test_a_log_gives_its_stated_gains(name, caplog):
    time, offset, level, outages, said = LOGS[name]
    channel = load(name).channel
    assert channel.gain.time.tolist() == time
    assert 10 * np.log10(channel.gain.value) - offset == pytest.approx(level, abs=1e-12)
    assert channel.outages.tolist() == outages
    assert said in caplog.text if said else not caplog.text


@pytest.mark.parametrize("name", TASKS)
def test_a_task_list_gives_its_stated_tasks(name, caplog):
    release, deadline, data, said = TASKS[name]
    tasks = load(name).tasks
    assert (tasks.release if release is None else tasks.release.tolist()) == release
    assert tasks.deadline == pytest.approx(deadline, rel=1e-15)
    assert tasks.data.tolist() == data
    assert said in caplog.text if said else not caplog.text


def test_a_throughput_log_gives_the_gains_that_carry_those_rates(caplog):
    channel = load("throughput").channel
    rates = [1e7 * math.log1p(gain * 10**-0.7 / 10**-10.95) for gain in channel.gain.value]
    assert [rates[0], *rates[2:]] == pytest.approx([12e6, 5e6, 9e6], rel=1e-13)
    assert channel.outages.tolist() == [[1, 2]]
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "rates"),
    [("bits-per-second", [1e6, 2e6, 1.5e6]), ("sorted-as-text", range(1_000_000, 1_000_040))],
)
def test_a_described_throughput_log_gives_its_stated_rates(name, rates, caplog):
    gain = load(name).channel.gain
    assert gain.time.tolist() == list(range(len(rates)))
    assert 1e7 * np.log1p(gain.value / 10**-10.95) == pytest.approx(list(rates), rel=1e-13)
    assert "bytes" not in caplog.text


def test_words_in_a_periodic_log_are_refused_by_their_row():
    with pytest.raises(cj.ScenarioError, match=r'row 4,.* missing_values = \["no service"\]'):
        load("no-service")


def test_the_total_of_a_schedule_is_no_device(caplog):
    schedule = cj.load_schedule(INPUTS / "total-row.csv")
    assert (list(schedule.devices), schedule.sent[-1]) == (["a", "b"], 200)
    assert cj.verify(load("total-row"), schedule).feasible
    assert "row 4 is left out" in caplog.text


def test_a_noise_density_follows_the_bandwidth():
    channel = load("noise-density").channel
    assert channel.noise / 2e-14 == pytest.approx(1, rel=1e-14)
    assert replace(channel, bandwidth=6e6).noise / 6e-14 == pytest.approx(1, rel=1e-14)


def test_every_input_is_tested_saves_unchanged_and_says_what_was_read(tmp_path):
    names = {path.stem for path in INPUTS.glob("*.toml")}
    rates, untabled = (
        {"throughput", "bits-per-second", "sorted-as-text"},
        {"noise-density", "total-row"},
    )
    assert names == {*LOGS, *TASKS, *rates, *untabled, "no-service"}
    for name in names - {"no-service"}:
        scenario = load(name)
        cj.save(scenario, tmp_path / "copy.toml")
        assert cj.load(tmp_path / "copy.toml") == scenario
        assert len(tables_read(scenario)) == (name not in untabled)


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("two-users", "5 of 10 rows used for channel.gain, with times from 0 s to 4 s, typically"),
        ("rssi", "and received power from -86 dBm to -80 dBm."),
        ("throughput", "4 s, typically 1 s apart, and throughput from 0 bit/s to 12 Mbit/s."),
        ("video-frames", "230 ms, typically 40 ms apart, and sizes from 7.2 kbit to 64 kbit."),
    ],
)  # fmt: skip
def test_the_summary_of_a_table_has_its_rows_span_step_and_range(name, sentence):
    assert sentence in str(*tables_read(load(name)))
