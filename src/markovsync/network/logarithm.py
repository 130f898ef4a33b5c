"""The generator behind a matrix of transition probabilities that was estimated at a lag time."""

import warnings

import numpy as np
from scipy import linalg

from ..arrays import EPS, Array
from ..errors import InputError

MOST_STATES = 4000  # a dense logarithm of this size takes minutes
_SINGULAR = 1e-13
_NOISE = 100  # times the rounding of the logarithm: a smaller rate is none


def rates_at_lag(steps: Array, lag: float, notes: list[str]) -> Array:
    """From P = exp(lag·Q), with the sources in rows: the rates of the generator nearest log(P)/lag."""
    values = np.linalg.eigvals(steps)
    if ((values.real <= _SINGULAR) & (abs(values.imag) <= _SINGULAR)).any():
        worst = values[abs(values.imag) <= _SINGULAR].real.min()
        raise InputError(
            f"the matrix has the eigenvalue {worst:.2g}, so no continuous-time chain gives it. Estimate it "
            "at a shorter lag, or leave out --lag to take it as P − I"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Its accuracy is measured below.
        logarithm = linalg.logm(steps).real
    nearest = np.array([_nearest_row(row, k) for k, row in enumerate(logarithm)])
    nearest[nearest < _NOISE * EPS * len(steps) ** 0.5 / abs(values).min()] = 0
    generator = nearest - np.diag(nearest.sum(axis=1))
    distance = abs(generator - logarithm).sum() / (abs(logarithm).sum() or 1)
    misfit = abs(linalg.expm(generator) - steps).max()
    notes.append(
        f"took the logarithm at the lag {lag:g}: the nearest valid generator differs from it by "
        f"{distance:.1e} of its size, and gives each probability back to within {misfit:.1e}"
    )
    if abs(np.angle(values)).max() > np.pi / 2:
        notes.append("a mode turns by more than a quarter within one lag, so faster ones may be aliased")
    return nearest / lag


def _nearest_row(row: Array, own: int) -> Array:
    """The rates of the nearest row that sums to 0 and has no negative rate.

    This is the quasi-optimisation of Kreinin and Sidelnikova, Algo Research Quarterly 4, 23 (2001).
    """
    falling = np.sort(np.delete(row, own))[::-1]
    shifts = (row[own] + np.append(0, np.cumsum(falling))) / np.arange(1, len(row) + 1)
    rates = np.maximum(row - shifts[np.count_nonzero(falling > shifts[1:])], 0)
    rates[own] = 0
    return rates
