"""Long steps of exp(tW), from a Krylov space of B = (1 − γW)⁻¹, however fast the fastest rates are.

If Arnoldi's iteration gives B V ≈ V H, then exp(tW) V e₁ ≈ V exp((1 − H⁻¹) t/γ) e₁: van den Eshof and
Hochbruck, SIAM J. Sci. Comput. 27, 1438 (2006). A step reaches as far as the space agrees, at all times up to
there, with one of a few vectors less, and keeps the total probability.
"""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from scipy import linalg

from .. import guards
from ..arrays import EPS, Array
from ..engines import Operator
from ..krylov import KrylovSchur
from ..solve import CheckedSolver, Policy
from .course import Course

_VECTORS, _BETWEEN_CHECKS = 64, 4
_HALVINGS, _FARTHEST = 12, 256  # agreement is checked from γ/2¹² to 256γ
_GRID = np.append(0.5 ** np.arange(_HALVINGS, 0, -1), np.arange(1, _FARTHEST + 1))
_TAYLOR_TERMS = 11  # for a norm of 1/8
_SHORT, _USUAL, _LONG = 6, 16, 64  # steps, in units of γ


class RationalSteps(ExitStack):
    """It keeps a solver while its γ suits the steps. Use it in a `with` block. Collective."""

    def __init__(self, policy: Policy, course: Course) -> None:
        super().__init__()
        self._policy, self._course = policy, course
        self._solver: CheckedSolver | None = None
        self._gamma = self._reach = 0.0

    def step(self) -> float:
        """Go as far as one space allows, and return that time."""
        course, ranks = self._course, self._course.ranks
        solver = self._suitable_solver()
        solve = solver.propose if solver.policy.eliminating else solver.solve
        gamma, norm = self._gamma, ranks.norm(course.vector)
        goal, sums = (course.end - course.time) / gamma, list[Array]()
        operator = Operator(course.generator.blocks, lambda vector: solve(vector / -gamma))
        arnoldi = KrylovSchur(operator, course.vector, min(_VECTORS, course.generator.states))
        before, self._reach, error = np.full((len(_GRID), 0), np.nan), 0.0, 0.0
        while (
            arnoldi.size < arnoldi.capacity and not arnoldi.exhausted and self._reach < min(goal, _FARTHEST)
        ):
            course.beat()
            arnoldi.extend(_BETWEEN_CHECKS)
            rows = map(arnoldi.basis.__getitem__, range(len(sums), size := arnoldi.size))
            sums += [ranks.sum(np.array([row.sum(), abs(row).sum()])) for row in rows]
            totals, sizes = np.array(sums).T * norm / course.size
            with np.errstate(all="ignore"):
                flow = _Flow(arnoldi.projection[:size, :size])
                weights = flow.on_grid()
                errors = abs(weights @ totals - totals[0])
                if not (arnoldi.exhausted or size == course.generator.states):
                    errors += abs(weights - np.pad(before, ((0, 0), (0, size - before.shape[1])))) @ sizes
            allowed = guards.EVOLUTION_STEP + solver.residual * np.maximum(_GRID, 1)
            good, before = ranks.min(int(np.append(errors <= allowed, False).argmin())), weights
            self._reach, error = (_GRID[good - 1], errors[:good].max()) if good else (0.0, 0.0)
        if not self._reach:
            return 0.0
        start, until = course.time, course.end if self._reach >= goal else course.time + gamma * self._reach

        def at(time: float) -> Array:
            return arnoldi.basis.combination(norm * flow.at((time - start) / gamma))

        for time in course.pending_until(until):
            course.report(at(time))
        error += (solver.residual + EPS * size) * (1 + (until - start) / gamma)
        course.advance(until, at(until), ranks.max(float(error)), f"rational Krylov steps with {solver.name}")
        return until - start

    def _suitable_solver(self) -> CheckedSolver:
        course, policy = self._course, self._policy
        left = course.end - course.time
        lasts = _SHORT <= self._reach <= _LONG or 3 * self._reach * self._gamma >= left
        if self._solver is None or not lasts:
            span = max(self._reach, 1) * self._gamma if self._solver else _USUAL * course.time
            self.close()
            self._gamma = min(span, left) / _USUAL
            lost = self._gamma * course.generator.fastest * guards.LOST_LEAK > 1
            policy = replace(policy, eliminating=lost and policy.may_eliminate)
            self._solver = self.enter_context(
                CheckedSolver(policy, "evolve_", -1 / self._gamma, repeated=True)
            )
        return self._solver

    def forget(self) -> None:
        """Free the solver, and let the next step begin afresh."""
        self.close()
        self._solver = None


class _Flow:
    """exp(s(1 − H⁻¹)) e₁. In Schur's form, the slow modes keep their digits beside very fast ones."""

    def __init__(self, projection: Array) -> None:
        triangle, self._rotation = linalg.schur(projection, output="complex")
        values, identity = triangle.diagonal(), np.eye(len(triangle))
        # W is not normal, so a Ritz value of no weight may lie just left of 0, and would grow without bound.
        rates = 1 - 1 / np.where(values == 0, EPS, values)
        np.fill_diagonal(triangle, 1 / (1 - np.where(rates.real > 1, -rates.conj(), rates)))
        self._generator = identity - linalg.solve_triangular(triangle, identity, check_finite=False)
        self._start = self._rotation[0].conj()

    def at(self, time: float) -> Array:
        return (self._rotation @ (_exponential(time * self._generator) @ self._start)).real

    def on_grid(self) -> Array:
        """As rows."""
        step, rows = _exponential(_GRID[0] * self._generator), []
        for _ in range(_HALVINGS):
            rows.append(step @ self._start)
            step = step @ step
        step, row = _exponential(self._generator), self._start
        for _ in range(_FARTHEST):
            rows.append(row := step @ row)
        return (np.array(rows) @ self._rotation.T).real


def _exponential(matrix: Array) -> Array:
    """By scaling and squaring of exp − 1, which keeps the digits of slow modes.

    On a triangular matrix, SciPy's `expm` loses them where two diagonal entries are close.
    """
    halvings = max(int(np.frexp(abs(matrix).sum(axis=0).max())[1]) + 3, 0)
    change = small = matrix * 2.0**-halvings
    for order in range(_TAYLOR_TERMS, 1, -1):
        change = small + small @ change / order
    for _ in range(halvings):
        change = 2 * change + change @ change
    return change + np.eye(len(matrix))
