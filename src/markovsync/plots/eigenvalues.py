"""The eigenvalues that a plot can show: all of a small network's, and otherwise those already computed."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Array
from ..network import Network, internals
from ..parallel import one_blas_thread
from ..solve import DEFAULT_METHOD, DENSE_SPECTRUM, Policy
from ..spectrum import CoherentMode, Modes, dense_matrix, eigenvalues_with_errors
from .picture import require, require_own

_UNCERTAIN = 0.01


@dataclass(frozen=True, eq=False)
class Eigenvalues:
    """Nonzero eigenvalues with their conjugates. Those in `doubtful` may be off by more than 1%."""

    sound: Array
    doubtful: Array
    whole: bool


def known_eigenvalues(network: Network, mode: CoherentMode | None, modes: Modes | None) -> Eigenvalues:
    """Collective."""
    if mode is not None:
        require("mode", mode, CoherentMode, "most_coherent_mode")
        require_own(network, mode.network, "mode")
    if modes is not None:
        require("modes", modes, Modes, "modes_near")
        require_own(network, modes.network, "modes")
    if network.states <= DENSE_SPECTRUM:
        return internals(network).generator.remember("whole spectrum", lambda: _whole(network))
    values, errors = (
        (np.empty(0, complex), np.empty(0)) if modes is None else (modes.eigenvalues, modes.residuals)
    )
    sound = np.isfinite(values) & (errors <= _UNCERTAIN)
    leader = [mode.eigenvalue] if mode is not None and mode.ratio and not mode.estimate else []
    doubtful = values[np.isfinite(values) & ~sound]
    return Eigenvalues(_mirrored(np.append(values[sound], leader)), _mirrored(doubtful), False)


def slowest_rate(network: Network, mode: CoherentMode | None, guess: float) -> tuple[float, Array]:
    """The least |λ| of the known eigenvalues, or else `guess`; and those eigenvalues. Collective."""
    values = known_eigenvalues(network, mode, None).sound
    return float(abs(values).min() if len(values) else np.nan_to_num(guess)), values


def _mirrored(values: Array) -> Array:
    return np.concatenate([values, values[values.imag != 0].conj()])


@one_blas_thread()
def _whole(network: Network) -> Eigenvalues:
    policy = Policy.of(network, DEFAULT_METHOD)
    generator, matrix = policy.generator, dense_matrix(policy)
    recurrent = generator.ranks.concatenate(generator.recurrent)
    return generator.ranks.on_root(lambda: _by_component(matrix, recurrent))


def _by_component(matrix: Array, recurrent: Array) -> Eigenvalues:
    """W is block triangular, and a chain of transient states is harmless only when taken block by block."""
    count, component = csgraph.connected_components(sparse.csr_array(matrix != 0), connection="strong")
    found = []
    for members in (np.flatnonzero(component == k) for k in range(count)):
        values, sound = _checked(matrix[np.ix_(members, members)])
        stationary = [abs(values).argmin()] if recurrent[members[0]] else []
        found.append((np.delete(values, stationary), np.delete(sound, stationary)))
    values, sound = map(np.concatenate, zip(*found, strict=True))
    return Eigenvalues(values[sound], values[~sound], True)


def _checked(block: Array) -> tuple[Array, Array]:
    """Eigenvalues, and which are sound: rounding scatters a defective one over a convincing circle."""
    scale = abs(block).max() or 1.0
    values, errors, *_ = eigenvalues_with_errors(block / scale)
    return values * scale, errors <= _UNCERTAIN * abs(values)
