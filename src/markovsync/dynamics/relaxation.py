"""A chain in its stationary state, and the solves by which it answers a disturbance."""

from .. import guards
from ..arrays import Array
from ..progress import note
from ..solve import CheckedSolver, Policy
from ..steady import ZeroMode


class Relaxation:
    """Vectors are internal. All collective.

    Attributes:
        p: the stationary distribution; `occupied` is p at each transition's source.
    """

    def __init__(self, policy: Policy, zero_mode: ZeroMode) -> None:
        self.policy, self.generator, self.ranks = policy, policy.generator, policy.generator.ranks
        self.zero_mode, self.p = zero_mode, zero_mode.p
        self.occupied = self.generator.sources.take(self.p)

    def solver(self, shift: complex, prefix: str = "response_", repeated: bool = False) -> CheckedSolver:
        """R = (W + shift)⁻¹."""
        return CheckedSolver(self.policy, prefix, shift, self.p, repeated=repeated)

    def push(self, drive: Array) -> Array:
        """H p: the probability that a drive moves."""
        return self.generator.net_inflow(drive * self.occupied)

    def note_if_rough(self, residual: float, what: str) -> None:
        """A solve ends above its tolerance where the solution is so large that its rounding dominates."""
        if residual > guards.RESPONSE_NOTED:
            note(
                self.ranks,
                f"the chain relaxes so slowly that rounding leaves a residual of {residual:.0e}; "
                f"{what} may be off by as much or more",
            )
