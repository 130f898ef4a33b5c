"""The tables of docs/performance.md: `make bench`, or `make bench JOBS="ranks iterations"` for some.

Each measurement has its own process and the machine to itself. Raw results go to standard error. A run
that is interrupted goes on where it was, unless the source has changed. Each table replaces the one that
follows its name in a comment on the page.
"""

import contextlib
import io
import re
import sys

import commands
import comparisons
from measuring import ROOT

PAGE = ROOT / "docs" / "performance.md"
TABLES = (
    commands.analyze,
    commands.largest,
    commands.searches,
    commands.ranks,
    commands.rank_memory,
    commands.iterations,
    commands.protocol,
    comparisons.peers,
    comparisons.passage,
    comparisons.models,
    comparisons.parts_on_ranks,
    comparisons.growth,
    comparisons.messages,
)


def write(table):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        table()
    print(text := printed.getvalue())
    mark = f"<!-- {table.__name__} -->\n"
    page, found = re.subn(rf"{mark}(\|.*\n)*", lambda _: mark + text, PAGE.read_text(encoding="utf-8"))
    if not found:
        sys.exit(f"{PAGE.name} has no line {mark}")
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    tables = {table.__name__: table for table in TABLES}
    if unknown := set(sys.argv[1:]) - set(tables):
        sys.exit(f"no table {', '.join(unknown)}; the tables are {', '.join(tables)}")
    for name in sys.argv[1:] or tables:
        write(tables[name])
