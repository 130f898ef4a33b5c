"""From an SBML model's reactions to a scheme of counts.

A species with the amount a has n = volume·a molecules, and a kinetic law v gives the rate volume·v(n/volume).
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...arrays import Array
from ...engines import Engine
from ...errors import InputError
from ...network import Network
from ...reactions import Law, Mechanism, Scheme, checked_box, net_turns, paired_channels, reachable_network
from ..contents import Options, listed
from . import units
from .directions import Reaction, Step, steps_of
from .document import TOO_DEEP, Document
from .formulas import COUNT, NUMBER, PARAMETER, Formula, leaves, varies
from .knobs import Rescaled, elasticities
from .splitting import Equation


def parameters_of(text: str) -> list[str]:
    """What `constants` may set."""
    return _settable(Document(text))


def read(engine: Engine, text: str, options: Options, notes: list[str]) -> Network:
    """Collective."""

    def translated() -> Scheme:
        try:
            return _scheme(Document(text), options, notes)
        except RecursionError:
            raise InputError(TOO_DEEP) from None

    scheme = engine.ranks.on_root(translated)
    return reachable_network(engine, scheme, *checked_box(scheme, options.box, options.grow))


def _scheme(document: Document, options: Options, notes: list[str]) -> Scheme:
    model = document.model
    _set_constants(document, options.constants or {})
    # Until it is known which species change, all that may are counts, so a stoichiometry of them varies.
    document.species = [name for name in document.molecules if not document.is_fixed(name)]
    sides = [_sides(document, reaction) for reaction in model.getListOfReactions()]
    changed = {name for taken, made in sides for name in taken | made if taken.get(name) != made.get(name)}
    species = document.species = [name for name in document.species if name in changed]
    if not species:
        raise InputError("no reaction changes any species")
    for reaction in model.getListOfReactions():
        _require_values(document, reaction)
    units.set_molecules(document, options.volume, notes)
    start = units.start_of(document, notes)
    reactions = [_reaction(document, *both) for both in zip(model.getListOfReactions(), sides, strict=True)]
    compartments = {compartment.getId() for compartment in model.getListOfCompartments()}
    factors = {units.factor_name(document, name) for name in species}
    constants = document.values.keys() - compartments - factors - document.molecules.keys()
    steps = steps_of(reactions, constants, options, notes)
    needed, laws = np.array([step.equation.taken for step in steps]), [step.law for step in steps]
    change = np.array([step.equation.made for step in steps]) - needed
    (channels, pairing), earlier = _channels(steps), _earlier_channels(steps)
    turns = zip(steps, net_turns(change, channels), strict=True)
    return Scheme(
        species,
        [f"the reaction {step.name}" + ", backward," * step.backward for step in steps],
        needed,
        change,
        list[Law](laws),
        channels,
        start,
        elasticities(laws, {*species, *compartments, *factors}),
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


def _reaction(document: Document, reaction: Any, sides: tuple[dict[str, float], ...]) -> Reaction:
    events, jumps = units.extent(document, reaction)

    def molecules(side: dict[str, float], name: str) -> int:
        number = side.get(name, 0) * jumps.get(name, 1)
        if not (0 <= number < 1e9 and abs(number - round(number)) < 1e-9 * max(number, 1)):
            converted = ", with its conversion factor" * (jumps[name] != 1)
            raise InputError(
                f"the reaction {reaction.getId()} has the stoichiometry {number:g} for {name}{converted}, "
                "but a jump needs a fixed whole number of molecules"
            )
        return round(number)

    taken, made = (np.array([molecules(side, name) for name in document.species]) for side in sides)
    used, left = ({name: n for name, n in side.items() if name not in document.species} for side in sides)
    law = Formula(("times", (NUMBER, events), document.law(reaction)), document.values)
    return Reaction(reaction.getId(), Equation(taken, made, used, left), law, reaction.getReversible())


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
