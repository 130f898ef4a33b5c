"""Drives that a few knobs make: h = Σ c·dw, for each knob's pattern dw of the rates' sensitivities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import InputError
from ...network import Network, internals
from ...progress import Progress
from .forms import Form
from .solution import Solution

_TOLERANCES = (1e-6, 1e-7, 1e-9, guards.OPTIMUM_SOLVES)


class Knobs:
    """The knobs that a user chose, acting on the `free` transitions. Collective.

    Attributes:
        patterns: a row for each of `names`.
    """

    def __init__(self, network: Network, chosen: Any, free: Array) -> None:
        own = internals(network)
        with own.ranks.together():
            given = _by_name(network, chosen)
        self._ranks, self._rate, self.names = own.ranks, network.rate, list(given)
        own.ranks.require_same("the knobs' names", self.names)
        self.patterns = np.zeros((len(given), len(free)), complex)
        for row, name in zip(self.patterns, given, strict=True):
            try:
                row[:] = own.per_transition("drive", given[name]) * (free | (network.rate == 0))
            except InputError as error:
                raise InputError(f"the knob {name!r}: {error}".replace("drive", "pattern")) from None
            if own.ranks.any(row[network.rate == 0].any()):
                raise InputError(
                    f"the knob {name!r} acts on a rate of 0, which any drive would make negative"
                )
        if not own.ranks.any(self.patterns.any()):
            raise InputError("the knobs act on no transition that may be driven")

    def best(self, form: Form, count: int) -> Solution:
        """With Σ|c|² = 1."""
        if count > len(self.names):
            raise InputError(f"{len(self.names)} knobs give as many protocols, but {count} are asked for")
        matrix, residual = self._matrix(form)
        values, vectors = self._ranks.broadcast(np.linalg.eigh(matrix))
        settings = np.array([_first_real(c) for c in vectors.T[::-1][:count]])
        found = (residual, abs(values).max(), "dense LAPACK on the knobs")
        return Solution(values[::-1][:count], settings @ self.patterns, *found, None, settings[0])

    def bounded(self, form: Form, bounds: Array) -> Solution:
        """With |h| ≤ `bounds`. Of the settings that give the same drive, the least relative one."""
        from .relaxation import bounded_maximum

        ranks, (matrix, residual) = self._ranks, self._matrix(form)
        touched = self.patterns.any(axis=0)
        rows = (self.patterns[:, touched] / bounds[touched]).T
        gram = ranks.sum(rows.conj().T @ rows)
        sizes = np.sqrt(np.where(gram.diagonal().real > 0, gram.diagonal().real, 1))
        squares, vectors = ranks.broadcast(np.linalg.eigh(gram / np.outer(sizes, sizes)))
        kept = squares > guards.SAME_KNOB * squares[-1]
        whitened = vectors[:, kept] / np.sqrt(squares[kept]) / sizes[:, None]
        small = ranks.broadcast(whitened.conj().T @ matrix @ whitened)
        c, bound = bounded_maximum(ranks, small, rows @ whitened)
        settings, value = _first_real(whitened @ c), np.vdot(c, small @ c).real
        scale = abs(small).max() / ranks.largest(abs(rows @ whitened)) ** 2
        found = (residual, scale, "a semidefinite relaxation on the knobs", bound, settings)
        return Solution(np.array([value]), np.array([settings @ self.patterns]), *found)

    def _matrix(self, form: Form) -> tuple[Array, float]:
        """dw†F dw for all pairs, and how much the last round of solves has changed it.

        Its errors are products of two solves' errors, so about half of their digits are enough.
        """
        ranks, progress = self._ranks, Progress(self._ranks, "the optimiser")
        answers, matrix = (
            np.zeros((len(self.names), form.size), complex),
            np.zeros((len(self.names),) * 2, complex),
        )
        for tolerance in _TOLERANCES:
            before, size, solved = matrix.copy(), 0.0, 0.0
            for k, (name, pattern) in enumerate(zip(self.names, self.patterns, strict=True)):
                progress.update(f"the knob {name}")
                image, missing, error = form.image(pattern, answers[k], tolerance)
                column = ranks.sum(self.patterns[: k + 1] @ image.conj() + answers[: k + 1] @ missing.conj())
                matrix[k, : k + 1], matrix[: k + 1, k] = column, column.conj()
                size, solved = max(size, ranks.sum(abs(self.patterns) @ abs(image)).max()), max(solved, error)
            skew = abs(matrix.diagonal().imag).max()
            np.fill_diagonal(matrix, matrix.diagonal().real)
            change = max(skew, abs(matrix - before).max() * (solved > guards.OPTIMUM_SOLVES)) / (size or 1.0)
            if change <= guards.OPTIMUM_RESIDUAL:
                break
        return matrix, float(change)


def _by_name(network: Network, chosen: Any) -> Mapping[str, Any]:
    known = network.knobs
    if isinstance(chosen, Mapping):
        if not chosen or not all(isinstance(name, str) for name in chosen):
            raise InputError(
                "knobs must map at least one name to a pattern, with a number for each transition"
            )
        return chosen
    if not known:
        raise InputError(
            "the network has no knobs. Give its edge table columns knob_NAME, with the change of each rate "
            "(in Python, also knobs={name: values})"
        )
    names = list(known) if chosen is True else [chosen] if isinstance(chosen, str) else chosen
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        raise InputError("knobs must be True for all of the network's, some of their names, or a dictionary")
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"the network has no knob {unknown[0]!r}; its knobs are {', '.join(known)}")
    return {name: known[name] for name in names}


def _first_real(settings: Array) -> Array:
    """Only differences of phase matter, so the first knob that is turned gets the phase 0."""
    first = (abs(settings) > guards.FAINT_ENTRY * abs(settings).max()).argmax()
    turned = settings * np.exp(-1j * np.angle(settings[first]))
    turned[first] = abs(settings[first])
    return turned
