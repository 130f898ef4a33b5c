"""Runs of ordinary lines through the compiled kernels, on two cores where this process has them."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ...arrays import Array
from ...parallel import has_spare_core, side_by_side
from ..contents import Piece
from . import kernels
from .batch import Batch
from .lines import Lines

_MOST_ROWS = 1 << 19


def compiled_pieces(
    lines: Lines, batch: Batch, delimiter: str, widths: range, positions: Sequence[int]
) -> Iterator[Piece]:
    """The rows up to the next unusual line, or until a chunk is full."""
    chunks = [_Chunk(batch, delimiter, widths, positions) for _ in range(1 + has_spare_core())]
    # An unusual line wastes the work behind it, so a block is only cut once another had none.
    active = chunks[:1]
    while lines.fill():
        cuts = [lines.offset, lines.end]
        if len(active) == 2:
            cuts.insert(1, lines.block.index(b"\n", sum(cuts) // 2) + 1)
        shares = list(zip(active, pairwise(cuts), strict=True))
        side_by_side(*(partial(chunk.scan, lines.block, *share) for chunk, share in shares))
        for chunk, (_, stop) in shares:
            if chunk.rows:
                if isinstance(chunk.ends, bytes) and batch.states is not None:
                    return
                yield chunk.piece(lines.number + 1)
            lines.offset, lines.number = chunk.reached, lines.number + chunk.passed
            if chunk.reached < stop:
                return
        active = chunks


class _Chunk:
    """Whole lines of one block. `scan` changes nothing else, so it may run in any thread."""

    def __init__(self, batch: Batch, delimiter: str, widths: range, positions: Sequence[int]) -> None:
        self._batch = batch
        self._shape = (ord(delimiter), widths[0], widths[-1])
        self._slots = np.full(max(positions) + 1, -1)
        self._slots[list(positions)] = range(len(positions))
        self._spans = np.empty((len(positions), _MOST_ROWS, 2), np.int32)
        self._lines = np.empty(_MOST_ROWS, np.int64)

    def scan(self, block: bytes, start: int, stop: int) -> None:
        self._text = text = np.frombuffer(block, np.uint8, stop)
        spans, mark = self._spans, ord(self._batch.numerals.mark or "\0")
        self.rows, self.passed, self.reached = kernels.locate_fields(
            text, start, *self._shape, self._slots, spans, self._lines
        )
        ends = np.empty((self.rows, 2), np.int64)
        integers = kernels.read_integers(text, spans, ends)
        self.ends = ends if integers else kernels.join_labels(text, spans, self.rows).tobytes()
        self._columns = [kernels.read_floats(text, fields[: self.rows], mark) for fields in spans[2:]]

    def piece(self, first_line: int) -> Piece:
        """What `scan` found, with the numbers that it left to Python."""
        numbers: Array = self._lines[: self.rows] + first_line
        values = dict(zip(self._batch.names, self._columns, strict=True))
        for fields, (name, column) in zip(self._spans[2:], values.items(), strict=True):
            left = np.flatnonzero(column % 1 != 0 if name == "channel" else np.isnan(column))
            tokens = [str(self._text.data[start:end], "utf-8") for start, end in fields[left].tolist()]
            column[left] = self._batch.numerals.column(tokens, numbers[left].tolist(), name)
        return self._batch.checked(self.ends, values, numbers)
