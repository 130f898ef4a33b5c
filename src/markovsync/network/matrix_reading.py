"""From a matrix's entries to transitions: as rates, probabilities or counts, at one step or at a lag."""

from dataclasses import dataclass

import numpy as np

from .. import guards
from ..arrays import Array, one_of, positive_number
from ..errors import InputError
from ..parallel import Blocks, Gather
from .logarithm import MOST_STATES, rates_at_lag
from .orientation import Orientation, orientation

_NOISE = 1e-12  # of the entries around it: a smaller negative one comes from rounding
_NEARLY_STILL = 0.9  # the least diagonal entry at which P − I is close to the logarithm of P


@dataclass(frozen=True)
class Reading:
    """What the user says of a matrix."""

    source: str | None = None
    counts: bool = False
    lag: float | None = None

    def __post_init__(self) -> None:
        if self.source is not None:
            one_of("source", self.source, ("rows", "columns"))
        if self.lag is not None:
            positive_number("lag", self.lag)

    @property
    def of_steps(self) -> bool:
        """Whether the numbers are counts or probabilities, from which the rates are yet to be made."""
        return self.counts or self.lag is not None


def is_noise(values: Array) -> Array:
    """Which of some entries are so slightly negative that they may be rounding errors."""
    if not (negative := values < 0).any():
        return negative
    return negative & (values >= -_NOISE * abs(values[np.isfinite(values)]).max(initial=0))


def by_source(
    states: Blocks, ends: Array, values: Array, reading: Reading, named: str | None, notes: list[str]
) -> tuple[Array, Array, Orientation]:
    """(source, target) and the entries, from any share of them and their (row, column). Collective.

    `named` is the side that the table itself calls the source.
    """
    values = _without_noise(states, ends, values, notes)
    side, total = found = orientation(states, ends, values, reading.source, named, notes)
    if reading.of_steps:
        if states.ranks.any((values < 0).any()):
            raise InputError("--counts and --lag do not apply: this matrix is a generator already")
        if total is None and not reading.counts:
            raise InputError(
                f"--lag needs probabilities, but the {side} do not sum to 1; for counts, add --counts"
            )
    return ends[:, :: 1 if side == "rows" else -1], values, found


def transitions_of(
    states: Blocks, ends: Array, values: Array, reading: Reading, named: str | None, notes: list[str]
) -> tuple[Array, Array]:
    """(source, target) and rates, from the same. Collective."""
    ranks, diagonal = states.ranks, ends[:, 0] == ends[:, 1]
    ends, values, (side, total) = by_source(states, ends, values, reading, named, notes)
    if reading.of_steps:
        return from_steps(states, ends, values, Reading(counts=True, lag=reading.lag), notes)
    if total == 1:
        _note_steps(states, ends, values, notes)
    elif total:
        notes.append(
            f"took the {'percentages' if total == 100 else f'parts per {total}'} as rates, so {total} steps "
            "are the unit of time; --counts makes it one step, and --lag takes the logarithm"
        )
    elif total is None and ranks.any(values[diagonal].any()):
        signed = ranks.any((values < 0).any())
        notes.append(
            f"the {side} do not sum to {int(not signed)}: ignored the diagonal, and took the rest as rates"
        )
        if not (signed or ranks.any((values % 1).any())):
            notes.append(
                "the entries look like counts of steps; if so, --counts turns them into probabilities"
            )
    moves = ~diagonal & (values != 0)
    return ends[moves], values[moves]


def from_steps(
    states: Blocks, ends: Array, values: Array, reading: Reading, notes: list[str]
) -> tuple[Array, Array]:
    """The same from counts or probabilities by (source, target). What a state lacks of 1, it stays."""
    ranks, sources = states.ranks, Gather(states, ends[:, 0])
    sums = sources.add(values)
    if not reading.counts and ranks.largest(sums) > 1 + guards.TYPED_SUM:
        raise InputError(
            "--lag needs probabilities, but a state's sum to more than 1; for counts, add --counts"
        )
    values = values / sources.take(np.where(sums > (0 if reading.counts else 1), sums, 1))
    moves = (ends[:, 0] != ends[:, 1]) & (values != 0)
    if reading.lag is None:
        _note_steps(states, ends, values, notes)
        return ends[moves], values[moves]
    if states.total > MOST_STATES:
        raise InputError(
            f"--lag takes a dense logarithm, of at most {MOST_STATES} states, not {states.total}"
        )
    source, target, chance = (ranks.concatenate(column[moves]) for column in (*ends.T, values))
    lag, remarks = reading.lag, list[str]()

    def logarithm() -> tuple[Array, list[str]]:
        steps = np.zeros((states.total, states.total))
        np.add.at(steps, (source, target), chance)
        return rates_at_lag(steps + np.diag(1 - steps.sum(axis=1)), lag, remarks), remarks

    rates, remarks = ranks.on_root(logarithm)
    notes += remarks
    rows, columns = np.nonzero(rates[states.mine])
    return np.column_stack([rows + states.start, columns]), rates[states.mine][rows, columns]


def _note_steps(states: Blocks, ends: Array, chances: Array, notes: list[str]) -> None:
    notes.append("took the stochastic matrix P as the generator P − I, so one step is the unit of time")
    staying = 1 - states.ranks.largest(Gather(states, ends[:, 0]).add(chances * (ends[:, 0] != ends[:, 1])))
    if staying < _NEARLY_STILL:
        notes.append(
            f"P's diagonal is far from 1, down to {max(staying, 0):.2g}. If P was estimated from a "
            "continuous-time process, every ratio then depends on the lag time: give that with --lag"
        )


def _without_noise(states: Blocks, ends: Array, values: Array, notes: list[str]) -> Array:
    ranks, diagonal = states.ranks, ends[:, 0] == ends[:, 1]
    if not ranks.any((values < 0).any()):
        return values
    with np.errstate(over="ignore"):
        sizes = [side.take(side.add(abs(values))) for side in (Gather(states, k) for k in ends.T)]
    # A slow state's own diagonal entry is small beside the rates into it, and yet no noise.
    noise = (values < 0) & (-values <= _NOISE * np.where(diagonal, np.minimum(*sizes), np.maximum(*sizes)))
    with ranks.together():
        for k in np.flatnonzero((values < 0) & ~noise & ~diagonal)[:1]:
            raise InputError(
                f"the entry at row {ends[k, 0]}, column {ends[k, 1]} (counted from 0) is {values[k]:g}, "
                "but a rate must be finite and not negative"
            )
    if count := ranks.total(noise):
        notes.append(f"took the tiny negative entries ({count}) for rounding errors, and as 0")
    return np.where(noise, 0, values)
