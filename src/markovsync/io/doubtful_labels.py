"""Labels that were perhaps not meant as different states, or as states at all."""

import re
import unicodedata
from collections.abc import Callable
from itertools import islice

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..parallel import Blocks, Gather, Ranks
from .contents import listed
from .text.numerals import value_of

_MOST_STRAYS = 3
# Larger lists are not typed by hand.
_MOST_COMPARED = 50_000
_FIRST_ROWS = 10_000  # which nearly always clear a list of numbered states


def doubtful_labels(ranks: Ranks, labels: Array) -> list[str]:
    """Remarks on this rank's block of text labels, complete on rank 0. Collective."""
    states = ranks.sum(len(labels))
    odd = (label for label in labels if not label.isdigit() or (label[0] == "0" and label != "0"))
    strays = [label for some in ranks.allgather(list(islice(odd, _MOST_STRAYS + 1))) for label in some]
    if 0 < len(strays) <= _MOST_STRAYS and states > 2 * len(strays):
        return [f"the labels are plain numbers except {listed(strays)}, taken for states of their own"]
    first: dict[str, str] = {}
    for label in ranks.collect(labels) if states <= _MOST_COMPARED else []:
        looks = re.sub(
            r"[\s\u200b-\u200d\ufeff]|\.$|^0+(?=\d+$)", "", unicodedata.normalize("NFKC", label).casefold()
        )
        if (other := first.setdefault(looks, label)) != label:
            return [f"labels that look alike, such as {listed([other, label])}, are different states"]
    return []


def refuse_rates_as_labels(states: Blocks, labels: Array, ends: Array, undirected: bool) -> None:
    """For columns that only their place makes states. Collective.

    A chain enters most states that it leaves, whereas a column of rates has nothing in common with another.
    """
    ranks = states.ranks
    if not ranks.any(labels.dtype == object) and ranks.any(np.intersect1d(*ends[:_FIRST_ROWS].T).size):
        return
    sides = [Gather(states, side).add(np.ones(len(side))) > 0 for side in ends.T]
    recurs = sides[0] & sides[1]
    cause = ""
    if lone := _first(ranks, labels[~recurs], _is_fraction):
        if not _first(ranks, labels[recurs], _is_fraction):
            cause = f"{listed(lone)} looks like a rate, but stands where a state is expected"
    elif not (undirected or ranks.any(recurs.any())):
        numbers = _first(ranks, labels, lambda text: value_of(text) is not None)
        words = _first(ranks, labels, lambda text: value_of(text) is None)
        if numbers and (words or ranks.total(sides[0]) > 2):
            cause = (
                "no state is both a source and a target, so a column of numbers may hold rates, not states"
            )
    if cause:
        raise InputError(
            f"{cause}. Each row needs a source and a target; if the first columns are those, say so with "
            "--columns 1,2,3 (or 1,2 without rates)"
        )


def _first(ranks: Ranks, labels: Array, test: Callable[[str], bool]) -> list[str]:
    """The first label that passes, if there is one."""
    texts = map(str, labels if labels.dtype == object else labels[:1])
    return [text for some in ranks.allgather(list(islice(filter(test, texts), 1))) for text in some][:1]


def _is_fraction(text: str) -> bool:
    """Whether it is a number, but no whole one."""
    return not text.isdigit() and text[:1] in "0123456789.,+" and bool((value_of(text) or 0) % 1)
