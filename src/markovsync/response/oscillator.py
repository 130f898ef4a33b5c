"""A network with a Poincaré section: a noisy clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, plain, real_number, regular_array
from ..errors import InputError
from ..network import TRANSITIONS, Columns, Network, Result, internals
from ..parallel import one_blas_thread
from ..progress import note
from ..solve import Policy
from ..spectrum import Gradient, Modes, most_coherent_mode
from .drift import Drift
from .finite import Driven, driven
from .forcing import Forcing
from .optimize.constraints import AllowedDrives
from .optimize.optimizer import Optimum, optimize
from .section import section_from_mode
from .sweep import sweep
from .validity import SecondOrderRange, second_order_range


@dataclass(frozen=True, eq=False)
class Response(Result):
    """Coefficients of ε². Each is a number, or an array if `omega` was one.

    Attributes:
        frequency_shift: Ω⁽²⁾.
        slope: ∂Ω⁽²⁾/∂ω.
        diffusion_shift: D⁽²⁾.
        peclet_shift: the shift of Ω/D; where it has the sign of Ω, the clock gains precision.
        truncation_error: on a mode set, the relative error of `frequency_shift`; else None.
        residual: the largest relative residual of any solve behind it.
    """

    omega: Any
    linewidth: float
    frequency_shift: Any
    slope: Any
    diffusion_shift: Any
    peclet_shift: Any
    truncation_error: Any
    residual: float
    method: str
    network: Network = field(repr=False)


class Oscillator(Result):
    """The clock that counts a network's windings. Making one, and every method, is collective.

    `section` gives each transition's winding. Without it, the network's own windings are taken, or
    else those of its most coherent mode. Per-transition arguments may be this rank's block or whole.

    Attributes:
        frequency: Ω, 2π times the mean number of turns per unit time.
        diffusion: D, the phase diffusion constant.
        peclet: Ω/D.

    >>> round(ms.Oscillator(ms.models.ring(10)).peclet, 6)  # L/π
    3.183099
    """

    @one_blas_thread()
    def __init__(self, network: Network, section: ArrayLike | None = None, *, method: str = "auto") -> None:
        policy = Policy.of(network, method)
        if section is None:
            section = network.winding
        if section is None:
            note(
                internals(network).ranks,
                "no windings are given: taking the section from the most coherent mode",
            )
            section = section_from_mode(most_coherent_mode(network, method=method))
        self.network = network
        self.section = internals(network).per_transition("winding", section)
        self._drift = drift = Drift(policy, self.section)
        self.frequency = 2 * np.pi * drift.current
        self.diffusion = 2 * np.pi**2 * drift.variance_rate
        self.peclet = self.frequency / self.diffusion if self.diffusion else np.nan
        self.residual = drift.residual
        self.method = drift.zero_mode.method

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name):.8g}" for name in ("frequency", "diffusion", "peclet"))
        return f"Oscillator({', '.join(fields)})"

    @one_blas_thread()
    def response(
        self,
        drive: ArrayLike | None = None,
        omega: ArrayLike | None = None,
        *,
        linewidth: float = 0.0,
        modes: Modes | None = None,
    ) -> Response:
        """The response to the rates w + ε(h z + h̄ z̄), at one driving frequency or many.

        `drive` is h, by default the network's own. The signal z has the autocorrelation exp(Λτ), with
        Λ = iω − linewidth. With `modes`, the resolvent is summed over those alone, and the result
        carries its error against the exact one.

        >>> shift = ms.Oscillator(ms.models.ring(10)).response(omega=7).frequency_shift
        >>> round(shift / ms.theory.driven_ring(10, 0, 7).frequency_shift, 6)
        1.0
        """
        if omega is None:
            raise InputError("omega is missing: call response(drive, omega), or response(omega=…)")
        exponents = _exponents(omega, linewidth)
        forcing = Forcing(self._drift, required_drive(self.network, drive))
        resolvent = None if modes is None else self._truncated(modes)
        curve = sweep(forcing, exponents.ravel())
        shifts = forcing.shifts(curve.values, exponents.ravel())
        residual = max(self.residual, forcing.residual, curve.residuals.max())
        method = "; ".join(curve.methods)
        self._drift.note_if_rough(max(forcing.residual, curve.residuals.max()), "this response")
        error = None
        if modes is not None and resolvent is not None:
            exact = shifts[0]
            values = np.array([forcing.through(resolvent(exponent)) for exponent in exponents.ravel()])
            shifts = forcing.shifts(values, exponents.ravel())
            with np.errstate(divide="ignore", invalid="ignore"):
                error = np.where(shifts[0] == exact, 0.0, abs(shifts[0] - exact) / abs(exact))
            residual = max(residual, modes.residuals.max())
            method = f"{len(modes.eigenvalues)} modes, compared with {method}"
        peclet = (shifts[0] - self.peclet * shifts[2]) / (self.diffusion or np.nan)

        def shaped(values: Array | None) -> Any:
            return None if values is None else plain(values.reshape(exponents.shape))

        omega, *series = map(shaped, (exponents.imag.ravel(), *shifts, peclet, error))
        shift, slope, diffusion, peclet, error = series
        solved = (float(residual), method, self.network)
        return Response(omega, float(linewidth), shift, slope, diffusion, peclet, error, *solved)

    @one_blas_thread()
    def bilinear(
        self,
        first: ArrayLike,
        second: ArrayLike,
        omega: float,
        *,
        linewidth: float = 0.0,
        modes: Modes | None = None,
    ) -> complex:
        """ν(a, h), antilinear in the first drive and linear in the second; Ω⁽²⁾ = 4π Re ν(h, h)."""
        drift, exponent = self._drift, complex(_exponents(real_number("omega", omega), linewidth))
        readout, push = (
            drift.readout(required_drive(self.network, first)),
            drift.push(required_drive(self.network, second)),
        )
        if modes is not None:
            moved = self._truncated(modes)(exponent)(push, False)
        else:
            with drift.solver(exponent) as solver:
                moved = solver.solve(push)
        return -complex(drift.ranks.sum(readout @ moved))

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
    ) -> Optimum:
        """The drive of unit cost with the largest (or smallest) "shift" or "slope" at ω.

        Transitions are numbered over all ranks here, and all ranks pass the same matrices and lists.

        Args:
            cost: the weight of |h|² for each transition (inf: cannot be driven), or a positive-definite
                sparse matrix S for h†Sh. By default the network's own, or 1.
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
        exponent = complex(_exponents(real_number("omega", omega), linewidth))
        allowed = AllowedDrives(self.network, cost, constraints, fixed, tied)
        return optimize(
            self.network, self.section, self._drift, exponent, objective, minimize, count, allowed
        )

    @one_blas_thread()
    def driven(
        self,
        drive: ArrayLike | None = None,
        *,
        omega: ArrayLike,
        amplitude: ArrayLike,
        linewidth: float = 0.0,
        tolerance: float = 1e-8,
    ) -> Driven:
        """Ω and D, exact at ε = `amplitude`. Arrays of `omega` and `amplitude` broadcast, as for a map.

        The signal has modulus 1, and a phase that turns at ω and diffuses with `linewidth`. Harmonics
        are added until Ω and D change by less than the relative `tolerance`.
        """
        drive = required_drive(self.network, drive)
        return driven(self.network, self._drift, drive, omega, amplitude, linewidth, tolerance)

    @one_blas_thread()
    def second_order_range(
        self, drive: ArrayLike | None = None, *, omega: float, linewidth: float = 0.0, accuracy: float = 0.1
    ) -> SecondOrderRange:
        """The amplitudes up to which `response` gives the changes of Ω and D to a relative `accuracy`."""
        drive, omega = required_drive(self.network, drive), real_number("omega", omega)
        second = self.response(drive, omega, linewidth=linewidth)
        shifts = np.array([second.frequency_shift, second.diffusion_shift])
        return second_order_range(self.network, self._drift, drive, shifts, omega, linewidth, accuracy)

    def frequency_gradient(self) -> Gradient:
        """The derivative of Ω by every rate at a fixed section, 2π·p[source]·d. It needs no new solve."""
        values = 2 * np.pi * self._drift.occupied * self._drift.step
        return Gradient(values, self.residual, self.method, self.network)

    def _numbers(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("frequency", "diffusion", "peclet", "residual", "method")
        }

    def _tables(self) -> dict[str, Columns]:
        return {TRANSITIONS: {"winding": self.section}}

    def _truncated(self, modes: Modes) -> Callable[[complex], Callable[[Array, bool], Array]]:
        """For each Λ, the sum Σ u v† / (λ + Λ) or its transpose."""
        generator = self._drift.generator
        if not isinstance(modes, Modes) or modes.left is None:
            raise InputError("modes must come from modes_near, with their left vectors")
        if internals(modes.network).shared is not internals(self.network).shared:
            raise InputError("these modes belong to another network")
        right, left = (
            np.array([generator.adopt(c) for c in side.T]) for side in (modes.right, modes.left.conj())
        )

        def at(exponent: complex) -> Callable[[Array, bool], Array]:
            def resolve(vector: Array, transpose: bool) -> Array:
                inner, outer = (right, left) if transpose else (left, right)
                return generator.ranks.sum(inner @ vector) / (modes.eigenvalues + exponent) @ outer

            return resolve

        return at


def required_drive(network: Network, drive: ArrayLike | None) -> Array:
    """This rank's block of `drive`, or else of the network's own. Collective."""
    given = network.drive if drive is None else drive
    if given is None:
        raise InputError(
            "no drive is given. Add the columns drive_re and drive_im, or let `markovsync optimize --out "
            "DIR` write the best one to DIR/protocol.csv (in Python: clock.optimize(omega).protocol)"
        )
    if isinstance(given, int | float) and given:  # response(7, 0.1) may be meant as ω and ε
        note(
            internals(network).ranks,
            f"the drive is {given:g} on every transition; to give a frequency, write omega=",
        )
    return internals(network).per_transition("drive", given)


def _exponents(omega: ArrayLike | None, linewidth: float) -> Array:
    """Λ = iω − linewidth."""
    values = regular_array("omega", omega)
    if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
        raise InputError(f"omega must be one or more finite real numbers, not {omega!r}")
    return np.asarray(1j * values.astype(float) - real_number("linewidth", linewidth, 0))
