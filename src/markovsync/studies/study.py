"""A study's result, and the tables that show it in its folder."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..io.output import PathLike, as_path, atomic_file
from ..io.tables import write_table
from ..parallel import Ranks
from ..progress import note
from . import record
from .journal import COLUMNS, format_row
from .sample import Point, Sample, Settings
from .summary import EXPONENT_COLUMNS, POINT_COLUMNS, Row, fit_exponents, summarize_points
from .sweep_tables import columns_of, exponent_rows, point_rows, sample_rows

if TYPE_CHECKING:
    from pandas import DataFrame


class Rows(NamedTuple):
    """A study's tables without pandas. `rows_of` gives them to the rest of the package."""

    samples: list[Sample]
    points: list[Row]
    exponents: list[Row]
    shown: list[Row]
    """The samples as users see them."""
    columns: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Study:
    """Samples and their statistics, as pandas tables. docs/studies.md explains each column.

    Attributes:
        seed, family, quantity, tolerance: the settings, with each function given by its name.
        parameter: that of a sweep, whose tables have a column for it and for each quantity; else None.
        failed, missing: how many samples failed, and how many have not been computed yet.
    """

    seed: int
    family: str
    quantity: str
    tolerance: float | None
    failed: int
    missing: int
    _rows: Rows = field(repr=False)
    parameter: str | None = None

    @cached_property
    def samples(self) -> DataFrame:
        """A row for each sample, failed ones included."""
        return _table(self._rows.shown, self._rows.columns[0])

    @cached_property
    def points(self) -> DataFrame:
        """A row for each point: mean, spread, quantiles, and the distance from the limit."""
        return _table(self._rows.points, self._rows.columns[1])

    @cached_property
    def exponents(self) -> DataFrame:
        """A row for each size, or for each quantity of a sweep: the power law through the points."""
        return _table(self._rows.exponents, self._rows.columns[2])

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p>{html.escape(remark)}</p>" for remark in caveats(self))
        return f"<p>{html.escape(repr(self))}</p>{warnings}{self.points.to_html(index=False, max_rows=40)}"


def rows_of(study: Study) -> Rows:
    return study._rows  # noqa: SLF001


def read_study(folder: PathLike) -> Study:
    """All samples that are in a study's folder now, also while jobs write to it. Not collective."""
    path = as_path(folder)
    settings = record.read_settings(path)
    samples, remarks = record.read_samples(path, settings)
    study = assemble(settings, samples.values(), record.read_requests(path))
    for remark in (*remarks, *caveats(study)):
        note(Ranks(), remark)
    return study


def assemble(settings: Settings, samples: Iterable[Sample], asked: Mapping[Point, int]) -> Study:
    """A point's samples count as missing up to the number asked for, or else the highest one found."""
    ordered = sorted(samples, key=lambda sample: sample.task)
    expected = dict(asked)
    for sample in ordered:
        point = (sample.states, sample.density)
        expected[point] = max(expected.get(point, 0), sample.sample + 1)
    if settings.parameter is None:
        shown, columns = list(map(vars, ordered)), (COLUMNS, POINT_COLUMNS, EXPONENT_COLUMNS)
        points = summarize_points(ordered, expected, settings.built_in)
        rows = Rows(ordered, points, fit_exponents(points), shown, columns)
    else:
        points = point_rows(settings, shown := sample_rows(settings, ordered), expected)
        rows = Rows(ordered, points, exponent_rows(settings, points), shown, columns_of(settings))
    return Study(
        **asdict(settings),
        failed=sum(point["failed"] for point in points),
        missing=sum(point["missing"] for point in points),
        _rows=rows,
    )


def caveats(study: Study) -> list[str]:
    """What a reader of the means must know."""
    remarks = []
    if failed := [sample for sample in rows_of(study).samples if not sample.ok]:
        remarks.append(
            f"{len(failed)} samples failed and are not in the means, which may bias them; --retry-failed "
            f"tries them again. The first is {failed[0].task}: {failed[0].note}"
        )
    if noted := [sample for sample in rows_of(study).samples if sample.ok and sample.note]:
        remarks.append(f"{len(noted)} samples carry a note. The first is {noted[0].task}: {noted[0].note}")
    if study.missing:
        remarks.append(f"the study is not complete: {study.missing} samples are missing")
    return remarks


def renew_tables(folder: Path) -> Study:
    """Write the tables of all that the folder holds, and return it. Call it in a `reporting_turn`."""
    settings = record.read_settings(folder)
    samples, _ = record.read_samples(folder, settings)
    study = assemble(settings, samples.values(), record.read_requests(folder))
    own = rows_of(study)
    tables = list(zip(record.REPORTS, (own.shown, own.points, own.exponents), own.columns, strict=False))
    if settings.parameter is None:
        with atomic_file(folder / tables.pop(0)[0]) as file:
            file.write(",".join(COLUMNS).encode() + b"\n")
            file.writelines(format_row(sample) + b"\n" for sample in own.samples)
    for name, rows, columns in tables:
        write_table(Ranks(), folder / name, {column: [row[column] for row in rows] for column in columns})
    return study


def _table(rows: Iterable[Row], columns: tuple[str, ...]) -> DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))
