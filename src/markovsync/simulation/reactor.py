"""One run of a model's reactions, a slice at a time. Not collective."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..reactions import Kinetics, MachineCode, Tape
from ..reactions.formulas import COUNT, Formula
from .direct import BAD_RATE, CURSOR, ENDED, GROUP, react

_FIRST_DRAWS, _MOST_DRAWS = 1 << 10, 1 << 16


class Reactor:
    """What all runs share. `driven` names the parameters that follow a signal.

    The reactions are searched in the given `order`, which is fastest if the frequent ones come first.
    """

    def __init__(
        self, kinetics: Kinetics, winding: Array, driven: Sequence[str] = (), order: Array | None = None
    ) -> None:
        self.kinetics, self.driven, count = kinetics, driven, len(kinetics.species)
        self.order = np.arange(len(winding)) if order is None else order
        tape, rates = Tape(kinetics.values, count, driven, jumps=True), []
        for r in self.order:
            law, needed = tape.add(kinetics.laws[r]), kinetics.needed[r]
            rate = tape.add(("select", ("<", law, 0.0), np.nan, law))
            for row in np.flatnonzero(needed).tolist():
                rate = tape.add(("select", ("<", (COUNT, row), float(needed[row])), 0.0, rate))
            rates.append(rate)
        blocks = [
            {r: rate for r, rate in enumerate(rates) if row in tape.inputs[rate]} for row in range(count)
        ]
        self.groups = (len(rates) - 1) // GROUP
        sums = {r: len(rates) + r // GROUP for r in range(GROUP * self.groups)}
        self.code = MachineCode(tape, [*blocks, dict(enumerate(rates))], sums)
        reaction, species = np.nonzero(change := kinetics.change[self.order])
        first = np.searchsorted(reaction, np.arange(len(rates) + 1)).astype(np.uint64)
        self.table = (
            first,
            species.astype(np.uint32),
            1.0 * change[reaction, species],
            1.0 * winding[self.order],
        )


class Run:
    def __init__(self, reactor: Reactor, start: Array, random: np.random.Generator) -> None:
        self._reactor, self._random = reactor, random
        self._inputs, self._rates = (
            np.append(start, np.zeros(len(reactor.driven))),
            np.zeros(len(reactor.order) + reactor.groups),
        )
        self._cursor, self._draws = np.zeros(1, CURSOR), (np.empty(0), np.empty(0))
        self.counts, self.fired = self._inputs[: len(start)], np.zeros(len(reactor.order), np.int64)

    @property
    def turns(self) -> float:
        """By the reactions' windings."""
        return float(self._cursor["turns"][0])

    def advance(self, step: float, means: Array, settings: Array | None = None) -> Iterator[bool]:
        """A step for each row of `means`, which receives the mean counts. It pauses now and then."""
        reactor, state = self._reactor, (self._inputs, self._rates, self._cursor)
        settings = np.empty((len(means), 0)) if settings is None else settings
        self._cursor["step"] = 0
        while True:
            outcome = react(
                reactor.code.address, reactor.table, state, self._draws, settings, step, means, self.fired
            )
            if outcome == ENDED:
                return
            if outcome == BAD_RATE:
                raise InputError(self._complaint())
            size = int(np.clip(2 * len(self._draws[0]), _FIRST_DRAWS, _MOST_DRAWS))
            self._draws = self._random.standard_exponential(size), self._random.random(size)
            self._cursor["draw"] = 0
            yield True

    def _complaint(self) -> str:
        kinetics, driven = self._reactor.kinetics, self._reactor.driven
        r = self._reactor.order[np.nan_to_num(self._rates[: len(self.fired)], nan=np.inf).argmax()]
        values = kinetics.values | dict(zip(driven, self._inputs[len(self.counts) :], strict=True))
        where = ", ".join(f"{name} = {n:g}" for name, n in zip(kinetics.species, self.counts, strict=True))
        return (
            f"{kinetics.reactions[r]} has the rate {Formula(kinetics.laws[r], values)(self.counts):g} at "
            f"{where}{' under this drive' * bool(driven)}, but a rate must be finite and not negative"
        )
