"""What a run needs of a transform."""

from abc import ABC, abstractmethod

from ...arrays import Array
from ...engines import Operator
from ...parallel import gaussian_vector
from ..eigenpair import Eigenpair
from ..evidence import Rational
from ..similarity import Similarity


class Transform(ABC):
    """A `function` of the balanced W, on the span of its nonzero modes. Collective, and has to be closed."""

    similarity: Similarity
    function: Rational
    name: str
    aim: complex
    """The point that it was made for."""
    setup: int
    """About how many steps cost as much as beginning anew with another one."""
    cost: float
    """About how many products with W cost as much as one step."""
    capacity: int
    """Of a Krylov basis: Gram–Schmidt should not cost much more than the steps."""
    direct = False
    """Whether it rests on an LU, so that a new one may come much closer to a mode."""
    on_states = True
    """Whether its vectors have an entry for each state."""

    @abstractmethod
    def operator(self, transpose: bool) -> Operator:
        """It has to project its argument on that span too, and not only its result.

        Gram–Schmidt magnifies what rounding has put outside. If the operator passed that on to the
        modes, the evidence would not hold for them.
        """

    def start(self, seed: int) -> Array:
        """A Gaussian vector of the operator's space."""
        return self.similarity.centre(gaussian_vector(self.similarity.generator.blocks, 100 + seed))

    def eigenvalues(self, images: Array) -> Array | None:
        """Those of W, if the operator's own tell them."""
        return None

    def eigenpair(self, vector: Array, image: complex, transpose: bool) -> Eigenpair:
        """Of W or Wᵀ, from one of the operator."""
        return self.similarity.eigenpair(vector, transpose)

    def close(self) -> None:  # noqa: B027
        """Free the solver."""
