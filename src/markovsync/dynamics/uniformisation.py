"""exp(tW) as a Poisson mixture of the powers of the stochastic matrix P = 1 + W/q.

Nothing is subtracted, and the weight of the terms that are left out bounds the error: A. Jensen, Skand.
Aktuarietidskr. 36, 87 (1953). It takes about q·t products, where q is just above the largest exit rate.
"""

import math

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from .course import Course

_HEADROOM = 1.02  # keeps P's diagonal positive despite rounding
_TIMES_AT_ONCE, _TERMS_AT_ONCE = 16, 16
_FLOOR = 1e-250  # keeps entries from turning subnormal, which is many times slower
FAINTEST = 1e-200
"""Of the vector's size: a smaller entry may come from that floor."""


def poisson(mean: float) -> tuple[int, Array]:
    """The first count that matters, and the probabilities from there on."""
    if mean == 0:
        return 0, np.ones(1)
    width = 10 * math.sqrt(mean) + 30
    counts = np.arange(max(math.floor(mean - width), 0), math.ceil(mean + width))
    logs = np.append(0, np.cumsum(np.log(mean / counts[1:])))
    weights = np.exp(logs - logs.max())
    kept = np.flatnonzero(weights > guards.POISSON_TAIL / width)
    weights = weights[kept[0] : kept[-1] + 1]
    return int(counts[kept[0]]), weights / weights.sum()


def uniformise(course: Course, until: float) -> None:
    """Carry the vector to that time. Collective."""
    generator, floor = course.generator, _FLOOR * course.size
    rate = _HEADROOM * generator.fastest
    while course.time < until:
        due = course.pending_until(until)[:_TIMES_AT_ONCE]
        stops = due if len(due) == _TIMES_AT_ONCE or until in due else np.append(due, until)
        windows = [poisson(rate * (stop - course.time)) for stop in stops]
        sums, vector = np.zeros((len(stops), len(course.vector))), course.vector
        powers = np.empty((_TERMS_AT_ONCE, len(vector)))
        terms = max(first + len(weights) for first, weights in windows)
        for start in range(0, terms, _TERMS_AT_ONCE):
            course.beat()
            count, vector = min(_TERMS_AT_ONCE, terms - start), vector + floor
            live = [k for k, (first, w) in enumerate(windows) if start - len(w) < first < start + count]
            if not live:
                vector = generator.matrix.power(vector, rate, 1 / rate, count)
                continue
            for k in range(count):
                powers[k], vector = vector, generator.matrix.power(vector, rate, 1 / rate, 1)
            mixture = np.zeros((live[-1] + 1 - live[0], count))
            for k in live:
                places = np.arange(start, start + count) - windows[k][0]
                inside = (places >= 0) & (places < len(windows[k][1]))
                mixture[k - live[0], inside] = windows[k][1][places[inside]]
            sums[live[0] : live[-1] + 1] += mixture @ powers[:count]
        for row in sums[: len(due)]:
            course.report(row)
        course.advance(
            float(stops[-1]), sums[-1].copy(), 2 * guards.POISSON_TAIL + 2 * EPS * terms, "uniformisation"
        )
