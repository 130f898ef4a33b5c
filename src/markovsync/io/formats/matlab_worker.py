"""A script, run by matlab.py: FOLDER/input.mat becomes names.json and, if the choice is clear, matrix.npz."""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

_STRUCT_DEPTH = 3


def convert(folder: Path, part: str) -> None:
    variables = io.loadmat(folder / "input.mat")
    found = {name: matrix for key, value in variables.items() for name, matrix in matrices(key, value)}
    # One that is not square may lack the rows of absorbing states.
    names = [name for name, each in found.items() if each.shape[0] == each.shape[1] or name == part] or [
        *found
    ]
    (folder / "names.json").write_text(json.dumps(names))
    if part in names or (not part and len(names) == 1):
        matrix = found[part or names[0]]
        if sparse.issparse(matrix) and matrix.format == "csc":
            matrix.check_format(full_check=True)
        if not sparse.issparse(matrix):
            matrix = matrix.astype(np.result_type(matrix, float))
        entries = sparse.coo_array(matrix)
        np.savez(
            folder / "matrix.npz", row=entries.row, col=entries.col, data=entries.data, shape=entries.shape
        )


def matrices(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Also those inside a struct, such as Problem.A of the SuiteSparse collection."""
    if not hasattr(value, "dtype") or name.startswith("__"):
        return
    if value.dtype.names and value.size == 1 and depth < _STRUCT_DEPTH:
        for field in value.dtype.names:
            yield from matrices(f"{name}.{field}", value[field].item(), depth + 1)
    elif value.dtype.kind in "biufc" and value.ndim == 2 and min(value.shape) > 1:
        yield name, value


def limit_memory(size: float) -> None:
    # Windows has no such limit, and macOS refuses some.
    with suppress(ImportError, ValueError, OSError, OverflowError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(size), int(size)))


if __name__ == "__main__":
    limit_memory(float(sys.argv[3]))
    convert(Path(sys.argv[1]), sys.argv[2])
