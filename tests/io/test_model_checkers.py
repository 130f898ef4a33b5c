"""PRISM models, and the labels, rewards and actions of model checkers' files."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

import markovsync as ms

needs_storm = pytest.mark.skipif(not importlib.util.find_spec("stormpy"), reason="needs stormpy")
SHUTTLE = Path(__file__).resolve().parents[2] / "examples" / "shuttle.sm"
QUEUE = """// a dtmc would be another model
stochastic
const int N; const double mu = 3; const double half = mu / 2;
module queue
  x : [0..N] init 1; open : bool init true;
  [arrive] open & x < N -> 1.5 : (x' = x + 1);
  [] x < N -> 0.5 : (x' = x + 1);
  [serve] x > 0 -> half : (x' = x - 1);
endmodule
module server
  [serve] true -> 2 : true;
endmodule
label "full" = x = N;
rewards "cost" x > 0 : x; [serve] true : 10; endrewards
"""


def means(network):
    p = ms.stationary(network).probability
    return {name: network.gather(p * values).sum() for name, values in network.observables.items()}


@needs_storm
def test_a_queue_has_its_geometric_law(engine, common_path):
    engine.ranks.on_root(lambda: (common_path / "queue.txt").write_text(QUEUE))
    network = ms.read(common_path / "queue.txt", constants={"N": 4, "mu": 4}, engine=engine)
    law, table = 0.5 ** np.arange(5) * 16 / 31, ms.stationary(network).to_pandas().sort_values("x")
    assert table.probability.tolist() == pytest.approx(law) and table.open.all()
    served = 4 * (1 - law[0])
    assert (means(network)["full"], means(network)["cost"]) == pytest.approx(
        (law[4], law @ np.arange(5) + 10 * served)
    )
    assert ms.Oscillator(network, "arrive").frequency == pytest.approx(2 * np.pi * 0.75 * served)
    assert ms.first_passage(network, "full").start_mean == pytest.approx((3 + 7 + 15) / 2)
    assert network.knobs["mu"] == pytest.approx(4.0 * (network.rate == 4)) and list(network.knobs) == [
        "mu",
        "half",
    ]


@needs_storm
def test_a_discrete_chain_chooses_among_its_commands(tmp_path):
    (path := tmp_path / "coin.pm").write_text(
        "dtmc module m x : [0..2]; [] x = 0 -> 0.2 : (x' = 1) + 0.8 : true; [] x = 0 -> (x' = 2); endmodule"
    )
    network = ms.read(path)
    assert ms.first_passage(network, "deadlock").start_mean == pytest.approx(1 / 0.6)
    assert means(network)["x"] == pytest.approx(1 / 6 + 2 * 5 / 6)


@needs_storm
@pytest.mark.parametrize(
    ("old", "new", "constants", "cause"),
    [
        ("", "", {}, "--constants N=…"),
        ("", "", {"N": 2.5}, "of the type int"),
        ("", "", {"N": 2, "M": 1}, "no constant 'M'"),
        ("stochastic", "mdp", {"N": 2}, "decision process"),
        ("stochastic", "", {"N": 2}, "decision process"),
        ("stochastic", "dtmc", {"N": 2}, "sum to 3, not to 1"),
        ("[] x < N", "[] x <= N", {"N": 2}, "out of its range"),
        ("-> 0.5 :", "-> 0.5 + :", {"N": 2}, "error at 7:"),
    ],
)
def test_bad_models(tmp_path, old, new, constants, cause):
    (path := tmp_path / "queue.sm").write_text(QUEUE.replace(old, new))
    with pytest.raises(ms.InputError, match=cause):
        ms.read(path, constants=constants)


def test_without_storm(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ms.InputError, match="pip install stormpy"):
        ms.read(SHUTTLE, constants={"N": 3})


FILES = {
    "m.exact.tra": "3 4\n0 1 1 go\n1 2 1/2 go\n1 0 1/2\n2 0 1 back\n",
    "m.lab": '# Labels\n0="init" 1="deadlock" 2="busy"\n0: 0\n1: 2\n2: 2\n',
    "m.sta": "# States\n(x,on)\n0:(0,false)\n1:(5,true)\n2:(-5,true)\n",
    "m1.srew": '# Reward structure "cost"\n# State rewards\n3 1\n1 5/2\n',
    "m1.trew": '# Reward structure "cost"\n3 1\n1 2 10\n',
    "m2.srew": "3 1\n2 1\n",
}


def test_the_files_beside_a_transition_file(engine, common_path):
    engine.ranks.on_root(lambda: [(common_path / name).write_text(text) for name, text in FILES.items()])
    network = ms.read(common_path / "m.exact.tra", engine=engine)
    expected = {"x": 1, "on": 0.6, "init": 0.4, "deadlock": 0, "busy": 0.6, "cost": 3, "reward2": 0.2}
    assert means(network) == pytest.approx(expected)
    assert ms.Oscillator(network, "go,-back").frequency == pytest.approx(2 * np.pi * 0.4)
    assert ms.first_passage(network, "x<0").start_mean == pytest.approx(4)
    with pytest.raises(ms.InputError, match="its actions are go, back"):
        ms.Oscillator(network, "stop")


def test_storms_own_labels_and_a_file_that_does_not_fit(tmp_path, caplog):
    (tmp_path / "m.tra").write_text("ctmc\n0 1 1\n1 0 3\n")
    (tmp_path / "m.lab").write_text("#DECLARATION\ninit goal\n#END\n0 init\n1 goal\n")
    (tmp_path / "m.state.rew").write_text("7 1\n")
    assert means(ms.read(tmp_path / "m.tra")) == pytest.approx({"init": 0.75, "goal": 0.25})
    assert "left out m.state.rew" in caplog.text


@pytest.mark.parametrize("text", ["", "2 2\n0 1.5\n"], ids=["empty", "cut short"])
def test_a_failed_export_is_no_reward_of_zero(tmp_path, caplog, text):
    (tmp_path / "m.tra").write_text("2 2\n0 1 1\n1 0 3\n")
    (tmp_path / "m.srew").write_text(text)
    assert not ms.read(tmp_path / "m.tra").observables
    assert "left out m.srew" in caplog.text


def test_labels_and_rewards_within_a_drn_file(tmp_path):
    (path := tmp_path / "m.drn").write_text(
        "@type: CTMC\n@parameters\n\n@reward_models\ntime jobs\n@nr_states\n2\n@model\n"
        'state 0 !1 [1, 0] init "not busy"\n\taction 0 [0, 0]\n\t\t1 : 1\n'
        "state 1 !3 [1, 0]\n\taction 0 [0, 2]\n\t\t0 : 3\n"
    )
    assert means(ms.read(path)) == pytest.approx({"init": 0.75, "not busy": 0.75, "time": 1, "jobs": 1.5})


@pytest.mark.parametrize("name", ["cluster2.drn", "cluster.sm.exact.tra"])
def test_a_published_availability(public_networks, name):
    assert means(ms.read(public_networks / name))["minimum"] == pytest.approx(0.99999766034, abs=1e-9)
