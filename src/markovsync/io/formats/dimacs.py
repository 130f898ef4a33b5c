"""The graphs of the DIMACS challenges: a line `p KIND NODES ARCS`, and a line for each arc or edge."""

from collections.abc import Iterator

from ...errors import InputError
from ..contents import Facts, Options, Piece, line_error, shown
from ..source import Source
from ..text import records
from ..text.batch import Batch
from ..text.fields import BLANKS
from ..text.lines import Lines
from ..text.numerals import count_in

# For each kind of problem, what a line of the graph holds after its letter and its two nodes.
_NUMBERS = {"sp": ["length"], "max": ["capacity"], "asn": ["cost"], "min": ["low", "capacity", "cost"]}


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a DIMACS graph", "source", "columns", "part", "delimiter", "decimal", "header")
    split = ((line, text.split()) for line, text in Lines(source, options, facts))
    rows = ((line, fields) for line, fields in split if fields and fields[0] not in ("c", "n"))
    line, fields = next(rows, (1, []))
    if len(fields) != 4 or fields[0] != "p":
        raise line_error(line, "expected the problem line: p KIND NODES ARCS")
    names = _NUMBERS.get(fields[1], [])
    facts.states, announced = (count_in(field, line, "the size") for field in fields[2:])
    facts.transitions, facts.first_label, facts.undirected = announced, 1, not names
    rate = names[len(names) // 2] if names else None
    facts.notes.append(
        f"took each arc's {rate} as its rate" if rate else "no rates are given: took every rate as 1"
    )
    batch = Batch(range(1, facts.states + 1))
    yield {}

    def add(line: int, fields: list[str]) -> None:
        if fields[0] != ("a" if names else "e") or len(fields) != 3 + len(names):
            expected = BLANKS.join(["a" if names else "e", "FROM", "TO", *map(str.upper, names)])
            raise line_error(line, f"expected {expected}, not {shown(BLANKS.join(fields))}")
        batch.add(line, fields[1], fields[2], fields[3 + len(names) // 2] if names else "1")

    yield from records.careful_pieces(rows, batch, add)
    if batch.count != announced:
        raise InputError(f"the problem line announces {announced} arcs, but the file has {batch.count}")
