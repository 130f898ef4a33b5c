"""A few undriven runs that come first: they find the period, the phase, and where the others start."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..parallel import Ranks
from ..progress import Progress, note
from ..reactions import Kinetics
from .estimates import NoTurnsError
from .phase_map import PhaseMap, coordinates_of, phase_map, rough_period
from .reactor import Reactor, Run
from .sharing import shared_out

_RUNS, _STEPS, _ZOOM, _ATTEMPTS = 4, 8192, 16, 8
_FEWEST_STEPS, _FEWEST_TURNS = 12, 2  # in a period, and in a run
_PLENTY = 5
_OWN_SEED = 2**32  # sets the pilot's random numbers apart from those of the runs


@dataclass(frozen=True)
class Pilot:
    """Attributes:
    starts: the counts at which its runs have ended, as rows.
    plenty: the species of which it has seen several molecules, on average.
    order: the reactions, the most frequent first.
    phase, period: None and 0 where turns are not sought.
    """

    starts: Array
    plenty: Array
    order: Array
    jumps: int
    phase: PhaseMap | None
    period: float


def pilot(ranks: Ranks, kinetics: Kinetics, start: Array, time: float, seed: int, turning: bool) -> Pilot:
    """As long as a run, and again with shorter steps while those may hide the period. Collective."""
    reactor = Reactor(kinetics, np.zeros(len(kinetics.laws)))
    starts, span, fired = np.tile(start, (_RUNS, 1)), time, np.zeros(len(kinetics.laws), np.int64)
    for attempt in range(_ATTEMPTS):
        walk = partial(_walk, reactor, starts, span, [seed, _OWN_SEED, attempt])
        counts, starts, made = map(np.array, zip(*shared_out(ranks, _RUNS, walk, "the pilot"), strict=True))
        fired += made.sum(axis=0)
        phase, period, hidden = ranks.on_root(partial(_learnt, counts)) if turning else (None, 0, False)
        if not hidden or made.sum() < _RUNS * _STEPS:
            break
        span /= _ZOOM
    if turning and phase is None:
        raise NoTurnsError(
            f"runs of the time {time:.4g} show no oscillation whose turns could be counted, or it dies out. "
            "Raise the time "
            "if "
            "the period may be longer than a quarter of that, or name a reaction to count with --section (in "
            "Python, section=)"
        )
    if phase is not None and period * _FEWEST_TURNS > _STEPS:
        note(ranks, "a run holds hardly two turns, which is too few to learn the phase: raise the time")
    plenty = np.maximum(counts.mean(axis=(0, 1)), 0) > _PLENTY
    return Pilot(
        starts, plenty, np.argsort(-fired, kind="stable"), int(fired.sum()), phase, period * span / _STEPS
    )


def _walk(
    reactor: Reactor,
    starts: Array,
    span: float,
    seed: list[int],
    number: int,
    finished: dict[int, tuple[Array, ...]],
) -> Iterator[bool]:
    run = Run(reactor, starts[number], np.random.default_rng([*seed, number]))
    means = np.empty((_STEPS, starts.shape[1]))
    yield from run.advance(span / 2, means[:1])
    yield from run.advance(span / _STEPS, means)
    finished[number] = means, run.counts, run.fired


def scouted(ranks: Ranks, kinetics: Kinetics, jumps: float, turning: bool) -> tuple[float, float]:
    """From runs of about so many jumps: the period, and the jumps in a unit of time.

    Where no turns are sought, a hundredth of such a run stands for the period. Collective.
    """

    def duration() -> float:
        run = Run(
            Reactor(kinetics, np.zeros(len(kinetics.laws))),
            np.round(kinetics.start),
            np.random.default_rng(0),
        )
        span, means, progress = 1e-30, np.empty((1, len(kinetics.start))), Progress(Ranks(), "a first run")
        while run.fired.sum() < jumps / 2 and span < 1e30:
            for _ in run.advance(span := 2 * span, means):
                progress.update(f"{run.fired.sum()} jumps")
                if run.fired.sum() > 2 * jumps:
                    return span / 2
        return span

    with ranks.together():
        require_noise(kinetics)
    time = ranks.on_root(duration)
    first = pilot(ranks, kinetics, np.round(kinetics.start), time, 0, turning)
    return first.period or time / 100, first.jumps / (1.5 * _RUNS * time)


def require_noise(kinetics: Kinetics) -> None:
    if kinetics.noiseless:
        raise InputError(f"the model cannot be simulated, since {kinetics.noiseless}")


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
    """Over an eighth of the period, along the last axis. That outvotes a point in a wrong cell."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(z, max(round(period / 8), 1), mode="nearest")
