import numpy as np
import pytest
import reference
import samples

import markovsync as ms


def check(sample, network, modes, omega):
    count, matrix = len(modes.eigenvalues), sample.matrix()
    values = reference.spectrum(sample)
    right, left = network.gather(modes.right), network.gather(modes.left)
    assert abs(modes.eigenvalues + 1j * omega) == pytest.approx(
        np.sort(abs(values + 1j * omega))[:count], rel=1e-8
    )
    assert abs(matrix @ right - right * modes.eigenvalues).max() < 1e-8 * abs(modes.eigenvalues).max()
    assert (
        abs(matrix.T @ left - left * modes.eigenvalues.conj()).max()
        < 1e-8 * abs(left).max() * abs(values).max()
    )
    assert abs(left.conj().T @ right - np.eye(count)).max() < 1e-8
    assert modes.residuals.max() < 1e-8


@pytest.mark.parametrize("method", ["auto", "sparse", "iterative"])
@pytest.mark.parametrize("omega", [0.4, -2, 0])
def test_equals_dense(engine, method, omega):
    sample = samples.irregular()
    network = sample.network(engine)
    modes = ms.modes_near(network, omega, 5, method=method)
    check(sample, network, modes, omega)
    assert ({"petsc": "SLEPc", "scipy": "Arnoldi"}[engine.name] in modes.method) == (method != "auto")


@pytest.mark.parametrize("method", ["auto", "lu", "iterative"])
@pytest.mark.parametrize("count", [1, 6, 11])
def test_repeated_eigenvalues(engine, method, count):
    sample = samples.torus(12, [1.3, 1.3, 0.2, 0.2])
    network = sample.network(engine)
    check(sample, network, ms.modes_near(network, 0.6, count, method=method), 0.6)


def test_an_eigenvalue_repeated_more_often_than_asked_for(engine):
    leaves = np.arange(1, 80)
    sample = samples.Sample(80, np.append(leaves, 0 * leaves), np.append(0 * leaves, leaves), np.ones(158))
    network = sample.network(engine)
    check(sample, network, ms.modes_near(network, 0.5, 7, method="sparse"), 0.5)


def test_polynomial_filter(engine):
    sample = samples.ring_with_shortcuts(700, 1, 0).rescaled(1e5)
    network = sample.network(engine)
    modes = ms.modes_near(network, 0.55e5, 10, method="iterative")
    assert "polynomial" in modes.method
    check(sample, network, modes, 0.55e5)


@pytest.mark.parametrize("kind", samples.KINDS)
def test_every_kind(kind):
    sample = samples.of_kind(kind, 500, 0)
    network = sample.network()
    omega = -ms.most_coherent_mode(network).eigenvalue.imag
    check(sample, network, ms.modes_near(network, omega, 6, method="sparse"), omega)


@pytest.mark.parametrize("method", ["auto", "sparse"])
def test_three_states(engine, method):
    network = ms.Network.from_edges([0, 1, 2], [1, 2, 0], engine=engine)
    found = ms.modes_near(network, 1, 2, method=method).eigenvalues
    assert found == pytest.approx([-1.5 - 0.75**0.5 * 1j, -1.5 + 0.75**0.5 * 1j])


def test_defective_modes_have_no_left_partners():
    network = ms.Network.from_edges([0, 1, 2], [1, 2, 3])
    with pytest.raises(ms.ConvergenceError, match="defective"):
        ms.modes_near(network, 1, 3)
    assert ms.modes_near(network, 1, 3, left=False).eigenvalues == pytest.approx([-1] * 3)


@pytest.mark.parametrize(
    ("omega", "count", "cause"), [(1, 3, "only 2"), (np.nan, 1, "omega"), (1, 0, "count")]
)
def test_bad_arguments(engine, omega, count, cause):
    with pytest.raises(ms.InputError, match=cause):
        ms.modes_near(ms.models.ring(3, engine=engine), omega, count)


def birth_and_death(engine, box, volume):
    """Its eigenvalues are 0, −1, −2, …, and its probabilities span over a hundred decades."""
    return ms.mass_action([({}, {"X": 1}, 1), ({"X": 1}, {}, 1)], {"X": box}, volume, engine=engine)


@pytest.mark.parametrize("omega", [0, 1])
@pytest.mark.parametrize("method", ["dense", "lu"])
def test_improbable_tails_move_no_eigenvalue(engine, method, omega, caplog):
    modes = ms.modes_near(birth_and_death(engine, 450, 100), omega, 30, left=False, method=method)
    assert modes.eigenvalues == pytest.approx(-np.arange(1, 31), rel=1e-9)
    assert "ill-conditioned" not in caplog.text


@pytest.mark.parametrize("method", ["dense", "lu"])
def test_false_modes_are_refused_where_no_weights_help(engine, method, monkeypatch):
    monkeypatch.setattr("markovsync.solve.profile.Profile.irreducible", False)
    with pytest.raises(ms.ConvergenceError, match="too ill-conditioned"):
        ms.modes_near(birth_and_death(engine, 450, 100), 1, 40, left=False, method=method)


@pytest.mark.parametrize("kind", samples.KINDS)
def test_sound_right_modes_raise_no_doubt(kind, caplog):
    sample = samples.of_kind(kind, 300, 3)
    values = reference.spectrum(sample)
    omega = abs(values[abs(values.imag / values.real).argmax()].imag)
    modes = ms.modes_near(sample.network(), omega, 6, left=False, method="sparse")
    assert abs(modes.eigenvalues + 1j * omega) == pytest.approx(
        np.sort(abs(values + 1j * omega))[:6], rel=1e-7
    )
    assert "ill-conditioned" not in caplog.text


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bits", [6, 7])
def test_a_scattered_jordan_block_is_refused(bits, seed, method):
    with pytest.raises(ms.ConvergenceError, match="ill-conditioned"):
        ms.modes_near(samples.shift_register(bits, seed).network(), 2, 4, left=False, method=method)
