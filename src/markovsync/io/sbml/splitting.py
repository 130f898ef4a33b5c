"""Whether a kinetic law is one rate, or a forward minus a backward rate, and which terms are which.

The net rate fixes the mean flux, but the noise depends on both directions. The law is multiplied out, and
judged by its values at trial states and by the reaction's equation, so that its spelling matters little.
docs/models.md gives the rules in words.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...reactions.formulas import COUNT, PARAMETER, ZERO, Formula, Tree, leaves
from .terms import Term, expanded

_SMALL_TRIALS, _WIDE_TRIALS, _RAYS, _MOST_MOLECULES = 2000, 1000, 200, 2**31
_FORWARD, _BACKWARD = _WAYS = 1, -1
Group = frozenset[int]


class Equation(NamedTuple):
    """The counts that a reaction takes and makes, and its fixed reactants and products."""

    taken: Array
    made: Array
    fixed_taken: dict[str, float]
    fixed_made: dict[str, float]

    def toward(self, direction: int) -> "Equation":
        reverse = Equation(self.made, self.taken, self.fixed_made, self.fixed_taken)
        return self if direction == _FORWARD else reverse


@dataclass(frozen=True)
class Verdict:
    """Attributes:
    net: whether the law is a difference of two rates; None if it could be either.
    sides: those rates, if it can be written so at all.
    falls: it is negative for some counts.
    stops: along the reaction, it is exactly 0 before it turns negative, if it does; so one rate would do.
    odd: its sides would be strange rates for this equation.
    free_places: a side keeps a difference such as N − X as one count.
    """

    net: bool | None
    sides: tuple[Formula, Formula] | None = None
    falls: bool = False
    stops: bool = False
    odd: bool = False
    free_places: bool = False


def judged(law: Formula, equation: Equation, constants: Collection[str]) -> Verdict:
    """`constants` names the parameters that may be rate constants: neither compartments nor species."""
    return _Trial(law, equation, constants).verdict()


class _Trial:
    def __init__(self, law: Formula, equation: Equation, constants: Collection[str]) -> None:
        self._law, self._equation, self._constants = law, equation, constants
        self._terms, self._brackets = expanded(law.tree, law.values)
        self._all = frozenset(range(len(self._terms)))

    def verdict(self) -> Verdict:
        values = self._law(self._states)
        falls, rises = bool((values < 0).any()), bool((values > 0).any())
        # One side is left empty if the whole law is free places, as in a·(N − X) + b·(N − X).
        for groups in (self._groups(True), self._groups(False)):
            forward, backward = ([g for g in groups if self._sign(g) == way] for way in _WAYS)
            if forward and backward:
                break
        loose = any(self._terms[min(group)].tangled for group in groups if len(group) == 1)
        if loose or not backward or (rises and not forward):
            return Verdict(False, falls=falls)
        sides = self._rate(forward, _FORWARD), self._rate(backward, _BACKWARD)
        terms = _joined(forward), _joined(backward)
        separate, acts = self._separate(*terms), bool((sides[1](self._states) > 0).any())
        if not (all(map(self._runs_out, sides, _WAYS)) and acts and (falls or separate)):
            return Verdict(False, sides, falls)
        # A factor N − X of the whole law says nothing of its directions.
        free = any(map(self._fills_up, groups))
        common = all(any(self._terms[k].tangled for k in side) for side in terms)
        needs_little = list(map(self._needs_no_product, sides, _WAYS))
        own_reactants = all(map(self._has_reactant, terms, terms[::-1], _WAYS))
        if not rises or (free and not common) or (own_reactants and all(needs_little)):
            return Verdict(True, sides, falls, free_places=free)
        stops = self._stops(self._law, _FORWARD)
        negative = any((side(self._states) < 0).any() for side in sides)
        strange = not all(needs_little) or self._outgrows(sides[1])
        odd = negative or (strange and not (own_reactants and needs_little[1]))
        pro, contra = separate and falls and needs_little[1] and not negative, stops and odd
        return Verdict(pro if pro != contra else None, sides, falls, stops, odd, free)

    @cached_property
    def _states(self) -> Array:
        """Whole counts of all sizes, a column for each state, with the fewest molecules first."""
        random, species = np.random.default_rng(0), len(self._equation.taken)
        rows = sorted(
            {*leaves(self._law.tree, COUNT), *np.flatnonzero(self._equation.taken + self._equation.made)}
        )
        counts = random.geometric(0.45, (len(rows), _SMALL_TRIALS + _WIDE_TRIALS)) - 1.0
        wide = np.floor(_MOST_MOLECULES ** random.random((len(rows), _WIDE_TRIALS)) ** 2)
        counts[:, _SMALL_TRIALS:] += wide * (random.random(wide.shape) < 0.7)
        counts = np.unique(counts, axis=1) if rows else counts[:, :1]
        states = np.zeros((species, counts.shape[1]))
        states[rows] = counts[:, np.argsort(counts.sum(axis=0), kind="stable")]
        return states

    def _sum(self, group: Group, direction: int = _FORWARD) -> Formula:
        terms = (self._terms[k] for k in sorted(group))
        trees = (term._replace(negated=term.negated != (direction == _BACKWARD)).tree() for term in terms)
        return replace(self._law, tree=("plus", *trees))

    def _rate(self, groups: list[Group], direction: int) -> Formula:
        trees = [self._sum(group, direction).tree for group in sorted(groups, key=min)]
        return replace(self._law, tree=("rates", *trees) if trees else ZERO)

    def _signs(self, group: Group) -> Array:
        values = self._sum(group)(self._states)
        return np.sign(values[np.isfinite(values) & (values != 0)])

    def _sign(self, group: Group) -> int:
        """Where there are fewest molecules, so that N − X is positive, and X(X − 1) too."""
        signs = self._signs(group)
        return int(signs[0]) if len(signs) else _BACKWARD if self._terms[min(group)].negated else _FORWARD

    def _groups(self, free_places: bool) -> list[Group]:
        """The terms, with those joined that make one rate in spite of their different signs.

        Such terms share a bracket or a rate constant, or else all their species.
        """
        groups = [frozenset([k]) for k in self._all]
        written = self._mixed([*self._brackets, *self._sharing(lambda term: self._named(_direct(term)))])
        alike = self._mixed(self._sharing(lambda term: [frozenset(leaves(term.tree(), COUNT))]))
        for candidates, stopping in ((written, False), (written * free_places, True), (alike, False)):
            for joined in candidates:
                touched = [group for group in groups if group & joined]
                if len(touched) > 1 and _joined(touched) == joined and self._is_one_rate(joined, stopping):
                    groups = [group for group in groups if group not in touched] + [joined]
        return groups

    def _sharing(self, keys: Callable[[Term], Iterable[object]]) -> list[Group]:
        alike: dict[object, set[int]] = {}
        for k, term in enumerate(self._terms):
            for key in keys(term):
                alike.setdefault(key, set()).add(k)
        return list(map(frozenset, alike.values()))

    def _mixed(self, groups: list[Group]) -> list[Group]:
        """Those with both signs, but for the whole law; the largest first."""
        mixed = (g for g in set(groups) - {self._all} if len({self._terms[k].negated for k in g}) > 1)
        return sorted(mixed, key=lambda group: (-len(group), sorted(group)))

    def _is_one_rate(self, group: Group, stopping: bool) -> bool:
        """It keeps its sign, as X² − X does; or, if `stopping`, it comes to a stop, as N − X does."""
        plus = frozenset(k for k in group if not self._terms[k].negated)
        if self._separate(plus, group - plus) and all(
            self._runs_out(self._sum(part), way)
            for part, way in ((plus, _FORWARD), (group - plus, _BACKWARD))
        ):
            return False
        if len(set(self._signs(group))) < 2:
            return True
        rate = self._sum(group, way := self._sign(group))
        fixed = {*self._equation.fixed_taken, *self._equation.fixed_made}
        uses_fixed = [fixed.intersection(leaves(self._terms[k].tree(), PARAMETER)) for k in group]
        same_fixed = all(names == uses_fixed[0] for names in uses_fixed)
        return stopping and same_fixed and self._runs_out(rate, way) and self._stops(rate, way)

    def _fills_up(self, group: Group) -> bool:
        """Whether the reaction itself takes these terms to another sign."""
        way = self._sign(group)
        return len(group) > 1 and self._last_states(self._sum(group, way), way).size > 0

    def _named(self, trees: Iterable[Tree]) -> set[str]:
        return {name for tree in trees for name in leaves(tree, PARAMETER) if name in self._constants}

    def _separate(self, first: Group, second: Group) -> bool:
        """Whether each has a rate constant of its own, and none multiplies both: k − g·X, not g·(N − X)."""
        ours, theirs = (self._named(self._terms[k].tree() for k in group) for group in (first, second))
        shared = set.intersection(*(self._named(_direct(self._terms[k])) for k in first | second))
        return bool(ours - theirs and theirs - ours and not shared)

    def _runs_out(self, rate: Formula, direction: int) -> bool:
        """Whether it vanishes without each species that this direction uses up."""
        taken, made, *_ = self._equation.toward(direction)
        values = rate(self._states[:, (self._states[taken > made] == 0).any(axis=0)])
        return not values[np.isfinite(values)].any()

    def _needs_no_product(self, rate: Formula, direction: int) -> bool:
        """Whether it can run without one of the species that this direction makes, if it makes any."""
        taken, made, *_ = self._equation.toward(direction)
        rows = np.flatnonzero(made > taken)
        return not len(rows) or any((rate(self._with(row, taken[row])) > 0).any() for row in rows)

    def _with(self, row: np.integer, count: float) -> Array:
        return np.where((np.arange(len(self._states)) == row)[:, None], count, self._states)

    def _has_reactant(self, terms: Group, others: Group, direction: int) -> bool:
        """Whether this direction uses up a species, or a fixed one that multiplies only its own terms."""
        taken, made, fixed, _ = self._equation.toward(direction)
        ours, theirs = (
            {name for k in group for name in leaves(("times", *self._terms[k].factors()[0]), PARAMETER)}
            for group in (terms, others)
        )
        return bool((taken > made).any() or (ours - theirs).intersection(fixed))

    def _outgrows(self, backward: Formula) -> bool:
        """Whether it is of a higher order in a changing species than mass action would be."""
        taken, made, *_ = self._equation
        for row in np.flatnonzero(taken != made):
            near, far = (backward(self._with(row, count)) for count in (1e24, 1e26))
            if (far > 2 * 100.0 ** made[row] * near).any():
                return True
        return False

    def _last_states(self, rate: Formula, direction: int) -> Array:
        """States, as columns, in which one more step in this direction makes the rate negative."""
        taken, made, *_ = self._equation.toward(direction)
        step = ((made - taken) / max(np.gcd.reduce(made - taken), 1))[:, None]
        starts = self._states[:, rate(self._states) > 0]
        starts = starts[:, np.linspace(0, starts.shape[1] - 1, min(_RAYS, starts.shape[1])).astype(int)]
        room = np.floor(starts[step[:, 0] < 0] / -step[step[:, 0] < 0]).min(axis=0, initial=_MOST_MOLECULES)
        last, beyond = np.zeros(len(room)), np.full(len(room), np.inf)
        for length in 2.0 ** np.arange(31, -1, -1):
            lengths = np.minimum(length, room)
            beyond = np.where(rate(starts + step * lengths) < 0, lengths, beyond)
        ending = np.isfinite(beyond)
        starts, last, beyond = starts[:, ending], last[ending], beyond[ending]
        while (beyond - last > 1).any():
            middle = np.floor((last + beyond) / 2)
            negative = rate(starts + step * middle) < 0
            last, beyond = np.where(negative, last, middle), np.where(negative, middle, beyond)
        return starts + step * last

    def _stops(self, rate: Formula, direction: int) -> bool:
        return not rate(self._last_states(rate, direction)).any()


def _joined(groups: Iterable[Group]) -> Group:
    return frozenset().union(*groups)


def _direct(term: Term) -> Iterator[Tree]:
    """The parameters that are factors or divisors of a term."""
    above, below = term.factors()
    return (factor for factor in (*above, *below) if factor[0] == PARAMETER)
