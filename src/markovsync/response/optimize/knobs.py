"""Drives that a few knobs make: h = Σ c·dw, for each knob's pattern dw of the rates' sensitivities.

A model's parameters also change the mean rates, by ε² Σ Re(c̄ c′) ∂²w/∂u∂u′ over all pairs of their turns u.
So the objective is still a Hermitian form of the c, with one more term.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ... import guards
from ...arrays import Array
from ...dynamics.drives import knob_drive
from ...errors import InputError
from ...network import Network, internals
from ...network.drive import Drive
from ...parallel import Ranks
from ...progress import Progress
from ..amplitude import SINE
from ..modulation import Modulation
from .cuts import cuts
from .forms import Form
from .solution import Solution

_TOLERANCES = (1e-6, 1e-7, 1e-9, guards.OPTIMUM_SOLVES)
_ROUNDS, _RESTARTS, _WORTHWHILE, _BEYOND = 12, 5, 1.01, 1.1


class Knobs:
    """The knobs that a user chose, acting on the `free` transitions. Collective.

    Attributes:
        patterns: a row for each of `names`.
        parameters: which of them act through a model's laws.
    """

    def __init__(self, network: Network, chosen: Any, free: Array) -> None:
        own = internals(network)
        with own.ranks.together():
            given = _by_name(network, chosen)
        self._ranks, self._network, self._free, self.names = own.ranks, network, free, list(given)
        own.ranks.require_same("the knobs' names", self.names)
        self.parameters = np.isin(self.names, own.parameters) & (not isinstance(chosen, Mapping))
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
        turned = [name for name, kind in zip(self.names, self.parameters, strict=True) if kind]
        self._laws = own.laws(turned, free) if turned else None
        curved = self._laws is not None and self._laws.curved().any()
        if not own.ranks.any(curved or self.patterns.any()):
            raise InputError("the knobs act on no transition that may be driven")

    def drive(self, settings: Array) -> Drive:
        if self._laws is None:
            return Drive(self._ranks, settings @ self.patterns)
        return knob_drive(self._network, dict(zip(self.names, settings.tolist(), strict=True)), self._free)

    def best(self, form: Form, count: int) -> Solution:
        """With Σ|c|² = 1."""
        if count > len(self.names):
            raise InputError(f"{len(self.names)} knobs give as many protocols, but {count} are asked for")
        matrix, residual = self._matrix(form)
        values, vectors = self._ranks.broadcast(np.linalg.eigh(matrix + self._lasting(form)))
        settings = np.array([first_real(c) for c in vectors.T[::-1][:count]])
        found = (residual, abs(values).max(), "dense LAPACK on the knobs")
        return Solution(values[::-1][:count], settings @ self.patterns, *found, None, settings)

    def bounded(self, form: Form, depth: float) -> Solution:
        """With 2|h| ≤ depth·w, which gives the upper bound.

        Rates that are not linear must also keep within the depth themselves, and parameters keep their signs.
        """
        (matrix, residual), lasting = self._matrix(form), self._lasting(form)
        matrix, touched, signs = matrix + lasting, self.patterns.any(axis=0), 2 * np.eye(len(matrix))
        rows = (self.patterns[:, touched] / (depth * self._network.rate[touched] / 2)).T
        settings, bound, scale = self._relaxed(matrix, rows, signs[lasting.any(axis=0)])
        if not self.drive(settings).is_linear:
            relaxed = partial(self._relaxed, matrix, rows)
            settings = self._truly_within(matrix, lambda more: relaxed(more)[0], settings, depth)
        found = (residual, scale, "a semidefinite relaxation on the knobs", bound, settings[None])
        value = np.vdot(settings, matrix @ settings).real
        return Solution(np.array([value]), settings[None] @ self.patterns, *found)

    def _truly_within(
        self, matrix: Array, solve: Callable[[Array], Array], start: Array, depth: float
    ) -> Array:
        """Cuts are added until the rates nearly keep within the depth, and a common factor does the rest.

        Where a law bends away, an early cut excludes too much. So it all begins again near the result.
        """
        signs = 2 * np.eye(len(start))[self.parameters]
        cut = partial(cuts, self._ranks, self._relative, depth=depth)
        best, reached, settings = 0 * start, 0.0, start
        for _ in range(_RESTARTS if len(start) > 1 else 1):
            more = signs
            for _ in range(_ROUNDS if len(start) > 1 else 0):
                if not len(broken := cut(settings)) and abs(signs @ settings).max() < 1.001:
                    break
                settings = solve(more := np.vstack([more, broken]))
            if not (drive := self.drive(settings)).is_linear:
                settings = settings * Modulation(drive, SINE).within(depth)
            value, before = self._ranks.broadcast(np.vdot(settings, matrix @ settings).real), reached
            if value > reached:
                best, reached = settings, value
            if value <= _WORTHWHILE * before:
                break
            settings = _BEYOND * best
        return best

    def _relative(self, turns: Array) -> Array:
        """Each rate's change over the rate."""
        assert self._laws is not None
        added = (turns[~self.parameters] @ self.patterns[~self.parameters]).real
        rate = np.where(self._free, self._network.rate, 1)
        return self._laws.relative(turns[self.parameters]) + added / rate

    def _relaxed(self, matrix: Array, rows: Array, more: Array) -> tuple[Array, float, float]:
        """Under this rank's `rows`, and `more` that all ranks have."""
        both = np.vstack([rows, more]) if len(more) and self._ranks.rank == 0 else rows
        return within_limits(self._ranks, matrix, both)

    def _lasting(self, form: Form) -> Array:
        """The part of the form that comes from the mean rates."""
        matrix = np.zeros((len(self.names),) * 2)
        if self._laws is not None and self._ranks.any(self._laws.curved().any()):
            matrix[np.ix_(self.parameters, self.parameters)] = self._laws.hessian(form.lasting())
        return matrix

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


def within_limits(ranks: Ranks, matrix: Array, rows: Array) -> tuple[Array, float, float]:
    """The best settings, the upper bound and the size of the form, under |u·c| ≤ 1 for this rank's `rows` u.

    Of settings with the same effect, it is the least relative one.
    """
    from .relaxation import bounded_maximum

    if not ranks.any(len(rows)):
        return np.zeros(len(matrix), complex), 0.0, 0.0
    gram = ranks.sum(rows.conj().T @ rows)
    sizes = np.sqrt(np.where(gram.diagonal().real > 0, gram.diagonal().real, 1))
    squares, vectors = ranks.broadcast(np.linalg.eigh(gram / np.outer(sizes, sizes)))
    kept = squares > guards.SAME_KNOB * squares[-1]
    whitened = vectors[:, kept] / np.sqrt(squares[kept]) / sizes[:, None]
    small = ranks.broadcast(whitened.conj().T @ matrix @ whitened)
    c, bound = bounded_maximum(ranks, small, rows @ whitened)
    scale = abs(small).max() / ranks.largest(abs(rows @ whitened)) ** 2
    return ranks.broadcast(first_real(whitened @ c)), bound, scale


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


def first_real(settings: Array) -> Array:
    """Only differences of phase matter, so the first knob that is turned gets the phase 0."""
    first = (abs(settings) > guards.FAINT_ENTRY * abs(settings).max()).argmax()
    turned = settings * np.exp(-1j * np.angle(settings[first]))
    turned[first] = abs(settings[first])
    return turned
