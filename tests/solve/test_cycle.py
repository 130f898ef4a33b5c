"""Each iterative strategy on its own, on any number of ranks, against LAPACK."""

import families
import numpy as np
import pytest
import reference
import samples
from scipy import linalg

import markovsync as ms
from markovsync.network import internals
from markovsync.solve import CheckedSolver, Policy
from markovsync.solve import strategies as linear
from markovsync.spectrum.similarity import Similarity


def only(monkeypatch, strategy):
    monkeypatch.setattr(Policy, "linear", lambda *_, **__: iter([getattr(linear, strategy)]))


def check_both_sides(solver, whole):
    """With the zero mode left out, where the solver does that."""
    blocks, p = solver.system.matrix.blocks, solver.system.stationary
    rhs, join = np.random.default_rng(0).standard_normal(blocks.total), blocks.ranks.concatenate
    p = np.zeros(blocks.total) if p is None else join(p)
    forward, backward = (join(solver.solve(rhs[blocks.mine], side)) for side in (False, True))
    assert linalg.norm(whole @ forward - (rhs - rhs.sum() * p)) < 1e-8 * linalg.norm(rhs)
    assert linalg.norm(whole.T @ backward - (rhs - rhs @ p)) < 1e-8 * linalg.norm(rhs)


@pytest.mark.parametrize("name", families.FAMILIES)
@pytest.mark.parametrize("shift", [0, 0.3j])
def test_multilevel_solves(engine, monkeypatch, name, shift):
    only(monkeypatch, "MULTILEVEL")
    sample = samples.of_family(name, 300)
    policy = Policy.of(sample.network(engine), "sparse")
    p = reference.stationary(sample)[policy.generator.blocks.mine]
    with CheckedSolver(policy, "test_", shift, p) as solver:
        check_both_sides(solver, sample.matrix() + shift * np.eye(sample.states))
        assert f"multilevel aggregation ({'SciPy' if engine.name == 'scipy' else 'PETSc'})" in solver.name


@pytest.mark.parametrize("name", ["stiff_graph", "two_way_graph", "hubs"])
@pytest.mark.parametrize(
    ("strategy", "unit"),
    [("DEFLATED_SWEEPS", 1e-60), ("DEFLATED_SWEEPS", 1e60), ("SWEEPS", 1e60), ("LONG_SWEEPS", 1)],
)
def test_sweeps_reach_double_precision(engine, monkeypatch, name, strategy, unit):
    only(monkeypatch, strategy)
    monkeypatch.setattr("markovsync.engines.sweeps._TILE", 32)
    monkeypatch.setattr("markovsync.engines.sweeps._THREADED_FROM", 0)
    network = ms.Network.from_scipy(families.rates(name, 1500, 1) * unit, source="rows", engine=engine)
    whole = internals(network).generator.matrix.dense() + 0.3j * unit * np.eye(network.states)
    with CheckedSolver(Policy.of(network, "iterative"), "test_", 0.3j * unit, repeated=True) as solver:
        check_both_sides(solver, whole)


def counted(network, shift, **given):
    """The preconditioned products of one solve."""
    policy = Policy.of(network, "iterative")
    with CheckedSolver(policy, "test_", shift, **given) as solver:
        solver.solve(np.cos(policy.generator.blocks.indices()))
        return solver.products


def test_a_balanced_matrix_gets_levels_of_its_own(engine, monkeypatch):
    network = samples.of_family("chemical_clock", 2500).network(engine)
    balanced = Similarity.by_probability(Policy.of(network, "sparse"))
    only(monkeypatch, "MULTILEVEL")
    given = {"matrix": balanced.matrix, "conserved": balanced.weights.real}
    assert balanced and counted(network, 0.9j, **given) < 2 * counted(network, 0.9j)


def test_levels_keep_the_iterations_of_a_growing_lattice_down(engine, monkeypatch):
    only(monkeypatch, "MULTILEVEL")
    small, large = (counted(ms.models.brusselator(volume, engine=engine), 0.9j) for volume in (3, 10))
    assert large < 1.8 * small < 120


def test_a_sweep_follows_a_one_way_path_to_its_end(engine, monkeypatch):
    only(monkeypatch, "SWEEPS")
    assert counted(ms.models.ring(20_000, engine=engine), 3j) < 10 * engine.ranks.size


def test_sweeps_that_converge_slowly_make_way_for_bicgstab(engine, monkeypatch):
    monkeypatch.setattr("markovsync.solve.policy._LARGE_GRAPH", 0)
    monkeypatch.setattr("markovsync.solve.profile.Profile.dimension", np.inf)
    network = ms.Network.from_scipy(families.rates("chemical_clock", 1700, 1), source="rows", engine=engine)
    whole = internals(network).generator.matrix.dense() + 0.1j * np.eye(network.states)
    with CheckedSolver(Policy.of(network, "iterative"), "test_", 0.1j, repeated=True) as solver:
        check_both_sides(solver, whole)
        assert "BiCGStab" in solver.name


def test_a_response_takes_the_optimisers_factors(engine, monkeypatch):
    clock = ms.Oscillator(samples.of_family("chemical_clock", 2500).network(engine), 1.0)
    best = clock.optimize(0.9, "shift")
    monkeypatch.setattr(type(engine), "factorize", None)
    found = clock.response(best.protocol, 0.9)
    assert found.frequency_shift == pytest.approx(best.value, rel=1e-9) and found.method.startswith("LU")
