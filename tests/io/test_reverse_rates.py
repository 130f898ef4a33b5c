"""Rows that give a step's forward and its backward rate."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import markovsync as ms

STEPS = [("E", "S", 5.0, 2.0), ("S", "P", 7.0, 0.5), ("P", "E", 1.5, 4.0)]
BOTH = [edge for s, t, kf, kb in STEPS for edge in ((s, t, kf), (t, s, kb))]
FORWARD = BOTH[::2]
PAIRS = (
    "kf,kb|k_f,k_r|k+,k-|k₊,k₋|k_{+},k_{-}|$k_+$,$k_-$|k(+),k(−)|k_plus,k_minus|kp,km|k1,k-1|k+1,k-1|k1,km1|"
    "k_on,k_off|k-on,k-off|on_rate,off_rate|Kon (1/s),Koff (1/s)|on,off|ka,kd|k_bind,k_unbind|kf,ku|"
    "rate,reverse_rate|rate,rate_back|Rate,Reverse Rate [1/s]|rate,reverse|rate,k_rev|k,kb|kf,koff|"
    "weight,reverse_weight|forward,backward|fwd,rev|forwardRate,backwardRate|rate (forward),rate (reverse)|"
    "k_fwd_per_s,k_bwd_per_s|rate of the forward step,rate of the backward step|k12,k21|k01,k10|w_ij,w_ji|"
    "k_AB,k_BA|rate A->B,rate B->A|rate →,rate ←|rate_from_to,rate_to_from|"
    "k1f,k1r|kf/s,kb/s|r+,r-|rate,return_rate"
)


def table(header, pattern="{0},{1},{2},{3}", steps=STEPS):
    return header + "\n" + "".join(pattern.format(*step) + "\n" for step in steps)


def columns_of(network):
    return network.to_pandas().drop(columns=["source", "target"]).to_dict("list")


def test_usual_spellings_in_either_order(tmp_path, edges_of):
    path = tmp_path / "steps.csv"
    for pair in PAIRS.split("|"):
        forward, backward = pair.split(",")
        for text in (table(f"from,to,{pair}"), table(f"{backward},to,from,{forward}", "{3},{1},{0},{2}")):
            path.write_text(text, "utf-8")
            assert edges_of(ms.read(path)) == BOTH, text


@pytest.mark.parametrize("other", ["km", "Kd", "reverse_rate_sd", "reversible", "rev", "r", "net_rate"])
def test_other_columns_are_no_reverse(tmp_path, edges_of, other):
    (path := tmp_path / "steps.csv").write_text(table(f"from,to,rate,{other}"))
    assert edges_of(ms.read(path)) == FORWARD


def test_the_ring_has_its_closed_form(load):
    steps = [(k, (k + 1) % 5, 4, 1.5, int(k == 4)) for k in range(5)]
    network = load(table("i,j,k+,k-,winding", "{},{},{},{},{}", steps))
    assert ms.most_coherent_mode(network).ratio == pytest.approx(2.5 / 5.5 / np.tan(np.pi / 5))
    assert ms.dissipation(network).entropy_production == pytest.approx(2.5 * np.log(4 / 1.5))
    assert ms.Oscillator(network).frequency == pytest.approx(2 * np.pi * 2.5 / 5)


def test_every_kind_of_table(load, edges_of, saved, workbook):
    frame = pd.DataFrame(STEPS, columns=["source", "target", "kon", "koff"])
    graph = nx.from_pandas_edgelist(frame, edge_attr=True, create_using=nx.DiGraph)
    for content in (
        table("# a b kf kb", "{} {} {} {}"),
        table("Reactant;Product;Forward;Backward", "{};{};{};{}").replace(".", ","),
        workbook(steps=[list(frame), *STEPS]),
        saved(np.savez, **{name: np.array(column.tolist()) for name, column in frame.items()}),
        *(
            saved(lambda file, w=w: w(graph, file))
            for w in (nx.write_gml, nx.write_graphml, nx.write_edgelist)
        ),
    ):
        assert edges_of(load(content)) == BOTH, content


def test_columns_on_request(load, edges_of):
    assert edges_of(load(table("a,b,x,y"), columns="source=a,target=b,rate=x,reverse_rate=y")) == BOTH
    assert edges_of(load(table("a,b,kf,kb"), columns="a,b,kf,kb")) == BOTH
    assert edges_of(load(table("from,to,speed,reverse_speed"), columns="rate=speed")) == BOTH
    assert edges_of(load(table("from,to,kf,kb"), columns="reverse_rate=none")) == FORWARD


@pytest.mark.parametrize("fast", [False, True])
def test_a_step_may_have_no_reverse(load, edges_of, compiled, fast):
    compiled(fast)
    steps = [(k, k + 1, 2, back) for k, back in enumerate(["-", 3, "", "NA", 0, "nan", 0.5])]
    back = [edge for edge in edges_of(load(table("from,to,kf,kb", steps=steps))) if edge[0] > edge[1]]
    assert back == [(2, 1, 3), (7, 6, 0.5)]


def test_what_the_other_columns_mean_for_the_reverse(load, notes):
    header = "from,to,k+,k-,winding,drive,cost,channel,knob_k+,knob_k-,knob_force,reverse_knob_force"
    assert columns_of(load(header + "\na,b,3,2,1,0.5,4,7,3,2,1.5,-1\n")) == {
        "rate": [3, 2],
        "winding": [1, -1],
        "drive": [0.5, 0],
        "cost": [4, 4],
        "channel": [7, 7],
        "knob_k+": [3, 0],
        "knob_k-": [0, 2],
        "knob_force": [1.5, -1],
    }
    assert "drive_re, knob_k+ change only the forward rates" in notes()
    network = load("from,to,kf,kb,drive (forward),drive (backward),reverse_cost\na,b,3,2,1,-2,inf\n")
    assert columns_of(network) == {"rate": [3, 2], "drive": [1, -2], "cost": [1, np.inf]}


def test_parallel_steps_are_mechanisms_of_their_own(load):
    network = load("from,to,kf,kb\nE,ES,6,1\nES,E,3,2\n")
    bound = 8 / 12
    current = 6 * (1 - bound) - bound
    assert ms.dissipation(network).entropy_production == pytest.approx(current * np.log(6 * 3 / (1 * 2)))


def test_a_table_that_lists_both_directions_is_not_doubled(load, edges_of):
    steps = [row for s, t, kf, kb in STEPS for row in ((s, t, kf, kb), (t, s, kb, kf))]
    assert edges_of(load(table("i,j,w_ij,w_ji", steps=steps))) == BOTH
    with pytest.raises(ms.InputError, match=r"some rows \(4 of 5\) repeat another"):
        load(table("i,j,w_ij,w_ji", steps=steps[:5]))
    assert load("from,to,kf,kb,winding\na,b,1,1,0\nb,a,1,1,1\n").transitions == 4


def test_counts_in_both_directions(load, edges_of):
    text = "from,to,count,reverse_count\na,a,6,6\na,b,2,1\nb,b,3,3\n"
    assert edges_of(load(text, counts=True)) == [("a", "b", 0.25), ("b", "a", 0.25)]


def test_networkx(engine, edges_of):
    graph = nx.DiGraph([(s, t, {"k_on": f, "k_off": b, "winding": int(s == "P")}) for s, t, f, b in STEPS])
    graph.edges["E", "S"].update(drive=1j, reverse_drive=2j)
    network = ms.Network.from_networkx(graph, engine=engine)
    assert edges_of(network) == BOTH
    assert columns_of(network)["winding"] == [0, 0, 0, 0, 1, -1]
    assert columns_of(network)["drive"] == [1j, 2j, 0, 0, 0, 0]
    assert edges_of(ms.Network.from_networkx(graph, rate="k_on", engine=engine)) == FORWARD
    with pytest.raises(ms.InputError, match="undirected edge has no forward"):
        ms.Network.from_networkx(graph.to_undirected(), engine=engine)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("from,to,kf,kb\na,b,1,-2\n", {}, "line 2: the reverse_rate is -2"),
        ("from,to,kf,kb\na,b,1,slow\n", {}, "line 2: the reverse_rate is 'slow'"),
        ("from,to,kf,kb\na,b,1,2\n", {"undirected": True}, "undirected edge has no forward"),
        ("from,to,rate,kf,kb\na,b,1,2,3\n", {}, "could each be the rate"),
        ("from,to,kf,kb,kr\na,b,1,2,3\n", {}, "could each be the reverse rate"),
        ("from,to,alpha,beta\na,b,1,2\n", {}, "reverse_rate=NAME"),
        ("from,to,k-\na,b,1\n", {"columns": "rate=k+"}, "--columns names 'k\\+'"),
    ],
)
def test_refusals(load, text, options, cause):
    with pytest.raises(ms.InputError, match=cause):
        load(text, **options)
