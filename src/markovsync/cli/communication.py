"""For `doctor`: a trial of each kind of communication that jobs rely on."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from platform import node
from typing import Any

import numpy as np

from ..engines import select_engine
from ..engines.petsc.installation.trial import cannot_communicate
from ..errors import InputError
from ..parallel import MPIRanks, Ranks
from ..progress import logger
from ..studies import scaling

# MPI sends short messages at once, and long ones by another protocol, which can fail by itself.
_LENGTHS = (1, 1 << 17)


def _collectives(ranks: Ranks) -> bool:
    everyone = np.arange(ranks.size)
    right = [ranks.allgather(ranks.rank) == everyone.tolist(), ranks.broadcast(ranks.rank) == 0]
    for length in _LENGTHS:
        right.append(bool((ranks.sum(np.ones(length)) == ranks.size).all()))
        each = max(length // ranks.size, 1)
        arrived = ranks.exchange(np.full(each * ranks.size, ranks.rank), np.full(ranks.size, each))
        right.append(np.array_equal(arrived, np.repeat(everyone, each)))
    ranks.comm.Ibarrier().Wait()
    return all(right)


def _messages(ranks: Ranks) -> bool:
    """Between every pair, as the products of a distributed matrix may need."""
    right = []
    for distance in range(1, ranks.size):
        to, source = (ranks.rank + distance) % ranks.size, (ranks.rank - distance) % ranks.size
        for length in _LENGTHS:
            arrived = np.empty(length, np.int64)
            ranks.comm.Sendrecv(np.full(length, ranks.rank, np.int64), to, recvbuf=arrived, source=source)
            right.append(bool((arrived == source).all()))
    return all(right)


def _splits(ranks: Ranks) -> bool:
    pair = ranks.comm.Split(ranks.rank // 2, ranks.rank)
    copy = pair.Dup()
    members = MPIRanks(copy).allgather(ranks.rank)
    copy.Free()
    pair.Free()
    return members == [rank for rank in range(ranks.size) if rank // 2 == ranks.rank // 2]


def _study(ranks: Ranks) -> bool:
    samples = 2 * ranks.size
    study = scaling(8, 1, samples, quantity=_states, comm=ranks.comm)
    return not (study.failed or study.missing)


def _states(network: Any) -> float:
    """Needs no kernel, whose compilation would look like a hang."""
    return network.states


TRIALS: dict[str, Callable[[Ranks], bool]] = {
    "collectives": _collectives,
    "point-to-point messages": _messages,
    "communicator splits": _splits,
    "a small study": _study,
}


def exercise(announce: Callable[[str], None]) -> None:
    """On the ranks that `doctor` starts itself, and watches from outside. Collective."""
    ranks = select_engine("petsc").ranks
    for name, trial in TRIALS.items():
        announce(name)
        if not trial(ranks):
            raise RuntimeError("wrong data arrived")
        ranks.any(False)  # No rank announces the next trial while another may still fail this one.


def watched_exercise(ranks: Ranks, seconds: float) -> None:
    """Under a launcher. A failure raises InputError on all ranks, or ends the job if it hangs. Collective."""
    place = f"on rank {ranks.rank} ({node()})"
    for name, trial in TRIALS.items():
        last_words = [cannot_communicate(name, f"did not finish in {seconds:g} s {place}")]
        with _deadline(seconds, last_words), ranks.together():
            try:
                failure = None if trial(ranks) else "delivered wrong data"
            except Exception as error:
                failure = f"failed with {error!r}"
            if failure:
                # The others may be stuck in the trial, and never hear of this.
                last_words[0] = cannot_communicate(name, f"{failure} {place}")
                raise InputError(last_words[0])


@contextmanager
def _deadline(seconds: float, last_words: list[str]) -> Iterator[None]:
    """Nothing interrupts a call of MPI, but the launcher ends all ranks when one process leaves."""

    def leave() -> None:
        logger.error("error: %s", last_words[0])
        os._exit(2)

    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), leave)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
