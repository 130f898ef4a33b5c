"""A matrix as R and pandas print it, whose states have blanks in their names, as "State 1" has."""

from dataclasses import replace

from ..text.fields import Row
from ..text.numerals import value_of
from .sample import TITLE_ROWS, Sample
from .shape import ON_DIAGONAL, ZEROS

Name = tuple[str, ...]
_MOST_WORDS = 10  # in the shortest name


def with_whole_names(sample: Sample) -> Sample | None:
    """The table that blanks have cut, with each name in one field; if its header repeats the rows' names."""
    for k, (line, top) in enumerate(sample.rows[: TITLE_ROWS if sample.whole else 0]):
        body = [row for row in sample.rows[k + 1 :] if _is_entry(row[1][-1]) and len(row[1]) > 2]
        words = min((len(fields) for _, fields in body), default=0)
        for size in range(max(len(body), 2, words - _MOST_WORDS), min(words, 2 * len(body) + 1)):
            names = {tuple(fields[:-size]) for _, fields in body}
            if (header := _header(top, names, size)) and _fits(body, names, size):
                joined = {n: [" ".join(fields[:-size]), *fields[-size:]] for n, fields in body}
                joined[line] = header
                return replace(sample, rows=[(n, joined.get(n, fields)) for n, fields in sample.rows])
    return None


def _is_entry(field: str) -> bool:
    return field in ZEROS or field in ON_DIAGONAL or value_of(field) is not None


def _fits(body: list[Row], names: set[Name], size: int) -> bool:
    worded = any(len(name) > 1 and not all(map(_is_entry, name)) for name in names)
    return (
        worded and len(names) == len(body) > 1 and all(_is_entry(f) for _, row in body for f in row[-size:])
    )


def _header(words: list[str], names: set[Name], size: int) -> list[str] | None:
    """The corner, and the names of `size` columns. Those after the last known name have no row."""
    columns: list[Name] = []
    corner, rest = list[str](), tuple(words)
    while rest and len(columns) < len(names):
        if name := max((name for name in names if rest[: len(name)] == name), key=len, default=()):
            columns.append(name)
        elif columns:
            return None
        else:
            corner.append(rest[0])
        rest = rest[len(name) or 1 :]
    lacking = size - len(names)
    if set(columns) != names or bool(rest) != bool(lacking) or len(rest) % (lacking or 1):
        return None
    length = len(rest) // (lacking or 1)
    columns += [rest[k * length : (k + 1) * length] for k in range(lacking)]
    return [" ".join(name) for name in (corner, *columns) if name]
