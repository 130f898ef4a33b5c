"""Naming states: where a chain starts, and sets such as the targets of a passage."""

import operator
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from numbers import Integral, Number
from typing import Any

import numpy as np

from ..arrays import Array, real_array, real_number
from ..errors import InputError
from ..progress import note
from .annotations import Axis
from .network import Network, internals

_NORMALISED = 1e-6
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "!=": operator.ne, "<": operator.lt, ">": operator.gt}
_CONDITION = re.compile(
    r"\s*(.+?)\s*(<=|>=|!=|==?|<|>)\s*(-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*"
)


def start_vector(network: Network, start: Any) -> Array:
    """A probability for each local state. Collective.

    `start` is a label, the counts of species, a point of a grid, an observable that marks one state, or a
    vector. None stands for the network's own.
    """
    own = internals(network)
    ranks, blocks = own.ranks, own.state_blocks
    if start is None:
        if own.annotations.start is None or not (total := ranks.total(weights := own.annotations.start())):
            raise InputError(
                "the network has no start of its own; give one: --start STATE (in Python, start=)"
            )
        return weights / total
    with ranks.together():
        here = states_named(network, start)
    if own.annotations.axes and isinstance(start, Number):
        example = f"start={{{next(iter(own.annotations.axes))!r}: {start}}}"
        note(ranks, f"start={start} is taken as the number of a cell; a point is given as in {example}")
    if not ranks.any(here.any()) and isinstance(start, str | Mapping):
        if own.annotations.axes:
            return _around_point(network, start)
        here = _described(network, start)
        if ranks.total(here) > 1:  # Species that are not named are absent.
            named = [name for name, *_ in _conditions(network, start)]
            for name in [name for name in own.annotations.coordinates if name not in named]:
                here &= network.observables[name] == 0
    if ranks.total(here) == 1:
        return here.astype(float)
    if isinstance(start, str | Mapping) or not hasattr(start, "__len__"):
        raise InputError(f"start is {start!r}, which does not name one state of the network")
    with ranks.together():
        weights = real_array("start", start)
    if not ranks.any(weights.shape != (blocks.total,)):
        weights = weights[blocks.mine]
    if ranks.any(weights.shape != (blocks.size,)):
        raise InputError(
            f"start must be a state's label, or a probability for each of the {blocks.total} states"
        )
    if ranks.any((weights < 0).any()) or abs((total := ranks.total(weights)) - 1) > _NORMALISED:
        raise InputError("the probabilities of start must not be negative, and must sum to 1")
    return weights / total


def _around_point(network: Network, start: str | Mapping[str, Any]) -> Array:
    """Shared among the nearest cells so that its mean is the point, which keeps the second order."""
    own, conditions = internals(network), _conditions(network, start)
    axes, weights = own.annotations.axes, np.ones(len(network.labels))
    point = {name: value for name, relation, value in conditions if relation not in _RELATIONS}
    if point.keys() != axes.keys() or len(conditions) != len(axes):
        raise InputError(f"start is {start!r}, but a point needs one value for each of {', '.join(axes)}")
    for name, axis in axes.items():
        distance = abs(network.observables[name] - point[name]) / axis.width
        if axis.periodic:
            distance = abs((distance + axis.cells / 2) % axis.cells - axis.cells / 2)
        inside = axis.periodic or axis.low <= point[name] <= axis.high
        weights *= np.maximum(1 - distance, 0).round(10) * inside
    if not (total := own.ranks.total(weights)):
        raise InputError(f"start is {start!r}, which lies outside the box")
    return weights / total


def start_set(network: Network, start: Any) -> Array | None:
    """Which local states are meant, if `start` is a set of them. Collective.

    What `start_vector` takes is no set, and probabilities with a fault in them are never read as labels.
    """
    try:
        start_vector(network, start)
    except InputError:
        if internals(network).ranks.any(not _may_be_a_set(network, start)):
            raise
        return state_set(network, start, "starting states")
    return None


def _may_be_a_set(network: Network, given: Any) -> bool:
    if isinstance(given, str | Mapping):
        return bool(_conditions(network, given))
    if not isinstance(given, Collection) or getattr(given, "ndim", 1) != 1:
        return False
    numbers = [item for item in given if isinstance(item, Number) and not isinstance(item, bool)]
    if isinstance(given, set | frozenset | range) or not numbers:
        return True
    whole = all(isinstance(number, Integral) for number in numbers)
    return whole and len(set(numbers)) == len(numbers) and len(given) != network.states


def state_set(network: Network, given: Any, role: str) -> Array:
    """Which local states are meant. Collective.

    It is a mask; or a label, an observable's name, or conditions as in "X>=20,Y=0" or {"X": 20}; or a list
    of those, for their union.
    """
    ranks, blocks = internals(network).ranks, internals(network).state_blocks
    with ranks.together():
        here = states_named(network, given)
    if ranks.any(here.any()):
        return here
    single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    items = [given] if single else given.tolist() if isinstance(given, np.ndarray) else list(given)
    if ranks.any(items and all(isinstance(item, bool | np.bool_) for item in items)):
        mask = np.array(items, dtype=bool)
        here = mask if ranks.any(len(mask) != blocks.total) else mask[blocks.mine]
        if ranks.any(len(here) != blocks.size):
            raise InputError(f"as a mask, {role} need one entry for each of the {blocks.total} states")
    else:
        ranks.require_same(role, len(items))
        here = _union(network, sorted(items, key=repr) if isinstance(given, set | frozenset) else items, role)
    if not ranks.any(here.any()):
        raise InputError(f"no state is among the {role}")
    return here


def note_if_between_centres(network: Network, given: Any) -> None:
    """For a set that ends a passage. On a grid, that happens at the centre of the set's first cell."""
    own = internals(network)
    if not own.annotations.axes:
        return
    for item in given if isinstance(given, list | tuple | set) else [given]:
        for name, relation, number in _conditions(network, item) if isinstance(item, str | Mapping) else []:
            if (axis := own.annotations.axes.get(name)) is None or relation == "!=":
                continue
            met = axis.centres[_meets(axis, axis.centres, relation, number)]
            if len(met) and abs((first := met[abs(met - number).argmin()]) - number) > 1e-6 * axis.width:
                note(
                    own.ranks,
                    f"a passage to {name}{relation}{number:g} ends at the centre of a cell, {name} = "
                    f"{first:.6g}, which is an error of first order. A box with a centre on the threshold "
                    "avoids it",
                )


def states_named(network: Network, label: Any) -> Array:
    """Which local states have this label. Text also names a number, as it must on the command line."""
    labels = network.labels
    if not isinstance(label, Hashable) or (
        labels.dtype != object and isinstance(label, tuple | frozenset | range)
    ):
        return np.zeros(len(labels), dtype=bool)
    if labels.dtype == object:
        return np.array([own == label for own in labels], dtype=bool)
    if isinstance(label, str) and labels.dtype.kind == "i":
        return labels == int(label) if re.fullmatch("-?[0-9]{1,18}", label) else np.zeros(len(labels), bool)
    return labels.astype(str) == label if isinstance(label, str) else labels == label


def _union(network: Network, items: list[Any], role: str) -> Array:
    ranks, labels = internals(network).ranks, network.labels
    if labels.dtype.kind == "i" and all(type(item) is int and abs(item) < 2**63 for item in items):
        here, found = np.isin(labels, items), np.isin(items, labels)
    else:
        place = {label: k for k, label in enumerate(labels.tolist())}
        places = np.array([place.get(item, -1) if isinstance(item, Hashable) else -1 for item in items], int)
        here, found = np.isin(np.arange(len(labels)), places), places >= 0
    for k in np.flatnonzero(ranks.sum(found.astype(np.int32)) == 0):
        meant = states_named(network, item := items[k])
        if not ranks.any(meant.any()):
            if not (isinstance(item, str | Mapping) and _conditions(network, item)):
                known = (
                    f"; the observables are {', '.join(network.observables)}" if network.observables else ""
                )
                raise InputError(f"the {role} name {item!r}, which is no state of the network{known}")
            meant = _described(network, item)
        here |= meant
    return here


def _described(network: Network, description: str | Mapping[str, Any]) -> Array:
    conditions = _conditions(network, description)
    here = np.full(len(network.labels), bool(conditions))
    for name, relation, number in conditions:
        here &= _meets(
            internals(network).annotations.axes.get(name), network.observables[name], relation, number
        )
    return here


def _meets(axis: Axis | None, values: Array, relation: str, number: float) -> Array:
    compare = _RELATIONS.get(relation, operator.eq)
    if axis is not None and compare in (operator.eq, operator.ne):
        return compare(axis.cell(values), axis.cell(number))  # No centre need equal a real number.
    return compare(values, number)


def _conditions(network: Network, description: str | Mapping[str, Any]) -> list[tuple[str, str, float]]:
    """None, if the text is no list of conditions. An observable's name alone asks that it is not 0."""
    known = network.observables
    if isinstance(description, Mapping):
        conditions = [(name, "=", real_number(f"the count of {name}", n)) for name, n in description.items()]
    else:
        parts = [description] if description in known else re.split("[,&]", description)
        matches = [_CONDITION.fullmatch(f"{p}!=0" if p.strip() in known else p[:300]) for p in parts]
        conditions = [(m[1], m[2], float(m[3])) for m in matches if m] if all(matches) else []
    if unknown := [name for name, *_ in conditions if name not in known]:
        listed = (
            f"the species and observables are {', '.join(known)}" if known else "the network has no species"
        )
        raise InputError(f"{description!r} names {unknown[0]!r}, but {listed}")
    return conditions
