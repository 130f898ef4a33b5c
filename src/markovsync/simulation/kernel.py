"""The inner loop: jumps with time-dependent rates by thinning, which needs no time step.

Each transition is proposed at its highest rate w + 2ε|h|, and accepted with the ratio of its present
rate to that. A rate that follows a nonlinear law has a mean change and overtones, whose heights add to the
highest rate. A noisy phase is sampled exactly at the times of the proposals, where alone it matters.
Each step waits for the one before, so several runs take turns to keep the processor busy.
See Wikipedia, "Gillespie algorithm"; and for the thinning of Lewis and Shedler, R. D. Peng's online book
on time series, §7.6.
"""

import math

import numpy as np

from ..arrays import Array
from ..engines.kernels.compiler import kernel

LANES = 8
LANE = np.dtype(
    [(name, "f8") for name in ("time", "end", "phase", "turns")]
    + [(name, "u8") for name in ("state", "window", "jumps")]
)

_ENTRIES = 1024
_COSINE = np.cos(2 * np.pi * (np.arange(_ENTRIES) + 0.5) / _ENTRIES)
# Truncation rounds a negative phase up, so an entry is up to 1.5 steps from the true phase.
_TABLE_ERROR = 3.1 * np.pi / _ENTRIES
_LINEAR_SEARCH = 8


@kernel(nogil=True)
def fill_uniform(streams: Array, out: Array) -> None:
    """Numbers in (0, 1), in turn from NumPy's SFC64 generators whose states are the columns of `streams`.

    Side by side they use vector instructions. NumPy's own loop would cost as much as the rest of a step.
    """
    a, b, c, counter = streams[0], streams[1], streams[2], streams[3]
    for start in range(0, len(out), len(a)):
        row = out[start : start + len(a)]
        for k in range(len(row)):
            old_b, old_c = b[k], c[k]
            bits = a[k] + old_b + counter[k]
            counter[k] += np.uint64(1)
            a[k] = old_b ^ (old_b >> np.uint64(11))
            b[k] = old_c + (old_c << np.uint64(3))
            c[k] = ((old_c << np.uint64(24)) | (old_c >> np.uint64(40))) + bits
            row[k] = (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel(inline="always")
def _swing_at(swing: float, overtones: Array, lag: float) -> float:
    """By Horner's rule."""
    z, total = complex(math.cos(2 * math.pi * lag), -math.sin(2 * math.pi * lag)), 0j
    for m in range(len(overtones) - 1, 0, -1):
        total = (total + overtones[m]) * z
    return ((total + swing) * z).real


@kernel(nogil=True)
def advance(
    tables: tuple[Array, Array, Array],
    overtones: tuple[Array, Array] | None,
    draws: tuple[Array, Array, Array],
    lanes: Array,
    marks: Array,
    window: float,
    speed: float,
    noise: float,
    record: Array,
) -> bool:
    """One proposal for each of `draws`, lane by lane. Returns whether all runs have ended.

    `draws` are logarithms of uniform numbers, uniform ones and normal ones. A lane's signal is at
    phase + speed·time turns, and `noise` is the phase's variance per time. `marks` receives each
    lane's turns at the end of each window, and `record`, unless empty, the time and the outcome.
    """
    states, transitions, outcomes = tables
    logarithms, uniforms, normals = draws
    one, windows, running = np.uint64(1), np.uint64(marks.shape[1]), True
    for row in range(len(uniforms) // LANES):
        running = False
        for number in range(len(lanes)):
            lane, draw = lanes[number], np.uint64(row * LANES + number)
            if lane.window == windows:
                continue
            running = True
            exits = states[lane.state]
            time = min(lane.time - logarithms[draw] * exits.mean_wait, lane.end)
            if noise:
                lane.phase += math.sqrt(noise * (time - lane.time)) * normals[draw]
            lane.time = time
            if time == lane.end:
                marks[number, lane.window] = lane.turns
                lane.window += one
                lane.end += window
                continue

            # One uniform number picks the transition, and what is left of it decides on acceptance.
            pick = uniforms[draw] * exits.total
            chosen, last = exits.first, exits.last
            while last - chosen > np.uint64(_LINEAR_SEARCH):
                middle = (chosen + last) >> one
                if transitions[middle].upper <= pick:
                    chosen = middle + one
                else:
                    last = middle
            while transitions[chosen].upper <= pick:
                chosen += one
            jump = transitions[chosen]

            lag = lane.phase + speed * time - jump.peak
            entry = np.uint64(np.int64(lag * _ENTRIES) & (_ENTRIES - 1))
            margin = jump.middle - pick + jump.swing * _COSINE[entry]
            # The table settles all but the closest decisions.
            if overtones is not None:  # Numba decides this when it compiles.
                series = overtones[1][overtones[0][chosen]]
                if abs(margin) < jump.swing * _TABLE_ERROR + series[0].real:
                    margin = jump.middle - pick + _swing_at(jump.swing, series, lag)
            elif abs(margin) < jump.swing * _TABLE_ERROR:
                margin = jump.middle - pick + jump.swing * math.cos(2 * math.pi * lag)
            # A look-up in place of a branch that could not be predicted.
            accepted = np.uint64(margin > 0)
            outcome = chosen + chosen + accepted
            lane.state = outcomes[outcome].state
            lane.turns += outcomes[outcome].winding
            lane.jumps += accepted
            if len(record):
                record[draw].time, record[draw].outcome = time, outcome
        if not running:
            break
    return not running
