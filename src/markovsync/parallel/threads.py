"""How many cores one process uses."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from platform import node

from threadpoolctl import ThreadpoolController

from .launcher import launched_ranks
from .ranks import Ranks

_granted: list[int] = []  # the cores of a rank, once they are known
_pool_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A forked child has none of the pool's threads, and OpenMP would wait for them. So it gets no pool.
    os.register_at_fork(after_in_child=lambda: _pool_lock.acquire(blocking=False))


def share_cores(ranks: Ranks) -> None:
    """Divide each node's cores among the ranks that may run on them. Collective, for all ranks of a job."""
    if not _granted and ranks.size == launched_ranks() > 1 and hasattr(os, "sched_getaffinity"):
        host, cores = node(), os.sched_getaffinity(0)
        everyone = ranks.allgather((host, cores))
        _granted[:] = [max(len(cores) // sum(h == host and bool(c & cores) for h, c in everyone), 1)]


def _most_threads() -> float:
    return math.inf if launched_ranks() == 1 else max(_granted, default=1)


def kernel_threads() -> int:
    """All cores for a process on its own, and its share of them for a rank."""
    import numba

    return int(min(numba.get_num_threads(), most) if (most := _most_threads()) > 1 else 1)


@contextmanager
def numba_pool() -> Iterator[bool]:
    """Whether this block may run parallel kernels. Not every threading layer survives two callers at once."""
    granted = (threads := kernel_threads()) > 1 and _pool_lock.acquire(blocking=False)
    if granted and _granted:
        import numba

        numba.set_num_threads(threads)
    try:
        yield granted
    finally:
        if granted:
            _pool_lock.release()


def has_spare_core() -> bool:
    """As `kernel_threads` > 1, without starting Numba's pool of threads."""
    import numba

    threads: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return min(threads, _most_threads()) > 1


def side_by_side(first: Callable[[], object], *others: Callable[[], object]) -> None:
    """Run tasks that release the interpreter's lock, each in a thread. None outlives the call."""
    with ThreadPoolExecutor(max(len(others), 1)) as pool:
        running = [pool.submit(task) for task in others]
        first()
        for task in running:
            task.result()


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's BLAS can only be limited once it is loaded)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Idle BLAS threads spin, and take the cores from the kernels' threads or from other ranks."""
    with _blas().limit(limits=1):
        yield
