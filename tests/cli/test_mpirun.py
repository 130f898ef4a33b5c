import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import markovsync as ms

CLI = ("-m", "markovsync")


def results(process):
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout)


def test_analyze_is_the_same_on_any_number_of_ranks(mpirun, tmp_path):
    words = (*CLI, "analyze", "shortcuts:L=3000,sigma=1,seed=2", "--json", "--out")
    alone, shared = (results(mpirun(ranks, *words, tmp_path / str(ranks))) for ranks in (1, 3))
    assert (alone["engine"], shared["engine"], shared["ranks"]) == ("scipy", "petsc", 3)
    for key in (
        "ratio",
        "eigenvalues",
        "frequency",
        "diffusion",
        "value",
        "slope",
        "diffusion_shift",
        "max_amplitude",
    ):
        assert np.array(shared[key]) == pytest.approx(np.array(alone[key]), rel=1e-7), key
    for name in ("stationary.csv", "protocol.csv", "response.csv"):
        first, second = (
            pd.read_csv(tmp_path / ranks / name).select_dtypes("number").to_numpy() for ranks in "13"
        )
        assert np.allclose(first, second, rtol=1e-6, atol=1e-8), name


def test_ring_of_a_million_states_equals_the_closed_form(mpirun):
    found = results(mpirun(2, *CLI, "response", "ring:L=1e6,gamma=0.1", "--omega", 7, "--json"))
    half = np.pi / 1e6
    flow = -2e6j * np.sin(half) * np.exp(-1j * half)
    denominator = flow - 4e5 * np.sin(half) ** 2 + 7j
    assert found["frequency_shift"] == pytest.approx(-np.pi * (flow / denominator).real, rel=1e-8)
    assert found["slope"] == pytest.approx(np.pi * (1j * flow / denominator**2).real, rel=1e-8)


def test_gnutella(mpirun, public_networks):
    found = results(
        mpirun(2, *CLI, "analyze", public_networks / "p2p-Gnutella08.txt.gz", "--largest-component", "--json")
    )
    assert (found["largest_probability"], found["ratio"]) == pytest.approx(
        (0.0283469654409, 0.4448364404), rel=1e-9
    )


@pytest.mark.parametrize(
    ("last", "cause"),
    [("2,0,-1\n", "negative"), ("2,0,inf\n", "finite"), ("2,0\n", "line 4"), (None, "empty")],
)
def test_a_bad_file_stops_every_rank(mpirun, tmp_path, last, cause):
    (tmp_path / "bad.csv").write_text("source,target,rate\n0,1,1\n1,2,1\n" + last if last else "")
    script = "import sys; from markovsync.cli import main; sys.stdout.write(f'{main()} ')"
    process = mpirun(3, "-c", script, "stationary", tmp_path / "bad.csv")
    assert process.stdout.split() == ["2"] * 3
    assert process.stderr.count("error:") == 1
    assert cause in process.stderr
    assert last is None or "line 4" in process.stderr


def test_without_petsc_mpirun_stops_instead_of_repeating(mpirun):
    script = "import sys; sys.modules['petsc4py'] = None; from markovsync.cli import main; sys.exit(main())"
    process = mpirun(2, "-c", script, "stationary", "ring:L=5")
    assert (process.returncode, process.stdout) == (2, "")
    assert "repeat the whole job" in process.stderr


def test_the_scipy_engine_is_refused_on_several_ranks(mpirun):
    process = mpirun(2, *CLI, "stationary", "ring:L=5", "--engine", "scipy")
    assert (process.returncode, process.stdout) == (2, "")


def test_an_error_on_one_rank_ends_the_job(mpirun):
    script = "import markovsync as ms; n = ms.models.ring(9); 1 / n.local_states.start; ms.stationary(n)"
    process = mpirun(2, "-c", script, timeout=60)
    assert process.returncode == 1
    assert "ZeroDivisionError" in process.stderr


def test_doctor(mpirun):
    found = results(mpirun(2, *CLI, "doctor", "--json"))
    assert (found["engines"], found["scalar_type"], found["ranks"]) == (["scipy", "petsc"], "complex128", 2)
    assert found["version"] == ms.__version__
    assert {"collectives", "point-to-point messages", "a small study"} <= set(found["communication"])


def test_doctor_names_the_communication_that_hangs(mpirun):
    script = """
from markovsync.cli import communication, main
communication.TRIALS["communicator splits"] = lambda ranks: ranks.comm.recv()
main(["doctor", "--timeout", "1.5"])
"""
    process = mpirun(2, "-c", script, timeout=60)
    assert process.returncode == 2
    assert "the trial of communicator splits did not finish in 1.5 s on rank" in process.stderr


def test_importing_starts_no_mpi():
    script = "import sys, markovsync; sys.exit(bool({'mpi4py', 'petsc4py', 'numba'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_test_that_fails_on_one_rank_ends_the_run(mpirun, tmp_path):
    (tmp_path / "test_lopsided.py").write_text(
        "def test_it(engine):\n    assert engine.ranks.rank == 0\n    engine.ranks.any(False)\n"
    )
    words = ("-m", "pytest", "-p", "conftest", "--engine", "petsc", "--rootdir", tmp_path, tmp_path)
    process = mpirun(2, *words, env={"PYTHONPATH": str(Path(__file__).parents[1])}, timeout=60)
    assert process.returncode != 0 and "FAILED on rank 1" in process.stdout + process.stderr


@pytest.mark.parametrize(("words", "status"), [([], 2), (["--engine", "scipy"], 0)])
def test_tasks_that_srun_starts_without_mpi(mpirun, words, status):
    command = [sys.executable, *CLI, "stationary", "ring:L=5", *words]
    tasks = os.environ | {"SLURM_STEP_NUM_TASKS": "2"}
    process = subprocess.run(command, env=tasks, capture_output=True, text=True)
    assert process.returncode == status
    assert not status or re.search(r"For (Open MPI.*--mpi=pmix|MPICH.*--mpi=pmi2)", process.stderr)
