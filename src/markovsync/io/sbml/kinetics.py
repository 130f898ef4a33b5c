"""From an SBML model's reactions to a scheme of counts.

A species with the amount a has n = volume·a molecules, and a kinetic law v gives the rate volume·v(n/volume).
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engines import Engine
from ...errors import InputError
from ...network import Network
from ...reactions import Law, Scheme, checked_box, net_turns, paired_channels, reachable_network
from ..contents import Options, listed
from .document import Document
from .formulas import NUMBER, PARAMETER, Tree, evaluate, leaves, varies
from .splitting import two_sides

_STEP = 1e-5  # of a parameter, for a central difference
_WHOLE = 1e-6
_ADVICE = ". If the reaction can run backward, write it as two, each with its own law"


@dataclass(frozen=True)
class _Formula:
    tree: Tree
    values: dict[str, float]

    def __call__(self, counts: Array) -> Array:
        with np.errstate(all="ignore"):
            return evaluate(self.tree, self.values, counts)


@dataclass(frozen=True)
class _Elasticity:
    law: _Formula
    name: str

    def __call__(self, counts: Array) -> Array:
        values = self.law.values
        up, down = (
            replace(self.law, values=values | {self.name: values[self.name] * k})
            for k in (1 + _STEP, 1 - _STEP)
        )
        return (up(counts) - down(counts)) / (2 * _STEP * self.law(counts))


@dataclass(frozen=True)
class _Rescaled:
    laws: list[_Formula]

    def __call__(self, factors: Mapping[str, float]) -> dict[int, Law]:
        return {
            k: replace(law, values=law.values | {name: law.values[name] * factors[name] for name in used})
            for k, law in enumerate(self.laws)
            if (used := factors.keys() & set(leaves(law.tree, PARAMETER)))
        }


class _Step(NamedTuple):
    """One direction of a reaction."""

    name: str
    taken: Array
    made: Array
    law: _Formula
    backward: bool = False


def parameters_of(text: str) -> list[str]:
    """What `constants` may set."""
    return _settable(Document(text))


def read(engine: Engine, text: str, options: Options, notes: list[str]) -> Network:
    """Collective."""
    scheme = engine.ranks.on_root(lambda: scheme_of(text, options.constants or {}, options.volume, notes))
    return reachable_network(engine, scheme, *checked_box(scheme, options.box, options.grow))


def scheme_of(text: str, constants: Mapping[str, Any], volume: float | None, notes: list[str]) -> Scheme:
    try:
        return _scheme(Document(text), constants, volume, notes)
    except RecursionError:
        raise InputError("a formula is nested too deeply, or a function calls itself") from None


def _scheme(
    document: Document, constants: Mapping[str, Any], volume: float | None, notes: list[str]
) -> Scheme:
    model, document.volume = document.model, volume or 1.0
    _set_constants(document, constants)
    sides = [_sides(document, reaction) for reaction in model.getListOfReactions()]
    changed = {name for taken, made in sides for name in taken | made if taken.get(name) != made.get(name)}
    species = document.species = [s.getId() for s in model.getListOfSpecies() if s.getId() in changed]
    if not species:
        raise InputError("no reaction changes any species")
    steps: list[_Step] = []
    for reaction, both in zip(model.getListOfReactions(), sides, strict=True):
        taken, made = (np.array([side.get(name, 0) for name in species]) for side in both)
        try:
            law = _Formula(_scaled(document, document.law(reaction)), document.values)
        except InputError as error:
            raise InputError(f"the reaction {reaction.getId()}: {error}") from None
        step = _Step(reaction.getId(), taken, made, law)
        steps += _directions(step) if reaction.getReversible() else [step]
    if split := [step.name for step in steps if step.backward]:
        notes.append(f"split the reversible laws of {listed(split)} into a forward and a backward rate")
    needed = np.array([step.taken for step in steps])
    change = np.array([step.made for step in steps]) - needed
    channels = paired_channels(needed, change)
    for k in np.flatnonzero([step.backward for step in steps]).tolist():
        channels[k - 1 : k + 1] = len(steps) + k
    elasticities: dict[str, dict[int, Law]] = {}
    for k, step in enumerate(steps):
        for name in dict.fromkeys(leaves(step.law.tree, PARAMETER)):
            if np.isnan(document.values[name]):
                raise InputError(f"{name} has no value; set it with --constants {name}=VALUE")
            if document.values[name] and name not in species and model.getCompartment(name) is None:
                elasticities.setdefault(name, {})[k] = _Elasticity(step.law, name)
    names = [f"the reaction {step.name}" + ", backward," * step.backward for step in steps]
    actions = {
        step.name: row
        for step, row in zip(steps, net_turns(change, channels), strict=True)
        if not step.backward
    }
    start, laws = _start(document, volume, notes), list[Law](step.law for step in steps)
    return Scheme(
        species,
        names,
        needed,
        change,
        laws,
        channels,
        start,
        elasticities,
        actions,
        _observables(document),
        _ADVICE,
        _Rescaled([step.law for step in steps]),
    )


def _settable(document: Document) -> list[str]:
    model = document.model
    lists = (model.getListOfParameters(), model.getListOfCompartments(), model.getListOfSpecies())
    names = dict.fromkeys([*(item.getId() for items in lists for item in items), *document.values])
    return [name for name in names if name not in document.rules]


def _set_constants(document: Document, constants: Mapping[str, Any]) -> None:
    for name, value in constants.items():
        if name not in (known := _settable(document)):
            why = "a rule defines it" if name in document.rules else f"its parameters are {listed(known)}"
            raise InputError(f"cannot set {name!r} in this model: {why}")
        document.values[name], species = float(value), document.model.getSpecies(name)
        if document.initial.pop(name, None) is not None and species is not None:
            # As the assignment that it replaces, the value is in the unit that formulas use.
            (
                species.setInitialAmount
                if species.getHasOnlySubstanceUnits()
                else species.setInitialConcentration
            )(0)


def _scaled(document: Document, tree: Tree) -> Tree:
    return ("times", (NUMBER, document.volume), tree)


def _constant(document: Document, tree: Tree) -> float:
    return float(_Formula(tree, document.values)(np.empty(0)))


def _sides(document: Document, reaction: Any) -> tuple[dict[str, int], dict[str, int]]:
    """Without the species that reactions may not change."""
    model, sides = document.model, (dict[str, int](), dict[str, int]())
    for side, references in zip(
        sides, (reaction.getListOfReactants(), reaction.getListOfProducts()), strict=True
    ):
        for reference in references:
            if (species := model.getSpecies(name := reference.getSpecies())) is None:
                raise InputError(f"the reaction {reaction.getId()} names {name!r}, which is no species")
            if species.getBoundaryCondition() or species.getConstant() or name in document.rules:
                continue
            number = _stoichiometry(document, reference)
            if factor := species.getConversionFactor() or model.getConversionFactor():
                number *= _constant(document, document.symbol(factor, True))
            if not (0 <= number < 1e9 and abs(number - round(number)) < 1e-9):
                raise InputError(
                    f"the reaction {reaction.getId()} has the stoichiometry {number:g} for {name}, but a "
                    "jump needs a fixed whole number of molecules"
                )
            side[name] = side.get(name, 0) + round(number)
    return sides


def _stoichiometry(document: Document, reference: Any) -> float:
    """NaN if it may change."""
    name = reference.getId()
    if reference.isSetStoichiometryMath() or name in document.rules:
        math = document.rules.get(name) or reference.getStoichiometryMath().getMath()
        tree = document.formula(math, False)
        moving = any(document.model.getSpecies(leaf) is not None for leaf in leaves(tree, PARAMETER))
        return np.nan if moving else _constant(document, tree)
    if name in document.initial:
        return _constant(document, document.symbol(name, True))
    return reference.getStoichiometry() / reference.getDenominator()


def _directions(step: _Step) -> list[_Step]:
    """Both, if each side of the law vanishes without each species that it uses up; else the law as it is."""
    if (sides := two_sides(step.law.tree)) is None:
        return [step]
    forward, backward = (replace(step.law, tree=side) for side in sides)
    lacking = 7.0 * (1 - np.eye(len(step.taken)))  # a state for each species, in which only that is absent
    for law, used in ((forward, step.taken > step.made), (backward, step.made > step.taken)):
        if np.any(law(lacking[:, used]) * np.ones(used.sum()) != 0):
            return [step]
    return [step._replace(law=forward), _Step(step.name, step.made, step.taken, backward, True)]


def _start(document: Document, volume: float | None, notes: list[str]) -> Array:
    amounts = [
        _constant(document, _scaled(document, document.amount(name, True))) for name in document.species
    ]
    for name, amount in zip(document.species, amounts, strict=True):
        if not 0 <= amount < 2**31 - 1:
            raise InputError(f"{name} would start with {amount:g} molecules; check its value, and the volume")
    counts = np.round(amounts)
    rounded = [
        (n, a) for n, a, c in zip(document.species, amounts, counts, strict=True) if abs(a - c) > _WHOLE * a
    ]
    if volume is None and rounded:
        raise InputError(
            f"{rounded[0][0]} starts at {rounded[0][1]:g}, which is no count of molecules. Say how many "
            "make one unit of substance: --volume N (in Python, volume=)"
        )
    if rounded:
        notes.append(
            "rounded the start to whole molecules: " + ", ".join(f"{n} = {a:g}" for n, a in rounded[:12])
        )
    if volume is None and not _counts_items(document.model):
        notes.append("took one unit of substance as one molecule; --volume N takes it as N")
    return counts.astype(np.int64)


def _counts_items(model: Any) -> bool:
    name = model.getSubstanceUnits() or "substance"
    units = model.getUnitDefinition(name)
    return name == "item" or (units is not None and any(unit.isItem() for unit in units.getListOfUnits()))


def _observables(document: Document) -> dict[str, Law]:
    """The other species, in molecules, and the parameters that rules make of the counts."""
    trees = {}
    for name in (species.getId() for species in document.model.getListOfSpecies()):
        if name not in document.species:
            with suppress(InputError):  # No rate depends on it, or it would have been refused.
                trees[name] = _scaled(document, document.amount(name, False))
    for name in document.rules:
        with suppress(InputError):
            if name not in trees and varies(tree := document.symbol(name, False)):
                trees[name] = tree
    return {name: _Formula(tree, document.values) for name, tree in trees.items()}
