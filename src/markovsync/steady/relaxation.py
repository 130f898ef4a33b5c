"""The stationary state by Gauss–Seidel sweeps alone, for a chain that forgets its start quickly. One rank.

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
from ..progress import Progress

_STRIDE, _MOST_SWEEPS = 8, 400  # between two checks; and in all, which cost about as much as a Krylov solve
_HOPEFUL = 300  # sweeps in which the total flux must be on course to balance


def relaxed(generator: Generator, progress: Progress) -> tuple[Array, float] | None:
    """p and a bound on the relative error of each entry; or None, as soon as sweeps prove too slow."""
    with np.errstate(all="ignore"):
        if (found := _balanced(generator, progress)) is None:
            return None
    p, imbalance = found
    shaken = p * np.random.default_rng(0).uniform(0.5, 1.5, len(p))
    for sweeps in _sweeping(generator, shaken, progress):
        if np.ptp(shaken / p) < guards.PROBE_TOLERANCE / generator.states**0.5:
            # An imbalance builds up for no longer than a disturbance lasts.
            return p / p.sum(), sweeps * max(imbalance, EPS)
    return None


def _balanced(generator: Generator, progress: Progress) -> tuple[Array, float] | None:
    """From a few likely states: an even start would first have to drain out of all the rare ones."""
    links, earlier, goal = generator.matrix.offdiagonal, math.inf, guards.STATIONARY_RESIDUAL
    p = _end_of_the_flow(links.indptr, links.indices, links.data) * generator.fastest / generator.exit_rate
    for sweeps in _sweeping(generator, p, progress):
        net, outflow = abs(generator.matrix.dot(p)), generator.exit_rate * p
        if not (overall := net.sum() / outflow.sum()) <= goal:
            if not overall * min(overall / earlier, 1) ** (max(_HOPEFUL - sweeps, 0) / _STRIDE) < goal:
                return None
        elif p.min() > guards.UNDERFLOW * p.sum():  # Behind a state without probability, a well could hide.
            if (imbalance := float((net / outflow).max())) <= goal:
                return p, imbalance
        elif p.min(where=p > 0, initial=math.inf) < guards.UNDERFLOW * p.sum():
            return None
        earlier = overall
    return None


def _sweeping(generator: Generator, p: Array, progress: Progress) -> Iterator[int]:
    """Works on p in place, and counts the sweeps."""
    links, states = generator.matrix.offdiagonal, np.arange(generator.states)
    for sweeps in range(_STRIDE, _MOST_SWEEPS + 1, _STRIDE):
        for _ in range(_STRIDE):
            relax(links.indptr, links.indices, links.data, generator.exit_rate, states, p)
        progress.update(f"{sweeps} sweeps")
        yield sweeps


@kernel()
def _end_of_the_flow(indptr: Array, indices: Array, rates: Array) -> Array:
    """Marks the cycle into which the fastest transitions lead."""
    following, fastest = np.zeros(len(indptr) - 1, np.int64), np.zeros(len(indptr) - 1)
    for target in range(len(following)):
        for entry in range(indptr[target], indptr[target + 1]):
            if rates[entry] > fastest[indices[entry]]:
                following[indices[entry]], fastest[indices[entry]] = target, rates[entry]
    state = 0
    while fastest[state]:
        fastest[state], state = 0, following[state]
    cycle = np.zeros(len(following), np.bool_)
    while not cycle[state]:
        cycle[state], state = True, following[state]
    return cycle
