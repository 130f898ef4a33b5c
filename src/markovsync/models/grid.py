"""A diffusion as jumps between neighbouring cells.

Along an axis with cells of width h, the drift f and the diffusion D at a cell's centre give the rates

    w± = D′/h² ± f/2h,    D′ = max(D, |f|h/2).

Their mean step is exactly f. Where D′ = D so is their variance, 2D, and the error is of second order.
Elsewhere D′ is the least that keeps both rates from turning negative. The corners of the maximum and of |f|
are rounded, so that the rates are smooth in the parameters and a knob finds every jump that it needs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Array
from ..engines import Engine
from ..errors import InputError
from ..network import Annotations, Axis, Network, internals
from ..parallel import Blocks, require_memory
from .equation import Equation

_SHARPNESS = 32  # of the maximum, as a norm: it adds 2% to D at the corner, and 0.003% at 0.8 of the way
_LEAST_SPREAD = 0.01  # of the drift in a cell, over the drift: far above the rounding of its differences
_STEP = 2.0**-18  # of a parameter's logarithm, for a derivative
_SAMPLED = 100  # cells, on which a change of the functions would show

N = TypeVar("N", bound=Network)


class Jumps(NamedTuple):
    """`rates` is indexed by the cell, the axis, and forward or back; the others by the axis and the cell."""

    rates: Array
    diffusion: Array
    added: Array


class Grid:
    """This rank's block of the cells, of which the last axis runs fastest. Making one is collective."""

    def __init__(self, engine: Engine, equation: Equation, axes: dict[str, Axis]) -> None:
        self.engine, self.ranks, self.equation, self.axes = engine, engine.ranks, equation, axes
        self._shape = tuple(axis.cells for axis in axes.values())
        require_memory(self.ranks, states := math.prod(self._shape), 2 * len(axes) * states)
        self._numbers = Blocks.even(self.ranks, states).indices().astype(np.int64)
        self._widths = np.array([[axis.width] for axis in axes.values()])
        places = np.unravel_index(self._numbers, self._shape)
        self.points = np.array([axis.centres[k] for axis, k in zip(axes.values(), places, strict=True)])
        self._walls = np.zeros((len(self._numbers), len(axes), 2), bool)
        for k, axis in enumerate(axes.values()):
            self._walls[:, k] = (places[k][:, None] == [axis.cells - 1, 0]) & (not axis.periodic)
        with self.ranks.together():
            rates, self.diffusion, self.added = self._jumps({})
            self._first_sample = self._sample()
        self._edge = np.asarray((self._walls & (rates > 0)).any(axis=(1, 2)))
        self._kept = ~self._walls & (rates > 0)
        self.rate = rates[self._kept]
        if not self.ranks.any(len(self.rate)):
            raise InputError("drift and diffusion are 0 everywhere, so nothing moves")

    def coarser(self, factor: float) -> Grid:
        """With cells that are about this much wider. Collective."""
        with self.ranks.together():
            self._require_same_equation()
        axes = {name: axis._replace(cells=round(axis.cells / factor)) for name, axis in self.axes.items()}
        return Grid(self.engine, self.equation, axes)

    def network(self, kind: type[N]) -> N:
        """Collective."""
        row, along, back = np.nonzero(self._kept)
        source, step = self._numbers[row], 1 - 2 * back
        places = np.array(np.unravel_index(source, self._shape))
        places[along, np.arange(len(row))] += step
        target = np.ravel_multi_index(tuple(places), self._shape, mode="wrap")
        # Without noise a jump back is the grid's alone, and must not make the entropy production finite.
        channel = along + len(self.axes) * back * (self.diffusion[along, row] == 0)
        turns = {name: partial(self.turns, name) for name, axis in self.axes.items() if axis.periodic}
        winding = next(iter(turns.values()))() if turns else None
        network = kind(
            self.engine, self._numbers, source, target, rate=self.rate, winding=winding, channel=channel
        )
        # A knob multiplies its parameter, and so could not move one that is 0.
        knobs = [name for name, value in self.equation.parameters.items() if value]
        internals(network).annotations = Annotations(
            coordinates={name: values.copy for name, values in zip(self.axes, self.points, strict=True)},
            elasticities={name: partial(self._elasticity, name) for name in knobs},
            actions=dict(turns),
            edge=self._edge.copy,
            rescaled=self._rescaled if knobs else None,
            axes=self.axes,
            added_noise=lambda: self.added_share().max(axis=0),
        )
        return network

    def turns(self, name: str) -> Array:
        """The part of a turn around this axis that each local transition makes."""
        _, along, back = np.nonzero(self._kept)
        return (along == list(self.axes).index(name)) * (1 - 2 * back) / self.axes[name].cells

    def flux(self, p: Array) -> Array:
        return self.rate * p[np.nonzero(self._kept)[0]]

    def added_share(self) -> Array:
        """For each axis and cell, the part of the chain's diffusion that the equation lacks."""
        return self.added / np.where(self.added > 0, self.diffusion + self.added, 1)

    def _sample(self) -> Array:
        points = self.points[:, :: len(self._numbers) // _SAMPLED + 1]
        return np.array([self.equation.drift(points, {}), self.equation.diffusion(points, {})])

    def _require_same_equation(self) -> None:
        """The functions are called again long after the network was made, as a loop may have moved on."""
        if not np.allclose(self._sample(), self._first_sample, 1e-12, 0):
            raise InputError(
                "drift or diffusion has changed since the network was made, as when it reads a variable "
                "outside itself; give such values in parameters"
            )

    def _jumps(self, factors: Mapping[str, float]) -> Jumps:
        h, drift = self._widths, partial(self.equation.drift, factors=factors)
        f, diffusion = drift(self.points), self.equation.diffusion(self.points, factors)
        # |f| is rounded to its root mean square over the cell, in which a linear f varies by Δf²/12.
        spread = _LEAST_SPREAD * f
        for offset in np.diagflat(h / 4)[..., None]:
            spread = np.hypot(spread, (drift(self.points + offset) - drift(self.points - offset)) / 3**0.5)
        speed = np.hypot(f, spread)
        needed = speed * h / 2
        larger, smaller = np.maximum(diffusion, needed), np.minimum(diffusion, needed)
        with np.errstate(invalid="ignore", under="ignore"):
            rounding = larger * np.expm1(np.log1p((smaller / larger) ** _SHARPNESS) / _SHARPNESS)
            # D′ − |f|h/2, in terms that do not cancel
            excess = (
                (larger - needed) + rounding + spread * (spread / (speed + abs(f) + (speed == 0))) * h / 2
            )
        against, added = (np.where(larger > 0, v, 0) for v in (excess / h**2, larger - diffusion + rounding))
        rates = np.stack([(against + np.maximum(sign * f, 0) / h).T for sign in (1, -1)], axis=-1)
        return Jumps(rates, diffusion, added)

    def _rescaled(self, factors: Mapping[str, float]) -> Array:
        with self.ranks.together():
            self._require_same_equation()
            rates = self._jumps(factors).rates
            if rates[~self._kept & ~self._walls].any():
                raise InputError(
                    f"a change of {', '.join(factors)} sets cells in motion that have neither drift nor "
                    "diffusion along an axis, and the network has no such transition"
                )
        return rates[self._kept] / self.rate

    def _elasticity(self, name: str) -> Array:
        """Not collective, so a failure is NaN, which the callers refuse on all ranks."""
        try:
            self._require_same_equation()
            up, down = (self._jumps({name: 1 + step}).rates[self._kept] for step in (_STEP, -_STEP))
        except InputError:
            return np.full(len(self.rate), np.nan)
        return (up - down) / (2 * _STEP * self.rate)
