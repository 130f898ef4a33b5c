"""The oscillating modes that the stationary chain shows."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg

from ... import guards
from ...arrays import Array
from ...network import Network, internals
from ...progress import without_notes
from ...solve import Policy
from ...steady import zero_mode
from ..eigenpair import measure
from .coherence import CoherentMode, coherent_modes, mode_of, most_coherent_mode
from .ranking import ratios
from .searches import Verdict

_DENSE, _FEW = 1600, 8
_EVIDENCE = "the chain shows this mode; larger ratios are not excluded"


def shown_mode(
    network: Network, *, max_decay: float | None = None, method: str = "auto"
) -> CoherentMode | None:
    """The most coherent mode of presence at least `guards.LEAST_PRESENCE`, without proof. Collective."""
    with without_notes():
        best = most_coherent_mode(network, max_decay=max_decay, method=method)
        if not best.ratio:
            return None
        if best.presence >= guards.LEAST_PRESENCE:
            return replace(best, upper_bound=math.inf, is_global=False, evidence=_EVIDENCE)
        if _is_small(policy := Policy.of(network, method)):
            values, vectors = _all_shown(policy)
            order = [k for k in np.argsort(-ratios(values)) if -values[k].real <= (max_decay or math.inf)]
            return _mode(network, vectors[:, order[0]]) if order else None
        rights = coherent_modes(network, _FEW, max_decay=max_decay, method=method).right.T
        modes = (_mode(network, policy.generator.adopt(right)) for right in rights)
        return next((mode for mode in modes if mode.presence >= guards.LEAST_PRESENCE), None)


def slower_modes(mode: CoherentMode, *, method: str = "auto") -> Iterator[CoherentMode]:
    """The few slowest shown modes with a frequency below `mode`'s over 1.5, slowest first. Collective."""
    network, limit = mode.network, -mode.eigenvalue.imag / guards.OVERTONE_TURNS
    if _is_small(policy := Policy.of(network, method)):
        values, vectors = _all_shown(policy)
        order = [k for k in np.argsort(abs(values)) if -values[k].imag < limit]
        yield from (_mode(network, vectors[:, k]) for k in order[:_FEW])
        return
    found: list[CoherentMode] = []
    slower: CoherentMode | None = mode
    while slower and len(found) < _FEW:
        if slower := shown_mode(network, max_decay=-slower.eigenvalue.real / 1.2, method=method):
            found.append(slower)
    yield from (each for each in reversed(found) if -each.eigenvalue.imag < limit)


def _is_small(policy: Policy) -> bool:
    return policy.generator.states <= _DENSE


def _all_shown(policy: Policy) -> tuple[Array, Array]:
    generator, ranks = policy.generator, policy.generator.ranks

    def compute() -> tuple[Array, Array]:
        values, left, right = linalg.eig(matrix, left=True)
        weights = abs(left) ** 2
        presence = (p @ weights) ** 2 / np.maximum(p @ weights**2, 1e-300)
        oscillates = (values.imag < 0) & (ratios(values) > 1e-3)
        chosen = oscillates & (presence >= guards.LEAST_PRESENCE)
        return values[chosen], right[:, chosen]

    matrix, p = generator.matrix.dense(), ranks.concatenate(zero_mode(policy).p)
    values, vectors = policy.remember("shown modes", lambda: ranks.on_root(compute))
    return values, vectors[generator.blocks.mine]


def _mode(network: Network, vector: Array) -> CoherentMode:
    pair = measure(internals(network).generator, vector)
    return replace(mode_of(network, Verdict([pair], math.inf, _EVIDENCE, "dense LAPACK")), is_global=False)
