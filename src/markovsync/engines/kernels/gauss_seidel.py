"""Gauss–Seidel sweeps (Barrett and others, Templates for the Solution of Linear Systems)."""

import numpy as np

from ...arrays import Array
from .compiler import kernel
from .instructions import fetch_ahead


@kernel(fastmath={"contract"}, error_model="numpy")
def relax(indptr: Array, indices: Array, rates: Array, exit_rate: Array, states: Array, p: Array) -> None:
    """Set each of these states' probability to its inflow over its exit rate. Nothing is subtracted."""
    for state in states:
        row, inflow = np.uint64(state), 0.0
        for entry in range(np.uint64(indptr[row]), np.uint64(indptr[state + 1])):
            fetch_ahead(p, indices, entry, 1)  # type: ignore[call-arg]
            inflow += rates[entry] * p[np.uint64(indices[entry])]
        p[row] = inflow * (1 / exit_rate[row])  # The next state need not wait for the division.
