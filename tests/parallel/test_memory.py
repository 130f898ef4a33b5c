"""The guard that refuses a job before it runs out of memory, and the command's heap."""

import platform
import subprocess
import sys

import pytest

import markovsync as ms
from markovsync.parallel import available_memory, memory

LAYOUTS = {
    "version 2": (
        "0::/slurm/job/step\n",
        {"slurm/job/memory.max": 10**8, "slurm/job/step/memory.max": "max"},
    ),
    "version 1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/job/step\n",
        {
            "memory/slurm/job/memory.limit_in_bytes": 10**8,
            "memory/slurm/job/step/memory.limit_in_bytes": 2**63,
        },
    ),
}


@pytest.fixture(params=LAYOUTS)
def limited_job(request, tmp_path, monkeypatch):
    """As Slurm's --mem does it: the limit is on a group that encloses the process's own."""
    own, files = LAYOUTS[request.param]
    for name, content in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)


def test_ranks_on_one_node_share_its_limit(engine, limited_job):
    assert available_memory() == 10**8
    with pytest.raises(ms.InputError, match="control group /slurm/job leaves"):
        ms.models.ring(8e5, engine=engine)  # 112 MB at the least
    assert ms.models.ring(1e3, engine=engine).states == 1000


def test_ulimit():
    command = f"ulimit -v 3000000; exec '{sys.executable}' -m markovsync stationary ring:L=3e7"
    process = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert process.returncode == 2 and "ulimit -v" in process.stderr


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
def test_freed_vectors_are_reused_without_page_faults():
    script = """
import resource
from markovsync.parallel import reuse_freed_memory

reuse_freed_memory()
for _ in range(3):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    [bytearray(2**23) for _ in range(12)]
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 1000  # of 24,576 pages
