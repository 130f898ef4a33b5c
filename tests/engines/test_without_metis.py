"""pymetis has no wheels for some platforms. Without it the answers are the same, and the work is similar."""

import json
import sys

import numpy as np
import pytest
import samples
from scipy import sparse
from scipy.sparse import linalg

import markovsync as ms
from markovsync.cli import main
from markovsync.engines import csr, metis
from markovsync.engines.multifrontal import PLANE_WORK
from markovsync.network import internals


@pytest.fixture(autouse=True)
def without_pymetis(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymetis", None)


def test_a_lattice_with_resets_is_factorised_as_a_plane(engine):
    """The state to which all return shortens every distance, so that landmarks find no good cuts."""
    torus, others = samples.torus(64, [1, 2, 0.5, 0.2], seed=4), np.arange(1, 4096)
    source, target = np.append(torus.source, others), np.append(torus.target, 0 * others)
    rate = np.append(torus.rate, np.full(4095, 0.01))
    network = samples.Sample(4096, source, target, rate).network(engine)
    found = ms.stationary(network, method="lu")
    flows = csr((rate, (target, source)), (4096, 4096))
    generator = (flows - sparse.diags_array(flows.sum(axis=0))).tocsc()
    expected = np.append(1, linalg.spsolve(generator[1:, 1:], -generator[1:, [0]].toarray().ravel()))
    assert network.gather(found.probability) == pytest.approx(expected / expected.sum(), rel=1e-9)
    assert internals(network).generator.matrix.analysis.work < 2 * PLANE_WORK * 4096**1.5


def test_a_lattice_is_divided_evenly_along_short_borders(engine):
    matrix = internals(samples.torus(90, [1, 2, 1, 3]).network(engine)).generator.matrix
    assert matrix.blocks.counts.max() < 1.1 * 8100 / engine.ranks.size
    assert len(matrix.halo.ghosts) < 0.25 * matrix.blocks.size


@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_a_path_is_cut_into_equal_runs(count):
    order = np.random.default_rng(0).permutation(60)
    path = csr((np.ones(59), (order[:-1], order[1:])), (60, 60))
    parts = metis.divide(path + path.T, np.full(60, 3), count)[order]
    assert (np.bincount(parts) == 60 // count).all() and np.count_nonzero(np.diff(parts)) == count - 1


def test_a_graph_without_links_and_with_fewer_nodes_than_parts():
    parts = metis.divide(sparse.csr_array((3, 3)), np.array([4, 4, 4]), 7)
    assert len(set(parts)) == 3 and set(parts) <= set(range(7))


def test_doctor_says_so(capsys):
    assert main(["doctor", "--json", "--timeout", "0.001"]) == 0
    assert json.loads(capsys.readouterr().out)["metis"].startswith("not installed")
