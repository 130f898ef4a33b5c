"""A few undriven runs that come first: they find the period, the phase, and where the others start."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..parallel import Ranks
from ..progress import note
from ..reactions import Kinetics
from .phase_map import PhaseMap, coordinates_of, phase_map, rough_period
from .reactor import Reactor, Run
from .sharing import shared_out

_RUNS, _STEPS, _ZOOM = 4, 8192, 16
_FEWEST_STEPS, _FEWEST_TURNS = 12, 2  # in a period, and in a run
SEED = 2**32  # sets the pilot's random numbers apart from those of the runs


class NoTurnsError(InputError):
    """The runs show no oscillation."""


@dataclass(frozen=True)
class Pilot:
    """Attributes:
    starts: the counts at which its runs have ended, as rows.
    order: the reactions, the most frequent first.
    phase, period: None and 0 where turns are not sought.
    """

    starts: Array
    order: Array
    jumps: int
    phase: PhaseMap | None
    period: float


def pilot(ranks: Ranks, kinetics: Kinetics, start: Array, time: float, seed: int, turning: bool) -> Pilot:
    """Of the length of a run. It is repeated with shorter steps while those may hide the period. Collective."""
    reactor = Reactor(kinetics, np.zeros(len(kinetics.laws)))
    starts, span, fired = np.tile(start, (_RUNS, 1)), time, np.zeros(len(kinetics.laws), np.int64)
    for attempt in range(8):

        def walk(
            number: int,
            finished: dict[int, tuple[Array, ...]],
            given: tuple[Array, float, int] = (starts, span, attempt),
        ) -> Iterator[bool]:
            (starts, span, attempt), means = given, np.empty((_STEPS, len(start)))
            run = Run(reactor, starts[number], np.random.default_rng([seed, SEED, attempt, number]))
            yield from run.advance(span / 2, means[: int(not attempt)])
            yield from run.advance(span / _STEPS, means)
            finished[number] = means, run.counts, run.fired

        counts, starts, made = map(
            np.array, zip(*shared_out(ranks, _RUNS, walk, "the pilot runs"), strict=True)
        )
        fired += made.sum(axis=0)
        phase, period, hidden = (
            ranks.on_root(lambda known=counts: _learnt(known)) if turning else (None, 0, False)
        )  # type: ignore[misc]
        if not hidden or made.sum() < _RUNS * _STEPS:
            break
        span /= _ZOOM
    if turning and phase is None:
        raise NoTurnsError(
            f"runs of the time {time:.4g} show no oscillation whose turns could be counted. Raise the time if "
            "the period may be longer than a quarter of that, or name a reaction to count with --section (in "
            "Python, section=)"
        )
    if phase is not None and period * _FEWEST_TURNS > _STEPS:
        note(ranks, "a run holds hardly two turns, which is too few to learn the phase: raise the time")
    return Pilot(starts, np.argsort(-fired, kind="stable"), int(fired.sum()), phase, period * span / _STEPS)


def _learnt(counts: Array) -> tuple[PhaseMap | None, float, bool]:
    """The phase, its period in steps, and whether the steps are too long to tell."""
    points = (coordinates := coordinates_of(counts))(counts)
    rough = rough_period(points)
    phase = phase_map(counts, coordinates, rough) if rough > 4 else None
    # Too long a step can feign a slow period, but not the smooth way that goes with it.
    jagged = (np.diff(points, axis=1) ** 2).mean() > 0.3 * points.var(axis=(0, 1)).mean()
    if phase is None:
        return None, 0.0, jagged or 0 < rough < _FEWEST_STEPS
    speed = np.diff(np.unwrap(np.angle(smoothed(phase(counts), rough)))).mean()
    period = 2 * np.pi / speed if speed > 0 else np.inf
    return (phase, period, period < _FEWEST_STEPS or jagged) if period < _STEPS else (None, 0.0, jagged)


def smoothed(z: Array, period: float) -> Array:
    """Over an eighth of the period, along the last axis. That outvotes a point which is put in a wrong cell."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(z, max(round(period / 8), 1), mode="nearest")
