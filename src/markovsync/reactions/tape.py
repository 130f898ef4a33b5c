"""Formulas as one list of elementary steps, each computed once, and their exact derivatives."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import EPS
from .formulas import COUNT, NUMBER, OPERATORS, PARAMETER, RECIPROCALS, Formula, Tree, varies

INPUT = "input"
Term = Tree | int | float
"""A tree, the position of a step, or a float. Trees may hold the other two."""

_HIGHEST_PRODUCT = 32  # the whole powers that are multiplied out
_GAMMA_STEP = 1e-5


def _truth(x: Term) -> Term:
    return ("neq", x, 0.0)


def _less(x: Term, y: Term) -> Term:
    return ("plus", x, ("minus", y))


def _chained(step: str, swapped: bool = False) -> Callable[..., Term]:
    def compare(*operands: Term) -> Term:
        return ("times", *((step, *pair) for pair in pairwise(operands[::-1] if swapped else operands)))

    return compare


def _pieces(*pieces: Term) -> Term:
    chosen = pieces[-1] if len(pieces) % 2 else math.nan
    for value, condition in reversed(list(zip(pieces[::2], pieces[1::2], strict=False))):
        chosen = ("select", condition, value, chosen)
    return chosen


def _inverted(name: str) -> Callable[[Term], Term]:
    return lambda x: ("divide", 1.0, (name, x))


def _of_inverse(name: str) -> Callable[[Term], Term]:
    return lambda x: (name, ("divide", 1.0, x))


_REWRITTEN: dict[str, Callable[..., Term]] = {
    "amount": lambda x: x,
    "log": lambda base, x: ("divide", ("ln", x), ("ln", base)),
    "piecewise": _pieces,
    "quotient": lambda x, y: ("trunc", ("divide", x, y)),
    "rem": lambda x, y: _less(x, ("times", y, ("quotient", x, y))),
    "and": lambda *operands: ("times", *map(_truth, operands)),
    "or": lambda *operands: _truth(("add", *map(_truth, operands))),
    "xor": lambda *operands: ("rem", ("add", *map(_truth, operands)), 2.0),
    "not": lambda x: ("==", x, 0.0),
    "implies": lambda x, y: ("or", ("not", x), y),
    "factorial": lambda n: ("gamma", ("add", n, 1.0)),
    **{name: _chained(step) for name, step in {"eq": "==", "neq": "!=", "lt": "<", "leq": "<="}.items()},
    **{name: _chained(step, True) for name, step in {"gt": "<", "geq": "<="}.items()},
    **{name: _inverted(other) for name, other in RECIPROCALS.items()},
    **{f"arc{name}": _of_inverse(f"arc{other}") for name, other in RECIPROCALS.items()},
}
_VALUES: dict[str, Callable[..., Any]] = OPERATORS | {
    "add": np.add,
    "pow": np.power,
    "trunc": np.trunc,
    "gamma": lambda x: OPERATORS["factorial"](x - 1),
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
}


def _squared(x: Term) -> Term:
    return ("times", x, x)


# The derivative of y = function(x).
_SLOPES: dict[str, Callable[[int, int], Term]] = {
    "minus": lambda x, y: -1.0,
    "exp": lambda x, y: y,
    "ln": lambda x, y: ("divide", 1.0, x),
    "abs": lambda x, y: ("select", ("<", x, 0.0), -1.0, 1.0),
    "sin": lambda x, y: ("cos", x),
    "cos": lambda x, y: ("minus", ("sin", x)),
    "tan": lambda x, y: ("add", 1.0, _squared(y)),
    "sinh": lambda x, y: ("cosh", x),
    "cosh": lambda x, y: ("sinh", x),
    "tanh": lambda x, y: _less(1.0, _squared(y)),
    "arcsin": lambda x, y: ("sec", y),
    "arccos": lambda x, y: ("minus", ("csc", y)),
    "arctan": lambda x, y: ("divide", 1.0, ("add", 1.0, _squared(x))),
    "arcsinh": lambda x, y: ("sech", y),
    "arccosh": lambda x, y: ("csch", y),
    "arctanh": lambda x, y: ("divide", 1.0, _less(1.0, _squared(x))),
    # The C library has no digamma function.
    "gamma": lambda x, y: (
        "divide",
        _less(("gamma", ("add", x, _GAMMA_STEP)), ("gamma", ("add", x, -_GAMMA_STEP))),
        2 * _GAMMA_STEP,
    ),
}


class Tape:
    """The inputs are the counts, and then the `turned` parameters. All other parameters are folded in.

    With `jumps`, formulas are rates at whole counts, and mean just what `evaluate` makes of them. Without,
    they serve an integrator, which may step a little below 0: so a root of a negative number is 0.

    Attributes:
        steps: (operation, *positions of earlier steps), (NUMBER, value) or (INPUT, number).
        inputs: for each step, the inputs that it depends on.
    """

    def __init__(
        self, values: Mapping[str, float], species: int, turned: Sequence[str] = (), jumps: bool = False
    ) -> None:
        self._values, self._jumps = dict(values), jumps
        self._turned = {name: species + k for k, name in enumerate(turned)}
        self.steps: list[tuple[Any, ...]] = []
        self.inputs: list[frozenset[int]] = []
        self._positions: dict[tuple[Any, ...], int] = {}
        self._gradients: dict[int, dict[int, int]] = {}

    def add(self, term: Term) -> int:
        """The position of its value."""
        if not isinstance(term, tuple):
            return term if isinstance(term, int) else self._stored((NUMBER, float(term)), frozenset())
        kind, *operands = term
        if kind == COUNT or (kind == PARAMETER and operands[0] in self._turned):
            number = int(operands[0]) if kind == COUNT else self._turned[operands[0]]
            return self._stored((INPUT, number), frozenset([number]))
        if kind in (NUMBER, PARAMETER):
            return self.add(float(operands[0] if kind == NUMBER else self._values[operands[0]]))
        if kind in ("power", "root"):
            return self._power(*(operands if kind == "power" else _as_power(*operands)))
        known = [self.add(operand) for operand in operands]
        if kind in _REWRITTEN:
            return self.add(_REWRITTEN[kind](*known))
        if kind in ("plus", "rates"):
            return self._sum(kind, known)
        if kind in ("add", "times"):
            return reduce(lambda x, y: self._step(kind, x, y), known, self.add(float(kind == "times")))
        if kind in ("min", "max"):
            pick = 1 if kind == "min" else -1
            return reduce(lambda x, y: self.add(("select", ("<", *(x, y)[::pick]), x, y)), known)
        return self._step(kind, *known)

    def gradient(self, position: int) -> dict[int, int]:
        """For each input, the position of the derivative by it, unless that is 0."""
        for k in self.needed([position], self._gradients):
            kind, *operands = self.steps[k]
            terms: dict[int, list[Term]] = {operands[0]: [1.0]} if kind == INPUT else {}
            if kind == "select":
                condition, first, second = operands
                yes, no = self._gradients[first], self._gradients[second]
                terms = {n: [("select", condition, yes.get(n, 0.0), no.get(n, 0.0))] for n in yes | no}
            elif kind not in (INPUT, NUMBER):
                for operand, slope in zip(operands, _slopes(kind, k, *operands), strict=False):
                    for n, inner in self._gradients[operand].items():
                        terms.setdefault(n, []).append(("times", slope, inner))
            found = {n: self.add(("add", *parts)) for n, parts in terms.items()}
            self._gradients[k] = {n: step for n, step in found.items() if self.constant(step) != 0}
        return self._gradients[position]

    def needed(self, positions: Iterable[int], known: Iterable[int] = ()) -> list[int]:
        """The steps that lead to these, in their order, without those that only lead to `known` ones."""
        found, waiting = set[int](), list(positions)
        while waiting:
            if (k := waiting.pop()) not in found and k not in known:
                found.add(k)
                waiting += self.steps[k][1:] if self.steps[k][0] not in (NUMBER, INPUT) else ()
        return sorted(found)

    def constant(self, position: int) -> float | None:
        return self.steps[position][1] if self.steps[position][0] == NUMBER else None

    def _sum(self, kind: str, terms: list[int]) -> int:
        total = self.add(("add", *terms))
        if len(terms) < 2 or not (self._jumps or self.constant(total)):
            return total
        if kind == "rates":
            least = self.add(("min", *terms))
            return self.add(("select", ("<", least, 0.0), least, total))
        if not any(self._may_be_negative(k) for k in self.needed(terms)):
            return total
        size = ("times", 8 * EPS, ("add", *(("abs", term) for term in terms)))
        return self.add(("select", ("<", ("abs", total), size), 0.0, total))

    def _may_be_negative(self, position: int) -> bool:
        kind, value = self.steps[position][:2]
        return value < 0 if kind == NUMBER else kind not in (INPUT, "add", "times", "divide", "pow", "exp")

    def _power(self, base: Tree, exponent: Tree) -> int:
        whole = not varies(exponent) and Formula(exponent, self._values).constant().is_integer()
        x = self.add(base if whole or self._jumps else ("max", base, 0.0))
        return self._step("pow", x, self.add(exponent))

    def _step(self, kind: str, *operands: int) -> int:
        values = [self.constant(k) for k in operands]
        if kind == "select" and (values[0] is not None or operands[1] == operands[2]):
            return operands[1 if values[0] else 2]
        if None not in values:
            with np.errstate(all="ignore"):
                return self.add(float(_VALUES[kind](*map(np.float64, values))))
        if (kind == "times" and 0 in values) or (kind == "divide" and values[0] == 0):
            return self.add(0.0)
        if kind in ("add", "times") and (neutral := float(kind == "times")) in values:
            return operands[1 - values.index(neutral)]
        if kind == "divide" and values[1] and 0 < abs(1 / values[1]) < math.inf:
            return self._step("times", operands[0], self.add(1 / values[1]))
        if kind == "pow" and (n := values[1]) is not None and abs(n) in range(_HIGHEST_PRODUCT + 1):
            half = self.add(("pow", operands[0], abs(n) // 2)) if n else self.add(1.0)
            product = ("times", half, half, *operands[: int(n % 2)])
            return self.add(product if n >= 0 else ("divide", 1.0, product))
        return self._stored((kind, *operands), frozenset().union(*(self.inputs[k] for k in operands)))

    def _stored(self, step: tuple[Any, ...], inputs: frozenset[int]) -> int:
        if step not in self._positions:
            self._positions[step] = len(self.steps)
            self.steps.append(step)
            self.inputs.append(inputs)
        return self._positions[step]


def _as_power(degree: Tree, x: Tree) -> tuple[Tree, Tree]:
    return x, ("divide", (NUMBER, 1.0), degree)


def _slopes(kind: str, y: int, *operands: int) -> tuple[Term, ...]:
    """Of the step y by each operand. There are none for a step function."""
    x, other = operands[0], operands[-1]
    if kind in ("add", "times"):
        return (1.0, 1.0) if kind == "add" else (other, x)
    if kind == "divide":
        return ("divide", 1.0, other), ("minus", ("divide", y, other))
    if kind == "pow":  # At x = 0, an infinite slope would only make NaN of a product with 0.
        by_base = ("times", other, ("pow", x, ("add", other, -1.0)))
        finite = ("or", x, ("<=", 1.0, other))
        return ("select", finite, by_base, 0.0), ("select", ("<", 0.0, x), ("times", y, ("ln", x)), 0.0)
    return (_SLOPES[kind](x, y),) if kind in _SLOPES else ()
