"""The one or two directions of each reaction, from its law, the file's marks and the user's flags."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...reactions.formulas import COUNT, NUMBER, ZERO, Formula, Tree
from ..contents import Options, listed
from .splitting import Equation, Verdict, judged

_FEW = 1e-9  # molecules, at which a law shows its order


class Reaction(NamedTuple):
    name: str
    equation: Equation
    law: Formula
    marked_reversible: bool


class Step(NamedTuple):
    """One direction of a reaction.

    Attributes:
        advice: what to add to the message about a rate that is negative.
        may_run_back: it was taken as one rate, which a negative value would disprove.
    """

    name: str
    equation: Equation
    law: Formula
    backward: bool = False
    advice: str = ""
    may_run_back: bool = False


def steps_of(
    reactions: list[Reaction], constants: set[str], options: Options, notes: list[str]
) -> tuple[list[Step], str]:
    """Also the question to the user, if the noise of some laws is in doubt."""
    verdicts = {name: judged(law, equation, constants) for name, equation, law, _ in reactions}
    given = _given(verdicts, options)
    # Many exporters mark all reactions alike. A mark is doubted once a law plainly contradicts it.
    seen = {(reaction.marked_reversible, verdicts[reaction.name].net) for reaction in reactions}
    steps, undecided, unsure = list[Step](), list[str](), dict[bool, list[str]]()
    for name, equation, law, marked in reactions:
        verdict, trusted = verdicts[name], (marked, not marked) not in seen
        if (net := given.get(name, verdict.net)) is None:
            if verdict.stops and not trusted:
                undecided.append(name)
            net = marked and trusted if verdict.odd else marked or not trusted
        if name not in given and (verdict.net is None or (net and verdict.stops)):
            unsure.setdefault(net, []).append(name)
        if net:
            steps += directions_of(name, equation, verdict)
        else:
            steps.append(
                Step(name, equation, law, False, _advice(name, verdict), verdict.falls and name not in given)
            )
    if undecided:
        names = ",".join(undecided)
        return steps, (
            f"the law of {listed(undecided)} is a difference like k·(N − X), which may be one rate that "
            "stops at X = N, or a forward rate k·N minus a backward rate k·X. They differ in noise, and "
            f"the file's marks do not tell. Say --irreversible {names} for the first, or --reversible "
            f"{names} for the second (in Python, irreversible= or reversible=)"
        )
    notes += _notes([step.name for step in steps if step.backward], unsure, verdicts)
    return steps, ""


def directions_of(name: str, equation: Equation, verdict: Verdict) -> list[Step]:
    """The forward and the backward step of a net law."""
    assert verdict.sides is not None
    advice = ". Its law was split; write it as two reactions, each with its own law"
    # The law says whether a direction needs a catalyst: G → G + M may also hold the decay of M.
    taken, made = (side - ((equation.taken == 1) & (equation.made == 1)) for side in equation[:2])
    equation = equation._replace(taken=taken, made=made)
    return [
        Step(name, equation, verdict.sides[0], False, advice),
        Step(name, equation.toward(-1), verdict.sides[1], True, advice),
    ]


def _given(verdicts: dict[str, Verdict], options: Options) -> dict[str, bool]:
    reversible, irreversible = options.reversible or (), options.irreversible or ()
    for name in (*reversible, *irreversible):
        if name not in verdicts:
            raise InputError(f"the model has no reaction {name!r}; it has {listed(list(verdicts))}")
        if name in reversible and name in irreversible:
            raise InputError(f"{name} cannot be both reversible and irreversible")
        if name in reversible and verdicts[name].sides is None:
            raise InputError(
                f"the law of {name} is no difference of a forward and a backward rate; if the reaction can "
                "run backward, write it as two, each with its own law"
            )
    return dict.fromkeys(reversible, True) | dict.fromkeys(irreversible, False)


def _advice(name: str, verdict: Verdict) -> str:
    advice = ". If the reaction can run backward, write it as two, each with its own law"
    return advice + f", or have it split with --reversible {name}" * (verdict.sides is not None)


def _notes(split: list[str], unsure: dict[bool, list[str]], verdicts: dict[str, Verdict]) -> list[str]:
    free = [name for name in split if verdicts[name].free_places]
    both, one = unsure.get(True, []), unsure.get(False, [])
    notes = [
        (split, "split the net laws of {} into a forward and a backward rate"),
        (free, "in the laws of {}, took a difference like N − X as a count of free places, within one rate"),
        (
            both,
            f"the law of {{}} could also be one rate that stops; if so, say --irreversible {','.join(both)}",
        ),
        (
            one,
            f"took the law of {{}} as one rate that stops; if it is net, say --reversible {','.join(one)}",
        ),
    ]
    return [text.replace("{}", listed(names), 1) for names, text in notes if names]


def counted(steps: list[Step], wanted: bool, notes: list[str]) -> list[Step]:
    """A power of a reactant counts each molecule with itself: A² has A(A − 1) pairs, and A more."""
    factors = [_falling_over_power(step) for step in steps]
    powers = list(dict.fromkeys(step.name for step, found in zip(steps, factors, strict=True) if found))
    if powers and not wanted:
        notes.append(
            f"took the powers of reactants in the laws of {listed(powers)} as they stand; for molecules that "
            "meet, A² means A(A − 1), and --combinatorial (in Python, combinatorial=True) reads it so"
        )
    if wanted and not powers:
        notes.append(
            "--combinatorial changes nothing, as no law has a power of a reactant that it takes twice"
        )
    return [
        step._replace(law=replace(step.law, tree=("times", step.law.tree, *found)))
        if wanted and found
        else step
        for step, found in zip(steps, factors, strict=True)
    ]


def _falling_over_power(step: Step) -> list[Tree]:
    """The factors (n − j)/n for each reactant whose law starts as a power of its count n."""
    taken, factors = step.equation.taken, list[Tree]()
    for row in np.flatnonzero(taken > 1).tolist():
        counts = np.tile(taken[:, None] + np.sqrt(2), 2)
        counts[row] = _FEW, 2 * _FEW
        low, high = step.law(counts)
        order = round(np.log2(high / low)) if 0 < low < high < np.inf else 0
        count: Tree = (COUNT, row)
        for j in range(1, min(order, taken[row])):
            fewer = ("max", ZERO, ("plus", count, (NUMBER, -float(j))))
            factors.append(("divide", fewer, ("max", count, (NUMBER, 1.0))))
    return factors
