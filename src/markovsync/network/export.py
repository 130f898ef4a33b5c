"""Columns for each state or transition, keyed by the user's labels, as a table or on a graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .internals import Internals

if TYPE_CHECKING:
    from pandas import DataFrame

Columns = dict[str, Array]
STATES, TRANSITIONS = "states", "transitions"


def labelled(network: Internals, rows: str, columns: Columns) -> Columns:
    """This rank's block of the columns, after those that name each state or transition. Collective.

    A model's species or variables follow a state's columns.
    """
    if rows == STATES:
        counts = {name: of() for name, of in network.annotations.coordinates.items()}
        return beside({"state": network.labels} | columns, counts)
    source, target = network.at_ends(network.labels)
    return {"source": source, "target": target} | columns


def beside(columns: Columns, named: Columns) -> Columns:
    """Followed by those with a user's names, which give way to ours."""
    taken = {"state", "source", "target", "mode", "run", "harmonics", "knob", *columns}
    return columns | {
        f"{name}_count" if name in taken else str(name): values for name, values in named.items()
    }


def _whole(network: Internals, rows: str, columns: Columns) -> Columns:
    return {
        name: network.ranks.concatenate(np.asarray(values))
        for name, values in labelled(network, rows, columns).items()
    }


def as_frame(network: Internals | None, rows: str, columns: Columns) -> DataFrame:
    """The whole table on every rank. Rows of other kinds than states and transitions are shared already."""
    import pandas as pd

    if network is None or rows not in (STATES, TRANSITIONS):
        return pd.DataFrame(columns)
    whole = _whole(network, rows, columns)
    if rows == TRANSITIONS:
        return pd.DataFrame(whole)
    index = pd.Index(whole.pop("state"), name="state", tupleize_cols=False)
    return pd.DataFrame(whole, index=index)


def onto_graph(network: Internals, graph: Any, tables: dict[str, Columns]) -> Any:
    """Set the columns as attributes of `graph`, or of a new graph of the network. Collective."""
    nodes = _whole(network, STATES, tables.get(STATES, {}))
    own = network.columns if graph is None else {}
    edges = _whole(network, TRANSITIONS, own | tables.get(TRANSITIONS, {}))
    labels = nodes.pop("state").tolist()
    ends = list(zip(edges.pop("source").tolist(), edges.pop("target").tolist(), strict=True))
    with network.ranks.together():
        if graph is None:
            graph = _new_graph(labels, ends)
        # Nothing is changed until everything is known to fit.
        on_nodes = _node_attributes(graph, labels)
        on_edges = list(_edge_attributes(graph, ends)) if edges else []
    for name, values in nodes.items():
        for attributes, value in zip(on_nodes, values.tolist(), strict=True):
            attributes[name] = value
    for name, values in edges.items():
        both_ways: dict[int, dict[Any, Any]] = defaultdict(dict)
        for attributes, pair, value in zip(on_edges, ends, values.tolist(), strict=True):
            if not graph.is_directed():
                both_ways[id(attributes)][pair] = value
                value = both_ways[id(attributes)]
            attributes[name] = value
    return graph


def require_graph(graph: Any) -> None:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")


def _new_graph(labels: list[Any], ends: list[tuple[Any, Any]]) -> Any:
    try:
        import networkx as nx
    except ImportError:
        raise InputError("to_networkx needs the package networkx; install it with pip") from None
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((label, {}) for label in labels)
    graph.add_edges_from(ends)
    return graph


def _node_attributes(graph: Any, labels: list[Any]) -> list[dict[str, Any]]:
    require_graph(graph)
    for label in labels:
        if label not in graph:
            raise InputError(f"the graph has no node {label!r}; leave it out to get a new graph")
    return [graph.nodes[label] for label in labels]


def _edge_attributes(graph: Any, ends: list[tuple[Any, Any]]) -> Iterator[dict[str, Any]]:
    """For each transition its edge's attributes. Parallel ones take the graph's parallel edges in order."""
    unused: dict[tuple[Any, Any], list[dict[str, Any]]] = {}
    for pair in ends:
        if pair not in unused:
            data = graph.get_edge_data(*pair)
            unused[pair] = [] if data is None else list(data.values()) if graph.is_multigraph() else [data]
        if not unused[pair]:
            raise InputError(
                f"the graph lacks an edge for a transition {pair[0]!r} → {pair[1]!r}; "
                "leave it out to get a new graph"
            )
        yield unused[pair].pop(0)
    for (source, target), rest in unused.items():
        if rest:
            raise InputError(
                f"the graph has more edges {source!r} → {target!r} than the network; they cannot be matched"
            )
