"""The response to weak driving, exact or on a set of modes.

Rates that are not linear in the signal also change at order ε². Only the mean of that counts here, and it
shifts Ω and D as any lasting change of the rates does, at every ω alike.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, plain, real_number
from ..dynamics import Resolve, frequencies, sweep
from ..errors import InputError
from ..network import Network, Result, internals
from ..network.drive import Drive
from ..spectrum import Modes
from .amplitude import require_laws
from .drift import Drift
from .forcing import Forcing
from .waveform import Waveform


@dataclass(frozen=True, eq=False)
class Response(Result):
    """Coefficients of ε². Each is a number, or an array if `omega` was one.

    Attributes:
        frequency_shift: Ω⁽²⁾.
        slope: ∂Ω⁽²⁾/∂ω.
        diffusion_shift: D⁽²⁾.
        peclet_shift: the shift of Ω/D; where it has the sign of Ω, the clock gains precision.
        truncation_error: on a mode set, the relative error of `frequency_shift`. For pulses, that
            of ending their series. Else None.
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
    waveform: str = "sine"


def exponents_of(omega: ArrayLike | None, linewidth: float) -> Array:
    """Λ = iω − linewidth."""
    return np.asarray(1j * frequencies(omega) - real_number("linewidth", linewidth, 0))


def response(
    network: Network, drift: Drift, drive: Drive, exponents: Array, waveform: Waveform, modes: Modes | None
) -> Response:
    """See `Oscillator.response`."""
    resolvent = None if modes is None else truncated_resolvent(network, modes)
    residuals, methods = [0.0], []

    def exact(part: Array, points: Array) -> Array:
        forcing = Forcing(drift, part)
        curve = sweep(forcing, points, "the response")
        residuals.append(max(forcing.residual, curve.residuals.max()))
        methods.extend(curve.methods)
        return np.array(forcing.shifts(curve.values, points))

    def on_modes(part: Array, points: Array) -> Array:
        assert resolvent is not None
        forcing = Forcing(drift, part)
        return np.array(forcing.shifts(np.array([forcing.through(resolvent(z)) for z in points]), points))

    signal = (drive, exponents.ravel(), frequency := 2 * np.pi * drift.current)
    lasting = _lasting_shifts(drift, drive, waveform)
    shifts, error = waveform.summed(exact, *signal)
    shifts = shifts + lasting
    drift.note_if_rough(max(residuals), "this response")
    residual, method = max(drift.residual, *residuals), "; ".join(dict.fromkeys(methods))
    if modes is not None:
        whole, shifts = shifts[0], waveform.summed(on_modes, *signal)[0] + lasting
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.where(shifts[0] == whole, 0.0, abs(shifts[0] - whole) / abs(whole))
        residual = max(residual, modes.residuals.max())
        method = f"{len(modes.eigenvalues)} modes, compared with {method}"
    diffusion = 2 * np.pi**2 * drift.variance_rate or np.nan
    peclet = (shifts[0] - frequency / diffusion * shifts[2]) / diffusion

    def shaped(values: Array | None) -> Any:
        return None if values is None else plain(values.reshape(exponents.shape))

    omega, shift, slope, spread, peclet, error = map(shaped, (exponents.imag, *shifts, peclet, error))
    linewidth, solved = float(abs(exponents.real).max()), (float(residual), method, network, waveform.name)
    return Response(omega, linewidth, shift, slope, spread, peclet, error, *solved)


def _lasting_shifts(drift: Drift, drive: Drive, waveform: Waveform) -> Array:
    """What the change of the mean rates adds to Ω⁽²⁾, its slope and D⁽²⁾, as a column."""
    shifts = np.zeros((3, 1))
    if drive.laws is None and drive.saved_mean is None:
        return shifts
    if waveform.name != "sine":
        require_laws(drive, "a wave form")
    if drift.ranks.any((change := drive.mean_change(waveform.covariance(drive.settings))).any()):
        shifts[::2, 0] = drift.ranks.sum(drift.rate_gradients() @ change)
    return shifts


def lasting_form(network: Network, drift: Drift, first: Drive, second: Drive) -> complex:
    """What the change of the mean rates adds to ν(a, h)."""
    gradient = drift.occupied * drift.step / 2
    if first.saved_mean is not None and (alike := first.multiple(second.pattern)) is first:
        return complex(drift.ranks.sum(gradient @ alike.mean_change()))
    for drive in (first, second):
        require_laws(drive, "a product with another drive")
    if first.laws is None or second.laws is None:
        return 0j
    names = list(dict.fromkeys(first.laws.names + second.laws.names))
    a, h = np.zeros((2, len(names)), complex)
    a[[names.index(name) for name in first.laws.names]] = first.settings
    h[[names.index(name) for name in second.laws.names]] = second.settings
    laws = internals(network).laws(names, first.laws.free & second.laws.free)
    return complex(a.conj() @ laws.hessian(gradient) @ h)


def truncated_resolvent(network: Network, modes: Modes) -> Callable[[complex], Resolve]:
    """For each Λ, the sum Σ u v† / (λ + Λ) or its transpose."""
    generator = internals(network).generator
    if not isinstance(modes, Modes) or modes.left is None:
        raise InputError("modes must come from modes_near, with their left vectors")
    if internals(modes.network).shared is not internals(network).shared:
        raise InputError("these modes belong to another network")
    right, left = (
        np.array([generator.adopt(c) for c in side.T]) for side in (modes.right, modes.left.conj())
    )

    def at(exponent: complex) -> Resolve:
        def resolve(vector: Array, transpose: bool) -> Array:
            inner, outer = (right, left) if transpose else (left, right)
            return generator.ranks.sum(inner @ vector) / (modes.eigenvalues + exponent) @ outer

        return resolve

    return at
