"""PRISM models: their names, their box, their knobs, and the process that builds them."""

import importlib.util
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import markovsync as ms
from markovsync.io.formats import prism, prism_knobs
from markovsync.network import internals
from markovsync.reactions import sizing

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("stormpy"), reason="needs stormpy")
ARRIVALS = """ctmc
const double feed = 7; const double K = 3;
module first
  n : int init 2;
  [come] true -> feed : (n' = n + 1);
  [] n > 0 -> n * 3 / K : (n' = n - 1);
endmodule
rewards "served" [come] true : 1; endrewards
"""
ENDLESS = "ctmc module m n : [0..2000000000]; [] n < 2000000000 -> 1 : (n' = n + 1); endmodule"


@pytest.fixture
def read(engine, common_path, monkeypatch):
    monkeypatch.setattr(prism._VariableSizing, "cheap", 1500)
    monkeypatch.setattr(prism, "_PERHAPS_FINITE", 1500)

    def of_text(text, **options):
        engine.ranks.on_root(lambda: (common_path / "model.sm").write_text(text))
        return ms.read(common_path / "model.sm", engine=engine, **options)

    return of_text


def means(network):
    p = ms.stationary(network).probability
    return {name: network.gather(p * values).sum() for name, values in network.observables.items()}


def test_names_that_only_storm_reserves_and_old_keywords(read):
    network = read("""
        const interval = 4; rate smg = 3/2; const prob player = 0.5; const double rate = 2;
        ctmc
        module clock
          ma
            : [0..interval];
          floor : bool init true;
          [ceil] ma < interval & floor -> rate * smg : (ma' = func(min, ma + 1, interval));
          [] ma > 0 -> floor(2.5) * player * ma * 1e0 : (ma' = ma - 1);
        endmodule
        formula trueCount = ma;
        label "max" = trueCount = interval;
        rewards true : 5; endrewards
        rewards "reward2" true : 6; endrewards
        rewards [ceil] true : 1; endrewards
    """)
    law = stats.poisson.pmf(np.arange(5), 3) / stats.poisson.cdf(4, 3)
    expected = {"ma": law @ np.arange(5), "floor": 1, "max": law[4], "init": law[0], "deadlock": 0}
    assert means(network) == pytest.approx(expected | {"reward": 5, "reward2": 6, "reward3": 3 - 3 * law[4]})
    assert list(network.knobs) == ["smg", "player", "rate"]


def test_a_given_box_cuts_a_variable_off(read, engine, caplog):
    network, law = read(ARRIVALS, box={"n": 9}), stats.poisson.pmf(np.arange(10), 7) / stats.poisson.cdf(9, 7)
    assert (means(network)["n"], means(network)["served"]) == pytest.approx((law @ np.arange(10),) * 2)
    assert (network.box, network.replace(winding="come").edge_probability) == (
        {"n": 9},
        pytest.approx(law[9]),
    )
    assert caplog.text.count("enlarge the box") == (engine.ranks.rank == 0)


def test_a_guessed_box_finds_a_far_well_below_zero(read):
    network = read(
        "ctmc module m n : int; [] true -> (n > -50 ? 4 : 300) : (n' = n - 1); "
        "[] n < 0 -> -n : (n' = n + 1); endmodule"
    )
    assert means(network)["n"] == pytest.approx(-300) and network.states < 420
    assert network.edge_probability < 1e-8


def test_variables_that_the_commands_bound_stay_whole(read):
    network = read("""ctmc
        module a x : int; [] x < 29 -> 0.1 : (x' = x + 1); [] x > 0 -> 1 : (x' = x - 1); endmodule
        module b = a [x = y] endmodule""")
    assert (network.states, network.box, network.edge_probability) == (900, {}, 0)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (ARRIVALS, {"box": {"n": 1}}, "the start has n = 2, but the box ends at 1"),
        (ARRIVALS, {"box": {"m": 1}}, "the integer variables are n"),
        (ARRIVALS.replace("n > 0", "n > 0 <=> true"), {}, r"line 6: .*write \(a\) = \(b\)"),
        (ARRIVALS.replace("n > 0", "false"), {}, "the variable n grows.*--box n=N"),
        ('{"jani-version": 1, "type": "ctmc", "automata": []}', {"format": "prism"}, "JANI.*--exportbuild"),
    ],
)
def test_refusals(read, monkeypatch, text, options, cause):
    monkeypatch.setattr(sizing, "_DEAR", 40)
    with pytest.raises(ms.InputError, match=cause):
        read(text, **options)


def test_rates_follow_their_constants(read, monkeypatch):
    network = read(ARRIVALS.replace("3 / K", "4 / (1 + K)"), box={"n": 6})
    rescaled, feeding = internals(network).annotations.rescaled, network.rate == 7
    assert rescaled({"feed": 0.5, "K": 2}) == pytest.approx(np.where(feeding, 0.5, 4 / 7))
    assert network.knobs["K"] == pytest.approx(np.where(feeding, 0, -0.75 * network.rate))
    monkeypatch.setattr(prism_knobs, "explored", None)  # A whole power needs no further build.
    assert rescaled({"feed": 1.3}) == pytest.approx(np.where(feeding, 1.3, 1))


def test_powers_that_do_not_multiply(read):
    text = "ctmc const double k = 1; const double h = 2;"
    text += "module m x : bool; [] true -> pow(k, h) : (x' = !x); endmodule"
    assert internals(read(text)).annotations.rescaled({"k": 2, "h": 1.5}) == pytest.approx(8)


def test_the_time_limit_ends_storm(read):
    with ms.time_limit(0), pytest.raises(ms.ConvergenceError, match="the search for the states reached"):
        read(ENDLESS)


@pytest.mark.skipif(not Path("/proc/self/cmdline").exists(), reason="needs /proc")
def test_storm_does_not_outlive_a_killed_job(tmp_path):
    def workers():
        found = []
        for entry in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                found += [entry] * (str(scratch).encode() in entry.read_bytes())
            except OSError:
                continue
        return found

    def comes_true(condition):
        return any(condition() or time.sleep(0.05) for _ in range(1200))

    (scratch := tmp_path / "scratch").mkdir()
    (tmp_path / "endless.sm").write_text(ENDLESS)
    command = [sys.executable, "-m", "markovsync", "stationary", tmp_path / "endless.sm", "--max-time", "90"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}) as job:
        assert comes_true(lambda: len(workers()) == 2)
        job.send_signal(signal.SIGKILL)
    assert comes_true(lambda: not workers()) and not any(scratch.iterdir())
