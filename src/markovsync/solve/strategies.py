"""The strategies that the policy chooses from, as values.

A linear one carries the function that builds its solver. The others are only names here, because they
work in the layers above, where one table for each job says what a name does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial
from importlib import import_module

from ..engines import LinearSolver
from .dense import DenseLU
from .gth import DenseGTH
from .system import System


@dataclass(frozen=True)
class Linear:
    """A way to solve a System."""

    build: Callable[[System], LinearSolver]
    iterations: int = 0
    """The limit for one correction; 0 for a factorisation."""
    gain: float = 0.1
    """A correction that does not lower the residual by this factor ends the strategy's turn."""
    lasting: bool = False
    """Whether a later call may use the solver."""


def _iteration(system: System, deep: bool, damped: bool = False) -> LinearSolver:
    """PETSc's own solvers stand in if the user has asked for them; `damped` takes their last resort."""
    if chosen := system.engine.chosen_iteration(system.matrix, system.diagonal, system.prefix, damped):
        return chosen
    from .multilevel import Multilevel

    return Multilevel(system, deep)


def _sparse_lu(system: System) -> LinearSolver:
    return system.engine.factorize(system.matrix, system.regular_diagonal(), system.prefix)


def _compiled(module: str, solver: str) -> Callable[[System], LinearSolver]:
    """Import a solver only when it is built, so that small jobs do not wait for Numba."""
    return lambda system: getattr(import_module(module, __package__), solver)(system)


DENSE_LU = Linear(DenseLU)
DENSE_GTH = Linear(DenseGTH)
SPARSE_LU = Linear(_sparse_lu, lasting=True)
SPARSE_GTH = Linear(_compiled(".sparse_gth", "SparseGTH"))
LEAKY_GTH = Linear(_compiled(".sparse_gth", "LeakyGTH"))
PATH_ELIMINATION = Linear(_compiled(".path_elimination", "PathSolver"), lasting=True)
DEFLATED_SWEEPS = Linear(_compiled(".deflated_sweeps", "DeflatedSweeps"), iterations=112, gain=1e-4)
SWEEPS = Linear(partial(_iteration, deep=False), iterations=30, gain=1e-5)
MULTILEVEL = Linear(partial(_iteration, deep=True), iterations=100, gain=1e-2)
LONG_SWEEPS = Linear(partial(_iteration, deep=False, damped=True), iterations=1000)

Steady = Enum("Steady", "DENSE_GTH RELAXATION REFINEMENT SPARSE_GTH STOCK")
Spectrum = Enum("Spectrum", "BRIEF_SEARCH SEARCH STOCK LAPACK")
Transformation = Enum("Transformation", "POLYNOMIAL FREE_POLE NEAR_POLE AXIS_POLE")
Sweep = Enum("Sweep", "NEWTON_SERIES PROJECTION SHARED_POLES ONE_BY_ONE")
Evolve = Enum("Evolve", "SQUARING UNIFORMISATION STOCK")
