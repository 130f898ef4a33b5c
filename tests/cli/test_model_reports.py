"""The two example models, each from its file to a report in one command."""

from pathlib import Path

import numpy as np
import pytest

import markovsync as ms
from markovsync.cli import main

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def analyzed(folder, name, flags):
    assert main(["analyze", str(EXAMPLES / name), *flags.split(), "--out", str(folder)]) == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "was not written" not in page and "could not be drawn" not in page
    return ms.read_result(folder), page


def test_a_gene_clock_with_its_spectrum_and_one_knob(tmp_path):
    pytest.importorskip("libsbml")
    saved, page = analyzed(
        tmp_path, "gene_clock.xml", "--volume 10 --observable P --knobs protease --depth 0.2"
    )
    assert saved["peak_omega"] == pytest.approx(saved["omega"], rel=0.1) and saved["edge_probability"] < 1e-8
    spectrum, states = saved.table("power_spectrum"), saved.table("stationary")
    variance = states.probability @ (states.P - saved["means"]["P"]) ** 2
    assert np.diff(spectrum.omega) @ spectrum.power[1:] / np.pi == pytest.approx(variance, rel=0.06)
    assert saved["knobs"] == [{"knob": "protease", "amplitude": pytest.approx(0.1), "phase": 0}]
    clock, omega = ms.Oscillator(ms.read(tmp_path / "protocol.csv")), saved["omega"]
    driven = clock.driven(omega=omega, amplitude=0.1, tolerance=1e-6)
    assert (driven.frequency - clock.frequency) / 0.01 == pytest.approx(saved["frequency_shift"], rel=0.02)
    assert all(heading in page for heading in ("Power spectrum", "Two species", "The knobs"))


def test_a_prism_model_with_a_passage_time(tmp_path):
    pytest.importorskip("stormpy")
    saved, page = analyzed(tmp_path, "shuttle.sm", "--constants N=12 --section load --targets full")
    matrix = np.zeros((12, 6, 13, 6))
    for waiting, place in np.ndindex(12, 6):
        matrix[waiting, place, waiting + 1, place] += 1
        matrix[waiting, place, waiting if place < 5 else max(waiting - 6, 0), (place + 1) % 6] += 1.5
    mean = np.linalg.solve(2.5 * np.eye(72) - matrix[:, :, :12].reshape(72, 72), np.ones(72))[0]
    assert (saved["passage_mean"], saved["frequency"]) == pytest.approx((mean, 2 * np.pi / 4))
    assert saved.table("passage_times").query("waiting == 0 and place == 1")["mean"].item() == pytest.approx(
        mean
    )
    assert saved.table("arrivals").probability.iloc[-1] > 0.99 and "First passage" in page
