"""The left eigenvectors of one oscillating mode, and its presence."""

import numpy as np

from ..solve import Policy
from ..steady import zero_mode
from .eigenpair import Eigenpair, presence
from .ranking import Mode
from .search.disc import Partners
from .search.search import partners_of
from .search.wedge import Wedge
from .similarity import Similarity


def left_pairs(policy: Policy, value: complex, residual: float) -> tuple[list[Eigenpair], str]:
    """An eigenpair of Wᵀ for each copy of this eigenvalue, and their method. Collective."""

    def compute() -> tuple[list[Eigenpair], str]:
        found = _lefts(policy, value, residual, Similarity(policy.generator), copies=True)
        return [mode.pair for mode in found], found[0].method

    return policy.remember(f"left of {value!r}", compute)


def presence_of(policy: Policy, value: complex, residual: float) -> float:
    """From the balanced matrix: rare states may hold most of v, and must not drown the others. Collective."""

    def compute() -> float:
        [found] = _lefts(policy, value, residual, Similarity.by_probability(policy), copies=False)
        return presence(policy.generator.ranks, zero_mode(policy).p, found.pair.vector)

    return policy.generator.remember(("presence", value), compute)


def _lefts(
    policy: Policy, value: complex, residual: float, similarity: Similarity, copies: bool
) -> list[Mode]:
    right = Mode(Eigenpair(value, np.empty(0), residual, 0.0), 1.0, "")
    return partners_of(Partners(Wedge(policy), [right], copies), "the left vector", similarity)[
        : None if copies else 1
    ]
