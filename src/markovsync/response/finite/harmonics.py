"""The driven master equation, expanded in powers zⁿ of the signal.

A real function of state and phase is stored as its harmonics x₀ … x_N, one row each; x₋ₙ = conj(xₙ).
The forward equation is

    (W + iωn − linewidth·n²) xₙ + ε Σₘ (Hₘ xₙ₋ₘ + H̄ₘ xₙ₊ₘ) = bₙ,      each xₙ of zero sum,

and the backward one has Wᵀ, H̄ᵀ and Hᵀ in their places, with each xₙ counted modulo a constant.
The signal's harmonics m = 1, 2, … have the drives hₘ. For the sine, the system is block tridiagonal. GMRES
solves it, preconditioned by the block LU of that part (see the oneMKL Cookbook, "Factoring general block
tridiagonal matrices") or by one red-black sweep over the harmonics.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import numpy as np

from ...arrays import EPS, Array
from ...engines import SparseRows
from ...errors import SolverError
from ...krylov import flexible_gmres
from ...progress import Progress
from ..drift import Drift

_INNER_TOLERANCE = 1e-3
_MOST_STEPS, _FEWEST_STEPS = 300, 8
_RESTARTS = 30
# About what the LU of a plane lattice takes.
_SOLVER_BYTES_PER_STATE = 2000


class Harmonics(ExitStack):
    """The equations for one drive and signal, at any ε and N. Use it in a `with` block. All collective.

    Attributes:
        width: how far apart the harmonics are that the signal links.
        fewest: the least N that can do.
    """

    def __init__(self, drift: Drift, drives: Array, omega: float, linewidth: float) -> None:
        super().__init__()
        self.drift, self._drives, self.omega, self.linewidth = drift, drives, omega, linewidth
        self._generator = generator = drift.generator
        self.width, self.fewest, self._tridiagonal = len(drives), 2 * len(drives), len(drives) == 1
        self._couplings = [self._matrix(drive) for drive in drives]
        self._solvers = [self.enter_context(drift.singular_solver())]
        self._dense = drift.policy.dense_harmonics
        self._progress = Progress(generator.ranks, "the harmonics")
        self._memory = drift.policy.profile.memory / 2

    @property
    def name(self) -> str:
        return "a matrix continued fraction" if self._dense else f"GMRES on {self._solvers[-1].name}"

    def shifts(self, count: int) -> Array:
        n = np.arange(count)
        return 1j * self.omega * n - self.linewidth * n**2

    def drives(self, harmonics: int) -> Iterator[tuple[int, Array]]:
        """Each m with its hₘ, as far as so many harmonics feel them. The mean change of the rates is εh₀."""
        return enumerate(self._drives, 1)

    def change(self, phase: float, harmonics: int) -> Array:
        """Of the rates, over ε."""
        return (2 * np.exp(-1j * phase * np.arange(1, self.width + 1)) @ self._drives).real

    def _matrix(self, drive: Array) -> SparseRows:
        generator = self._generator
        moves = generator.source != generator.target
        ends = (generator.target[moves], generator.source[moves])
        return SparseRows.assemble(
            generator.blocks, *ends, drive[moves], -generator.sources.add(drive * moves)
        )

    def _leading(self) -> tuple[Array | float, Array]:
        """H₀ and H₁, dense."""
        return 0.0, self._couplings[0].dense()

    def couple(self, x: Array, amplitude: float, backward: bool, parity: int | None = None) -> Array:
        """The terms in ε of every equation, or of those with even or odd n."""

        def times(matrix: SparseRows, vector: Array, conjugate: bool) -> Array:
            vector = vector.conj() if conjugate else vector
            image = matrix.local @ matrix.halo.extend(vector) + matrix.diagonal * vector
            return image.conj() if conjugate else image

        terms = np.zeros_like(x)
        for m, coupling in enumerate(self._couplings, 1):
            matrix = coupling.transposed if backward else coupling
            for n in range(len(x)) if parity is None else range(parity, len(x), 2):
                above = times(matrix, x[n + m], not backward) if n + m < len(x) else 0 * terms[n]
                if n:
                    terms[n] += above + times(matrix, x[n - m] if n >= m else x[m - n].conj(), backward)
                else:
                    terms[n] += 2 * above.real
        return amplitude * terms

    def solve(
        self, rhs: Array, start: Array, amplitude: float, backward: bool, tolerance: float
    ) -> tuple[Array, float, float]:
        """The solution, its relative residual, and the size of the error that slow modes make of that."""
        generator, ranks = self._generator, self._generator.ranks
        matrix, shifts = generator.matrix.side(backward), self.shifts(len(rhs))
        rates = np.where(generator.exit_rate > 0, generator.exit_rate, generator.fastest or 1.0)
        # Rows of the transpose scale with the exit rates; unweighted, slow states would not count.
        weight = 1 / rates if backward else np.ones(len(rates))

        def apply(x: Array) -> Array:
            image = np.array([matrix.dot(row, shift) for row, shift in zip(x, shifts, strict=True)])
            return weight * self.project(image + self.couple(x, amplitude, backward), backward)

        rhs = weight * self.project(rhs, backward)
        steps = self._affordable_steps(len(rhs))
        invert = (self._continued_fraction if self._dense else self._sweep)(shifts, amplitude, backward)

        def precondition(residual: Array) -> Array:
            self._progress.update(f"ω = {self.omega:g}, ε = {amplitude:g}, {len(rhs) - 1} harmonics")
            return self.project(invert(residual / weight), backward)

        x, scale, previous = start, ranks.norm(rhs), np.inf
        for _ in range(_RESTARTS):
            residual = rhs - apply(x)
            error = ranks.norm(residual)
            rounding = 8 * EPS * ranks.norm(weight * (rates + abs(shifts)[:, None]) * x)
            goal = max(tolerance * scale, rounding)
            if error <= goal or 0.5 * previous < error <= 16 * rounding:
                slow = self._solvers[0].solve(residual[0].real / weight, backward, 0.1)
                return x, error / (scale or 1.0), ranks.norm(slow) / (ranks.norm(x) or 1.0)
            if not error < 0.9 * previous:
                break
            previous = error
            x = x + flexible_gmres(
                ranks, apply, precondition, residual, max(0.5 * goal / error, 1e-10), steps
            )
        raise SolverError(
            f"the harmonics at ω = {self.omega:g}, ε = {amplitude:g} stalled at the residual "
            f"{error / scale:.1e}; try a smaller amplitude, --method dense, or a simulation"
        )

    def project(self, x: Array, backward: bool) -> Array:
        """Remove the stationary mode from each harmonic."""
        p, ranks = self.drift.p, self._generator.ranks
        return x - ranks.sum(x @ p)[:, None] if backward else x - np.outer(ranks.sum(x.sum(axis=1)), p)

    def _affordable_steps(self, count: int) -> int:
        states, ranks = self._generator.states, self._generator.ranks.size
        held = 16 * states**2 if self._dense else _SOLVER_BYTES_PER_STATE * states / ranks
        steps = int((self._memory / count - held) / (32 * states / ranks))
        if steps < _FEWEST_STEPS:
            raise SolverError(
                f"{count - 1} harmonics of {states} states do not fit in memory; use a smaller amplitude, "
                "a looser tolerance, more nodes, or a simulation"
            )
        return min(steps, _FEWEST_STEPS if self._dense and self._tridiagonal else _MOST_STEPS)

    def _sweep(self, shifts: Array, amplitude: float, backward: bool) -> Callable[[Array], Array]:
        """Solve the odd harmonics, then the even ones. In order, errors would grow from each to the next."""
        for shift in shifts[len(self._solvers) :]:
            self._solvers.append(self.enter_context(self.drift.solver(complex(shift), repeated=True)))

        def invert(rhs: Array) -> Array:
            x = np.zeros_like(rhs)
            for n in range(1, len(x), 2):
                x[n] = self._solvers[n].solve(rhs[n], backward, _INNER_TOLERANCE)
            rest = rhs - self.couple(x, amplitude, backward, parity=0)
            for n in range(0, len(x), 2):
                x[n] = self._solvers[n].solve(
                    rest[n] if n else rest[0].real.copy(), backward, _INNER_TOLERANCE
                )
            return x

        return invert

    def _continued_fraction(
        self, shifts: Array, amplitude: float, backward: bool
    ) -> Callable[[Array], Array]:
        """Block elimination from the highest harmonic down, which every rank repeats."""
        generator = self._generator
        ranks, identity = generator.ranks, np.eye(generator.states)
        # Moving the zero eigenvalue makes W regular, and changes nothing for the other modes.
        typical = ranks.sum(generator.exit_rate @ self.drift.p) or generator.fastest or 1.0
        regular = generator.matrix.dense() - typical * ranks.concatenate(self.drift.p)[:, None]
        mean, first = self._leading()
        regular, below = regular + amplitude * mean, amplitude * first
        regular, below = (regular.T, below.T.conj()) if backward else (regular, below)
        above, folded, inverses = below.conj(), 0 * below, []
        for shift in shifts[:0:-1]:
            inverses.append(np.linalg.inv(regular + shift * identity - folded))
            folded = above @ inverses[-1] @ below
        inverses = [np.linalg.inv(regular - 2 * folded.real), *inverses[::-1]]

        def invert(rhs: Array) -> Array:
            x = ranks.concatenate(rhs.T).T.copy()
            for n in range(len(x) - 1, 0, -1):
                x[n] = inverses[n] @ x[n]
                x[n - 1] -= above @ x[n] if n > 1 else 2 * (above @ x[n]).real
            x[0] = inverses[0] @ x[0].real
            for n in range(1, len(x)):
                x[n] -= inverses[n] @ (below @ x[n - 1])
            return x[:, generator.blocks.mine]

        return invert
