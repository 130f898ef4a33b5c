"""Left vectors without a search, and the modes of a search that ends early."""

import json

import numpy as np
import pytest
import reference
import samples
from scipy import linalg

import markovsync as ms
from markovsync.cli import main
from markovsync.errors import SolverError, TimeLimitError
from markovsync.spectrum.search.disc import Disc, Partners
from markovsync.spectrum.search.shown import Shown

SAMPLE = samples.of_family("gene_circuit", 343)


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr("markovsync.solve.policy._LARGE_GRAPH", 0)


@pytest.mark.parametrize(("name", "omega"), [("gene_circuit", 1.2), ("chaotic_flow", 8), ("spins", 3.5)])
def test_left_vectors_come_from_solves(engine, large, monkeypatch, name, omega):
    monkeypatch.setattr(Partners, "cells", None)
    sample = samples.of_family(name, 300)
    network = sample.network(engine)
    modes = ms.modes_near(network, omega, 3, method="iterative")
    right, left = network.gather(modes.right), network.gather(modes.left).conj().T
    assert left @ right == pytest.approx(np.eye(3), abs=1e-9)
    errors = np.linalg.norm(left @ sample.matrix() - modes.eigenvalues[:, None] * left, axis=1)
    assert (errors < 1e-8 * abs(modes.eigenvalues) * np.linalg.norm(left, axis=1)).all()


def test_a_search_takes_over_from_a_solve_that_fails(engine, large, monkeypatch):
    monkeypatch.setattr("markovsync.solve.partner._ITERATIONS", 1)
    found = ms.clock_mode(SAMPLE.network(engine), method="iterative")
    assert found.presence == pytest.approx(ms.clock_mode(SAMPLE.network(), method="dense").presence, rel=1e-7)


def test_the_presence_of_a_mode_far_from_normal_needs_no_search(engine, monkeypatch):
    """Weights that make the queues' three rates equal let LAPACK resolve the left vector."""
    side, rates = 33, {(1, 0): 4.0, (-1, 1): 1.8, (0, -1): 2.0}
    first, second = np.divmod(np.arange(side**2), side)
    source, target, rate = [], [], []
    for (a, b), value in rates.items():
        (inside,) = np.nonzero(
            (np.minimum(first + a, second + b) >= 0) & (np.maximum(first + a, second + b) < side)
        )
        source, target, rate = (
            [*source, *inside],
            [*target, *inside + a * side + b],
            rate + [value] * len(inside),
        )
    sample = samples.Sample(side**2, *map(np.array, (source, target, rate)))
    mode = ms.most_coherent_mode(sample.network(engine), method="lu")
    mean = np.prod(list(rates.values())) ** (1 / 3)
    weights = (4 / mean) ** first * (mean / 2) ** second
    values, lefts, _ = linalg.eig(sample.matrix() * weights / weights[:, None], left=True)
    squares = abs(lefts[:, abs(values - mode.eigenvalue).argmin()] / weights) ** 2
    p = ms.stationary(sample.network(), method="dense").probability
    monkeypatch.setattr(Partners, "cells", None)
    assert mode.presence == pytest.approx((p @ squares) ** 2 / (p @ squares**2), rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_a_rough_left_vector_never_understates_a_presence(engine, monkeypatch, seed):
    """A short cycle of a large ratio hangs on each graph, and holds the chain for 0.1% to 3% of the time."""
    graph, loop = samples.ring_with_shortcuts(300, 1, seed), 300 + np.arange(12)
    entry = 10 ** (seed / 2 - 3)
    sample = samples.Sample(
        312,
        np.r_[graph.source, loop, 0, 300],
        np.r_[graph.target, np.roll(loop, -1), 300, 0],
        np.r_[graph.rate, np.full(12, 3.0), entry, 0.03],
    )
    values, lefts, _ = linalg.eig(sample.matrix(), left=True)
    p, bounds, bound = reference.stationary(sample), [], Shown._rough_presence
    presences = (p @ abs(lefts) ** 2) ** 2 / (p @ abs(lefts) ** 4)

    def recorded(goal, mode, left):
        bounds.append((bound(goal, mode, left), presences[abs(values - mode.value).argmin()]))
        return bounds[-1][0]

    monkeypatch.setattr(Shown, "_rough_presence", recorded)
    monkeypatch.setattr("markovsync.spectrum.transforms.resolvent.FullResolvent._solves_for_lu", 8)
    clock = ms.clock_mode(sample.network(engine), method="lu")
    assert bounds and all(rough >= (1 - 1e-9) * exact for rough, exact in bounds)
    assert clock.ratio == pytest.approx(ms.clock_mode(sample.network(), method="dense").ratio)


def stop_after(monkeypatch, count, kind):
    accept = Disc.accept

    def accepting(disc, *given):
        if len(disc.found.modes) == count:
            raise kind("no luck")
        accept(disc, *given)

    monkeypatch.setattr(Disc, "accept", accepting)


def assert_true_modes(values, count):
    assert len(values) == count
    assert abs(np.array(values)[:, None] - reference.spectrum(SAMPLE)).min(axis=1).max() < 1e-8


@pytest.mark.parametrize("kind", [SolverError, TimeLimitError])
def test_an_error_holds_the_modes_that_have_converged(engine, monkeypatch, kind):
    stop_after(monkeypatch, 2, kind)
    with pytest.raises(ms.ConvergenceError, match="no luck") as failure:
        ms.modes_near(SAMPLE.network(engine), 1.2, 6, method="lu")
    found = failure.value.partial
    assert not found.are_nearest and found.left is None
    assert_true_modes(found.eigenvalues, 2)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("markovsync.cli.report.draw", lambda *_: None)
    monkeypatch.setattr("markovsync.cli.stages._MANY", 0)
    ms.write(SAMPLE.network(), tmp_path / "genes.npz")

    def command(name, *words):
        status = main(
            [
                name,
                str(tmp_path / "genes.npz"),
                *words,
                "--method",
                "lu",
                "--json",
                "--out",
                str(tmp_path / "out"),
            ]
        )
        printed, notes = capsys.readouterr()
        return status, json.loads(printed), notes

    return command


@pytest.mark.parametrize(("words", "status"), [(["analyze"], 0), (["modes", "--near", "1.2"], 3)])
def test_the_commands_give_them_and_say_so(run, tmp_path, monkeypatch, words, status):
    monkeypatch.setattr(Partners, "accept", Disc.accept)
    stop_after(monkeypatch, 3, TimeLimitError)
    found, printed, notes = run(*words)
    assert found == status and printed["are_nearest"] is False
    assert_true_modes([complex(*value) for value in printed["eigenvalues"]], 3)
    assert len(ms.read_result(tmp_path / "out").table("eigenvalues")) == 3
    assert status or "need not be the nearest" in notes


def test_with_no_time_at_all_analyze_gives_the_clock_and_a_count_lifts_the_limit(run, monkeypatch):
    monkeypatch.setattr("markovsync.cli.stages._MODES_SHARE", 0)
    monkeypatch.setattr("markovsync.cli.stages._MODES_SECONDS", (0, 0))
    status, printed, _ = run("analyze")
    assert status == 0 and printed["are_nearest"] is False
    assert printed["eigenvalues"] == [pytest.approx(printed["clock_eigenvalue"])]
    status, printed, _ = run("analyze", "--count", "4")
    assert status == 0 and printed["are_nearest"] is True and len(printed["eigenvalues"]) == 4
