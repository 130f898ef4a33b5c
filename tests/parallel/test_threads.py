"""Users' own processes and threads, around kernels that have threads of their own."""

import os
import subprocess
import sys

import pytest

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
