"""Tests that take `engine` run on SciPy, and with `--engine petsc` on every rank of the MPI job."""

import os
import shutil
import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

import pytest

from markovsync.engines import select_engine

PUBLIC_NETWORKS = Path(__file__).resolve().parents[2] / "shared" / "networks"
# Not as flags, which MPICH's mpirun would refuse.
LENIENT_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def pytest_addoption(parser):
    parser.addoption("--engine", choices=["scipy", "petsc"], default="scipy")
    parser.addoption("--half", type=int, help="of each parametrised test, the even or the odd cases")


def every_other_case(items, half):
    """Every test stays. The two halves together hold all its cases."""
    tests = (list(cases) for _, cases in groupby(items, lambda item: item.nodeid.partition("[")[0]))
    return [case for cases in tests for case in cases[half % 2 :: 2] or cases]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if (half := config.getoption("--half")) is not None:
        items[:] = every_other_case(items, half)
    for item in items:
        if "engine" in item.fixturenames:
            item.add_marker("collective")
        if "mpirun" in item.fixturenames:
            item.add_marker("launcher")


def pytest_runtest_logreport(report):
    """The other ranks would wait in their next collective call for ever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if report.failed and mpi and mpi.Is_initialized() and mpi.COMM_WORLD.Get_size() > 1:
        text = f"\nFAILED on rank {mpi.COMM_WORLD.Get_rank()}: {report.nodeid}\n{report.longreprtext}\n"
        os.write(2, text.encode())
        mpi.COMM_WORLD.Abort(1)


@pytest.fixture(scope="session")
def engine(request):
    return select_engine(request.config.getoption("--engine"))


@pytest.fixture
def petsc_engine(engine):
    if engine.name != "petsc":
        pytest.skip("runs with --engine petsc")
    return engine


@pytest.fixture
def common_path(engine):
    """A temporary folder that is the same on every rank."""
    path = Path(engine.ranks.on_root(tempfile.mkdtemp))
    yield path
    engine.ranks.any(False)
    engine.ranks.on_root(lambda: shutil.rmtree(path))


@pytest.fixture
def public_networks():
    """Other people's files, which their licences keep out of this repository."""
    if not PUBLIC_NETWORKS.is_dir():
        pytest.skip("the public networks are not beside the checkout")
    return PUBLIC_NETWORKS


@pytest.fixture
def mpirun():
    """Run Python with these arguments on some ranks, and return the finished process."""

    def run(ranks, *arguments, env=None, timeout=180):
        command = ["mpirun", "-n", str(ranks), sys.executable, *map(str, arguments)]
        environment = os.environ | LENIENT_OPEN_MPI | (env or {})
        return subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=timeout,
        )

    return run
