"""An approximate eigenpair, measured against W."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import guards
from ..arrays import EPS, TINY, Array
from ..engines import Operator
from ..network import Generator
from ..parallel import Ranks

_TIE = 1e-5
_WEAK_DAMPING = 1e-4  # |Re λ| over the terms of W u, below which the plain quotient loses digits


@dataclass(frozen=True, eq=False)
class Eigenpair:
    value: complex
    vector: Array
    """Internal, of unit norm."""
    residual: float
    """‖W u − λ u‖ / |λ|."""
    rounding: float
    """The residual that storing u in double precision causes by itself."""

    @property
    def ratio(self) -> float:
        return abs(self.value.imag / self.value.real) if self.value.real < 0 else 0.0

    @property
    def ratio_error(self) -> float:
        """The relative one that its residual allows."""
        return max(self.residual, self.rounding) * (self.ratio + 1 / self.ratio)

    @property
    def conjugate(self) -> Eigenpair:
        return replace(self, value=self.value.conjugate(), vector=self.vector.conj())

    def within(self, tolerance: float = guards.EIGEN_RESIDUAL) -> bool:
        return self.residual <= max(tolerance, guards.EIGEN_ROUNDING * self.rounding)


def measure(generator: Generator, vector: Array, transpose: bool = False) -> Eigenpair:
    """The Rayleigh quotient of a vector under W or Wᵀ, and its residual. Collective."""
    ranks = generator.ranks
    vector = vector / ranks.norm(vector)
    image = generator.image(vector, transpose)
    value = complex(ranks.dot(vector, image))
    terms = ranks.norm(generator.exit_rate * vector)
    if abs(value.real) < _WEAK_DAMPING * terms:
        # Summed over transitions, the quotient avoids the exit rates, whose rounding would swamp Re λ.
        at_source, step = generator.sources.take(vector), generator.difference(vector)
        pair = (at_source, step) if transpose else (step, at_source)
        value = complex(ranks.dot(pair[0], generator.rate * pair[1]))
    size = abs(value) or np.finfo(float).tiny ** 0.5
    return Eigenpair(value, vector, ranks.norm(image - value * vector) / size, EPS * terms / size)


def two_sided(
    generator: Generator, right: Eigenpair, left: Eigenpair, condition: float, near: list[Eigenpair]
) -> tuple[complex, float] | None:
    """vᵀWu / vᵀu, whose error is the product of theirs; None if v belongs to a neighbour. Collective.

    Summed over transitions, it keeps the digits of a mode that is far slower than the exit rates. But
    rounding mixes it with the modes that are `near`. Their couplings give the relative error that is left.
    """
    ranks = generator.ranks
    # Rounding can confuse a slow mode with its conjugate.
    vector = max((left.vector, left.vector.conj()), key=lambda each: abs(ranks.sum(each @ right.vector)))
    overlap, terms = ranks.sum(vector @ right.vector), ranks.sum(abs(vector) @ abs(right.vector))
    if not abs(overlap) * condition > guards.LEAST_OVERLAP * terms:
        return None
    image = generator.sources.add(generator.rate * generator.difference(vector))
    value, mixing = complex(ranks.sum(image @ right.vector) / overlap), 0.0
    for other in near:
        coupling = abs(ranks.sum((image - value * vector) @ other.vector) / overlap) + TINY
        mixing += 2 * coupling**2 / max(abs(other.value - value), coupling)  # The way back is not measured.
    return value, mixing / abs(value)


def clear_entries(ranks: Ranks, vector: Array) -> Array:
    """Where a computed eigenvector is more than its solver's error. Collective."""
    return np.asarray(abs(vector) > guards.FAINT_ENTRY * ranks.largest(abs(vector)))


def presence(ranks: Ranks, p: Array, left: Array) -> float:
    """(Σ p|v|²)² / Σ p|v|⁴. Collective."""
    weights = np.sqrt(p) * abs(left)
    shares = (weights / (ranks.norm(weights) or 1.0)) ** 2
    return 1 / (float(ranks.total(shares**2 / np.maximum(p, guards.UNDERFLOW))) or np.inf)


def is_transient(generator: Generator, right: Eigenpair) -> bool:
    """A mode of the closed class is 0 on all other states, and any other has no presence. Collective."""
    return generator.ranks.norm(right.vector[~generator.recurrent]) > guards.TRANSIENT_SHARE


def converged_by_engine(
    generator: Generator,
    transform: Operator,
    image: complex,
    vector: Array,
    pair: Eigenpair,
    measured: Callable[[Array], Eigenpair],
    prefix: str,
) -> Eigenpair | None:
    """The same pair from the engine's eigensolver, started at a Ritz vector of the transform. Collective.

    None if the engine has none for this, or if its pair is another one or fails the test of the residual.
    """
    scaled = Operator(transform.blocks, lambda x: transform.apply(x) / image)
    if (found := generator.engine.converge(scaled, vector, prefix)) is None:
        return None
    final = measured(found)
    same = abs(final.value - pair.value) <= guards.SAME_EIGENVALUE * abs(pair.value)
    return final if same and final.within(max(pair.residual, guards.KRYLOV_RESIDUAL)) else None


def participation(ranks: Ranks, vector: Array) -> float:
    """(Σ|u|²)² / Σ|u|⁴: on about how many states a vector lives; 0 for a vector of zeros. Collective."""
    weights = (abs(vector) / (ranks.largest(abs(vector)) or 1.0)) ** 2
    return float(ranks.total(weights) ** 2 / (ranks.total(weights**2) or 1.0))


def fix_phase(ranks: Ranks, vector: Array) -> Array:
    """The multiple of modulus 1 that makes the largest entry positive. Collective.

    Of entries that are equally large but for rounding, as on a symmetric network, the first counts.
    """
    sizes = abs(vector)
    leading = vector[sizes >= (1 - _TIE) * ranks.largest(sizes)][:1]
    first = complex(next(part[0] for part in ranks.allgather(leading) if len(part)))
    return vector * (abs(first) / first if first else 1)
