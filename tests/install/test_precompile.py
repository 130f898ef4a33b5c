"""After `precompile`, jobs compile nothing.

An empty cache would cost minutes. So the test takes the cache as it is, and also demands that every kernel
which a job loads from there is one that `precompile` has asked for.
"""

import json
from pathlib import Path

import numpy as np
import samples

import markovsync as ms

SCRIPT = Path(__file__).with_name("kernel_jobs.py")
# A process that is bound to one core takes no threaded kernels.
UNBOUND = {"OMPI_MCA_hwloc_base_binding_policy": "none", "OPENBLAS_NUM_THREADS": "1"}


def write_networks(folder):
    names = "".join(f"n{k}_of_many\tn{k // 2}_of_many\t0.25\n" for k in range(1, 250_000))
    (folder / "names.csv").write_text("source\ttarget\trate\n" + names)
    state = np.arange(3000)
    up = np.exp(4 * np.cos(state / 200))
    wells = samples.Sample(3001, np.r_[state, state + 1], np.r_[state + 1, state], np.r_[up, 1 / up])
    ms.write(wells.network(), folder / "wells.csv")
    ms.write(samples.of_family("gene_circuit", 8000, 1).network(), folder / "space.csv")


def test_jobs_find_all_their_kernels(mpirun, tmp_path):
    def run(ranks, task):
        process = mpirun(ranks, SCRIPT, task, tmp_path, env=UNBOUND, timeout=600)
        assert process.returncode == 0, process.stderr
        return [json.loads((tmp_path / f"{task}-{rank}.json").read_text()) for rank in range(ranks)]

    write_networks(tmp_path)
    (ready,) = run(1, "precompile")
    for record in run(1, "jobs") + run(2, "jobs"):
        assert record["misses"] == [] and len(record["hits"]) > 30
        assert set(record["hits"]) - {*ready["hits"], *ready["misses"]} == set()
