"""The tree of fronts, and its division among threads."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..kernels.compiler import kernel

_SUBTREE_SHARE = 0.15  # of the factors: smaller subtrees balance better, but leave more above them
_FINEST = 64
_ENTRIES_PER_PIVOT = 20  # that cost a substitution as much as starting a column

Run = tuple[int, int]


class Fronts(NamedTuple):
    """The fronts in postorder. States are numbered in the order of elimination."""

    pivots: Array
    """Where each front's pivots start, and where the last one's end."""
    starts: Array
    """The same for its part of `boundary`."""
    boundary: Array
    children: Array
    """How many it has."""
    offsets: Array
    """Where its columns start in each factor."""


class Schedule:
    """Runs of consecutive fronts that are eliminated as one task.

    The division does not depend on the number of threads, so neither does the rounding.

    Attributes:
        waves: groups of runs that depend only on earlier groups. The first holds whole subtrees, the
            largest first; each later run is one front above them.
        feeds: for each such front, the starts of the runs that hold its children.
        top: the states that the later waves eliminate, and those that none does.
        slots: for each of those states, its place in `top`.
    """

    def __init__(self, fronts: Fronts, parents: Array, states: int) -> None:
        before = fronts.offsets + fronts.pivots
        first = _first_descendants(parents)
        large = np.append(before[1:] - before[first] > _SUBTREE_SHARE * before[-1], True)
        ends = np.flatnonzero(large[parents])
        # Small siblings in a row, as around a hub, make one run.
        joins = np.diff(before[ends + 1] * _FINEST // max(before[-1], 1), append=-1) == 0
        joins[:-1] &= (parents[ends[:-1]] == parents[ends[1:]]) & ~large[ends[:-1]] & ~large[ends[1:]]
        self.waves: list[list[Run]] = [[]]
        self.feeds: dict[int, list[int]] = defaultdict(list)
        heights: dict[int, int] = defaultdict(int)
        for start, stop in pairwise([0, *(ends[~joins] + 1).tolist()]):
            parent, height = int(parents[stop - 1]), max(heights[start], int(large[start]))
            if height == len(self.waves):
                self.waves.append([])
            self.waves[height].append((start, stop))
            self.feeds[parent].append(start)
            heights[parent] = max(heights[parent], height + 1)
        self.waves[0].sort(key=lambda run: before[run[0]] - before[run[1]])
        self._pivots, shared = fronts.pivots, np.diff(fronts.pivots, append=states)
        self.top = np.flatnonzero(np.repeat(large, shared))
        self.slots = np.zeros(states, np.uint32)
        self.slots[self.top] = np.arange(len(self.top))
        self._before, self._shares = (
            fronts.offsets + _ENTRIES_PER_PIVOT * fronts.pivots,
            dict[int, list[Array]](),
        )

    def shared_out(self, threads: int) -> list[Array]:
        """For each wave, rows of a run's start, stop and thread. Each run goes to the least busy thread."""
        if threads not in self._shares:
            pivots = self._pivots
            waves = ([(*run, 0) for run in wave if pivots[run[0]] < pivots[run[1]]] for wave in self.waves)
            self._shares[threads] = [np.array(wave) for wave in waves if wave]
            for runs in self._shares[threads]:
                loads = np.zeros(threads)
                for run in runs:
                    run[2] = loads.argmin()
                    loads[run[2]] += self._before[run[1]] - self._before[run[0]]
        return self._shares[threads]


@kernel()
def _first_descendants(parents: Array) -> Array:
    first = np.arange(len(parents) + 1)
    for front in range(len(parents)):
        first[parents[front]] = min(first[parents[front]], first[front])
    return first[:-1]
