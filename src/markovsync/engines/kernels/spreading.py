"""One rank's part of a breadth-first search that starts from many states."""

import numpy as np

from ...arrays import Array
from .compiler import kernel


@kernel()
def spread_locally(
    indptr: Array, indices: Array, groups: Array, sources: Array, step: int, values: Array, work: Array
) -> Array:
    """Lower each neighbour to a state's value plus `step`, from `sources` on. Returns the lowered ghosts.

    The sources rise in value, and are merged with the queue. So offers never fall, and no state is lowered
    twice. `groups` may be empty; otherwise only links within a group count.
    """
    size, starts = len(indptr) - 1, values[sources]
    head, tail, taken, ghosts = 0, 0, 0, size
    while head < tail or taken < len(sources):
        if head < tail and (taken == len(sources) or values[work[head]] <= starts[taken]):
            state, head = work[head], head + 1
        else:
            state, taken = sources[taken], taken + 1
            if values[state] < starts[taken - 1]:
                continue
        offer = values[state] + step
        for entry in range(indptr[state], indptr[state + 1]):
            other = np.int64(indices[entry])
            if offer < values[other] and (len(groups) == 0 or groups[other] == groups[state]):
                values[other] = offer
                if other < size:
                    work[tail], tail = other, tail + 1
                else:
                    work[ghosts], ghosts = other, ghosts + 1
    return work[size:ghosts]
