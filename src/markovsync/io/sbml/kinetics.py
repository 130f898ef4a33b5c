"""From an SBML model's reactions to a scheme of counts.

A species with the amount a has n = volume·a molecules, and a kinetic law v gives the rate volume·v(n/volume).
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...engines import Engine
from ...errors import InputError
from ...network import Network
from ...reactions import (
    Kinetics,
    Law,
    Mechanism,
    Parts,
    Scheme,
    checked_box,
    net_turns,
    paired_channels,
    reachable_network,
)
from ...reactions.formulas import COUNT, NUMBER, PARAMETER, Formula, leaves, varies
from ..contents import Options, listed
from . import units
from .directions import Reaction, Step, counted, steps_of
from .document import NO_CHAIN, TIME, TOO_DEEP, Document
from .knobs import Rescaled, elasticities
from .rate_rules import steps_of_rules
from .splitting import Equation

_SAY_TERMS = "--rule-terms (in Python, read_model with rule_terms=True) takes each term of a rule as one"


class _Model(NamedTuple):
    """`stateless` says why its scheme is no Markov chain, and `remarks` concern only that."""

    scheme: Scheme
    kinetics: Kinetics
    stateless: str
    remarks: list[str]


def parameters_of(text: str) -> list[str]:
    """What `constants` may set."""
    return list(dict.fromkeys([*_settable(Document(text)), TIME]))


def read(engine: Engine, text: str, options: Options, notes: list[str]) -> Network:
    """Collective."""
    model = engine.ranks.on_root(partial(_translated, text, options, False, notes))
    if model.stateless:
        raise InputError(model.stateless)
    notes += model.remarks
    return reachable_network(engine, model.scheme, *checked_box(model.scheme, options.box, options.grow))


def read_parts(engine: Engine, text: str, options: Options, rule_terms: bool, notes: list[str]) -> Parts:
    """Collective."""
    scheme, kinetics, stateless, remarks = engine.ranks.on_root(
        partial(_translated, text, options, rule_terms, notes)
    )
    return Parts(engine, scheme, partial(replace, kinetics), kinetics.volume, stateless, remarks)


def _translated(text: str, options: Options, rule_terms: bool, notes: list[str]) -> _Model:
    try:
        return _model(Document(text), options, rule_terms, notes)
    except RecursionError:
        raise InputError(TOO_DEEP) from None


def _model(document: Document, options: Options, rule_terms: bool, notes: list[str]) -> _Model:
    model, noiseless, remarks = document.model, list[str](), list[str]()
    _set_constants(document, options.constants or {})
    sides = _choose_species(document)
    if (rules := list(document.rate_rules)) and not rule_terms:
        noiseless.append(
            f"the model has a rate rule for {rules[0]}, {NO_CHAIN}. Noise needs reactions: {_SAY_TERMS}"
        )
    elif rule_terms:
        notes.append(
            f"took each term of the rate rules for {listed(rules)} as a reaction, and a term that one "
            "variable loses to others as one for all; the rules themselves do not fix this noise"
            if rules
            else "--rule-terms changes nothing, as the model has no rate rules"
        )
    try:
        scale = units.set_molecules(document, options.volume, notes)
        volume: float | None = scale
    except units.NoVolumeError as error:
        volume = None
        noiseless.append(str(error))
        scale = units.set_molecules(document, units.convenient_volume(document), [])
    species, start = document.species, units.start_of(document)
    noiseless += [units.wrong_start(*pair) for pair in zip(species, start, strict=True) if pair[1] < 0][
        :1
    ] * bool(volume)
    mixed = any(document.molecules[name] != scale for name in species)
    compartments = {compartment.getId() for compartment in model.getListOfCompartments()}
    factors = {units.factor_name(document, name) for name in species}
    constants = document.values.keys() - compartments - factors - document.molecules.keys()

    jumps = {
        r.getId(): _jumps(document, r, side)
        for r, side in zip(model.getListOfReactions(), sides, strict=True)
    }
    steps, question = steps_of([reaction for reaction, _ in jumps.values()], constants, options, notes)
    changes = [jumps[step.name][1] * (-1 if step.backward else 1) for step in steps]
    for step, row in steps_of_rules(document, constants, rule_terms):
        steps, changes = [*steps, step], [*changes, row]
    if not steps:
        raise InputError("no reaction changes any species")
    smooth, steps = [step.law.tree for step in steps], counted(steps, bool(options.combinatorial), remarks)
    scheme = _scheme(document, steps, {*species, *compartments, *factors})
    change, noiseless = np.array(changes), [*noiseless, question] if question else noiseless
    stateless = [*noiseless[:1], *_fractions(document, scheme, steps, change)]
    try:
        scheme = replace(scheme, start=units.whole_start(species, start, remarks))
    except InputError as error:
        stateless.append(str(error))
    kinetics = Kinetics(
        species,
        scheme.reactions,
        np.where(change % 1, np.maximum(-change, 0), scheme.needed),
        change,
        start,
        [step.law.tree for step in steps],
        smooth,
        document.values,
        list(scheme.elasticities),
        scheme.actions,
        volume,
        0.0 if question or (rules and not rule_terms) or (volume is None and mixed) else scale,
        1.0 if volume else np.array([document.per_unit(name) for name in species]),
        ". Also, ".join(noiseless),
    )
    return _Model(scheme, kinetics, next(iter(stateless), ""), remarks)


def _choose_species(document: Document) -> list[tuple[dict[str, float], dict[str, float]]]:
    """Those that change. Returns the two sides of each reaction."""
    reactions, rules = document.model.getListOfReactions(), list(document.rate_rules)
    # Until it is known which species change, all that may are counts, so a stoichiometry of them varies.
    document.species = [name for name in document.molecules if not document.is_fixed(name)] + rules
    sides = [_sides(document, reaction) for reaction in reactions]
    changed = {name for taken, made in sides for name in taken | made if taken.get(name) != made.get(name)}
    document.species = [name for name in document.species if name in changed or name in rules]
    if not document.species:
        raise InputError("no reaction changes any species")
    for reaction in reactions:
        _require_values(document, reaction)
    return sides


def _scheme(document: Document, steps: list[Step], no_knobs: set[str]) -> Scheme:
    """Without a start."""
    needed, laws = np.array([step.equation.taken for step in steps]), [step.law for step in steps]
    change = np.array([step.equation.made for step in steps]) - needed
    (channels, pairing), earlier = _channels(steps), _earlier_channels(steps)
    turns = zip(steps, net_turns(change, channels), strict=True)
    return Scheme(
        document.species,
        [f"the reaction {step.name}" + ", backward," * step.backward for step in steps],
        needed,
        change,
        list[Law](laws),
        channels,
        None,
        elasticities(laws, no_knobs),
        {step.name: row for step, row in turns if not step.backward},
        _observables(document),
        {k: step.advice for k, step in enumerate(steps)},
        [k for k, step in enumerate(steps) if step.may_run_back],
        Rescaled(laws),
        pairing,
        None if np.array_equal(earlier, channels) else earlier,
    )


def _fractions(document: Document, scheme: Scheme, steps: list[Step], change: Array) -> Iterator[str]:
    for k, row in np.argwhere(change != scheme.change).tolist():
        name = document.species[row]
        converted = ", with its conversion factor" * bool(units.factor_name(document, name))
        yield (
            f"the reaction {steps[k].name} has the stoichiometry {abs(change[k, row]):g} for "
            f"{name}{converted}, "
            "but a jump needs a fixed whole number of molecules"
        )


def _settable(document: Document) -> list[str]:
    model = document.model
    lists = (model.getListOfParameters(), model.getListOfCompartments(), model.getListOfSpecies())
    names = dict.fromkeys([*(item.getId() for items in lists for item in items), *document.values])
    return [name for name in names if name not in document.rules]


def _set_constants(document: Document, constants: Mapping[str, Any]) -> None:
    for name, value in constants.items():
        if name not in (known := _settable(document)) and name == TIME:
            document.time = float(value)
            continue
        if name not in known:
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


def _require_values(document: Document, reaction: Any) -> None:
    try:
        for name in leaves(document.law(reaction), PARAMETER):
            if np.isnan(document.values[name]):
                raise InputError(f"{name} has no value; set it with --constants {name}=VALUE")
    except InputError as error:
        raise InputError(f"the reaction {reaction.getId()}: {error}") from None


def _sides(document: Document, reaction: Any) -> tuple[dict[str, float], dict[str, float]]:
    """The stoichiometries of its reactants, and of its products."""
    sides = (dict[str, float](), dict[str, float]())
    for side, references in zip(
        sides, (reaction.getListOfReactants(), reaction.getListOfProducts()), strict=True
    ):
        for reference in references:
            if (name := reference.getSpecies()) not in document.molecules:
                raise InputError(f"the reaction {reaction.getId()} names {name!r}, which is no species")
            if (number := _stoichiometry(document, reference)) is None and not document.is_fixed(name):
                raise InputError(
                    f"the reaction {reaction.getId()} has a variable stoichiometry for {name}, but a jump "
                    "needs a fixed whole number of molecules"
                )
            if number is None or (np.isnan(number) and document.is_fixed(name)):
                number = 1.0
            side[name] = side.get(name, 0) + number
    return sides


def _stoichiometry(document: Document, reference: Any) -> float | None:
    """None if it changes with the counts."""
    name = reference.getId()
    if name in document.rules or name in document.initial:
        tree = document.symbol(name, False)
    elif reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
        tree = document.formula(reference.getStoichiometryMath().getMath(), False)
    else:
        return float(reference.getStoichiometry() / reference.getDenominator())
    return None if varies(tree) else document.constant(tree)


def _jumps(document: Document, reaction: Any, sides: tuple[dict[str, float], ...]) -> tuple[Reaction, Array]:
    """Also its change of the counts. In its equation, fractions of a molecule are rounded up."""
    events, jumps = units.extent(document, reaction)

    def molecules(side: dict[str, float], name: str) -> float:
        number = side.get(name, 0) * jumps.get(name, 0)
        if not abs(number) < 1e9:
            raise InputError(
                f"the reaction {reaction.getId()} has the stoichiometry {number:g} for {name}, "
                "but a jump needs a fixed whole number of molecules"
            )
        return round(number) if abs(number - round(number)) < 1e-9 * max(number, 1) else number

    before, after = (np.array([molecules(side, name) for name in document.species], float) for side in sides)
    whole = (before % 1 == 0) & (after % 1 == 0) & (before >= 0) & (after >= 0)
    taken, made = (
        np.where(whole, ours, np.ceil(np.maximum(ours - theirs, 0))).astype(int)
        for ours, theirs in ((before, after), (after, before))
    )
    used, left = ({name: n for name, n in side.items() if name not in jumps} for side in sides)
    law = Formula(("times", (NUMBER, events), document.law(reaction)), document.values)
    equation = Equation(taken, made, used, left)
    return Reaction(reaction.getId(), equation, law, reaction.getReversible()), after - before


def _channels(steps: list[Step]) -> tuple[Array, str]:
    """A split law pairs with itself. Other repeats pair by their names, as their order means nothing."""
    mechanisms = []
    split = {step.name for step in steps if step.backward}
    for name, (taken, made, used, left), law, *_ in steps:
        sides = [(tuple(counts), frozenset(fixed.items())) for counts, fixed in ((taken, used), (made, left))]
        catalysts = frozenset(row for row in leaves(law.tree, COUNT) if not (taken[row] or made[row]))
        own = name if name in split else ""
        mechanisms.append(
            Mechanism(name, (sides[0], own), (sides[1], own), frozenset() if own else catalysts)
        )

    def natural(k: int) -> list[Any]:
        return [
            int(part) if j % 2 else part for j, part in enumerate(re.split(r"([0-9]{1,18})", steps[k].name))
        ]

    return paired_channels(mechanisms, sorted(range(len(steps)), key=natural))


def _earlier_channels(steps: list[Step]) -> Array:
    """By the counts alone, and in the file's order."""
    mechanisms = [Mechanism("", tuple(step.equation.taken), tuple(step.equation.made)) for step in steps]
    channels = paired_channels(mechanisms, range(len(steps)))[0]
    for k in np.flatnonzero([step.backward for step in steps]).tolist():
        channels[k - 1 : k + 1] = len(steps) + k
    return channels


def _observables(document: Document) -> dict[str, Law]:
    """The other species, in molecules, and the parameters that rules make of the counts."""
    trees = {}
    for name, molecules in document.molecules.items():
        if name not in document.species:
            with suppress(InputError):  # No rate depends on it, or it would have been refused.
                trees[name] = ("times", (NUMBER, molecules), document.amount(name, False))
    for name in document.rules:
        with suppress(InputError):
            if name not in trees and varies(tree := document.symbol(name, False)):
                trees[name] = tree
    return {name: Formula(tree, document.values) for name, tree in trees.items()}
