import mpmath
import numpy as np
import pytest
import reference
import samples
from scipy import sparse

import markovsync as ms
from markovsync.network.ordering import flow_order

METHODS = ["auto", "sparse", "lu", "iterative"]


@pytest.mark.parametrize("method", METHODS)
def test_equals_dense(engine, method):
    sample = samples.irregular()
    network, expected = sample.network(engine), reference.stationary(sample)
    state = ms.stationary(network, method=method)
    assert network.gather(state) == pytest.approx(expected, rel=1e-9)
    assert network.gather(state.flux) == pytest.approx(sample.rate * expected[sample.source], rel=1e-9)
    assert state.residual < 1e-11


@pytest.mark.parametrize("method", METHODS)
def test_two_states_leave_a_rank_empty(engine, method):
    network = ms.Network.from_edges([0, 1], [1, 0], [1, 3], engine=engine)
    assert network.gather(ms.stationary(network, method=method)) == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_large_shuffled_network_in_any_unit(engine, unit):
    sample, expected = samples.reversible(6000, 1)
    network = sample.rescaled(unit).network(engine)
    assert network.gather(ms.stationary(network)) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_transient_states_get_exactly_zero(engine, method):
    network = ms.Network.from_edges([0, 1, 1, 2, 3, 4], [1, 0, 2, 3, 4, 2], [1, 1, 1, 1, 2, 4], engine=engine)
    found = network.gather(ms.stationary(network, method=method))
    assert found == pytest.approx([0, 0, 4 / 7, 2 / 7, 1 / 7], abs=0, rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_one_absorbing_state(engine, method):
    network = ms.Network.from_edges([0, 1, 1], [1, 0, 2], engine=engine)
    assert network.gather(ms.stationary(network, method=method)).tolist() == [0, 0, 1]


@pytest.mark.parametrize("method", ["auto", "sparse", "lu"])
@pytest.mark.parametrize("seed", range(3))
def test_twelve_decades_of_rates(engine, method, seed):
    sample = samples.ring_with_shortcuts(40, 1, seed, decades=12)
    with mpmath.workdps(80):
        matrix = mpmath.zeros(40)
        for source, target, rate in zip(
            sample.source.tolist(), sample.target.tolist(), sample.rate, strict=True
        ):
            matrix[target, source] += rate
            matrix[source, source] -= rate
        matrix[0, :] = mpmath.ones(1, 40)
        exact = np.array(mpmath.lu_solve(matrix, mpmath.eye(40)[:, 0]).tolist(), dtype=float).ravel()
    network = sample.network(engine)
    flux = network.gather(ms.stationary(network, method=method).flux)
    assert flux == pytest.approx(sample.rate * exact[sample.source], rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_twelve_decades_on_a_large_network(engine, seed):
    sample = samples.ring_with_shortcuts(2100, 0.5, seed, decades=12)
    network = sample.network(engine)
    exact = ms.stationary(sample.network(), method="dense").flux
    assert network.gather(ms.stationary(network).flux) == pytest.approx(exact, rel=1e-5, abs=0)


def landscape(energy):
    """A path with Metropolis rates, and its Boltzmann distribution."""
    left = np.arange(len(energy) - 1)
    source, target = np.concatenate([left, left + 1]), np.concatenate([left + 1, left])
    rate = np.exp(np.minimum(energy[source] - energy[target], 0))
    weight = np.exp(energy.min() - energy)
    return samples.Sample(len(energy), source, target, rate), weight / weight.sum()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("direction", [1, -1])
def test_tiny_probabilities_keep_their_digits(engine, method, direction):
    sample, expected = landscape(np.linspace(0, 460, 60)[::direction])
    network = sample.network(engine)
    assert expected.min() < 1e-199
    assert network.gather(ms.stationary(network, method=method)) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("states", [80, 1200, 20_000])
@pytest.mark.parametrize("barrier", [10, 25, 100])
def test_metastable_wells_are_weighed_right(engine, states, barrier):
    position = np.linspace(-1.2, 1.2, states)
    sample, expected = landscape(barrier * (position**2 - 1) ** 2 + position)
    network = sample.network(engine)
    assert network.gather(ms.stationary(network)) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("barrier", [15, 25, 40, 100])
def test_iterative_solves_own_up_to_metastability(engine, barrier):
    position = np.linspace(-1.2, 1.2, 80)
    sample, expected = landscape(barrier * (position**2 - 1) ** 2 + position)
    network = sample.network(engine)
    try:
        state = ms.stationary(network, method="iterative")
    except ms.ConvergenceError as error:
        assert barrier > 15
        assert "--method" in str(error)
    else:
        assert abs(network.gather(state) - expected).sum() < 10 * state.error


@pytest.mark.parametrize("seed", range(40))
def test_the_ordering_knows_whether_the_graph_is_strongly_connected(seed):
    rng = np.random.default_rng(seed)
    links = (rng.random((6, 6)) < 0.4) & ~np.eye(6, dtype=bool)
    graph = sparse.csr_matrix(links * rng.random((6, 6)))
    expected = sparse.csgraph.connected_components(graph, connection="strong")[0] == 1
    assert flow_order(graph)[1] == expected


def test_transient_states_behind_the_first_state_of_a_large_network(engine):
    """A walk that drifts into state 0 and stays. Its matrix is tridiagonal, so its spectrum is real."""
    inner = np.arange(1, 1500)
    source, target = np.concatenate([inner, inner[:-1]]), np.concatenate([inner - 1, inner[:-1] + 1])
    network = ms.Network.from_edges(source, target, np.where(target < source, 2.0, 1.0), engine=engine)
    assert network.gather(ms.stationary(network).probability).tolist() == [1] + [0] * 1499
    assert ms.most_coherent_mode(network).ratio == 0


def test_a_hub_of_very_many_links_does_not_stall_the_iteration():
    """Its balance is a sum of so many terms that rounding leaves more than the usual residual."""
    leaves = np.arange(1, 300_000)
    rate = np.repeat([1.3 / len(leaves), 1.1], len(leaves))
    star = ms.Network.from_edges(np.r_[0 * leaves, leaves], np.r_[leaves, 0 * leaves], rate)
    p = ms.stationary(star, method="iterative").probability
    np.testing.assert_allclose(p[1:], p[0] * rate[0] / 1.1, rtol=1e-9)
