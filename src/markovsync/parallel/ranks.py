"""The processes that share one computation: one alone, or those of an MPI communicator."""

import hashlib
import math
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .events import logged

T = TypeVar("T")
_MOST_COUNTED = 2**31 - 1  # MPI counts the entries of a message, or the bytes of a pickle, in 32 bits
_SAFE_SQUARE, _LIFT = 1e-280, 2.0**700

Pieces = list[tuple[int, slice]]


class Ranks:
    """Collective operations. This class is the single process; every method is collective."""

    rank = 0
    size = 1
    comm: Any = None

    def allgather(self, value: T) -> list[T]:
        """One small object from each rank."""
        return [value]

    def broadcast(self, value: Any) -> Any:
        """Rank 0's object."""
        return value

    def sum(self, value: Any) -> Any:
        """The sum over ranks of a number, or entry by entry of an array."""
        return value

    def exchange(self, values: Array, counts: Array, incoming: Array | None = None) -> Array:
        """Send the next `counts[r]` entries to each rank r; return what arrives, in rank order.

        A caller that knows the `incoming` counts also vouches that MPI can count them.
        """
        return values

    def transpose(self, counts: Array) -> Array:
        """What each rank holds for this one, given one integer for each rank."""
        return counts

    def post(self, outgoing: Array, sends: Pieces, incoming: Array, receives: Pieces) -> Callable[[], object]:
        """Begin to trade pieces of two arrays with the ranks that they name. The result waits for the end."""
        return lambda: None

    def max(self, value: Any) -> Any:
        return max(self.allgather(value))

    def min(self, value: Any) -> Any:
        return min(self.allgather(value))

    def any(self, flag: Any) -> bool:
        return bool(self.sum(int(bool(flag))))

    def total(self, values: Array) -> Any:
        """The sum of a distributed vector."""
        return self.sum(values.sum())

    def largest(self, values: Array) -> float:
        """The largest entry of a distributed real vector."""
        return self.max(float(values.max()) if values.size else -math.inf)

    def dot(self, left: Array, right: Array) -> Any:
        """left† right of distributed vectors."""
        return self.sum(np.vdot(left, right))

    def norm(self, values: Array) -> float:
        return self.norms(values)[0]

    def norms(self, *vectors: Array) -> list[float]:
        """In one message. Also of entries whose squares underflow, as the fluxes out of a deep well do."""
        squares = self.sum(np.array([np.vdot(vector, vector).real for vector in vectors], float))
        norms = np.sqrt(squares)
        for k in np.flatnonzero(squares < _SAFE_SQUARE):
            lifted = vectors[k] * np.array([_LIFT])
            norms[k] = math.sqrt(self.dot(lifted, lifted).real) / _LIFT
        return norms.tolist()

    def concatenate(self, values: Array) -> Array:
        """The ranks' arrays joined along the first axis, on every rank."""
        return values if self.size == 1 else np.concatenate(self.allgather(values))

    def collect(self, values: Array) -> Array:
        """The ranks' vectors joined on rank 0. The others get an empty one."""
        counts = np.zeros(self.size, dtype=np.int64)
        counts[0] = len(values)
        return self.exchange(values, counts)

    def scatter(self, values: Array | None, counts: Array) -> Array:
        """Cut rank 0's vector into pieces of `counts` entries, one for each rank."""
        dtype = self.broadcast(None if values is None else values.dtype)
        if self.rank == 0:
            return self.exchange(np.asarray(values), counts)
        return self.exchange(np.empty(0, dtype), np.zeros_like(counts))

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run rank-local code. If it fails on any rank, raise the lowest such rank's error on all."""
        if self.size == 1:
            yield
            return
        failure: Exception | None = None
        try:
            yield
        except Exception as error:
            failure = error
        for rank, other in enumerate(self.allgather(portable_error(failure))):
            if other is not None:
                raise failure if rank == self.rank and failure else other

    def on_root(self, task: Callable[[], T]) -> T:
        """Run rank-local `task` on rank 0, and give its result or its error to all."""
        with self.together():
            result = task() if self.rank == 0 else None
        return self.broadcast(result)

    def require_same(self, what: str, *values: Any) -> None:
        """Refuse input that should be identical on all ranks and is not."""
        if self.size == 1:
            return
        digest = hashlib.sha1(usedforsecurity=False)
        for value in values:
            if isinstance(value, np.ndarray) and value.dtype != object:
                digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            else:
                digest.update(repr(value.shape if isinstance(value, np.ndarray) else value).encode())
        if len(set(self.allgather(digest.digest()))) > 1:
            raise InputError(f"the ranks passed different values for {what}; all must pass the same")


def portable_error(error: Exception | None) -> Exception | None:
    """An error that survives the trip to another rank."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))


@cache
def _private_key() -> int:
    from mpi4py import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda _comm, _key, private: private.Free())


@logged("Halo")
def _wait(requests: list[Any]) -> None:
    for request in requests:
        request.Wait()


class MPIRanks(Ranks):
    """The ranks of an mpi4py communicator. Making this is collective."""

    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.rank = comm.Get_rank()
        self.size = comm.Get_size()
        # On a duplicate, no message of ours can meet one of the user's. It is freed with `comm`.
        if (private := comm.Get_attr(_private_key())) is None:
            comm.Set_attr(_private_key(), private := comm.Dup())
        self._private = private

    def post(self, outgoing: Array, sends: Pieces, incoming: Array, receives: Pieces) -> Callable[[], object]:
        comm = self._private
        requests = [comm.Irecv(incoming[piece], rank) for rank, piece in receives]
        requests += [comm.Isend(outgoing[piece], rank) for rank, piece in sends]
        return partial(_wait, requests)

    def allgather(self, value: T) -> list[T]:
        return self.comm.allgather(value)

    def broadcast(self, value: Any) -> Any:
        return self.comm.bcast(value, root=0)

    @logged("Reduce")
    def sum(self, value: Any) -> Any:
        mine = np.array(value, order="C")
        total = np.empty_like(mine)
        self.comm.Allreduce(mine.reshape(-1), total.reshape(-1))
        return total[()]

    def transpose(self, counts: Array) -> Array:
        incoming = np.empty(self.size, dtype=np.int64)
        self.comm.Alltoall(np.ascontiguousarray(counts, dtype=np.int64), incoming)
        return incoming

    def exchange(self, values: Array, counts: Array, incoming: Array | None = None) -> Array:
        if values.dtype.kind not in "biufc":
            return np.concatenate(self.comm.alltoall(np.split(values, np.cumsum(counts)[:-1])))
        if incoming is None:
            incoming = self.transpose(counts)
            if self.any(max(len(values), incoming.sum()) > _MOST_COUNTED):
                return self._exchange_in_rounds(values, counts, incoming)
        received = np.empty(int(incoming.sum()), dtype=values.dtype)
        self.comm.Alltoallv([np.ascontiguousarray(values), counts], [received, incoming])
        return received

    def _exchange_in_rounds(self, values: Array, counts: Array, incoming: Array) -> Array:
        received, length = np.empty(int(incoming.sum()), values.dtype), _MOST_COUNTED // self.size
        sides = (np.split(values, np.cumsum(counts)[:-1]), np.split(received, np.cumsum(incoming)[:-1]))
        for first in range(0, self.max(int(max(counts))), length):
            sent, places = ([part[first : first + length] for part in side] for side in sides)
            sizes = [np.array(list(map(len, parts))) for parts in (sent, places)]
            arrived = self.exchange(np.concatenate(sent), *sizes)
            for place, part in zip(places, np.split(arrived, np.cumsum(sizes[1])[:-1]), strict=True):
                place[:] = part
        return received

    def concatenate(self, values: Array) -> Array:
        if (size := self.sum(values.nbytes)) <= _MOST_COUNTED // 2:
            return super().concatenate(values)
        pieces = np.array_split(values, 2 * size // _MOST_COUNTED + 1)
        gathered = [self.allgather(piece) for piece in pieces]
        return np.concatenate([piece[rank] for rank in range(self.size) for piece in gathered])
