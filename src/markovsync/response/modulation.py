"""The rates through one period of a strong signal, when they follow it through a model's laws.

The signal's phase is θ = −ωt, but for a constant, which no mean over time can tell.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import InputError, SolverError
from ..network.drive import Drive
from ..parallel import memory_share
from ..progress import Progress, note
from .waveform import Waveform

_FIRST_SAMPLES, _MOST_SAMPLES = 16, 1024  # for the sine
_ROUNDS, _NEAR = 30, 0.05

Margin = Callable[[Array], Array]
"""From the rates' relative changes, by how much each stays within its limit."""


class Series(NamedTuple):
    """The changes of the rates are Σ aₘ exp(imθ) over all whole m, with a₋ₘ = conj(aₘ)."""

    moved: Array
    """The local transitions whose rates change."""
    harmonics: Array
    """a₀, a₁, … as rows, with a column for each of those."""
    sizes: Array
    """For each harmonic, the largest share that it has of a rate, or of its mean if that is lower."""
    error: float
    """Likewise of the last ones that were resolved."""


class Modulation:
    """For one drive with laws and one wave form, at any ε. All collective.

    Attributes:
        phases: by how much the signal of each parameter, and of each transition's own drive, is ahead of θ.
        obstacle: the model's own reason for the last limit that was found, or "".
    """

    def __init__(self, drive: Drive, waveform: Waveform) -> None:
        assert drive.laws is not None
        self.drive, self.waveform, self.laws, self._ranks = drive, waveform, drive.laws, drive.ranks
        added = np.empty(0) if drive.added is None else drive.added
        self._added = np.flatnonzero(added)
        parts = np.concatenate([drive.settings, added[self._added]])
        self._heights, self.phases = abs(parts), np.angle(parts) - drive.first_phase
        # Then each rate is a function of cos θ.
        self._in_step = waveform.name == "sine" and not self._ranks.any(
            (abs(np.sin(self.phases)) > 1e-14).any()
        )
        self.obstacle = ""
        self._widest: tuple[float, Series] | None = None
        self._progress = Progress(self._ranks, "the driven rates")

    def relative(self, amplitude: float, phase: float) -> Array:
        """Each rate's change over the rate."""
        self._progress.update(f"ε = {amplitude:g}")
        count = len(self.drive.settings)
        signals = amplitude * self._heights * self.waveform.signal(self.phases + phase)
        # Rounded, the turns at mirrored phases are one evaluation of the laws.
        change = self.laws.relative(self._ranks.broadcast(signals[:count].round(14)))
        if len(self._added):
            change = change.copy()
            with np.errstate(divide="ignore", invalid="ignore"):
                change[self._added] += signals[count:] / self.laws.rate[self._added]
        return change

    def require_valid(self, amplitude: float, change: Array) -> None:
        """A limit that was found by sampling may have missed something, or lie on a pole."""
        if self._ranks.any(not (_above_zero(change) >= -10 * guards.RATE_SLACK).all()):
            cause = self.laws.obstacle or "a rate is negative, infinite or not defined during the period"
            raise InputError(f"at the amplitude {amplitude:g}, {cause}; take a smaller one")

    def series(self, amplitude: float, tolerance: float) -> Series:
        """For listed coefficients. Samples are doubled until their last harmonics are within `tolerance`."""
        ranks, tolerance = self._ranks, max(tolerance, 1e-12)
        widest = self._widest
        interpolated = widest is not None and amplitude < widest[0] and widest[1].error <= tolerance
        count = _FIRST_SAMPLES * len(self.waveform.coefficients)
        most = max(_MOST_SAMPLES, 4 * count)
        while True:
            phases = 2 * np.pi * np.arange(count) / count
            if widest is not None and interpolated:
                moved, terms = widest[1].moved, widest[1].harmonics.real / self.laws.rate[widest[1].moved]
                terms[1:] *= 2
                chebyshev = np.polynomial.chebyshev.chebvander(
                    amplitude / widest[0] * np.cos(phases), len(terms) - 1
                )
                samples = chebyshev @ terms
            else:
                moved, samples = self._sampled(amplitude, phases, checked=True)
            harmonics = np.fft.rfft(samples, axis=0, norm="forward")[:-1]
            shares = abs(harmonics) / np.clip(1 + harmonics[0].real, guards.RATE_SLACK, 1)
            sizes = np.max(ranks.allgather(shares.max(axis=1, initial=0)), axis=0)
            error = float(sizes[3 * count // 8 :].max())
            if error <= tolerance or count >= most or ranks.any(16 * samples.nbytes > memory_share(ranks)):
                break
            count *= 2
        if error > tolerance:
            self._doubt(amplitude, count, error)
        kept = max(np.flatnonzero(sizes > max(tolerance / 100, 1e-14)).max(initial=0), 1) + 1
        error = max(error, sizes[kept:].max(initial=0), widest[1].error if widest and interpolated else 0)
        found = Series(moved, harmonics[:kept] * self.laws.rate[moved], sizes[:kept], error)
        if self._in_step and not interpolated:
            self._widest = amplitude, found
        return found

    def _doubt(self, amplitude: float, count: int, error: float) -> None:
        text = (
            f"at the amplitude {amplitude:g} a rate has a kink, a jump or a sharp peak during the period, "
            f"which {count} phases resolve only to about {error:.0e}"
        )
        if error > guards.CYCLE_REFUSED:
            raise SolverError(f"{text}; take a smaller amplitude")
        note(self._ranks, text)

    def _sampled(self, amplitude: float, phases: Array, checked: bool = False) -> tuple[Array, Array]:
        """The local transitions that change, and their relative changes with a row for each phase."""
        moved, rows = np.zeros(len(self.laws.rate), bool), []
        for phase in phases:
            change = self.relative(amplitude, phase)
            if checked:
                self.require_valid(amplitude, change)
            moved |= (here := change != 0)
            rows.append((np.packbits(here), change[here]))
        samples = np.zeros((len(phases), moved.sum()))
        for sample, (packed, values) in zip(samples, rows, strict=True):
            sample[np.unpackbits(packed, count=len(moved)).view(bool)[moved]] = values
        return np.flatnonzero(moved), samples

    def allowed(self, most: float = np.inf) -> float:
        """The largest ε, up to `most`, that keeps all rates from being negative and each parameter's sign."""
        limit = self.drive.sign_limit
        if self.drive.is_linear:
            limit = max(limit, self.drive.linear_limit(self.laws.rate))
        limit = limit if limit < np.inf else self.drive.sign_limit
        return self._largest(_above_zero, min(most, limit / self.waveform.trough))

    def within(self, depth: float) -> float:
        """The largest ε, up to 1, that also changes no rate by more than this share."""
        return self._largest(lambda change: _or_less(1 - abs(change) / depth), min(1, self.drive.sign_limit))

    def _largest(self, margin: Margin, amplitude: float) -> float:
        """At the phase where the margin is worst, ε is lowered to its zero; and so on."""
        from scipy.optimize import brentq

        def least(trial: float, phase: float) -> float:
            return self._least(margin, trial, phase) + guards.RATE_SLACK

        for _ in range(_ROUNDS):
            inside = amplitude * (1 - guards.RATE_SLACK)
            if (phase := self._failure(margin, inside)) is None:
                return amplitude
            self.relative(inside, phase)
            self.obstacle = self.laws.obstacle
            if least(lowest := guards.RATE_SLACK * inside, phase) < 0:
                break
            amplitude = brentq(least, lowest, inside, (phase,), 1e-300, guards.RATE_SLACK / 10, 200)
        return 0.0

    def _least(self, margin: Margin, amplitude: float, phase: float) -> float:
        return float(self._ranks.min(margin(self.relative(amplitude, phase)).min(initial=1)))

    def _failure(self, margin: Margin, amplitude: float) -> float | None:
        """A phase at which the margin is negative, the worst one if it can be told."""
        from scipy.optimize import minimize_scalar

        phases = self._grid()
        margins = margin(self._sampled(amplitude, phases)[1])
        lowest = np.min(self._ranks.allgather(margins.min(axis=1, initial=1)), axis=0)
        if lowest.min() < -_NEAR or self._in_step or self.waveform.duty:
            return float(phases[lowest.argmin()]) if lowest.min() < -guards.RATE_SLACK else None
        # Between the samples, each rate's margin is about the parabola through its lowest three.
        place, columns, step = margins.argmin(axis=0), np.arange(margins.shape[1]), phases[1]
        before, at, after = (margins[(place + k) % len(phases), columns] for k in (-1, 0, 1))
        offset = (before - after) / np.maximum(2 * (before + after - 2 * at), guards.RATE_SLACK)
        dips, middles = at - offset * (before - after) / 4, phases[place] + offset * step
        dip, middle = self._ranks.min((dips.min(), middles[dips.argmin()]) if len(dips) else (1.0, 0.0))
        if dip > _NEAR:
            return None
        found = minimize_scalar(
            lambda phase: self._least(margin, amplitude, phase),
            bounds=(middle - step / 8, middle + step / 8),
            options={"xatol": 1e-5},
        )
        worst, phase = min((found.fun, found.x), (lowest.min(), phases[lowest.argmin()]))
        return float(phase) if worst < -guards.RATE_SLACK else None

    def _grid(self) -> Array:
        """Phases that show the extremes."""
        if self.waveform.duty:
            ends = self.waveform.switchings(self._ranks, self.phases)
            return -np.pi * (ends[:-1] + ends[1:])
        count = _FIRST_SAMPLES * len(self.waveform.coefficients)
        return 2 * np.pi * np.arange(count) / count


def _above_zero(change: Array) -> Array:
    return _or_less(1 + change)


def _or_less(margin: Array) -> Array:
    """A rate that is infinite or not defined is beyond any limit."""
    return np.where(np.isfinite(margin), np.maximum(margin, -1), -1)
