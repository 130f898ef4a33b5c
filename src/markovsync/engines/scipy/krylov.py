"""The Krylov method of one process."""

from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs

from ...arrays import Array
from ..operators import Krylov, Map


class BiCGStab(Krylov):
    """The flexible form, as PETSc's KSPFBCGS. SciPy's makes a new vector for every term."""

    name = "BiCGStab with {} (SciPy)"

    def solve(self, apply: Map, precondition: Map, rhs: Array, tolerance: float, iterations: int) -> Array:
        axpy, scal = get_blas_funcs(("axpy", "scal"), (rhs,))
        norm = np.linalg.norm(rhs) or 1.0
        shadow, x = rhs / norm, np.zeros_like(rhs)
        residual, direction, rho = shadow.copy(), shadow.copy(), np.vdot(shadow, shadow)

        def done(length: Any, correction: Array, image: Array) -> bool:
            if not np.isfinite(length):
                return True
            axpy(correction, x, a=length * norm)
            axpy(image, residual, a=-length)
            return not np.vdot(residual, residual).real > tolerance**2

        for _ in range(iterations):
            image = apply(correction := precondition(direction))
            if done(alpha := rho / np.vdot(shadow, image), correction, image):
                break
            second = apply(correction := precondition(residual))
            if done(omega := np.vdot(second, residual) / np.vdot(second, second), correction, second):
                break
            rho, before = np.vdot(shadow, residual), rho
            axpy(image, direction, a=-omega)
            scal(rho / before * alpha / omega, direction)
            axpy(residual, direction)
        return x
