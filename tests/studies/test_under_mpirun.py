import json
import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import markovsync as ms

HERE = Path(__file__).parent
JOBS = HERE.parents[1] / "mpi_jobs"
GRID = ("-m", "markovsync", "scaling", "--states", "30,40", "--densities", "0.5,1", "--samples", 10)
# The command, whose ranks signal themselves in the middle of their sixth row.
SIGNALLED = """
import os, sys
from markovsync.cli import main
from markovsync.studies.journal import Journal
append, rows = Journal.append, []
def signalled(journal, sample):
    rows.append(sample)
    if len(rows) == 6:
        if sys.argv[1] == "9":
            with open(journal._path, "a") as file:
                file.write("30,1.0,9,12")
        os.kill(os.getpid(), int(sys.argv[1]))
    append(journal, sample)
Journal.append = signalled
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize(("signal", "resumed_on"), [(9, 3), (15, 1)])
def test_a_killed_study_resumes_on_other_ranks_and_equals_an_unbroken_one(
    mpirun, tmp_path, signal, resumed_on
):
    killed = mpirun(2, "-c", SIGNALLED, signal, *GRID[2:], "--out", tmp_path)
    assert killed.returncode == 128 + signal, killed.stderr
    assert ("stopped by SIGTERM" in killed.stderr) == (signal == 15)
    kept = len(ms.read_study(tmp_path).samples)
    assert 5 <= kept <= 12
    resumed = mpirun(resumed_on, *GRID, "--out", tmp_path, "--json", "--workers", 1)
    assert f"{40 - kept} samples to compute" in resumed.stderr
    unbroken = ms.scaling([30, 40], [0.5, 1], 10, workers=1)
    assert json.loads(resumed.stdout)["points"] == unbroken.points.to_dict("records")
    assert ms.read_study(tmp_path).samples["value"].equals(unbroken.samples["value"])


def test_large_samples_run_on_groups_and_small_ones_alone(mpirun, tmp_path):
    words = ("--states", "30,2000", "--densities", 2, "--samples", 1, "--ranks-per-sample", 2)
    process = mpirun(2, *GRID[:3], *words, "--out", tmp_path)
    assert process.returncode == 0, process.stderr
    samples = ms.read_study(tmp_path).samples
    assert samples["ranks"].tolist() == [1, 2] and samples["engine"].tolist() == ["scipy", "petsc"]
    alone = ms.scaling([30, 2000], 2, 1, workers=1).samples
    assert samples["value"].to_numpy() == pytest.approx(alone["value"].to_numpy(), rel=1e-7)


def test_a_study_needs_no_threads_of_mpi(mpirun):
    script = """
import mpi4py; mpi4py.rc.thread_level = "single"
from mpi4py import MPI
import markovsync as ms
def rank(network):
    if samples == 2:  # Otherwise rank 1 might be done with both before rank 0 begins.
        MPI.COMM_WORLD.Barrier()
    return MPI.COMM_WORLD.rank
for samples in (2, 5):
    study = ms.scaling(8, 1, samples, quantity=rank)
    if MPI.COMM_WORLD.rank == 0:
        print(sorted(study.samples["value"].astype(int)))
"""
    process = mpirun(2, "-c", script, timeout=60)
    assert process.stdout.splitlines() == ["[0, 1]", "[1, 1, 1, 1, 1]"], process.stderr


def test_mistakes_in_users_functions_cause_no_hang(mpirun):
    script = """
import markovsync as ms
try:
    ms.scaling(20, 1, 3, family=lambda L, sigma, seed, engine: ms.models.shortcuts(L, sigma, seed))
except ms.InputError as error:
    print(error, flush=True)
study = ms.scaling(2000, 1, 1, quantity=lambda network: network.local_states.start, ranks_per_sample=2)
print("failed:", study.failed, flush=True)
def lopsided(network):
    return 1 / network.local_states.start + network.gather(network.rate).sum()
ms.scaling(2000, 1, 2, quantity=lopsided, ranks_per_sample=2)
"""
    process = mpirun(2, "-c", script, timeout=60)
    assert process.stdout.count("must pass its `engine`") == 2 and "failed: 1" in process.stdout
    assert process.returncode == 1 and "ZeroDivisionError" in process.stderr


@pytest.mark.parametrize(("ranks", "solves"), [(1, 5000), (2, 60)])
def test_many_petsc_solves_leak_nothing(mpirun, ranks, solves):
    process = mpirun(ranks, HERE / "many_solves.py", solves)
    assert process.returncode == 0, process.stderr
    growth = json.loads(process.stdout)
    assert "PETSc" in growth["method"]
    assert growth["handles"] == 0 and growth["kilobytes"] < 4000


def test_the_job_scripts_run(mpirun, tmp_path):
    jobs = {"large_network": (3000,), "frequency_sweep": (200,), "study": (0, 1, 100)}
    for name, arguments in jobs.items():
        process = mpirun(2, JOBS / f"{name}.py", tmp_path / name, *arguments)
        assert process.returncode == 0, process.stderr
    mode = ms.most_coherent_mode(ms.models.shortcuts(3000, 1, 0))
    assert ms.read_result(tmp_path / "large_network")["ratio"] == pytest.approx(mode.ratio)
    curve, ring = pd.read_csv(tmp_path / "frequency_sweep" / "response.csv"), ms.models.ring(200, 0.1)
    alone = ms.Oscillator(ring).response(ring.drive, curve["omega"].to_numpy())
    assert curve["slope"].to_numpy() == pytest.approx(alone.slope, rel=1e-6)
    assert ms.read_study(tmp_path / "study").points["samples"].tolist() == [20] * 3


@pytest.mark.parametrize("path", sorted(JOBS.glob("*.slurm")), ids=lambda path: path.stem)
def test_slurm_files_are_valid_shell_and_start_their_job(path):
    assert subprocess.run(["bash", "-n", path]).returncode == 0
    assert re.search(rf"srun .*(mpi_jobs/|markovsync ){path.stem}", path.read_text())


@pytest.mark.parametrize(("name", "job"), [("study", "42_3"), ("analyze", "42")])
@pytest.mark.parametrize("in_time", [False, True])
def test_a_job_requeues_only_itself_and_only_at_the_time_limit(tmp_path, name, job, in_time):
    ending = "exit 0" if in_time else "kill -USR1 $PPID"
    stand_ins = {
        "srun": f"trap 'exit 143' TERM; {ending}; while [ ! -e stop ]; do sleep 0.05; done; exit 143",
        "scancel": 'echo "$@" >> calls; touch stop',
        "scontrol": 'echo "$@" >> calls',
    }
    for program, body in stand_ins.items():
        (tmp_path / program).write_text(f"#!/bin/bash\n{body}\n")
        (tmp_path / program).chmod(0o755)
    (tmp_path / "calls").touch()
    slurm = {"SLURM_JOB_ID": "42", "SLURM_ARRAY_JOB_ID": "42", "SLURM_ARRAY_TASK_ID": "3"}
    slurm["PATH"] = f"{tmp_path}:/usr/bin:/bin"
    process = subprocess.run(["bash", JOBS / f"{name}.slurm"], cwd=tmp_path, env=slurm, timeout=30)
    expected = (0, "") if in_time else (143, f"--signal=TERM {job}\nrequeue {job}\n")
    assert (process.returncode, (tmp_path / "calls").read_text()) == expected
