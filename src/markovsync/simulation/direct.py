"""Gillespie's direct method on reactions. A jump renews only the rates that depend on what it has changed.

The laws are machine code of their own, which this loop calls.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from ..arrays import Array
from ..engines.kernels.compiler import kernel

ENDED, NEEDS_DRAWS, BAD_RATE = range(3)
CURSOR = np.dtype([("step", "i8"), ("draw", "i8"), ("time", "f8"), ("turns", "f8")])
GROUP = 12  # reactions, which the search skips at once by their sum
_CANCELLED = 1e-6  # a total that has fallen by so much is summed anew, as its rounding errors have not


def _call(_context: Any, address: Any, block: Any, inputs: Any, rates: Any) -> Any:
    """Calls MachineCode."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (2, 3)]
        kind = ir.FunctionType(ir.DoubleType(), [arguments[1].type, *(data.type for data in arrays)])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1], *arrays])

    return numba.float64(numba.int64, numba.int64, inputs, rates), generate


_renew: Any = intrinsic(_call)


@kernel(nogil=True, error_model="numpy")
def react(
    address: int,
    table: tuple[Array, Array, Array, Array],
    state: tuple[Array, Array, Array],
    draws: tuple[Array, Array],
    settings: Array,
    step: float,
    means: Array,
    fired: Array,
) -> int:
    """A step of this length for each row of `settings`, which holds the driven parameters during it.

    `table` has each reaction's first entry, the entries' species and changes, and the reactions' windings.
    `state` has the laws' inputs, the rates followed by the sums of all groups but the last, and the cursor.
    `draws` has exponential and uniform numbers.
    `means` receives the counts' mean over each step, and `fired` counts the reactions.
    """
    first, species, change, winding = table
    inputs, rates, sums, cursor = state[0], state[1][: len(fired)], state[1][len(fired) :], state[2][0]
    waits, uniforms = draws
    count, last = means.shape[1], np.uint64(len(rates) - 1)
    draw, time, turns = np.uint64(cursor.draw), cursor.time, cursor.turns
    outcome = ENDED
    while cursor.step < len(settings) and outcome == ENDED:
        mean = means[cursor.step]
        if time == 0:
            mean[:] = inputs[:count]
            inputs[count:] = settings[cursor.step]
        total = floor = 0.0
        while True:
            if not total > floor:
                _renew(address, count, inputs, rates)
                total, floor = rates.sum(), 0.0
                for group in range(len(sums)):
                    sums[group] = rates[GROUP * group : GROUP * (group + 1)].sum()
                if not total < math.inf:
                    outcome = BAD_RATE
                    break
            floor = max(floor, _CANCELLED * total)
            if draw == len(waits):
                outcome = NEEDS_DRAWS
                break
            # A wait has no memory, so the rest of one may be dropped at the end of a step.
            time += waits[draw] / (total * step)
            pick = uniforms[draw] * total
            draw += np.uint64(1)
            if not time < 1:
                time = 0.0
                cursor.step += 1
                break
            reaction = np.uint64(0)
            for share in sums:
                if pick < share:
                    break
                pick, reaction = pick - share, reaction + np.uint64(GROUP)
            while (pick := pick - rates[reaction]) >= 0 and reaction < last:
                reaction += np.uint64(1)
            if pick >= 0:
                continue
            fired[reaction] += 1
            turns += winding[reaction]
            entries = range(first[reaction], first[reaction + np.uint64(1)])
            for k in entries:
                inputs[species[k]] += change[k]
                mean[species[k]] += change[k] * (1 - time)
            for k in entries:
                total += _renew(address, species[k], inputs, rates)
    cursor.draw, cursor.time, cursor.turns = draw, time, turns
    return outcome
