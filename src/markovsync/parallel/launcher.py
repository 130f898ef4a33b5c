"""What mpirun or srun says about this process, read without starting MPI."""

import os

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK")


def _first_number(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), default)


def launched_ranks() -> int:
    # Slurm also counts tasks for steps without MPI; PMIx tells them apart.
    slurm = ("SLURM_STEP_NUM_TASKS",) if "PMIX_RANK" in os.environ else ()
    return _first_number(_SIZES + slurm, 1)


def launched_rank() -> int:
    return _first_number(_RANKS, 0)


def unconnected_tasks() -> int:
    """How many tasks srun has started without an MPI plugin; 0 for a single one or an interactive shell."""
    tasks = _first_number(("SLURM_STEP_NUM_TASKS",), 1)
    return 0 if tasks == 1 or under_launcher() or "SLURM_PTY_PORT" in os.environ else tasks


def under_launcher() -> bool:
    """True also for a job of one rank."""
    return any(name in os.environ for name in _RANKS)
