"""The few states, transitions and reactions that the report names, by their part in the clock."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..network import internals
from ..plots.phases import known_phases
from . import parts
from .analysis import Analysis

Table = tuple[str, dict[str, list[Any]]]
"""A caption, and columns by their headings."""

_ROWS = 32
_SHARE = "share of the drive"
_DRIVEN = 1e-6  # of the largest amplitude; below it, a drive is the solver's error and has a random phase


def tables(analysis: Analysis) -> dict[str, list[Table]]:
    """By the section of the report that they stand in. Collective."""
    found: dict[str, list[Table]] = {"network": [], "protocol": [], "spectrum": []}
    if "stationary" in analysis.done:
        found["network"].append(_states(analysis))
    if knobs := analysis.number("protocol", "knobs"):
        found["protocol"].append(("The knobs", {name: [row[name] for row in knobs] for name in knobs[0]}))
    if analysis.result("frequency") is not None:
        found["protocol" if "protocol" in analysis.done else "network"] += _reactions_and_transitions(
            analysis
        )
    if (modes := analysis.result("modes")) is not None:
        columns = {"eigenvalue": list(modes.eigenvalues), "residual": list(modes.residuals)}
        found["spectrum"].append(("The computed modes", columns))
    return found


def _states(analysis: Analysis) -> Table:
    """A state's part is its share in the swing of the probabilities, |u|/Σ|u|."""
    network, clock, p = analysis.network, analysis.clock, analysis.result("stationary").probability
    values = {"probability": p}
    if clock is not None:
        values = {"part": parts.shares(network, abs(clock.right))} | values | {"phase": known_phases(clock)}
    pick = parts.leading(network, values.get("part", p), _ROWS)
    columns = {"state": parts.state_names(network, pick)} | {name: pick(v) for name, v in values.items()}
    measure = "part in the clock's swing" if clock else "probability"
    return _caption(len(columns["state"]), network.states, "states", measure), columns


def _reactions_and_transitions(analysis: Analysis) -> list[Table]:
    network, best, ranks = analysis.network, analysis.result("protocol"), internals(analysis.network).ranks
    pull = network.rate * analysis.result("frequency").values
    values, size, things = {"part": parts.shares(network, pull)}, abs(pull), "transitions"
    sums, count = {"flux": analysis.result("stationary").flux} | values, network.transitions
    if best is not None:
        amplitude = abs(best.protocol)
        driven = amplitude > _DRIVEN * ranks.largest(amplitude)
        sums[_SHARE] = parts.effect(analysis)
        if best.depth:
            values["modulation"] = 2 * amplitude / np.where(network.rate > 0, network.rate, 1)
        else:
            values["amplitude"] = amplitude
        values["phase"] = np.where(driven, np.angle(best.protocol), np.nan)
        if best.knobs:
            size, things, count = np.where(driven, size, -1), "driven transitions", int(ranks.total(driven))
    pick, (names, place) = parts.leading(network, size, _ROWS), parts.reactions(network)
    columns: dict[str, list[Any]] = {"reaction": [names[k] for k in pick(place)]} if names else {}
    columns |= zip(("source", "target"), parts.end_names(network, pick), strict=True)
    columns |= {name: pick(column) for name, column in _rounded(values).items()}
    measure = "part in the frequency, ∂ln Ω/∂ln w"
    found = [(_caption(len(columns["source"]), count, things, measure), columns)]
    if names:
        totals = {name: parts.summed(network, place, len(names), column) for name, column in sums.items()}
        order = np.argsort(-abs(np.nan_to_num(totals["part"])).round(6), kind="stable")
        rows = order[totals["flux"][order] > 0]
        columns = {"reaction": [names[k] for k in rows[:_ROWS]]}
        columns |= {name: column[rows[:_ROWS]].tolist() for name, column in _rounded(totals).items()}
        found.insert(0, (_caption(len(rows[:_ROWS]), len(rows), "reactions", measure), columns))
    return found


def _rounded(columns: dict[str, Array]) -> dict[str, Array]:
    return columns | {
        name: columns[name].round(parts.DECIMALS) for name in ("part", _SHARE) if name in columns
    }


def _caption(listed: int, total: int, things: str, measure: str) -> str:
    if listed == total:
        return f"All {things}, by their {measure}"
    return f"The {listed} of {total:,} {things} with the largest {measure}"
