"""Two ranks on two nodes, which are namespaces of this machine with a private link and no common memory."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import markovsync as ms

pytestmark = pytest.mark.launcher

HERE = Path(__file__).parent
ADDRESSES = {"head": "192.168.213.1", "tail": "192.168.213.2"}
# In place of ssh. mpirun gives it the host, and then the words of a shell command.
REMOTE_SHELL = """#!{python}
import os, sys
os.execvp("nsenter", {enter!r} + ["sh", "-c", " ".join(sys.argv[sys.argv.index({host!r}) + 1 :])])
"""


def require_two_nodes():
    if sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip("needs root on Linux")
    if missing := [name for name in ("ip", "unshare", "nsenter", "mpirun") if not shutil.which(name)]:
        pytest.skip(f"needs {missing[0]}")
    if "Open MPI" not in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout:
        pytest.skip("needs Open MPI")


def set_up(*command):
    process = subprocess.run(command, capture_output=True, text=True, timeout=30)
    if process.returncode:
        pytest.skip(f"cannot make a node here: {process.stderr.strip()}")


class Node:
    """It lasts as long as a process that waits for its input to close, and so never outlives the test."""

    def __init__(self, stack, name, hidden):
        keeper = ["unshare", "--net", "--uts", "--mount", "sh", "-c", "echo ready; exec cat"]
        process = stack.enter_context(subprocess.Popen(keeper, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        if not process.stdout.readline():
            pytest.skip("may not make namespaces")
        self.name, self.pid = name, str(process.pid)
        self.enter = ["nsenter", "--target", self.pid, "--net", "--uts", "--mount"]
        set_up(*self.enter, sys.executable, "-Sc", f"import socket; socket.sethostname({name!r})")
        set_up(*self.enter, "mount", "--types", "tmpfs", "empty", hidden)

    def connect(self):
        set_up(*self.enter, "ip", "address", "add", f"{ADDRESSES[self.name]}/30", "dev", self.name)
        for device in ("lo", self.name):
            set_up(*self.enter, "ip", "link", "set", "dev", device, "up")


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """What became of each job on each rank. Only the head sees `near`, and only the tail sees `far`."""
    require_two_nodes()
    folder = tmp_path_factory.mktemp("nodes")
    for name in ("near", "far"):
        (folder / name / "old").mkdir(parents=True)
        (folder / name / "old" / "result.json").write_text("{}")
        for file in ("ring.csv", "ring.npz"):
            ms.write(ms.models.ring(5), folder / name / file)
        shutil.copy(HERE.parents[1] / "examples" / "gene_clock.xml", folder / name)
    with ExitStack() as stack:
        head, tail = Node(stack, "head", folder / "far"), Node(stack, "tail", folder / "near")
        set_up(*head.enter, *f"ip link add name head type veth peer name tail netns {tail.pid}".split())
        head.connect()
        tail.connect()
        shell = folder / "remote_shell"
        shell.write_text(REMOTE_SHELL.format(python=sys.executable, enter=tail.enter, host=ADDRESSES["tail"]))
        shell.chmod(0o755)
        settings = {
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_plm_rsh_agent": str(shell),
            "PRTE_MCA_plm_ssh_agent": str(shell),
            "OMPI_MCA_mpi_yield_when_idle": "1",  # Neither node knows that the other uses its cores.
        }
        launch = ["timeout", "120", "mpirun", "--host", ",".join(ADDRESSES.values()), "--bind-to", "none"]
        process = subprocess.run(
            [*head.enter, *launch, sys.executable, HERE / "jobs_on_two_nodes.py", folder],
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    assert process.returncode == 0, process.stderr
    return json.loads((folder / "outcomes.json").read_text())


def test_a_study_runs_and_resumes(outcomes):
    alone = ms.scaling(20, 1, 6, workers=1).samples["value"].tolist()
    assert outcomes["study"] == [pytest.approx(alone[:4])] * 2
    assert outcomes["resumed study"] == [pytest.approx(alone)] * 2


def test_rank_0_alone_needs_to_see_a_table_and_the_folder_of_a_job(outcomes):
    assert outcomes["near table"] == [5, 5]
    assert [status for status, _ in outcomes["near job"] + outcomes["near job resumed"]] == [0] * 4
    assert "resuming from clock.checkpoint" in outcomes["near job resumed"][0][1]


@pytest.mark.parametrize(
    ("job", "start"),
    [
        ("near binary", "rank 1 on tail cannot see near/ring.npz, though rank 0 on head can"),
        ("near sweep", "rank 1 on tail cannot see near/gene_clock.xml"),
        ("near study", "rank 1 on tail cannot see the folder near/study"),
        ("study in two folders of one name", "rank 1 on tail cannot see the folder near,"),
        ("far table", "rank 0 on head cannot see far/ring.csv, though rank 1 on tail can"),
    ],
)
def test_every_rank_learns_who_cannot_see_a_file(outcomes, job, start):
    first, second = outcomes[job]
    assert first == second and start in first and "a file system that all nodes share" in first


@pytest.mark.parametrize(
    ("job", "start"),
    [
        ("far job resumed", "rank 0 on head cannot see the files in far/old"),
        ("far summary", "rank 0 on head cannot see"),
        ("near constraints", "rank 1 on tail cannot see near/ring.npz"),
    ],
)
def test_a_command_says_who_cannot_see_a_file(outcomes, job, start):
    (status, messages), (other_status, _) = outcomes[job]
    assert status == other_status == 2 and start in messages
