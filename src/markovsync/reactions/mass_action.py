"""Reactions as users write them in Python."""

import inspect
import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Array, positive_number, real_number, whole_number
from ..engines import Engine, select_engine
from ..errors import InputError
from .building import ReactionNetwork, in_box
from .channels import Mechanism, net_turns, paired_channels
from .formulas import COUNT, NUMBER, PARAMETER, ZERO, Tree
from .growth import checked_box, reachable_network
from .kinetics import Kinetics
from .scheme import Law, Scheme
from .tracing import traced

Reaction = tuple[Mapping[str, float], Mapping[str, float], float | Callable[..., Any]]


def mass_action(
    reactions: Sequence[Reaction] | Mapping[str, Reaction],
    box: Mapping[str, int] | None = None,
    volume: float = 1.0,
    *,
    start: Mapping[str, int] | None = None,
    grow: bool | float = False,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> ReactionNetwork:
    """The master equation of `reactions`, on the states that `start` reaches, or on a whole box. Collective.

    A reaction is (reactants, products, k): 2X + Y → 3X is ({"X": 2, "Y": 1}, {"X": 3}, k), and has
    the rate k·x(x − 1)·y/volume². In place of k, a function gives the whole rate, as `lambda P: 9 / (1 + P)`
    or `lambda n: 9 / (1 + n["P"])`. A reaction shares its `channel` with its reverse, and repeats pair up in
    their order.

    Args:
        reactions: a list, or a dictionary by name. Each is a knob, and in a list they are k0, k1, ….
        box: the largest count of some species. Reactions that would leave it are dropped. With a box and no
            start, it must name all species, and every state in it is taken.
        start: the counts at first; other species begin at 0. Unbounded species that `box` does not name get
            a limit at which the edge of the box holds less than 10⁻⁸.
        grow: True, or another such probability, lets the given box grow too.

    >>> ms.mass_action([({}, {"X": 1}, 2), ({"X": 1}, {}, 1)], box={"X": 20}).states
    21
    >>> ms.mass_action([({"A": 1}, {"B": 1}, 2), ({"B": 1}, {"A": 1}, 1)], start={"A": 5}).states
    6
    """
    chosen, whole_box = select_engine(engine, comm), start is None and box is not None and not grow
    with chosen.ranks.together():
        if box is not None and (not isinstance(box, Mapping) or (whole_box and not box)):
            raise InputError("box must map each species to its largest count")
        scheme = _scheme(
            reactions, list(box or ()), None if whole_box else start or {}, positive_number("volume", volume)
        )
        limits, tolerance = checked_box(scheme, box, grow)
    chosen.ranks.require_same("the reactions", *_numbers(scheme), limits, tolerance, volume)
    return (
        in_box(chosen, scheme, limits) if whole_box else reachable_network(chosen, scheme, limits, tolerance)
    )


def described(
    reactions: Any, start: Any, volume: float
) -> tuple[Scheme, Callable[[], Kinetics], str, tuple[Any, ...]]:
    """The scheme, a way to its formulas, why it has no list of states, and what all ranks must agree on."""
    start = {} if start is None else start
    fractional = _scheme(reactions, [], start, volume, partial(real_number, minimum=0))
    rest = partial(_kinetics, fractional, volume), "", (*_numbers(fractional), volume)
    try:
        scheme = _scheme(reactions, [], {name: round(count) for name, count in start.items()}, volume)
        checked_box(scheme, None, False)
    except InputError as error:
        return fractional, rest[0], str(error), rest[2]
    return scheme, *rest


def _numbers(scheme: Scheme) -> tuple[Any, ...]:
    constants = [law.keywords["constant"] for law in scheme.laws if isinstance(law, partial)]
    return scheme.species, scheme.needed, scheme.change, constants, scheme.start


def _kinetics(scheme: Scheme, volume: float) -> Kinetics:
    assert scheme.start is not None
    knobs, laws, smooth = list(scheme.elasticities), list[Tree](), list[Tree]()
    for knob, law, needed in zip(knobs, scheme.laws, scheme.needed, strict=True):
        for trees, falling in ((laws, True), (smooth, False)):
            if isinstance(law, _Function):
                trees.append(("times", (PARAMETER, knob), law.formula))
            elif isinstance(law, partial):
                constant = (NUMBER, law.keywords["constant"] * volume)
                trees.append(("times", (PARAMETER, knob), constant, *_factors(needed, volume, falling)))
    parts = (scheme.species, scheme.reactions, scheme.needed, scheme.change, scheme.start, laws, smooth)
    return Kinetics(*parts, dict.fromkeys(knobs, 1.0), knobs, scheme.actions, volume, volume)


def _factors(needed: Array, volume: float, falling: bool) -> Iterator[Tree]:
    """Of mass action. A fraction of a molecule counts as that power."""
    for row in np.flatnonzero(needed).tolist():
        for taken in range(math.ceil(needed[row])):
            count: Tree = (COUNT, row)
            if falling and taken:
                count = ("max", ZERO, ("plus", count, (NUMBER, -float(taken))))
            yield ("power", ("divide", count, (NUMBER, volume)), (NUMBER, min(needed[row] - taken, 1.0)))


def _scheme(
    reactions: Any, boxed: list[str], start: Any, volume: float, number: Callable[..., Any] = whole_number
) -> Scheme:
    if not isinstance(reactions, Sequence | Mapping) or isinstance(reactions, str) or not reactions:
        raise InputError("reactions must be a list of (reactants, products, rate constant)")
    if not isinstance(start, Mapping | None):
        raise InputError('start must map species to their counts, as in {"X": 20}')
    listed = reactions.items() if isinstance(reactions, Mapping) else enumerate(reactions)
    checked = {key: _checked(f"reaction {key!r}", reaction, number) for key, reaction in listed}
    involved = {name: key for key, (*sides, _) in checked.items() for side in sides for name in side}
    if start is None and (outside := [name for name in involved if name not in boxed]):
        raise InputError(
            f"reaction {involved[outside[0]]}: the species {outside[0]!r} is not in the box; "
            "add it, or give a start"
        )
    functions = any(callable(rate) for *_, rate in checked.values())
    if (
        start is not None
        and not functions
        and (idle := [name for name in (*boxed, *start) if name not in involved])
    ):
        raise InputError(f"no reaction involves {idle[0]!r}; the species are {', '.join(map(str, involved))}")
    species = list(dict.fromkeys([*boxed, *involved, *(start or ())]))
    if not species:
        raise InputError("the reactions have no species")
    needed, made = (
        np.array([[r[side].get(name, 0) for name in species] for r in checked.values()]) for side in (0, 1)
    )
    names = [f"reaction {key!r}" for key in checked]
    laws: list[Law] = [
        _Function(rate, species, name)
        if callable(rate)
        else partial(_mass_action, taken, volume, constant=rate)
        for name, taken, (*_, rate) in zip(names, needed, checked.values(), strict=True)
    ]
    knobs = [str(key) if isinstance(reactions, Mapping) else f"k{key}" for key in checked]
    mechanisms = [Mechanism(k, tuple(a), tuple(b)) for k, a, b in zip(knobs, needed, made, strict=True)]
    change, (channels, pairing) = made - needed, paired_channels(mechanisms, range(len(knobs)))
    counts = None if start is None else np.array([number(f"start[{s!r}]", start.get(s, 0)) for s in species])
    actions = dict(zip(knobs, net_turns(change, channels), strict=True))
    elasticities: dict[str, dict[int, Law]] = {knob: {k: _one} for k, knob in enumerate(knobs)}
    return Scheme(
        species, names, needed, change, laws, channels, counts, elasticities, actions, pairing=pairing
    )


def _checked(
    name: str, reaction: Any, number: Callable[..., Any]
) -> tuple[dict[str, Any], dict[str, Any], Any]:
    if not (isinstance(reaction, Sequence) and len(reaction) == 3):
        raise InputError(f"{name} must be (reactants, products, rate constant), not {reaction!r}")
    *sides, rate = reaction
    for side in sides:
        if not isinstance(side, Mapping):
            raise InputError(f"{name}: {side!r} must map species to numbers of molecules")
    taken, made = ({s: number(f"{name}: {s}", n) for s, n in side.items()} for side in sides)
    return taken, made, rate if callable(rate) else real_number(f"the rate constant of {name}", rate, 0)


def _one(counts: Array) -> float:
    return 1.0


def _mass_action(needed: Array, volume: float, counts: Array, *, constant: float) -> Array:
    rate = np.full(counts.shape[1], constant * volume)
    for species in np.flatnonzero(needed):
        for taken in range(needed[species]):
            rate *= np.maximum(counts[species] - taken, 0) / volume
    return rate


@dataclass
class _Function:
    """A user's rate. It gets arrays of floats, or if it cannot take those, one state's integers."""

    function: Callable[..., Any]
    species: list[str]
    name: str

    def __post_init__(self) -> None:
        try:
            parameters = list(inspect.signature(self.function).parameters.values())
        except (TypeError, ValueError):
            parameters = []
        required = [
            p.name
            for p in parameters
            if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        ]
        takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
        named = self.species if takes_all else [p.name for p in parameters if p.name in self.species]
        self._keywords = named if set(required) <= set(self.species) else None
        if self._keywords is None and len(required) > 1:
            raise InputError(
                f"the rate of {self.name} must take species by their names, or one dictionary of the counts; "
                f"it takes {', '.join(required)}, but the species are {', '.join(self.species)}"
            )

    def __call__(self, counts: Array) -> Array:
        try:
            rates = np.asarray(self._called(counts.copy())).astype(float, casting="same_kind")
            return rates * np.ones(counts.shape[1])
        except (TypeError, ValueError, LookupError):
            rows = np.round(counts.T).astype(int).tolist()
            return np.array([self._one(row) for row in rows], float)

    @cached_property
    def formula(self) -> Tree:
        try:
            return traced(self._called, len(self.species))
        except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
            raise InputError(
                f"the rate of {self.name} must be a formula of the counts, but {type(error).__name__}: "
                f"{error}. "
                "Write it with arithmetic, comparisons and NumPy's functions, such as np.exp for math.exp"
            ) from None

    def _one(self, row: list[int]) -> float:
        """A state where it is not defined is an error only once it is reached."""
        try:
            rate = self._called(row)
        except (ArithmeticError, ValueError, IndexError):
            return np.nan
        except (KeyError, TypeError) as error:
            known = ", ".join(self.species)
            raise InputError(f"the rate of {self.name} failed ({error!r}); the species are {known}") from None
        if not isinstance(rate, numbers.Real):
            raise InputError(f"the rate of {self.name} must be a real number, not {rate!r}")
        return float(rate)

    def _called(self, counts: Any) -> Any:
        named = dict(zip(self.species, counts, strict=True))
        if self._keywords is None:
            return self.function(named)
        return self.function(**{name: named[name] for name in self._keywords})
