"""Runs `precompile`, or else jobs that are large enough for kernels, and records the kernels that they took.

python kernel_jobs.py precompile|jobs FOLDER
"""

import gc
import json
import sys
from pathlib import Path

from numba.core.dispatcher import Dispatcher

import markovsync as ms
from markovsync.cli import main
from markovsync.parallel import launched_rank


def jobs(folder):
    """Other networks than those of `precompile`."""
    graph = ms.models.shortcuts(31_000, 1.5, seed=3)
    clock = ms.Oscillator(graph)
    clock.response(graph.rate, [0.3, 2.0])
    clock.optimize(50.0, "shift")
    ms.most_coherent_mode(graph, tolerance=0.3)
    ms.write(graph, folder / "graph.csv")
    ms.stationary(ms.read(folder / "graph.csv"))
    ms.read(folder / "names.csv")
    for network in (ms.models.brusselator(15), ms.models.shortcuts(12_000, 0.004, seed=1)):
        ms.most_coherent_mode(network)
        ms.Oscillator(network).response(network.rate, 1.0)
        ms.first_passage(network, [network.gather(network.labels)[0]])
    ms.stationary(ms.read(folder / "wells.csv"))
    ms.stationary(ms.read(folder / "space.csv"))
    ms.simulate(ms.models.ring(7, 0.2), time=20, runs=64)
    model = ms.Reactions([({}, {"A": 2}, 3.0), ({"A": 1}, {}, 1)])
    ms.simulate(model, "k1", "k0", time=9, runs=64, omega=2, amplitude=0.1)


if __name__ == "__main__":
    task, folder = sys.argv[1], Path(sys.argv[2])
    if task == "jobs":
        jobs(folder)
    else:
        assert main([task]) == 0
    kernels = [each for each in gc.get_objects() if issubclass(type(each), Dispatcher)]
    record = {
        kind: [
            f"{kernel.__module__}.{kernel.__name__}{signature}"
            for kernel in kernels
            if kernel.__module__.startswith("markovsync")
            for signature in getattr(kernel.stats, f"cache_{kind}")
        ]
        for kind in ("hits", "misses")
    }
    (folder / f"{task}-{launched_rank()}.json").write_text(json.dumps(record))
