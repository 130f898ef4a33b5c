"""Shift-invert on a network of long paths, with each path shrunk to a dozen unknowns.

An eigenvector is fixed by its values x at the paths' ends, which satisfy B x = P(λ) x. Here P is
diagonal: for each path, the product of (λ + exit rate) over its states, divided by the rates between
them. Within a distance δ of the pole, a few Taylor terms in s = λ − pole give P to eleven digits. With
the unknowns (s/δ)ʲ x, that is a linear eigenvalue problem again.
This is the companion linearisation of the SLEPc Users Manual, "Polynomials of Arbitrary Degree".
"""

from __future__ import annotations

import numpy as np

from ... import guards
from ...arrays import Array
from ...engines import Operator
from ...engines.kernels.compiler import LENT, kernel
from ...network import Generator, Paths
from ...parallel import Blocks, gaussian_vector
from ...solve import Policy
from ...solve.path_elimination import reduced_lu, sweep_paths
from ..eigenpair import Eigenpair, measure
from ..evidence import Rational
from ..similarity import Similarity
from .resolvent import Resolvent

_FEW_PATHS = 10  # for each rank
_WORTH = 1 / 3  # the share of the unknowns that may remain
_TERMS = 22  # enough for the longest path


class ShortPaths:
    """The paths cut to suit one δ, whatever the pole. Collective."""

    def __init__(self, generator: Generator, paths: Paths) -> None:
        self.generator, ranks = generator, generator.ranks
        waits = 1 / np.maximum(generator.exit_rate, 1e-30 * generator.fastest)
        transits = np.add.reduceat(waits, paths.starts[:-1]) if len(waits) else waits
        self.reach = 1 / max(float(np.median(ranks.concatenate(transits))), 20 / generator.fastest)
        self.paths = Paths(paths.matrix, _cut(paths.continues, self.reach * waits))
        self.degrees = _degrees(self.paths.starts, self.reach * waits)

    @classmethod
    def find(cls, policy: Policy) -> ShortPaths | None:
        """None where compression would gain too little."""
        generator, paths = policy.generator, policy.profile.paths
        if paths is None or not policy.may_compress:
            return None
        short = cls(generator, paths)
        # A few paths have a sparse spectrum, which a window of the width δ would only hinder.
        crowded = paths.blocks.total > _FEW_PATHS * generator.ranks.size
        return short if crowded and generator.ranks.total(short.degrees) < _WORTH * generator.states else None

    def resolvent(self, pole: complex, prefix: str) -> CompressedResolvent:
        return CompressedResolvent(self.generator, self, pole, prefix)


class CompressedResolvent(Resolvent):
    """It keeps the zero mode, and is right only within the paths' reach of its pole."""

    setup, cost, capacity, on_states = 32, 0.1, 16, False

    def __init__(self, generator: Generator, short: ShortPaths, pole: complex, prefix: str) -> None:
        self.similarity, self.aim, self._reach = Similarity(generator), pole, short.reach
        self.function = Rational(np.array([pole]), power=-1, reach=short.reach)
        self._exit_rate, self._paths = generator.exit_rate, short.paths
        at_pole, self._terms = _taylor(
            short.paths.starts, short.degrees, generator.exit_rate, pole, short.reach
        )
        self._bounds, self._gain = np.append(0, np.cumsum(short.degrees)), 1 / at_pole
        self._leading = self._bounds[:-1]
        self._blocks = Blocks.of_sizes(generator.ranks, len(self._terms))
        self._lu = reduced_lu(generator.engine, short.paths, self._gain, prefix)
        self.name = f"shift-invert on compressed chains, by {self._lu.name}"

    def close(self) -> None:
        self._lu.close()

    def operator(self, transpose: bool) -> Operator:
        gain = np.ones(1) if transpose else self._gain  # B − P = −(1 − B G) P, with G = 1/P

        def apply(vector: Array) -> Array:
            image, higher = np.empty_like(vector), np.empty(len(self._leading), complex)
            _raise_powers(self._bounds, self._terms, 1 / self._reach, vector, image, higher)
            image[self._leading] = self._lu.solve(higher / gain, transpose) * (gain / -self._reach)
            return image

        return Operator(self._blocks, apply)

    def start(self, seed: int) -> Array:
        return gaussian_vector(self._blocks, 100 + seed)

    def eigenpair(self, vector: Array, image: complex, transpose: bool) -> Eigenpair:
        paths, generator = self._paths, self.similarity.generator
        inflow = paths.coupling.side(transpose).dot(vector[self._leading])
        whole = sweep_paths(paths, 1 / (self.aim + 1 / image + self._exit_rate), inflow, transpose)
        return measure(generator, whole, transpose)


@kernel(f"i8[::1], c16[::1], f8, {LENT}, c16[::1], c16[::1]", fastmath=True)
def _raise_powers(bounds: Array, terms: Array, factor: float, x: Array, image: Array, sums: Array) -> None:
    """Move each unknown up one power, and sum each path's terms · x."""
    for k in range(len(x) - 1):
        image[k + 1] = complex(factor * x[k].real, factor * x[k].imag)
    for path in range(len(sums)):
        total = 0j
        for k in range(np.uint64(bounds[path]), np.uint64(bounds[path + 1])):
            total += terms[k] * x[k]
        sums[path] = total


@kernel()
def _cut(continues: Array, lengths: Array) -> Array:
    continues, total = continues.copy(), 0.0
    for state in range(len(continues)):
        continues[state] &= total + lengths[state] <= guards.LONGEST_PATH
        total = lengths[state] + (total if continues[state] else 0.0)
    return continues


@kernel()
def _degrees(starts: Array, lengths: Array) -> Array:
    """The j-th Taylor term of a path of this total length is at most lengthʲ/j!."""
    degrees = np.ones(len(starts) - 1, np.int64)
    for path in range(len(degrees)):
        length = lengths[starts[path] : starts[path + 1]].sum()
        dropped = length**2 / 2
        while dropped > guards.TAYLOR_TRUNCATION and degrees[path] < starts[path + 1] - starts[path]:
            degrees[path] += 1
            dropped *= length / (degrees[path] + 1)
    return degrees


@kernel(fastmath=True)
def _taylor(
    starts: Array, degrees: Array, exit_rate: Array, pole: complex, reach: float
) -> tuple[Array, Array]:
    """P(pole) for each path, and the coefficients of P/P(pole) in s/δ from the first on, end to end."""
    at_pole, terms = np.empty(len(degrees), np.complex128), np.empty(degrees.sum(), np.complex128)
    sums, series = np.empty(_TERMS + 1, np.complex128), np.ones(_TERMS + 1, np.complex128)
    filled = 0
    for path, degree in enumerate(degrees):
        state, stop = starts[path], starts[path + 1]
        sums[:] = 0
        product = (exit_rate[stop - 1] or 1.0) + 0j
        while state < stop:
            # States of equal rate are taken together.
            rate, first = exit_rate[state], state
            while state < stop and exit_rate[state] == rate:
                state += 1
            factor, count = (pole + rate) / (rate or 1.0), state - first
            # A path that damps by this much passes nothing on, and more would overflow.
            if abs(product.real) + abs(product.imag) < 1e130:
                product *= (
                    factor
                    if count == 1
                    else np.exp(min(count, 300 / (np.log(abs(factor)) + 1e-30)) * np.log(factor))
                )
            power = ratio = reach / (pole + rate)
            for j in range(1, degree + 1):
                sums[j] += count * power
                power *= -ratio
                if abs(power.real) + abs(power.imag) < 1e-18:
                    break
        for j in range(1, degree + 1):  # Newton's identities
            total = 0j
            for i in range(1, j + 1):
                total += sums[i] * series[j - i]
            terms[filled + j - 1] = series[j] = total / j
        at_pole[path], filled = product, filled + degree
    return at_pole, terms
