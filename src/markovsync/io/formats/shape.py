"""What a table is, from its whole shape: a matrix, with a frame of names around it, or else an edge list.

This is the one place that decides. No column has a role before it has.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...network import TOTALS, is_total, lacks_absorbing, likely_role, names_in_common, usual_role
from ..text.fields import BLANKS, Row
from ..text.numerals import value_of
from .sample import TITLE_ROWS, Sample, filled, usual_width

ZEROS = frozenset(("", "-", "–", "—", "−", "--", ".", "·"))
ON_DIAGONAL = frozenset(("x", "X", "×", "*", "\\", "NA", "N/A", "n/a", "NaN", "nan"))
_WIDEST_EDGE_LIST = 7
_LOOKED_AT = 24  # rows and columns whose cells are judged
_TYPED, _FAULTY = 2e-2, 0.2  # the error of a typed sum, and the share of entries that may be no numbers
_RULE = re.compile(r":?[-=]{3,}:?")


@dataclass
class Frame:
    """One way to see the sample as a matrix.

    Attributes:
        above: the rows before the matrix's own, the `header` among them.
        name_column: the field that names each row, or None.
        columns: the fields that hold entries; and `names`, theirs, or None.
        corner: the text that stands above the rows' names.
    """

    sample: Sample
    above: list[Row]
    body: list[Row]
    name_column: int | None
    columns: list[int]
    names: list[str] | None
    corner: str = ""

    def cells(self, fields: list[str]) -> list[str]:
        return [fields[k] if k < len(fields) else "" for k in self.columns]

    def is_remark(self, fields: list[str]) -> bool:
        """A rule, or a lone text that names no state, such as a footnote."""
        words = [field for field in fields if field]
        if len(words) == 1 and value_of(words[0]) is None and words[0] not in ZEROS:
            return not (self.names and names_in_common(words, self.names))
        return all(map(_RULE.fullmatch, words))

    @cached_property
    def rows(self) -> list[list[str]]:
        return [fields for _, fields in self.body if not self.is_remark(fields)]

    @cached_property
    def row_names(self) -> list[str] | None:
        k = self.name_column
        return (
            None if k is None else [bare_name(fields[k]) if k < len(fields) else "" for fields in self.rows]
        )

    @cached_property
    def values(self) -> Array:
        """Of the first cells, with NaN for what is no entry."""
        cells = [self.cells(fields)[:_LOOKED_AT] for fields in self.rows[:_LOOKED_AT]]
        return np.array(
            [[0 if c in ZEROS or c in ON_DIAGONAL else value_of(c) for c in row] for row in cells], float
        )

    @cached_property
    def excess(self) -> int:
        """Rows less columns, without named totals. A table that goes on can still become square."""
        rows = len(self.rows) - sum(map(is_total, self.row_names or ()))
        excess = rows - len(self.columns) + sum(map(is_total, self.names or ()))
        return excess if self.sample.whole else max(excess, 0)

    @property
    def source(self) -> str | None:
        """The side that the corner calls the source, as in `from\\to`. A word below it names the rows."""
        lone = [fields for _, fields in self.body[:1] if self.is_remark(fields)]
        text = " ".join([*(lone[0] if lone else ()), self.corner]).lower()
        if down := re.search(r"([a-z]+)\W*(?:↓|\(rows?\))|(?:↓|\brows?\b)\W*([a-z]+)", text):
            text = f"{down[1] or down[2]} {text}"
        roles = [usual_role(word) for word in re.findall(r"[a-z]{2,}", text)]
        return next(
            ("rows" if role == "source" else "columns" for role in roles if role in ("source", "target")),
            None,
        )


def bare_name(name: str) -> str:
    """R prints [2,] for the second row, and [,2] for the second column."""
    return match[1] if (match := re.fullmatch(r"\[,?([0-9]+),?\]", name)) else name


def matrix_frame(sample: Sample, header: bool | None, insist: bool = False) -> Frame | None:
    """None for an edge list, unless we `insist`. Raises InputError where the table can well be either."""
    if not sample.rows:
        return None
    frames = [f for f in _frames(sample) if f.rows and f.columns and header in (None, f.names is not None)]
    for frame in frames:
        if _names_match(frame) and (insist or _is_matrix_by_names(frame)):
            return frame
    numeric = [
        frame
        for frame in frames
        if not np.isnan(frame.values[:2]).any() and not np.isnan(frame.values[:, :2]).any()
    ]
    for frame in numeric:
        if _is_square(frame) and (insist or _is_matrix_by_entries(frame)):
            return frame
    for frame in numeric:
        if sample.header is None and not _could_be_edges(frame) and _lacks_absorbing(frame):
            return frame
    # What is no edge list is a faulty matrix, and its faults are reported as such.
    for frame in numeric:
        wide = len(frame.columns) > _WIDEST_EDGE_LIST and sample.header is None
        fractions = frame.names is None and frame.name_column is None and _has_fractions(frame.values[:, :2])
        if insist or wide or (fractions and sample.header is None and len(frame.columns) > 1):
            return frame
    for frame in _without_header(sample, 0, named=value_of(sample.rows[0][1][0]) is None):
        mostly_numbers = len(frame.rows) > 2 and frame.columns and np.isnan(frame.values).mean() <= _FAULTY
        if mostly_numbers and sample.header is None and frame.excess == 0 and not _could_be_edges(frame):
            return frame
    if insist:
        raise InputError("the file holds no row of numbers")
    return None


def is_matrix(sample: Sample) -> bool:
    """Whether it surely is a whole one, which speaks for the sample's delimiter."""
    try:
        frame = matrix_frame(sample, None)
    except InputError:
        return False
    if frame is None or min(map(len, frame.rows)) <= frame.columns[-1]:
        return False
    return len(frame.columns) > 1 and (_is_square(frame) or _names_match(frame))


def _frames(sample: Sample) -> Iterator[Frame]:
    """With each of the first rows as the header or as the first of the matrix, up to the first of numbers."""
    for k, (_, top) in enumerate(sample.rows[:TITLE_ROWS]):
        words = [field for field in top if field]
        numbers = all(word in ZEROS or value_of(word) is not None for word in words[1:_LOOKED_AT])
        all_numbers = numbers and (words[0] in ZEROS or value_of(words[0]) is not None)
        if numbers and len(words) + all_numbers > 1:
            yield from _without_header(sample, k, named=not all_numbers)
        if len(words) > 1 and (not numbers or all(re.fullmatch("[0-9]+(\\.0)?", word) for word in words[1:])):
            yield from _with_header(sample, k)
        if numbers and len(words) + all_numbers > 1 and (all_numbers or len(words) > 2):
            return


def _used(rows: list[Row]) -> list[int]:
    return sorted({k for _, fields in rows for k, field in enumerate(fields) if field})


def _without_header(sample: Sample, first: int, named: bool) -> Iterator[Frame]:
    above, body = sample.rows[:first], sample.rows[first:]
    spans = [used := _used(body)]
    # An empty column is a margin; or, where zeros are left blank, it is a state that nothing leads to.
    if any(not fields[k] for _, fields in body for k in used if k < len(fields)):
        spans.append(list(range(used[0] if named else 0, max(len(fields) for _, fields in body))))
    for columns in spans:
        if not named:
            yield Frame(sample, above, body, None, columns, None)
        if named or _counts_up([fields[columns[0]] for _, fields in body if len(fields) > columns[0]]):
            yield Frame(sample, above, body, columns[0], columns[1:], None)


def _with_header(sample: Sample, at: int) -> Iterator[Frame]:
    above, body, top = sample.rows[: at + 1], sample.rows[at + 1 :], sample.rows[at][1]
    named, used = _used(above[-1:]), _used([above[-1], *body])
    # R leaves the corner out, and so does every table that blanks separate.
    if named[0] == used[0] and usual_width(body) == len(filled(top)) + 1:
        yield Frame(sample, above, body, used[0], [k + 1 for k in named], [bare_name(top[k]) for k in named])
    if len(used) > len(named) + 2 or (len(used) > len(named) and sample.delimiter == BLANKS):
        return  # a title
    names = [bare_name(top[k]) if k in named else "" for k in used]
    yield Frame(sample, above, body, used[0], used[1:], names[1:], names[0])
    if names[0]:
        yield Frame(sample, above, body, None, used, names)


def _names_match(frame: Frame) -> bool:
    """Whether the rows have the names of the columns, and mostly numbers."""
    rows, columns = frame.row_names, frame.names
    if not (rows and columns) or value_of(frame.corner) is not None or 2 * len(set(rows)) <= len(rows):
        return False
    if frame.corner and any(
        frame.corner in fields for fields in frame.rows
    ):  # It is a state of an edge list.
        return False
    unprefixed = ([re.sub(r"(?i)^(from|to)[\W_]+", "", name) for name in names] for names in (rows, columns))
    common = names_in_common(next(unprefixed), next(unprefixed))
    enough = common >= (2 if frame.corner else 1) and 2 * common >= max(
        len(rows), min(len(columns), len(rows))
    )
    return (
        enough
        and len(columns) > 1
        and 2 * np.isnan(frame.values).sum() < (np.count_nonzero(frame.values) or 1)
    )


def _is_matrix_by_names(frame: Frame) -> bool:
    """Only numbers as names leave a doubt: pandas gives them to an edge list's rows and columns too."""
    if frame.names != list(map(str, range(len(frame.columns)))) or len(frame.columns) > _WIDEST_EDGE_LIST:
        return True
    if np.isnan(frame.values[:, :2]).any():
        return False
    if not _could_be_edges(frame) or _is_typical(frame):
        return True
    if frame.excess > 0 or not _joins_up(frame.values):
        return frame.excess <= 0
    raise _either(frame)


def _is_square(frame: Frame) -> bool:
    """Also with totals that have no name."""
    named = frame.row_names
    if len(frame.columns) < 2 or (named and len(set(named)) < len(named)):
        return False
    # Numbers that name no column are entries, unless they number the rows.
    numbers = np.array([value for value in map(value_of, named or ()) if value is not None])
    if (
        frame.corner
        and len(numbers) == len(named or ())
        and (_has_fractions(numbers) or (np.diff(numbers) < 0).any())
    ):
        return False
    values = frame.values.T if frame.excess > 0 else frame.values
    sums = values[:, :-1].sum(axis=1)
    totalled = (
        abs(frame.excess) == 1 and min(values.shape) > 1 and np.allclose(values[:, -1], sums, _TYPED, 0)
    )
    return frame.excess == 0 or (totalled and not _could_be_edges(frame))


def _lacks_absorbing(frame: Frame) -> bool:
    whole = frame.sample.whole and max(len(frame.rows), len(frame.columns)) <= _LOOKED_AT
    return whole and lacks_absorbing(frame.values)


def _is_matrix_by_entries(frame: Frame) -> bool:
    size, names = len(frame.columns), frame.names
    numbered = names is not None and all(map(str.isdigit, names))
    if numbered and not _counts_up(names or []) and frame.name_column is None:
        return False
    if numbered and frame.corner and not _is_typical(frame):
        return False  # The header may be a row like the others, and its numbers rates.
    if numbered and size == 2 and frame.name_column is None:
        with_header = np.vstack([np.array(names, float), frame.values])
        if _could_be_edges(frame) and _joins_up(with_header):
            return False
    if np.isnan(frame.values).any() and size <= _WIDEST_EDGE_LIST:
        return not _could_be_edges(frame) and frame.sample.header is None
    if frame.sample.header is not None:  # It names a list's columns, unless those are states.
        ends = {"source", "target"} <= set(map(likely_role, frame.sample.header[1]))
        return not (ends and _could_be_edges(frame)) and _is_typical(frame)
    if not _could_be_edges(frame) or size > _WIDEST_EDGE_LIST:
        firsts = [frame.cells(fields)[0] for fields in frame.rows]
        if frame.name_column is None and size > 2 and _counts_up(firsts) and not _is_typical(frame):
            raise InputError(
                "the first column may only number the rows, which then name no source and target; "
                "if this is a matrix, say --format matrix"
            )
        return True
    if frame.name_column is not None:
        return not all(map(str.isdigit, frame.row_names or ())) or (
            names is not None and not numbered and _is_typical(frame)
        )
    if names is not None:
        has_rate = not numbered and size <= 3 and likely_role(names[-1]) in ("rate", "weight")
        return _is_typical(frame) or (size > 3 if numbered else size > 2 and not has_rate)
    if _is_typical(frame) and size > 3:
        return True
    if size < 3 and (frame.values == [[0, 1], [1, 0]]).all():
        return False  # Both readings give the same network.
    if _is_typical(frame) or size > 3:
        raise _either(frame)
    return False


def _could_be_edges(frame: Frame) -> bool:
    """Whether the fields that would be the sources and the targets could be labels."""
    roles = [likely_role(name) for name in frame.names or ()]
    by_name = [k for k, role in enumerate(roles) if role in ("source", "target") and k < _LOOKED_AT]
    # The rows' names would be the sources, unless they are an index.
    leading = frame.name_column is not None and (frame.names is None or frame.corner)
    ends = by_name or list(range(min(1 if leading else 2, len(frame.columns))))
    cells = [frame.cells(fields)[k] for fields in frame.rows[:_LOOKED_AT] for k in ends]
    values = frame.values[:, ends]
    signed = (values < 0).any() and _sums_to(frame.values, 0)
    return not (
        _has_fractions(values) or signed or any(cell in ZEROS or cell.endswith(("%", "‰")) for cell in cells)
    )


def _is_typical(frame: Frame) -> bool:
    """Whether the entries are those of a matrix of rates, a generator or a stochastic matrix."""
    values = frame.values
    if frame.excess > 0 or np.isnan(values).any():
        return False
    return not values.diagonal().any() or any(_sums_to(values, total) for total in (0, *TOTALS))


def _sums_to(values: Array, total: float) -> bool:
    with np.errstate(all="ignore"):
        margin = _TYPED * (total or abs(values).max())
        return any((abs(values.sum(axis=axis) - total) <= margin).all() for axis in (0, 1))


def _has_fractions(values: Array) -> bool:
    return bool((values[np.isfinite(values)] % 1).any())


def _joins_up(values: Array) -> bool:
    """Whether, as edges, every source is a target too."""
    return set(values[:, 0]) == set(values[:, 1])


def _counts_up(names: list[str]) -> bool:
    return len(names) > 1 and any(names == [*map(str, range(k, k + len(names)))] for k in (0, 1))


def _either(frame: Frame) -> InputError:
    return InputError(
        f"{len(frame.rows)} rows of {len(frame.columns)} numbers can be a matrix or an edge list; "
        "say --format matrix or --format edges"
    )


def refuse_adjacency_list(sample: Sample) -> None:
    """Rows of many lengths, each for another node and naming only those."""
    firsts, rows = {fields[0] for _, fields in sample.rows}, [fields for _, fields in sample.rows]
    ragged = sample.delimiter == BLANKS and sample.whole and len({len(fields) for fields in rows}) > 1
    if ragged and len(firsts) == len(rows) and all(firsts.issuperset(fields) for fields in rows):
        raise InputError(
            "the rows differ in length, as in an adjacency list; say --format adjlist, or mend them "
            "and say --format edges"
        )
