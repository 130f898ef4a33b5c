"""A network with a Poincaré section: a noisy clock."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, real_number
from ..dynamics.drives import drive_of
from ..errors import InputError
from ..network import TRANSITIONS, Columns, Network, Result, internals
from ..parallel import one_blas_thread
from ..progress import note
from ..solve import Policy
from ..spectrum import CoherentMode, Gradient, Modes
from .clock import drift_of, note_if_contradicted, required_clock
from .drift import Drift
from .finite.driven import Driven, driven
from .finite.validity import SecondOrderRange, second_order_range
from .optimize.optimizer import Limits, Optimum, optimize
from .second_order import Response, exponents_of, lasting_form, response, truncated_resolvent
from .section import section_from_mode
from .waveform import Waveform


class Oscillator(Result):
    """The clock that counts a network's windings. Making one, and every method, is collective.

    `section` gives each transition's winding, or names a model's action or reaction. Without it, the
    network's own windings are taken, or else those of its `clock_mode`.
    Per-transition arguments may be this rank's block or whole.

    A `drive` is h for each transition, an optimum's `protocol`, a knob's name, or a dictionary of knobs with
    their complex amplitudes c. A model's parameter k then becomes k(1 + ε(c z + c̄ z̄)), and the rates follow
    it by their laws, linear or not.

    Attributes:
        frequency: Ω, 2π times the mean number of turns per unit time.
        period: 2π/|Ω|, the mean time of a turn; infinite if there are none.
        diffusion: D, the phase diffusion constant.
        peclet: Ω/D.

    >>> round(ms.Oscillator(ms.models.ring(10)).peclet, 6)  # L/π
    3.183099
    """

    @one_blas_thread()
    def __init__(self, network: Network, section: ArrayLike | None = None, *, method: str = "auto") -> None:
        policy = Policy.of(network, method)
        if section is None and network.winding is None:
            note(internals(network).ranks, "no windings are given: taking the section from the clock's mode")
            self._follow(required_clock(network, method), method)
        else:
            given: Any = network.winding if section is None else section
            winding = internals(network).per_transition("winding", given)
            self._count(network, winding, Drift(policy, winding))

    def _follow(self, mode: CoherentMode, method: str) -> None:
        winding = internals(mode.network).per_transition("winding", section_from_mode(mode))
        self._count(mode.network, winding, drift_of(mode, method))
        note_if_contradicted(mode, self.frequency)

    def _count(self, network: Network, winding: Array, drift: Drift) -> None:
        drift.note_doubts()
        self.network, self.section, self._drift = network, winding, drift
        self.frequency: float = 2 * np.pi * drift.current
        self.period: float = 1 / abs(drift.current) if drift.current else np.inf
        self.diffusion: float = 2 * np.pi**2 * drift.variance_rate
        self.peclet: float = self.frequency / self.diffusion if self.diffusion else np.nan
        self.residual = drift.residual
        self.method = drift.zero_mode.method

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name):.8g}" for name in ("frequency", "diffusion", "peclet"))
        return f"Oscillator({', '.join(fields)})"

    @one_blas_thread()
    def response(
        self,
        drive: Any = None,
        omega: ArrayLike | None = None,
        *,
        linewidth: float = 0.0,
        modes: Modes | None = None,
        waveform: str | ArrayLike = "sine",
    ) -> Response:
        """The response to the rates w + ε(h z + h̄ z̄), at one driving frequency or many.

        `drive` is h, by default the network's own. The signal z has the autocorrelation exp(Λτ), with
        Λ = iω − linewidth. With `modes`, the resolvent is summed over those alone, and the result
        carries its error against the exact one.

        `waveform` is "sine", "square", "pulse:DUTY", or the coefficients c₁, c₂, … of Σ cₙzⁿ + c.c., which
        each transition gets with the height |h| and the delay arg h. Pulses have the sine's crest, 2ε|h|.

        >>> shift = ms.Oscillator(ms.models.ring(10)).response(omega=7).frequency_shift
        >>> round(shift / ms.theory.driven_ring(10, 0, 7).frequency_shift, 6)
        1.0
        """
        if omega is None:
            raise InputError("omega is missing: call response(drive, omega), or response(omega=…)")
        exponents, signal = exponents_of(omega, linewidth), self._waveform(waveform)
        drive = drive_of(self.network, drive)
        return response(self.network, self._drift, drive, exponents, signal, modes)

    @one_blas_thread()
    def bilinear(
        self,
        first: Any,
        second: Any,
        omega: float,
        *,
        linewidth: float = 0.0,
        modes: Modes | None = None,
    ) -> complex:
        """ν(a, h), antilinear in the first drive and linear in the second; Ω⁽²⁾ = 4π Re ν(h, h)."""
        drift, exponent = self._drift, complex(exponents_of(real_number("omega", omega), linewidth))
        first, second = drive_of(self.network, first), drive_of(self.network, second)
        readout, push = drift.readout(first.pattern), drift.push(second.pattern)
        if modes is not None:
            moved = truncated_resolvent(self.network, modes)(exponent)(push, False)
        else:
            with drift.solver(exponent) as solver:
                moved = solver.solve(push)
        return lasting_form(self.network, drift, first, second) - complex(drift.ranks.sum(readout @ moved))

    @one_blas_thread()
    def optimize(
        self,
        omega: float,
        objective: str = "slope",
        *,
        minimize: bool = False,
        linewidth: float = 0.0,
        cost: Any = None,
        constraints: Any = None,
        fixed: ArrayLike | None = None,
        tied: Sequence[Any] = (),
        count: int = 1,
        depth: float | None = None,
        knobs: Any = None,
    ) -> Optimum:
        """The drive with the largest (or smallest) "shift", "slope", "peclet" or "diffusion" at ω.

        These are the `frequency_shift`, `slope`, `peclet_shift` and `diffusion_shift` of its response. The
        drive has unit cost, unless a `depth` limits it instead.

        Transitions are numbered over all ranks here, and all ranks pass the same matrices and lists.

        Args:
            depth: up to 1; the drive keeps 2|h| ≤ depth·w on every transition, and is meant for ε = 1.
            knobs: the drive is Σ c·dw, with Σ|c|² = 1 or within the depth. A dictionary of the patterns dw,
                names among the network's `knobs`, or True for all of those. A model's parameters that are
                named act through its laws, with their second derivatives.
            cost: the weight of |h|² for each transition (inf: cannot be driven), "relative" for Σ|h/w|², or
                a positive-definite sparse matrix S for h†Sh. By default the network's own, or 1.
            constraints: a sparse matrix C, with a column for each transition, for C h = 0.
            fixed: the transitions that cannot be driven, by number or as a mask.
            tied: groups that share one signal. `{3: 1, 7: -1}` drives 3 and 7 in antiphase, with equal
                amplitude; the list `[3, 7]` drives them alike.
            count: how many leading protocols to return.

        >>> clock = ms.Oscillator(ms.models.ring(10))
        >>> best = clock.optimize(6)
        >>> round(clock.response(best.protocol, 6).slope / best.value, 6)
        1.0
        """
        exponent = complex(exponents_of(real_number("omega", omega), linewidth))
        limits = Limits(cost, constraints, fixed, tied, count, depth, knobs)
        return optimize(self.network, self.section, self._drift, exponent, objective, minimize, limits)

    @one_blas_thread()
    def driven(
        self,
        drive: Any = None,
        *,
        omega: ArrayLike,
        amplitude: ArrayLike,
        linewidth: float = 0.0,
        tolerance: float = 1e-8,
        waveform: str | ArrayLike = "sine",
    ) -> Driven:
        """Ω and D, exact at ε = `amplitude`. Arrays of `omega` and `amplitude` broadcast, as for a map.

        The signal has modulus 1, and a phase that turns at ω and diffuses with `linewidth`. Harmonics
        are added until Ω and D change by less than the relative `tolerance`. A `waveform` may be any list of
        coefficients; square waves and pulses need a small network, and no linewidth.
        """
        drive, signal = drive_of(self.network, drive), self._waveform(waveform)
        return driven(self.network, self._drift, drive, omega, amplitude, linewidth, tolerance, signal)

    @one_blas_thread()
    def second_order_range(
        self,
        drive: Any = None,
        *,
        omega: float,
        linewidth: float = 0.0,
        accuracy: float = 0.1,
        waveform: str | ArrayLike = "sine",
    ) -> SecondOrderRange:
        """The amplitudes up to which `response` gives the changes of Ω and D to a relative `accuracy`."""
        drive, omega = drive_of(self.network, drive), real_number("omega", omega)
        second = self.response(drive, omega, linewidth=linewidth, waveform=waveform)
        shifts = np.array([second.frequency_shift, second.diffusion_shift])
        return second_order_range(
            self.network, self._drift, drive, shifts, omega, linewidth, accuracy, self._waveform(waveform)
        )

    def frequency_gradient(self) -> Gradient:
        """The derivative of Ω by every rate at a fixed section, 2π·p[source]·d. It needs no new solve."""
        values = 2 * np.pi * self._drift.occupied * self._drift.step
        return Gradient(values, self.residual, self.method, self.network)

    def _waveform(self, given: Any) -> Waveform:
        with self._drift.ranks.together():
            waveform = Waveform.of(given)
        self._drift.ranks.require_same("waveform", waveform.name)
        return waveform

    def _numbers(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("frequency", "diffusion", "peclet", "residual", "method")
        }

    def _tables(self) -> dict[str, Columns]:
        return {TRANSITIONS: {"winding": self.section}}


@one_blas_thread()
def resonances(clock: Oscillator, patterns: Sequence[Array], harmonics: int) -> tuple[Array, Array, Array]:
    """A row for each drive: its shift and slope at ω = Ω, the phase of its push there, and its harmonics.

    Those are of the speed that it adds to the phase −2πφ, which advances evenly in the mean. The rates are
    taken as linear in the drives. Collective.
    """
    drift, count = clock._drift, len(patterns)  # noqa: SLF001
    speeds, forms = np.zeros((count, harmonics + 1), complex), np.empty((2, count, count), complex)
    if not count:
        return np.empty((0, 2)), np.empty(0), speeds
    readouts = np.array([drift.readout(h + 0j) for h in patterns])
    with drift.solver(1j * clock.frequency, repeated=True) as solver:
        for k, pattern in enumerate(patterns):
            once = solver.solve(drift.push(pattern + 0j))
            forms[..., k] = drift.ranks.sum(np.array([-readouts @ once, 1j * readouts @ solver.solve(once)]))
    # With fractional windings, a state has no phase of its own.
    for m in range(1 if drift.ranks.any((clock.section % 1).any()) else harmonics + 1):
        wave = 2 * np.pi * drift.p * np.exp(2j * np.pi * m * drift.gauge)
        speeds[:, m] = drift.ranks.sum(readouts.conj() @ wave)
    own = forms.diagonal(axis1=1, axis2=2)
    first = abs(own[1]).argmax()
    phases = np.angle(forms[1, first] * own[1, first].conj()) + np.angle(speeds[first, 1])
    return 4 * np.pi * own.real.T, phases, speeds


@one_blas_thread()
def oscillator_of(mode: CoherentMode, *, method: str = "auto") -> Oscillator:
    """The clock of this mode's turns, with a note if they are not at its frequency. Collective."""
    clock = Oscillator.__new__(Oscillator)
    clock._follow(mode, method)  # noqa: SLF001
    return clock
