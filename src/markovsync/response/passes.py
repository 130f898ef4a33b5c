"""The optimiser's two passes over all transitions, each in one loop."""

import numpy as np

from ..arrays import Array
from ..engines.kernels.compiler import kernel
from ..engines.kernels.instructions import fetch_ahead


@kernel(fastmath={"contract"})
def onto_states(
    ends: tuple[Array, Array], moving: Array, step: Array, drive: Array, sums: tuple[Array, ...]
) -> None:
    """Adds up each state's inflow h·p, its outflow, and its h̄·d."""
    (sources, targets), (inflow, outflow, readout) = ends, sums
    for k in range(len(drive)):
        fetch_ahead(inflow, targets, k, 1)  # type: ignore[call-arg]
        source, flux = np.uint64(sources[k]), drive[k] * moving[k]
        inflow[np.uint64(targets[k])] += flux
        outflow[source] += flux
        readout[source] += drive[k].conjugate() * step[k]


@kernel(fastmath={"contract"})
def onto_transitions(
    ends: tuple[Array, Array], moving: Array, step: Array, values: tuple[Array, ...], out: Array
) -> None:
    (sources, targets), (x, behind, ahead) = ends, values
    for k in range(len(out)):
        fetch_ahead(ahead, targets, k, 1)  # type: ignore[call-arg]
        source = np.uint64(sources[k])
        out[k] = step[k] * x[source] + moving[k] * (ahead[np.uint64(targets[k])] - behind[source])
