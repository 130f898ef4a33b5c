"""Whether a distributed matrix has its sources in rows or in columns."""

from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from ..parallel import Blocks, Gather, Ranks

TOTALS = (1, 100, 1000, 10_000)  # what probabilities are given as parts of
_SIDES = ("rows", "columns")


class Orientation(NamedTuple):
    side: str
    """The one that holds the sources."""
    total: int | None
    """What it sums to: 0 for a generator, one of TOTALS for probabilities, or neither."""


def orientation(
    states: Blocks, ends: Array, values: Array, asked: str | None, named: str | None, notes: list[str]
) -> Orientation:
    """The side that is `asked`, or whose sums fit, or that the table has `named`, or the rows. Collective."""
    ranks, sides = states.ranks, (Gather(states, ends[:, 0]), Gather(states, ends[:, 1]))
    generator = ranks.any((values[ends[:, 0] == ends[:, 1]] < 0).any())
    # In a matrix of zeros and ones, sums of 1 with gaps are those of a tree, not of an absorbing chain.
    gaps = ranks.any(((values != 0) & (values != 1)).any())
    lines = {name: _Lines(side, values, gaps) for name, side in zip(_SIDES, sides, strict=True)}
    misfits = {
        total: {name: each.misfit(total) for name, each in lines.items()}
        for total in ((0,) if generator else TOTALS)
    }
    total = min(misfits, key=lambda each: min(misfits[each].values()))
    misfit = misfits[total]
    digit = _last_digit(ranks, values) if total and min(misfit.values()) <= guards.ROUNDED_SUM else 0
    rounded = {
        name: misfit[name] <= guards.ROUNDED_SUM and lines[name].round_to(total, digit) for name in _SIDES
    }
    # Rates near 1000 are common, so such a total needs more than a rough fit.
    fits = {
        name: rounded[name] or misfit[name] <= (guards.TYPED_SUM if total <= 100 else guards.SAVED_SUM)
        for name in _SIDES
    }
    best, other = sorted(misfit, key=misfit.__getitem__)
    if misfit[best] <= guards.SAVED_SUM:
        # Nearly balanced rates make the wrong side fit roughly where the right one fits to rounding.
        clear = misfit[other] > min(max(guards.SAVED_SUM, 10 * misfit[best]), 1e4 * max(misfit[best], 1e-15))
    else:
        clear = fits[best] and (misfit[other] > 10 * misfit[best] or rounded[best] > rounded[other])
    side = asked or (best if clear else named or "rows")
    if clear and side != best:
        notes.append(f"took {side} as sources, as asked, although it is the {best} that sum to {total}")
    elif clear:
        roughly = f" (only to within {misfit[best]:.1g})" if misfit[best] > guards.SAVED_SUM else ""
        despite = f", although the table names the {named}" if named not in (None, side) else ""
        notes.append(f"took {side} as sources: they sum to {total}{roughly}{despite}")
    elif asked is None and named:
        notes.append(f"took {side} as sources, as the table names them (--source overrides that)")
    elif asked is None and not _symmetric(states, ends, values):
        notes.append(
            "the matrix's sums do not show its orientation: took rows as sources "
            "(--source columns, or source='columns', for the other way)"
        )
    return Orientation(side, total if fits[side] else None)


class _Lines:
    """The sums of the rows or of the columns. With `gaps`, a few may be empty, as absorbing states' are."""

    def __init__(self, side: Gather, values: Array, gaps: bool) -> None:
        self._ranks, self._side = side.blocks.ranks, side
        with np.errstate(over="ignore", invalid="ignore"):
            sums, sizes = side.add(values), side.add(abs(values))
        self._judged = (sizes != 0) | (not gaps or 2 * self._ranks.total(sizes == 0) > side.blocks.total)
        self._sums, self._sizes, self._values = sums[self._judged], sizes[self._judged], values

    def misfit(self, total: int) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            misfit = abs(self._sums - total) / (total or np.where(self._sizes > 0, self._sizes, 1))
        return self._ranks.largest(np.nan_to_num(misfit, nan=np.inf))

    def round_to(self, total: int, digit: float) -> bool:
        """Whether rounding each entry to `digit`, and one of them to 0, explains all that the sums miss."""
        if not digit:
            return False
        entries = self._side.add(1.0 * (self._values != 0))[self._judged]
        return not self._ranks.any((abs(self._sums - total) > (entries + 1.001) * digit / 2).any())


def _last_digit(ranks: Ranks, values: Array) -> float:
    """What the last digit of typed entries is worth, or 0 if they have many."""
    for places in range(5):
        scaled = values * 10**places
        if not ranks.any((abs(scaled - np.rint(scaled)) > 1e-6).any()):
            return 10.0**-places
    return 0


def _symmetric(states: Blocks, ends: Array, values: Array) -> bool:
    ranks = states.ranks
    if ranks.sum(int(np.sign(ends[:, 0] - ends[:, 1]).sum())):
        return False
    sides = []
    for first, second in (ends.T, ends.T[::-1]):
        entries = states.send_to_owners(first, second, values)
        order = np.lexsort(entries[1::-1])
        sides.append([column[order] for column in entries])
    return not ranks.any(not all(map(np.array_equal, *sides)))
