"""A set of modes as a basis: independent, biorthonormal to the left vectors, and with a known error."""

import numpy as np
from scipy.sparse import csgraph

from .. import guards
from ..arrays import Array
from ..errors import PrecisionError
from ..krylov import orthonormal
from ..network import Generator
from ..progress import note
from .eigenpair import Eigenpair, measure


def separate(generator: Generator, pairs: list[Eigenpair], transpose: bool) -> list[Eigenpair]:
    """Make the vectors of each repeated eigenvalue orthonormal; solvers may return nearly parallel ones."""
    values = np.array([pair.value for pair in pairs])
    count, cluster = csgraph.connected_components(
        abs(values[:, None] - values) <= guards.COINCIDENT * abs(values)
    )
    pairs = list(pairs)
    for members in (np.flatnonzero(cluster == k) for k in range(count)):
        if len(members) > 1:
            rows = orthonormal(generator.ranks, np.array([pairs[k].vector for k in members]))
            if any(generator.ranks.norm(row) == 0 for row in rows):
                continue
            better = [measure(generator, row, transpose) for row in rows]
            if all(pair.within() for pair in better):
                for k, pair in zip(members, better, strict=True):
                    pairs[k] = pair
    return pairs


def biorthonormalize(
    generator: Generator, values: Array, right: Array, lefts: list[Eigenpair]
) -> tuple[Array, Array]:
    """The left vectors that are biorthonormal to `right`, solved for as one block, and their residuals."""
    ranks = generator.ranks
    rows = np.array([pair.vector for pair in lefts])
    overlaps = ranks.sum(rows @ right.T)
    smallest = np.linalg.svd(overlaps, compute_uv=False)[-1]
    if smallest < guards.DEFECTIVE:
        raise PrecisionError(
            "some of these modes are defective, so no biorthonormal left vectors exist; ask for fewer modes, "
            "or for the right vectors alone (left=False, --right-only). The exact response does not need them"
        )
    rows = np.linalg.inv(overlaps) @ rows
    transposed, sizes = generator.matrix.transposed, np.array([ranks.norm(row) for row in rows])
    residuals = np.array(
        [ranks.norm(transposed.dot(row, -value)) for row, value in zip(rows, values, strict=True)]
    )
    residuals /= sizes * abs(values)
    judge_error(generator, (sizes * np.array([pair.residual for pair in lefts])).max())
    return rows.conj(), residuals


def judge_error(generator: Generator, error: float) -> None:
    """Note or refuse an estimated relative error of the eigenvalues."""
    if error > guards.MODES_REFUSED:
        raise PrecisionError(
            "some of these eigenvalues are too ill-conditioned for double precision: a small residual would "
            "not make them right. Ask for fewer modes, or right vectors alone, or remove the rarest states"
        )
    if error > guards.EIGENVALUE_NOTED:
        doubt = f"some modes are ill-conditioned: their eigenvalues' relative error may reach {error:.0e}"
        note(generator.ranks, doubt)
