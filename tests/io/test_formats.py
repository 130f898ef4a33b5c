import gzip
import io
import pickle
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import markovsync as ms


def test_every_sample_is_the_same_chain(samples, load, matrix_of, rates):
    wrong = [name for name, data in samples.items() if not np.array_equal(matrix_of(load(data, name)), rates)]
    assert not wrong


def test_formats_are_known_without_their_suffix(samples, load, matrix_of, rates):
    names = (
        "coordinate.mtx prism.tra storm.tra mrmc.tra storm.drn graph.gml graph.graphml project.paj csr.npz"
    )
    for name in [*names.split(), "edges.xlsx", "generator.npy", "real.petsc", "plain.csv.gz"]:
        assert np.array_equal(matrix_of(load(samples[name], "network")), rates), name


def test_text_formats_as_editors_save_them(samples, load, matrix_of, rates):
    for name in ("named_matrix.csv", "generator_in_columns.txt", "array.mtx", "storm.drn", "graph.graphml"):
        content = samples[name].decode().rstrip().replace("\n", "\r\n").encode("utf-16")
        assert np.array_equal(matrix_of(load(content, name)), rates), name


def test_a_named_matrix_longer_than_the_first_block(load, saved, matrix_of, compiled):
    rates = np.random.default_rng(0).random((12, 12)) * (1 - np.eye(12))
    names = [f"s{k:02}" for k in range(12)]
    compiled(False, chunk=1000)
    table = pd.DataFrame(rates, names, names).rename_axis("state")
    assert np.array_equal(matrix_of(load(table.to_csv())), rates)


def test_workbooks_with_notes_and_numbers_as_text(load, workbook, edges_of):
    content = workbook(notes=[["Measured in March"]], motor=[["a", "b", "1.250,5"], ["b", "a", 1.125]])
    with pytest.raises(ms.InputError, match="--decimal"):
        load(content)
    assert edges_of(load(content, decimal="comma")) == [("a", "b", 1250.5), ("b", "a", 1.125)]


def test_states_keep_the_names_or_numbers_of_the_file(samples, load):
    expected = {
        "mrmc.tra": [1, 2, 3, 4],
        "coordinate.mtx": [1, 2, 3, 4],
        "csr.npz": [0, 1, 2, 3],
        "named_matrix.csv": ["a", "b", "c", "d"],
        "graph.gml": ["a", 'b "[bound]"', "c", "d"],
        "project.paj": ["a free", "b bound", "c", "d"],
    }
    for name, labels in expected.items():
        network = load(samples[name], name)
        assert network.gather(network.labels).tolist() == labels


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("transposed", [False, True])
def test_orientation_follows_the_sums(load, saved, matrix_of, notes, seed, transposed):
    rng = np.random.default_rng(seed)
    rates = rng.random((9, 9)) * (rng.random((9, 9)) < 0.6) * (1 - np.eye(9)) / 9
    generator = rates - np.diag(rates.sum(axis=1))
    for matrix in (1e-9 * generator, generator + np.eye(9)):
        matrix = matrix.T if transposed else matrix
        expected = (matrix.T if transposed else matrix) * (1 - np.eye(9))
        for save, argument in ((np.savetxt, matrix), (scipy.io.mmwrite, sparse.coo_matrix(matrix))):
            np.testing.assert_allclose(matrix_of(load(saved(save, argument))), expected, rtol=1e-14)
    assert "P − I" in notes()
    typed = saved(np.savetxt, matrix, fmt="%.3f")
    np.testing.assert_allclose(matrix_of(load(typed)), expected, atol=1e-3)


def test_a_matrix_of_rates_has_sources_in_rows_unless_told(load, saved, matrix_of, notes, rates):
    assert np.array_equal(matrix_of(load(saved(np.save, rates), source="columns")), rates.T)
    load(saved(np.save, rates + rates.T))
    assert notes() == ""
    assert np.array_equal(matrix_of(load(saved(np.save, rates))), rates)
    assert "--source columns" in notes()


@pytest.mark.parametrize(
    "text",
    [
        '"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 2\n"c" 3 0 0\n',
        "A title\nstate;a;b;c\na;0;1,0;0\nb;0;0;2\nc;3;0;0\n",
        "a,b,c\n0,1,0\n0,0,2\n3,0,0\n",
        ",0,1,2\n0,0,1,0\n1,0,0,2\n2,3,0,0\n",
        "from\\to\ta\tb\tc\na\t\t1\t\nb\t\t\t2\nc\t3\t\t\n",
        "-1 1 0\n0 -2 2\n3 0 -3\n",
        "0,1,2\n-1,1,0\n0,-2,2\n3,0,-3\n",
    ],
)
def test_dense_text(load, matrix_of, text):
    assert matrix_of(load(text)).tolist() == [[0, 1, 0], [0, 0, 2], [3, 0, 0]]


@pytest.mark.parametrize("dense", [False, True])
def test_symmetric_matrix_market_as_scipy_writes_it(load, saved, matrix_of, rates, dense):
    matrix = rates + rates.T
    content = saved(scipy.io.mmwrite, matrix if dense else sparse.coo_matrix(matrix), symmetry="symmetric")
    assert np.array_equal(matrix_of(load(content)), matrix)


def test_pattern_matrix(load, saved, matrix_of, rates):
    content = saved(scipy.io.mmwrite, sparse.coo_matrix(rates), field="pattern")
    assert np.array_equal(matrix_of(load(content)), rates > 0)


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.Graph])
@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_pajek, nx.write_edgelist])
def test_graphs_as_networkx_writes_them(load, saved, matrix_of, kind, write):
    rng = np.random.default_rng(1)
    graph = kind()
    graph.add_weighted_edges_from((f"é{i}", f"é{j}", rng.random()) for i, j in rng.integers(8, size=(30, 2)))
    undirected = write is nx.write_edgelist and kind is nx.Graph
    network = load(saved(lambda file: write(graph, file)), undirected=undirected)
    np.testing.assert_allclose(matrix_of(network), nx.to_numpy_array(graph, sorted(graph)), rtol=1e-14)


def test_attributes_of_graphs(load, saved):
    graph = nx.DiGraph([(0, 1, {"k1": 2.0, "weight": 9.0, "winding": 1}), (1, 0, {"k1": 3.0, "weight": 9.0})])
    for write in (nx.write_gml, nx.write_graphml):
        network = load(saved(lambda file, write=write: write(graph, file)), columns="rate=k1")
        assert network.gather(network.rate).tolist() == [2, 3]
        assert network.gather(network.winding).tolist() == [1, 0]


def test_one_of_several_parts(load, saved, workbook, edges_of):
    one, two = np.array([[0, 1], [0, 0]]), np.array([[0, 2], [0, 0]])
    for content in (
        saved(np.savez, one=one, two=two),
        workbook(one=[["a", "b", 1]], two=[["a", "b", 2]]),
        "*Network one\n*Vertices 2\n*Arcs\n1 2 1\n*Network two\n*Vertices 2\n*Arcs\n1 2 2\n",
    ):
        with pytest.raises(ms.InputError, match=r"'one', 'two'.*--part"):
            load(content)
        assert edges_of(load(content, part="two"))[0][2] == 2


def test_matlab_versions_and_damage(tmp_path, saved, samples, matrix_of, rates):
    path = tmp_path / "rates.mat"
    path.write_bytes(saved(scipy.io.savemat, {"K": rates, "other": np.eye(3)}, format="4"))
    assert np.array_equal(matrix_of(ms.read(path, part="K")), rates)
    damaged = bytearray(saved(scipy.io.savemat, {"K": rates}))
    damaged[176:178] = b"\xee\xee"  # The type of the entries, which loadmat looks up unchecked.
    path.write_bytes(damaged)
    with pytest.raises(ms.InputError, match="damaged"):
        ms.read(path)


@pytest.mark.parametrize("native_dense", [False, True])
def test_a_matrix_that_petsc_wrote(engine, common_path, matrix_of, rates, native_dense):
    if engine.name != "petsc":
        pytest.skip("needs PETSc to write the file")
    from petsc4py import PETSc

    def write():
        matrix = PETSc.Mat().createDense((4, 4), array=rates.astype(PETSc.ScalarType), comm=PETSc.COMM_SELF)
        viewer = PETSc.Viewer().createBinary(str(common_path / "w.dat"), "w", comm=PETSc.COMM_SELF)
        if native_dense:
            viewer.pushFormat(PETSc.Viewer.Format.NATIVE)
        (matrix if native_dense else matrix.convert("aij")).view(viewer)
        matrix.createVecLeft().view(viewer)
        viewer.destroy()

    engine.ranks.on_root(write)
    assert np.array_equal(matrix_of(ms.read(common_path / "w.dat", engine=engine)), rates)


def test_a_discrete_time_chain_is_noted(load, notes):
    load("dtmc\n0 0 0.5\n0 1 0.5\n1 0 1\n")
    assert "P − I" in notes()


BANNER = "%%MatrixMarket matrix coordinate real general\n"
DRN = "@type: CTMC\n@parameters\n\n@reward_models\n\n@nr_states\n2\n@model\nstate 0 !1\naction 0\n1 : 1\n"
GRAPHML = '<graphml><graph edgedefault="directed"><node id="a"/>{}</graph></graphml>'
REFUSED = [
    ("mtx", BANNER + "2 2 2\n1 2 1\n", "announces 2 entries, but the file has 1"),
    ("mtx", BANNER + "2 2 1\n0 1 1\n", "line 3: there is no state 0"),
    ("mtx", BANNER + "2 2 1\n1 2 -1\n", "line 3: the rate is -1"),
    ("mtx", BANNER + "2 3 1\n1 2 1\n", "line 2: .*square"),
    ("mtx", BANNER + "1000000000000 1000000000000 1\n1 2 1\n", "memory"),
    ("mtx", BANNER + "2 2 1000000000000000\n1 2 1\n", "memory"),
    ("mtx", BANNER + "5000000 5000000 1\n1 2 1\n", "isolated"),
    ("mtx", BANNER.replace("real", "complex") + "2 2 1\n1 2 1 1\n", "complex"),
    ("mtx", BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "one triangle"),
    ("mtx", "2 2 1\n1 2 1\n", "%%MatrixMarket line is missing"),
    ("txt", "0.5 0.5 0\n0.1 0.2 0.7\n", "3 columns but only 2 rows"),
    ("txt", "0.5 0.5 0\n0.1 0.9\n0.3 0.3 0.4\n", "line 2: .*this row has 2"),
    ("txt", "0.5 -0.5\n-0.5 0.5\n", "line 1, column 2: the rate is -0.5"),
    ("txt", ",a,b,c\na,0,1,0\nd,3,0,0\nc,0,2,0\n", "a row is 'd', but its column is 'b'"),
    ("tra", "2 2 2\n0 0 1 1\n1 0 0 1\n", "decision process"),
    ("tra", "mdp\n0 0 1 1\n", "decision process"),
    ("tra", "2 2\n0 1 [0.2,0.4]\n1 0 1\n", "line 2: .*interval model"),
    ("tra", "2 3\n0 1 1\n1 0 1\n", "announces 3"),
    ("tra", "2 2\n0 1 1\n1 2 1\n", "line 3: there is no state 2"),
    ("drn", DRN, "announces 2 states"),
    ("drn", DRN + "state 1 !3\naction 0\n0 : 1\n", "line 12: the exit rate is 3"),
    ("drn", DRN + "action 1\n", "line 12: .*decision process"),
    ("drn", DRN.replace("CTMC", "Markov Automaton"), "line 1: .*decision process"),
    ("drn", DRN.replace("@parameters\n", "@parameters\np"), "parametric"),
    ("gml", "graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 2: .*'2', which is not a node"),
    ("gml", "graph [ node [ id 1 ] node [ id 1 ] ]", "declared twice"),
    ("gml", "graph [ node [ id 1 ] edge [ source 1 target 1 ]", "incomplete"),
    (
        "gml",
        "graph [ node [ id 1 ] edge [ source 1 target 1 rate 2 ] edge [ source 1 target 1 ] ]",
        "no 'rate'",
    ),
    ("gml", "graph [ " + "a [ " * 200, "nested deeper"),
    ("graphml", GRAPHML.format("<a>" * 200), "nested deeper"),
    ("graphml", GRAPHML.format("<hyperedge/>"), "hyperedge"),
    ("graphml", GRAPHML.format("<edge"), "line 1: not valid XML"),
    ("graphml", '<!DOCTYPE graphml [<!ENTITY x SYSTEM "other.txt">]>' + GRAPHML.format("&x;"), "entities"),
    ("net", "*Vertices 2\n*Arcs\n1 3 1\n", "line 3: there is no state 3"),
    ("net", "*Vertices 2\n*Matrix\n0 1\n1\n", "3 entries"),
    ("json", '{"nodes": [], "links": []}', "JSON"),
    ("mat", b"MATLAB 7.3 MAT-file", "-v7"),
    ("gz", gzip.compress(b"1 2 3\n" * 100)[:-12], "incomplete compressed file"),
]


@pytest.mark.parametrize(("suffix", "content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(load, suffix, content, cause):
    with pytest.raises(ms.InputError, match=cause):
        load(content, f"network.{suffix}")


class Touch:
    """Creates a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_pickles_are_never_loaded(load, saved, common_path):
    trap = np.full((2, 2), Touch(common_path / "touched"))
    for content in (
        pickle.dumps(trap),
        saved(np.save, trap),
        saved(np.savez, trap),
        saved(np.savez, trap, [1]),
    ):
        with pytest.raises(ms.InputError, match="pickle"):
            load(content)
    assert not (common_path / "touched").exists()


def test_arrays_that_lie_about_themselves(load, saved):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    with pytest.raises(ms.InputError, match="incomplete"):
        load(saved(np.lib.format.write_array_header_1_0, header))
    with pytest.raises(ms.InputError, match="damaged"):
        load(saved(np.savez, format="csr", shape=(2, 2), data=[1, 1], indices=[1, 10**9], indptr=[0, 1, 2]))


def test_workbooks_with_errors_or_entities(load, workbook):
    with pytest.raises(ms.InputError, match=r"line 2: .*#REF!"):
        load(workbook(sheet=[["a", "b", 1], ["b", "#REF!", 1]]))
    with pytest.raises(ms.InputError, match="formula in cell D2"):
        load(workbook(sheet=[["source", "target", "rate", "winding"], ["a", "b", 1, "=1+0"]]))
    content = io.BytesIO(workbook(sheet=[["a", "b", 1]]))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/extra.xml", '<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>'.encode("utf-16"))
    with pytest.raises(ms.InputError, match="entities"):
        load(content.getvalue())


def test_limits_on_lines_and_on_expansion(load, monkeypatch):
    monkeypatch.setattr("markovsync.io.limits.LINE_BYTES", 5 << 20)
    monkeypatch.setattr("markovsync.io.limits.ALWAYS_EXPANDED_BYTES", 1 << 20)
    with pytest.raises(ms.InputError, match="line 2: longer than the limit"):
        load(b"1 2 3\n" + b"4" * (6 << 20))
    with pytest.raises(ms.InputError, match="expands to more than"):
        load(gzip.compress(b"1 2 3\n" + b"\n" * (2 << 20)))
