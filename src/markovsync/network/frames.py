"""A matrix in a pandas DataFrame, whose labels say which row belongs to which column."""

from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError
from .axes import match_axes, totals_among
from .roles import usual_role


def is_frame(matrix: Any) -> bool:
    return all(hasattr(matrix, name) for name in ("index", "columns", "to_numpy"))


def labelled_matrix(frame: Any, states: Any, notes: list[str]) -> tuple[Any, Any, str | None]:
    """The square matrix, the labels of its states, and the side that the axes' names call the source.

    `states` may give the same labels in another order, or new ones.
    """
    try:
        entries = sparse.coo_array(
            frame.sparse.to_coo()
            if all(getattr(kind, "fill_value", 1) == 0 for kind in frame.dtypes)
            else _values(frame, notes)
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"not a matrix of numbers ({error}); if a column names the rows, make it the index"
        ) from None
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    if not (rows and columns):
        raise InputError("the DataFrame is empty")
    kept = [~totals for totals in totals_among(rows, columns, entries)]
    if not all(side.all() for side in kept):
        notes.append("left out the totals")
        entries = entries.tocsr()[kept[0]][:, kept[1]].tocoo()
    rows, columns = (
        [names[k] for k in np.flatnonzero(side)] for names, side in zip((rows, columns), kept, strict=True)
    )
    axes = match_axes(rows, columns, not (entries.row > entries.col).any(), notes)
    labels, place = axes.labels, np.arange(len(axes.labels))
    if isinstance(states, list | tuple | np.ndarray) and sorted(
        map(repr, np.asarray(states, object).tolist())
    ) == sorted(map(repr, labels)):
        order = {label: k for k, label in enumerate(states)}
        place = np.array([order[label] for label in labels])
    ends = place[axes.rows[entries.row]], place[axes.columns[entries.col]]
    roles = [usual_role(str(axis.name)) for axis in (frame.index, frame.columns)]
    named = {("source", "target"): "rows", ("target", "source"): "columns"}.get(
        (roles[0] or "", roles[1] or "")
    )
    matrix = sparse.coo_array((entries.data, ends), shape=(len(labels),) * 2)
    return matrix, labels if states is None else states, axes.source or named


def _values(frame: Any, notes: list[str]) -> Any:
    if frame.isna().any(axis=None):
        notes.append("took the missing entries of the matrix as 0")
    values = frame.to_numpy(dtype=complex, na_value=0)
    return values if values.imag.any() else values.real
