"""Transitions found one at a time, turned into checked pieces."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...network import first_fault, is_noise
from ..contents import ROWS_PER_PIECE, Piece, joined_labels, line_error
from .numerals import Numerals, count_in


class Batch:
    """Collects rows of text. `states` is the range of the file's state numbers, or None for labels."""

    def __init__(
        self,
        states: range | None,
        names: Sequence[str] = ("rate",),
        numerals: Numerals | None = None,
        matrix: bool = False,
    ) -> None:
        self.states, self.names, self.numerals = states, names, numerals or Numerals()
        self.count = 0
        self._matrix = matrix
        self._rows: list[tuple[Any, ...]] = []

    def add(self, line: int, source: Any, target: Any, *values: str) -> None:
        self._rows.append((line, source, target, *values))

    @property
    def full(self) -> bool:
        return len(self._rows) >= ROWS_PER_PIECE

    @contextmanager
    def earliest_fault_first(self) -> Iterator[None]:
        """Rows that wait here are not yet checked, and come before the line that fails in this block."""
        try:
            yield
        except InputError:
            self.take()
            raise

    def take(self) -> Piece:
        rows, self._rows = self._rows, []
        if not rows:
            return {}
        lines, _, _, *columns = zip(*rows, strict=True)
        ends: Any = [end for row in rows for end in row[1:3]]
        values = {
            name: self.numerals.column(tokens, lines, name)
            for name, tokens in zip(self.names, columns, strict=True)
        }
        return self.checked(
            joined_labels(ends) if self.states is None else _numbers(ends, lines), values, lines
        )

    def checked(self, ends: Any, values: dict[str, Array], lines: Any) -> Piece:
        """A piece from rows that are already converted."""
        if self.states is not None:
            first, last = self.states.start, self.states.stop - 1
            if ends.min() < first or ends.max() > last:
                row, side = np.argwhere((ends < first) | (ends > last))[0]
                cause = f"there is no state {ends[row, side]}: the states are numbered {first} to {last}"
                raise line_error(lines[row], cause)
            ends = ends - first
        require_valid(values, lambda row: f"line {lines[row]}", ends if self._matrix else None)
        self.count += len(lines)
        return {"ends": ends, **values}


def require_valid(
    values: dict[str, Array], place: Callable[[int], str], entries: Array | None = None
) -> None:
    """Refuse the first row with an impossible value. Of matrix `entries`, the diagonal may be negative."""
    if entries is not None and values:
        signed = (entries[:, 0] == entries[:, 1]) | is_noise(values["rate"])
        values = {"rate": np.where(signed, abs(values["rate"]), values["rate"])}
    if faults := [fault for name, column in values.items() if (fault := first_fault(name, column))]:
        row, cause = min(faults)
        raise InputError(f"{place(row)}: {cause}")


def _numbers(ends: list[Any], lines: Sequence[int]) -> Array:
    numbers = [
        end if isinstance(end, int) else count_in(end, lines[k // 2], "the state")
        for k, end in enumerate(ends)
    ]
    return np.array(numbers, dtype=np.int64).reshape(-1, 2)
