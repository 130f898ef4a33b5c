"""One Krylov–Schur run on a polynomial filter: it takes the modes that converge, and clears the wedge."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import SolverError
from ...krylov import KrylovSchur
from ...parallel import gaussian_vector
from ...progress import Progress
from ..eigenpair import Eigenpair, converged_by_engine, measure
from ..enclosure import Enclosure
from ..filters import Filter
from .checkpoint import Snapshot
from .ranking import Ranked, lower, ratios
from .wedge import Wedge

_TRANSFORM = "a polynomial filter"
_NAME = f"Arnoldi on {_TRANSFORM}"
_CAPACITY, _KEEP, _STRIDE, _MOST_STEPS = 42, 24, 6, 900
_ROUGH = 1e-3  # an estimate looser than this needs no powers of the filter
# A Ritz pair's residual: when it is worth measuring, when it need not be again, and when it cannot improve.
_EMERGED, _LOCATED, _STAGNANT = 1e-2, 1e-6, 1e-14
_SAME_IMAGE, _SAME_LINE = 1e-5, 0.005
_CLOCK = 1.0  # the ratio from which on a slow mode is a better guide than the spectrum's outline


class Stage(NamedTuple):
    """One run's place in the search."""

    tip: complex
    number: int
    seed: int
    may_turn: bool = False
    """Whether the run ends early if its filter proves to be aimed at the wrong place."""
    otherwise: complex | None = None
    """For a run that trusts converged modes alone: the next tip, should none of them be a clock."""


class FilterRun:
    """It has to be closed. Collective."""

    def __init__(
        self, wedge: Wedge, enclosure: Enclosure, design: Filter, estimate: float | None, stage: Stage
    ) -> None:
        self._wedge, self._enclosure, self._filter, self._estimate = wedge, enclosure, design, estimate
        self._generator, self.stage = wedge.generator, stage
        self._repeats = 1 if estimate is not None and estimate > _ROUGH else enclosure.repeats
        self._operator = design.operator(generator := wedge.generator, self._repeats)
        start = generator.centre(gaussian_vector(generator.blocks, 10 + stage.seed))
        self._arnoldi = KrylovSchur(self._operator, start, _CAPACITY, generator.engine)
        self._patience = _MOST_STEPS
        self._located: list[tuple[complex, complex]] = []
        """Ritz values, with the eigenvalues of W that they were measured to stand for."""
        self._leading: Eigenpair | None = None
        """The emerged pair of the largest ratio, converged or not."""

    @classmethod
    def resumed(
        cls,
        wedge: Wedge,
        enclosure: Enclosure,
        estimate: float | None,
        saved: dict[str, Any],
        basis: Iterator[Array],
    ) -> FilterRun:
        enclosure.repeats = saved["repeats"]
        run = cls(wedge, enclosure, Filter(**saved["filter"]), estimate, Stage(**saved["stage"]))
        run._arnoldi.resume(saved["arnoldi"], basis)
        run._patience = saved["patience"]
        return run

    def snapshot(self) -> Snapshot:
        arnoldi = self._arnoldi
        numbers = {
            "stage": self.stage._asdict(),
            "filter": asdict(self._filter),
            "repeats": self._repeats,
            "patience": self._patience,
            "arnoldi": arnoldi.state(),
        }
        return numbers, (arnoldi.basis[j] for j in range(arnoldi.size + 1))

    def close(self) -> None:
        self._arnoldi.close()

    def run(self, progress: Progress) -> complex | None:
        """None if the search is settled, or else the tip for the next filter."""
        arnoldi = self._arnoldi
        while arnoldi.steps < self._patience:
            self._extend(progress)
            suspects = self._harvest()
            if self._wedge.last is not None and self._clears(self._wedge.line, suspects):
                return None
            if arnoldi.steps <= 2 * _STRIDE or self._estimate is not None:
                view = self._view_of_tip()
                if self.stage.may_turn and (tip := self._better_aim(view)):
                    return tip
                if self._close_enough(view):
                    self._settle_for(view, suspects)
                    return None
            if self.stage.may_turn and self._leading is not None:
                if self._rivals(self._leading.ratio) > _KEEP // 3:
                    return lower(self._leading.value)
                self.stage = self.stage._replace(may_turn=False)
            if arnoldi.exhausted:
                break
            self._make_room(suspects)
        return self._widest_gap()

    def seek(self, progress: Progress, otherwise: complex) -> complex | None:
        """The same, but trusting converged modes alone. If none is a clock, the next tip is `otherwise`."""
        wedge, arnoldi = self._wedge, self._arnoldi
        while arnoldi.steps < self._patience and not arnoldi.exhausted:
            self._extend(progress)
            suspects = self._harvest()
            if wedge.last is not None and self._clears(wedge.line, suspects):
                return None
            if wedge.last is not None and self._rivals(wedge.line) > _KEEP // 3:
                break
            if self._top_converged():
                self._patience = min(self._patience, 2 * arnoldi.steps + 2 * _STRIDE)
            self._make_room(suspects)
        rings = wedge.modes and wedge.modes[0].ratio >= min(_CLOCK, float(ratios(otherwise)))
        return lower(wedge.modes[0].pair.value) if rings else otherwise

    def _extend(self, progress: Progress) -> None:
        """To the next whole stride, which is nearer for a run that was resumed within one."""
        stride = _STRIDE if self._estimate is None else _STRIDE // 3
        for _ in range(-self._arnoldi.steps % stride or stride * (self._arnoldi.size < _CAPACITY)):
            self._arnoldi.extend(1)
            products, aim = self._arnoldi.steps * self._repeats * len(self._filter.roots), self._filter.tip
            progress.update(f"{products} products, ratio near {ratios(aim):.4g}, {self._wedge.describe()}")

    def _clears(self, line: float, suspects: Array) -> bool:
        """Record what is excluded beyond this line. If that is everything, the line is an upper bound."""
        self._wedge.clear(self._radii(line), self._excludes, suspects, line)
        if not (gaps := self._wedge.gaps(line)):
            self._wedge.upper_bound = line
        return not gaps

    def _make_room(self, suspects: Array) -> None:
        wedge, arnoldi = self._wedge, self._arnoldi
        # With nothing left to find here, the remaining gaps are probably out of this filter's sight.
        if (
            wedge.last is not None
            and self._top_converged()
            and not len(wedge.unexplained(suspects, self._excludes))
        ):
            self._patience = min(self._patience, 2 * arnoldi.steps + 2 * _STRIDE)
        if arnoldi.size == _CAPACITY:
            arnoldi.restart(abs, _KEEP)

    def _widest_gap(self) -> complex:
        """The middle of the widest gap, on the trial line."""
        if self._wedge.last is None or self._patience == _MOST_STEPS:
            raise SolverError("Arnoldi on the polynomial filter stalled")
        low, high = max(self._wedge.gaps(), key=lambda gap: gap[1] - gap[0])
        return self._wedge.on_line((low + high) / 2)

    def _image(self, points: Array) -> Array:
        logs = self._repeats * self._filter.log(points)
        return np.exp(np.minimum(logs.real, 300) + 1j * logs.imag)

    def _excludes(self, points: Array) -> Array:
        return self._enclosure.excludes(points) | self._arnoldi.polynomial.excludes(self._image(points))

    def _radii(self, line: float) -> Array:
        """Fine enough to follow the filter's phase where its modulus is like that of Ritz values."""
        coarse = self._wedge.radii(self._filter.tip, 120, line)
        points = self._wedge.arcs(coarse, line)[:, 0]
        close = abs(self._image(points)) < 2 * abs(self._arnoldi.ritz.values).max()
        close &= ~self._enclosure.excludes(points)
        turns = guards.FILTER_SAMPLING * self._repeats * self._filter.steepness * np.diff(coarse)
        cells = np.flatnonzero(close[:-1] | close[1:])
        fine = (np.linspace(coarse[k], coarse[k + 1], min(math.ceil(turns[k]), 200) + 1) for k in cells)
        return np.concatenate([coarse, *fine])

    def _least(self, line: float) -> float:
        """The filter's least modulus on this line, where an eigenvalue is possible."""
        points = self._wedge.arcs(self._wedge.radii(self._filter.tip, 200, line), line)[:, 0]
        return float(abs(self._image(points[~self._enclosure.excludes(points)])).min(initial=np.inf))

    def _rivals(self, line: float) -> int:
        """How many Ritz values would have to converge before this line is clear."""
        if abs(line / ratios(self._filter.tip) - 1) < _SAME_LINE:
            return 0
        return int((abs(self._arnoldi.ritz.values) > self._least(line)).sum())

    def _top_converged(self) -> bool:
        ritz = self._arnoldi.ritz
        top = abs(ritz.values).argmax()
        return bool(abs(ritz.tails[top]) < guards.KRYLOV_RESIDUAL * abs(ritz.values[top]))

    def _harvest(self) -> Array:
        """Accept the best converged pair, and return the eigenvalues that the Ritz pairs point to."""
        wedge, arnoldi, ritz = self._wedge, self._arnoldi, self._arnoldi.ritz
        errors = abs(ritz.tails) / np.maximum(abs(ritz.values), 1e-300)
        # Only a Ritz value as large as the filter is on the line can belong to an eigenvalue beyond it.
        least = 0.9 * self._least(wedge.line) if wedge.last else 0.0
        suspects: list[complex] = []
        for index in np.argsort(-abs(ritz.values)):
            image = ritz.values[index]
            if (
                errors[index] > _EMERGED
                or abs(image) < least
                or (wedge.last is None and len(suspects) > wedge.count + 2)
            ):
                continue
            known = [value for other, value in self._located if abs(other - image) < _SAME_IMAGE * abs(image)]
            if known and not (wedge.improves(known[-1]) and errors[index] < guards.EIGEN_RESIDUAL):
                suspects.append(known[-1])
                continue
            pair = measure(self._generator, arnoldi.vector(index))
            suspects.append(pair.value)
            leads = pair.ratio > (self._leading.ratio if self._leading else 0) and wedge.admits(pair.value)
            if pair.residual < _EMERGED and leads:
                self._leading = pair
            if wedge.improves(pair.value) and pair.within(
                guards.KRYLOV_RESIDUAL if errors[index] > _STAGNANT else guards.EIGEN_RESIDUAL
            ):
                final = converged_by_engine(self._generator, self._operator, image, pair.vector, pair)
                name = f"{self._generator.engine.eigensolver} on {_TRANSFORM}" if final else _NAME
                wedge.accept(Ranked(final or pair, (final or pair).ratio, arnoldi.condition(index), name))
                self._located.append((image, pair.value))
            elif (
                abs(pair.ratio - wedge.ratio) > 1e3 * pair.residual * (1 + pair.ratio**2)
                and errors[index] < _LOCATED
            ):
                self._located.append((image, pair.value))
        return np.array(suspects, dtype=complex)

    @property
    def _best(self) -> Eigenpair | None:
        return self._wedge.modes[0].pair if self._wedge.modes else None

    def _view_of_tip(self) -> Eigenpair:
        """The best view of the tip so far: a mode that has emerged, or else a blend of those near it.

        Plain powers of the filter give the closest blend, unless an isolated mode dominates them; the
        newest basis vector is free of those.
        """
        arnoldi = self._arnoldi
        blends = [
            measure(self._generator, vector) for vector in (arnoldi.basis[arnoldi.size], arnoldi.power())
        ]
        blend = max(blends, key=lambda pair: pair.ratio)
        # The blend lies behind the boundary, so its eigenvalue is turned outward by that much.
        turn = min(self._blur(blend), blend.residual, 0.3 / max(blend.ratio, 1)) * -np.sign(blend.value.imag)
        blend = replace(
            blend, value=complex(blend.value * np.exp(1j * turn)), residual=math.hypot(blend.residual, turn)
        )
        return max(filter(None, (blend, self._leading, self._best)), key=lambda pair: pair.ratio)

    def _blur(self, view: Eigenpair) -> float:
        """The angle behind the boundary from which the filter has not yet removed the modes."""
        return 0.75 / (self._arnoldi.steps * self._repeats * self._filter.steepness * abs(view.value))

    def _better_aim(self, view: Eigenpair) -> complex | None:
        """The tip, if the trial line is turned so far from it that a new filter pays."""
        blend = view is not self._leading and view is not self._best
        turn = math.atan(view.ratio) - math.atan(ratios(self._filter.tip))
        # The more crowded the boundary, the narrower the part of it that the leading modes come from.
        slack = (
            min(0.03, 4 / self._generator.states**0.5) if self._estimate is None else self._estimate**0.5 / 4
        )
        return lower(view.value) if (abs(turn) if blend else turn) > self._blur(view) + slack else None

    def _close_enough(self, view: Eigenpair) -> bool:
        if self._estimate is None or view.ratio == 0 or not self._wedge.admits(view.value):
            return False
        # On fewer states, single modes stand further out of the rest and need longer to emerge.
        share = min(1.0, (self._generator.states / 1e6) ** 0.6)
        return (view.ratio + 1 / view.ratio) * self._blur(view) < max(share, 0.2) * self._estimate

    def _settle_for(self, view: Eigenpair, suspects: Array) -> None:
        """Take an unconverged estimate, with the lowest line that is already clear."""
        wedge = self._wedge
        if view is not self._best:
            wedge.accept(Ranked(view, view.ratio, 1.0, _NAME))
        for line in view.ratio * (1 + wedge.margin * 1.4 ** np.arange(25)):
            if self._clears(line, suspects):
                return
