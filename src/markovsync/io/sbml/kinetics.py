"""From an SBML model's reactions to a scheme of counts.

A species with the amount a has n = volume·a molecules, and a kinetic law v gives the rate volume·v(n/volume).
"""

import re
from collections.abc import Mapping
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
from .document import TIME, TOO_DEEP, Document
from .knobs import Rescaled, elasticities, with_knob, without_knobs
from .rate_rules import noise_of_rules, steps_of_rules
from .stoichiometry import fractions, jumps_of, sides_of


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
    return Parts(
        engine, scheme, partial(replace, kinetics), kinetics.volume, kinetics.knobs, stateless, remarks
    )


def _translated(text: str, options: Options, rule_terms: bool, notes: list[str]) -> _Model:
    try:
        return _model(Document(text), options, rule_terms, notes)
    except RecursionError:
        raise InputError(TOO_DEEP) from None


def _model(document: Document, options: Options, rule_terms: bool, notes: list[str]) -> _Model:
    model, remarks = document.model, list[str]()
    _set_constants(document, options.constants or {})
    sides = _choose_species(document)
    of_rules = noise_of_rules(document, rule_terms, notes)
    scale, of_volume = units.molecules_or_any(document, options.volume, notes)
    species, start = document.species, units.start_of(document)
    fixed = {compartment.getId() for compartment in model.getListOfCompartments()}
    fixed |= {units.factor_name(document, name) for name in species}
    constants = document.values.keys() - fixed - document.molecules.keys()

    reactions, changes = list[Reaction](), {}
    for reaction, own in zip(model.getListOfReactions(), sides, strict=True):
        found, changes[reaction.getId()] = jumps_of(document, reaction, own)
        reactions.append(found)
    steps, question = steps_of(reactions, constants, options, notes)
    pairs = [(step, changes[step.name] * (-1 if step.backward else 1)) for step in steps]
    if not (pairs := pairs + steps_of_rules(document, constants, rule_terms)):
        raise InputError("no reaction changes any species")
    smooth, change = [step for step, _ in pairs], np.array([row for _, row in pairs])
    steps = counted(smooth, bool(options.combinatorial), remarks)
    scheme = _scheme(document, steps, {*species, *fixed})

    negative = [
        units.wrong_start(name, count) for name, count in zip(species, start, strict=True) if count < 0
    ]
    noiseless = list(filter(None, [of_rules, of_volume or "".join(negative[:1]), question]))
    stateless = [*noiseless[:1], *fractions(document, steps, change, scheme.change)]
    try:
        scheme = replace(scheme, start=units.whole_start(species, start, remarks))
    except InputError as error:
        stateless.append(str(error))
    mixed = of_volume and any(document.molecules[name] != scale for name in species)
    bare = without_knobs(steps, scheme.elasticities, changes)
    kinetics = Kinetics(
        species,
        scheme.reactions,
        np.where(change % 1, np.maximum(-change, 0), scheme.needed),
        change,
        start,
        [with_knob(step, bare) for step in steps],
        [with_knob(step, bare) for step in smooth],
        values=document.values | dict.fromkeys(bare, 1.0),
        knobs=[*scheme.elasticities, *bare],
        actions=scheme.actions,
        volume=None if of_volume else scale,
        scale=0.0 if question or of_rules or mixed or negative else scale,
        units=np.array([document.per_unit(name) for name in species]) if of_volume else 1.0,
        noiseless=". Also, ".join(noiseless),
    )
    return _Model(scheme, kinetics, next(iter(stateless), ""), remarks)


def _choose_species(document: Document) -> list[tuple[dict[str, float], dict[str, float]]]:
    """Those that change. Returns the two sides of each reaction."""
    reactions, rules = document.model.getListOfReactions(), list(document.rate_rules)
    # Until it is known which species change, all that may are counts, so a stoichiometry of them varies.
    document.species = [name for name in document.molecules if not document.is_fixed(name)] + rules
    sides = [sides_of(document, reaction) for reaction in reactions]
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
