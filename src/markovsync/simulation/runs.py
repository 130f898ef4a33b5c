"""Many runs, spread over ranks and threads."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import guards
from ..arrays import Array, positive_number, real_number, whole_number
from ..errors import InputError, SolverError
from ..network import Network, internals, require_network
from ..parallel import Blocks, Ranks, kernel_threads
from ..progress import Progress, note
from ..response import drive_of, modulation_of, require_allowed, require_moving
from ..steady import check_box, stationary
from .estimates import WINDOWS, Simulation, estimate
from .tables import jump_tables

if TYPE_CHECKING:
    from .walker import Run, Walker

_SECONDS_PER_ROUND = 0.5
# After this many of its correlation times, a noisy signal has forgotten its period.
_FORGOTTEN = 10


def simulate(
    network: Network,
    section: ArrayLike | None = None,
    drive: Any = None,
    *,
    time: float,
    runs: int = 1000,
    omega: float = 0.0,
    amplitude: float = 0.0,
    linewidth: float = 0.0,
    seed: int = 0,
    start: int | None = None,
    trajectories: int = 0,
) -> Simulation:
    """Ω and D from exact runs with the rates w + ε(h z + h̄ z̄), where ε is `amplitude`. Collective.

    `section` and `drive` default to the network's own columns. Knobs may be driven as in `Oscillator`, and
    a model's rates then follow their laws. The signal z = exp(−i·phase) starts at a random phase, which
    turns at `omega` and diffuses with `linewidth`.

    A run starts in the undriven stationary distribution, or in the state numbered `start`. It warms
    up for a quarter of `time`, and is then measured for `time`, rounded to a multiple of four periods.
    The first `trajectories` runs are kept. Every rank holds the whole network and makes a share of
    the runs; a seed gives the same result on any number of ranks.
    """
    from .walker import Walker

    require_network(network)
    ranks = internals(network).ranks
    with ranks.together():
        runs, seed = whole_number("runs", runs, 2), whole_number("seed", seed)
        omega, amplitude = real_number("omega", omega), real_number("amplitude", amplitude)
        linewidth = real_number("linewidth", linewidth, 0)
        window = _window(positive_number("time", time), omega, linewidth, driven=amplitude != 0)
        if whole_number("trajectories", trajectories) > runs:
            raise InputError(f"trajectories={trajectories} is more than the {runs} runs")
        if start is not None and whole_number("start", start) >= network.states:
            raise InputError(f"start must be below the number of states, {network.states}, not {start}")
    ranks.require_same("the simulation", runs, seed, omega, amplitude, linewidth, window, start, trajectories)
    winding = network.winding if section is None else internals(network).per_transition("winding", section)
    if winding is None:
        raise InputError("the network has no windings; pass a section, such as section_from_mode(mode)")
    if drive is not None and not amplitude:
        note(ranks, "the drive has no effect without an amplitude; give omega= and amplitude=")
    drive = drive_of(network, drive if amplitude else 0)
    require_allowed(network, drive, amplitude)

    starts = _starts(network) if start is None else (np.arange(network.states) >= start).astype(float)
    modulation = modulation_of(drive)
    swing = (
        modulation.series(abs(amplitude), guards.SIMULATED_RATES) if modulation else amplitude * drive.pattern
    )
    tables = jump_tables(network, winding, swing)
    noise = linewidth if amplitude else 0.0
    made = _make_runs(ranks, Walker(*tables, starts, omega, noise, window, seed, runs, int(trajectories)))
    values, doubts = estimate(np.array([run.turns for run in made]), window)
    for doubt in doubts:
        note(ranks, doubt)
    return Simulation(
        **values,
        runs=runs,
        time=WINDOWS * window,
        jumps=sum(run.jumps for run in made),
        seed=seed,
        network=network,
        method="thinning" if amplitude else "Gillespie",
        trajectories=tuple(run.trajectory for run in made if run.trajectory is not None),
    )


def _window(time: float, omega: float, linewidth: float, driven: bool) -> float:
    """A quarter of `time` in whole periods, since the rest of a period would add to the variance."""
    window = time / WINDOWS
    if not driven or linewidth * window >= _FORGOTTEN:
        return window
    require_moving(omega, linewidth)
    period = 2 * np.pi / abs(omega) if omega else np.inf
    if window < period / 2:
        needed = WINDOWS * min(period, _FORGOTTEN / linewidth if linewidth else np.inf)
        raise InputError(f"time={time:g} does not cover the slow signal; it must be at least {needed:.3g}")
    return period * max(round(window / period), 1)


def _starts(network: Network) -> Array:
    """The cumulative stationary distribution, solved in one process so that no rank count changes a bit."""
    ranks = internals(network).ranks
    columns = [ranks.collect(column) for column in (network.source, network.target, network.rate)]

    def solve() -> Array:
        alone = network.engine == "scipy"
        whole = network if alone else Network.from_edges(*columns, states=network.states, engine="scipy")
        try:
            return np.cumsum(np.maximum(stationary(whole).probability, 0))
        except SolverError as error:
            raise SolverError(f"{error}; or give the simulation a state to start in") from None

    starts = ranks.on_root(solve)
    check_box(network)
    return starts


def _make_runs(ranks: Ranks, walker: Walker) -> list[Run]:
    """All runs in the order of their numbers, on every rank."""
    mine = Blocks.even(ranks, walker.groups)
    groups = iter(range(mine.start, mine.stop))
    finished: dict[int, Run] = {}
    workers = [walker.work(groups, finished) for _ in range(kernel_threads())]
    progress = Progress(ranks, "simulation")
    with ThreadPoolExecutor(len(workers)) as pool:
        while True:
            with ranks.together():
                list(pool.map(_work_one_round, workers))
            done = ranks.sum(len(finished))
            if done == walker.runs:
                break
            progress.update(f"{done} of {walker.runs} runs")
    return [run for share in ranks.allgather(finished) for _, run in sorted(share.items())]


def _work_one_round(worker: Iterator[bool]) -> None:
    end = monotonic() + _SECONDS_PER_ROUND
    while next(worker, False) and monotonic() < end:
        pass
