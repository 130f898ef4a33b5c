"""A batch under MPI. Each group of ranks asks rank 0 for its next sample, and rank 0 computes as well."""

from __future__ import annotations

import sys
import time
import traceback
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engines import Engine, select_engine
from ..errors import InputError
from ..models import shortcuts
from ..network import internals
from ..parallel import Ranks
from ..progress import inform, logger, past_time_limit
from .batch import Batch
from .dealer import Dealer, Request
from .recipe import one_thread
from .sample import Sample, Task

if TYPE_CHECKING:
    from ..parallel.service import Service

# How long a rank whose sample failed waits for the rest of its group to fail too.
_PATIENCE_SECONDS = 60.0


def run_on_ranks(batch: Batch, world: Ranks, alone: Engine, group_size: int) -> None:
    """Collective. `alone` is the engine for groups of one rank."""
    from ..parallel.service import Service

    number, groups = world.rank // group_size, world.size // group_size
    group = world.comm.Split(number, world.rank)
    # The solver may be in the middle of a collective call on `group` when one rank needs to talk.
    control = group.Dup()
    dealer = Dealer(batch, groups)
    service = Service(world.comm, dealer.answer, groups - 1)
    if not service.has_thread and 1 < groups < len(batch.tasks):
        dealer.takes_part = False
        inform(world, "MPI was started without MPI_THREAD_MULTIPLE, so rank 0 only hands out samples")
    try:
        engine = alone if group_size == 1 else select_engine("petsc", group)
        with one_thread():
            failure = _check_family(batch, world, engine)
            with service.in_background():
                failure = _work(batch, world, engine, control, _Hand(service, number, batch), failure)
        if world.rank == 0:
            service.serve(dealer.report)
        # Polling leaves the core to ranks that share it.
        everyone_done = world.comm.Ibarrier()
        while not everyone_done.Test():
            time.sleep(0.005)
    except BaseException:
        _abort(world, traceback.format_exc())
    service.free()
    control.Free()
    group.Free()
    with world.together():
        if failure is not None:
            raise failure


class _Hand:
    """One group's dealings with rank 0."""

    def __init__(self, service: Service, group: int, batch: Batch) -> None:
        self._service, self._group, self._waited = service, group, 0.0
        self._first = group - 1 if 0 < group <= len(batch.tasks) else None

    def draw(self, kept: int, stop: bool) -> int | None:
        position, self._first = self._first, None
        if position is None or stop:
            start = time.monotonic()
            position = self._service.ask(Request(self._group, kept, self._waited, stop))
            self._waited = time.monotonic() - start
        return position


def _check_family(batch: Batch, world: Ranks, engine: Engine) -> Exception | None:
    """A family that ignores `engine` spans all ranks, and would hang unless all build the same network."""
    if batch.recipe.family is shortcuts:
        return None
    try:
        spanned = internals(batch.recipe.build(batch.tasks[-1], engine)).ranks.size
    except Exception:
        return None  # It will happen again, when this sample has its turn.
    if spanned == engine.ranks.size:
        return None
    return InputError(
        f"the family built a network on {spanned} ranks, not {engine.ranks.size}; "
        "it must pass its `engine` argument on to the function that makes the network"
    )


def _work(
    batch: Batch, world: Ranks, engine: Engine, control: Any, hand: _Hand, failure: Exception | None
) -> Exception | None:
    group, kept = engine.ranks, 0
    while True:
        stop = group.any(failure is not None or past_time_limit())
        position = group.broadcast(hand.draw(kept, stop) if group.rank == 0 else None)
        if position is None:
            return failure
        task, kept = batch.tasks[position], 0
        try:
            sample = batch.recipe.measure(task, engine)
        except Exception as error:
            if group.size > 1:  # the rest of the group may be waiting for this rank
                _abort(world, f"in {task}:\n{traceback.format_exc()}")
            logger.error("error: %r in %s", error, task)
            failure = error
            continue
        if group.size > 1:
            sample = _agree(sample, task, world, control)
        cut_short = not sample.ok and group.any(past_time_limit())
        if group.rank == 0 and not cut_short:
            batch.keep(sample)
            kept = task.weight


def _agree(sample: Sample, task: Task, world: Ranks, control: Any) -> Sample:
    """The group's one result. The user's code may have failed, or given another value, on one rank."""
    arrived, start = control.Ibarrier(), time.monotonic()
    while not arrived.Test():
        if not sample.ok and time.monotonic() - start > _PATIENCE_SECONDS:
            _abort(world, f"{task} failed on rank {world.rank} alone: {sample.note}")
    results = control.allgather(sample)
    values = [result.value for result in results]
    if all(result.ok for result in results) and not np.allclose(values, values[0], rtol=1e-9, atol=0):
        remark = "the quantity differs between ranks; use network.gather to join their blocks"
        return replace(sample, status="failed", value=np.nan, note=remark)
    return min(results, key=lambda result: result.ok)


def _abort(world: Ranks, message: str) -> None:
    print(message, file=sys.stderr, flush=True)
    world.comm.Abort(1)
