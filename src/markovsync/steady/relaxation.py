"""The stationary state by Gauss–Seidel sweeps alone, for a chain that forgets its start quickly.

Sweeps subtract nothing, so every probability converges on its own scale. But they also stand still in a
metastable chain, at whatever weights its wells happen to have. So the result is shaken, and has to return.
"""

import math
from collections.abc import Iterator

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from ..engines.kernels.compiler import kernel
from ..engines.kernels.gauss_seidel import relax
from ..network import Generator
from ..parallel import random_block
from ..progress import Progress

_STRIDE, _MOST_SWEEPS = 8, 400  # between two checks; and in all, which cost about as much as a Krylov solve
_HOPEFUL = 300  # sweeps in which the total flux must be on course to balance


def relaxed(generator: Generator, progress: Progress) -> tuple[Array, float] | None:
    """p and a bound on the relative error of each entry; or None, as soon as sweeps prove too slow."""
    ranks, blocks = generator.ranks, generator.blocks
    with np.errstate(all="ignore"):
        if (found := _balanced(generator, progress)) is None:
            return None
    p, imbalance = found
    shaken = p * (0.5 + random_block([0], blocks.start, blocks.stop, np.random.Generator.random))
    for sweeps in _sweeping(generator, shaken, progress):
        if (
            ranks.largest(shaken / p) + ranks.largest(-shaken / p)
            < guards.PROBE_TOLERANCE / generator.states**0.5
        ):
            # An imbalance builds up for no longer than a disturbance lasts.
            return p / ranks.total(p), sweeps * max(imbalance, EPS)
    return None


def _balanced(generator: Generator, progress: Progress) -> tuple[Array, float] | None:
    """From a few likely states: an even start would first have to drain out of all the rare ones."""
    ranks, earlier, goal = generator.ranks, math.inf, guards.STATIONARY_RESIDUAL
    p = _end_of_the_flow(generator) * generator.fastest / generator.exit_rate
    for sweeps in _sweeping(generator, p, progress):
        net, outflow = abs(generator.matrix.dot(p)), generator.exit_rate * p
        if not (overall := ranks.total(net) / ranks.total(outflow)) <= goal:
            if not overall * min(overall / earlier, 1) ** (max(_HOPEFUL - sweeps, 0) / _STRIDE) < goal:
                return None
        elif not ranks.any((faint := p <= guards.UNDERFLOW * ranks.total(p)).any()):
            if (imbalance := ranks.largest(net / outflow)) <= goal:
                return p, imbalance
        elif ranks.any(p[faint].any()):  # Behind a state without probability, a well could hide.
            return None
        earlier = overall
    return None


def _sweeping(generator: Generator, p: Array, progress: Progress) -> Iterator[int]:
    """Works on p in place, and counts the sweeps."""
    links, halo, states = generator.matrix.local, generator.matrix.halo, np.arange(len(p))
    extended = halo.extend(p)
    for sweeps in range(_STRIDE, _MOST_SWEEPS + 1, _STRIDE):
        for _ in range(_STRIDE):
            relax(links.indptr, links.indices, links.data, generator.exit_rate, states, extended)
            halo.route.start(extended, extended[len(p) :])()
        p[:] = extended[: len(p)]
        progress.update(f"{sweeps} sweeps")
        yield sweeps


def _end_of_the_flow(generator: Generator) -> Array:
    """Marks the cycle into which the fastest transitions lead. Each rank follows them as far as it can."""
    exits, blocks, state = generator.matrix.transposed.offdiagonal, generator.blocks, 0
    visits = np.zeros(blocks.size, np.int8)
    while state >= 0:
        state = generator.ranks.max(
            _follow(exits.indptr, exits.indices, exits.data, blocks.start, state, visits)
        )
    return visits == 2


@kernel()
def _follow(indptr: Array, targets: Array, rates: Array, start: int, state: int, visits: Array) -> int:
    """The state at which the path leaves this rank; or −1 if it is not here, or has closed twice."""
    if not 0 <= state - start < len(visits):
        return -1
    while start <= state < start + len(visits):
        row = state - start
        if visits[row] == 2:
            return -1
        visits[row] += 1
        state = targets[indptr[row] + rates[indptr[row] : indptr[row + 1]].argmax()]
    return state
