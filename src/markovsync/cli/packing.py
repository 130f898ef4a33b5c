"""A stage's result as the numbers and vectors of a checkpoint, and back."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..dynamics import FirstPassage
from ..errors import InputError
from ..network import Network, internals
from ..network.drive import drives_behind
from ..parallel import Blocks
from ..response import Optimum, restored
from ..spectrum import CoherentMode, Gradient, Modes
from ..steady import Stationary
from .job import Results

# The fields that ranks share out.
_VECTORS: dict[type | None, tuple[str, ...]] = {
    Stationary: ("probability",),
    CoherentMode: ("right",),
    Gradient: ("values",),
    Optimum: ("protocol", "protocols", "section"),
    FirstPassage: ("mean", "variance"),
    Modes: ("right", "left"),
}


def vector_blocks(kind: type | None, network: Network) -> Blocks:
    own = internals(network)
    return own.transition_blocks if kind in (Optimum, Gradient) else own.state_blocks


def packed(result: Any, numbers: Results) -> tuple[Results, Iterator[Array]]:
    """What all ranks share, with the layout of the other fields; and those as vectors."""
    if result is None:
        return {"numbers": _listed(numbers, "means")}, iter(())
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result) if field.init}
    fields = {name: value for name, value in fields.items() if name not in ("network", "flux")}
    arrays = {name: fields.pop(name) for name in _VECTORS.get(type(result), ()) if fields[name] is not None}
    rows = {name: array.T if isinstance(result, Modes) else array for name, array in arrays.items()}
    layout = {
        name: [len(array) if array.ndim > 1 else None, np.iscomplexobj(array)] for name, array in rows.items()
    }
    shared: Results = {
        "numbers": _listed(numbers, "means"),
        "fields": _listed(fields, "knobs"),
        "layout": layout,
    }
    if _is_nonlinear(result):
        shared["nonlinear"] = True
    return shared, (row for array in rows.values() for row in np.atleast_2d(array))


def unpacked(
    kind: type | None, network: Network, stored: Results, vectors: Iterator[Array]
) -> tuple[Any, Results]:
    """The result, or None, and the stage's numbers. Collective."""
    numbers = _named(stored.get("numbers", {}), "means")
    if kind is None or "fields" not in stored:
        return None, numbers
    fields: Results = _named(stored["fields"], "knobs") | {"network": network}
    for name, (count, is_complex) in stored["layout"].items():
        array = next(vectors) if count is None else np.array([next(vectors) for _ in range(count)])
        fields[name] = (array.T if kind is Modes else array) if is_complex else array.real.copy()
    if kind is Stationary:
        fields["flux"] = network.rate * internals(network).at_ends(fields["probability"])[0]
    result = restored(kind(**fields)) if kind is Optimum else kind(**fields)
    if "nonlinear" not in stored and _is_nonlinear(result):
        raise InputError(
            "cannot resume: an earlier version found the stored protocol as if the rates were linear in its "
            "knobs. Leave out --resume to replace it"
        )
    return result, numbers


def _is_nonlinear(result: Any) -> bool:
    return isinstance(result, Optimum) and not all(d.is_linear for d in drives_behind(result.protocol))


def _listed(values: Results, key: str) -> Results:
    """A user's name for a knob or a species must not be taken for one of the checkpoint's own keys."""
    return values | ({key: list(values[key].items())} if values.get(key) else {})


def _named(values: Results, key: str) -> Results:
    return values | ({key: dict(values[key])} if values.get(key) else {})
