"""Frequency and diffusion, with their standard errors, from the turns made in consecutive windows."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..network import Columns, Network, Result, beside

WINDOWS = 4
DOUBTFUL = 4.0
_FEW_RUNS = 20


class NoTurnsError(InputError):
    """The runs show no oscillation."""


class Settings(NamedTuple):
    """The checked numbers among the arguments of `simulate`. A run is measured for four windows."""

    window: float
    runs: int
    omega: float
    amplitude: float
    linewidth: float
    seed: int
    trajectories: int


@dataclass(frozen=True)
class Trajectory:
    """One run, from the end of its warm-up. Each entry holds from its time until the next.

    A run of reactions is sampled evenly instead, and its `state` has a row of mean counts for each sample.
    """

    time: Array = field(repr=False)
    state: Array = field(repr=False)
    """Numbers of states, counted over all ranks."""
    turns: Array = field(repr=False)

    def __repr__(self) -> str:
        entries = "jumps" if self.state.ndim == 1 else "samples"
        return f"Trajectory({len(self.time) - 1} {entries}, {self.turns[-1]:g} turns)"


@dataclass(frozen=True)
class Simulation(Result):
    """Ω and D with their standard errors, the same on every rank. The rest is None for a network."""

    frequency: float
    frequency_error: float
    diffusion: float
    diffusion_error: float
    runs: int
    time: float
    """The measured time of one run, after rounding to whole periods of the signal."""
    jumps: int
    """In all runs, warm-up included."""
    residual: float
    """The stronger of two signs that the runs were too short, in standard errors. Above 4, raise `time`."""
    seed: int
    method: str
    network: Network = field(repr=False, compare=False)
    trajectories: tuple[Trajectory, ...] = field(default=(), repr=False)
    eigenvalue: complex | None = None
    """Of the undriven clock's mode, where a phase was learnt. Its error holds those of both parts."""
    eigenvalue_error: complex | None = None
    means: dict[str, float] | None = field(default=None, repr=False, compare=False)
    omega: Array | None = field(default=None, repr=False, compare=False)
    spectrum: dict[str, Array] | None = field(default=None, repr=False, compare=False)
    """For each species, the two-sided S at each `omega`, as a mean over about two of their steps."""
    spectrum_error: dict[str, Array] | None = field(default=None, repr=False, compare=False)

    def _numbers(self) -> dict[str, Any]:
        numbers = super()._numbers() | {"means": self.means}
        return {key: value for key, value in numbers.items() if value is not None}

    def _tables(self) -> dict[str, Columns]:
        tables = {
            "points": {key: np.array([value]) for key, value in self._numbers().items() if key != "means"}
        }
        if self.omega is not None and self.spectrum and self.spectrum_error:
            errors = {f"{name}_error": values for name, values in self.spectrum_error.items()}
            tables["spectrum"] = beside(beside({"omega": self.omega}, self.spectrum), errors)
        return tables


def estimate(turns: Array, window: float) -> tuple[dict[str, Any], list[str]]:
    """The estimates from one row of windows for each run, and reasons to doubt them.

    Var(turns) in a window exceeds D·window/2π² by a constant that does not shrink with time. Twice the
    covariance of neighbouring windows is minus that constant, so the sum has only a bias that decays
    like the correlations themselves. Runs are independent, so their scatter gives the errors.
    """
    runs = len(turns)
    totals = turns.mean(axis=1)
    centred = turns - totals.mean()
    # Products about the sample mean fall short by its variance.
    shortfall = totals.var(ddof=1) / runs
    lagged = [(centred[:, lag:] * centred[:, : WINDOWS - lag]).mean(axis=1) + shortfall for lag in range(3)]
    variance = lagged[0] + 2 * lagged[1]
    frequency, frequency_error = _mean_and_error(2 * math.pi * totals / window)
    diffusion, diffusion_error = _mean_and_error(2 * math.pi**2 * variance / window)

    drift = _significance(turns[:, 0] - turns[:, 1:].mean(axis=1))
    memory = _significance(lagged[2])
    doubts = []
    if drift > DOUBTFUL:
        doubts.append(f"the frequency still drifts ({drift:.1f} standard errors): raise the time")
    if memory > DOUBTFUL:
        doubts.append(
            f"correlations outlast a quarter of a run ({memory:.1f} standard errors), which biases the "
            "diffusion: raise the time"
        )
    if not lagged[0].any():
        doubts.append("all runs made the same turns, so the errors mean nothing: raise the time")
    elif (telling := lagged[0].sum() ** 2 / (lagged[0] ** 2).sum()) < _FEW_RUNS:
        doubts.append(f"only about {telling:.0f} runs carry the scatter, so the errors are rough: take more")
    values = {"frequency": frequency, "frequency_error": frequency_error, "residual": max(drift, memory)}
    return values | {"diffusion": diffusion, "diffusion_error": diffusion_error}, doubts


def _mean_and_error(samples: Array) -> tuple[float, float]:
    return float(samples.mean()), float(samples.std(ddof=1) / math.sqrt(len(samples)))


def _significance(samples: Array) -> float:
    mean, error = _mean_and_error(samples)
    return abs(mean) / error if error else 0.0
