import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import reference
import samples
from scipy import io, sparse

import markovsync as ms
from markovsync.cli import main
from markovsync.cli.app import COMMANDS, build_parser

SAMPLE = samples.irregular(40)


@pytest.fixture
def table(tmp_path):
    ms.write(SAMPLE.network(), tmp_path / "network.csv")
    return tmp_path / "network.csv"


@pytest.fixture
def run(capsys):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def fail(capsys):
    def fail(status, *words):
        try:
            assert main(list(map(str, words))) == status
        except SystemExit as stop:
            assert stop.code == status
        output = capsys.readouterr()
        assert not output.out
        return output.err

    return fail


def test_stationary(run, table, tmp_path):
    results = run("stationary", table, "--out", tmp_path / "out")
    written = pd.read_csv(tmp_path / "out" / "stationary.csv").sort_values("state")
    assert list(written) == ["state", "probability"]
    assert written.probability.to_numpy() == pytest.approx(reference.stationary(SAMPLE), rel=1e-9)
    assert (results["states"], results["transitions"]) == (40, len(SAMPLE.rate))
    assert (results["frequency"], results["diffusion"]) == pytest.approx(
        reference.cumulants(SAMPLE)[0], rel=1e-9
    )
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    assert record == record | results | {"format_version": 1, "version": ms.__version__}


def test_coherence_and_modes(run, table, tmp_path):
    mode = run("coherence", table)
    assert mode["ratio"] == pytest.approx(reference.largest_ratio(SAMPLE))
    assert mode["eigenvalue"][1] / mode["eigenvalue"][0] == pytest.approx(mode["ratio"])
    found = run("modes", table, "--near", "-1e-1", "--count", 3, "--out", tmp_path)
    values = np.array(found["eigenvalues"]) @ [1, 1j]
    assert abs(values - 0.1j) == pytest.approx(np.sort(abs(reference.spectrum(SAMPLE) - 0.1j))[:3])
    written = pd.read_csv(tmp_path / "modes.csv").sort_values("state")
    right = (written.right_2_re + 1j * written.right_2_im).to_numpy()
    assert SAMPLE.matrix() @ right == pytest.approx(values[2] * right)


def test_response_at_many_frequencies(run, table):
    results = run("response", table, "--omega", "-1:1:5", "--linewidth", 0.1, "--modes", 39)
    assert results["omega"] == [-1, -0.5, 0, 0.5, 1]
    expected = reference.cumulants(SAMPLE, 0.5, 0.1)[1]
    assert (results["frequency_shift"][3], results["diffusion_shift"][3]) == pytest.approx(expected, rel=1e-8)
    assert max(results["truncation_error"]) < 1e-8


@pytest.mark.parametrize(("objective", "key"), [("shift", "frequency_shift"), ("slope", "slope")])
def test_the_written_protocol_gives_the_optimum(run, tmp_path, objective, key):
    best = run(
        "optimize", "shortcuts:L=60,sigma=0.5", "--omega", 0.5, "--objective", objective, "--out", tmp_path
    )
    assert run("response", tmp_path / "protocol.csv", "--omega", 0.5)[key] == pytest.approx(
        best["value"], rel=1e-10
    )


def test_constraints_from_the_command_line(run, table, tmp_path):
    count = len(SAMPLE.rate)
    unit, cost = np.eye(count), sparse.diags([0.2, 1, 0.2], [-1, 0, 1], (count, count), format="csr")
    sparse.save_npz(tmp_path / "cost.npz", cost)
    io.mmwrite(tmp_path / "rows.mtx", sparse.coo_matrix(np.ones((1, count))))
    files = ["--cost-matrix", tmp_path / "cost.npz", "--constraints", tmp_path / "rows.mtx"]
    best = run(
        "optimize", table, "--omega", 1, "--minimize", "--count", 2, "--fix", "0,1", "--tie", "2,3=-1", *files
    )
    rows = np.array([unit[0], unit[1], unit[2] + unit[3], np.ones(count)])
    assert best["values"] == pytest.approx(
        reference.best_values(SAMPLE, 1, "slope", cost.toarray(), rows)[0][:2]
    )


def test_a_cost_matrix_written_by_fortran(run, tmp_path):
    entries = "".join(f"{k} {k} 2.5D+03\n" for k in (1, 2, 3))
    (tmp_path / "cost.mtx").write_text(f"%%MatrixMarket matrix coordinate real general\n3 3 3\n{entries}")
    words = ("optimize", "ring:L=3", "--omega", 5)
    assert run(*words, "--cost-matrix", tmp_path / "cost.mtx")["value"] == pytest.approx(
        run(*words)["value"] / 2500
    )


def test_analyze_agrees_with_the_other_commands(run, table, tmp_path, undrawn):
    whole = run("analyze", table, "--out", tmp_path / "out")
    assert whole["omega"] == -whole["clock_eigenvalue"][1]
    at = ["--omega", whole["omega"]]
    for words in (
        ["stationary"],
        ["coherence"],
        ["modes", "--near", at[1]],
        ["response", *at],
        ["optimize", *at],
    ):
        for key, value in run(words[0], table, *words[1:]).items():
            if key not in ("residual", "residuals", "method", "values"):
                assert whole[key] == value or np.allclose(whole[key], value, rtol=1e-9), key
    written = {path.stem for path in (tmp_path / "out").iterdir()}
    assert written >= {
        "stationary",
        "fluxes",
        "phases",
        "eigenvalues",
        "modes",
        "response",
        "protocol",
        "result",
    }


def test_analyze_where_nothing_oscillates(run, tmp_path):
    ms.write(samples.reversible(10, 0)[0].network(), tmp_path / "balanced.csv")
    results = run("analyze", tmp_path / "balanced.csv")
    assert (results["ratio"], results["frequency"], results["value"]) == (0, None, None)


def test_analyze_drives_a_two_state_clock_at_its_own_frequency(run, tmp_path):
    (tmp_path / "two.csv").write_text("source,target,rate,winding\na,b,1,1\nb,a,3,0\n")
    results = run("analyze", tmp_path / "two.csv")
    assert results["ratio"] == 0
    assert results["omega"] == pytest.approx(2 * np.pi * 0.75)


def test_the_table_is_for_people(capsys):
    assert main(["stationary", "ring:L=5,gamma=0.1"]) == 0
    assert "frequency 6.283185307" in " ".join(capsys.readouterr().out.split())


def test_gnutella(run, fail, public_networks):
    path = public_networks / "p2p-Gnutella08.txt.gz"
    assert "closed classes" in fail(2, "analyze", path)
    results = run("analyze", path, "--largest-component")
    assert results["states"] == 2068
    assert results["largest_probability"] == pytest.approx(0.0283469654409, rel=1e-10)
    assert results["ratio"] == pytest.approx(0.4448364404, rel=1e-9)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["stationary", "rung:L=3"], "the models are"),
        (["stationary", "ring:N=3"], "its parameters are L, gamma"),
        (["stationary", "ring:L=many"], "needs a number"),
        (["stationary", "ring:L=2.5"], "whole number"),
        (["stationary", "ring:gamma=1"], "needs L"),
        (["stationary", "ring:L=1e14"], "memory"),
        (["stationary", "no such file.csv"], "no such file.csv"),
        (["modes", "ring:L=3", "--near", "nan"], "finite"),
        (["modes", "ring:L=3", "--near", "1", "--count", "3"], "only 2"),
        (["response", "ring:L=3", "--omega", "1:2"], "A:B:N"),
        (["response", "shortcuts:L=9", "--omega", "1"], "markovsync optimize"),
        (["optimize", "ring:L=3", "--omega", "1", "--constraints", "none.mtx"], "none.mtx"),
        (["coherence", "ring:L=3", "--tolerance", "2"], "between 0 and 1"),
    ],
)
def test_bad_input_gives_status_2(fail, words, cause):
    assert cause in fail(2, *words)


def test_the_input_is_never_overwritten(fail, tmp_path):
    ms.write(replace(SAMPLE, drive=None).network(), tmp_path / "protocol.csv")
    assert "overwrite" in fail(2, "optimize", tmp_path / "protocol.csv", "--omega", 1, "--out", tmp_path)


def test_no_convergence_gives_status_3(fail):
    assert "raise --max-time" in fail(3, "coherence", "shortcuts:L=3000", "--max-time", 0)


def test_modes_out_of_reach_cost_analyze_nothing_else(capsys, tmp_path):
    register = samples.shift_register(6, 0)
    winding = (register.source == register.source[20]).astype(float)
    sample = replace(register, winding=winding)
    ms.write(sample.network(), table := tmp_path / "register.csv")
    frequency = 2 * np.pi * (winding * sample.rate) @ reference.stationary(sample)[sample.source]
    assert main(["analyze", str(table), "--count", "10", "--json"]) == 3
    results = json.loads(capsys.readouterr().out)
    assert results["frequency"] == pytest.approx(frequency) and "--no-modes" in results["error"]
    assert (results["eigenvalues"], results["unfinished"]) == (None, ["modes"])


@pytest.mark.parametrize("command", COMMANDS)
def test_each_example_in_the_help_parses(command):
    assert build_parser().parse_args(command.EXAMPLE.split()).module is command
