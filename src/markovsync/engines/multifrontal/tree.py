"""The binary tree over the ranks, along which their parts of an LU are joined.

Each rank has a leaf and one joint. That of rank r > 0 joins two runs of ranks, of which the second begins
with r. That of rank 0 stands above the root, and takes the states that are to come last.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...parallel import Ranks

LEAF, JOINT = 0, 1


class Step(NamedTuple):
    """This rank's share in the exchange that feeds the joints of one height."""

    sender: int | None
    """Which of its parts passes on its kept states."""
    outgoing: Array
    incoming: Array
    """The counts of states for each rank, and from each."""


class RankTree:
    """Heights count from 0 for the leaves to `top`, and rise along each path.

    Attributes:
        heights: of each rank's joint.
        parents: for this rank's leaf and joint, the rank whose joint they feed.
    """

    def __init__(self, ranks: Ranks) -> None:
        self._rank, self.top = ranks.rank, (ranks.size - 1).bit_length() + 1
        self.heights, self.parents = np.full(ranks.size, self.top), dict[int, int]()
        self._halve(0, ranks.size, 0)

    def _halve(self, start: int, stop: int, parent: int) -> None:
        middle, part = (start + stop) // 2, LEAF if stop - start == 1 else JOINT
        if middle == self._rank:
            self.parents[part] = parent
        if part == JOINT:
            self.heights[middle] = self.heights[parent] - 1
            self._halve(start, middle, middle)
            self._halve(middle, stop, middle)

    def meeting(self) -> Array:
        """For each rank, the height at which its path meets this rank's."""
        before, after = self.heights[self._rank : 0 : -1], self.heights[self._rank + 1 :]
        return np.concatenate([np.maximum.accumulate(before)[::-1], [0], np.maximum.accumulate(after)])
