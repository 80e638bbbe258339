from dataclasses import replace

import pytest

import cvxjstrc as cj
from cvxjstrc.files.scenario.scenario_file import example_names

BINDING = {
    "bus": ["sensor.buffer", "channel.max_rate"],
    "crowd": ["sensor.buffer"],
    "shared-band": [],
    "video": ["sensor.buffer"],
    "drone": ["sensor.buffer", "sensor.max_rate", "server.buffer"],
    "wearable": ["sensor.buffer", "sensor.max_rate"],
}


def test_the_papers_examples_have_its_numbers():
    tasks = cj.Tasks([10, 20, 80, 90, 200], [500, 500, 500, 700, 300])
    paper = cj.Scenario(tasks, cj.Sensor(busy=[(55, 85)]))
    assert cj.load("paper") == paper
    assert cj.load("paper-buffer") == replace(paper, server=cj.Server(buffer=1000))


def test_a_bundled_name_is_not_shadowed_by_a_file(write, monkeypatch):
    monkeypatch.chdir(write("[tasks]\ndeadline = [1]\ndata = [1]", "paper").parent)
    assert (len(cj.load("paper").tasks.data), len(cj.load("./paper").tasks.data)) == (5, 1)


@pytest.mark.parametrize("name", [name for name in example_names() if "paper" not in name])
def test_a_realistic_example_trades_sensing_against_sending_under_binding_limits(name):
    scenario = cj.load(name)
    energy = cj.solve(scenario).energy
    assert 1 / 3 < energy.sensing / energy.transmit < 3
    for part, limit in (field.split(".") for field in BINDING[name]):
        freed = replace(scenario, **{part: replace(getattr(scenario, part), **{limit: None})})
        assert cj.solve(freed).energy.total < energy.total * (1 - 1e-6)


def test_the_band_of_the_shared_example_is_full_at_first_and_partly_idle_at_the_end():
    airtime = cj.solve(cj.load("shared-band")).airtime
    assert airtime[0] == pytest.approx(1)
    assert 0 < airtime[-1] < 0.9
