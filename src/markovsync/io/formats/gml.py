"""GML. networkx's parser refuses repeated edges, and keeps the whole graph."""

import html
import re
from collections.abc import Iterator

from ...errors import InputError
from ...network import usual_role
from .. import limits
from ..contents import Facts, Options, Piece, line_error, shown
from ..source import Source
from ..text.lines import Lines
from .attributes import Edge, Nodes, edge_pieces, label_pieces

_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]]|[^\s\[\]"]+')
_NUMPY_SCALAR = re.compile(r"(?i)^np\.\w+\((.*)\)$")
_KEY = re.compile(r"[^\W\d][\w.:-]*")


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a GML graph", "source", "part", "delimiter", "decimal")
    nodes = Nodes()
    labels: dict[int, str] = {}
    settings: dict[str, str] = {}

    def edges() -> Iterator[Edge]:
        for line, kind, pairs in _graph_items(Lines(source, options, facts)):
            if kind == "graph":
                settings.update(pairs)
            elif kind == "node":
                number = nodes.declare(line, _required(line, kind, pairs, "id"))
                if "label" in pairs:
                    labels[number] = pairs["label"]
            else:
                ends = [
                    nodes.mention(line, _required(line, kind, pairs, end)) for end in ("source", "target")
                ]
                yield Edge(line, ends[0], ends[1], pairs)

    yield from edge_pieces(edges(), True, options, facts)
    nodes.require_declared()
    if settings.get("directed", "0") not in ("0", "1"):
        raise InputError(f"directed is {shown(settings['directed'])}, but must be 0 or 1")
    facts.undirected = settings.get("directed", "0") == "0"
    if "directed" not in settings:
        facts.notes.append("the graph does not say 'directed 1', so by GML's rule it is undirected")
    labelled = len(set(labels.values())) == len(nodes.numbers)
    if labels and not labelled:
        facts.notes.append("the nodes' labels repeat or are incomplete: named the states by their ids")
    yield from label_pieces(
        [labels[k] for k in range(len(labels))] if labelled else list(nodes.numbers), facts
    )


def _required(line: int, kind: str, pairs: dict[str, str], key: str) -> str:
    if key not in pairs:
        raise line_error(line, f"this {kind} has no {key}")
    return pairs.pop(key)


def _graph_items(lines: Lines) -> Iterator[tuple[int, str, dict[str, str]]]:
    """Each node, each edge and at last the graph itself, with its first line and its plain values."""
    opened: list[tuple[int, str, dict[str, str]]] = [(0, "", {})]
    key, graphs = None, 0
    for line, token in _tokens(lines):
        if key is None and token == "]" and len(opened) > 1:
            item = opened.pop()
            if (len(opened) == 1 and item[1] == "graph") or _is_element(opened, item[1]):
                yield item
        elif key is None:
            if not _KEY.fullmatch(key := token):
                raise line_error(line, f"expected a key, but found {shown(token)}")
        elif token == "]":
            raise line_error(line, f"{shown(key)} has no value")
        elif token == "[":
            graphs += len(opened) == 1 and key == "graph"
            if graphs > 1:
                raise line_error(line, "a second graph; keep one graph in a file")
            if len(opened) > limits.NESTING:
                raise line_error(line, f"lists are nested deeper than the limit of {limits.NESTING}")
            opened.append((line, key, {}))
            key = None
        else:
            _, kind, pairs = opened[-1]
            if key in pairs and kind == "edge" and usual_role(key):
                raise line_error(line, f"the edge has {shown(key)} twice")
            value = html.unescape(token[1:-1]) if token.startswith('"') else _NUMPY_SCALAR.sub(r"\1", token)
            # networkx writes a list as a key that repeats.
            pairs[key] = "a list" if key in pairs and kind == "edge" else value
            key = None
    if len(opened) > 1 or key is not None:
        raise line_error(
            lines.number, f"the file ends inside {shown(key or opened[-1][1])}, so it is incomplete"
        )


def _is_element(parents: list[tuple[int, str, dict[str, str]]], kind: str) -> bool:
    return len(parents) == 2 and parents[1][1] == "graph" and kind in ("node", "edge")


def _tokens(lines: Lines) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        tokens = _TOKEN.findall(line)
        while tokens and tokens[-1].count('"') == 1 and tokens[-1].startswith('"'):
            more = next(lines, None)
            if more is None or more[0] - number > limits.QUOTED_LINES:
                raise line_error(number, "a quote is opened and not closed")
            tokens[-1:] = _TOKEN.findall(f"{tokens[-1]}\n{more[1]}")
        for token in tokens:
            if not token.startswith("#"):
                yield number, token
