"""The optimiser's two passes over all transitions, each in one loop."""

import numpy as np

from ..arrays import Array
from ..engines.kernels.compiler import kernel
from ..engines.kernels.instructions import fetch_ahead


@kernel(inline="always")
def _times(factor: float, value: complex) -> complex:
    """Numba would make the factor complex."""
    return complex(factor * value.real, factor * value.imag)


@kernel(fastmath={"contract"})
def onto_states(
    ends: tuple[Array, Array], moving: Array, step: Array, drive: Array, sums: tuple[Array, ...]
) -> None:
    """Adds up each state's inflow h·p, its outflow, and its h̄·d."""
    (sources, targets), (inflow, outflow, readout) = ends, sums
    for k in range(len(drive)):
        fetch_ahead(inflow, targets, k, 1)  # type: ignore[call-arg]
        source, flux = np.uint64(sources[k]), _times(moving[k], drive[k])
        inflow[np.uint64(targets[k])] += flux
        outflow[source] += flux
        readout[source] += _times(step[k], drive[k].conjugate())


@kernel(fastmath={"contract"})
def onto_transitions(
    ends: tuple[Array, Array], moving: Array, step: Array, values: tuple[Array, ...], out: Array
) -> None:
    (sources, targets), (x, behind, ahead) = ends, values
    for k in range(len(out)):
        fetch_ahead(ahead, targets, k, 1)  # type: ignore[call-arg]
        source = np.uint64(sources[k])
        out[k] = _times(step[k], x[source]) + _times(moving[k], ahead[np.uint64(targets[k])] - behind[source])
