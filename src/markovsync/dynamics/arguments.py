"""Users' drives, frequencies, times and observables, checked."""

import re
from typing import Any

import numpy as np

from ..arrays import Array, real_array, regular_array
from ..errors import InputError
from ..network import Network, internals, state_set, states_named
from .drives import drive_of


def frequencies(omega: Any) -> Array:
    values = regular_array("omega", omega)
    if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
        raise InputError(f"omega must be one or more finite real numbers, not {omega!r}")
    return values.astype(float)


def checked_times(network: Network, times: Any, signed: bool = False) -> Array:
    """One time or a list of them, in any order. Collective."""
    ranks = internals(network).ranks
    with ranks.together():
        values = real_array("times", times)
        if values.ndim > 1 or not values.size:
            raise InputError("times must be one number, or a flat list of them that is not empty")
        if not signed and values.min() < 0:
            raise InputError(f"times must not be negative, but one is {values.min():g}")
    ranks.require_same("times", values)
    return values


def observable_values(network: Network, observable: Any) -> Array:
    """Its value in each local state, from a name, this rank's block, or the whole. Collective.

    The name is one of the network's `observables`, or else a label or a condition, for being in such a state.
    """
    ranks, blocks = internals(network).ranks, internals(network).state_blocks
    if isinstance(observable, int | np.integer) and not isinstance(observable, bool):
        if ranks.any((here := states_named(network, observable)).any()):
            return here.astype(float)
        observable = str(observable)
    if isinstance(observable, str):
        if observable in network.observables:
            return network.observables[observable].astype(float)
        if ranks.any((here := states_named(network, observable)).any()):
            return here.astype(float)
        if network.observables and re.search("[<=>]", observable):
            return state_set(network, observable, f"states with {observable}").astype(float)
        known = f"; its observables are {', '.join(network.observables)}" if network.observables else ""
        raise InputError(f"the network has no observable and no state named {observable!r}{known}")
    with ranks.together():
        values = regular_array("the observable", observable)
        if values.dtype.kind not in "biufc" or not np.isfinite(values).all():
            raise InputError("an observable must be a name, or a finite number for each state")
    if not ranks.any(values.shape != (blocks.total,)):
        values = values[blocks.mine]
    with ranks.together():
        if values.shape != (blocks.size,):
            raise InputError(f"the observable has shape {values.shape}, but there are {blocks.total} states")
    return values.astype(complex if ranks.any(values.dtype.kind == "c") else float)


def required_drive(network: Network, drive: Any) -> Array:
    """This rank's block of h, for a result of first order. See `drive_of`. Collective."""
    return drive_of(network, drive, first_order=True).pattern
