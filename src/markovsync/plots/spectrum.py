"""The eigenvalues in the complex plane, with the clock, the most coherent mode and its ratio line."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import ConvexHull

from ..arrays import Array
from ..network import Network, internals
from ..spectrum import CoherentMode, Enclosure, Modes
from .eigenvalues import known_eigenvalues
from .picture import (
    BLUE,
    CLOCK,
    GREY,
    LEGEND,
    PALE,
    RED,
    STILL,
    add_inset,
    counted,
    number,
    plain_ticks,
    require,
    role_of,
    set_title,
    show,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Window = tuple[float, float, float, float]
_ON_THE_EDGE = 0.15
_SAME_RATIO = 1e-6


def plot_spectrum(mode: CoherentMode, axes: Axes | None = None, *, modes: Modes | None = None) -> Axes:
    """Draw the eigenvalues, the most coherent mode and the lines |Im λ| = ratio·|Re λ|. Collective.

    A network of up to 1000 states shows all its eigenvalues. A larger one shows `mode` and `modes`, and
    its title says that the spectrum is partial. Without `axes`, they are those of a new figure.
    """
    require("mode", mode, CoherentMode, "most_coherent_mode")
    picture = SpectrumPicture(mode.network, mode, modes)
    return show(internals(mode.network).ranks, picture, axes)[0]


class SpectrumPicture:
    size = (7.0, 5.6)

    def __init__(
        self,
        network: Network,
        mode: CoherentMode | None,
        modes: Modes | None,
        clock: CoherentMode | None = None,
    ) -> None:
        """`mode` is the most coherent one, as far as that is known. Collective."""
        self.states, self.modes = network.states, modes
        self.still = mode is not None and not mode.ratio and mode.is_global
        self.mode, self.clock, self.role = (
            mode if mode and mode.ratio else None,
            clock,
            role_of(mode) if mode else "",
        )
        if clock and not (self.mode and self.mode.ratio > clock.ratio * (1 + _SAME_RATIO)):
            proved = self.mode is not None and self.mode.is_global
            self.mode, self.clock = self.mode if proved else clock, None
            self.role = f"{CLOCK} and {self.role}" if proved else CLOCK
        self.known = known_eigenvalues(network, self.mode or mode, modes)
        self.outline = np.empty(0, complex) if self.known.whole or not self.mode else _outline(self.mode)

    def draw(self, axes: Axes) -> None:
        marked = [mode.eigenvalue for mode in (self.mode, self.clock) if mode]
        values = np.concatenate([self.known.sound, self.known.doubtful, marked, [0]])
        width = abs(values.real).max() or 1.0
        # A real spectrum must not be magnified until its rounding errors look like oscillations.
        height = abs(values.imag).max() if self.mode else max(abs(values.imag).max(), width / 2)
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

    def _title(self) -> list[str]:
        if self.known.whole:
            lines = [f"Whole spectrum: {counted(self.states, 'eigenvalue')}"]
        else:
            lines = [f"Partial spectrum of {self.states:,} states: only the computed modes"]
        for role, mode in ((self.role, self.mode), (CLOCK, self.clock)):
            if mode:
                value = f"{number(mode.eigenvalue.real)} ± {number(abs(mode.eigenvalue.imag))}i"
                lines.append(f"{role.capitalize()}: λ {'≈' if mode.estimate else '='} {value}")
        return [*lines, STILL * self.still]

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
                    f"{len(self.modes.eigenvalues)} {'nearest' if self.modes.are_nearest else 'found near'} "
                    f"ω = {number(self.modes.omega)}, and conjugates"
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
        ring: dict[str, Any] = {"mfc": "none", "ms": 11, "mew": 1.8}
        if self.clock:
            axes.plot(*_pair(self.clock), "D", color="k", label=CLOCK, gid="clock", **ring)
        if mode:
            axes.plot(*_pair(mode), "o", color=RED, label=self.role.split(" and ")[0], gid="mode", **ring)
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
        if not (mode := self.clock or self.mode):
            return None
        value = mode.eigenvalue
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
    boundary = Enclosure(internals(mode.network).generator).boundary
    curve = boundary[boundary.imag > 0]
    if len(curve) < 3 or abs(curve - mode.eigenvalue.conjugate()).min() > _ON_THE_EDGE * abs(mode.eigenvalue):
        return np.empty(0, complex)
    corners = np.append(curve, mode.eigenvalue.conjugate())
    corners = np.append(corners, corners.conj())
    return corners[
        ConvexHull(np.column_stack(_parts(corners / abs(corners).max())), qhull_options="QJ").vertices
    ]


def _pair(mode: CoherentMode) -> tuple[Array, Array]:
    return _parts(np.array([mode.eigenvalue, mode.eigenvalue.conjugate()]))


def _parts(values: Array) -> tuple[Array, Array]:
    return values.real, values.imag


def _wedge(ratio: float, window: Window) -> tuple[list[float], list[float]]:
    """The two lines from the origin, to where they leave the window."""
    reach = min(-window[0], max(abs(window[2]), abs(window[3])) / ratio)
    return [-reach, 0, -reach], [-ratio * reach, 0, ratio * reach]
