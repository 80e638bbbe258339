import hashlib
from dataclasses import replace

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.accuracy.instances.families import FAMILY_NAMES, instance, suite
from cvxjstrc.accuracy.reference.optimum import find_optimum, require_measurable
from cvxjstrc.network.fleet import Fleet


def test_a_name_means_the_same_instance_on_every_machine_and_in_every_release():
    def digest(families):
        names = "".join(f"{each.name} {each.fingerprint}\n" for each in suite(families))
        return hashlib.sha256(names.encode()).hexdigest()[:12]

    later = ["release", "nested", "devices", "airtime"]
    first = set(FAMILY_NAMES) - {*later, "overtaking"}
    assert digest(first) == "f05684fddfd7"  # as in version 0.1.0
    assert digest(later) == "7a50fcf03c18"
    assert digest(["overtaking"]) == "ffcdbdbe48c3"


def test_the_decomposition_engine_is_exact_on_its_family():
    scenario = instance("overtaking-30-low").scenario
    exact = find_optimum(scenario).rates()["transmit_rate"]
    np.testing.assert_allclose(cj.solve(scenario, "decomposition").transmit_rate, exact, 1e-14)


def test_the_large_suite_holds_the_default_one_and_all_of_it_is_feasible():
    large = suite(large=True)
    assert {each.name for each in suite()} < {each.name for each in large}
    for each in large:
        require_measurable(each.scenario)


def test_the_load_family_spans_its_range_of_r_over_b():
    peaks = [cj.solve(each.scenario).transmit_rate.max() / 1e7 for each in suite(["load"])]
    assert peaks == pytest.approx([1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 5, 20], rel=1e-4)


def test_balance_is_the_ratio_of_the_curvatures():
    channel = instance("balance-1e9-low").scenario.channel
    sending = channel.noise / channel.gain / channel.bandwidth**2
    assert 2 * 1e-28 * 500**2 / sending == pytest.approx(1e9)


@pytest.mark.parametrize("each", suite(["server-buffer", "sensor-buffer"]), ids=lambda i: i.name)
def test_a_tight_buffer_changes_the_optimum(each):
    scenario = each.scenario
    loose = cj.Scenario(scenario.tasks, cj.Sensor(busy=scenario.sensor.busy), scenario.channel)
    assert cj.solve(scenario).energy.excess > 1.001 * cj.solve(loose).energy.excess


@pytest.mark.parametrize("name", ["ties-0", "ties-0-low"])
def test_ties_bind_at_no_price(name):
    scenario = instance(name).scenario
    optimum = find_optimum(scenario)
    assert len(set(optimum.transmit_rate[:18])) == 1
    sent = optimum.rates()["transmit_rate"] * np.diff(optimum.time)
    np.testing.assert_array_equal(sent[:18], scenario.tasks.data[:18])


@pytest.mark.parametrize("each", suite(["release", "nested"]), ids=lambda i: i.name)
def test_release_times_change_the_optimum_and_nest_only_in_their_own_family(each):
    scenario = each.scenario
    early = replace(scenario, tasks=cj.Tasks(scenario.tasks.deadline, scenario.tasks.data))
    assert cj.solve(scenario).energy.excess > 1.001 * cj.solve(early).energy.excess
    assert Fleet(scenario).devices[0].nested == (each.family == "nested")


@pytest.mark.parametrize("name", ["devices-10", "devices-10-low"])
def test_every_device_has_a_part_in_the_work(name):
    assert min(d.data_share for d in cj.solve(instance(name).scenario).devices.values()) > 0.02


@pytest.mark.parametrize("name", ["airtime-1", "airtime-1-low", "airtime-2", "airtime-2-low"])
def test_the_air_is_full_in_some_epochs_and_partly_idle_in_others(name):
    airtime = cj.solve(instance(name).scenario).airtime
    assert airtime.max() == pytest.approx(1)
    assert ((airtime > 0.01) & (airtime < 0.99)).any()


def test_a_file_is_named_safely_and_known_by_its_numbers(tmp_path):
    path = tmp_path / "=my [b]&field.toml"
    path.write_text("[tasks]\ndeadline = [10]\ndata = [500]\n")
    first = instance(str(path))
    path.write_text('[tasks]\ndeadline = [10]\ndata = ["0.5 kbit"]\n[channel]\ngain = 1e-3\n')
    assert (first.name, first.family) == ("own-my-b-field", "own")
    assert instance(str(path)).fingerprint == first.fingerprint
    path.write_text("[tasks]\ndeadline = [10]\ndata = [500]\n[server]\nbuffer = 900\n")
    assert instance(str(path)).fingerprint != first.fingerprint


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(cj.ScenarioError, match="'load-1e-7'"):
        instance("load-1e-07")
    with pytest.raises(cj.ScenarioError, match="'fading'"):
        suite(["fadin"])
