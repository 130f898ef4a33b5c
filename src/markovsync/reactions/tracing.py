"""A user's rate as a formula, found by calling it with stand-ins that record what is done to them."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .formulas import COUNT, NUMBER, OPERATORS, Tree

_MOST_BRANCHES = 256
_UFUNCS = {
    "add": "plus",
    "negative": "minus",
    "multiply": "times",
    "positive": "amount",
    "log": "ln",
    "absolute": "abs",
    "fabs": "abs",
    "ceil": "ceiling",
    "float_power": "power",
    "fmod": "rem",
    "minimum": "min",
    "fmin": "min",
    "maximum": "max",
    "fmax": "max",
    "equal": "eq",
    "not_equal": "neq",
    "less": "lt",
    "less_equal": "leq",
    "greater": "gt",
    "greater_equal": "geq",
    "invert": "not",
    **{f"{kind}_{name}": name for kind in ("logical", "bitwise") for name in ("and", "or", "xor", "not")},
}
_COMPOSED: dict[str, Callable[..., Any]] = {
    "subtract": lambda x, y: x + -1 * y,
    "sqrt": lambda x: x**0.5,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "expm1": lambda x: np.exp(x) - 1,
    "exp2": lambda x: 2**x,
    "log1p": lambda x: np.log(1 + x),
    "log2": lambda x: np.log(x) / np.log(2),
    "log10": lambda x: np.log(x) / np.log(10),
    "floor_divide": lambda x, y: np.floor(x / y),
    "remainder": lambda x, y: x - y * np.floor(x / y),
    "sign": lambda x: 1 * (x > 0) - 1 * (x < 0),
    "heaviside": lambda x, middle: (x > 0) + middle * (x == 0),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
}


def traced(function: Callable[[Sequence[Any]], Any], species: int) -> Tree:
    """Of a function of all counts. It is called once for each way through its `if`s.

    Raises TypeError for an operation that needs a plain number.
    """
    calls = 0

    def branch(answers: list[bool]) -> Tree:
        nonlocal calls
        if (calls := calls + 1) > _MOST_BRANCHES:
            raise TypeError(f"it has more than {_MOST_BRANCHES} branches")
        asked = iter(answers)
        try:
            return _tree(function([_StandIn((COUNT, k), asked) for k in range(species)]))
        except _QuestionError as question:
            return ("piecewise", branch([*answers, True]), question.args[0], branch([*answers, False]))

    return branch([])


class _QuestionError(BaseException):
    """The truth of a formula is asked for. No `except Exception` in the user's function may catch this."""


def _tree(value: Any) -> Tree:
    if isinstance(value, _StandIn):
        return value.tree
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        return _tree(value.item())
    if not isinstance(value, numbers.Real):
        raise TypeError(f"it works with a {type(value).__name__}")
    return (NUMBER, float(value))


class _StandIn(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tree: Tree, answers: Any) -> None:
        self.tree, self._answers = tree, answers

    def __bool__(self) -> bool:
        if (answer := next(self._answers, None)) is None:
            raise _QuestionError(self.tree)
        return bool(answer)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **keywords: Any) -> Any:
        # `x += 1` comes with out=x, and a new object serves as well.
        name = _UFUNCS.get(ufunc.__name__, ufunc.__name__)
        if method != "__call__" or keywords.keys() - {"out"} or name not in OPERATORS | _COMPOSED:
            raise TypeError(f"it uses {ufunc.__name__}")
        if name in _COMPOSED:
            return _COMPOSED[name](*operands)
        return _StandIn((name, *map(_tree, operands)), self._answers)

    def __array_function__(self, function: Any, types: Any, operands: Any, keywords: Any) -> Any:
        if function is np.where and len(operands) == 3:
            return _StandIn(("piecewise", *(_tree(operands[k]) for k in (1, 0, 2))), self._answers)
        if function in (np.ones_like, np.zeros_like):
            return float(function is np.ones_like)
        if function is np.clip and len(operands) == 3:
            low, high = (bound if bound is not None else way * np.inf for bound, way in _bounds(operands))
            return _COMPOSED["clip"](operands[0], low, high)
        raise TypeError(f"it uses {function.__name__}")


def _bounds(operands: Sequence[Any]) -> list[tuple[Any, int]]:
    return [(operands[1], -1), (operands[2], 1)]
