"""The symbolic work of an LU, done once for all matrices of one pattern. It also gives the factors' size.

Every entry goes to the leaf of one rank. A state that appears only in its owner's leaf is eliminated there.
Any other is kept until the joint in which all its leaves have met, so the partition gives the first cuts of
a nested dissection (Wikipedia, "Schur complement method").
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import Blocks, Gather
from ..compressed import csr
from .parts import Joint, Leaf, Part
from .tree import JOINT, LEAF, RankTree, Step

PLANE_WORK = 200  # times n^1.5: more multiplications than any plane lattice takes
_WORTH_GATHERING = 2  # the gain in factorising that makes up for solves on one rank
_HUB_FACTOR, _HUB_EXCESS = 2, 8  # by which its cut links outnumber those of an ordinary neighbour


def analyse(blocks: Blocks, links: sparse.csr_array, last: Array | None = None) -> Analysis:
    """Spread over the ranks, unless the partition cuts so badly that rank 0 alone is faster. Collective."""
    spread = Analysis(blocks, links, last)
    if spread.gathered or spread.span <= PLANE_WORK * blocks.total**1.5:
        return spread
    # Such fronts are far larger than the whole graph, so that one rank can afford to look at it.
    gathered = Analysis(blocks, links, last, gathered=True)
    return gathered if _WORTH_GATHERING * gathered.span < spread.span else spread


class Analysis:
    """For the pattern of A + Aᵀ, of which `links` are this rank's rows. Everything here is collective.

    The local states in the mask `last` are eliminated last. `like` lends its order, if it is gathered alike.

    Attributes:
        gathered: whether rank 0 does all the work.
        parts: this rank's leaf, and its joint if that has any states.
        steps: the exchanges from the leaves upwards.
        last: the number of the state that is eliminated last.
        final: on the rank that eliminates it, in which part, and how many states count as last.
        entries, work: the size of both factors, and the multiplications that they take.
        span: those multiplications that follow one another.
    """

    def __init__(
        self,
        blocks: Blocks,
        links: sparse.csr_array,
        last: Array | None = None,
        like: Analysis | None = None,
        gathered: bool = False,
    ) -> None:
        self.ranks = ranks = blocks.ranks
        self._counts, self.gathered = blocks.counts, gathered or ranks.size == 1
        last = self._collected(np.zeros(blocks.size, bool) if last is None else last)
        if gathered and ranks.size > 1:
            blocks = Blocks.of_sizes(ranks, len(last))
            lengths, columns = (
                ranks.collect(v.astype(np.int64)) for v in (np.diff(links.indptr), links.indices)
            )
            links = _pattern(lengths, columns, blocks.total)
        tree, self._own = RankTree(ranks), blocks.size
        links, ghosts = self._share_out(blocks, links, last)
        heights = _heights(tree, blocks, ghosts, last)
        # Sorted by these keys, the states of every joint are in its order of elimination.
        states = np.append(blocks.indices(), ghosts)
        kept = np.flatnonzero(heights)
        keys = heights[kept] * blocks.total + states[kept]
        with ranks.together():
            order = like._lend(heights) if like and like.gathered == self.gathered else None  # noqa: SLF001
            self.leaf = Leaf(links, kept[np.argsort(keys)], order)
        self.parts: list[Part] = [self.leaf]
        self.steps: list[Step] = []
        self._join(tree, np.sort(keys), blocks.total, states[self.leaf.order[: self.leaf.width][-1:]])
        self._add_up(tree)

    def bytes(self, itemsize: int) -> Array:
        """The memory of a factorisation on each rank: the factors, and a few of the largest fronts."""
        return itemsize * self._room

    def leaf_entries(self, values: Array) -> Array:
        """From the values of the links, those of this rank's leaf."""
        if self.gathered:
            return self._collected(values)
        arrived = self.ranks.exchange(values[self._moved], self._moved_counts)
        return np.concatenate([np.delete(values, self._moved), arrived])

    def to_leaf(self, vector: Array) -> Array:
        """A distributed vector in the leaf's order, with zeros for the states of other ranks."""
        vector, ghosts = self._collected(vector), self.leaf.size - self._own
        return (np.append(vector, np.zeros(ghosts)) if ghosts else vector).take(self.leaf.order)

    def from_leaf(self, vector: Array) -> Array:
        vector = vector.take(self.leaf.position[: self._own])
        return self.ranks.scatter(vector, self._counts) if self.gathered else vector

    def _collected(self, values: Array) -> Array:
        return self.ranks.collect(values) if self.gathered else values

    def _lend(self, heights: Array) -> Array:
        """The order for the states of height 0 in a leaf that may have further states."""
        own = self.leaf.order[self.leaf.order < self._own]
        order = np.append(own, np.arange(self._own, len(heights)))
        return order[heights[order] == 0]

    def _share_out(
        self, blocks: Blocks, links: sparse.csr_array, last: Array
    ) -> tuple[sparse.csr_array, Array]:
        """The leaf's pattern, and the states of other ranks that follow its own.

        A cut link goes to the lower of its ranks, so that only one of its ends has to be kept. But a hub's
        links go to its neighbours.
        """
        if self.gathered:
            return links if blocks.size else _pattern(np.empty(0, int), np.empty(0, int), 0), np.empty(0, int)
        cut = np.flatnonzero((links.indices < blocks.start) | (links.indices >= blocks.stop))
        rows, columns = np.searchsorted(links.indptr, cut, "right") - 1, links.indices[cut].astype(np.int64)
        far = Gather(blocks, columns)
        degree = np.where(last, np.inf, np.bincount(rows, minlength=blocks.size) + far.add(np.ones(len(cut))))
        here, there = degree[rows], far.take(degree)
        moves = np.where(
            columns < blocks.start,
            there <= _HUB_FACTOR * here + _HUB_EXCESS,
            here > _HUB_FACTOR * there + _HUB_EXCESS,
        )
        owners = blocks.owners(columns[moves])
        self._moved = cut[moves][np.argsort(owners, kind="stable")]
        self._moved_counts = np.bincount(owners, minlength=self.ranks.size)
        targets, sources = blocks.send_to_owners(columns[moves], rows[moves] + blocks.start)  # sources rise
        ghosts = np.union1d(columns[~moves], sources)
        local = links.indices.astype(np.int64) - blocks.start
        local[cut] = blocks.size + np.searchsorted(ghosts, columns)
        lengths = np.append(
            np.diff(links.indptr) - np.bincount(rows[moves], minlength=blocks.size),
            np.bincount(np.searchsorted(ghosts, sources), minlength=len(ghosts)),
        )
        local = np.append(np.delete(local, self._moved), targets - blocks.start)
        return _pattern(lengths, local, len(lengths)), ghosts

    def _join(self, tree: RankTree, keys: Array, total: int, latest: Array) -> None:
        """Pass the keys of the kept states up the tree. `latest` is the leaf's last pivot, if it has one."""
        ranks, kept = self.ranks, {LEAF: keys}
        highest = (0, int(latest[0])) if len(latest) else (-1, -1)
        for height in range(1, tree.top + 1):
            outgoing, sender, sent = np.zeros(ranks.size, np.int64), None, keys[:0]
            for part, parent in tree.parents.items():
                if tree.heights[parent] == height and len(kept.get(part, ())):
                    sender, sent, outgoing[parent] = part, kept[part], len(kept[part])
            if not ranks.any(len(sent)):
                continue
            self.steps.append(step := Step(sender, outgoing, ranks.transpose(outgoing)))
            if len(arrived := ranks.exchange(sent, step.outgoing, step.incoming)):
                joined, places = np.unique(arrived, return_inverse=True)
                width = int(np.searchsorted(joined, (height + 1) * total))
                ends = np.cumsum(step.incoming[step.incoming > 0])
                self.parts.append(Joint(len(joined), width, np.split(places, ends[:-1])))
                kept[JOINT] = joined[width:]
                highest = (height, int(joined[width - 1] % total)) if width else highest
        height, self.last = ranks.max(highest)
        count = self.parts[-1].width if height == tree.top else 1
        self.final = (JOINT if height else LEAF, count) if highest == (height, self.last) else None

    def _add_up(self, tree: RankTree) -> None:
        ranks, joints, works = self.ranks, self.parts[JOINT:], np.zeros(tree.top + 1)
        works[[0, tree.heights[ranks.rank]]] = self.leaf.work, sum(joint.work for joint in joints)
        self.work, self.span = float(ranks.total(works)), float(np.max(ranks.allgather(works), axis=0).sum())
        entries = sum(part.entries for part in self.parts)
        fronts = 4.0 * self.leaf.widest**2 + sum(joint.size**2 for joint in joints)
        self.entries, self._room = int(ranks.sum(entries)), np.array(ranks.allgather(entries + fronts))


def _pattern(lengths: Array, columns: Array, width: int) -> sparse.csr_array:
    indptr = np.append(0, np.cumsum(lengths))
    return csr((np.ones(len(columns), bool), columns, indptr), (len(lengths), width))


def _heights(tree: RankTree, blocks: Blocks, ghosts: Array, last: Array) -> Array:
    """At which each state of the leaf is eliminated."""
    heights = np.where(last, tree.top, 0)
    states, needed = blocks.send_to_owners(ghosts, tree.meeting()[blocks.owners(ghosts)])
    np.maximum.at(heights, states - blocks.start, needed)
    return np.append(heights, Gather(blocks, ghosts).take(heights))
