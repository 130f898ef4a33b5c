"""Components, closed classes and the order, which no rank computes from the whole graph."""

import numpy as np
import pytest
import samples
from scipy import sparse
from scipy.sparse import csgraph

import markovsync as ms
from markovsync.network import internals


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
