"""networkx's adjacency lists: a node with its neighbours on one line, or its degree and a line for each."""

import re
from collections.abc import Iterator

from ...errors import InputError
from ..contents import Facts, Options, Piece, line_error, shown
from ..source import Source
from ..text.fields import BLANKS, COMMENT_MARKS, Splitter
from ..text.lines import Lines
from ..text.numerals import value_of
from .attribute_list import attributes_in
from .attributes import Edge, Nodes, edge_pieces, label_pieces

_NEIGHBOUR = re.compile(r"(.+?)\W\{((?:'.*)?)\}")


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("an adjacency list", "source", "part", "decimal", "header")
    lines, nodes, splitter = Lines(source, options, facts), Nodes(), Splitter(options.delimiter or BLANKS)
    multiline = any(_NEIGHBOUR.fullmatch(text.strip()) for _, text in lines.ahead(1000))
    rows = ((n, text) for n, line in lines if (text := line.strip()) and not text.startswith(COMMENT_MARKS))
    listed: set[str] = set()

    def edges() -> Iterator[Edge]:
        for line, text in rows:
            name, *rest = splitter.split(line, text)
            node = nodes.mention(line, name)
            listed.add(name)
            if not multiline:
                yield from (Edge(line, node, nodes.mention(line, other), {}) for other in rest if other)
                continue
            if len(rest) != 1 or not rest[0].isdecimal():
                raise line_error(line, "expected a node and the number of its neighbours")
            for _ in range(int(rest[0])):
                number, entry = next(rows, (0, ""))
                if not (match := _NEIGHBOUR.fullmatch(entry)):
                    cause = f"the node on line {line} announces {rest[0]} neighbours, but has fewer"
                    raise line_error(number, cause) if number else InputError(cause)
                yield Edge(number, node, nodes.mention(number, match[1]), attributes_in(number, match[2]))

    yield from edge_pieces(edges(), True, options, facts)
    if weights := [name for name in nodes.numbers.keys() - listed if (value_of(name) or 0) % 1]:
        raise InputError(
            f"{shown(min(weights))} looks like a weight, but an adjacency list names only nodes; give such a "
            "node a line of its own, or save the graph as an edge list"
        )
    if not options.undirected:
        facts.notes.append(
            "an adjacency list does not say if it is directed: took it so (or use --undirected)"
        )
    yield from label_pieces(list(nodes.numbers), facts)
