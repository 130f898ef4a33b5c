"""Substitution with the fronts' factors. A front's part of the vector is gathered at the end of `work`."""

import math
from typing import Any

import numba
import numpy as np

from ...arrays import Array
from ..kernels.compiler import kernel
from .columns import MARGIN, add_multiple, dot
from .schedule import Fronts

_FAST = {"contract", "reassoc", "nsz"}
_LINE = 64  # bytes
_NOTHING = -(2**30)  # the exponent of 0


@kernel()
def substitute(fronts: Fronts, task: Any, thread: int | np.int64) -> None:
    """This thread's runs of one wave. Each has a row of `spills`, and a part of x that no other writes to."""
    runs, factor, inverses, x, slots, spills, widest, forwards = task
    room = np.zeros(widest + 2 * MARGIN, x.dtype)
    work = room[: len(room) - (np.intp(room.ctypes.data) + room.nbytes) % _LINE // room.itemsize]
    for k in range(len(runs)):
        run = runs[k, 0], runs[k, 1]
        if runs[k, 2] == thread and forwards:
            _forward(fronts, run, factor, inverses, x, slots, spills[k], work)
        elif runs[k, 2] == thread:
            _backward(fronts, run, factor, inverses, x, work)


@kernel(parallel=True)
def substitute_threaded(fronts: Fronts, task: Any, threads: int) -> None:
    for thread in numba.prange(threads):
        substitute(fronts, task, np.int64(thread))


@kernel(fastmath=_FAST, error_model="numpy")
def _forward(
    fronts: Fronts,
    run: tuple[int, int],
    factor: Array,
    inverses: Array,
    x: Array,
    slots: Array,
    spill: Array,
    work: Array,
) -> None:
    """Solve with a lower triangle, whose diagonal is 1 if there are no `inverses`.

    What the run adds to later states goes to their `slots` in `spill`, since other threads add to them too.
    """
    own, end = fronts.pivots[run[1]], len(work)
    for front in range(*run):
        first, last, slot = fronts.pivots[front], fronts.pivots[front + 1], fronts.offsets[front]
        start, stop = fronts.starts[front], fronts.starts[front + 1]
        count = last - first + stop - start
        for k in range(np.uint64(end - count), np.uint64(end)):
            work[k] = 0
        for state in range(np.uint64(first), np.uint64(last)):
            value = x[state] + work[np.uint64(end - count)]
            x[state] = value = value * inverses[state] if len(inverses) else value
            count -= 1
            slot += count
            add_multiple(work, end, factor, slot, count, -value)  # type: ignore[call-arg]
        for k in range(start, stop):
            later, gain = np.uint32(fronts.boundary[np.uint64(k)]), work[np.uint64(end - stop + k)]
            if later < own:
                x[later] += gain
            else:
                spill[slots[later]] += gain


@kernel(fastmath=_FAST, error_model="numpy")
def _backward(
    fronts: Fronts, run: tuple[int, int], factor: Array, inverses: Array, x: Array, work: Array
) -> None:
    """Solve with the transpose of such a triangle."""
    end = len(work)
    for front in range(run[1] - 1, run[0] - 1, -1):
        start, stop, slot = fronts.starts[front], fronts.starts[front + 1], fronts.offsets[front + 1]
        for k in range(start, stop):
            work[np.uint64(end - stop + k)] = x[np.uint32(fronts.boundary[np.uint64(k)])]
        count = stop - start
        for k in range(fronts.pivots[front + 1] - 1, fronts.pivots[front] - 1, -1):
            state = np.uint64(k)
            value = x[state] - dot(work, end, factor, slot, count)  # type: ignore[call-arg]
            slot -= count
            count += 1
            x[state] = work[np.uint64(end - count)] = value * inverses[state] if len(inverses) else value


@kernel(fastmath=_FAST)
def scaled_null_vector(
    fronts: Fronts, upper: Array, inverses: Array, widest: int, mantissas: Array, exponents: Array
) -> None:
    """Each state's inflow from the later ones over its exit rate, as a mantissa and a power of two.

    Those of the kept states are given. The last state of all, whose inverse is 0, may be less probable than
    others by far more than a float can hold.
    """
    work = np.empty(widest)
    for front in range(len(fronts.children) - 1, -1, -1):
        first, width = fronts.pivots[front], fronts.pivots[front + 1] - fronts.pivots[front]
        start, slot = fronts.starts[front] - width, np.uint64(fronts.offsets[front + 1])
        size, scale = fronts.starts[front + 1] - start, _NOTHING
        for k in range(width, size):
            scale = max(scale, exponents[fronts.boundary[start + k]])
        for k in range(width, size):
            state = fronts.boundary[start + k]
            work[k] = math.ldexp(mantissas[state], max(exponents[state] - scale, -2000))
        for k in range(width - 1, -1, -1):
            rest, count, inflow = np.uint64(k + 1), np.uint64(size - k - 1), 0.0
            slot -= count
            for i in range(count):
                inflow += upper[slot + i] * work[rest + i]
            flow, wait = math.frexp(inflow), math.frexp(-inverses[first + k])
            mantissa, power = flow[0] * wait[0], flow[1] + wait[1]
            if inverses[first + k] == 0:
                mantissa, power, scale = 1.0, 0, 0
            mantissas[first + k], exponents[first + k] = mantissa, power + scale if mantissa else _NOTHING
            if mantissa and power > 8:
                for i in range(k + 1, size):
                    work[i] = math.ldexp(work[i], -power)
                scale, power = scale + power, 0
            work[k] = math.ldexp(mantissa, power)
