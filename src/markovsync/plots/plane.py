"""A model in the plane of two of its species or variables, summed over all others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..network import Network, internals
from ..response import Optimum
from ..spectrum import CoherentMode
from ..steady import Stationary, stationary
from .labels import LITERAL, readable
from .phases import known_phases
from .picture import PHASES, STILL, checked_axes, require, require_own, role_of, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS, _GRID_CELLS, _ARROWS = 120, 400, 18
_LEFT_OUT, _FAINTEST = 1e-4, 1e-5  # the probability beyond each side, and that of a cell over the largest


def plot_plane(
    mode: CoherentMode,
    axes: Sequence[Axes] | None = None,
    *,
    best: Optimum | None = None,
    species: tuple[str, str] | None = None,
) -> tuple[Axes, ...]:
    """Draw the probability, the net flux and the phase on three axes, and `best` on a fourth. Collective.

    By default the `species` are the two that follow the mode most closely. Without `axes`, they are those
    of a new figure.
    """
    require("mode", mode, CoherentMode, "most_coherent_mode")
    picture = PlanePicture(
        stationary(mode.network), mode if mode.ratio else None, best, species, role_of(mode)
    )
    with internals(mode.network).ranks.together():
        panels = checked_axes(axes, picture.size, picture.panels, rows=picture.rows)
        picture.draw(*panels)
    return panels


def has_plane(network: Network) -> bool:
    return len(internals(network).annotations.coordinates) > 1


class PlanePicture:
    """Rasters have a row for each cell of the second species."""

    def __init__(
        self,
        state: Stationary,
        mode: CoherentMode | None,
        best: Optimum | None,
        species: Any,
        role: str,
        lack: str = STILL,
    ) -> None:
        """`role` says what the mode is, and `lack` why there is none. Collective."""
        network, p = state.network, state.probability
        own, ranks = internals(network), internals(network).ranks
        if best is not None:
            require("best", best, Optimum, "Oscillator.optimize")
            require_own(network, best.network, "best")
        wave = np.nan_to_num(np.exp(1j * known_phases(mode))) if mode else np.zeros(len(p))
        self.names = _chosen(network, p, wave, species)
        self.phase_title = (f"Phase of the {role}", "(paler where less probable)") if mode else (lack,)
        self.others = len(own.annotations.coordinates) - 2
        self.panels, self.rows, self.size = (3, 1, (13.0, 4.2)) if best is None else (4, 2, (9.6, 8.0))
        self.counted = [name not in own.annotations.axes for name in self.names]
        (column, row), self.edges, steps = zip(
            *(_binned(network, p, name) for name in self.names), strict=True
        )
        shape = tuple(len(edges) - 1 for edges in self.edges[::-1])
        inside = (column >= 0) & (column < shape[1]) & (row >= 0) & (row < shape[0])
        cells = np.where(inside, row * shape[1] + column, -1)

        def raster(cell: Array, values: Array) -> Array:
            sums = np.zeros(shape[0] * shape[1] + 1, values.dtype)
            np.add.at(sums, cell, values)
            return ranks.sum(sums[:-1]).reshape(shape)

        self.probability, self.phase = raster(cells, p), raster(cells, p * wave)
        # Half of a jump counts at each end, so that a jump and its reverse cancel.
        ends = own.at_ends(cells)
        self.flux = sum(raster(end, state.flux * (steps[0] + 1j * steps[1]) / 2) for end in ends)
        self.push = None
        if best is not None:
            start, end = own.at_ends(wave)
            self.push = raster(ends[0], best.protocol * own.at_ends(p)[0] * np.angle(end * start.conj()))

    def draw(self, density: Axes, flux: Axes, phase: Axes, protocol: Axes | None = None) -> None:
        from matplotlib.colors import LogNorm

        largest = self.probability.max() or 1.0
        shown = np.ma.masked_less(self.probability, _FAINTEST * largest)
        norm = LogNorm(_FAINTEST * largest, largest)
        mesh = density.pcolormesh(*self.edges, shown, norm=norm, cmap="Blues")
        density.figure.colorbar(mesh, ax=density)
        set_title(density, "Probability of each cell", f"summed over {self.others} more" * (self.others > 0))
        flux.pcolormesh(*self.edges, shown, norm=norm, cmap="Blues", alpha=0.3)
        self._arrows(flux)
        self._angles(phase, self.phase, np.ma.filled(norm(shown), 0) * (self.phase != 0))
        set_title(phase, *self.phase_title)
        if protocol is not None and self.push is not None:
            self._angles(protocol, self.push, np.sqrt(abs(self.push) / (abs(self.push).max() or 1.0)))
            set_title(
                protocol,
                "Best protocol: phase of its forward push",
                "(paler where it moves less probability)",
            )
        for panel in filter(None, (density, flux, phase, protocol)):
            panel.set(xlim=self.edges[0][[0, -1]], ylim=self.edges[1][[0, -1]])
            panel.set_xlabel(readable(self.names[0], 40), **LITERAL)
            panel.set_ylabel(readable(self.names[1], 40), **LITERAL)
            panel.locator_params("x", integer=self.counted[0], nbins=6)
            panel.locator_params("y", integer=self.counted[1], nbins=6)

    def _arrows(self, axes: Axes) -> None:
        starts = [np.arange(0, len(edges) - 1, -(-(len(edges) - 1) // _ARROWS)) for edges in self.edges]
        flux = np.add.reduceat(np.add.reduceat(self.flux, starts[0], axis=1), starts[1], axis=0)
        x, y = ((e[k] + e[np.append(k[1:], -1)]) / 2 for e, k in zip(self.edges, starts, strict=True))
        width, height = (np.ptp(edges) for edges in self.edges)
        on_page = flux.real / width + 1j * flux.imag / height
        size = abs(on_page) / (abs(on_page).max() or 1.0)
        rows, columns = np.nonzero(size > 0.003)
        arrows = (np.exp(1j * np.angle(on_page)) * size**0.4)[rows, columns] * 1.2 / max(flux.shape)
        ends = (arrows.real * width, arrows.imag * height)
        axes.quiver(
            x[columns], y[rows], *ends, angles="xy", scale_units="xy", scale=1, pivot="middle", width=0.005
        )
        set_title(axes, "Net stationary flux", "(weak arrows are lengthened)")

    def _angles(self, axes: Axes, values: Array, opacity: Array) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        # Of the cyclic maps, this one has no white, which stands for nothing here.
        scale = ScalarMappable(Normalize(-np.pi, np.pi), "hsv")
        colours = scale.to_rgba(np.angle(values))
        colours[..., :3] = 1 - opacity[..., None] * (1 - 0.85 * colours[..., :3])
        axes.pcolormesh(*self.edges, colours)
        axes.figure.colorbar(scale, ax=axes).set_ticks(list(PHASES), labels=list(PHASES.values()))


def _chosen(network: Network, p: Array, wave: Array, species: Any) -> list[str]:
    """The pair in whose plane the oscillation shows best."""
    ranks, known = internals(network).ranks, list(internals(network).annotations.coordinates)
    if species is not None:
        if isinstance(species, str) or len(set(species)) != 2 or not set(species) <= set(known):
            raise InputError(
                f"species must be two of {', '.join(known) or 'those of a model'}, not {species!r}"
            )
        return list(species)
    if len(known) < 2:
        raise InputError("a plane needs a model with at least two species or variables")
    swings, spreads = [], []
    for name in known:
        values = network.observables[name] - ranks.sum(p @ network.observables[name])
        spreads.append(np.sqrt(ranks.sum(p @ values**2)))
        swings.append(ranks.sum((p * values) @ wave) / (spreads[-1] or 1.0))
    # The area that a pair's mean path encloses; and where nothing turns, the spread.
    areas = abs(np.outer(swings, np.conj(swings)).imag).round(6) + 1e-7 * np.tanh(
        np.outer(spreads, spreads) / 100
    )
    np.fill_diagonal(areas, -1)
    return [known[k] for k in sorted(np.unravel_index(areas.argmax(), areas.shape))]


def _binned(network: Network, p: Array, name: str) -> tuple[Array, Array, Array]:
    """Along one coordinate: each local state's cell, the cells' edges, and each local transition's step."""
    values, axis = network.observables[name], internals(network).annotations.axes.get(name)
    counts = values if axis is None else axis.cell(values)
    edges = _edges(network, p, counts, _CELLS if axis is None else _GRID_CELLS)
    cells, (before, after) = np.searchsorted(edges, counts) - 1, internals(network).at_ends(counts)
    if axis is None:
        return cells, edges, after - before
    half = axis.cells // 2
    steps = (after - before + half) % axis.cells - half if axis.periodic else after - before
    return cells, np.minimum(axis.low + (edges + 0.5) * axis.width, axis.high), steps * axis.width


def _edges(network: Network, p: Array, counts: Array, most: int) -> Array:
    """Of cells that hold equally many counts, around nearly all of the probability."""
    ranks = internals(network).ranks
    low, high = int(-ranks.largest(-counts)), int(ranks.largest(counts))
    step = (high - low) // 10_000 + 1
    below = np.cumsum(
        ranks.sum(np.bincount((counts - low) // step, p, (high - low) // step + 1).astype(float))
    )
    first, last = low + step * np.searchsorted(below, np.array([_LEFT_OUT, 1 - _LEFT_OUT]) * below[-1])
    width = (last + step - first - 1) // most + 1
    return np.arange(first, last + step + width, width) - 0.5
