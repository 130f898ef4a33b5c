"""What every reader is given, and what it gives back.

A reader runs on rank 0 and yields the file as pieces, so it never needs to hold all of it. What
concerns the whole file goes into `Facts`.
"""

import errno
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..network import REVERSE, is_knob
from .annotating import ModelColumns

# Columns of consecutive transitions. "ends" holds (source, target) pairs, as an array or as labels joined
# by `joined_labels`. The others are "rate", "winding", "drive_re", "drive_im", "cost", "channel",
# "knob_NAME", "mutual" (the edge goes both ways), and "reverse_rate" and its like for the transition back.
# "labels" continues the list of the states' names.
Piece = dict[str, Any]
Columns = str | Sequence[str | int] | Mapping[str, str | int]

ROWS_PER_PIECE = 1 << 16
VALUE_NAMES = ("rate", "winding", "drive_re", "drive_im", "cost", "channel")


def is_value(name: str) -> bool:
    """Whether a column of this name holds a number that a network keeps."""
    return name in VALUE_NAMES or is_knob(name)


def is_role(name: str) -> bool:
    """Whether a table can have such a column of numbers: a value, or one that the reverse has of its own."""
    return is_value(name.removeprefix(REVERSE)) and name not in (REVERSE + "winding", REVERSE + "channel")


def default_of(name: str) -> float:
    """For a transition that the file gives no such value."""
    return False if name == "mutual" else float(name in ("rate", "cost", REVERSE + "cost"))


@dataclass(frozen=True)
class Options:
    """The keywords of `read`."""

    format: str | None = None
    columns: Columns | None = None
    undirected: bool = False
    source: str | None = None
    part: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    counts: bool = False
    lag: float | None = None
    largest_component: bool = False
    constants: Mapping[str, Any] | None = None
    box: Mapping[str, int] | None = None
    volume: float | None = None
    grow: bool | float | None = None
    reversible: tuple[str, ...] | None = None
    irreversible: tuple[str, ...] | None = None
    combinatorial: bool | None = None

    def refuse(self, kind: str, *names: str) -> None:
        """An option that would be ignored means that the user expects another kind of file."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"--{name} does not apply, since this is {kind}")


@dataclass
class Facts:
    """Attributes:
    states: their count, if "ends" numbers them from 0. None if "ends" holds labels.
    first_label: the file's own number for state 0.
    transitions: the count that a header announces.
    matrix: "ends" holds (row, column), and "rate" the entries, with the diagonal.
    source: the side of a matrix that the file calls the source.
    undirected: the file says that every edge goes both ways.
    guessed_ends: nothing says which columns hold the states.
    exact_labels: markovsync wrote the labels, so they need no tidying.
    columns: what a model checker knows of the states. Unlike the other facts, they stay on rank 0.
    """

    states: int | None = None
    first_label: int = 0
    transitions: int = 0
    matrix: bool = False
    source: str | None = None
    undirected: bool = False
    guessed_ends: bool = False
    exact_labels: bool = False
    notes: list[str] = field(default_factory=list)
    columns: ModelColumns = field(default_factory=ModelColumns)


def joined_labels(labels: Sequence[str]) -> bytes:
    return "\0".join(labels).encode(errors="replace")


def line_error(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


def shown(text: Any) -> str:
    """A piece of the file, short enough for a message."""
    return repr(text if len(text := str(text)) <= 60 else text[:57] + "...")


def listed(names: Sequence[Any]) -> str:
    return ", ".join(map(shown, names[:12])) + (", ..." if len(names) > 12 else "")


def choose_part(names: Sequence[str], part: str | None, kind: str) -> str:
    """The one of several sheets or matrices that is meant."""
    if not names:
        raise InputError(f"the file holds no {kind}")
    if part is None and len(names) > 1:
        raise InputError(f"the file holds more than one {kind}: {listed(names)}; choose with --part NAME")
    if part is not None and part not in names:
        raise InputError(f"no {kind} is named {part!r}; --part can be {listed(names)}")
    return names[0] if part is None else part


def require_version(found: Any, newest: int, kind: str) -> None:
    if found not in range(1, newest + 1):
        raise InputError(
            f"this {kind} has format version {found}, but this markovsync reads up to {newest}; upgrade it"
        )


@contextmanager
def parser_errors(kind: str) -> Iterator[None]:
    """Other people's parsers answer a damaged file with exceptions of every type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # A damaged offset gives EINVAL. Any other number comes from the disk, not from the file.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        cause = str(error)[:200] or type(error).__name__
        if isinstance(error, NotImplementedError) or "encrypt" in cause.lower():
            raise InputError(f"this {kind} uses a feature that cannot be read ({cause})") from None
        raise InputError(f"damaged or incomplete {kind} ({cause})") from None
