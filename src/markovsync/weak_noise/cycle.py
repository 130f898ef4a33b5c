"""A model's oscillation in the limit of weak noise."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from .. import guards
from ..arrays import Array, one_of, plain
from ..dynamics import PowerSpectrum, frequencies
from ..errors import InputError
from ..network import NO_NETWORK, Columns, Result, beside, detached
from ..parallel import one_blas_thread
from ..progress import note
from ..reactions import Kinetics, Reactions, parts_of, quietly
from ..response import Driven, Optimum, Response
from .driving import Driving
from .focus import Focus, focus_of
from .phase_model import LOCKING
from .reduction import Reduction, reduced
from .search import Rest, attractor

CYCLE, FOCUS, GOOD, DOUBTFUL = "cycle", "focus", "good", "doubtful"
_behind: WeakKeyDictionary["LimitCycle", Reduction | Focus] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class LimitCycle(Result):
    """The stable cycle of a model's rate equations, or their stable focus. The same on every rank.

    What is not known or does not apply is None: all that needs the noise, if the model has none; and at a
    focus, all that needs a phase.

    Attributes:
        kind: "cycle" or "focus".
        period, frequency, diffusion, peclet: 2π/Ω, Ω, D and Ω/D.
        eigenvalue, ratio: the clock's mode, −D − iΩ on a cycle, and |Im λ / Re λ|.
        diffusion_volume: D times the volume, which does not depend on the volume.
        multipliers: Floquet's, the largest first, without the 1 of the phase or those of conserved totals.
        noise: the largest of the measures that weak noise assumes to be small.
        validity: "good" or "doubtful", by that measure.
        phase: evenly spaced from 0, which is the peak of the first species that swings.
        counts: for each species, its molecules at these phases; without a volume, its value in the model.
        phase_response: for each knob k, Z_k at these phases: turning k by u adds u·Z_k to the phase's speed.
    """

    kind: str
    period: float
    frequency: float
    diffusion: float | None
    peclet: float | None
    eigenvalue: complex | None
    ratio: float | None
    diffusion_volume: float | None
    multipliers: Array
    noise: float | None
    validity: str | None
    residual: float
    method: str
    phase: Array = field(repr=False)
    counts: dict[str, Array] = field(repr=False)
    phase_response: dict[str, Array] = field(repr=False)
    model: Reactions = field(repr=False)

    def __repr__(self) -> str:
        shown = {
            name: getattr(self, name) for name in ("period", "frequency", "diffusion", "peclet", "ratio")
        }
        known = "".join(f", {name}={value:.8g}" for name, value in shown.items() if value is not None)
        return f"LimitCycle(kind={self.kind!r}{known}, validity={self.validity!r})"

    def response(
        self, drive: Any, omega: ArrayLike, *, linewidth: float = 0.0, waveform: str | ArrayLike = "sine"
    ) -> Response:
        """As `Oscillator.response`, for a drive of knobs. It holds near resonance, at any Péclet number."""
        return self._driving().response(drive, omega, linewidth, waveform)

    def optimize(
        self,
        omega: float,
        objective: str = LOCKING,
        *,
        minimize: bool = False,
        linewidth: float = 0.0,
        depth: float | None = None,
        knobs: Any = None,
    ) -> Optimum:
        """As `Oscillator.optimize`, over some knobs or all. The `protocol` maps each to its amplitude.

        The objective "locking" is how far ω may lie from resonance for a clock without noise to lock, as a
        coefficient of ε. It needs no volume.
        """
        return self._driving().optimize(omega, objective, minimize, linewidth, depth, knobs)

    def driven(self, drive: Any, *, omega: ArrayLike, amplitude: ArrayLike) -> Driven:
        """Ω and D under a weak sine near resonance, locked or not, from Adler's equation."""
        return self._driving().driven(drive, omega, amplitude)

    def power_spectrum(self, species: str, omega: ArrayLike) -> PowerSpectrum:
        """That of the linear noise at a focus. On a cycle, a Lorentzian at each mΩ, of the half-width m²D."""
        own, found, points = parts_of(self.model), _behind[self], frequencies(omega)
        if own.kinetics.noiseless:
            raise InputError(f"a spectrum needs the noise, but {own.kinetics.noiseless}")
        row = self.model.species.index(one_of("the species", species, tuple(self.counts)))
        if isinstance(found, Focus):
            values, mean, name = found.spectrum(row, points.ravel()), found.counts[row], "linear noise"
        else:
            mean, *sizes = found.count_harmonics[row]
            m = np.arange(1, len(sizes) + 1)
            width, offsets = (
                m**2 * found.diffusion,
                points.reshape(-1, 1, 1) + np.outer([-1, 1], m * self.frequency),
            )
            values, name = (
                (2 * width / (width**2 + offsets**2)).sum(axis=1) @ np.abs(sizes) ** 2,
                "phase diffusion",
            )
        numbers = (plain(points), plain(values.reshape(points.shape)), float(mean.real), self.residual, name)
        return detached(PowerSpectrum(*numbers, NO_NETWORK), own.engine)

    def _driving(self) -> Driving:
        own = parts_of(self.model)
        return Driving(
            own.engine, self.model.knobs, self.frequency, require_cycle(self), own.kinetics.noiseless
        )

    def _tables(self) -> dict[str, Columns]:
        at = {"phase": self.phase, "time": self.phase / self.frequency}
        tables = {"cycle": beside(at, self.counts)}
        if self.phase_response and isinstance(found := _behind[self], Reduction):
            mean, first = found.harmonics[:, 0].real, found.harmonics[:, 1]
            knobs = {"knob": np.array(self.model.knobs, object), "locking_range": 2 * abs(first)}
            knobs |= {"best_phase": -np.angle(first), "sensitivity": mean / self.frequency}
            knobs["best_multiple"] = 1 + abs(found.harmonics[:, 1:]).argmax(axis=1)
            order = np.argsort(-(abs(first) / self.frequency).round(9), kind="stable")
            tables["phase_response"] = beside(at, self.phase_response)
            tables["knobs"] = {name: column[order] for name, column in knobs.items()}
        return tables


def limit_cycle(model: Reactions) -> LimitCycle:
    """The oscillation that the rate equations reach from the model's start, and its weak noise. Collective.

    If they come to rest without a spiral, grow without end or are chaotic, an InputError says so.

    >>> steps = [({}, {"X": 1}, 1), ({"X": 1}, {"Y": 1}, 3), ({"X": 1}, {}, 1)]
    >>> brusselator = ms.Reactions([*steps, ({"X": 2, "Y": 1}, {"X": 3}, 1)], volume=1e6)
    >>> round(ms.limit_cycle(brusselator).period, 4)
    7.1569
    """
    cycle, doubt = cycle_and_doubt(model)
    if cycle.validity == DOUBTFUL:
        note(parts_of(model).engine.ranks, doubt)
    return cycle


def cycle_and_doubt(model: Reactions) -> tuple[LimitCycle, str]:
    """With the note that is due if its noise is not weak, and no simulation says more. Collective."""
    own = parts_of(model)
    with own.engine.ranks.together():
        kinetics = own.kinetics
    found, numbers, sinks, notes = own.engine.ranks.on_root(lambda: _solved(kinetics))
    frequency, known = numbers["frequency"], not kinetics.noiseless
    cause, noise = max(found.noise.items(), key=lambda item: item[1])
    doubt = (
        f"the noise may not be weak, and its effects may be off severalfold. Its measure is {noise:.2g}, "
        "and should be "
        f"below {guards.WEAK_NOISE:g}: that is how far {cause}. A simulation can tell more"
    )
    for remark in notes if known else [*notes, f"the noise is not known, since {kinetics.noiseless}"]:
        note(own.engine.ranks, remark)
    value: complex | None
    if isinstance(found, Focus):
        counts, curves, diffusion, value = found.counts[:, None], np.empty((0, 1)), None, found.eigenvalue
    else:
        counts, curves, diffusion = found.counts, found.curves, found.diffusion if known else None
        value = None if diffusion is None else complex(-diffusion, -frequency)
    shown = zip(kinetics.species, (counts.T / kinetics.units).T, sinks, strict=True)
    cycle = LimitCycle(
        **numbers,
        period=2 * np.pi / frequency,
        diffusion=diffusion,
        peclet=None if diffusion is None else frequency / diffusion,
        eigenvalue=value,
        ratio=value.imag / value.real if value else None,
        diffusion_volume=found.diffusion * kinetics.scale
        if isinstance(found, Reduction) and kinetics.scale
        else None,
        noise=noise if known else None,
        validity=(DOUBTFUL if noise > guards.WEAK_NOISE else GOOD) if known else None,
        phase=2 * np.pi * np.arange(counts.shape[1]) / counts.shape[1],
        counts={name: row for name, row, held in shown if not held},
        phase_response=dict(zip(kinetics.knobs, curves, strict=False)),
        model=model,
    )
    _behind[cycle] = found
    return detached(cycle, own.engine), doubt


@one_blas_thread()
@quietly()
def _solved(kinetics: Kinetics) -> tuple[Reduction | Focus, dict[str, Any], Array, list[str]]:
    flow, orbit = attractor(kinetics, notes := list[str]())
    if isinstance(orbit, Rest):
        focus = focus_of(flow, orbit)
        residual = abs(orbit.space.reduced(flow.velocity(0, orbit.counts))).max() / abs(orbit.jacobian).max()
        numbers = {"kind": FOCUS, "frequency": -focus.eigenvalue.imag, "multipliers": np.empty(0, complex)}
        return focus, numbers | {"residual": float(residual), "method": "linear noise"}, flow.sinks, notes
    found = reduced(orbit, notes)
    numbers = {"kind": CYCLE, "frequency": float(2 * np.pi / orbit.period), "multipliers": orbit.multipliers}
    return (
        found,
        numbers | {"residual": found.residual, "method": "phase reduction, with LSODA"},
        flow.sinks,
        notes,
    )


def reduction_of(cycle: LimitCycle) -> Reduction | Focus:
    """The internal interface of a cycle."""
    return _behind[cycle]


def locking_range(cycle: LimitCycle, best: Optimum) -> float:
    """That of any protocol, near its frequency and as a coefficient of ε."""
    return cycle._driving().locking_range(best.protocol, best.omega)  # noqa: SLF001


def require_cycle(cycle: LimitCycle) -> Reduction:
    if isinstance(found := _behind[cycle], Focus):
        raise InputError(
            "the rate equations spiral into a focus, which has no lasting phase to drive; list its states, "
            "or "
            "simulate it"
        )
    return found
