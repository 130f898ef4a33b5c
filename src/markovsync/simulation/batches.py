"""Runs of a model's reactions in batches, and what is measured along each. Not collective."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from .estimates import WINDOWS, Trajectory
from .pilot import Pilot, smoothed
from .reactor import Reactor, Run

MOST_BATCHES = 128
_SEGMENT, _LAGS, _SLICE = 4096, 1024, 1 << 16  # samples in a periodogram, in a correlation; steps at a time


@dataclass(frozen=True)
class Signal:
    """Each parameter k becomes k(1 + c z + c̄ z̄), where `settings` holds ε·c."""

    values: Array
    settings: Array
    omega: float
    linewidth: float


@dataclass
class Batch:
    """A row of `turns` for each run, and else sums over the runs of means along each.

    Attributes:
        correlation, centre: ⟨z(t + lag) z̄(t)⟩ and ⟨z⟩.
        extinct: for each species, whether it has been absent throughout the last window.
        leaps: the samples between which the phase has changed by over a quarter turn.
    """

    turns: list[Array] = field(default_factory=list)
    trajectories: list[Trajectory] = field(default_factory=list)
    means: Array | float = 0.0
    spectrum: Array | float = 0.0
    correlation: Array | float = 0.0
    centre: complex = 0j
    extinct: Array | int = 0
    leaps: int = 0
    jumps: int = 0


@dataclass(frozen=True)
class Batches:
    """A window has `samples`, each the mean over some `steps`, during which the signal is held.

    A run depends on this and on its number alone, not on who makes it.
    """

    reactor: Reactor
    pilot: Pilot
    signal: Signal | None
    window: float
    samples: int
    steps: int
    seed: int
    runs: int
    recorded: int

    @property
    def count(self) -> int:
        return min(self.runs, MOST_BATCHES)

    @property
    def interval(self) -> float:
        return self.window / self.samples

    @cached_property
    def omega(self) -> Array:
        """The two lowest would show the mean, and the highest what is faster than the samples."""
        length = min(WINDOWS * self.samples, _SEGMENT)
        return 2 * np.pi * np.arange(2, length // 4 + 1) / (length * self.interval)

    def make(self, number: int, finished: dict[int, Batch]) -> Iterator[bool]:
        batch = Batch()
        for run in range(number * self.runs // self.count, (number + 1) * self.runs // self.count):
            yield from self._run(run, batch)
        finished[number] = batch

    def _run(self, number: int, batch: Batch) -> Iterator[bool]:
        random, starts = np.random.default_rng([self.seed, number]), self.pilot.starts
        run, phase = (
            Run(self.reactor, starts[number % len(starts)], random),
            np.array([2 * np.pi * random.random()]),
        )
        counts, marks = np.empty((1 + WINDOWS, self.samples, starts.shape[1])), []
        # A precise clock would otherwise have the same phase in all runs.
        unseen = None if self.signal is None else self.signal.values[None].copy()
        yield from run.advance(random.random() * (self.pilot.period or self.interval), counts[0, :1], unseen)
        for window in counts:
            for part in np.array_split(window, math.ceil(self.samples * self.steps / _SLICE)):
                means = np.empty((len(part) * self.steps, part.shape[1]))
                yield from run.advance(
                    self.interval / self.steps, means, self._settings(len(means), phase, random)
                )
                part[:] = means.reshape(len(part), self.steps, -1).mean(axis=1)
            marks.append(run.turns)
        path = counts.reshape(-1, starts.shape[1])
        turns = np.interp(np.arange(len(path)), self.samples * np.arange(1, 2 + WINDOWS) - 1, marks)
        if self.pilot.phase is not None:
            turns = self._turns(self.pilot.phase(path), batch)
        batch.turns.append(np.diff(turns[self.samples - 1 :: self.samples]))
        batch.jumps += int(run.fired.sum())
        batch.extinct += ~counts[-1].any(axis=0) & self.pilot.plenty
        self._measure(path[self.samples :], batch)
        if number < self.recorded:
            kept = slice(self.samples - 1, None)
            times = self.interval * np.arange(WINDOWS * self.samples + 1)
            batch.trajectories.append(Trajectory(times, path[kept].copy(), turns[kept] - turns[kept][0]))

    def _settings(self, steps: int, phase: Array, random: np.random.Generator) -> Array | None:
        """At the middle of each step. `phase` is moved on to the last of them."""
        if (signal := self.signal) is None:
            return None
        step = self.interval / self.steps
        moves = np.full(steps, signal.omega * step)
        if signal.linewidth:
            moves += random.normal(0, math.sqrt(2 * signal.linewidth * step), steps)
        phase[:] = (phases := phase + np.cumsum(moves))[-1] % (2 * np.pi)
        return signal.values * (1 + 2 * np.outer(np.exp(-1j * phases), signal.settings).real)

    def _turns(self, z: Array, batch: Batch) -> Array:
        period = self.pilot.period / self.interval
        # The last samples are smoothed as the others are if the mean looks only back.
        smooth = smoothed(z, period)[: len(z) - (back := max(round(period / 8), 1) // 2)]
        angle = np.unwrap(np.angle(np.append(smooth[:back], smooth)))
        batch.leaps += int((abs(np.diff(angle[self.samples :])) > np.pi / 2).sum())
        wave, lags = z[self.samples :], min(2 * self.samples, _LAGS)
        products = np.fft.ifft(abs(np.fft.fft(wave, 2 * len(wave))) ** 2)[:lags]
        batch.correlation += products / (len(wave) - np.arange(lags))
        batch.centre += wave.mean()
        return angle / (2 * np.pi)

    def _measure(self, path: Array, batch: Batch) -> None:
        """Welch's periodogram with Hann's window, and without the damping by the mean over a sample."""
        length = min(len(path), _SEGMENT)
        segments = path[: len(path) // length * length].reshape(-1, length, path.shape[1])
        taper = np.sin(np.pi * np.arange(length) / length) ** 2
        waves = np.fft.rfft(segments * taper[:, None], axis=1)[:, 2 : length // 4 + 1]
        damping = np.sinc(self.omega * self.interval / (2 * np.pi)) ** 2
        batch.spectrum += (abs(waves) ** 2).mean(axis=0).T * self.interval / (taper @ taper) / damping
        batch.means += path.mean(axis=0)
