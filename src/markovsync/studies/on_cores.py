"""A batch without MPI: in this process, or in one worker process for each core.

The workers are fresh interpreters. `multiprocessing` would either fork a process that has threads, or
run the user's script again in each worker and refuse functions from a notebook.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import Any

from ..engines import Engine
from ..errors import InputError
from ..parallel import available_memory
from ..progress import note, past_time_limit
from .batch import Batch
from .recipe import one_thread
from .sample import Task

_THREAD_COUNTS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_BYTES_PER_STATE, _BYTES_PER_SHORTCUT, _BYTES_PER_WORKER = 1500, 200, 3e8
_BYTES_IF_UNKNOWN = 4e9


def default_workers(tasks: list[Task]) -> int:
    """One for each core that this process may use, as far as the memory goes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    largest = max(
        task.states * (_BYTES_PER_STATE + _BYTES_PER_SHORTCUT * task.density) or _BYTES_IF_UNKNOWN
        for task in tasks
    )
    return max(1, int(min(cores, available_memory() / (_BYTES_PER_WORKER + largest))))


def run_on_cores(batch: Batch, engine: Engine, workers: int) -> None:
    if workers > 1:
        try:
            return _run_in_workers(batch, workers)
        except pickle.PickleError as error:
            note(engine.ranks, f"using one core, since the family or quantity cannot reach a worker: {error}")
    with one_thread():
        for task in batch.tasks:
            if past_time_limit():
                return
            sample = batch.recipe.measure(task, engine)
            if sample.ok or not past_time_limit():  # being cut short is no failure
                batch.keep(sample)
            batch.report_own()


def _run_in_workers(batch: Batch, count: int) -> None:
    import cloudpickle

    try:
        recipe = cloudpickle.dumps(batch.recipe)
    except Exception as error:
        raise pickle.PicklingError(error) from None
    waiting = iter(batch.tasks)
    with ThreadPoolExecutor(count) as threads, ExitStack() as owned:
        running: dict[Future[Any], tuple[_Worker, Task | None]] = {}
        for _ in range(count):
            worker = _Worker()
            owned.callback(worker.close)
            running[threads.submit(worker.ask, recipe)] = worker, None
        while running and not past_time_limit():
            for answer in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                worker, task = running.pop(answer)
                try:
                    result = answer.result()
                except (EOFError, OSError, pickle.UnpicklingError):
                    if past_time_limit():  # a scheduler signals the workers too
                        return
                    raise InputError(
                        f"a worker died during {task or 'its start'}; if memory ran out, lower --workers"
                    ) from None
                if isinstance(result, tuple):
                    raised, trace = result
                    if task is None and not batch.finished:
                        raise pickle.UnpicklingError(raised)
                    raise raised from RuntimeError(f"in {task}:\n{trace}")
                if task is not None:
                    batch.keep(result)
                if (task := next(waiting, None)) is not None:
                    running[threads.submit(worker.ask, task)] = worker, task
            batch.report_own()


class _Worker:
    def __init__(self) -> None:
        paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._process: Any = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREAD_COUNTS, "1") | paths,
        )

    def ask(self, question: Any) -> Any:
        pickle.dump(question, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()
        with suppress(OSError):
            self._process.stdin.close()
