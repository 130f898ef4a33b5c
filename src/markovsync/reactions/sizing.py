"""The box that holds a chain: grown until its edge is empty, tested by a much larger one, and trimmed.

An empty edge alone proves nothing, since the edge may lie on the barrier before a deeper well.
"""

import gc
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Generic, SupportsIndex, TypeVar

import numpy as np

from .. import guards
from ..arrays import Array
from ..dynamics import chances_of_entering
from ..errors import InputError, SolverError
from ..network import internals
from ..parallel import Ranks
from ..progress import inform, note, without_notes
from ..steady import stationary
from .boxed import UNLIMITED, BoxedNetwork
from .exploration import TooManyStatesError

_DEAR = 100_000  # states, from which a box that does not help is not doubled again and again
_MOST_MORE = 500_000  # states that a test adds to those needed
_NEAR = 1e-4  # of the tolerance
_WORTH_TRIMMING = {True: 0.85, False: 0.97}  # of the states, by whether the edge holds that much
_USUAL = 0.01  # the probability of counts above the usual ones

N = TypeVar("N", bound=BoxedNetwork)


def with_noise(counts: Array) -> Array:
    """About as far as Poisson noise reaches from these means."""
    return counts + 5 * np.sqrt(counts) + 8


class Trial(Generic[N]):
    """A box and what the chain does in it. Making one, and every method, is collective.

    Attributes:
        edges: for each loose count, its edge's stationary probability, or the chance of meeting it before.
        lasting: the loose counts whose edge the chain meets again and again, here or in the box under test.
    """

    def __init__(
        self, network: N, cut: Array, limits: Array, names: list[str], loose: Array, tested: "Trial[N] | None"
    ) -> None:
        own = internals(network)
        self.network, self.states, self.limits, self._ranks = network, network.states, limits, own.ranks
        self._columns = [own.annotations.coordinates[name] for name in names]
        self.edges, self.lasting = np.zeros(len(names)), np.zeros(len(names), bool)
        self.depths: Array = np.zeros(len(names), int)
        """How far below its limit each edge begins, since a count may rise by more than one."""
        if tested:
            self.lasting, self.depths = tested.lasting, tested.depths.copy()
        if self.lasting.any() or own.ranks.any(cut[:, loose].any()):
            known, own.annotations = own.annotations, replace(own.annotations, edge=None)  # for no note yet
            self._weigh(cut, loose)
            own.annotations = known

    def _weigh(self, cut: Array, loose: Array) -> None:
        ranks, generator = self._ranks, internals(self.network).any_generator
        passing = ~generator.export(generator.recurrent)
        if ranks.any(cut[passing].any()):
            sets = (cut & passing[:, None]).T
            self.edges = chances_of_entering(self.network, passing & ~cut.any(axis=1), sets) * loose
        if self.lasting.any() or ranks.any(cut[~passing].any()):
            self._p = stationary(self.network).probability
            # A chain that ends up against the user's own limit is meant for the time before that.
            if (held := ranks.sum(self._p @ cut))[~loose].max(initial=0) <= 0.5:
                self.edges = np.maximum(self.edges, held * loose)
                self.lasting = self.lasting | (loose & (ranks.sum(cut[~passing].sum(axis=0)) > 0))
        for k in np.flatnonzero(self.lasting):
            depths = self.limits[k] - self._counts(k)[cut[:, k]]
            self.depths[k] = ranks.max(int(depths.max(initial=self.depths[k])))

    def release(self) -> None:
        """Free the network's memory for the next trial. What is known of the counts stays."""
        vars(self).pop("network", None)
        if self.states > _DEAR:
            gc.collect()

    def means(self) -> Array:
        return self._ranks.sum(np.array([self._p @ self._counts(k) for k in range(len(self.limits))]))

    def enough(self, tail: Array | float) -> Array:
        """The least limits whose edge, and all beyond it, hold at most `tail`. Only lasting ones fall."""
        ranks, least, tails = self._ranks, self.limits.copy(), np.broadcast_to(tail, self.limits.shape)
        for k in np.flatnonzero(self.lasting):
            counts = self._counts(k)
            law = ranks.sum(np.bincount(counts, self._p, ranks.max(int(counts.max(initial=0))) + 1) * 1.0)
            least[k] = min(np.count_nonzero(np.cumsum(law[::-1]) > tails[k]) + self.depths[k], least[k])
        return least

    def usual(self) -> Array:
        return self.enough(_USUAL)

    def states_within(self, limits: Array) -> int:
        inside = np.ones(len(self._p), bool)
        for k in np.flatnonzero(limits < self.limits):
            inside &= self._counts(k) <= limits[k]
        return int(self._ranks.total(inside))

    def _counts(self, k: SupportsIndex) -> Array:
        return abs(self._columns[k]())


class Sizing(ABC, Generic[N]):
    """The search for a model's box. All arrays have an entry for each name, and all methods are collective.

    Attributes:
        given: the user's limits, below which no box goes; UNLIMITED where there is none.
        loose: which limits may change.
        sinks: the counts that nothing lowers.
        peak, late: as far as known, the largest counts on the way from the start, and at its end.
    """

    noun: str
    cheap: int
    """So many more states may test any box."""
    widest: float
    """The largest factor by which a test raises a limit."""
    capacity: float
    sinks: Array
    peak: Array
    late: Array

    def __init__(
        self, ranks: Ranks, names: list[str], given: Array, missing: Array, tolerance: float | None
    ) -> None:
        self.ranks, self.names, self.given = ranks, names, given
        self.loose = missing | ((given < UNLIMITED) & (tolerance is not None))
        self._allowed = (tolerance or guards.EDGE_GROWN) / max(self.loose.sum(), 1)

    @abstractmethod
    def build(self, limits: Array, testing: bool) -> tuple[N, Array]:
        """The network, and for each local state which limits cut a transition off."""

    @abstractmethod
    def too_many(self, error: TooManyStatesError) -> InputError:
        """The refusal of a box that is needed, but does not fit in memory."""

    def wells(self, trial: Trial[N]) -> Array:
        """The largest counts in any other wells that the model knows of."""
        return np.zeros(len(self.names))

    def network(self, limits: Array) -> N:
        """In the box that is found from these first limits."""
        try:
            first = self._grown(self._trial(limits))
            final = self._trimmed(first, self._tested(first)) if first.lasting.any() else first
        except TooManyStatesError as error:
            raise self.too_many(error) from None
        except SolverError as error:
            raise type(error)(f"the box could not be tested, so give one with --box: {error}") from None
        if self.loose.any():
            box, edge = self.described(final.limits), final.edges.sum()
            note(self.ranks, f"took the box {box}: {final.states} states, with {edge:.1g} at its edge")
        return final.network

    def described(
        self, counts: Array, sign: str = " ≤ ", shown: Array | None = None, comma: str = ", "
    ) -> str:
        chosen = np.flatnonzero(self.loose if shown is None else shown)
        return comma.join(f"{self.names[k]}{sign}{round(counts[k]):.9g}" for k in chosen)

    def endless(self, k: int, cause: str) -> InputError:
        name = self.names[k]
        waste = ", or leave it out if it is a mere waste product" * bool(self.sinks[k])
        return InputError(
            f"the {self.noun} {name} grows without a bound in sight: {cause}. Give it a limit with "
            f"--box {name}=N (in Python, box=){waste}"
        )

    def nearer(self, trial: Trial[N]) -> str:
        box = self.described(self._needed(trial, self._allowed), "=", comma=",")
        return f"To study the chain before it gets there, give --box {box} (in Python, box=)"

    def _trial(self, limits: Array, tested: Trial[N] | None = None) -> Trial[N]:
        limits = np.where(self.loose, np.minimum(limits, UNLIMITED - 1), limits).astype(np.int64)
        return Trial(*self.build(limits, tested is not None), limits, self.names, self.loose, tested)

    def _grown(self, trial: Trial[N], tested: Trial[N] | None = None) -> Trial[N]:
        before, factor = np.full(len(self.names), np.inf), np.ones(len(self.names))
        while (growing := (edges := trial.edges) > self._allowed).any():
            limits, states = trial.limits, trial.states
            # At its limit, a count that nothing lowers blocks transitions, so that others pile up too.
            if (sinks := growing & self.sinks).any():
                growing = sinks | (edges > 3 * edges[sinks].sum())
            # A tail that falls no faster than 1/n would need a box of 1/allowed.
            stuck = growing & (edges > before * factor ** -np.where(edges < 1e-3, 1.5, 0.15))
            if (stuck := stuck & ((states > _DEAR) | (limits == UNLIMITED - 1))).any():
                k = int(np.argmax(limits * stuck))
                raise self.endless(
                    k, f"at {limits[k]}, with {states} states, the edge still holds {edges[k]:.2g}"
                )
            inform(
                self.ranks,
                f"the edge of the box {self.described(limits)} holds {edges.max():.1g}: enlarging it",
            )
            factor = np.select([edges > 1e-2, edges > 1e3 * self._allowed], [2, 1.5], 1.2)
            before = np.where(growing, edges, np.inf)
            trial.release()
            trial = self._trial(np.where(growing, factor * limits + 2, limits), tested)
        return trial

    def _tested(self, first: Trial[N]) -> Trial[N]:
        """A box that has all known wells, and is much larger than the chain needs."""
        trial, wells = first, self.wells(first)
        reach = np.where(wells > 0, with_noise(wells), 0)
        while True:
            needed = trial.enough(self._allowed)
            states = trial.states_within(self._needed(trial, self._allowed))
            room = min(states + np.clip(states, self.cheap, _MOST_MORE), 0.8 * self.capacity)
            factor = np.where(
                trial.lasting, min((room / states) ** (1 / trial.lasting.sum()), self.widest), 0
            )
            outside = trial.lasting & (wells + np.sqrt(wells) > trial.limits)
            # A dear box that has a good part of that margin already is not solved again.
            margin = factor ** (0.8 if states < self.cheap else 0.3)
            if not outside.any() and (margin * needed <= trial.limits + 1).all():
                break
            wider = np.maximum(trial.limits, reach if outside.any() else np.ceil(factor * needed))
            inform(self.ranks, f"testing the box by {self.described(wider)}")
            try:
                with without_notes():
                    larger = self._trial(wider, trial)
            except (InputError, SolverError) as error:
                if outside.any():
                    place = self.described(wells, " = ", outside)
                    raise InputError(
                        f"the rate equations have another attractor, out to {place}, which may hold all the "
                        f"probability. It could not be weighed: {error}. {self.nearer(first)}"
                    ) from None
                note(self.ranks, f"the box was judged by its edge alone, since in a larger one {error}")
                break
            with without_notes():
                smaller, trial = trial, self._grown(larger, trial)
            trial.release()
            if outside.any():
                wells = np.zeros(len(wells))
            elif (trial.enough(guards.NO_WELL) <= smaller.limits + trial.depths).all():
                break
        return trial

    def _needed(self, trial: Trial[N], tail: Array | float) -> Array:
        """Room for the stationary state, and for the way from the start where that overshoots it."""
        least, way = trial.enough(tail), with_noise(self.peak)
        overshoot = way - with_noise(np.minimum(self.late, trial.usual()))
        least = np.maximum(np.maximum(least, np.minimum(least + overshoot, way).round()), self.peak)
        least = np.maximum(least, self.given * (self.given < UNLIMITED))
        return np.minimum(np.ceil(least), trial.limits).astype(np.int64)

    def _trimmed(self, first: Trial[N], tested: Trial[N]) -> Trial[N]:
        tail = np.full(len(self.names), self._allowed / 2)
        limits, near = self._needed(tested, tail), bool(first.edges.sum() > _NEAR * self._allowed)
        suffices = (first.limits >= tested.enough(10 * tail)).all()
        if suffices and tested.states_within(limits) > _WORTH_TRIMMING[near] * first.states:
            return first
        first.release()
        while True:
            trial = self._trial(limits)
            # Probability piles up against a wall, and a new edge may be met on the way from the start.
            if not (crowded := trial.edges > self._allowed).any():
                return trial
            tail[crowded] *= self._allowed / trial.edges[crowded] / 10
            if ((limits := self._needed(tested, tail)) == trial.limits).all():
                return self._grown(trial)
            trial.release()
