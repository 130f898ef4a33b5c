"""The choice among the three routes, and the commands and sweeps on each."""

import json
from pathlib import Path

import numpy as np
import pytest
from oscillators import BRUSSELATOR_PERIOD, brusselator

import markovsync as ms
from markovsync.cli import main

DIFFUSION = 5.4767  # times the volume


@pytest.fixture
def run(capsys):
    def results(line, status=0):
        assert main([*line.split(), "--json"]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return results


def test_few_states_are_listed_and_many_are_not(run):
    few, many = run("analyze brusselator:volume=1 --quick"), run("analyze brusselator:volume=1e5")
    assert (few["route"], many["route"], many["validity"]) == ("states", "weak-noise", "good")
    assert "the memory holds" in many["route_reason"] and many["simulated_runs"] is None
    assert (many["period"], many["diffusion"]) == pytest.approx(
        (BRUSSELATOR_PERIOD, DIFFUSION / 1e5), rel=1e-4
    )
    assert many["slope"] == pytest.approx(many["locking_range"] ** 2 / 2 / many["diffusion"] ** 2, rel=1e-4)
    assert run("analyze ring:L=5 --quick")["route"] == "states"


def test_a_simulation_confirms_or_takes_over(run):
    close = run("analyze brusselator:volume=150 --max-states 1e4 --runs 100")
    assert (close["route"], close["validity"]) == ("weak-noise", "confirmed")
    far, exact = run("analyze brusselator:volume=5 --max-states 100 --runs 100"), ms.models.brusselator(5)
    assert (far["route"], far["validity"], far["slope"]) == ("simulation", "contradicted", None)
    assert far["ratio"] == pytest.approx(ms.clock_mode(exact).ratio, rel=0.2)
    kept = run("analyze brusselator:volume=5 --route weak-noise --runs 100")
    assert (kept["validity"], kept["diffusion"]) == ("contradicted", pytest.approx(DIFFUSION / 5, rel=1e-4))


def test_a_focus_and_no_oscillation(run):
    focus = run("analyze brusselator:volume=1e6,b=1.9")
    assert (focus["kind"], focus["eigenvalue"]) == ("focus", pytest.approx([-0.05, -(0.9975**0.5)]))
    assert focus["peak_omega"] == pytest.approx(1, abs=0.01)
    assert run("analyze brusselator:volume=1e6,a=9,b=1 --route weak-noise")["period"] is None


def test_the_report_replaces_that_of_another_route(engine, common_path, undrawn):
    words = ["--out", str(common_path), "--engine", engine.name, "--quick", "--depth", "0.1"]
    assert main(["analyze", "brusselator:volume=1", *words]) == 0
    assert main(["analyze", "brusselator:volume=1e5", *words]) == 0
    saved, page = ms.read_result(common_path), (common_path / "report.html").read_text()
    assert (
        {path.stem for path in common_path.glob("*.csv")}
        == set(saved.tables)
        >= {"knobs", "cycle", "response"}
    )
    assert not list(common_path.glob("*.checkpoint"))
    assert saved.table("protocol_knobs").amplitude.tolist() == pytest.approx([0.05] * 4, rel=1e-5)
    assert "It oscillates with the period 7.15692" in page and "by how well they entrain" in page


def test_the_other_commands(run):
    cycle, model = ms.limit_cycle(brusselator(300)), "brusselator:volume=300"
    assert run(f"limit-cycle {model}")["diffusion"] == pytest.approx(cycle.diffusion, rel=1e-5)
    assert run(f"stationary {model} --route weak-noise")["peclet"] == pytest.approx(cycle.peclet, rel=1e-5)
    best = run(f"optimize {model} --route weak-noise --omega 0.95")
    assert (best["objective"], best["value"]) == (
        "locking",
        pytest.approx(cycle.optimize(0.95).value, rel=1e-5),
    )
    driven = "--route weak-noise --drive a --omega 0.88 --amplitude 0.02"
    assert run(f"response {model} {driven}")["driven_frequency"] == pytest.approx(0.879, abs=1e-3)
    assert run(f"response brusselator:volume=1e9 {driven}")["driven_frequency"] == pytest.approx(0.88)
    runs = run(f"simulate {model} --route simulation --time 60 --runs 30")
    assert runs["frequency"] == pytest.approx(cycle.frequency, abs=4 * runs["frequency_error"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze ring:L=5 --route weak-noise", "needs reactions"),
        ("analyze ring:L=50 --max-states 10", "--max-states allows 10"),
        ("analyze brusselator:volume=9 --route states --max-states 10", "--max-states allows 10"),
        ("analyze brusselator:volume=9 --route simulation --count 3", "--count does not apply"),
        ("analyze brusselator:volume=1e9 --knobs c", "no knob 'c'"),
        ("stationary examples/motor.csv --lag 0", "lag must be positive"),
        ("analyze examples/gene_clock.xml --volume 0", "volume must be positive"),
        ("coherence brusselator:volume=9 --route simulation", "needs a network"),
    ],
)
def test_refusals(run, line, message, monkeypatch):
    monkeypatch.chdir(Path(__file__).resolve().parents[2])
    if ".xml" in line:
        pytest.importorskip("libsbml")
    assert message in run(line, 2)


def test_sweeps(engine):
    def swept(model, route, values, quantities, **more):
        return ms.sweep(
            model, "volume", values, quantities, route=route, workers=1, engine=engine, **more
        ).points

    weak = swept(ms.models.brusselator, "weak-noise", [1e4, 1e6], "period,diffusion,mean_X")
    np.testing.assert_allclose(
        weak[["period", "diffusion", "mean_X"]].iloc[1], [BRUSSELATOR_PERIOD, DIFFUSION / 1e6, 1e6], rtol=1e-4
    )
    runs = swept(brusselator, "simulation", [100], "frequency,frequency_uncertainty", time=60, runs=20).iloc[
        0
    ]
    assert abs(runs.frequency - weak.period.iloc[0] ** -1 * 2 * np.pi) < 4 * runs.frequency_uncertainty < 0.05
    both = swept(brusselator, None, [1, 1e5], "mean_X,entropy_production")
    assert both.mean_X.tolist() == pytest.approx([1, 1e5], rel=1e-4) and both.failed.tolist() == [0, 1]
