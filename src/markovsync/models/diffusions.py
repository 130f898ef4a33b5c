"""A stochastic differential equation as a network."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import one_of, real_number, whole_number
from ..engines import Engine, select_engine
from ..errors import InputError
from ..network import Axis, Network, internals
from ..progress import without_notes
from ..response import Oscillator
from ..response.clock import required_clock
from ..spectrum import modes_near
from ..steady import edge_probability, stationary
from .equation import Equation, by_axis
from .grid import Grid
from .grid_error import COARSENING, GridError, added_noise, doubt, extrapolation

_CELLS = {1: 300, 2: 300, 3: 40}  # by the number of axes
_OF_THE_MODE, _OF_THE_CLOCK = ("ratio", "eigenvalue"), ("frequency", "diffusion", "peclet")
_NEIGHBOURS = 8  # modes, among which a coarser grid's counterpart of the clock is sought


class GridNetwork(Network):
    """A diffusion on a grid, from `langevin`. `replace` gives a plain network."""

    _grid: Grid

    @property
    def edge_probability(self) -> float:
        """The stationary probability of the cells at the walls of the box. Collective."""
        return edge_probability(self)

    def grid_error(self, quantity: str | Callable[[Network], Any] = "ratio") -> GridError:
        """A quantity with its error, from two coarser grids. Collective.

        It is the "ratio" or "eigenvalue" of the `clock_mode`; the "frequency", "diffusion" or "peclet" of the
        `Oscillator`; or a function of a network that gives all ranks the same number or array.
        """
        grid = self._grid
        measure = quantity if callable(quantity) else _measurement(self, quantity)
        values, widths = [measure(self)], [1 / self.states ** (1 / len(grid.axes))]
        for factor in (COARSENING, COARSENING**2):
            coarse = grid.coarser(factor).network(Network)
            with without_notes():
                try:
                    values.append(measure(coarse))
                except InputError as error:
                    raise InputError(f"on a coarser grid, for the error, {error}") from error
            widths.append(1 / coarse.states ** (1 / len(grid.axes)))
        with grid.ranks.together():
            arrays = [np.asarray(value) for value in values]
            if any(array.dtype.kind not in "iufc" or array.shape != arrays[0].shape for array in arrays):
                raise InputError("the quantity must be a number, or an array of the same shape on every grid")
            if not np.isfinite(arrays).all():
                raise InputError("the quantity is not finite on every grid, so it has no error")
        first_order = added_noise(grid, stationary(self).probability)
        return extrapolation(self, 1.0 * np.array(arrays), widths, 1 if first_order else 2)


def langevin(
    drift: Any,
    diffusion: Any,
    box: Mapping[str, tuple[float, float]],
    cells: int | Sequence[int] | Mapping[str, int] | None = None,
    *,
    periodic: str | Iterable[str] = (),
    parameters: Mapping[str, float] | None = None,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> GridNetwork:
    """dx = drift(x, …) dt + √(2·diffusion) dW, in Itô's sense, as jumps on a grid. Collective.

    The error is of second order in the cells' width h wherever |drift|·h/2 < diffusion. Elsewhere the grid
    has to add noise, and a note says if that matters. `grid_error` estimates the error of any result.

    Args:
        drift: a function of the coordinates, in the order of `box`, that gives a component for each.
        diffusion: a number, one for each axis, or a function that gives either.
        box: the lower and upper end of one to three axes, by their names. Its walls reflect.
        cells: along every axis, or for each. By default 300, and 40 in three dimensions.
        periodic: the axes whose ends are joined. Each names a section, and the box's first has the windings.
        parameters: values for the functions' other arguments. They are knobs, as are those with a default.

    >>> rotor = ms.models.langevin(lambda x: 2, 0.5, {"x": (0, 1)}, cells=50, periodic="x")
    >>> round(ms.Oscillator(rotor).period, 6)
    0.5
    """
    chosen = select_engine(engine, comm)
    with chosen.ranks.together():
        axes = _axes(box, cells, () if periodic is None else periodic)
        equation = Equation(drift, diffusion, list(axes), parameters)
    chosen.ranks.require_same("the box, the cells and the parameters", axes, equation.parameters)
    grid = Grid(chosen, equation, axes)
    own = internals(network := grid.network(GridNetwork))
    own.annotations = replace(own.annotations, coarseness=partial(doubt, grid))
    vars(network)["_grid"] = grid
    return network


def _measurement(fine: Network, quantity: str) -> Callable[[Network], Any]:
    if one_of("quantity", quantity, _OF_THE_MODE + _OF_THE_CLOCK) in _OF_THE_CLOCK:
        return lambda network: getattr(Oscillator(network), quantity)
    clock = required_clock(fine, "auto").eigenvalue

    def of_the_mode(network: Network) -> Any:
        """Another grid may have another clock, as where overtones tie, so the same mode is followed."""
        value = clock
        if network is not fine:
            near = modes_near(
                network, -clock.imag, min(_NEIGHBOURS, network.states - 1), left=False
            ).eigenvalues
            value = min(near.real - 1j * abs(near.imag), key=lambda other: abs(other - clock))
        return value if quantity == "eigenvalue" else value.imag / value.real

    return of_the_mode


def _axes(box: Any, cells: Any, periodic: Any) -> dict[str, Axis]:
    if not isinstance(box, Mapping) or len(box) not in _CELLS or not all(isinstance(k, str) for k in box):
        raise InputError(f'box must name one to three axes with their ends, as {{"x": (-4, 4)}}, not {box!r}')
    names = list(box)
    joined = (
        list(periodic) if isinstance(periodic, Iterable) and not isinstance(periodic, str) else [periodic]
    )
    if unknown := [name for name in joined if name not in names]:
        raise InputError(f"periodic names {unknown[0]!r}, but the axes are {', '.join(names)}")
    counts = by_axis("cells", cells, names) if isinstance(cells, Mapping) else cells
    if isinstance(counts, str) or not np.iterable(counts):
        counts = [_CELLS[len(names)] if cells is None else cells] * len(names)
    if len(counts := list(counts)) != len(names):
        raise InputError(f"cells must be one number, or one for each of {', '.join(names)}, not {cells!r}")
    axes = {}
    for name, count in zip(names, counts, strict=True):
        if not np.iterable(box[name]) or len(ends := list(box[name])) != 2:
            raise InputError(f"box[{name!r}] must be a lower and an upper end, not {box[name]!r}")
        low, high = (real_number(f"an end of box[{name!r}]", end) for end in ends)
        if not 0 < high - low < math.inf:
            raise InputError(f"box[{name!r}] must have its lower end first, not {box[name]!r}")
        axes[name] = Axis(low, high, whole_number("cells", count, 4), name in joined)
    return axes
