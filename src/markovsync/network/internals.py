"""What the package's own layers may use of a network. None of it is public.

`Network` is the user's view of this. `internals(network)` is the one way from there to here.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, index_type, one_of
from ..engines import Engine, SparseRows
from ..errors import InputError
from ..parallel import Blocks, Gather
from ..progress import note
from .annotations import Annotations
from .columns import COLUMNS, KNOB, as_column, checked_column
from .components import Components
from .drive import LINEARISED, Drive, drives_behind
from .generator import Generator
from .laws import Laws
from .matrix_reading import Reading
from .sections import section_turns


class Internals:
    """This rank's blocks of the states and the transitions. Making one, and every method, is collective.

    Attributes:
        columns: the rate, and whichever of winding, drive, cost, channel and knob_NAME are given.
        reading: how the rates were made from counts or probabilities, if they were.
        seed: that of a random model, for saved results.
        looked_up: the parameters whose patterns `Network.knobs` has given on this rank.
    """

    def __init__(
        self, engine: Engine, labels: Array, source: Array, target: Array, columns: dict[str, Any]
    ) -> None:
        self.engine, self.ranks = engine, engine.ranks
        self.state_blocks = Blocks.of_sizes(self.ranks, len(labels))
        self.transition_blocks = Blocks.of_sizes(self.ranks, len(source))
        if self.transition_blocks.total == 0:
            raise InputError("the network has no transitions")
        for what, blocks in (("states", self.state_blocks), ("transitions", self.transition_blocks)):
            blocks.require_indexable(what)
        numbers = index_type(self.state_blocks.total)
        self.labels = _frozen(labels)
        self.source, self.target = _frozen(source.astype(numbers)), _frozen(target.astype(numbers))
        with self.ranks.together():
            given = {name: values for name, values in columns.items() if values is not None}
            checked = {name: _frozen(self._checked(name, values)) for name, values in given.items()}
        self.columns = {name: checked[name] for name in COLUMNS if name in checked} | checked
        self.annotations = Annotations()
        self.reading = Reading()
        self.seed: int | None = None
        self.looked_up: set[str] = set()
        self._last_laws: Laws | None = None
        self.shared: list[Generator] = []
        """Holds the generator once it is built. Copies with the same rates share the list."""

    @property
    def generator(self) -> Generator:
        """Refuses a chain without a unique stationary state."""
        if (generator := self.any_generator).several_classes:
            raise InputError(generator.several_classes)
        return generator

    @property
    def any_generator(self) -> Generator:
        if not self.shared:
            ends = (self.source, self.target, self.columns["rate"])
            self.shared.append(Generator(self.engine, self.state_blocks, *ends))
        return self.shared[0]

    def rows(self, source: str) -> SparseRows:
        """The generator in the user's order, with the sources as its "rows" or "columns"."""
        one_of("source", source, ("rows", "columns"))
        self.ranks.require_same("source", source)
        moves = (self.columns["rate"] > 0) & (self.source != self.target)
        origin, end, rate = self.source[moves], self.target[moves], self.columns["rate"][moves]
        ends = (origin, end) if source == "rows" else (end, origin)
        return SparseRows.assemble(
            self.state_blocks, *ends, rate, -Gather(self.state_blocks, origin).add(rate)
        )

    def components(self) -> Components:
        """The strongly connected ones, in the user's order. They need no generator."""
        moves = (self.columns["rate"] > 0) & (self.source != self.target)
        return Components(self.engine, self.state_blocks, self.source[moves], self.target[moves])

    def at_ends(self, per_state: Array) -> tuple[Array, Array]:
        """A per-state array at the source, and at the target, of each local transition."""
        both = self._ends.take(per_state)
        return both[: len(self.source)], both[len(self.source) :]

    def per_transition(self, name: str, values: ArrayLike) -> Array:
        """A user's column, checked: one number, this rank's block, or an entry for every transition."""
        ranks, blocks = self.ranks, self.transition_blocks
        if name == "winding" and isinstance(values, str):
            return section_turns(self.annotations.actions, values)
        with ranks.together():
            array = as_column(name, values)
        whole = ranks.size > 1 and not ranks.any(array.shape != (blocks.total,))
        with ranks.together():
            return self._checked(name, array[blocks.mine] if whole else array)

    @property
    def parameters(self) -> list[str]:
        """The knobs that the rates may follow nonlinearly. Not collective."""
        known = self.annotations
        return [name for name in known.elasticities if known.rescaled and KNOB + name not in self.columns]

    def laws(self, parameters: Sequence[str], free: Array | None = None) -> Laws:
        """The last ones are kept, with the rates that they remember."""
        known, rate, last = self.annotations, self.columns["rate"], self._last_laws
        assert known.rescaled is not None
        free = rate > 0 if free is None else free & (rate > 0)
        if last is None or last.names != list(parameters) or self.ranks.any((last.free != free).any()):
            elasticities = {name: known.elasticities[name] for name in parameters}
            self._last_laws = last = Laws(self.ranks, rate, free, elasticities, known.rescaled)
        return last

    def drive(self, values: ArrayLike) -> Drive:
        """A user's array as a drive. A multiple of a protocol is driven as that is."""
        pattern, origins = self.per_transition("drive", values), drives_behind(values)
        # A rank that was sent the array has only its numbers.
        origins = origins[: self.ranks.min(len(origins))]
        for origin in origins:
            rate = origin.laws.rate if origin.laws else self.columns["rate"]
            foreign = origin.pattern.shape != pattern.shape or not np.array_equal(rate, self.columns["rate"])
            if not self.ranks.any(foreign) and (drive := origin.multiple(pattern)):
                return drive
        if not all(origin.is_linear for origin in origins):
            note(self.ranks, f"{LINEARISED}: it is no multiple of that, or the rates have changed")
        return Drive(self.ranks, pattern)

    @cached_property
    def _ends(self) -> Gather:
        return Gather(self.state_blocks, np.concatenate([self.source, self.target]))

    def _checked(self, name: str, values: ArrayLike) -> Array:
        return checked_column(name, values, len(self.source), self._describe)

    def _describe(self, local: int) -> str:
        number = self.transition_blocks.start + local
        if self.ranks.size > 1:
            return f"transition {number}"
        return f"transition {number} ({self.labels[self.source[local]]} → {self.labels[self.target[local]]})"


def _frozen(array: Array) -> Array:
    """Derived results are cached, so what they derive from must not change."""
    view = array.view()
    view.flags.writeable = False
    return view
