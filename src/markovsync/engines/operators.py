"""What engines work on, and what they hand out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Array
from ..parallel import Blocks


@dataclass(frozen=True)
class Operator:
    """A linear map on distributed complex vectors, known only by its action."""

    blocks: Blocks
    apply: Callable[[Array], Array]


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
