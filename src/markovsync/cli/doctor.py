"""What is installed, whether ranks can talk, and whether each engine's solvers give right answers."""

import argparse
import importlib.util
import math
import platform
from importlib import metadata

import numpy as np

from .. import models
from ..engines import Engine, select_engine
from ..engines.metis import pymetis
from ..engines.petsc.installation.startup import petsc_facts, petsc_problem
from ..engines.petsc.installation.trial import Launch, try_launcher, try_petsc
from ..errors import ConvergenceError, InputError
from ..parallel import under_launcher
from ..progress import without_notes
from ..response import Oscillator
from ..spectrum import modes_near, most_coherent_mode
from ..version import VERSION
from .communication import TRIALS, exercise, watched_exercise
from .job import Job, Results

EXAMPLE = "doctor"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout", type=float, default=30, metavar="SECONDS", help="when to call a step of MPI hung (30)"
    )


def run(job: Job) -> Results:
    if not 0 < job.arguments.timeout < math.inf:
        raise InputError(f"--timeout must be a positive number of seconds, not {job.arguments.timeout:g}")
    results: Results = {"version": VERSION, "python": platform.python_version()}
    results |= {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    results["metis"] = "pymetis" if pymetis() else "not installed: SciPy orders and divides graphs instead"
    results |= _installation(job.arguments.timeout)
    if job.engine.name == "petsc" and (problem := results["petsc_problem"] or results["mpirun_problem"]):
        raise InputError(problem)
    if job.ranks.size > 1:
        watched_exercise(job.ranks, job.arguments.timeout)
        results["communication"] = list(TRIALS)
    results["engines"] = engines = ["scipy"] if results["petsc_problem"] else ["scipy", "petsc"]
    results["checks"] = [check for name in engines for check in _checks(select_engine(name))]
    return results


def _installation(seconds: float) -> Results:
    launch, talked = Launch(None), False
    # A rank cannot start MPI in another process, and is itself the test of its launcher.
    if under_launcher() or importlib.util.find_spec("mpi4py") is None:
        problem, facts = petsc_problem(), petsc_facts()
    else:
        problem, facts = try_petsc(seconds)
        launch = try_launcher(seconds, None if problem else exercise)
        talked = not (problem or launch.problem or launch.unchecked)
    return facts | {
        "mpirun": launch.command,
        "petsc_problem": problem,
        "mpirun_problem": launch.problem,
        "mpirun_unchecked": launch.unchecked,
        "communication": list(TRIALS) if talked else [],
    }


@without_notes()
def _checks(engine: Engine) -> list[Results]:
    """Each sparse solver against LAPACK, on a small irregular network."""
    network = models.shortcuts(80, 0.5, engine=engine)
    network = network.replace(rate=1 + 0.5 * np.sin(np.arange(network.transitions)))
    section = np.arange(network.transitions) == network.states - 1
    solvers = {
        "linear solver": lambda method: Oscillator(network, section, method=method).diffusion,
        "eigensolver": lambda method: modes_near(network, 0.5, 2, method=method).eigenvalues[0],
        "ratio search": lambda method: most_coherent_mode(network, method=method).ratio,
        "optimiser": lambda method: Oscillator(network, section, method=method).optimize(0.5, "shift").value,
    }
    checks = []
    for name, solve in solvers.items():
        expected = solve("dense")
        for method in ("lu", "iterative"):
            error = abs(solve(method) / expected - 1)
            if not error < 1e-8:
                raise ConvergenceError(
                    f"the {engine.name} engine's {name} is off by {error:.0e} with --method {method}"
                )
            checks.append({"engine": engine.name, "solver": name, "method": method, "error": float(error)})
    return checks
