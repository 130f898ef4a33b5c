"""The goal of the largest ratios.

The trial line is the ray Im λ = r Re λ in the lower half-plane, with r just above the best ratio so far.
A better eigenvalue would lie in the wedge between that ray and the imaginary axis.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import guards
from ...arrays import TINY, Array
from ...errors import SolverError
from ...solve import Policy
from ..eigenpair import Eigenpair, two_sided
from ..evidence import FIRST, INNER, LAST, OUTER, Evidence, angle, grid, point, spans
from ..ranking import Mode, by_ratio, lower, ratios
from ..similarity import Similarity
from ..transforms.enclosure import Enclosure
from ..transforms.filters import Filter, along_line
from .bounds import Bounds
from .goal import Goal, LeftOf, Target

_ALMOST_AS_URGENT = 0.03  # of the angle from the most urgent cell to the trial line
_INWARD = 0.65  # of the way from the axis to the trial line, from where a pole clears most
_STEEPEST, _FLATTEST, _SLOWEST = 8, 0.02, 1e-4  # a filter's ratios, and its modulus over the largest rate
_NEAR_BALANCE, _RISEN = 0.3, 1.1  # the ratio below which fluxes bound it; the rise that pays for new weights
_DAMPED = 4e-3  # of the largest rate: at a lesser decay, the first outline is too rough
_STEEPER = 3  # times the ratio of a flat outline, from which on open cells come first
_HOLE = 0.01  # the width below which open radii surround a single Ritz value
_DEEPEST = 0.25  # the angle behind the outline, up to which a filter is aimed
_NEIGHBOURS = 10  # discs, beyond which rounding mixes two modes too little to matter
_LIGHT_DEGREE, _LIGHT_STRIDES = 48, 6  # of the first filters, where the policy tries those
_KEPT = 8  # modes beyond those asked for


class Wedge(Goal):
    """With several modes wanted, the trial line passes the last of them, and the others lie in the wedge.

    Attributes:
        waived: the radius up to which the wedge was given up as too slow, or 0.
    """

    prefix = "coherence_"

    def __init__(
        self, policy: Policy, count: int = 1, max_decay: float = math.inf, margin: float = guards.RATIO_MARGIN
    ) -> None:
        super().__init__(policy)
        self.count, self.max_decay, self.margin = count, max_decay * (1 + guards.RATIO_TIE), margin
        self.bounds, self.waived, self._tightened = Bounds(policy), 0.0, 0.0
        self._blend: Eigenpair | None = None
        self._light, self._light_strides = True, 0
        """Whether filters are still of a low degree."""
        self._superseded: list[Mode] = []
        """Their discs have taken cells, so the upper bound has to cover them."""
        self._slowest = guards.SLOWEST_MODE * self.blur

    @property
    def modes(self) -> list[Mode]:
        """The best ones so far, by falling ratio."""
        return by_ratio(filter(self.counts, self.found.modes), self.count)

    @property
    def sound(self) -> list[Mode]:
        """By falling ratio, the known modes that count and that rounding cannot have made."""
        return by_ratio(mode for mode in self.found.modes if self.counts(mode) and not mode.ill_conditioned)

    def counts(self, mode: Mode) -> bool:
        return -mode.value.real <= self.max_decay and mode.pair.ratio > guards.LEAST_RATIO

    @property
    def ratio(self) -> float:
        """The one that a new mode has to beat."""
        return modes[-1].pair.ratio if len(modes := self.modes) == self.count else 0.0

    @property
    def line(self) -> float:
        return max(self.ratio * (1 + self.margin), guards.LEAST_RATIO)

    def upper_bound(self, cells: Array) -> float:
        """On the ratios of all but the better modes, while these cells are open."""
        known, line = (*self.found.modes, *self._superseded), self.line
        lesser = (mode for mode in known if self.counts(mode) and mode.pair.ratio <= line)
        turns = [angle(mode.value) - self._disc(mode) / abs(mode.value) for mode in lesser]
        least = min([*turns, cells[:, FIRST].min(initial=math.pi / 2)])
        return max(line, 1 / math.tan(least) if least > 0 else math.inf)

    def cells(self) -> Array:
        radii = np.append(0, 2 * self.generator.fastest * 2.0 ** np.arange(-20, 0.1, 0.5))
        return grid(radii, np.linspace(0, math.pi / 2, 5))

    def clip(self, cells: Array) -> Array:
        inner, outer, first, last = cells.T
        slow_enough = np.arcsin(np.minimum(self.max_decay / np.maximum(inner, TINY), 1))
        last = np.minimum(last, np.minimum(math.atan2(1, self.line), slow_enough))
        first = np.maximum(first, self.bounds.least_angle(inner))
        outer = np.minimum(outer, self.bounds.largest_radius(last))
        outer = np.minimum(outer, self.max_decay / np.maximum(np.sin(first), 1e-100))
        cells = np.column_stack([inner, outer, first, last])[(inner < outer) & (first < last)]
        if len(cells) and (tip := spans(cells)[0])[1] < self._slowest:
            self.waived, cells = max(self.waived, tip[1]), cells[cells[:, OUTER] > tip[1]]
        for mode in self.found.modes:
            if self._reaches(mode.value, disc := self._disc(mode)):
                cells = Evidence.of_disc(mode.value, disc).prune(cells, 0j)
        return cells

    def wants(self, value: complex) -> bool:
        """Those within rounding of the line count too: they would keep it from being cleared."""
        blur = guards.MODE_DISC * self.blur
        admitted = -value.real <= self.max_decay + blur and ratios(value) > guards.LEAST_RATIO
        return bool(admitted) and self._reaches(lower(value), blur + guards.RATIO_TIE * abs(value))

    def accept(self, mode: Mode, given: list[complex], left_of: LeftOf) -> None:
        """Of two copies of one eigenvalue, the more accurate is kept."""
        modes = self.found.modes
        if mode.pair.ratio_error > guards.RATIO_ERROR:
            with suppress(SolverError):
                mode = self._corrected(mode, left_of(mode))
        copies = [old for old in modes if abs(old.value - mode.value) < old.reach + mode.reach]
        if not any(old.accuracy < 10 * mode.accuracy for old in copies):
            self._superseded += [old._replace(pair=replace(old.pair, vector=np.empty(0))) for old in copies]
            modes[:] = [old for old in modes if not any(old is copy for copy in copies)] + [mode]
        if 0 < self.ratio < _NEAR_BALANCE:
            self.bounds.use_fluxes()

    def _corrected(self, mode: Mode, left: Eigenpair) -> Mode:
        """Its neighbours, which were corrected before it was known, share the error of their mixing."""
        modes, pair, disc = self.found.modes, mode.pair, self._disc(mode)
        close = [k for k, old in enumerate(modes) if abs(old.value - mode.value) < _NEIGHBOURS * disc]
        near = [pair.conjugate, *(each for k in close for each in (modes[k].pair, modes[k].pair.conjugate))]
        found = two_sided(self.generator, pair, left, mode.condition, near)
        if found is None or abs(found[0] - pair.value) >= disc:
            return mode
        for k in close:
            modes[k] = modes[k]._replace(mixing=max(modes[k].mixing, found[1]))
        return mode._replace(pair=replace(pair, value=found[0]), corrected=True, mixing=found[1])

    def copies(self, value: complex) -> list[Mode]:
        """The known modes that account for this eigenvalue."""
        return [mode for mode in self.found.modes if abs(mode.value - lower(value)) < mode.reach]

    def forget(self) -> None:
        """Keep only a few sound modes for later searches: each takes a vector's memory."""
        sound = [mode for mode in self.found.modes if not mode.ill_conditioned]
        ranked = sorted(by_ratio(sound), key=lambda mode: not self.counts(mode))
        self.found.modes[:] = ranked[: self.count + _KEPT]

    def target(self, cells: Array, proving: bool, present: complex | None) -> Target:
        """The largest ratio that may hold a mode; and once none seems to, the widest gap."""
        top, line = cells[:, FIRST].min(), math.atan2(1, self.line)
        urgent = cells if proving else cells[cells[:, FIRST] <= top + _ALMOST_AS_URGENT * abs(line - top)]
        low, high = spans(urgent).T
        widths = np.log(high / np.where(low > 0, low, high / 20))
        wanted = urgent[urgent[:, FIRST].argmin(), OUTER]
        scores = widths if proving else (low < wanted) & (wanted <= high)
        chosen = int(np.argmax(scores + 99 * ((low < abs(present or 0)) & (abs(present or 0) <= high))))
        radius = math.sqrt(low[chosen] * high[chosen]) or min(high[chosen] / 4, self.bounds.typical_frequency)
        there = self.cells_at(urgent, radius)
        inner, outer, first, _ = there[there[:, FIRST].argmin()]
        if proving:
            last = there[:, LAST].max()
            first = max(_INWARD * last, last - widths[chosen] / 2)
        return Target(
            complex(point((inner + outer) / 2 if inner else radius, first)), float(widths[chosen]), proving
        )

    def urgent(self, likely: Array, cells: Array) -> Array:
        """The outline misses a pair that looks like one real mode, and is dear to trace along that axis."""
        outline = 1 / math.tan(max(likely[:, FIRST].min(), TINY))
        steep = cells[cells[:, FIRST] < math.atan2(1, _STEEPER * outline)]
        if outline > _FLATTEST or not len(steep):
            return likely
        steep[:, LAST] = np.minimum(steep[:, LAST], math.atan2(1, _STEEPER * outline))
        return steep

    def awaits(self, value: complex, target: Target, soon: bool) -> bool:
        rival = self.line if target.proving else float(ratios(target.point))
        new = not any(abs(mode.value / lower(value) - 1) < _HOLE for mode in self.found.modes)
        return new and bool(ratios(value) > (0.3 * min(rival, 1) if soon else 0.95 * rival))

    def insists(self, target: Target) -> bool:
        return self.policy.sweeps or (target.proving and target.width < _HOLE)

    def advice(self, hidden: complex) -> str:
        """A largest decay that keeps the best sound mode, and stays well clear of the point."""
        decay = max([-hidden.real / 4, *(-1.2 * mode.value.real for mode in self.sound[:1])])
        if decay > -hidden.real:
            return "Remove states of negligible probability"
        return (
            f"Search the slower modes, as with --max-decay {decay:.2g} (in Python, max_decay=), or remove "
            "states of negligible probability"
        )

    def place(self, point: complex) -> float:
        return abs(point)

    def cells_at(self, cells: Array, point: complex) -> Array:
        return cells[(cells[:, INNER] <= abs(point)) & (abs(point) <= cells[:, OUTER])]

    def span(self, target: Target, cells: Array, pole: complex) -> float:
        turns = self.cells_at(cells, pole)[:, FIRST:] if target.proving else angle(np.array(target.point))
        return float(abs(point(abs(pole), turns) - pole).max(initial=0))

    def tighten(self, cells: Array, target: Target) -> bool:
        if risen := self.ratio > _RISEN * self._tightened:
            self._tightened = self.ratio
            self.bounds.use_weights(math.atan2(1, self.line), self.max_decay, cells[:, OUTER].max())
        return risen or (angle(target.point) > math.atan2(1, _NEAR_BALANCE) and self.bounds.use_fluxes())

    def consider(self, blends: Callable[[], list[Eigenpair]], design: Filter, steps: int) -> None:
        """A blend lies behind the boundary, so its eigenvalue is turned outward by that much."""
        self._light_strides += self._light
        blend = max(blends(), key=lambda pair: pair.ratio)
        turn = min(blur(design, steps, blend.value), blend.residual, 0.3 / max(blend.ratio, 1))
        value = complex(blend.value * np.exp(-1j * turn * np.sign(blend.value.imag)))
        self._blend = replace(blend, value=value, residual=math.hypot(blend.residual, turn))

    def pole(self, target: Target, freedom: float) -> complex:
        """Where the target is the nearest point of its ray."""
        turn = float(angle(target.point))
        return complex(point(abs(target.point) / max(math.cos((1 - freedom) * turn), 0.5), freedom * turn))

    def filter(self, target: Target, similarity: Similarity, enclosure: Enclosure) -> Filter:
        tip, fastest, crowded = self._tip(target), self.generator.fastest, self.policy.profile.dimension > 3
        if crowded and self._blend is None and not self.modes:  # On a lattice, that tip is a drifting wave.
            damped = enclosure.boundary[enclosure.boundary.real < -_DAMPED * fastest]
            corner = lower(max(damped, key=ratios, default=tip))
            tip = corner if abs(corner) < 2 * abs(tip) else tip
        slowest = max(_SLOWEST * fastest, target.proving * abs(tip) / _STEEPEST)
        if ratios(tip) < _FLATTEST or abs(target.point) < slowest:
            raise SolverError("the spectrum's boundary is too close to an axis for a polynomial filter")
        enclosure.suit(tip)
        if enclosure.elongated(tip) and crowded:
            enclosure.cover_slow_tail(0.25)
        reach = 2 * fastest * -tip.real / abs(tip)
        radii = np.unique(np.linspace(0, [min(3 * abs(tip), reach), reach], 120))[:, None]
        least = np.minimum(self.bounds.least_angle(radii), angle(tip))
        zone = point(radii, least + (angle(tip) - least) * np.linspace(0, 1, 5)).ravel()
        finding = self.exact and not target.proving
        self._light &= finding and enclosure.degree > _LIGHT_DEGREE and self.policy.tries_low_degrees
        size = (_LIGHT_DEGREE, 1) if self._light else (enclosure.degree, self.repeats(enclosure))
        try:
            return along_line(similarity, enclosure, tip, zone, *size)
        except SolverError:
            if self._blend is None and not self._light:
                raise
        self._blend, self._light = None, False  # A blend of distant modes leads the aim into the spectrum.
        return self.filter(target, similarity, enclosure)

    def repeats(self, enclosure: Enclosure) -> int:
        return enclosure.repeats

    def suits(self, target: Target, design: Filter, steps: int) -> bool:
        """The more crowded the boundary, the narrower the part of it that the leading modes come from."""
        if self._light and self._light_strides >= _LIGHT_STRIDES:  # The modes are crowded after all.
            self._light = False
            return False
        tip, slack = self._tip(target), min(0.03, 4 / self.generator.states**0.5)
        turn = abs(angle(tip) - angle(design.aim))
        resolved = abs(target.point) > _SLOWEST * self.generator.fastest
        return resolved and turn < slack + blur(design, steps, tip)

    def priority(self, values: Array, target: Target) -> Array:
        """One in the wedge would leave a hole in the evidence. Of the rest, the nearest hinder most."""
        line, radius = math.atan2(1, self.line), abs(target.point)
        edge = line if self.ratio else angle(target.point)
        beyond = (angle(values) < edge) & (values.imag < 0) & (-values.real <= self.max_decay)
        beyond &= abs(np.log(abs(values) / radius + TINY)) < 1
        return np.where(beyond, math.pi - angle(values), -abs(values - point(radius, edge)) / radius)

    def describe(self, cells: Array) -> str:
        modes, bound = self.modes, self.upper_bound(cells)
        best = f"best ratio so far {modes[0].pair.ratio:.6g}" if modes else "no oscillating mode found so far"
        none = f", none above {bound:.3g}" if bound < math.inf and self.count == 1 else ""
        return f"{best}{none}, {self._share_cleared(spans(cells)):.0%} of the wedge cleared"

    def _share_cleared(self, gaps: Array) -> float:
        """On a logarithmic scale of radii, from a little below the slowest that matters so far."""
        if not len(gaps):
            return 1.0
        outer = 2 * self.generator.fastest / math.hypot(1, self.line)
        inner = min([gaps[gaps > 0].min(), *(abs(mode.value) for mode in self.modes)]) / 10
        return max(0.0, min(0.99, 1 - np.diff(np.log(gaps.clip(inner))).sum() / math.log(outer / inner)))

    def _tip(self, target: Target) -> complex:
        """A filter's level lines follow the ray through this point."""
        known = [
            pair for pair in (self._blend, *(mode.pair for mode in self.modes[self.count - 1 :])) if pair
        ]
        if self.ratio and (target.proving or target.width < _HOLE):
            return lower(known[-1].value)
        outline = max(angle(target.point), math.atan2(1, _STEEPEST))
        if not known:
            return complex(point(abs(target.point), outline))
        best = lower(max(known, key=lambda pair: pair.ratio).value)
        turn = np.clip(angle(best), min(outline, math.atan2(1, self.line)), outline + _DEEPEST)
        return complex(point(abs(best if turn == angle(best) else target.point), turn))

    def _disc(self, mode: Mode) -> float:
        return mode.disc(self.blur)

    def _reaches(self, value: complex, distance: float) -> bool:
        """Whether it comes that close to the wedge of the ratio to beat."""
        return bool(angle(value) - distance / abs(value) <= math.atan2(1, self.ratio))


def blur(design: Filter, steps: int, value: complex) -> float:
    """The angle behind the boundary from which a filter has not yet removed the modes."""
    return 0.75 / (steps * design.steepness * abs(value))
