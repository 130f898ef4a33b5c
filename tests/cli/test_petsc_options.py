"""PETSC_OPTIONS reach the solvers, and what PETSc makes of them reaches the user."""

import json
from contextlib import contextmanager

import numpy as np
import pytest

import markovsync as ms
from markovsync.cli import main

RING = "shortcuts:L=200"


@pytest.fixture
def run(petsc_engine, capfd):
    """Run a command with these options, and return its status and what rank 0 printed."""
    from petsc4py import PETSc

    @contextmanager
    def set_for_now(options):
        database = PETSc.Options()
        database.insertString(options)
        try:
            yield
        finally:
            for word in options.split():
                if word.startswith("-"):
                    database.delValue(word)

    def run(options, *words):
        with set_for_now(options):
            status = main([*map(str, words), "--engine", "petsc", "--json"])
        return status, *petsc_engine.ranks.broadcast(tuple(capfd.readouterr()))

    return run


@pytest.mark.parametrize(
    ("options", "words", "status", "advice"),
    [
        ("-stationary_ksp_max_it 1 -stationary_pc_type none", ["stationary"], 3, "--method auto"),
        (
            "-stationary_ksp_error_if_not_converged -stationary_ksp_max_it 1 -stationary_pc_type none",
            ["stationary"],
            3,
            "-stationary_",
        ),
        ("-modes_eps_type nonsense", ["modes", "--near", 1], 2, "nonsense"),
        (
            "-optimize_eps_max_it 1 -optimize_eps_ncv 3",
            ["optimize", "--omega", 1],
            3,
            "raise -optimize_eps_max_it",
        ),
        ("-optimize_ksp_max_it 1 -optimize_pc_type none", ["optimize", "--omega", 1], 3, "-optimize_pc_type"),
        ("-optimize_pc_type nonsense", ["optimize", "--omega", 1], 2, "nonsense"),
        ("-optimize_eps_type nonsense", ["optimize", "--omega", 1], 2, "nonsense"),
    ],
)
def test_an_error_gives_a_status_and_its_cause(run, options, words, status, advice):
    found, _, messages = run(options, *words, RING, "--method", "iterative")
    assert found == status and advice in messages


def test_a_preconditioner_without_a_transpose(run):
    words = ("response", "ring:L=50,gamma=0.1", "--omega", 7, "--method", "iterative")
    found = json.loads(run("-response_pc_type sor", *words)[1])
    assert "sor" in found["method"]
    assert found["slope"] == pytest.approx(ms.theory.driven_ring(50, 0.1, 7).slope, rel=1e-8)
    # PETSc rejects this pair only when it runs. Newer releases can transpose SOR.
    assert run("-response_ksp_type bicg -response_pc_type sor", *words)[0] in (0, 2)


def test_the_method_names_the_package_that_ran(run):
    from petsc4py import PETSc

    if not PETSc.Sys.hasExternalPackage("superlu_dist"):
        pytest.skip("this PETSc has no SuperLU_DIST")
    options = "-stationary_lu_pc_factor_mat_solver_type superlu_dist"
    method = json.loads(run(options, "stationary", "shortcuts:L=600", "--method", "lu")[1])["method"]
    assert "SuperLU_DIST" in method and "MUMPS" not in method


@pytest.mark.parametrize(
    ("options", "method"), [("", "GTH"), ("-stationary_lu_ksp_type preonly -stationary_ksp_max_it 1", "LU (")]
)
def test_options_put_petsc_before_the_elimination(run, options, method):
    found = json.loads(run(options, "stationary", "brusselator:volume=14")[1])["method"]
    assert method in found and "multifrontal" not in found


@pytest.mark.parametrize("prefix", ["", "modes_"])
def test_the_plain_route_takes_any_eigensolver(run, prefix):
    words = ("modes", RING, "--near", 1, "--count", 2, "--method", "slepc")
    default, chosen = (json.loads(run(options, *words)[1]) for options in ("", f"-{prefix}eps_type arnoldi"))
    assert "krylovschur" in default["method"] and "arnoldi" in chosen["method"]
    assert np.array(chosen["eigenvalues"]) == pytest.approx(np.array(default["eigenvalues"]))


@pytest.mark.parametrize("prefix", ["", "evolve_"])
def test_the_plain_route_evolves_with_any_matrix_type(run, prefix):
    words = ("evolve", "ring:L=6", "--start", 0, "--times", 0.5, "--method", "slepc")
    default, chosen = (json.loads(run(options, *words)[1]) for options in ("", f"-{prefix}mat_type dense"))
    for state, mean in default["means"].items():
        assert chosen["means"][state] == pytest.approx(mean)
    status, _, messages = run(f"-{prefix}mat_type nonsense", *words)
    assert status == 2 and "nonsense" in messages


def test_options_reach_each_solver_and_leave_the_json_whole(mpirun):
    names = ("stationary_ksp", "response_ksp", "coherence_eps", "modes_eps", "optimize_eps")
    options = " ".join(f"-{name}_converged_reason" for name in names) + " -options_left -never_used -log_view"
    words = ("-m", "markovsync", "analyze", RING, "--method", "iterative", "--json")
    process = mpirun(2, *words, env={"PETSC_OPTIONS": options})
    assert json.loads(process.stdout)["ranks"] == 2
    for prefix, kind in (name.split("_") for name in names):
        assert f"{prefix}_ {'solve converged' if kind == 'ksp' else 'Linear eigensolve'}" in process.stderr
    assert "never_used" in process.stderr
    assert all(f"\nMS{event} " in process.stderr for event in ("Sweeps", "Levels", "Halo", "Reduce"))
