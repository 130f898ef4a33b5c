"""The states on a circle at their phases, and the stationary flux between them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..network import internals
from ..spectrum import CoherentMode
from ..steady import Stationary, stationary
from . import circle
from .labels import for_drawing
from .phases import cell, known_phases
from .picture import BLUE, STILL, counted, number, require, role_of, set_title, show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED, _SINGLE_STATES, _SINGLE_LINKS = 32, 400, 1500
_SECTORS, _FINER = 36, 10
_NEGLIGIBLE = 1e-4
_DECADES, _LEVELS = 12, 100  # of probability, and levels in each


def plot_network(mode: CoherentMode, axes: Axes | None = None) -> Axes:
    """Draw the states on a circle at the phases of `mode`, with the stationary flux between them. Collective.

    Up to 32 states are labelled. Beyond 400 states or 1500 linked pairs, the states are summed in sectors
    of phase, and the lines show the net flux; if nothing oscillates, a curve shows how many states hold
    the probability. Without `axes`, they are those of a new figure.
    """
    require("mode", mode, CoherentMode, "most_coherent_mode")
    picture = NetworkPicture(stationary(mode.network), mode if mode.ratio else None, role_of(mode))
    return show(internals(mode.network).ranks, picture, axes)[0]


class NetworkPicture:
    """Nodes are states or sectors. `flux` and `linked` have a row for each source node."""

    size = (7.0, 6.0)
    flux: Array
    linked: Array

    def __init__(self, state: Stationary, mode: CoherentMode | None, role: str, lack: str = STILL) -> None:
        """`role` says what the mode is, and `lack` why there is none. Collective."""
        self.mode, self.network, self.role, self.lack = mode, state.network, role, lack
        network, ranks = state.network, internals(state.network).ranks
        numbers = internals(network).state_blocks.indices().astype(np.int64)
        phase = known_phases(mode) if mode else 2 * np.pi * numbers / network.states
        placed = np.isfinite(phase)
        self.hidden = int(ranks.total(~placed)), float(ranks.total(state.probability[~placed]))
        recurrent = (
            internals(network).generator.export(internals(network).generator.recurrent.astype(np.int8)) > 0
        )
        self.transient = int(ranks.total(placed & ~recurrent))
        self.labels = network.gather(network.labels) if network.states <= _LABELLED else None
        self.sectors = network.states > _SINGLE_STATES
        if not self.sectors:
            self.angle = network.gather(phase)
            self._sum(state, np.where(placed, numbers, -1))
            self.sectors = self.linked.sum() > _SINGLE_LINKS
        if self.sectors and not mode:
            self.likeliest = _likeliest(state)
        elif self.sectors:
            self.angle = 2 * np.pi * np.arange(_SECTORS) / _SECTORS
            sector = cell(np.where(placed, phase, 0) / (2 * np.pi) + 0.5 / _SECTORS, _SECTORS)
            self._sum(state, np.where(placed, sector, -1))
            self.probability = _smoothed(state, phase)
            net = self.flux - self.flux.T
            self.linked = net > 1e-9 * self.flux.max()
            self.flux = net * self.linked

    def _sum(self, state: Stationary, node: Array) -> None:
        """Add up over the states of each node. A state of node −1 is left out."""
        network, ranks, count = self.network, internals(self.network).ranks, len(self.angle)

        def total(index: Array, weights: Array | None, size: int) -> Array:
            return ranks.sum(np.bincount(index, weights, size).astype(float))

        self.probability = total(node[node >= 0], state.probability[node >= 0], count)
        source, target = internals(network).at_ends(node)
        kept = (source >= 0) & (target >= 0) & (source != target) & (network.rate > 0)
        pair = source[kept] * count + target[kept]
        self.flux = total(pair, state.flux[kept], count**2).reshape(count, count)
        self.linked = total(pair, None, count**2).reshape(count, count) > 0

    def draw(self, axes: Axes) -> None:
        names = {} if self.labels is None else for_drawing(self.labels, range(len(self.labels)))
        set_title(axes, *self._title(names))
        if self.sectors and not self.mode:
            axes.plot(*self.likeliest, color=BLUE, marker=".", gid="likeliest")
            axes.set(xscale="log", xlabel="number of states, the likeliest first", ylim=(0, 1.02))
            axes.set(ylabel="their stationary probability", xlim=(0.9, 1.1 * self.network.states))
            return
        reach = min(1.45 + 0.035 * max(map(len, names.values()), default=1), 2)
        axes.set(xlim=(-reach, reach), ylim=(-1.62, 1.4), aspect="equal")
        axes.set_axis_off()
        circle.draw_dial(axes, phases=bool(self.mode))
        keys = circle.draw_links(axes, self.angle, self.flux, self.linked, directed=bool(self.mode))
        if self.sectors:
            circle.draw_sectors(axes, self.angle, self.probability)
        else:
            circle.draw_states(axes, self.angle, self.probability)
            circle.draw_labels(axes, self.angle, names)
        mark, flux = ("bar length", "net flux") if self.sectors else ("dot area", "stationary flux")
        scales = [f"{mark}: probability, up to {number(self.probability.max(), 3)}"]
        if self.flux.any():
            scales.append(f"line weight: {flux}, up to {number(self.flux.max(), 3)}")
        circle.draw_key(axes, keys, "\n".join(scales))

    def _title(self, names: dict[int, str]) -> list[str]:
        states = counted(self.network.states, "state")
        if not self.mode:
            return [
                f"{self.lack}: {states}" + (", by probability" if self.sectors else " in the given order")
            ]
        lines = [f"{states} by phase of the {self.role}"]
        if self.sectors:
            lines.append(f"Summed in {_SECTORS} sectors, with the bars smoothed")
        count, probability = self.hidden
        if count and (names or probability > _NEGLIGIBLE):
            missing = [name for k, name in names.items() if np.isnan(self.angle[k])]
            which = f": {', '.join(missing)}" if 0 < len(missing) <= 4 else ""
            what = f"{counted(count, 'state')} without a phase, of probability {number(probability, 2)}"
            lines.append(f"Left out: {what}{which}")
        if self.transient:
            lines.append(
                f"The mode reaches {counted(self.transient, 'transient state')}, with no stationary flux"
            )
        return lines


def _likeliest(state: Stationary) -> tuple[Array, Array]:
    """Numbers of states, and the probability that so many hold. Levels of p spare the ranks a common sort."""
    ranks, p = internals(state.network).ranks, state.probability
    depth = -np.log10(np.maximum(p / ranks.largest(p), 10.0**-_DECADES))
    level = np.rint(_LEVELS * depth).astype(np.int64)
    counts, held = (ranks.sum(np.bincount(level, w, _LEVELS * _DECADES + 1).astype(float)) for w in (None, p))
    # Within a level the states are alike, so the probability grows in proportion to their number.
    numbers = np.unique(np.geomspace(1, state.network.states, 60).round())
    return numbers, np.interp(numbers, np.append(0, counts.cumsum()), np.append(0, held.cumsum()))


def _smoothed(state: Stationary, phase: Array) -> Array:
    """Each sector's probability. With few states in a sector, one more or less would show as a tooth."""
    ranks, p, placed = internals(state.network).ranks, state.probability, np.isfinite(phase)
    cells = _SECTORS * _FINER
    fine = np.bincount(cell(phase[placed] / (2 * np.pi) + 0.5 / cells, cells), p[placed], cells)
    width = np.clip(25 * ranks.sum(p @ p) ** 0.5, 0.5, 2) * 2 * np.pi / _SECTORS
    apart = 2 * np.pi * (np.arange(_SECTORS)[:, None] / _SECTORS - np.arange(cells) / cells)
    weights = np.exp((np.cos(apart) - 1) / width**2)
    return weights / weights.sum(axis=0) @ ranks.sum(fine.astype(float))
