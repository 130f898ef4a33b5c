"""Graphs whose nodes have names and whose edges have attributes."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...network import paired_roles, usual_role
from ..contents import ROWS_PER_PIECE, Facts, Options, Piece, default_of, is_role, line_error, shown
from ..labels import as_integers, label_array
from ..text.batch import Batch
from ..text.numerals import value_of
from .column_names import assign, remark_on_choice, requested


class Edge(NamedTuple):
    line: int
    source: Any
    target: Any
    attributes: dict[str, str]
    mutual: bool = False


class Nodes:
    """Numbers nodes as they are mentioned, since an edge may come before its nodes."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self._undeclared: dict[str, int] = {}

    def declare(self, line: int, name: str) -> int:
        if name in self.numbers and self._undeclared.pop(name, None) is None:
            raise line_error(line, f"the node {shown(name)} is declared twice")
        return self.numbers.setdefault(name, len(self.numbers))

    def mention(self, line: int, name: str) -> int:
        if name not in self.numbers:
            self._undeclared[name], self.numbers[name] = line, len(self.numbers)
        return self.numbers[name]

    def require_declared(self) -> None:
        for name, line in self._undeclared.items():
            raise line_error(line, f"the edge joins {shown(name)}, which is not a node of the graph")


def label_pieces(labels: Sequence[str], facts: Facts) -> Iterator[Piece]:
    """The names of all states."""
    facts.states = len(labels)
    names: Sequence[Any] = as_integers(list(labels)) or labels
    for start in range(0, len(names), ROWS_PER_PIECE):
        yield {"labels": label_array(list(names[start : start + ROWS_PER_PIECE]))}


def edge_pieces(edges: Iterator[Edge], numbered: bool, options: Options, facts: Facts) -> Iterator[Piece]:
    """The first edges show which attribute is the rate."""
    first = list(islice(edges, ROWS_PER_PIECE))
    if not first:
        return
    examples = {name: value for edge in first for name, value in edge.attributes.items()}
    names, wanted = list(examples), requested(options.columns)
    if not all(map(is_role, wanted)):
        raise InputError("in a graph, --columns names attributes of the edges, as in --columns rate=NAME")
    found = assign(names, wanted, [value_of(value) is not None for value in examples.values()], graph=True)
    remark_on_choice(names, found, facts.notes)
    used = {role: names[k] for role, k in found.items()}
    batch = Batch(range(2**62) if numbered else None, list(used))
    lacking: dict[str, int] = {}
    edges = chain(first, edges)
    while some := list(islice(edges, ROWS_PER_PIECE)):
        for line, source, target, attributes, _ in some:
            for name in attributes.keys() - examples.keys():
                if usual_role(name) or paired_roles([used.get("rate", ""), name]):
                    raise line_error(line, f"{shown(name)} appears here first; give it to the first edge too")
                examples[name] = ""
            for role in (role for role, name in used.items() if name not in attributes):
                # An edge without a weight has weight 1 by custom, but there is no customary rate.
                if usual_role(used[role]) != "weight" and role == "rate":
                    raise line_error(line, f"this edge has no {shown(used[role])}, though others have")
                if role != "reverse_rate":
                    lacking.setdefault(role, line)
            batch.add(line, source, target, *(attributes.get(used[r], str(default_of(r))) for r in used))
        yield batch.take() | {"mutual": np.array([edge.mutual for edge in some])}
    for role, line in lacking.items():
        facts.notes.append(f"took a missing {used[role]!r} as {default_of(role):g}, first on line {line}")
