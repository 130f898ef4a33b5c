"""The tables of a sweep: a column for the parameter, and one for each quantity."""

import json
import math
from collections.abc import Mapping

import numpy as np

from .sample import Point, Sample, Settings
from .summary import Row, power_law

_RUN = ("engine", "ranks", "seconds", "note", "version")
RESERVED = ("states", "sample", "samples", "seed", "status", "failed", "missing", *_RUN)
_FITTED = ("exponent", "uncertainty", "prefactor")


def names_of(settings: Settings) -> tuple[str, list[str]]:
    """The parameter's column, and the quantities'."""
    quantities, parameter = settings.quantity.split(", "), str(settings.parameter)
    return parameter + "_parameter" * (parameter in (*quantities, *RESERVED)), quantities


def sample_rows(settings: Settings, samples: list[Sample]) -> list[Row]:
    parameter, quantities = names_of(settings)
    rows = []
    for sample in samples:
        results = json.loads(sample.results)
        head = {
            parameter: sample.density,
            "sample": sample.sample,
            "seed": sample.seed,
            "status": sample.status,
        }
        values = {"states": int(results.get("states", 0))} | {
            name: results.get(name, math.nan) for name in quantities
        }
        rows.append(head | values | {name: getattr(sample, name) for name in _RUN})
    return rows


def point_rows(settings: Settings, rows: list[Row], expected: Mapping[Point, int]) -> list[Row]:
    """A quantity's column holds its mean. Its standard deviation and error follow the means."""
    (parameter, quantities), points = names_of(settings), []
    found: dict[float, list[Row]] = {value: [] for _, value in sorted(expected)}
    for row in rows:
        found[row[parameter]].append(row)
    for value, own in found.items():
        good, spreads = sum(row["status"] == "ok" for row in own), dict[str, float]()
        point = {parameter: value, "states": max((row["states"] for row in own), default=0)}
        point |= {"samples": good, "failed": len(own) - good, "missing": expected[0, value] - len(own)}
        for name in quantities:
            values = np.array([row[name] for row in own if not math.isnan(row[name])])
            point[name] = float(values.mean()) if len(values) else math.nan
            std = float(values.std(ddof=1)) if len(values) > 1 and math.isfinite(point[name]) else math.nan
            spreads |= {f"{name}_std": std, f"{name}_error": std / math.sqrt(len(values) or 1)}
        points.append(point | spreads)
    return points


def exponent_rows(settings: Settings, points: list[Row]) -> list[Row]:
    """|mean| = prefactor · parameter^exponent, for each quantity that keeps its sign."""
    (parameter, quantities), rows = names_of(settings), []
    for name in quantities:
        usable = [point for point in points if point[parameter] > 0 and math.isfinite(point[name])]
        x, y, errors = (
            np.array([point[key] for point in usable]) for key in (parameter, name, f"{name}_error")
        )
        if len(usable) > 1 and ((y > 0).all() or (y < 0).all()):
            exponent, uncertainty, _, prefactor, _ = power_law(x, abs(y), errors)
            rows.append(
                {"quantity": name}
                | dict(zip(_FITTED, (exponent, uncertainty, math.copysign(prefactor, y[0])), strict=True))
            )
    return rows


def columns_of(settings: Settings) -> tuple[tuple[str, ...], ...]:
    """Of the three tables, also where they are empty."""
    blank = sample_rows(settings, [Sample(0, 0.0, 0, 0, results="{}")])
    return tuple(blank[0]), tuple(point_rows(settings, blank, {(0, 0.0): 1})[0]), ("quantity", *_FITTED)
