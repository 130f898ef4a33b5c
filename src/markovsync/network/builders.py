"""From users' arrays and matrices to each rank's blocks of a network."""

import numbers
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array, whole_number
from ..engines.petsc.matrix import local_entries
from ..errors import InputError
from ..parallel import Blocks, Ranks
from ..progress import note
from .absorbing import squared
from .columns import as_column
from .frames import is_frame, labelled_matrix
from .matrix_reading import Reading, transitions_of

Parts = tuple[Array, Array, Array, dict[str, Any]]


def from_whole(ranks: Ranks, source: Any, target: Any, states: Any, columns: dict[str, Any]) -> Parts:
    """This rank's blocks of a network that every rank passed in full."""
    with ranks.together():
        labels, source, target = _number_states(_label_array(source), _label_array(target), states)
        arrays = {name: as_column(name, values) for name, values in columns.items() if values is not None}
        for name, array in arrays.items():
            if array.ndim and array.shape != source.shape:
                raise InputError(f"{name} has shape {array.shape}, but there are {len(source)} transitions")
    ranks.require_same("the network (or pass distributed=True)", labels, source, target, *arrays.values())
    mine = Blocks.even(ranks, len(source)).mine
    local = {name: array[mine] if array.ndim else array for name, array in arrays.items()}
    return labels[Blocks.even(ranks, len(labels)).mine].copy(), source[mine], target[mine], local


def from_shares(ranks: Ranks, source: Any, target: Any, states: Any, columns: dict[str, Any]) -> Parts:
    """This rank's blocks, given its own transitions between numbered states."""
    with ranks.together():
        if not isinstance(states, numbers.Real):
            raise InputError("distributed=True needs states, the number of states")
        count = whole_number("states", states, 1)
        source, target = _label_array(source), _label_array(target)
        _check_numbers(source, target, count)
    ranks.require_same("states and the columns given", count, [v is None for v in columns.values()])
    return Blocks.even(ranks, count).indices(), source, target, columns


def _label_array(labels: Any) -> Array:
    """Labels as integers if all are, and otherwise as the objects that they are."""
    if isinstance(labels, str) or not hasattr(labels, "__iter__"):
        raise InputError(f"source, target and states must be sequences of labels, not {labels!r}")
    if hasattr(labels, "dtype"):
        array = np.asarray(labels)
        if array.ndim != 1:
            raise InputError(f"labels must form a vector, but have shape {array.shape}")
        if array.dtype.kind == "i":
            return array
        # np.loadtxt gives state numbers as floats.
        if array.dtype.kind in "uf" and (abs(array) < 2**53).all() and not (array % 1).any():
            return array.astype(np.int64)
        labels = array.tolist()
    items = list(labels)
    if all(
        isinstance(item, int | np.integer) and not isinstance(item, bool) and abs(int(item)) < 2**63
        for item in items
    ):
        return np.array(items, dtype=np.int64)
    return np.fromiter(items, dtype=object, count=len(items))


def _check_lengths(source: Array, target: Array) -> None:
    if len(source) != len(target):
        raise InputError(f"there are {len(source)} sources but {len(target)} targets")


def _check_numbers(source: Array, target: Array, count: int) -> None:
    _check_lengths(source, target)
    for ends in (source, target):
        if len(ends) and (ends.dtype.kind != "i" or ends.min() < 0 or ends.max() >= count):
            raise InputError(
                f"with states={count}, sources and targets must be integers from 0 to {count - 1}"
            )


def _number_states(source: Array, target: Array, states: Any) -> tuple[Array, Array, Array]:
    """All labels, and the positions among them of each source and target."""
    if isinstance(states, numbers.Real):
        count = whole_number("states", states, 1)
        _check_numbers(source, target, count)
        return np.arange(count), source, target
    _check_lengths(source, target)
    if states is None and source.dtype.kind == target.dtype.kind == "i":
        labels, numbered = np.unique(np.concatenate([source, target]), return_inverse=True)
        return labels, numbered[: len(source)], numbered[len(source) :]
    if (
        states is None
        and len(source)
        and all(isinstance(s, tuple) for s in source)
        and not any(isinstance(t, tuple) for t in target)
    ):
        raise InputError("give the sources and the targets as two lists, not as one list of pairs")
    ends = [label for pair in zip(source.tolist(), target.tolist(), strict=True) for label in pair]
    try:
        labels = _label_array(dict.fromkeys(ends) if states is None else states)
        position = {label: k for k, label in enumerate(labels.tolist())}
        numbered = np.array([position[label] for label in ends], dtype=np.int64)
    except TypeError as error:
        raise InputError(f"labels must be hashable ({error})") from None
    except KeyError as error:
        raise InputError(f"the label {error} is not among the states") from None
    if len(position) < len(labels):
        raise InputError("states names a label twice")
    if any(label is None or (isinstance(label, float) and np.isnan(label)) for label in position):
        raise InputError("a source or target is missing (None or NaN)")
    return labels, numbered[0::2], numbered[1::2]


def from_matrix(ranks: Ranks, matrix: Any, reading: Reading, states: Any) -> Parts:
    """This rank's blocks of the network of a matrix from SciPy, NumPy or pandas that every rank passed."""
    remarks, named = list[str](), None
    with ranks.together():
        if is_frame(matrix):
            matrix, states, named = labelled_matrix(matrix, states, remarks)
        try:
            matrix = squared(matrix if sparse.issparse(matrix) else np.asarray(matrix), remarks)
            _require_square(matrix.shape)
            entries = sparse.coo_array(matrix)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"not a matrix of numbers ({error})") from None
    ranks.require_same("the matrix", entries.shape, entries.row, entries.col, entries.data)
    mine = Blocks.even(ranks, entries.nnz).mine
    share = (entries.row[mine], entries.col[mine], entries.data[mine])
    for remark in remarks:
        note(ranks, remark)
    return _from_entries(Blocks.even(ranks, entries.shape[0]), *share, reading, states, named)


def from_petsc_matrix(ranks: Ranks, matrix: Any, reading: Reading, states: Any) -> Parts:
    """This rank's blocks of the network of a PETSc matrix. It owns the states whose rows it owns."""
    _require_square(matrix.getSize())
    owned, *share = local_entries(matrix)
    return _from_entries(Blocks.of_sizes(ranks, len(owned)), share[0], share[1], share[2], reading, states)


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the matrix must be square, but has shape {shape}")


def _from_entries(
    blocks: Blocks,
    rows: Array,
    columns: Array,
    values: Array,
    reading: Reading,
    states: Any,
    named: str | None = None,
) -> Parts:
    """From any share of a matrix's entries. Transitions come sorted by source and target."""
    ranks = blocks.ranks
    with ranks.together():
        labels = blocks.indices().astype(np.int64)
        if states is not None:
            names = _number_states(rows[:0], rows[:0], states)[0]
            if len(names) != blocks.total:
                raise InputError(f"the matrix has {blocks.total} states, but states names {len(names)}")
            labels = names[blocks.mine].copy()
        if np.iscomplexobj(values) and values.imag.any():
            raise InputError("the matrix must be real, but has an imaginary part")
        values = values.real.astype(float)
        if (bad := ~np.isfinite(values)).any():
            k = bad.argmax()
            raise InputError(
                f"the entry at row {rows[k]}, column {columns[k]} (counted from 0) is {values[k]:g}, "
                "but a rate must be finite and not negative"
            )
    ranks.require_same("source, counts and lag", reading)
    remarks: list[str] = []
    ends, rates = transitions_of(blocks, np.column_stack([rows, columns]), values, reading, named, remarks)
    for remark in remarks:
        note(ranks, remark)
    first, second, rates = blocks.send_to_owners(*ends.T, rates)
    order = np.lexsort((second, first))
    return labels, first[order], second[order], {"rate": rates[order]}
