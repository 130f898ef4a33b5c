"""Whether a distributed matrix has its sources in rows or in columns."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..parallel import Blocks, Gather

# Programs save six digits or more; people type two or three.
_SAVED, _TYPED = 1e-5, 2e-2
_SIDES = ("rows", "columns")


class Orientation(NamedTuple):
    side: str
    """The one that holds the sources."""
    total: int | None
    """What it sums to: 0 for a generator, 1 for probabilities, 100 for percentages, or none of them."""


def orientation(
    states: Blocks, ends: Array, values: Array, asked: str | None, named: str | None, notes: list[str]
) -> Orientation:
    """The side that is `asked`, or whose sums fit, or that the table has `named`, or the rows. Collective."""
    ranks, sides = states.ranks, (Gather(states, ends[:, 0]), Gather(states, ends[:, 1]))
    generator = ranks.any((values[ends[:, 0] == ends[:, 1]] < 0).any())
    # In a matrix of zeros and ones, sums of 1 with gaps are those of a tree, not of an absorbing chain.
    gaps = ranks.any(((values != 0) & (values != 1)).any())
    misfits = {
        total: {name: _misfit(side, values, total, gaps) for name, side in zip(_SIDES, sides, strict=True)}
        for total in ((0,) if generator else (1, 100))
    }
    total = min(misfits, key=lambda each: min(misfits[each].values()))
    misfit = misfits[total]
    best, other = sorted(misfit, key=misfit.__getitem__)
    if misfit[best] <= _SAVED:
        # Nearly balanced rates make the wrong side fit roughly where the right one fits to rounding.
        clear = misfit[other] > min(max(_SAVED, 10 * misfit[best]), 1e4 * max(misfit[best], 1e-15))
    else:
        clear = misfit[best] <= _TYPED and misfit[other] > 10 * misfit[best]
    side = asked or (best if clear else named or "rows")
    if clear and side != best:
        notes.append(f"took {side} as sources, as asked, although it is the {best} that sum to {total}")
    elif clear:
        roughly = f" (only to within {misfit[best]:.1g})" if misfit[best] > _SAVED else ""
        despite = f", although the table names the {named}" if named not in (None, side) else ""
        notes.append(f"took {side} as sources: they sum to {total}{roughly}{despite}")
    elif asked is None and named:
        notes.append(f"took {side} as sources, as the table names them (--source overrides that)")
    elif asked is None and not _symmetric(states, ends, values):
        notes.append(
            "the matrix's sums do not show its orientation: took rows as sources "
            "(--source columns, or source='columns', for the other way)"
        )
    return Orientation(side, total if misfit[side] <= _TYPED else None)


def _misfit(side: Gather, values: Array, total: int, gaps: bool) -> float:
    """With `gaps`, a few lines may be empty, as those of absorbing states are."""
    ranks = side.blocks.ranks
    with np.errstate(over="ignore", invalid="ignore"):
        sums, sizes = side.add(values), side.add(abs(values))
        misfit = abs(sums / total - 1) if total else abs(sums) / np.where(sizes > 0, sizes, 1)
    if gaps and 2 * ranks.total(sizes == 0) <= side.blocks.total:
        misfit = np.where(sizes == 0, 0, misfit)
    return ranks.largest(np.nan_to_num(misfit, nan=np.inf))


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
