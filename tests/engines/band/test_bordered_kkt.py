from fractions import Fraction

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.engines.band.band_problem import BandProblem
from cvxjstrc.engines.band.bordered_kkt import BorderedSystem
from cvxjstrc.network.fleet import Fleet


def system_of(devices, epochs, pooled, released=False):
    names, deadline = [f"d{n}" for n in range(devices)], np.arange(1.0, epochs + 1)
    owners = None if pooled else list(np.resize(names, epochs))
    release = np.maximum(deadline - 3, 0) if released else None
    scenario = cj.Scenario(
        cj.Tasks(deadline, np.ones(epochs), release, owners),
        channel=cj.Channel(sharing="time"),
        devices=[cj.Device(name) for name in names],
    )
    problem = BandProblem(Fleet(scenario), 0.0)
    return problem, BorderedSystem(problem.graph, problem.send_epoch)


def exact_moves(problem, system, residual, regularisation):
    """Solve the same system by Gaussian elimination in rational numbers."""
    graph, exact = problem.graph, np.vectorize(Fraction, otypes=[object])
    arcs, epochs = np.arange(len(graph.tail)), np.arange(len(problem.length))
    incidence = np.zeros((len(residual), len(system.move)))
    incidence[graph.head, arcs], incidence[graph.tail, arcs] = 1, -1
    incidence[graph.ground + 1 + problem.send_epoch, arcs[graph.curved]] = -system.bit_time
    incidence[graph.ground + 1 + epochs, len(arcs) + epochs] = -1
    incidence, residual, regularisation = (
        exact(np.delete(rows, graph.ground, 0)) for rows in (incidence, residual, regularisation)
    )
    weight, base_move = exact(system.weight), exact(system.base_move)
    matrix = incidence * weight @ incidence.T + np.diag(regularisation)
    rows = np.c_[matrix, residual - incidence @ base_move]
    for node in range(len(rows)):
        rows[node] /= rows[node, node]
        for other in np.flatnonzero(rows[:, node]):
            rows[other] -= (other != node) * rows[other, node] * rows[node]
    return (base_move + weight * (incidence.T @ rows[:, -1])).astype(float)


@pytest.mark.parametrize("arguments", [(2, 5, True), (2, 7, False, True), (3, 4, False)])
def test_moves_keep_their_digits_when_weights_span_eighteen_orders(arguments):
    (problem, system), rng = system_of(*arguments), np.random.default_rng(0)
    residual = rng.integers(-9, 9, len(system.price_move)).astype(float)
    regularisation = np.ones(len(residual))
    system.weight[:] = 2.0 ** rng.choice([0, 30, 60], len(system.move))
    system.base_move[:] = rng.integers(-9, 9, len(system.move))
    system.bit_time[:] = rng.uniform(0.5, 2, len(system.bit_time))
    system.factor(regularisation)
    system.solve(residual, 1.0)
    expected = exact_moves(problem, system, residual, regularisation)
    np.testing.assert_allclose(system.move, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("devices", "epochs"), [(2, 2000), (20, 400), (100, 100)])
@pytest.mark.parametrize("pooled", [False, True])
def test_elimination_leaves_few_entries_for_long_and_for_wide_bands(devices, epochs, pooled):
    _, system = system_of(devices, epochs, pooled)
    assert system._entries.shape[1] < 25 * devices * epochs
