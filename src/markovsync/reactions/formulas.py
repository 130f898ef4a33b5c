"""Formulas as trees of tuples, and their values. No text from a file is ever run.

A tree is (operator, *operands), or a leaf: (NUMBER, value), (PARAMETER, name) or (COUNT, row).
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import EPS, Array

Tree = tuple[Any, ...]
NUMBER, PARAMETER, COUNT = LEAVES = ("number", "parameter", "count")
ZERO: Tree = (NUMBER, 0.0)
ONE: Tree = (NUMBER, 1.0)


def _plus(*terms: Any) -> Any:
    """What is left of terms that cancel is taken as 0, so that 1 − x/10 stops a reaction at x = 10."""
    total, size = sum(terms, 0.0), sum(map(abs, terms), 0.0)
    return np.where(abs(total) < 8 * EPS * size, 0.0, total)


def _rates(*parts: Any) -> Any:
    """Their sum. One that is negative is not hidden by the others, so that it will be refused."""
    least = reduce(np.minimum, parts, 0.0)
    return np.where(least < 0, least, sum(parts, 0.0))


def _piecewise(*pieces: Any) -> Any:
    chosen = pieces[-1] if len(pieces) % 2 else np.nan
    for value, condition in reversed(list(zip(pieces[::2], pieces[1::2], strict=False))):
        chosen = np.where(condition, value, chosen)
    return chosen


def _chained(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: reduce(np.logical_and, (compare(*pair) for pair in pairwise(operands)), True)


def _factorial(n: Any) -> Any:
    from scipy.special import gamma

    return gamma(n + 1)


def _inverted(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: 1 / function(x)


def _of_inverse(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: function(1 / x)


_COMPARISONS = {"eq": np.equal, "neq": np.not_equal, "lt": np.less, "gt": np.greater}
RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
OPERATORS: dict[str, Callable[..., Any]] = {
    "plus": _plus,
    "minus": np.negative,  # A difference is a sum with a term negated.
    "rates": _rates,
    "amount": np.positive,  # marks a species that a rule defines: a count, whatever it subtracts
    "times": lambda *factors: math.prod(factors),
    "divide": np.divide,
    "power": np.power,
    "root": lambda degree, x: x ** (1 / degree),
    "log": lambda base, x: np.log(x) / np.log(base),
    "ln": np.log,
    "ceiling": np.ceil,
    "factorial": _factorial,
    "piecewise": _piecewise,
    "min": lambda *operands: reduce(np.minimum, operands),
    "max": lambda *operands: reduce(np.maximum, operands),
    "quotient": lambda first, second: np.trunc(first / second),
    "rem": np.fmod,
    "and": lambda *operands: reduce(np.logical_and, operands, True),
    "or": lambda *operands: reduce(np.logical_or, operands, False),
    "xor": lambda *operands: reduce(np.logical_xor, operands, False),
    "not": np.logical_not,
    "implies": lambda first, second: np.logical_or(np.logical_not(first), second),
    **{
        name: _chained(f)
        for name, f in (_COMPARISONS | {"leq": np.less_equal, "geq": np.greater_equal}).items()
    },
    **{name: getattr(np, name) for name in ("exp", "abs", "floor", *RECIPROCALS.values())},
    **{f"arc{name}": getattr(np, f"arc{name}") for name in RECIPROCALS.values()},
    **{name: _inverted(getattr(np, other)) for name, other in RECIPROCALS.items()},
    **{f"arc{name}": _of_inverse(getattr(np, f"arc{other}")) for name, other in RECIPROCALS.items()},
}


def evaluate(tree: Tree, values: Mapping[str, float], counts: Array) -> Any:
    """For the parameters' values, and counts with a row for each species."""
    kind, *operands = tree
    if kind in LEAVES:
        leaf = operands[0]
        return counts[leaf] if kind == COUNT else np.float64(leaf if kind == NUMBER else values[leaf])
    return np.asarray(OPERATORS[kind](*(evaluate(operand, values, counts) for operand in operands)), float)


@dataclass(frozen=True)
class Formula:
    """A tree with its parameters' values, as a function of the counts."""

    tree: Tree
    values: dict[str, float]

    def __call__(self, counts: Array) -> Array:
        with np.errstate(all="ignore"):
            return evaluate(self.tree, self.values, counts) * np.ones(counts.shape[1:])

    def constant(self) -> float:
        return float(self(np.empty(0)))


def leaves(tree: Tree, kind: str) -> Iterator[Any]:
    """The names of its parameters, or the rows of its counts."""
    if tree[0] == kind:
        yield tree[1]
    elif tree[0] not in LEAVES:
        for operand in tree[1:]:
            yield from leaves(operand, kind)


def varies(tree: Tree) -> bool:
    return next(leaves(tree, COUNT), None) is not None
