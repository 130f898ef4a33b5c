"""Two ways in which the mode of the largest ratio is not the network's clock, and the notes on them."""

from contextlib import closing, suppress

import numpy as np

from ...arrays import TINY, Array
from ...errors import SolverError
from ...krylov import KrylovSchur
from ...progress import note
from ...solve import Policy
from ...steady import zero_mode
from ..eigenpair import Eigenpair, measure, participation
from ..resolvent import FullResolvent
from .ranking import lower, ratios

_FEW_STATES, _SMALL_SHARE = 100, 0.02  # of a mode; and its share of the states that p occupies
_SLOWER, _RIVAL = 1.6, 0.85  # than an overtone, its fundamental is; and its share of the overtone's ratio
_STEPS, _CONVERGED = 16, 1e-2


def note_if_local(policy: Policy, pair: Eigenpair) -> None:
    """A short cycle in a huge network can ring more clearly than the whole does."""
    ranks, states = policy.generator.ranks, policy.generator.states
    if (width := participation(ranks, pair.vector)) > min(_FEW_STATES, _SMALL_SHARE * states):
        return
    with suppress(SolverError):
        if width < _SMALL_SHARE * participation(ranks, zero_mode(policy).p):
            note(
                ranks,
                f"the largest ratio belongs to one short cycle: its mode lives on about {width:.0f} of the "
                f"{states} states. For a wider mode, see the `participation` of modes = "
                "coherent_modes(network, 5), and take section_from_mode(modes, index)",
            )


def note_if_overtone(policy: Policy, pair: Eigenpair, glimpsed: Array) -> None:
    """An overtone's phase turns k times in each turn of its fundamental's, and so does its section."""
    if not (policy.factorises or policy.profile.dimension <= 3):  # Solves are dear, and it has no geometry.
        return
    value = lower(pair.value)
    slower = (glimpsed.imag < 0) & (_SLOWER * abs(glimpsed) < abs(value))
    if not len(rivals := glimpsed[slower & (ratios(glimpsed) > _RIVAL * pair.ratio)]):
        return
    with suppress(SolverError):
        first = _slowest_around(policy, 1j * rivals.imag.max())
        if first is None or not first.within(_CONVERGED) or _SLOWER * abs(first.value) > abs(value):
            return
        if not _RIVAL < first.ratio / pair.ratio < 1 + _CONVERGED:  # A better one would be a false mode.
            return
        fast, slow = (_mean_frequency(policy, each.vector) for each in (pair, first))
        if _SLOWER * slow < fast < _SLOWER * slow * abs(value.imag / first.value.imag):
            note(
                policy.generator.ranks,
                f"the largest ratio seems to belong to an overtone: a slower mode, λ = {first.value:.4g}, "
                f"has the ratio {first.ratio:.4g}, and its section gives the frequency {slow:.3g} instead of "
                f"{fast:.3g}. For that mode, give --max-decay {-1.2 * first.value.real:.3g} "
                "(in Python, max_decay=)",
            )


def _slowest_around(policy: Policy, pole: complex) -> Eigenpair | None:
    """Of the oscillating modes that a few steps of shift-invert show."""
    with closing(FullResolvent(policy, pole, "coherence_")) as resolvent:
        arnoldi = KrylovSchur(resolvent.operator(), resolvent.start(0), _STEPS)
        arnoldi.extend(_STEPS)
    ritz = arnoldi.ritz
    values = pole + 1 / np.where(ritz.values == 0, TINY, ritz.values)
    seen = np.flatnonzero((abs(ritz.tails) < _CONVERGED * abs(ritz.values)) & (values.imag < pole.imag / 4))
    return measure(policy.generator, arnoldi.vector(seen[abs(values[seen]).argmin()])) if len(seen) else None


def _mean_frequency(policy: Policy, vector: Array) -> float:
    """|Ω| for the section that this mode's phases define."""
    generator = policy.generator
    steps = np.angle(generator.targets.take(vector) * generator.sources.take(vector).conj())
    return abs(
        float(generator.ranks.sum(generator.rate * generator.sources.take(zero_mode(policy).p) @ steps))
    )
