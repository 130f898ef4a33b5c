"""Users' own processes and threads, around kernels that have threads of their own."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from markovsync.parallel import kernel_threads, share_cores

SCRIPT = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
import markovsync as ms
from markovsync.engines.kernels import product

product._THREADED_FROM = 0

def ratio(seed):
    return ms.most_coherent_mode(ms.models.shortcuts(3000, 1, seed), method="iterative").ratio

expected = [ratio(0), ratio(1)]
with multiprocessing.get_context("fork").Pool(2) as pool:
    forked = pool.map(ratio, [0, 1])
with ThreadPoolExecutor(2) as pool:
    threaded = list(pool.map(ratio, [0, 1]))
assert max(abs(a - b) for a, b in zip(forked + threaded, 2 * expected)) < 1e-9
"""


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_a_forked_pool_and_two_threads_after_a_large_call(layer):
    layers = {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "2"}
    assert (
        subprocess.run([sys.executable, "-c", SCRIPT], env=os.environ | layers, timeout=200).returncode == 0
    )


@pytest.mark.parametrize(
    ("others", "threads"),
    [
        ([("here", {4, 5})], 4),
        ([("here", {0, 1, 2, 3})], 2),
        ([("there", {0, 1, 2, 3})], 4),
        (7 * [("here", {3})], 1),
    ],
    ids=["own cores", "shared cores", "another node", "more ranks than cores"],
)
def test_a_rank_takes_its_share_of_the_cores(monkeypatch, others, threads):
    monkeypatch.setenv("PMI_SIZE", str(size := 1 + len(others)))
    monkeypatch.setattr("markovsync.parallel.threads._granted", [])
    monkeypatch.setattr("markovsync.parallel.threads.node", lambda: "here")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 2, 3}, raising=False)
    monkeypatch.setattr("numba.get_num_threads", lambda: 64)
    assert kernel_threads() == 1
    share_cores(SimpleNamespace(size=size, allgather=lambda own: [own, *others]))
    assert kernel_threads() == threads
