"""Edge tables in Parquet, through pyarrow, a batch of rows at a time."""

from collections.abc import Iterator
from typing import Any

from ...arrays import Array
from ...errors import InputError
from ..contents import Facts, Options, Piece, parser_errors
from ..source import Source
from .edge_arrays import edge_piece, roles_of
from .matrices import ENTRIES_PER_PIECE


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
    numeric = [pyarrow.types.is_integer(kind) or pyarrow.types.is_floating(kind) for kind in schema.types]
    numbered = names == list(map(str, range(len(names))))  # as pandas names the columns of a list of tuples
    found = roles_of([""] * len(names) if numbered else names, numeric, options, facts)
    yield {}
    batches, start = (
        file.iter_batches(ENTRIES_PER_PIECE, columns=[schema.names[k] for k in found.values()]),
        0,
    )
    while True:
        with parser_errors("Parquet file"):
            if (batch := next(batches, None)) is None:
                return
            columns = {role: _array(batch.column(schema.names[k]), role, start) for role, k in found.items()}
        yield edge_piece(columns, start)
        start += batch.num_rows


def _array(column: Any, role: str, start: int) -> Array:
    if column.null_count:
        raise InputError(f"transition {start + column.is_null().index(True).as_py()}: the {role} is missing")
    values = column.to_numpy(zero_copy_only=False)
    if values.dtype != object:
        return values
    return values.astype(str if role in ("source", "target", "channel") else float)
