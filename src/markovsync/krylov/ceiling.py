"""How large the eigenvalues of a Hermitian map can be, from as few Lanczos steps as the caller affords."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engines import Engine, Operator
from ..parallel import gaussian_vector
from .krylov_schur import KrylovSchur


class Top(NamedTuple):
    """The largest eigenvalue lies between `value` and `ceiling`, by the argument in `krylov_schur`."""

    value: float
    ceiling: float
    residual: float
    size: float
    """The largest modulus of a Ritz value."""
    vector: Array = np.empty(0)


def largest_eigenvalue(engine: Engine, operator: Operator, steps: int, enough: Callable[[Top], bool]) -> Top:
    """What is known after these steps, or once it is `enough`. Collective."""
    start, steps = gaussian_vector(operator.blocks, 39), min(steps, operator.blocks.total)
    with closing(KrylovSchur(operator, start, steps, engine)) as lanczos:
        while lanczos.size < steps and not lanczos.exhausted:
            lanczos.extend(1)
            values = lanczos.ritz.values.real
            top, size = float(values.max()), float(abs(values).max())
            # Beyond its largest root, the polynomial only grows.
            beyond = top + (size or 1.0) * np.geomspace(1e-13, 1e13, 2000)
            ceiling = np.append(beyond[lanczos.polynomial.excludes(beyond)], np.inf)[0] if size else 0.0
            found = Top(top, float(ceiling), float(abs(lanczos.ritz.tails[values.argmax()])), size)
            if lanczos.size > 2 and operator.blocks.ranks.any(enough(found)):
                break
        return found._replace(vector=lanczos.basis.combination(lanczos.ritz.coefficients[:, values.argmax()]))
