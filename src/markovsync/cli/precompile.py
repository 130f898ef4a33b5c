"""Compile the kernels into Numba's cache, so that no rank of a batch job has to."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from .. import models
from ..engines import Engine, select_engine
from ..errors import InputError
from ..io import read, write
from ..models.coupling import couple
from ..network import Network
from ..parallel import numba_pool
from ..progress import inform, without_notes
from ..reactions import Reaction, Reactions, mass_action
from ..response import Oscillator
from ..simulation import simulate
from ..spectrum import modes_near, most_coherent_mode
from ..steady import stationary
from .job import Job, Results

EXAMPLE = "precompile"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none of its own."""


def run(job: Job) -> Results:
    from ..engines.kernels.compiler import cache_folder, compile_for_ranks

    if job.ranks.size > 1:
        raise InputError("precompile is for one process; run it once, without mpirun")
    for name, task in _tasks(select_engine("scipy")):
        inform(job.ranks, f"compiling for {name}")
        with without_notes():
            task()
    compile_for_ranks()
    if (folder := cache_folder()) is None:
        raise InputError("the kernels cannot be stored; set NUMBA_CACHE_DIR to a folder with room to write")
    return {"cache": folder}


def _tasks(engine: Engine) -> Iterator[tuple[str, Callable[[], object]]]:
    """For each family of kernels, about the smallest job that is too large to do without them."""
    ring = models.shortcuts(32_000, 1, engine=engine)
    yield "random graphs", partial(_random_graph, ring)
    yield "files", partial(_files, ring)
    yield "files with names", _named_states
    yield "deep wells", partial(_wells, engine)
    yield "long paths", partial(_spectrum, models.shortcuts(20_000, 0.005, engine=engine))
    yield "plane lattices", partial(_spectrum, models.brusselator(14, engine=engine))
    cycle = models.ring(40, 0.5, engine=engine)
    yield "lattices in space", partial(_lattice, couple(couple(cycle, cycle).first, cycle).first)
    steps: list[Reaction] = [({}, {"X": 1}, 1), ({"X": 1}, {}, 1)]
    yield "reactions", partial(mass_action, steps, {"X": 9}, start={}, engine=engine)
    yield "simulation", partial(simulate, cycle, time=10, runs=200)
    yield "simulated reactions", partial(simulate, Reactions(steps, engine=engine), "k0", time=10, runs=200)


def _random_graph(network: Network) -> None:
    Oscillator(network, np.arange(network.transitions) == 0).optimize(100.0, "shift")
    most_coherent_mode(network, tolerance=0.1)


def _lattice(network: Network) -> None:
    """Slow and fast shifts are solved in different precisions."""
    stationary(network)
    clock = Oscillator(network, np.arange(network.transitions) == 0, method="iterative")
    clock.response(network.rate, [1e-6, 1.0])
    clock.optimize(1.0, "shift")


def _spectrum(network: Network) -> None:
    stationary(network)
    stationary(network, method="iterative")
    omega = -most_coherent_mode(network).eigenvalue.imag
    with numba_pool():  # While the threads are taken, kernels run as on a rank with one core.
        modes_near(network, omega, 1)


def _wells(engine: Engine) -> None:
    """Their barrier is beyond the range of floats."""
    state = np.arange(2500)
    up = np.exp(3 * np.sin(4 * np.pi * state / len(state)))
    ends = np.append(state, state + 1), np.append(state + 1, state)
    stationary(Network.from_edges(*ends, np.append(up, 1 / up), engine=engine))


def _named_states() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lines = (f"state_{k},state_{k + 1},1\n" for k in range(200_000))
        (path := Path(folder, "names.csv")).write_text("source,target,rate\n" + "".join(lines))
        read(path, engine="scipy")


def _files(network: Network) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(network, path := Path(folder, "network.csv"))
        read(path, engine="scipy")
