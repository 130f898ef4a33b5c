"""An order of one rank's states that follows the flow, and how fast a search spreads among them.

Reverse postorder: Sedgewick and Wayne, Algorithms, 4th ed., §4.2. Tarjan's test: NetworkX's
`strongly_connected_components`.
"""

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..engines.kernels.compiler import kernel


def flow_order(graph: sparse.csr_array) -> tuple[Array, bool]:
    """The states in the order that solvers want them, and whether the graph is strongly connected.

    Reverse postorder along the fastest transitions puts most flux below the diagonal, which suits
    Gauss–Seidel, and most states next to their predecessor, which suits the cache.
    """
    entered = np.zeros(graph.shape[0], bool)
    entered[graph.indices] = True
    # A search that began in the middle of a path would tear it apart.
    roots = np.argsort(entered, kind="stable").astype(graph.indices.dtype)
    return _reverse_postorder(graph.indptr, graph.indices, graph.data, roots)


@kernel()
def _reverse_postorder(indptr: Array, indices: Array, rates: Array, roots: Array) -> tuple[Array, bool]:
    """Also Tarjan's test: one root, and from every other subtree a link back to an earlier state."""
    size = len(indptr) - 1
    targets = indices.copy()
    for state in range(size):
        first = fastest = indptr[state]
        for entry in range(first + 1, indptr[state + 1]):
            if rates[entry] > rates[fastest]:
                fastest = entry
        if fastest != first:
            targets[first], targets[fastest] = targets[fastest], targets[first]
    order = np.empty(size, indices.dtype)
    stack = np.empty((size, 4), indptr.dtype)
    visit = np.zeros(size, indptr.dtype)
    free, visits, components = size, 0, 0
    for root in roots:
        if visit[root]:
            continue
        visit[root] = earliest = visits = visits + 1
        top, state, entry, end = 0, root, indptr[root], indptr[root + 1]
        while top >= 0:
            if entry < end:
                target = targets[entry]
                entry += 1
                if visit[target]:
                    earliest = min(earliest, visit[target])
                else:
                    stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3] = state, entry, end, earliest
                    visit[target] = earliest = visits = visits + 1
                    top, state, entry, end = top + 1, target, indptr[target], indptr[target + 1]
            else:
                components += earliest == visit[state] or top == 0
                free, top = free - 1, top - 1
                order[free] = state
                state, entry, end = stack[top, 0], stack[top, 1], stack[top, 2]
                earliest = min(earliest, stack[top, 3])
    return order, components == 1


@kernel()
def frontier(indptr: Array, indices: Array, limit: float) -> int:
    """The most states that wait in a breadth-first search along these rows. It stops beyond `limit`."""
    size = len(indptr) - 1
    seen, queue, head, tail, most = np.zeros(size, np.bool_), np.zeros(size, np.int64), 0, 0, 0
    for root in range(size):
        if not seen[root]:
            seen[root], queue[tail], tail = True, root, tail + 1
        while head < tail and most <= limit:
            for entry in range(indptr[queue[head]], indptr[queue[head] + 1]):
                if not seen[indices[entry]]:
                    seen[indices[entry]], queue[tail], tail = True, indices[entry], tail + 1
            head, most = head + 1, max(most, tail - head)
    return most
