"""A limit cycle: its course, its plane, and how each knob moves its phase."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..network import engine_of, tables_of
from ..weak_noise import LimitCycle, require_cycle
from .labels import LITERAL, readable
from .picture import BLUE, GREY, RED, checked_axes, plain_ticks, require, set_title
from .series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES, _BARS, _TICKS = 5, 12, 12
_PHASES = {0.0: "0", np.pi / 2: "π/2", np.pi: "π", 1.5 * np.pi: "3π/2", 2 * np.pi: "2π"}


def plot_cycle(cycle: LimitCycle, axes: Sequence[Axes] | None = None) -> tuple[Axes, ...]:
    """Draw the course, the plane, the phase response curves and the best knobs on four axes. Collective."""
    require("cycle", cycle, LimitCycle, "limit_cycle")
    with engine_of(cycle).ranks.together():
        picture = CyclePicture(cycle)
        panels = checked_axes(axes, picture.size, 4, rows=2)
        picture.draw(*panels)
    return panels


class Course:
    """The species that swing most, against time and against each other. `marks` are rows to point out."""

    size = (11.0, 4.2)

    def __init__(self, title: str, times: Array, counts: dict[str, Array], unit: str, marks: bool) -> None:
        swing = {name: np.std(row) / np.sqrt(abs(row).mean() or 1) for name, row in counts.items()}
        if unit != "molecules":  # Such values have no common scale.
            swing = {name: np.std(row) / (abs(row).max() or 1) for name, row in counts.items()}
        kept = sorted(counts, key=swing.__getitem__, reverse=True)[:_CURVES]
        self.counts = {readable(name, 30): counts[name] for name in counts if name in kept}
        self.title, self.times, self.unit, self.marks, self.others = (
            title,
            times,
            unit,
            marks,
            len(counts) - len(kept),
        )

    def draw(self, course: Axes, plane: Axes) -> None:
        peaks = [abs(row).max() or 1.0 for row in self.counts.values()]
        curves, label = self.counts, self.unit
        if max(peaks) > 10 * min(peaks):
            pairs = zip(self.counts.items(), peaks, strict=True)
            curves, label = (
                {f"{name} / {peak:.3g}": row / peak for (name, row), peak in pairs},
                f"{label}, over the peak",
            )
        title = self.title + f" (the {_CURVES} species that swing most)" * bool(self.others)
        Series(title, ("time", label), self.times, curves).draw(course)
        names, rows = (
            list(self.counts),
            np.array([(row - row.mean()) / (row.std() or 1) for row in self.counts.values()]),
        )
        areas = rows[:, 1:] @ rows[:, :-1].T
        pair = sorted(np.unravel_index(abs(areas - areas.T).argmax(), areas.shape))
        x, y = (self.counts[names[k]] for k in pair)
        plane.plot(x, y, color=BLUE, linewidth=1.5 if self.marks else 0.6)
        if self.marks:
            even = np.arange(_TICKS) * (len(x) - 1) // _TICKS
            plane.plot(x[even], y[even], "o", color=BLUE, markersize=4)
            plane.plot(x[:1], y[:1], "o", color=RED)
            plane.annotate(
                "", (x[even[1]], y[even[1]]), (x[0], y[0]), arrowprops={"arrowstyle": "->", "color": RED}
            )
        plane.set_xlabel(names[pair[0]], **LITERAL)
        plane.set_ylabel(names[pair[1]], **LITERAL)
        plain_ticks(plane)
        set_title(
            plane, "Dots at equal times; the red one has the phase 0" if self.marks else "The same in a plane"
        )


class KnobPicture:
    size = (11.0, 4.2)

    def __init__(self, cycle: LimitCycle) -> None:
        ranking = tables_of(cycle).get("knobs", {"knob": np.empty(0), "locking_range": np.empty(0)})
        self.names, self.ranges = (
            list(ranking["knob"][:_BARS]),
            ranking["locking_range"][:_BARS] / cycle.frequency,
        )
        self.total, self.phase = len(cycle.phase_response), np.append(cycle.phase, 2 * np.pi)
        self.curves = {
            readable(k, 30): _closed(cycle.phase_response[k]) / cycle.frequency for k in self.names[:_CURVES]
        }

    def draw(self, curves: Axes, bars: Axes) -> None:
        Series("Phase response of the best knobs", ("phase", "Z / Ω"), self.phase, self.curves).draw(curves)
        curves.axhline(0, color=GREY, linewidth=0.6)
        curves.set_xticks(list(_PHASES), _PHASES.values())
        bars.barh(places := -np.arange(len(self.names)), self.ranges, color=BLUE)
        bars.set_yticks(places, [readable(name, 24) for name in self.names], **LITERAL)
        bars.set_xlabel("locking range over Ω, per ε")
        shown = (
            f"The {_BARS} of {self.total} knobs that entrain"
            if self.total > _BARS
            else "The knobs that entrain"
        )
        set_title(bars, f"{shown} best")


class CyclePicture:
    size = (11.0, 8.0)

    def __init__(self, cycle: LimitCycle) -> None:
        require_cycle(cycle)
        counts = {name: _closed(row) for name, row in cycle.counts.items()}
        times, unit = (
            np.linspace(0, cycle.period, len(cycle.phase) + 1),
            "molecules" if cycle.model.volume else "value",
        )
        self.course, self.knobs = Course("One period", times, counts, unit, True), KnobPicture(cycle)

    def draw(self, *panels: Axes) -> None:
        self.course.draw(*panels[:2])
        self.knobs.draw(*panels[2:])


def _closed(values: Array) -> Array:
    return np.append(values, values[0])
