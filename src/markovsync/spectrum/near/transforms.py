"""Spectral transformations that make the eigenvalues nearest a point the dominant ones."""

from abc import ABC, abstractmethod

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import SolverError
from ...krylov import Dominant, KrylovSchur, fits
from ...network import Generator
from ...parallel import gaussian_vector
from ...progress import Progress
from ..eigenpair import Eigenpair, measure
from ..enclosure import Enclosure
from ..filters import Filter
from ..resolvent import Resolvent, restore_constant

_SPARE, _CLOCK_SPARE = 2, 22  # eigenpairs: a second run costs as much as forty more in the first
_ROUNDS = 30
_FIT_ERROR, _DEEP_FIT_ERROR = 3e-3, 5e-4  # sparse modes lie deep, and must stay above the filter's ripples
# States times products after which shift-invert gives up: some minutes.
_WORK = 3e10
_FILTER_STEPS = 1000
_CLOSEST_FILTER = 0.01  # the least distance from the spectrum, over the largest exit rate
_SLOWEST_CLOCK = 1e-3  # its frequency, likewise
_OFF_AXIS = 8  # its pole's real part over that. Farther off, the filter is steeper but favours more modes.
_CLOCK_STEEPNESS, _TAIL_STEEPNESS, _LEAST_DEGREE = 1.5, 36, 12
_TAIL = 0.8  # of the slowest decay that is seen
_WANTED = 1.15  # how far from the pole the nearest modes are likely to lie, over the tip's distance
_WEAKEST_LEVEL = 1e-6  # of a filter, beside its value at the tip


class Transform(ABC):
    """A function of W that is large near the centre."""

    name: str
    conditions: Array
    """Estimates for the eigenvalues that `right_pairs` gave last."""

    def __init__(self, generator: Generator, centre: complex) -> None:
        self.generator, self.centre, self._spare = generator, centre, _SPARE
        self._progress = Progress(generator.ranks, "the search for modes")

    @abstractmethod
    def dominant(self, transpose: bool) -> Dominant: ...

    @abstractmethod
    def eigenvalues(self, found: Dominant, transpose: bool) -> Array:
        """The eigenvalues of W that belong to the transform's."""

    @abstractmethod
    def eigenpair(self, vector: Array, value: complex, transpose: bool) -> Eigenpair: ...

    @abstractmethod
    def level(self, radius: float) -> float:
        """The transform's least modulus within `radius` of the centre."""

    def right_pairs(self, count: int) -> list[Eigenpair]:
        found = self.dominant(False)
        for _ in range(_ROUNDS):
            found.find(max(_SPARE, len(found.values) // 2) if len(found.values) else count + self._spare)
            values = self.eigenvalues(found, False)
            nearest = np.argsort(abs(values - self.centre), kind="stable")[:count]
            level = self.level(abs(values[nearest[-1]] - self.centre) * (1 - guards.SAME_EIGENVALUE))
            if found.complete or (level > abs(found.values).min() and found.none_left_above(level)):
                self.conditions, self._spare = found.conditions()[nearest], nearest.max() + 2 - count
                return [self.eigenpair(found.vectors[k], values[k], False) for k in nearest]
            if len(found.values) > 4 * count + 40:
                break
        raise SolverError(f"{self.name} could not isolate the {count} nearest modes")

    def left_pairs(self, wanted: Array) -> list[Eigenpair]:
        """An eigenpair of Wᵀ for each of these eigenvalues, counting repeats."""
        found = self.dominant(True)
        for _ in range(_ROUNDS):
            found.find(
                max(_SPARE, len(found.values) // 2) if len(found.values) else len(wanted) + self._spare
            )
            values = self.eigenvalues(found, True)
            if matches := match(wanted, values):
                return [self.eigenpair(found.vectors[k], values[k], True) for k in matches]
            if found.complete or len(found.values) > 4 * len(wanted) + 40:
                break
        raise SolverError(
            "the left and right eigenvalues disagree, so some are defective or nearly so; ask for fewer modes"
        )


def match(wanted: Array, values: Array) -> list[int] | None:
    """A distinct position among `values` for each wanted eigenvalue, or None."""
    distances = abs(wanted[:, None] - values)
    positions = []
    for row, value in zip(distances, wanted, strict=True):
        positions.append(int(row.argmin()))
        if not row.min() <= guards.SAME_EIGENVALUE * abs(value):
            return None
        distances[:, positions[-1]] = np.inf
    return positions


class ShiftInvert(Transform):
    def __init__(self, generator: Generator, resolvent: Resolvent) -> None:
        super().__init__(generator, resolvent.pole)
        self._resolvent = resolvent

    @property
    def name(self) -> str:  # type: ignore[override]
        return self._resolvent.name

    def dominant(self, transpose: bool) -> Dominant:
        resolvent = self._resolvent
        operator = resolvent.operator(transpose)
        return Dominant(resolvent.engine, operator, resolvent.start, self._affordable, self._progress)

    def _affordable(self) -> float:
        return _WORK / (self.generator.states * self._resolvent.products_per_step)

    def sees_modes(self) -> bool:
        """Whether a few steps show modes well within the resolvent's reach."""
        arnoldi = KrylovSchur(self._resolvent.operator(), self._resolvent.start(0), 24)
        arnoldi.extend(24)
        return bool(abs(arnoldi.ritz.values).max() * self._resolvent.reach > 1.5)

    def eigenvalues(self, found: Dominant, transpose: bool) -> Array:
        return self.centre + 1 / np.where(found.values == 0, 1e-30 / self.generator.fastest, found.values)

    def eigenpair(self, vector: Array, value: complex, transpose: bool) -> Eigenpair:
        pair = measure(self.generator, self._resolvent.expand(vector, value, transpose), transpose)
        if pair.within(guards.SOLVED_MODE):
            return pair
        # One more solve damps the fast modes, which W magnifies in the residual.
        smoothed = self._resolvent.expand(self._resolvent.operator(transpose).apply(vector), value, transpose)
        return min(pair, measure(self.generator, smoothed, transpose), key=lambda other: other.residual)

    def level(self, radius: float) -> float:
        if radius > self._resolvent.reach:
            raise SolverError("the modes lie beyond the reach of the compressed paths")
        return 1 / radius


class Polynomial(Transform):
    """A polynomial close to a power of 1/(z − centre) on the spectrum: shift-invert without solves."""

    name = "a polynomial filter"

    def __init__(self, generator: Generator, centre: complex, slow_clock: bool = False) -> None:
        """For a `slow_clock`, whose frequency the outline cannot resolve, the pole moves off the axis."""
        super().__init__(generator, centre)
        self._enclosure = enclosure = Enclosure(generator)
        pole, steepest = self._aim(slow_clock)
        hull, degree, deep = enclosure.hull, 2 * enclosure.degree, steepest < np.inf
        tip, self._repeats = hull[abs(hull - pole).argmin()], 1 if deep else enclosure.repeats
        # The filter has roots not far outside the curve of its fit, and cannot rule anything out near one.
        # So that curve takes in all places for an eigenvalue that are about as near as the wanted modes.
        enclosure.sharpen(128, 2 + degree // 32)
        radius = _WANTED * abs(tip - pole)
        rim = pole + radius * np.exp(2j * np.pi * np.arange(1024) / 1024)
        curve = enclosure.hull_with(rim[~enclosure.excludes(rim)])

        def exponent(points: Array) -> Array:
            return -abs(tip - pole) * np.log((points - pole) / (tip - pole))

        while True:
            roots, steepness = next(fits(curve, exponent, degree, _DEEP_FIT_ERROR if deep else _FIT_ERROR))
            if steepness <= steepest or (degree := 3 * degree // 4) < _LEAST_DEGREE:
                break
        # A root among the wanted modes would hide them, so it is mirrored in a circle around those.
        hiding = (abs(roots - pole) < radius) & ~enclosure.excludes(roots)
        roots[hiding] = pole + radius**2 / (roots[hiding] - pole).conj()
        self._filter = Filter.through(roots, tip, steepness)

    def _aim(self, slow_clock: bool) -> tuple[complex, float]:
        """The pole; and where the modes lie deep, the greatest steepness that keeps them in sight."""
        enclosure, centre, fastest = self._enclosure, self.centre, self.generator.fastest
        hull = enclosure.hull
        if slow_clock and abs(centre) > _SLOWEST_CLOCK * fastest:
            enclosure.suit(centre)
            self._spare = _CLOCK_SPARE
            return centre + _OFF_AXIS * abs(centre), _CLOCK_STEEPNESS / abs(centre)
        inside = ((np.roll(hull, -1) - hull).conj() * (centre - hull)).imag.min() >= 0
        tip = hull[abs(hull - centre).argmin()]
        if inside or abs(tip - centre) < _CLOSEST_FILTER * fastest:
            raise SolverError("the frequency is too close to the spectrum for a polynomial filter")
        if not enclosure.elongated(tip):
            return centre, np.inf
        enclosure.cover_slow_tail(_TAIL)
        return centre, _TAIL_STEEPNESS / abs(tip)

    def dominant(self, transpose: bool) -> Dominant:
        generator = self.generator
        operator = self._filter.operator(generator, self._repeats, transpose)

        def start(seed: int) -> Array:
            return generator.centre(gaussian_vector(generator.blocks, 20 + seed))

        return Dominant(generator.engine, operator, start, lambda: _FILTER_STEPS, self._progress)

    def eigenvalues(self, found: Dominant, transpose: bool) -> Array:
        ranks, matrix = self.generator.ranks, self.generator.side(transpose)
        values = np.array([ranks.dot(row, matrix.dot(row)) / ranks.norm(row) ** 2 for row in found.vectors])
        return np.where(
            abs(found.values) > 1e-12 * abs(found.values).max(), values, -1e6 * self.generator.fastest
        )

    def eigenpair(self, vector: Array, value: complex, transpose: bool) -> Eigenpair:
        whole = restore_constant(self.generator, vector, value) if transpose else vector
        return measure(self.generator, whole, transpose)

    def level(self, radius: float) -> float:
        """Over the part of the disc that can hold an eigenvalue: its rim, and any root of the filter."""
        roots = self._filter.roots
        rim = self.centre + radius * np.exp(2j * np.pi * np.arange(4096) / 4096)
        points = np.concatenate([rim, roots[abs(roots - self.centre) < radius]])
        fastest = self.generator.fastest
        points = points[(abs(points + fastest) <= fastest) & ~self._enclosure.excludes(points)]
        level = float(
            np.exp(self._repeats * self._filter.log(points).real.min(initial=0 if not len(points) else 50))
        )
        if level < _WEAKEST_LEVEL:
            raise SolverError("the modes lie too deep inside the spectrum for a polynomial filter")
        return level
