"""Edge lists whose columns are arrays, as in NumPy's files and in Parquet."""

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...network import likely_role
from ..contents import Facts, Options, Piece, joined_labels, parser_errors
from ..text.batch import require_valid
from ..text.numerals import Numerals, value_of
from .column_names import assign, remark_on_choice, requested
from .matrices import real_values

_TELLING_ROWS = 100
_ANY_TYPE = ("source", "target", "rate", "channel")


def roles_of(names: list[str], numeric: list[bool], options: Options, facts: Facts) -> dict[str, int]:
    """The position of each column that is read. Columns without names come in the usual order."""
    options.refuse("an edge list", "source")
    wanted = requested(options.columns)
    if not any(names) and "source" not in wanted:
        usual = dict(zip(("source", "target", "rate"), map(str, range(1, len(names) + 1)), strict=False))
        facts.notes.append(f"took the array's columns as {', '.join(usual)}")
        wanted, facts.guessed_ends = usual | wanted, True
    found = assign(names, wanted, numeric)
    # Text under a name such as "drive" or "cost" is a remark.
    found = {
        role: k
        for role, k in found.items()
        if numeric[k] or role in _ANY_TYPE or role in wanted or role.startswith("reverse_")
    }
    remark_on_choice(names, found, facts.notes)
    return found


def holds_numbers(name: str, column: Array) -> bool:
    """By its type; or, for text whose name gives it a role, by its first entries."""
    if column.dtype.kind not in "SU":
        return column.dtype.kind in "biufc"
    texts = [text for text in _texts(column.ravel()[:_TELLING_ROWS]) if text]
    return bool(likely_role(name)) and (not texts or any(value_of(text) is not None for text in texts))


def edge_piece(columns: dict[str, Array], start: int) -> Piece:
    """From the columns, by their roles, of the transitions from number `start` on."""
    ends = _ends(columns.pop("source"), columns.pop("target"))
    for role in ("drive_re", "reverse_drive_re"):
        if role in columns and columns[role].dtype.kind == "c":
            columns |= {role: columns[role].real, role.removesuffix("re") + "im": columns[role].imag}
    values = {role: _numbers(role, column, start) for role, column in columns.items()}
    require_valid(values, lambda k: f"transition {start + k}")
    return {"ends": ends, **values}


def _numbers(role: str, column: Array, start: int) -> Array:
    if column.dtype.kind in "SU":
        try:
            return Numerals().column(_texts(column), range(start, start + len(column)), role)
        except InputError as error:
            raise InputError(str(error).replace("line", "transition", 1)) from None
    if column.dtype.kind not in "biufc":
        raise InputError(f"the {role} must be a number, but its column holds {column.dtype}")
    values = real_values(column)
    return np.where(np.isnan(values), 0, values) if role == "reverse_rate" else values


def _texts(column: Array) -> list[str]:
    return [t.decode(errors="backslashreplace") if isinstance(t, bytes) else t for t in column.tolist()]


def _ends(source: Array, target: Array) -> Array | bytes:
    if source.dtype.kind == target.dtype.kind == "i":
        return np.column_stack([source, target]).astype(np.int64)
    for side in (source, target):
        whole = side.dtype.kind == "f" and np.isfinite(side).all() and not (side % 1).any()
        if not (whole or side.dtype.kind in "iuSU"):
            raise InputError("sources and targets must be whole numbers or text (a matrix must be square)")
    with parser_errors("array of labels"):
        sides = [_texts(side) for side in (source, target)]
    labels = [
        end if isinstance(end, str) else str(int(end)) for pair in zip(*sides, strict=True) for end in pair
    ]
    return joined_labels([label.replace("\0", "\ufffd") for label in labels])
