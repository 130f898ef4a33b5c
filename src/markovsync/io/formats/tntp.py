"""Road networks in the TNTP format: metadata in angle brackets, then a table whose rows end in semicolons."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from ...errors import InputError
from ..contents import Facts, Options, Piece
from ..source import Source
from ..text.fields import Row
from ..text.lines import Lines
from . import edge_list
from .column_names import requested
from .sample import CELLS, SAMPLE_ROWS, Sample

_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read(source: Source, options: Options, facts: Facts) -> Iterator[Piece]:
    options.refuse("a TNTP network", "part", "delimiter", "header")
    metadata: dict[str, str] = {}
    rows = _rows(Lines(source, options, facts), metadata)
    first = list(islice(rows, SAMPLE_ROWS))
    if "NUMBER OF LINKS" not in metadata or not first:
        raise InputError("this TNTP file has no links; give the network's _net file")
    # Files spell the header in many ways, but keep the order of the columns.
    width, wanted = len(first[0][1]), requested(options.columns)
    usual = _COLUMNS.split()
    header = (first[0][0] - 1, [*usual, *(f"column_{k + 1}" for k in range(len(usual), width))][:width])
    if "rate" not in wanted and width > 2:
        facts.notes.append("a road network has no rates; to take another column, say --columns rate=NAME")
        wanted |= {"rate": "capacity"}
    sample = Sample([header, *first], [], CELLS, wanted, len(first) < SAMPLE_ROWS)
    links = 0
    for piece in edge_list.read(sample, chain(first, rows), options, facts):
        links += len(piece.get("rate", ()))
        yield piece
    if links and metadata["NUMBER OF LINKS"] != str(links):
        facts.notes.append(
            f"the metadata announce {metadata['NUMBER OF LINKS']} links, but the file has {links}"
        )


def _rows(lines: Lines, metadata: dict[str, str]) -> Iterator[Row]:
    for line, text in lines:
        if tag := re.match(r"\s*<([^<>]*)>(.*)", text):
            metadata[tag[1]] = tag[2].strip()
        elif fields := text.partition("~")[0].replace(";", " ").split():
            yield line, fields
