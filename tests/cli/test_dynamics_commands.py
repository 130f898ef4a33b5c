"""The commands for observables and applicable protocols give what the functions give, and save it."""

import json

import numpy as np
import pytest

import markovsync as ms
from markovsync.cli import main

MODEL = "brusselator:volume=0.5,size=12"
CASES = {
    "evolve --start X=1,Y=2 --times 0.5,2": (
        lambda network: ms.evolve(network, [0.5, 2], {"X": 1, "Y": 2}),
        ms.plots.plot_evolution,
        {"evolution": "times", "probabilities": "states"},
    ),
    "autocorrelation --observable X>=2 --times 0.1:10:3:log": (
        lambda network: ms.autocorrelation(network, network.observables["X"] >= 2, [0.1, 1, 10]),
        ms.plots.plot_autocorrelation,
        {"autocorrelation": "times"},
    ),
    "power-spectrum --observable winding --omega 0:2:3": (
        lambda network: ms.power_spectrum(network, "winding", [0, 1, 2]),
        ms.plots.plot_power_spectrum,
        {"power_spectrum": "points"},
    ),
    "susceptibility --observable Y --omega 1,2 --drive b": (
        lambda network: ms.susceptibility(network, "Y", [1, 2], drive=network.knobs["b"]),
        ms.plots.plot_susceptibility,
        {"susceptibility": "points"},
    ),
    "phase-response --sectors 6": (
        lambda network: ms.phase_response(ms.most_coherent_mode(network), sectors=6),
        ms.plots.plot_phase_response,
        {"phase_response": "points", "asymptotic_phases": "states"},
    ),
    "first-passage --targets X>5 Y=11 --start 14 --times 1,5": (
        lambda network: ms.first_passage(network, ["X>5", {"Y": 11}], start=14, times=[1, 5]),
        ms.plots.plot_first_passage,
        {"passage_times": "states", "arrivals": "times"},
    ),
    "first-passage --start 14 15 X=3 --targets X>5 --times 2": (
        lambda network: ms.first_passage(network, "X>5", start={14, 15, "X=3"}, times=2),
        ms.plots.plot_first_passage,
        {"passage_times": "states", "arrivals": "times"},
    ),
    "committor --sources X=0 --targets X>5": (
        lambda network: ms.committor(network, {"X": 0}, "X>5"),
        ms.plots.plot_committor,
        {"committors": "states", "reactive_fluxes": "transitions"},
    ),
}


@pytest.mark.parametrize("line", CASES, ids=lambda line: line.split()[0])
def test_a_command_saves_what_its_function_returns(engine, common_path, line):
    (command, *flags), (compute, plot, tables) = line.split(), CASES[line]
    assert main([command, MODEL, *flags, "--out", str(common_path), "--engine", engine.name]) == 0
    result, saved = compute(ms.models.brusselator(0.5, size=12, engine=engine)), ms.read_result(common_path)
    assert set(saved.tables) == set(tables)
    for name, rows in tables.items():
        table, expected = saved.table(name), result.to_pandas(rows)
        assert list(table) == list(expected)
        np.testing.assert_allclose(table.to_numpy(complex), expected.to_numpy(complex), rtol=1e-7, atol=1e-12)
    if hasattr(result, "values"):
        assert saved["values"] == pytest.approx(result.values)
    assert (common_path / f"{command.replace('-', '_')}.png").read_bytes().startswith(b"\x89PNG")
    assert plot(result).has_data() and "\n" not in repr(result)


def test_users_names_stay_text(tmp_path, capsys):
    ms.write(
        ms.Network.from_edges(["=1+1", '$a, "b"$'], ['$a, "b"$', "=1+1"], [1, 3]),
        path := tmp_path / "odd.csv",
    )
    assert main(["evolve", str(path), "--start", "=1+1", "--times", "9", "--out", str(tmp_path / "p")]) == 0
    saved = ms.read_result(tmp_path / "p")
    assert (
        saved.table("evolution")['mean_$a, "b"$'][0] == pytest.approx(0.25) == saved["means"]['$a, "b"$'][0]
    )
    assert "not written" not in capsys.readouterr().err
    assert main(["first-passage", str(path), "--targets", "=1+1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["by_state"][1] == pytest.approx(
        {"state": '$a, "b"$', "mean": 1 / 3, "variance": 1 / 9}
    )


def test_analyze_takes_knobs_and_a_depth(tmp_path, capsys, undrawn):
    limits = ["--knobs", "a,b", "--depth", "0.5", "--objective", "peclet", "--json"]
    assert main(["analyze", MODEL, "--out", str(tmp_path), *limits]) == 0
    whole = json.loads(capsys.readouterr().out)
    assert main(["optimize", MODEL, "--omega", str(whole["omega"]), *limits]) == 0
    alone = json.loads(capsys.readouterr().out)
    assert (whole["value"], whole["protocol_bound"]) == pytest.approx((alone["value"], alone["upper_bound"]))
    assert [row["knob"] for row in whole["knobs"]] == ["a", "b"] and whole["upper_bound"] == whole["ratio"]
    assert "The knobs" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert main(["analyze", MODEL, "--out", str(tmp_path), "--depth", "2"]) == 2
    assert ms.read_result(tmp_path)["value"] == whole["value"]


def test_a_wave_form_on_the_command_line(capsys):
    assert (
        main(["response", "ring:L=6", "--omega", "5", "--waveform", "1,0.3j", "--amplitude", "0.2", "--json"])
        == 0
    )
    results, clock = json.loads(capsys.readouterr().out), ms.Oscillator(ms.models.ring(6))
    assert results["slope"] == pytest.approx(clock.response(omega=5, waveform=[1, 0.3j]).slope)
    assert results["driven_frequency"] == pytest.approx(
        clock.driven(omega=5, amplitude=0.2, waveform=[1, 0.3j]).frequency
    )
