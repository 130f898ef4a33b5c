"""A reversible law as the difference of a forward and a backward rate.

The net rate fixes the mean flux, but the noise depends on both. So a law is split only if it holds one
difference, as in k·(A − B/K)/(1 + A + B), and each side stops when what it consumes runs out.
"""

from typing import NamedTuple

from .formulas import LEAVES, ONE, Tree, varies


class _Term(NamedTuple):
    sign: int
    above: list[Tree]
    below: list[Tree]


class _AmbiguousError(Exception):
    pass


def two_sides(law: Tree) -> tuple[Tree, Tree] | None:
    """The sums of its positive and of its negative terms; None if it has no such form."""
    try:
        terms = _terms(law)
    except _AmbiguousError:
        return None
    forward, backward = ([_product(term) for term in terms if term.sign == sign] for sign in (1, -1))
    return (("plus", *forward), ("plus", *backward)) if forward and backward else None


def _terms(tree: Tree) -> list[_Term]:
    kind, *operands = tree
    if kind == "times":
        factors = [_terms(operand) for operand in operands]
        if sum(len(factor) > 1 for factor in factors) > 1:
            raise _AmbiguousError
        terms = [_Term(1, [], [])]
        for factor in factors:
            terms = [
                _Term(a.sign * b.sign, a.above + b.above, a.below + b.below) for a in terms for b in factor
            ]
        return terms
    if kind == "divide":
        divisor, *others = _terms(operands[1])
        if others:
            raise _AmbiguousError
        return [
            _Term(term.sign * divisor.sign, term.above + divisor.below, term.below + divisor.above)
            for term in _terms(operands[0])
        ]
    if kind == "minus" and (len(operands) == 1 or varies(tree)):
        taken = [term._replace(sign=-term.sign) for term in _terms(operands[-1])]
        return (_terms(operands[0]) if len(operands) == 2 else []) + taken
    if _subtracts(tree):
        if kind != "plus":
            raise _AmbiguousError
        return [term for operand in operands for term in _terms(operand)]
    return [_Term(1, [tree], [])]


def _subtracts(tree: Tree) -> bool:
    """Whether the counts can change its sign. A power or an exponential hides what is subtracted in it."""
    kind, *operands = tree
    if kind in LEAVES or not varies(tree):
        return kind == "minus" and len(operands) == 1
    inside = operands[:1] if kind == "power" else [] if kind in ("exp", "abs") else operands
    return kind == "minus" or any(map(_subtracts, inside))


def _product(term: _Term) -> Tree:
    """Common factors cancel, as S does in V·S·(1 − P/(S·K)), which would be undefined at S = 0."""
    above, below = list(term.above), []
    for factor in term.below:
        if factor in above:
            above.remove(factor)
        else:
            below.append(factor)
    return ("divide", ("times", ONE, *above), ("times", ONE, *below))
