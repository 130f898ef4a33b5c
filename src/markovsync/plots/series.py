"""Curves in time, frequency and phase: evolution, correlations, spectra and the phase response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..dynamics import Autocorrelation, Evolution, FirstPassage, PhaseResponse, PowerSpectrum, Susceptibility
from ..errors import InputError
from ..network import engine_of
from .labels import LITERAL, for_drawing, readable
from .picture import BLUE, GREY, LEGEND, PHASES, RED, number, plain_ticks, require, set_title, show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (BLUE, RED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "black", GREY)
_MARKED, _DECADES = 30, 1e3
_OMEGA, _PHASE = "angular frequency ω", "asymptotic phase"


@dataclass
class Series:
    """Named curves over one axis. `bands` holds half-widths to shade around them."""

    title: str
    labels: tuple[str, str]
    x: Array
    curves: dict[str, Array]
    bands: dict[str, Array] | None = None
    may_be_logarithmic: bool = False
    size = (7.0, 4.2)

    def draw(self, axes: Axes) -> None:
        order = np.argsort(self.x)
        x, lines = self.x[order], []
        for (name, values), colour in zip(self.curves.items(), _COLOURS, strict=False):
            y = values[order]
            lines += axes.plot(x, y, color=colour, marker="o" if len(x) <= _MARKED else "", markersize=3)
            if self.bands:
                band = self.bands[name][order]
                axes.fill_between(x, y - band, y + band, color=colour, alpha=0.15, linewidth=0)
        if len(x) > 2 and x[0] > 0 and x[-1] - x[-2] > 10 * (x[1] - x[0]) and x[-1] > 10 * x[0]:
            axes.set_xscale("log")
        if self.may_be_logarithmic and lines and 0 < _DECADES * min(y) < max(y):
            axes.set_yscale("log")
        if self.labels[0] == _PHASE:
            axes.set_xticks(list(PHASES), PHASES.values())
            axes.axhline(0, color=GREY, linewidth=0.6)
        if any(self.curves):
            for text in axes.legend(lines, list(self.curves)[: len(lines)], **LEGEND).get_texts():
                text.set(**LITERAL)
        axes.set(xlabel=self.labels[0], ylabel=self.labels[1])
        plain_ticks(axes)
        set_title(
            axes,
            self.title,
            f"The first {len(lines)} of {len(self.curves)}" * (len(self.curves) > len(lines)),
        )


def plot_evolution(evolution: Evolution, axes: Axes | None = None) -> Axes:
    """Draw the means and deviations; or without any, the likeliest states' probabilities. Collective."""
    require("evolution", evolution, Evolution, "evolve")
    return _shown(evolution, axes)


def plot_autocorrelation(correlation: Autocorrelation, axes: Axes | None = None) -> Axes:
    """Draw C against time. Collective."""
    require("correlation", correlation, Autocorrelation, "autocorrelation")
    return _shown(correlation, axes)


def plot_power_spectrum(spectrum: PowerSpectrum, axes: Axes | None = None) -> Axes:
    """Draw S against ω. Collective."""
    require("spectrum", spectrum, PowerSpectrum, "power_spectrum")
    return _shown(spectrum, axes)


def plot_susceptibility(answer: Susceptibility, axes: Axes | None = None) -> Axes:
    """Draw |χ| and both parts of χ against ω. Collective."""
    require("answer", answer, Susceptibility, "susceptibility")
    return _shown(answer, axes)


def plot_phase_response(curve: PhaseResponse, axes: Axes | None = None) -> Axes:
    """Draw Z against the asymptotic phase. Collective."""
    require("curve", curve, PhaseResponse, "phase_response")
    return _shown(curve, axes)


def _shown(result: Any, axes: Axes | None) -> Axes:
    return show(engine_of(result).ranks, series_of(result), axes)[0]


def series_of(result: Any) -> Series:
    """Collective."""
    if isinstance(result, Evolution):
        return _evolution(result)
    if isinstance(result, FirstPassage):
        title = f"Passage from the start: mean time {number(result.start_mean or 0)}"
        return Series(
            title,
            ("time", "probability of having arrived"),
            np.ravel(result.times),
            {"": np.ravel(result.probability)},
        )
    values = np.ravel(result.values)
    parts = {"real part": values.real, "imaginary part": values.imag}
    curves, with_modulus = (
        parts if np.iscomplexobj(values) else {"": values},
        {"modulus": abs(values)} | parts,
    )
    if isinstance(result, Autocorrelation):
        title = "Autocorrelation" if result.other_mean is None else "Cross-correlation"
        return Series(title, ("time t", "C(t)"), np.ravel(result.times), curves)
    if isinstance(result, PowerSpectrum) and result.other_mean is not None:
        return Series("Cross-spectrum", (_OMEGA, "S(ω)"), np.ravel(result.omega), with_modulus)
    if isinstance(result, PowerSpectrum):
        return Series(
            "Power spectrum, two-sided", (_OMEGA, "S(ω)"), np.ravel(result.omega), {"": values}, None, True
        )
    if isinstance(result, Susceptibility):
        return Series("Susceptibility", (_OMEGA, "χ(ω)"), np.ravel(result.omega), with_modulus)
    labels = (_PHASE, "phase advance for a unit impulse")
    return Series("Phase response curve", labels, result.phase, curves)


def _evolution(result: Evolution) -> Series:
    times, network = np.ravel(result.times), result.network
    if result.means:
        means, bands = (
            {readable(k, 30): np.ravel(v) for k, v in d.items()} for d in (result.means, result.deviations)
        )
        if any(map(np.iscomplexobj, means.values())):  # A deviation belongs to neither part.
            curves: dict[str, Array] = {}
            for name, mean in means.items():
                parts = {f"Re {name}": mean.real, f"Im {name}": mean.imag}
                curves |= parts if np.iscomplexobj(mean) else {name: mean}
            return Series("Means", ("time", "mean"), times, curves)
        if all(np.allclose(bands[name] ** 2, mean * (1 - mean)) for name, mean in means.items()):
            return Series("Evolution from the start", ("time", "probability"), times, means)
        return Series("Means, shaded by one standard deviation", ("time", "mean"), times, means, bands)
    if result.probability is None:
        raise InputError("this evolution has neither means nor probabilities to draw")
    rows = result.probability.reshape(len(times), -1).T
    mine = np.argsort(-rows.max(axis=1), kind="stable")[: len(_COLOURS)]
    rows, labels, numbers = map(
        network.gather, (rows[mine], network.labels[mine], network.local_states.start + mine)
    )
    kept = np.sort(np.argsort(-rows.max(axis=1), kind="stable")[: len(_COLOURS)])
    names = for_drawing(labels[kept], numbers[kept])
    title = (
        "Each state"
        if len(kept) == network.states
        else f"The {len(kept)} likeliest of {network.states:,} states"
    )
    return Series(title, ("time", "probability"), times, {names[numbers[k]]: rows[k] for k in kept})
