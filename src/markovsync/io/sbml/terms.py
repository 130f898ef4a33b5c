"""A formula multiplied out into signed terms, as far as that tells gains from losses."""

from collections.abc import Mapping
from functools import reduce
from itertools import product
from typing import NamedTuple

from ...reactions.formulas import NUMBER, ONE, PARAMETER, ZERO, Formula, Tree, varies

_MOST_TERMS, _HIGHEST_POWER = 256, 8


class Term(NamedTuple):
    """± above/below. It is `tangled` if it comes from one difference multiplied by another."""

    negated: bool
    above: tuple[Tree, ...]
    below: tuple[Tree, ...] = ()
    tangled: bool = False

    def factors(self) -> tuple[list[Tree], list[Tree]]:
        """Common ones cancel, as S does in V·S·(1 − P/(S·K)), which would be undefined at S = 0."""
        above, below = list(self.above), []
        for factor in self.below:
            if factor in above:
                above.remove(factor)
            else:
                below.append(factor)
        return above, below

    def tree(self) -> Tree:
        above, below = self.factors()
        return ("divide", ("times", (NUMBER, -1.0 if self.negated else 1.0), *above), ("times", ONE, *below))


class Sum(NamedTuple):
    """`brackets` lists the sets of terms that the formula wrote as one product."""

    terms: list[Term]
    brackets: list[frozenset[int]]

    def subtracts(self) -> bool:
        return len({term.negated for term in self.terms}) > 1


def expanded(tree: Tree, values: Mapping[str, float]) -> Sum:
    """Powers become products only where counts then cancel, since that changes how the rates are rounded."""
    opened = _expanded(tree, values, _HIGHEST_POWER)
    cancels = any(varies(factor) and factor in term.above for term in opened.terms for factor in term.below)
    return opened if cancels else _expanded(tree, values, 1)


def _expanded(tree: Tree, values: Mapping[str, float], highest: int) -> Sum:
    kind, *operands = tree
    if kind not in ("plus", "times", "divide", "minus", "power", "piecewise"):
        return _whole(tree, values)
    parts = [_expanded(operand, values, highest) for operand in operands]
    if kind == "plus":
        total = _added(parts)
        return _whole(tree, values) if not parts or (total.subtracts() and not varies(tree)) else total
    if kind == "piecewise":
        return (
            _by_pieces(tree, parts)
            if varies(tree) and _added(parts[::2]).subtracts()
            else _whole(tree, values)
        )
    if kind == "minus":
        return Sum([term._replace(negated=not term.negated) for term in parts[0].terms], parts[0].brackets)
    if kind == "times":
        # A sum of like signs can only multiply the number of terms, unless it holds several rate constants.
        parts = [
            part if part.subtracts() or _adds_parameters(operand) else _single(operand, part)
            for operand, part in zip(operands, parts, strict=True)
        ]
    elif kind == "divide":
        parts[1] = _inverse(_single(operands[1], parts[1]))
    elif operands[1][0] == NUMBER and abs(power := operands[1][1]) in range(highest + 1):
        base = parts[0] if power == 1 else _single(operands[0], parts[0])
        parts = [base if power > 0 else _inverse(base)] * int(abs(power))
    else:
        return _whole(tree, values)
    if reduce(lambda count, part: count * len(part.terms), parts, 1) > _MOST_TERMS:
        return _whole(tree, values)
    return reduce(_multiplied, parts, Sum([Term(False, ())], []))


def _adds_parameters(tree: Tree) -> bool:
    return tree[0] == "plus" and all(operand[0] == PARAMETER for operand in tree[1:])


def _whole(tree: Tree, values: Mapping[str, float]) -> Sum:
    negated = not varies(tree) and Formula(tree, dict(values)).constant() < 0
    return Sum([Term(negated, (("minus", tree) if negated else tree,))], [])


def _single(tree: Tree, opened: Sum) -> Sum:
    """As one term."""
    if len(opened.terms) == 1:
        return opened
    negated = all(term.negated for term in opened.terms)
    return Sum([Term(negated, (("minus", tree) if negated else tree,))], [])


def _inverse(single: Sum) -> Sum:
    (term,) = single.terms
    return Sum([Term(term.negated, term.below, term.above)], [])


def _added(parts: list[Sum]) -> Sum:
    terms, brackets = list[Term](), list[frozenset[int]]()
    for part in parts:
        brackets += [frozenset(len(terms) + k for k in bracket) for bracket in part.brackets]
        terms += part.terms
    return Sum(terms, [*brackets, frozenset(range(len(terms)))])


def _multiplied(left: Sum, right: Sum) -> Sum:
    tangled, width = left.subtracts() and right.subtracts(), len(right.terms)
    terms = [
        Term(a.negated != b.negated, a.above + b.above, a.below + b.below, tangled or a.tangled or b.tangled)
        for a, b in product(left.terms, right.terms)
    ]
    choices = ({*side.brackets, *(frozenset([k]) for k in range(len(side.terms)))} for side in (left, right))
    brackets = (frozenset(width * a + b for a, b in product(*pair)) for pair in product(*choices))
    return Sum(terms, [bracket for bracket in brackets if len(bracket) > 1])


def _by_pieces(tree: Tree, parts: list[Sum]) -> Sum:
    """Each term of each piece, where that piece holds, and 0 in the others."""
    blank = [operand if k % 2 else ZERO for k, operand in enumerate(tree[1:])]

    def confined(term: Term, k: int) -> Term:
        piece = term._replace(negated=False).tree()
        return Term(term.negated, (("piecewise", *blank[:k], piece, *blank[k + 1 :]),), (), term.tangled)

    return _added(
        [
            Sum([confined(term, k) for term in parts[k].terms], parts[k].brackets)
            for k in range(0, len(parts), 2)
            if tree[1 + k] != ZERO
        ]
    )
