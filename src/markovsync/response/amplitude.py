"""Which finite driving signals a network allows."""

import math

import numpy as np

from ..arrays import EPS, Array
from ..errors import InputError
from ..network import Network, internals


def max_amplitude(network: Network, drive: Array) -> float:
    """The largest ε that keeps w + ε(h z + h̄ z̄) non-negative for |z| = 1. Collective."""
    driven = drive != 0
    with np.errstate(over="ignore"):
        return -internals(network).ranks.largest(-network.rate[driven] / (2 * abs(drive[driven])))


def require_allowed(network: Network, drive: Array, amplitude: float, trough: float = 1.0) -> None:
    """For a signal that dips `trough` times as low as the sine. Collective."""
    largest = max_amplitude(network, drive) / trough
    if abs(amplitude) > largest * (1 + 8 * EPS):
        raise InputError(
            f"the amplitude {amplitude:g} makes a rate negative; the largest allowed one is "
            + rounded_down(largest)
        )


def require_moving(omega: float, linewidth: float) -> None:
    if omega == 0 and linewidth == 0:
        raise InputError(
            "with omega = 0 and linewidth = 0 the signal stands still, and the result depends on its "
            "phase; give one of them, or change the rates themselves"
        )


def rounded_down(value: float) -> str:
    """Ten digits, rounded so that typing them back is allowed."""
    text = f"{value:.10g}"
    if float(text) > value * (1 + 4 * EPS):
        text = f"{float(text) - 10.0 ** (math.floor(math.log10(value)) - 9):.10g}"
    return text
