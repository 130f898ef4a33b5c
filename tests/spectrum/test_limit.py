"""The limit from a start, where there are several closed classes."""

import json

import numpy as np
import pytest
import samples
from scipy import linalg

import markovsync as ms
from markovsync.cli import main


def with_classes(seed):
    """A random graph in which some small cycles and single states have no way out."""
    rng, base = np.random.default_rng(seed), samples.ring_with_shortcuts(40, 1, seed, decades=1)
    kept, cycles = base.source >= 10, np.arange(8)
    source, target = (
        np.append(base.source[kept], cycles),
        np.append(base.target[kept], [1, 2, 0, 4, 3, 6, 7, 5]),
    )
    return samples.Sample(40, source, target, np.append(base.rate[kept], rng.uniform(1, 3, 8))).shuffled(seed)


@pytest.mark.parametrize("method", ["auto", "iterative"])
@pytest.mark.parametrize("seed", range(3))
def test_the_limit_equals_the_exponential(engine, seed, method):
    sample = with_classes(seed)
    network, late = sample.network(engine), linalg.expm(1e4 * sample.matrix())
    spread = np.random.default_rng(seed).dirichlet(np.ones(40))
    for start, expected in ((5, late[:, 5]), (23, late[:, 23]), (spread, late @ spread)):
        found = ms.stationary(network, start=start, method=method)
        assert network.gather(found.probability) == pytest.approx(expected, abs=1e-9)
        assert network.gather(found.flux) == pytest.approx(sample.rate * expected[sample.source], abs=1e-8)


def test_a_rare_way_out_keeps_its_digits():
    network = ms.Network.from_edges(
        ["up", "up", "worn", "worn"], ["worn", "lost", "up", "sold"], [1, 1e-60, 1, 1e-30]
    )
    assert ms.stationary(network, start="up").to_pandas()["probability"]["lost"] == pytest.approx(
        1e-30, 1e-12, 0
    )


def test_a_conserved_total(engine):
    network = ms.mass_action(
        [({"A": 1}, {"B": 1}, 1), ({"B": 1}, {"A": 1}, 3)], {"A": 3, "B": 3}, engine=engine
    )
    with pytest.raises(ms.InputError, match="--start") as refusal:
        ms.stationary(network)
    assert "--largest-component" not in str(refusal.value)
    p = network.gather(ms.stationary(network, start={"A": 2}).probability).reshape(4, 4)
    assert [p[2, 0], p[1, 1], p[0, 2]] == pytest.approx([9 / 16, 6 / 16, 1 / 16])


def test_the_component_is_advised_only_where_it_is_most_of_the_network(caplog):
    failing = ms.Network.from_edges([0, 1, 2, 0, 1], [1, 2, 0, 3, 4])
    with pytest.raises(ms.InputError, match=r"3 of the 5 states; --largest-component"):
        ms.stationary(failing)
    twins = ms.Network.from_edges([0, 1, 2, 3], [1, 0, 3, 2])
    with pytest.raises(ms.InputError, match="the largest are tied"):
        ms.stationary(twins)
    assert list(twins.largest_component().labels) == [0, 1] and "first of 2 that tie" in caplog.text


@pytest.mark.parametrize("start", ["nowhere", 9, [1, 0], [0.5] * 4, [2, -1, 0, 0], [[1], [0, 0]], {"A": 1}])
def test_a_bad_start(engine, start):
    with pytest.raises(ms.InputError, match=r"start|no species"):
        ms.stationary(ms.Network.from_edges([0, 1, 2, 3], [1, 0, 3, 2], engine=engine), start=start)


def test_the_command(tmp_path, capsys):
    (tmp_path / "n.csv").write_text("from,to,rate,winding\n0,1,1,0\n0,3,3,0\n1,2,1,0\n2,1,4,1\n")
    found = []
    for start in "01":
        assert main(["stationary", str(tmp_path / "n.csv"), "--start", start, "--json"]) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert found[0]["largest_probability"] == pytest.approx(0.75) and "frequency" not in found[0]
    assert found[1]["frequency"] == pytest.approx(2 * np.pi * 0.8)
