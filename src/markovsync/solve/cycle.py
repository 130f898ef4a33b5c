"""The one preconditioner for W + shift: a multilevel cycle, which on a single level is Gauss–Seidel.

Sweeps remove the error that changes from state to state. What is left is smooth, and is solved for on a
coarser chain, by two steps of the same method: a W-cycle. For the transpose, restriction and prolongation
change places.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, cleared
from ..engines import Engine
from ..engines.kernels.transfer import add_put, add_taken
from .aggregation import Level
from .system import System

_SMOOTHING, _COARSE_SMOOTHING, _ALONE = 3, 2, 5  # sweeps on the first level, on the others, and without any
_CHEAP = 0.5  # of a level's entries: a coarser one with more is visited only once
_FEWEST, _LAST, _LAST_SHARE, _PLANE_SHARE = 10, 1000, 1 / 8, 1 / 45  # the states on the last level
_COLOURS, _MOST_COLOURS, _STATES_PER_COLOUR = 8, 32, 5000  # More carry the flow further on a single level.
_LEAK = 1e-8  # makes the last generator regular
_SINGLE = 3e4  # the largest exit rate over the shift, up to which levels can work in single precision
_NORMAL = 1e-25  # is added to a unit right side, since subnormal numbers are slow


def first_level(system: System) -> Level:
    if system.of_generator:
        return system.profile.generator.remember("levels", lambda: Level(system.matrix))
    return Level(system.matrix, system.conserved)


def working_type(system: System, dtype: np.dtype, deep: bool) -> np.dtype:
    """For a flexible Krylov method. Real systems are the ill-conditioned ones, and stay in double."""
    mild = not deep or system.profile.generator.fastest < _SINGLE * abs(system.shift)
    return np.dtype(np.complex64) if dtype.kind == "c" and mild else dtype


def _last_size(system: System) -> float:
    """Each level blurs a resonance further. On a plane, an LU is cheap enough to take over after three."""
    states = system.profile.states
    most = max(_LAST + 8 * system.ranks.size, _PLANE_SHARE * states * system.profile.plane)
    return float(np.clip(_LAST_SHARE * states, _FEWEST, most))


class Cycle:
    """On one level, and with those below it if it is `deep`. All methods are collective.

    Its own vectors follow the order of the sweeps. To fit single precision, they are fluxes in place of
    probabilities; for the transpose, the equations are divided by the exit rates instead.
    """

    def __init__(self, level: Level, system: System, transpose: bool, dtype: np.dtype, deep: bool) -> None:
        colours = 2 ** int(np.log2(np.clip(level.states // _STATES_PER_COLOUR, _COLOURS, _MOST_COLOURS)))
        self._sweeps = sweeps = level.sweeps(transpose, _COLOURS if deep else colours)
        self.position, self._dtype, self._ranks = sweeps.position, dtype, system.ranks
        self._states, first, real = len(level.sizes), level.matrix is system.matrix, np.finfo(dtype).dtype
        self._diagonal = ((level.matrix.diagonal + system.shift) / level.sizes)[sweeps.order].astype(dtype)
        self._inverse = 1 / np.where(self._diagonal == 0, -1, self._diagonal)
        self._work, self._times = np.empty(self._states, dtype), _ALONE
        if first:
            ones = np.ones(self._states)
            self._before = ((system.sizes / level.sizes)[sweeps.order] if transpose else ones).astype(real)
            self._after = ones if transpose else 1 / level.sizes
        self._coarser: Cycle | _Exact | None = None
        if deep and (lumping := level.lumping):
            coarse, lump, summed, share = lumping
            last = coarse.states <= _last_size(system)
            self._coarser = (
                _Exact(coarse, system, transpose) if last else Cycle(coarse, system, transpose, dtype, deep)
            )
            down, up = (
                each[sweeps.order].astype(real) for each in (summed, share * level.sizes / coarse.sizes[lump])
            )
            self._down, self._up = (up, down) if transpose else (down, up)
            self._lump = self._coarser.position[lump[sweeps.order]]
            self._visits = 1 + (coarse.entries < _CHEAP * level.entries)
            self._times = _SMOOTHING if first else _COARSE_SMOOTHING

    def __call__(self, rhs: Array) -> Array:
        """An approximate solution. The right side of a transposed system comes divided by its `sizes`."""
        given, size = self.taken_in(rhs)
        return self.given_out(self.solve(given, 1), size)

    def taken_in(self, rhs: Array) -> tuple[Array, float]:
        """In its own form, of norm 1; and the norm that it had."""
        size, given = (
            self._ranks.norm(rhs),
            np.full(self._states, _NORMAL * (self._dtype == np.complex64), self._dtype),
        )
        add_taken(given, self._sweeps.order, self._before, 1 / (size or 1.0), rhs)
        return given, size

    def given_out(self, x: Array, size: float) -> Array:
        solution = cleared(self._states, np.result_type(x, np.float64))
        add_taken(solution, self.position, self._after, size, x)
        return solution

    def zeros(self) -> Array:
        """A solution, with room for its ghosts."""
        return cleared(self._sweeps.length, self._dtype)

    def sweep(self, rhs: Array, x: Array, times: int) -> None:
        self._sweeps.sweep(self._inverse, rhs, x, self._work, times)

    def refresh(self, x: Array) -> None:
        self._sweeps.refresh(x)

    def solve(self, rhs: Array, visits: int) -> Array:
        x = self.zeros()
        if self._coarser is None:
            self.sweep(rhs, x, visits * self._times - 1)
            before = x.copy()
            self.sweep(rhs, x, 1)
            x += before  # On a periodic chain, sweeps alone can bring an error back as it was.
            return np.multiply(x, 0.5, out=x)
        for visit in range(visits):
            if visit:
                self._sweeps.residual(self._diagonal, rhs, x, self._work)
            coarse = cleared(len(self._coarser.position), self._dtype)
            add_put(coarse, self._lump, self._down, self._work if visit else rhs)
            add_taken(x, self._lump, self._up, 1.0, self._coarser.solve(coarse, self._visits))
            self.refresh(x)
            self.sweep(rhs, x, self._times)
        return x


class _Exact:
    """The last level, in the form of a Cycle."""

    def __init__(self, level: Level, system: System, transpose: bool) -> None:
        self._level, self._transpose, self._singular = level, transpose, system.singular
        self.position = np.arange(len(level.sizes), dtype=np.uint32)
        diagonal = level.matrix.diagonal + system.shift - _LEAK * level.sizes
        self._lu = Engine.factorize(system.engine, level.matrix, diagonal, system.prefix)

    def solve(self, rhs: Array, visits: int) -> Array:
        sizes, given = self._level.sizes, rhs.astype(np.result_type(rhs, np.float64))
        if self._transpose:
            return self._centred(self._lu.solve(given * sizes, True)).astype(rhs.dtype)
        return (self._lu.solve(self._centred(given), False) * sizes).astype(rhs.dtype)

    def _centred(self, vector: Array) -> Array:
        """The leak would magnify what rounding leaves along the zero mode."""
        if not self._singular:
            return vector
        return vector - self._level.matrix.ranks.total(vector) / self._level.states
