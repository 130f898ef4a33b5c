"""A user's own PETSc matrix, on the user's own communicator."""

import numpy as np
import pytest
import reference
import samples
from scipy import sparse

import markovsync as ms

SAMPLE = samples.irregular(20, seed=2)


@pytest.fixture
def petsc_matrix(engine, petsc_engine):
    """Assembles a matrix as a user would, with no rows on the first of several ranks."""
    from petsc4py import PETSc

    made = []

    def assemble(dense, kind="aij", comm=engine.comm):
        shares = np.array_split(np.arange(len(dense)), max(comm.size - 1, 1))
        mine = [[], *shares][comm.rank] if comm.size > 1 else shares[0]
        matrix = PETSc.Mat().create(comm)
        made.append(matrix)
        matrix.setSizes(((len(mine), len(dense)), (len(mine), len(dense))))
        matrix.setType(kind)
        matrix.setUp()
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        for row in mine:
            for column in np.flatnonzero(dense[row]):
                if kind != "sbaij" or column >= row:
                    matrix.setValue(row, column, dense[row, column])
        matrix.assemble()
        return matrix

    yield assemble
    for matrix in made:
        matrix.destroy()


@pytest.mark.parametrize("kind", ["aij", "baij", "dense"])
@pytest.mark.parametrize("transposed", [False, True])
def test_results_fit_the_matrixs_vectors(petsc_matrix, kind, transposed):
    matrix = petsc_matrix(SAMPLE.matrix().T if transposed else SAMPLE.matrix(), kind)
    network = ms.Network.from_petsc(matrix, engine="petsc")
    mine = slice(*matrix.getOwnershipRange())
    assert network.local_states == mine
    assert kind in matrix.getType()
    for method in ("dense", "iterative"):
        assert ms.stationary(network, method=method).probability == pytest.approx(
            reference.stationary(SAMPLE)[mine]
        )
    assert ms.most_coherent_mode(network, method="lu").ratio == pytest.approx(reference.largest_ratio(SAMPLE))
    assert network.to_pandas().equals(ms.Network.from_scipy(SAMPLE.matrix(), engine="scipy").to_pandas())


def test_one_stored_triangle_gives_both_directions(petsc_matrix):
    matrix = petsc_matrix(np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0.0]]), "sbaij")
    edges = ms.Network.from_petsc(matrix, states=["a", "b", "c"]).to_pandas()
    assert list(edges.source + edges.target) == ["ab", "ac", "ba", "bc", "ca", "cb"]
    assert list(edges.rate) == [1, 2, 1, 3, 2, 3]


def test_groups_of_ranks_solve_their_own_matrices(engine, petsc_matrix):
    colour = engine.ranks.rank % 2
    group = engine.comm.Split(colour)
    network = ms.Network.from_petsc(petsc_matrix((1 + colour) * SAMPLE.matrix(), comm=group), engine="petsc")
    value = ms.modes_near(network, 0.5 * (1 + colour), 1, method="lu").eigenvalues[0] / (1 + colour)
    spectrum = reference.spectrum(SAMPLE)
    assert value == pytest.approx(spectrum[abs(spectrum + 0.5j).argmin()])


def test_a_bad_entry_stops_every_rank(petsc_matrix):
    dense = SAMPLE.matrix()
    dense[19, 3] = -1
    with pytest.raises(ms.InputError, match="row 19, column 3"):
        ms.Network.from_petsc(petsc_matrix(dense))


def test_another_kind_of_matrix_is_refused():
    with pytest.raises(ms.InputError, match="petsc4py Mat, not ndarray"):
        ms.Network.from_petsc(SAMPLE.matrix())


@pytest.mark.parametrize("source", ["columns", "rows"])
def test_the_generator_for_scipy(engine, source):
    expected = SAMPLE.matrix() if source == "columns" else SAMPLE.matrix().T
    assert SAMPLE.network(engine).to_scipy(source=source).toarray() == pytest.approx(expected)


def test_the_generator_for_petsc(petsc_engine):
    network = SAMPLE.network(petsc_engine)
    matrix = network.to_petsc()
    assert "aij" in matrix.getType() and slice(*matrix.getOwnershipRange()) == network.local_states
    rows = sparse.csr_matrix(matrix.getValuesCSR()[::-1], shape=(len(network.labels), 20)).toarray()
    matrix.destroy()
    assert rows == pytest.approx(SAMPLE.matrix()[network.local_states])


def test_more_than_the_indices_can_count_is_refused_by_name(petsc_engine, monkeypatch):
    monkeypatch.setattr("markovsync.engines.petsc.objects._MOST_INDEXED", 19)
    with pytest.raises(ms.InputError, match="32-bit indices"):
        SAMPLE.network(petsc_engine).to_petsc()
