"""Edge tables in Parquet, through pyarrow, a batch of rows at a time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...network import likely_role
from ..contents import Facts, Options, Piece, default_of, parser_errors
from ..source import Source
from .edge_arrays import edge_piece, holds_numbers, roles_of
from .matrices import ENTRIES_PER_PIECE

_FIRST_ROWS = 100


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a Parquet table", "part", "delimiter", "decimal", "encoding", "header")
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "reading Parquet needs pyarrow: run `pip install pyarrow`, or save it as .csv"
        ) from None
    with parser_errors("Parquet file"):
        file = pyarrow.parquet.ParquetFile(source.seekable())
        schema, facts.transitions = file.schema_arrow, file.metadata.num_rows
    names = ["" if name.startswith("__index_level_") else name for name in schema.names]

    def batches(rows: int, places: list[int]) -> Iterator[Any]:
        with parser_errors("Parquet file"):
            yield from file.iter_batches(rows, columns=[schema.names[k] for k in places])

    def is_numeric(k: int) -> bool:
        if (kind := _kind(schema.types[k])) != "text" or not likely_role(names[k]):
            return kind == "number" or (kind == "flag" and bool(likely_role(names[k])))
        first = next(batches(_FIRST_ROWS, [k]), None)
        return first is None or holds_numbers(names[k], _array(first.column(0).drop_null(), names[k], 0))

    numbered = names == list(map(str, range(len(names))))  # as pandas names the columns of a list of tuples
    numeric = list(map(is_numeric, range(len(names))))
    found = roles_of([""] * len(names) if numbered else names, numeric, options, facts)
    for role, k in found.items():
        if _kind(schema.types[k]) is None:
            raise InputError(f"the {role} must be a number or text, but {names[k]!r} holds {schema.types[k]}")
    yield {}
    start = 0
    for batch in batches(ENTRIES_PER_PIECE, list(found.values())):
        with parser_errors("Parquet file"):
            columns = {role: _array(batch.column(schema.names[k]), role, start) for role, k in found.items()}
        for role, k in found.items():
            if role != "reverse_rate" and batch.column(schema.names[k]).null_count:
                facts.notes.append(f"took a missing {role} as {default_of(role):g}")
        yield edge_piece(columns, start)
        start += batch.num_rows


def _kind(kind: Any) -> str | None:
    """Whether a column of this Arrow type holds a "number", a "flag", "text" or something else."""
    name = str(kind.value_type if hasattr(kind, "index_type") else kind)
    if re.match(r"u?int\d|(half)?float|double|decimal", name):
        return "number"
    return "flag" if name in ("bool", "null") else "text" if re.match(r"\w*(string|binary)", name) else None


def _array(column: Any, role: str, start: int) -> Array:
    if column.null_count and role in ("source", "target", "rate"):
        raise InputError(f"transition {start + column.is_null().index(True).as_py()}: the {role} is missing")
    values = column.to_numpy(zero_copy_only=False)
    if column.null_count:
        values = np.where(column.is_null().to_numpy(zero_copy_only=False), default_of(role), values)
    if values.dtype != object:
        return values
    if _kind(column.type) in ("number", "flag") and role not in ("source", "target"):
        return values.astype(float)
    return np.array(
        [v.decode(errors="backslashreplace") if isinstance(v, bytes) else str(v) for v in values], str
    )
