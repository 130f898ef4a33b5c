"""The response against the driving frequency, with the resonances marked."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, one_of
from ..network import internals
from ..response import Response
from ..spectrum import CoherentMode, Modes
from .eigenvalues import known_eigenvalues
from .labels import readable
from .picture import (
    BLUE,
    GREY,
    LEGEND,
    RED,
    add_inset,
    number,
    plain_ticks,
    require,
    role_of,
    set_title,
    show,
)
from .resolution import rough_intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTITIES = {
    "frequency_shift": "frequency shift / ε²",
    "slope": "slope of the frequency shift / ε²",
    "diffusion_shift": "diffusion shift / ε²",
    "peclet_shift": "Péclet shift / ε²",
}
_LEAST_RATIO = 0.5
_DETAIL_WIDTHS = 8


def plot_response(
    response: Response,
    axes: Axes | None = None,
    *,
    mode: CoherentMode | None = None,
    modes: Modes | None = None,
    quantity: str = "frequency_shift",
) -> Axes:
    """Draw a quantity of `response` against ω. Collective.

    `quantity` is "frequency_shift", "slope", "diffusion_shift" or "peclet_shift". The resonances ω = |Im λ|
    are marked: those of all eigenvalues up to 1000 states, and otherwise those of `mode` and `modes`.
    Without `axes`, they are those of a new figure.
    """
    picture = ResponsePicture(response, mode, modes, quantity)
    return show(internals(response.network).ranks, picture, axes)[0]


class ResponsePicture:
    size = (7.0, 4.4)

    def __init__(
        self,
        response: Response,
        mode: CoherentMode | None,
        modes: Modes | None,
        quantity: str,
        role: str = "",
    ) -> None:
        """`role` says what the mode is, if that is known better than it shows. Collective."""
        require("response", response, Response, "Oscillator.response")
        self.response, self.quantity = response, one_of("quantity", quantity, tuple(_QUANTITIES))
        self.known = known_eigenvalues(response.network, mode, modes)
        self.omega, order = np.unique(np.ravel(response.omega), return_index=True)
        self.values, shift, slope = (
            np.ravel(getattr(response, name))[order] for name in (quantity, "frequency_shift", "slope")
        )
        self.values = np.where(np.isfinite(self.values), self.values, np.nan)
        self.estimate = mode is not None and mode.estimate
        self.role = role or (role_of(mode) if mode else "")
        leaders = [mode.eigenvalue, mode.eigenvalue.conjugate()] if mode is not None and mode.ratio else []
        self.leaders = self._in_range(np.array(leaders, dtype=complex))
        self.others = self._distinct(self._in_range(self.known.sound))
        self.rough = rough_intervals(self.omega, shift, slope)
        for value in (*self.leaders, *self.others):
            holds = (self.omega[:-1] <= -value.imag) & (-value.imag <= self.omega[1:])
            self.rough |= holds & (np.diff(self.omega) > 2 * self._width(value))

    def _width(self, value: complex) -> float:
        """A resonance's half-width."""
        return abs(value.real) + self.response.linewidth

    def _in_range(self, values: Array) -> Array:
        return values[(self.omega[0] <= -values.imag) & (-values.imag <= self.omega[-1])]

    def _distinct(self, values: Array) -> list[complex]:
        """Sharpest first, the modes that oscillate and do not merge with a sharper one."""
        values = values[abs(values.imag) > _LEAST_RATIO * abs(values.real)]
        marked = list(self.leaders)
        for value in values[np.argsort(abs(values.real / values.imag))]:
            if all(abs(value.imag - other.imag) > self._width(other) for other in marked):
                marked.append(value)
        return marked[len(self.leaders) :]

    def draw(self, axes: Axes, annotated: bool = True) -> None:
        """Of several panels, only the first needs to be `annotated` with the title and the legend."""
        self._fill(axes)
        axes.set(xlabel="driving frequency ω", ylabel=_QUANTITIES[self.quantity])
        if span := np.ptp(self.omega):
            axes.set_xlim(self.omega[0] - 0.02 * span, self.omega[-1] + 0.02 * span)
        plain_ticks(axes)
        gaps = np.isnan(self.values).sum()
        set_title(
            axes,
            *(self._title() if annotated else ()),
            f"Not finite at {gaps} of {len(self.values)} frequencies" if gaps else "",
        )
        if annotated and (len(self.leaders) or self.others):
            low, high = axes.get_ylim()
            axes.set_ylim(low, high + 0.2 * (high - low))
            axes.legend(loc="upper left", **LEGEND)
        self._detail(axes)

    def _title(self) -> list[str]:
        response = self.response
        lines = [
            "Second-order response"
            + f" to the wave form {readable(response.waveform, 24)}" * (response.waveform != "sine")
            + (f" at linewidth {number(response.linewidth)}" if response.linewidth else "")
        ]
        if response.truncation_error is not None:
            percent = 100 * np.max(response.truncation_error)
            error = f"up to {number(percent, 3)}%" if percent >= 0.01 else "less than 0.01%"
            cut = "to a mode set" if "modes, compared" in response.method else "in its harmonics"
            lines.append(f"Truncated {cut}: the frequency shift is off by {error}")
        if self.rough.any():
            lines.append("Unresolved where dotted: the frequencies are too far apart there")
        return lines

    def _fill(self, axes: Axes, origin: float = 0.0, part: Array | slice = slice(None)) -> None:
        omega, values = self.omega[part] - origin, self.values[part]
        axes.axhline(0, color=GREY, lw=0.5)
        rough = np.flatnonzero(self.rough[part if isinstance(part, slice) else part[:-1]])
        marker = "." if len(rough) or len(omega) < 30 or np.isnan(values).any() else ""
        broken = (np.insert(series, rough + 1, np.nan) for series in (omega, values))
        axes.plot(*broken, color=BLUE, marker=marker, ms=4, zorder=3, gid="response")
        if len(rough):
            bridges = (
                np.column_stack([s[rough], s[rough + 1], np.full(len(rough), np.nan)]).ravel()
                for s in (omega, values)
            )
            axes.plot(*bridges, ":", color=BLUE, lw=1, gid="unresolved")
        for k, value in enumerate(self.leaders):
            label = f"{self.role}, |ω| {'≈' if self.estimate else '='} {number(abs(value.imag))}"
            axes.axvline(
                -value.imag - origin, color=RED, ls="--", lw=1, label=None if k else label, gid="mode"
            )
        for k, value in enumerate(self.others):
            label = "other resonances" if self.known.whole else "other computed resonances"
            axes.axvline(
                -value.imag - origin, color=GREY, ls=":", lw=1, label=None if k else label, gid="resonance"
            )

    def _detail(self, axes: Axes) -> None:
        """Magnify the highest peak, if it is a marked resonance too narrow to see."""
        if np.isnan(self.values).all():
            return
        peak, span = self.omega[np.nanargmax(abs(self.values))], np.ptp(self.omega)
        for value in (*self.leaders, *self.others):
            centre, reach = -value.imag, _DETAIL_WIDTHS * self._width(value)
            near = np.flatnonzero(abs(self.omega - centre) <= 1.3 * reach)
            if abs(peak - centre) < reach < 0.04 * span and len(near) >= 10:
                inset = self._inset_above_curve(axes)
                self._fill(inset, centre, near)
                inset.set_xlim(-reach, reach)
                sign = "−" if centre > 0 else "+"
                inset.set_xlabel(f"ω {sign} {number(abs(centre), 10)}", fontsize="x-small", labelpad=1)
                return

    def _inset_above_curve(self, axes: Axes) -> Axes:
        """On the side where the curve is lower, with the axes extended until it hides none of it."""
        place = (self.omega - self.omega[0]) / np.ptp(self.omega)
        tops = {
            left: np.nanmax(self.values[abs(place - left - 0.12) < 0.23], initial=0) for left in (0.1, 0.67)
        }
        left = min(tops, key=lambda side: tops[side])
        low, high = axes.get_ylim()
        axes.set_ylim(low, max(high, low + (tops[left] - low) / 0.39))
        return add_inset(axes, left, 0.54, 0.25)
