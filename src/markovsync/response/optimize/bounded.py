"""The best drive with |h| ≤ b on every transition, and a bound on what any such drive can reach.

With h = b·z and G = diag(b) F diag(b), the task is to maximise z†Gz for |z| ≤ 1. It is not convex, so
projected ascent, with Nesterov's momentum, finds a local maximum. But for any positive μ,

    z†Gz ≤ Σμ · max(0, largest eigenvalue of μ^(−1/2) G μ^(−1/2)),

which is the dual of the semidefinite relaxation. With μ = |Gz| it is exact wherever that relaxation is.
"""

from typing import NamedTuple

import numpy as np

from ... import guards
from ...arrays import Array
from ...engines import Operator
from ...krylov import Top, largest_eigenvalue
from ...parallel import Blocks
from ...progress import Progress
from .forms import Form
from .solution import Solution


class _Effort(NamedTuple):
    start: float
    """The residual of the eigenvector at which the ascent starts."""
    gain: float
    """The ascent ends when `_WINDOW` steps gain less than this share."""
    slack: float
    """A bound is left this share above what Lanczos would converge to."""
    steps: int
    blends: tuple[float, ...]
    """How much of the flux to mix into μ. It keeps the bound low where |Gz| is small by chance."""
    solves: float


# The last per cent takes ten times the steps, which only a small network can afford.
_THOROUGH, _BRISK = (
    _Effort(1e-4, 1e-8, 1e-5, 60, (0.6, 0.1, 0), 1e-10),
    _Effort(0.1, 2e-3, 0.06, 36, (0.4,), 1e-5),
)
_BRISK_FROM = 50_000  # transitions
_WINDOW, _MOST_STEPS, _REWEIGHTINGS = 4, 400, 3


class BoundedAscent:
    """`bounds` holds b for each local transition. Collective."""

    def __init__(self, form: Form, blocks: Blocks, bounds: Array) -> None:
        self._form, self._blocks, self._ranks, self._bounds = form, blocks, blocks.ranks, bounds
        self._effort = _BRISK if blocks.total >= _BRISK_FROM else _THOROUGH
        self._progress, self._products = Progress(self._ranks, "the optimiser"), 0
        # A row of G is about as large as the flux that its transition moves, times its step.
        flux, step, total = bounds * form.drift.occupied, form.drift.step, self._ranks.total
        rows = flux * (abs(step) + np.sqrt(total(flux * step**2) / (total(flux) or 1.0)))
        self._least = guards.LEAST_WEIGHT / blocks.total
        self._shares = rows / (total(rows) or 1.0) + self._least

    def solve(self) -> Solution:
        ranks = self._ranks
        z, size = self._start()
        z = self._ascend(z) if ranks.any(z.any()) else z
        image = self._apply(z, guards.OPTIMUM_SOLVES)
        value, pull = float(ranks.dot(z, image).real), float(ranks.total(abs(image)))
        spread = abs(image) / pull + self._least if pull else self._shares
        bound = np.inf
        for blend in self._effort.blends:
            bound = min(bound, self._bound(np.hypot(spread, blend * self._shares), value))
        residual = 1 - value / pull if pull else 0.0
        drives, name = np.array([self._bounds * z]), "projected ascent"
        return Solution(np.array([value]), drives, max(residual, 0.0), size, name, max(bound, value))

    def _apply(self, z: Array, tolerance: float) -> Array:
        self._products += 1
        self._progress.update(f"{self._products} products")
        return self._bounds * self._form(self._bounds * z, tolerance)

    def _scaled(self, weights: Array, tolerance: float) -> Operator:
        root = weights**-0.5
        return Operator(self._blocks, lambda x: root * self._apply(root * x, tolerance))

    def _start(self) -> tuple[Array, float]:
        """The leading eigenvector with about the shares as μ, if its value is positive; and the size of G."""
        effort, engine = self._effort, self._form.drift.generator.engine
        weights = self._shares + self._ranks.total(self._shares**2) / 4  # or a few rare states might lead
        top = largest_eigenvalue(
            engine,
            self._scaled(weights, effort.solves),
            effort.steps,
            lambda top: top.residual < effort.start * top.value,
        )
        return top.vector / np.sqrt(weights) * (self._bounds > 0) * (top.value > 0), top.size

    def _ascend(self, start: Array) -> Array:
        ranks, effort = self._ranks, self._effort
        z = np.exp(1j * np.angle(start)) * (start != 0)
        image = self._apply(z, effort.solves)
        if not ranks.dot(z, image).real > 0:
            image = self._apply(z := start / ranks.largest(abs(start)), effort.solves)
        values, before, run, damping = [ranks.dot(z, image).real], (z, image), 0, 0.1
        for _ in range(_MOST_STEPS):
            momentum, pull = run / (run + 3), abs(image)
            stiffness = 0.1 * pull + damping * ranks.total(pull) * self._shares
            step = momentum * (z - before[0]) + (image + momentum * (image - before[1])) / stiffness
            trial = z + step
            trial /= np.maximum(abs(trial), 1)
            change = self._apply(step := trial - z, 100 * effort.solves)
            gain = ranks.dot(step, 2 * image + change).real
            if gain > 0:
                before, z, image, run = (z, image), trial, image + change, run + 1
                values.append(values[-1] + gain)
                damping *= 0.95
            else:  # Too bold: without momentum, the step itself was too long.
                run, damping = 0, damping * (3 if run < 3 else 1.3)
            earlier = values[-1 - _WINDOW] if len(values) > _WINDOW else 0
            if min(values[-1] - earlier, abs(gain) * 1e3) <= effort.gain * values[-1]:
                break
        return z

    def _bound(self, weights: Array, value: float) -> float:
        effort, bound = self._effort, np.inf

        def tight(top: Top) -> bool:
            return top.ceiling < max(0, (1 + effort.slack) * top.value + 0.02 * (top.value - value))

        for _ in range(_REWEIGHTINGS):
            weights = weights / self._ranks.total(weights)
            operator = self._scaled(weights, effort.solves)
            top = largest_eigenvalue(self._form.drift.generator.engine, operator, effort.steps, tight)
            bound = min(bound, top.ceiling + guards.BOUND_MARGIN * effort.solves * top.size)
            if not top.value > 2 * value > 0:
                break
            # So loose a bound comes from a few transitions that have too little weight.
            weights = weights + 0.05 * abs(top.vector) ** 2
        return max(bound, 0.0)
