"""A model whose states have not been listed."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..arrays import Array, positive_number
from ..engines import Engine, select_engine
from ..errors import InputError
from ..progress import note
from .building import ReactionNetwork
from .census import estimated_states
from .exploration import TooManyStatesError
from .growth import checked_box, reachable_network, states_in_memory
from .kinetics import Kinetics
from .mass_action import Reaction, described
from .scheme import Scheme

_OVERESTIMATE = 10  # by which the estimate may exceed what memory holds, before it is believed


@dataclass(eq=False)
class Parts:
    """What the package's own layers may use of a model. `parts_of(model)` gives it.

    Attributes:
        translate: gives the laws as formulas. A user's function may have none.
        stateless: why the model has no list of states, if it has none.
        remarks: the notes that concern only whole counts.
        source: what messages begin with.
    """

    engine: Engine
    scheme: Scheme
    translate: Callable[[], Kinetics]
    volume: float | None
    knobs: list[str]
    stateless: str = ""
    remarks: list[str] = field(default_factory=list)
    source: str = ""
    _estimates: dict[bytes, float] = field(default_factory=dict)

    @cached_property
    def kinetics(self) -> Kinetics:
        return self.translate()

    def estimate(self, limits: Array) -> float:
        """Of the states within these limits. Collective."""

        def estimated() -> float:
            kinetics = None
            with suppress(InputError):
                kinetics = self.kinetics
            return estimated_states(self.scheme, kinetics, limits)

        if (key := limits.tobytes()) not in self._estimates:
            self._estimates[key] = self.engine.ranks.on_root(estimated)
        return self._estimates[key]

    def note_remarks(self) -> None:
        while self.remarks:
            note(self.engine.ranks, self.remarks.pop(0))


class Reactions:
    """Reactions and a start, as for `mass_action`, with no state listed. Making one is collective.

    It serves `limit_cycle` and `simulate`, whatever its size. For those, stoichiometries and the start may be
    fractional. A rate that is a function must work by arithmetic, comparisons and NumPy's functions.

    Attributes:
        species, knobs: their names.
        volume: the molecules in a unit of substance; None for a file that does not tell.

    >>> ms.Reactions([({"A": 1}, {"B": 1}, 2), ({"B": 1}, {"A": 1}, 1)], start={"A": 5}).estimated_states
    6.0
    """

    def __init__(
        self,
        reactions: Sequence[Reaction] | Mapping[str, Reaction],
        start: Mapping[str, float] | None = None,
        volume: float = 1.0,
        *,
        comm: Any = None,
        engine: str | Engine = "auto",
    ) -> None:
        chosen = select_engine(engine, comm)
        with chosen.ranks.together():
            volume = positive_number("volume", volume)
            scheme, translate, stateless, numbers = described(reactions, start, volume)
        chosen.ranks.require_same("the reactions", *numbers)
        self._adopt(Parts(chosen, scheme, translate, volume, list(scheme.elasticities), stateless))

    def _adopt(self, parts: Parts) -> None:
        self._parts, self.volume = parts, parts.volume
        self.species, self.knobs = list(parts.scheme.species), list(parts.knobs)

    @property
    def estimated_states(self) -> float:
        """About how many states `network` would list; infinite if no list can hold the model. Collective."""
        own = self._parts
        return float("inf") if own.stateless else own.estimate(checked_box(own.scheme, None, False)[0])

    def network(
        self,
        box: Mapping[str, int] | None = None,
        *,
        grow: bool | float = False,
        max_states: float | None = None,
    ) -> ReactionNetwork:
        """The master equation, with `box` and `grow` as in `mass_action`. Collective.

        A model of more than `max_states` is refused, by its estimate before any state is listed. The default
        is what the memory holds.
        """
        own, ranks = self._parts, self._parts.engine.ranks
        try:
            with ranks.together():
                if own.stateless:
                    raise InputError(own.stateless)
                limits, tolerance = checked_box(own.scheme, box, grow)
                most = None if max_states is None else positive_number("max_states", max_states)
            ranks.require_same("the box and max_states", limits, tolerance, most)
            _require_few(own, own.estimate(limits), most)
            own.note_remarks()
            return reachable_network(own.engine, own.scheme, limits, tolerance, most)
        except InputError as error:
            kind = TooManyStatesError if isinstance(error, TooManyStatesError) else InputError
            raise kind(f"{own.source}{error}") from None

    def __repr__(self) -> str:
        sizes = f"{len(self.species)} species, {len(self._parts.scheme.laws)} reactions"
        return f"Reactions({sizes}, volume={self.volume and float(f'{self.volume:.6g}')})"


def _require_few(own: Parts, estimate: float, most: float | None) -> None:
    """An endless species is left to the search for a box, which can name it."""
    room = most or states_in_memory(own.engine.ranks, own.scheme, solving=False)
    if room * (1 if most else _OVERESTIMATE) < estimate < float("inf"):
        limit = f"--max-states allows {room:.3g}" if most else f"the memory holds {room:.2g}"
        raise TooManyStatesError(
            f"the model has about {estimate:.2g} states, but {limit}. Check the model's units, or take a "
            "smaller volume or a --box; or list no states, with --route weak-noise or --route simulation (in "
            "Python, limit_cycle or simulate)"
        )


def model_of(parts: Parts) -> Reactions:
    model = Reactions.__new__(Reactions)
    model._adopt(parts)  # noqa: SLF001
    return model


def parts_of(model: Reactions) -> Parts:
    if not isinstance(model, Reactions):
        raise InputError(
            f"expected reactions, not {type(model).__name__}; load a file with markovsync.read_model(path), "
            "or write them with markovsync.Reactions"
        )
    return model._parts  # noqa: SLF001
