"""Which row of a matrix with names belongs to which column, and which of them only hold totals."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..errors import InputError

Names = Sequence[Any]
_TOTAL = re.compile(
    r"(?i)(grand|row|col|column)?[\W_]*(totals?|all|sums?|margins?|Σ|∑)([\W_]*(in|out|\(?%\)?))?"
)
_SIDE = re.compile(r"(?i)(from|to)[\W_]+")
_BY_DEFAULT = re.compile(r"(?i)(v|x|col|column|unnamed: )?[0-9]+")
_TYPED = 2e-2  # how far a total of rounded entries may be off


class Axes(NamedTuple):
    labels: list[Any]
    rows: Array
    """The state of each row."""
    columns: Array
    source: str | None = None
    """The side that the names call "from"."""


def match_axes(rows: Names, columns: Names, progressive: bool, notes: list[str]) -> Axes:
    """By name, whatever the order or case; by position where the names differ but the table is square.

    A `progressive` table has nothing below its diagonal, so its rows and columns may really be other states.
    """
    for side, names in (("row", rows), ("column", columns)):
        if len(set(names)) < len(names):
            twice = next(name for k, name in enumerate(names) if name in names[:k])
            raise InputError(f"the matrix names a state twice: it has more than one {side} {twice!r}")
    sides = [
        {m[1].lower() if (m := _SIDE.match(str(name))) else "" for name in names} for names in (rows, columns)
    ]
    if sides in ([{"from"}, {"to"}], [{"to"}, {"from"}]):
        bare = ([_SIDE.sub("", name, count=1) for name in names] for names in (rows, columns))
        axes = match_axes(next(bare), next(bare), progressive, notes)
        return axes._replace(source="rows" if sides[0] == {"from"} else "columns")
    row_keys, column_keys = _keys(rows, columns)
    common = set(row_keys) & set(column_keys)
    if len(rows) == len(columns) > len(common):
        in_place = sum(a == b for a, b in zip(row_keys, column_keys, strict=True))
        if not common or (_counts_up(rows) and _counts_up(columns) and not progressive):
            return _by_position(rows, columns, notes)
        if in_place == len(common) or _counts_up(rows):
            row, column = next((a, b) for a, b in zip(rows, columns, strict=True) if str(a) != str(b))
            raise InputError(
                f"a row is {row!r}, but its column is {column!r}. If they are one state, give them one name; "
                "if they are two, give each a row and a column"
            )
    if 2 * len(common) < min(len(rows), len(columns)) or not common:
        raise InputError(
            f"the matrix has {len(columns)} columns and {len(rows)} rows, whose names do not match"
        )
    named = dict(zip(column_keys, columns, strict=True)) | dict(zip(row_keys, rows, strict=True))
    order = row_keys if len(row_keys) == len(named) > len(column_keys) else list(named)
    for side, keys in (("row", row_keys), ("column", column_keys)):
        if lacking := [repr(named[key]) for key in order if key not in keys]:
            notes.append(f"the matrix has no {side} for {', '.join(lacking[:12])}: took it as zeros")
    place = {key: k for k, key in enumerate(order)}
    places = [np.array([place[key] for key in keys]) for keys in (row_keys, column_keys)]
    return Axes([named[key] for key in order], places[0], places[1])


def names_in_common(rows: Names, columns: Names) -> int:
    row_keys, column_keys = _keys(rows, columns)
    return len(set(row_keys) & set(column_keys))


def totals_among(rows: Names, columns: Names, entries: Any) -> tuple[Array, Array]:
    """Which rows and which columns of a table hold totals. A name that is missing is ""."""
    entries = sparse.csr_array(entries)
    by_name = [np.array([bool(_TOTAL.fullmatch(str(name))) for name in names]) for names in (rows, columns)]
    if all(named.any() for named in by_name) and _sums_alike(entries) and not _adds_up(entries, by_name[1]):
        return np.zeros(len(rows), bool), np.zeros(len(columns), bool)  # a state that is called All
    lasts = [np.arange(len(names)) == len(names) - 1 for names in (rows, columns)]
    unnamed = [
        names[-1] == "" and not named.any() for names, named in zip((rows, columns), by_name, strict=True)
    ]
    sums = [unnamed[0] and _adds_up(entries.T, lasts[0]), unnamed[1] and _adds_up(entries, lasts[1])]
    excess = np.count_nonzero(~by_name[0]) - np.count_nonzero(~by_name[1])
    both = all(sums) and excess == 0 and entries[-1, -1] > 0
    in_rows, in_columns = both or (sums[0] and excess == 1), both or (sums[1] and excess == -1)
    return by_name[0] | (lasts[0] & in_rows), by_name[1] | (lasts[1] & in_columns)


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name))


def _adds_up(entries: Any, totals: Array) -> bool:
    """Whether the `totals` column holds the sums of at least two others."""
    given, sums = entries @ totals.astype(float), entries @ (~totals).astype(float)
    return len(totals) > 2 and bool((abs(given - sums) <= _TYPED * (abs(entries) @ ~totals)).all())


def _sums_alike(entries: Any) -> bool:
    sums = (entries.sum(axis=axis) for axis in (0, 1))
    return any(np.ptp(each) <= _TYPED * abs(entries).max() for each in sums)


def _keys(rows: Names, columns: Names) -> tuple[list[Any], list[Any]]:
    """The names in the spelling that matches the most and confuses none; the most literal of such."""

    def folded(name: Any) -> str:
        return unicodedata.normalize("NFKC", str(name)).strip().casefold()

    def as_r_would(name: Any) -> str:
        return re.sub(r"[\W_]", "", re.sub(r"^x(?=[0-9])|\.0$", "", folded(name)))

    spellings: tuple[Callable[[Any], Any], ...] = (lambda name: name, str, folded, as_r_would)
    pairs = [([*map(spell, rows)], [*map(spell, columns)]) for spell in spellings]
    distinct = [pair for pair in pairs if all(len(set(keys)) == len(keys) for keys in pair)]
    return max(distinct or pairs, key=lambda pair: len(set(pair[0]) & set(pair[1])))


def _counts_up(names: Names) -> bool:
    return any([*map(str, names)] == [*map(str, range(first, first + len(names)))] for first in (0, 1))


def _by_position(rows: Names, columns: Names, notes: list[str]) -> Axes:
    unnamed = [all(_BY_DEFAULT.fullmatch(str(name)) for name in names) for names in (rows, columns)]
    if not any(unnamed):
        notes.append("the rows and the columns have different names: matched them by position")
    labels = columns if unnamed[0] and not unnamed[1] else rows
    return Axes(list(labels), np.arange(len(rows)), np.arange(len(rows)))
