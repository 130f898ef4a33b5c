"""Passage times and committors, state by state."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..dynamics import Committor, FirstPassage
from ..network import internals
from .labels import LITERAL, for_drawing
from .picture import BLUE, counted, number, plain_ticks, require, set_title, show
from .series import Series, series_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LISTED, _LEVELS, _DECADES = 40, 400, 1e3


def plot_first_passage(passage: FirstPassage, axes: Axes | None = None) -> Axes:
    """Draw the chance of having arrived; or without times, the mean time from each state. Collective."""
    require("passage", passage, FirstPassage, "first_passage")
    return show(internals(passage.network).ranks, picture_of(passage), axes)[0]


def plot_committor(result: Committor, axes: Axes | None = None) -> Axes:
    """Draw the forward committor of each state. Collective."""
    require("result", result, Committor, "committor")
    return show(internals(result.network).ranks, picture_of(result), axes)[0]


def picture_of(result: FirstPassage | Committor) -> Series | ByState:
    """Collective."""
    return series_of(result) if getattr(result, "times", None) is not None else ByState(result)


class ByState:
    """A bar for each of a few states. Of many, the share that lies below each value."""

    def __init__(self, result: FirstPassage | Committor) -> None:
        network, ranks = result.network, internals(result.network).ranks
        if isinstance(result, Committor):
            values, self.label = result.forward, "chance of reaching the targets before the sources"
            self.title = "Forward committor" + f"; rate {number(result.rate)}" * (result.rate >= 0)
        else:
            values, self.label, self.title = result.mean, "mean time to the targets", "First passage"
        self.states, finite = network.states, np.isfinite(values)
        self.endless = int(ranks.total(~finite))
        low, high = -ranks.largest(-values[values > 0]), ranks.largest(values[finite])
        self.logarithmic = isinstance(result, FirstPassage) and high > _DECADES * low
        self.size = (7.0, max(2.6, 1.4 + 0.2 * self.states) if self.states <= _LISTED else 4.2)
        if self.states <= _LISTED:
            self.values, self.names = (
                network.gather(np.where(finite, values, np.nan)),
                network.gather(network.labels),
            )
        else:
            self.values = (
                np.geomspace(low, high, _LEVELS) if self.logarithmic else np.linspace(0, high, _LEVELS)
            )
            self.shares = ranks.sum(np.searchsorted(np.sort(values), self.values, "right")) / self.states

    def draw(self, axes: Axes) -> None:
        if self.states <= _LISTED:
            rows = np.arange(self.states)
            axes.barh(rows, self.values, 0.7, color=BLUE)
            axes.set_yticks(rows, for_drawing(self.names, rows).values(), fontsize="small", **LITERAL)
            axes.set_ylim(self.states - 0.5, -0.5)
        else:
            axes.plot(self.values, self.shares, color=BLUE)
            axes.set(ylabel="share of the states with no more", ylim=(0, 1.02))
        axes.set(xlabel=self.label, xscale="log" if self.logarithmic else "linear")
        plain_ticks(axes)
        set_title(axes, self.title, f"Infinite from {counted(self.endless, 'state')}" * (self.endless > 0))
