"""A continuous-time Markov chain as a list of transitions."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..engines import Engine, select_engine, stock_engine
from ..engines.petsc.matrix import communicator_of
from ..errors import InputError
from ..parallel import Blocks, Gather
from ..progress import note
from . import builders
from .annotations import Column, Computed
from .columns import COLUMNS, KNOB, is_knob, knob_columns
from .drive import LINEARISED, MEAN_CHANGE, Drive, Protocol, drives_behind
from .export import TRANSITIONS, as_frame, onto_graph
from .graphs import graph_edges
from .internals import Internals
from .matrix_reading import Reading

if TYPE_CHECKING:
    from pandas import DataFrame


class Network:
    """States and the transitions between them. Parallel transitions stay separate.

    Make one with `from_edges`, `from_scipy`, `from_petsc`, `from_networkx`, `markovsync.read` or a model.

    Each rank holds one contiguous block of the states (`local_states`) and one of the transitions
    (`local_transitions`), both in the order given. All arrays, here and in results, are that block;
    `gather` joins them. On one rank the block is everything. Every method is collective.

    Attributes:
        states, transitions: the counts over all ranks.
        labels: the name of each local state.
        source, target: for each local transition, the numbers of its states, counted over all ranks.
        rate: w, for each local transition.
        winding: θ, the turns gained by the jump; or None.
        drive: h, the complex amplitude with which the rate is driven; or None.
        cost: the weight of |h|² in the cost of a protocol, inf where it cannot be driven; or None.
        channel: a number that a transition shares with its reverse, for the entropy production; or None.
    """

    def __new__(cls, *arguments: Any, **columns: Any) -> Any:
        if arguments and not isinstance(arguments[0], Engine):
            raise InputError(
                "a Network is made by markovsync.read, a model, or Network.from_edges, from_scipy, "
                "from_networkx or from_petsc"
            )
        return super().__new__(cls)

    def __init__(
        self, engine: Engine, labels: Array, source: Array, target: Array, **columns: ArrayLike | None
    ) -> None:
        """For internal use: from this rank's blocks of the labels and of the transitions."""
        self._internals = inner = Internals(engine, labels, source, target, columns)
        self.states, self.transitions = inner.state_blocks.total, inner.transition_blocks.total
        self.labels, self.source, self.target = inner.labels, inner.source, inner.target
        self.rate = inner.columns["rate"]
        self.winding, self.drive, self.cost, self.channel = map(inner.columns.get, COLUMNS[1:])
        if self.drive is not None and MEAN_CHANGE in inner.columns:
            saved = Drive(inner.ranks, self.drive, saved_mean=inner.columns[MEAN_CHANGE])
            self.drive = Protocol.of(self.drive, saved)

    @classmethod
    def from_edges(
        cls,
        source: ArrayLike,
        target: ArrayLike,
        rate: ArrayLike = 1.0,
        *,
        winding: ArrayLike | None = None,
        drive: ArrayLike | None = None,
        cost: ArrayLike | None = None,
        channel: ArrayLike | None = None,
        knobs: Mapping[str, ArrayLike] | None = None,
        states: int | Sequence[Any] | None = None,
        distributed: bool = False,
        comm: Any = None,
        engine: str | Engine = "auto",
    ) -> Network:
        """From one entry for each transition. A single number stands for all transitions.

        `source` and `target` are labels of any hashable kind. `states` lists all labels in the order
        wanted, or is their count if they are 0, 1, 2, …. Without it, integers are sorted and other
        labels come in the order of their first appearance. `channel` holds numbers or names, and `knobs`
        maps names to the change of each rate for a unit turn of that knob.

        All ranks pass the same arrays. With `distributed`, each passes its own transitions instead,
        between states numbered from 0, and `states` is their count.

        >>> ms.Network.from_edges(["E", "ES", "ES"], ["ES", "E", "E"], [2, 1, 5], winding=[0, 0, 1])
        Network(2 states, 3 transitions, with winding, engine='scipy')
        """
        chosen = select_engine(engine, comm)
        columns = {"rate": rate, "winding": winding, "drive": drive, "cost": cost, "channel": channel}
        with chosen.ranks.together():
            columns |= knob_columns(knobs)
        if not all(origin.is_linear for origin in drives_behind(drive)):
            note(chosen.ranks, f"{LINEARISED}; network.replace(drive=…) keeps the knobs")
        build = builders.from_shares if distributed else builders.from_whole
        labels, sources, targets, columns = build(chosen.ranks, source, target, states, columns)
        return cls(chosen, labels, sources, targets, **columns)

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        *,
        source: str | None = None,
        states: Sequence[Any] | None = None,
        counts: bool = False,
        lag: float | None = None,
        comm: Any = None,
        engine: str | Engine = "auto",
    ) -> Network:
        """From a sparse or dense generator, matrix of rates, or stochastic matrix (taken as P − 1).

        `source` is "rows" or "columns". Without it, the side that sums to 0 (or 1) is the source;
        failing that the rows are, with a note. A DataFrame's rows are matched to its columns by their
        labels, which name the states. `counts` divides each state's entries by their sum. With `lag`, the
        probabilities are those after that time, and the generator is their logarithm over it.
        All ranks pass the same matrix.
        """
        chosen = select_engine(engine, comm)
        with chosen.ranks.together():
            reading = Reading(source, bool(counts), lag)
        labels, sources, targets, columns = builders.from_matrix(chosen.ranks, matrix, reading, states)
        network = cls(chosen, labels, sources, targets, **columns)
        internals(network).reading = reading
        return network

    @classmethod
    def from_petsc(
        cls,
        matrix: Any,
        *,
        source: str | None = None,
        states: Sequence[Any] | None = None,
        engine: str | Engine = "auto",
    ) -> Network:
        """From an assembled petsc4py Mat, on its communicator, with the conventions of `from_scipy`.

        Each rank keeps the states whose rows it owns, so per-state results fit the matrix's vectors.
        The entries are copied, and the matrix stays the caller's.
        """
        chosen = select_engine(engine, communicator_of(matrix))
        with chosen.ranks.together():
            reading = Reading(source)
        labels, sources, targets, columns = builders.from_petsc_matrix(chosen.ranks, matrix, reading, states)
        return cls(chosen, labels, sources, targets, **columns)

    @classmethod
    def from_networkx(
        cls, graph: Any, *, rate: str | None = None, comm: Any = None, engine: str | Engine = "auto"
    ) -> Network:
        """From a networkx graph or multigraph, in the order of its nodes and edges.

        `rate` names the edge attribute. By default it is "rate", or "weight", or found as a file's column
        is, such as "Rate" or "k"; else every rate is 1. A note says what was assumed. The attributes
        "winding", "drive", "cost", "channel" and "knob_NAME" are read too. An undirected edge gives two
        transitions, the second with the opposite winding. All ranks pass the same graph.
        """
        chosen, remarks = select_engine(engine, comm), list[str]()
        with chosen.ranks.together():
            edges = graph_edges(graph, rate, remarks)
        for remark in remarks:
            note(chosen.ranks, remark)
        return cls.from_edges(**edges, states=list(graph), engine=chosen)

    @property
    def engine(self) -> str:
        """The engine's name: "scipy" or "petsc"."""
        return self._internals.engine.name

    @property
    def local_states(self) -> slice:
        return self._internals.state_blocks.mine

    @property
    def local_transitions(self) -> slice:
        return self._internals.transition_blocks.mine

    @property
    def knobs(self) -> Mapping[str, Array]:
        """By name, the change of each local transition's rate for a unit turn of that knob.

        They are the columns knob_NAME, and for a model k·∂w/∂k for each of its parameters k. That is only the
        first order: to drive the parameter itself, give its name.
        """
        own = self._internals
        scaled: dict[str, Column] = {k: partial(_pattern, own, k) for k in own.annotations.elasticities}
        stored: dict[str, Column] = {
            k.removeprefix(KNOB): values.view
            for k, values in own.columns.items()
            if is_knob(k) and k != MEAN_CHANGE
        }
        # Programs for earlier releases know a table's column knob_k-on as k_on.
        return Computed(scaled | stored, {re.sub(r"\W+", "_", name): name for name in stored})

    @property
    def observables(self) -> Mapping[str, Array]:
        """By name, the value in each local state of a model's species, variables, labels and rewards."""
        known = self._internals.annotations
        return Computed(known.coordinates | known.observables)

    def gather(self, values: ArrayLike) -> Array:
        """Join the ranks' blocks of a per-state or per-transition array, on every rank."""
        return Protocol.of(self._internals.ranks.concatenate(np.asarray(values)), *drives_behind(values))

    def to_pandas(self) -> DataFrame:
        """The edge table, whole on every rank."""
        return as_frame(self._internals, TRANSITIONS, self._internals.columns)

    def to_networkx(self) -> Any:
        """A MultiDiGraph with the columns as edge attributes, whole on every rank."""
        return onto_graph(self._internals, None, {})

    def to_scipy(self, *, source: str = "columns") -> Any:
        """The generator as a CSR matrix, in the order of the states, whole on every rank.

        By default it is W, whose columns are the sources and sum to zero; `source="rows"` gives Wᵀ.
        Parallel transitions add up, and those from a state to itself drop out.

        >>> ms.Network.from_edges(["off", "on"], ["on", "off"], [1, 3]).to_scipy().toarray()
        array([[-1.,  3.],
               [ 1., -3.]])
        """
        return self._internals.rows(source).whole()

    def to_petsc(self, *, source: str = "columns") -> Any:
        """The same as an assembled AIJ Mat, in which each rank owns the rows of its `local_states`.

        It lives on the network's communicator, and is the caller's to destroy.
        """
        rows = self._internals.rows(source)
        return stock_engine(self._internals.engine).to_petsc(rows)

    def replace(self, **columns: Any) -> Network:
        """The same states and transitions with another `rate`, `winding`, `drive`, `cost` or `channel`.

        `knobs={name: values}` adds knobs, or replaces them; None in place of the values removes one.
        """
        columns |= knob_columns(columns.pop("knobs", None))
        for name, values in columns.items():
            if not (name in COLUMNS or is_knob(name)) or (name == "rate" and values is None):
                known = ", ".join([*COLUMNS, "knobs"])
                raise InputError(f"cannot replace {name} by {values!r}; the columns are {known}")
        inner = self._internals
        given = {name: v if v is None else inner.per_transition(name, v) for name, v in columns.items()}
        drive = None
        if "drive" in columns:
            drive = None if columns["drive"] is None else inner.drive(columns["drive"])
            given = {MEAN_CHANGE: None if drive is None or drive.is_linear else drive.mean_change()} | given
        changed = Network(inner.engine, self.labels, self.source, self.target, **(inner.columns | given))
        internals(changed).seed, internals(changed).annotations = inner.seed, inner.annotations
        internals(changed).looked_up = inner.looked_up
        if changed.drive is not None and not columns.keys() & {"rate", MEAN_CHANGE}:
            changed.drive = Protocol.of(changed.drive, *((drive,) if drive else drives_behind(self.drive)))
        if "rate" not in columns:
            internals(changed).shared, internals(changed).reading = inner.shared, inner.reading
        return changed

    def largest_component(self) -> Network:
        """The largest strongly connected component, with a note on what is dropped.

        Probabilities that were made from counts are divided anew, as if the counts had been cut first.
        """
        inner = self._internals
        kept, equals = inner.components().largest()
        if (size := inner.ranks.total(kept)) == self.states:
            return self
        if size == 1:
            raise InputError("the network has no cycle: every strongly connected component is a single state")
        part, inside = subnetwork(self, kept)
        tie = f"; it is the first of {equals} that tie for the largest" if equals > 1 else ""
        note(
            inner.ranks,
            f"kept the largest strongly connected component: {part.states} of {self.states} states, "
            f"{part.transitions} of {self.transitions} transitions{tie}",
        )
        if inner.reading.counts and inner.reading.lag is None:
            # A dropped entry of P − 1 would count as a step that stays.
            sources = Gather(inner.state_blocks, self.source)
            lost = sources.take(sources.add(self.rate * ~inside))[inside]
            note(inner.ranks, "left out the counts of steps out of that component, and divided anew")
            return part.replace(rate=part.rate / (1 - lost))
        if inner.reading.counts:
            note(
                inner.ranks,
                "the logarithm was taken before this cut; to cut counts first, read them with "
                "largest_component=True",
            )
        return part

    def __repr__(self) -> str:
        extras = "".join(f", with {name}" for name in self._internals.columns if name != "rate")
        return (
            f"Network({self.states} states, {self.transitions} transitions{extras}, engine={self.engine!r})"
        )


def _pattern(own: Internals, parameter: str) -> Array:
    own.looked_up.add(parameter)
    return own.columns["rate"] * own.annotations.elasticities[parameter]()


def internals(network: Network) -> Internals:
    """The internal interface of a network, for the layers above."""
    return network._internals  # noqa: SLF001


def subnetwork(network: Network, kept_states: Array) -> tuple[Network, Array]:
    """The network of these local states, and which local transitions it has. Collective."""
    inner = internals(network)
    blocks = Blocks.of_sizes(inner.ranks, int(kept_states.sum()))
    source, target = inner.at_ends(np.where(kept_states, blocks.start + np.cumsum(kept_states) - 1, -1))
    kept = (source >= 0) & (target >= 0)
    columns = {name: values[kept] for name, values in inner.columns.items()}
    part = Network(inner.engine, network.labels[kept_states], source[kept], target[kept], **columns)
    internals(part).seed = inner.seed
    internals(part).annotations = inner.annotations.restricted(kept_states, kept)
    return part, kept
