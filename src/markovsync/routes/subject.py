"""What a user has named, be it a file or a function, on its way to a network or to unlisted reactions."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from ..engines import Engine
from ..errors import InputError
from ..io import read, read_model
from ..io.model_reading import is_sbml
from ..io.output import PathLike
from ..models.chemical_clock import brusselator, unlisted_brusselator
from ..network import Network
from ..reactions import Reactions
from .choice import AUTO, STATES, listed_if_few, too_many

_OF_BOX, _OF_STATES = ("box", "grow"), ("box", "grow", "size", "largest_component")
_OF_MODEL = ("constants", "volume", "reversible", "irreversible", "combinatorial", "rule_terms")


class Subject:
    """`source` is a function, or a file; `given` are its arguments, or those of `read` and `read_model`.

    Every method is collective.
    """

    def __init__(
        self,
        source: Callable[..., Any] | PathLike,
        given: Mapping[str, Any],
        engine: Engine,
        max_states: float | None,
    ) -> None:
        self._source, self._engine, self._max_states = source, engine, max_states
        self._given = {
            key: value
            for key, value in given.items()
            if callable(source) or (value is not None and value is not False)
        }
        self._states: float | None = None

    @cached_property
    def made(self) -> Any:
        """The reactions if there are any, and else the network."""
        source, given, engine = self._source, self._given, self._engine
        if source is brusselator:
            model, self._states = unlisted_brusselator(**given, engine=engine)
            return model
        if callable(source):
            return source(**given, engine=engine)
        fitting = (
            given.keys() <= {*_OF_MODEL, *_OF_STATES, "format"} and given.get("format", "sbml") == "sbml"
        )
        if fitting and engine.ranks.on_root(lambda: is_sbml(source)):
            return read_model(source, **self._picked(_OF_MODEL), engine=engine)
        if "rule_terms" in given:
            raise InputError(f"{source}: --rule-terms does not apply, since this is no SBML model")
        return read(source, **given, engine=engine)

    def network(self) -> Network:
        if not isinstance(network := self.made, Reactions):
            if isinstance(network, Network) and network.states > (self._max_states or network.states):
                raise InputError(
                    f"the network has {network.states} states, but --max-states allows {self._max_states:g}"
                )
            return network
        if self._states is None:
            network = network.network(**self._picked(_OF_BOX), max_states=self._max_states)
            return network.largest_component() if "largest_component" in self._given else network
        if self._max_states and (reason := too_many(network, self._states, self._max_states)):
            raise InputError(f"{reason}; --route weak-noise and --route simulation list none")
        return brusselator(**self._given, engine=self._engine)

    def reactions(self, purpose: str) -> Reactions:
        """For a `purpose` that lists no states."""
        if not isinstance(self.made, Reactions):
            raise InputError(
                f"{purpose} needs reactions, as in SBML or the brusselator, but this is only a network"
            )
        for name in self._picked(_OF_STATES):
            raise InputError(
                f"{name.replace('_', '-')} belongs to a list of states, which {purpose} does without"
            )
        return self.made

    def chosen(self, route: str) -> tuple[Network | Reactions, str]:
        """What this route works on, and the reason for it."""
        if route != AUTO:
            return self.network() if route == STATES else self.reactions(
                f"the route {route}"
            ), "the flags ask for it"
        if not isinstance(self.made, Reactions):
            return self.network(), "the network is given"
        if names := list(self._picked(_OF_STATES)):
            return self.network(), f"{names[0].replace('_', '-')} asks for it"
        if self._states is None:
            network, reason = listed_if_few(self.made, self._max_states)
            return network or self.made, reason
        if reason := too_many(self.made, self._states, self._max_states):
            return self.made, reason
        return self.network(), f"its {self._states:,} states can be listed"

    def _picked(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: self._given[name] for name in names if self._given.get(name) is not None}
