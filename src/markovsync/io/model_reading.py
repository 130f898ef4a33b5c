"""Reading a model without listing its states."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ..arrays import positive_number
from ..engines import Engine, select_engine
from ..errors import InputError
from ..parallel import Ranks
from ..reactions import Reactions, model_of
from . import sbml
from .contents import Options
from .detection import detect_format
from .formats import prism
from .output import PathLike, as_path
from .reading import checked_constants, naming, note_all, reaction_names
from .source import open_source
from .visibility import require_on_root


def read_model(
    path: PathLike,
    *,
    constants: Mapping[str, Any] | None = None,
    volume: float | None = None,
    reversible: str | Iterable[str] | None = None,
    irreversible: str | Iterable[str] | None = None,
    combinatorial: bool = False,
    rule_terms: bool = False,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> Reactions:
    """Read SBML as `read` does, but list no state. Collective.

    So it also takes what has no list of states: rate rules, fractional stoichiometries, any number of
    molecules, and no volume at all. With `rule_terms`, each term of a rate rule is a reaction, which gives
    the model its noise.
    """
    chosen, notes = select_engine(engine, comm), list[str]()
    ranks = chosen.ranks
    with ranks.together():
        file = as_path(path)
        options = Options(
            constants=None if constants is None else checked_constants(constants),
            volume=None if volume is None else positive_number("volume", volume),
            reversible=reaction_names("reversible", reversible),
            irreversible=reaction_names("irreversible", irreversible),
            combinatorial=bool(combinatorial) or None,
        )
    ranks.require_same("the file to read, or its options", str(file), options, bool(rule_terms))
    require_on_root(ranks, file)

    def text() -> str:
        with open_source(file) as source:
            if detect_format(source, None) != "sbml":
                raise InputError(
                    "this is no SBML model, so it has no reactions; `read` takes it as a network"
                )
            return source.text()

    with naming(path, ranks):
        parts = sbml.read_parts(chosen, ranks.on_root(text), options, bool(rule_terms), notes)
    note_all(ranks, file, notes)
    parts.source, parts.remarks = f"{path}: ", [f"{file.name}: {remark}" for remark in parts.remarks]
    return model_of(parts)


def is_sbml(path: PathLike) -> bool:
    """Of a regular file, which can be read again. Any fault is for a reader to report. Not collective."""
    with suppress(InputError, OSError):
        if (file := as_path(path)).is_file():
            with open_source(file) as source:
                return detect_format(source, None) == "sbml"
    return False


def model_parameters(path: PathLike, format: str | None) -> tuple[list[str], list[str]]:
    """The names of a model's constants, and of the numbers that `read` takes for it. Not collective."""
    with naming(path, Ranks()), open_source(as_path(path)) as source:
        name = detect_format(source, format)
        if name not in ("sbml", "prism"):
            raise InputError("only an SBML or a PRISM model has parameters")
        if name == "sbml":
            return sbml.parameters_of(source.text()), ["volume"]
        return list(prism.declared(source.text())), []
