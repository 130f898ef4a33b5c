"""The array type of annotations, and checks of scalar arguments."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Array = NDArray[Any]
EPS = float(np.finfo(float).eps)
TINY = 1e-300  # stands for 0 under a logarithm or a division


def cleared(size: int, dtype: Any) -> Array:
    """Zeros to add into. Those of `np.zeros` get no huge pages in NumPy 1, and fault twice for each page."""
    return np.full(size, 0, dtype)


def index_type(count: int) -> type:
    """The smallest of int32 and int64 that can number `count` things."""
    return np.int32 if count < 2**31 else np.int64


def real_number(name: str, value: Any, minimum: float = -math.inf) -> float:
    """`value` as a finite float, or an InputError that names it."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number, not {value!r}")
    if value < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, not {value}")
    return float(value)


def regular_array(name: str, values: Any) -> Array:
    """`values` as an array, or an InputError that names them if their rows differ in length."""
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array, but its entries differ in length") from None


def real_array(name: str, values: Any) -> Array:
    """`values` as finite floats of any shape, or an InputError that names them."""
    array = regular_array(name, values)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{name} must be a finite real number or an array of them, not {values!r}")
    return array.astype(float)


def positive_number(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return float(value)


def whole_number(name: str, value: Any, minimum: int = 0) -> int:
    """`value` as an int. 1e6 is a whole number."""
    if real_number(name, value, minimum) % 1:
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def plain(values: Any) -> Any:
    """A Python number for one value, and otherwise the array."""
    array = np.asarray(values)
    return array if array.ndim else array.item()
