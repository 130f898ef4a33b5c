"""Which transform a search applies at a target, given what has failed around there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import PrecisionError, SolverError
from ...solve import Policy, Transformation
from ..evidence import FIRST, LAST, Evidence, Rational, angle, point
from ..ranking import Mode
from ..similarity import Similarity
from ..transforms.base import Transform
from ..transforms.enclosure import Enclosure
from ..transforms.filters import Filter
from ..transforms.resolvent import FullResolvent, iteration_cost
from .balancing import rebalanced
from .goal import Goal, Target
from .run import Run

if TYPE_CHECKING:
    from ..transforms.compression import ShortPaths

# How far from the axis toward the target a pole goes. Gauss–Seidel still converges halfway.
_FREEDOM = {Transformation.FREE_POLE: 1.0, Transformation.NEAR_POLE: 0.55, Transformation.AXIS_POLE: 0.0}
_RETREAT = 0.7  # of that way, after each run whose roots were blurred
_PLACE = 1.3  # the factor in modulus within which targets count as one place
_PATIENCE = 100  # setups, that a kind of transform may spend in vain at one place
_SHORT_RUNS = 4  # misses at a place, after which runs there grow longer
_LONGER = 4  # than a run that was too short
_POLES = 8  # with an LU, whose cost a search first spends without one
_WINDOW = 0.8  # of the reach of compressed paths


class _Miss(NamedTuple):
    """A run that has left its place open."""

    way: Transformation
    place: float
    steps: float
    aim: complex = 0j
    target: complex = 0j
    suspect: complex | None = None
    hidden: bool = False
    """Whether rounding has blurred its roots."""
    too_short: int = 0
    """Its steps, if it has given up on a hole before it saw the mode there."""


class Planner:
    """Collective."""

    def __init__(self, goal: Goal, similarity: Similarity | None) -> None:
        """Without a `similarity`, poles balance W as they need, and polynomials take it as it is."""
        self._goal, self._policy, self._fixed = goal, goal.policy, similarity
        self._local: list[tuple[float, Similarity]] = []
        self._suspected: Similarity | None = None
        self._enclosure: Enclosure | None = None
        self._misses: list[_Miss] = []
        self._doubted: list[complex] = []
        self._unbalanced: complex | None = None
        """Where W is to be balanced anew, once the present factors are freed."""
        self._failure, self._lu_failed, self._hidden, self._factorised = "", False, False, False
        self.work = 0.0
        """So far, in products with W."""

    @property
    def evidence(self) -> list[Evidence]:
        """What the design of filters has given."""
        return self._enclosure.evidence if self._enclosure else []

    def way(self, target: Target) -> Transformation:
        """The first that the policy offers, and that is not spent here."""
        pole_work = 32 * iteration_cost(self._goal.generator, target.point or 1.0)
        for way in self._policy.transformations():
            spent = sum(miss.steps for miss in self._misses_at(target, way)) >= _PATIENCE
            if not (spent or self.outlasts_lu(way, pole_work * (way is not Transformation.POLYNOMIAL))):
                return way
        modes = f"the modes with |λ| near {abs(target.point):.3g}"
        if self._hidden:
            raise PrecisionError(
                f"{modes} are too ill-conditioned for double precision. {self._goal.advice(target.point)}"
            )
        raise SolverError(self._failure or f"it stalled among {modes}")

    def outlasts_lu(self, way: Transformation, ahead: float = 0.0) -> bool:
        """Whether the search has cost as much as a few poles with an LU, which can resolve any cluster."""
        spared = way is not Transformation.FREE_POLE and not (self._policy.factorises or self._lu_failed)
        return spared and (self._factorised or self._policy.lu_is_cheaper(self.work / _POLES + ahead))

    def patience(self, way: Transformation, run: Run) -> tuple[float, float]:
        """The fewest and the most steps for this run."""
        misses, transform = self._misses_at(run.target, way), run.transform
        spent, setup = sum(miss.steps for miss in misses), transform.setup
        misses = [miss for miss in misses if abs(miss.aim - transform.aim) < transform.function.reach / 2]
        least = setup * 1.4 ** max(0, len(misses) - _SHORT_RUNS)
        if self._goal.insists(run.target):
            least = max([least, *(_LONGER * miss.too_short for miss in misses)])
        return least, setup * max(_PATIENCE - spent, 1)

    def prepares(self, way: Transformation, target: Target, cells: Array) -> bool:
        """Do what is cheaper than a run, and may make it needless. False if there is nothing."""
        if way is not Transformation.POLYNOMIAL:
            return self._goal.tighten(cells, target)
        if missing := self._enclosure is None:
            self._enclosure = Enclosure(self._goal.generator)
        return missing

    def transform(self, way: Transformation, target: Target, cells: Array) -> Transform:
        goal = self._goal
        if way is Transformation.POLYNOMIAL:
            assert self._enclosure is not None
            return goal.filter(
                target, self._fixed or self._suspected or Similarity(goal.generator), self._enclosure
            )
        pole, short = goal.pole(target, self._freedom(way, target)), self._short
        if short is not None and abs(pole) > short.reach / 10:  # They keep the zero mode.
            # Its solves are unchecked, and only on the axis are they sure.
            on_axis, sight = 1j * goal.pole(target, 0).imag, _WINDOW * short.reach
            misses = [miss for miss in self._misses_at(target) if abs(miss.aim - on_axis) < sight / 2]
            if len(misses) < 3 * _SHORT_RUNS and goal.span(target, cells, on_axis) < sight:
                return short.resolvent(on_axis, goal.prefix)
        for last in self._misses_at(target, way)[-1:]:
            if last.target == target.point and last.suspect:  # The cells are too coarse to aim any better.
                pole = last.suspect
        if (around := self._unbalanced) is not None:
            self._suspect_drift()
            self._local.append(
                (abs(around), rebalanced(self._policy.forcing_lu(), self._similarity(around), around))
            )
            self._unbalanced = None
        return FullResolvent(self._solving(way), pole, goal.prefix, self._similarity(pole))

    def rebuilt(self, way: Transformation, saved: dict[str, Any], vectors: Iterator[Array]) -> Transform:
        """That of a stored run."""
        similarity = Similarity(self._goal.generator, next(vectors).real if saved["balanced"] else None)
        if saved["filter"] is None:
            return FullResolvent(self._solving(way), saved["aim"], self._goal.prefix, similarity)
        return Filter(similarity, Rational(*saved["filter"][0]), saved["aim"], saved["filter"][1])

    def serves(self, way: Transformation, run: Run, target: Target) -> bool:
        """Whether a new transform for this target would be about the same as the run's."""
        if isinstance(transform := run.transform, Filter):
            return self._goal.suits(target, transform, run.steps)
        freedom = self._freedom(way, target) * transform.on_states
        moved = abs(self._goal.pole(target, freedom) - transform.aim)
        in_sight = abs(target.point - transform.aim) < _WINDOW * transform.function.reach
        tried = self._goal.transpose and not transform.direct  # It has served for the right vector.
        young = not transform.direct and run.steps <= 3 * transform.setup  # It is still cheap to move.
        return in_sight and (tried or moved * abs(run.arnoldi.ritz.values).max() < (0.12 if young else 0.3))

    def failed(self, way: Transformation, target: Target, reason: str) -> None:
        self._failure, self._lu_failed = reason, self._lu_failed or way is Transformation.FREE_POLE
        self._misses.append(_Miss(way, self._goal.place(target.point), math.inf))

    def missed(self, way: Transformation, run: Run, left: Array, stalled: bool) -> None:
        """A second miss may be due to the pseudospectrum, so W is balanced a little way inside it."""
        target = run.target
        self._factorised |= run.transform.direct
        if run.drowned and self._fixed is None:
            self._local.append((abs(run.transform.aim), Similarity(self._goal.generator)))
        elif self._balances(way) and self._misses_at(target, way) and self._unbalanced is None:
            edge = left[:, FIRST].min()
            deeper = edge + np.clip(3 * (edge - angle(target.point)), 0, 0.05)
            self._unbalanced = complex(point(abs(target.point), min(deeper, left[:, LAST].max())))
        hidden = run.arnoldi.root_conditions().max() > guards.HUGE_CONDITION
        self._hidden = hidden or (self._hidden and bool(self._misses_at(target)))
        alike = self._goal.counts_repeats or (target.proving and stalled)  # Another filter would be the same.
        if isinstance(run.transform, Filter) and alike:
            self.failed(way, target, "")
        hopeless = (stalled and not run.transform.direct) or (
            hidden and len(self._misses_at(target)) >= _SHORT_RUNS
        )
        spent = max(run.steps / run.transform.setup, _PATIENCE / _SHORT_RUNS * hopeless)
        spent *= min(run.transform.cost, 1)
        place, suspect = self._goal.place(target.point), run.suspect() if self._balances(way) else None
        # From outside a crowd, a pole shows no headway at all until it has resolved the modes there.
        blind = hopeless and self._goal.insists(target) and not (hidden or run.taken)
        self._misses.append(
            _Miss(way, place, spent, run.transform.aim, target.point, suspect, hidden, blind * run.steps)
        )
        self.work += hopeless * _POLES * run.steps * run.step_work

    def doubts(self, way: Transformation, mode: Mode) -> bool:
        """An ill-conditioned mode is sought again, with W balanced for it. A false one does not return."""
        noted = guards.EIGENVALUE_NOTED
        if min(mode.error, mode.condition * guards.KRYLOV_RESIDUAL) < noted or self._fixed is not None:
            return False
        if self._suspect_drift():
            return True
        if (
            new := self._balances(way)
            and len(self._doubted) < _SHORT_RUNS
            and not np.isclose(self._doubted, mode.value, noted, 0).any()
        ):
            self._doubted.append(mode.value)
            self._unbalanced = mode.value * (1 + 1j * noted)
        return new

    def _suspect_drift(self) -> bool:
        """From now on, every transform is balanced by √p if that is of any use. True if this is news."""
        if self._suspected is None:
            self._suspected = Similarity.by_probability(self._policy, suspected=True)
            return bool(self._suspected)
        return False

    def _misses_at(self, target: Target, way: Transformation | None = None) -> list[_Miss]:
        place = self._goal.place(target.point)
        return [
            m for m in self._misses if m.place / _PLACE <= place <= m.place * _PLACE and way in (None, m.way)
        ]

    def _freedom(self, way: Transformation, target: Target) -> float:
        """A pole within the pseudospectrum proves nothing. Once new weights have not helped, it retreats."""
        blurred = sum(miss.hidden for miss in self._misses_at(target, way)) * target.proving
        return _FREEDOM.get(way, 1.0) * _RETREAT ** max(blurred - 1, 0)

    def _balances(self, way: Transformation) -> bool:
        free = self._fixed is None and self._short is None and not self._goal.counts_repeats
        return free and way is Transformation.FREE_POLE

    def _solving(self, way: Transformation) -> Policy:
        forced = way is Transformation.FREE_POLE and not self._policy.factorises
        return self._policy.forcing_lu() if forced else self._policy

    def _similarity(self, point: complex) -> Similarity:
        """Modes of another modulus live elsewhere, and need other weights."""
        local = [each for radius, each in self._local if abs(math.log(abs(point) / radius)) < 1]
        return local[-1] if local else self._suspected or self._by_probability

    @cached_property
    def _by_probability(self) -> Similarity:
        return Similarity.by_probability(self._policy) if self._fixed is None else self._fixed

    @cached_property
    def _short(self) -> ShortPaths | None:
        from ..transforms.compression import ShortPaths

        return ShortPaths.find(self._policy)
