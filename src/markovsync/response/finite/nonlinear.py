"""The harmonics of a clock whose rates follow the signal through a model's laws.

Such rates have a mean change, and harmonics without end, which depend on ε. Each would couple all
harmonics of the distribution, so the product is taken phase by phase, between two Fourier transforms.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...parallel import Blocks, Gather
from ..drift import Drift
from ..modulation import Modulation
from .harmonics import Harmonics
from .truncation import Point, converge


class _Sampled(NamedTuple):
    """Each moved transition at some `phases`, between states at as many, for so many `rows` of harmonics."""

    rows: int
    phases: int
    changes: Array
    sources: Gather
    targets: Gather


class NonlinearHarmonics(Harmonics):
    """Its drives are those of the last `point`. All collective."""

    def __init__(self, drift: Drift, modulation: Modulation, omega: float, linewidth: float) -> None:
        super().__init__(drift, np.empty((0, 0)), omega, linewidth)
        self._modulation, self.width = modulation, len(modulation.waveform.coefficients)
        self._sampled: _Sampled | None = None

    def point(self, amplitude: float, tolerance: float) -> Point:
        if not (amplitude := abs(amplitude)):  # Under the sine, the sign is half a period's delay.
            return converge(self, 0, tolerance)
        series = self._modulation.series(amplitude, tolerance)
        self._moved, self._drives, self._sampled = series.moved, series.harmonics / amplitude, None
        strong = np.flatnonzero(series.sizes > math.sqrt(max(tolerance, series.error)))
        self.fewest = max(2 * self.width, strong.max(initial=0))
        return converge(self, amplitude, tolerance, series.error)

    def drives(self, harmonics: int) -> Iterator[tuple[int, Array]]:
        return enumerate(map(self._spread, self._drives[: harmonics + 1]))

    def change(self, phase: float, harmonics: int) -> Array:
        m = np.arange(min(harmonics + 1, len(self._drives)))
        return self._spread((np.where(m, 2, 1) * np.exp(-1j * m * phase) @ self._drives[: len(m)]).real)

    def couple(self, x: Array, amplitude: float, backward: bool, parity: int | None = None) -> Array:
        if self._sampled is None or self._sampled.rows != len(x):
            self._sampled = self._sample(len(x))
        _, count, changes, sources, targets = self._sampled
        values = np.fft.irfft(x.T, count, norm="forward")
        if backward:  # Its harmonics are conjugated, as if time ran backward.
            values = values[:, -np.arange(count)].ravel()
            terms = sources.add(changes * (targets.take(values) - sources.take(values)))
        else:
            flux = changes * sources.take(values.ravel())
            terms = targets.add(flux) - sources.add(flux)
        terms = amplitude * np.fft.rfft(terms.reshape(-1, count), norm="forward")[:, : len(x)].T
        return np.ascontiguousarray(terms.conj() if backward else terms)

    def _sample(self, rows: int) -> _Sampled:
        generator, drives = self._generator, self._drives[:rows]
        # With so many phases, no harmonic of the product is mistaken for one that is kept.
        count = 2 * rows + len(drives) - 2
        blocks = Blocks.of_sizes(generator.ranks, count * generator.blocks.size)
        sources, targets = (
            Gather(blocks, (count * ends[self._moved, None].astype(np.int64) + np.arange(count)).ravel())
            for ends in (generator.source, generator.target)
        )
        return _Sampled(rows, count, np.fft.irfft(drives.T, count, norm="forward").ravel(), sources, targets)

    def _leading(self) -> tuple[Array | float, Array]:
        mean, first = (self._matrix(drive).dense() for _, drive in self.drives(1))
        return mean.real, first

    def _spread(self, values: Array) -> Array:
        """Over all local transitions."""
        spread = np.zeros(len(self._generator.rate), values.dtype)
        spread[self._moved] = values
        return spread
