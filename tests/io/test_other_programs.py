"""Files and graphs as other programs make them, and numbers that only look like Fortran's."""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import markovsync as ms

EDGES = {(1, 2): 2.5, (1, 3): 0.5, (2, 3): 4.0, (3, 1): 1.5}
CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"


def graph(name="weight", **more):
    return nx.DiGraph([(*ends, {name: rate, **more}) for ends, rate in EDGES.items()])


def edges_of(network):
    return {(int(a), int(b)): rate for a, b, rate in network.to_pandas().iloc[:, :3].itertuples(index=False)}


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize("name", ["Rate", "Weight", "k", "probability", "rate (1/s)"])
def test_a_graphs_rate_is_found_as_a_column_is(caplog, name):
    assert edges_of(ms.Network.from_networkx(graph(name, length=7))) == EDGES
    assert f"took the attribute {name!r} as the rate, and ignored 'length'" in caplog.text


def test_a_graph_without_one_clear_rate(caplog):
    assert set(ms.Network.from_networkx(graph("speed")).rate) == {1}
    assert "took every rate as 1, and ignored 'speed'" in caplog.text
    with pytest.raises(ms.InputError, match="'k', 'p' could each be the rate"):
        ms.Network.from_networkx(graph("k", p=0.1))


def test_gml_with_lists_and_numpys_scalars(tmp_path):
    text = "\n".join(nx.generate_gml(graph(tags=["x", "y"], position=[1, 2])))
    assert edges_of(ms.read(written(tmp_path / "g.gml", text.replace("2.5", "NP.FLOAT64(2.5)")))) == EDGES


def test_adjacency_lists(tmp_path):
    nx.write_adjlist(graph(), tmp_path / "plain.txt")
    assert edges_of(ms.read(tmp_path / "plain.txt")) == dict.fromkeys(EDGES, 1)
    nx.write_multiline_adjlist(graph(), tmp_path / "long.txt")
    assert edges_of(ms.read(tmp_path / "long.txt")) == EDGES


def test_dimacs(tmp_path):
    arcs = "".join(f"a {a} {b} {rate}\n" for (a, b), rate in EDGES.items())
    assert (
        edges_of(ms.read(written(tmp_path / "g.max", f"c flows\np max 3 4\nn 1 s\nn 3 t\n{arcs}"))) == EDGES
    )
    with pytest.raises(ms.InputError, match="announces 5 arcs"):
        ms.read(written(tmp_path / "g.gr", f"p sp 3 5\n{arcs}"))


def test_tntp(tmp_path):
    head = "<NUMBER OF ZONES> 1\n<NUMBER OF LINKS> 4\n<END OF METADATA>\n\n"
    head += "~\tInit node\tTerm node\tCapacity\tLength\t;\n"
    path = written(
        tmp_path / "town_net.tntp", head + "".join(f"\t{a}\t{b}\t{r}\t9\t;\n" for (a, b), r in EDGES.items())
    )
    assert edges_of(ms.read(path)) == EDGES
    assert set(ms.read(path, columns="rate=length").rate) == {9}


@pytest.mark.parametrize("kind", [int, str, "category"])
def test_parquet(tmp_path, kind):
    pytest.importorskip("pyarrow")
    table = pd.DataFrame([(*ends, rate) for ends, rate in EDGES.items()], [5, 3, 9, 1], ["src", "dst", "k"])
    table.astype({"src": kind, "dst": kind}).to_parquet(path := tmp_path / "edges.parquet")
    assert edges_of(ms.read(path)) == EDGES
    table.assign(k=[1, None, 1, 1]).to_parquet(path)
    with pytest.raises(ms.InputError, match="transition 1: the rate is missing"):
        ms.read(path)


def test_parquet_without_pyarrow(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ms.InputError, match="pip install pyarrow"):
        ms.read(written(tmp_path / "edges.parquet", "PAR1\x15\x04"))


def test_formats_that_are_not_read_are_named(tmp_path):
    for text in ('{\n "nodes": []}', "[[0.5, 0.5],\n [0.1, 0.9]]", '[{"from": 1}]'):
        with pytest.raises(ms.InputError, match="this is JSON"):
            ms.read(written(tmp_path / "network.txt", text))
    scipy.io.hb_write(tmp_path / "matrix.rua", sparse.csc_matrix(np.ones((3, 3))))
    with pytest.raises(ms.InputError, match="Harwell–Boeing"):
        ms.read(tmp_path / "matrix.rua")


@pytest.mark.parametrize("rate", ["100-200", "100+200", "2019-001", "1.5-200", "12.345-100"])
def test_a_range_or_a_date_is_no_rate(tmp_path, rate):
    with pytest.raises(ms.InputError, match="not a number"):
        ms.read(written(tmp_path / "n.csv", f"from,to,rate\na,b,{rate}\nb,a,1\n"))


def test_fortrans_bare_exponent(tmp_path):
    assert ms.read(written(tmp_path / "n.csv", "from,to,rate\na,b,0.1250-100\nb,a,1\n")).rate[0] == 0.125e-100


@pytest.mark.skipif(not CASES.is_dir(), reason="these samples are not beside the checkout")
def test_one_chain_in_the_layouts_of_public_files():
    paths = [
        path for path in CASES.iterdir() if not path.name.startswith(("README", "two-", "fast", "range"))
    ]
    for network in map(ms.read, paths):
        found = (
            network.states,
            ms.stationary(network).probability.max(),
            ms.most_coherent_mode(network).ratio,
        )
        assert found == pytest.approx((4, 0.289716540994, 0.6936284371), rel=1e-9)
