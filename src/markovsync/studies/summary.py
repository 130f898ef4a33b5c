"""The statistics at each point, and the power law through them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..theory import shortcuts_limit
from .sample import Point, Sample

Row = dict[str, Any]
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
POINT_COLUMNS = (
    *("states", "density", "samples", "failed", "missing", "mean", "std", "standard_error"),
    *(*_QUANTILES, "limit", "deviation", "deviation_error"),
)
EXPONENT_COLUMNS = (
    *("states", "densities", "exponent", "uncertainty", "sampling_uncertainty"),
    *("prefactor", "limit_exponent"),
)
_limit = lru_cache(maxsize=1024)(shortcuts_limit)


def summarize_points(samples: Iterable[Sample], expected: Mapping[Point, int], has_limit: bool) -> list[Row]:
    """A row for each point, of which `expected` gives the number of samples that were asked for."""
    found = defaultdict(list)
    for sample in samples:
        found[sample.states, sample.density].append(sample)
    return [_point(point, found[point], expected[point], has_limit) for point in sorted(expected)]


def fit_exponents(points: list[Row]) -> list[Row]:
    """mean = prefactor · density^exponent, for each size with a positive mean at two positive densities."""
    usable = defaultdict(list)
    for point in points:
        if point["density"] > 0 and point["mean"] > 0:
            usable[point["states"]].append(point)
    return [_power_law(states, rows) for states, rows in usable.items() if len(rows) > 1]


def _point(point: Point, samples: list[Sample], expected: int, has_limit: bool) -> Row:
    values = np.array([sample.value for sample in samples if sample.ok])
    count = len(values)
    mean = float(values.mean()) if count else math.nan
    std = float(values.std(ddof=1)) if count > 1 else math.nan
    error = std / math.sqrt(count or 1)
    quantiles = np.quantile(values if count else [math.nan], list(_QUANTILES.values())).tolist()
    limit = _limit(point[1]) if has_limit else math.nan
    approach = (mean / limit - 1, error / limit) if math.isfinite(limit) else (math.nan, math.nan)
    counts = (count, len(samples) - count, expected - len(samples))
    cells = (*point, *counts, mean, std, error, *quantiles, limit, *approach)
    return dict(zip(POINT_COLUMNS, cells, strict=True))


def _power_law(states: int, points: list[Row]) -> Row:
    density, mean, error, limit = (
        np.array([point[name] for point in points]) for name in ("density", "mean", "standard_error", "limit")
    )
    *fit, weights = power_law(density, mean, error)
    return dict(
        zip(EXPONENT_COLUMNS, (states, len(density), *fit, float(weights @ np.log(limit))), strict=True)
    )


def power_law(arguments: Array, means: Array, errors: Array) -> tuple[float, float, float, float, Array]:
    """The exponent, its uncertainty, the part of that from sampling, the prefactor, and the slope's weights.

    It is least squares in logarithms, with equal weights: the law is inexact, so others would move the slope.
    """
    x, y = np.log(arguments), np.log(means)
    centred = x - x.mean()
    weights = centred / (centred @ centred)
    slope, sampling = float(weights @ y), float(np.linalg.norm(weights * errors / means))
    misfit = y - y.mean() - slope * centred
    scatter = np.linalg.norm(weights) * math.sqrt(misfit @ misfit / (len(x) - 2)) if len(x) > 2 else math.nan
    return (
        slope,
        float(np.fmax(sampling, scatter)),
        sampling,
        float(np.exp(y.mean() - slope * x.mean())),
        weights,
    )
