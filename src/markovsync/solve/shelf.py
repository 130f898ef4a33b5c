"""The factors of W + shift that a network keeps from one call to the next."""

from ..engines import LinearSolver
from .strategies import Linear
from .system import System


class Shelf:
    """It holds those of one shift, and is cleared before any others are made."""

    def __init__(self) -> None:
        self._kept: dict[complex, tuple[Linear, LinearSolver]] = {}

    @property
    def shifts(self) -> list[complex]:
        return list(self._kept)

    def put(self, system: System, strategy: Linear, solver: LinearSolver) -> bool:
        """False if the solver is not one to keep."""
        if keeps := strategy.lasting and _plain(system):
            self.clear()
            self._kept[system.shift] = strategy, solver
        return keeps

    def take(self, system: System) -> dict[Linear, LinearSolver]:
        return dict([self._kept.pop(system.shift)]) if system.shift in self._kept and _plain(system) else {}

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
