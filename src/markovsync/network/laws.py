"""How a model's rates follow its parameters, beyond the first derivative.

A parameter k that is *turned* by u has the value k(1 + u). All derivatives here are by u.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np

from .. import guards
from ..arrays import EPS, Array
from ..errors import InputError
from ..parallel import Ranks
from .annotations import Column

_STEPS = (2.0**-9, 2.0**-13, 2.0**-17)  # The first suits all but the steepest laws.
_REMEMBERED_BYTES, _MOST_REMEMBERED = 2**27, 4096


class Laws:
    """The rates of the `free` transitions as functions of some parameters. All collective.

    Attributes:
        names: of the parameters, in the order in which their turns are given.
        obstacle: why the model last refused to give its rates, or "".
    """

    def __init__(
        self,
        ranks: Ranks,
        rate: Array,
        free: Array,
        elasticities: Mapping[str, Column],
        rescaled: Callable[[Mapping[str, float]], Array],
    ) -> None:
        self.ranks, self.rate, self.free, self.names = ranks, rate, free, list(elasticities)
        self.obstacle = ""
        self._elasticities, self._rescaled = list(elasticities.values()), rescaled
        # Along a direction with no special relation to the laws, every second derivative shows.
        self._generic = np.random.default_rng(0).uniform(0.5, 1, len(self.names))
        # An evaluation may cost a whole build of the model. All ranks must forget the same ones.
        self._known: dict[bytes, tuple[Array, str]] = {}
        self._capacity = min(_REMEMBERED_BYTES // (8 * ranks.max(len(rate))), _MOST_REMEMBERED)

    def pattern(self, number: int) -> Array:
        """The first derivative of the rates by one parameter."""
        return np.where(self.free, self.rate * self._elasticities[number](), 0)

    def relative(self, turns: Array) -> Array:
        """Each rate's change over the rate. Outside a law's domain it is below −1, or not finite."""
        if (key := (turns + 0.0).tobytes()) not in self._known:
            if len(self._known) > self._capacity:
                del self._known[next(iter(self._known))]
            self._known[key] = self._evaluated(turns)
        change, self.obstacle = self._known[key]
        return change

    def _evaluated(self, turns: Array) -> tuple[Array, str]:
        factors = {name: 1 + turn for name, turn in zip(self.names, turns.tolist(), strict=True) if turn}
        if not factors:
            return np.zeros(len(self.rate)), ""
        try:
            with np.errstate(all="ignore"):
                return np.where(self.free, self._rescaled(factors) - 1, 0), ""
        except InputError as error:
            return np.full(len(self.rate), np.nan), str(error)

    def curvature(self, direction: Array) -> Array:
        """The second derivative of the rates along `direction`, which is exactly 0 where they are linear."""
        if (found := self._curvature(direction)) is not None:
            return found
        units, turned = np.eye(len(self.names)), np.flatnonzero(direction).tolist()
        culprits = next(([k] for k in turned if self._curvature(units[k]) is None), turned)
        for step in (_STEPS[-1], -_STEPS[-1]):
            self.relative(step * units[culprits].sum(axis=0))
            if self.obstacle:
                break
        cause = self.obstacle or (
            "a rate has a kink or a jump at the present value, so that the response is not of second order. "
            "Take other knobs, or a finite amplitude with `driven` or `simulate`"
        )
        raise InputError(f"cannot turn {', '.join(self.names[k] for k in culprits)}: {cause}")

    def _curvature(self, direction: Array) -> Array | None:
        """By Richardson's extrapolation of central differences. None if they do not settle."""
        size = abs(direction).max()
        found, pending = np.zeros(len(self.rate)), self.free.copy()
        for step in _STEPS:
            up, down = (self.relative(direction / (size or 1.0) * turn) for turn in (step, -step))
            with np.errstate(all="ignore"):
                near, scale = (up + down) / step**2, 1 + abs(up - down) / (2 * step)
                pending &= ~(abs(near) / scale <= 32 * EPS / step**2)
            if self.ranks.any(pending.any()):
                up, down = (self.relative(direction / size * turn) for turn in (2 * step, -2 * step))
                with np.errstate(all="ignore"):
                    error = (up + down) / (2 * step) ** 2 - near
                    settled = pending & (abs(error) / (abs(near) + scale / 10) <= guards.SMOOTH_LAW)
                found[settled] = near[settled] - error[settled] / 3
                pending &= ~settled
            if not self.ranks.any(pending.any()):
                return found * self.rate * size**2
        return None

    def curved(self) -> Array:
        """Which local transitions have any second derivative."""
        return self.curvature(self._generic) != 0

    def hessian(self, weights: Array) -> Array:
        """The second derivatives of Σ weights·rate by all pairs of parameters."""
        count, ranks = len(self.names), self.ranks
        units, matrix, generic = np.eye(count), np.zeros((count, count)), self._generic
        curved = (along := self.curvature(generic)) != 0
        whole, size = ranks.sum(np.array([weights @ along, abs(weights) @ abs(along)]))
        if count == 1 or not size:
            return matrix + whole / generic[0] ** 2
        known: set[tuple[int, int]] = set()

        def fill(knobs: Iterable[int], pairs: Iterable[Sequence[int]]) -> None:
            for j, k in (*((k, k) for k in knobs), *pairs):
                if (j, k) not in known:
                    known.add((j, k))
                    both = ranks.sum(weights @ self.curvature(np.maximum(units[j], units[k])))
                    matrix[j, k] = matrix[k, j] = both if j == k else (both - matrix[j, j] - matrix[k, k]) / 2

        acts = [np.packbits(self.pattern(k)[curved] != 0) for k in range(count)]
        shared = ranks.sum(np.array([[(first & second).any() for second in acts] for first in acts], int))
        fill(np.flatnonzero(shared.diagonal()).tolist(), np.argwhere(np.triu(shared, 1)).tolist())
        # A law at its extremum has no first derivative to show which knobs act on it.
        if abs(generic @ matrix @ generic - whole) > guards.SAME_CURVATURE * (size + abs(matrix).sum()):
            fill(range(count), combinations(range(count), 2))
        return matrix
