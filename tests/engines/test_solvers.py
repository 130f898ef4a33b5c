"""An engine's solvers against LAPACK, without the refinement that would hide a poor solve."""

from contextlib import closing

import numpy as np
import pytest
import samples
from scipy import linalg, sparse

import markovsync as ms
from markovsync.engines import Operator, SparseRows, stock_engine
from markovsync.network import internals
from markovsync.parallel import Blocks

SIZE = 90


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def layout(engine, idle_rank):
    if idle_rank and engine.ranks.size > 1:
        return Blocks(engine.ranks, [SIZE] + [0] * (engine.ranks.size - 1))
    return Blocks.even(engine.ranks, SIZE)


@pytest.mark.parametrize("idle_rank", [False, True])
@pytest.mark.parametrize("diagonal", ["real", "shifted", "imaginary", "complex entries"])
@pytest.mark.parametrize("method", ["lu", "lu of PETSc", "lu without MUMPS", "bicgstab", "damped"])
def test_linear_solves(engine, method, diagonal, idle_rank, monkeypatch):
    if method != "lu":
        if engine.name != "petsc":
            pytest.skip("only PETSc has a choice")
        engine = stock_engine(engine)
    if method == "lu without MUMPS":
        monkeypatch.setattr("markovsync.engines.petsc.linear._HAS_MUMPS", False)
    rng = np.random.default_rng(0)
    links = rng.random((SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < 0.05) + np.roll(np.eye(SIZE), 1, axis=0)
    np.fill_diagonal(links, 0)
    exits = links.sum(axis=0)
    entries = {"real": -exits - 0.1, "imaginary": 1j * (exits + 0.1)}.get(diagonal, -exits + 0.7j)
    if diagonal == "complex entries":
        links = links * np.exp(2j * np.pi * rng.random(links.shape))
    whole, blocks = links + np.diag(entries), layout(engine, idle_rank)
    rows = SparseRows(blocks, sparse.csr_array(links[blocks.mine]), -exits[blocks.mine])
    if method.startswith("lu"):
        solver = engine.factorize(rows, entries[blocks.mine], "test_")
    else:
        solver = engine.chosen_iteration(rows, entries[blocks.mine], "test_", method == "damped")
    try:
        for rhs in (gaussian(1, SIZE), gaussian(2, SIZE).real):
            for transpose in (False, True):
                found = engine.ranks.concatenate(solver.solve(rhs[blocks.mine], transpose, 1e-12, 500))
                expected = linalg.solve(whole.T if transpose else whole, rhs)
                assert found.dtype == expected.dtype
                assert linalg.norm(found - expected) < 1e-10 * linalg.norm(expected)
    finally:
        solver.close()


@pytest.mark.parametrize(("iterations", "steps"), [(1, 20), (3, 60)])
def test_petscs_own_iteration_keeps_to_the_strategys_limit(petsc_engine, iterations, steps):
    """On a one-way ring, each step without a preconditioner reaches one more state."""
    from petsc4py import PETSc

    blocks, options = layout(petsc_engine, False), PETSc.Options("limited_")
    ring = sparse.csr_array(np.roll(np.eye(SIZE), 1, axis=0)[blocks.mine])
    rows = SparseRows(blocks, ring, np.full(blocks.size, -1.01))
    options["ksp_type"], options["pc_type"] = "gmres", "none"
    try:
        with closing(petsc_engine.chosen_iteration(rows, rows.diagonal, "limited_", False)) as solver:
            found = solver.solve(1.0 * (blocks.indices() == 0), False, 1e-12, iterations)
    finally:
        del options["ksp_type"], options["pc_type"]
    assert petsc_engine.ranks.total(found != 0) == steps


def test_users_get_a_matrix_and_kernels_get_narrow_indices(engine):
    states = np.arange(SIZE, dtype=np.int64)
    network = samples.Sample(SIZE, states, np.roll(states, -1), states + 1.0).network(engine)
    given, inner = network.to_scipy(), internals(network).generator.matrix
    assert type(given) is sparse.csr_matrix
    assert given * (1 / (states + 1.0)) == pytest.approx(np.zeros(SIZE))
    for matrix in (inner.offdiagonal, inner.local, inner.transposed.local, inner.replicated()):
        assert type(matrix) is sparse.csr_array and matrix.indices.dtype == matrix.indptr.dtype == np.int32


def largest(engine, leading, count, idle_rank=False):
    """SLEPc's values for a Hermitian map, after checking that their vectors are right and independent."""
    basis = linalg.qr(gaussian(4, SIZE, SIZE))[0]
    matrix = basis * np.append(leading, np.linspace(-0.3, 0.3, SIZE - len(leading))) @ basis.conj().T
    blocks, whole = layout(engine, idle_rank), engine.ranks.concatenate
    operator = Operator(blocks, lambda vector: matrix[blocks.mine] @ whole(vector))
    values, vectors = engine.largest_pairs("test_", operator, gaussian(3, SIZE)[blocks.mine], count)
    columns = whole(vectors.T)
    assert columns.shape == (SIZE, count)
    assert linalg.norm(matrix @ columns - columns * values, axis=0).max() < 1e-8
    assert linalg.svdvals(columns).min() > 1e-3
    return values


@pytest.mark.parametrize(("count", "idle_rank"), [(1, True), (2, False), (5, False)])
@pytest.mark.parametrize("top", [2.0, 50.0], ids=["close", "converged long before the rest"])
def test_largest_eigenvalues_of_a_hermitian_map(petsc_engine, top, count, idle_rank):
    leading = [top, 1.0, 0.5, 0.32, 0.31, -60.0]
    assert largest(petsc_engine, leading, count, idle_rank) == pytest.approx(leading[:count], abs=1e-8)


def test_a_repeated_eigenvalue_comes_no_more_often_than_it_exists(petsc_engine):
    values = largest(petsc_engine, [9.0, 9.0, 2.0, 1.0, 0.9, 0.8], 5)
    assert values.round(7).tolist() in ([9, 9, 2, 1, 0.9], [9, 2, 1, 0.9, 0.8])


def test_an_error_in_the_operator_passes_through(petsc_engine):
    def fail(vector):
        raise ms.ConvergenceError("the inner solve")

    blocks = layout(petsc_engine, False)
    with pytest.raises(ms.ConvergenceError, match="the inner solve"):
        petsc_engine.largest_pairs("test_", Operator(blocks, fail), gaussian(3, SIZE)[blocks.mine], 2)
