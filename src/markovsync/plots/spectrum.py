"""The eigenvalues in the complex plane, with the most coherent mode and its ratio line."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import ConvexHull

from ..arrays import Array
from ..network import internals
from ..spectrum import CoherentMode, Enclosure, Modes
from .eigenvalues import known_eigenvalues
from .picture import (
    BLUE,
    GREY,
    LEGEND,
    PALE,
    RED,
    add_inset,
    counted,
    number,
    plain_ticks,
    require,
    set_title,
    show,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Window = tuple[float, float, float, float]
_ON_THE_EDGE = 0.15


def plot_spectrum(mode: CoherentMode, axes: Axes | None = None, *, modes: Modes | None = None) -> Axes:
    """Draw the eigenvalues, the most coherent mode and the lines |Im λ| = ratio·|Re λ|. Collective.

    A network of up to 1000 states shows all its eigenvalues. A larger one shows `mode` and `modes`, and
    its title says that the spectrum is partial. Without `axes`, they are those of a new figure.
    """
    picture = SpectrumPicture(mode, modes)
    return show(internals(mode.network).ranks, picture, axes)[0]


class SpectrumPicture:
    size = (7.0, 5.6)

    def __init__(self, mode: CoherentMode, modes: Modes | None) -> None:
        """Collective."""
        require("mode", mode, CoherentMode, "most_coherent_mode")
        self.mode, self.modes = mode, modes
        self.known = known_eigenvalues(mode.network, mode, modes)
        self.outline = np.empty(0, complex) if self.known.whole else _outline(mode)

    def draw(self, axes: Axes) -> None:
        values = np.concatenate([self.known.sound, self.known.doubtful, [self.mode.eigenvalue]])
        width = abs(values.real).max() or 1.0
        # A real spectrum must not be magnified until its rounding errors look like oscillations.
        height = abs(values.imag).max() if self.mode.ratio else max(abs(values.imag).max(), width / 2)
        # The legend gets a strip on top, and an inset one below, so that neither hides an eigenvalue.
        detail = self._detail(width, height)
        window = (-1.08 * width, 0.06 * width, (-3 if detail else -1.15) * height, 1.75 * height)
        self._fill(axes, window)
        axes.legend(loc="upper left", ncols=2, columnspacing=1, **LEGEND)
        axes.set(xlabel="Re λ", ylabel="Im λ")
        plain_ticks(axes)
        set_title(axes, *self._title())
        if detail:
            inset = add_inset(axes, 0.1, 0.06, 0.29)
            self._fill(inset, detail)
            inset.text(0.03, 0.96, "detail", transform=inset.transAxes, va="top", fontsize="x-small")

    def _title(self) -> tuple[str, str]:
        mode, states = self.mode, self.mode.network.states
        if self.known.whole:
            scope = f"Whole spectrum: {counted(states, 'eigenvalue')}"
        else:
            scope = f"Partial spectrum of {states:,} states: only the computed modes"
        if not mode.ratio:
            return scope, "Nothing oscillates"
        value = f"{number(mode.eigenvalue.real)} ± {number(abs(mode.eigenvalue.imag))}i"
        return (
            scope,
            f"Estimated most coherent mode: λ ≈ {value}"
            if mode.estimate
            else f"Most coherent mode: λ = {value}",
        )

    def _fill(self, axes: Axes, window: Window) -> None:
        mode, known = self.mode, self.known
        axes.axhline(0, color=GREY, lw=0.5)
        axes.axvline(0, color=GREY, lw=0.5)
        size = (
            6
            if np.count_nonzero((known.sound.real > window[0]) & (abs(known.sound.imag) < window[3])) < 60
            else 3
        )
        if len(known.doubtful):
            label = "uncertain by over 1%"
            axes.plot(*_parts(known.doubtful), "x", color=GREY, ms=size, mew=0.6, label=label, gid="doubtful")
        if len(known.sound):
            label = "eigenvalues"
            if not known.whole and self.modes is not None:
                label = (
                    f"{len(self.modes.eigenvalues)} nearest ω = {number(self.modes.omega)}, and conjugates"
                )
            axes.plot(*_parts(known.sound), "o", color=BLUE, ms=size, mew=0, label=label, gid="eigenvalues")
        if len(self.outline):
            label = "the others lie about here"
            axes.fill(
                *_parts(self.outline), color=BLUE, alpha=0.12, lw=0, zorder=0.5, label=label, gid="bulk"
            )
        if not known.whole and self.modes is not None and len(self.modes.eigenvalues):
            centre = 1j * self.modes.omega
            arc = centre + abs(self.modes.eigenvalues + centre).max() * np.exp(
                1j * np.pi * np.linspace(0.5, 1.5, 90)
            )
            axes.plot(*_parts(arc), ":", color=BLUE, lw=1, label="all were computed within this", gid="reach")
        axes.plot(0, 0, "s", color="k", ms=5, label="stationary state")
        if mode.ratio:
            pair = np.array([mode.eigenvalue, mode.eigenvalue.conjugate()])
            axes.plot(
                *_parts(pair), "o", color=RED, mfc="none", ms=11, mew=1.8, label="most coherent", gid="mode"
            )
            label = f"|Im λ / Re λ| {'≈' if mode.estimate else '='} {number(mode.ratio)}"
            axes.plot(*_wedge(mode.ratio, window), "--", color=RED, lw=1, label=label, gid="ratio")
            if np.isfinite(mode.upper_bound):
                x, y = _wedge(mode.upper_bound, window)
                far = max(abs(window[2]), abs(window[3]))
                x, y = [0, x[0], *x, x[-1], 0], [-far, -far, *y, far, far]
                axes.fill(x, y, color=PALE, lw=0, zorder=0, label="no eigenvalue here", gid="excluded")
        axes.set(xlim=window[:2], ylim=window[2:])

    def _detail(self, width: float, height: float) -> Window | None:
        """Where to magnify: fast modes squeeze the slow ones into the origin, and computed ones may crowd."""
        value = self.mode.eigenvalue
        if not self.mode.ratio:
            return None
        if abs(value.real) < (0.03 if abs(value.imag) < 0.1 * height else 0.01) * width:
            return 6 * value.real, -0.5 * value.real, 2.6 * value.imag, -2.6 * value.imag
        lower = self.known.sound[self.known.sound.imag < 0]
        if self.known.whole or not len(lower):
            return None
        x, y = _parts(lower)
        extent = max(np.ptp(x) / width, np.ptp(y) / height)
        if not 1e-6 < extent < 0.25:
            return None
        margin = 0.15 * extent
        return (
            x.min() - margin * width,
            x.max() + margin * width,
            y.min() - margin * height,
            y.max() + margin * height,
        )


def _outline(mode: CoherentMode) -> Array:
    """Of a spectrum that fills a region, as a random graph's does, with the mode on its edge. Collective."""
    boundary = Enclosure(internals(mode.network).generator).boundary if mode.ratio else np.zeros(1)
    curve = boundary[boundary.imag > 0]
    if len(curve) < 3 or abs(curve - mode.eigenvalue.conjugate()).min() > _ON_THE_EDGE * abs(mode.eigenvalue):
        return np.empty(0, complex)
    corners = np.append(curve, mode.eigenvalue.conjugate())
    corners = np.append(corners, corners.conj())
    return corners[
        ConvexHull(np.column_stack(_parts(corners / abs(corners).max())), qhull_options="QJ").vertices
    ]


def _parts(values: Array) -> tuple[Array, Array]:
    return values.real, values.imag


def _wedge(ratio: float, window: Window) -> tuple[list[float], list[float]]:
    """The two lines from the origin, to where they leave the window."""
    reach = min(-window[0], max(abs(window[2]), abs(window[3])) / ratio)
    return [-reach, 0, -reach], [-ratio * reach, 0, ratio * reach]
