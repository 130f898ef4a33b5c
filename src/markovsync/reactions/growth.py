"""The box for the species that nothing else bounds: guessed from the rate equations, and then grown."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array, real_number, whole_number
from ..dynamics import chances_of_entering
from ..engines import Engine
from ..errors import InputError, SolverError
from ..network import internals
from ..parallel import memory_share
from ..progress import inform, note
from ..steady import stationary
from .building import UNLIMITED, ReactionNetwork, on_states
from .exploration import TooManyStatesError, explore
from .scheme import Scheme

_BYTES_PER_STATE, _BYTES_PER_REACTION, _BYTES_FOR_A_SOLVE = 400, 80, 2000  # all for one state
_STEPS, _RUNNING_OUT = 800, 0.05  # of the rate equations, in which a reaction stops below so many molecules
_DEAR = 100_000  # states, from which a box that does not help is not doubled again and again


def checked_box(scheme: Scheme, box: Any, grow: Any) -> tuple[Array, float | None]:
    """Each species' limit, and the tolerance to which even those may grow."""
    if not isinstance(box := {} if box is None else box, Mapping):
        raise InputError("box must map species to their largest counts")
    if unknown := [name for name in box if name not in scheme.species]:
        raise InputError(f"the box names {unknown[0]!r}, but the species are {', '.join(scheme.species)}")
    limits = [whole_number(f"box[{name!r}]", box.get(name, UNLIMITED)) for name in scheme.species]
    for name, limit, count in zip(
        scheme.species, limits, scheme.start if scheme.start is not None else (), strict=False
    ):
        if count > min(limit, UNLIMITED):
            raise InputError(f"the start has {count} of {name}, but the box ends at {min(limit, UNLIMITED)}")
    tolerance = guards.EDGE_GROWN if grow is True else real_number("grow", grow) if grow else None
    if tolerance is not None and not 1e-250 < tolerance < 1:
        raise InputError(f"grow must be True, or a probability for the edge of the box, not {grow}")
    return np.array(limits, float), tolerance


def reachable_network(
    engine: Engine, scheme: Scheme, limits: Array, tolerance: float | None
) -> ReactionNetwork:
    """The states that the start reaches. Collective.

    Species without a limit get one, and with a `tolerance` the given limits may grow too.
    """
    ranks, limits = engine.ranks, np.minimum(limits, UNLIMITED).astype(np.int64)
    memory, size = memory_share(ranks) * ranks.size, _BYTES_PER_STATE + _BYTES_PER_REACTION * len(scheme.laws)
    missing = ranks.on_root(lambda: _unbounded(scheme, limits))
    loose = missing | ((limits < UNLIMITED) & (tolerance is not None))
    capacity = memory / (size + _BYTES_FOR_A_SOLVE * loose.any())
    if missing.any():
        limits = np.where(missing, ranks.on_root(lambda: _guess(scheme, limits, missing, capacity)), limits)
    allowed, growing = (tolerance or guards.EDGE_GROWN) / max(loose.sum(), 1), loose
    before, factor = np.full(len(limits), np.inf), np.ones(len(limits))
    while True:
        try:
            network, cut = on_states(engine, scheme, limits, explore(ranks, scheme, limits, capacity))
        except TooManyStatesError as error:
            raise _outgrown(scheme, growing if loose.any() else ~loose, error.largest, str(error)) from None
        if not loose.any():
            return network
        edges = _edge_probabilities(network, cut, loose)
        described = ", ".join(f"{name} ≤ {limits[k]}" for k, name in enumerate(scheme.species) if loose[k])
        if not (growing := edges > allowed).any():
            note(
                ranks,
                f"took the box {described}: {network.states} states, with {edges.sum():.1g} at its edge",
            )
            return network
        # At its limit, a species that nothing consumes blocks reactions, so that others pile up too.
        if (sinks := growing & (scheme.change >= 0).all(axis=0)).any():
            growing = sinks | (edges > 3 * edges[sinks].sum())
        # A tail that falls no faster than 1/n would need a box of 1/allowed.
        stuck = growing & (edges > before * factor ** -np.where(edges < 1e-3, 1.5, 0.15))
        if network.states > _DEAR and stuck.any():
            cause = f"at {network.states} states, the edge still holds {edges[stuck].max():.2g}"
            raise _outgrown(scheme, stuck, limits, cause)
        inform(ranks, f"the edge of the box {described} holds {edges.max():.1g}: enlarging it")
        factor = np.select([edges > 1e-2, edges > 1e3 * allowed], [2, 1.5], 1.2)
        limits = np.where(growing, np.minimum(factor * limits + 2, UNLIMITED - 1), limits).astype(np.int64)
        before = np.where(growing, edges, np.inf)


def _outgrown(scheme: Scheme, suspects: Array, counts: Array, cause: str) -> InputError:
    name = scheme.species[worst := int(np.argmax(counts * suspects))]
    return InputError(
        f"the species {name} grows past {counts[worst]:.6g} molecules, and beyond the memory: {cause}. "
        f"Give it a limit with --box {name}=N (in Python, box=), take a smaller volume, or leave it out "
        "if it is a mere waste product"
    )


def _unbounded(scheme: Scheme, limits: Array) -> Array:
    """The species that neither the box nor any conserved or falling total holds, by linear programming."""
    from scipy.optimize import linprog

    # A species is unbounded if some mixture of reactions raises it, lowers none, and leaves the boxed ones.
    change, boxed = scheme.change.T.astype(float), limits < UNLIMITED
    conditions = np.vstack([-change, change[boxed]])
    return np.array(
        [
            not boxed[k]
            and linprog(-row, np.vstack([conditions, row]), np.append(np.zeros(len(conditions)), 1)).fun
            < -0.5
            for k, row in enumerate(change)
        ]
    )


def _guess(scheme: Scheme, limits: Array, missing: Array, capacity: float) -> Array:
    """Somewhat more than the deterministic counts ever reach."""
    from scipy.integrate import BDF

    def drift(_time: float, counts: Array) -> Array:
        held = np.clip(counts, 0, limits)[:, None]
        rates = np.array([np.ravel(law(held))[0] for law in scheme.laws], float)
        rates *= np.where(scheme.needed > 0, np.minimum(held.T / _RUNNING_OUT, 1), 1).prod(axis=1)
        return np.where(rates > 0, rates, 0) @ scheme.change

    assert scheme.start is not None
    highest = scheme.start.astype(float)
    # A law may be defined for whole counts only. Then the box grows from the start.
    with suppress(ArithmeticError, ValueError, LookupError, TypeError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver = BDF(drift, 0, highest.copy(), 1e100, rtol=1e-3, atol=1e-2)
        for _ in range(_STEPS):
            if solver.status != "running" or highest[missing].max() > capacity:
                break
            solver.step()
            if solver.y.min() < -1:  # The integration has failed.
                break
            highest = np.fmax(highest, solver.y)
    if highest[missing].max() > capacity:
        raise _outgrown(
            scheme, missing, np.minimum(highest, capacity), "its rate equation does not settle below that"
        )
    return np.minimum(
        highest + 5 * np.sqrt(highest) + 8 + abs(scheme.change).max(axis=0), UNLIMITED - 1
    ).astype(np.int64)


def _edge_probabilities(network: ReactionNetwork, cut: Array, loose: Array) -> Array:
    """For each `loose` species, its edge's stationary probability, or the chance of meeting it before."""
    own = internals(network)
    if not own.ranks.any(cut[:, loose].any()):
        return np.zeros(cut.shape[1])
    generator = own.any_generator
    passing, chances = ~generator.export(generator.recurrent), np.zeros(cut.shape[1])
    try:
        if own.ranks.any(cut[passing].any()):
            chances = chances_of_entering(network, passing & ~cut.any(axis=1), (cut & passing[:, None]).T)
        if own.ranks.any(cut[~passing].any()):
            held = own.ranks.sum(stationary(network).probability @ cut)
            # A chain that ends up against the user's own limit is meant for the time before that.
            chances = chances if held[~loose].max(initial=0) > 0.5 else np.maximum(chances, held)
    except SolverError as error:
        raise type(error)(f"the box could not be tested, so give one with --box: {error}") from None
    return chances * loose
