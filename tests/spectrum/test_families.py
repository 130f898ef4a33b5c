"""Each strategy, forced on small networks of the kinds that users bring, against dense eigenvalues."""

import json
import math

import audit
import families
import numpy as np
import pytest
import reference
import samples
import stopping
from scipy import linalg, sparse
from scipy.sparse.linalg import eigs, spsolve

import markovsync as ms
from markovsync.cli import main
from markovsync.errors import SolverError, TimeLimitError
from markovsync.progress import Progress
from markovsync.solve import CheckedSolver, Policy
from markovsync.spectrum.search.balancing import rebalanced
from markovsync.spectrum.search.bounds import Bounds
from markovsync.spectrum.similarity import Similarity

each_family = pytest.mark.parametrize("name", families.FAMILIES)


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr("markovsync.engines.base._MULTIFRONTAL_FROM", 0)
    monkeypatch.setattr("markovsync.engines.basis._COMPILED_FROM", 0)
    monkeypatch.setattr("markovsync.solve.policy._LARGE_GRAPH", 0)


@each_family
@pytest.mark.parametrize("method", ["lu", "iterative"])
def test_the_largest_ratio(name, method):
    sample = samples.of_family(name)
    with families.as_if_large(name):
        found = ms.most_coherent_mode(sample.network(), method=method)
    assert found.eigenvalue == pytest.approx(reference.by_ratio(sample)[0], rel=1e-7)
    assert found.is_global


def sharpest(rates):
    values = linalg.eigvals(rates.T - np.diag(rates.sum(axis=1)))
    values = values[abs(values) > 1e-9]
    return abs(values.imag / values.real).max()


def test_poles_reach_a_crowded_tip_on_gershgorins_circle():
    """Jobs circle through three queues, so that nearly every state is left at the largest rate."""
    places = [(a, b) for a in range(26) for b in range(26 - a)]
    rates, number = np.zeros((len(places),) * 2), {place: k for k, place in enumerate(places)}
    for (a, b), k in number.items():
        for there, rate in (((a - 1, b + 1), 1.0), ((a, b - 1), 1.05), ((a + 1, b), 0.97)):
            if there in number:
                rates[k, number[there]] = rate
    found = ms.most_coherent_mode(ms.Network.from_scipy(rates, source="rows"), method="lu")
    assert found.ratio == pytest.approx(sharpest(rates), rel=1e-9)


def test_a_slow_mode_that_hardly_rings_does_not_divert_the_filter(as_if_large, monkeypatch):
    """The exclusion process on ten sites with open ends."""
    monkeypatch.setattr("markovsync.spectrum.transforms.enclosure._degree_and_repeats", lambda _: (96, 1))
    monkeypatch.setattr("markovsync.solve.profile.Profile.dimension", 3)
    rates, states = np.zeros((1024, 1024)), np.arange(1024)
    for sites, before, rate in [(1, 0, 0.6), (512, 512, 0.7), *((3 << k, 1 << k, 1.0) for k in range(9))]:
        able = states[states & sites == before]
        rates[able, able ^ sites] = rate
    found = ms.most_coherent_mode(ms.Network.from_scipy(rates, source="rows"), method="iterative")
    assert found.ratio == pytest.approx(sharpest(rates), rel=1e-9) and "polynomial" in found.method


@pytest.mark.parametrize("name", ["chemical_clock", "queues", "two_way_graph"])
@pytest.mark.parametrize("method", ["dense", "lu", "iterative"])
def test_several_modes_and_a_largest_decay(engine, name, method):
    sample = samples.of_family(name, 100)
    network, expected = sample.network(engine), reference.by_ratio(sample)
    modes = ms.coherent_modes(network, 3, method=method)
    right = network.gather(modes.right)
    assert modes.eigenvalues == pytest.approx(expected[:3], rel=1e-7)
    assert sample.matrix() @ right == pytest.approx(right * modes.eigenvalues, abs=1e-7)
    decay = -0.9 * expected[0].real
    slow = ms.most_coherent_mode(network, max_decay=decay, method=method)
    assert slow.eigenvalue == pytest.approx(np.append(reference.by_ratio(sample, decay), 0)[0], rel=1e-7)
    assert f"Re λ ≥ −{decay:g}" in slow.evidence


@pytest.mark.parametrize("method", ["dense", "lu"])
def test_fewer_modes_may_oscillate_than_are_asked_for(engine, method, caplog):
    ring = ms.models.ring(6, engine=engine)
    assert ms.coherent_modes(ring, 5, method=method).eigenvalues == pytest.approx(
        6 * (np.exp(-1j * np.pi / 3 * np.array([1, 2])) - 1)
    )
    assert ("only 2 of the 5" in caplog.text) == (engine.ranks.rank == 0)
    assert len(ms.coherent_modes(ring, 2, max_decay=1, method=method).to_pandas("modes")) == 0


@pytest.mark.parametrize("decay", [0, -1, np.nan, "1"])
def test_a_largest_decay_must_be_positive(engine, decay):
    with pytest.raises(ms.InputError, match="max_decay"):
        ms.most_coherent_mode(ms.models.ring(6, engine=engine), max_decay=decay)


@pytest.mark.parametrize("name", ["chemical_clock", "hubs", "chaotic_flow", "stiff_graph"])
@pytest.mark.parametrize("method", ["lu", "iterative"])
def test_the_weighted_bound_clears_no_eigenvalue(engine, name, method):
    sample = samples.of_family(name)
    network, values, gains = sample.network(engine), reference.spectrum(sample), []
    for line, decay in [(0.2, np.inf), (0.6, np.inf), (2, np.inf), (10, np.inf), (0.2, 1)]:
        bounds, turn = Bounds(Policy.of(network, method)), np.array([math.atan2(1, line)])
        [plain] = bounds.largest_radius(turn)
        bounds.use_weights(turn[0], decay, plain)
        [radius] = bounds.largest_radius(turn)
        assert abs(values[(audit.ratios(values) > line) & (-values.real <= decay)]).max(initial=0) < radius
        gains.append(plain / radius)
    assert max(gains) > 1.5 or name == "chaotic_flow"


@pytest.mark.parametrize(
    ("name", "omega"), [("gene_circuit", 1.2), ("chaotic_flow", 8), ("two_way_graph", 0.27)]
)
def test_modes_by_the_filters_of_large_networks(as_if_large, monkeypatch, name, omega):
    monkeypatch.setattr("markovsync.spectrum.transforms.enclosure._degree_and_repeats", lambda _: (96, 1))
    monkeypatch.setattr("markovsync.solve.profile.Profile.dimension", np.inf if "graph" in name else 3)
    rates = families.rates(name, 700, 1)
    matrix = (rates.T - sparse.diags_array(rates.sum(axis=1))).astype(complex).tocsc()
    values = eigs(
        matrix, 8, sigma=-1j * omega, v0=np.cos(np.arange(rates.shape[0])), return_eigenvectors=False
    )
    values = values[abs(values) > 1e-9]
    found = ms.modes_near(
        ms.Network.from_scipy(rates, source="rows"), omega, 4, left=False, method="iterative"
    )
    assert found.eigenvalues == pytest.approx(values[np.argsort(abs(values + 1j * omega))[:4]], rel=1e-7)
    assert "polynomial" in found.method or "graph" in name  # whose tail is too sparse at this size


@each_family
@pytest.mark.parametrize("method", ["sparse", "iterative"])
def test_rare_states_keep_their_digits(as_if_large, monkeypatch, name, method):
    monkeypatch.setattr("markovsync.solve.policy._ANY_LU", 0)
    network = samples.of_family(name, 500).network()
    exact = ms.stationary(network, method="dense").probability
    assert ms.stationary(network, method=method).probability == pytest.approx(exact, rel=1e-6, abs=0)


def test_a_strong_drift_is_balanced_away(engine):
    sample = samples.of_family("queues", 900, 0)
    values = reference.spectrum_of_queues(sample)
    values = values[values.imag < 0]
    found = ms.most_coherent_mode(sample.network(engine), method="lu")
    assert found.eigenvalue == pytest.approx(values[(values.imag / values.real).argmax()], rel=1e-8)


def test_poles_go_back_to_the_axis_if_an_lu_fails_beside_it(monkeypatch):
    solve, refused = CheckedSolver.solve, []

    def on_the_axis(solver, *given, **named):
        if solver.system.shift.real > 0:
            refused.append(solver.system.shift)
            raise SolverError("a pivot is zero")
        return solve(solver, *given, **named)

    monkeypatch.setattr(CheckedSolver, "solve", on_the_axis)
    sample = samples.of_family("epidemic", 1000)
    found = ms.most_coherent_mode(sample.network(), method="lu")
    assert found.eigenvalue == pytest.approx(reference.by_ratio(sample)[0], rel=1e-8)
    assert refused


def test_balancing_shrinks_the_resolvent():
    policy, point = Policy.of(samples.of_family("queues", 20_000, 0).network(), "lu"), -11.5 - 6j

    def size(similarity):
        matrix = similarity.matrix
        shifted = matrix.with_diagonal(matrix.diagonal - point).tocsc()
        return linalg.norm(spsolve(shifted, np.random.default_rng(0).standard_normal(shifted.shape[0])))

    first = Similarity.by_probability(policy)
    assert size(rebalanced(policy, first, point)) < 1e-3 * size(first)


def giving_up(words, beat):
    def stop():
        raise TimeLimitError("it did not converge")

    return stopping.counting(words, beat, stop)


def test_a_search_that_ends_early_keeps_what_it_found(engine, monkeypatch):
    """The first pole finds the clock of an epidemic."""
    sample = samples.of_family("epidemic", 1000)
    monkeypatch.setattr(Progress, "update", giving_up("largest ratio", 40))
    with pytest.raises(ms.ConvergenceError) as failure:
        ms.most_coherent_mode(sample.network(engine), method="lu")
    found = failure.value.partial
    assert found.eigenvalue == pytest.approx(reference.by_ratio(sample)[0], rel=1e-8)
    assert not found.is_global and "not global" in found.evidence
    assert found.cleared[0, 0] == 0 < abs(found.eigenvalue) < found.cleared[0, 1] < found.cleared[-1, 0]


def test_the_command_prints_and_saves_it(tmp_path, capsys, monkeypatch):
    sample, out = samples.of_family("epidemic", 1000), tmp_path / "out"
    ms.write(sample.network(), tmp_path / "epidemic.npz")
    words = ["coherence", str(tmp_path / "epidemic.npz"), "--method", "lu", "--json", "--out", str(out)]
    with monkeypatch.context() as patch:
        patch.setattr(Progress, "update", giving_up("largest ratio", 40))
        assert main(words) == 3
    printed, saved = json.loads(capsys.readouterr().out), ms.read_result(out)
    assert printed["is_global"] is saved["is_global"] is False
    assert complex(*printed["eigenvalue"]) == pytest.approx(reference.by_ratio(sample)[0], rel=1e-8)
    assert "did not converge" in printed["error"]
    assert len(saved.table("phases")) == sample.states
    # A second failure, before any mode, leaves nothing of the first behind.
    monkeypatch.setattr(Progress, "update", giving_up("largest ratio", 1))
    assert main(words) == 3
    assert json.loads(capsys.readouterr().out)["ratio"] is None
    assert not (out / "phases.csv").exists()
