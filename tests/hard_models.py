"""Convex models that are hard for a solver. Each returns the model and its least objective.

The literal values come from a separate, well-scaled cvxpy program, and are good to six digits.
"""

import cvxpy as cp
import numpy as np

import cvxjstrc as cj

SIZES = np.array([15947e3, 4329e3, 4971e3, 11284e3, 33510e3, 19105e3, 3922e3, 12931e3])
FADING = cj.Steps(
    [0, 10, 19, 29, 39, 48, 58, 67, 77, 87, 96],
    1e-12
    * np.array(
        [
            10.68417376,
            4.42259588,
            27.89359442,
            16.52568972,
            28.29487327,
            0.7439254012,
            1.537030149,
            0.8775581622,
            6.227712948,
            18.41399788,
            15.34044306,
        ]
    ),
)


def _battery(data, capacitance, slots):
    """A small battery, a harvest that varies, and grid energy at three times the price."""
    scenario = cj.Scenario(
        cj.Tasks([11, 18, 30, 45, 70, 86, 93, 106], data),
        cj.Sensor(capacitance=capacitance, busy=[(38, 47)]),
        cj.Channel(bandwidth=1e6, noise=1e-13, rate_law="log2", gain=FADING),
    )
    least = cj.solve(scenario).energy.total
    model = cj.Model(scenario, times=np.linspace(0, 106, slots + 1))
    length = np.diff(model.time)
    charge, grid = cp.Variable(len(length) + 1, nonneg=True), cp.Variable(len(length), nonneg=True)
    harvest = 0.7 * least / 106 * length * (1 + np.sin(7 * model.time[1:] / 106))
    used = cp.multiply(length, model.sensing_power + model.transmit_power)
    model.add(charge[0] == 0)
    model.add(charge <= 0.1 * least)
    model.add(charge[1:] <= charge[:-1] + harvest + grid - used)
    model.add_cost(3 * cp.sum(grid))
    return model


def battery_on_300_slots():
    """Many epochs, each with a curved constraint."""
    return _battery(SIZES, 9.736106954e-20, 300), 9.291363


def battery_at_12_bits_per_hertz():
    """Powers that span several orders of magnitude."""
    data = [191368e3, 51947e3, 59658e3, 135414e3, 402117e3, 229259e3, 47060e3, 155177e3]
    return _battery(data, 2.768705415e-18, 1), 88612.47


def joules_beside_picojoules():
    """A cost that is 1e11 times the energy."""
    model, speed, best = cj.Model(cj.load("paper")), cp.Variable(), (0.5 / 3e-3) ** 0.25
    model.add_cost(1e-3 * cp.power(speed, 3) + 0.5 * cp.inv_pos(speed))
    return model, 1e-3 * best**3 + 0.5 / best


def slack_budget_on_a_second_hop():
    """A budget that is far from binding, over terms of very different sizes."""
    slot, gain = 0.002, 40 / (0.05 + np.linspace(-4, 9, 6) ** 2)
    channel = cj.Channel(
        bandwidth=15e6, noise=1, rate_law="log2", gain=cj.Steps(slot * np.arange(6), gain)
    )
    scenario = cj.Scenario(cj.Tasks([6 * slot], [6000]), cj.Sensor(capacitance=1e-40), channel)
    model, computed, returned = (
        cj.Model(scenario),
        cp.Variable(6, nonneg=True),
        cp.Variable(6, nonneg=True),
    )
    model.add(cp.cumsum(computed) <= model.sent[1:])
    model.add(cp.cumsum(returned) <= 0.8 * cp.cumsum(computed))
    model.add(cp.sum(computed) == 6000)
    model.add(cp.sum(returned) == 4800)
    downlink = (slot / gain) @ (cp.exp(returned * np.log(2) / 15e6 / slot) - 1)
    model.add(3e-17 * cp.sum(cp.power(computed, 3)) + downlink <= 1e6)
    return model, cj.solve(scenario).energy.total


def budget_at_the_least_energy(name="paper"):
    """Only one schedule is feasible, and loosening the budget saves nothing."""
    scenario = cj.load(name)
    model, least = cj.Model(scenario), cj.solve(scenario).energy.total
    model.add(model.energy <= least, name="budget")
    return model, least


def budget_of_twice_the_least_energy():
    """A budget on the whole energy, nearly all of which no schedule can avoid."""
    scenario = cj.load("bus")
    model, least = cj.Model(scenario), cj.solve(scenario).energy.total
    model.add(model.energy <= 2 * least)
    return model, least
