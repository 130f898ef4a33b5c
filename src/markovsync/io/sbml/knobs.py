"""How the rates follow a model's parameters."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from ...arrays import Array
from ...reactions import Law
from ...reactions.formulas import PARAMETER, Formula, Tree, leaves
from .directions import Step

_STEP = 1e-5  # of a parameter, for a central difference


def elasticities(laws: list[Formula], barred: Collection[str]) -> dict[str, dict[int, Law]]:
    """For each parameter that is not 0 or `barred`, and each law that holds it."""
    found: dict[str, dict[int, Law]] = {}
    for k, law in enumerate(laws):
        for name in dict.fromkeys(leaves(law.tree, PARAMETER)):
            if law.values[name] and name not in barred:
                found.setdefault(name, {})[k] = _Elasticity(law, name)
    return found


def without_knobs(
    steps: list[Step], knobs: Mapping[str, Collection[int]], reactions: Collection[str]
) -> list[str]:
    """Those of the `reactions` that no parameter drives alone, as where three genes share all of theirs."""
    driven = [{steps[k].name for k in laws} for laws in knobs.values()]
    return [name for name in reactions if {name} not in driven and name not in steps[0].law.values]


def with_knob(step: Step, names: Collection[str]) -> Tree:
    """Its law, with a factor of the reaction's name if that is among these."""
    return ("times", (PARAMETER, step.name), step.law.tree) if step.name in names else step.law.tree


def _turned(law: Formula, factors: Mapping[str, float]) -> Formula:
    return replace(law, values=law.values | {name: law.values[name] * factors[name] for name in factors})


@dataclass(frozen=True)
class _Elasticity:
    law: Formula
    name: str

    def __call__(self, counts: Array) -> Array:
        up, down = (_turned(self.law, {self.name: 1 + step}) for step in (_STEP, -_STEP))
        return (up(counts) - down(counts)) / (2 * _STEP * self.law(counts))


@dataclass(frozen=True)
class Rescaled:
    """From a factor for each of some parameters, the laws that hold any of them."""

    laws: list[Formula]

    def __call__(self, factors: Mapping[str, float]) -> dict[int, Law]:
        return {
            k: _turned(law, factors)
            for k, law in enumerate(self.laws)
            if factors.keys() & set(leaves(law.tree, PARAMETER))
        }
