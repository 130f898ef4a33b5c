"""PETSc's KSP on the package's own product and preconditioner."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...arrays import Array
from ...parallel import Blocks
from ..operators import Krylov, Map
from .linear import Ksp
from .objects import REAL_SCALARS, Shell, own

_OPTIONS = {"pc_type": "mat", "ksp_pc_side": "right", "ksp_type": "fbcgs"}


class ShellKrylov(Krylov):
    """Both are shell matrices. Where PETSc's scalars are real, a complex system goes in its real form."""

    name = "BiCGStab with {} (PETSc)"

    def __init__(self, comm: Any, blocks: Blocks, prefix: str) -> None:
        self._comm, self._blocks, self._prefix = comm, blocks, prefix
        self._built: dict[bool, tuple[Ksp, Shell, Shell]] = {}

    def solve(self, apply: Map, precondition: Map, rhs: Array, tolerance: float, iterations: int) -> Array:
        real = not np.iscomplexobj(rhs)
        ksp, matrix, preconditioner = self._solver(real_form := REAL_SCALARS and not real)

        def adapted(action: Map) -> Callable[[Array], Array]:
            """PETSc lends its vectors read-only, for which each kernel would be compiled anew."""
            if real_form:
                return lambda vector: action(vector.view(complex).copy()).view(float)
            return lambda vector: action((vector.real if real else vector).copy())

        with matrix.acting(adapted(apply)), preconditioner.acting(adapted(precondition)):
            norm = self._blocks.ranks.norm(rhs) or 1.0  # PETSc's test for convergence has an absolute floor.
            solution = ksp.solve(rhs / norm, False, tolerance, iterations)
        return norm * (solution.real if real else solution)

    def _solver(self, real_form: bool) -> tuple[Ksp, Shell, Shell]:
        if real_form not in self._built:
            blocks = Blocks(self._blocks.ranks, self._blocks.counts * (1 + real_form))
            first, second = Shell(blocks), Shell(blocks)

            def build(owned: ExitStack) -> tuple[Any, Any]:
                return own(owned, first.matrix(self._comm)), own(owned, second.matrix(self._comm))

            self._built[real_form] = Ksp(self._prefix, _OPTIONS, real_form, build), first, second
        return self._built[real_form]

    def close(self) -> None:
        for ksp, _, _ in self._built.values():
            ksp.close()
