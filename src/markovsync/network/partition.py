"""Which rank gets which states, found without any rank holding the graph.

Each state joins the nearest of some random seeds. That makes clusters of a few hundred states, and the
engine's partitioner divides the much smaller graph of the clusters. Where no clusters are compact, as on a
random graph, they follow the faster transitions, since sweeps carry the flow best within a rank.
"""

import numpy as np

from ..arrays import Array, index_type
from ..engines import Engine, SparseRows, csr
from ..parallel import Blocks, Gather
from .search import UNREACHED, spread

_CLUSTER, _CLUSTERS_PER_RANK = 256, 64  # states at most; and clusters at least
_NEIGHBOURS = 8  # that a cluster keeps. On a random graph it touches hundreds, none of them strongly.
_LARGEST_SHARE, _IMBALANCE = 0.1, 1.04  # of a rank's even share: one cluster, and all that it gets
_NOT_COMPACT, _FAST = 0.38, 0.9  # the share of the links between clusters; a rate over its source's mean one
_STEP = 2**32  # a state's distance from its seed is stored above the seed's number


def partition(
    engine: Engine, blocks: Blocks, source: Array, target: Array, rate: Array | None = None
) -> tuple[Blocks, Array]:
    """New blocks, and each local state's number in them. Collective."""
    ranks, owner = blocks.ranks, _owners(engine, blocks, source, target, rate)
    counts = np.bincount(owner, minlength=ranks.size)
    arriving = ranks.transpose(counts)
    parts = Blocks.of_sizes(ranks, int(arriving.sum()))
    firsts = ranks.transpose(parts.start + np.cumsum(arriving) - arriving)
    numbers: Array = np.empty(blocks.size, index_type(blocks.total))
    numbers[np.argsort(owner, kind="stable")] = np.arange(blocks.size) + np.repeat(
        firsts - (np.cumsum(counts) - counts), counts
    )
    return parts, numbers


def _owners(engine: Engine, blocks: Blocks, source: Array, target: Array, rate: Array | None) -> Array:
    ranks, links = blocks.ranks, _both_ways(blocks, source, target)
    cluster, count = _clusters(links)
    apart = np.repeat(cluster, np.diff(links.offdiagonal.indptr)) != links.halo.take(cluster)
    if rate is not None and ranks.total(apart) > _NOT_COMPACT * ranks.sum(len(apart)):
        exits = Gather(blocks, source)
        fast = rate * exits.take(exits.add(np.ones(len(rate)))) >= _FAST * exits.take(exits.add(rate))
        if ranks.any(not fast.all()):
            cluster, count = _clusters(_both_ways(blocks, source[fast], target[fast]), links)
    sizes, clusters = ranks.sum(np.bincount(cluster, minlength=count)), Blocks.even(ranks, count)
    owner = ranks.concatenate(engine.partition(_between(links, cluster, clusters, sizes)))
    if np.bincount(owner, sizes).max() > _IMBALANCE * blocks.total / ranks.size:
        # A partitioner may count clusters and not states. Then each rank passes its excess on to the next.
        order = np.argsort(owner, kind="stable")
        middles = np.cumsum(sizes[order]) - sizes[order] / 2
        owner[order] = np.minimum(middles * ranks.size // blocks.total, ranks.size - 1)
    return owner.astype(np.min_scalar_type(ranks.size))[cluster]


def _both_ways(blocks: Blocks, source: Array, target: Array) -> SparseRows:
    ends = np.concatenate([source, target]), np.concatenate([target, source])
    return SparseRows.assemble(blocks, *ends, np.ones(len(ends[0]), bool), np.empty(0))


def _clusters(links: SparseRows, others: SparseRows | None = None) -> tuple[Array, int]:
    """Each local state's cluster, and how many there are. The `others` serve where the links do not reach."""
    blocks, ranks, rng = links.blocks, links.ranks, np.random.default_rng(links.ranks.rank)
    size = int(np.clip(blocks.total // (_CLUSTERS_PER_RANK * ranks.size), 1, _CLUSTER))
    seeds, nearest = Blocks(ranks, -(-blocks.counts // size)), np.full(blocks.size, UNREACHED)
    nearest[rng.permutation(blocks.size)[: seeds.size]] = seeds.indices()
    nearest = spread(links, nearest, _STEP)
    if others is not None:
        nearest = spread(others, np.where(nearest < UNREACHED, nearest % _STEP, UNREACHED), _STEP)
    cluster, reached = (nearest % _STEP).astype(np.int32), nearest < UNREACHED
    # What lies around a hub has no locality to lose, and is dealt out like what no seed reaches.
    sizes = ranks.sum(np.bincount(cluster[reached], minlength=seeds.total))
    loose = ~reached | (sizes[cluster] > _LARGEST_SHARE * blocks.total / ranks.size)
    cluster[loose] = rng.integers(seeds.total, size=loose.sum())
    return cluster, seeds.total


def _between(links: SparseRows, cluster: Array, clusters: Blocks, sizes: Array) -> SparseRows:
    """The symmetric graph that joins each cluster to those with which it shares the most links.

    Its weights are the counts of those links, and on the diagonal the clusters' `sizes`.
    """
    first, second = np.repeat(cluster, np.diff(links.offdiagonal.indptr)), links.halo.take(cluster)
    apart = first != second
    pairs = (np.ones(apart.sum(), np.float32), (first[apart], second[apart]))
    own = csr(pairs, (clusters.total, clusters.total)).tocoo()
    shared = SparseRows.assemble(clusters, own.row, own.col, own.data, np.empty(0)).offdiagonal
    rows = np.repeat(np.arange(clusters.size), np.diff(shared.indptr))
    ties = np.random.default_rng(0).random(shared.nnz)
    order = np.argsort(rows + 1 / (1 + shared.data + ties))
    kept = order[np.arange(shared.nnz) - shared.indptr[rows] < _NEIGHBOURS]
    ends = (rows[kept] + clusters.start, shared.indices[kept])
    both = (np.concatenate(ends), np.concatenate(ends[::-1]))
    return SparseRows.assemble(clusters, *both, np.tile(shared.data[kept], 2), sizes[clusters.mine])
