"""The processes that compute samples: ranks, groups of ranks, or this machine's cores."""

from typing import Any

from ..arrays import whole_number
from ..engines import Engine, select_engine
from ..errors import InputError, TimeLimitError
from ..parallel import unconnected_tasks
from ..progress import note, past_time_limit, terminated, watch_for_stop
from .batch import Batch
from .journal import Journal
from .on_cores import default_workers, run_on_cores
from .on_ranks import run_on_ranks
from .recipe import Recipe
from .sample import Sample, Task

# Up to this size a group would only wait for its first rank.
_LARGEST_UNSHARED = 1000
_TERMINATED = 143


class WorkerPool:
    """All methods are collective."""

    def __init__(self, engine: str | Engine, comm: Any) -> None:
        # With the SciPy engine the ranks still share the study; each solves its samples alone.
        world = select_engine("auto" if engine == "scipy" and not unconnected_tasks() else engine, comm)
        self.ranks = world.ranks
        self._scipy_only = engine == "scipy"
        self._alone = select_engine("scipy") if engine in ("auto", "scipy") else world.alone()
        self._uses_mpi = comm is not None or world.name == "petsc"
        self.group_size = 1
        self._workers: int | None = None

    def divide(self, ranks_per_sample: int, workers: int | None) -> None:
        """Check and take the user's division of labour. Not collective."""
        self.group_size = whole_number("ranks per sample", ranks_per_sample, 1)
        self._workers = None if workers is None else whole_number("workers", workers, 1)
        if self.ranks.size % self.group_size:
            raise InputError(
                f"groups of {self.group_size} ranks per sample need a multiple of {self.group_size} ranks "
                f"under mpirun, but there are {self.ranks.size}"
            )
        if self._scipy_only and self.group_size > 1:
            raise InputError("several ranks per sample need the PETSc engine, not SciPy")
        if self._uses_mpi and (self._workers or 1) > 1:
            raise InputError("workers are for runs without MPI or PETSc; start more ranks instead")

    def compute(self, recipe: Recipe, tasks: list[Task], journal: Journal | None) -> list[Sample]:
        """All the samples, on every rank, unless SIGTERM or the time limit ends the work."""
        shared = {task for task in tasks if self.group_size > 1 and not 0 < task.states <= _LARGEST_UNSHARED}
        large, small = ([task for task in tasks if (task in shared) == kind] for kind in (True, False))
        finished: list[Sample] = []
        with watch_for_stop():
            for share, group_size in ((large, self.group_size), (small, 1)):
                if share and not self.ranks.any(past_time_limit()):
                    batch = Batch(recipe, share, journal)
                    self._run(batch, group_size)
                    finished += [sample for own in self.ranks.allgather(batch.finished) for sample in own]
            signalled = self.ranks.any(terminated())
        outcome = f"after {len(finished)} of {len(tasks)} samples; " + (
            "without --out they are not kept" if journal is None else "the same command resumes"
        )
        if signalled:
            note(self.ranks, f"stopped by SIGTERM {outcome}")
            self.ranks.any(False)  # mpirun ends all ranks when the first one leaves
            raise SystemExit(_TERMINATED)
        if len(finished) < len(tasks):
            raise TimeLimitError(f"the study reached the time limit {outcome}")
        return finished

    def _run(self, batch: Batch, group_size: int) -> None:
        if self.ranks.size > 1:
            run_on_ranks(batch, self.ranks, self._alone, group_size)
        else:
            workers = 1 if self._uses_mpi else self._workers or default_workers(batch.tasks)
            run_on_cores(batch, self._alone, min(workers, len(batch.tasks)))
