"""The .tra files of the model checkers PRISM, Storm and MRMC."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ...errors import InputError
from ..annotating import ModelColumns
from ..contents import Facts, Options, Piece, line_error, shown
from ..source import Source
from ..text import records
from ..text.batch import Batch
from ..text.fields import BLANKS, Row, Splitter
from ..text.lines import Lines
from ..text.numerals import count_in
from .companions import has_transition_rewards, read_companions

DISCRETE_TIME = (
    "this is a discrete-time chain P: took it as the generator P − I, so one step is the unit of time"
)
_DECISIONS = "a decision process (MDP, POMDP or Markov automaton)"


def require_chain(kind: str, line: int, facts: Facts) -> None:
    """Of the kinds of model that model checkers know, two are Markov chains."""
    if kind.lower() == "dtmc":
        facts.notes.append(DISCRETE_TIME)
    elif kind.lower() != "ctmc":
        known = {"idtmc": "an interval model", "imdp": "an interval model"}
        what = _DECISIONS if re.search("mdp|^ma$|automat", kind.lower()) else f"a model of type {shown(kind)}"
        raise line_error(line, f"this is {known.get(kind.lower(), what)}; only a CTMC or a DTMC can be read")


def refuse_interval(line: int, rate: str) -> None:
    if rate.startswith("["):
        raise line_error(line, f"{shown(rate)} belongs to an interval model, but a chain has one number here")


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a model checker's file", "source", "columns", "part", "delimiter", "decimal")
    lines = Lines(source, options, facts)

    def comment(line: int, text: str) -> None:
        if kind := re.fullmatch(r"# Transitions \((\w+)\)", text):
            require_chain(kind[1], line, facts)

    rows = Splitter(BLANKS).rows(lines, comment)
    announced = _read_sizes(rows, facts)
    first = facts.first_label
    batch = Batch(range(first, 2**62 if facts.states is None else first + facts.states))
    initial_states: list[int] = []
    yield {}

    def add(line: int, fields: list[str]) -> None:
        if fields[0] == "-":
            initial_states.append(line)
        elif len(fields) > 1 and ":" in fields[1]:
            for field in fields[1:]:
                rate, _, target = field.partition(":")
                refuse_interval(line, rate)
                batch.add(line, fields[0], target.partition(":")[0], rate)
        elif 3 <= len(fields) <= 4 or (len(fields) > 4 and fields[2].startswith("[")):
            refuse_interval(line, fields[2])
            if len(fields) == 4 and re.match(r"[0-9.\[]", fields[3]):
                raise line_error(line, f"four numbers on a line mean {_DECISIONS}, which is no Markov chain")
            batch.add(line, *fields[:3])
        elif len(fields) > 1 or announced is None:  # In PRISM's row form, a state alone has no transitions.
            problem = "few" if len(fields) < 3 else "many"
            raise line_error(line, f"too {problem} fields: expected SOURCE TARGET RATE [ACTION]")

    largest, kept = -1, list[Piece]()
    rewarded = has_transition_rewards(source.path)
    # Without a count to check against, a fourth field needs a look.
    widths = range(3, 4 if announced is None else 5)
    for piece in records.pieces(lines, rows, batch, add, BLANKS, widths, (0, 1, 2)):
        largest = max(largest, int(piece["ends"].max())) if piece else largest
        kept += [{name: column.copy() for name, column in piece.items()}] if piece and rewarded else []
        yield piece
    if facts.states is None:
        facts.states = largest + 1
    if announced not in (None, batch.count, batch.count + len(initial_states)):
        raise InputError(f"the header announces {announced} transitions, but the file has {batch.count}")
    read_companions(source.path, facts, kept)
    if re.search(rb"(?m)^[0-9]+[ \t]+[0-9]+[ \t]+\S+[ \t]+[A-Za-z_]", source.head):
        _read_actions(source, facts.columns)


def _read_actions(source: Source, columns: ModelColumns) -> None:
    """In a pass of their own, which spares the files without any."""
    parts, rest = [], b""
    for chunk in chain(source.chunks(), [b"\n"]):
        lines, _, rest = (rest + chunk).rpartition(b"\n")
        names = re.findall(rb"(?m)^[ \t]*[0-9]+[ \t]+[0-9]+[ \t]+[^\s:]+[ \t]*([^\s#]*)", lines)
        texts = {name: name.decode(errors="replace") for name in dict.fromkeys(names) if name}
        columns.actions += [text for text in texts.values() if text not in columns.actions]
        numbers = {name: columns.actions.index(text) for name, text in texts.items()}
        parts.append(np.array([numbers.get(name, -1) for name in names], np.int32))
    columns.action = np.concatenate(parts)


def _read_sizes(rows: Iterator[Row], facts: Facts) -> int | None:
    """Read the header of any dialect. Returns the number of transitions, if that is given."""
    line, fields = next(rows, (0, []))
    if not fields:
        raise InputError("the file holds no transitions: it is empty, or has only comments")
    if len(fields) == 1 and fields[0].isalpha():
        require_chain(fields[0], line, facts)
        return None
    if fields[0].upper() == "STATES":
        second = next(rows, (line, [""]))
        if len(fields) != 2 or len(second[1]) != 2 or second[1][0].upper() != "TRANSITIONS":
            raise line_error(
                second[0], "expected STATES N, then TRANSITIONS M (only a CTMC or a DTMC can be read)"
            )
        fields, facts.first_label = [fields[1], second[1][1]], 1
    elif len(fields) in (3, 4) and all(field.isdigit() for field in fields):
        cause = f"{len(fields)} numbers on the size line mean {_DECISIONS}, which is no Markov chain"
        raise line_error(line, f"{cause}; if the line is a transition, say --format edges")
    elif len(fields) != 2:
        raise line_error(
            line, "expected the numbers of states and transitions; for a plain list, say --format edges"
        )
    facts.states = count_in(fields[0], line, "the number of states")
    facts.transitions = count_in(fields[1], line, "the number of transitions")
    return facts.transitions
