"""Saving a search while it runs, and taking it up again on any number of ranks.

What is kept: the modes and the evidence of all searches so far, and the present run with its basis.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain
from typing import Any, Protocol

from ...arrays import Array
from ...errors import TimeLimitError
from ...progress import note
from ...solve import Transformation
from ..eigenpair import Eigenpair
from ..evidence import Evidence, Rational
from ..ranking import Mode
from ..transforms.filters import Filter
from .goal import Findings, Goal, findings
from .run import Run

Snapshot = tuple[dict[str, Any], Iterator[Array]]
"""Numbers that all ranks share, and vectors with an entry for each local state."""
_MOST_SHARE = 0.05  # of a search's time that may go into saving it


class Store(Protocol):
    """Where snapshots go, with their vectors in the user's order. Collective."""

    seconds: float
    """Between two snapshots."""

    def save(self, numbers: dict[str, Any], vectors: Iterable[Array]) -> None: ...

    def load(self) -> Snapshot | None: ...


class _Saving:
    """A store, and the run in it that no search has taken up yet."""

    def __init__(self, store: Store) -> None:
        self.store, self.loaded = store, False
        self.run: Snapshot | None = None
        self.due = time.monotonic() + store.seconds


_saving: ContextVar[_Saving | None] = ContextVar("saving", default=None)


@contextmanager
def saving_searches(store: Store | None) -> Iterator[None]:
    """The searches in this block begin from what is in the store, and keep it up to date."""
    token = _saving.set(None if store is None else _Saving(store))
    try:
        yield
    finally:
        _saving.reset(token)


class Checkpoint:
    """Of one search. Without a store, it does nothing. Collective."""

    def __init__(self, goal: Goal, saves: bool) -> None:
        self._goal, self._saving, self._closed = goal, _saving.get() if saves else None, False
        self._running: tuple[Transformation, Run] | None = None
        if self._saving is not None and not self._saving.loaded:
            self._saving.loaded = True
            if (snapshot := self._saving.store.load()) is not None:
                self._saving.run = self._restore(*snapshot)

    @contextmanager
    def running(self, way: Transformation, run: Run) -> Iterator[None]:
        self._running = way, run
        try:
            yield
        except TimeLimitError:
            self.keep(ending=True)
            raise
        finally:
            self._running = None

    def interrupted(self) -> Snapshot | None:
        """The stored run, once, if it was this goal's."""
        if self._saving is None or (stored := self._saving.run) is None:
            return None
        if stored[0]["goal"] != [type(self._goal).__name__, self._goal.name]:
            return None
        self._saving.run = None
        return stored

    def keep(self, ending: bool) -> None:
        """Save now and then, and once when the search is `ending` unfinished."""
        saving, generator = self._saving, self._goal.generator
        if saving is None or self._closed:
            return
        if not (ending or generator.ranks.any(time.monotonic() >= saving.due)):
            return
        saving.run = None
        began, self._closed, known = time.monotonic(), ending, findings(self._goal.policy)
        vectors = [mode.pair.vector for found in known.values() for mode in found.modes]
        run, basis = self._snapshot(*self._running) if self._running else (None, iter(()))
        numbers = {"findings": [[name, *_as_lists(found)] for name, found in known.items()], "run": run}
        saving.store.save(numbers, map(generator.export, chain(vectors, basis)))
        now = time.monotonic()
        saving.due = now + max(saving.store.seconds, (now - began) / _MOST_SHARE)

    def _snapshot(self, way: Transformation, run: Run) -> tuple[dict[str, Any] | None, Iterator[Array]]:
        """A basis on compressed paths depends on the ranks. Such a run is short, and begins anew."""
        transform, arnoldi = run.transform, run.arnoldi
        if not transform.on_states:
            return None, iter(())
        numbers = {
            "goal": [type(self._goal).__name__, self._goal.name],
            "way": way.name,
            "aim": transform.aim,
            "balanced": bool(transform.similarity),
            "filter": [list(transform.function), transform.steepness]
            if isinstance(transform, Filter)
            else None,
            "state": run.state(),
        }
        logs = [transform.similarity.logs] if transform.similarity else []
        return numbers, chain(logs, (arnoldi.basis[j] for j in range(arnoldi.size + 1)))

    def _restore(self, numbers: dict[str, Any], vectors: Iterator[Array]) -> Snapshot | None:
        generator = self._goal.generator
        if "findings" not in numbers:
            note(generator.ranks, "the stored search is of an earlier release, so it starts again")
            return None
        vectors = map(generator.adopt, vectors)
        for name, modes, evidence in numbers["findings"]:
            found = findings(self._goal.policy).setdefault(name, Findings())
            found.modes[:] = [
                Mode(Eigenpair(value, next(vectors), *errors), *rest) for value, errors, *rest in modes
            ]
            found.evidence[:] = [Evidence(Rational(*function), *rest) for function, *rest in evidence]
        return numbers["run"] and (numbers["run"], vectors)


def _as_lists(found: Findings) -> tuple[list[Any], list[Any]]:
    modes = [[pair.value, [pair.residual, pair.rounding], *rest] for pair, *rest in found.modes]
    return modes, [[list(function), *rest] for function, *rest in found.evidence]
