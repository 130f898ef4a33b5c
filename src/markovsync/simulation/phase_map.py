"""A phase for any counts, learnt from a few runs, so that turns can be counted without listing states.

The runs are lumped into overlapping cells. The slow rotating mode of the chain between those cells is a
complex function z of the counts, which approximates the left eigenvector of the clock. This is known as
extended dynamic mode decomposition. The angle of z grows evenly even where the cycle has bursts or long
pauses, and z stays far from the singular point 0.
"""

from dataclasses import dataclass

import numpy as np

from .. import guards
from ..arrays import Array

_COMPONENTS, _CELLS, _ROUNDS = 8, 48, 10
_CHUNK = 2048  # points, whose shares fit in the cache
_LAG = 1 / 8  # of a period


@dataclass(frozen=True)
class Coordinates:
    """The leading principal components of the counts' roots, in which Poisson noise is even."""

    mean: Array
    axes: Array

    @classmethod
    def of(cls, counts: Array, step_noise: Array) -> "Coordinates":
        """A species weighs less if it changes in a single step, whose mean square is `step_noise`."""
        roots = _roots(counts.reshape(-1, counts.shape[-1]))
        mean, scale = roots.mean(axis=0), np.sqrt(roots.var(axis=0) + 4 * step_noise)
        weights = 1 / np.where(scale > 1e-9 * abs(mean) + 1e-100, scale, np.inf)
        scaled = (roots - mean) * weights
        return cls(mean, weights[:, None] * np.linalg.eigh(scaled.T @ scaled)[1][:, -_COMPONENTS:])

    def __call__(self, counts: Array) -> Array:
        return (_roots(counts) - self.mean) @ self.axes


@dataclass(frozen=True)
class PhaseMap:
    """Gives z for rows of counts."""

    coordinates: Coordinates
    centres: Array
    width: float
    values: Array

    def __call__(self, counts: Array) -> Array:
        # Single precision is ample for a cell's share, and twice as fast.
        points, centres, values = (
            a.astype(np.float32) for a in (self.coordinates(counts), self.centres, self.values)
        )
        z = np.empty((len(rows := points.reshape(-1, points.shape[-1])), 2))
        for first in range(0, len(rows), _CHUNK):
            z[first : first + _CHUNK] = _shares(rows[first : first + _CHUNK], centres, self.width) @ values
        return z.view(complex).reshape(counts.shape[:-1])


def coordinates_of(counts: Array) -> Coordinates:
    """`counts` has the shape (runs, steps, species), here and below."""
    return Coordinates.of(counts, (np.diff(_roots(counts), axis=1) ** 2).mean(axis=(0, 1)))


def rough_period(points: Array) -> float:
    """In steps: where the coordinates turn about each other most, by their cross spectra. 0 if they never do.

    The imaginary part of those vanishes for any drift that is slow, and for any noise without a sense.
    """
    from scipy.ndimage import gaussian_filter1d

    length = points.shape[1]
    waves = np.fft.rfft((points - points.mean(axis=1, keepdims=True)) * np.hanning(length)[:, None], axis=1)
    areas = np.einsum("rfi,rfj->fij", waves, waves.conj()).imag
    bands = np.unique(np.geomspace(2, len(areas), 60).astype(int))
    summed = gaussian_filter1d(np.add.reduceat(areas, bands[:-1], axis=0), 1.0, axis=0)
    strength = np.linalg.norm(summed, axis=(1, 2))
    if not strength.max() > 0:
        return 0.0
    best = int(strength.argmax())
    near = np.arange(bands[max(best - 2, 0)], bands[min(best + 3, len(bands) - 1)])
    weights = np.linalg.norm(areas[near], axis=(1, 2))
    return float(length * weights.sum() / (weights @ near))


def phase_map(counts: Array, coordinates: Coordinates, period: float) -> PhaseMap | None:
    """None if nothing turns with about this period, which is given in steps."""
    points, lag = coordinates(counts), max(round(_LAG * period), 1)
    centres = _centres(flat := points.reshape(-1, points.shape[-1])[:: points[..., 0].size // 4096 + 1])
    if len(centres) < 3:
        return None
    gaps = np.sort(_distances(centres, centres), axis=1)[:, 1]
    width = float(np.median(gaps) + _distances(flat, centres).min(axis=1).mean())
    shares = _shares(points, centres, width)
    before, after = (part.reshape(-1, len(centres)) for part in (shares[:, :-lag], shares[:, lag:]))
    gram = before.T @ before
    values, vectors = np.linalg.eig(np.linalg.solve(gram + 1e-6 * np.diag(gram.diagonal()), before.T @ after))
    turning = np.flatnonzero(np.angle(values) > -guards.LEAST_SIMULATED_RATIO * np.log(abs(values) + 1e-300))
    turning = turning[(values[turning].imag > 0) & (abs(values[turning]) > 0.2)]
    if not len(turning):
        return None
    z = vectors[:, turning[abs(values[turning] - np.exp(2j * np.pi * lag / period)).argmin()]]
    z = z - (before @ z).mean()
    return PhaseMap(coordinates, centres, width, np.column_stack([z.real, z.imag]) / abs(before @ z).mean())


def _roots(counts: Array) -> Array:
    return np.sign(counts) * np.sqrt(abs(counts))


def _distances(points: Array, centres: Array) -> Array:
    """Squared."""
    return (points**2).sum(axis=-1)[..., None] - 2 * points @ centres.T + (centres**2).sum(axis=1)


def _shares(points: Array, centres: Array, width: float) -> Array:
    """Of each point in each cell. A row for each cell lets NumPy work along the long axis."""
    nearness = (2 / width * centres) @ points.reshape(-1, points.shape[-1]).T
    nearness -= (centres**2).sum(axis=1, keepdims=True) / width
    nearness -= nearness.max(axis=0)
    weights = np.exp(np.maximum(nearness, -30, out=nearness), out=nearness)
    weights /= weights.sum(axis=0)
    return weights.T.reshape(*points.shape[:-1], -1)


def _centres(points: Array) -> Array:
    """By Lloyd's rounds from random points, so that cells are smallest where the runs stay longest."""
    centres = np.unique(points[np.random.default_rng(0).integers(len(points), size=_CELLS)].round(9), axis=0)
    for _ in range(_ROUNDS):
        members = np.eye(len(centres))[_distances(points, centres).argmin(axis=1)]
        members = members[:, members.any(axis=0)]
        centres = members.T @ points / members.sum(axis=0)[:, None]
    return centres
