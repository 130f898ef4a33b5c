"""Many runs of a network, or of reactions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import guards
from ..arrays import Array, positive_number, real_number, whole_number
from ..errors import InputError, SolverError
from ..network import Network, internals, require_network
from ..progress import note
from ..reactions import Reactions, parts_of
from ..response import drive_of, modulation_of, require_allowed, require_moving
from ..steady import check_box, stationary
from .estimates import WINDOWS, Settings, Simulation, estimate
from .sharing import shared_out
from .tables import jump_tables

# After this many of its correlation times, a noisy signal has forgotten its period.
_FORGOTTEN = 10


def simulate(
    network: Network | Reactions,
    section: ArrayLike | None = None,
    drive: Any = None,
    *,
    time: float,
    runs: int = 1000,
    omega: float = 0.0,
    amplitude: float = 0.0,
    linewidth: float = 0.0,
    seed: int = 0,
    start: int | Mapping[str, float] | None = None,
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

    In place of a network it takes `Reactions`, of any size. A `section` then names reactions, and without one
    the turns are those of a phase that a few first runs have taught. The drive names knobs, and `start` maps
    species to counts. The result also has each species' mean and spectrum.
    """
    if not isinstance(network, Reactions):
        require_network(network)
    ranks = parts_of(network).engine.ranks if isinstance(network, Reactions) else internals(network).ranks
    with ranks.together():
        runs, seed = whole_number("runs", runs, 2), whole_number("seed", seed)
        omega, amplitude = real_number("omega", omega), real_number("amplitude", amplitude)
        linewidth = real_number("linewidth", linewidth, 0)
        window = _window(positive_number("time", time), omega, linewidth, driven=amplitude != 0)
        if whole_number("trajectories", trajectories) > runs:
            raise InputError(f"trajectories={trajectories} is more than the {runs} runs")
    asked = Settings(window, runs, omega, amplitude, linewidth, seed, int(trajectories))
    ranks.require_same("the simulation", *asked)
    if drive is not None and not amplitude:
        note(ranks, "the drive has no effect without an amplitude; give omega= and amplitude=")
    if not isinstance(network, Reactions):
        return _on_network(network, section, drive, start, asked)
    from .of_reactions import simulate_reactions

    with ranks.together():
        kinetics = (own := parts_of(network)).kinetics
    if not kinetics.noiseless:
        own.note_remarks()
    return simulate_reactions(own.engine, kinetics, section, drive, start, asked)


def _on_network(network: Network, section: Any, drive: Any, start: Any, asked: Settings) -> Simulation:
    from .walker import Walker

    ranks, (window, runs, omega, amplitude, linewidth, seed, trajectories) = internals(network).ranks, asked
    with ranks.together():
        if start is not None and whole_number("start", start) >= network.states:
            raise InputError(f"start must be below the number of states, {network.states}, not {start}")
    ranks.require_same("the simulation", start)
    winding = network.winding if section is None else internals(network).per_transition("winding", section)
    if winding is None:
        raise InputError("the network has no windings; pass a section, such as section_from_mode(mode)")
    drive = drive_of(network, drive if amplitude else 0)
    require_allowed(network, drive, amplitude)

    starts = _starts(network) if start is None else (np.arange(network.states) >= start).astype(float)
    modulation = modulation_of(drive)
    swing = (
        modulation.series(abs(amplitude), guards.SIMULATED_RATES) if modulation else amplitude * drive.pattern
    )
    tables = jump_tables(network, winding, swing)
    noise = linewidth if amplitude else 0.0
    walker = Walker(*tables, starts, omega, noise, window, seed, runs, trajectories)
    made = [run for group in shared_out(ranks, walker.groups, walker.walk, "simulation") for run in group]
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
