"""What engines work on, and what they hand out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Array
from ..parallel import Blocks

Map = Callable[[Array], Array]


@dataclass(frozen=True)
class Operator:
    """A linear map on distributed complex vectors, known only by its action."""

    blocks: Blocks
    apply: Map


LargestPairs = Callable[[Operator, Array, int], tuple[Array, Array]]
"""From a start and a count: the largest eigenvalues and their vectors as rows, or else SolverError."""


@dataclass(frozen=True)
class Aim:
    """Which eigenvalues λ stock SLEPc is to find.

    Those nearest a `target`, by shift-invert with an LU if it `factorises`, and else with BiCGStab. Without
    a target, those with the largest Re(turn · λ), by products alone.
    """

    target: complex | None = None
    factorises: bool = True
    turn: complex = 1.0


class Converged(NamedTuple):
    """What one run of stock SLEPc has found."""

    rows: Array
    """They span its eigenvectors."""
    distances: Array
    """Of its eigenvalues from the target, in rising order."""
    method: str


class LinearSolver(ABC):
    """Solves with one matrix. Callers check the answer; a failed solve may return anything."""

    name: str
    products = 0
    """The preconditioned ones so far, of a Krylov method that counts them."""

    @abstractmethod
    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        """A⁻¹ rhs, or A⁻ᵀ rhs without conjugation. An LU ignores the last two arguments. Collective."""

    def close(self) -> None:  # noqa: B027
        """Free what the solver holds. Collective."""


class Krylov(ABC):
    """A Krylov method for a matrix and a right preconditioner that are known by their actions."""

    name: str
    """With a gap for the preconditioner's."""

    @abstractmethod
    def solve(self, apply: Map, precondition: Map, rhs: Array, tolerance: float, iterations: int) -> Array:
        """Both maps take and give vectors of the type of `rhs`. Collective."""

    def close(self) -> None:  # noqa: B027
        """Collective."""
