"""The guard that refuses a job before it runs out of memory, and the command's heap."""

import os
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
def test_threads_share_the_main_heap():
    script = """
import ctypes
from concurrent.futures import ThreadPoolExecutor
from markovsync.parallel import share_one_heap

share_one_heap()
library = ctypes.CDLL(None)
library.malloc.restype = library.sbrk.restype = ctypes.c_size_t
print(ThreadPoolExecutor().submit(library.malloc, 4096).result() < library.sbrk(0))
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment).strip() == b"True"
