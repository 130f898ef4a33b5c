"""The rate equations ẋ = S v(x) as machine code with their exact Jacobian, and SciPy's LSODA on them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..arrays import Array
from .kinetics import Kinetics
from .machine_code import MachineCode
from .tape import Tape

_VELOCITY, _JACOBIAN, _RATES = range(3)


class IntegrationError(ArithmeticError):
    """The integrator cannot go on."""


class Flow:
    """Not collective, and for one thread.

    Attributes:
        sinks: the species that are held still, since no other species feels them.
        change: S as rows, without the sinks.
    """

    def __init__(self, kinetics: Kinetics, hold_sinks: bool = True, held: Sequence[int] = ()) -> None:
        """With `hold_sinks`, sinks are products that only pile up, the `held`, and all that feel those."""
        self.kinetics, count = kinetics, len(kinetics.species)
        tape = Tape(kinetics.values, count)
        rates = [tape.add(law) for law in kinetics.smooth]
        reads = np.array([[k in tape.inputs[rate] for k in range(count)] for rate in rates], float)
        feels = (kinetics.change.T != 0) @ reads > 0
        self.sinks: Any = np.isin(np.arange(count), held)
        for _ in range(count * hold_sinks):
            self.sinks = self.sinks | feels[:, self.sinks].any(axis=1)
        for _ in range(count * hold_sinks):
            self.sinks = self.sinks | ~feels[~self.sinks].any(axis=0)
        self.change = kinetics.change * ~self.sinks
        velocity = [
            tape.add(("add", *(("times", float(column[r]), rates[r]) for r in np.flatnonzero(column))))
            for column in self.change.T
        ]
        jacobian = {
            count * i + j: slope for i, k in enumerate(velocity) for j, slope in tape.gradient(k).items()
        }
        self._code = MachineCode(tape, [dict(enumerate(velocity)), jacobian, dict(enumerate(rates))])
        self._buffers = np.zeros(count), np.zeros(count), np.zeros((count, count))
        self._addresses = [buffer.ctypes.data for buffer in self._buffers]

    def velocity(self, _time: float, counts: Array) -> Array:
        self._buffers[0][:] = counts
        self._code.function(_VELOCITY, self._addresses[0], self._addresses[1])
        return self._buffers[1].copy()

    def jacobian(self, _time: float, counts: Array) -> Array:
        self._buffers[0][:] = counts
        self._code.function(_JACOBIAN, self._addresses[0], self._addresses[2])
        return self._buffers[2].copy()

    def jacobians(self, rows: Array) -> Array:
        count = rows.shape[1]
        return self._code.at_rows(_JACOBIAN, rows, count**2).reshape(-1, count, count)

    def rates(self, rows: Array) -> Array:
        """Of all reactions, for each row of counts."""
        return self._code.at_rows(_RATES, rows, len(self.change))

    def steps(self, start: Array, end: float, tolerance: float, floor: Array | float) -> Iterator[Any]:
        """From the time 0. Errors are relative to each count, or to its `floor`."""
        return steps_of(self.velocity, self.jacobian, start, end, tolerance, floor)


def steps_of(
    velocity: Callable[[float, Array], Array],
    jacobian: Callable[[float, Array], Array],
    start: Array,
    end: float,
    tolerance: float,
    floor: Array | float,
) -> Iterator[Any]:
    """The solver after each of its steps."""
    from scipy.integrate import LSODA

    # Left to itself, LSODA takes its first step from the end, which may lie anywhere.
    fastest = np.nan_to_num(abs(np.diag(jacobian(0, start))), posinf=0).max()
    fastest = max((abs(velocity(0, start)) / (abs(start) + floor)).max(), fastest, 1 / end)
    if not fastest < np.inf:
        raise IntegrationError("a rate is not finite")
    settings = {"rtol": tolerance, "atol": tolerance * floor, "first_step": tolerance**0.5 / fastest}
    solver = LSODA(velocity, 0.0, start, end, jac=jacobian, **settings)
    while solver.status == "running":
        solver.step()
        if not np.isfinite(solver.y.sum()):
            raise IntegrationError("a rate is not finite")
        if solver.status == "failed" or solver.t == solver.t_old:
            raise IntegrationError("the integrator's steps become too short")
        yield solver


@contextmanager
def quietly() -> Iterator[None]:
    """For a block that integrates. What goes wrong there raises IntegrationError, and needs no warning."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "lsoda")
        yield
