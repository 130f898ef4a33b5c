"""The amplitudes and phases of the best protocol."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..network import internals
from ..response import Optimum
from ..spectrum import CoherentMode
from ..steady import Stationary, stationary
from .labels import LITERAL, for_drawing, readable
from .phases import cell, known_phases
from .picture import (
    BLUE,
    PALE,
    PHASES,
    counted,
    number,
    plain_ticks,
    require,
    require_own,
    set_title,
    show,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED, _SINGLE = 50, 3000
_COLUMNS, _ROWS = 72, 48
_FAINT, _LEAST_PERCENT, _WORTH_A_WORD = 1e-6, 1e-3, 0.1
_AMPLITUDE, _PHASE = "amplitude |h|", "phase arg h"


def plot_protocol(
    best: Optimum, axes: Sequence[Axes] | None = None, *, mode: CoherentMode | None = None
) -> tuple[Axes, Axes]:
    """Draw each transition's amplitude |h| on the first axes, and its phase on the second. Collective.

    Up to 50 transitions are listed by name. More are placed by their source's phase in `mode`, or else by
    their number, and beyond 3000 they are counted in cells. Without `axes`, they are those of a new figure.
    Within a depth, amplitudes are relative to the rates. A protocol of knobs shows the knobs instead.
    """
    picture = ProtocolPicture(best, mode)
    return show(internals(best.network).ranks, picture, axes, 2)


class ProtocolPicture:
    def __init__(self, best: Optimum, mode: CoherentMode | None, state: Stationary | None = None) -> None:
        """Collective."""
        require("best", best, Optimum, "Oscillator.optimize")
        self.best, network, ranks = best, best.network, internals(best.network).ranks
        if mode is not None:
            require("mode", mode, CoherentMode, "most_coherent_mode")
            require_own(network, mode.network, "mode")
        self.count = len(best.knobs) if best.knobs else network.transitions
        self.size = (9.0, max(2.6, 1.7 + 0.17 * self.count) if self.count <= _LABELLED else 4.4)
        if best.knobs:
            self.place, self.drive = np.arange(self.count), np.array(list(best.knobs.values()))
            self.amplitude, self.weight, self.largest = "amplitude |c|", "", abs(self.drive).max() or 1.0
            self.not_finite, self.unplaced = 0, (0, 0.0)
            return
        self.by_phase = mode is not None and mode.ratio > 0 and self.count > _LABELLED
        place: Array = internals(network).transition_blocks.indices().astype(float)
        if mode is not None and self.by_phase:
            place = _wrapped(internals(network).at_ends(known_phases(mode))[0])
        finite = np.isfinite(best.protocol)
        drive = np.where(finite, best.protocol, 0)
        power = abs(drive / (ranks.largest(abs(drive)) or 1.0)) ** 2
        self.amplitude, self.weight = _AMPLITUDE, "Σ|h|²"
        if best.depth:  # There |h| follows the rates, and is largest in states that hardly occur.
            self.amplitude, self.weight = "modulation 2|h|/w", "the flux that it moves"
            power = abs(drive) * internals(network).at_ends((state or stationary(network)).probability)[0]
            drive = 2 * drive / np.where(network.rate > 0, network.rate, 1)
        self.largest = ranks.largest(abs(drive)) or 1.0
        power /= ranks.total(power) or 1.0
        shown = finite & np.isfinite(place)
        self.not_finite = int(ranks.total(~finite))
        self.unplaced = int(ranks.total(finite & ~shown)), float(ranks.total(power[~shown]))
        if self.count <= _LABELLED:
            self.ends = [network.gather(values) for values in (network.source, network.target)]
            self.labels = [network.gather(values) for values in internals(network).at_ends(network.labels)]
        if self.count <= _SINGLE:
            self.place, self.drive = network.gather(place[shown]), network.gather(drive[shown])
            return
        place, drive = place[shown], drive[shown]
        column = cell(place / (2 * np.pi) + 0.5 if self.by_phase else place / self.count, _COLUMNS)

        def raster(fraction: Array, weights: Array | None) -> Array:
            cells = np.bincount(cell(fraction, _ROWS) * _COLUMNS + column, weights, _ROWS * _COLUMNS)
            return ranks.sum(cells.astype(float)).reshape(_ROWS, _COLUMNS)

        self.counts = raster(abs(drive) / (1.05 * self.largest), None)
        self.shares = raster(np.angle(drive) / (2 * np.pi) + 0.5, power[shown])

    def draw(self, amplitudes: Axes, phases: Axes) -> None:
        if self.best.knobs:
            self._list(amplitudes, phases, [readable(name, 30) for name in self.best.knobs])
        elif self.count <= _LABELLED:
            names = for_drawing(np.concatenate(self.labels), np.concatenate(self.ends), 16)
            self._list(
                amplitudes, phases, [f"{names[s]} → {names[t]}" for s, t in zip(*self.ends, strict=True)]
            )
        else:
            (self._scatter if self.count <= _SINGLE else self._cells)(amplitudes, phases)
            amplitudes.set(ylabel=self.amplitude)
            phases.set(ylabel=_PHASE)
            phases.set_yticks(list(PHASES), PHASES.values())
            for panel in (amplitudes, phases):
                panel.set_xlabel("phase of the source state" if self.by_phase else "transition number")
                if self.by_phase:
                    panel.set_xticks(list(PHASES), PHASES.values())
                plain_ticks(panel)
        best, (unplaced, share) = self.best, self.unplaced
        set_title(
            amplitudes,
            f"Best protocol at ω = {number(best.omega)}",
            f"{best.objective} / ε² = {number(best.value)}"
            + (f", depth {number(best.depth)}" if best.depth else "")
            + (f", linewidth {number(best.linewidth)}" if best.linewidth else ""),
            "It has no effect, so its shape means nothing" if best.value == 0 else "",
            f"Left out: {counted(self.not_finite, 'value')}, not finite" if self.not_finite else "",
            width=44,
        )
        percent = number(100 * share, 2)
        left_out = f"Left out: {unplaced:,} from states without a phase, with {percent}% of {self.weight}"
        set_title(
            phases,
            counted(self.count, "knob" if best.knobs else "transition"),
            left_out if 100 * share > _WORTH_A_WORD else "",
            width=44,
        )

    def _driven(self) -> Array:
        """An amplitude at the level of the solver's error has a random phase."""
        return abs(self.drive) > _FAINT * self.largest

    def _list(self, amplitudes: Axes, phases: Axes, texts: list[str]) -> None:
        rows, driven = np.arange(self.count), self._driven()
        amplitudes.barh(self.place, abs(self.drive), 0.7, color=BLUE)
        amplitudes.set_yticks(rows, texts, fontsize="small", **LITERAL)
        amplitudes.set(xlabel=self.amplitude, xlim=(0, 1.05 * self.largest), ylim=(self.count - 0.4, -0.6))
        plain_ticks(amplitudes)
        phases.hlines(rows, -np.pi, np.pi, color=PALE, zorder=0)
        phases.scatter(_wrapped(np.angle(self.drive[driven])), self.place[driven], 30, BLUE, gid="phases")
        phases.set_xticks(list(PHASES), PHASES.values())
        phases.set(xlabel=_PHASE, xlim=(-3.3, 3.3), ylim=amplitudes.get_ylim())
        phases.tick_params(left=False, labelleft=False)

    def _scatter(self, amplitudes: Axes, phases: Axes) -> None:
        size, driven = (18 if self.count <= 500 else 7), self._driven()
        amplitudes.scatter(self.place, abs(self.drive), size / 2, BLUE, linewidths=0, gid="amplitudes")
        amplitudes.set_ylim(-0.03 * self.largest, 1.05 * self.largest)
        drive = self.drive[driven]
        areas = 2.5 * size * abs(drive) / self.largest
        phases.scatter(
            self.place[driven], _wrapped(np.angle(drive)), areas, BLUE, linewidths=0, alpha=0.7, gid="phases"
        )
        phases.text(
            1,
            1.01,
            "dot area: amplitude",
            transform=phases.transAxes,
            ha="right",
            va="bottom",
            fontsize="x-small",
        )
        phases.set_ylim(-3.3, 3.3)
        for panel in (amplitudes, phases):
            panel.set_xlim((-3.3, 3.3) if self.by_phase else (-0.02 * self.count, 1.02 * self.count))

    def _cells(self, amplitudes: Axes, phases: Axes) -> None:
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap, LogNorm

        left, right = (-np.pi, np.pi) if self.by_phase else (0, self.count)

        def paint(axes: Axes, cells: Array, up: tuple[float, float], least: float, label: str) -> None:
            # The palest shade has to show, since one transition alone may carry most of the drive.
            shades = ListedColormap(colormaps["Blues"](np.linspace(0.3, 1, 256)))
            norm = LogNorm(least, max(cells.max(), 10 * least))
            shown = np.ma.masked_less(cells, least)
            image = axes.imshow(
                shown,
                shades,
                norm,
                aspect="auto",
                interpolation="nearest",
                origin="lower",
                extent=(left, right, *up),
            )
            axes.figure.colorbar(image, ax=axes, label=label, pad=0.02)

        paint(amplitudes, self.counts, (0, 1.05 * self.largest), 1, "transitions in the cell")
        paint(
            phases,
            100 * self.shares,
            (-np.pi, np.pi),
            _LEAST_PERCENT,
            f"% of {self.weight}; less is white",
        )


def _wrapped(angle: Array) -> Array:
    """−π and π are one phase, so rounding must not choose between the two edges."""
    return np.where(angle < 1e-7 - np.pi, np.pi, angle)
