"""Solves with W + shift, checked against W, by the first of the policy's strategies that gets there."""

from __future__ import annotations

from itertools import chain

import numpy as np

from .. import guards
from ..arrays import Array
from ..engines import LinearSolver, SparseRows
from ..progress import Progress
from .attempts import first_success
from .gth import Elimination
from .policy import Policy
from .refinement import Refinement
from .strategies import Linear
from .system import System


class CheckedSolver:
    """(A + shift)⁻¹ to a true residual, where A is W or else `matrix`. Use it in a `with` block. Collective.

    Given the `stationary` distribution, `solve` removes the zero mode from what it takes and gives.
    Without it the caller must, and W needs a shift. A solver that works is kept for the next right side.

    Attributes:
        name: the solver in use.
        residual: the largest relative residual of any solve so far.
    """

    def __init__(
        self,
        policy: Policy,
        prefix: str,
        shift: complex = 0.0,
        stationary: Array | None = None,
        *,
        matrix: SparseRows | None = None,
        conserved: Array | None = None,
        repeated: bool = False,
    ) -> None:
        self.policy, self.ranks = policy, policy.generator.ranks
        matrix = matrix or policy.generator.matrix
        self.system = System(policy.profile, policy.engine, matrix, shift, prefix, stationary, conserved)
        self.name, self.residual, self.last_residual = "no solve needed", 0.0, 0.0
        self._repeated, self._underflows = repeated, False
        self._untried = policy.linear(self.system, repeated)
        self._shelf, self._guesses = policy.shelf, policy.may_reuse and not repeated
        self._active = self._shelf.take(self.system) if policy.may_reuse else {}  # at most one
        self.name = next((solver.name for solver in self._active.values()), self.name)

    def __enter__(self) -> CheckedSolver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for strategy, solver in list(self._active.items()):
            if self.policy.may_reuse and self._shelf.put(self.system, strategy, solver):
                del self._active[strategy]
        self._discard()

    def _discard(self) -> None:
        while self._active:
            self._active.popitem()[1].close()

    @property
    def direct(self) -> bool:
        """Whether the solver in use is a factorisation."""
        return any(not strategy.iterations for strategy in self._active)

    @property
    def products(self) -> int:
        """Those that the solver in use has counted."""
        return sum(solver.products for solver in self._active.values())

    def solve(self, rhs: Array, transpose: bool = False, tolerance: float = guards.SOLVE_RESIDUAL) -> Array:
        """(A + shift)⁻¹ rhs, or (Aᵀ + shift)⁻¹ rhs without conjugation."""
        return self._refine(self._refinement(rhs, transpose, tolerance))

    def improve(self, rhs: Array, guess: Array, transpose: bool, tolerance: float) -> Refinement:
        """The same from a guess, which costs no solve if it is good enough. `best` holds the outcome."""
        self._refine(refinement := self._refinement(rhs, transpose, tolerance, guess))
        if tolerance <= guards.OPTIMUM_SOLVES and not self.direct:
            self._shelf.keep_solution(self.system, transpose, refinement.best.solution.copy())
        return refinement

    def _refinement(
        self, rhs: Array, transpose: bool, tolerance: float, guess: Array | None = None
    ) -> Refinement:
        system, ranks, p = self.system, self.ranks, self.system.stationary
        if p is None:
            return Refinement(system, rhs, transpose, tolerance, guess=guess)

        def project(vector: Array) -> Array:
            return vector - ranks.sum(p @ vector) if transpose else vector - ranks.total(vector) * p

        # What rounding leaves in a residual along the zero mode goes where it is relatively smallest.
        sink = (system.sizes if transpose else system.sizes * p) / ranks.sum(system.sizes @ p)

        def consistent(residual: Array) -> Array:
            return residual - ranks.sum(p @ residual if transpose else residual.sum()) * sink

        projected = project(rhs)
        if ranks.norm(projected) <= guards.SOLVE_ROUNDING * ranks.norm(rhs):
            projected = np.zeros_like(projected)
        if guess is None and self._guesses:
            guess = self._shelf.guess(system, projected, transpose)
        return Refinement(system, consistent(projected), transpose, tolerance, project, consistent, guess)

    def propose(self, rhs: Array, transpose: bool = False) -> Array:
        """One pass of the first strategy, unchecked: for callers that judge the answer themselves."""
        strategy = next(iter(self._active), None) or next(self._untried)
        return self._solver(strategy).solve(rhs, transpose, guards.SOLVE_RESIDUAL, strategy.iterations)

    def null_vector(self, eliminate: bool, guess: Array | None = None) -> Array:
        """The p of sum 1 that W maps to zero: from a GTH elimination, or refined from a guess."""
        system, total, recurrent = self.system, self.ranks.total, self.policy.generator.recurrent
        guess = recurrent / system.sizes if guess is None else recurrent * guess
        system.stationary = guess = guess / total(guess)
        pin, system.guessed = system.pin(), True
        if eliminate:
            elimination = self._solver(next(self._untried))
            assert isinstance(elimination, Elimination)
            null, pin, self.name = elimination.null_vector(), elimination.last, elimination.name
            self._underflows = elimination.extended
        else:
            goal = guards.STATIONARY_RESIDUAL
            null = self._refine(
                Refinement(system, 0 * guess, False, goal, lambda x: x * recurrent / total(x), start=guess)
            )
        system.stationary = null = null / total(null)
        pinned, system.guessed = system.matrix.blocks.indices() == pin, False
        if self.direct and total(null[pinned]) < guards.RARE_PIN * self.ranks.largest(null):
            self._discard()
            self._untried = self.policy.linear(system, self._repeated)
        return null

    def trapping(self) -> bool:
        """After `null_vector` by elimination: whether a state takes too long to reach the likeliest one."""
        if not self._underflows:
            return False
        elimination = self._solver(next(iter(self._active), None) or next(self._untried))
        assert isinstance(elimination, Elimination)
        return elimination.longest_wait() > guards.LONGEST_WAIT

    def _refine(self, refinement: Refinement) -> Array:
        progress = Progress(self.ranks, "a linear solve")

        def attempt(strategy: Linear) -> Array:
            solver = self._solver(strategy)
            return refinement.run(solver, strategy, progress)

        def explain(failures: str) -> str:
            return (
                f"a linear solve stalled at the residual {refinement.relative_residual:.1e} ({failures}). "
                f"Try {self.policy.alternative}, or another preconditioner through "
                f"-{self.system.prefix}pc_type in PETSC_OPTIONS"
            )

        if not refinement.converged:
            first_success(chain(list(self._active), self._untried), attempt, progress, explain)
        self.last_residual = refinement.relative_residual
        self.residual = max(self.residual, self.last_residual)
        return refinement.best.solution

    def _solver(self, strategy: Linear) -> LinearSolver:
        """The strategy's solver. The one before it is freed first."""
        if strategy not in self._active:
            self._discard()
            if not strategy.iterations:
                self._shelf.clear()
            self._active[strategy] = solver = strategy.build(self.system)
            self.name = solver.name
        return self._active[strategy]
