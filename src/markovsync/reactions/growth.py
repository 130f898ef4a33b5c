"""The box for the species that nothing else bounds, with the rate equations as its guide."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..engines import Engine
from ..errors import InputError
from ..parallel import Ranks, memory_share
from .boxed import UNLIMITED, checked_limits
from .building import ReactionNetwork, on_states
from .exploration import TooManyStatesError, explore
from .rate_equations import follow, free_directions, outposts
from .scheme import Law, Scheme
from .sizing import Sizing, Trial, with_noise

_BYTES_PER_STATE, _BYTES_PER_REACTION, _BYTES_FOR_A_SOLVE = 400, 80, 2000  # all for one state
_SMALLER = "Check the model's units, or take a smaller volume"


def checked_box(scheme: Scheme, box: Any, grow: Any) -> tuple[Array, float | None]:
    """Each species' limit, and the tolerance to which even those may grow."""
    limits, tolerance = checked_limits(scheme.species, "species", box, grow)
    for name, limit, count in zip(
        scheme.species, limits, scheme.start if scheme.start is not None else (), strict=False
    ):
        if count > UNLIMITED:
            raise InputError(
                f"the start has {count:.3g} of {name}, too many for a list of states. {_SMALLER}"
            )
        if count > limit:
            raise InputError(f"the start has {count} of {name}, but the box ends at {limit:.0f}")
    return limits, tolerance


def states_in_memory(ranks: Ranks, scheme: Scheme, solving: bool) -> float:
    """How many can be listed, or also solved for. Collective."""
    size = _BYTES_PER_STATE + _BYTES_PER_REACTION * len(scheme.laws) + _BYTES_FOR_A_SOLVE * solving
    return memory_share(ranks) * ranks.size / size


def reachable_network(
    engine: Engine, scheme: Scheme, limits: Array, tolerance: float | None, max_states: float | None = None
) -> ReactionNetwork:
    """The states that the start reaches. Collective.

    Species without a limit get one, and with a `tolerance` the given limits may grow too.
    """
    given = np.minimum(limits, UNLIMITED).astype(np.int64)
    missing = engine.ranks.on_root(lambda: free_directions(scheme, given == UNLIMITED).diagonal() > 0)
    sizing = _SpeciesSizing(engine, scheme, given, missing, tolerance)
    sizing.capacity = min(sizing.capacity, max_states or np.inf)
    return sizing.network(np.where(missing, sizing.guess(missing), given))


class _SpeciesSizing(Sizing[ReactionNetwork]):
    noun, cheap, widest = "species", 10_000, 30

    def __init__(
        self, engine: Engine, scheme: Scheme, given: Array, missing: Array, tolerance: float | None
    ) -> None:
        super().__init__(engine.ranks, scheme.species, given, missing, tolerance)
        assert scheme.start is not None
        self._engine, self._scheme, self.sinks = engine, scheme, scheme.change.min(axis=0) >= 0
        self.capacity = states_in_memory(self.ranks, scheme, bool(self.loose.any()))
        self.peak = self.late = start = scheme.start.astype(float)
        if missing.any():
            limits = np.where(given < UNLIMITED, given, np.inf)
            peak, late = self.ranks.on_root(lambda: follow(scheme, start[None], limits))
            self.peak, self.late = peak[0], np.where(np.isnan(late[0]), peak[0], late[0])

    def guess(self, missing: Array) -> Array:
        """Somewhat more than the rate equations ever reach."""
        peak, rising = np.where(missing, self.peak, 0), missing & np.isinf(self.late)
        if rising[k := int(np.lexsort((peak, rising & self.sinks, rising))[-1])]:
            cause = (
                f"its rate equation passes {peak[k]:.2g} molecules and still rises, perhaps from wrong units"
            )
            raise self.endless(k, "nothing consumes it" if self.sinks[k] else cause)
        if peak[k] > self.capacity:
            raise TooManyStatesError(
                f"the species {self.names[k]} reaches {peak[k]:.3g} molecules in its rate equation, but the "
                f"memory holds only {self.capacity:.2g} states. {_SMALLER}"
            )
        return with_noise(peak) + abs(self._scheme.change).max(axis=0)

    def build(self, limits: Array, testing: bool) -> tuple[ReactionNetwork, Array]:
        scheme = self._scheme
        if testing:  # A law need not make sense in states that the chain turns out not to need.
            scheme = replace(scheme, laws=[partial(_where_valid, law) for law in scheme.laws])
        states = explore(self.ranks, scheme, limits, self.capacity)
        return on_states(self._engine, scheme, limits, states, ~self.loose)

    def too_many(self, error: TooManyStatesError) -> InputError:
        counts = np.maximum(error.largest, self.peak)
        if (sinks := self.loose & self.sinks).any() and counts[sinks].max() == counts.max():
            return self.endless(int(np.argmax(counts * sinks)), f"nothing consumes it, and {error}")
        largest = self.described(counts, " = ", counts >= np.sort(counts)[-6:][0])
        return TooManyStatesError(
            f"{error}: the counts reach {largest} or more, and the states are their combinations. "
            f"{_SMALLER}; or give limits with --box (in Python, box=)"
        )

    def wells(self, trial: Trial[ReactionNetwork]) -> Array:
        limits = np.where(self.loose | (self.given == UNLIMITED), np.inf, self.given)
        means, usual = trial.means(), trial.usual()
        attractors, escape = self.ranks.on_root(
            lambda: outposts(self._scheme, means, usual, trial.lasting, limits)
        )
        if escape.any() and self._reaches(np.maximum(trial.limits, np.ceil(escape)), escape):
            raise InputError(
                f"from about {self.described(escape, ' = ', escape > 0)} on, the rate equations grow "
                f"without end, so the chain has no stationary state. {self.nearer(trial)}"
            )
        return attractors

    def _reaches(self, limits: Array, counts: Array) -> bool:
        """A rate that falls to 0 may bar the way."""
        try:
            states = explore(self.ranks, self._scheme, limits, self.capacity)
        except TooManyStatesError:
            return True
        return self.ranks.any((states >= counts - abs(self._scheme.change).max(axis=0)).all(axis=1).any())


def _where_valid(law: Law, counts: Array) -> Array:
    rates = np.asarray(law(counts))
    return np.where(np.isfinite(rates) & (rates > 0), rates, 0)
