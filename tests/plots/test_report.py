import base64
import io
import json
import os
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import markovsync as ms
from markovsync.cli import main
from markovsync.plots.figures import png

PICTURES = ["network.png", "protocol.png", "response.png", "spectrum.png"]
SCRIPT = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_is_whole_and_inert(tmp_path):
    table, out = tmp_path / "<i>.csv", tmp_path / "out"
    rows = [f"{SCRIPT},$_$,1", "$_$,状態 &amp;,2", f"状態 &amp;,{SCRIPT},3", "dropped,$_$,1"]
    table.write_text("\n".join(["source,target,rate", *rows]), encoding="utf-8")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\n")
    program = (
        "import sys; from markovsync.cli import main; assert 'matplotlib' not in sys.modules; "
        "assert main() == 0; assert 'matplotlib.pyplot' not in sys.modules"
    )
    words = [sys.executable, "-c", program, "analyze", table, "--largest-component", "--out", out]
    process = subprocess.run(
        words, cwd=tmp_path, env=os.environ | {"DISPLAY": ""}, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stderr
    assert "Warning" not in process.stderr
    page, record = Page(out / "report.html"), json.loads((out / "result.json").read_text())
    assert not page.tags & {"script", "i", "link", "iframe"}
    images = [base64.b64decode(link.removeprefix("data:image/png;base64,")) for link in page.links]
    assert images == [(out / name).read_bytes() for name in PICTURES]
    assert {SCRIPT, "$_$", "状態 &amp;", "the best protocol", record["evidence"]} <= set(page.texts)
    # λ² + 6λ + 11 = 0, and a turn takes 1 + 1/2 + 1/3.
    assert {f"{2**0.5 / 3:.6g}", f"{12 * np.pi / 11:.6g}", f"{6 / 11:.4g}"} <= set(page.texts)
    assert {step["method"] for step in record["steps"].values()} <= set(page.texts)
    for fact in ("3 of 4 states", "--largest-component", ms.__version__):
        assert fact in page.text


def test_a_failed_picture_costs_no_numbers_and_leaves_no_old_one(engine, common_path, monkeypatch):
    def fail(*_):
        assert json.loads((common_path / "result.json").read_text())["states"] == 80
        raise RuntimeError("no ink")

    monkeypatch.setattr("markovsync.cli.pictures._rendered", fail)
    engine.ranks.on_root(lambda: [(common_path / name).write_text("old") for name in PICTURES])
    words = ["analyze", "ring:L=80", "--count", "2", "--engine", engine.name, "--out", str(common_path)]
    assert main(words) == 0
    assert not list(common_path.glob("*.png"))
    page = Page(common_path / "report.html")
    assert "network.png was not written (RuntimeError: no ink)" in page.text
    assert "the network's own" in page.texts
    curve = pd.read_csv(common_path / "response.csv")
    exact = ms.theory.driven_ring(80, 0, np.linspace(6, 6.6, 999)).frequency_shift
    assert curve["frequency_shift"].max() == pytest.approx(exact.max(), rel=0.005)
    assert curve["omega"].is_monotonic_increasing


def test_without_a_clock_nothing_of_an_earlier_run_remains(tmp_path):
    (tmp_path / "balanced.txt").write_text("source,target,rate\na,b,1e12\nb,a,2e12\n")
    for name in [*PICTURES, "response.csv", "protocol.csv"]:
        (tmp_path / name).write_text("old")
    assert main(["analyze", str(tmp_path / "balanced.txt"), "--out", str(tmp_path)]) == 0
    assert not [*tmp_path.glob("response.*"), *tmp_path.glob("protocol.*")]
    page = Page(tmp_path / "report.html")
    assert len(page.links) == 2
    assert "It has no clock" in page.text


def test_the_pictures_need_no_solver_once_the_time_is_up(tmp_path, monkeypatch):
    """With this method, the plots' own stationary state and whole spectrum would be new solves."""
    optimize, now = ms.Oscillator.optimize, time.monotonic

    def slowly(*given, **named):
        best = optimize(*given, **named)
        monkeypatch.setattr(time, "monotonic", lambda: now() + 1000)
        return best

    monkeypatch.setattr(ms.Oscillator, "optimize", slowly)
    words = "analyze brusselator:volume=1,size=12 --method lu --depth 0.1 --max-time 500 --out"
    assert main([*words.split(), str(tmp_path)]) == 3
    page = Page(tmp_path / "report.html")
    assert len(page.links) == 4 and "was not written" not in page.text
    assert (
        "Unfinished: response, response curve, proof and modes (not begun)" in page.text
        and "reached the time limit" in page.text
    )


def test_the_pictures_show_the_clock_where_another_mode_is_more_coherent(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(
        "markovsync.cli.pictures._rendered", lambda paint: figures.append(paint()) or png(figures[-1], 10)
    )
    network = Path(__file__).parents[1] / "cli" / "versions" / "side_loop.csv"
    assert main(["analyze", str(network), "--out", str(tmp_path)]) == 0
    saved, (states, _, response, spectrum) = ms.read_result(tmp_path), (figure.axes[0] for figure in figures)
    marks = {line.get_gid(): complex(*line.get_xydata()[0]) for line in spectrum.lines}
    assert (marks["clock"], marks["mode"]) == (saved["clock_eigenvalue"], saved["eigenvalue"])
    assert "by phase of the clock" in states.get_title("left")
    assert [line.get_xdata()[0] for line in response.lines if line.get_gid() == "mode"] == [saved["omega"]]


def test_the_pictures_names_are_checked_before_the_computation(tmp_path, capsys):
    (tmp_path / "report.html").mkdir()
    assert main(["analyze", "ring:L=5", "--out", str(tmp_path)]) == 2
    assert "report.html" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


@pytest.mark.parametrize("states", [20, 401])
def test_the_picture_is_the_same_on_any_number_of_ranks(engine, states):
    shared, alone = (
        ms.most_coherent_mode(ms.models.shortcuts(states, 0.3, engine=e), method="dense")
        for e in (engine, "scipy")
    )
    panels = [ms.plots.plot_network(mode) for mode in (shared, alone)]
    if engine.ranks.rank == 0:
        first, second = (imread(io.BytesIO(png(axes.figure, 50))) for axes in panels)
        assert first.std() > 0.05
        assert abs(first - second).max() < 0.02
