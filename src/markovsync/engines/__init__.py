"""The engines, and the only code that imports PETSc, SLEPc or SciPy's sparse solvers."""

import sys
from typing import TYPE_CHECKING, Any

from ..arrays import one_of
from ..errors import InputError
from ..parallel import launched_ranks, unconnected_tasks
from .base import Engine
from .basis import Basis, array_basis
from .compressed import csr
from .matrix import SparseRows
from .operators import Aim, Converged, LargestPairs, LinearSolver, Map, Operator

if TYPE_CHECKING:
    from .petsc.stock import StockEngine

ENGINES = ("auto", "scipy", "petsc")


def select_engine(engine: str | Engine = "auto", comm: Any = None) -> Engine:
    """`auto` is PETSc on several ranks, and SciPy, which is faster there, on one."""
    if isinstance(engine, Engine):
        return engine
    one_of("engine", engine, ENGINES)
    if comm is None and engine != "scipy" and unconnected_tasks():
        from .petsc.installation.startup import require_one_job

        require_one_job(unconnected_tasks())
    size = _world_size() if comm is None else _size_of(comm)
    if engine == "scipy" and comm is not None and size > 1:
        raise InputError(f"the SciPy engine runs on one rank, but comm has {size}; use engine='petsc'")
    if engine == "petsc" or (engine == "auto" and size > 1):
        from .petsc.installation.startup import require_petsc

        require_petsc(size)
        from .petsc.engine import PetscEngine

        return PetscEngine(comm)
    from .scipy.engine import ScipyEngine

    return ScipyEngine()


def stock_engine(engine: Engine) -> "StockEngine":
    """PETSc and SLEPc without any of our kernels, on the same processes as `engine`."""
    from .petsc.installation.startup import require_petsc

    require_petsc(1)
    from .petsc.stock import StockEngine

    return StockEngine(engine.ranks.comm)


def _world_size() -> int:
    mpi = sys.modules.get("mpi4py.MPI")
    running = mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized()
    return max(launched_ranks(), mpi.COMM_WORLD.Get_size() if mpi and running else 1)


def _size_of(comm: Any) -> int:
    if not hasattr(comm, "Get_size"):
        raise InputError(f"comm must be an mpi4py or PETSc communicator, not {comm!r}")
    return comm.Get_size()
