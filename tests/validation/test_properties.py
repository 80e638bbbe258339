"""check on seeded scenarios that mix releases, devices, airtime and every limit."""

from dataclasses import replace

import numpy as np
import pytest
from cases import changed
from mixed import random_mixed_scenario

import cvxjstrc as cj


def reports(seeds, **fixed):
    """Yield the report on each feasible scenario. check confirms that the others are not."""
    for seed in seeds:
        try:
            yield seed, cj.check(random_mixed_scenario(seed, **fixed))
        except cj.InfeasibleError:
            continue


def test_both_answers_agree_over_all_features_together():
    checked = list(reports(range(24)))
    assert len(checked) >= 16
    for seed, report in checked:
        assert (report.failures, report.skipped) == ((), ()), seed


@pytest.mark.parametrize("cost_ratio", [1e-9, 1e-6, 1e-3, 1e3])
def test_at_any_cost_of_sensing_check_passes_or_says_what_is_not_proven(cost_ratio):
    checked = list(reports(range(100, 106), cost_ratio=cost_ratio, free=False))
    assert checked
    for seed, report in checked:
        assert {finding.quantity for finding in report.failures} <= {"sensing rate", "height"}, seed
        admitted = any("too weak to pin the sensing rates" in note for note in report.notes)
        assert report.ok or admitted, seed


@pytest.mark.parametrize("sharing", ["none", "time"])
def test_identical_devices_split_the_work_equally(sharing):
    for seed in range(3):
        alone = random_mixed_scenario(seed, devices=0, windows="none", free=False, limits=False)
        triplets = replace(alone, devices=[cj.Device(name) for name in "abc"])
        report = cj.check(changed(triplets, "channel", sharing=sharing))
        assert report.ok, seed
        for solution in report.solutions:
            third = solution.sensing_rate / 3
            for own in solution.devices.values():
                np.testing.assert_allclose(own.sensing_rate, third, atol=1e-7 * third.max())


def test_shared_band_with_one_device_equals_no_sharing():
    for seed, report in reports(range(5), devices=1, shared=True, free=False):
        apart = cj.solve(changed(report.scenario, "channel", sharing="none"))
        assert report.ok, seed
        for solution in report.solutions:
            assert solution.energy.excess == pytest.approx(apart.energy.excess, rel=1e-9, abs=0)
            peak = apart.sensing_rate.max()
            np.testing.assert_allclose(solution.sensing_rate, apart.sensing_rate, atol=1e-8 * peak)
