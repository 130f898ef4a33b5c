"""Rank 0 answers the other ranks' questions, by plain messages, which every interconnect carries."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

# Between two looks for a question. A blocking receive would spin, and take the core from the work beside it.
_SHORTEST_PAUSE, _LONGEST_PAUSE, _SHARE_OF_SILENCE = 0.0005, 0.02, 0.05


class Service:
    """Each of `clients` ranks besides rank 0 asks until its answer is None. Making and freeing is collective.

    Only rank 0 calls `answer`, and never twice at once.
    """

    def __init__(self, comm: Any, answer: Callable[[Any], Any], clients: int) -> None:
        self._comm, self._answer, self._clients = comm.Dup(), answer, clients
        self._lock = threading.Lock()
        self.has_thread: bool = MPI.Query_thread() == MPI.THREAD_MULTIPLE
        """Whether MPI lets rank 0 answer while it works."""

    def ask(self, question: Any) -> Any:
        if self._comm.Get_rank() == 0:
            while self._answer_one():  # The thread may have been kept from running.
                pass
            with self._lock:
                return self._answer(question)
        self._comm.send((self._comm.Get_rank(), question), 0)
        return self._comm.recv(source=0)

    def serve(self, between: Callable[[], bool | None]) -> None:
        """On rank 0, answer until the last client has left, or a call of `between` returns True."""
        last = time.monotonic()
        while self._clients and not between():
            if self._answer_one():
                last = time.monotonic()
            else:
                silence = time.monotonic() - last
                time.sleep(min(max(_SHARE_OF_SILENCE * silence, _SHORTEST_PAUSE), _LONGEST_PAUSE))

    def _answer_one(self) -> bool:
        """Says whether a client was waiting."""
        with self._lock:
            # Open MPI's first probe only fetches what has arrived.
            if not (self._comm.Iprobe() or self._comm.Iprobe()):
                return False
            client, question = self._comm.recv()
            self._comm.send(answer := self._answer(question), client)
            self._clients -= answer is None
            return True

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """During this block a thread of rank 0 serves, if it `has_thread`."""
        if self._comm.Get_rank() > 0 or not self.has_thread:
            yield
            return
        ended = threading.Event()

        def serve() -> None:
            try:
                self.serve(ended.is_set)
            except BaseException:  # the clients would wait for ever
                traceback.print_exc()
                self._comm.Abort(1)

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def free(self) -> None:
        self._comm.Free()
