"""Loading what a command or `write_result` left in a folder."""

from __future__ import annotations

import csv
import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array, one_of
from ..errors import InputError
from ..parallel import Ranks
from ..progress import note
from .formats.column_names import VERSION_COLUMN
from .labels import as_integers
from .output import PathLike, as_path
from .results import FORMAT, FORMAT_VERSION, RECORD, checksum

if TYPE_CHECKING:
    from pandas import DataFrame

_HEADER = ("format", "format_version", "version", "command", "files")
_LABELS = ("state", "source", "target")
_KINDS: dict[str, type] = {
    **dict.fromkeys((*_LABELS, "knob"), object),
    "mode": int,
    "run": int,
    "harmonics": int,
    "best_multiple": int,
}


@dataclass(frozen=True, eq=False)
class SavedResult:
    """A result as it was saved. `saved["ratio"]` is short for `saved.values["ratio"]`.

    Attributes:
        version: of the package that computed it.
        command: the words of the command line.
        seed: of the simulation or study, or else of the random model; or None.
        values: the numbers by their JSON keys, with `residual` and `method`. Lists of numbers are arrays,
            complex numbers are complex again, and a single number that was not finite is None.
        tables: the names that `table` takes.
    """

    version: str
    command: tuple[str, ...]
    seed: int | None
    values: dict[str, Any] = field(repr=False)
    tables: tuple[str, ...]
    _folder: Path = field(repr=False)
    _checksums: dict[str, str] = field(repr=False)

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def table(self, name: str) -> DataFrame:
        """One of `tables`, to the last digit, laid out as `to_pandas` does it."""
        if not self.tables:
            raise InputError("this result has no tables")
        path = self._folder / f"{one_of('name', name, self.tables)}.csv"
        changed = f"has changed since {RECORD} was written"
        intact = True
        try:
            if not (intact := checksum(path) == self._checksums[path.name]):
                note(Ranks(), f"{path} {changed}, and may be another run's")
            with open(path, encoding="utf-8-sig", newline="") as file:
                kinds = [(name, _KINDS.get(name, float)) for name in next(csv.reader(file), [""])]
                if not (kinds[0][0].isidentifier() and kinds[0][0].islower()):
                    raise ValueError("its first line is not the header that was written")
                rows = np.loadtxt(file, kinds, comments=None, delimiter=",", quotechar='"', ndmin=1)
        except (OSError, ValueError, IndexError, csv.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"cannot read {path}{'' if intact else f', which {changed}'}: {cause}") from None
        return _as_computed({name: rows[name] for name, _ in kinds if name != VERSION_COLUMN})


def read_result(folder: PathLike) -> SavedResult:
    """Load the result.json of a command's --out or of `write_result`. Not collective."""
    path = as_path(folder)
    path = path if path.is_file() else path / RECORD
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not a result of markovsync")
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {record.get('format_version')!r}, from markovsync "
            f"{record.get('version')}; this one reads version {FORMAT_VERSION}, so upgrade it"
        )
    try:
        checksums = {name: digest for name, digest in record["files"].items() if Path(name).name == name}
        tables = tuple(name.removesuffix(".csv") for name in checksums if name.endswith(".csv"))
        pairs = _complex_keys(record)
        values = {
            key: value if key == "unfinished" else _restored(value, key in pairs)
            for key, value in record.items()
            if key not in _HEADER
        }
        for key in {"means", "deviations"} & values.keys():
            axes = np.ndim(record.get("times", 0))
            values[key] = {name: _restored(v, np.ndim(v) > axes) for name, v in record[key].items()}
        origin = (record["version"], tuple(record["command"]), record.get("seed"))
    except (KeyError, AttributeError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}: {error})") from None
    return SavedResult(*origin, values, tables, path.parent.absolute(), checksums)


def intact_files(saved: SavedResult) -> tuple[dict[str, str], bool]:
    """The checksums of its files that are as they were written, and whether those are all."""
    intact, recorded = {}, saved._checksums  # noqa: SLF001
    for name, digest in recorded.items():
        with suppress(OSError):
            if checksum(saved._folder / name) == digest:  # noqa: SLF001
                intact[name] = digest
    return intact, intact == recorded


def _complex_keys(record: dict[str, Any]) -> set[str]:
    """A complex number is stored as a pair, and so has one axis more than a real one in its place."""

    def axes(key: str) -> int:
        return np.ndim(record.get(key, 0))

    keys, real_axes = {"eigenvalue", "eigenvalues", "clock_eigenvalue", "multipliers"}, 1
    keys |= {key for key in record if key.removesuffix("_error").endswith("eigenvalue")}
    if {"values", "mean"} <= record.keys():  # a curve of observables over times or frequencies
        keys, real_axes = keys | {"mean", "other_mean", "variance"}, max(axes("times"), axes("omega"))
    if axes("values") > real_axes:
        keys.add("values")
    if "order" in record and axes("value") > axes("error"):  # a grid's error
        keys.add("value")
    return keys


def _restored(value: Any, pairs: bool) -> Any:
    if not isinstance(value, list) or any(isinstance(item, dict | str) for item in value):
        return value
    array = np.array(value).reshape(-1, 2) if pairs and not value else np.array(value)
    if array.dtype == object:
        array = array.astype(float)
    return (array[..., 0] + 1j * array[..., 1])[()] if pairs else array


def _as_computed(columns: dict[str, Array]) -> DataFrame:
    """Labels without their guard against spreadsheets, and complex columns in one piece."""
    import pandas as pd

    named = [name for name in _LABELS if name in columns]
    if named:
        texts = [text.removeprefix("'") for name in named for text in columns[name].tolist()]
        labels = pd.Series(as_integers(texts) or texts).to_numpy()
        columns |= zip(named, np.split(labels, len(named)), strict=True)
    if "knob" in columns:
        columns["knob"] = np.array([text.removeprefix("'") for text in columns["knob"].tolist()], object)
    joined = {}
    for name, values in columns.items():
        stem, part = name[:-3], name[-3:]
        if part not in ("_re", "_im") or not {f"{stem}_re", f"{stem}_im"} <= columns.keys():
            joined[name] = values
        elif part == "_re":
            joined[stem] = values + 1j * columns[f"{stem}_im"]
    table = pd.DataFrame(joined)
    return table.set_index("state") if table.columns[0] == "state" else table
