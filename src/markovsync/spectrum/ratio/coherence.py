"""The most coherent mode: the eigenvalue of the largest ratio |Im λ / Re λ|."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ... import guards
from ...arrays import Array, positive_number, real_number, whole_number
from ...errors import ConvergenceError, InputError, SolverError, TimeLimitError
from ...krylov import orthonormal
from ...network import STATES, Columns, Network, Result, internals, require_network
from ...parallel import one_blas_thread
from ...progress import Progress, note, reporting
from ...solve import Policy, first_success
from ...steady import zero_mode
from ..eigenpair import fix_phase, participation
from ..near.modes import Modes
from .caveats import note_if_local
from .checkpoint import Checkpoint, current_store
from .left import left_pairs
from .ranking import lower
from .searches import SEARCHES, Search, Verdict
from .wedge import Wedge

_TASK = "the search for the largest ratio"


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
        is_global: false for an estimate, where rounding hid the slowest modes, and for the `partial` result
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
        if not self.ratio:
            return 0.0
        policy = Policy.of(self.network, "auto")
        ranks, p = policy.generator.ranks, zero_mode(policy).p
        try:
            weights = abs(policy.generator.adopt(self.left)) ** 2
        except SolverError:
            return 0.0
        weights /= ranks.largest(weights)
        return float(ranks.sum(p @ weights) ** 2 / (ranks.sum(p @ weights**2) or 1.0))

    @property
    def asymptotic_phase(self) -> Array:
        """arg v for each local state: the phase with which the mean oscillation from there goes on.

        The left vector v, with v†u = 1, is computed when it is first needed. Collective.
        """
        return np.angle(left_vector(self)[0])

    def _tables(self) -> dict[str, Columns]:
        return {STATES: {"phase": self.phase, "amplitude": abs(self.right)}}


@one_blas_thread()
def left_vector(mode: CoherentMode, method: str = "auto") -> tuple[Array, float, str]:
    """v for each local state, its residual and its method. Of a repeated eigenvalue, the shortest v."""
    if mode.ratio == 0:
        raise InputError("nothing oscillates, so there is no phase")
    if mode.estimate:
        raise InputError("an estimated mode has no left vector; find the mode without a tolerance")
    policy = Policy.of(mode.network, method)
    generator, ranks = policy.generator, policy.generator.ranks
    pairs, name = policy.remember(f"left of {mode.eigenvalue!r}", lambda: left_pairs(policy, mode.eigenvalue))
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
    verdict = _search(network, 1, tolerance, max_decay, method)
    is_global = verdict.is_global and not verdict.estimate
    return replace(mode_of(network, verdict), estimate=verdict.estimate, is_global=is_global)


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
    verdict = _search(network, count, None, max_decay, method)
    modes = [mode_of(network, verdict._replace(pairs=[pair])) for pair in verdict.pairs]
    if 0 < len(modes) < count:
        note(ranks, f"only {len(modes)} of the {count} modes asked for oscillate")
    values = np.array([mode.eigenvalue for mode in modes], dtype=complex)
    right = np.array([mode.right for mode in modes], dtype=complex).reshape(len(modes), len(network.labels)).T
    residuals, omega = np.array([mode.residual for mode in modes]), -values[0].imag if modes else 0.0
    return Modes(values, right, None, residuals, float(omega), verdict.method, network)


def _search(
    network: Network, count: int, tolerance: float | None, max_decay: float | None, method: str
) -> Verdict:
    decay = math.inf if max_decay is None else positive_number("max_decay", max_decay)
    scope = "" if max_decay is None else f"among the modes with Re λ ≥ −{decay:g}, "
    policy = Policy.of(network, method)
    wedge = Wedge(policy.generator, max(tolerance or 0, guards.RATIO_MARGIN), count, decay)
    checkpoint = Checkpoint(wedge, current_store.get())
    search = Search(
        policy, wedge, tolerance, Progress(policy.generator.ranks, _TASK, checkpoint.keep), checkpoint
    )

    def explain(failures: str) -> str:
        return (
            f"{_TASK} did not converge: {failures} ({wedge.describe()}). Try --max-decay for the slow modes, "
            "--tolerance 0.01 for an estimate, or --method lu or dense if memory allows"
        )

    try:
        with reporting(_TASK, wedge.describe), policy.generator.assembled(policy.engine):
            verdict = first_success(
                checkpoint.untried(policy.ratio()),
                lambda way: SEARCHES[way](search),
                search.progress,
                explain,
            )
    except ConvergenceError as error:
        checkpoint.keep(ending=True)
        error.partial = _partial(network, wedge, scope)
        raise
    if not verdict.pairs:
        note(policy.generator.ranks, f"nothing oscillates: {scope}{verdict.evidence}")
    elif count == 1 and not verdict.estimate:
        with suppress(TimeLimitError):  # The result is worth more than a note on it.
            note_if_local(policy, verdict.pairs[0])
    return verdict._replace(evidence=scope + verdict.evidence)


def _partial(network: Network, wedge: Wedge, scope: str) -> CoherentMode:
    """What an unfinished search has established."""
    sound, gaps = wedge.sound, wedge.gaps()
    cleared = np.array([wedge.waived, *np.ravel(gaps), math.inf]).reshape(-1, 2)
    evidence = (
        f"not global, as the search ended early: {scope}ratios above {wedge.line:.8g} are excluded only "
        f"where |λ| lies in the intervals `cleared`"
    )
    # With several modes wanted, the bound belongs to the last of them. Where rounding rules, none holds.
    bound = wedge.upper_bound if wedge.count == 1 and wedge.refusal is None else math.inf
    verdict = Verdict(
        [sound.pair] if sound else [], bound, evidence, sound.method if sound else "no mode found"
    )
    return replace(mode_of(network, verdict), is_global=False, cleared=cleared[cleared[:, 0] < cleared[:, 1]])


def mode_of(network: Network, verdict: Verdict) -> CoherentMode:
    generator, (pairs, bound, evidence, method, *_) = internals(network).generator, verdict
    if not pairs:
        zeros = np.zeros(len(network.labels), dtype=complex)
        return CoherentMode(0.0, 0j, zeros, 0.0, bound, False, evidence, method, network)
    pair = pairs[0]
    vector = pair.vector if pair.value.imag < 0 else pair.vector.conj()
    right, bound = fix_phase(generator.ranks, generator.export(vector)), float(max(bound, pair.ratio))
    mode = CoherentMode(
        pair.ratio, lower(pair.value), right, pair.residual, bound, False, evidence, method, network
    )
    return replace(mode, participation=participation(generator.ranks, right))
