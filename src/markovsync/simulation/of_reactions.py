"""Simulating reactions whose states have not been listed."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array, real_number
from ..engines import Engine
from ..errors import InputError
from ..network import NO_NETWORK, detached, knob_settings, section_turns
from ..progress import note
from ..reactions import Kinetics
from .batches import Batch, Batches, Signal
from .estimates import WINDOWS, Settings, Simulation, estimate
from .pilot import pilot, require_noise
from .reactor import Reactor
from .sharing import shared_out

_SAMPLES, _HOLDS = 32, 128  # in a period of the clock, and of the signal
_UNTURNED_SAMPLES = 256  # in a window, where no period is sought
_FADED = 0.5  # of a correlation, between which and its square the decay is measured


def simulate_reactions(
    engine: Engine, kinetics: Kinetics, section: Any, drive: Any, start: Any, asked: Settings
) -> Simulation:
    """See `simulate`. Collective."""
    ranks, window = engine.ranks, asked.window
    with ranks.together():
        require_noise(kinetics)
        if not isinstance(section, str | None):
            raise InputError("without a list of states, a section must name reactions, as in 'make,-lose'")
        actions = {name: row.copy for name, row in kinetics.actions.items()}
        winding = np.zeros(len(kinetics.laws)) if section is None else section_turns(actions, section)
        counts, (driven, signal) = _start(kinetics, start), _signal(kinetics, drive, asked)
    ranks.require_same(
        "the section, the drive and the start", winding, counts, driven, signal and signal.settings
    )
    if (kinetics.change % 1).any():
        note(
            ranks,
            "some reactions change a count by a fraction of a molecule, which is simulated as it stands",
        )
    first = pilot(ranks, kinetics, counts, WINDOWS * window, asked.seed, turning=section is None)
    if first.period and signal is None:  # An uneven phase then adds nothing to the variance.
        window = first.period * max(round(window / first.period), 1)
    samples = math.ceil(_SAMPLES * window / first.period - 1e-6) if first.period else _UNTURNED_SAMPLES
    pace = max(abs(signal.omega) / (2 * np.pi), signal.linewidth) if signal else 0
    steps = max(math.ceil(_HOLDS * pace * window / samples), 1)
    reactor = Reactor(kinetics, winding, driven, first.order)
    plan = Batches(
        reactor, first, signal, window, max(samples, 8), steps, asked.seed, asked.runs, asked.trajectories
    )
    made = shared_out(ranks, plan.count, plan.make, "simulation")
    values, doubts = estimate(np.array([turns for batch in made for turns in batch.turns]), window)
    if (
        leaps := sum(batch.leaps for batch in made) / (asked.runs * WINDOWS * plan.samples / _SAMPLES)
    ) > guards.LEAPS_NOTED:
        doubts.append(
            f"the oscillation dies away in about {min(leaps, 1):.0%} of its periods, and then a turn is a "
            "matter of "
            "definition. So are the frequency and the diffusion, but not the eigenvalue or the spectrum"
        )
    if (extinct := np.array([batch.extinct for batch in made]).sum(axis=0)).any():
        doubts.append(
            f"{kinetics.species[extinct.argmax()]} has died out, for a quarter of the time at least, in "
            f"{extinct.max()} of "
            f"the {asked.runs} runs. If that is for good, the results describe no stationary state"
        )
    for doubt in doubts:
        note(ranks, doubt)
    sizes = np.array([len(batch.turns) for batch in made])
    means, spectra = (
        _pooled(np.array([getattr(b, key) for b in made]), sizes) for key in ("means", "spectrum")
    )
    result = Simulation(
        **values,
        runs=asked.runs,
        time=WINDOWS * window,
        jumps=first.jumps + sum(batch.jumps for batch in made),
        seed=asked.seed,
        network=NO_NETWORK,
        method="Gillespie, from the reactions",
        trajectories=tuple(path for batch in made for path in batch.trajectories),
        **(_mode(made, sizes, plan.interval, values) if first.phase and signal is None else {}),
        means=dict(zip(kinetics.species, means[0].tolist(), strict=True)),
        omega=plan.omega,
        spectrum=dict(zip(kinetics.species, spectra[0], strict=True)),
        spectrum_error=dict(zip(kinetics.species, spectra[1], strict=True)),
    )
    return detached(result, engine)


def _start(kinetics: Kinetics, given: Any) -> Array:
    counts = dict(zip(kinetics.species, kinetics.start.tolist(), strict=True))
    if given is not None:
        if not isinstance(given, Mapping) or not given.keys() <= counts.keys():
            raise InputError(
                f"start must map some of the species {', '.join(counts)} to counts, not {given!r}"
            )
        counts |= {name: real_number(f"start[{name!r}]", count, 0) for name, count in given.items()}
    for name, count in counts.items():
        if not 0 <= count < 2**53:
            raise InputError(f"{name} would start with {count:g} molecules; check its value, and the volume")
    return np.round(list(counts.values()))


def _signal(kinetics: Kinetics, drive: Any, asked: Settings) -> tuple[list[str], Signal | None]:
    if not asked.amplitude:
        return [], None
    named = knob_settings(kinetics.knobs, drive, "model")
    values, settings = np.array([kinetics.values[name] for name in named]), np.array(list(named.values()))
    if 2 * abs(asked.amplitude * settings).max() > 1 + guards.RATE_SLACK:
        raise InputError(
            f"beyond the amplitude {0.5 / abs(settings).max():.6g}, this drive makes a knob negative"
        )
    return list(named), Signal(values, asked.amplitude * settings, asked.omega, asked.linewidth)


def _pooled(sums: Array, sizes: Array) -> tuple[Array, Array]:
    """The mean over all runs and its standard error, from sums over batches of these sizes."""
    mean = sums.sum(axis=0) / sizes.sum()
    squares = ((sums - np.multiply.outer(sizes, mean)) ** 2).sum(axis=0)
    return mean, np.sqrt(squares * len(sizes) / (len(sizes) - 1)) / sizes.sum()


def _mode(made: list[Batch], sizes: Array, interval: float, values: dict[str, float]) -> dict[str, Any]:
    """λ from the correlation of z; or −D − iΩ if that hardly fades in a run.

    The error joins the jackknife's and the change from earlier lags, at which other modes still show.
    """
    sums = np.array([batch.correlation for batch in made])
    sums -= sizes[:, None] * abs(sum(batch.centre for batch in made) / sizes.sum()) ** 2
    whole = sums.sum(axis=0)
    faded = np.flatnonzero(abs(whole[: (len(whole) + 1) // 2]) < _FADED * abs(whole[0]))
    if not len(faded):
        value, error = (
            complex(values[f"diffusion{end}"], values[f"frequency{end}"]) for end in ("", "_error")
        )
        return {"eigenvalue": -value, "eigenvalue_error": error}
    lag, slopes = int(faded[0]), np.log(whole[1:] / whole[:-1]).conj() / interval
    value = slopes[lag : 2 * lag].mean()
    change, others = value - slopes[lag // 2 : lag].mean(), whole - sums
    scatter = np.log(others[:, 2 * lag] / others[:, lag] * whole[lag] / whole[2 * lag]) / (lag * interval)
    errors = (
        np.hypot(part(scatter).std() * (len(sizes) - 1) ** 0.5, part(change)) for part in (np.real, np.imag)
    )
    return {"eigenvalue": complex(value), "eigenvalue_error": complex(*errors)}
