"""The goal of the largest ratio to a tolerance."""

from collections.abc import Callable

import numpy as np

from ... import guards
from ...solve import Policy
from ..eigenpair import Eigenpair
from ..ranking import Mode, by_ratio
from ..transforms.enclosure import Enclosure
from ..transforms.filters import Filter
from .wedge import Wedge, blur

_ROUGH = 1e-3  # a looser estimate needs no powers of the filter
_OUTLINE = 3  # tolerances by which the likely cells lie beyond a blend


class Estimate(Wedge):
    """On a crowded boundary, a blend of the modes near the tip comes long before any one of them."""

    exact = False

    def __init__(self, policy: Policy, max_decay: float, tolerance: float) -> None:
        super().__init__(policy, 1, max_decay, max(tolerance, guards.RATIO_MARGIN))
        self.tolerance, self._blends = self.margin, list[Mode]()

    @property
    def modes(self) -> list[Mode]:
        return by_ratio([*super().modes, *self._blends])[:1]

    @property
    def proves(self) -> bool:
        return not (self._blends and self.modes[0] is self._blends[0])

    @property
    def line(self) -> float:
        return super().line if self.proves else self.ratio * (1 + _OUTLINE * self.tolerance)

    def repeats(self, enclosure: Enclosure) -> int:
        return 1 if self.tolerance > _ROUGH else enclosure.repeats

    def consider(self, blends: Callable[[], list[Eigenpair]], design: Filter, steps: int) -> None:
        super().consider(blends, design, steps)
        assert self._blend is not None
        # On fewer states, single modes stand further out of the rest and need longer to emerge.
        mode, share = (
            Mode(self._blend, 1.0, f"Arnoldi on {design.name}"),
            (self.generator.states / 1e6) ** 0.6,
        )
        allowed = np.clip(share, 0.2, 1) * self.tolerance * mode.pair.ratio / (1 + mode.pair.ratio**2)
        if self.counts(mode) and blur(design, steps, mode.value) < allowed:
            self._blends = by_ratio([*self._blends, mode])[:1]
