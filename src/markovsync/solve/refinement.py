"""Iterative refinement: solve for a correction from the true residual, add it, and measure again.

As in LAPACK's DGERFS, it ends when the residual is all rounding or no longer falls fast enough.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from ..engines import LinearSolver
from ..errors import SolverError
from ..progress import Progress
from .strategies import Linear
from .system import System

_MOST_CORRECTIONS = 12
_OVERSHOOT, _TIGHTEST = 0.3, 1e-14  # of the tolerance that an inner iteration is given
# Up to the first gain, its own residual hardly drifts from the true one, so it may aim more narrowly.
_BRIEF, _NARROW = 1e-4, 0.8

Projection = Callable[[Array], Array]


class Iterate(NamedTuple):
    solution: Array
    residual: Array
    error: float
    """The residual's norm."""
    terms: float
    """The norm of the terms that cancel in it, which sets the level of rounding."""


@dataclass(eq=False)
class Refinement:
    """One right side and its `best` solution so far, which passes from solver to solver. Collective.

    With a `start`, the system is homogeneous, and residuals count relative to the terms in them.
    The projections keep solutions and residuals in the subspaces where a singular system is regular.
    """

    system: System
    rhs: Array
    transpose: bool
    tolerance: float
    project_solution: Projection = np.asarray
    project_residual: Projection = np.asarray
    guess: Array | None = None
    start: Array | None = None

    def __post_init__(self) -> None:
        if self.start is None:
            zero = np.zeros_like(self.rhs, np.result_type(self.rhs, self.system.shift))
            self.best = Iterate(zero, self.rhs, self.system.ranks.norm(self._weighed(self.rhs)), 0.0)
        else:
            self.best = self._measured(self.start)
        self._first_error = self.best.error
        if self.guess is not None and self._first_error and self.system.ranks.any(self.guess.any()):
            self.best = min(self._measured(self.guess), self.best, key=lambda iterate: iterate.error)

    @property
    def relative_residual(self) -> float:
        return self.best.error / self._scale if self._scale else 0.0

    @property
    def converged(self) -> bool:
        return self.best.error <= self._goal

    def run(self, solver: LinearSolver, strategy: Linear, progress: Progress) -> Array:
        """The solution, or SolverError if this solver stalls."""
        for number in range(_MOST_CORRECTIONS):
            progress.update(f"{solver.name}, residual {self.relative_residual:.1e}")
            wanted = self._goal / self.best.error
            brief = bool(strategy.iterations) and wanted > _BRIEF and not number
            trial = self._corrected(solver, wanted * (_NARROW if brief else _OVERSHOOT), strategy.iterations)
            # One that has aimed narrowly, and just missed, gets another turn.
            gained = trial.error < max(strategy.gain, brief * wanted**0.5) * self.best.error
            # A factorisation's answer may have a larger residual only because it is larger itself.
            if trial.error < self.best.error or (self._all_rounding(trial) and not strategy.iterations):
                self.best = trial
            if self.converged or (self._all_rounding(self.best) and not gained):
                return self.best.solution
            if not gained:
                break
        raise SolverError(f"{solver.name} gained too little")

    def _all_rounding(self, iterate: Iterate) -> bool:
        """Rounding grows with the number of terms in a sum, which counts at a large hub."""
        terms = self.system.matrix.side(self.transpose).longest_row
        rounding = guards.STALLED_ROUNDING + guards.TERM_ROUNDING * terms
        return iterate.error <= rounding * iterate.terms < np.inf

    @property
    def _scale(self) -> float:
        return self._first_error if self.start is None else self.best.terms

    @property
    def _goal(self) -> float:
        return max(self.tolerance * self._scale, guards.SOLVE_ROUNDING * self.best.terms)

    def _corrected(self, solver: LinearSolver, tolerance: float, iterations: int) -> Iterate:
        correction = solver.solve(self.best.residual, self.transpose, max(tolerance, _TIGHTEST), iterations)
        with np.errstate(all="ignore"):
            return self._measured(self.project_solution(self.best.solution + correction))

    def _measured(self, solution: Array) -> Iterate:
        system, matrix = self.system, self.system.matrix.side(self.transpose)
        residual = self.project_residual(self.rhs - matrix.dot(solution, system.shift))
        terms = solution if self.transpose else solution * system.sizes
        return Iterate(solution, residual, *system.ranks.norms(self._weighed(residual), terms))

    def _weighed(self, residual: Array) -> Array:
        # The rows of the transpose scale with the exit rates; unweighted, slow states would not count.
        return residual * self.system.weights if self.transpose else residual
