"""Models in the PRISM language, and the box for their variables."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...engines import Engine
from ...errors import InputError
from ...network import Network, internals
from ...parallel import memory_share
from ...reactions import (
    UNLIMITED,
    BoxedNetwork,
    Sizing,
    TooManyStatesError,
    as_boxed,
    checked_limits,
    named_limits,
)
from ..contents import ROWS_PER_PIECE, Facts, Options, Piece
from ..pieces import network_of
from .prism_chain import Chain, beyond, explored
from .prism_knobs import add_knobs
from .prism_text import declared, integers, model_type, with_constants
from .tra import require_chain

__all__ = ["declared", "read"]

_FIRST_LIMIT = 24
_BYTES_PER_STATE = 3000
_PERHAPS_FINITE = 500_000  # states, among which a bound is sought that a guard may set


def read(engine: Engine, text: str, options: Options, notes: list[str]) -> Network:
    """Collective."""
    text = with_constants(text, options.constants or {})
    require_chain(*model_type(text), facts := Facts())
    unranged = integers(text)
    limits, tolerance = checked_limits(list(unranged), "integer variables", options.box, options.grow)
    given = np.minimum(limits, UNLIMITED).astype(np.int64)
    missing = np.array(list(unranged.values()), bool) & (given == UNLIMITED)
    sizing = _VariableSizing(engine, text, options, given, missing, tolerance)
    network = sizing.network(sizing.first_limits(missing))
    notes += facts.notes + sizing.notes[tuple(network.box.items())]
    add_knobs(network, text, network.box)
    return network


class _VariableSizing(Sizing[BoxedNetwork]):
    """With no rate equations to point to other wells, the test's box is as wide as is cheap."""

    noun, cheap, widest = "variable", 30_000, np.inf

    def __init__(
        self,
        engine: Engine,
        text: str,
        options: Options,
        given: Array,
        missing: Array,
        tolerance: float | None,
    ) -> None:
        super().__init__(engine.ranks, list(integers(text)), given, missing, tolerance)
        self._engine, self._text, self._options = engine, text, options
        self.capacity = memory_share(self.ranks) * self.ranks.size / _BYTES_PER_STATE
        self.peak = self.late = np.zeros(len(given))
        self.sinks = np.zeros(len(given), bool)
        self.notes: dict[tuple[tuple[str, int], ...], list[str]] = {}

    def first_limits(self, missing: Array) -> Array:
        """None for the variables without a range, if the commands keep them finite after all."""
        if not self.loose.any():
            return self.given
        names = "|".join(np.array(self.names)[missing])
        guarded = re.search(rf"\b({names})\s*(<|!=)|(?<![-=])>=?\s*({names})\b", self._text)
        room = min(_PERHAPS_FINITE if guarded else self.cheap, self.capacity)
        states, passed, self.peak = self._probe(limits := np.where(missing, _FIRST_LIMIT, self.given))
        self.late = self.peak
        if (self.peak > limits)[missing].any():
            limits = np.where(missing, np.minimum(self.peak + _FIRST_LIMIT, UNLIMITED - 1), limits)
            states, passed, _ = self._probe(limits)
        wide = limits
        while (growing := passed & missing).any() and 2 * states < room and wide[growing].max() < 1e9:
            factor = (room / states) ** (1 / missing.sum())
            states, passed, _ = self._probe(
                wide := np.where(growing, np.minimum(factor * wide + 1, 1e9), wide)
            )
        finite = missing & ~passed & ~growing.any()
        self.loose = self.loose & ~finite
        return np.where(finite, UNLIMITED, limits)

    def _probe(self, limits: Array) -> tuple[int, Array, Array]:
        """The number of states, which limits they pass, and the largest moduli at the start."""
        box = named_limits(self.names, limits)
        found = explored(self.ranks, self._text, box, "states")

        def summary() -> tuple[int, Array, Array]:
            outside = beyond(found, self._text, box)
            passed = np.array([name in box and outside[name].any() for name in self.names])
            start = [abs(found[f"variable {name}"][found["label init"]]).max() for name in self.names]
            return len(found["choices"]), passed, np.array(start, float)

        return self.ranks.on_root(summary)

    def build(self, limits: Array, testing: bool) -> tuple[BoxedNetwork, Array]:
        ranks, box, facts, chain = self.ranks, named_limits(self.names, limits), Facts(), None
        found = explored(ranks, self._text, box)
        with ranks.together():
            if ranks.rank == 0:
                chain = self._chain(found, box, testing)
                facts.states, facts.transitions, facts.columns = (
                    chain.states,
                    len(chain.rates),
                    chain.columns(),
                )
        del found
        network, self.notes[tuple(box.items())] = network_of(
            self._engine, _pieces(chain), facts, self._options
        )
        own, cut = internals(network), np.zeros((len(network.labels), len(limits)), bool)
        for name in box:
            cut[:, self.names.index(name)] = ranks.scatter(
                chain.cut[name] if chain else None, own.state_blocks.counts
            )
        if box:
            own.annotations = replace(own.annotations, edge=np.asarray(cut.any(axis=1)).copy)
        for k in np.flatnonzero(self.loose):
            before, after = own.at_ends(abs(own.annotations.coordinates[self.names[k]]()))
            self.sinks[k] = not ranks.any((after < before).any())
        return as_boxed(BoxedNetwork, network, box=box), cut

    def _chain(self, found: dict[str, Array], box: Mapping[str, int], testing: bool) -> Chain:
        outside = beyond(found, self._text, box)
        for name, passed in outside.items():
            if passed[start := found["label init"]].any():
                value = found[f"variable {name}"][start[passed[start]][0]]
                raise InputError(f"the start has {name} = {value}, but the box ends at {box[name]}")
        chain = Chain(found, model_type(self._text)[0] == "dtmc", outside)
        if not testing:
            chain.check_rates()
            chain.check_sums()
        if self.loose.any() and chain.states > self.capacity:
            raise TooManyStatesError(f"{chain.states:.3g} states are reachable, which do not fit in memory")
        return chain

    def too_many(self, error: TooManyStatesError) -> InputError:
        return InputError(f"{error}. Take smaller constants, or limit variables with --box (in Python, box=)")


def _pieces(chain: Chain | None) -> Iterator[Piece]:
    assert chain is not None
    yield {}
    for first in range(0, len(chain.rates), ROWS_PER_PIECE):
        rows = slice(first, first + ROWS_PER_PIECE)
        yield {"ends": chain.ends[rows], "rate": chain.rates[rows]}
