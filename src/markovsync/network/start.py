"""Where a chain starts."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array, real_array
from ..errors import InputError
from .network import Network, internals

_NORMALISED = 1e-6


def start_vector(network: Network, start: Any) -> Array:
    """A probability for each local state: from a label, the counts of species, or a vector. Collective."""
    ranks, blocks = internals(network).ranks, internals(network).state_blocks
    with ranks.together():
        here = _named(network, start)
    if ranks.total(here) == 1:
        return here.astype(float)
    if isinstance(start, str | Mapping) or not hasattr(start, "__len__"):
        raise InputError(f"start is {start!r}, which does not name one state of the network")
    with ranks.together():
        weights = real_array("start", start)
    if not ranks.any(weights.shape != (blocks.total,)):
        weights = weights[blocks.mine]
    if ranks.any(weights.shape != (blocks.size,)):
        raise InputError(
            f"start must be a state's label, or a probability for each of the {blocks.total} states"
        )
    if ranks.any((weights < 0).any()) or abs((total := ranks.total(weights)) - 1) > _NORMALISED:
        raise InputError("the probabilities of start must not be negative, and must sum to 1")
    return weights / total


def _named(network: Network, start: Any) -> Array:
    """Which local states it names. Text also names a number, as it must on the command line."""
    labels = network.labels
    if isinstance(start, Mapping) and hasattr(network, "counts"):
        counts = network.counts(labels)
        if unknown := start.keys() - counts.keys():
            raise InputError(f"start names {unknown.pop()!r}, but the species are {', '.join(counts)}")
        return np.all([counts[name] == start.get(name, 0) for name in counts], axis=0)
    if not isinstance(start, Hashable) or (labels.dtype != object and isinstance(start, tuple)):
        return np.zeros(len(labels), dtype=bool)
    if labels.dtype == object:
        return np.array([label == start for label in labels], dtype=bool)
    return labels.astype(str) == start if isinstance(start, str) else labels == start
