"""How many molecules each reaction takes and makes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...reactions.formulas import NUMBER, Formula, varies
from . import units
from .directions import Reaction, Step
from .document import Document
from .splitting import Equation


def sides_of(document: Document, reaction: Any) -> tuple[dict[str, float], dict[str, float]]:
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


def jumps_of(
    document: Document, reaction: Any, sides: tuple[dict[str, float], ...]
) -> tuple[Reaction, Array]:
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


def fractions(document: Document, steps: list[Step], change: Array, whole: Array) -> Iterator[str]:
    """Why a reaction is no jump between whole counts."""
    for k, row in np.argwhere(change != whole).tolist():
        name = document.species[row]
        converted = ", with its conversion factor" * bool(units.factor_name(document, name))
        yield (
            f"the reaction {steps[k].name} has the stoichiometry {abs(change[k, row]):g} for "
            f"{name}{converted}, "
            "but a jump needs a fixed whole number of molecules"
        )
