"""A study's means against density and against size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..studies import Study
from ..theory import shortcuts_limit
from .labels import LITERAL, readable
from .picture import checked_axes, counted, require, set_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS, _LOGARITHMIC = "osD^vP", 10


def plot_scaling(study: Study, axes: Sequence[Axes] | None = None) -> tuple[Axes, ...]:
    """Draw the means against density on the first axes, and against size on the second.

    For the coherence ratio of rings with shortcuts, the first also shows r∞ and 1/√σ, and the second
    shows the relative distance from r∞. A sweep has one axes for each quantity instead. Without `axes`,
    they are those of a new figure.
    """
    require("study", study, Study, "scaling or read_study")
    if study.parameter is not None:
        return _sweep(study, axes)
    by_density, by_size = panels = checked_axes(axes, (11, 4.6), 2)
    points = study.points[study.points["samples"] > 0]
    has_limit = bool(np.isfinite(points["limit"].astype(float)).any())
    if has_limit:
        points = points[points["density"] > 0]
    _against_density(by_density, study, points, has_limit)
    _against_size(by_size, study, points, has_limit)
    for panel in panels:
        if len(points):
            panel.legend(fontsize="small", frameon=False, ncols=1 + len(panel.containers) // 7)
    if study.failed or study.missing:
        by_density.set_title(f"{study.failed} samples failed, {study.missing} missing", loc="left")
    return panels


def _sweep(study: Study, axes: Sequence[Axes] | None) -> tuple[Axes, ...]:
    quantities, points = study.quantity.split(", "), study.points
    panels, x = checked_axes(axes, (1 + 3.4 * len(quantities), 3.6), len(quantities)), points.iloc[:, 0]
    for panel, name in zip(panels, quantities, strict=True):
        finite = np.isfinite(y := points[name].astype(float))
        panel.errorbar(x[finite], y[finite], points[f"{name}_error"][finite], lw=1, **_marker(0))
        for values, set_scale in ((x[finite], panel.set_xscale), (y[finite], panel.set_yscale)):
            if 0 < _LOGARITHMIC * values.min() <= values.max():
                set_scale("log")
        panel.set_xlabel(readable(study.parameter, 40), **LITERAL)
        panel.set_ylabel(readable(name, 40), **LITERAL)
        set_title(panel, f"No finite value at {counted(int((~finite).sum()), 'point')}" * (not finite.all()))
    return panels


def _against_density(axes: Axes, study: Study, points: Any, has_limit: bool) -> None:
    fits = study.exponents.set_index("states")
    for number, (states, rows) in enumerate(points.groupby("states")):
        label = f"L = {states:,}"
        if states in fits.index:
            exponent, uncertainty = fits.loc[states, ["exponent", "uncertainty"]]
            label += f": exponent {exponent:.3f}" + (f" ± {uncertainty:.2g}" if uncertainty >= 0 else "")
        axes.errorbar(rows["density"], rows["mean"], rows["std"], label=label, ls="", **_marker(number))
    if has_limit:
        sigma = np.geomspace(points["density"].min() / 1.3, min(points["density"].max() * 1.3, 1e6), 60)
        axes.plot(sigma, [shortcuts_limit(value) for value in sigma], "k-", lw=1, label="infinite size, r∞")
        axes.plot(sigma, sigma**-0.5, "--", color="grey", lw=1, label="1/√σ")
    for column, set_scale in (("density", axes.set_xscale), ("mean", axes.set_yscale)):
        if len(points) and (points[column] > 0).all():
            set_scale("log")
    axes.set_xlabel("shortcut density σ" if has_limit else "density")
    axes.set_ylabel(f"{study.quantity}: mean ± standard deviation", parse_math=False, usetex=False)


def _against_size(axes: Axes, study: Study, points: Any, has_limit: bool) -> None:
    value, error = ("deviation", "deviation_error") if has_limit else ("mean", "standard_error")
    for number, (density, rows) in enumerate(points.groupby("density")):
        label = f"σ = {density:g}" if has_limit else f"density {density:g}"
        axes.errorbar(rows["states"], rows[value], rows[error], label=label, lw=1, **_marker(number))
    if has_limit:
        axes.axhline(0, color="k", lw=1)
    if len(points):
        axes.set_xscale("log")
    axes.set_xlabel("states L")
    shown = "mean / r∞ − 1," if has_limit else f"{study.quantity}: mean"
    axes.set_ylabel(f"{shown} ± standard error", parse_math=False, usetex=False)


def _marker(number: int) -> dict[str, Any]:
    return {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 5, "fillstyle": "none", "capsize": 2}
