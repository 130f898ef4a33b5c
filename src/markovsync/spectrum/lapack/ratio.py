"""The largest ratio of a small network from LAPACK, on rank 0."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ... import guards
from ...arrays import EPS, Array
from ...parallel import Ranks
from ..eigenpair import Eigenpair, clear_entries, presence
from ..ranking import Mode, by_ratio, largest_possible_ratio, ratios
from .matrix import eigenvalues_with_errors, nonzero, shifted_lu
from .slow_modes import original, slowed

_SINGLE_CHECKS = 4  # after so many rejections, one check of all eigenvalues is cheaper
_DISPLACEMENT = 100 * EPS  # rounding moves the slow modes of a stiff chain so far, even across the axis
_RESOLVED, _OVERLAP = 1e-7, 10  # of a matrix's largest rate: slower modes get a window of their own
SLOWED = "dense LAPACK, with the fast states eliminated"


class Leaders(NamedTuple):
    modes: list[Mode]
    """Their vectors are whole, and the bounds on their errors stand as their residuals."""
    repeated: bool
    doubtful: float
    """The largest ratio above the last one's that only rounding may have made complex; or 0."""

    def beats(self, other: "Leaders") -> bool:
        """By larger ratios; or else by less doubt."""
        own, others = (sum(mode.pair.ratio for mode in each.modes) for each in (self, other))
        tied = abs(own - others) <= guards.SAME_EIGENVALUE * own
        return self.doubtful < other.doubtful if tied else own > others


class Request(NamedTuple):
    number: int
    max_decay: float
    logs: Array
    """Of the weights that balance W."""
    p: Array | None = None
    """Given p, only the modes that the chain shows count."""

    def presence(self, left: Array) -> float | None:
        """Of a left vector of the balanced matrix."""
        clear = left * clear_entries(Ranks(), left)
        return None if self.p is None else presence(Ranks(), self.p, clear * np.exp(-self.logs))

    def shows(self, left: Array) -> bool:
        return (share := self.presence(left)) is None or share >= guards.LEAST_PRESENCE

    def to_beat(self, modes: list[Mode]) -> float:
        return modes[-1].pair.ratio if len(modes) == self.number else 0.0


def most_coherent(generator: Array, request: Request) -> Leaders:
    """The vectors are the balanced ones."""
    modes, weights = list[Mode](), np.exp(request.logs - request.logs[:, None])
    fastest = scale = abs(generator).max()
    matrix, doubtful, seen = generator / scale, 0.0, list[Array]()
    while True:
        window = _Window(matrix * weights, scale, bool(seen))
        doubtful, seen = (
            max(doubtful, window.rank(request, modes)),
            [*seen, window.values[window.resolved] * scale],
        )
        # One further eigenvalue beside the stationary one must be real.
        if len(slower := abs(window.values[abs(window.values) < _RESOLVED])) < 2:
            break
        scale *= _OVERLAP * max(slower.max(), _DISPLACEMENT)
        if scale < guards.UNDERFLOW * fastest:
            doubtful = largest_possible_ratio(len(generator))
            break
        matrix = slowed(generator, scale)
    copies = (abs(values / mode.pair.value - 1) < guards.RATIO_TIE for mode in modes for values in seen)
    matters = doubtful > max(request.to_beat(modes), guards.RATIO_MARGIN)
    return Leaders(modes, any(each.sum() > 1 for each in copies), doubtful if matters else 0.0)


class _Window:
    """The eigenvalues that one matrix resolves, in units of `scale`. It is W, or else a `slowed` W."""

    def __init__(self, matrix: Array, scale: float, is_slowed: bool) -> None:
        self._matrix, self._scale, self._is_slowed = matrix, scale, is_slowed
        own = np.linalg.eigvals(matrix)
        self._own = own[nonzero(own)]
        self.values = original(self._own) if is_slowed else self._own
        self.resolved = (abs(self.values) >= _RESOLVED / _OVERLAP) & (abs(self.values) <= _OVERLAP)

    def rank(self, request: Request, modes: list[Mode]) -> float:
        """Add the better modes to the list, and return the largest ratio that was passed over as doubtful.

        Rounding splits a defective real eigenvalue into a cluster, so Im λ has to exceed its own error.
        """
        chosen = self.resolved & (self.values.imag < 0)
        chosen &= -(self.values.real + _DISPLACEMENT) * self._scale <= request.max_decay
        below, own = self.values[chosen], self._own[chosen]
        hopes = -below.imag / np.maximum(-below.real - _DISPLACEMENT, EPS * abs(below))
        doubtful, rejected, screened, tried = 0.0, 0, None, list[complex]()
        for index in np.argsort(-hopes):
            if hopes[index] < max(request.to_beat(modes) * (1 - guards.RATIO_TIE), guards.LEAST_RATIO):
                break
            if np.isclose(tried, own[index], guards.RATIO_TIE, _DISPLACEMENT).any():
                continue
            tried.append(own[index])
            if rejected == _SINGLE_CHECKS and screened is None:
                screened = _screened(self._matrix, request)
            if screened is not None:
                near = abs(screened[0] - own[index]) < -guards.CLEARLY_COMPLEX * own[index].imag
                doubtful = max(doubtful, float(ratios(below[index])) * (not near.any()))
                if not screened[1][near].any():
                    continue
            value, vector, left, error, overlap = _refine(self._matrix, own[index])
            if not ((clear := error < _allowed_error(value, overlap)) and request.shows(left)):
                doubtful = max(doubtful, float(ratios(below[index])) * (not clear))
                rejected += 1
                continue
            if self._is_slowed:
                value, error = complex(original(value)), error / abs(1 + value) ** 2
            pair = Eigenpair(value * self._scale, vector, error / abs(value), 0.0)
            known = any(abs(mode.pair.value - pair.value) < mode.reach for mode in modes)
            if not known and -pair.value.real <= request.max_decay and pair.ratio > guards.LEAST_RATIO:
                mode = Mode(pair, 1.0, SLOWED if self._is_slowed else "dense LAPACK", request.presence(left))
                modes[:] = by_ratio([*modes, mode])[: request.number]
        return doubtful


def _screened(matrix: Array, request: Request) -> tuple[Array, Array]:
    """All clearly complex eigenvalues, and which of them count: the tests on `_refine`, all at once."""
    values, errors, overlaps, lefts = eigenvalues_with_errors(matrix)
    clear = errors < _allowed_error(values, overlaps)
    return values[clear], np.array([*map(request.shows, lefts.T[clear])], bool)


def _allowed_error(values: Array | complex, overlaps: Array | float) -> Array:
    """A cluster of n false eigenvalues scatters n times as far as their first-order bounds say."""
    share = np.where(overlaps > 1 / guards.HUGE_CONDITION, guards.CLEARLY_COMPLEX, guards.EIGENVALUE_NOTED)
    return share * abs(np.asarray(values).imag)


def _refine(matrix: Array, value: complex) -> tuple[complex, Array, Array, float, float]:
    """By inverse iteration: the eigenvalue, its two vectors, a first-order error, and 1/condition."""
    factors, sizes = shifted_lu(matrix, value), abs(matrix)
    right, left = np.random.default_rng(0).standard_normal((2, len(matrix)))
    iterates = list[tuple[complex, Array, Array, float, float]]()
    for _ in range(3):
        right, left = (linalg.lu_solve(factors, v, side) for side, v in enumerate((right, left)))
        right, left = right / linalg.norm(right), left / linalg.norm(left)
        image, overlap = matrix @ right.real + 1j * (matrix @ right.imag), left @ right
        value = complex(left @ image / overlap) if iterates else value
        slack = abs(image - value * right) + EPS * (sizes @ abs(right))
        iterates.append((value, right, left, float(abs(left) @ slack / abs(overlap)), float(abs(overlap))))
    # Far from normal, only the first step has a small residual.
    return iterates[0] if 10 * iterates[0][3] < iterates[-1][3] else iterates[-1]
