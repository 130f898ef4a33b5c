"""The multifrontal LU against dense elimination, on graphs that strain its order and its schedule."""

from dataclasses import replace

import numpy as np
import pytest
import samples
from scipy import linalg, sparse

import markovsync as ms
from markovsync.engines import csr
from markovsync.engines.multifrontal import Analysis, MultifrontalLU, analyse
from markovsync.errors import SolverError
from markovsync.parallel import Blocks, Ranks
from markovsync.solve import CheckedSolver, Policy


def links_of(sample):
    return csr((sample.rate, (sample.target, sample.source)), (sample.states,) * 2)


def star(leaves):
    others, hub = np.arange(1, leaves + 1), np.zeros(leaves, int)
    return samples.Sample(leaves + 1, np.append(others, hub), np.append(hub, others), np.ones(2 * leaves))


GRAPHS = {
    "lattice": lambda: links_of(samples.torus(24, [1, 2, 0.5, 0], seed=0)),
    "random": lambda: links_of(samples.ring_with_shortcuts(500, 3, 0, decades=4)),
    "ring": lambda: links_of(samples.ring_with_shortcuts(300, 0, 0)),
    "hub": lambda: links_of(star(400)),
    "complete": lambda: sparse.csr_array(np.random.default_rng(0).random((70, 70)) * (1 - np.eye(70))),
    "pieces": lambda: sparse.block_diag(
        [GRAPHS["ring"](), sparse.csr_array((90, 90)), GRAPHS["lattice"]()], "csr"
    ),
    "one state": lambda: sparse.csr_array((1, 1)),
}


def layout(engine, states, kind="even"):
    if kind != "an idle rank" or engine.ranks.size == 1:
        return Blocks.even(engine.ranks, states)
    return Blocks(engine.ranks, [0, *np.diff(np.linspace(0, states, engine.ranks.size).astype(int))])


@pytest.mark.parametrize("kind", ["even", "METIS", "an idle rank", "gathered", "some states last"])
@pytest.mark.parametrize("graph", GRAPHS)
def test_solves_equal_dense(engine, graph, kind, monkeypatch):
    monkeypatch.setattr(
        "markovsync.engines.multifrontal.parts._WORTH_METIS", 1 if kind == "METIS" else np.inf
    )
    monkeypatch.setattr("markovsync.engines.multifrontal.factors._THREADED_FROM", 0)
    links = GRAPHS[graph]()
    blocks = layout(engine, links.shape[0], kind)
    rows, last = links[blocks.mine], blocks.indices() % 97 == 0 if kind == "some states last" else None
    analysis = Analysis(blocks, rows, last, gathered=kind == "gathered")
    rhs = np.random.default_rng(1).standard_normal((blocks.total, 2)) @ [1, 1j]
    for shift in (-0.3, 0.7j):
        diagonal = shift - links.sum(axis=0)
        dense = linalg.lu_factor(links.toarray() + np.diag(diagonal))
        lu = MultifrontalLU(analysis, rows.data, diagonal[blocks.mine])
        for vector in (rhs, rhs.real):
            for transpose in (False, True):
                expected = linalg.lu_solve(dense, vector, int(transpose))
                found = engine.ranks.concatenate(lu.solve(vector[blocks.mine], transpose))
                assert linalg.norm(found - expected) < 1e-11 * linalg.norm(expected)
        lu.close()


@pytest.mark.parametrize("kept", [0, 1, 9])
@pytest.mark.parametrize("graph", GRAPHS)
def test_the_size_is_known_beforehand(graph, kept):
    links = GRAPHS[graph]()
    states = links.shape[0]
    analysis = analyse(Blocks(Ranks(), [states]), links, np.arange(states) < kept)
    filled = (links + links.T)[analysis.leaf.order][:, analysis.leaf.order].toarray() != 0
    np.fill_diagonal(filled, True)
    filled[states - kept :, states - kept :] = True
    for k in range(len(filled)):
        later = k + np.flatnonzero(filled[k, k:])
        filled[np.ix_(later, later)] = True
    assert analysis.entries == 2 * np.triu(filled).sum()


@pytest.mark.parametrize("hub", [0, 400])
def test_a_hub_is_the_only_state_that_ranks_share(engine, hub):
    order, blocks = np.roll(np.arange(401), hub), layout(engine, 401)
    assert Analysis(blocks, GRAPHS["hub"]()[order][:, order][blocks.mine]).entries == 2 * (2 * 400 + 1)


def test_a_lattice_is_gathered_only_if_the_ranks_cut_it_everywhere(engine):
    line = sparse.eye_array(50, k=1)
    links, blocks = sparse.kronsum(line, line, "csr"), layout(engine, 2500)
    order = np.random.default_rng(0).permutation(2500)
    assert analyse(blocks, links[order][:, order][blocks.mine]).gathered
    assert analyse(blocks, links[blocks.mine]).gathered == (engine.ranks.size == 1)


@pytest.mark.parametrize("state", [0, 1, 3, 5])
def test_a_zero_pivot_is_raised_on_all_ranks(engine, state):
    """Two states that only feed each other, within one rank or across two."""
    links, blocks = (
        csr(([1.0, 1.0], ([state, (state + 1) % 6], [(state + 1) % 6, state])), (6, 6)),
        layout(engine, 6),
    )
    rows = links[blocks.mine]
    with pytest.raises(SolverError, match="a pivot is zero"):
        MultifrontalLU(Analysis(blocks, rows), rows.data, -np.ones(blocks.size))


def test_factors_that_cannot_fit_on_one_rank_are_refused_before_they_start(engine, monkeypatch):
    if engine.ranks.rank == engine.ranks.size - 1:
        monkeypatch.setattr("markovsync.engines.multifrontal.lu.available_memory", lambda: 1e4)
    network = samples.torus(70, [1, 2, 0.5, 0], seed=0).network(engine)
    with pytest.raises(ms.ConvergenceError, match="GB, which is more than the memory"):
        ms.stationary(network, method="lu")
    assert "BiCGStab" in ms.stationary(network).method


def test_a_plane_lattice_is_eliminated_on_any_number_of_ranks(engine):
    sample = samples.torus(48, [1, 2, 0.5, 0.1], seed=0)
    network = sample.network(engine)
    found, generator = ms.first_passage(network, [0]), sample.matrix()
    assert "sparse GTH" in found.method
    expected = linalg.solve(generator[1:, 1:].T, -np.ones(sample.states - 1))
    assert engine.ranks.concatenate(found.mean)[1:] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("gathered", [False, True])
def test_a_leak_does_not_drown_in_the_exit_rates(engine, gathered):
    """What is put in stays for 1/σ, and is spread as the stationary state."""
    network, leak = samples.torus(34, [1, 2, 0.5, 0], seed=0).network(engine), 1e-30
    policy = replace(Policy.of(network, "auto"), eliminating=True)
    generator, ones = policy.generator, np.ones(policy.generator.blocks.size)
    generator.matrix.analysis = Analysis(generator.blocks, generator.matrix.offdiagonal, gathered=gathered)
    with CheckedSolver(policy, "evolve_", -leak) as solver:
        assert solver.propose(-leak * ones, True) == pytest.approx(ones, rel=1e-12)
        p = generator.export(solver.propose(-leak * ones)) / network.states
    assert p == pytest.approx(ms.stationary(network, method="lu").probability, rel=1e-9)


@pytest.mark.parametrize("slope", [0.1, 8, 40])
@pytest.mark.parametrize("centre", [(0, 0), (20, 33), (59, 7)])
def test_elimination_keeps_the_digits_of_rare_states(engine, slope, centre):
    """A well on a lattice, whose rim is less probable than its bottom by up to 10⁻²⁰⁰⁰."""
    state = np.arange(3600).reshape(60, 60)
    energy = slope * np.hypot(*(np.indices((60, 60)) - np.reshape(centre, (2, 1, 1)))).ravel()
    first, second = np.append(state[:-1], state[:, :-1]), np.append(state[1:], state[:, 1:])
    source, target = np.append(first, second), np.append(second, first)
    rate = np.exp(np.minimum(energy[source] - energy[target], 0))
    found = ms.stationary(samples.Sample(3600, source, target, rate).network(engine))
    assert "GTH" in found.method
    probability = engine.ranks.concatenate(found.probability)
    assert probability == pytest.approx(np.exp(-energy) / np.exp(-energy).sum(), rel=1e-11, abs=1e-290)
