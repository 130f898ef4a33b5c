"""The Poincaré section that a mode's phases define."""

import numpy as np

from .. import guards
from ..arrays import Array, whole_number
from ..dynamics import require_mode
from ..errors import InputError
from ..network import Network, internals
from ..progress import note
from ..spectrum import CoherentMode, Modes
from ..steady import stationary


def phase_floor(mode: CoherentMode, size: Array) -> float:
    """An entry this small is within the vector's error, and has a random phase. Collective."""
    largest = internals(mode.network).ranks.largest(size)
    return 0 if mode.estimate else max(10 * mode.residual, guards.FAINT_ENTRY) * largest


def section_from_mode(mode: CoherentMode | Modes, index: int = 0) -> Array:
    """The winding of each local transition: ±1 where its phase step crosses π. Collective.

    With Δ = arg u[target] − arg u[source], θ = (wrap(Δ) − Δ)/2π, where wrap maps to (−π, π].
    Of several modes, `index` chooses one.
    """
    index = whole_number("index", index)
    if isinstance(mode, Modes):
        mode = _one_of(mode, index)
    elif index:
        raise InputError("index chooses among several modes, as from coherent_modes or modes_near")
    require_mode(mode)
    network, ranks = mode.network, internals(mode.network).ranks
    if mode.ratio == 0 and not mode.is_global:
        raise InputError("the unfinished search found no mode, so there is no section")
    if mode.ratio == 0:
        raise InputError("nothing oscillates, so no mode defines a section; give each transition a winding")
    if mode.estimate:
        note(ranks, "the section comes from an estimated mode, so it is only one of many near the best")
    # Faint states all get the phase of the largest entry, so that the section does not depend on the solver.
    size = abs(mode.right)
    faint = size <= phase_floor(mode, size)
    if (count := ranks.total(faint & (size > 0))) and _visited(network, faint):
        note(ranks, f"the mode is localised: {count} states carry too little of it to have a phase")
    source, target = internals(network).at_ends(np.where(faint, 0.0, mode.phase))
    # Symmetric networks have steps of exactly π, which rounding must not turn either way.
    return np.floor((source - target) / (2 * np.pi) + 0.5 + 1e-9) + 0.0


def _visited(network: Network, states: Array) -> bool:
    """In the far tails of a master equation, every mode is faint, and that means nothing."""
    if not internals(network).annotations.coordinates:
        return True
    return bool(internals(network).ranks.total(stationary(network).probability[states]) > guards.EDGE_NOTED)


def _one_of(modes: Modes, index: int) -> CoherentMode:
    """With its phase growing along the flow."""
    if index >= len(modes.eigenvalues):
        raise InputError(f"index is {index}, but there are only {len(modes.eigenvalues)} modes")
    value, right = complex(modes.eigenvalues[index]), modes.right[:, index]
    if abs(value.imag) <= guards.LEAST_RATIO * abs(value.real):
        raise InputError(f"mode {index} does not oscillate, so it defines no section")
    value, right = (value, right) if value.imag < 0 else (value.conjugate(), right.conj())
    ratio, residual = value.imag / value.real, float(modes.residuals[index])
    return CoherentMode(ratio, value, right, residual, np.inf, False, "", modes.method, modes.network)
