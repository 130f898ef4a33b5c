"""The Krylov–Schur relation, its Ritz pairs and its evidence, against dense algebra."""

import numpy as np
import pytest
from scipy import linalg

from markovsync.engines import Operator
from markovsync.krylov import KrylovSchur
from markovsync.parallel import Blocks, gaussian_vector

SIZE = 120


def problem(engine, seed):
    """A matrix far from normal, its eigenvalues, and the iteration on it."""
    rng = np.random.default_rng(seed)
    values = np.append([3j, 2, -1.5], rng.random(SIZE - 3) * np.exp(2j * np.pi * rng.random(SIZE - 3)))
    basis = rng.standard_normal((SIZE, SIZE)) + 4 * np.eye(SIZE)
    matrix, blocks = basis * values @ linalg.inv(basis), Blocks.even(engine.ranks, SIZE)
    operator = Operator(blocks, lambda vector: matrix[blocks.mine] @ engine.ranks.concatenate(vector))
    return matrix, values, KrylovSchur(operator, gaussian_vector(blocks, seed), 12)


def whole_basis(engine, arnoldi):
    return engine.ranks.concatenate(np.array([arnoldi.basis[j] for j in range(arnoldi.size + 1)]).T)


def test_the_relation_survives_restarts_and_growth(engine):
    matrix, _, arnoldi = problem(engine, 0)
    changes = [
        lambda: arnoldi.restart(abs, 5),
        lambda: arnoldi.restart(np.real, 7),
        lambda: arnoldi.enlarge(20),
    ]
    for change in changes:
        for step in (lambda: arnoldi.extend(12), change):
            step()
            basis, size = whole_basis(engine, arnoldi), arnoldi.size
            assert abs(basis.conj().T @ basis - np.eye(size + 1)).max() < 1e-13
            assert abs(matrix @ basis[:, :size] - basis @ arnoldi.projection[: size + 1, :size]).max() < 1e-11


def test_the_dominant_pairs_converge_and_tails_are_their_residuals(engine):
    matrix, values, arnoldi = problem(engine, 1)
    for _ in range(12):
        arnoldi.extend(12)
        ritz = arnoldi.ritz
        vectors = whole_basis(engine, arnoldi)[:, :-1] @ ritz.coefficients
        residuals = linalg.norm(matrix @ vectors - vectors * ritz.values, axis=0)
        assert residuals == pytest.approx(abs(ritz.tails), abs=1e-10)
        arnoldi.restart(abs, 6)
    assert sorted(arnoldi.ritz.values, key=abs)[:-4:-1] == pytest.approx(values[:3], abs=1e-9)


def test_the_newest_vector_is_the_polynomial_of_all_ritz_values(engine):
    matrix, _, arnoldi = problem(engine, 2)
    start = whole_basis(engine, arnoldi)[:, 0].copy()
    arnoldi.extend(12)
    arnoldi.restart(lambda values: values.real, 6)
    arnoldi.extend(3)
    values, left = linalg.eig(matrix.T)
    inner = abs(values) < 1  # along the others, the newest vector is small enough for rounding to matter
    growth = abs(left.T @ whole_basis(engine, arnoldi)[:, -1] / (left.T @ start))
    assert arnoldi.polynomial.log_growth(values[inner]) == pytest.approx(np.log(growth[inner]), abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_it_excludes_what_lies_outside_the_spectrum_and_no_eigenvalue(engine, seed):
    _, values, arnoldi = problem(engine, seed)
    for _ in range(3):
        arnoldi.extend(12)
        assert not arnoldi.polynomial.excludes(values).any()
        arnoldi.restart(abs, 6)
    assert arnoldi.polynomial.excludes(np.array([4, -3, -3j, 3 + 3j])).all()


def test_an_invariant_space_ends_the_iteration(engine):
    blocks = Blocks.even(engine.ranks, 30)
    diagonal = np.resize([1, 2j, -3], 30)[blocks.mine]
    arnoldi = KrylovSchur(Operator(blocks, lambda vector: diagonal * vector), gaussian_vector(blocks, 0), 12)
    arnoldi.extend(12)
    assert (arnoldi.exhausted, arnoldi.steps) == (True, 3)
    assert sorted(arnoldi.ritz.values, key=abs) == pytest.approx([1, 2j, -3])


def test_a_condition_is_kept_long_after_its_pair_has_converged(engine):
    """It sets the allowance around that root of ψ."""
    blocks, diagonal = Blocks.even(engine.ranks, 50_000), np.r_[2, np.linspace(-1, 1, 49_999)]
    own, first = diagonal[blocks.mine], blocks.indices() == 0

    def apply(vector):
        """The first row has a 1 in all other columns."""
        return own * vector + first * engine.ranks.total(vector[~first])

    arnoldi = KrylovSchur(Operator(blocks, apply), gaussian_vector(blocks, 3), 10)
    for _ in range(12):
        arnoldi.extend(10)
        estimate = arnoldi.conditions()[abs(arnoldi.ritz.values - 2).argmin()]
        arnoldi.restart(abs, 3)
    condition = linalg.norm(np.r_[1, 1 / (2 - diagonal[1:])])
    assert condition / 5 < estimate < 5 * condition
