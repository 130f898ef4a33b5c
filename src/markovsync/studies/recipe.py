"""How one sample is built and measured."""

import inspect
import logging
import math
import numbers
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..arrays import one_of, real_number, whole_number
from ..engines import Engine
from ..errors import ConvergenceError, InputError, MarkovSyncError, SolverError
from ..models import shortcuts
from ..network import Network
from ..parallel import launched_rank, one_blas_thread
from ..progress import logger
from ..solve import DEFAULT_METHOD, METHODS
from ..spectrum import CoherentMode, most_coherent_mode
from .sample import RATIO, SHORTCUTS, Sample, Settings, Task

Family = Callable[..., Network]
Quantity = Callable[[Network], float | CoherentMode]


class Recipe:
    """`may_have_changed` says that users' own functions are involved, whose names do not show an edit."""

    def __init__(
        self, family: Family, quantity: Quantity | None, seed: int, tolerance: float | None, method: str
    ) -> None:
        one_of("method", method, METHODS)
        if tolerance is not None and not 0 < (tolerance := real_number("tolerance", tolerance)) < 1:
            raise InputError(f"tolerance must lie between 0 and 1, not {tolerance}")
        _require_signature(family, "family(states, density, seed, engine=engine)", 2, 1.0, 0, engine="auto")
        if quantity is not None:
            _require_signature(quantity, "quantity(network)", None)
            if tolerance is not None or method != DEFAULT_METHOD:
                raise InputError(
                    "tolerance and method belong to the coherence ratio; set them in your quantity"
                )
        self.family = family
        self._quantity = quantity or partial(most_coherent_mode, tolerance=tolerance, method=method)
        self.settings = Settings(
            whole_number("seed", seed),
            SHORTCUTS if family is shortcuts else name_of(family),
            RATIO if quantity is None else name_of(quantity),
            tolerance,
        )
        self.may_have_changed = not self.settings.built_in

    def build(self, task: Task, engine: Engine) -> Network:
        """Collective over the engine's ranks."""
        network = self.family(task.states, task.density, self.settings.seed_of(task), engine=engine)
        if not isinstance(network, Network):
            raise TypeError(f"the family must return a Network, not {type(network).__name__}")
        return network

    def measure(self, task: Task, engine: Engine) -> Sample:
        """Our own errors make a failed sample; any other is a bug, and passes through. Collective."""
        start = time.perf_counter()
        with _collected_notes() as notes:
            try:
                found = self._measured(self.build(task, engine), notes)
            except MarkovSyncError as error:
                found = self._nothing()
                notes.insert(0, described(error))
        return Sample(
            *task,
            seed=self.settings.seed_of(task),
            engine=engine.name,
            ranks=engine.ranks.size,
            seconds=round(time.perf_counter() - start, 6),
            note=" ".join("; ".join(notes).split()),
            **found,
        )

    def _measured(self, network: Network, notes: list[str]) -> dict[str, Any]:
        return _columns(self._quantity(network))

    def _nothing(self) -> dict[str, Any]:
        return {}


def described(error: MarkovSyncError) -> str:
    return f"{(ConvergenceError if isinstance(error, SolverError) else type(error)).__name__}: {error}"


@contextmanager
def one_thread() -> Iterator[None]:
    """Samples fill the cores side by side, and their rounding must not depend on a thread count."""
    import numba

    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with one_blas_thread():
            yield
    finally:
        numba.set_num_threads(threads)


def _columns(result: Any) -> dict[str, Any]:
    if isinstance(result, CoherentMode):
        return _columns(result.ratio) | {
            "eigenvalue_re": float(result.eigenvalue.real),
            "eigenvalue_im": float(result.eigenvalue.imag),
            "residual": float(result.residual),
            "method": result.method,
        }
    if not isinstance(result, numbers.Real):
        raise TypeError(f"the quantity must be a real number or a CoherentMode, not {type(result).__name__}")
    if not math.isfinite(result):
        raise ConvergenceError(f"the quantity is {result}")
    return {"status": "ok", "value": float(result)}


@contextmanager
def _collected_notes() -> Iterator[list[str]]:
    """A sample's notes go to its row. A long solve's progress is shown by the first rank only."""
    notes: list[str] = []

    def divert(entry: logging.LogRecord) -> bool:
        if entry.levelno >= logging.WARNING:
            notes.append(entry.getMessage())
            return False
        return launched_rank() == 0

    level = logger.level
    logger.setLevel(min(logger.getEffectiveLevel(), logging.WARNING))
    logger.addFilter(divert)
    try:
        yield notes
    finally:
        logger.removeFilter(divert)
        logger.setLevel(level)


def _require_signature(function: Any, usage: str, *arguments: Any, **keywords: Any) -> None:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"cannot call {usage}: {error}") from None
    except ValueError:
        pass  # Compiled functions may have no signature.


def name_of(function: Any) -> str:
    """The same in every process, so it holds no address."""
    if not isinstance(function, partial):
        return getattr(function, "__name__", type(function).__name__)
    bound = [("", value) for value in function.args]
    bound += [(f"{key}=", value) for key, value in sorted(function.keywords.items())]
    shown = (f"{key}{value if isinstance(value, numbers.Number | str) else '…'}" for key, value in bound)
    return f"{name_of(function.func)}({', '.join(shown)})"
