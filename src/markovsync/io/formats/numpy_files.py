"""NumPy's .npy and .npz, and SciPy's sparse .npz. Pickles are never loaded."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...errors import InputError
from ...network import lacks_absorbing, usual_role
from .. import limits
from ..contents import Facts, Options, Piece, choose_part, parser_errors
from ..source import Source
from .edge_arrays import edge_piece, holds_numbers, roles_of
from .matrices import ENTRIES_PER_PIECE, matrix_pieces, real_values

_SPARSE_PARTS = [{"data", "shape", *parts} for parts in (("format",), ("indices", "indptr"), ("row", "col"))]


def array_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the order is Fortran's, and the type."""
    npy = np.lib.format
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About headers from Python 2.
        return (npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0)(
            file
        )


def load_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        shape, fortran, dtype = _safe_header(member, archive.getinfo(name).file_size)
        limits.require_room(math.prod(shape) * dtype.itemsize)
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if fortran else "C")


def _safe_header(file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype]:
    shape, fortran, dtype = array_header(file)
    if dtype.hasobject:
        raise InputError(
            "the array holds pickled Python objects, which are never loaded; "
            "save a sparse matrix with scipy.sparse.save_npz"
        )
    if (needed := math.prod(shape) * dtype.itemsize) > size - file.tell() or not dtype.itemsize:
        raise InputError(f"the file is incomplete: its header announces an array of {needed} bytes")
    return shape, fortran, dtype


def read_npy(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a NumPy array", "part", "delimiter", "decimal", "encoding")
    file = source.seekable()
    with parser_errors("NumPy array"):
        size = file.seek(0, 2)
        file.seek(0)
        shape, fortran, dtype = _safe_header(file, size)
        array = np.memmap(file, dtype, "r", file.tell(), shape, "F" if fortran else "C")
    return _array_pieces(np.asarray(array), options, facts)


def read_npz(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a NumPy archive", "delimiter", "decimal", "encoding")
    archive = source.archive()
    with parser_errors("NumPy archive"):
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if options.part is None and any(parts <= set(names) for parts in _SPARSE_PARTS):
            options.refuse("a matrix", "columns")
            return matrix_pieces(_sparse_matrix(archive, names), facts)
        shapes, kinds = {}, {}
        for name in names:
            with archive.open(f"{name}.npy") as member:
                header = _safe_header(member, 2**63) if len(names) == 1 else array_header(member)
            shapes[name], kinds[name] = header[0], header[2].kind
        vectors = [name for name in names if len(shapes[name]) == 1]
        if options.part is None and (
            options.columns or {"source", "target"} <= set(map(usual_role, vectors))
        ):

            def load(k: int) -> Array:
                return load_array(archive, f"{vectors[k]}.npy")

            numeric = [
                holds_numbers(name, load(k)) if kinds[name] in "SU" else kinds[name] in "biufc"
                for k, name in enumerate(vectors)
            ]
            return _edge_pieces(vectors, numeric, load, options, facts)
        tables = [name for name in names if len(shapes[name]) == 2 and min(shapes[name]) > 1]
        name = choose_part(tables, options.part, "matrix")
        if len(names) > 1:
            facts.notes.append(f"took the array {name!r}, and ignored the others")
        return _array_pieces(load_array(archive, f"{name}.npy"), options, facts)


def _sparse_matrix(archive: zipfile.ZipFile, names: list[str]) -> Any:
    """As scipy.sparse.load_npz, but checked before SciPy's compiled code trusts the indices."""

    def part(name: str) -> Array:
        return load_array(archive, f"{name}.npy")

    shape, data = tuple(part("shape").tolist()), real_values(part("data"))
    if len(shape) != 2:
        raise InputError(f"the matrix must be square, but has shape {shape}")
    layout = str(part("format").astype(str)) if "format" in names else "csr" if "indptr" in names else "coo"
    if layout == "coo":
        return sparse.coo_array(
            (data, tuple(part("coords")) if "coords" in names else (part("row"), part("col"))), shape
        )
    if layout == "dia":
        limits.require_plausible_states(max(shape), data.size)
        return sparse.dia_array((data, part("offsets")), shape).tocoo()
    kind = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[layout]
    starts = part("indptr")
    if (np.diff(starts.astype(np.int64)) < 0).any():
        raise ValueError("indptr decreases")
    matrix = kind((data, part("indices"), starts), shape)
    matrix.check_format(full_check=True)
    return matrix.tocoo()


def _array_pieces(array: Array, options: Options, facts: Facts) -> Iterator[Piece]:
    if names := array.dtype.names:
        numeric = [holds_numbers(name, array[name]) for name in names]
        return _edge_pieces(list(names), numeric, lambda k: array[names[k]], options, facts)
    tall = array.ndim == 2 and array.shape[1] in (2, 3) and len(array) > array.shape[1]
    tall = tall and not lacks_absorbing(array)
    if array.ndim == 2 and (
        options.columns or options.format == "edges" or (tall and options.format != "matrix")
    ):
        width = array.shape[1]
        return _edge_pieces([""] * width, [True] * width, lambda k: array[:, k], options, facts)
    return matrix_pieces(array, facts)


def _edge_pieces(
    names: list[str], numeric: list[bool], load: Any, options: Options, facts: Facts
) -> Iterator[Piece]:
    """An edge list whose column k is `load(k)`."""
    found = roles_of(names, numeric, options, facts)
    with parser_errors("NumPy archive"):
        columns = {role: load(k) for role, k in found.items()}
    if len({column.shape for column in columns.values()}) > 1 or columns["source"].ndim != 1:
        raise InputError("the columns of the edge list must be vectors of one length")
    for start in range(0, len(columns["source"]), ENTRIES_PER_PIECE):
        yield edge_piece(
            {role: each[start : start + ENTRIES_PER_PIECE] for role, each in columns.items()}, start
        )
