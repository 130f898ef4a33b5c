"""A linear system, as the strategies for solving it see it."""

from functools import cached_property

import numpy as np

from .. import guards
from ..arrays import Array
from ..engines import Engine, SparseRows
from .profile import Profile


class System:
    """`matrix` + `shift`, where the matrix is W or is derived from it. Methods are collective.

    Attributes:
        prefix: the solver's name in PETSc's options.
        stationary: W's null vector or a guess at it, where solves leave that mode out.
        guessed: whether it is only a guess.
        conserved: the weights of a balanced matrix, which are its left zero mode.
        resonant: a solution and one of the transpose, which a sharp resonance may dominate.
        singular: whether this is W itself, but for rounding.
        sizes: the moduli of the diagonal, with no zeros.
    """

    def __init__(
        self,
        profile: Profile,
        engine: Engine,
        matrix: SparseRows,
        shift: complex,
        prefix: str,
        stationary: Array | None,
        conserved: Array | None = None,
    ) -> None:
        self.profile, self.matrix, self.prefix, self.stationary = profile, matrix, prefix, stationary
        self.engine, self.ranks, fastest = engine, matrix.ranks, profile.generator.fastest
        self.shift = shift if shift.imag else float(shift.real)
        self.diagonal = matrix.diagonal + self.shift
        self.sizes = np.where(self.diagonal == 0, fastest or 1.0, abs(self.diagonal))
        self.of_generator = matrix is profile.generator.matrix
        self.resonant: tuple[Array, Array] | None = None
        self.guessed, self.conserved = False, conserved
        lost = stationary is not None and abs(shift) <= guards.LOST_SHIFT * fastest
        self.singular = self.of_generator and (lost or not shift)

    @cached_property
    def weights(self) -> Array:
        """Of the rows of the transpose."""
        return 1 / self.sizes

    def pin(self) -> int:
        """The number of the most probable state. Fixing a solution there makes W regular."""
        assert self.stationary is not None
        blocks, heaviest = self.matrix.blocks, self.stationary == self.ranks.largest(self.stationary)
        return self.ranks.min(blocks.start + int(heaviest.argmax()) if heaviest.any() else blocks.total)

    def regular_diagonal(self) -> Array:
        """A leak from one state makes W regular, and changes no solution for a right side of zero sum."""
        if not self.singular:
            return self.diagonal
        return self.diagonal - (self.matrix.blocks.indices() == self.pin()) * self.sizes
