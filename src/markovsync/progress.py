"""Notes, progress lines, the time limit and SIGTERM. Messages go to the logger `markovsync`."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from .arrays import real_number
from .errors import TerminatedError, TimeLimitError
from .parallel import Ranks

logger = logging.getLogger("markovsync")
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_terminated: ContextVar[bool] = ContextVar("terminated", default=False)
_overall: ContextVar[tuple[str, Callable[[], str]] | None] = ContextVar("overall", default=None)
_SECONDS_BETWEEN_LINES, _SECONDS_BEFORE_REMARKS = 5.0, 1.0
_FOREVER = 1e12


def note(ranks: Ranks, message: str) -> None:
    """Tell the user, once, what was assumed, dropped or is in doubt."""
    if ranks.rank == 0:
        logger.warning(message)


def inform(ranks: Ranks, message: str) -> None:
    """A line of progress."""
    if ranks.rank == 0:
        logger.info(message)


@contextmanager
def without_notes() -> Iterator[None]:
    """For work on a network of our own, about which the user needs no advice."""

    def is_progress(record: logging.LogRecord) -> bool:
        return record.levelno < logging.WARNING

    logger.addFilter(is_progress)
    try:
        yield
    finally:
        logger.removeFilter(is_progress)


@contextmanager
def recorded_notes() -> Iterator[list[str]]:
    """The notes given inside this block, on rank 0."""
    notes: list[str] = []

    class Recorder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notes.append(record.getMessage())

    recorder = Recorder(logging.WARNING)
    logger.addHandler(recorder)
    try:
        yield notes
    finally:
        logger.removeHandler(recorder)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Inside this block, solvers raise ConvergenceError at their first check after `seconds`."""
    end = math.inf if seconds is None else time.monotonic() + real_number("the time limit", seconds, 0)
    token = _deadline.set(min(end, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def past_time_limit() -> bool:
    """By this rank's clock alone. SIGTERM counts as the limit."""
    return terminated() or time.monotonic() > _deadline.get()


def terminated() -> bool:
    """Whether this rank has had SIGTERM inside `watch_for_stop`."""
    return _terminated.get()


@contextmanager
def watch_for_stop() -> Iterator[None]:
    """In this block, SIGTERM ends a running solver at its next check, as the time limit does.

    An exception from the handler would strike each rank in another collective call. Solvers agree on
    the time limit among their ranks, provided that all have one.
    """
    with time_limit(_FOREVER), ExitStack() as restore:
        restore.callback(_terminated.reset, _terminated.set(terminated()))
        if threading.current_thread() is threading.main_thread():
            previous = signal.signal(signal.SIGTERM, lambda *_: _terminated.set(True))
            restore.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL if previous is None else previous)
        yield


@contextmanager
def reporting(task: str, describe: Callable[[], str]) -> Iterator[None]:
    """A time limit that strikes in this block tells of `task`, and not of the inner solve that met it."""
    token = _overall.set((task, describe))
    try:
        yield
    finally:
        _overall.reset(token)


class Progress:
    """The heartbeat of one long task. `keep` is called at each beat, and told whether the time is up."""

    def __init__(self, ranks: Ranks, task: str, keep: Callable[[bool], None] = lambda ending: None) -> None:
        self._ranks, self._task, self._keep = ranks, task, keep
        self._start = self._last_line = time.monotonic()

    def update(self, state: str) -> None:
        """Log `state` now and then, and enforce the time limit. Collective."""
        if (now := time.monotonic()) - self._last_line > _SECONDS_BETWEEN_LINES:
            inform(self._ranks, f"{self._task}, {now - self._start:.0f} s: {state}")
            self._last_line = now
        self._keep(ending := _deadline.get() < math.inf and self._ranks.any(past_time_limit()))
        if ending:
            task, describe = _overall.get() or (self._task, lambda: state)
            if self._ranks.any(terminated()):
                raise TerminatedError(f"{task} was stopped by SIGTERM ({describe()})")
            raise TimeLimitError(f"{task} reached the time limit ({describe()}); raise --max-time")

    def remark(self, message: str) -> None:
        """Log `message`, if the task has run long enough for anyone to wonder."""
        if time.monotonic() - self._start > _SECONDS_BEFORE_REMARKS:
            inform(self._ranks, message)
