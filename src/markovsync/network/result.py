"""What every result of a computation on a network can do."""

from __future__ import annotations

import dataclasses
import html
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..arrays import one_of
from ..engines import Engine
from ..errors import InputError
from .export import STATES, TRANSITIONS, Columns, as_frame, onto_graph
from .network import Network, internals

if TYPE_CHECKING:
    from pandas import DataFrame

_LISTED = 6
NO_NETWORK: Any = None
"""The `network` of a result that comes from reactions whose states were never listed."""
R = TypeVar("R", bound="Result")


class Result:
    """Numbers, and tables whose rows are states, transitions, modes or points."""

    network: Network

    def __init_subclass__(cls) -> None:
        # A dataclass keeps a repr that it finds in the class. Its own would print whole arrays.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        parts = []
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                shown = f"[{_cell(value)}]" if field.repr else f"<array {'×'.join(map(str, value.shape))}>"
                parts.append(f"{field.name}={shown}")
            elif isinstance(value, dict):
                parts.append(f"{field.name}={{{_cell(value)}}}")
            elif field.repr and value is not None:
                brief = f"{value:.2g}" if field.name.endswith(("residual", "error")) else _cell(value)
                parts.append(f"{field.name}={repr(value) if isinstance(value, str) else brief}")
        return f"{type(self).__name__}({', '.join(parts)})"

    def to_pandas(self, rows: str | None = None) -> DataFrame:
        """A table with the user's labels, whole on every rank. Collective.

        `rows` chooses where a result has two tables: "states" or "transitions" of a stationary state,
        "states" or "modes" of modes. States are the index; transitions have `source` and `target`.
        """
        tables = self._tables()
        chosen = next(iter(tables)) if rows is None else one_of("rows", rows, tuple(tables))
        return as_frame(None if self.network is None else internals(self.network), chosen, tables[chosen])

    def to_networkx(self, graph: Any = None) -> Any:
        """Set the tables' columns as attributes of a graph's nodes and edges, and return it. Collective.

        Without `graph`, a new MultiDiGraph of the network takes them. Nodes and edges that the network
        lacks stay as they are. An undirected edge gets a dictionary, keyed by (source, target).
        """
        tables = self._tables()
        if not tables.keys() & {STATES, TRANSITIONS}:
            raise InputError(f"a {type(self).__name__} has no values for states or transitions")
        return onto_graph(internals(self.network), graph, tables)

    def _numbers(self) -> dict[str, Any]:
        """What all ranks share. By default, the fields that the repr shows."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _tables(self) -> dict[str, Columns]:
        """Columns by the kind of their rows. By default the numbers, with a row for each point."""
        numbers = {name: value for name, value in self._numbers().items() if value is not None}
        columns = np.broadcast_arrays(*numbers.values())
        return {"points": {name: column.flatten() for name, column in zip(numbers, columns, strict=True)}}

    def _repr_html_(self) -> str:
        cells = {name: _cell(value) for name, value in self._numbers().items() if value is not None}
        if self.network is not None:
            cells["network"] = f"{self.network.states:,} states, {self.network.transitions:,} transitions"
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(cell)}</td></tr>'
            for name, cell in cells.items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"


def detached(result: R, engine: Engine) -> R:
    """Marks a result that has no network, and so needs to know the ranks that share it."""
    vars(result).update(network=None, _engine=engine)
    return result


def engine_of(result: Result) -> Engine:
    return vars(result)["_engine"] if result.network is None else internals(result.network).engine


def numbers_of(result: Result) -> dict[str, Any]:
    """A result's numbers by their JSON keys. With `tables_of`, this is its internal interface."""
    return result._numbers()  # noqa: SLF001


def tables_of(result: Result) -> dict[str, Columns]:
    return result._tables()  # noqa: SLF001


def _cell(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_cell(item)}" for name, item in value.items())
    if isinstance(value, list):
        return " | ".join(map(_cell, value))
    if isinstance(value, np.ndarray):
        rest = f", … ({value.size} values)" if value.size > _LISTED else ""
        return ", ".join(map(_cell, value.ravel()[:_LISTED].tolist())) + rest
    return f"{value:.8g}" if isinstance(value, float | complex) else str(value)
