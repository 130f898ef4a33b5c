"""A stage of `analyze` that fails costs only those that need it, and none is done twice without a reason."""

import json
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import samples

import markovsync as ms
from markovsync.cli import main
from markovsync.engines import select_engine
from markovsync.errors import SolverError

VERSIONS = Path(__file__).with_name("versions")
CYCLE, SIDE_LOOP = VERSIONS / "cycle.csv", VERSIONS / "side_loop.csv"
"""The chain hardly ever enters the side loop, whose mode is the most coherent."""
SETTINGS = ("--depth", 0.5, "--count", 2)
EXTRAS = ("--observable", "a", "--targets", "c", "--start", "a")
CALLS = {
    "stationary": "markovsync.cli.stationary.stationary",
    "clock": "markovsync.cli.stages.clock_mode",
    "frequency": "markovsync.cli.analysis.oscillator_of",
    "protocol": "markovsync.Oscillator.optimize",
    "response": "markovsync.Oscillator.response",
    "power_spectrum": "markovsync.cli.extras.power_spectrum",
    "first_passage": "markovsync.cli.extras.first_passage",
    "proof": "markovsync.cli.stages.most_coherent_mode",
    "modes": "markovsync.cli.stages.modes_near",
}
KEYS = {
    "stationary": "largest_probability",
    "clock": "cycles",
    "frequency": "period",
    "protocol": "value",
    "response": "slope",
    "power_spectrum": "peak_power",
    "first_passage": "passage_mean",
    "proof": "ratio",
    "modes": "eigenvalues",
}
DRIVING = ["protocol", "response", "response_curve"]
pytestmark = pytest.mark.usefixtures("undrawn")


class Folder:
    def __init__(self, engine, path):
        self.engine, self.path, self.on_root = engine, path, engine.ranks.on_root

    def analyze(self, *words):
        """Its status and its record."""
        status = main(["analyze", *map(str, words), "--engine", self.engine.name, "--out", str(self.path)])
        return status, self.on_root(lambda: ms.read_result(self.path))

    def holds(self, pattern):
        return self.on_root(lambda: any(self.path.glob(pattern)))

    def inherit(self, name):
        self.on_root(lambda: shutil.copytree(VERSIONS / name, self.path, dirs_exist_ok=True))


@pytest.fixture
def own(tmp_path):
    return Folder(select_engine("scipy"), tmp_path)


@pytest.fixture
def shared(engine, common_path):
    """For the tests that also run on several ranks."""
    return Folder(engine, common_path)


def failing(*_, **__):
    raise SolverError("no luck")


def forbid(monkeypatch, *stages):
    for stage in stages:
        monkeypatch.setattr(CALLS[stage], lambda *_, stage=stage, **__: pytest.fail(f"{stage} was computed"))


@pytest.fixture(scope="module")
def assert_right():
    """Against the dense eigenvalue of the main cycle, and the Python calls before any is replaced."""
    expected = {}
    for path in (CYCLE, SIDE_LOOP):
        network = ms.read(path, engine="scipy")
        values = np.linalg.eigvals(network.to_scipy().toarray())
        value, clock = values[abs(values - (-1.5 - 1.3j)).argmin()], ms.Oscillator(network)
        expected[path] = value, clock, clock.optimize(-value.imag, depth=0.5)
    return lambda saved, path: _compare(saved, *expected[path])


def _compare(saved, value, clock, best):
    assert (saved["clock_eigenvalue"], saved["omega"]) == pytest.approx((value, -value.imag))
    assert saved["cycles"] == pytest.approx(value.imag / value.real / (2 * np.pi))
    assert (saved["period"], saved["value"]) == pytest.approx((2 * np.pi / clock.frequency, best.value))
    assert saved["slope"] == pytest.approx(best.value) and saved["presence"] > 0.8
    assert saved.table("phases").amplitude.idxmax() in "abcd"
    assert (saved["unfinished"], saved["partial"]) == ([], False)


@pytest.mark.parametrize(
    ("stage", "lost"),
    [
        ("stationary", ["frequency", *DRIVING, "power_spectrum"]),
        ("frequency", DRIVING),
        ("protocol", DRIVING[1:]),
        ("response", DRIVING[2:]),
        ("power_spectrum", []),
        ("first_passage", []),
        ("proof", []),
        ("modes", []),
    ],
)
def test_a_failure_costs_only_the_stages_that_need_it(monkeypatch, capsys, tmp_path, stage, lost):
    monkeypatch.setattr(CALLS[stage], failing)
    assert main(["analyze", str(CYCLE), *EXTRAS, "--json", "--out", str(tmp_path)]) == 3
    found = json.loads(capsys.readouterr().out)
    assert found["unfinished"] == [stage, *lost] and found["partial"] and "no luck" in found["error"]
    assert {name for name, key in KEYS.items() if found.get(key) is None} == KEYS.keys() & {stage, *lost}
    assert "no luck" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_without_a_folder_the_rest_is_printed_too(monkeypatch, capsys):
    monkeypatch.setattr(CALLS["protocol"], failing)
    assert main(["analyze", str(CYCLE)]) == 3
    printed = " ".join(capsys.readouterr().out.split())
    assert "Unfinished: protocol (failed); response (needs the protocol)." in printed
    assert "period 3.05" in printed and "ratio 0.849" in printed


def test_windings_and_a_drive_need_neither_clock_nor_protocol(monkeypatch, own):
    for stage in ("clock", "protocol", "proof"):
        monkeypatch.setattr(CALLS[stage], failing)
    status, saved = own.analyze("ring:L=5,gamma=0.1")
    assert (status, saved["unfinished"]) == (3, ["clock", "protocol", "proof"])
    assert saved["omega"] == pytest.approx(2 * np.pi)
    assert saved["slope"] == pytest.approx(ms.theory.driven_ring(5, 0.1, 2 * np.pi).slope)


@pytest.mark.parametrize("search", [failing, lambda *_, **__: None, "a poorer mode"])
def test_the_proof_makes_up_for_the_search_for_the_clock(monkeypatch, own, search, assert_right):
    def poorer(network, **_):
        mode = ms.most_coherent_mode(network)
        return replace(mode, ratio=mode.ratio / 2, eigenvalue=mode.eigenvalue - 0.5j * mode.eigenvalue.imag)

    monkeypatch.setattr(CALLS["clock"], search if callable(search) else poorer)
    status, saved = own.analyze(CYCLE, *SETTINGS)
    assert status == 0
    assert_right(saved, CYCLE)
    assert saved.table("response").omega.max() == pytest.approx(2 * saved["omega"])


def test_a_proof_that_gives_up_leaves_its_best_mode(monkeypatch, shared):
    def giving_up(network, **_):
        error = SolverError("no luck")
        error.partial = replace(ms.most_coherent_mode(network), is_global=False, upper_bound=7.0)
        raise error

    monkeypatch.setattr(CALLS["proof"], giving_up)
    status, saved = shared.analyze(SIDE_LOOP)
    assert (status, saved["unfinished"], saved["is_global"], saved["upper_bound"]) == (3, ["proof"], False, 7)
    assert saved["ratio"] > 1.6 > 2 * np.pi * saved["cycles"] and len(saved["eigenvalues"]) == 9


def test_quick_leaves_out_what_resume_then_adds(monkeypatch, shared, assert_right):
    words = (SIDE_LOOP, *SETTINGS, *EXTRAS)
    with monkeypatch.context() as patch:
        forbid(patch, "proof", "modes")
        status, quick = shared.analyze(*words, "--quick")
    assert status == 0 and shared.holds("*.html")
    assert [quick[key] for key in ("ratio", "eigenvalue", "is_global", "upper_bound", "eigenvalues")] == [
        None
    ] * 5
    assert_right(quick, SIDE_LOOP)
    forbid(monkeypatch, *list(CALLS)[:-2])
    status, whole = shared.analyze(*words, "--resume")
    assert (status, whole["is_global"], len(whole["eigenvalues"])) == (0, True, 2)
    assert whole["ratio"] > 1.6 and not shared.holds("*.checkpoint")
    assert all(whole[KEYS[stage]] == quick[KEYS[stage]] for stage in list(CALLS)[:-2])
    assert_right(whole, SIDE_LOOP)


@pytest.mark.parametrize("status", [3, 143])
def test_no_stage_begins_after_a_stop_on_one_rank(monkeypatch, shared, status, assert_right):
    optimize, now = ms.Oscillator.optimize, time.monotonic

    def then_stopping(*given, **named):
        best = optimize(*given, **named)
        if shared.engine.ranks.rank == shared.engine.ranks.size - 1:
            if status == 3:
                patch.setattr(time, "monotonic", lambda: now() + 1000)
            else:
                signal.raise_signal(signal.SIGTERM)
        return best

    with monkeypatch.context() as patch:
        patch.setattr(CALLS["protocol"], then_stopping)
        ended, saved = shared.analyze(CYCLE, *SETTINGS, "--max-time", 500)
    assert (ended, saved["unfinished"]) == (status, [*DRIVING[1:], "proof", "modes"])
    forbid(monkeypatch, "stationary", "clock", "protocol")
    assert_right(shared.analyze(CYCLE, *SETTINGS, "--resume")[1], CYCLE)


def test_a_job_that_finds_nothing_leaves_an_earlier_result(monkeypatch, own):
    first = own.analyze(CYCLE)[1]
    for stage in ("stationary", "clock", "proof"):
        monkeypatch.setattr(CALLS[stage], failing)
    status, saved = own.analyze(SIDE_LOOP)
    assert (status, saved["states"], saved.tables) == (3, 4, first.tables)


def test_a_chain_in_which_nothing_oscillates_gets_modes_only_on_request(monkeypatch, own):
    ms.write(samples.reversible(20, 0)[0].network(), path := own.path / "balanced.csv")
    with monkeypatch.context() as patch:
        forbid(patch, "modes")
        status, saved = own.analyze(path)
    assert (status, saved["ratio"], saved["unfinished"], saved["eigenvalues"]) == (0, 0, [], None)
    assert len(own.analyze(path, "--count", 3)[1]["eigenvalues"]) == 3


def test_a_mode_that_the_chain_hardly_shows_is_no_clock(capsys, tmp_path):
    rows = [
        row for row in SIDE_LOOP.read_text().splitlines() if "x" in row or row.startswith(("a", "s", "b,a"))
    ]
    (path := tmp_path / "flip.csv").write_text("\n".join(rows))
    assert main(["analyze", str(path), "--out", str(tmp_path)]) == 0
    output, saved = capsys.readouterr(), ms.read_result(tmp_path)
    printed = " ".join(output.out.split())
    assert "clock done: none was found" in output.err and "frequency done: there are no turns" in output.err
    assert printed.startswith("No clock was found") and "no frequency and no protocol" in printed
    assert (saved["frequency"], saved["value"], saved["clock_eigenvalue"], saved["unfinished"]) == (
        None,
        None,
        None,
        [],
    )
    assert saved["ratio"] > 1.6 and saved.table("phases").amplitude.idxmax().startswith("x")


# The folders in versions/ are those of interrupted jobs. Never write them anew.


def test_version_1_is_resumed_where_its_mode_is_the_clock(monkeypatch, own, assert_right):
    own.inherit("analyze_1_same_clock")
    forbid(monkeypatch, "protocol", "proof", "modes")
    monkeypatch.setattr("markovsync.cli.stages.resolved_response", failing)
    status, saved = own.analyze(CYCLE, *SETTINGS, "--resume")
    assert status == 0 and len(saved.table("response")) > 99 and saved["protocol_bound"] >= saved["value"]
    assert_right(saved, CYCLE)


def test_version_1_keeps_only_its_proof_where_its_mode_is_not_the_clock(monkeypatch, shared, assert_right):
    shared.inherit("analyze_1_other_clock")
    forbid(monkeypatch, "proof")
    status, saved = shared.analyze(SIDE_LOOP, *SETTINGS, "--resume")
    assert status == 0 and saved["ratio"] > 1.6
    assert_right(saved, SIDE_LOOP)
    assert abs(saved["eigenvalues"]).max() < 5  # near the clock, and not near the side loop
    assert saved.table("protocol").query(
        "source == 'a' and target == 'b'"
    ).drive.abs().item() == pytest.approx(0.25)


def test_a_proof_of_version_1_that_the_clock_refutes_is_done_again(monkeypatch, own):
    def better(network, **_):
        return replace(ms.most_coherent_mode(network), ratio=5.0, eigenvalue=-1 - 5j)

    own.inherit("analyze_1_same_clock")
    monkeypatch.setattr(CALLS["clock"], better)
    monkeypatch.setattr(CALLS["proof"], better)
    assert own.analyze(CYCLE, *SETTINGS, "--resume")[1]["ratio"] == 5


def test_version_1_is_resumed_from_its_search(own):
    own.inherit("analyze_1_in_search")
    status, saved = own.analyze("ring:L=60,gamma=0.1", "--method", "iterative", "--no-modes", "--resume")
    assert status == 0 and saved["ratio"] == pytest.approx(1 / np.tan(np.pi / 60) / 1.2)


def test_a_finished_job_of_version_1_is_shown(capsys, monkeypatch, tmp_path):
    record = json.loads((VERSIONS / "analyze_1_same_clock" / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(record | {"files": {}}))
    forbid(monkeypatch, *CALLS)
    assert main(["analyze", str(CYCLE), *map(str, SETTINGS), "--out", str(tmp_path), "--resume"]) == 0
    printed, notes = capsys.readouterr()
    assert "period 3.05" in printed and "took the most coherent mode for the clock" in notes


def test_version_2_is_resumed_without_any_solver(monkeypatch, shared, assert_right):
    shared.inherit("analyze_2")
    forbid(monkeypatch, *CALLS)
    status, saved = shared.analyze(CYCLE, *SETTINGS, *EXTRAS, "--resume")
    assert status == 0 and {"response", "arrivals", "power_spectrum", "modes"} <= set(saved.tables)
    assert saved["passage_mean"] == pytest.approx(1.55)
    assert_right(saved, CYCLE)
