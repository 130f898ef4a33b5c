"""The values that a transition carries, and which of them are allowed."""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, regular_array
from ..errors import InputError

COLUMNS = ("rate", "winding", "drive", "cost", "channel")
KNOB = "knob_"
REVERSE = "reverse_"  # before a column's name: its value for the transition back, in a row that has both


def is_knob(column: str) -> bool:
    """Blanks and commas separate names in files and in flags, and a zip archive changes backslashes."""
    return re.fullmatch(KNOB + r"[^\s,\\]+", column) is not None and column.isprintable()


def knob_columns(knobs: Any) -> dict[str, Any]:
    """The columns for a user's dictionary of knobs."""
    if knobs is None:
        return {}
    if not isinstance(knobs, Mapping):
        raise InputError("knobs must map each knob's name to a number for each transition")
    for name in knobs:
        if not (isinstance(name, str) and is_knob(KNOB + name)):
            raise InputError(
                f"a knob's name must be text without blanks, commas or backslashes, not {name!r}"
            )
    return {KNOB + name: values for name, values in knobs.items()}


def first_fault(name: str, values: Array) -> tuple[int, str] | None:
    """The position of the first value that the column cannot hold, and why."""
    if name.removeprefix(REVERSE) == "cost":
        bad, rule = ~(values > 0), "a cost must be positive (inf: cannot be driven)"
    elif name.removeprefix(REVERSE) == "rate":
        bad, rule = ~(np.isfinite(values) & (values >= 0)), "a rate must be finite and not negative"
    else:
        bad, rule = ~np.isfinite(values), f"a {name} must be finite"
    if not bad.any():
        return None
    position = int(bad.argmax())
    return position, f"the {name} is {values[position]:g}, but {rule}"


def checked_column(name: str, values: ArrayLike, length: int, describe: Callable[[int], str]) -> Array:
    """A new array of `length` valid entries. `describe` names the transition at a position."""
    array = regular_array(name, values)
    if name == "channel" and array.dtype.kind in "OSU":
        array = channel_numbers(array.ravel().tolist()).reshape(array.shape)
    driving = name.removeprefix(REVERSE) == "drive"
    if not driving and np.iscomplexobj(array):
        if array.imag.any():
            raise InputError(f"{name} must be real, but has an imaginary part")
        array = array.real
    try:
        array = array.astype(complex if driving else float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers ({error})") from None
    if array.ndim == 0:
        array = np.full(length, array)
    if array.shape != (length,):
        raise InputError(f"{name} has shape {array.shape}, but there are {length} transitions")
    if fault := first_fault(name, array):
        raise InputError(f"{describe(fault[0])}: {fault[1]}")
    return array


def channel_numbers(names: Sequence[Any]) -> Array:
    """A number for each name, the same on every rank. Whole numbers stand for themselves."""

    def number(name: str) -> float:
        if re.fullmatch(r"-?[0-9]{1,15}(\.0*)?", name):
            return float(name)
        return int.from_bytes(hashlib.blake2b(name.encode(errors="replace"), digest_size=6).digest(), "big")

    known = {name: number(str(name).strip()) for name in set(names)}
    return np.array([known[name] for name in names], dtype=float)


def as_column(name: str, values: Any) -> Array:
    if hasattr(values, "residual"):  # a result, which may convert to an array of just the right length
        usual = {"winding": ", such as section_from_mode(mode)", "drive": ", such as an optimum's .protocol"}
        raise InputError(
            f"{name} must hold a number for each transition{usual.get(name, '')}, not {type(values).__name__}"
        )
    try:
        return np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must hold one number for each transition ({error})") from None
