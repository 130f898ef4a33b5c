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
    one_core: bool = False
    """Whether it leaves the other cores idle, and its two sides can run in threads of their own."""


def _iteration(system: System, gmres: bool = False) -> LinearSolver:
    return system.engine.iterate(system.matrix, system.diagonal, system.prefix, gmres)


def _sparse_lu(system: System) -> LinearSolver:
    return system.engine.factorize(system.matrix, system.regular_diagonal(), system.prefix)


def _compiled(module: str, solver: str) -> Callable[[System], LinearSolver]:
    """Import a solver only when it is built, so that small jobs do not wait for Numba."""
    return lambda system: getattr(import_module(module, __package__), solver)(system)


DENSE_LU = Linear(DenseLU)
DENSE_GTH = Linear(DenseGTH)
SPARSE_LU = Linear(_sparse_lu)
SPARSE_GTH = Linear(_compiled(".sparse_gth", "SparseGTH"))
LEAKY_GTH = Linear(_compiled(".sparse_gth", "LeakyGTH"))
PATH_ELIMINATION = Linear(_compiled(".path_elimination", "PathSolver"))
BRIEF_BICGSTAB = Linear(_iteration, iterations=60, gain=1e-5, one_core=True)
DEFLATED_SWEEPS = Linear(_compiled(".deflated_sweeps", "DeflatedSweeps"), iterations=112, gain=1e-4)
MULTILEVEL = Linear(_compiled(".multilevel", "Multilevel"), iterations=100, gain=1e-2, one_core=True)
BICGSTAB = Linear(_iteration, iterations=1000, one_core=True)
GMRES = Linear(partial(_iteration, gmres=True), iterations=2000)

Steady = Enum("Steady", "DENSE_GTH RELAXATION REFINEMENT SPARSE_GTH STOCK")
Spectrum = Enum("Spectrum", "BRIEF_SEARCH SEARCH STOCK LAPACK")
Transformation = Enum("Transformation", "POLYNOMIAL FREE_POLE NEAR_POLE AXIS_POLE")
Sweep = Enum("Sweep", "NEWTON_SERIES SHARED_POLES ONE_BY_ONE")
Evolve = Enum("Evolve", "SQUARING UNIFORMISATION STOCK")
