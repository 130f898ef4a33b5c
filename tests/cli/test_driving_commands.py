import json

import dense_driving as dense
import numpy as np
import pytest
from nonlinear_cycle import Cycle, shifts

import markovsync as ms
from markovsync.cli import main

RING = "ring:L=6,gamma=0.1"


@pytest.fixture
def command(capsys):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def exact(omega, amplitude):
    return dense.driven(ms.models.ring(6, 0.1), omega, amplitude)


def test_amplitude_gives_the_driven_values_in_the_shape_of_omega(command):
    one = command("response", RING, "--omega", 7, "--amplitude", 0.5, "--second-order-range")
    assert (one["driven_frequency"], one["driven_diffusion"]) == pytest.approx(exact(7, 0.5))
    assert 0 < one["frequency_range"] <= one["max_amplitude"]
    many = command("response", RING, "--omega", "6:7:2", "--amplitude", 0.5)
    assert many["driven_frequency"] == pytest.approx([exact(omega, 0.5)[0] for omega in (6, 7)])


def test_a_map_is_printed_and_written(command, tmp_path):
    rows = command("response", RING, "--omega", "6:7:2", "--amplitude", "0:1:3", "--out", tmp_path)["map"]
    expected = [exact(row["omega"], row["amplitude"])[1] for row in rows]
    assert len(rows) == 6
    assert [row["driven_diffusion"] for row in rows] == pytest.approx(expected)
    table = np.genfromtxt(tmp_path / "driven.csv", delimiter=",", names=True)
    assert table["driven_diffusion"] == pytest.approx(expected)


def test_simulate_agrees_and_writes_trajectories(command, tmp_path):
    settings = ("--omega", 7, "--amplitude", 0.5, "--time", 50, "--trajectories", 2, "--out", tmp_path)
    found = command("simulate", RING, *settings)
    for name, value in zip(("frequency", "diffusion"), exact(7, 0.5), strict=True):
        assert abs(found[name] - value) < 4 * found[f"{name}_error"]
    table = np.genfromtxt(tmp_path / "trajectories.csv", delimiter=",", names=True)
    assert (set(table["run"]), set(table["state"])) == ({0, 1}, set(range(6)))


def test_simulate_takes_a_missing_section_from_the_mode(command):
    network = "shortcuts:L=30,sigma=0.3"
    found, clock = command("simulate", network, "--time", 500), ms.Oscillator(ms.models.shortcuts(30, 0.3))
    assert abs(found["frequency"] - clock.frequency) < 4 * found["frequency_error"]


def test_stationary_reports_dissipation_and_the_box(command):
    assert command("stationary", RING)["entropy_production"] == pytest.approx(6 * np.log(11))
    cramped = command("stationary", "brusselator:volume=3,size=15")
    assert cramped["edge_probability"] > 1e-3
    assert cramped["entropy_production"] is None and cramped["one_way"] > 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"response {RING} --omega 7 --amplitude 2", "largest allowed one is 1.1"),
        (f"response {RING} --omega 6:7:2 --second-order-range", "single --omega"),
        (f"simulate {RING} --omega 7 --amplitude 2 --time 50", "largest allowed one is 1.1"),
        (f"simulate {RING} --amplitude 0.1 --time 50", "needs --omega"),
        (f"simulate {RING} --time 50 --trajectories 1", "needs --out"),
    ],
)
def test_bad_input_has_status_two(capsys, words, cause):
    assert main(words.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.fixture
def model(tmp_path):
    return (Cycle().write(tmp_path / "cycle.xml"), "--section", "release", "--omega", 3)


def settings_of(results):
    return {row["knob"]: row["amplitude"] * np.exp(1j * row["phase"]) for row in results["knobs"]}


def test_the_best_protocol_of_nonlinear_knobs_is_handed_on(command, model, tmp_path, capsys):
    best = command("optimize", *model, "--knobs", "K,F", "--objective", "shift", "--out", tmp_path / "best")
    settings, table = settings_of(best), tmp_path / "best/protocol.csv"
    assert best["value"] == pytest.approx(shifts(Cycle().floquet, settings, 3)[0], rel=1e-6)
    assert command("response", table, "--omega", 3)["frequency_shift"] == pytest.approx(best["value"])
    assert main(["response", str(table), "--omega", "3", "--amplitude", "0.1"]) == 2
    assert "drive the model itself" in capsys.readouterr().err

    drive = ",".join("{knob}={amplitude}@{phase}".format(**row) for row in best["knobs"])
    expected = Cycle().floquet({name: 0.4 * c for name, c in settings.items()}, 3, 0, 14)
    found = command("response", *model, "--drive", drive, "--amplitude", 0.4)
    assert (found["driven_frequency"], found["driven_diffusion"]) == pytest.approx(expected)
    assert found["max_amplitude"] == pytest.approx(best["max_amplitude"])
    found = command("simulate", *model, "--drive", drive, "--amplitude", 0.4, "--time", 100)
    assert abs(found["frequency"] - expected[0]) < 4 * found["frequency_error"]


def analyzed_in_two_runs(command, monkeypatch, capsys, *words):
    """The first one ends after the protocol, so the second has that from its checkpoint."""

    def late(*arguments, **keywords):
        raise ms.errors.TimeLimitError("the response reached the time limit")

    with monkeypatch.context() as patch:
        patch.setattr(ms.Oscillator, "response", late)
        assert main(["analyze", *map(str, words), "--quick"]) == 3
    capsys.readouterr()
    monkeypatch.setattr(ms.Oscillator, "optimize", None)
    return command("analyze", *words, "--quick", "--resume")


@pytest.mark.usefixtures("undrawn")
def test_a_resumed_protocol_keeps_its_nonlinear_knobs(command, model, monkeypatch, capsys, tmp_path):
    words = (*model, "--knobs", "K,F", "--objective", "shift", "--out", tmp_path / "out")
    found = analyzed_in_two_runs(command, monkeypatch, capsys, *words)
    expected = shifts(Cycle().floquet, settings_of(found), 3)
    assert (found["frequency_shift"], found["diffusion_shift"]) == pytest.approx(expected, rel=1e-6)
    assert found["value"] == pytest.approx(expected[0], rel=1e-6)
    saved = command("response", tmp_path / "out/protocol.csv", "--omega", 3)
    assert saved["frequency_shift"] == pytest.approx(found["value"])


@pytest.mark.usefixtures("undrawn")
def test_a_stored_protocol_that_took_its_knobs_as_linear_is_refused(model, monkeypatch, capsys, tmp_path):
    words = ["analyze", *map(str, model), "--knobs", "K", "--quick", "--out", str(tmp_path / "out")]
    with monkeypatch.context() as patch:
        patch.setattr("markovsync.cli.packing.drives_behind", lambda protocol: ())
        assert main(words) == 0
    assert main([*words, "--resume"]) == 2
    assert "as if the rates were linear" in capsys.readouterr().err


@pytest.mark.usefixtures("undrawn")
def test_knobs_may_have_signs_in_their_names(command, monkeypatch, capsys, tmp_path):
    path, rows = tmp_path / "ring.csv", ["a,b,3,0,3,0,0", "b,a,1,0,0,1,0", "b,c,2,0,0,0,2", "c,a,4,1,0,0,0"]
    path.write_text("\n".join(["source,target,rate,winding,knob_k+,knob_k-,knob_Ca2+", *rows]))
    words = (path, "--omega", 2, "--knobs", "k+,k-,Ca2+", "--out", tmp_path / "out")
    found = analyzed_in_two_runs(command, monkeypatch, capsys, *words)
    assert list(settings_of(found)) == ["k+", "k-", "Ca2+"]
    assert "Ca2+" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    drive = ",".join(f"{name}={c}" for name, c in settings_of(found).items())
    assert command("response", path, "--omega", 2, "--drive", drive)["slope"] == pytest.approx(found["value"])
    network = ms.read(path).replace(drive=[0, 1, 0, 0])
    alone = command("response", path, "--omega", 2, "--drive", "k-", "--amplitude", 0.3)
    assert alone["driven_frequency"] == pytest.approx(dense.driven(network, 2, 0.3)[0])
