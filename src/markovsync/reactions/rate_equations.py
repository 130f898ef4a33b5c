"""The rate equations of a scheme: how far they carry the counts, and where else they come to rest.

Nothing here is collective. The results only suggest boxes, which the master equation then judges.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .scheme import Scheme

_STEPS, _RELATIVE_ERROR, _ABSOLUTE_ERROR = 600, 0.01, 0.03
_GAMMA = 1 - 0.5**0.5
_AT_REST = 1e13  # a step's length times the fastest rate of relaxation; rounding allows no longer one
_BOUNDLESS, _FAR = 1e30, 1e7  # molecules
_RUNGS = 2.0 ** np.arange(2, 28)  # molecules that a start adds
_SAME_ATTRACTOR = 0.15


class Courses(NamedTuple):
    """The largest counts on the whole way, and at its end, with a row for each start.

    At the end, a count that goes on growing is infinite. All are NaN if the way was not followed so far.
    """

    peak: Array
    late: Array


class Outposts(NamedTuple):
    """What the rate equations do far from home. A species that takes no part has 0.

    Attributes:
        attractors: each species' largest count on any other attractor.
        escape: the counts from which they grow without end.
    """

    attractors: Array
    escape: Array


@dataclass
class Beyond:
    """Gives a note on what the rate equations do behind the `untested` limits, or nothing."""

    scheme: Scheme
    limits: Array
    untested: Array

    def __call__(self) -> str:
        scheme, limits, untested = self.scheme, self.limits, self.untested
        if not untested.any():
            return ""
        start = np.zeros(len(limits)) if scheme.start is None else scheme.start
        home, free = np.where(untested, limits, np.inf), np.ones(len(limits), bool)
        attractors, escape = outposts(scheme, start, home, free, limits)
        if (outside := attractors > home).any():
            return (
                f"the rate equations have an attractor outside the box, out to "
                f"{scheme.species[outside.argmax()]} = {attractors[outside][0]:.0f}, which may hold most of "
                "the probability; --grow (in Python, grow=True) weighs it"
            )
        if (outside := escape > home).any():
            return (
                f"outside the box, from about {scheme.species[outside.argmax()]} = {escape[outside][0]:.0f} "
                "on, the rate equations grow without end: the results hold only until the chain gets there"
            )
        return ""

    def __reduce__(self) -> tuple[Any, ...]:
        """As its answer, since a user's laws need not be picklable."""
        return partial, (str, self())


def free_directions(scheme: Scheme, free: Array) -> Array:
    """For each `free` species, a change of the counts that raises it by 1 and can be repeated for ever.

    It is a mixture of reactions that lowers no species and leaves the others alone, by linear programming.
    Where a conserved or falling total forbids that, the row is zero.
    """
    from scipy.optimize import linprog

    change, directions = scheme.change.T.astype(float), np.zeros((len(free), len(free)))
    conditions = np.vstack([-change, change[~free]])
    for k in np.flatnonzero(free):
        best = linprog(change.sum(axis=0), conditions, np.zeros(len(conditions)), change[[k]], [1])
        if best.success:
            directions[k] = np.maximum(change @ best.x, 0).round(9)
    return directions


def outposts(scheme: Scheme, base: Array, home: Array, free: Array, limits: Array) -> Outposts:
    """From ever more of the `free` species: of each alone, of all, and of all but one.

    A way ends once those species are within `home`. An attractor is where two successive starts end alike,
    which sets it apart from a slow return and from a family of neutral cycles.
    """
    single, none = free_directions(scheme, free)[free], np.zeros(len(free))
    directions = np.unique(np.vstack([single, single.sum(axis=0) - single, single.sum(axis=0)]), axis=0)
    starts = base + directions[directions.any(axis=1), None] * _RUNGS[:, None]
    if not starts.size:
        return Outposts(none, none)
    limits, home = np.where(free, np.inf, limits), np.where(free, home, np.inf)
    late = follow(scheme, starts.reshape(-1, len(free)), limits, home).late.reshape(starts.shape)
    near, far = late[:, :-1, free], late[:, 1:, free]
    alike = np.isclose(near, far, _SAME_ATTRACTOR, 2).all(axis=2) & np.isfinite(near).all(axis=2)
    escaping = starts[:, :-1][(np.isinf(near) & np.isinf(far)).any(axis=2)]
    escape = escaping[escaping.sum(axis=1).argmin()] if len(escaping) else none
    return Outposts(late[:, :-1][alike].max(axis=0, initial=0) * free, escape * (escape > base))


def follow(scheme: Scheme, starts: Array, limits: Array, home: Array | float = -1) -> Courses:
    """Integrate from all starts at once, each with steps of its own length, which SciPy's solvers cannot.

    The method is the L-stable Rosenbrock method ROS2, with Euler's step as the estimate of its error.
    """
    counts = starts.astype(float)
    peak, late = counts.copy(), np.full(counts.shape, np.nan)
    # A user's law may fail between whole counts, or far out.
    with suppress(ArithmeticError, ValueError, LookupError, TypeError), np.errstate(all="ignore"):
        rates = _rates(scheme, counts)
        active = np.flatnonzero((rates >= 0).all(axis=1) | np.all(home < 0))
        turnover = np.fmax(abs(rates), abs(_rates(scheme, counts + 1))) @ abs(scheme.change) / (counts + 1)
        length = 0.01 / (1e-100 + turnover.max(axis=1))
        for step in range(_STEPS):
            if not len(active):
                break
            old, h = counts[active], length[active]
            new, error, fastest = _step(scheme, old, h, limits)
            counts[active] = new = np.where(error[:, None] <= 1, new, old)
            length[active] = h * np.clip(0.8 / np.sqrt(np.nan_to_num(error, nan=np.inf)), 0.2, 5)
            peak[active] = np.maximum(peak[active], new)
            late[active] = np.maximum(late[active], new) if 3 * step > 2 * _STEPS else new
            ended = (error <= 1) & ((h * fastest > _AT_REST) | (h > 1e150) | (new.max(axis=1) > _BOUNDLESS))
            rising = (new > 1.02 * old) & (new > np.maximum(_FAR, 1e3 * starts[active].max(axis=1))[:, None])
            late[active[ended]] = np.where(rising, np.inf, new)[ended]
            late[active[lost := np.isnan(fastest) | (new <= home).all(axis=1)]] = np.nan
            active = active[~ended & ~lost]
    return Courses(peak, late)


def _step(scheme: Scheme, counts: Array, h: Array, limits: Array) -> tuple[Array, Array, Array]:
    """The new counts, the error over what is allowed, and the largest entry of the Jacobian."""

    def drift(points: Array) -> Array:
        return np.maximum(_rates(scheme, np.clip(points, 0, limits)), 0) @ scheme.change

    (ways, species), h = counts.shape, h[:, None]
    nudge = 1e-7 * (counts + 1)
    points = counts[:, None] + np.eye(species + 1, species) * nudge[:, None]
    slopes = drift(points.reshape(-1, species)).reshape(ways, -1, species)
    jacobian = (slopes[:, :-1] - slopes[:, -1:]).transpose(0, 2, 1) / nudge[:, None]
    fastest = np.nan_to_num(abs(jacobian).max(axis=(1, 2)), nan=np.nan, posinf=np.nan)
    h = np.fmin(h, 10 * _AT_REST / fastest[:, None])  # A conserved total would make the matrix singular.
    inverse = np.linalg.inv(
        np.eye(species) - np.nan_to_num(_GAMMA * h[..., None] * jacobian, posinf=0, neginf=0)
    )
    first = np.einsum("wij,wj->wi", inverse, slopes[:, -1])
    second = np.einsum("wij,wj->wi", inverse, drift(counts + h * first) - 2 * first)
    rough, new = (np.minimum(counts + h * slope, limits) for slope in (first, 1.5 * first + 0.5 * second))
    error = np.maximum(abs(new - rough), -10 * new) / (_ABSOLUTE_ERROR + _RELATIVE_ERROR * counts)
    return np.maximum(new, 0), error.max(axis=1), fastest


def _rates(scheme: Scheme, counts: Array) -> Array:
    """Below the n molecules that a reaction takes, it fades as xⁿ, like its mean for a rare species."""
    rates, columns = np.empty((len(scheme.laws), len(counts))), np.ascontiguousarray(counts.T)
    for rate, law, needed in zip(rates, scheme.laws, scheme.needed, strict=True):
        rate[:] = law(np.maximum(columns, needed[:, None]))
        for k in np.flatnonzero(needed):
            rate *= np.minimum(columns[k] / needed[k], 1) ** needed[k]
    return rates.T
