"""All of mpi_jobs/ on a real Slurm, which these tests start on the loopback address: `make test-slurm`."""

import os
import re
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import markovsync as ms

JOBS = Path(__file__).resolve().parents[2] / "mpi_jobs"
CONFIGURATION = """
ClusterName=markovsync
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=300):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.2)


def output(*words):
    return subprocess.run(list(map(str, words)), capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module", autouse=True)
def slurm():
    """With a key, a socket and ports of its own, so that it meets no other Slurm on this machine."""
    with ExitStack() as running:
        home, patch = Path(running.enter_context(tempfile.TemporaryDirectory())), pytest.MonkeyPatch()
        running.callback(patch.undo)
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home, ports=[free_port(), free_port()]))
        (home / "munge.key").write_bytes(secrets.token_bytes(128))
        (home / "munge.key").chmod(0o600)
        home.chmod(0o711)
        patch.setenv("SLURM_CONF", str(home / "slurm.conf"))
        patch.setenv("PYTHON", sys.executable)

        def start(*words):
            daemon = subprocess.Popen(words)
            running.callback(daemon.wait)
            running.callback(daemon.terminate)

        files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{flag}={home}/munge.{end}" for flag, end in files.items()))
        wait_for((home / "munge.socket").exists, 10)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_for(lambda: output("sinfo", "--noheader", "--format=%t") == "idle", 60)
        yield
        output("scancel", "--partition=main")
        wait_for(lambda: not queue(), 60)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "mpi_jobs").symlink_to(JOBS)
    monkeypatch.chdir(tmp_path)


def queue():
    return output("squeue", "--noheader", "--array", "--format=%i %T").splitlines()


def submit(name, states, tasks=2):
    words = ["sbatch", "--parsable", f"--ntasks={tasks}", JOBS / f"{name}.slurm"]
    return subprocess.check_output(words, env=os.environ | {"STATES": states}, text=True).strip()


def outcomes(job):
    """The exit status of each task, and how often it was restarted, in the order of the array."""
    wait_for(lambda: not queue(), 900)
    lines = output("scontrol", "--oneliner", "show", "job", job).splitlines()
    tasks = [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines]
    return [(t["ExitCode"], int(t["Restarts"])) for t in sorted(tasks, key=lambda t: t.get("ArrayTaskId"))]


def test_one_network_on_two_ranks():
    assert outcomes(submit("large_network", "3000")) == [("0:0", 0)]
    expected = ms.most_coherent_mode(ms.models.shortcuts(3000, 1, 0)).ratio
    assert ms.read_result("large-network-results")["ratio"] == pytest.approx(expected)


def test_a_sweep():
    assert outcomes(submit("frequency_sweep", "200")) == [("0:0", 0)]
    assert len(Path("sweep-results/response.csv").read_text().splitlines()) == 42


def test_analyze_goes_on_after_its_time_limit():
    job = submit("analyze", "1e5")
    wait_for(Path("analyze-results/result.json").exists)
    time.sleep(1)
    output("scancel", "--batch", "--signal=USR1", job)
    assert outcomes(job) == [("0:0", 1)]
    log, result = Path(f"slurm-{job}.out").read_text(), ms.read_result("analyze-results")
    assert "resuming from" in log and "PETSC ERROR" not in log
    assert (result["partial"], result["ranks"]) == (False, 2)
    assert result["ratio"] == pytest.approx(ms.most_coherent_mode(ms.models.shortcuts(1e5, 1, 0)).ratio)


def test_the_last_task_of_an_array_requeues_only_itself():
    job = submit("study", "1e4", tasks=1)
    wait_for(lambda: f"{job}_3 RUNNING" in queue())
    time.sleep(2)
    output("scancel", "--batch", "--signal=USR1", f"{job}_3")
    assert outcomes(job) == [("0:0", 0)] * 3 + [("0:0", 1)]
    assert ms.read_study("study-results").points["samples"].tolist() == [20] * 3


def test_srun_without_mpi_is_refused_with_the_plugin_that_fits():
    words = ["srun", "--mpi=none", "-n", "2", sys.executable, "-m", "markovsync", "stationary", "ring:L=5"]
    refused = subprocess.run(words, capture_output=True, text=True)
    assert refused.returncode == 2 and f"--mpi={os.environ['SLURM_MPI_TYPE']}" in refused.stderr
    assert subprocess.run([*words, "--engine", "scipy"]).returncode == 0
