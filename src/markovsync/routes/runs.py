"""How much to simulate, and what the runs say of weak noise. Jumps decide that, and never seconds."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import guards
from ..reactions import Reactions, model_of, parts_of
from ..simulation import WINDOWS, Simulation, simulate
from ..weak_noise import LimitCycle, reduction_of

_PERIOD_COST = 3000  # of sampling one period, in jumps
_DOUBLING_COST = 30  # the reactions with which a jump costs twice as much
_SCOUTED = 3e6  # jumps in a run that looks for the period
_FEWEST_RUNS, _LONGEST_WINDOW = 64, 10  # the latter in periods


class Effort(NamedTuple):
    jumps: float
    most_runs: int
    periods: int
    """In a window, at least."""


CHECK, ROUTE = Effort(2e8, 400, 2), Effort(8e8, 2000, 3)


@dataclass(frozen=True)
class Request:
    """What the user has fixed of a simulation."""

    time: float | None = None
    runs: int | None = None
    seed: int = 0
    section: str | None = None


def simulated(model: Reactions, cycle: LimitCycle | None, request: Request, effort: Effort) -> Simulation:
    """Collective."""
    time, runs = request.time, request.runs
    if time is None or runs is None:
        own, cost = _run(model, cycle, request, effort)
        time, runs = time or own, runs or int(np.clip(effort.jumps / cost, _FEWEST_RUNS, effort.most_runs))
    return simulate(model, request.section, time=time, runs=runs, seed=request.seed, trajectories=1)


def shrinkage(model: Reactions, cycle: LimitCycle, request: Request) -> float:
    """The factor by which the volume must fall for a check to be short. Collective."""
    if request.runs is not None or _FEWEST_RUNS * reduction_of(cycle).jumps * cycle.period < _SCOUTED:
        return 1.0
    return max(_FEWEST_RUNS * _run(model, cycle, request, CHECK)[1] / CHECK.jumps, 1.0)


def shrunk(model: Reactions, factor: float) -> Reactions:
    own = parts_of(model)
    return model_of(replace(own, translate=lambda: own.kinetics.shrunk(factor), remarks=[]))


def agrees(cycle: LimitCycle, runs: Simulation, factor: float) -> bool:
    """Whether runs in a volume that is smaller by this factor leave weak noise standing."""
    assert cycle.eigenvalue is not None
    expected = -cycle.eigenvalue
    found, error = (
        complex(runs.diffusion, runs.frequency),
        complex(runs.diffusion_error, runs.frequency_error),
    )
    if cycle.diffusion is None:
        found, error = -(runs.eigenvalue or 0j), runs.eigenvalue_error or 0j
    else:  # A cycle may have several loops, which the runs count one by one.
        loops = max(round(runs.frequency / cycle.frequency), 1)
        expected = complex(expected.real * factor * loops**2, expected.imag * loops)
    if abs(found.imag - expected.imag) > guards.SAME_FREQUENCY * expected.imag + 2 * error.imag:
        return False
    return found.real > 0 and abs(math.log(found.real / expected.real)) <= (
        guards.SAME_DIFFUSION + 2 * min(error.real / found.real, guards.SAME_DIFFUSION)
    )


def _run(model: Reactions, cycle: LimitCycle | None, request: Request, effort: Effort) -> tuple[float, float]:
    """The time of one run, and its cost. Its windows outlast the approach to the cycle, within limits."""
    from ..simulation.pilot import scouted

    own, settling = parts_of(model), 0.0
    period, jumps = (cycle.period, reduction_of(cycle).jumps) if cycle else (0.0, 0.0)
    if cycle and len(cycle.multipliers):
        settling = -3 / math.log(max(abs(cycle.multipliers[0]), 1e-3))
    elif cycle and 50 * period * jumps > _SCOUTED:
        settling = (cycle.ratio or 0) / 2
    else:  # Noise may drive an oscillation that the rate equations know nothing of.
        period, jumps = scouted(own.engine.ranks, own.kinetics, _SCOUTED, request.section is None)
    time = request.time or WINDOWS * period * float(
        np.clip(math.ceil(settling), effort.periods, _LONGEST_WINDOW)
    )
    cost = jumps * (1 + len(own.scheme.laws) / _DOUBLING_COST) + _PERIOD_COST / period
    return time, cost * time * (1 + 1 / WINDOWS)
