"""Files that are easily taken for something else."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import linalg

import markovsync as ms
from markovsync.cli import main

STEPS = np.array([[0.85, 0.1, 0.03, 0.02], [0.2, 0.7, 0.05, 0.05], [0.01, 0.09, 0.6, 0.3]])
RATES = np.vstack([STEPS, np.zeros(4)]) * (1 - np.eye(4))


@pytest.mark.parametrize(
    "text",
    [
        "X_Y,1.5,0.25\nY_Z,3.5,2\nZ_X,0.5,6\nX_Z,1,1\n",
        "X_Y,7,2\nY_Z,4,3\nZ_X,5,6\n",
        "X_Y,1,2\nY_Z,4.5,3\nZ_X,5,6\n",
        "step,rate\nX_Y,7\nY_Z,4\nZ_X,5\n",
        "step,forward,backward\nX_Y,7,2\nY_X,4,3\n",
        "X->Y 1.5\nY->Z 2\nZ->X 1\n",
        "1 -> 2 0.5\n2 -> 3 0.25\n3 -> 1 4\n2 -> 1 1\n3 -> 2 7\n",
        "1 200 10\n2 300 50\n3 40 10\n4 70 1\n",
        "1,2.5,1.5\n2,4.5,0.5\n3,3.5,0.25\n",
        "# step k+ k-\n1 2 1\n2 3 1\n3 1 2\n",
        "step,kon,koff\n1,2.5,1.5\n2,4.5,0.5\n3,3.5,0.25\n",
        "step,kf,kb\nbind,2.5,1.5\nrelease,4.5,0.5\n",
        "name,speed,rate\nbind,2.5,1\nturn,4.5,3\nleave,1,2\nslip,3,3\n",
        "a b 1\nb 2.5 1\nb a 2\nb c 2\n",
    ],
)
def test_no_rate_is_taken_for_a_state(load, text):
    with pytest.raises(ms.InputError, match=r"source and (the |a )?target"):
        load(text)


def test_numbers_that_are_states_stay_states(load):
    assert load("0.5 1.5 2\n1.5 2.5 1\n2.5 0.5 3\n1.5 3.5 1\n", format="edges").states == 4
    assert load("from,to,rate\nstart,0.5,1\nstart,1.5,2\n").states == 3
    assert load("ann,12,1\nbob,13,2\nbob,12,4\nann,14,1\n", undirected=True).states == 5
    assert load("ann,1.5,1\nbob,2.5,2\n", columns="1,2,3").states == 4
    assert load("on,off,2\noff,on,3\n").states == 2
    with pytest.raises(ms.InputError, match=r"'0\.5' looks like a weight"):
        load("a b 0.5\nb a 2\n", "graph.adjlist")


def test_lgl(load, edges_of):
    text = "# 7\n3 0.5\n9\n# 3\n9 6\n# 9\n7 3\n# 4\n"
    for name in ("graph.lgl", "graph.txt"):
        network = load(text, name)
        assert edges_of(network) == [(7, 3, 0.5), (7, 9, 1), (3, 9, 6), (9, 7, 3)] and network.states == 4
    assert load(text, undirected=True).transitions == 8
    for listed in ("# 1\n1 2\n1 3\n# 2\n2 1\n", "# first\n1 2\n1 3\n# second\n2 1\n"):
        assert edges_of(load(listed)) == [(1, 2, 1), (1, 3, 1), (2, 1, 1)]
    with pytest.raises(ms.InputError, match="line 2: expected # SOURCE"):
        load("# a\nb c 1\n", "graph.lgl")


@pytest.mark.parametrize("fast", [False, True])
def test_ncol(load, edges_of, compiled, fast):
    compiled(fast)
    text = "x y\ny z 1e-2\nz x 7\nz y\n"
    assert edges_of(load(text, "g.ncol")) == [("x", "y", 1), ("y", "z", 0.01), ("z", "x", 7), ("z", "y", 1)]
    assert edges_of(load("0 1 2\n1 0 3\n2 1 0\n", "g.ncol")) == [(0, 1, 2), (1, 0, 3), (2, 1, 0)]
    with pytest.raises(ms.InputError, match="--format ncol"):
        load(text)


@pytest.mark.parametrize("total", [100, 1000, 10_000])
def test_a_matrix_that_is_stochastic_within_its_rounding(load, saved, matrix_of, notes, total):
    rng = np.random.default_rng(total)
    # So close to the identity, the other side sums to nearly the total too.
    moving = {100: 0.5, 1000: 0.03, 10_000: 0.003}[total]
    parts = np.rint(total * ((1 - moving) * np.eye(8) + moving * rng.dirichlet(np.ones(8), 8)))
    assert (parts.sum(axis=1) != total).any()
    for matrix in (parts, parts.T):
        network = load(saved(np.savetxt, matrix, fmt="%d"))
        assert np.array_equal(matrix_of(network), parts * (1 - np.eye(8)))
    assert f"so {total} steps are the unit of time" in notes()


def test_rates_that_only_come_near_a_thousand_keep_their_rows(engine, matrix_of):
    rates = np.array([[0, 1000, 1000], [1003, 0, 9], [7, 5, 0]])
    assert np.array_equal(matrix_of(ms.Network.from_scipy(rates, engine=engine)), rates)


def test_printed_names_with_blanks(load, matrix_of):
    names = ["at rest", "at work 2", "ill", "no more"]
    whole = pd.DataFrame(RATES - np.diag(RATES.sum(axis=1)), names, names)
    for text in (
        whole.to_string(),
        "The fitted generator\n\n" + whole.T.iloc[::-1].to_string(),
        whole.rename_axis(index="from", columns="to").to_string(),
        whole.iloc[:3].to_string(),
    ):
        network = load(text)
        assert sorted(network.gather(network.labels)) == names
        assert matrix_of(network) == pytest.approx(RATES), text


def test_an_absorbing_state_without_a_name_needs_no_row(load, saved, matrix_of, engine):
    generator = (RATES - np.diag(RATES.sum(axis=1)))[:3]
    for matrix in (STEPS, STEPS.T, generator, generator.T):
        for content in (saved(np.save, matrix), saved(np.savetxt, matrix)):
            assert matrix_of(load(content)) == pytest.approx(RATES)
        assert matrix_of(ms.Network.from_scipy(matrix, engine=engine)) == pytest.approx(RATES)
    assert matrix_of(load(pd.DataFrame(STEPS, columns=list("abcd")).to_csv(index=False))) == pytest.approx(
        RATES
    )
    for matrix in (np.roll(STEPS, 1, axis=1), 3 * STEPS, np.ones(3)):
        with pytest.raises(ms.InputError, match="must be square"):
            ms.Network.from_scipy(matrix, engine=engine)


def test_the_same_in_matlab(tmp_path, matrix_of):
    scipy.io.savemat(tmp_path / "steps.mat", {"T": STEPS, "cycles": 20})
    assert matrix_of(ms.read(tmp_path / "steps.mat")) == pytest.approx(RATES)


# The chain starts in state 0, which it never sees again, and ends in state 4.
COUNTS = np.array([[0, 1, 0, 0, 0], [0, 40, 6, 1, 0], [0, 2, 30, 5, 9], [0, 4, 1, 25, 0], [0, 0, 0, 0, 3]])
CUT = COUNTS[1:4, 1:4] / COUNTS[1:4, 1:4].sum(axis=1, keepdims=True)


@pytest.mark.parametrize("lag", [None, 0.5])
def test_counts_are_cut_before_they_are_divided(load, saved, notes, lag):
    expected = CUT - np.eye(3) if lag is None else linalg.logm(CUT) / lag
    listed = "from,to,count\n" + "".join(f"{i},{j},{n}\n" for (i, j), n in np.ndenumerate(COUNTS))
    for content in (saved(np.save, COUNTS), listed):
        network = load(content, counts=True, lag=lag, largest_component=True)
        assert network.to_scipy(source="rows").toarray() == pytest.approx(expected)
        assert network.gather(network.labels).tolist() == [1, 2, 3]
    assert "before dividing" in notes()


def test_a_later_cut_divides_counts_anew(load, saved, engine, notes):
    read = load(saved(np.save, COUNTS), counts=True).replace(winding=0)
    for network in (read, ms.Network.from_scipy(COUNTS, counts=True, engine=engine)):
        assert network.largest_component().to_scipy(source="rows").toarray() == pytest.approx(CUT - np.eye(3))
    ms.Network.from_scipy(COUNTS[1:, 1:], counts=True, lag=1, engine=engine).largest_component()
    assert "largest_component=True" in notes()


def test_the_command_cuts_counts_first(tmp_path):
    np.save(tmp_path / "counts.npy", COUNTS)
    flags = ["--counts", "--largest-component"]
    assert main(["convert", str(tmp_path / "counts.npy"), str(tmp_path / "cut.csv"), *flags]) == 0
    assert ms.read(tmp_path / "cut.csv").to_scipy(source="rows").toarray() == pytest.approx(CUT - np.eye(3))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("model *pump()\n  J0: $A + E -> F; k1*A*E;\n  k1 = 2\nend\n", "Antimony.*writeSBMLFile"),
        ("// decay\n-> X; birth\nX => ; death\nbirth = 3; death = 1\n", "Antimony"),
        ("begin model\nbegin parameters\n k 1\nend parameters\nend model\n", "BioNetGen model.*writeSBML"),
        ("# Created by BioNetGen\nbegin reactions\n 1 1 2 k\nend reactions\n", "BioNetGen network.*readFile"),
        ('<?xml version="1.0"?>\n<!-- by COPASI -->\n<COPASI versionMajor="4">\n</COPASI>', "--exportSBML"),
        ("FIX: A\n\nbind:\n    A + {2}E = F\n    k1*A*E\n\nk1 = 2\n", "PySCeS.*writeMod2SBML"),
        ("R1:\r\n  $pool > X\r\n  k\r\nk = 1\r\n", "PySCeS"),
    ],
)
def test_other_modelling_languages_are_answered_with_their_export(load, text, advice):
    for name in ("model.net", "model"):
        with pytest.raises(ms.InputError, match=advice):
            load(text, name)


def test_tables_that_only_resemble_those_languages(load):
    assert load("begin parameters\nparameters end\nend begin\n").states == 3
    assert load("a->b;b->c;2\nb->c;a->b;1\n").states == 2


def test_jani_is_a_model_and_no_other_json(load):
    with pytest.raises(ms.InputError, match="--columns does not apply, since this is a model"):
        load(json.dumps({"actions": [], "automata": [], "jani-version": 1}), columns="1,2")


EDGES = {"source": ["a", "b", "c"], "target": ["b", "c", "a"], "weight": [2.0, 0.5, 4.0]}


def test_text_columns_in_parquet(tmp_path, edges_of):
    pytest.importorskip("pyarrow")
    path, frame, words = tmp_path / "edges.parquet", pd.DataFrame(EDGES), ["fast", None, "slow"]

    def read(**columns):
        frame.assign(**columns).to_parquet(path)
        return edges_of(ms.read(path))

    expected = read()
    assert read(value=words, drive=words, winding=words, remark=words, tags=[[1], [], [2, 3]]) == expected
    assert read(weight=["2", "1/2", "4.0"], channel=words) == expected
    assert read(reverse_weight=[None, 3, None]) == [*expected[:2], ("c", "b", 3), expected[2]]
    with pytest.raises(ms.InputError, match="transition 1: the rate is 'slow', which is not a number"):
        read(weight=["2", "slow", "4"])
    with pytest.raises(ms.InputError, match="the source must be a number or text, but 'source' holds list"):
        read(source=[[1], [], [2, 3]])


def test_sound_archives_are_not_called_damaged(load, saved):
    assert load(saved(np.savez, Q=RATES, format="first draft")).transitions == 9
    ends = {name: EDGES[name] for name in ("source", "target")}
    assert load(saved(np.savez, **ends, remark=["x", "y", "z"])).transitions == 3
    assert load(saved(np.savez, source=["é".encode()], target=[b"b"])).states == 2
    packed = io.BytesIO(saved(np.savez, Q=RATES))
    with zipfile.ZipFile(packed, "a") as archive:
        archive.getinfo("Q.npy").compress_type = 9  # Deflate64, as Windows packs large files
        archive.comment = b"packed again"
    with pytest.raises(ms.InputError, match="uses a feature that cannot be read"):
        load(packed.getvalue())
