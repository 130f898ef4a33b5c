"""The factors of W + shift, and the solutions, that a network keeps from one call to the next."""

import numpy as np

from ..arrays import TINY, Array
from ..engines import LinearSolver
from ..krylov import orthonormal
from .strategies import Linear
from .system import System

_SOLUTIONS = 2  # on each side, as the optimiser has stages


class Shelf:
    """It holds those of one shift. Its factors are cleared before any others are made."""

    def __init__(self) -> None:
        self._kept: dict[complex, tuple[Linear, LinearSolver]] = {}
        self._solutions: dict[tuple[complex, bool], list[Array]] = {}

    @property
    def shifts(self) -> list[complex]:
        return list(self._kept)

    def put(self, system: System, strategy: Linear, solver: LinearSolver) -> bool:
        """False if the solver is not one to keep. No later call wants a search's pole."""
        if keeps := strategy.lasting and _plain(system) and system.stationary is not None:
            self.clear()
            self._kept[system.shift] = strategy, solver
        return keeps

    def take(self, system: System) -> dict[Linear, LinearSolver]:
        return dict([self._kept.pop(system.shift)]) if system.shift in self._kept and _plain(system) else {}

    def keep_solution(self, system: System, transpose: bool, solution: Array) -> None:
        """The last few at one shift."""
        if _plain(system):
            self._solutions = {key: kept for key, kept in self._solutions.items() if key[0] == system.shift}
            key = system.shift, transpose
            self._solutions[key] = [*self._solutions.get(key, [])[1 - _SOLUTIONS :], solution]

    def guess(self, system: System, rhs: Array, transpose: bool) -> Array | None:
        """The combination of those with the least residual. Collective."""
        if not (kept := self._solutions.get((system.shift, transpose))) or not _plain(system):
            return None
        matrix = system.matrix.side(transpose)
        images = np.array([matrix.dot(solution, system.shift) for solution in kept])
        basis = orthonormal(system.ranks, images).conj()
        small = system.ranks.sum(basis @ np.vstack([images, rhs]).T)
        small /= (sizes := np.maximum(abs(small).max(axis=0), TINY))
        return (
            system.ranks.broadcast(
                np.linalg.lstsq(small[:, :-1], small[:, -1], rcond=None)[0] * sizes[-1] / sizes[:-1]
            )
            @ kept
        )

    def clear(self) -> None:
        while self._kept:
            self._kept.popitem()[1][1].close()


def _plain(system: System) -> bool:
    """A solver that the user has tuned is PETSc's, and has to be destroyed by the call that made it."""
    return (
        system.of_generator
        and bool(system.shift.imag)
        and not (system.singular or system.engine.has_options(system.prefix))
    )
