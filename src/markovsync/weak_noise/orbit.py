"""A periodic solution of the rate equations, by Newton's method on one turn, and its monodromy matrix.

The matrix is a product of steps of the Radau IIA method of order 5 for the linearised equations, on the
integrator's own mesh.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array
from ..progress import Progress
from ..reactions import Flow, IntegrationError, independent_species

_NEWTON_STEPS, _LONGEST_STEP = 12, 0.5  # the latter in a species' own range
_BATCH = 100_000  # entries of Jacobians
_NODES = np.array([0.4 - 0.06**0.5, 0.4 + 0.06**0.5, 1])
_POWERS = np.vander(_NODES, 3, increasing=True)
_RADAU = _POWERS * _NODES[:, None] / [1, 2, 3] @ np.linalg.inv(_POWERS)
_WORK, _WIDEST = (
    1e9,
    4,
)  # for the matrix, as steps times species cubed; and the mesh's steps in one of its own


@dataclass(frozen=True)
class Space:
    """The directions in which the counts can move, with each species in a unit of its own.

    Attributes:
        free, link: the independent species, and the matrix that gives all changes from theirs.
    """

    free: Array
    link: Array
    unit: Array

    @classmethod
    def of(cls, change: Array, unit: Array) -> "Space":
        return cls(*independent_species(change, unit), unit)

    def reduced(self, change: Array) -> Array:
        return change[..., self.free] / self.unit[self.free]

    def expanded(self, coordinates: Array) -> Array:
        return self.link @ (coordinates * self.unit[self.free])

    def jacobian(self, whole: Array) -> Array:
        """From that of all species; or many at once."""
        rows, columns = self._sides
        return rows @ whole @ columns

    @cached_property
    def _sides(self) -> tuple[Array, Array]:
        return self.reduced(np.eye(len(self.unit))).T.copy(), self.link * self.unit[self.free]


def floor_of(counts: Array, peak: Array) -> Array:
    """Errors must be small against each trough, from which a species may have to grow back."""
    one_sign = counts.min(axis=0) * counts.max(axis=0) >= 0
    known = np.where(peak > 0, peak, peak[peak > 0].min(initial=1))
    return np.maximum(abs(counts).min(axis=0), known * np.where(one_sign, 1e-8, 1e-3))


def dense_solution(steps: Any, most: int) -> Any:
    """SciPy's OdeSolution of all these steps."""
    from scipy.integrate import OdeSolution

    pieces = [solver.dense_output() for solver in islice(steps, most + 1)]
    if len(pieces) > most:
        raise IntegrationError(f"one turn takes over {most} steps")
    return OdeSolution([0, *(piece.t for piece in pieces)], pieces)


class Orbit:
    """One turn from `start`. `error` is the relative size of Newton's last correction to the period."""

    def __init__(
        self, flow: Flow, space: Space, start: Array, period: float, floor: Array, most: int
    ) -> None:
        self.flow, self.space, self.start, self.period, self.error = flow, space, start, period, np.inf
        self.counts = dense_solution(flow.steps(start, period, guards.CYCLE_TOLERANCE, floor), most)

    @cached_property
    def monodromy(self) -> Array:
        size, mesh = len(self.space.free), self.counts.ts
        stride = int(np.clip(len(mesh) * size**3 // _WORK, 1, _WIDEST))
        mesh = np.append(mesh[:-1:stride], mesh[-1])
        stages = self.counts((mesh[:-1, None] + np.diff(mesh)[:, None] * _NODES).ravel()).T
        matrix, starts = np.eye(size), np.tile(np.eye(size), (1, 3, 1))
        for part in np.array_split(np.arange(len(mesh) - 1), len(mesh) * stages.shape[1] ** 2 // _BATCH + 1):
            counts = stages.reshape(len(mesh) - 1, 3, -1)[part].reshape(-1, stages.shape[1])
            slopes = self.space.jacobian(self.flow.jacobians(counts)).reshape(-1, 3, size, size)
            coupling = np.einsum("s,ij,sjab->siajb", np.diff(mesh)[part], _RADAU, slopes)
            systems = np.eye(3 * size) - coupling.reshape(-1, 3 * size, 3 * size)
            for step in np.linalg.solve(systems, starts)[:, -size:]:
                matrix = step @ matrix
        return matrix

    @cached_property
    def tangent(self) -> Array:
        """ẋ at the end. The last step's polynomial is free of the errors that stiff laws magnify."""
        last = self.counts.interpolants[-2 if len(self.counts.interpolants) > 1 else -1]
        step = 1e-3 * (last.t - last.t_old)
        return self.space.reduced(last(self.period + step) - last(self.period - step)) / (2 * step)

    @cached_property
    def _spectrum(self) -> tuple[Array, float]:
        values = np.linalg.eigvals(self.monodromy).astype(complex)
        along = abs(values - 1).argmin()
        others = np.delete(values, along)
        return others[np.lexsort((-others.imag, -abs(others)))], float(abs(values[along] - 1))

    @property
    def multipliers(self) -> Array:
        """Those across the cycle, the largest first."""
        return self._spectrum[0]

    @property
    def multiplier_error(self) -> float:
        """That of the one along the cycle, which is exactly 1."""
        return self._spectrum[1]


def bordered_solve(matrix: Array, tangent: Array, side: Array, along: float = 0.0) -> tuple[Array, float]:
    """x and s with (matrix − 1) x + s·tangent = side, and x·tangent = along."""
    length = np.linalg.norm(tangent)
    border = tangent[:, None] / length
    system = np.block([[matrix - np.eye(len(matrix)), border], [border.T, np.zeros((1, 1))]])
    solution = np.linalg.lstsq(system, np.append(side, along / length), rcond=1e-12)[0]
    return solution[:-1], float(solution[-1] / length)


def closed_orbit(orbit: Orbit, floor: Array, progress: Progress) -> Orbit | None:
    """From a turn that nearly closes. None if Newton's method does not converge."""
    flow, space, linear, before = orbit.flow, orbit.space, orbit, np.inf
    most = 10 * len(orbit.counts.ts)
    for _ in range(_NEWTON_STEPS):
        progress.update(f"closing a cycle of the period {orbit.period:.6g}")
        gap = space.reduced(orbit.start - orbit.counts(orbit.period))
        if (
            not np.isfinite(linear.monodromy.sum() + orbit.tangent.sum() + gap.sum())
            or not orbit.tangent.any()
        ):
            return None
        step, longer = bordered_solve(linear.monodromy, orbit.tangent, gap)
        size = max(abs(step).max(), abs(longer) / orbit.period)
        stalled = size > before / 2
        if size < guards.CYCLE_CLOSED or (stalled and size < guards.CYCLE_STALLED and before < 1e-2):
            orbit.error = max(abs(longer) / orbit.period, guards.CYCLE_TOLERANCE)
            return orbit
        if not size < min(2 * before, _NEWTON_STEPS) or abs(longer) > orbit.period:
            return None
        share = min(_LONGEST_STEP / size, 1)
        start = orbit.start + share * space.expanded(step)
        start = np.where((orbit.start >= 0) & (start < 0) & (-start < 1e-6 * space.unit), 0, start)
        orbit = Orbit(flow, space, start, orbit.period + share * longer, floor, most)
        linear, before = orbit if stalled or size > 1e-3 else linear, size
    return None
