"""What networkx.write_edgelist writes by default: `0 1 {'weight': 2.5}`."""

import re
from collections.abc import Iterator

from ..contents import Facts, Options, Piece, line_error
from ..text.fields import COMMENT_MARKS
from ..text.lines import Lines
from .attributes import Edge, edge_pieces

_EDGE = re.compile(r"([^\s,]+)[\s,]+([^\s,]+)[\s,]+\{((?:'.*)?)\}")
_ATTRIBUTE = re.compile(
    r"'([^']*)': (?:np\.\w+\(([^()]*)\)|'([^']*)'|(\([^()]*\)|\[[^\[\]]*\]|[^,'{}]+))(?:, |\Z)"
)


def fits(lines: Lines) -> bool:
    first = next(_content(iter(lines.ahead(100))), None)
    return first is not None and bool(_EDGE.fullmatch(first[1]))


def read(lines: Lines, options: Options, facts: Facts) -> Iterator[Piece]:
    return edge_pieces((_edge(*row) for row in _content(lines)), False, options, facts)


def _content(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    return ((n, text) for n, line in lines if (text := line.strip()) and not text.startswith(COMMENT_MARKS))


def _edge(line: int, text: str) -> Edge:
    if not (edge := _EDGE.fullmatch(text)):
        raise line_error(line, "expected SOURCE TARGET {attributes}, as on the first line")
    return Edge(line, edge[1], edge[2], attributes_in(line, edge[3]))


def attributes_in(line: int, text: str) -> dict[str, str]:
    """From between the braces of a dictionary."""
    attributes, position = {}, 0
    while position < len(text):
        if not (match := _ATTRIBUTE.match(text, position)):
            raise line_error(line, "cannot read these attributes; write the list with data=['weight']")
        attributes[match[1]], position = match[2] or match[3] or match[4] or "", match.end()
    return attributes
