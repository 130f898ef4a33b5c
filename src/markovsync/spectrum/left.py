"""The left eigenvectors of one oscillating mode. `right` is its pair with Im λ < 0."""

from ..arrays import Array
from ..solve import Policy
from .eigenpair import Eigenpair, clear_entries
from .ranking import Mode
from .search.disc import Partners
from .search.search import partners_of
from .search.wedge import Wedge
from .similarity import Similarity


def left_pairs(policy: Policy, right: Eigenpair) -> tuple[list[Eigenpair], str]:
    """An eigenpair of Wᵀ for each copy of this eigenvalue, and their method. Collective."""

    def compute() -> tuple[list[Eigenpair], str]:
        found = _lefts(policy, right, Similarity(policy.generator), copies=True)
        return [mode.pair for mode in found], found[0].method

    return policy.remember(f"left of {right.value!r}", compute)


def observable(policy: Policy, right: Eigenpair) -> Array:
    """A left vector that is accurate where p is large, even if rare states hold most of it. Collective."""

    def compute() -> Array:
        similarity, ranks = Similarity.by_probability(policy), policy.generator.ranks
        left = _lefts(policy, right, similarity, copies=False)[0].pair.vector
        return left if similarity else left * clear_entries(ranks, left)

    return policy.generator.remember(("observable", right.value), compute)


def _lefts(policy: Policy, right: Eigenpair, similarity: Similarity, copies: bool) -> list[Mode]:
    return partners_of(Partners(Wedge(policy), [Mode(right, 1.0, "")], copies), "the left vector", similarity)
