"""Finding and starting PETSc, SLEPc and MPI, or saying what to install."""

import importlib
import importlib.util
import signal
import sys
import threading
from collections.abc import Callable
from functools import cache
from types import TracebackType

import numpy as np

from ....errors import InputError
from ....parallel import launched_ranks
from .debian import module_folders
from .linkage import extension_file, linkage_problem, rebuild_mpi4py, short_mpi_name

INSTALL = (
    "Install mpi4py, petsc4py and slepc4py for one MPI and a PETSc with double precision, complex or real "
    "(--with-precision=double). In a checkout, `make conda` takes conda-forge's without root, and "
    "`make petsc` Debian's or Ubuntu's; see docs/install.md"
)


def require_petsc(ranks: int) -> None:
    problem = petsc_problem()
    if problem and ranks > 1:
        raise InputError(
            f"started on {ranks} ranks, but the PETSc engine is not available, so each rank would repeat "
            f"the whole job: {problem}. Or run without mpirun"
        )
    if problem:
        raise InputError(f"the PETSc engine is not available: {problem}")


def require_one_job(tasks: int) -> None:
    """Refuse the tasks of an srun that has started no MPI, unless the MPI library joins them by itself."""
    advice = (
        "Install the PETSc engine, and start it with srun --mpi=pmix for Open MPI or --mpi=pmi2 for MPICH"
    )
    if importlib.util.find_spec("mpi4py") is not None:
        # Asking for the library's name needs no MPI_Init, in which Open MPI may abort here.
        if "mpi4py.MPI" not in sys.modules:
            importlib.import_module("mpi4py").rc(initialize=False, finalize=True)
        mpi = importlib.import_module("mpi4py.MPI")
        name = short_mpi_name(mpi.Get_library_version())
        if not mpi.Is_initialized() and "Open MPI" not in name:
            mpi.Init()
        if mpi.Is_initialized() and mpi.COMM_WORLD.Get_size() > 1:
            return
        advice = f"For {name}, use srun --mpi={'pmix' if 'Open MPI' in name else 'pmi2'}"
    raise InputError(
        f"srun started {tasks} tasks without MPI, so each would repeat the whole job. {advice}. "
        "If each task has a job of its own, say so with --engine scipy (in Python, engine='scipy')"
    )


@cache
def petsc_problem() -> str | None:
    """Start PETSc and return None, or return why that is impossible and what to do."""
    return start_petsc(lambda step: None)


def start_petsc(announce: Callable[[str], None]) -> str | None:
    """The same, telling `announce` of each step that might not return."""
    try:
        return _start(announce)
    except Exception as error:  # A broken binary module can raise anything.
        reason = (str(error).strip() or repr(error)).splitlines()[0].rstrip(".")
        if "numpy.dtype size changed" in reason or "numpy.core.multiarray" in reason:
            return (
                f"petsc4py or slepc4py was built for another NumPy than {np.__version__}. Rebuild them, or "
                'for Debian 12\'s run `pip install "numpy<2"`'
            )
        return f"{reason}. {INSTALL}"


def _start(announce: Callable[[str], None]) -> str | None:
    announce("importing mpi4py, petsc4py and slepc4py")
    importlib.import_module("mpi4py")
    sys.path += [folder for folder in map(str, module_folders()) if folder not in sys.path]
    for module in ("petsc4py", "slepc4py"):
        importlib.import_module(module)
    announce("starting MPI")
    # mpi4py comes first, so that it also ends MPI, after PETSc is done with it.
    from mpi4py import MPI

    size = MPI.COMM_WORLD.Get_size()
    if size < launched_ranks():
        return other_launcher(size, launched_ranks(), MPI.Get_library_version())
    announce("loading PETSc's and SLEPc's libraries")
    files = (extension_file("petsc4py", "PETSc"), extension_file("slepc4py", "SLEPc"))
    if problem := linkage_problem(MPI.__file__, *files):
        return problem
    announce("starting PETSc")
    from petsc4py import PETSc

    if np.dtype(PETSc.ScalarType) not in (np.complex128, np.float64):
        return f"this PETSc has {np.dtype(PETSc.ScalarType)} scalars. {INSTALL}"
    announce("starting SLEPc")
    from slepc4py import SLEPc  # noqa: F401

    if threading.current_thread() is threading.main_thread():
        # PETSc takes a closed pipe, or a scheduler's signal, for a crash. Python's own choices come back.
        for number in (signal.SIGPIPE, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1):
            if (handler := signal.getsignal(number)) is not None:
                signal.signal(number, handler)
    if size > 1:
        _abort_on_uncaught_errors()
    return None


def other_launcher(seen: int, launched: int, library: str) -> str:
    return (
        f"mpi4py sees {seen} of the launcher's {launched} ranks, so it was built for another MPI than "
        f"mpirun's. Use the mpirun of {short_mpi_name(library)}, or {rebuild_mpi4py('mpirun')}"
    )


def _abort_on_uncaught_errors() -> None:
    """A rank that dies alone would leave the others waiting for ever."""
    from mpi4py import MPI

    report = sys.excepthook

    def abort(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        report(kind, error, trace)
        sys.stderr.flush()
        MPI.COMM_WORLD.Abort(1)

    sys.excepthook = abort


def petsc_facts() -> dict[str, object]:
    """Versions, scalar type and LU packages, as far as they can be learned. Call `petsc_problem` first."""
    facts: dict[str, object] = dict.fromkeys(("mpi", "petsc", "slepc", "scalar_type"))
    facts["lu_packages"] = []
    if mpi := sys.modules.get("mpi4py.MPI"):
        facts["mpi"] = short_mpi_name(mpi.Get_library_version())
    for name, module in (("petsc", "petsc4py.PETSc"), ("slepc", "slepc4py.SLEPc")):
        if library := sys.modules.get(module):
            facts[name] = ".".join(map(str, library.Sys.getVersion()))
    if petsc := sys.modules.get("petsc4py.PETSc"):
        facts["scalar_type"] = str(np.dtype(petsc.ScalarType))
        packages = ("mumps", "suitesparse", "superlu", "superlu_dist")
        facts["lu_packages"] = ["petsc", *filter(petsc.Sys.hasExternalPackage, packages)]
    return facts
