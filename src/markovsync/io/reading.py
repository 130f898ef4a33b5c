"""Reading a network."""

import codecs
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import one_of, positive_number, real_number
from ..engines import Engine, select_engine
from ..errors import InputError
from ..network import Network
from ..parallel import Ranks
from ..progress import note
from . import sbml
from .contents import Columns, Facts, Options, Piece
from .detection import OUR_BINARY, detect_format
from .formats import (
    adjacency,
    binary,
    dimacs,
    drn,
    gml,
    graphml,
    lgl,
    matlab,
    matrix_market,
    numpy_files,
    pajek,
    parquet,
    petsc_binary,
    prism,
    table,
    tntp,
    tra,
    workbook,
)
from .output import PathLike, as_path
from .pieces import network_of
from .source import Source, open_source
from .visibility import require_on_root

_READERS: dict[str, Callable[[Source, Options, Facts], Iterator[Piece]]] = {
    "table": table.read,
    "workbook": workbook.read,
    "mtx": matrix_market.read,
    "npy": numpy_files.read_npy,
    "npz": numpy_files.read_npz,
    "mat": matlab.read,
    "petsc": petsc_binary.read,
    "tra": tra.read,
    "drn": drn.read,
    "gml": gml.read,
    "graphml": graphml.read,
    "pajek": pajek.read,
    "adjlist": adjacency.read,
    "lgl": lgl.read_lgl,
    "ncol": lgl.read_ncol,
    "dimacs": dimacs.read,
    "tntp": tntp.read,
    "parquet": parquet.read,
}
# Unlike the readers above, these are collective, and take the whole text.
_MODELS: dict[str, Callable[[Engine, str, Options, list[str]], Network]] = {
    "prism": prism.read,
    "sbml": sbml.read,
}
FORMATS = ("edges", "matrix", *(name for name in _READERS if name not in ("table", "workbook")), *_MODELS)
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_MOST_NOTES = 20


def read(
    path: PathLike,
    *,
    format: str | None = None,
    columns: Columns | None = None,
    undirected: bool = False,
    source: str | None = None,
    part: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    counts: bool = False,
    lag: float | None = None,
    largest_component: bool = False,
    constants: Mapping[str, Any] | None = None,
    box: Mapping[str, int] | None = None,
    volume: float | None = None,
    grow: bool | float | None = None,
    reversible: str | Iterable[str] | None = None,
    irreversible: str | Iterable[str] | None = None,
    combinatorial: bool = False,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> Network:
    """Read an edge list, a matrix, a graph, or an SBML or PRISM model, compressed or not. Collective.

    What had to be assumed is logged as a warning. An ambiguous file raises InputError, which names the
    keyword that settles it (as the flag --keyword).

    Args:
        format: "edges" or "matrix" (a table in text or .xlsx), "mtx", "npy", "npz", "mat", "petsc", "tra",
            "drn", "gml", "graphml", "pajek", "adjlist", "lgl", "ncol", "dimacs", "tntp", "parquet", "sbml"
            or "prism". By default the content decides.
        columns: names, or numbers from 1, as ["from", "to", "k"] or {"rate": "k", "winding": 5}.
        undirected: read every edge both ways.
        source: "rows" or "columns", where a matrix has its sources.
        part: the sheet, variable or network to read, where a file has several.
        delimiter: the character between fields; " " is any run of blanks.
        decimal: the decimal mark, "point" or "comma".
        encoding: of a text without a byte-order mark.
        header: whether a table's first row names its columns, where it could be data too.
        counts: the numbers count observed steps, and each state's are divided by their sum.
        lag: the numbers are the probabilities after this time, P = exp(lag·W).
        largest_component: keep the largest strongly connected component. Counts are cut to it first, and
            then divided by their sums.
        constants: values for a model's parameters, as {"N": 16}.
        box, grow: for SBML and PRISM, as in `mass_action`.
        volume: for SBML, the molecules in one unit of substance.
        reversible, irreversible: SBML reactions whose laws are a forward minus a backward rate, and those
            whose laws are one rate, where the laws leave that open.
        combinatorial: in SBML, read A² in the law of a reaction that takes 2A as A(A − 1), and so on.

    >>> ms.read("examples/motor.csv").transitions
    14
    """
    chosen = select_engine(engine, comm)
    ranks = chosen.ranks
    with ranks.together():
        file = as_path(path)
        options = Options(
            format=format and one_of("format", format, FORMATS),
            columns=columns,
            undirected=bool(undirected),
            source=source and one_of("source", source, ("rows", "columns")),
            part=part,
            delimiter=None if delimiter is None else _delimiter(delimiter),
            decimal=decimal and _DECIMAL_MARKS[one_of("decimal", decimal, tuple(_DECIMAL_MARKS))],
            encoding=encoding and _encoding(encoding),
            header=_answer(header),
            counts=bool(counts),
            lag=None if lag is None else positive_number("lag", lag),
            largest_component=bool(largest_component),
            constants=None if constants is None else checked_constants(constants),
            box=box,
            volume=None if volume is None else positive_number("volume", volume),
            grow=grow or None,
            reversible=reaction_names("reversible", reversible),
            irreversible=reaction_names("irreversible", irreversible),
            combinatorial=bool(combinatorial) or None,
        )
    ranks.require_same("the file to read, or its options", str(file), options)
    require_on_root(ranks, file)
    with naming(path, ranks):
        network, notes = _read(chosen, file, options)
    note_all(ranks, file, notes)
    return network.largest_component() if largest_component and not counts else network


@contextmanager
def naming(path: PathLike, ranks: Ranks) -> Iterator[None]:
    """Errors in this block name the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except MemoryError:
        if ranks.size > 1:  # Perhaps on this rank alone, which an InputError must never be.
            raise
        raise InputError(f"{path}: the network needs more memory than there is; use more nodes") from None


def note_all(ranks: Ranks, file: Path, notes: list[str]) -> None:
    for remark in list(dict.fromkeys(notes))[:_MOST_NOTES]:
        note(ranks, f"{file.name}: {remark}")


def _read(engine: Engine, path: Path, options: Options) -> tuple[Network, list[str]]:
    ranks, facts = engine.ranks, Facts()
    with ExitStack() as stack:
        name, text = None, ""
        pieces: Iterator[Piece] = iter(())
        with ranks.together():
            if ranks.rank == 0:
                source = stack.enter_context(open_source(path))
                name = detect_format(source, options.format)
                _require_fitting(name, options)
                if name in _MODELS:
                    text = source.text()
                elif name != OUR_BINARY:
                    pieces = _READERS[name](source, options, facts)
        if (name := ranks.broadcast(name)) == OUR_BINARY:
            return binary.read(engine, path, options, facts.notes), facts.notes
        if name in _MODELS:
            return _MODELS[name](engine, ranks.broadcast(text), options, facts.notes), facts.notes
        return network_of(engine, pieces, facts, options)


def _require_fitting(name: str, options: Options) -> None:
    if name != "sbml":
        options.refuse("no SBML model", "volume", "reversible", "irreversible", "combinatorial")
    if name not in _MODELS:
        options.refuse("no SBML or PRISM model", "constants", "box", "grow")
        return
    options.refuse(
        "a model", "columns", "source", "part", "delimiter", "decimal", "encoding", "header", "lag"
    )
    if options.undirected or options.counts:
        raise InputError("--undirected and --counts do not apply, since this is a model")


def checked_constants(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError('constants must map names to numbers, as in {"N": 16}')
    return {
        str(name): value if isinstance(value, bool) else real_number(f"the constant {name}", value)
        for name, value in given.items()
    }


def reaction_names(keyword: str, given: Any) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = given.split(",") if isinstance(given, str) else list(given) if np.iterable(given) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{keyword} must name reactions, as in ["bind", "release"], not {given!r}')
    return tuple(sorted(name.strip() for name in names)) or None


def _answer(header: Any) -> bool | None:
    if header not in (None, True, False, "yes", "no"):
        raise InputError(f"header must be True or False (--header yes or no), not {header!r}")
    return None if header is None else header in (True, "yes")


def _delimiter(given: str) -> str:
    delimiter = _DELIMITERS.get(given, given)
    if (
        not isinstance(delimiter, str)
        or len(delimiter) != 1
        or delimiter.isalnum()
        or delimiter in '"#\r\n\0'
    ):
        raise InputError(f"delimiter must be one punctuation mark, or tab or space, not {given!r}")
    return delimiter


def _encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding must name one of Python's text encodings, such as cp1250, not {name!r}"
        ) from None
