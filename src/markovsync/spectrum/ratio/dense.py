"""The largest ratio of a small network from LAPACK, on rank 0."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ... import guards
from ...arrays import EPS, Array
from ..dense import eigenvalues_with_errors, nonzero
from ..eigenpair import Eigenpair
from .ranking import Ranked, Ranking, largest_possible_ratio, ratios
from .slow_modes import original, slowed

_SINGLE_CHECKS = 4  # after so many rejections, one check of all eigenvalues is cheaper
_DISPLACEMENT = 100 * EPS  # rounding moves the slow modes of a stiff chain so far, even across the axis
_RESOLVED, _OVERLAP = 1e-7, 10  # of a matrix's largest rate: slower modes get a window of their own
SLOWED = "dense LAPACK, with the fast states eliminated"


class Leaders(NamedTuple):
    modes: list[Ranked]
    """Their vectors are whole, and the bounds on their errors stand as their residuals."""
    repeated: bool
    doubtful: float
    """The largest ratio above the last one's that only rounding may have made complex; or 0."""
    spectrum: Array


def most_coherent(generator: Array, logs: Array, count: int, max_decay: float) -> Leaders:
    """From W, and the logarithms of the weights that balance it. The vectors are the balanced ones."""
    ranking, weights = Ranking(count, max_decay), np.exp(logs - logs[:, None])
    fastest = scale = abs(generator).max()
    matrix, doubtful, seen = generator / scale, 0.0, list[Array]()
    while True:
        window = _Window(matrix * weights, scale, bool(seen))
        doubtful, seen = max(doubtful, window.rank(ranking)), [*seen, window.values[window.resolved] * scale]
        # One further eigenvalue beside the stationary one must be real.
        if len(slower := abs(window.values[abs(window.values) < _RESOLVED])) < 2:
            break
        scale *= _OVERLAP * max(slower.max(), _DISPLACEMENT)
        if scale < guards.UNDERFLOW * fastest:
            doubtful = largest_possible_ratio(len(generator))
            break
        matrix = slowed(generator, scale)
    copies = [
        abs(values / mode.pair.value - 1) < guards.RATIO_TIE for mode in ranking.modes for values in seen
    ]
    matters = doubtful > max(ranking.ratio, guards.RATIO_MARGIN)
    repeated = any(each.sum() > 1 for each in copies)
    return Leaders(ranking.modes, repeated, doubtful if matters else 0.0, np.concatenate(seen))


class _Window:
    """The eigenvalues that one matrix resolves, in units of `scale`. It is W, or else a `slowed` W."""

    def __init__(self, matrix: Array, scale: float, is_slowed: bool) -> None:
        self._matrix, self._scale, self._is_slowed = matrix, scale, is_slowed
        own = np.linalg.eigvals(matrix)
        self._own = own[nonzero(own)]
        self.values = original(self._own) if is_slowed else self._own
        self.resolved = (abs(self.values) >= _RESOLVED / _OVERLAP) & (abs(self.values) <= _OVERLAP)

    def rank(self, ranking: Ranking) -> float:
        """Offer it the modes, and return the largest ratio that was passed over as doubtful.

        Rounding splits a defective real eigenvalue into a cluster, so Im λ has to exceed its own error.
        """
        chosen = self.resolved & (self.values.imag < 0)
        chosen &= ranking.admits((self.values + _DISPLACEMENT) * self._scale)
        below, own = self.values[chosen], self._own[chosen]
        hopes = -below.imag / np.maximum(-below.real - _DISPLACEMENT, EPS * abs(below))
        doubtful, rejected, sound = 0.0, 0, None
        for index in np.argsort(-hopes):
            if hopes[index] < ranking.ratio * (1 - guards.RATIO_TIE):
                break
            if rejected == _SINGLE_CHECKS and sound is None:
                sound = _clearly_complex(self._matrix)
            near = -guards.CLEARLY_COMPLEX * own[index].imag
            if sound is not None and not (abs(sound - own[index]) < near).any():
                continue
            value, vector, error, overlap = _refine(self._matrix, own[index])
            if not error < _allowed_error(value, overlap):
                doubtful, rejected = max(doubtful, float(ratios(below[index]))), rejected + 1
                continue
            if self._is_slowed:
                value, error = complex(original(value)), error / abs(1 + value) ** 2
            if ranking.improves(value * self._scale):
                pair = Eigenpair(value * self._scale, vector, error / abs(value), 0.0)
                ranking.accept(Ranked(pair, pair.ratio, 1.0, SLOWED if self._is_slowed else "dense LAPACK"))
        return doubtful


def _clearly_complex(matrix: Array) -> Array:
    """The test of `_refine` for all eigenvalues at once."""
    values, errors, overlaps = eigenvalues_with_errors(matrix)
    return values[errors < _allowed_error(values, overlaps)]


def _allowed_error(values: Array | complex, overlaps: Array | float) -> Array:
    """A cluster of n false eigenvalues scatters n times as far as their first-order bounds say."""
    share = np.where(overlaps > 1 / guards.HUGE_CONDITION, guards.CLEARLY_COMPLEX, guards.EIGENVALUE_NOTED)
    return share * abs(np.asarray(values).imag)


def _refine(matrix: Array, value: complex) -> tuple[complex, Array, float, float]:
    """By two-sided inverse iteration: the eigenpair, a first-order bound of its error, and 1/condition."""
    shifted = matrix.astype(complex)
    shifted[np.diag_indices_from(shifted)] -= value * (1 + 1e-13)
    factors, pivots, _ = linalg.lapack.zgetrf(shifted, overwrite_a=True)
    diagonal = factors.diagonal()
    np.fill_diagonal(factors, np.where(diagonal == 0, EPS * abs(value), diagonal))
    right, left = np.random.default_rng(0).standard_normal((2, len(matrix)))
    for _ in range(3):
        right, left = (linalg.lu_solve((factors, pivots), v, side) for side, v in enumerate((right, left)))
        right, left = right / linalg.norm(right), left / linalg.norm(left)
    image, overlap = matrix @ right.real + 1j * (matrix @ right.imag), left @ right
    value = complex(left @ image / overlap)
    slack = abs(image - value * right) + EPS * (abs(matrix) @ abs(right))
    return value, right, float(abs(left) @ slack / abs(overlap)), float(abs(overlap))
