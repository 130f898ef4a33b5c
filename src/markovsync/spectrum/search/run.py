"""One Krylov–Schur run on a transform. It gives the modes that converge, and evidence on all others."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ... import guards
from ...arrays import EPS, TINY, Array
from ...krylov import KrylovSchur
from ..eigenpair import Eigenpair, converged_by_engine
from ..evidence import Evidence, angle
from ..ranking import Mode, ratios
from ..transforms.base import Transform
from .goal import Goal, Target

_MOST_CAPACITY, _MOST_ENTRIES = 256, 2e7  # to which a basis grows when its run is long
_RESTARTS_BEFORE_GROWTH = 6
_STEP_OVERHEAD = 1.2e5  # states whose product takes as long
_EMERGED, _ORDINARY = 0.05, 100  # the residual at which a Ritz value points to a mode, up to this condition
_SEPARATED = 1e-5  # the residual from which on it is worth measuring against W
_NOISE = 1e-3  # beside a lead, which balancing may have spoilt
_MEASURED = 4  # of a filter's Ritz pairs, whose eigenvalues each take a product


class Run:
    """It has to be closed, and leaves its transform open. Collective."""

    def __init__(self, goal: Goal, transform: Transform, target: Target, seed: int) -> None:
        self.goal, self.transform, self.target, self.seed = goal, transform, target, seed
        self._generator, self._operator = goal.generator, transform.operator(goal.transpose)
        self._dimension = self._operator.blocks.total  # Rounding brings the zero mode's direction back.
        start, norm, self._led = transform.start(seed), self._generator.ranks.norm, False
        if goal.lead is not None and transform.on_states:
            lead, self._led = transform.similarity.centre(transform.similarity.restore(goal.lead, -1)), True
            start = lead / norm(lead) + _NOISE * start / norm(start)
        capacity = min(transform.capacity + goal.spare, self._dimension)
        self.arnoldi = KrylovSchur(self._operator, start, capacity, self._generator.engine)
        self._judged: list[complex] = []
        self._separated: list[complex] = []
        self._taken: list[tuple[complex, Array]] = []
        self.taken: list[complex] = []
        """The eigenvalues of the modes that it has given since the last deflation."""
        self.locked: list[complex] = []
        """The eigenvalues that were deflated."""
        self.drowned = False
        """Whether a mode has converged, and undoing the balance has left nothing of its vector."""

    def close(self) -> None:
        self.arnoldi.close()

    def state(self) -> dict[str, Any]:
        """With the basis, all that `resume` needs."""
        return {
            "seed": self.seed,
            "locked": self.locked,
            "capacity": self.arnoldi.capacity,
            "arnoldi": self.arnoldi.state(),
        }

    def resume(self, saved: dict[str, Any], basis: Iterator[Array]) -> None:
        state = saved["state"]
        self.seed, self.locked = state["seed"], state["locked"]
        if state["capacity"] > self.arnoldi.capacity:
            self.arnoldi.enlarge(state["capacity"])
        self.arnoldi.resume(state["arnoldi"], basis)

    @property
    def steps(self) -> int:
        return self.arnoldi.steps

    @property
    def step_work(self) -> float:
        """In products with W. On a small network, the overhead of a step counts too."""
        return self.transform.cost + _STEP_OVERHEAD / self._generator.states

    @property
    def horizon(self) -> int:
        """The further steps that cost as much as coming as far with a new run."""
        return self.transform.setup + self.steps * (not self.transform.direct)

    @property
    def exhausted(self) -> bool:
        return self.arnoldi.exhausted or self.arnoldi.size == self._dimension

    @property
    def evidence(self) -> Evidence:
        found = Evidence.of_run(self.transform.function, self.arnoldi, self._generator)
        return found if self.random else found._replace(threshold=math.inf)

    @property
    def random(self) -> bool:
        """Whether its start vector was, without which it has no evidence."""
        return not self._led or bool(self.locked)

    @property
    def approaches(self) -> bool:
        """Whether a known eigenvalue is among those that restarts keep. In a crowd it shows only late."""
        images = abs(self.transform.function(self.goal.expected))
        kept = (images > np.median(abs(self.arnoldi.ritz.values))).any()
        return bool(kept) and not (self.transform.direct or self.exhausted or self.taken)

    @property
    def digits(self) -> float:
        """Those that have converged, summed over as many leading Ritz pairs as modes are missing."""
        leading = np.argsort(-self._priority(self.arnoldi.ritz.values))
        wanted = self.goal.count - len(self.goal.modes) + len(self.taken)
        return float(-np.log10(self._errors()[leading[:wanted]].clip(guards.KRYLOV_RESIDUAL, 1)).sum())

    @property
    def pending(self) -> Array:
        """The eigenvalues that a resolvent's unconverged Ritz values stand for."""
        values = self._eigenvalues()
        assert values is not None
        return values[self._errors() > guards.KRYLOV_RESIDUAL]

    def advance(self, beat: Callable[[], None]) -> None:
        """One stride, after which it is worth looking at the Ritz values."""
        arnoldi, stride = self.arnoldi, self.transform.setup // (2 if self.goal.exact else 6)
        if self.exhausted:
            return
        if arnoldi.size == arnoldi.capacity:
            self._make_room()
        for _ in range(min(stride - self.steps % stride, arnoldi.capacity - arnoldi.size)):
            arnoldi.extend(1)
            beat()

    def harvest(self) -> Iterator[Mode]:
        """The wanted modes that have converged, the best first."""
        goal, ritz, errors = self.goal, self.arnoldi.ritz, self._errors()
        values = self._eigenvalues()
        # Of nearly equal eigenvalues, a lead singles out the one that it holds most of.
        order = self._priority(ritz.values) if self.random else self.arnoldi.conditions()
        if values is not None and not goal.counts_repeats:  # The best one may make the others unwanted.
            order = ratios(values)
        for index in np.argsort(-order).tolist():
            image = complex(ritz.values[index])
            if errors[index] > guards.KRYLOV_RESIDUAL or (
                values is not None and not self._wants(values[index])
            ):
                continue
            if _among(image, self._judged):
                continue
            vector = self.arnoldi.vector(index)
            measured = partial(self.transform.eigenpair, image=image, transpose=goal.transpose)
            pair, final = measured(vector), errors[index] < guards.STALLED_ROUNDING
            if (good := pair.within(guards.EIGEN_RESIDUAL if final else _tolerance(pair))) or final:
                self._judged.append(image)
            self.drowned |= final and not good and bool(self.transform.similarity)
            if not (good and self._wants(pair.value)):
                continue
            mode = Mode(pair, float(self.arnoldi.conditions()[index]), f"Arnoldi on {self.transform.name}")
            # A Ritz value still drifts after it has converged. A true repeat turns up after the deflation.
            same = (
                np.clip(mode.error, guards.SAME_EIGENVALUE, guards.MODES_REFUSED)
                if goal.counts_repeats
                else 0
            )
            if _among(pair.value, self.taken, guards.MODE_DISC * same):
                continue
            self.taken.append(pair.value)
            self._taken += [(image, vector)] if goal.counts_repeats else []
            if own := converged_by_engine(
                self._generator, self._operator, image, vector, pair, measured, goal.prefix
            ):
                mode = mode._replace(pair=own, method=f"SLEPc on {self.transform.name}")
            yield mode

    def awaited(self, target: Target) -> float:
        """The residual of a mode that is nearly there, or at first of one as urgent as the target; or 0."""
        arnoldi, values = self.arnoldi, self._eigenvalues()
        images, errors = arnoldi.ritz.values, self._errors()
        doubts = self._doubts()
        soon = doubts < guards.KRYLOV_RESIDUAL ** (self.steps / (self.steps + self.horizon))
        emerged = soon | ((doubts < _EMERGED) & (self.steps < 48))
        chosen = np.flatnonzero(emerged & (errors > guards.STALLED_ROUNDING) & ~_among(images, self._judged))
        for index in chosen[np.argsort(-abs(images[chosen]))][: _MEASURED if values is None else None]:
            value = self.measured(arnoldi.vector(index)).value if values is None else values[index]
            if self._wants(value) and self.goal.awaits(value, target, soon[index]):
                return float(errors[index])
        return 0.0

    def suspect(self) -> complex | None:
        """Just outside the Ritz value of the largest ratio that has emerged nearby, and not converged."""
        values, errors, aim = self._eigenvalues(), self._doubts(), self.transform.aim
        assert values is not None
        emerged = (errors < _EMERGED) & (errors > guards.KRYLOV_RESIDUAL) & (abs(values / aim - 1) < _EMERGED)
        for index in sorted(np.flatnonzero(emerged), key=lambda k: angle(values[k])):
            if self._wants(value := values[index]):
                return complex(value + 1j * value / abs(value) * abs(value - aim) * _EMERGED)
        return None

    def residual_evidence(self) -> list[Evidence]:
        """A filter maps many points to one Ritz value. Its vector's residual against W tells them apart."""
        if self._eigenvalues() is not None or self.goal.transpose:
            return []
        images, errors, found = self.arnoldi.ritz.values, self._errors(), []
        certain = abs(self.arnoldi.ritz.tails) > guards.ROOT_BLUR * abs(images).max()
        ranks, matrix = self._generator.ranks, self.transform.similarity.matrix
        leading = abs(images) >= np.sort(abs(images))[-2 * _MEASURED - self.goal.spare :].min()
        for index in np.flatnonzero(
            leading & certain & (errors < _SEPARATED) & ~_among(images, self._separated, _SEPARATED)
        ).tolist():
            self._separated.append(images[index])
            image = matrix.dot(vector := self.arnoldi.vector(index))
            value = complex(ranks.dot(vector, image)) / ranks.norm(vector) ** 2
            weight = abs(self.arnoldi.ritz.tails[index]) / (
                abs(images[index]) * ranks.norm(image - value * vector)
            )
            found.append(self.evidence.of_residual(len(self.arnoldi.discarded) + index, value, weight))
        return found

    def left_blend(self) -> Eigenpair:
        """A mixture of the dominant left modes, from powers of the transpose."""
        operator, vector = self.transform.operator(True), self.transform.start(self.seed)
        for _ in range(self.transform.setup // 3):
            vector = operator.apply(vector / self._generator.ranks.norm(vector))
        image = self.arnoldi.ritz.values[abs(self.arnoldi.ritz.values).argmax()]
        return self.transform.eigenpair(vector, image, True)

    def blends(self) -> list[Eigenpair]:
        """Mixtures of the dominant modes: plain powers, and the newest vector, which lacks isolated ones."""
        return [self.measured(self.arnoldi.power()), self.measured(self.arnoldi.basis[self.arnoldi.size])]

    def nearest(self, value: complex) -> Eigenpair:
        """The Ritz pair that stands for this eigenvalue."""
        images = self.arnoldi.ritz.values
        index = int(abs(images - self.transform.function(np.array(value))).argmin())
        return self.transform.eigenpair(self.arnoldi.vector(index), images[index], self.goal.transpose)

    def measured(self, vector: Array) -> Eigenpair:
        return self.transform.eigenpair(vector, 1.0, self.goal.transpose)

    def deflate(self) -> None:
        """Go on from a new random vector, without the modes that were taken."""
        arnoldi, self.seed = self.arnoldi, self.seed + 1
        room = min(arnoldi.locked + len(self._taken) + self.transform.capacity, self._dimension)
        if room > arnoldi.capacity:
            arnoldi.enlarge(room)
        arnoldi.deflate(self._taken, self.transform.start(self.seed))
        self.locked += self.taken
        self.taken, self._taken, self._judged, self._separated = [], [], [], []

    def _errors(self) -> Array:
        """Of the Ritz values; none is left in an invariant space."""
        ritz = self.arnoldi.ritz
        return abs(ritz.tails) * (not self.exhausted) / np.maximum(abs(ritz.values), TINY)

    def _doubts(self) -> Array:
        """Far from normal, many points have small residuals and are no eigenvalues."""
        return self._errors() * np.maximum(self.arnoldi.conditions() / _ORDINARY, 1)

    def _eigenvalues(self) -> Array | None:
        return self.transform.eigenvalues(self.arnoldi.ritz.values)

    def _wants(self, value: complex) -> bool:
        """Seen from afar, a slow mode has too few digits for a ratio."""
        distance, goal = abs(value - self.transform.aim), self.goal
        near = goal.counts_repeats or distance < guards.POLE_RANGE * abs(value)
        near &= abs(value) > guards.SLOWEST_MODE * goal.blur
        return near and distance < self.transform.function.reach and goal.wants(value)

    def _priority(self, images: Array) -> Array:
        values = self.transform.eigenvalues(images)
        return abs(images) if values is None else self.goal.priority(values, self.target)

    def _make_room(self) -> None:
        arnoldi, capacity = self.arnoldi, self.arnoldi.capacity
        # Beside an iterative solver or a filter, no factors take the memory, and Gram–Schmidt is cheap.
        roomiest = max(_MOST_ENTRIES / self._dimension, min(self.transform.cost, 2 * self.transform.capacity))
        long = arnoldi.steps > _RESTARTS_BEFORE_GROWTH * capacity
        if long and 2 * capacity <= min(roomiest, _MOST_CAPACITY, self._dimension):
            arnoldi.enlarge(2 * capacity)
        else:
            arnoldi.restart(self._priority, math.ceil((capacity - arnoldi.locked - 1) / 2))


def _among(images: Any, known: list[complex], tolerance: float = guards.EIGEN_RESIDUAL) -> Array:
    return np.asarray(np.isclose(np.asarray(images)[..., None], known, tolerance, 0).any(axis=-1))


def _tolerance(pair: Eigenpair) -> float:
    """A ratio needs the smaller part of λ to some digits too."""
    least = min(-pair.value.real, abs(pair.value.imag) if pair.ratio > guards.LEAST_RATIO else np.inf)
    return max(EPS, guards.KRYLOV_RESIDUAL * min(1, 10 * least / abs(pair.value or 1)))
