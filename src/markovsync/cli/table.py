"""Results as a short table for people."""

import math
from decimal import ROUND_DOWN, Context
from typing import Any

import numpy as np

from ..plots.labels import readable
from ..response import rounded_down

# Only where the name leaves a convention open.
_MEANINGS = {
    "period": "the mean time of a turn, 2π/Ω",
    "cycles": "until correlations have fallen by e",
    "clock_eigenvalue": "of the clock's mode",
    "presence": "the share of the time in which the chain shows it",
    "frequency": "Ω = 2π × turns per unit time",
    "diffusion": "D: the phase's variance grows as 2Dt",
    "peclet": "Ω/D",
    "peclet_bound": "the most that this dissipation allows",
    "entropy_production": "k_B per unit time",
    "one_way": "transitions without a reverse",
    "edge_probability": "where the box cuts transitions off",
    "ratio": "the largest |Im λ / Re λ|",
    "participation": "about how many states carry the mode",
    "upper_bound": "on the ratio",
    "omega": "the drive's angular frequency",
    "value": "the best objective at unit cost, per ε²",
    "max_amplitude": "a larger ε makes a rate or a knob negative",
    "reached": "the objective at that amplitude",
    "protocol_bound": "on the value of any protocol within the depth",
    "locking_range": "how far from resonance the clock locks, per ε",
    "diffusion_volume": "D × volume, at any volume",
    "noise": "must be small for weak noise to hold",
    "cycle_period": "of the rate equations",
    "total_flux": "passages per unit time",
    "rate": "total_flux over the share of time since the last visit to the sources",
    "frequency_shift": "change of Ω, per ε²",
    "slope": "of that shift against omega",
    "diffusion_shift": "change of D, per ε²",
    "peclet_shift": "change of Ω/D, per ε²",
}
_GROUP_WIDTHS = 19, 22  # of keys and values, so that the groups of one summary line up
OWN_DRIVE = "the network's own"
_WITH_TWO_DRIVES = {
    key: f"{_MEANINGS[key]}; for {drive}"
    for drive, keys in (
        ("the best protocol", ("value", "max_amplitude", "reached")),
        (f"{OWN_DRIVE} drive", ("frequency_shift", "slope", "diffusion_shift", "peclet_shift")),
    )
    for key in keys
}


def brief(results: dict[str, Any], keys: tuple[str, ...]) -> str:
    """Those that it has, for the end of a line of progress."""
    cells = [f"{key} {_cell(key, results[key], 4)}" for key in keys if results.get(key) is not None]
    return f": {', '.join(cells)}"


def as_table(results: dict[str, Any], digits: int = 10, context: dict[str, Any] | None = None) -> str:
    """Single values one to a line, then lists of one length side by side. They may be part of a `context`."""
    context = context or results
    results = {
        name: series
        for key, value in results.items()
        for name, series in (_flattened(key, value) if key in ("means", "deviations") else [(key, value)])
    }
    singles = {
        key: value for key, value in results.items() if not isinstance(value, dict | list | np.ndarray)
    }
    cells = {
        key: _cell(key, value, digits)
        for key, value in singles.items()
        if value is not None and key != "partial"
    }
    least, room = (0, 16) if context is results else _GROUP_WIDTHS
    width = max([least, *map(len, cells)])
    meanings = _MEANINGS | (_WITH_TWO_DRIVES if context.get("drive") == OWN_DRIVE else {})
    if context.get("depth"):
        meanings |= {"value": "the best objective within the depth, at ε = 1"}
    if context.get("objective") == "locking":
        meanings |= {"value": "the widest locking range" + ", per ε" * (not context.get("depth"))}
    if "ratio" not in context or context.get("objective") == "locking":
        meanings |= {"upper_bound": "on the value of any protocol within the depth"}
    lines = [
        f"{key:<{width}}  {cell:<{room}}  {meanings.get(key, '')}".rstrip() for key, cell in cells.items()
    ]
    groups: dict[tuple[int, str], list[list[str]]] = {}
    for key, values in results.items():
        if key == "values" and "value" in results and len(values) == 1:
            continue
        if isinstance(values, list | np.ndarray) and len(values):
            named = (
                {name: [row[name] for row in values] for name in values[0]}
                if isinstance(values[0], dict)
                else {key: values}
            )
            for name, column in named.items():
                groups.setdefault((len(values), key * isinstance(values[0], dict)), []).append(
                    [name, *(_cell(name, value, digits) for value in column)]
                )
    for columns in groups.values():
        widths = [max(map(len, column)) for column in columns]
        lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))]
    return "\n".join(lines)


def _flattened(key: str, series: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(f"{key[:-1]}_{readable(name, 40)}", values) for name, values in series.items()]


def _cell(key: str, value: Any, digits: int) -> str:
    if key == "max_amplitude" and math.isfinite(value):  # Typing it back must be allowed.
        return f"{float(Context(digits, ROUND_DOWN).create_decimal(rounded_down(value))):.{digits}g}"
    if isinstance(value, complex):
        real, imaginary = (f"{part:.{min(digits, 8)}g}" for part in (value.real, abs(value.imag)))
        return f"{real} {'-' if value.imag < 0 else '+'} {imaginary}i"
    if isinstance(value, float):
        return f"{value:.2g}" if "residual" in key or key.endswith("error") else f"{value + 0.0:.{digits}g}"
    return readable(value, 10_000)
