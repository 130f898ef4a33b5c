"""The first rows of a table, from which its layout is judged."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from ...errors import InputError
from ...network import likely_role, paired_roles, usual_role
from ..text.fields import BLANKS, Row, Splitter
from ..text.numerals import value_of
from .column_names import position_of

SAMPLE_ROWS = 100
TITLE_ROWS = 30
_WIDEST_HEADER = 30
CELLS = ""  # As a delimiter: the rows come from a workbook.


@dataclass
class Sample:
    """`comments` are those above the first row, `wanted` the columns that the user named.

    `whole` says that the table has no further rows.
    """

    rows: list[Row]
    comments: list[tuple[int, str]]
    delimiter: str
    wanted: dict[str, str]
    whole: bool
    quoted_lines: frozenset[int] = frozenset()

    @cached_property
    def width(self) -> int:
        return usual_width(self.rows)

    @cached_property
    def header(self) -> Row | None:
        """The row, or else the comment, that names the source and the target; or two opposite rates."""
        return self._first(self._names_ends) or self._first(self._names_rates)

    def _first(self, is_header: Callable[[list[str]], bool]) -> Row | None:
        for k, (number, fields) in enumerate(self.rows[:TITLE_ROWS]):
            fields = self._joined(fields)
            if is_header(fields) and not self._is_transition(fields, self.rows[:k] + self.rows[k + 1 :]):
                return number, fields
        for number, comment in reversed(self.comments[-TITLE_ROWS:]):
            text = comment.lstrip("#%/ \t").removeprefix("Columns:").removeprefix("columns:")
            for delimiter in (self.delimiter or BLANKS, ",", BLANKS):
                with suppress(InputError):
                    fields = self._joined(Splitter(delimiter).split(number, text))
                    if len(fields) == self.width and is_header(fields):
                        return number, fields
        return None

    def below(self, line: int) -> list[Row]:
        return [row for row in self.rows if row[0] > line]

    def _joined(self, fields: list[str]) -> list[str]:
        """A header's names, each with the remark in brackets that the delimiter has cut off or cut up."""
        names = fields[:1]
        for field in fields[1:] if len(filled(fields)) > self.width else ():
            unclosed = sum(map(names[-1].count, "([{")) > sum(map(names[-1].count, ")]}"))
            if unclosed or (self.delimiter == BLANKS and field.startswith(("(", "[", "{"))):
                names[-1] += f"{self.delimiter}{field}"
            else:
                names.append(field)
        return names if len(filled(names)) == self.width else fields

    def _names_ends(self, fields: list[str]) -> bool:
        roles = {likely_role(field) for field in fields[:200]}
        for role, column in self.wanted.items():
            if not column.isdigit() and position_of(column, fields) is not None:
                roles.add(role)
        if self.delimiter == BLANKS and len(fields) > self.width + 3:
            return False  # A sentence, such as "rates from one state to the next".
        return {"source", "target"} <= roles

    def _names_rates(self, fields: list[str]) -> bool:
        """States may be called on and off, so such a pair counts only after the first column."""
        if not len(filled(fields)) == self.width <= _WIDEST_HEADER:
            return False
        if any(value_of(field) is not None for field in fields):
            return False
        pairs, last = paired_roles(fields), self.rows[-1][1]
        sure = [k for k, role in pairs.items() if role and (role == "rate" or min(pairs) > 0)]
        return any(k < len(last) and value_of(last[k]) is not None for k in sure)

    @staticmethod
    def _is_transition(fields: list[str], others: list[Row]) -> bool:
        """States may be called u and v, or start and end."""
        if any(usual_role(field) in ("rate", "weight") for field in fields[2:]) or len(filled(fields)) < 2:
            return False
        ends = {field for field in fields if usual_role(field) in ("source", "target")}
        recur = any(ends & set(other) for _, other in others if other != fields)
        return recur or (len(fields) == 3 and value_of(fields[2]) is not None)


def filled(fields: list[str]) -> list[str]:
    """Without the empty fields at the end, which spreadsheets add."""
    end = len(fields)
    while end and not fields[end - 1]:
        end -= 1
    return fields[:end]


def usual_width(rows: list[Row]) -> int:
    counts = Counter(len(filled(fields)) for _, fields in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)
