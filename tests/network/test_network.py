import networkx as nx
import numpy as np
import pytest
import samples
from scipy import sparse

import markovsync as ms


def probabilities(network):
    return dict(
        zip(network.gather(network.labels), network.gather(ms.stationary(network).probability), strict=True)
    )


def test_labels_of_any_hashable_kind(engine):
    a, b, c = ("x", 1), frozenset({2}), "3"
    network = ms.Network.from_edges([a, b, c], [b, c, a], [1, 2, 4], engine=engine)
    assert probabilities(network) == pytest.approx({a: 4 / 7, b: 2 / 7, c: 1 / 7})


def test_integer_labels_may_have_gaps(engine):
    network = ms.Network.from_edges([10**15, -3], [-3, 10**15], [1, 3], engine=engine)
    assert probabilities(network) == pytest.approx({10**15: 0.75, -3: 0.25})


def test_a_number_and_its_text_are_different_states(engine):
    assert ms.Network.from_edges([1, "1"], ["1", 1], engine=engine).states == 2


def test_multigraph_keeps_parallel_transitions(engine):
    graph = nx.MultiDiGraph()
    graph.add_edge("on", (0, 1), rate=2, winding=1)
    graph.add_edge("on", (0, 1), rate=1)
    graph.add_edge((0, 1), "on", rate=6)
    network = ms.Network.from_networkx(graph, engine=engine)
    assert network.transitions == 3
    assert ms.Oscillator(network).frequency == pytest.approx(2 * np.pi * 2 * 6 / 9)


def test_undirected_graph_goes_both_ways(engine):
    graph = nx.star_graph(3)
    nx.set_edge_attributes(graph, 2.5, "weight")
    network = ms.Network.from_networkx(graph, engine=engine)
    assert network.gather(network.rate).tolist() == [2.5] * 6


def test_edge_without_the_rate_attribute_is_refused(engine):
    graph = nx.DiGraph([(0, 1, {"rate": 1}), (1, 0, {})])
    with pytest.raises(ms.InputError, match="1 → 0 has no attribute 'rate'"):
        ms.Network.from_networkx(graph, engine=engine)


@pytest.mark.parametrize("form", ["generator", "transposed", "rates", "stochastic", "stochastic columns"])
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_array, sparse.coo_matrix])
def test_matrix_forms(engine, form, container):
    sample, expected = samples.reversible(12, 0)
    generator = sample.matrix()
    stochastic = np.eye(12) + generator / abs(generator).max()
    matrix = {
        "generator": generator,
        "transposed": generator.T,
        "rates": np.maximum(generator.T, 0),
        "stochastic": stochastic.T,
        "stochastic columns": stochastic,
    }[form]
    network = ms.Network.from_scipy(container(matrix), engine=engine)
    assert network.gather(ms.stationary(network).probability) == pytest.approx(expected, rel=1e-12)


def test_an_assumed_orientation_is_noted(caplog):
    ms.Network.from_scipy(np.array([[0, 2.0], [3, 0]]))
    assert "took rows as sources" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rate": [1, 1, -2]}, "transition 2.*not negative"),
        ({"rate": [1, np.nan, 1]}, "transition 1.*finite"),
        ({"rate": [1, 1]}, "3 transitions"),
        ({"rate": ["a", "b", "c"]}, "numbers"),
        ({"rate": [1, 1j, 1]}, "real"),
        ({"winding": [0, 0, np.inf]}, "winding"),
        ({"cost": [1, 0, 1]}, "positive"),
        ({"states": 2}, "from 0 to 1"),
        ({"states": [0, 1]}, "2 is not among"),
        ({"states": [0, 1, 2, 1]}, "twice"),
    ],
)
def test_bad_edges_are_refused_on_every_rank(engine, arguments, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.Network.from_edges([0, 1, 2], [1, 2, 0], engine=engine, **arguments)


def test_empty_network_is_refused(engine):
    with pytest.raises(ms.InputError, match="no transitions"):
        ms.Network.from_edges([], [], engine=engine)


def test_ranks_must_pass_the_same_network(engine):
    if engine.ranks.size == 1:
        pytest.skip("needs several ranks")
    with pytest.raises(ms.InputError, match="different values"):
        ms.Network.from_edges([0, 1], [1, 0], [1, 1 + engine.ranks.rank], engine=engine)


def test_shares_may_be_uneven_or_empty(engine):
    sample = samples.irregular(30)
    mine = slice(None) if engine.ranks.rank == engine.ranks.size - 1 else slice(0)
    arrays = (sample.source[mine], sample.target[mine], sample.rate[mine])
    network = ms.Network.from_edges(*arrays, states=30, distributed=True, engine=engine)
    assert probabilities(network) == pytest.approx(probabilities(sample.network()))


def test_later_changes_to_the_input_do_not_reach_the_network():
    rate = np.array([1.0, 3.0])
    network = ms.Network.from_edges([0, 1], [1, 0], rate)
    rate[0] = 3
    assert ms.stationary(network).probability == pytest.approx([0.75, 0.25])


def test_replacing_rates_drops_what_was_cached(engine):
    network = ms.Network.from_edges([0, 1], [1, 0], [1, 3], engine=engine)
    assert probabilities(network)[0] == pytest.approx(0.75)
    assert probabilities(network.replace(rate=[3, 1]))[0] == pytest.approx(0.25)


def test_several_closed_classes_are_refused_with_advice(engine):
    network = ms.Network.from_edges(list("abcdeff"), list("bcaedad"), [1, 2, 4, 1, 1, 1, 1], engine=engine)
    with pytest.raises(ms.InputError, match=r"2 closed classes, of 3, 2 states. .* --start"):
        ms.stationary(network)
    assert probabilities(network.largest_component()) == pytest.approx({"a": 4 / 7, "b": 2 / 7, "c": 1 / 7})


def test_every_result_follows_the_uneven_blocks_of_a_component(engine):
    sample, loose = samples.irregular(40), np.arange(40, 70)
    ends = (np.append(sample.source, loose), np.append(sample.target, loose - 40))
    rate, winding = np.append(sample.rate, loose), np.append(sample.winding, 0 * loose)

    def results(network):
        mode, modes, clock = (
            ms.most_coherent_mode(network),
            ms.modes_near(network, 0.4, 3),
            ms.Oscillator(network),
        )
        best = clock.optimize(0.4)
        arrays = (ms.stationary(network), mode.right, modes.left, ms.section_from_mode(mode), best.protocol)
        gradients = (ms.ratio_gradient(mode).values, clock.frequency_gradient().values)
        truncated = clock.response(best.protocol, 0.4, modes=modes).slope
        return np.concatenate([[truncated], *(network.gather(array).ravel() for array in arrays + gradients)])

    part = ms.Network.from_edges(*ends, rate, winding=winding, engine=engine).largest_component()
    assert results(part) == pytest.approx(results(sample.network()), abs=1e-8)


def test_a_zero_rate_connects_nothing(engine):
    network = ms.Network.from_edges([0, 1, 1, 2], [1, 0, 2, 1], [1, 1, 0, 0], engine=engine)
    with pytest.raises(ms.InputError, match="2 closed classes"):
        ms.stationary(network)


def test_a_seed_gives_one_network_on_any_number_of_ranks(engine):
    shared, alone = (ms.models.shortcuts(20_000, 1.3, seed=4, engine=e) for e in (engine, "scipy"))
    assert shared.transitions == 46_000
    assert len(shared.source) <= 46_000 // engine.ranks.size + 1
    assert np.array_equal(shared.gather(shared.source), alone.source)
    assert np.array_equal(shared.gather(shared.target), alone.target)
    assert (alone.source != alone.target).all()
