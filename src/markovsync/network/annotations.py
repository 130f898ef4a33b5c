"""What a model knows about its states and transitions beyond the rates.

A model with many species and parameters would fill the memory with these columns, so each is a function
that gives this rank's block when it is wanted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from ..parallel import Ranks
from ..progress import note

Column = Callable[[], Array]


class Axis(NamedTuple):
    """A real coordinate, cut into equal cells."""

    low: float
    high: float
    cells: int
    periodic: bool

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.cells

    @property
    def centres(self) -> Array:
        """Rounded, so that a centre at 1 meets the condition x>=1."""
        exact = self.low + (np.arange(self.cells) + 0.5) * self.width
        return exact.round(11 - math.floor(math.log10(self.width))) + 0.0

    def cell(self, values: Array | float) -> Array:
        """The number of each value's cell. A face belongs to the cell above it, if there is one."""
        place = np.round((np.asarray(values) - self.low) / self.width, 6)
        number = np.floor(place % self.cells if self.periodic else np.clip(place, -1, self.cells + 1))
        return (number - (place == self.cells) * (not self.periodic)).astype(np.int64)


@dataclass(frozen=True)
class Annotations:
    """Attributes:
    coordinates: for each state, the species or variables that define it.
    observables: for each state, other named values, such as labels and rewards.
    elasticities: for each transition, ∂ ln w / ∂ ln k for the parameter k.
    actions: for each transition, the turns that it adds if this action or reaction is the section.
    start: each state's weight at first.
    edge: the states in which a box cuts reactions off.
    rescaled: from a factor for each of some parameters, the factor by which each transition's rate changes.
        Collective. None if the rates are linear in the parameters.
    pairing: a note for the entropy production, if the channels are a guess.
    beyond: gives a note on what the model does outside its box, or nothing. Not collective.
    earlier_channels: those that stored jobs of versions 1 and 2 were identified by, if they differ.
    axes: the coordinates that are the centres of a grid's cells, and no counts.
    added_noise: for each state, the part of its diffusion that the grid has added.
    coarseness: from the stationary state and its rates, a note on the grid, or nothing. Collective.
    """

    coordinates: dict[str, Column] = field(default_factory=dict)
    observables: dict[str, Column] = field(default_factory=dict)
    elasticities: dict[str, Column] = field(default_factory=dict)
    actions: dict[str, Column] = field(default_factory=dict)
    start: Column | None = None
    edge: Column | None = None
    rescaled: Callable[[Mapping[str, float]], Array] | None = None
    pairing: str = ""
    beyond: Callable[[], str] | None = None
    earlier_channels: Column | None = None
    axes: dict[str, Axis] = field(default_factory=dict)
    added_noise: Column | None = None
    coarseness: Callable[[Array, Array], str] | None = None

    def restricted(self, states: Array, transitions: Array) -> Annotations:
        """To the local states and transitions that these masks keep."""

        def each(columns: dict[str, Column], kept: Array) -> dict[str, Column]:
            return {name: partial(_cut, column, kept) for name, column in columns.items()}

        return Annotations(
            each(self.coordinates, states),
            each(self.observables, states),
            each(self.elasticities, transitions),
            each(self.actions, transitions),
            self.start and partial(_cut, self.start, states),
            self.edge and partial(_cut, self.edge, states),
            self.rescaled and partial(_cut, self.rescaled, transitions),
            self.pairing,
            self.beyond,
            self.earlier_channels and partial(_cut, self.earlier_channels, transitions),
            self.axes,
            self.added_noise and partial(_cut, self.added_noise, states),
        )


def note_if_at_edge(ranks: Ranks, probability: float, when: str = "") -> None:
    if probability > guards.EDGE_NOTED:
        note(ranks, f"the edge of the box holds the probability {probability:.2g}{when}: enlarge the box")


def note_if_noisier(ranks: Ranks, share: float, when: str) -> None:
    if share > guards.ADDED_NOISE_NOTED:
        note(
            ranks,
            f"to keep its rates positive, the grid adds noise: {share:.0%} of the diffusion along an axis"
            f"{when}. The error is then of first order; take more cells or a smaller box",
        )


def _cut(column: Callable[..., Array], kept: Array, *arguments: object) -> Array:
    return column(*arguments)[kept]


class Computed(Mapping[str, Array]):
    """Columns by name, each computed when it is looked up. `aliases` are found too, but not listed."""

    def __init__(self, columns: dict[str, Column], aliases: Mapping[str, str] | None = None) -> None:
        self._columns = columns
        self._known = {alias: columns[name] for alias, name in (aliases or {}).items()} | columns

    def __getitem__(self, name: str) -> Array:
        return self._known[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._known

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<columns {', '.join(self._columns) or '(none)'}>"
