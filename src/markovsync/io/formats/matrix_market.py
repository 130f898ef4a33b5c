"""Matrix Market. scipy.io.mmread takes Fortran's 2.5D+03 for 2.5, and cannot read a piece at a time.

In the files that markovsync writes, comments carry what a matrix cannot: labels, windings, drive, costs.
"""

import re
from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from ...errors import InputError
from ...network import Network, internals
from ..contents import ROWS_PER_PIECE, Facts, Options, Piece, is_value, line_error, require_version, shown
from ..output import PathLike
from ..root_writer import write_text
from ..source import Source
from ..tables import formatted_rows
from ..text import records
from ..text.batch import Batch, require_valid
from ..text.fields import BLANKS, Row, Splitter
from ..text.lines import Lines
from ..text.numerals import Numerals, count_in
from . import stored

_BANNER = re.compile(
    r"%{1,2}\s*MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern)"
    r"\s+(general|symmetric)\s*",
    re.IGNORECASE,
)


def write(network: Network, path: PathLike) -> None:
    """One entry for each transition, with the source in the row. Collective."""
    extras = stored.real_columns(network)
    rate = extras.pop("rate")
    labelled = not stored.labels_are_numbers(network)
    labels = (f"%state {stored.encoded_label(label)}\n" for label in network.labels.tolist() if labelled)
    write_text(
        internals(network).ranks,
        path,
        "%%MatrixMarket matrix coordinate real general\n"
        f"%markovsync {stored.version(network)} {' '.join(['rate', *extras])}\n"
        "% Entry (i, j) is the rate from state i to state j.\n",
        iter(lambda: "".join(islice(labels, ROWS_PER_PIECE)), ""),
        formatted_rows(list(extras.values()), " ", "%transition ") if extras else [],
        f"{network.states} {network.states} {network.transitions}\n",
        formatted_rows([network.source + 1, network.target + 1, rate], " "),
    )


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a Matrix Market file", "columns", "part", "delimiter", "decimal")
    lines = Lines(source, options, facts)
    line, text = next(((n, text.strip()) for n, text in lines if text.strip()), (1, ""))
    if not (banner := _BANNER.fullmatch(text)):
        expected = "%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric"
        raise line_error(line, f"a matrix of rates starts with {expected}, not {shown(text[14:] or text)}")
    layout, field, symmetry = (word.lower() for word in banner.groups())
    ours = any(text.startswith("%markovsync ") for _, text in lines.ahead(1))
    carried = (yield from _carried_columns(lines)) if ours else (0, 0)
    if ours and options.source != "rows":
        options.refuse("a file of markovsync, with its sources in rows", "source")
    facts.matrix, facts.first_label = not ours, int(not ours)
    rows = Splitter(BLANKS).rows(lines)
    size, count = _read_size(rows, layout == "coordinate")
    if carried[0] not in (0, size) or carried[1] not in (0, count):
        raise InputError("the %state and %transition comments do not match the size of the matrix")
    facts.states, facts.transitions = size, count or 0
    yield {}
    symmetric = symmetry == "symmetric"
    batch = Batch(range(1, size + 1), matrix=facts.matrix)
    if count is None:
        pieces = _array_entries(rows, batch, size, symmetric)
    else:
        pieces = _coordinate_entries(lines, rows, batch, count, field == "pattern", facts)
    yield from _mirrored(pieces) if symmetric else pieces


def _read_size(rows: Iterator[Row], sparse: bool) -> tuple[int, int | None]:
    line, fields = next(rows, (0, []))
    if not fields:
        raise InputError("the file ends before the size of the matrix")
    if len(fields) != 2 + sparse:
        raise line_error(line, "expected the size: ROWS COLUMNS" + " ENTRIES" * sparse)
    height, width, *count = (count_in(field, line, "the size") for field in fields)
    if height != width:
        raise line_error(line, f"the matrix must be square, but is {height} × {width}")
    return height, count[0] if sparse else None


def _coordinate_entries(
    lines: Lines, rows: Iterator[Row], batch: Batch, count: int, pattern: bool, facts: Facts
) -> Iterator[Piece]:
    width = 2 if pattern else 3
    if pattern:
        batch.names = ()
        facts.notes.append("no rates are given: took every rate as 1")

    def add(line: int, fields: list[str]) -> None:
        if len(fields) != width:
            problem = "few" if len(fields) < width else "many"
            raise line_error(line, f"too {problem} fields: expected {width}, but found {len(fields)}")
        batch.add(line, *fields)

    yield from records.pieces(lines, rows, batch, add, BLANKS, range(width, width + 1), range(width))
    if batch.count != count:
        raise InputError(f"the header announces {count} entries, but the file has {batch.count}")


def _array_entries(rows: Iterator[Row], batch: Batch, size: int, symmetric: bool) -> Iterator[Piece]:
    """The entries come column by column, of a symmetric matrix from the diagonal down."""
    words = ((word, line) for line, fields in rows for word in fields)
    for column in range(size):
        first = column if symmetric else 0
        found = list(islice(words, size - first))
        if len(found) < size - first:
            raise InputError(f"the file ends in column {column + 1} of {size}")
        tokens, lines = zip(*found, strict=True)
        values = batch.numerals.column(tokens, lines, "entry")
        if len(kept := np.flatnonzero(values)):
            ends = np.column_stack([kept + first + 1, np.full(len(kept), column + 1)])
            yield batch.checked(ends, {"rate": values[kept]}, np.array(lines)[kept])
    if extra := next(words, None):
        raise line_error(extra[1], f"more entries than a matrix of {size} × {size} has")


def _mirrored(pieces: Iterator[Piece]) -> Iterator[Piece]:
    triangles = set()
    for piece in filter(None, pieces):
        sides = np.sign(piece["ends"][:, 0] - piece["ends"][:, 1])
        triangles |= set(np.unique(sides).tolist())
        rows = np.repeat(np.arange(len(sides)), 1 + (sides != 0))
        piece = {name: column[rows] for name, column in piece.items()}
        reverse = np.flatnonzero(rows[1:] == rows[:-1]) + 1
        piece["ends"][reverse] = piece["ends"][reverse, ::-1]
        yield piece
    if {-1, 1} <= triangles:
        raise InputError(
            "a symmetric matrix lists one triangle, but this has entries in both; is it general?"
        )


def _carried_columns(lines: Lines) -> Generator[Piece, None, tuple[int, int]]:
    """Yield what our comments hold. Returns how many labels and transitions they describe."""
    line, text = next(lines)
    version, *names = text.split()[1:] or [""]
    require_version(count_in(version, line, "the version"), stored.NEWEST_VERSION, "Matrix Market file")
    names = names[1:]
    if len(set(names)) < len(names) or "rate" in names or not all(map(is_value, names)):
        raise line_error(line, f"unknown columns in {shown(text)}")
    labels = transitions = 0
    comments = iter(
        lambda: next(lines) if lines.fill() and lines.block[lines.offset] in b"%\n" else None, None
    )
    while some := list(islice(comments, ROWS_PER_PIECE)):
        if states := [_label(line, text[7:]) for line, text in some if text.startswith("%state ")]:
            labels += len(states)
            yield {"labels": np.array(states, dtype=object)}
        if rows := [(line, text.split()[1:]) for line, text in some if text.startswith("%transition ")]:
            transitions += len(rows)
            yield _carried_values(rows, names)
    if names and not transitions:
        raise InputError("the %transition comments are missing")
    return labels, transitions


def _label(line: int, text: str) -> int | str:
    try:
        return stored.decoded_label(text)
    except ValueError:
        raise line_error(line, f"{shown(text)} is no label") from None


def _carried_values(rows: list[Row], names: list[str]) -> Piece:
    for line, fields in rows:
        if len(fields) != len(names):
            raise line_error(line, f"expected {len(names)} numbers, but found {len(fields)}")
    lines = [line for line, _ in rows]
    values = {
        name: Numerals().column([row[k] for _, row in rows], lines, name) for k, name in enumerate(names)
    }
    require_valid(values, lambda row: f"line {lines[row]}")
    return values
