"""The range of amplitudes in which second order holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, real_number
from ...errors import InputError
from ...network import Network, Result
from ...network.drive import Drive
from ..amplitude import max_amplitude, modulation_of, require_moving
from ..drift import Drift
from ..waveform import Waveform
from .driven import exact_points
from .truncation import Point

_STRIDE = 1.5
_PRECISION = 1.01
_WEAK = 0.02
_SHRINKINGS = 6


@dataclass(frozen=True, eq=False)
class SecondOrderRange(Result):
    """The amplitudes, to 1%, up to which ε² times a shift is within `accuracy` of the exact change.

    Attributes:
        frequency, diffusion: the limit for each. It is 0 where that shift vanishes and the change does not.
        max_amplitude: the largest allowed ε. A limit equal to it means that second order never fails.
    """

    frequency: float
    diffusion: float
    max_amplitude: float
    accuracy: float
    residual: float
    method: str
    network: Network = field(repr=False)


def second_order_range(
    network: Network,
    drift: Drift,
    drive: Drive,
    shifts: Array,
    omega: float,
    linewidth: float,
    accuracy: float,
    waveform: Waveform,
) -> SecondOrderRange:
    """See `Oscillator.second_order_range`. `shifts` are Ω⁽²⁾ and D⁽²⁾."""
    if not 1e-4 <= real_number("accuracy", accuracy) < 1:
        raise InputError(f"accuracy must lie between 1e-4 and 1, not {accuracy}")
    require_moving(omega, linewidth)
    largest = max_amplitude(network, drive, waveform)
    if largest in (0, math.inf):
        return SecondOrderRange(
            largest, largest, largest, accuracy, drift.residual, "no solve needed", network
        )
    with drift.solver(complex(-linewidth, omega)) as solver:
        moved = float(drift.ranks.total(abs(solver.solve(drift.push(drive.pattern), tolerance=1e-3))))
    # Begin where both the rates and the distribution are barely modulated.
    weak = _WEAK * min(largest, 1 / moved if moved else math.inf)
    points: dict[float, Point] = {}
    modulation = modulation_of(drive, waveform) or drive.pattern
    with exact_points(drift, modulation, waveform, omega, linewidth) as (point_at, system):

        def holds(amplitude: float) -> Array:
            if amplitude not in points:
                points[amplitude] = point_at(amplitude, 1e-10)
            exact = points[amplitude]
            return abs(amplitude**2 * shifts - exact.changes) <= accuracy * abs(exact.changes) + exact.errors

        frequency = _first_failure(lambda amplitude: holds(amplitude)[0], weak, largest)
        diffusion = _first_failure(lambda amplitude: holds(amplitude)[1], weak, largest)
        limits = [
            limit if limit == largest or (limit and _resolved(points[limit], k, accuracy)) else 0.0
            for k, limit in enumerate((frequency, diffusion))
        ]
        residual = max(drift.residual, *(point.residual for point in points.values()))
        return SecondOrderRange(
            limits[0], limits[1], largest, accuracy, float(residual), system.name, network
        )


def _resolved(point: Point, which: int, accuracy: float) -> bool:
    """Whether the agreement is more than a change that is lost in its own error."""
    return bool(point.errors[which] < accuracy * np.abs(point.changes[which]))


def _first_failure(holds: Callable[[float], bool], weak: float, largest: float) -> float:
    low = next((eps for eps in (weak / 3**k for k in range(_SHRINKINGS)) if holds(eps)), 0.0)
    if not low:
        return 0.0
    while holds(high := min(_STRIDE * low, largest)):
        if high == largest:
            return largest
        low = high
    while high > _PRECISION * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
