"""How far a grid's results are from those of its equation: the note that comes unasked, and the estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array, plain
from ..errors import InputError, SolverError
from ..network import Network, Result
from ..progress import without_notes
from ..steady import stationary
from .grid import Grid

COARSENING = 2**0.5  # of the cells' width, from one grid to the next
_LOWEST_ORDER = 0.5
_ADVICE = "Take more cells or a smaller box; network.grid_error() estimates the error of a result"


@dataclass(frozen=True, eq=False)
class GridError(Result):
    """A quantity on a grid. If it is an array, so are these.

    Attributes:
        value: on the network's own grid.
        error: an estimate of its distance from the equation's value.
        order: the power of the cells' width with which the error is taken to fall.
    """

    value: Any
    error: Any
    order: Any
    network: Network = field(repr=False)


def extrapolation(network: Network, values: Array, widths: Sequence[float], highest: int) -> GridError:
    """Richardson's, from three ever coarser grids, with the order that they show, up to `highest`."""
    near, far = values[0] - values[1], values[1] - values[2]
    orders = np.linspace(_LOWEST_ORDER, highest, 151)
    first, second = (width / widths[0] for width in widths[1:])
    with np.errstate(all="ignore"):
        growth = np.where(near == 0, np.inf, (far / near).real)
    order = np.interp(growth, (second**orders - first**orders) / (first**orders - 1), orders)
    # Values that go back and forth show no limit, and their smaller step may be luck.
    step = np.where(growth > 0, abs(near), np.maximum(abs(near), abs(far)))
    error = guards.GRID_SAFETY * step / (first**order - 1)
    return GridError(plain(values[0]), plain(error), plain(order), network)


def added_noise(grid: Grid, p: Array) -> str:
    """The note on it, if it matters under the distribution p. Collective."""
    own, added, shares = (grid.ranks.sum(v @ p) for v in (grid.diffusion, grid.added, grid.added_share()))
    # Where the noise depends on the state, a mean of it may hide the places that have little.
    matters = (added > guards.ADDED_NOISE_NOTED * own) | (shares > guards.ADDED_NOISE_NOTED)
    parts = [
        f"{added[k]:.2g} to the diffusion {own[k]:.2g} of {name}"
        for k, name in enumerate(grid.axes)
        if matters[k]
    ]
    if not parts:
        return ""
    return (
        f"to keep its rates positive, the grid adds on average {', and '.join(parts)}. So the chain is "
        f"noisier than the equation, and its error is of first order. {_ADVICE}"
    )


def doubt(grid: Grid, p: Array, rate: Array) -> str:
    """The note for a grid that is plainly too coarse, from the stationary p of these rates. Collective."""
    if noise := added_noise(grid, p):
        return noise
    means, deviations, currents, traffic = _statistics(grid, p)
    for (name, axis), deviation in zip(grid.axes.items(), deviations, strict=True):
        if (cells := deviation / axis.width) < guards.FEWEST_CELLS:
            return (
                f"the grid is too coarse: a standard deviation of {name} spans {cells:.2g} cells. {_ADVICE}"
            )
    if grid.ranks.any(not np.array_equal(rate, grid.rate)):  # The user has replaced them.
        return ""
    try:
        with without_notes():
            coarse = grid.coarser(COARSENING)
            other = _statistics(coarse, stationary(coarse.network(Network)).probability)
    except (InputError, SolverError) as error:
        return f"the grid could not be compared with a coarser one: {error}"
    changes = {
        "mean of {} moves by {:.0%} of its deviation": abs(other[0] - means) / deviations,
        "deviation of {} changes by {:.0%}": abs(other[1] / deviations - 1),
        "frequency of {} changes by {:.0%}": abs(other[2] - currents)
        / np.maximum(abs(currents), guards.NO_CURRENT * traffic),
    }
    words, change = max(changes.items(), key=lambda item: item[1].max())
    if change.max() <= guards.GRID_NOTED:
        return ""
    what = words.format(list(grid.axes)[change.argmax()], change.max())
    return f"the grid is coarse: with cells {COARSENING:.2g} times as wide, the {what}. {_ADVICE}"


def _statistics(grid: Grid, p: Array) -> tuple[Array, Array, Array, Array]:
    """For each axis the mean and the deviation, and the turns in unit time, net and both ways."""
    ranks, flux, rows = grid.ranks, grid.flux(p), []
    for (name, axis), values in zip(grid.axes.items(), grid.points, strict=True):
        current, traffic = 0.0, 1.0
        if axis.periodic:  # on a circle of that circumference
            radius, turns = (axis.high - axis.low) / (2 * np.pi), grid.turns(name)
            values = radius * np.exp(1j * values / radius)
            current, traffic = ranks.sum(np.array([flux @ turns, flux @ abs(turns)]))
        mean = ranks.sum(p @ values)
        rows.append((mean, np.sqrt(ranks.sum(p @ abs(values - mean) ** 2)), current, traffic))
    means, deviations, currents, both_ways = map(np.array, zip(*rows, strict=True))
    return means, deviations, currents, both_ways
