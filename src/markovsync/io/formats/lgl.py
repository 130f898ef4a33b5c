"""The two formats of the Large Graph Layout program, which igraph writes. In both, a weight is optional.

NCOL has a line `SOURCE TARGET [WEIGHT]` for each edge. LGL has `# SOURCE`, and below it `TARGET [WEIGHT]`.
"""

import re
from collections.abc import Iterator

from ..contents import Facts, Options, Piece, line_error, shown
from ..source import Source
from ..text import records
from ..text.batch import Batch
from ..text.fields import BLANKS, Splitter
from ..text.lines import Lines
from ..text.numerals import Numerals, value_of
from .attributes import Edge, Nodes, edge_pieces, label_pieces

_HEADING = re.compile(r"#[ \t]*(\S+)")


def is_lgl(lines: list[str]) -> bool:
    """Whether the comments of a list are the names of its nodes. The last line may be cut short."""
    nodes, neighbours, node = set(), set(), None
    for line in filter(None, map(str.strip, lines[:-1])):
        name, *rest = line.split()
        if heading := _HEADING.fullmatch(line):
            nodes.add(node := heading[1])
        elif node is None or len(rest) > 1 or (rest and value_of(rest[0]) is None):
            return False
        else:
            neighbours.add((node, name))
    # An edge list that comments group by source has each comment's name in its own lines.
    others = [name for node, name in neighbours if name != node]
    return len(nodes) > 1 and not nodes.isdisjoint(others) and 2 * len(others) >= len(neighbours)


def read_lgl(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("an LGL graph", "source", "part", "delimiter", "decimal", "header")
    nodes = Nodes()

    def edges() -> Iterator[Edge]:
        node = None
        for line, text in Lines(source, options, facts):
            if not (words := text.split()):
                continue
            if heading := _HEADING.fullmatch(text.strip()):
                node = nodes.mention(line, heading[1])
            elif node is None or len(words) > 2 or words[0].startswith("#"):
                raise line_error(line, f"expected # SOURCE, and below it TARGET [WEIGHT], not {shown(text)}")
            else:
                attributes = {"weight": words[1]} if words[1:] else {}
                yield Edge(line, node, nodes.mention(line, words[0]), attributes)

    _note_direction("LGL", options, facts)
    yield from edge_pieces(edges(), True, options, facts)
    yield from label_pieces(list(nodes.numbers), facts)


def read_ncol(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("an NCOL graph", "source", "columns", "part", "delimiter", "header")
    lines, batch = Lines(source, options, facts), Batch(None, numerals=Numerals(options.decimal))
    unweighted: list[int] = []

    def add(line: int, fields: list[str]) -> None:
        if len(fields) not in (2, 3):
            raise line_error(line, f"expected SOURCE TARGET [WEIGHT], not {shown(BLANKS.join(fields))}")
        if len(fields) == 2 and not unweighted:
            unweighted.append(line)
        batch.add(line, *[*fields, "1"][:3])

    _note_direction("NCOL", options, facts)
    yield from records.pieces(lines, Splitter(BLANKS).rows(lines), batch, add, BLANKS, range(3, 4), range(3))
    batch.numerals.finish(facts.notes)
    facts.notes += [f"took a missing weight as 1, first on line {line}" for line in unweighted]


def _note_direction(kind: str, options: Options, facts: Facts) -> None:
    if not options.undirected:
        facts.notes.append(
            f"an {kind} graph does not say if it is directed: took it so (or use --undirected)"
        )
