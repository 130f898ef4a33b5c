"""Tables in text or in a workbook: finding the delimiter, and handing the table to its reader."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from ...errors import InputError
from ..contents import Facts, Options, Piece
from ..source import Source
from ..text.fields import BLANKS, COMMENT_MARKS, Row, Splitter
from ..text.lines import Lines
from ..text.numerals import value_of
from . import dense, edge_list
from .column_names import requested
from .sample import SAMPLE_ROWS, Sample, filled
from .shape import is_matrix, matrix_frame, refuse_adjacency_list
from .spaced_names import with_whole_names

_DELIMITERS = ("\t", ";", ",", "|", BLANKS)
_PREAMBLE_LINES = 10_000


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a text table", "part")
    lines = Lines(source, options, facts)
    ahead = lines.ahead(_PREAMBLE_LINES)
    delimiter = options.delimiter
    if ahead and (hint := re.fullmatch(r'"?sep=(.)"?[,;\t]*', ahead[0][1], re.IGNORECASE)):
        delimiter = delimiter or hint[1]
        next(lines), ahead.pop(0)
    if delimiter is None:
        samples = [_sample(ahead, candidate, options, lines.in_last_block) for candidate in _DELIMITERS]
    else:
        samples = [_sample(ahead, delimiter, options, lines.in_last_block)]
    sample = samples[0] if delimiter else _likeliest(samples)
    may_be_printed = samples[-1].delimiter == BLANKS and options.format != "edges" and not options.columns
    if may_be_printed and (printed := with_whole_names(samples[-1])) and not is_matrix(sample):
        return read_table(printed, iter(printed.rows), options, facts)
    if not sample.rows:
        _explain_emptiness(lines, sample.delimiter)
    return read_table(sample, lines, options, facts)


def read_table(
    sample: Sample, rest: Lines | Iterator[Row], options: Options, facts: Facts
) -> Iterator[Piece]:
    """`rest` is the whole table, of which `sample` is the start."""
    undecided = options.format is None and options.columns is None and not edge_list.is_announced(sample)
    if undecided:
        refuse_adjacency_list(sample)
    if (undecided or options.format == "matrix") and (
        frame := matrix_frame(sample, options.header, not undecided)
    ):
        return dense.read(frame, rest, options, facts)
    return edge_list.read(sample, rest, options, facts)


def _sample(ahead: list[tuple[int, str]], delimiter: str, options: Options, ends: bool) -> Sample:
    rows: list[Row] = []
    # A misplaced quote speaks against this delimiter, or is reported when its line is read.
    with suppress(InputError):
        rows.extend(islice(Splitter(delimiter).rows(iter(ahead)), SAMPLE_ROWS))
    above = [(number, line.strip()) for number, line in ahead[: rows[0][0] - ahead[0][0]]] if rows else []
    comments = [(number, line) for number, line in above if line.startswith(COMMENT_MARKS)]
    quoted = frozenset(number for number, _ in rows if ahead[number - ahead[0][0]][1].startswith('"'))
    return Sample(
        rows, comments, delimiter, requested(options.columns), ends and len(rows) < SAMPLE_ROWS, quoted
    )


def _likeliest(samples: list[Sample]) -> Sample:
    """Blanks are also part of labels, and commas of numbers, so the mere count of fields cannot decide."""
    blanks = samples[-1]
    in_labels = "".join(field for _, fields in blanks.rows for field in fields[:2])

    def merit(sample: Sample) -> tuple[bool, ...]:
        rows = [fields for _, fields in sample.rows if len(filled(fields)) == sample.width >= 2]
        regular = 2 * len(rows) >= len(sample.rows) > 0
        numbers = sum(any(value_of(field) is not None for field in fields[2:8]) for fields in rows)
        run_together = sum(any(map(_several_numbers, fields[:2])) for fields in rows)
        usable = (
            bool(rows)
            and (bool(sample.header) or 2 * run_together < len(rows))
            and not _aligned_with_tabs(sample)
        )
        rated = numbers > 0 and 2 * numbers >= len(rows)
        if sample is blanks and any(s.width == 2 and s.delimiter in in_labels for s in samples[:-1]):
            rated = False
        headed = usable and sample.header is not None
        return headed, is_matrix(sample), usable and rated, usable and regular, bool(sample.rows)

    return max(samples, key=merit)


def _aligned_with_tabs(sample: Sample) -> bool:
    first = sample.header or sample.rows[0]
    return sample.delimiter == "\t" and "\t\t" in "\t".join(first[1]).strip("\t")


def _several_numbers(field: str) -> bool:
    words = [word for word in field.split(" ", 8)[:8] if word]
    return len(words) > 1 and all(value_of(word) is not None for word in words)


def _explain_emptiness(lines: Lines, delimiter: str) -> None:
    if next(Splitter(delimiter).rows(lines), None):
        raise InputError(f"no row is among the first {_PREAMBLE_LINES} lines or 4 MiB, which is the limit")
    raise InputError("the file holds no transitions: it is empty, or has only comments")
