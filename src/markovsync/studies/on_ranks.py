"""A batch under MPI. Each group of ranks draws its next sample from a shared counter, so none is a master."""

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
from ..progress import logger, past_time_limit
from .batch import Batch
from .recipe import one_thread
from .sample import Sample, Task

if TYPE_CHECKING:
    from ..parallel.counters import Counters

# How long a rank whose sample failed waits for the rest of its group to fail too.
_PATIENCE_SECONDS = 60.0


def run_on_ranks(batch: Batch, world: Ranks, alone: Engine, group_size: int) -> None:
    """Collective. `alone` is the engine for groups of one rank."""
    from ..parallel.counters import Counters

    group = world.comm.Split(world.rank // group_size, world.rank)
    # The solver may be in the middle of a collective call on `group` when one rank needs to talk.
    control = group.Dup()
    counters = Counters(world.comm, "drawn", "finished", "states")
    try:
        engine = alone if group_size == 1 else select_engine("petsc", group)
        with one_thread():
            failure = _check_family(batch, world, engine) or _work(batch, world, engine, control, counters)
        counters.add(drawn=len(batch.tasks))  # after a stop or an error, the others draw no more
        # Polling keeps the counters served, and leaves the core to ranks that share it.
        everyone_done = world.comm.Ibarrier()
        while not everyone_done.Test():
            if world.rank == 0:
                batch.report(*counters.add()[1:].tolist())
            time.sleep(0.005)
    except BaseException:
        _abort(world, traceback.format_exc())
    counters.free()
    control.Free()
    group.Free()
    with world.together():
        if failure is not None:
            raise failure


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


def _work(batch: Batch, world: Ranks, engine: Engine, control: Any, counters: Counters) -> Exception | None:
    group = engine.ranks
    failure: Exception | None = None
    while not group.any(failure is not None or past_time_limit()):
        position = group.broadcast(int(counters.add(drawn=1)[0]) if group.rank == 0 else None)
        if position >= len(batch.tasks):
            break
        task = batch.tasks[position]
        try:
            sample = batch.recipe.measure(task, engine)
        except Exception as error:
            if group.size > 1:  # the rest of the group may be waiting for this rank
                _abort(world, f"in {task}:\n{traceback.format_exc()}")
            logger.error("error: %r in %s", error, task)
            return error
        if group.size > 1:
            sample = _agree(sample, task, world, control)
        cut_short = not sample.ok and group.any(past_time_limit())
        if group.rank == 0 and not cut_short:
            try:
                batch.keep(sample)
            except InputError as error:
                failure = error
            _, finished, states = counters.add(finished=1, states=task.weight).tolist()
            if world.rank == 0:
                batch.report(finished + 1, states + task.weight)
    return failure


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
