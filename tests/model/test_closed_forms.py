"""Models from the literature whose optimum is known in closed form."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq

import cvxjstrc as cj

BANDWIDTH, NOISE = 1e6, 1e-3


def harvesting(harvest, gain=1.0):
    """Return the most data on energy that arrives at the start of each second."""
    count = len(harvest)
    channel = cj.Channel(bandwidth=BANDWIDTH, noise=NOISE, gain=gain)
    scenario = cj.Scenario(cj.Tasks([count], [1e6]), cj.Sensor(capacitance=0), channel)
    model = cj.Model(scenario, times=range(count), variable_data=True)
    model.add(cp.cumsum(model.transmit_power) <= np.cumsum(harvest), name="harvest")
    model.maximize(cp.sum(model.data))
    return model, model.solve()


@pytest.mark.parametrize("joule", [1e-9, 1e-3, 1.0])
def test_most_data_on_harvested_energy_pulls_a_string_under_the_harvest(joule):
    # Yang and Ulukus: the power is the least mean of the harvest, and then that of the rest.
    model, solution = harvesting(joule * np.array([2, 0, 1, 8, 0, 9]))
    power = joule * np.array([1, 1, 1, 4, 4, 9])
    assert solution.verified
    assert model.transmit_power.value == pytest.approx(power, rel=1e-8)
    assert solution.objective == pytest.approx(BANDWIDTH * np.log1p(power / NOISE).sum(), rel=1e-10)
    assert solution.duals["harvest"][-1] == pytest.approx(BANDWIDTH / (NOISE + power[-1]), rel=1e-7)


def test_water_flows_only_forward_in_time_under_fading():
    # Directional water-filling. The floors are 1, 3, 9, 2 and 1 mW, the levels 4 and 6.5 mW.
    floor = NOISE * np.array([1, 3, 9, 2, 1])
    model, solution = harvesting(
        1e-3 * np.array([4, 0, 0, 10, 0]), cj.Steps(range(5), NOISE / floor)
    )
    power = 1e-3 * np.array([3, 1, 0, 4.5, 5.5])
    assert model.transmit_power.value == pytest.approx(power, abs=1e-11)
    assert solution.objective == pytest.approx(BANDWIDTH * np.log1p(power / floor).sum(), rel=1e-10)


@pytest.mark.parametrize("kappa", [1e-24, 1e-22, 1e-19])
def test_offloading_equates_the_marginal_costs_of_computing_and_sending(kappa):
    bits, time = 4e6, 2.0
    channel = cj.Channel(bandwidth=BANDWIDTH, noise=NOISE, gain=10)
    scenario = cj.Scenario(cj.Tasks([time], [bits]), cj.Sensor(capacitance=0), channel)
    model, local = cj.Model(scenario, variable_data=True), cp.Variable(nonneg=True)
    model.add(model.data[0] + local == bits)
    model.add_cost(kappa * cp.power(local, 3) / time**2)

    def imbalance(x):
        sending = NOISE / 10 / BANDWIDTH * np.exp((bits - x) / time / BANDWIDTH)
        return 3 * kappa * x**2 / time**2 - sending

    best = brentq(imbalance, 0, bits) if imbalance(bits) > 0 else bits
    assert model.solve().verified
    assert local.value == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("early", [0.5, 0.500001, 0.6, 0.9, 0.999999, 1.0])
def test_energy_against_delay_from_the_least_energy_to_the_least_delay(early):
    # Two slots of 1 s. The mean delay is the share of the bits that waits for the second.
    bits = 2e6
    channel = cj.Channel(bandwidth=BANDWIDTH, noise=NOISE, gain=1)
    scenario = cj.Scenario(cj.Tasks([2], [bits]), cj.Sensor(capacitance=0), channel)
    energy = NOISE * np.expm1(np.array([early, 1 - early]) * bits / BANDWIDTH).sum()

    model = cj.Model(scenario, times=[1])
    delay = 1 - model.sent_by(1) / bits
    bounded = model.copy()
    bounded.add(delay <= 1 - early)
    assert bounded.solve().energy.total == pytest.approx(energy, rel=1e-10)

    model.add(model.energy <= energy)
    model.minimize(delay)
    # At the least energy, a budget that is off in its last digit moves the delay in its eighth.
    assert model.solve().objective == pytest.approx(1 - early, abs=1e-6 if early < 0.6 else 1e-9)
