from fractions import Fraction

import numpy as np
import pytest

import cvxjstrc as cj
from cvxjstrc.engines.ladder.chain_kkt import ChainSystem
from cvxjstrc.engines.ladder.graph import Graph
from cvxjstrc.engines.ladder.ordering import filled_graph
from cvxjstrc.engines.ladder.sparse_kkt import SparseSystem
from cvxjstrc.network.fleet import Fleet


def graph_of(devices, deadlines, release=None):
    scenario = cj.Scenario(
        cj.Tasks(np.arange(1, deadlines + 1) * 2, np.ones(deadlines), release),
        cj.Sensor(busy=[(1, 3)]),
        devices=[cj.Device(f"d{number}") for number in range(devices)],
    )
    fleet = Fleet(scenario)
    return Graph(fleet.devices, 0.0, np.empty((0, fleet.count)))


def exact_moves(graph, weight, base_move, residual):
    """Solve the same system by Gaussian elimination in rational numbers."""
    exact = np.vectorize(Fraction, otypes=[object])
    weight, base_move, nodes = exact(weight), exact(base_move), np.arange(graph.ground)[:, None]
    incidence = ((graph.head == nodes).astype(int) - (graph.tail == nodes)).astype(object)
    rows = np.c_[incidence * weight @ incidence.T, exact(residual[:-1]) - incidence @ base_move]
    for node in range(graph.ground):
        rows[node] /= rows[node, node]
        for other in np.flatnonzero(rows[:, node]):
            rows[other] -= (other != node) * rows[other, node] * rows[node]
    return (base_move + weight * (incidence.T @ rows[:, -1])).astype(float)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (ChainSystem, (1, 5)),
        (SparseSystem, (1, 5)),
        (SparseSystem, (1, 4, [0, 1, 3, 5])),
        (SparseSystem, (2, 5)),
        (SparseSystem, (4, 2)),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_moves_keep_their_digits_when_weights_span_sixty_orders(kind, arguments, seed):
    graph, rng = graph_of(*arguments), np.random.default_rng(seed)
    system, residual = kind(graph), rng.normal(size=graph.ground + 1)
    system.weight[:] = 2.0 ** rng.integers(-100, 100, len(graph.tail))
    system.base_move[:] = rng.integers(-9, 9, len(graph.tail))
    system.factor(np.zeros(graph.ground + 1))
    system.solve(residual, 1.0)
    expected = exact_moves(graph, system.weight, system.base_move, residual)
    np.testing.assert_allclose(system.move, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("devices", "deadlines"), [(1, 2000), (8, 500), (200, 30)])
def test_elimination_leaves_few_edges_a_node_for_long_and_for_wide_pools(devices, deadlines):
    graph = graph_of(devices, deadlines)
    assert len(SparseSystem(graph).share) < 12 * graph.ground


@pytest.mark.parametrize(("devices", "deadlines", "batches"), [(2, 5, 1), (20, 1000, 2)])
def test_only_a_large_graph_is_factorised_in_several_batches(devices, deadlines, batches):
    graph = graph_of(devices, deadlines)
    found = filled_graph(graph.tail, graph.head, graph.ground).batches()
    assert len(found) == batches
    assert [node for batch in found for node in range(*batch)] == list(range(graph.ground))
