"""Reading a matrix that is written out in rows, once its frame is known."""

from collections.abc import Iterator
from itertools import dropwhile

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...errors import InputError
from ...network import Axes, match_axes, squared, totals_among
from ..contents import ROWS_PER_PIECE, Facts, Options, Piece, line_error, shown
from ..text.batch import require_valid
from ..text.fields import Row, Splitter
from ..text.lines import Lines
from ..text.numerals import Numerals
from .attributes import label_pieces
from .sample import CELLS, filled
from .shape import ON_DIAGONAL, ZEROS, Frame, bare_name

_OR_EDGES = "if this is an edge list, say --format edges"
_SPARE_ROWS = 2  # beyond the columns, of which a matrix without names for its rows may have totals


def read(frame: Frame, rest: Lines | Iterator[Row], options: Options, facts: Facts) -> Iterator[Piece]:
    """Its nonzero entries are held whole, since the last row may say where the first belongs."""
    options.refuse("a matrix", "columns")
    if titles := frame.above[: -1 if frame.names else None]:
        facts.notes.append(f"skipped the title, lines {titles[0][0]} to {titles[-1][0]}")
    table = _Table(frame, Numerals(options.decimal, frame.sample.delimiter), facts.notes)
    rows = Splitter(frame.sample.delimiter).rows(rest) if isinstance(rest, Lines) else rest
    for line, fields in dropwhile(lambda row: row[0] < frame.body[0][0], rows):
        table.add(line, fields)
    ends, values, axes = table.finish()
    facts.states, facts.matrix, facts.source = len(axes.labels), True, axes.source or frame.source
    if frame.names or frame.row_names:
        yield from label_pieces(axes.labels, facts)
    for start in range(0, len(values), ROWS_PER_PIECE):
        yield {"ends": ends[start : start + ROWS_PER_PIECE], "rate": values[start : start + ROWS_PER_PIECE]}


class _Table:
    def __init__(self, frame: Frame, numerals: Numerals, notes: list[str]) -> None:
        self._frame, self._numerals, self._notes = frame, numerals, notes
        self._lines: list[int] = []
        self._names: list[str] = []
        self._entries: list[tuple[Array, Array]] = []
        self._marks: list[tuple[int, int, str]] = []

    def add(self, line: int, fields: list[str]) -> None:
        frame, size = self._frame, len(self._frame.columns)
        if frame.is_remark(fields):
            if len(self._lines) or not frame.source:
                self._notes.append(f"skipped line {line}: {shown(' '.join(filter(None, fields)))}")
            return
        cells, name = frame.cells(fields), "" if frame.name_column is None else fields[frame.name_column]
        outside = sum(map(bool, fields)) - sum(map(bool, cells)) - bool(name)
        if outside or (len(fields) <= frame.columns[-1] and frame.sample.delimiter != CELLS):
            count = len(filled(fields)) - frame.columns[0]
            raise line_error(line, f"the matrix has {size} columns, but this row has {count}; {_OR_EDGES}")
        if len(self._lines) >= (2 * size if frame.name_column is not None else size) + _SPARE_ROWS:
            raise self._too_many_rows()
        if not ZEROS.isdisjoint(cells):
            self._notes.append("took the empty cells and dashes of the matrix as 0")
        self._marks += [(len(self._lines), k, cell) for k, cell in enumerate(cells) if cell in ON_DIAGONAL]
        tokens = ["0" if cell in ZEROS or cell in ON_DIAGONAL else cell for cell in cells]
        values = self._numerals.column(tokens, [line] * size, "entry")
        self._entries.append((np.flatnonzero(values), values[values != 0]))
        self._lines.append(line)
        self._names.append(bare_name(name))

    def finish(self) -> tuple[Array, Array, Axes]:
        """The (row, column) of each entry as states, and its value."""
        self._numerals.finish(self._notes)
        names = self._frame.names or [""] * len(self._frame.columns)
        columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        rows = np.repeat(np.arange(len(self._lines)), [len(places) for places, _ in self._entries])
        whole = sparse.coo_array((values, (rows, columns)), (len(self._lines), len(names)))
        totals = totals_among(self._names, names, whole)
        if any(side.any() for side in totals):
            self._notes.append("left out the totals")
        kept = ~totals[0][rows] & ~totals[1][columns]
        rows, columns, values = rows[kept], columns[kept], values[kept]
        lines = [np.flatnonzero(~side) for side in totals]
        axes = self._axes(
            lines[0], lines[1], whole.tocsr()[lines[0]][:, lines[1]], not (rows > columns).any()
        )
        states = [np.full(len(side), -1) for side in totals]
        states[0][~totals[0]], states[1][~totals[1]] = axes.rows, axes.columns
        for row, column, mark in self._marks:
            if -1 != states[0][row] != states[1][column] != -1:
                raise line_error(self._lines[row], f"the entry is {shown(mark)}, which is not a number")
        ends = np.column_stack([states[0][rows], states[1][columns]])
        require_valid(
            {"rate": values}, lambda k: f"line {self._lines[rows[k]]}, column {columns[k] + 1}", ends
        )
        return ends, values, axes

    def _axes(self, rows: Array, columns: Array, entries: sparse.csr_array, progressive: bool) -> Axes:
        frame = self._frame
        row_names = None if frame.name_column is None else [self._names[k] for k in rows]
        names = frame.names and [frame.names[k] for k in columns]
        if "" in (row_names or ()):
            raise line_error(
                self._lines[rows[(row_names or []).index("")]], "this row of the matrix has no name"
            )
        if "" in (names or ()):
            raise line_error(frame.above[-1][0], "a column of the matrix has no name")
        if row_names and names:
            return match_axes(row_names, names, progressive, self._notes)
        height, width = squared(entries, self._notes).shape
        labels = row_names or names or list(map(str, range(height)))
        if len(rows) > len(columns) and not height == width == len(labels):
            raise self._too_many_rows()
        if not height == width == len(labels):
            raise InputError(f"the matrix has {len(columns)} columns but only {len(rows)} rows; {_OR_EDGES}")
        axes = match_axes(labels, labels, progressive, self._notes)
        return axes._replace(rows=axes.rows[: len(rows)], columns=axes.columns[: len(columns)])

    def _too_many_rows(self) -> InputError:
        size = len(self._frame.columns)
        line = self._lines[min(size, len(self._lines) - 1)]
        return line_error(line, f"a matrix of {size} columns cannot have more rows; {_OR_EDGES}")
