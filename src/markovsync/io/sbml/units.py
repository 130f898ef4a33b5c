"""From amounts and extents, in a model's units, to molecules and jumps."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...reactions.formulas import varies
from .document import Document

_AVOGADRO = 6.02214076e23
_WHOLE, _SAME_FACTOR = 1e-6, 1e-3  # files round Avogadro's number to four digits
_MOST_MOLECULES = 2**31 - 1
_MANY = 1e7  # molecules, or reactions in a unit of time: if the units give more, whole amounts are counts
_TINY = 1e-6  # a compartment and rates below this are not meant for counts
_SAY_VOLUME = "Say how many molecules make one unit of substance: --volume N (in Python, volume=)"


class _Unit(NamedTuple):
    molecules: float
    moles: bool


class _NoVolumeError(InputError):
    """Nothing says how many molecules there are."""


def molecules_or_any(document: Document, volume: float | None, notes: list[str]) -> tuple[float, str]:
    """Sets the document's `molecules`. Returns the volume; and if it had to be made up, why."""
    try:
        return _set_molecules(document, volume, notes), ""
    except _NoVolumeError as error:
        return _set_molecules(document, _convenient_volume(document), []), str(error)


def _set_molecules(document: Document, volume: float | None, notes: list[str]) -> float:
    """How many molecules make one unit of each species' amount: from `volume`, or else from the model.

    Returns the volume.
    """
    model = document.model
    default = _unit(model, model.getSubstanceUnits() or "substance")
    units = {
        species.getId(): _unit(model, species.getSubstanceUnits())
        if species.isSetSubstanceUnits()
        else default
        for species in model.getListOfSpecies()
    }
    units = dict.fromkeys(document.rate_rules) | units
    used = [units[name] for name in document.species]
    # `volume` replaces this unit, and scales those of its kind.
    base = (
        default if default in used else min(filter(None, used), key=lambda u: (not u.moles, u), default=None)
    )
    if mixed := _mixing_reaction(document, units):
        notes.append(
            f"{mixed} joins species of different units with no conversion factor, so took all as alike"
        )
        units = dict.fromkeys(units, base)
    if volume is None and document.rate_rules:
        raise _NoVolumeError(f"the variables of rate rules are no counts of molecules. {_SAY_VOLUME}")
    if volume is None:
        volume = _implied_volume(
            document, base, [name for name in document.species if units[name] == base], notes
        )
    for name, unit in units.items():
        if unit is None or base is None:
            document.molecules[name] = volume
        else:
            scaled = volume * (unit.molecules / base.molecules)
            document.molecules[name] = scaled if unit.moles == base.moles else unit.molecules
    return volume


def _convenient_volume(document: Document) -> float:
    """A power of 10 that gives some thousand molecules, for results that do not depend on the volume."""
    size = max(map(abs, _amounts(document, document.species))) or _fastest_rate(document)
    return 10.0 ** (3 - math.floor(math.log10(size))) if 1e-300 < size < 1e300 else 1e3


def _unit(model: Any, name: str) -> _Unit | None:
    """None if it is no number of molecules, or is not declared."""
    if (definition := model.getUnitDefinition(name)) is None:
        name = "mole" if name == "substance" and model.getLevel() < 3 else name
        return {
            "item": _Unit(1, False),
            "mole": _Unit(_AVOGADRO, True),
            "avogadro": _Unit(_AVOGADRO, True),
        }.get(name)
    size, order, moles = 1.0, 0.0, False
    for part in definition.getListOfUnits():
        power, large = part.getExponentAsDouble(), part.isMole() or part.isAvogadro()
        if not (large or part.isItem() or part.isDimensionless()):
            return None
        with np.errstate(all="ignore"):
            size *= float(
                (part.getMultiplier() * np.float64(10) ** part.getScale() * _AVOGADRO**large) ** power
            )
        order, moles = order + power * (not part.isDimensionless()), moles or large
    if not (0 < size < math.inf and order in (0, 1, 2)):
        return None
    return _Unit(1, False) if abs(size - 1) < _SAME_FACTOR else _Unit(float(f"{size:.12g}"), moles)


def _changing(document: Document, reaction: Any) -> list[str]:
    references = (*reaction.getListOfReactants(), *reaction.getListOfProducts())
    named = dict.fromkeys(reference.getSpecies() for reference in references)
    return [name for name in named if name in document.species and name not in document.rate_rules]


def factor_name(document: Document, species: str) -> str:
    """Of its conversion factor; empty if it has none."""
    if species in document.rate_rules:
        return ""
    return document.model.getSpecies(species).getConversionFactor() or document.model.getConversionFactor()


def _factor(document: Document, species: str) -> float:
    if not (name := factor_name(document, species)):
        return 1.0
    if varies(tree := document.symbol(name, False)) or not 0 < (factor := document.constant(tree)) < math.inf:
        raise InputError(f"the conversion factor {name} must be a positive constant")
    return factor


def _mixing_reaction(document: Document, units: dict[str, _Unit | None]) -> str:
    for reaction in document.model.getListOfReactions():
        names = _changing(document, reaction)
        if len({units[name] for name in names}) > len({factor_name(document, name) for name in names}):
            return f"the reaction {reaction.getId()}"
    return ""


def _implied_volume(document: Document, base: _Unit | None, species: list[str], notes: list[str]) -> float:
    """The declared unit if it gives a sensible number of molecules; else amounts must be counts."""
    amounts = _amounts(document, species)
    fraction = next((k for k, amount in enumerate(amounts) if not _is_whole(amount)), None)
    size = max(amounts, default=0) or _fastest_rate(document)
    most = _MANY if fraction is None else _MOST_MOLECULES
    if base is not None and base.molecules != 1 and (not base.moles or 0 < size * base.molecules < most):
        notes.append(f"by the model's units, one unit of substance is {base.molecules:.6g} molecules")
        return base.molecules
    if fraction is not None:
        declared = (
            f" (the model's units make it {amounts[fraction] * base.molecules:.3g})"
            if base and base.moles
            else ""
        )
        raise _NoVolumeError(
            f"{species[fraction]} starts at {amounts[fraction]:g}, which is no count of molecules{declared}. "
            + _SAY_VOLUME
        )
    if base is None or base.moles:
        sizes = [document.values.get(document.model.getSpecies(name).getCompartment(), 1) for name in species]
        if 0 < size < _TINY and (least := min(sizes)) < _TINY:
            raise _NoVolumeError(
                f"in a compartment of size {least:g}, the amounts are no counts of molecules, and the model "
                f"declares no unit for them. {_SAY_VOLUME}"
            )
        notes.append("took one unit of substance as one molecule; --volume N takes it as N")
    return 1.0


def _fastest_rate(document: Document) -> float:
    """At the start, in units of substance."""
    rates = (
        abs(document.constant(document.law(reaction, True))) * _factor(document, name)
        for reaction in document.model.getListOfReactions()
        for name in _changing(document, reaction)
    )
    return max((rate for rate in rates if rate < math.inf), default=0)


def _amounts(document: Document, species: Iterable[str]) -> list[float]:
    return [document.constant(document.amount(name, True)) for name in species]


def _is_whole(amount: float) -> bool:
    return not math.isfinite(amount) or abs(amount - round(amount)) <= _WHOLE * abs(amount)


def extent(document: Document, reaction: Any) -> tuple[float, dict[str, float]]:
    """The reactions in one unit of extent, and the molecules that each unit of stoichiometry then moves.

    A conversion factor changes the unit. It makes a jump larger only as far as the declared units, or the
    factors of the reaction's other species, say so.
    """
    model, names = document.model, _changing(document, reaction)
    moved = {name: _factor(document, name) * document.molecules[name] for name in names}
    if not moved:
        return min(document.molecules[name] for name in document.species), {}
    least = min(moved, key=moved.__getitem__)
    events, factors = moved[least], [_factor(document, name) for name in names]
    if all(factor < _MANY and factor.is_integer() for factor in factors):
        events *= math.gcd(*map(int, factors)) / min(factors)
    substance = _unit(model, model.getSpecies(least).getSubstanceUnits() or model.getSubstanceUnits())
    if substance and (declared := _unit(model, model.getExtentUnits())) and factor_name(document, least):
        jump = _factor(document, least) * substance.molecules / declared.molecules
        if 1 < jump < _MANY and abs(jump - round(jump)) < _SAME_FACTOR * jump:
            events = moved[least] / round(jump)
    return events, {name: number / events for name, number in moved.items()}


def start_of(document: Document) -> Array:
    """In molecules."""
    counts = np.array(_amounts(document, document.species)) * np.array(
        [document.molecules[n] for n in document.species]
    )
    for name, count in zip(document.species, counts, strict=True):
        if not math.isfinite(count):
            raise InputError(wrong_start(name, count))
    return counts


def whole_start(species: list[str], start: Array, notes: list[str]) -> Array:
    counts = dict(zip(species, start.tolist(), strict=True))
    for name, count in counts.items():
        if not 0 <= count < _MOST_MOLECULES:
            raise InputError(wrong_start(name, count))
    if rounded := [f"{name} = {count:g}" for name, count in counts.items() if not _is_whole(count)]:
        notes.append("rounded the start to whole molecules: " + ", ".join(rounded[:12]))
    return np.round(start).astype(np.int64)


def wrong_start(name: str, count: float) -> str:
    return f"{name} would start with {count:g} molecules; check its value, and the volume"
