"""Components, closed classes and the order, which no rank computes from the whole graph."""

import numpy as np
import pytest
import samples
from scipy import sparse
from scipy.sparse import csgraph

import markovsync as ms
from markovsync.network import internals
from markovsync.solve import Policy


@pytest.mark.parametrize("seed", range(6))
def test_components_and_closed_classes_equal_scipys(engine, seed):
    rng = np.random.default_rng(seed)
    source, target = rng.integers(300, size=(2, (350, 700, 1800)[seed % 3]))
    graph = sparse.csr_matrix((np.ones(len(source)), (source, target)), (300, 300))
    count, component = csgraph.connected_components(graph, connection="strong")
    closed = count - len(set(component[source][component[source] != component[target]]))
    network = samples.Sample(300, source, target, np.ones(len(source))).network(engine)
    largest = network.largest_component()
    kept = component[largest.gather(largest.labels)]
    assert len(set(kept)) == 1 and len(kept) == np.bincount(component).max()
    if closed > 1:
        with pytest.raises(ms.InputError, match=f"has {closed} closed classes"):
            ms.stationary(network)


def test_a_shuffled_lattice_is_divided_evenly_along_short_borders(engine):
    matrix = internals(samples.torus(100, [1, 1, 1, 1]).network(engine)).generator.matrix
    assert matrix.blocks.counts.max() < 1.1 * 10_000 / engine.ranks.size
    assert len(matrix.halo.ghosts) < 0.25 * matrix.blocks.size


def test_the_dimension_is_the_whole_graphs_on_any_number_of_ranks(engine):
    graph, lattice = samples.ring_with_shortcuts(20_000, 1, seed=1), samples.torus(100, [1, 1, 1, 1])
    ends = np.append(graph.source, 20_000), np.append(graph.target, 0)
    entered = samples.Sample(20_001, *ends, np.append(graph.rate, 1))
    found = [Policy.of(each.network(engine), "auto").profile.dimension for each in (graph, entered, lattice)]
    assert found == [np.inf, np.inf, 2]
