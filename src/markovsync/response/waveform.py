"""The shape of the driving signal, and a response as the sum over its harmonics.

A transition's rate is w + ε|h|·s(arg h − ωt), where s(φ) = Σ cₙ exp(inφ) + c.c. over n ≥ 1. So the drive of
the nth harmonic is hₙ = cₙ|h| exp(i n arg h). At second order, harmonics do not mix. A model's parameter with
the amplitude c gets the signal in the same way, with c for h, and passes it on to its transitions.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array, regular_array
from ..errors import InputError
from ..network.drive import Drive
from ..parallel import Ranks
from ..progress import Progress, note

_FIRST_HARMONICS, _MOST_HARMONICS, _MOST_LISTED = 16, 8192, 256

Shifts = Callable[[Array, Array], Array]
"""From a drive and some Λ: Ω⁽²⁾, its slope and D⁽²⁾ as rows."""


@dataclass(frozen=True, eq=False)
class Waveform:
    """Either a list of `coefficients` c₁, c₂, …, or pulses.

    During the share `duty` of each period, around φ = 0, pulses have the height 2 of the sine's crest.
    In between they are as negative as makes their mean zero.
    """

    name: str
    coefficients: Array
    duty: float = 0.0

    @classmethod
    def of(cls, given: Any) -> Waveform:
        """Checks a user's argument."""
        if isinstance(given, str):
            return cls._named(given)
        values = regular_array("waveform", given)
        if values.ndim != 1 or values.dtype.kind not in "iufc" or not np.isfinite(values).all():
            raise InputError(f"waveform must be a name, or a list of Fourier coefficients, not {given!r}")
        if not 0 < len(values := np.trim_zeros(values.astype(complex), "b")) <= _MOST_LISTED:
            raise InputError(f"waveform needs up to {_MOST_LISTED} coefficients, and one that is not zero")
        return cls(",".join(f"{c if c.imag else c.real:.17g}" for c in values.tolist()), values)

    @classmethod
    def _named(cls, name: str) -> Waveform:
        if name == "sine":
            return cls(name, np.ones(1))
        pulse = re.fullmatch(r"pulse(?::([0-9]*\.[0-9]+|[0-9]e-[0-9]))?", name)
        duty = 0.5 if name == "square" else float(pulse[1] or 0.1) if pulse else 0.0
        if not 0 < duty < 1:
            raise InputError(
                "waveform must be sine, square, pulse:DUTY with a duty between 0 and 1, or a list of "
                f"Fourier coefficients, not {name!r}"
            )
        return cls(name, np.empty(0), duty)

    @property
    def trough(self) -> float:
        """−min s/2, which is 1 for the sine."""
        if self.duty:
            return self.duty / (1 - self.duty)
        if len(self.coefficients) == 1:
            return float(abs(self.coefficients[0]))
        n = np.arange(1, len(self.coefficients) + 1)
        slopes = n * self.coefficients
        level = np.angle(np.roots(np.concatenate([slopes[::-1], [0], -slopes.conj()])))
        return float(-(np.exp(1j * np.outer(level, n)) @ self.coefficients).real.min())

    def coefficient(self, n: Array) -> Array:
        if not self.duty:
            return self.coefficients[n - 1]
        return np.where(n * self.duty % 1, 2 * np.sinc(n * self.duty) * self.trough, 0)

    def signal(self, phase: Array) -> Array:
        """s(φ)."""
        if self.duty:
            return np.where(abs((phase / (2 * np.pi) + 0.5) % 1 - 0.5) < self.duty / 2, 2, -2 * self.trough)
        return 2 * np.polyval(np.append(self.coefficients[::-1], 0), np.exp(1j * phase)).real

    def covariance(self, settings: Array) -> Array:
        """The mean product of the signals with these complex amplitudes, for all pairs."""
        lag = np.angle(np.outer(settings.conj(), settings))
        if self.duty:
            apart = abs(lag) / (2 * np.pi)
            overlap = np.maximum(self.duty - apart, 0) + np.maximum(self.duty - 1 + apart, 0)
            product = 4 * (1 + self.trough) ** 2 * overlap - 4 * self.trough**2
        else:
            product = 2 * np.polyval(np.append(abs(self.coefficients[::-1]) ** 2, 0), np.exp(1j * lag)).real
        return np.outer(abs(settings), abs(settings)) * product

    def switchings(self, ranks: Ranks, phases: Array) -> Array:
        """The times t in a period of 1 at which any s(phase − 2πt) switches, and the first one again."""
        edges = phases[:, None] / (2 * np.pi) + self.duty * np.array([-0.5, 0.5])
        switches = np.unique(ranks.concatenate(np.unique((edges % 1).round(13) % 1)))
        return np.append(switches, switches[0] + 1) if len(switches) else np.arange(2.0)

    def drives(self, drive: Array) -> list[Array]:
        """h₁, h₂, … of listed coefficients."""
        return [c * _delayed(drive, n) for n, c in enumerate(self.coefficients, 1)]

    def summed(
        self, shifts: Shifts, drive: Drive, exponents: Array, frequency: float
    ) -> tuple[Array, Array | None]:
        """The shifts for the whole signal, and for an endless series the relative error of each Λ's.

        Such a series goes on in octaves, at least beyond the resonance at the clock's `frequency`.
        """
        ranks, (parts, delayed) = drive.ranks, _parts(drive)

        def harmonics(first: int, last: int, chosen: Array) -> Array:
            total = np.zeros((3, len(chosen)))
            for n in _alike(
                ranks, parts, np.flatnonzero(self.coefficient(np.arange(first, last) + 1)) + first + 1
            ):
                progress.update(f"{n[0]} harmonics")
                powers = np.outer(n**2, chosen.real) + 1j * np.outer(n, chosen.imag)
                rows = shifts(delayed(n[0]), powers.ravel()).reshape(3, len(n), -1)
                rows[1] *= n[:, None]
                total += abs(self.coefficient(n)) ** 2 @ rows
            return total

        progress = Progress(ranks, "the wave form")
        if not self.duty:
            return harmonics(0, len(self.coefficients), exponents), None
        last, active = _FIRST_HARMONICS, np.arange(len(exponents))
        octave = harmonics(0, last, exponents)
        sums, sizes, tails, error = octave.copy(), abs(octave), 0 * octave, np.ones(len(exponents))
        while len(active) and last < _MOST_HARMONICS:
            before, octave = octave, harmonics(last, 2 * last, exponents[active])
            last *= 2
            sums[:, active] += octave
            sizes[:, active] += abs(octave)
            # |cₙ|² falls as 1/n², so far out no octave adds more than half of the one before it.
            fall = np.clip(octave / np.where(before == 0, np.inf, before), 0, 0.5)
            tails[:, active] = octave * fall / (1 - fall)
            scale = sizes[:, active] + guards.WAVEFORM_TAIL * abs(sizes[0, active]) * [[1], [0], [1]]
            error[active] = (np.maximum(abs(octave), abs(before) / 16) / np.where(scale, scale, 1)).max(
                axis=0
            )
            omega = abs(exponents[active].imag)
            going = (error[active] > guards.WAVEFORM_TAIL) | (
                (omega > 0) & (last * omega < 4 * abs(frequency))
            )
            active, octave = active[going], octave[:, going]
        if error.max() > guards.WAVEFORM_NOTED:
            note(ranks, f"after {last} harmonics, the response may still be off by {error.max():.0e}")
        return sums + tails, error


def _delayed(drive: Array, n: int) -> Array:
    return drive if n == 1 else abs(drive) * np.exp(1j * n * np.angle(drive))


def _parts(drive: Drive) -> tuple[Array, Callable[[int], Array]]:
    """The amplitudes of all that gets the signal, and hₙ/cₙ as a function of n."""
    if (laws := drive.laws) is None:
        return drive.pattern, partial(_delayed, drive.pattern)
    patterns = cache(lambda: np.array([laws.pattern(k) for k in range(len(laws.names))]))

    def delayed(n: int) -> Array:
        if n == 1:
            return drive.pattern
        turned = _delayed(drive.settings, n) @ patterns()
        return turned if drive.added is None else turned + _delayed(drive.added, n)

    return drive.settings if drive.added is None else np.append(drive.settings, drive.added), delayed


def _alike(ranks: Ranks, drive: Array, numbers: Array) -> Iterator[Array]:
    """Groups of harmonics whose drives differ only by a common factor, so that one sweep serves each."""
    doubled = np.exp(2j * np.angle(drive[drive != 0])) if len(numbers) > 1 else drive[:0]
    mean = ranks.total(doubled) / (ranks.sum(len(doubled)) or 1)
    if ranks.largest(abs(doubled - mean)) < guards.SOLVE_RESIDUAL:  # All are in phase or in antiphase.
        yield from (group for parity in (1, 0) if len(group := numbers[numbers % 2 == parity]))
    else:
        yield from numbers[:, None]
