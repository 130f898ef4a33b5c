"""About how many states a scheme has, without listing any. Not collective."""

from contextlib import suppress
from itertools import islice

import numpy as np

from ..arrays import Array
from .boxed import UNLIMITED
from .flow import Flow, IntegrationError, quietly
from .kinetics import Kinetics, independent_species
from .rate_equations import follow, free_directions
from .scheme import Scheme
from .sizing import with_noise

_STEPS, _TOLERANCE, _FOREVER = 2000, 1e-4, 1e100
_SAMPLES, _PROBES = 2000, 8
_COUNTS = np.unique(np.append(np.arange(64), np.geomspace(64, UNLIMITED, 200).round()))


def estimated_states(scheme: Scheme, kinetics: Kinetics | None, given: Array) -> float:
    """The counts within a box like the first that `reachable_network` tries, and with the start's totals.

    It is infinite if a species grows without end. `kinetics` is None where the laws have no formulas.
    """
    assert scheme.start is not None
    limits = np.where(given < UNLIMITED, given, np.inf)
    missing = free_directions(scheme, np.isinf(limits)).diagonal() > 0
    if missing.any():
        peak = _peaks(kinetics) if kinetics else follow(scheme, scheme.start[None], limits).peak[0]
        limits = np.where(missing, np.ceil(with_noise(np.maximum(peak, scheme.start))), limits)
    limits = np.minimum(limits, _stops(scheme, limits))
    if np.isinf(limits[missing]).any():
        return np.inf
    return _counted(scheme.change, scheme.start, _within_totals(scheme, limits))


def _peaks(kinetics: Kinetics) -> Array:
    """Of the rate equations. That of a species which nothing consumes is infinite while it still rises."""
    course = [kinetics.start]
    with suppress(IntegrationError), quietly():
        solver = Flow(kinetics, hold_sinks=False).steps(course[0], _FOREVER, _TOLERANCE, 1.0)
        course.extend(step.y for step in islice(solver, _STEPS))
    rising = (kinetics.change.min(axis=0) >= 0) & (course[-1] > 1.1 * course[len(course) // 2] + 1)
    peak = np.max(course, axis=0)
    return np.where(rising | (peak > _FOREVER**0.3), np.inf, peak)


def _stops(scheme: Scheme, limits: Array) -> Array:
    """The count at which all laws that raise a species come to a stop, as k(N − X) does."""
    assert scheme.start is not None
    random, stops = np.random.default_rng(0), np.full(len(limits), np.inf)
    reach = np.where(np.isfinite(limits), limits, scheme.start.sum())
    for k, change in enumerate(scheme.change.T):
        counts = _COUNTS[(scheme.start[k] <= _COUNTS) & (limits[k] >= _COUNTS)]
        others = np.ceil(reach * random.random((_PROBES, len(limits))) ** 4)
        others[:3] = scheme.start, reach, np.ones(len(limits))
        states = np.repeat(others, len(counts), axis=0)
        states[:, k] = np.tile(counts, _PROBES)
        rises = np.zeros(len(states), bool)
        for reaction in np.flatnonzero(change > 0):
            if not rises.reshape(_PROBES, -1).any(axis=0).all():
                with np.errstate(all="ignore"):
                    rises |= scheme.laws[reaction](np.maximum(states, scheme.needed[reaction]).T) > 0
        stops[k] = counts[~rises.reshape(_PROBES, -1).any(axis=0)].min(initial=np.inf)
    return stops


def _within_totals(scheme: Scheme, limits: Array) -> Array:
    """The largest count of each species that has no limit of its own, by linear programming."""
    from scipy.optimize import linprog

    assert scheme.start is not None
    change, room, limited = scheme.change.T.astype(float), limits - scheme.start, np.isfinite(limits)
    conditions = np.vstack([-change, change[limited]]), np.append(scheme.start, room[limited])
    for k in np.flatnonzero(~limited):
        best = linprog(-change[k], *conditions)
        room[k] = np.floor(1e-6 - best.fun) if best.success else UNLIMITED
    return scheme.start + room


def _counted(change: Array, start: Array, limits: Array) -> float:
    """By Knuth's estimator: the mean product of the numbers of choices along random ways down a tree."""
    free, link = independent_species(change.astype(float), limits)
    ends = link[:, :, None] * np.column_stack([-start[free], (limits - start)[free]])
    least, most = ends.min(axis=2), ends.max(axis=2)
    random, weight = np.random.default_rng(0), np.ones(_SAMPLES)
    counts = np.tile(start.astype(float), (_SAMPLES, 1))
    for k, slope in enumerate(link.T):
        # Each species must still be able to end between 0 and its limit.
        moved = np.flatnonzero(slope)
        room = [-most[:, k + 1 :].sum(axis=1) - counts, limits - least[:, k + 1 :].sum(axis=1) - counts]
        low, high = np.sort(np.array(room)[..., moved] / slope[moved], axis=0)
        stride = np.gcd.reduce(change[:, free[k]].astype(np.int64))
        first, last = np.ceil(low.max(axis=1) / stride - 1e-9), np.floor(high.min(axis=1) / stride + 1e-9)
        with np.errstate(over="ignore", invalid="ignore"):
            weight = np.where(last >= first, weight * (last - first + 1), 0)
        counts += np.outer(stride * np.floor(first + random.random(_SAMPLES) * (last - first + 1)), slope)
    # Only in a vast space do all ways end blind.
    with np.errstate(over="ignore"):
        return float(weight.mean() or np.prod(limits[free] + 1))
