"""Results as a short table for people."""

from typing import Any

import numpy as np

from ..plots.labels import readable
from ..response import rounded_down

# Only where the name leaves a convention open.
_MEANINGS = {
    "frequency": "Ω = 2π × turns per unit time",
    "diffusion": "D: the phase's variance grows as 2Dt",
    "peclet": "Ω/D",
    "peclet_bound": "the most that this dissipation allows",
    "entropy_production": "k_B per unit time",
    "one_way": "transitions without a reverse",
    "edge_probability": "where the box cuts reactions off",
    "ratio": "the largest |Im λ / Re λ|",
    "participation": "about how many states carry the mode",
    "upper_bound": "on the ratio",
    "omega": "the drive's angular frequency",
    "value": "the best objective at unit cost, per ε²",
    "max_amplitude": "a larger ε makes a rate negative",
    "reached": "the objective at that amplitude",
    "protocol_bound": "on the value of any protocol within the depth",
    "total_flux": "passages per unit time",
    "rate": "total_flux over the share of time since the last visit to the sources",
    "frequency_shift": "change of Ω, per ε²",
    "slope": "of that shift against omega",
    "diffusion_shift": "change of D, per ε²",
    "peclet_shift": "change of Ω/D, per ε²",
}
OWN_DRIVE = "the network's own"
_WITH_TWO_DRIVES = {
    key: f"{_MEANINGS[key]}; for {drive}"
    for drive, keys in (
        ("the best protocol", ("value", "max_amplitude", "reached")),
        (f"{OWN_DRIVE} drive", ("frequency_shift", "slope", "diffusion_shift", "peclet_shift")),
    )
    for key in keys
}


def as_table(results: dict[str, Any]) -> str:
    """Single values one to a line, then lists of one length side by side."""
    results = {
        name: series
        for key, value in results.items()
        for name, series in (_flattened(key, value) if key in ("means", "deviations") else [(key, value)])
    }
    singles = {
        key: value for key, value in results.items() if not isinstance(value, dict | list | np.ndarray)
    }
    cells = {
        key: _cell(key, value) for key, value in singles.items() if value is not None and key != "partial"
    }
    width = max(map(len, cells), default=0)
    meanings = _MEANINGS | (_WITH_TWO_DRIVES if results.get("drive") == OWN_DRIVE else {})
    if results.get("depth"):
        meanings |= {"value": "the best objective within the depth, at ε = 1"}
    if "ratio" not in results:
        meanings |= {"upper_bound": "on the value of any protocol within the depth"}
    lines = [f"{key:<{width}}  {cell:<16}  {meanings.get(key, '')}".rstrip() for key, cell in cells.items()]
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
                    [name, *(_cell(name, value) for value in column)]
                )
    for columns in groups.values():
        widths = [max(map(len, column)) for column in columns]
        lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))]
    return "\n".join(lines)


def _flattened(key: str, series: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(f"{key[:-1]}_{readable(name, 40)}", values) for name, values in series.items()]


def _cell(key: str, value: Any) -> str:
    if key == "max_amplitude":
        return rounded_down(value)
    if isinstance(value, complex):
        return f"{value.real:.8g} {'-' if value.imag < 0 else '+'} {abs(value.imag):.8g}i"
    if isinstance(value, float):
        return f"{value:.2g}" if "residual" in key or key.endswith("error") else f"{value + 0.0:.10g}"
    return readable(value, 10_000)
