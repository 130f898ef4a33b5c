"""Edge lists whose columns are arrays, as in NumPy's files and in Parquet."""

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...network import channel_numbers
from ..contents import Facts, Options, Piece, joined_labels, parser_errors
from ..text.batch import require_valid
from .column_names import assign, remark_on_choice, requested
from .matrices import real_values


def roles_of(names: list[str], numeric: list[bool], options: Options, facts: Facts) -> dict[str, int]:
    """The position of each column that is read. Columns without names come in the usual order."""
    options.refuse("an edge list", "source")
    wanted = requested(options.columns)
    if not any(names) and "source" not in wanted:
        usual = dict(zip(("source", "target", "rate"), map(str, range(1, len(names) + 1)), strict=False))
        facts.notes.append(f"took the array's columns as {', '.join(usual)}")
        wanted = usual | wanted
    found = assign(names, wanted, numeric)
    remark_on_choice(names, found, facts.notes)
    return found


def edge_piece(columns: dict[str, Array], start: int) -> Piece:
    """From the columns, by their roles, of the transitions from number `start` on."""
    ends = _ends(columns.pop("source"), columns.pop("target"))
    if "drive_re" in columns and columns["drive_re"].dtype.kind == "c":
        columns |= {"drive_re": columns["drive_re"].real, "drive_im": columns["drive_re"].imag}
    if "channel" in columns and columns["channel"].dtype.kind in "OSU":
        columns["channel"] = channel_numbers(columns["channel"].tolist())
    values = {role: real_values(column) for role, column in columns.items()}
    require_valid(values, lambda k: f"transition {start + k}")
    return {"ends": ends, **values}


def _ends(source: Array, target: Array) -> Array | bytes:
    if source.dtype.kind == target.dtype.kind == "i":
        return np.column_stack([source, target]).astype(np.int64)
    for side in (source, target):
        whole = side.dtype.kind == "f" and np.isfinite(side).all() and not (side % 1).any()
        if not (whole or side.dtype.kind in "iuSU"):
            raise InputError("sources and targets must be whole numbers or text (a matrix must be square)")
    with parser_errors("array of labels"):
        sides = [(side.astype(str) if side.dtype.kind == "S" else side).tolist() for side in (source, target)]
    labels = [
        end if isinstance(end, str) else str(int(end)) for pair in zip(*sides, strict=True) for end in pair
    ]
    return joined_labels([label.replace("\0", "\ufffd") for label in labels])
