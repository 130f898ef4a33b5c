"""The clock under pulses of finite height, whose rates are constant between two switchings.

Multiply each rate by exp(s·d). Over one period, the product M(s) of the pieces' exponentials has an
eigenvalue μ(s) through 1, and ln μ / period generates the cumulants of the number of turns. Block
triangular matrices carry the powers of s through the exponentials: Van Loan, IEEE Trans. Automat. Control
23, 395 (1978). Every rank repeats the work.
"""

import numpy as np
from scipy import linalg

from ...arrays import EPS, Array
from ...errors import InputError
from ...progress import Progress
from ..drift import Drift
from ..modulation import Modulation
from ..waveform import Waveform
from .truncation import Point

_MOST_WORK = 1e9  # pieces times the cube of the states: about half a minute
_INSTEAD = "Give a list of its first Fourier coefficients, or take the second-order response"


class Switching:
    """For one signal, and one pattern or modulation, at any ε. All collective."""

    name = "a product of matrix exponentials"

    def __init__(
        self, drift: Drift, drive: Array | Modulation, waveform: Waveform, omega: float, linewidth: float
    ) -> None:
        if linewidth:
            raise InputError(
                f"at a finite amplitude, {waveform.name} is exact only without a linewidth. {_INSTEAD}"
            )
        generator, ranks = drift.generator, drift.ranks
        self._drift, self._waveform, self._omega = drift, waveform, omega
        phases = drive.phases if isinstance(drive, Modulation) else np.angle(drive[drive != 0])
        self._drive, self._ends = drive, waveform.switchings(ranks, phases * np.sign(omega))
        if len(self._ends) * float(generator.states) ** 3 > _MOST_WORK:
            raise InputError(
                f"at a finite amplitude, {waveform.name} needs a dense exponential for each of its "
                f"{len(self._ends) - 1} switchings, which is too much for {generator.states} states. "
                + _INSTEAD
            )
        columns = (generator.source, generator.target, generator.rate, drift.step)
        self._source, self._target, self._rate, self._step = map(ranks.concatenate, columns)

    def point(self, amplitude: float, tolerance: float) -> Point:
        """It is exact but for rounding, whatever the tolerance."""
        drift, states = self._drift, self._drift.generator.states
        if amplitude == 0:
            return Point(np.zeros(2), np.zeros(2), 0, 0.0)
        period, progress = 2 * np.pi / abs(self._omega), Progress(drift.ranks, "the pulses")
        orders = np.eye(3 * states, states)
        for start, end in zip(self._ends[:-1], self._ends[1:], strict=True):
            progress.update(f"ω = {self._omega:g}, ε = {amplitude:g}")
            orders = linalg.expm((end - start) * period * self._tilted(amplitude, (start + end) / 2)) @ orders
        monodromy, first, second = np.split(orders, 3)
        known = drift.ranks.concatenate(drift.p)
        regular = np.eye(states) - monodromy + known[:, None]
        p = np.linalg.solve(regular, known)
        turns = (first @ p).sum()
        half_square = (second @ p + first @ np.linalg.solve(regular, first @ p - turns * p)).sum()
        values = np.array([2 * np.pi * turns, 4 * np.pi**2 * (half_square - turns**2 / 2)]) / period
        rounding = 16 * EPS * (1 + period * drift.generator.fastest) * np.linalg.cond(regular, 1)
        sizes = abs(values) + np.array([2 * np.pi * abs(drift.current), 4 * np.pi**2 * turns**2 / period])
        return Point(values - [0, 2 * np.pi**2 * drift.variance_rate], rounding * sizes, 0, rounding)

    def _tilted(self, amplitude: float, time: float) -> Array:
        """The generator at this share of the period, with the terms in s and s² below its diagonal."""
        generator, drive = self._drift.generator, self._drive
        states, phase = generator.states, -2 * np.pi * time * np.sign(self._omega)
        if isinstance(drive, Modulation):
            drive.require_valid(amplitude, relative := drive.relative(amplitude, phase))
            change = generator.rate * relative
        else:
            change = amplitude * abs(drive) * self._waveform.signal(np.angle(drive) + phase)
        rate, terms = self._rate + generator.ranks.concatenate(change), np.zeros((3, states, states))
        for term, weight in zip(terms, (1, self._step, self._step**2 / 2), strict=True):
            np.add.at(term, (self._target, self._source), rate * weight)
        np.add.at(terms[0], (self._source, self._source), -rate)
        terms[1] -= self._drift.current * np.eye(states)
        return np.sum([np.kron(np.eye(3, k=-order), term) for order, term in enumerate(terms)], axis=0)
