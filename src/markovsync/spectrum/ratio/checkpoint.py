"""Saving a search for the largest ratio while it runs, and taking it up again on any number of ranks.

What is kept: the best modes, the cleared radii, and the Krylov basis of a polynomial filter, whose one
run is nearly all of such a search. A pole's run is short, and begins anew.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain
from typing import Any, Protocol

from ...arrays import Array
from ...solve import Ratio
from ..eigenpair import measure
from .ranking import Ranked
from .wedge import Wedge

Snapshot = tuple[dict[str, Any], Iterator[Array]]
"""Numbers that all ranks share, and vectors with an entry for each local state."""
_MOST_SHARE = 0.05  # of a search's time that may go into saving it


class Store(Protocol):
    """Where snapshots go, with their vectors in the user's order. Collective."""

    seconds: float
    """Between two snapshots."""

    def save(self, numbers: dict[str, Any], vectors: Iterable[Array]) -> None: ...

    def load(self) -> Snapshot | None: ...


class Resumable(Protocol):
    def snapshot(self) -> Snapshot: ...


current_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def saving_searches(store: Store | None) -> Iterator[None]:
    """A search in this block begins from what is in the store, and keeps it up to date."""
    token = current_store.set(store)
    try:
        yield
    finally:
        current_store.reset(token)


class Checkpoint:
    """Fills the wedge from the store. Without a store, it does nothing. Collective.

    Attributes:
        interrupted: the run that was under way in the stored search, until a strategy takes it.
        running: the run that is under way now.
    """

    def __init__(self, wedge: Wedge, store: Store | None) -> None:
        self._wedge, self._store, self._closed = wedge, store, False
        self._failed: list[str] = []
        self._due = time.monotonic() + (store.seconds if store else 0)
        self.interrupted: Snapshot | None = None
        self.running: Resumable | None = None
        if store is not None and (snapshot := store.load()) is not None:
            self._restore(*snapshot)

    def untried(self, strategies: Iterable[Ratio]) -> Iterator[Ratio]:
        """One counts as failed only when the next begins, so the last is always tried again."""
        previous = None
        for strategy in strategies:
            if strategy.name not in self._failed:
                self._failed += [previous.name] if previous else []
                if strategy is not Ratio.POLYNOMIAL:
                    self.interrupted = None
                yield (previous := strategy)

    def keep(self, ending: bool) -> None:
        """Save now and then, and once when the search is `ending` unfinished."""
        store, ranks = self._store, self._wedge.generator.ranks
        if store is None or self._closed or self.interrupted:  # What is stored is then the latest.
            return
        if not (ending or ranks.any(time.monotonic() >= self._due)):
            return
        began, wedge, self._closed = time.monotonic(), self._wedge, ending
        modes = [*wedge.modes, *filter(None, [wedge.sound])]
        run, basis = self.running.snapshot() if self.running else (None, iter(()))
        numbers = {
            "failed": self._failed,
            "cleared": wedge.cleared,
            "upper_bound": wedge.upper_bound,
            "ranked": len(wedge.modes),
            "modes": [[mode.ratio, mode.condition, mode.method] for mode in modes],
            "run": run,
        }
        store.save(numbers, map(wedge.generator.export, chain((mode.pair.vector for mode in modes), basis)))
        now = time.monotonic()
        self._due = now + max(store.seconds, (now - began) / _MOST_SHARE)

    def _restore(self, numbers: dict[str, Any], vectors: Iterator[Array]) -> None:
        wedge, generator = self._wedge, self._wedge.generator
        modes = [
            Ranked(measure(generator, generator.adopt(next(vectors))), *rest) for rest in numbers["modes"]
        ]
        wedge.modes, wedge.sound = modes[: numbers["ranked"]], next(iter(modes[numbers["ranked"] :]), None)
        wedge.cleared, wedge.upper_bound = list(map(tuple, numbers["cleared"])), numbers["upper_bound"]
        self._failed = numbers["failed"]
        if numbers["run"] is not None:
            self.interrupted = numbers["run"], map(generator.adopt, vectors)
