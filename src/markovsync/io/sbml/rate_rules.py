"""Rate rules as reactions: each term of a rule is one, and a term that several rules share is one for all."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...reactions.formulas import COUNT, NUMBER, PARAMETER, Formula, Tree, leaves, varies
from ..contents import listed
from .directions import Step, directions_of
from .document import NO_CHAIN, Document
from .splitting import Equation, judged


def noise_of_rules(document: Document, wanted: bool, notes: list[str]) -> str:
    """Why the rules leave the noise unknown, unless their terms are `wanted` as reactions."""
    if (rules := list(document.rate_rules)) and not wanted:
        return (
            f"the model has a rate rule for {rules[0]}, {NO_CHAIN}. Noise needs reactions: --rule-terms (in "
            "Python, read_model with rule_terms=True) takes each term of a rule as one"
        )
    if wanted:
        notes.append(
            f"took each term of the rate rules for {listed(rules)} as a reaction, and a term that one "
            "variable loses to others as one for all; the rules themselves do not fix this noise"
            if rules
            else "--rule-terms changes nothing, as the model has no rate rules"
        )
    return ""


def steps_of_rules(document: Document, constants: set[str], noisy: bool) -> list[tuple[Step, Array]]:
    """Each with its change of the counts. If they are to be `noisy`, terms that are net rates are split."""
    alike: dict[Any, list[tuple[int, float, Tree]]] = {}
    for name, node in document.rate_rules.items():
        try:
            tree = ("times", (NUMBER, document.per_unit(name)), document.formula(node, False))
        except InputError as error:
            raise InputError(f"the rate rule for {name}: {error}") from None
        for term in _terms(tree):
            factors = Counter(_factors(term, 1))
            key = frozenset((factor, n) for factor, n in factors.items() if varies(factor[0]))
            alike.setdefault(key, []).append((document.species.index(name), _scale(document, factors), term))
    found, numbers = list[tuple[Step, Array]](), Counter[int]()
    for terms in alike.values():
        for group in _reactions([term for term in terms if term[1]]):
            row, scale, tree = min(group, key=lambda term: abs(term[1]))
            if not 0 < abs(scale) <= max(abs(term[1]) for term in group) < 1e15 * abs(scale) < np.inf:
                raise InputError(f"a term of the rate rule for {document.species[row]} has no finite size")
            change = np.zeros(len(document.species))
            for other, own, _ in group:
                change[other] = float(f"{own / abs(scale):.12g}")
            numbers[row] += 1
            law = Formula(tree if scale > 0 else ("minus", tree), document.values)
            taken, made = (np.ceil(np.maximum(way * change, 0)).astype(int) for way in (-1, 1))
            name, equation = f"{document.species[row]}_term{numbers[row]}", Equation(taken, made, {}, {})
            verdict = judged(law, equation, constants) if noisy else None
            if verdict and (verdict.net or (verdict.net is None and not verdict.stops)):
                found += zip(directions_of(name, equation, verdict), (change, -change), strict=True)
            else:
                found.append((Step(name, equation, law), change))
    return found


def _terms(tree: Tree) -> list[Tree]:
    """As they are written. Only constant factors and divisors are taken into a bracket."""
    kind, *operands = tree
    if kind == "plus" and varies(tree):
        return [term for operand in operands for term in _terms(operand)]
    if kind in ("minus", "times", "divide") and sum(moving := list(map(varies, operands))) == 1:
        k = moving.index(True)
        if kind != "divide" or k == 0:
            return [(kind, *operands[:k], term, *operands[k + 1 :]) for term in _terms(operands[k])]
    return [tree]


def _factors(tree: Tree, power: int) -> Iterator[tuple[Tree, int]]:
    kind, *operands = tree
    if kind not in ("minus", "times", "divide"):
        yield tree, power
        return
    yield from [((NUMBER, -1.0), 1)] * (kind == "minus")
    for k, operand in enumerate(operands):
        yield from _factors(operand, -power if kind == "divide" and k else power)


def _scale(document: Document, factors: Counter[tuple[Tree, int]]) -> float:
    """The product of those that are constant."""
    constant = [(tree, n * power) for (tree, power), n in factors.items() if not varies(tree)]
    return document.constant(("times", *(("power", tree, (NUMBER, power)) for tree, power in constant)))


def _reactions(terms: list[tuple[int, float, Tree]]) -> Iterator[list[tuple[int, float, Tree]]]:
    """Of terms that vary alike, those are one reaction that have the same parameters and use up a reactant.

    So k·A lost by A and gained by B is A → B, but the same basal rate of two genes stays two reactions.
    """
    groups: dict[Any, list[tuple[int, float, Tree]]] = {}
    seen = Counter[Any]()
    for term in terms:
        names = frozenset(leaves(term[2], PARAMETER))
        seen[names, term[0]] += 1
        groups.setdefault((names, seen[names, term[0]]), []).append(term)
    for group in groups.values():
        used = {row for row, scale, _ in group if scale < 0}
        if used and used <= set(leaves(group[0][2], COUNT)):
            yield group
        else:
            yield from ([term] for term in group)
