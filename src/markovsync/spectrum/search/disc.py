"""The goals of the modes nearest a point, and of the left vectors of known modes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import SolverError
from ...solve import Policy
from ..eigenpair import Eigenpair
from ..evidence import FIRST, INNER, LAST, OUTER, angle, grid, point
from ..ranking import Mode
from ..similarity import Similarity
from ..transforms.enclosure import Enclosure
from ..transforms.filters import Filter, around_pole
from .goal import Enough, Goal, LeftOf, Target


class Disc(Goal):
    """Its rim passes the last of the `count` modes. Their own cells stay open until they are deflated."""

    prefix, counts_repeats, surveys = "modes_", True, False

    def __init__(self, policy: Policy, centre: complex, count: int, name: str) -> None:
        super().__init__(policy, name)
        self.origin, self.count, self.spare = centre, count, 2 * count
        self._finding = (0, 0)
        """How many modes a filter has found, and in how many steps. It gets as many to exclude others."""

    @property
    def modes(self) -> list[Mode]:
        return sorted(self.found.modes, key=lambda mode: abs(mode.pair.value - self.origin))[: self.count]

    def _rim(self) -> tuple[float, float]:
        """Its radius, and how much nearer a mode has to be to count as nearer."""
        if len(modes := self.modes) < self.count:
            return 2 * self.generator.fastest + abs(self.origin), 0.0
        radius = abs(modes[-1].pair.value - self.origin)
        return radius, max(guards.SAME_EIGENVALUE * radius, self._uncertainty(modes[-1]))

    def cells(self) -> Array:
        radii = np.append(0, 2 * self._rim()[0] * 2.0 ** np.arange(-30, 1))
        return grid(radii, np.linspace(0, 2 * math.pi, 9))

    def clip(self, cells: Array) -> Array:
        (radius, margin), cells = self._rim(), cells.copy()
        cells[:, OUTER] = np.minimum(cells[:, OUTER], radius - margin)
        complete = len(self.found.modes) == self.generator.states - 1
        return cells[(cells[:, INNER] < cells[:, OUTER]) & (not complete)]

    def wants(self, value: complex) -> bool:
        return abs(value - self.origin) <= sum(self._rim())

    def accept(self, mode: Mode, given: list[complex], left_of: LeftOf) -> None:
        """Each run finds the modes of earlier ones again."""
        known = np.array([old.pair.value for old in self.found.modes])
        new, old = (abs(np.array(each) - mode.pair.value) <= self._same(mode) for each in (given, known))
        if new.sum() > old.sum():
            self.found.modes.append(mode)

    def target(self, cells: Array, proving: bool, present: complex | None) -> Target:
        inner, _, first, last = cells[cells[:, INNER].argmin()]
        return Target(complex(self.origin + point(inner, (first + last) / 2)), 1.0)

    def pole(self, target: Target, freedom: float) -> complex:
        """Beside the zero mode, a solve would magnify the rounding errors along it."""
        least = guards.NEAR_ZERO_MODE * self.generator.fastest
        return self.origin if abs(self.origin) > least else self.origin + max(least, abs(target.point) / 2)

    def filter(self, target: Target, similarity: Similarity, enclosure: Enclosure) -> Filter:
        return around_pole(similarity, enclosure, self.origin)

    def consider(self, blends: Callable[[], list[Eigenpair]], design: Filter, steps: int) -> None:
        if len(self.found.modes) > self._finding[0]:
            self._finding = len(self.found.modes), steps

    def suits(self, target: Target, design: Filter, steps: int) -> bool:
        """Near its own roots, a filter cannot tell a point from the bulk of the spectrum."""
        there, *at_modes = abs(
            design.function(np.array([target.point, *(mode.pair.value for mode in self.modes)]))
        )
        if len(at_modes) < self.count:
            return there > guards.WEAKEST_IMAGE
        return there > min(at_modes) / 3 and steps < 2 * self._finding[1] + 2 * design.setup

    def priority(self, values: Array, target: Target) -> Array:
        return -abs(values - self.origin)

    def describe(self, cells: Array) -> str:
        return f"{len(self.modes)} of {self.count} modes found so far"

    def _uncertainty(self, mode: Mode) -> float:
        error = min(mode.error, guards.MODES_REFUSED) * abs(mode.pair.value)
        return guards.MODE_DISC * max(error, self.blur)

    def _same(self, mode: Mode) -> float:
        return max(guards.SAME_EIGENVALUE * abs(mode.pair.value), self._uncertainty(mode))


class Partners(Disc):
    """Eigenpairs of Wᵀ for the modes that another goal has found. With `copies`, for all their repeats."""

    transpose = True

    def __init__(
        self, guide: Goal, rights: list[Mode], copies: bool = False, enough: Enough | None = None
    ) -> None:
        name = f"left of {len(rights)} from {rights[0].pair.value:.6g}"
        super().__init__(guide.policy, guide.origin, len(rights), name)
        self._guide, self.rights, self.copies, self._enough = guide, rights, copies, enough
        self.prefix, self.spare = guide.prefix, guide.spare
        self._values = np.array([mode.pair.value for mode in rights])
        self._errors = np.array([self._same(mode) for mode in rights])
        if len(rights) == 1:  # uᵀb is the part of the left vector in b.
            self.lead = rights[0].pair.vector.conj()

    @property
    def expected(self) -> Array:
        return self._values[self._matches() < 0]

    @property
    def modes(self) -> list[Mode]:
        """Those so far, in the order of the right ones; and then any further copies."""
        matches, modes = self._matches(), self.found.modes
        return [modes[k] for k in matches if k >= 0] + [
            mode for k, mode in enumerate(modes) if k not in matches
        ]

    def glance(self, nearest: Callable[[complex], Eigenpair]) -> None:
        if self._enough and len(self.expected):
            pair = nearest(value := complex(self.expected[0]))
            if self._enough(pair.vector):
                self.found.modes.append(Mode(replace(pair, value=value), 1.0, "a short run"))

    def complete(self) -> list[Mode]:
        if (self._matches() < 0).any():
            raise SolverError(
                "the left and right eigenvalues disagree, so some are defective or nearly so; "
                "ask for fewer modes"
            )
        return self.modes

    def _matches(self) -> Array:
        """For each right mode, the position of its partner, or −1."""
        matches = np.full(len(self._values), -1)
        for k, mode in enumerate(self.found.modes):
            distances = np.where(matches < 0, abs(self._values - mode.pair.value) / self._errors, np.inf)
            if distances.min() <= 1:
                matches[distances.argmin()] = k
        return matches

    def cells(self) -> Array:
        radii, turns = abs(offsets := self._values - self.origin), angle(offsets)
        spread = np.pi * self._errors / np.maximum(radii, self._errors)
        return np.column_stack(
            [(radii - self._errors).clip(0), radii + self._errors, turns - spread, turns + spread]
        )

    def clip(self, cells: Array) -> Array:
        missing = (self._matches() < 0) | (self.copies and len(self.found.modes) < self.generator.states - 1)
        corners = self.origin + point(cells[:, INNER], cells[:, FIRST])
        return cells[(abs(corners[:, None] - self._values[missing]) < 8 * self._errors[missing]).any(axis=1)]

    def wants(self, value: complex) -> bool:
        return bool((abs(self._values - value) <= self._errors).any())

    def awaits(self, value: complex, target: Target, soon: bool) -> bool:
        return True

    def target(self, cells: Array, proving: bool, present: complex | None) -> Target:
        """Just outside the mode."""
        value = complex(self.origin + point(cells[0, INNER], cells[0, LAST]))
        return Target(value * (1 - 0.01j * value.real / abs(value)), 0.0)

    def pole(self, target: Target, freedom: float) -> complex:
        return self._guide.pole(target, freedom)

    def filter(self, target: Target, similarity: Similarity, enclosure: Enclosure) -> Filter:
        return self._guide.filter(target, similarity, enclosure)

    def suits(self, target: Target, design: Filter, steps: int) -> bool:
        return True

    def priority(self, values: Array, target: Target) -> Array:
        return -abs(values - target.point)
