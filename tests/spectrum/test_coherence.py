import numpy as np
import pytest
import reference
import samples
from scipy import sparse

import markovsync as ms

METHODS = ["auto", "sparse", "lu", "iterative"]


@pytest.mark.parametrize("method", METHODS)
def test_equals_dense(engine, method):
    sample = samples.irregular()
    network = sample.network(engine)
    mode = ms.most_coherent_mode(network, method=method)
    right = network.gather(mode.right)
    assert mode.ratio == pytest.approx(reference.largest_ratio(sample), rel=1e-9)
    assert mode.eigenvalue.imag < 0
    assert np.linalg.norm(sample.matrix() @ right - mode.eigenvalue * right) < 1e-9 * abs(mode.eigenvalue)
    assert np.linalg.norm(right) == pytest.approx(1)
    assert mode.ratio <= mode.upper_bound <= mode.ratio * (1 + 2e-6)
    assert not mode.estimate


@pytest.mark.parametrize("kind", samples.KINDS)
def test_every_kind_on_every_engine(engine, kind):
    sample = samples.of_kind(kind, 200, 100)
    found = ms.most_coherent_mode(sample.network(engine), method="sparse")
    assert found.ratio == pytest.approx(reference.largest_ratio(sample), rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", samples.KINDS)
def test_maximum_is_global(kind, seed):
    sample = samples.of_kind(kind, 600, seed)
    found = ms.most_coherent_mode(sample.network(), method="sparse")
    assert found.ratio == pytest.approx(reference.largest_ratio(sample), rel=1e-7)


@pytest.mark.parametrize("density", [0.5, 2.5, 6])
def test_polynomial_filter(engine, density):
    sample = samples.ring_with_shortcuts(500, density, 1)
    found = ms.most_coherent_mode(sample.network(engine), method="iterative")
    assert "polynomial" in found.method
    assert found.ratio == pytest.approx(reference.largest_ratio(sample), rel=1e-8)


@pytest.mark.parametrize("method", ["lu", "iterative"])
@pytest.mark.parametrize("speed", [1e-3, 1, 1e3])
def test_a_small_clock_hidden_in_a_large_network(method, speed):
    bulk, loop = samples.ring_with_shortcuts(400, 3, 2), np.arange(400, 406)
    source = np.concatenate([bulk.source, loop, [0, 400]])
    target = np.concatenate([bulk.target, np.roll(loop, -1), [400, 0]])
    rate = np.concatenate([bulk.rate, np.full(6, speed), [1e-3, 0.01 * speed]])
    sample = samples.Sample(406, source, target, rate)
    found = ms.most_coherent_mode(sample.network(), method=method)
    assert found.ratio == pytest.approx(reference.largest_ratio(sample), rel=1e-7)
    assert found.ratio == pytest.approx(3**0.5, rel=0.02)


@pytest.mark.parametrize("density", [3, 10])
def test_a_steep_filter_does_not_leak_into_a_distant_zero_mode(monkeypatch, density):
    monkeypatch.setattr(
        "markovsync.spectrum.transforms.enclosure._degree_and_repeats", lambda states: (96, 1)
    )
    sample = samples.ring_with_shortcuts(800, density, 0)
    found = ms.most_coherent_mode(sample.network(), method="iterative")
    assert "polynomial" in found.method
    assert found.ratio == pytest.approx(reference.largest_ratio(sample), rel=1e-9)


def test_relabelling_and_rescaling_change_nothing():
    sample = samples.ring_with_shortcuts(6000, 1, 3)
    first = ms.most_coherent_mode(sample.network())
    second = ms.most_coherent_mode(sample.shuffled(8).rescaled(1e-7).network())
    assert second.eigenvalue * 1e7 == pytest.approx(first.eigenvalue, rel=1e-9)


def test_long_ring_keeps_the_digits_of_its_tiny_damping(engine):
    size, gamma = 30_000, 0.1
    mode = ms.most_coherent_mode(ms.models.ring(size, gamma, engine=engine))
    assert mode.ratio == pytest.approx(1 / np.tan(np.pi / size) / (1 + 2 * gamma), rel=1e-8)


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_of_equal_ratios_the_slowest_mode_wins(engine, method):
    sample = samples.torus(9, [1, 2, 0, 0])
    mode = ms.most_coherent_mode(sample.network(engine), method=method)
    assert mode.eigenvalue == pytest.approx(np.exp(-2j * np.pi / 9) - 1)


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_detailed_balance_gives_zero(engine, method, caplog):
    mode = ms.most_coherent_mode(samples.reversible(90, 0, decades=8)[0].network(engine), method=method)
    assert (mode.ratio, mode.eigenvalue) == (0, 0)
    assert "detailed balance" in mode.evidence
    assert ("nothing oscillates" in caplog.text) == (engine.ranks.rank == 0)
    with pytest.raises(ms.InputError, match="nothing oscillates"):
        ms.section_from_mode(mode)


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_a_driven_cycle_can_be_overdamped(engine, method):
    network = ms.Network.from_edges([0, 1, 2], [1, 2, 0], [1, 10, 100], engine=engine)
    assert ms.most_coherent_mode(network, method=method).ratio == 0


def test_a_defective_real_eigenvalue_is_no_oscillation():
    # Every state of the path returns to its start: the eigenvalue −1.3 has one Jordan block.
    path = np.arange(11)
    rate = np.concatenate([np.ones(11), np.full(11, 0.3)])
    sample = samples.Sample(12, np.concatenate([path, path + 1]), np.concatenate([path + 1, 0 * path]), rate)
    assert ms.most_coherent_mode(sample.shuffled(0).network()).ratio == 0


@pytest.mark.parametrize(("size", "method"), [(31, "dense"), (45, "sparse")])
def test_improbable_tails_add_no_false_modes(engine, size, method):
    model = ms.models.brusselator(2, size=size, engine="scipy")
    sample = samples.Sample(model.states, model.source, model.target, model.rate)
    found = ms.most_coherent_mode(sample.network(engine), method=method)
    # Only the slow modes of the unscaled matrix are well conditioned.
    slow = sparse.linalg.eigs(sparse.csc_matrix(sample.matrix()), 15, sigma=0.1)[0]
    assert found.eigenvalue == pytest.approx(slow[(slow.imag / (slow.real - 1e-9)).argmax()], rel=1e-7)


@pytest.mark.parametrize("decades", [0, 1])
def test_compressed_chains(engine, decades):
    sample = samples.ring_with_shortcuts(12_000, 0.004, 5, decades)  # enough paths to compress on three ranks
    found = ms.most_coherent_mode(sample.network(engine))
    assert "compressed" in found.method
    matrix = sparse.csc_matrix((sample.rate, (sample.target, sample.source)), dtype=complex)
    matrix -= sparse.diags(np.bincount(sample.source, sample.rate))
    values = sparse.linalg.eigs(matrix, 100, sigma=1j * found.eigenvalue.imag, return_eigenvectors=False)
    values = values[abs(values) > 1e-12]  # the ratio of the zero mode is all rounding
    assert found.ratio == pytest.approx((values.imag / values.real).max(), rel=1e-8)
    modes = ms.modes_near(sample.network(engine), -found.eigenvalue.imag, 3)
    assert "compressed" in modes.method
    assert modes.eigenvalues == pytest.approx(
        values[np.argsort(abs(values + 1j * modes.omega))[:3]], rel=1e-9
    )
    assert modes.residuals.max() < 1e-9


def test_a_master_equation_whose_fast_corners_are_never_visited():
    reactions = [
        ({}, {"X": 1}, 1),
        ({"X": 1}, {"Y": 1}, 2.5),
        ({"X": 2, "Y": 1}, {"X": 3}, 1),
        ({"X": 1}, {}, 1),
    ]
    network = ms.mass_action(reactions, {"X": 75, "Y": 80}, 5)
    matrix = sparse.csc_matrix((network.rate, (network.target, network.source)), dtype=complex)
    matrix -= sparse.diags(np.bincount(network.source, network.rate))
    values = sparse.linalg.eigs(matrix, 6, sigma=-1j, return_eigenvectors=False)
    values = values[abs(values) > 1e-6]
    assert ms.most_coherent_mode(network).ratio == pytest.approx((values.imag / values.real).max(), rel=1e-8)


@pytest.mark.parametrize("method", ["dense", "lu"])
def test_a_symmetric_networks_phases_start_at_its_first_state(engine, method):
    network = ms.models.ring(30, 0.1, engine=engine)
    wave = np.exp(2j * np.pi * np.arange(30) / 30) / np.sqrt(30)
    assert network.gather(ms.most_coherent_mode(network, method=method).right) == pytest.approx(wave)
    assert network.gather(ms.modes_near(network, 6, 1, method=method).right)[:, 0] == pytest.approx(wave)


def test_a_weakly_driven_network(engine):
    sample = samples.torus(6, [1.02, 1.5, 0.98, 1.5], seed=None)
    found = ms.most_coherent_mode(sample.network(engine), method="sparse")
    assert found.ratio == pytest.approx(0.02 / np.tan(np.pi / 6), rel=1e-7)


def test_an_estimate_is_labelled_and_close(engine):
    network = ms.models.shortcuts(20_000, 1, engine=engine)
    exact, rough = ms.most_coherent_mode(network), ms.most_coherent_mode(network, tolerance=0.02)
    assert rough.estimate
    assert "estimate" in rough.evidence
    assert rough.ratio == pytest.approx(exact.ratio, rel=0.02)
    assert rough.upper_bound >= exact.ratio


def test_the_time_limit_stops_every_rank(engine):
    network = samples.irregular().network(engine)
    with pytest.raises(ms.ConvergenceError, match=r"found so far.*--max-time"), ms.time_limit(0):
        ms.most_coherent_mode(network, method="sparse")


def walk_into_a_ring(walk, backward):
    """The walk is tridiagonal, so the only complex eigenvalues are those of the ring that it drains into."""
    inner, ring = np.arange(1, walk), np.array([0, walk, walk + 1, walk + 2])
    source = np.concatenate([inner, inner[:-1], ring, np.roll(ring, -1)])
    target = np.concatenate([inner - 1, inner[:-1] + 1, np.roll(ring, -1), ring])
    rate = np.repeat([2, 1, 1, backward], [walk - 1, walk - 2, 4, 4])
    return samples.Sample(walk + 3, source, target, rate).shuffled(0).network()


def test_a_drift_through_transient_states_adds_no_false_mode():
    assert ms.most_coherent_mode(walk_into_a_ring(600, 0), method="dense").ratio == pytest.approx(1)
    with pytest.raises(ms.ConvergenceError, match="rounding hides"):
        ms.most_coherent_mode(walk_into_a_ring(400, 0.9), method="dense")


@pytest.mark.parametrize("tolerance", [None, 0.01])
@pytest.mark.parametrize("seed", range(3))
def test_rounding_makes_no_clock_of_a_shift_register(seed, tolerance):
    network = samples.shift_register(10, seed).network()
    with pytest.raises(ms.ConvergenceError, match="ill-conditioned"):
        ms.most_coherent_mode(network, method="lu", tolerance=tolerance)
