"""Edge lists, our own edge table among them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile

import numpy as np

from ...errors import InputError
from ..contents import Facts, Options, Piece, default_of, line_error, require_version, shown
from ..text import records
from ..text.batch import Batch
from ..text.fields import BLANKS, COMMENT_MARKS, Row, Splitter
from ..text.lines import Lines
from ..text.numerals import Numerals, value_of
from . import attribute_list, stored
from .edge_layout import Layout, find_layout
from .sample import CELLS, Sample, filled

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b.*(?:\n%\s*([0-9]{1,18})\b)?")
_SNAP = re.compile(r"Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})")


def read(sample: Sample, rest: Lines | Iterator[Row], options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("an edge list", "source")
    announced = _read_comments(sample.comments, facts)
    if isinstance(rest, Lines) and attribute_list.fits(rest):
        yield from attribute_list.read(rest, options, facts)
        return
    layout = find_layout(sample, options.header, facts)
    if layout.version is not None:
        _check_version(sample, layout.start, layout.version)
        facts.exact_labels = True
    numerals = Numerals(options.decimal, sample.delimiter)
    reader = _RowReader(layout, sample.delimiter, Batch(None, list(layout.roles)[2:], numerals), facts)
    for piece in reader.pieces(rest):
        if reader.mutual:
            piece["mutual"], reader.mutual = np.array(reader.mutual), []
        yield piece
    numerals.finish(facts.notes)
    reader.finish()
    if announced not in (None, reader.batch.count):
        facts.notes.append(f"a comment announces {announced} edges, but the file has {reader.batch.count}")


def is_announced(sample: Sample) -> bool:
    """Whether comments say, as SNAP's and KONECT's do, that an edge list follows."""
    return any(_KONECT.match(comment) or _SNAP.search(comment) for _, comment in sample.comments)


def _read_comments(comments: list[tuple[int, str]], facts: Facts) -> int | None:
    """What SNAP and KONECT say above their lists. Returns the number of edges, if that is given."""
    text = "\n".join(comment for _, comment in comments)
    konect = _KONECT.match(text)
    if konect and konect[1] == "bip":
        cause = "a bipartite KONECT network numbers its two sides separately, so its numbers are no states"
        raise line_error(comments[0][0], cause)
    facts.undirected = konect[1] == "sym" if konect else bool(re.search(r"(?im)^[#%/ \t]*undirected\b", text))
    snap = _SNAP.search(text)
    count = konect[2] if konect else snap[1] if snap else None
    return None if count is None else int(count)


def _check_version(sample: Sample, start: int, position: int) -> None:
    versions = (value_of(fields[position]) for _, fields in sample.below(start) if position < len(fields))
    if version := next(filter(None, versions), None):
        require_version(int(version) if version % 1 == 0 else version, stored.NEWEST_VERSION, "edge table")


class _RowReader:
    """The rules for one row."""

    def __init__(self, layout: Layout, delimiter: str, batch: Batch, facts: Facts) -> None:
        self.batch = batch
        self.mutual: list[bool] = []
        self._layout, self._delimiter, self._facts = layout, delimiter, facts
        self._positions = list(layout.roles.values())
        # Rows that are added to our table by hand may leave out its version.
        self._fewest = layout.width - (layout.version == layout.width - 1)
        self._blank_since: dict[str, int] = {}
        self._disabled_row: int | None = None
        self._marked_label: str | None = None

    def pieces(self, rest: Lines | Iterator[Row]) -> Iterator[Piece]:
        layout = self._layout
        rows = Splitter(self._delimiter).rows(rest, self._comment) if isinstance(rest, Lines) else rest
        rows = dropwhile(lambda row: row[0] <= layout.start, rows)
        if not isinstance(rest, Lines) or layout.direction is not None:
            return records.careful_pieces(rows, self.batch, self._add)
        widths = range(self._fewest, layout.width + 1)
        return records.pieces(rest, rows, self.batch, self._add, self._delimiter, widths, self._positions)

    def finish(self) -> None:
        if self._disabled_row and self._marked_label and not self._facts.exact_labels:
            cause = f"this is a comment, or starts with a label like {shown(self._marked_label)}"
            raise line_error(self._disabled_row, f"{cause}; put such labels in quotes, or delete the comment")
        if self._disabled_row:
            self._facts.notes.append(
                f"skipped comments that look like transitions, from line {self._disabled_row}"
            )
        for name, line in self._blank_since.items():
            self._facts.notes.append(f"took an empty {name} as {default_of(name):g}, first on line {line}")

    def _add(self, line: int, fields: list[str]) -> None:
        if len(fields) != self._layout.width:
            fields = self._fitted(line, fields)
        if fields == self._layout.header:
            self._facts.notes.append(f"skipped the header that line {line} repeats")
            return
        cells = [fields[position] for position in self._positions]
        if not all(map(str.strip, cells)):
            cells = [self._or_default(line, *pair) for pair in zip(self._layout.roles, cells, strict=True)]
        if cells[1].startswith(COMMENT_MARKS):
            self._marked_label = cells[1]
        if self._layout.direction is not None:
            self.mutual.append(_is_mutual(line, fields[self._layout.direction]))
        self.batch.add(line, *cells)

    def _fitted(self, line: int, fields: list[str]) -> list[str]:
        width = self._layout.width
        if self._delimiter == "\t" and len(fields) == 1:
            fields = Splitter(BLANKS).split(line, fields[0])
        elif self._delimiter == "\t" and len(fields) > width == sum(map(bool, fields)):
            fields = [field for field in fields if field]  # Aligned with several tabs.
        count = len(filled(fields))
        if count > width or (len(fields) < self._fewest and self._delimiter != CELLS):
            problem = "too many fields" if count > width else "too few fields"
            hint = (
                " (a comma within a field needs quotes)" if count > width and self._delimiter == "," else ""
            )
            if self._delimiter == BLANKS and self._layout.header is None and {count, width} == {2, 3}:
                hint = " (if a missing weight means 1, say --format ncol)"
            found = shown((self._delimiter or " ").join(fields))
            raise line_error(line, f"{problem}: expected {width}, but {found} has {count}{hint}")
        return [*fields, *[""] * width][:width]

    def _or_default(self, line: int, role: str, cell: str) -> str:
        if cell.strip():
            return cell
        if role in ("source", "target", "rate"):
            raise line_error(line, f"the {role} is missing")
        if role != "reverse_rate":
            self._blank_since.setdefault(role, line)
        return f"{default_of(role):g}"

    def _comment(self, line: int, comment: str) -> None:
        """Notice a comment that has the shape of a row."""
        if self._disabled_row or line <= self._layout.start or comment.lstrip("#%/")[:1] in " \t":
            return
        with suppress(InputError):
            fields = Splitter(self._delimiter).split(line, comment)
            numbers = self._positions[2:]
            if len(fields) == self._layout.width and all(value_of(fields[k]) is not None for k in numbers):
                self._disabled_row = line


def _is_mutual(line: int, kind: str) -> bool:
    """Gephi's column Type."""
    if kind.lower() not in ("directed", "undirected", "mutual"):
        raise line_error(line, f"the type is {shown(kind)}, but must be Directed or Undirected")
    return kind.lower() != "directed"
