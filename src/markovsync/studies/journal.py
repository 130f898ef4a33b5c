"""A CSV file that one process appends to, whose rows prove that they are whole."""

import csv
import os
import time
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..io.tables import text_cell
from ..progress import logger
from .sample import Sample

COLUMNS = tuple(column.name for column in fields(Sample))[:-1]
"""Only a sweep's rows have the last field too."""
_HEADERS = [",".join([*COLUMNS, *more, "checksum"]).encode() for more in ([], ["results"])]
_PARSERS: dict[Any, Callable[[str], Any]] = {int: int, float: float, str: lambda text: text.removeprefix("'")}
_COLUMN_PARSERS = [_PARSERS[column.type] for column in fields(Sample)]
_LONGEST_TEXT = 2000


class Journal:
    """No other process ever writes to this file, so it needs no lock, also on a network file system.

    Attributes:
        failure: why a row could not be written, if so.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{uuid.uuid4().hex[:12]}.csv"
        self._length = 0
        self.failure: str | None = None

    def append(self, sample: Sample) -> None:
        """Returns when the row is on disk, or has failed to get there."""
        cells = format_row(sample)
        row = b"%s,%d\n" % (cells, zlib.crc32(cells))
        if self._length == 0:
            row = _HEADERS[bool(sample.results)] + b"\n" + row
        try:
            with open(self._path, "ab") as file:
                file.write(row)
                file.flush()
                os.fsync(file.fileno())
            self._length += len(row)
        except OSError as error:
            # Our reader would skip half a row, but pandas would not.
            with suppress(OSError):
                os.truncate(self._path, self._length) if self._length else self._path.unlink()
            if self.failure is None:
                self.failure = f"cannot write {self._path}: {error.strerror or error}"
                logger.warning("going on, though samples are no longer recorded: %s", self.failure)


def format_row(sample: Sample) -> bytes:
    values = (getattr(sample, name) for name in COLUMNS)
    cells = (_text(value) if isinstance(value, str) else repr(value) for value in values)
    return ",".join([*cells, *[text_cell(sample.results)] * bool(sample.results)]).encode(
        errors="backslashreplace"
    )


def read_journal(path: Path) -> tuple[list[Sample], int]:
    """The whole rows, and the number of damaged ones. The last may be one that is being written."""
    samples, damaged = [], 0
    for line in path.read_bytes().splitlines():
        cells, _, checksum = line.rpartition(b",")
        if cells and checksum == b"%d" % zlib.crc32(cells):
            texts = next(csv.reader([cells.decode()]))
            samples.append(
                Sample(*(parse(text) for parse, text in zip(_COLUMN_PARSERS, texts, strict=False)))
            )
        elif not any(header.startswith(line) for header in _HEADERS):
            damaged += 1
    return samples, damaged


def _text(value: str) -> str:
    return text_cell(value[:_LONGEST_TEXT].replace("\0", " ")) if value else ""
