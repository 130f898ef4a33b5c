"""How the largest ratio depends on every rate.

This is first-order perturbation theory: Greenbaum, Li and Overton, SIAM Review 62, 463 (2020).
"""

from dataclasses import dataclass, field

from .. import guards
from ..arrays import Array
from ..errors import InputError, SolverError
from ..network import TRANSITIONS, Columns, Network, Result, internals
from ..parallel import one_blas_thread
from ..solve import Policy
from .coherence import CoherentMode, pair_of
from .left import left_pairs


@dataclass(frozen=True, eq=False)
class Gradient(Result):
    """`values` holds the derivative by the rate of each local transition."""

    values: Array = field(repr=False)
    residual: float
    method: str
    network: Network = field(repr=False)

    def _tables(self) -> dict[str, Columns]:
        return {TRANSITIONS: {"gradient": self.values}}


@one_blas_thread()
def ratio_gradient(mode: CoherentMode, *, method: str = "auto") -> Gradient:
    """The derivative of `mode.ratio` by every rate, from the mode's left vector. Collective.

    With v†u = 1, ∂λ/∂w = u[source]·conj(v[target] − v[source]). Where another eigenvalue has the
    same ratio, the maximum has a kink, and this is the slope on the side where this mode leads.
    """
    if not isinstance(mode, CoherentMode):
        raise InputError(f"expected the result of most_coherent_mode, not {type(mode).__name__}")
    if mode.ratio == 0:
        raise InputError("nothing oscillates, so there is no ratio to differentiate")
    if mode.estimate:
        raise InputError("an estimated mode has no gradient; find the mode without a tolerance")
    network, value, generator = mode.network, mode.eigenvalue, internals(mode.network).generator
    (pair, *copies), name = left_pairs(Policy.of(network, method), pair_of(mode))
    if copies:
        raise InputError("the most coherent eigenvalue is repeated, so the ratio has no gradient")
    left = generator.export(pair.vector)
    overlap, residual = generator.ranks.sum(left @ mode.right), max(mode.residual, pair.residual)
    if not residual < guards.RATIO_REFUSED * abs(overlap):
        raise SolverError("the eigenvalue is too ill-conditioned for a gradient; remove the rarest states")
    at_source, at_target = internals(network).at_ends(left / overlap)
    change = internals(network).at_ends(mode.right)[0] * (at_target - at_source)
    return Gradient((change * value.conjugate()).imag / value.real**2, float(residual), name, network)
