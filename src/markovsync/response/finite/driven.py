"""Frequency and diffusion at a finite amplitude."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import guards
from ...arrays import Array, plain, real_array, real_number
from ...errors import InputError
from ...network import Network, Result, internals
from ...network.drive import Drive
from ...progress import note
from ..amplitude import modulation_of, require_allowed, require_moving
from ..drift import Drift
from ..modulation import Modulation
from ..waveform import Waveform
from .harmonics import Harmonics
from .nonlinear import NonlinearHarmonics
from .switching import Switching
from .truncation import Point, converge, undriven_values


@dataclass(frozen=True, eq=False)
class Driven(Result):
    """The clock at finite ε. Each is a number, or an array of the shape `omega` and `amplitude` broadcast to.

    Attributes:
        frequency, diffusion, peclet: Ω, D and Ω/D.
        frequency_error, diffusion_error: estimates of their absolute errors.
        harmonics: the highest power of the signal that was kept; 0 for pulses, which need none.
        residual: the largest relative residual of any solve behind it, or what slow modes make of that.
    """

    omega: Any
    amplitude: Any
    linewidth: float
    frequency: Any
    diffusion: Any
    peclet: Any
    frequency_error: Any
    diffusion_error: Any
    harmonics: Any
    residual: float
    method: str
    network: Network = field(repr=False)
    waveform: str = "sine"


@contextmanager
def exact_points(
    drift: Drift, drive: Array | Modulation, waveform: Waveform, omega: float, linewidth: float
) -> Iterator[tuple[Callable[[float, float], Point], Harmonics | Switching]]:
    """A function of the amplitude and the tolerance, and the equations behind it. Collective."""
    if waveform.duty:
        pulses = Switching(drift, drive, waveform, omega, linewidth)
        yield pulses.point, pulses
    elif isinstance(drive, Modulation):
        with NonlinearHarmonics(drift, drive, omega, linewidth) as nonlinear:
            yield nonlinear.point, nonlinear
    else:
        with Harmonics(drift, np.array(waveform.drives(drive)), omega, linewidth) as system:
            yield partial(converge, system), system


def driven(
    network: Network,
    drift: Drift,
    drive: Drive,
    omega: ArrayLike,
    amplitude: ArrayLike,
    linewidth: float,
    tolerance: float,
    waveform: Waveform,
) -> Driven:
    """See `Oscillator.driven`."""
    ranks = internals(network).ranks
    with ranks.together():
        omega, amplitude = real_array("omega", omega), real_array("amplitude", amplitude)
        try:
            omega, amplitude = (np.array(values) for values in np.broadcast_arrays(omega, amplitude))
        except ValueError:
            raise InputError(
                f"omega and amplitude have the shapes {omega.shape} and {amplitude.shape}"
            ) from None
        if not omega.size:
            raise InputError("omega and amplitude must not be empty")
        linewidth = real_number("linewidth", linewidth, 0)
        if not 1e-12 <= real_number("tolerance", tolerance) < 1:
            raise InputError(f"tolerance must lie between 1e-12 and 1, not {tolerance}")
        require_moving(abs(omega[amplitude != 0]).min(initial=1), linewidth)
    ranks.require_same(
        "omega, amplitude, linewidth and tolerance", omega.ravel(), amplitude.ravel(), linewidth, tolerance
    )
    require_allowed(network, drive, abs(amplitude).max(), waveform)
    if (amplitude < 0).any() and waveform.name != "sine":
        raise InputError(
            "with a wave form, the amplitude must not be negative; change the drive's phase instead"
        )

    points: dict[int, Point] = {}
    modulation = modulation_of(drive, waveform) or drive.pattern
    # The rates under the strongest signal also give those under weaker ones.
    order = np.argsort(-abs(amplitude), axis=None, kind="stable")
    for frequency in np.unique(omega):
        with exact_points(drift, modulation, waveform, float(frequency), linewidth) as (point, system):
            for index in order[omega.flat[order] == frequency].tolist():
                points[index] = point(float(amplitude.flat[index]), tolerance)
            method = system.name
    changes, errors, harmonics, residuals = map(
        np.array, zip(*(points[k] for k in sorted(points)), strict=True)
    )
    frequency, diffusion = (changes + undriven_values(drift)).T
    if (worst := residuals.max()) > max(tolerance, 1e-9):
        note(ranks, f"rounding in this stiff chain limits the driven values to about {worst:.0e}")
    if (errors[:, 1] > guards.HARMONICS_DOUBTFUL * diffusion).any():
        note(ranks, "the driven diffusion is too small to resolve here: compare it with diffusion_error")
    with np.errstate(divide="ignore", invalid="ignore"):
        peclet = np.where(diffusion > 0, frequency / diffusion, np.nan)

    names = ("frequency", "diffusion", "peclet", "frequency_error", "diffusion_error", "harmonics")
    columns = zip(names, (frequency, diffusion, peclet, *errors.T, harmonics), strict=True)
    results = {name: plain(values.reshape(omega.shape)) for name, values in columns}
    residual = float(max(drift.residual, residuals.max()))
    signal = (plain(omega), plain(amplitude), linewidth)
    return Driven(
        *signal, **results, residual=residual, method=method, network=network, waveform=waveform.name
    )
