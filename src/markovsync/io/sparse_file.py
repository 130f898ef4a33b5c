"""A cost or constraint matrix from a file: any shape, real or complex, and no network."""

import re
import zipfile
import zlib
from io import BytesIO
from pathlib import Path
from typing import Any

from scipy import io, sparse

from ..errors import InputError
from ..parallel import available_memory


def read_sparse(path: str) -> sparse.coo_array:
    """From Matrix Market, or from `scipy.sparse.save_npz`. Not collective."""
    try:
        matrix = sparse.load_npz(path) if zipfile.is_zipfile(path) else _matrix_market(path)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        if 16 * max(matrix.shape) > available_memory():
            raise ValueError(f"its shape {matrix.shape} is too large for memory")
        return sparse.coo_array(matrix)
    except (
        OSError,
        ValueError,
        KeyError,
        EOFError,
        OverflowError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"cannot read {path} as a Matrix Market or SciPy sparse matrix: {error}") from None


def _matrix_market(path: str) -> Any:
    # SciPy would read Fortran's 2.5D+03 as 2.5.
    text = re.sub(rb"(?<=[0-9.])[dD](?=[-+]?[0-9])", b"e", Path(path).read_bytes())
    return io.mmread(BytesIO(text))
