"""Tasks spread over ranks and threads, in slices short enough to report progress and to be interrupted."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import TypeVar

from ..parallel import Blocks, Ranks, kernel_threads, one_blas_thread
from ..progress import Progress

T = TypeVar("T")
_SECONDS_PER_ROUND = 0.5


@one_blas_thread()
def shared_out(
    ranks: Ranks, count: int, task: Callable[[int, dict[int, T]], Iterator[bool]], name: str
) -> list[T]:
    """All results in order, on every rank. A task puts its own under its number when it ends. Collective."""
    mine, finished = Blocks.even(ranks, count), dict[int, T]()
    numbers, progress = iter(range(mine.start, mine.stop)), Progress(ranks, name)

    def work() -> Iterator[bool]:
        for number in numbers:
            yield from task(number, finished)

    workers = [work() for _ in range(kernel_threads())]
    with ThreadPoolExecutor(len(workers)) as pool:
        while True:
            with ranks.together():
                list(pool.map(_work_one_round, workers))
            if (done := ranks.sum(len(finished))) == count:
                break
            progress.update(f"{done} of {count} groups of runs")
    return [result for share in ranks.allgather(finished) for _, result in sorted(share.items())]


def _work_one_round(worker: Iterator[bool]) -> None:
    end = monotonic() + _SECONDS_PER_ROUND
    while next(worker, False) and monotonic() < end:
        pass
