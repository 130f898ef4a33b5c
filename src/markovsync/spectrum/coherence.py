"""The most coherent mode: the eigenvalue of the largest ratio |Im λ / Re λ|."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .. import guards
from ..arrays import Array, positive_number, real_number, whole_number
from ..errors import ConvergenceError, InputError, SolverError
from ..krylov import orthonormal
from ..network import STATES, Columns, Network, Result, internals, require_network
from ..parallel import one_blas_thread
from ..progress import note
from ..solve import Policy
from ..steady import check_box, zero_mode
from .eigenpair import Eigenpair, fix_phase, is_transient, participation, presence
from .largest import Verdict, largest_ratios, note_if_local
from .left import left_pairs, observable
from .modes import Modes
from .search.estimate import Estimate
from .search.wedge import Wedge


@dataclass(frozen=True, eq=False)
class CoherentMode(Result):
    """The mode of the largest ratio. Where nothing oscillates, `ratio` is 0 and there is no mode.

    Attributes:
        ratio: |Im λ / Re λ|.
        eigenvalue: λ, the one of the pair with Im λ < 0; or 0.
        right: the eigenvector u, of unit norm, for each local state; or zeros.
        residual: ‖W u − λ u‖ / |λ|.
        upper_bound: no eigenvalue has a larger ratio; `evidence` says why.
        estimate: true if a tolerance ended the search early.
        is_global: false for an estimate, where rounding may hide a better mode, and for the `partial` result
            of a search that failed. A ratio of 0 then means only that no mode was found.
        cleared: for a partial result, the intervals of |λ| that hold no better mode, as rows; else None.
        participation: 1/Σ|u|⁴, about the number of states that carry the mode.
    """

    ratio: float
    eigenvalue: complex
    right: Array = field(repr=False)
    residual: float
    upper_bound: float
    estimate: bool
    evidence: str
    method: str
    network: Network = field(repr=False)
    is_global: bool = True
    cleared: Array | None = None
    participation: float = 0.0

    @property
    def phase(self) -> Array:
        """arg u for each local state, which grows along the flow."""
        return np.angle(self.right)

    @property
    def cycles(self) -> float:
        """ratio/2π: the periods until correlations have fallen by e."""
        return self.ratio / (2 * np.pi)

    @cached_property
    def left(self) -> Array:
        """The left vector v for each local state, with v†u = 1. Collective."""
        return left_vector(self)[0]

    @cached_property
    def presence(self) -> float:
        """(Σ p|v|²)² / Σ p|v|⁴: about the share of the time in which the chain rings in it. Collective."""
        policy = Policy.of(self.network, "auto")

        def compute() -> float:
            if is_transient(policy.generator, right := pair_of(self)):
                return 0.0
            return presence(policy.generator.ranks, zero_mode(policy).p, observable(policy, right))

        return policy.generator.remember(("presence", self.eigenvalue), compute) if self.ratio else 0.0

    @property
    def asymptotic_phase(self) -> Array:
        """arg v for each local state: the phase with which the mean oscillation from there goes on.

        The left vector v, with v†u = 1, is computed when it is first needed. Collective.
        """
        return np.angle(left_vector(self)[0])

    def _tables(self) -> dict[str, Columns]:
        return {STATES: {"phase": self.phase, "amplitude": abs(self.right)}}


def pair_of(mode: CoherentMode) -> Eigenpair:
    """Collective."""
    return Eigenpair(mode.eigenvalue, internals(mode.network).generator.adopt(mode.right), mode.residual, 0.0)


@one_blas_thread()
def left_vector(mode: CoherentMode, method: str = "auto") -> tuple[Array, float, str]:
    """v for each local state, its residual and its method. Of a repeated eigenvalue, the shortest v."""
    if mode.ratio == 0:
        raise InputError("nothing oscillates, so there is no phase")
    if mode.estimate:
        raise InputError("an estimated mode has no left vector; find the mode without a tolerance")
    policy = Policy.of(mode.network, method)
    generator, ranks = policy.generator, policy.generator.ranks
    pairs, name = left_pairs(policy, pair_of(mode))
    rows = orthonormal(ranks, np.array([generator.export(pair.vector).conj() for pair in pairs]))
    overlaps, residual = ranks.sum(rows.conj() @ mode.right), max(mode.residual, *(p.residual for p in pairs))
    if not residual < guards.RATIO_REFUSED * (size := np.linalg.norm(overlaps)):
        raise SolverError(
            "the eigenvalue is too ill-conditioned for its left vector; remove the rarest states"
        )
    return overlaps @ rows / size**2, float(residual), name


@one_blas_thread()
def most_coherent_mode(
    network: Network, *, tolerance: float | None = None, max_decay: float | None = None, method: str = "auto"
) -> CoherentMode:
    """The global maximum of |Im λ / Re λ| over the eigenvalues of W. Collective.

    With `max_decay`, only modes with Re λ ≥ −max_decay count. With `tolerance`, the ratio may be an
    estimate of about that relative accuracy. If the search gives up or reaches a `time_limit`, the
    ConvergenceError's `partial` is the best mode so far, with the radii that were cleared.

    >>> round(ms.most_coherent_mode(ms.models.ring(6)).ratio, 6)  # cot(π/6)
    1.732051
    """
    if tolerance is not None and not 0 < real_number("tolerance", tolerance) < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {tolerance}")
    policy, decay = Policy.of(network, method), checked_decay(max_decay)
    wedge = Wedge(policy, 1, decay) if tolerance is None else Estimate(policy, decay, tolerance)
    verdict = _verdict(network, wedge, method)
    if verdict.modes and not verdict.estimate:
        note_if_local(policy, verdict.modes[0].pair)
    return mode_of(network, verdict)


@one_blas_thread()
def coherent_modes(
    network: Network, count: int, *, max_decay: float | None = None, method: str = "auto"
) -> Modes:
    """The `count` modes of the largest ratios, in falling order, with their right vectors. Collective.

    Each is the one of its conjugate pair with Im λ < 0, and a repeated eigenvalue counts once. Where fewer
    modes oscillate, a note says so. `omega` is the first one's frequency.

    >>> ms.coherent_modes(ms.models.ring(6), 2).eigenvalues.round(3)
    array([-3.-5.196j, -9.-5.196j])
    """
    require_network(network)
    count, ranks = whole_number("count", count, 1), internals(network).ranks
    verdict = _verdict(network, Wedge(Policy.of(network, method), count, checked_decay(max_decay)), method)
    modes = [mode_of(network, verdict._replace(modes=[mode])) for mode in verdict.modes]
    if 0 < len(modes) < count:
        note(ranks, f"only {len(modes)} of the {count} modes asked for oscillate")
    values = np.array([mode.eigenvalue for mode in modes], dtype=complex)
    right = np.array([mode.right for mode in modes], dtype=complex).reshape(len(modes), len(network.labels)).T
    residuals, omega = np.array([mode.residual for mode in modes]), -values[0].imag if modes else 0.0
    return Modes(values, right, None, residuals, float(omega), verdict.method, network)


def checked_decay(max_decay: float | None) -> float:
    return math.inf if max_decay is None else positive_number("max_decay", max_decay)


def _verdict(network: Network, wedge: Wedge, method: str) -> Verdict:
    check_box(network, method)
    try:
        verdict = largest_ratios(wedge)
    except ConvergenceError as error:
        error.partial = mode_of(network, error.partial)
        raise
    if not verdict.modes:
        note(wedge.generator.ranks, f"nothing oscillates: {verdict.evidence}")
    return verdict


def mode_of(network: Network, verdict: Verdict) -> CoherentMode:
    """The first of its modes. Collective."""
    modes, bound, evidence, method, estimate, is_global, cleared = verdict
    generator = internals(network).generator
    ratio, value, residual, right = 0.0, 0j, 0.0, np.zeros(len(network.labels), dtype=complex)
    if modes:
        pair = modes[0].lower
        ratio, value, residual = pair.ratio, pair.value, pair.residual
        right = fix_phase(generator.ranks, generator.export(pair.vector))
        if (known := modes[0].presence) is not None:
            generator.remember(("presence", value), lambda: known)
    facts = (estimate, evidence, method, network, is_global, cleared, participation(generator.ranks, right))
    return CoherentMode(ratio, value, right, residual, float(max(bound, ratio)), *facts)
